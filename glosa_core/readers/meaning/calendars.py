"""Calendar time in its several spellings, as decimal years of the Common Era."""

import re

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.common.units import YEARS_PER, AgeUnit, parse_age_unit
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.tables import dates
from glosa_core.readers.tables.guesses import Guess, OpenQuestion, unless
from glosa_core.readers.tables.headings import JULIAN
from glosa_core.readers.tables.table import Column, Table, listing
from glosa_core.schemas.files import DateOrder, Option

_YEAR = re.compile(r"(?:years?|yr|yyyy|yy|jahr|annee|ano|anno|age)(?: ?(?:ce|ad))?")
# Each part's headings, and the range of its numbers.
_PARTS = {
    "month": (r"months?|mon|mo|mm|mn|mth|monat|mois|mes", 1, 12),
    "day": (r"days?|dd|dy|da|tag|jour|dia", 1, 31),
    "day of year": (r"doy|day of (?:the )?year|julian day|jday|yday|days?", 1, 367),
    "hour": (r"hours?|hr|hh|stunde|heure|hora", 0, 24),
    "minute": (r"minutes?|min|mi", 0, 60),
}
_VALID_SHARE = 0.9  # of the rows; a thirteenth row in each year may hold the annual mean
_PACKED_YEARS = (1000, 2200)  # outside these, eight digits are likelier an age in years
_PACKED_SAMPLE = 1_000  # numbers that are tried as dates before the whole column is
_PACKED_SHARE = 0.99  # of the rows; allows for a mistyped date
_FEWEST_PACKED = 5  # an age passes for a date one time in eight, so five do not by chance
_SERIAL_DAYS = (3_000, 80_000)  # a spreadsheet's day numbers, from 1908 to 2119
_SERIAL_DAY_OF_2000 = 36_526
_SINCE = re.compile(
    r"\b(second|minute|hour|day|month|y(?:ea)?r)s?[ _]since[ _](\d{4})(?:-(\d\d?)-(\d\d?))?", re.I
)
_PER_DAY = {"second": 86_400, "minute": 1_440, "hour": 24}
_YEARS_PER = YEARS_PER | {name: YEARS_PER["day"] / count for name, count in _PER_DAY.items()}
_UNIX = r"(?:unix|posix|epoch|time|date|utc|t$|$)"
# Running counts of time: their headings, the numbers that they run between, their count in a day,
# and their count at the start of 2000.
_COUNTS = {
    "seconds since 1970": (_UNIX, (1e8, 4e9), 86_400, 946_684_800),
    "milliseconds since 1970": (_UNIX, (1e11, 4e12), 86_400_000, 946_684_800_000),
    "Julian days": (rf"{JULIAN}|time|date|days?$", (2.3e6, 2.5e6), 1, 2_451_544.5),
    "modified Julian days": (r"b?mjd|modified julian", (-1e5, 1e5), 1, 51_544),
}
_ORDER_NAMES = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}


def mark_parts(table: Table) -> None:
    """Months and days that stand beside a year are neither values nor ages of their own."""
    for column in table.columns:
        if parts := parts_beside(table, column):
            column.role = "age"
            for part in parts.values():
                part.role = "label"


def parts_beside(table: Table, column: Column) -> dict[str, Column]:
    """The columns that refine a column of whole years, or give the time of day of its dates."""
    if not column.holds_dates:
        named = column.is_numeric and _YEAR.fullmatch(column.name)
        counts_back = column.age_datum in ("BP", "b2k") or (
            column.name == "age" and not column.age_datum
        )
        if not named or counts_back or (column.numbers % 1 > 0).any():
            return {}
    near = [c for c in table.columns if 0 < abs(c.number - column.number) <= len(_PARTS)]
    parts: dict[str, Column] = {}
    for other in sorted(near, key=lambda c: (abs(c.number - column.number), -c.number)):
        if other.sample and np.isfinite(dates.day_fraction(other.sample[0])):
            parts.setdefault("time", other)
        for part, (names, low, high) in _PARTS.items():
            if re.fullmatch(names, other.name):
                numbers = _part_numbers(other, part)
                numbers = numbers[np.isfinite(numbers)]
                if numbers.size and ((numbers >= low) & (numbers <= high)).mean() >= _VALID_SHARE:
                    parts.setdefault(part, other)
    if column.holds_dates:
        usable = {"time", "hour", "minute"}
    elif "month" in parts:
        usable = {"month", "day", "time", "hour", "minute"} if "day" in parts else {"month"}
    else:
        usable = {"day of year", "time", "hour", "minute"} if "day of year" in parts else set()
    usable -= {"hour", "minute"} if "time" in parts or "hour" not in parts else set()
    return {part: other for part, other in parts.items() if part in usable}


def _part_numbers(column: Column, part: str) -> Floats:
    if part != "time" and column.is_numeric:
        return column.numbers
    names, codes = column.labels
    read = dates.day_fraction if part == "time" else dates.month_number
    return np.array([read(name) for name in names])[codes]


def same_years(first: Floats, second: Floats, within: float = 1.01) -> bool:
    """Whether two columns agree on each row's year, as whole and decimal years do.

    Those are up to a year apart, and a few days more where leap years have shifted a date.
    """
    apart = np.abs(first - second)
    return bool(np.isfinite(apart).any() and np.nanmax(apart) < within)


def _count_in(column: Column) -> str | None:
    """The running count of time that a column holds, by its heading and its size."""
    if column.holds_dates or column.age_datum or _SINCE.search(" ".join(column.statements)):
        return None
    unit = column.age_unit
    for count, (heading, (low, high), per_day, _) in _COUNTS.items():
        if re.match(heading, column.name) and (unit is None or (unit.scale, per_day) == ("day", 1)):
            known = column.numbers[np.isfinite(column.numbers)]
            if known.size and np.mean((low <= known) & (known <= high)) >= _PACKED_SHARE:
                digits = len(f"{np.median(known):.0f}")
                spells_dates = digits in (10, 12) and np.isfinite(_unpacked(known, digits)).all()
                return None if spells_dates else count
    return None


def is_clock(column: Column) -> bool:
    """Whether a column holds moments of time, as dates or as a running count."""
    return column.holds_dates or (column.claim.role == "age" and _count_in(column) is not None)


def clock_years(column: Column, numbers: Floats | None = None) -> Floats:
    """Such a column as years CE. `numbers` are its own, less any codes."""
    numbers = column.numbers if numbers is None else numbers
    if (count := _count_in(column)) is None:
        return numbers
    *_, per_day, at_2000 = _COUNTS[count]
    return 2000 + (numbers - at_2000) / per_day / dates.DAYS_PER_YEAR


def counted_days(table: Table, column: Column, log: ReadingLog) -> Floats | None:
    """Unix time or Julian days as days CE; None if it is neither, or a chosen unit is to stand."""
    if (count := _count_in(column)) is None:
        return None
    if (chosen := log.asked.age_unit) and (parse_age_unit(chosen).scale != "day" or "Jul" in count):
        return None
    message = f"{column} was read as {count}, and became days of the Common Era"
    if re.match(f"{JULIAN}|unix|posix", column.name):
        log.warn("dates_assembled", message)
    else:
        rival = unless("age_unit", "yr BP", "they are ages")
        log.guess(Guess("dates_assumed", message, rival, decides="time"))
    return clock_years(column, log.numbers(table, column)) * dates.DAYS_PER_YEAR


def calendar_years(table: Table, column: Column, log: ReadingLog) -> Floats | None:
    """The column as years CE, if it holds dates or is a part of one; otherwise None."""
    parts = parts_beside(table, column)
    if not column.holds_dates and not parts:
        return _in_other_spellings(table, column, log)
    numbers = {part: _part_numbers(other, part) for part, other in parts.items()}
    none = np.zeros(len(column.cells))
    clock = numbers.get("time", numbers.get("hour", none) / 24 + numbers.get("minute", none) / 1440)
    if parts:
        joined = listing([column, *parts.values()])
        log.warn("dates_assembled", f"the dates were put together from {joined}")
    if column.holds_dates:
        if any(":" in cell for cell in column.sample):  # the dates have their own times
            clock = none
        return _from_dates(table, column, log) + clock / dates.DAYS_PER_YEAR
    year = log.numbers(table, column)
    # A year is often written only beside its first month.
    written = np.fromiter(map(bool, column.cells), bool, len(year))
    if written.mean() < 0.5:
        year = year[np.maximum.accumulate(np.where(written, np.arange(len(year)), 0))]
    if "month" in numbers:
        return dates.decimal_years(year, numbers["month"], numbers.get("day"), clock)
    return dates.decimal_years(year, none + 1, none + 1, clock + numbers["day of year"] - 1)


def _from_dates(table: Table, column: Column, log: ReadingLog) -> Floats:
    order = log.asked.date_order or _date_order(column, log)
    years, century_assumed = column.as_dates(order)
    log.warn_of_unread(table, column, years, "date")
    if century_assumed and np.isfinite(years).any():
        span = f"{np.nanmin(years) // 1:.0f} to {np.nanmax(years) // 1:.0f}"
        message = f"{column} has two-digit years, which were read as {span}"
        log.guess(Guess("century_assumed", message, decides="time"))
    return years


def _date_order(column: Column, log: ReadingLog) -> DateOrder:
    orders = dates.possible_orders(column.sample)
    if len(orders) > 1:
        orders = dates.possible_orders(column.cells)
    stated = re.search(r"\b(d|m|y)\1+\W(d|m|y)\2+\W(d|m|y)\3+\b", column.heading.lower())
    orders = [order for order in orders if stated and tuple(order) == stated.groups()] or orders
    if len(orders) > 1:
        raise OpenQuestion(
            "date_order",
            f"{column}: dates such as {column.sample[-1][:30]!r} can be read in more than one "
            "order; choose one of",
            [Option(answer=order, label=_ORDER_NAMES[order]) for order in orders],
        )
    return orders[0]


def _in_other_spellings(table: Table, column: Column, log: ReadingLog) -> Floats | None:
    """Dates written as one number: 19900115, 199001, 1990.01, or days since a stated date."""
    if since := _SINCE.search(" ".join(column.statements)):
        year, month, day = (np.array([float(part or 1)]) for part in since.groups()[1:])
        origin = dates.decimal_years(year, month, day, 0 * day)
        return origin + log.numbers(table, column) * _YEARS_PER.get(since[1].lower(), 1)
    chosen = log.asked.age_unit
    if _count_in(column) and chosen and parse_age_unit(chosen) == AgeUnit("yr", "CE"):
        return clock_years(column, log.numbers(table, column))
    unit = column.age_unit
    if (unit and unit.scale in ("kyr", "Myr")) or column.age_datum not in (None, "CE"):
        return None
    if "BP" in (log.asked.age_unit or "").upper():
        return None
    known = column.numbers[column.numbers > 0]
    if len(known) < _FEWEST_PACKED:
        return None
    if may_be_day_numbers(column):
        return _from_day_numbers(table, column, log)
    sample = known[:: len(known) // _PACKED_SAMPLE + 1]
    digits, scale = len(f"{np.median(sample):.0f}"), 1
    if digits == 4 and len(known) > 12 and np.ptp(known) > 1:  # 1990.01 to 1990.12
        digits, scale = 6, 100
    if digits not in (6, 7, 8, 10, 12, 14) or (digits == 7 and "age" in column.name):
        return None
    years = _unpacked(scale * sample, digits)
    # Ages in years run on from 12 to 13; a calendar jumps, unless it stops within its first year.
    named = re.search("date|time|yyyy", column.name) is not None
    if np.isfinite(years).mean() < _PACKED_SHARE:
        return None
    if np.nanmax(years) // 1 == np.nanmin(years) // 1 and not named:
        return None
    years = _unpacked(scale * column.numbers, digits)
    example = column.cells[int(np.isfinite(years).argmax())][:20]
    log.warn_of_unread(table, column, years, "date")
    message = f"{column} was read as dates, because numbers such as {example} all spell one"
    rival = unless("age_unit", "yr BP", "they are ages")
    log.guess(Guess("dates_assumed", message, rival, decides="time"))
    return years


def may_be_day_numbers(column: Column) -> bool:
    """Whether a column could hold dates that a spreadsheet wrote as numbers."""
    if column.age_unit or not re.fullmatch("date ?(?:time)?|datum|fecha", column.name):
        return False
    known = column.numbers[column.numbers > 0]
    return bool(known.size and _SERIAL_DAYS[0] <= known.min() and known.max() <= _SERIAL_DAYS[1])


def _from_day_numbers(table: Table, column: Column, log: ReadingLog) -> Floats | None:
    if log.asked.age_unit is None:
        options = [
            Option(answer="yr CE", label="a spreadsheet's day numbers"),
            Option(answer="yr BP", label="years before present"),
        ]
        message = f"{column} holds numbers such as {column.sample[0][:20]}; choose one of"
        raise OpenQuestion("age_unit", message, options)
    if parse_age_unit(log.asked.age_unit) != AgeUnit("yr", "CE"):
        return None
    log.warn("dates_assumed", f"{column} was read as a spreadsheet's day numbers, from 1900")
    return 2000 + (log.numbers(table, column) - _SERIAL_DAY_OF_2000) / dates.DAYS_PER_YEAR


def _unpacked(numbers: Floats, digits: int) -> Floats:
    """Four digits of year; then three of day, or two each of month, day, hour, minute, second."""
    year, rest = np.divmod(whole := np.round(numbers), 10.0 ** (digits - 4))
    is_whole = np.isclose(whole, numbers, rtol=0, atol=1e-6)
    year[(year < _PACKED_YEARS[0]) | (year > _PACKED_YEARS[1]) | ~is_whole] = np.nan
    ones = np.ones_like(year)
    if digits == 7:
        return dates.decimal_years(
            year, ones, ones, np.where((rest >= 1) & (rest <= 366), rest - 1, np.nan)
        )
    month, *finer = (rest // 10.0**power % 100 for power in range(digits - 6, -1, -2))
    clock = sum((f / n for f, n in zip(finer[1:], (24, 1440, 86400), strict=False)), 0 * ones)
    return dates.decimal_years(
        year, month, finer[0] if finer else None, np.where(clock <= 1, clock, np.nan)
    )
