"""Planning a study: simulate each design's cores, and run the real analysis on them."""

from collections.abc import Mapping, Sequence
from typing import Any

from glosa_core.common.arrays import Progress
from glosa_core.common.running import no_progress, run_rounds
from glosa_core.errors import refusal
from glosa_core.estimator.workload import Workload, check_analysis
from glosa_core.planning.assembly import assemble as assemble
from glosa_core.planning.designs import naming
from glosa_core.planning.rounds import Plan, compute_pieces, next_round
from glosa_core.readers.objects import request_from
from glosa_core.schemas.base import Notice, parse_request
from glosa_core.schemas.planning import Design, PlannedCycle, PlanRequest, PlanResult
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest


def plan_study(
    request: PlanRequest | Mapping[str, Any] | Sequence[Any] | Any = None,
    progress: Progress | None = None,
    *,
    cycles: Sequence[PlannedCycle | Mapping[str, Any]] | None = None,
    designs: Sequence[Design | Mapping[str, Any]] | None = None,
    pilot: Any = None,
    time_unit: str | None = None,
    runs: int | None = None,
    precision: float | None = None,
    **options: Any,
) -> PlanResult:
    """Find what each design of a study could deliver, by simulating its cores and analysing them.

    Parameters
    ----------
    request : PlanRequest, dict or list, optional
        A whole request; or the pilot's records, as `analyze` takes them.
    progress : callable, optional
        Called as ``progress(stage, fraction)``. An exception that it raises stops the work.
    cycles, designs, time_unit, runs, precision : optional
        As in `PlanRequest`. A keyword overrides the same field of a request.
    pilot : list, optional
        Records, as `analyze` takes them.
    **options
        Those of `analyze`, such as `period_min`, `alpha` and `seed`. Its own `cycles` goes in
        ``options={"cycles": "steady"}``.

    Returns
    -------
    PlanResult
        For each design, the chance of finding each cycle, the error of its period, and the false
        alarms. The same request always gives the same result.

    Raises
    ------
    InputError
        If the request is malformed, or a design or the pilot could not be analysed.

    Examples
    --------
    Five runs are only enough for an example:

    >>> from glosa_core import plan_study
    >>> core = {"span": 400, "spacing": 4, "noise_sigma": 1, "noise_timescale": 8}
    >>> designs = [{"name": "one core", "cores": [core]}]
    >>> result = plan_study(cycles=[{"period": 41, "amplitude": 3}], designs=designs, runs=5)
    >>> (cycle,) = result.designs[0].cycles
    >>> cycle.detection, cycle.period_error < 1
    (1.0, True)
    """
    own: dict[str, Any] = {"cycles": cycles, "designs": designs, "time_unit": time_unit}
    own |= {"pilot": pilot, "runs": runs, "precision": precision}
    parsed, of_reading = plan_request_from(request, own | options)
    check_plan(parsed)  # or the last design's fault would show only after the first one's runs
    result = assemble(
        parsed, run_rounds(parsed, next_round, compute_pieces, progress or no_progress)
    )
    result.warnings[:0] = of_reading
    return result


def plan_request_from(given: Any, keywords: Mapping[str, Any]) -> tuple[PlanRequest, list[Notice]]:
    """The request, and the warnings of reading its pilot."""
    chosen = {name: value for name, value in keywords.items() if value is not None}
    fields: dict[str, Any] = {}
    if isinstance(given, PlanRequest):
        fields = {name: getattr(given, name) for name in given.model_fields_set}
    elif isinstance(given, Mapping) and not hasattr(given, "data_vars"):
        fields = dict(given)
    elif given is not None and chosen.setdefault("pilot", given) is not given:
        raise refusal("it is given twice: as the first argument, and by name", field="pilot")
    if fields.get("time_unit") and chosen.get("time_unit") not in (None, fields["time_unit"]):
        message = f"the request is in {fields['time_unit']!r}, and its numbers with it"
        raise refusal(message, field="time_unit")
    sources = [fields.get("options") or {}, chosen.pop("options", {})]
    sources.append({n: chosen.pop(n) for n in list(chosen) if n not in PlanRequest.model_fields})
    fields |= chosen
    warnings: list[Notice] = []
    if "pilot" in chosen:
        unit = {"time_unit": fields.get("time_unit")}
        analysis, warnings = request_from(AnalysisRequest, chosen["pilot"], unit)
        fields |= {"pilot": analysis.cores, "time_unit": analysis.time_unit}
    fields["options"] = {
        name: value for source in sources for name, value in _as_mapping(source).items()
    }
    return parse_request(PlanRequest, fields), warnings


def _as_mapping(options: Any) -> Mapping[str, Any]:
    if isinstance(options, Mapping):
        return options
    return parse_request(AnalysisOptions, options).model_dump(exclude_unset=True)


def check_plan(request: PlanRequest) -> Workload:
    """Raise `InputError` for whatever `plan_study` would refuse. The cost is that of all `runs`."""
    plan = Plan(request, [])
    loads = [check_analysis(plan.pilot.request)] if plan.pilot else []
    cost = sum(load.cost for load in loads)
    for index, design in enumerate(plan.designs):
        simulated = plan.simulated(index, True, 0)
        with naming(design):
            loads.append(check_analysis(simulated))
        cost += request.runs * (1 if request.cycles == [] else 2) * loads[-1].cost
    sizes = zip(*((load.cores, load.samples, load.search_size) for load in loads), strict=True)
    cores, samples, search_size = map(max, sizes)
    return Workload(cores, samples, search_size, cost)
