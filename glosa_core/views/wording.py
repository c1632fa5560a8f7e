"""Numbers with the digits that their errors justify, and users' text made safe to show."""

import math
import unicodedata
from collections.abc import Sequence

from glosa_core.common.digits import period_digits
from glosa_core.common.digits import rounded as rounded
from glosa_core.common.digits import to_error as to_error
from glosa_core.schemas.evolutive import EvolutiveResult, WindowLine
from glosa_core.schemas.result import AnalysisResult, Component, TargetResult

# Control characters, lone surrogates, unassigned code points and line breaks.
_UNSHOWABLE = ("Cc", "Cs", "Cn", "Zl", "Zp")
# These would reverse the text that follows a name, numbers included.
_DIRECTION_OVERRIDES = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")
_SMALLEST_P = 1e-10


def spelled_out(character: str) -> str:
    return character.encode("unicode_escape").decode()


def printable(text: str) -> str:
    """Spell out whatever would break XML, a line of CSV or the text around it."""
    return "".join(
        spelled_out(c) if unicodedata.category(c) in _UNSHOWABLE or c in _DIRECTION_OVERRIDES else c
        for c in text
    )


def with_error(value: float, error: float) -> str:
    return f"{to_error(value, error)} ± {to_error(error, error)}"


def interval(ends: tuple[float, float], error: float) -> str:
    return " to ".join(to_error(end, error) for end in ends)


def p_value(p: float, alpha: float = 0.05) -> str:
    """Two digits, or more where rounding would hide which side of `alpha` it is on."""
    if p < _SMALLEST_P:
        return f"<{_SMALLEST_P:g}"
    texts = (f"{p:.{digits}g}" for digits in range(2, 18))
    return next(t for t in texts if (float(t) < alpha, float(t) > alpha) == (p < alpha, p > alpha))


def listed(words: Sequence[str]) -> str:
    return " and ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def seen_in(is_significant: bool, seen: int, cores: int) -> str:
    """A core's own test ignores the search, so every peak of noise would seem to be seen."""
    return f"{seen} of {cores}" if is_significant else "-"


def quantity(value: float, unit: str | None) -> str:
    return f"{rounded(value)} {unit}" if unit else rounded(value)


def proxy(name: str | None, unit: str | None) -> str:
    """Such as "δD (‰)", from whatever is known. A heading may hold its unit already."""
    if name and unit and f"({unit})" not in name and f"[{unit}]" not in name:
        return f"{name} ({unit})"
    return name or unit or ""


def the_warnings(warnings: Sequence[object]) -> str:
    return "the warning" if len(warnings) == 1 else f"the {len(warnings)} warnings"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def short_period(cycle: Component, in_view: float = math.inf) -> str:
    return period_digits(cycle.period, cycle.period_se, in_view)


def behaviour(cycle: Component | WindowLine) -> str:
    return "wandering" if cycle.width else "steady"


def period_range(cycle: Component | WindowLine) -> tuple[float, float]:
    """The periods at which the cycle's own peak has half its height, up to ten times its own."""
    half = cycle.width / 2
    return 1 / (cycle.frequency + half), 1 / max(cycle.frequency - half, cycle.frequency / 10)


def behaviour_and_range(cycle: Component | WindowLine) -> str:
    if not cycle.width:
        return behaviour(cycle)
    return f"{behaviour(cycle)}, {span(period_range(cycle))}"


def wandering_chance(cycle: Component | WindowLine) -> str:
    """Empty for a window's line, and in a result from before release 0.3."""
    chance: float | None = getattr(cycle, "wandering_probability", None)
    if chance is None:
        return ""
    return "<1%" if chance < 0.01 else ">99%" if chance > 0.99 else f"{chance:.0%}"


def span(ends: tuple[float, float]) -> str:
    return interval(ends, ends[1] - ends[0])


def target_headings(unit: str) -> tuple[str, ...]:
    named = (f"named period ({unit})", "range tested")
    return (*named, "significant", "p-value", "amplitude", "upper limit")


def target_cells(target: TargetResult) -> tuple[str, ...]:
    period = rounded(target.period, 3 if target.name else 6)
    named = (f"{period} ({target.name})" if target.name else period, span(target.period_range))
    if target.amplitude is None:
        return (*named, "not tested", "", "", "")
    sizes = (
        "no limit" if size is None else to_error(size, min(size, 0.1))
        for size in (target.amplitude, target.amplitude_limit)
    )
    return (*named, "yes" if target.significant else "no", p_value(target.p_value), *sizes)


def cycle_headings(unit: str) -> tuple[str, ...]:
    test = ("p-value", "significant", "seen in")
    return (f"period ({unit})", "95% interval", "amplitude", "behaviour", *test)


def cycle_cells(
    line: Component | WindowLine, seen: int, cores: int, alpha: float
) -> tuple[str, ...]:
    return (
        to_error(line.period, line.period_se),
        interval(line.period_ci, line.period_se),
        to_error(line.amplitude, min(line.amplitude, 0.1)),
        behaviour_and_range(line),
        p_value(line.p_value, alpha),
        "yes" if line.significant else "no",
        seen_in(line.significant, seen, cores),
    )


def age_error_cells(result: AnalysisResult | EvolutiveResult) -> list[str]:
    """The median age error that was used for each core; all blank if none has one."""
    errors = [getattr(core, "age_sigma", None) for core in result.cores]
    blank = "taken as exact" if any(errors) else ""
    return [quantity(error, result.time_unit) if error else blank for error in errors]
