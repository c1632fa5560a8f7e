"""The evolutive joint spectrum: the analysis in sliding windows, which can run in any order."""

from collections import Counter
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np

from glosa_core.common.arrays import Progress
from glosa_core.common.running import input_hash, no_progress
from glosa_core.common.version import __version__
from glosa_core.errors import InputError
from glosa_core.estimator.workload import Workload, check_analysis
from glosa_core.evolutive.plan import plan_windows
from glosa_core.evolutive.summary import summarise_warnings
from glosa_core.evolutive.windows import analyze_window, window_request
from glosa_core.readers.objects import request_from
from glosa_core.schemas.evolutive import (
    EvolutiveCore,
    EvolutiveRequest,
    EvolutiveResult,
    EvolutiveWindow,
)
from glosa_core.schemas.request import AnalysisRequest
from glosa_core.schemas.result import Provenance

# The best-sampled window may fail for a reason of its own; trying all would slow a submission.
_WINDOWS_TRIED = 8


def analyze_evolutive(
    request: EvolutiveRequest | Mapping[str, Any] | Any,
    progress: Progress | None = None,
    *,
    window: float | None = None,
    step: float | None = None,
    time_unit: str | None = None,
    period_min: float | None = None,
    period_max: float | None = None,
    **options: Any,
) -> EvolutiveResult:
    """Follow the cores' shared cycles through time, by analysing them in sliding windows.

    Parameters
    ----------
    request : list, EvolutiveRequest or dict
        A list of records as for `analyze`, or a whole request.
    progress : callable, optional
        Called as ``progress(stage, fraction)``. An exception that it raises stops the work.
    window, step : float, optional
        Each window's length, and the distance from one to the next, in `time_unit`.
    time_unit, period_min, period_max, **options
        As for `analyze`.

    Returns
    -------
    EvolutiveResult
        Each window's lines. Their p-values are not corrected for the number of windows.

    Raises
    ------
    InputError
        If no window can be analysed. One that fails alone becomes a gap in the result.

    Examples
    --------
    >>> from glosa_core import analyze_evolutive
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request | {"window": 200, "step": 200}
    >>> for window in analyze_evolutive(request).windows:
    ...     print(round(max(window.lines, key=lambda line: line.power).period))
    41
    41
    """
    options |= {"window": window, "step": step, "period_min": period_min, "period_max": period_max}
    parsed, of_reading = request_from(EvolutiveRequest, request, options | {"time_unit": time_unit})
    check_evolutive(parsed)
    windows = analyze_windows(parsed, range(count_windows(parsed)), progress)
    result = combine_windows(parsed, windows)
    result.warnings[:0] = of_reading
    return result


def check_evolutive(request: EvolutiveRequest) -> Workload:
    """Raise `InputError` for whatever `analyze_evolutive` would refuse.

    Options that none of the best-sampled windows can bear are refused. Any other window that
    cannot be analysed becomes a gap.
    """
    plan = plan_windows(request)
    sizes = plan.counts.sum(axis=1)
    refusals = []
    for index in np.argsort(-sizes, kind="stable")[:_WINDOWS_TRIED].tolist():
        try:
            one = check_analysis(window_request(plan, index))
        except InputError as error:
            refusals.append(error)
            continue
        cores = plan.prepared.cores
        samples = sum(core.age.size for core in cores)
        # Every window reads its cores whole, ensembles included.
        numbers = sum(len(c.positions) * (2 + len(c.age_ensemble or ())) for c in request.cores)
        cost = one.cost * np.count_nonzero(plan.counts) / one.cores + 3e-7 * numbers * sizes.size
        return Workload(len(cores), samples, one.search_size, float(cost))
    raise refusals[0]


def count_windows(request: EvolutiveRequest) -> int:
    return len(plan_windows(request).limits)


def analyze_windows(
    request: EvolutiveRequest, indices: Iterable[int], progress: Progress | None = None
) -> list[EvolutiveWindow]:
    """These windows, counted from 0. Each is the same whichever others are analysed with it."""
    plan, wanted = plan_windows(request), list(indices)
    if not all(0 <= index < len(plan.limits) for index in wanted):
        raise IndexError(f"the windows are numbered from 0 to {len(plan.limits) - 1}")

    def report(done: int, stage: str, fraction: float) -> None:
        (progress or no_progress)("windows", (done + fraction) / len(wanted))

    return [analyze_window(plan, index, partial(report, n)) for n, index in enumerate(wanted)]


def combine_windows(
    request: EvolutiveRequest, windows: Iterable[EvolutiveWindow]
) -> EvolutiveResult:
    """The result, from every window once, in any order."""
    plan, ordered = plan_windows(request), sorted(windows, key=lambda window: window.index)
    if [window.index for window in ordered] != list(range(len(plan.limits))):
        raise ValueError(f"each of the {len(plan.limits)} windows is needed exactly once")
    unit = plan.prepared.unit
    present = Counter(name for window in ordered for name in window.cores)
    data = AnalysisRequest.model_construct(cores=request.cores, time_unit=request.time_unit)
    return EvolutiveResult(
        time_unit=unit.scale if unit else None,
        age_unit=str(unit) if unit else None,
        window=plan.window,
        step=plan.step,
        frequency=plan.frequencies.tolist(),
        windows=ordered,
        cores=[
            EvolutiveCore(
                name=core.name,
                n_samples=core.age.size,
                n_dropped=core.n_dropped,
                age_min=core.age[0],
                age_max=core.age[-1],
                value_name=core.value_name,
                value_unit=core.value_unit,
                n_windows=present[core.name],
            )
            for core in plan.prepared.cores
        ],
        warnings=list(summarise_warnings(plan, ordered)),
        provenance=Provenance.of(__version__, input_hash(data), plan.options),
    )
