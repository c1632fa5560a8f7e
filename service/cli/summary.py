"""An analysis result as tables for a person to read."""

import math
from typing import TYPE_CHECKING

from service.cli.terminal import print_table, print_warnings, say

if TYPE_CHECKING:
    from glosa_core.schemas.result import AnalysisResult, Component

_CANDIDATES_SHOWN = 3


def print_summary(result: "AnalysisResult") -> None:
    options, unit = result.provenance.options, result.time_unit or "age units"
    say(
        f"Searched periods from {options.period_min:.5g} to {options.period_max:.5g} {unit}, "
        f"by method {options.method}."
    )
    say()
    if result.components:
        _print_lines(result.components, unit)
    else:
        say(f"No line is significant at alpha = {options.alpha:g}.")
        if strongest := sorted(result.candidates, key=lambda c: c.p_value)[:_CANDIDATES_SHOWN]:
            say("The strongest candidates:")
            _print_lines(strongest, unit)
    say()
    print_table(
        ("core", "samples", f"ages ({result.age_unit or unit})", "variance explained"),
        (
            (c.name, c.n_samples, f"{c.age_min:g} to {c.age_max:g}", f"{c.variance_explained:.0%}")
            for c in result.cores
        ),
    )
    if result.warnings:
        say()
        print_warnings(result.warnings, say)


def _print_lines(lines: list["Component"], unit: str) -> None:
    header = (f"period ({unit})", "95% interval", "amplitude", "p-value", "significant", "seen in")
    print_table(header, map(_line, lines))


def _line(line: "Component") -> tuple[str, ...]:
    # As many decimals as show two digits of the standard error.
    error = max(line.period_se, 1e-9 * line.period)
    decimals = max(0, 1 - math.floor(math.log10(error)))
    period, low, high = (f"{x:.{decimals}f}" for x in (line.period, *line.period_ci))
    return (
        period,
        f"{low} to {high}",
        f"{line.amplitude:.3f}",
        f"{line.p_value:.2g}" if line.p_value >= 1e-10 else "<1e-10",
        "yes" if line.significant else "no",
        f"{sum(core.supports for core in line.cores)} of {len(line.cores)}",
    )
