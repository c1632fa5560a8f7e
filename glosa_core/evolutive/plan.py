"""Where the windows lie, and the one band and frequency axis that they share."""

import math
from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.errors import refusal
from glosa_core.estimator.preparation.cores import FEWEST_AGES
from glosa_core.estimator.preparation.request import PreparedRequest, prepare
from glosa_core.schemas.base import Notice
from glosa_core.schemas.evolutive import MOST_WINDOWS, EvolutiveRequest
from glosa_core.schemas.provenance import as_resolved
from glosa_core.schemas.request import AnalysisOptions

# A core that covers less of a window has under half of its resolution.
LEAST_COVERAGE = 0.5
# A hole in a core counts as covered only up to this share of a window.
_LONGEST_HOLE = 0.25
# The fewest cycles that can be told from a trend.
_CYCLES_PER_WINDOW = 3
# With no period to go by, a compromise between resolution in time and in frequency.
_WINDOWS_PER_SPAN = 5
# Closer windows share nearly all their samples, and add only cost.
_STEPS_PER_WINDOW = 8
# Enough for a window to fit a few lines and red noise.
_FEWEST_DEFAULT_SAMPLES = 40
# These two bound the cost of a request that sets nothing.
_MOST_DEFAULT_WINDOWS = 100
_MOST_DEFAULT_CELLS = 200
# About as many rows as a printed map shows.
_AXIS_POINTS = 240


@dataclass(frozen=True)
class WindowPlan:
    request: EvolutiveRequest
    prepared: PreparedRequest
    """The cores over their whole length."""
    window: float
    step: float
    limits: Floats
    """Each window's first and last age, one window a row."""
    counts: Floats
    """Distinct ages by window and core; 0 where the core has too few or covers too little."""
    options: AnalysisOptions
    """The request's, with the band and the targets resolved."""
    frequencies: Floats
    notices: tuple[Notice, ...]


def plan_windows(request: EvolutiveRequest) -> WindowPlan:
    prepared = prepare(request)
    window = request.window or _default_window(prepared)
    step, limits = _place_windows(prepared, window, request.step)
    ages = [np.unique(core.age) for core in prepared.cores]
    counts, spacings = np.stack([_sampling(age, limits, window) for age in ages], axis=-1)
    if not counts.any():
        raise refusal(
            f"too short: in no window of {window:.6g} does a core have {FEWEST_AGES} distinct "
            f"{prepared.cores[0].axis}s that cover {LEAST_COVERAGE:.0%} of it",
            field="window",
        )
    notices: list[Notice] = []
    period_min, period_max = _shared_band(prepared, window, spacings[counts.any(axis=1)], notices)
    # Orbital tests in every window would be hundreds of tests that nobody asked for.
    targets = prepared.options.targets or []
    resolved = {"period_min": period_min, "period_max": period_max, "targets": targets}
    return WindowPlan(
        request=request,
        prepared=prepared,
        window=window,
        step=step,
        limits=limits,
        counts=counts,
        options=as_resolved(prepared.options, resolved),
        frequencies=np.geomspace(1 / period_max, 1 / period_min, _AXIS_POINTS),
        notices=tuple(notices),
    )


def _default_window(prepared: PreparedRequest) -> float:
    options, longest = prepared.options, max(prepared.cores, key=lambda core: core.span)
    wanted = max(
        _CYCLES_PER_WINDOW * options.period_max
        if options.period_max
        else longest.span / _WINDOWS_PER_SPAN,
        2 * _CYCLES_PER_WINDOW * (options.period_min or 0),
        _FEWEST_DEFAULT_SAMPLES * longest.span / np.unique(longest.age).size,
    )
    return min(wanted, longest.span / 2)


def _place_windows(
    prepared: PreparedRequest, window: float, step: float | None
) -> tuple[float, Floats]:
    first = min(float(core.age[0]) for core in prepared.cores)
    last = max(float(core.age[-1]) for core in prepared.cores)
    if window > (last - first) * (1 + 1e-9):
        raise refusal(
            f"{window:.6g} is longer than the cores, which span {last - first:.6g} together. "
            "Is it in the time unit?",
            field="window",
        )
    travel = max(last - first - window, 0)
    if step is None:
        steps = math.ceil(
            min(_STEPS_PER_WINDOW * travel / window, _MOST_DEFAULT_WINDOWS - 1) - 1e-6
        )
        step = travel / steps if steps else window
    if travel / step + 1e-9 >= MOST_WINDOWS:
        raise refusal(
            f"too many windows: the limit is {MOST_WINDOWS}, so the step must be at least "
            f"{1.001 * travel / (MOST_WINDOWS - 1):.4g}",
            field="step",
        )
    starts = first + step * np.arange(math.floor(travel / step + 1e-9) + 1)
    # Rounding must not cost the last window its last sample.
    ends = np.where(starts + window > last - 1e-9 * window, last, starts + window)
    return step, np.column_stack([starts, ends])


def _sampling(age: Floats, limits: Floats, window: float) -> Floats:
    """One core's count of ages and their mean spacing in each window; 0 where it sits out."""
    first = np.minimum(np.searchsorted(age, limits[:, 0]), age.size - 1)
    last = np.maximum(np.searchsorted(age, limits[:, 1], side="right") - 1, first)
    covered = np.append(0, np.minimum(np.diff(age), _LONGEST_HOLE * window).cumsum())
    counts = last - first + 1
    enough = (counts >= FEWEST_AGES) & (covered[last] - covered[first] >= LEAST_COVERAGE * window)
    spacings = (age[last] - age[first]) / np.maximum(counts - 1, 1)
    return np.where(enough, [counts, spacings], 0.0)


def _shared_band(
    prepared: PreparedRequest, window: float, spacings: Floats, notices: list[Notice]
) -> tuple[float, float]:
    period_min, period_max = prepared.options.period_min, prepared.options.period_max
    unit = prepared.readable
    if period_min is None:
        # What the typical core resolves, in three windows of four, a cell short of Nyquist.
        typical = [np.quantile(row[row > 0], 0.5, method="higher") for row in spacings]
        finest = min(window, _CYCLES_PER_WINDOW * (period_max or window)) / _MOST_DEFAULT_CELLS
        nyquist = 0.5 / float(np.quantile(typical, 0.75))
        period_min = max(1 / (nyquist - 1 / window), finest)
    if period_max is None:
        period_max = max(window / _CYCLES_PER_WINDOW, min(window, 2 * period_min))
        message = (
            f"Periods over {unit.length(period_max)} were not searched, to suit windows of "
            f"{unit.length(window)}. To follow a longer cycle, set the longest period."
        )
        notices.append(Notice(code="band_assumed", message=message))
    elif period_max > window:
        period_max = window
        message = f"Periods over {unit.length(window)}, the window's length, were not searched."
        notices.append(Notice(code="band_limited", message=message, severity="warning"))
    if period_min >= period_max:
        raise refusal(
            f"the band is empty: period_min {period_min:.6g} is not below period_max "
            f"{period_max:.6g}, in windows of {window:.6g}",
            field="options.period_min",
        )
    return period_min, period_max
