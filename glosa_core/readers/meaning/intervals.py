"""Ages given as a centre and an interval, as Bacon, clam, Bchron and OxCal write them."""

import re
from dataclasses import dataclass
from itertools import combinations
from statistics import NormalDist

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.readers.meaning.behaviour import is_ordered
from glosa_core.readers.tables.headings import is_calibrated, is_radiocarbon, words
from glosa_core.readers.tables.table import Column, Table

# The centres, the most robust first.
_CENTRES = (
    "median(?: prob\\w*)?",
    "(?:[xqp] ?)?50(?: 0)?",
    "best",
    "w ?mean|weighted mean",
    "mean",
    "mu",
    "mode",
)
_AGE_WORDS = re.compile(r"\b(?:ages?|cal(?:ibrated)?|yrs?|years?|ka|kyr|bp|ad|ce)\b")
_END = re.compile(
    r"(?<![a-z])(?:min|max|minimum|maximum|lower|upper|lo|low|up|hi|high|from|to"
    r"|young(?:er|est)?|old(?:er|est)?)(?![a-z])"
)
_ERROR = re.compile(r"\b(?:err|unc)")
_PERCENT = re.compile(r"(?<!\d)(0?\d{1,2})(?: (\d))?(?!\d)")
_SIGMAS = re.compile(r"(?<!\d)([123]) ?(?:s|sd|sig|sigma)\b")
_QUANTILE = re.compile(r"(?:x|q|p|quantile)? ?(\d{1,3})(?: (\d))?")
USUAL_COVERAGE = 0.95  # what Bacon and clam give unless they are told otherwise
_BRACKETED_SHARE = 0.9  # of the rows; a mean can lie outside the bounds at a hiatus
_MOST_BOUNDS = 40  # far more quantiles than any program writes


@dataclass(frozen=True)
class Interval:
    ends: tuple[Column, Column]
    coverage: float | None
    """The chance that the age lies within it, if the headings say."""

    @property
    def sigmas(self) -> float:
        """Its whole width in σ, for a normal error."""
        return 2 * NormalDist().inv_cdf((1 + (self.coverage or USUAL_COVERAGE)) / 2)


def centre_rank(column: Column) -> int | None:
    """The place among the centres of a heading such as "median" or "Mean age"."""
    name = _statistic(column)
    return next((i for i, centre in enumerate(_CENTRES) if re.fullmatch(centre, name)), None)


def _statistic(column: Column) -> str:
    return " ".join(_AGE_WORDS.sub(" ", column.name).split())


def _quantile(column: Column) -> float | None:
    """The probability in a heading such as "2.5%", "X97.5." or "q025"."""
    if (match := _QUANTILE.fullmatch(_statistic(column))) is None:
        return None
    if len(match[1]) == 3:
        return int(match[1]) / 1000
    return float(f"{match[1]}.{match[2] or 0}") / 100


def _coverage(column: Column) -> float | None:
    if (quantile := _quantile(column)) is not None:
        return round(abs(1 - 2 * quantile), 3) or None
    if sigmas := _SIGMAS.search(column.metadata_words):
        return 2 * NormalDist().cdf(int(sigmas[1])) - 1
    if (match := _PERCENT.search(column.metadata_words)) is None:
        return None
    share = float(f"{match[1]}.{match[2] or 0}") / 100
    if share in (0.025, 0.975):
        return USUAL_COVERAGE
    return share if share >= 0.5 else None


def interval_of(first: Column, second: Column) -> Interval:
    if (level := _quantile(first)) is not None and level == _quantile(second) and level > 0.5:
        return Interval((first, second), level)  # Undatable heads both ends with their level
    coverages = {_coverage(first), _coverage(second)}
    return Interval((first, second), coverages.pop() if len(coverages) == 1 else None)


def _intervals(table: Table) -> list[Interval]:
    """The pairs of columns whose headings make them two ends of one interval."""
    members = set(table.members)
    ends = [
        column
        for column in table.columns
        if column.is_numeric
        and column.role != "depth"
        and column not in members
        and (_END.search(words(column.heading)) or _quantile(column) not in (None, 0.5))
    ]
    pairs = combinations(ends[:_MOST_BOUNDS], 2)
    return [interval_of(*pair) for pair in pairs if _coverage(pair[0]) == _coverage(pair[1])]


def brackets(first: Floats, second: Floats, ages: Floats) -> bool:
    known = np.isfinite(first + second + ages)
    between = ((first - ages) * (second - ages))[known] <= 0
    return bool(known.any() and between.mean() >= _BRACKETED_SHARE)


def interval_around(table: Table, ages: Column) -> Interval | None:
    """Of the intervals that hold these ages, the one nearest to 95%, and then to the column."""

    def distance(interval: Interval) -> tuple[float, int]:
        off = abs((interval.coverage or USUAL_COVERAGE) - USUAL_COVERAGE)
        return round(off, 2), sum(abs(end.number - ages.number) for end in interval.ends)

    for interval in sorted(_intervals(table), key=distance):
        first, second = interval.ends
        if ages not in interval.ends and brackets(first.numbers, second.numbers, ages.numbers):
            return interval
    return None


def mark_model_output(table: Table, is_age_model: bool) -> None:
    """These programs head their ages only "median" or "50%": the numbers must show the rest."""
    if not table.with_role("depth"):
        return
    if not _calendar_ages(table, is_age_model):
        centres = [c for c in table.with_role("value") if centre_rank(c) is not None]
        for column in centres:
            if is_ordered(column.numbers) and (is_age_model or interval_around(table, column)):
                column.role = "age"
    if is_age_model and not _calendar_ages(table, True) and not table.members:
        _add_midpoints(table)
    for ages in table.with_role("age")[: len(_CENTRES)]:
        for interval in _intervals(table):
            first, second = interval.ends
            if ages not in interval.ends and brackets(first.numbers, second.numbers, ages.numbers):
                first.role = second.role = "uncertainty"


def _calendar_ages(table: Table, is_age_model: bool) -> list[Column]:
    """A table of dates may give only the range or the centre of its calibrated ages."""
    ages = table.with_role("age")
    return [c for c in ages if not (is_age_model and is_radiocarbon(c.metadata_words))]


def _add_midpoints(table: Table) -> None:
    """OxCal gives only ranges, unless it is asked for more. The narrowest has the best middle."""
    ordered = [i for i in _intervals(table) if all(map(_holds_ages, i.ends))]
    if ordered:
        first, second = min(ordered, key=lambda interval: interval.sigmas).ends
        heading = f"middle of columns {first.number} and {second.number}"
        table.add_ages(heading, (first.numbers + second.numbers) / 2, first)


def _holds_ages(end: Column) -> bool:
    is_an_error = _ERROR.search(end.name) or is_radiocarbon(end.heading)
    return not is_an_error and (is_ordered(end.numbers) or is_calibrated(end.heading))
