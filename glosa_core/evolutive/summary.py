"""The warnings of all the windows, each said once."""

from collections import Counter
from collections.abc import Iterator, Sequence

from glosa_core.estimator.results.core_warnings import core_warnings
from glosa_core.evolutive.plan import WindowPlan
from glosa_core.schemas.base import Notice
from glosa_core.schemas.evolutive import EvolutiveWindow
from glosa_core.schemas.severity import Severity, usual_severity

# Keeps the message to a sentence.
_MOST_NAMED = 5
# These are said of a whole core, with the rows at fault.
_OF_WHOLE_CORES = (
    "rows_dropped",
    "outlying_age",
    "outlying_value",
    "spans_differ",
    "duplicate_core",
    "circular",
    "floating_ages",
)
_IN_A_WINDOW = {
    "age_correlation_assumed": "the age errors were taken to drift slowly, staying alike over "
    "about a quarter of the core's length in the window",
    "age_errors_not_independent": "the age errors are far larger than the sample spacing, so they "
    "cannot be independent, as was stated, and the error bars are too narrow",
    "ages_assumed_exact": "cycles come from cores with no stated age errors, so their error "
    "bars leave out the error of the age models, which is often the larger part",
    "alias": "a cycle may be an alias of another period",
    "band_edge": "a cycle sits at the edge of the band, so its true period may lie outside",
    "band_limited": "the even sampling is too coarse for the shortest periods, which were not "
    "searched and are blank in the map",
    "component_cap": "the number of cycles reached its cap, so weaker ones may be missed",
    "duplicate_core": "two cores hold the same data, so they are not two pieces of evidence",
    "few_cycles": "a cycle repeats under three times, so it is hard to tell from a trend",
    "harmonic": "a cycle may only describe the shape of a longer, stronger cycle",
    "interpolated": "a core looks interpolated, and was not counted as evidence for periods that "
    "its original samples could not show",
    "lambda_lowered": "λ was lowered, as the cores were too few for it",
    "large_age_error": "age errors are a large part of a cycle's period, so its errors are rough",
    "more_significant_lines": "more cycles are significant than were asked for",
    "no_overlap": "a core shares no {axis}s with another",
    "no_significant_line": "no cycle is significant",
    "not_converged": "the final fit did not settle, so the periods may be off by more than "
    "their errors",
    "not_significant": "a requested cycle is not significant, and may be noise",
    "outside_zoom": "the first pass proposed fewer cycles than were asked for, so all the periods "
    "were searched again for the rest",
    "shared_noise": "two cores share much of their noise, which method 'auto' allows for and "
    "method 'paper' does not",
    "single_core": "a cycle rests on one of the cores",
    "steady_accumulation_assumed": "the periods are lengths, and their error bars assume that the "
    "cores accumulated at one steady rate within the window",
    "smoothed": "a core looks smoothed or resampled, so short cycles may be missed",
    "target_not_tested": "a target was too long or too short to test",
    "targets_uncertain": "the orbital periods are so uncertain that one cycle could pass for two",
    "unresolved": "two cycles are closer than the window resolves, and may be one of varying "
    "strength",
    "unstable": "a cycle changes in amplitude or phase within the window",
    "white_noise_assumed": "the p-values and error bars assume white noise, and are far too "
    "confident if it is red",
    "zoom_not_converged": "the first pass, which proposes periods, was stopped early",
}
_UNLISTED = "this warning arose; analyse such a window with age_min and age_max to read it"


def summarise_warnings(plan: WindowPlan, windows: Sequence[EvolutiveWindow]) -> Iterator[Notice]:
    yield Notice(
        code="p_values_per_window",
        message="Each p-value is for its own window, with no correction for the number of windows, "
        "so noise alone gives a significant cycle in about one window of "
        f"{1 / plan.options.alpha:.3g}. Windows that overlap share their samples: a run of them "
        "is not independent evidence.",
    )
    yield from plan.notices
    of_cores = (*plan.prepared.notices, *core_warnings(plan.prepared.cores))
    yield from (notice for notice in of_cores if notice.code in _OF_WHOLE_CORES)
    yield from _absences(plan, windows)
    said = {notice.code for notice in of_cores} & set(_OF_WHOLE_CORES)
    counts = Counter(code for window in windows for code in window.warning_codes)
    for code in sorted(counts.keys() - said):
        remark = _IN_A_WINDOW.get(code, _UNLISTED).format(axis=plan.prepared.cores[0].axis)
        message = f"In {counts[code]} of {len(windows)} windows, {remark}."
        yield Notice(code=code, message=message, severity=_severity(code, plan))


def _severity(code: str, plan: WindowPlan) -> Severity:
    is_allowed_for = {"shared_noise": True, "unstable": plan.options.cycles != "steady"}
    if is_allowed_for.get(code) and not plan.prepared.is_paper:
        return "note"
    return usual_severity(code)


def _absences(plan: WindowPlan, windows: Sequence[EvolutiveWindow]) -> Iterator[Notice]:
    unit = plan.prepared.readable
    end, last = windows[-1].age_max, max(core.age[-1] for core in plan.prepared.cores)
    if last - end > plan.window / 10:
        yield Notice(
            code="end_left_out",
            message=f"The {plan.prepared.cores[0].axis}s from {unit.number(end, 6)} to "
            f"{unit.length(last, 6)} are in no window, as another step would run past the cores' "
            "end. The default step reaches it.",
        )
    if gaps := [window for window in windows if window.gap]:
        yield Notice(
            code="window_gaps",
            message=f"{len(gaps)} of {len(windows)} windows have no spectrum. The first is from "
            f"{unit.number(gaps[0].age_min, 6)} to {unit.length(gaps[0].age_max, 6)}: "
            f"{gaps[0].gap}.",
        )
    analysed = len(windows) - len(gaps)
    present = Counter(name for window in windows for name in window.cores)
    absent = sorted(
        (present[core.name], core.name)
        for core in plan.prepared.cores
        if present[core.name] < analysed
    )
    if absent:
        named = [f"{name} in {count}" for count, name in absent[:_MOST_NAMED]]
        more = f" and {len(absent) - _MOST_NAMED} more" if len(absent) > _MOST_NAMED else ""
        yield Notice(
            code="cores_sat_out",
            message=f"Some cores took part in fewer than the {analysed} windows analysed: "
            f"{', '.join(named)}{more}. A cycle may come or go with a core rather than with time.",
        )
