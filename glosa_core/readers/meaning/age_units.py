"""The unit of a column of ages: what its heading states, weighed against its numbers."""

import re
from typing import NoReturn

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.common.units import YEARS_PER, AgeUnit, parse_age_unit
from glosa_core.readers.meaning.behaviour import trend
from glosa_core.readers.meaning.intervals import centre_rank, interval_around
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.tables.guesses import Guess, OpenQuestion, unless
from glosa_core.readers.tables.headings import age_datum
from glosa_core.readers.tables.table import Column, Table
from glosa_core.schemas.files import Option

YEARS_CE, YEARS_BP = AgeUnit("yr", "CE"), AgeUnit("yr")
_LATEST_YEAR = 2100  # projections commonly end here
_LATEST_PROJECTION = 2500  # and the longest of them here
_LATEST_BP = -100  # years; a sample cannot be from after 2050
_RECENT = 1800  # a record in calendar years nearly always runs on past this
_EARLIEST_INSTRUMENTS = 1600  # with no unit either, only so late a start suggests a calendar
_FEWEST_YEARS_BP = 1_000  # in kyr this is a million years, which nobody heads with a bare "BP"
_LONGEST_RECORD_KYR = 100_000  # no single core spans 100 million years
_AGE_OF_THE_EARTH = 4.6e9  # years
_CALENDAR_NAME = re.compile(
    r"(?:dec\w* ?|frac\w* )?(?:year|date|jahr|annee|ano|anno|yyyy)(?: ?(?:dec|frac)\w*)?"
)

Inference = tuple[AgeUnit | None, str]
"""A unit, and the reason for it if the file does not spell it out."""


def age_unit_of(
    table: Table, column: Column, age: Floats, depth: Column | None, log: ReadingLog
) -> AgeUnit | None:
    """`depth` is the column of the same samples' depths, if there is one."""
    deeper = 0
    if depth is not None and depth.claim.role == "depth" and depth.claim.firm:
        deeper = trend(np.abs(depth.numbers), age)
    elif depth is not None and depth.name == "z":
        deeper = trend(depth.numbers, age)
    age = age[np.isfinite(age)]
    if (text := log.asked.age_unit) is not None:
        return _as_chosen(text, column, age, deeper, log)
    if column.role == "depth" or not age.size:
        return None
    unit, reason = _inferred(table, column, age, deeper)
    if unit is None:
        message = f"{column} has no stated unit; choose the age unit (yr, kyr or Myr)"
        log.warn("age_unit_unknown", message)
        return None
    if reason:
        message = f"{column} was read as {unit}, because {reason}; choose the age unit if not"
        log.guess(Guess("age_unit_assumed", message, decides="time"))
    _check(column, age, unit, deeper, log)
    return unit


def _as_chosen(text: str, column: Column, age: Floats, deeper: int, log: ReadingLog) -> AgeUnit:
    unit, stated = parse_age_unit(text), column.age_unit if column.role != "depth" else None
    datum = "CE" if column.age_datum == "BCE" else column.age_datum
    if age_datum(text) is None and datum is None and age.size and column.role != "depth":
        try:
            datum = _datum(column, age, unit.scale, deeper)[0]
        except OpenQuestion:  # a unit has been chosen, so the heading's word decides
            datum = "CE" if _CALENDAR_NAME.fullmatch(column.name) else "BP"
        if datum is not None:
            other = str(AgeUnit(unit.scale, "BP" if datum == "CE" else "CE"))
            rival = unless("age_unit", other, "it counts the other way")
            message = f"{column} was read as {unit.scale} {datum}"
            log.guess(Guess("age_unit_assumed", message, rival, decides="time"))
    if age_datum(text) is None and datum in ("b2k", "CE"):
        unit = AgeUnit(unit.scale, datum)
    if stated and (stated.scale != unit.scale or (column.age_datum and stated != unit)):
        message = f"{column} is in {stated} by the file, but was read as {unit}, as chosen"
        log.warn("age_unit_overridden", message)
    if _is_reversed(age, unit, deeper) and column.role != "depth":
        log.warn(
            "ages_reversed", f"in {unit}, {column} grows younger with depth. Check both columns"
        )
    return unit


def _inferred(table: Table, column: Column, age: Floats, deeper: int) -> Inference:
    stated, datum = column.age_unit, column.age_datum
    if datum and stated:
        return stated, ""
    if datum and age.max() >= _FEWEST_YEARS_BP:
        return AgeUnit("yr", datum), f"it says only {datum!r}, which by custom counts years"
    if not datum:
        for other in table.with_role("age"):
            if other is not column and (unit := unit_by_twin(column, other)):
                return unit, "" if unit == stated else f"it matches {other}, in calendar years"
        found, reason = _datum(column, age, stated.scale if stated else None, deeper)
        if found:
            return AgeUnit(stated.scale if stated else "yr", found), reason
    if stated:
        return stated, ""
    if _too_long_for_kyr(age):
        return YEARS_BP, "it states no unit, and in kyr it would span over 100 million years"
    from_a_program = centre_rank(column) is not None or column.claim.role != "age"
    if from_a_program and age.max() >= _FEWEST_YEARS_BP and interval_around(table, column):
        return YEARS_BP, "age-modelling programs write that unless they are told otherwise"
    return None, ""


def _datum(column: Column, age: Floats, scale: str | None, deeper: int) -> tuple[str | None, str]:
    """Which way a column counts that names no datum, and the reason; None where BP goes unsaid."""
    called_age = re.search(r"(?<!aver)age|alter|edad", column.metadata_words) is not None
    if scale in ("day", "month"):
        return (None, "") if called_age else ("CE", "days and months commonly count forwards")
    if scale not in (None, "yr"):
        return None, ""
    first, last = age.min(), age.max()
    called_year = _CALENDAR_NAME.fullmatch(column.name) is not None
    called_time = not called_age and column.claim.role == "age"
    if last <= _LATEST_YEAR:
        is_modelled = centre_rank(column) is not None
        in_both_eras = first < _LATEST_BP and last > 0 and (scale or is_modelled)
        if deeper < 0 and (called_year or last >= _FEWEST_YEARS_BP or in_both_eras):
            return "CE", "it falls with depth, as calendar years do"
        if deeper < 0 and is_modelled and (scale or np.ptp(age) > -_LATEST_BP):
            return "CE", "it falls with depth, as an age model in BC/AD does"
        if in_both_eras and deeper == 0 and not called_time:
            _ask(column, f"runs from {first:g} to {last:g}, which could be years BC and AD")
        if called_year and deeper > 0:
            _ask(column, "is named like a calendar year, but rises with depth as ages do")
        if called_year:
            return "CE", "it is named like a calendar year"
        if last >= _RECENT and deeper == 0:
            span = f"runs from {first:g} to {last:g}"
            if called_time and first >= (_FEWEST_YEARS_BP if scale else _EARLIEST_INSTRUMENTS):
                return "CE", f"it {span}, as calendar years do"
            if scale and (called_time or first >= _FEWEST_YEARS_BP):
                _ask(column, f"{span}, which could be calendar years or years before present")
    elif (
        called_time
        and scale
        and first >= _FEWEST_YEARS_BP
        and last <= _LATEST_PROJECTION
        and deeper <= 0
    ):
        _ask(column, f"runs from {first:g} to {last:g}, which could be calendar years or ages")
    elif called_year and not scale:
        _ask(column, "holds no dates that can be read", AgeUnit("day", "CE"), YEARS_BP)
    if called_time and scale and deeper <= 0:
        return "BP", "it does not say which way it counts, and ages count back"
    return None, ""


def _check(column: Column, age: Floats, unit: AgeUnit, deeper: int, log: ReadingLog) -> None:
    """Ask where the numbers cannot be in the unit that the heading states."""
    if np.abs(age).max() * YEARS_PER[unit.scale] > _AGE_OF_THE_EARTH or (
        unit.scale == "kyr" and _too_long_for_kyr(age)
    ):
        others = (AgeUnit(scale, unit.datum) for scale in ("yr", "kyr", "Myr"))
        _ask(column, f"is headed {unit}, but reaches {np.abs(age).max():,.0f}", *others)
    if unit == YEARS_CE and age.max() > _LATEST_PROJECTION:
        _ask(column, f"is headed as calendar years, but reaches {age.max():g}")
    if _is_reversed(age, unit, deeper):
        problem = f"is in {unit} by its heading, but so read it grows younger with depth"
        if unit.scale == "yr" and _FEWEST_YEARS_BP <= age.max() <= _LATEST_YEAR:
            _ask(column, problem)
        log.warn("ages_reversed", f"{column} {problem}. Check both columns")


def _is_reversed(age: Floats, unit: AgeUnit, deeper: int) -> bool:
    return bool(deeper * unit.direction < 0 and len(age) > 2 and age.max() > 0)


def _too_long_for_kyr(age: Floats) -> bool:
    # Orbital solutions do run that long in kyr, but in steps of about one.
    return bool(np.ptp(age) > _LONGEST_RECORD_KYR and np.ptp(age) > 10 * age.size)


def _ask(column: Column, problem: str, *units: AgeUnit) -> NoReturn:
    options = [Option(answer=str(u), label=_in_words(u)) for u in units or (YEARS_CE, YEARS_BP)]
    raise OpenQuestion("age_unit", f"{column} {problem}; choose one of", options)


def _in_words(unit: AgeUnit) -> str:
    return f"{unit} (larger is {'older' if unit.direction > 0 else 'later'})"


def unit_by_twin(ages: Column, years: Column) -> AgeUnit | None:
    """The unit in which `ages` and the calendar years beside them sum to 1950, or to 2000."""
    both = np.isfinite(ages.numbers + years.numbers)
    if both.sum() < 3 or years.age_datum not in (None, "CE") or ages.age_datum == "CE":
        return None
    if _CALENDAR_NAME.fullmatch(ages.name) or ("age" in years.name and not years.age_datum):
        return None
    age, year = ages.numbers[both], years.numbers[both]
    for scale in ("yr", "kyr"):
        total = age * YEARS_PER[scale] + year
        # Either column may be rounded: to a year, or to a hundredth of a kyr.
        rounding = 1 if scale == "yr" else 6
        for datum, zero in (("BP", 1950), ("b2k", 2000)):
            if np.abs(total - zero).max() <= rounding < np.ptp(year):
                return AgeUnit(scale, datum)
    return None
