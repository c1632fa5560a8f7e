"""A result as tables for a person to read."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from service.cli.terminal import print_table, print_warnings, say

if TYPE_CHECKING:
    from glosa_core.schemas.evolutive import EvolutiveResult
    from glosa_core.schemas.result import AnalysisResult
    from glosa_core.views.answer import PlacedWarnings

_CANDIDATES_SHOWN = 3
_WANDERING = "A wandering cycle drifts in amplitude or phase; its range is the width of its peak."
_NAMED = (
    "These p-values hold only for periods that were named beforehand.",
    "The upper limit is the largest amplitude that the data allow, at 95%.",
)


def print_summary(result: "AnalysisResult | EvolutiveResult", with_notes: bool) -> None:
    from glosa_core.common.units import axis_name
    from glosa_core.schemas.evolutive import EvolutiveResult
    from glosa_core.views.answer import place_warnings, summarise
    from glosa_core.views.wording import age_error_cells, counted, cycle_headings, proxy, rounded

    summary = summarise(result)
    placed, unit = place_warnings(result, summary), result.time_unit or "age units"
    ages = f"{axis_name(result.age_unit)}s ({result.age_unit or unit})"
    for sentence in (summary.headline, *summary.details, ""):
        say(sentence)
    if isinstance(result, EvolutiveResult):
        print_table((ages, *cycle_headings(unit)), _window_rows(result))
        _print_window_targets(result, ages, unit)
        heading, shares = "windows", [str(core.n_windows) for core in result.cores]
    else:
        _print_findings(result, unit, placed)
        _print_targets(result, unit)
        heading = "variance explained"
        shares = [f"{core.variance_explained:.0%}" for core in result.cores]
    say()
    proxies = [proxy(core.value_name, core.value_unit) for core in result.cores]
    spans = (f"{rounded(core.age_min, 6)} to {rounded(core.age_max, 6)}" for core in result.cores)
    names, sizes = [core.name for core in result.cores], [core.n_samples for core in result.cores]
    errors = age_error_cells(result)
    rows = zip(names, sizes, spans, shares, proxies, errors, strict=True)
    dated = "age error" if any(errors) else ""
    headings = ("core", "samples", ages, heading, "proxy" if any(proxies) else "", dated)
    print_table(headings, rows, [placed.by_core[core.name] for core in result.cores])
    if placed.general or summary.notes:
        say()
    print_warnings(placed.general, say)
    if with_notes:
        print_warnings(summary.notes, say)
    elif summary.notes:
        say(f"{counted(len(summary.notes), 'routine note')} not shown (add --notes).")


def _print_findings(result: "AnalysisResult", unit: str, placed: "PlacedWarnings") -> None:
    from glosa_core.views.wording import cycle_cells, cycle_headings

    lines, alpha = result.components, result.provenance.options.alpha
    if not lines and result.candidates:
        lines = sorted(result.candidates, key=lambda c: c.p_value)[:_CANDIDATES_SHOWN]
        say("The strongest peaks, which may all be noise:")
    if lines:
        seen = (sum(core.supports for core in line.cores) for line in lines)
        rows = (
            cycle_cells(*pair, len(result.cores), alpha) for pair in zip(lines, seen, strict=True)
        )
        print_table(cycle_headings(unit), rows, [placed.by_period.get(c.period, []) for c in lines])
        if any(line.width for line in lines):
            say(_WANDERING)


def _print_targets(result: "AnalysisResult", unit: str) -> None:
    from glosa_core.views.wording import target_cells, target_headings

    if result.targets:
        say()
        print_table(target_headings(unit), map(target_cells, result.targets))
        _explain_targets()


def _print_window_targets(result: "EvolutiveResult", ages: str, unit: str) -> None:
    from glosa_core.views.wording import interval, target_cells, target_headings

    rows = [
        ("" if k else interval((w.age_min, w.age_max), result.step), *target_cells(target))
        for w in result.windows
        for k, target in enumerate(w.targets)
    ]
    if rows:
        say()
        print_table((ages, *target_headings(unit)), rows)
        _explain_targets()


def _explain_targets() -> None:
    for sentence in _NAMED:
        say(sentence)


def _window_rows(result: "EvolutiveResult") -> Iterator[tuple[str, ...]]:
    """Each window's significant lines; failing those, its best candidate."""
    from glosa_core.views.wording import cycle_cells, interval

    for window in result.windows:
        ages = interval((window.age_min, window.age_max), result.step)
        lines = [line for line in window.lines if line.significant]
        if not window.lines:
            yield (ages, "not analysed" if window.gap else "no cycle", *[""] * 6)
        for line in lines or sorted(window.lines, key=lambda line: line.p_value)[:1]:
            yield (
                ages,
                *cycle_cells(
                    line, line.n_supporting, len(window.cores), result.provenance.options.alpha
                ),
            )
            ages = ""
