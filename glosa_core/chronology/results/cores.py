"""One core's part of the result."""

import math
from dataclasses import dataclass

import numpy as np

from glosa_core.chronology.ensemble import Ensemble, quantiles
from glosa_core.chronology.groups import Evidence
from glosa_core.chronology.inputs.holes import Hole, Proxy
from glosa_core.chronology.inputs.reference import GivenReference
from glosa_core.chronology.inputs.targets import Targets
from glosa_core.chronology.results.fits import fit_cycles, fit_reference
from glosa_core.common.arrays import Floats, Indices, Mask
from glosa_core.schemas.chronology import (
    DatedCore,
    FittedDate,
    FittedHiatus,
    RateEvidence,
)

# Samples whose members are held at once.
_CHUNK = 5000


@dataclass(frozen=True)
class Verdict:
    """What the holes of one group have in common."""

    weight: Floats
    solutions: list[Mask]
    """The members of each that is listed, the leading one first."""
    members: Indices
    """Those of the `age_ensemble`."""
    holes: list[str]
    is_dated: bool
    is_matched: bool
    """Whether the leading solution follows a reference or other holes."""

    @property
    def leading(self) -> Floats:
        return np.asarray(self.weight * self.solutions[0])

    def summary(self, values: Floats) -> Floats:
        """The leading solution's median, and a 95% interval that spans every solution's."""
        medians = [quantiles(values, self.weight * each, (0.5,))[0] for each in self.solutions]
        low, high = quantiles(values, self.weight, (0.025, 0.975))
        return np.array([medians[0], np.min([low, *medians], 0), np.max([high, *medians], 0)])


def p_value(log_bayes_factor: float) -> float:
    # 1e-300 is about the least that a float can hold.
    return math.exp(-min(max(log_bayes_factor, 0.0), 690.0))


def durations(ensemble: Ensemble, proxy: Proxy) -> Floats:
    return np.diff(ensemble.ages(proxy.level[[0, -1]]))[:, 0]


def mean_rates(ensemble: Ensemble, proxy: Proxy) -> Floats:
    return np.asarray(np.ptp(proxy.level) / ensemble.time_between(*proxy.level[[0, -1]]))


def dated_core(
    proxy: Proxy,
    alone: Evidence,
    ensemble: Ensemble,
    verdict: Verdict,
    clock: Targets | GivenReference,
) -> DatedCore:
    hole, source = alone.hole, proxy.source
    ages, rates, members = [], [], []
    for level in np.array_split(proxy.level, -(-proxy.level.size // _CHUNK)):
        drawn = ensemble.ages(level)
        ages.append(verdict.summary(drawn))
        rates.append(verdict.summary(ensemble.rates(level)))
        members.append(drawn[verdict.members])
    age, age_low, age_high = np.hstack(ages).tolist()
    rate, rate_low, rate_high = np.hstack(rates).tolist()
    _, shortest, longest = verdict.summary(durations(ensemble, proxy))
    aligned_to, tuned_to = None, None
    if isinstance(clock, Targets):
        fit = fit_cycles(proxy, np.array(age), hole, ensemble, verdict.leading, clock)
    else:
        fit = fit_reference(proxy, np.array(age), clock)
        aligned_to, tuned_to = clock.name, clock.tuned_to
    duration = age[-1] - age[0]
    return DatedCore(
        name=proxy.name,
        hole=hole.name,
        depth_unit=source.depth_unit or "m",
        is_height=bool(source.is_height),
        value_name=source.value_name,
        value_unit=source.value_unit,
        n_dropped=proxy.n_dropped,
        depth=np.array(source.depth, dtype=float)[proxy.rows].tolist(),
        value=proxy.given.tolist(),
        age=age,
        age_low=age_low,
        age_high=age_high,
        rate=rate,
        rate_low=rate_low,
        rate_high=rate_high,
        fit=fit.value.tolist(),
        duration=duration,
        duration_ci=(min(shortest, duration), max(longest, duration)),
        mean_rate=verdict.summary(mean_rates(ensemble, proxy))[0],
        age_ensemble=np.hstack(members).tolist(),
        is_dated=verdict.is_dated,
        dates=_dates(proxy, hole, ensemble, verdict),
        hiatuses=_hiatuses(proxy, hole, ensemble, verdict),
        p_value=p_value(alone.log_bayes_factor),
        correlated_with=[name for name in verdict.holes if name != hole.name],
        cycles=fit.cycles,
        evidence=RateEvidence(
            rate=alone.means.tolist(),
            log10_bayes_factor=(alone.log_evidence / math.log(10)).tolist(),
        ),
        aligned_to=aligned_to,
        tuned_to=tuned_to,
        scale=fit.scale,
        offset=fit.offset,
    )


def _dates(proxy: Proxy, hole: Hole, ensemble: Ensemble, verdict: Verdict) -> list[FittedDate]:
    dates = hole.dates
    if not dates.age.size:
        return []
    fitted = verdict.summary(ensemble.ages(dates.level)).T
    rows = zip(dates.names, dates.level, dates.age, dates.sigma, fitted, strict=True)
    return [
        FittedDate(
            name=name,
            depth=round(level / proxy.cm_per_unit, 9) + 0.0,
            age=age,
            age_sigma=sigma,
            model_age=middle,
            model_age_ci=(low, high),
        )
        for name, level, age, sigma, (middle, low, high) in rows
    ]


def _hiatuses(proxy: Proxy, hole: Hole, ensemble: Ensemble, verdict: Verdict) -> list[FittedHiatus]:
    found, dated = [], hole.dates.level
    for level in hole.hiatuses:
        gaps = ensemble.gaps[:, np.abs(ensemble.hiatuses - level).argmin()]
        middle, low, high = verdict.summary(gaps)
        is_measured = verdict.is_matched or ((dated <= level).any() and (dated > level).any())
        found.append(
            FittedHiatus(
                depth=round(level / proxy.cm_per_unit, 9) + 0.0,
                duration=middle if is_measured else None,
                duration_ci=(low, high) if is_measured else None,
            )
        )
    return found
