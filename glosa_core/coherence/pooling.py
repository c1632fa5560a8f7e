"""One band's lag for all the cores together.

The cores' lags are not independent: they share the reference, their weather, and perhaps their age
scale. With r a core's residual through time, scaled to unit length, and s the error of its lag, a
weighted mean has the variance ‖Σ w·s·r‖² from the noise, and never less than Σ w²s². The age
errors are averaged draw by draw. Whatever scatter those two leave unexplained is a real spread
between the sites, which widens the interval as in a random-effects mean.

For the test, each core gives z = √(−ln p)·exp(iφ), which is complex normal if it is unrelated to
the reference. Their sum is judged against its variance, found from the residuals in the same way.
The shared part of that rests on a few segments, so the test is an F test that allows for its error.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from glosa_core.coherence.ages import DRAWS
from glosa_core.coherence.cross import CrossSpectrum
from glosa_core.common.arrays import Complexes, Floats
from glosa_core.schemas.coherence import BandLag, PairBand, PooledBand

# Residuals are compared at so many ages.
_AGES = 512


@dataclass(frozen=True)
class Member:
    name: str
    band: PairBand
    cross: CrossSpectrum
    age_errors: Floats
    """Draws of what they add to the lag."""


def pool(members: Sequence[Member], alpha: float) -> PooledBand:
    """Of one or more cores, each of which has a lag in this band."""
    first, names = members[0].band, [each.name for each in members]
    if len(members) == 1:
        return PooledBand(
            **first.model_dump(include=set(BandLag.model_fields)),
            cores=names,
            spread=0,
            excess_spread=0,
        )
    residuals = _residuals([each.cross for each in members])
    phase, coherence, p_value, period = np.array(
        [(m.band.phase, m.band.coherence, m.band.p_value, m.band.effective_period) for m in members]
    ).T
    turns = np.exp(1j * np.radians(phase))
    freedom = np.array([each.cross.freedom for each in members])
    chance = _p_value(np.sqrt(-np.log(np.maximum(p_value, 1e-300))) * turns, freedom, residuals)

    noise = (
        np.array([min(m.cross.phase_se[0], np.pi / 3**0.5) for m in members]) * period / (2 * np.pi)
    )
    ages = np.array([np.resize(each.age_errors, DRAWS) for each in members])
    variances = noise**2 + np.mean(ages**2, axis=1)
    # Each variance is itself rough, so a core that seems precise by chance must not rule the mean.
    weights = 1 / (variances + np.median(variances))
    weights /= weights.sum()
    middle = np.angle(weights @ turns)
    lags = (middle + np.angle(turns * np.exp(-1j * middle))) * period / (2 * np.pi)
    lag = float(weights @ lags)

    of_noise, of_ages = _variance(weights * noise, residuals), np.mean((weights @ ages) ** 2)
    squares = float(weights @ weights)
    scatter = float(weights @ (lags - lag) ** 2) / (1 - squares)
    excess = max(scatter - max(weights @ variances - of_noise - of_ages, 0) / (1 - squares), 0)
    variance = of_noise + of_ages + squares * excess
    # Satterthwaite's degrees of freedom.
    roughness = of_noise**2 / (weights @ freedom) + (squares * excess) ** 2 / (len(members) - 1)
    mean_period = float(weights @ period)
    reach = min(stdtrit(variance**2 / roughness, 0.975) * variance**0.5, mean_period / 2)
    degrees = 360 / mean_period
    return PooledBand(
        name=first.name,
        period=first.period,
        coherence=float(np.average(coherence, weights=freedom)),
        p_value=chance,
        significant=chance < alpha,
        lag=lag,
        lag_se=variance**0.5,
        lag_ci=(lag - reach, lag + reach),
        phase=lag * degrees,
        phase_ci=((lag - reach) * degrees, (lag + reach) * degrees),
        cores=names,
        spread=scatter**0.5,
        excess_spread=excess**0.5,
    )


def _p_value(scores: Complexes, freedom: Floats, residuals: Complexes) -> float:
    sizes = np.sqrt(freedom)
    variance, alone = _variance(sizes, residuals), freedom.sum()
    correlation = (variance - alone) / (sizes.sum() ** 2 - alone)
    roughness = ((1 - correlation**2) * (1 - alone / variance)) ** 2 * 2 / freedom.mean() + 1e-9
    return float(np.exp(-np.log1p(roughness * abs(sizes @ scores) ** 2 / variance) / roughness))


def _residuals(crosses: Sequence[CrossSpectrum]) -> Complexes:
    """(core, age), each of unit length and with its phase at one age."""
    ends = np.array(
        [each.segments.centres[[0, -1]] + np.array([-1, 1]) * each.segments.hop for each in crosses]
    )
    age = np.linspace(ends.min(), ends.max(), _AGES)
    rows = []
    for cross, start in zip(crosses, ends[:, 0], strict=True):
        row = cross.segments.windows(age)[: cross.segments.count].T @ cross.residual[:, 0]
        row *= np.exp(-2j * np.pi * cross.frequency[0] * (start - ends.min()))
        rows.append(row / (np.linalg.norm(row) + 1e-300))
    return np.array(rows)


def _variance(sizes: Floats, residuals: Complexes) -> float:
    return float(max(np.linalg.norm(sizes @ residuals) ** 2, sizes @ sizes))
