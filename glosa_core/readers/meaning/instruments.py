"""Columns that look like an axis, but tell where in a section, or when, a sample was measured."""

import re
from collections.abc import Iterator

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.common.units import METRES_PER, YEARS_PER
from glosa_core.readers.meaning import calendars
from glosa_core.readers.meaning.behaviour import distinct, is_ordered, last_row, restarts, trend
from glosa_core.readers.tables.guesses import Guess, unless
from glosa_core.readers.tables.table import Column, Table

_ACROSS = 0.1  # of the length scanned; a track wanders across a core by far less
_MOST_POSITIONS = 12  # compared in pairs; an instrument writes a few
_SHORTEST_DEPOSIT = 0.25  # years; a snow pit holds more, and a scan takes less
_PLAIN_DATE = re.compile(r"|dates?|datum|fecha|time|date ?time|timestamp|age")
_OF_MEASURING = re.compile(r"\b(?:measur|analy[sz]|run\b|scan|acqui|logged|created|modified|test)")


def mark_lesser_positions(table: Table) -> None:
    """Beside a depth that runs on, one that starts over or runs across the core is a label."""
    depths = table.with_role("depth")[:_MOST_POSITIONS]
    for column in depths:
        others = (o for o in depths if o is not column and o.role == "depth" and not o.conflict)
        if any(_is_lesser(column, other) for other in others):
            column.role, column.conflict = "label", None


def _is_lesser(column: Column, other: Column) -> bool:
    both = np.isfinite(column.numbers + other.numbers)
    if last_row(column) != last_row(other) or column.name == other.name or not both.any():
        return False
    own, main = column.numbers[both], other.numbers[both]
    if not is_ordered(main) or (other.name.startswith("water") and column.claim.firm):
        return False
    if len(restarts(own)) > len(restarts(main)) and distinct(own) < distinct(main):
        return True
    if column.claim.firm:
        return not is_ordered(own) and not trend(own, main)
    units = column.depth_unit, other.depth_unit
    if units[0] and units[1]:
        own = own * METRES_PER[units[0]] / METRES_PER[units[1]]
    elif "position" not in column.name or "position" not in other.name:
        return False
    return bool(np.ptp(own) < _ACROSS * np.ptp(main))


def mark_times_of_measurement(table: Table) -> None:
    for column in table.with_role("age"):
        if not calendars.is_clock(column):
            if table.with_role("depth") and calendars.may_be_day_numbers(column):
                column.role = "age" if _is_long(column.numbers * YEARS_PER["day"]) else "label"
        elif not _dates_the_samples(table, column):
            if _may_open_a_record(table, column):
                column.conflict = "may date the values after it, or only their measurement"
            else:
                column.role = "label"
        elif _OF_MEASURING.search(column.name):
            column.conflict = "may be only the time of measurement"


def set_aside(table: Table, with_times: bool) -> Iterator[Guess]:
    """The columns that were passed over as the axis, for a core that is then read in depth."""
    for column in table.with_role("label"):
        if column.claim.role == "depth":
            rival = unless("depth", column.number, "it is")
            yield Guess("columns_assumed", f"{column} was not taken as the depth", rival)
        elif with_times and (calendars.is_clock(column) or calendars.may_be_day_numbers(column)):
            # A date of its own for each sample, over months, could be the series' own time.
            years = calendars.clock_years(column)
            is_series = calendars.is_clock(column) and _is_long(years) and is_ordered(years)
            is_series &= distinct(years) == np.isfinite(years).sum()
            yield Guess(
                "columns_assumed",
                f"{column} was taken as the time of measurement",
                unless("age", column.number, "it is the samples' own"),
                decides="time" if is_series and _PLAIN_DATE.fullmatch(column.name) else None,
            )


def _is_long(years: Floats) -> bool:
    known = years[np.isfinite(years)]
    return bool(known.size and np.ptp(known) > _SHORTEST_DEPOSIT)


def _dates_the_samples(table: Table, dates: Column) -> bool:
    """Whether dates are the samples' own, and not the days on which they were cut or measured."""
    years, is_whole = calendars.clock_years(dates), not calendars.parts_beside(table, dates)
    if distinct(years) < 2 and is_whole:
        return False
    ages = [c for c in table.with_role("age") if not calendars.is_clock(c)]
    if any(not calendars.same_years(age.numbers, years) for age in ages):
        return False
    depths = [c for c in table.with_role("depth") if is_ordered(c.numbers)]
    if not depths:
        return True
    # Deeper is older, and by more than a scan takes, whichever way the scanner ran.
    older = trend(np.abs(depths[0].numbers), years) < 0
    is_fine = 2 * distinct(years) > distinct(depths[0].numbers[np.isfinite(years)])
    return bool(older and _is_long(years) and is_fine and _PLAIN_DATE.fullmatch(dates.name))


def _may_open_a_record(table: Table, dates: Column) -> bool:
    """Whether the dates could be those of a second record, which stands beside the first."""
    places = [column.number for column in table.with_role("value")]
    if not places or not places[0] < dates.number < places[-1]:
        return False
    if not _PLAIN_DATE.fullmatch(dates.name) or not is_ordered(dates.numbers):
        return False
    depths = table.with_role("depth")
    return not depths or last_row(dates) != last_row(depths[0])
