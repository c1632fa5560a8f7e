"""A plan in words and in rows: the same on the page, the command line and the report."""

from collections.abc import Callable, Iterator, Sequence

from glosa_core.schemas.planning import CycleOutlook, DesignOutlook, Interval, PlanResult
from glosa_core.schemas.summary import Summary
from glosa_core.views import wording as w

Rows = list[Sequence[str]]

# The chance that a proposal usually asks for.
GOOD_CHANCE = 0.8
_OFTEN = f"in {GOOD_CHANCE:.0%} of blind searches or more"
_MOST_NAMED = 4
_OF_A_DESIGN = [f for f in DesignOutlook.model_fields if f not in ("name", "cores", "cycles")]

CAPTION = (
    "The share of simulated studies that found each cycle, with its 95% interval, and "
    "the share that reported one in noise alone. A blind search allows for having tried every "
    "period. A named period is one that was chosen beforehand."
)


def _percent(share: float) -> str:
    """Never 0% or 100% for a share that is neither."""
    return f"{share:.1%}" if 0 < min(share, 1 - share) < 0.1 else f"{share:.0%}"


def _with_interval(share: float | None, ends: Interval | None) -> str:
    if share is None or ends is None:
        return "-"
    return f"{_percent(share)} ({_percent(ends[0])[:-1]} to {_percent(ends[1])})"


def cycle_name(result: PlanResult, cycle: CycleOutlook) -> str:
    period = w.rounded(cycle.period, 6 if _has_twin(result, cycle) else 3)
    return f"{period} {result.time_unit}" if result.time_unit else period


def _has_twin(result: PlanResult, cycle: CycleOutlook) -> bool:
    periods = [w.rounded(each.period, 3) for each in result.designs[0].cycles]
    return periods.count(w.rounded(cycle.period, 3)) > 1


def _verdict(result: PlanResult, k: int) -> str:
    """Which design finds one cycle."""
    first = result.designs[0]
    name = f"the cycle of {cycle_name(result, first.cycles[k])}"

    def chance(design: DesignOutlook) -> str:
        return _with_interval(design.cycles[k].detection, design.cycles[k].detection_ci)

    if len(result.designs) == 1:
        return f"A blind search of “{first.name}” finds {name} in {chance(first)} of the runs."
    ranked = sorted(result.designs, key=lambda design: -design.cycles[k].detection)
    good = [design for design in ranked if design.cycles[k].detection >= GOOD_CHANCE]
    if not good:
        return (
            f"No design finds {name} {_OFTEN}: "
            f"“{ranked[0].name}” comes nearest, at {chance(ranked[0])}."
        )
    least = min(good, key=lambda design: design.n_samples)
    worst = (
        ""
        if len(good) == len(ranked)
        else f", against {chance(ranked[-1])} for “{ranked[-1].name}”"
    )
    return (
        f"Of the designs that find {name} {_OFTEN}, "
        f"“{least.name}” has the fewest samples: {chance(least)}{worst}."
        if len(good) > 1
        else f"Only “{least.name}” finds {name} {_OFTEN}: {chance(least)}{worst}."
    )


def _false_alarms(result: PlanResult) -> str:
    worst = max(result.designs, key=lambda design: design.false_alarms)
    rate = _with_interval(worst.false_alarms, worst.false_alarms_ci)
    return (
        f"In noise alone, the search reported a cycle in {'at most ' * (len(result.designs) > 1)}"
        f"{rate} of the runs, where alpha accepts {100 * result.provenance.resolved['alpha']:g}%."
    )


def summarise_plan(result: PlanResult) -> Summary:
    cycles = range(len(result.designs[0].cycles))
    # The cycle that is hardest to find decides the study.
    order = sorted(cycles, key=lambda k: sum(d.cycles[k].detection for d in result.designs))
    headline, *details = [
        *(_verdict(result, k) for k in order[:_MOST_NAMED]),
        _false_alarms(result),
    ]
    details.append("Ranges are 95% intervals. All of this holds for the noise that was simulated.")
    warnings = [notice for notice in result.warnings if notice.severity == "warning"]
    if warnings:
        details.append(f"Read {w.the_warnings(warnings)} below before you quote this.")
    notes = [notice for notice in result.warnings if notice.severity == "note"]
    return Summary(headline=headline, details=details, warnings=warnings, notes=notes)


def plan_tables(result: PlanResult) -> dict[str, Rows]:
    """By title, each with its headings first. One with nothing to show is left out."""
    tables = {
        "The chance of finding each cycle": list(_chances(result)),
        "The period's error, where the cycle is found": list(_errors(result)),
        "False alarms in noise alone": list(_alarms(result)),
        "What was simulated": list(_cores(result)),
    }
    return {title: rows for title, rows in tables.items() if len(rows) > 1}


def _chances(result: PlanResult) -> Iterator[Sequence[str]]:
    yield "design", "cycle", "blind search", "named period", "runs"
    for design in result.designs:
        for cycle in design.cycles:
            blind = _with_interval(cycle.detection, cycle.detection_ci)
            named = _with_interval(cycle.named_detection, cycle.named_detection_ci)
            yield design.name, cycle_name(result, cycle), blind, named, str(design.runs)


def _errors(result: PlanResult) -> Iterator[Sequence[str]]:
    headings = "as reported", "bound", "bound, exact ages", "95% interval covers"
    yield "design", "cycle", w.proxy("error", result.time_unit), *headings
    for design in result.designs:
        for cycle in design.cycles:
            errors = cycle.period_error, cycle.period_se, cycle.period_bound, cycle.period_crb
            if cycle.period_error is not None:
                cells = (w.rounded(error or 0, 2) for error in errors)
                covers = _with_interval(cycle.coverage, cycle.coverage_ci)
                yield design.name, cycle_name(result, cycle), *cells, covers


def _alarms(result: PlanResult) -> Iterator[Sequence[str]]:
    yield "design", "blind search", "named periods", "runs"
    for design in result.designs:
        blind = _with_interval(design.false_alarms, design.false_alarms_ci)
        named = _with_interval(design.named_false_alarms, design.named_false_alarms_ci)
        yield design.name, blind, named, str(design.noise_runs)


def _cores(result: PlanResult) -> Iterator[Sequence[str]]:
    span, error = (w.proxy(name, result.time_unit) for name in ("span", "age error"))
    yield "design", "cores", "samples", span, "amplitudes", "noise", "shared", error
    for design in result.designs:
        for core in design.cores:
            terms = [f"{w.rounded(core.noise.white_sigma, 2)} white"] * bool(core.noise.white_sigma)
            terms += [
                f"{w.rounded(red.sigma, 2)} red over {w.rounded(red.time_scale, 2)}"
                for red in core.noise.red
            ]
            yield (
                design.name,
                f"{core.count} like {core.like}" if core.like else str(core.count),
                f"{core.n_samples:,}",
                w.rounded(core.span),
                ", ".join(w.rounded(amplitude, 2) for amplitude in core.amplitudes) or "-",
                ", ".join(terms),
                f"{design.shared_noise:.0%}",
                w.rounded(core.age_sigma, 2),
            )


def outlook_rows(
    result: PlanResult, text: Callable[[str | None], str]
) -> Iterator[Sequence[object]]:
    """The CSV's headings, then a row for each cycle of each design."""

    def cells(model: object, fields: Sequence[str]) -> dict[str, object]:
        row: dict[str, object] = {}
        for field in fields:
            value = getattr(model, field, None)
            if field.endswith("_ci"):
                row[f"{field}_low"], row[f"{field}_high"] = value or (None, None)
            else:
                row[field] = value
        return row

    rows = [
        {"design": text(design.name)}
        | cells(cycle, list(CycleOutlook.model_fields))
        | {"time_unit": result.time_unit}
        | cells(design, _OF_A_DESIGN)
        for design in result.designs
        for cycle in [*design.cycles] or (None,)
    ]
    yield list(rows[0])
    yield from (list(row.values()) for row in rows)


def plan_methods(result: PlanResult) -> str:
    """A paragraph for a proposal or a paper."""
    provenance = result.provenance
    sentences = [
        f"Each design was simulated up to {provenance.runs:,} times with the cycles and as often "
        f"without, and each simulation was analysed with GLOSA {provenance.software_version} at "
        f"alpha = {provenance.resolved['alpha']:g}.",
        "The cores shared each cycle and its random phase. Their noise was Gaussian, a sum of "
        "white noise and Ornstein-Uhlenbeck processes.",
        "Any age errors were stated to the analysis.",
        "A cycle counted as found if a significant one lay within a resolution cell of it, widened "
        "by the width of its peak and by the age errors.",
        "Intervals of shares are Wilson's.",
    ]
    if any(core.like for design in result.designs for core in design.cores):
        sentences.insert(1, "Whatever a design left open was taken from the fit to real cores.")
    if provenance.precision:
        sentences.append(
            f"Simulation stopped early once they reached no further than {provenance.precision:g} "
            "either way, or half of that for false alarms."
        )
    return " ".join(sentences)
