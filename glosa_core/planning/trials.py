"""One simulation of a design, analysed and scored; and what many of them add up to."""

import math
from collections.abc import Sequence

import numpy as np

from glosa_core.schemas.base import ResultModel
from glosa_core.schemas.planning import CycleOutlook, Interval
from glosa_core.schemas.result import AnalysisResult, Component
from glosa_core.simulation.studies import Study

_Z = 1.959964
_FEWEST_FINDS = 5


class Find(ResultModel):
    """A reported cycle, against the true one. Errors are of the period."""

    error: float
    period_se: float
    crb: float
    bound: float
    is_covered: bool


class Trial(ResultModel):
    finds: list[Find | None]
    """One for each true cycle."""
    named: list[bool | None]
    """Null for a cycle that no named period covers."""
    any_found: bool
    any_named: bool


def score(study: Study, result: AnalysisResult) -> Trial:
    """A significant cycle counts for the nearest true one, if it is within `reaches` of that."""
    truth, reach = 1 / study.periods, reaches(study)
    finds: list[Find | None] = [None] * truth.size
    lines = [line for line in result.components if line.significant]
    for line in sorted(lines, key=lambda line: line.amplitude) if truth.size else ():
        k = int(np.abs(truth - line.frequency).argmin())
        if abs(truth[k] - line.frequency) <= reach[k]:
            finds[k] = _find(line, study.periods[k])
    named = []
    for period in study.periods:
        tests = [t for t in result.targets if t.period_range[0] <= period <= t.period_range[1]]
        named.append(any(test.significant for test in tests) if tests else None)
    any_named = any(target.significant for target in result.targets)
    return Trial(finds=finds, named=named, any_found=bool(lines), any_named=any_named)


def reaches(study: Study) -> list[float]:
    """In frequency: a resolution cell, the peak's width, and the stretch of 3σ in the ages."""
    longest = max(study.sites, key=lambda site: np.ptp(site.age))
    span, stretch = np.ptp(longest.age), 3 * longest.age_sigma.mean()
    frequency = 1 / study.periods
    return list(np.minimum((1 + stretch * frequency) / span + study.widths, frequency / 2))


def _find(line: Component, period: float) -> Find:
    return Find(
        error=line.period - period,
        period_se=line.period_se,
        crb=period**2 * math.sqrt(line.bounds.crb),
        bound=period**2 * math.sqrt(line.bounds.lower_bound),
        is_covered=line.period_ci[0] <= period <= line.period_ci[1],
    )


def share(outcomes: Sequence[object]) -> tuple[float, Interval]:
    """The true share p of n, and Wilson's 95% interval: the q with (p − q)² ≤ z²q(1 − q)/n."""
    count, p = len(outcomes), sum(map(bool, outcomes)) / len(outcomes)
    weight = _Z**2 / count
    centre = (p + weight / 2) / (1 + weight)
    half = math.sqrt(weight * p * (1 - p) + weight**2 / 4) / (1 + weight)
    return p, (centre - half if p > 0 else 0.0, centre + half if p < 1 else 1.0)


def is_settled(trials: Sequence[Trial], with_cycles: bool, precision: float) -> bool:
    """False alarms are rare, so their share must be known twice as well."""
    columns = zip(
        *([*t.finds, *t.named] if with_cycles else [t.any_found, t.any_named] for t in trials),
        strict=True,
    )
    widest = max(high - low for _, (low, high) in map(share, columns))
    return widest <= precision * (2 if with_cycles else 1)


def outlook(study: Study, k: int, trials: Sequence[Trial]) -> CycleOutlook:
    detection, detection_ci = share([trial.finds[k] for trial in trials])
    passes = [trial.named[k] for trial in trials]
    named, named_ci = (None, None) if None in passes else share(passes)
    finds = [find for trial in trials if (find := trial.finds[k])]
    is_known = len(finds) >= _FEWEST_FINDS
    coverage, coverage_ci = share([find.is_covered for find in finds]) if is_known else (None, None)

    def median(field: str) -> float | None:
        return float(np.median([getattr(find, field) for find in finds])) if is_known else None

    return CycleOutlook(
        period=study.periods[k],
        width=study.widths[k],
        detection=detection,
        detection_ci=detection_ci,
        named_detection=named,
        named_detection_ci=named_ci,
        period_error=math.sqrt(np.mean([find.error**2 for find in finds])) if is_known else None,
        period_se=median("period_se"),
        period_crb=median("crb"),
        period_bound=median("bound"),
        coverage=coverage,
        coverage_ci=coverage_ci,
    )
