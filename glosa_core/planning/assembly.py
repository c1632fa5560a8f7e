"""A plan's result, from all its pieces."""

from collections.abc import Iterator, Sequence

from glosa_core.common.running import input_hash
from glosa_core.common.units import parse_axis_unit
from glosa_core.common.version import __version__
from glosa_core.estimator.preparation.request import prepare
from glosa_core.planning.rounds import Piece, Plan
from glosa_core.planning.trials import outlook, share
from glosa_core.schemas.base import Notice
from glosa_core.schemas.planning import DesignOutlook, PlanProvenance, PlanRequest, PlanResult
from glosa_core.schemas.request import AnalysisOptions


def assemble(request: PlanRequest, pieces: Sequence[Piece]) -> PlanResult:
    plan = Plan(request, pieces)
    if plan.awaits_fit or plan.open_series():
        raise ValueError("some rounds are still to be computed")
    designs, warnings, independent = [], list(plan.assumptions.warnings), []
    for index in range(len(plan.designs)):
        designs.append(_design(plan, index))
        warnings += _doubts(plan, index, designs[-1])
        independent += [designs[-1].name] * plan.layout(index).assumes_independence
    if independent:
        message = (
            f"In {', '.join(map(repr, independent))}, each core's noise was taken to be its own. "
            "Cores of one region share much of theirs, and then gain far less from their number: "
            "set shared_noise."
        )
        warnings.append(Notice(code="noise_taken_as_independent", message=message))
    return PlanResult(
        time_unit=parse_axis_unit(plan.time_unit).scale if plan.time_unit else None,
        designs=designs,
        warnings=warnings,
        provenance=PlanProvenance(
            software_version=__version__,
            input_sha256=input_hash(request),
            runs=request.runs,
            precision=request.precision,
            resolved=AnalysisOptions.model_validate(plan.options).model_dump(mode="json"),
        ),
    )


def _design(plan: Plan, index: int) -> DesignOutlook:
    layout, trials, of_noise = (
        plan.layout(index),
        plan.trials(index, True),
        plan.trials(index, False),
    )
    blind, blind_ci = share([trial.any_found for trial in of_noise])
    named, named_ci = share([trial.any_named for trial in of_noise])
    return DesignOutlook(
        name=layout.name,
        cores=layout.cores,
        n_samples=sum(site.age.size for site in layout.study.sites),
        shared_noise=layout.study.shared_noise,
        runs=len(trials),
        cycles=[outlook(layout.study, k, trials) for k in range(layout.study.periods.size)],
        noise_runs=len(of_noise),
        false_alarms=blind,
        false_alarms_ci=blind_ci,
        named_false_alarms=named,
        named_false_alarms_ci=named_ci,
    )


def _doubts(plan: Plan, index: int, design: DesignOutlook) -> Iterator[Notice]:
    prepared = prepare(plan.simulated(index, False, 0))
    band, alpha = prepared.band, prepared.options.alpha
    for cycle in design.cycles:
        if not band.period_min <= cycle.period <= band.period_max:
            message = (
                f"In {design.name!r} the search covers periods from {band.period_min:.4g} to "
                f"{band.period_max:.4g}, which leaves out the cycle of {cycle.period:.4g}."
            )
            yield Notice(code="cycle_outside_band", message=message, period=cycle.period)
    for test, rate, (least, _) in (
        ("The blind search", design.false_alarms, design.false_alarms_ci),
        ("The test of named periods", design.named_false_alarms, design.named_false_alarms_ci),
    ):
        if least > alpha:
            message = (
                f"{test} gave false alarms in {rate:.1%} of the runs of {design.name!r}, more than "
                f"the {alpha:g} that alpha accepts. On such cores its p-values are too small."
            )
            yield Notice(code="too_many_false_alarms", message=message)
