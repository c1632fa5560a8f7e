"""A comparison as the result gives it: phases become lags, and take in the age errors."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from glosa_core.coherence.ages import RelativeAges
from glosa_core.coherence.cross import CrossSpectrum
from glosa_core.coherence.pairs import Comparison, course
from glosa_core.coherence.plan import PairPlan
from glosa_core.coherence.pooling import Member
from glosa_core.common.arrays import Floats, Mask
from glosa_core.common.units import AgeUnit
from glosa_core.estimator.preparation.targets import Target
from glosa_core.forcing import OLDEST, YOUNGEST, orbital_forcing
from glosa_core.schemas.coherence import CoherencePair, CoherentRange, PairBand

_NORMAL_95 = 1.959964
# A Hann window's band, times its length: its half-width at half power, and its noise bandwidth.
_HALF_POWER, _BANDWIDTH = 0.72, 1.5
# A forcing has power at a frequency if this share of its variance lies within this share of it.
_LEAST_POWER, _NEAR = 0.005, 0.12
# In kyr: a stretch of the orbit that is long enough to show that.
_ORBIT_AGES = 4.0 * np.arange(1024)
# Below this share, a coherence that the age errors have left says little of the true one.
_LEAST_KEPT = 0.25
# A run is chosen for being high, as to its place and its length. This many looks a band pay for it.
_LOOKS_PER_BAND = 2


@dataclass(frozen=True)
class _Lags:
    """Along a cross-spectrum's frequencies."""

    phase: Floats
    lag: Floats
    se: Floats
    se_age: Floats
    reach: Floats
    draws: Floats


def _lags(cross: CrossSpectrum, ages: RelativeAges, direction: int) -> _Lags:
    per_radian, draws = 1 / (2 * np.pi * cross.centre), ages.lag_errors(cross)
    se_age = np.sqrt(np.mean(draws**2, axis=0))
    # No error can be worse than that of a phase drawn at random.
    noise = np.minimum(cross.phase_se, np.pi / 3**0.5) * per_radian
    reach = np.hypot(cross.phase_reach * per_radian, _NORMAL_95 * se_age)
    return _Lags(
        phase=direction * np.degrees(cross.phase),
        lag=direction * cross.phase * per_radian,
        se=np.hypot(noise, se_age),
        se_age=se_age,
        reach=np.minimum(reach, np.pi * per_radian),
        draws=draws,
    )


def build_pair(
    plan: PairPlan, comparison: Comparison, ages: RelativeAges
) -> tuple[CoherencePair, list[Member | None]]:
    """With what each band gives to the pool."""
    pair, parts, alpha = comparison.pair, comparison.spectrum, plan.options.alpha
    lags = [_lags(part, ages, plan.direction) for part in parts]
    columns = [
        (p.frequency, p.coherence, p.threshold(alpha), p.p_value, each.lag, each.se, each.phase)
        for p, each in zip(parts, lags, strict=True)
    ]
    table = np.hstack([np.empty((7, 0)), *map(np.array, columns)])
    frequency, coherence, threshold, p_value, lag, lag_se, phase = table
    length = np.array([part.segments.length for part in parts for _ in part.frequency])
    has_power = _has_power(plan, pair.ends, frequency)
    coherence, p_value = np.where(has_power, coherence, 0), np.where(has_power, p_value, 1)

    def where_known(values: Floats) -> list[float | None]:
        return [x if known else None for x, known in zip(values.tolist(), has_power, strict=True)]

    powered = _has_power(plan, pair.ends, np.array([each.frequency for each in plan.targets]))
    bands, members = list[PairBand](), list[Member | None]()
    for target, cross, is_powered in zip(plan.targets, comparison.bands, powered, strict=True):
        band, member = PairBand(name=target.name, period=target.period), None
        if cross and is_powered:
            member = _member(plan, comparison, target, cross, ages)
            band = member.band
        elif cross:
            band.coherence, band.threshold = 0.0, float(cross.threshold(alpha)[0])
        bands.append(band)
        members.append(member)
    shown = CoherencePair(
        core=pair.core.name,
        reference=pair.reference.name,
        age_min=pair.ends[0],
        age_max=pair.ends[1],
        shares_age_scale=plan.reference is not None
        and plan.scales[pair.index] == plan.scales[plan.reference],
        frequency=frequency.tolist(),
        coherence=coherence.tolist(),
        threshold=threshold.tolist(),
        lag=where_known(lag),
        lag_se=where_known(lag_se),
        phase=where_known(phase),
        bands=bands,
        ranges=list(_ranges(frequency, length, coherence, p_value, phase, has_power, alpha)),
    )
    return shown, members


def _member(
    plan: PairPlan, comparison: Comparison, target: Target, cross: CrossSpectrum, ages: RelativeAges
) -> Member:
    lags, alpha = _lags(cross, ages, plan.direction), plan.options.alpha
    lag, reach, degrees = lags.lag[0], lags.reach[0], 360 * cross.centre[0]
    coherence, kept = cross.coherence[0], ages.kept(cross, 0)
    half = _HALF_POWER / cross.segments.length
    band = PairBand(
        name=target.name,
        period=target.period,
        coherence=coherence,
        threshold=cross.threshold(alpha)[0],
        p_value=cross.p_value[0],
        significant=bool(cross.p_value[0] < alpha),
        lag=lag,
        lag_se=lags.se[0],
        lag_se_age=lags.se_age[0],
        lag_ci=(lag - reach, lag + reach),
        phase=lags.phase[0],
        phase_ci=((lag - reach) * degrees, (lag + reach) * degrees),
        age_corrected_coherence=min(coherence / kept, 1) if kept >= _LEAST_KEPT else None,
        period_range=(1 / (target.frequency + half), 1 / (target.frequency - half)),
        effective_period=1 / cross.centre[0],
        segments=int(cross.is_used.sum()),
        course=course(comparison, target.frequency),
    )
    return Member(comparison.pair.core.name, band, cross, lags.draws[:, 0])


def _has_power(plan: PairPlan, ends: Floats, frequency: Floats) -> Mask:
    """Elsewhere, all that a forcing has in a band has leaked in from another."""
    if plan.options.forcing is None or not isinstance(plan.unit, AgeUnit):
        return np.ones(frequency.size, bool)
    to_kyr, shift = plan.unit.conversion_to(AgeUnit("kyr"))
    start = np.clip(
        to_kyr * ends.mean() + shift - _ORBIT_AGES.mean(), YOUNGEST, OLDEST - _ORBIT_AGES[-1]
    )
    series = orbital_forcing(plan.options.forcing, start + _ORBIT_AGES)
    power = np.abs(np.fft.rfft((series - series.mean()) * np.hanning(series.size))) ** 2
    grid = np.fft.rfftfreq(series.size, _ORBIT_AGES[1] / abs(to_kyr))
    below, above = (np.interp(frequency * (1 + x), grid, power.cumsum()) for x in (-_NEAR, _NEAR))
    has_power: Mask = above - below >= _LEAST_POWER * power.sum()
    return has_power


def _ranges(
    frequency: Floats,
    length: Floats,
    coherence: Floats,
    p_value: Floats,
    phase: Floats,
    has_power: Mask,
    alpha: float,
) -> Iterator[CoherentRange]:
    """Fisher's sum over the bands that a run covers, times the number of looks that were taken."""
    if frequency.size < 2:
        return
    bands = np.minimum(np.gradient(frequency) * length / _BANDWIDTH, 1)
    looks = _LOOKS_PER_BAND * max(bands[has_power].sum(), 1)
    edges = np.flatnonzero(np.diff(p_value < alpha, prepend=False, append=False))
    for run in map(slice, edges[::2], edges[1::2]):
        count, surprise = max(bands[run].sum(), 1), -np.log(np.maximum(p_value[run], 1e-300))
        chance = looks * chdtrc(2 * count, 2 * count * surprise.mean())
        if chance < alpha:
            yield CoherentRange(
                period_min=1 / frequency[run][-1],
                period_max=1 / frequency[run][0],
                coherence=coherence[run].mean(),
                phase=np.angle(surprise @ np.exp(1j * np.radians(phase[run])), deg=True),
                p_value=chance,
            )
