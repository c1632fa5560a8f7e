"""Coherence in words and in rows: the same on the page, the command line and the report."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby, repeat

from glosa_core.common.units import axis_name
from glosa_core.schemas.base import Notice
from glosa_core.schemas.coherence import BandLag, CoherencePair, CoherenceResult
from glosa_core.schemas.summary import Summary
from glosa_core.views import wording as w
from glosa_core.views.readable import readable

Rows = list[Sequence[str]]
AsText = Callable[[str | None], str]

ALL_CORES = "all cores"
FIGURES = {
    "coherence": "Squared coherence and phase against period. Unrelated records pass the dashed "
    "threshold at a few periods by chance. The phase is shown, with ±1 standard error, only where "
    "the threshold is passed.",
    "wheels": "A phase wheel for each band. The reference's highs are at the top, and later is "
    "clockwise. An arrow's length is the coherence, and its arc the 95% interval.",
    "bands": "Each core's band-passed course, over the reference's, which is scaled to match it.",
}
_MOST_NAMED = 4


def is_pooled(result: CoherenceResult) -> bool:
    return any(len(band.cores) > 1 for band in result.pooled)


def reference_label(result: CoherenceResult) -> str:
    return "ETP" if result.provenance.options.forcing == "etp" else result.reference


def _after(text: str, result: CoherenceResult) -> str:
    return f"{text} {result.time_unit}" if result.time_unit else text


def _lag(band: BandLag) -> tuple[str, str]:
    if band.lag is None or band.lag_ci is None:
        return "-", "-"
    error = (band.lag_ci[1] - band.lag_ci[0]) / 2
    return w.to_error(band.lag, error), w.interval(band.lag_ci, error)


def summarise_coherence(result: CoherenceResult) -> Summary:
    result = readable(result)
    pairs, other = result.pairs, reference_label(result)
    is_one = len(pairs) == 1
    bands: Sequence[BandLag] = pairs[0].bands if is_one else result.pooled
    subject = f"{pairs[0].core} is" if is_one else f"Together, the {len(pairs)} cores are"
    found = [band for band in bands if band.significant]
    ranged = [pair for pair in pairs if pair.ranges]
    details = []
    if found:
        periods = _after(w.listed([w.rounded(band.period, 3) for band in found]), result)
        headline = f"{subject} coherent with {other} at {periods}."
        for band in found[:_MOST_NAMED]:
            lag, ends = _lag(band)
            details.append(
                f"At {_after(w.rounded(band.period, 3), result)} the {'' if is_one else 'pooled '}"
                f"lag is {_after(lag, result)} (95%: {ends})."
            )
    elif ranged and is_one:
        headline = f"{subject} coherent with {other} at periods of {_ranges(pairs[0], result)}."
    elif any(band.significant for pair in pairs for band in pair.bands) or ranged:
        some = [p.core for p in pairs if p.ranges or any(band.significant for band in p.bands)]
        named = w.listed(some) if len(some) <= _MOST_NAMED else w.counted(len(some), "core")
        headline = f"Coherence with {other} was found in {named}, but in no band of all together."
        if not bands:
            headline = f"Coherence with {other} was found in {named}."
    else:
        headline = f"No significant coherence with {other} was found."
        if is_one and (passed := _passes(pairs[0], result)):
            headline = f"No coherence with {other} stands out when all periods are allowed for."
            details.append(
                f"It passes the threshold at {passed}. That counts only if you expected those "
                "periods: then name them as targets."
            )
        else:
            details.append("They may still be related: see how high the threshold is.")
    for pair in ranged[:_MOST_NAMED] if found or not is_one else ():
        details.append(f"Over all periods, {pair.core} is coherent at {_ranges(pair, result)}.")
    later = "lies above" if axis_name(result.age_unit) == "depth" else "is later than"
    details.append(f"A positive lag means that the core {later} the reference.")
    if inverted := [core.name for core in result.cores if core.is_inverted]:
        named = (
            w.listed(inverted) if len(inverted) <= _MOST_NAMED else w.counted(len(inverted), "core")
        )
        details.append(f"The sign of {named} was turned first.")
    notices = _folded(result.warnings)
    warnings = [notice for notice in notices if notice.severity == "warning"]
    if warnings:
        details.append(f"Read {w.the_warnings(warnings)} below before you quote this.")
    notes = [notice for notice in notices if notice.severity == "note"]
    return Summary(headline=headline, details=details, warnings=warnings, notes=notes)


def _folded(notices: Sequence[Notice]) -> list[Notice]:
    """A warning that many cores share is said of the first, and names the others."""
    groups: dict[tuple[str, str], list[Notice]] = {}
    for notice in notices:
        groups.setdefault((notice.code, notice.severity), []).append(notice)
    folded = []
    for first, *others in groups.values():
        names = dict.fromkeys(each.core for each in others if each.core not in (None, first.core))
        if len(names) < _MOST_NAMED:
            folded += [first, *others]
        else:
            more = f" The result has such a {first.severity} for {', '.join(map(str, names))} too."
            folded.append(first.model_copy(update={"message": first.message + more}))
    return folded


def _ranges(pair: CoherencePair, result: CoherenceResult) -> str:
    strongest = sorted(pair.ranges, key=lambda each: each.p_value)[:_MOST_NAMED]
    ends = sorted((each.period_min, each.period_max) for each in strongest)
    return _after(w.listed([_span(*each) for each in ends]), result)


def _passes(pair: CoherencePair, result: CoherenceResult) -> str:
    """The runs of periods above the threshold that have the highest coherence."""
    points = zip(pair.coherence, pair.threshold, pair.frequency, strict=True)
    runs = [list(run) for passes, run in groupby(points, lambda x: x[0] > x[1]) if passes]
    spans = [
        f"{_after(_span(1 / run[-1][2], 1 / run[0][2]), result)} (up to {max(run)[0]:.2f})"
        for run in sorted(runs, key=max, reverse=True)[:_MOST_NAMED]
    ]
    return w.listed(spans)


def _span(shortest: float, longest: float) -> str:
    return " to ".join(dict.fromkeys(w.rounded(end, 2) for end in (shortest, longest)))


def coherence_tables(result: CoherenceResult) -> dict[str, Rows]:
    """By title, each with its headings first. One with nothing to show is left out."""
    result = readable(result)
    tables = {
        "Bands": list(_bands(result)),
        "All cores together": list(_pooled(result)),
        "Coherent periods": list(_coherent_periods(result)),
    }
    return {title: rows for title, rows in tables.items() if len(rows) > 1}


def _band_headings(result: CoherenceResult) -> tuple[str, ...]:
    period, lag = (w.proxy(name, result.time_unit) for name in ("period", "lag"))
    return period, "coherence", "p-value", "significant", lag, "95% interval", "phase"


def _band_cells(band: BandLag, alpha: float) -> tuple[str, ...]:
    """A lag with no coherence behind it is noise, so is not shown."""
    lag = (*_lag(band), f"{round(band.phase or 0)}°") if band.significant else ("-", "-", "-")
    test = (f"{band.coherence:.2f}", w.p_value(band.p_value, alpha))
    return w.rounded(band.period, 3), *test, "yes" if band.significant else "no", *lag


def _bands(result: CoherenceResult) -> Iterator[Sequence[str]]:
    yield "core", *_band_headings(result)
    for pair in result.pairs:
        for band in pair.bands:
            if band.lag is not None:
                yield pair.core, *_band_cells(band, result.provenance.options.alpha)


def _pooled(result: CoherenceResult) -> Iterator[Sequence[str]]:
    yield "cores", *_band_headings(result), "spread of lags"
    for band in result.pooled:
        if len(band.cores) > 1:
            spread = w.rounded(band.spread or 0, 2) if band.significant else "-"
            yield str(len(band.cores)), *_band_cells(band, result.provenance.options.alpha), spread


def _coherent_periods(result: CoherenceResult) -> Iterator[Sequence[str]]:
    periods = w.proxy("coherent periods", result.time_unit)
    yield "core", periods, "mean coherence", "mean phase", "p-value, over all periods"
    for pair in result.pairs:
        for each in pair.ranges:
            ends = f"{w.rounded(each.period_min, 3)} to {w.rounded(each.period_max, 3)}"
            chance = w.p_value(each.p_value, result.provenance.options.alpha)
            yield pair.core, ends, f"{each.coherence:.2f}", f"{round(each.phase)}°", chance


def band_rows(result: CoherenceResult, text: AsText) -> Iterator[Sequence[object]]:
    """The CSV's headings, then its rows: each band, or with no targets each period.

    `text` makes a user's words safe for a spreadsheet.
    """
    if not result.pooled:
        yield from period_rows(result, text)
        return
    own = ("threshold", "lag_se_age", "age_corrected_coherence", "effective_period", "segments")
    newer = (*own, "spread", "excess_spread")
    lags = ("lag", "lag_se", "lag_ci_low", "lag_ci_high", "phase_degrees")
    test = ("coherence", "p_value", "significant")
    yield "core", "reference", "name", "period", *test, *lags, "time_unit", *newer, "is_pooled"
    rows: list[tuple[str, BandLag]] = [(p.core, band) for p in result.pairs for band in p.bands]
    rows += [(ALL_CORES, band) for band in result.pooled if is_pooled(result)]
    for name, band in rows:
        yield (
            *(text(name), text(result.reference), band.name, band.period, band.coherence),
            None if band.coherence is None else band.p_value,
            str(band.significant).lower(),
            *(band.lag, band.lag_se, *(band.lag_ci or (None, None)), band.phase, result.time_unit),
            *(getattr(band, field, None) for field in newer),
            str(hasattr(band, "spread")).lower(),
        )


def period_rows(result: CoherenceResult, text: AsText) -> Iterator[Sequence[object]]:
    fields = ("frequency", "coherence", "threshold", "lag", "lag_se")
    yield "core", "reference", "period", *fields, "phase_degrees", "time_unit"
    for pair in result.pairs:
        yield from zip(
            *map(repeat, (text(pair.core), text(pair.reference))),
            (1 / each for each in pair.frequency),
            *(getattr(pair, field) for field in (*fields, "phase")),
            repeat(result.time_unit),
            strict=False,
        )


def coherence_methods(result: CoherenceResult) -> str:
    """A paragraph for a paper."""
    options = result.provenance.options
    against = reference_label(result)
    if options.forcing:
        against += " in the orbital solution of Laskar and others (2004)"
    sentences = [
        f"Coherence and phase against {against} were estimated with GLOSA "
        f"{result.provenance.software_version}, over the interval that each pair shares and with "
        "no interpolation.",
        "Each record was whitened by its fitted noise, and sinusoids were fitted to it in "
        f"{options.segments or 'a number of'} half-overlapping Hann segments"
        f"{'' if options.segments else ' that grows with the frequency'}.",
        "Squared coherences were corrected for the number of segments and for the records' unlike "
        f"sampling, and tested at the {100 * options.alpha:g}% level in each band on its own.",
    ]
    if options.forcing in ("precession", "etp"):
        sentences.append("Precession is highest when northern summer falls at perihelion.")
    if inverted := [core.name for core in result.cores if core.is_inverted]:
        sentences.append(f"The sign of {w.listed(inverted)} was reversed.")
    errors = "take the ages as exact"
    if any(core.has_age_errors for core in result.cores):
        errors = "include the stated age errors, except those that a pair shares"
    sentences.append(f"Lags are positive where a core is later, and their 95% intervals {errors}.")
    if is_pooled(result):
        sentences.append(
            "Pooled lags are random-effects means, which allow for the noise and the age errors "
            "that the cores share."
        )
    return " ".join(sentences)
