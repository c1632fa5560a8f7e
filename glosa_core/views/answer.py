"""The answer in words: the same sentences on the page, the command line and the report."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from glosa_core.common.astronomy import orbital_cycles
from glosa_core.common.units import YEARS_PER, axis_name
from glosa_core.schemas.base import Notice
from glosa_core.schemas.chronology import ChronologyResult
from glosa_core.schemas.coherence import CoherenceResult
from glosa_core.schemas.evolutive import EvolutiveResult
from glosa_core.schemas.planning import PlanResult
from glosa_core.schemas.result import AnalysisResult, Component
from glosa_core.schemas.summary import Summary
from glosa_core.views.chronology import summarise_chronology
from glosa_core.views.coherence import summarise_coherence
from glosa_core.views.planning import summarise_plan
from glosa_core.views.readable import epoch_of, unit_of
from glosa_core.views.wording import counted, listed, p_value, rounded, the_warnings

Result = AnalysisResult | EvolutiveResult

_MOST_NAMED = 6
_MOST_NEAR_MISSES = 3
# One search in five of pure noise has such a peak, so a weaker one is not worth a mention.
_NEAR_MISS = 0.2
# The reader and the analysis both look for these. The reader comes first, and cites the file.
_FOUND_TWICE = ("outlying_age", "outlying_value")
_WHAT_TO_TRY = (
    "You could add cores, test other periods that you expected beforehand, or look for a passing "
    "cycle in sliding windows. Do not narrow the search around a peak that you have seen."
)


@dataclass(frozen=True)
class PlacedWarnings:
    """The warnings by where they stand: beside a cycle, beside a core, or on their own."""

    by_period: dict[float, list[Notice]]
    by_core: dict[str, list[Notice]]
    general: list[Notice]


def summarise(result: Result | ChronologyResult | CoherenceResult | PlanResult) -> Summary:
    if isinstance(result, PlanResult):
        return summarise_plan(result)
    if isinstance(result, CoherenceResult):
        return summarise_coherence(result)
    if isinstance(result, ChronologyResult):
        return summarise_chronology(result)
    notices = _each_once(result)
    warnings = [notice for notice in notices if notice.severity == "warning"]
    if isinstance(result, EvolutiveResult):
        headline, details = _windows_headline(result), [_scope(result)]
    else:
        headline, details = _headline(result), [_scope(result), *_details(result)]
    details += _tuning(result)
    if warnings:
        details.append(f"Read {the_warnings(warnings)} below before you quote this.")
    notes = [notice for notice in notices if notice.severity == "note"]
    return Summary(headline=headline, details=details, warnings=warnings, notes=notes)


def place_warnings(result: Result, summary: Summary) -> PlacedWarnings:
    cycles = result.components if isinstance(result, AnalysisResult) else []
    placed = PlacedWarnings({c.period: [] for c in cycles}, {c.name: [] for c in result.cores}, [])
    for notice in summary.warnings:
        if notice.period in placed.by_period:
            placed.by_period[notice.period].append(notice)
        else:
            placed.by_core.get(notice.core or "", placed.general).append(notice)
    return placed


def _each_once(result: Result) -> list[Notice]:
    kept: dict[tuple[str, str, float | None], Notice] = {}
    for notice in result.warnings:
        about = notice.core if notice.code in _FOUND_TWICE else None
        if notice.code != "no_significant_line":  # the headline says so
            kept.setdefault((notice.code, about or notice.message, notice.period), notice)
    return list(kept.values())


def _significant(result: AnalysisResult) -> list[Component]:
    return [cycle for cycle in result.components if cycle.significant]


def _the_cores(result: Result) -> str:
    return "the core" if len(result.cores) == 1 else f"the {len(result.cores)} cores"


def _headline(result: AnalysisResult) -> str:
    unit, cycles = unit_of(result), _significant(result)
    if not cycles:
        if any(target.significant for target in result.targets):
            return (
                f"{_targets(result)}, though the search of all periods found no significant cycle."
            )
        return f"No significant cycle was found in {_the_cores(result)}."
    strongest = sorted(cycles, key=lambda cycle: -cycle.amplitude)[:_MOST_NAMED]
    periods = [unit.period(c.period, c.period_se) for c in cycles if c in strongest]
    more = f", and {len(cycles) - len(strongest)} more" if len(cycles) > len(strongest) else ""
    found = "a significant cycle" if len(cycles) == 1 else "significant cycles"
    who = "The core shows" if len(result.cores) == 1 else f"Together, {_the_cores(result)} show"
    return f"{who} {found} of {unit.after(listed(periods))}{more}."


def _targets(result: AnalysisResult) -> str:
    unit, named = unit_of(result), result.provenance.options.targets
    which = f"the {named} periods" if isinstance(named, str) else "the periods named beforehand"
    if passed := [unit.number(target.period) for target in result.targets if target.significant]:
        return f"Of {which}, {unit.after(listed(passed))} passed the test"
    return f"None of {which} passed its own test"


def _recurring(result: EvolutiveResult) -> list[tuple[float, int]]:
    """Periods that are significant in the most windows, longest first, each with their number."""
    left = [(w.index, line) for w in result.windows for line in w.lines if line.significant]
    found: list[tuple[float, int]] = []
    while left and len(found) < _MOST_NAMED // 2:
        frequency = np.array([line.frequency for _, line in left])
        # A window cannot tell apart what is closer than this.
        reach = 1 / result.window
        ordered = np.sort(frequency)
        near = np.searchsorted(ordered, frequency + reach / 2, "right")
        near -= np.searchsorted(ordered, frequency - reach / 2)
        apart = np.abs(frequency - frequency[near.argmax()])
        members = np.flatnonzero(apart <= reach / 2)
        found.append((1 / float(np.median(frequency[members])), len({left[k][0] for k in members})))
        left = [left[k] for k in np.flatnonzero(apart > reach)]
    return sorted(found, reverse=True)


def _windows_headline(result: EvolutiveResult) -> str:
    unit, windows = unit_of(result), counted(len(result.windows), "window")
    hits = sum(any(line.significant for line in window.lines) for window in result.windows)
    if not hits:
        return f"No significant cycle was found in any of {windows}."
    # Windows that overlap pass or fail together, so chance can well give twice its average.
    if hits <= 2 * result.provenance.options.alpha * len(result.windows):
        return f"A cycle is significant in only {hits} of {windows}, which noise alone could give."
    named = [f"{unit.length(period, 2)} (in {count})" for period, count in _recurring(result)]
    return f"A cycle is significant in {hits} of {windows}, most often near {listed(named)}."


def _age_limits(result: Result) -> str:
    low, high = result.provenance.options.age_min, result.provenance.options.age_max
    ends = [f"{word} {age:.10g}" for word, age in (("from", low), ("to", high)) if age is not None]
    unit = f" {result.age_unit}" if result.age_unit else ""
    start = "up " if low is None else ""
    return f", only in {axis_name(result.time_unit)}s {start}{' '.join(ends)}{unit}" if ends else ""


def _scope(result: Result) -> str:
    unit, options = unit_of(result), result.provenance.options
    band = f"{unit.number(options.period_min or 0)} to {unit.length(options.period_max or 0)}"
    where = ""
    if isinstance(result, EvolutiveResult):
        length, step = unit.length(result.window, 4), unit.length(result.step, 4)
        where = f" in windows of {length}, {step} apart"
    where += _age_limits(result)
    level = rounded(100 * options.alpha)
    return f"Periods from {band} were searched{where}, at the {level}% significance level."


def _details(result: AnalysisResult) -> Iterator[str]:
    unit, alpha = unit_of(result), result.provenance.options.alpha
    passed = any(target.significant for target in result.targets)
    is_tested = any(target.amplitude is not None for target in result.targets)
    if is_tested and (_significant(result) or not passed):
        yield f"{_targets(result)}."
    if misses := _near_misses(result):
        named = [
            f"{unit.after(unit.period(c.period, c.period_se))} (p = {p_value(c.p_value, alpha)})"
            for c in misses
        ]
        yield f"Close, but not significant in this search: {listed(named)}."
    if not _significant(result):
        needed = result.significance.amplitude
        sizes = " to ".join(dict.fromkeys(rounded(size, 2) for size in (min(needed), max(needed))))
        yield (
            f"A steady cycle needed an amplitude of about {sizes} times each core's standard "
            "deviation to stand out, depending on its period. A weaker one may still be there."
        )
        if not passed:
            yield _WHAT_TO_TRY


def failed_peaks(result: AnalysisResult) -> list[Component]:
    """Those that are not significant, less any on the flank of one that is."""
    cell = 1 / max(core.age_max - core.age_min for core in result.cores)
    found = [c for c in result.components + result.candidates if c.significant]
    return [
        cycle
        for cycle in result.components + result.candidates
        if not cycle.significant
        and all(abs(cycle.frequency - other.frequency) > cell + other.width for other in found)
    ]


def _near_misses(result: AnalysisResult) -> Sequence[Component]:
    misses = [cycle for cycle in failed_peaks(result) if cycle.p_value <= _NEAR_MISS]
    return sorted(misses, key=lambda cycle: cycle.p_value)[:_MOST_NEAR_MISSES]


def _tuning(result: Result) -> list[str]:
    if any(notice.code == "circular" for notice in result.warnings):
        return ["The ages were tuned, so finding the cycles that they were tuned to is circular."]
    if result.time_unit is None or axis_name(result.time_unit) == "depth":
        return []
    if isinstance(result, EvolutiveResult):
        periods = [period for period, _ in _recurring(result)]
    else:
        periods = [cycle.period for cycle in _significant(result)]
        periods += [target.period for target in result.targets if target.significant]
    per_kyr = YEARS_PER["kyr"] / YEARS_PER[result.time_unit]
    if not any(
        abs(orbit.period * per_kyr / period - 1) <= orbit.tolerance
        for orbit in orbital_cycles(epoch_of(result))
        for period in periods
    ):
        return []
    return [
        "The result includes an orbital period. If the ages were tuned to the Earth's orbit, that "
        "match is partly built in."
    ]
