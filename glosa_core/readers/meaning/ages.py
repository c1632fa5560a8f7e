"""Which of several columns are the ages, and what they come to."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.common.units import YEARS_PER, AgeUnit, parse_age_unit
from glosa_core.readers.meaning import calendars
from glosa_core.readers.meaning.age_units import YEARS_CE, age_unit_of, unit_by_twin
from glosa_core.readers.meaning.behaviour import distinct, is_ordered
from glosa_core.readers.meaning.choosing import preferring
from glosa_core.readers.meaning.intervals import centre_rank
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.tables.guesses import Guess, OpenQuestion
from glosa_core.readers.tables.headings import age_datum, is_calibrated, is_radiocarbon
from glosa_core.readers.tables.table import Column, Table, counted

_ROUNDING = 1e-4  # of the span; two real age models differ by far more
_OLDEST_RADIOCARBON = 70_000  # years; by then too little is left for any laboratory to count
_UNCORRECTED = re.compile(r"\b(?:(?:age)?un ?cor|raw\b|not corr)")
_KIND_OF_AGE = re.compile(r"(?:age|date|dating) ?(?:type|method|units?|kind)")
_KIND_OF_DATE = re.compile(r"type|method|kind|units?|cc|(?:cal\w* ?)?curves?")


@dataclass(frozen=True)
class Axis:
    """An age or a depth for each row of the core's table; NaN where a row has none."""

    positions: Floats
    age_unit: AgeUnit | None = None
    depth_unit: str | None = None
    """Set if the positions are depths."""
    sigma: Floats | None = None
    members: Floats | None = None
    """An age ensemble, one row a member."""
    origin: Mapping[str, Any] = field(default_factory=dict)
    """What an age model says of how its ages were found, as a core's fields."""


def likeliest_ages(columns: list[Column]) -> list[Column]:
    """Of several age columns, drop those that the file itself ranks lower or that say the same."""
    columns = preferring(columns, lambda column: column.primary)
    carbon = [column for column in columns if _is_radiocarbon(column)]
    columns = preferring(
        columns, lambda c: c not in carbon and not _is_reservoir_corrected(c, carbon)
    )
    columns = preferring(columns, lambda column: not is_uncorrected(column))
    columns = preferring(columns, lambda column: not column.is_middle)
    # A laboratory gives an age before its measurement, and then the same age before 1950.
    stated = [column for column in columns if column.age_datum]
    columns = [c for c in columns if c in stated or not any(_is_shifted(c, s) for s in stated)]
    if len(columns) < 2:
        return columns
    ranks = [centre_rank(column) for column in columns]
    if None not in ranks and len(set(ranks)) == len(ranks):  # a median and a mean of one model
        return [min(columns, key=lambda column: centre_rank(column) or 0)]
    finest = max(columns, key=lambda column: distinct(column.numbers))
    columns = [c for c in columns if c is finest or not _is_year_of(c, finest)]
    for column in sorted(columns, key=lambda column: column.age_datum == "CE"):
        others = [other for other in columns if other is not column]
        if all(unit_by_twin(column, other) for other in others):
            return [column]
    first, *others = sorted(columns, key=lambda column: column.age_datum == "CE")
    return [first] if all(same_ages(first, other) for other in others) else columns


def _is_year_of(column: Column, finer: Column) -> bool:
    whole = not (column.numbers % 1 > 0).any() and "age" not in column.name
    if whole and finer.holds_dates:
        return calendars.same_years(column.numbers, finer.numbers)
    return whole and np.array_equal(column.numbers, np.floor(finer.numbers), equal_nan=True)


def is_uncorrected(column: Column) -> bool:
    return _UNCORRECTED.search(column.metadata_words) is not None


def _is_shifted(column: Column, stated: Column) -> bool:
    if column.name != stated.name or column.age_unit != stated.age_unit or not column.age_unit:
        return False
    years = (column.numbers - stated.numbers) * YEARS_PER[column.age_unit.scale]
    return bool(np.nanmin(years, initial=50) > 0 and np.nanmax(years, initial=50) < 100)


def _is_radiocarbon(column: Column) -> bool:
    if not is_radiocarbon(column.metadata_words):
        return False
    # Old archives describe every column of ages so, however far back it runs.
    years = YEARS_PER[column.age_unit.scale] if column.age_unit else 1
    beyond = column.numbers[np.isfinite(column.numbers)] * years > _OLDEST_RADIOCARBON
    return is_radiocarbon(column.heading) or not beyond.any()


def _is_reservoir_corrected(column: Column, carbon: list[Column]) -> bool:
    """Beside radiocarbon ages, "corrected" ones are still in radiocarbon years."""
    said = column.metadata_words
    return bool(carbon) and "corr" in said and not is_calibrated(said)


def radiocarbon_in(table: Table, column: Column, is_model: bool) -> str | None:
    """What shows that a column's ages are radiocarbon years, if anything does."""
    carbon = [other for other in table.with_role("age") if _is_radiocarbon(other)]
    if _is_radiocarbon(column):
        return f"{column} is described as radiocarbon years"
    if _is_reservoir_corrected(column, carbon):
        return f"{column} only corrects {carbon[0]}, and so is in radiocarbon years"
    for other in carbon:
        both = np.isfinite(column.numbers + other.numbers)
        if both.any() and (column.numbers == other.numbers)[both].mean() > 0.5:
            return f"{column} repeats {other}, and so is in radiocarbon years"
    if carbon or is_calibrated(column.metadata_words) or centre_rank(column) is not None:
        return None
    for kinds in table.columns:
        if _KIND_OF_AGE.fullmatch(kinds.name) or (is_model and _KIND_OF_DATE.fullmatch(kinds.name)):
            found = {cell for cell in set(kinds.cells) if _means_radiocarbon(cell, kinds.name)}
            if count := sum(cell in found for cell in kinds.cells):
                rows = f"{count:,} of {counted(len(kinds.cells), 'row')}"
                return f"{kinds} says that {rows} of {column} are radiocarbon years"
    return None


def _means_radiocarbon(cell: str, heading: str) -> bool:
    """Bacon and Bchron name the curve that a date has still to be calibrated with."""
    if heading == "cc":
        return cell in ("1", "2", "3", "4")
    return is_radiocarbon(cell) or bool(re.match(r"(?i)intcal|shcal|marine ?\d|ams$", cell))


def same_ages(first: Column, second: Column) -> bool:
    """Whether two columns are one age scale in two units, such as yr BP and yr CE."""
    if first.holds_dates or second.holds_dates:
        return calendars.same_years(first.numbers, second.numbers, 1 / 24)  # half a month
    units = [c.age_unit or c.age_datum for c in (first, second)]
    a, b = first.numbers, second.numbers
    both = np.isfinite(a + b)
    if None in units or units[0] == units[1] or both.sum() < max(3, np.isfinite(b).sum()):
        return False
    a, b = a[both] - a[both][0], b[both] - b[both][0]
    if not a.any() or not b.any():
        return False
    a, b = a / a[np.abs(a).argmax()], b / b[np.abs(a).argmax()]
    return bool(np.abs(a - b).max() < _ROUNDING)


def read_ages(
    table: Table, column: Column, depth: Column | None, log: ReadingLog, is_model: bool = False
) -> Axis:
    """`depth` is the column of the same samples' depths, which shows which way the ages count."""
    if (days := calendars.counted_days(table, column, log)) is not None:
        return Axis(days, AgeUnit("day", "CE"))
    unit: AgeUnit | None = YEARS_CE
    if (age := calendars.calendar_years(table, column, log)) is not None:
        if (
            (chosen := log.asked.age_unit)
            and str(parse_age_unit(chosen)) != "yr CE"
            and chosen != "yr"
        ):
            message = f"{column} holds dates, so it was read as yr CE and not as {chosen!r}"
            log.warn("age_unit_overridden", message + "; the time unit sets the periods' unit")
    else:
        age = _signed(column, log.positions(table, column), log)
        unit = age_unit_of(table, column, age, depth, log)
    log.inferred["age_unit"] = str(unit) if unit else None
    if evidence := radiocarbon_in(table, column, is_model):
        message = f"{evidence}, which were taken for calendar years. Calibrate them first"
        log.guess(Guess("radiocarbon_ages", message, decides="time"))
    if (unit is None or unit.direction > 0) and np.mean(age < 0) > 0.9:
        message = (
            f"{column} is negative, and was taken as it stands. If negative means past, "
            "periods are right but phases and lags have the opposite sign"
        )
        log.guess(Guess("ages_negative", message, decides="time"))
    return Axis(age, unit)


def _signed(column: Column, age: Floats, log: ReadingLog) -> Floats:
    """Years BC as years CE: 1 BC is year 0, since the calendar has none."""
    chosen = log.asked.age_unit
    both_eras = "bc" in column.metadata_words and column.age_datum == "CE"
    if both_eras and (age > 0).any() and not (age < 0).any() and not is_ordered(age):
        turn = int(np.nanargmin(age))
        if is_ordered(age[: turn + 1]) and is_ordered(age[turn:]):
            message = f"{column} counts down and then up again; give its years BC a minus sign"
            raise OpenQuestion("age", message)
    kept = chosen is not None and age_datum(chosen) in ("BP", "b2k")
    if column.age_datum != "BCE" or column.age_unit is None or kept or not (age > 0).any():
        return age
    log.warn("years_bc", f"{column} counts years BC, which became negative years CE")
    return 1 / YEARS_PER[column.age_unit.scale] - age
