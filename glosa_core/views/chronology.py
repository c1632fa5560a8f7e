"""A chronology in words and in rows: the same on the page, the command line and the report."""

from collections.abc import Callable, Iterator, Sequence
from itertools import repeat

from glosa_core.schemas.chronology import ChronologyResult, DatedCore, Stack
from glosa_core.schemas.summary import Summary
from glosa_core.views import wording as w

Rows = list[Sequence[str]]
AsText = Callable[[str | None], str]

# The columns by which the readers know where ages came from.
_ORIGIN = ("tuned_to", "aligned_to", "floating")
_MOST_NAMED = 4
# An interval whose ends differ by more than this factor is no answer to quote as one number.
_TOO_WIDE = 1.5

FIGURES = {
    "ages": "Age and sedimentation rate along each hole, with their 95% bands, which span the "
    "rival solutions. The line is the leading solution, and dates are shown at ±2σ.",
    "evidence": "The evidence in each hole alone, against the mean rate about which its rate "
    "varies. To be significant, the mean factor must reach the dashed line.",
    "tuned": "Each record on its new ages, over the reference or the fitted cycles. They were made "
    "to fit, so the likeness is no evidence: the p-value is.",
    "stack": "The weighted mean of the holes that share an age scale, with twice its standard "
    "error, and the number of holes at each age.",
}


def axis_label(core: DatedCore) -> str:
    return f"{'Height' if core.is_height else 'Depth'} ({core.depth_unit})"


def one_a_hole(result: ChronologyResult) -> list[DatedCore]:
    """Each hole's longest core."""
    longest: dict[str, DatedCore] = {}
    for core in result.cores:
        if core.hole not in longest or core.duration > longest[core.hole].duration:
            longest[core.hole] = core
    return list(longest.values())


def sample_rows(result: ChronologyResult | Stack, text: AsText) -> Iterator[Sequence[object]]:
    """The CSV's headings, then its rows. `text` makes a user's words safe for a spreadsheet."""
    if isinstance(result, Stack):
        yield "age [kyr]", "age_sigma [kyr]", "value", "value_se", "n_cores", *_ORIGIN
        fields = (result.age, result.age_sigma, result.value, result.value_se, result.n_cores)
        yield from zip(*fields, *map(repeat, _origin(result, text)), strict=False)
        return
    ages, rates = ("age", "age_low", "age_high"), ("rate", "rate_low", "rate_high")
    axes = {"height" if core.is_height else "depth" for core in result.cores}
    timed = [*(f"{name} [kyr]" for name in ages), *(f"{name} [cm/kyr]" for name in rates)]
    yield "core", " or ".join(sorted(axes)), "depth_unit", *timed, "value", "fit", *_ORIGIN
    for core in result.cores:
        columns = (getattr(core, name) for name in (*ages, *rates, "value", "fit"))
        name, unit, *origin = map(
            repeat, (text(core.name), text(core.depth_unit), *_origin(core, text))
        )
        yield from zip(name, core.depth, unit, *columns, *origin, strict=False)


def _origin(dated: DatedCore | Stack, text: AsText) -> tuple[str, str, str]:
    periods = " ".join(f"{period:.6g}" for period in dated.tuned_to or ())
    return periods, text(dated.aligned_to), "false" if dated.is_dated else "true"


def _estimate(value: float, ends: tuple[float, float]) -> tuple[str, str]:
    error = min((ends[1] - ends[0]) / 2, value / 10 if value > 0 else float("inf"))
    return w.to_error(value, error), w.interval(ends, error)


def _ends(core: DatedCore) -> list[tuple[str, str]]:
    return [_estimate(core.age[at], (core.age_low[at], core.age_high[at])) for at in (0, -1)]


def verdict(result: ChronologyResult) -> tuple[str, str]:
    """What was tested against noise, and the p-value."""
    chance = w.p_value(result.p_value, result.provenance.options.alpha)
    tested = "the match" if result.reference else "the cycles"
    return tested, f"p {chance}" if chance.startswith("<") else f"p = {chance}"


def _lasts(core: DatedCore) -> str:
    duration, interval = _estimate(core.duration, core.duration_ci)
    if core.aligned_to and core.age_high[0] - core.age_low[0] > core.duration / 2:
        top, ends = _estimate(core.age[0], (core.age_low[0], core.age_high[0]))
        return f"{core.name} could start anywhere from {ends} kyr, most likely {top}"
    if core.duration_ci[1] > _TOO_WIDE * core.duration_ci[0]:
        return f"{core.name} could span anything from {interval} kyr, most likely {duration}"
    if core.aligned_to:
        (top, _), (bottom, ends) = _ends(core)
        return f"{core.name} runs from {top} to {bottom} kyr (95% for its base: {ends})"
    return f"{core.name} spans {duration} kyr (95%: {interval})"


def summarise_chronology(result: ChronologyResult) -> Summary:
    holes = one_a_hole(result)
    spans = "; ".join(map(_lasts, holes[:_MOST_NAMED]))
    if len(holes) > _MOST_NAMED:
        spans += f"; and {w.counted(len(holes) - _MOST_NAMED, 'more hole')} below"
    (tested, chance), reference = verdict(result), result.reference
    if result.significant:
        headline = f"{spans}."
        fits = f"The match to {reference.name} is" if reference else "The cycles fit"
        details = [f"{fits} better than noise with the same freedom to stretch ({chance})."]
    else:
        headline = f"These data cannot tell {tested} from stretched noise ({chance})."
        details = [f"If {'the match is real' if reference else 'the cycles are there'}, {spans}."]
    if reference:
        errors = "with" if reference.has_age_errors else "and the bands leave out"
        details.append(
            f"The ages are those of {reference.name}, {errors} its own errors. Lags against it are "
            "zero by construction, and if it was tuned, finding orbital cycles is circular."
        )
    else:
        periods = w.listed([w.rounded(cycle.period, 3) for cycle in result.cores[0].cycles])
        details.append(f"The ages were tuned to cycles of about {periods} kyr.")
    if not all(core.is_dated for core in holes):
        zero = "the reference's own zero" if reference else "the top sample"
        details.append(f"Where there is no date, ages are floating: they count from {zero}.")
    if result.stack:
        details.append(f"{len(result.stack.cores)} holes were stacked.")
    warnings = [notice for notice in result.warnings if notice.severity == "warning"]
    if warnings:
        details.append(f"Read {w.the_warnings(warnings)} below before you quote this.")
    notes = [notice for notice in result.warnings if notice.severity == "note"]
    return Summary(headline=headline, details=details, warnings=warnings, notes=notes)


def chronology_tables(result: ChronologyResult) -> dict[str, Rows]:
    """By title, each with its headings first. One with nothing to show is left out."""
    tables = {
        "Cores": list(_aligned(result) if result.reference else _cores(result)),
        "Rival solutions": list(_rivals(result)),
        "Dates": list(_dates(result)),
        "Hiatuses": list(_hiatuses(result)),
    }
    return {title: rows for title, rows in tables.items() if len(rows) > 1}


def _cores(result: ChronologyResult) -> Iterator[Sequence[str]]:
    yield "core", "duration (kyr)", "95% interval", "mean rate (cm/kyr)", "p alone", "dated with"
    for core in result.cores:
        chance = w.p_value(core.p_value, result.provenance.options.alpha)
        others = ", ".join(core.correlated_with) or "-"
        estimate = _estimate(core.duration, core.duration_ci)
        yield core.name, *estimate, w.rounded(core.mean_rate, 3), chance, others


def _aligned(result: ChronologyResult) -> Iterator[Sequence[str]]:
    ends = "top (kyr)", "95% interval", "base (kyr)", "95% interval"
    yield "core", *ends, "mean rate (cm/kyr)", "scale", "p alone"
    for core in result.cores:
        chance, (top, base) = w.p_value(core.p_value, result.provenance.options.alpha), _ends(core)
        fitted = w.rounded(core.mean_rate, 3), w.rounded(core.scale or 0, 2)
        yield core.name, *top, *base, *fitted, chance


def _rivals(result: ChronologyResult) -> Iterator[Sequence[str]]:
    yield "core", "weight", "duration (kyr)", "95% interval", "mean rate (cm/kyr)", "reading"
    contested = [each.cores for each in result.alternatives if not each.is_leading]
    for each in result.alternatives:
        rows = zip(each.cores, each.durations, each.duration_cis, each.mean_rates, strict=True)
        for name, duration, ends, rate in rows if each.cores in contested else ():
            cells = (*_estimate(duration, ends), w.rounded(rate, 3), each.description)
            yield name, f"{each.weight:.0%}", *cells


def _dates(result: ChronologyResult) -> Iterator[Sequence[str]]:
    yield "hole", "date", "at", "age ± 1σ (kyr)", "model age (kyr)", "95% interval"
    for core in one_a_hole(result):
        for date in core.dates:
            given = w.with_error(date.age, date.age_sigma) if date.age_sigma else f"{date.age:g}"
            fitted = _estimate(date.model_age, date.model_age_ci)
            yield core.hole, date.name or "-", f"{date.depth:g} {core.depth_unit}", given, *fitted


def _hiatuses(result: ChronologyResult) -> Iterator[Sequence[str]]:
    yield "hole", "hiatus at", "time missing (kyr)", "95% interval"
    for core in one_a_hole(result):
        for gap in core.hiatuses:
            lost = ("unknown", "-")
            if gap.duration is not None and gap.duration_ci is not None:
                lost = _estimate(gap.duration, gap.duration_ci)
            yield core.hole, f"{gap.depth:g} {core.depth_unit}", *lost
