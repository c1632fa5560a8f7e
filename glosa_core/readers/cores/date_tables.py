"""A table of dates, whose columns are read as an age model's are: a position, an age, its error."""

import re
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.common.units import AgeUnit, parse_length_unit
from glosa_core.errors import InputError, refusal
from glosa_core.readers.cores.age_models import ages_with_errors
from glosa_core.readers.cores.depths import converted_depth
from glosa_core.readers.cores.screening import passed
from glosa_core.readers.meaning.ages import Axis, is_uncorrected, likeliest_ages, radiocarbon_in
from glosa_core.readers.meaning.choosing import candidates, preferring, single_column
from glosa_core.readers.meaning.long_tables import RowGroup, records_in
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.meaning.side_by_side import likeliest_depths
from glosa_core.readers.tables.guesses import Guess, OpenQuestion
from glosa_core.readers.tables.headings import is_calibrated, words
from glosa_core.readers.tables.table import LONGEST_HEADING, Column, Table, counted, listing
from glosa_core.schemas.base import Notice
from glosa_core.schemas.chronology import Stratigraphy
from glosa_core.schemas.files import Option, ReadChoices
from glosa_core.schemas.request import Core

_UPWARDS, _DOWNWARDS = re.compile(r"height|elevation"), re.compile(r"depth|mbsf|mcd")
_TOP, _BASE = re.compile(r"\b(?:top|upper|from)\b"), re.compile(r"\b(?:bot|base|lower|to\b)")
_KYR = AgeUnit("kyr")
_LOWEST = 5  # times as far as the core reaches; half the step from mm to cm
# What the choices of a reading are called when they are about a table of dates.
_CHOICES = {
    "age": "dates_age",
    "age_sigma": "dates_sigma",
    "age_unit": "dates_unit",
    "depth": "dates_depth",
    "decimal": "decimal",
    "date_order": "date_order",
}
_SETTING = re.compile(rf"\bset ({'|'.join(_CHOICES)}) to\b")


@dataclass(frozen=True)
class DateRows:
    """Each row's date, as a chronology takes it, and the rows of each record in the table."""

    by_row: dict[int, dict[str, Any]]
    records: list[RowGroup]
    notices: list[Notice]

    def of(self, core: Core) -> tuple[list[dict[str, Any]], list[Notice]]:
        """Those of the record whose label is in the core's name; failing that, all of them."""
        name = f" {words(core.name or '')} "
        own = [each for each in self.records if f" {words(each.name)} " in name]
        if len(self.records) < 2 or len(own) == 1:
            return [self.by_row[row] for row in (own or self.records)[0].rows], self.notices
        message = (
            f"the table has dates of {listing([each.name for each in self.records])}, and all "
            "were given to this core. To take only one's, give the core its name"
        )
        return [*self.by_row.values()], [
            *self.notices,
            Notice(code="groups_differ", message=message),
        ]


def dates_in(
    tables: list[Table], core: Core, is_height: bool, known: Stratigraphy, shared: ReadChoices
) -> DateRows:
    """The dates in kyr, and in the depth unit of `core`, which was read with `shared`."""
    asked = ReadChoices(
        age=known.dates_age,
        age_sigma=known.dates_sigma,
        depth=known.dates_depth,
        decimal=shared.decimal,
        date_order=shared.date_order,
        missing="none" if shared.missing == "none" else None,
    )
    try:
        log = ReadingLog(asked.model_copy(update={"age_unit": known.dates_unit}))
        dates = _read(tables, core, is_height, log)
        if any(notice.code == "age_unit_overridden" for notice in log.warnings):
            with suppress(OpenQuestion):  # one unit for several tables is for those that need it
                dates = _read(tables, core, is_height, ReadingLog(asked))
    except InputError as error:
        problems = (replace(p, field=_CHOICES.get(p.field or "", "dates")) for p in error.problems)
        raise InputError(*problems) from None
    return dates


def _read(tables: list[Table], core: Core, is_height: bool, log: ReadingLog) -> DateRows:
    table = _table(tables, log)
    age = _age_column(table, log)
    positions = _position_columns(table, is_height, log)
    ages = ages_with_errors(table, age, None if is_height else positions[0], True, log)
    if ages.age_unit is None:
        options = [Option(answer=unit, label=f"ages in {unit}") for unit in ("yr", "ka", "Ma")]
        raise OpenQuestion("age_unit", f"{age} states no unit; choose one of", options)
    factor, shift = ages.age_unit.conversion_to(_KYR)
    depth = np.mean([_in_unit_of(core, table, column, log) for column in positions], axis=0)
    rows = _dated_rows(table, age, depth + ages.positions, log)
    sigma = _sigma(table, ages, rows, log)
    texts = [column for column in table.columns if column.sample and not column.is_numeric]
    labels = max(texts, key=lambda column: len(set(column.sample))).cells if texts else None
    numbers = np.round([depth, ages.positions * factor + shift, sigma * abs(factor)], 9)
    by_row = {
        row: dict(zip(("depth", "age", "age_sigma"), numbers[:, row].tolist(), strict=True))
        | {"name": (labels[row].strip()[:LONGEST_HEADING] or None) if labels else None}
        for row in rows.tolist()
    }
    return DateRows(
        by_row,
        records_in(table, rows),
        [_about_dates(w) for w in log.warnings if w.code != "age_sigma_unused"],
    )


def _about_dates(notice: Notice) -> Notice:
    message = _SETTING.sub(lambda match: f"set {_CHOICES[match[1]]} to", notice.message)
    code = "date_errors_read" if notice.code == "age_sigma_assumed" else notice.code
    return notice.model_copy(update={"code": code, "message": f"in the dates, {message}"})


def _table(tables: list[Table], log: ReadingLog) -> Table:
    """Beside tables of samples, that of the dates has errors and few rows."""
    tables = preferring(tables, lambda table: candidates(table, log.asked.age, "age"))
    tables = preferring(tables, lambda table: candidates(table, log.asked.depth, "depth"))
    tables = preferring(tables, lambda table: table.with_role("uncertainty"))
    table = min(tables, key=lambda table: len(table.lines))
    if len(tables) > 1:
        log.guess(Guess("table_chosen", f"of several tables, {table} was read", decides="records"))
    log.guess(*table.guesses)
    return table


def _age_column(table: Table, log: ReadingLog) -> Column:
    wanted = log.asked.age
    found = candidates(table, wanted, "age")
    if wanted is None:
        # A few dates may be in no order, so their heading must be enough.
        found += [c for c in table.with_role("value") if c.claim.role == "age" and c.age_unit]
        if not found:
            headings = listing([column.heading or str(column.number) for column in table.columns])
            message = f"no column is headed as an age; choose one of {headings}"
            raise OpenQuestion("age", message)
        found = likeliest_ages(preferring(found, lambda column: is_calibrated(column.heading)))
        if all(radiocarbon_in(table, column, True) for column in found):
            found = found[:1]  # there is nothing to choose between
    age = single_column(table, found, "age", wanted)
    if wanted is None and (evidence := radiocarbon_in(table, age, True)):
        message = (
            f"{evidence}, and not calendar years. Calibrate them first, as with OxCal or CALIB. "
            f"If they are calibrated already, choose {age.number}"
        )
        raise OpenQuestion("age", message)
    if wanted is None and is_uncorrected(age):
        message = f"{age} holds uncorrected ages, and no corrected ones were found"
        log.guess(Guess("columns_assumed", message, decides="time"))
    return age


def _position_columns(table: Table, is_height: bool, log: ReadingLog) -> list[Column]:
    """One column, or the top and the base of each sample."""
    if (chosen := log.asked.depth) is not None:
        return [single_column(table, candidates(table, chosen, "depth"), "depth", chosen)]
    positions = [c for c in table.columns if "depth" in (c.role, c.claim.role)]
    wanted, other = (_UPWARDS, _DOWNWARDS) if is_height else (_DOWNWARDS, _UPWARDS)
    contrary = [column for column in positions if other.search(column.name)]
    usable = [column for column in positions if column not in contrary]
    if contrary and not usable:
        ours, theirs = ("height", "depth") if is_height else ("depth", "height")
        message = (
            f"the core is in {ours}, so the dates need a {ours}, but {contrary[0]} is a {theirs}"
        )
        raise OpenQuestion("depth", message)
    usable = preferring(usable, lambda column: column.role == "depth")
    usable = likeliest_depths(preferring(usable, lambda column: wanted.search(column.name)))
    names = [words(column.heading) for column in usable]
    if len(usable) == 2 and _TOP.search(names[0]) and _BASE.search(names[1]):
        log.guess(
            Guess("cells_converted", f"each stands midway between {usable[0]} and {usable[1]}")
        )
    else:
        usable = [single_column(table, usable, "depth", None)]
    if contrary and not is_height:
        message = (
            f"{usable[0]} placed them, and not {contrary[0]}. If the core's own positions are "
            "heights, say so, or it is dated upside down"
        )
        log.guess(Guess("dates_by_depth", message, decides="time"))
    return usable


def _in_unit_of(core: Core, table: Table, column: Column, log: ReadingLog) -> Floats:
    unit, depth = parse_length_unit(core.depth_unit or "m").scale, log.numbers(table, column)
    if column.depth_unit is None:
        reach = np.nanmax(np.abs(depth), initial=0) / np.abs(np.array(core.depth)).max()
        message = f"{column} states no unit, and was taken to be in {unit}, as the core is"
        fits = 1 / _LOWEST <= reach <= _LOWEST
        log.guess(Guess("depth_unit_assumed", message, decides=None if fits else "time"))
    return converted_depth(depth, column.depth_unit or unit, unit)


def _dated_rows(table: Table, age: Column, known: Floats, log: ReadingLog) -> Indices:
    if not np.isfinite(known).any():
        raise refusal("no row has both a position and an age")
    if lacking := np.flatnonzero(np.isnan(known)).tolist():
        message = f"left out {counted(len(lacking), 'row')} with no position or no age: "
        log.guess(Guess("rows_dropped", message + table.cite(lacking, age), decides="time"))
    return np.flatnonzero(passed(table, np.isfinite(known), log))


def _sigma(table: Table, ages: Axis, rows: Indices, log: ReadingLog) -> Floats:
    sigma = ages.sigma if ages.members is None else ages.members.std(axis=0, ddof=1)
    if sigma is None:
        message = "no column holds their errors, so they were taken as exact. If one does, set "
        log.guess(Guess("dates_exact", message + "age_sigma to it", decides="numbers"))
        return np.zeros(len(table.lines))
    if (blank := rows[np.isnan(sigma[rows])]).size:
        message = f"the date on {table.line_word} {table.lines[int(blank[0])]} has no error"
        raise refusal(message + ": give one, or 0 if it is exact", row=int(blank[0]) + 1)
    return sigma
