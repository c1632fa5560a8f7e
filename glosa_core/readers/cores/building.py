"""From a file's tables to its cores."""

from collections.abc import Iterator

import numpy as np

from glosa_core.common.arrays import Indices
from glosa_core.errors import refusal
from glosa_core.readers.cores.age_models import (
    AgeModel,
    ages_from_model,
    ages_with_errors,
    choose_model,
)
from glosa_core.readers.cores.columns import Columns, choose_columns
from glosa_core.readers.cores.depths import read_depths
from glosa_core.readers.cores.ensembles import ensemble_at
from glosa_core.readers.cores.errors import filled_sigma, read_sigma
from glosa_core.readers.cores.origins import is_chronology, origin_of
from glosa_core.readers.cores.screening import (
    usable_cores,
    valid_rows,
    warn_of_outliers,
    without_codes,
)
from glosa_core.readers.meaning.ages import Axis
from glosa_core.readers.meaning.choosing import (
    Selector,
    candidates,
    choose_column,
    choose_table,
    selectors,
)
from glosa_core.readers.meaning.error_columns import is_percentage
from glosa_core.readers.meaning.long_tables import split_cores
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.meaning.side_by_side import blocks_of
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.guesses import Guess
from glosa_core.readers.tables.sites import site_of
from glosa_core.readers.tables.table import LONGEST_HEADING, Table
from glosa_core.schemas.files import ColumnRole, ReadChoices
from glosa_core.schemas.request import Core

_EXCLUSIVE = (("age_sigma", "age_sigma_value"), ("value_sigma", "value_sigma_value"))
_NEEDING_AGES = ("age", "age_unit", "age_sigma", "age_sigma_value")


def build_cores(tables: list[Table], models: list[Table], name: str, log: ReadingLog) -> list[Core]:
    asked = log.asked
    _check_choices(asked, bool(models))
    values = selectors(tables, asked.value)
    role: ColumnRole = "depth" if models or asked.axis == "depth" else "age"
    needs: list[tuple[Selector, ColumnRole]] = [(getattr(asked, role), role), (values[0], "value")]
    table = choose_table(tables, asked.table, "table", needs)
    log.inferred["table"] = table.number
    log.guess(*table.guesses)
    if len(tables) > 1 and asked.table is None:
        has_rivals = any(other is not table and not other.secondary for other in tables)
        message = f"of {len(tables)} tables, {table} was read"
        log.guess(Guess("table_chosen", message, decides="records" if has_rivals else None))
    if asked.value == "all" and not any(column.name == "all" for column in table.columns):
        axis_choices = filter(None, (asked.depth, None if models else asked.age))
        taken = [column for each in axis_choices for column in candidates(table, each, role)[:1]]
        values = [c.number for c in table.with_role("value") if c not in taken] or [None]
    if values == [None] and is_chronology(table) and candidates(table, "value", "value"):
        values = ["value"]
    errors = selectors([table], asked.value_sigma) if asked.value_sigma else [None] * len(values)
    if len(errors) != len(values):
        message = f"give one column of errors for each column of values, {len(values)} in all"
        raise refusal(message, field="value_sigma")

    blocks, common = blocks_of(table), dict(log.inferred)
    cores: list[Core] = []
    inferences = []
    for value, error in zip(values, errors, strict=True):
        log.inferred = dict(common)
        columns = choose_columns(table, blocks, value, bool(models), log)
        suffix = str(columns.value.proxy or columns.value) if len(values) > 1 else ""
        axis = _axis(table, columns, models, log)
        cores += _cores(table, columns, axis, error, (name, suffix), log)
        limits.enforce(len(cores), limits.MOST_CORES, "cores")
        limits.enforce(
            sum(len(c.positions) * (1 + len(c.age_ensemble or ())) for c in cores),
            limits.MOST_CELLS,
            "numbers",
        )
        inferences.append(log.inferred)
    # What differs from one value column to the next is left to be inferred again.
    log.inferred = {k: v for k, v in log.inferred.items() if all(i.get(k) == v for i in inferences)}
    return usable_cores(cores, log)


def _check_choices(asked: ReadChoices, modelled: bool) -> None:
    for column, constant in _EXCLUSIVE:
        if getattr(asked, column) is not None and getattr(asked, constant) is not None:
            raise refusal("give either a column of errors or one number, not both", field=constant)
    if asked.axis == "depth":
        for_ages = [choice for choice in _NEEDING_AGES if getattr(asked, choice) is not None]
        if for_ages or modelled:
            field = for_ages[0] if for_ages else "age_model"
            raise refusal("this is for ages, and the core is to be read in depth", field=field)


def _axis(table: Table, columns: Columns, models: list[Table], log: ReadingLog) -> Axis:
    if models:
        return ages_from_model(table, columns.axis, choose_model(models, columns.axis, log), log)
    if columns.age is None:
        return read_depths(table, columns.axis, log)
    if columns.tie_depth is not None:
        model = AgeModel(table, columns.tie_depth, columns.age)
        return ages_from_model(table, columns.axis, model, log)
    if columns.age.role == "depth" and log.asked.age_unit is None:
        log.inferred["depth_unit"] = log.asked.depth_unit or columns.age.depth_unit
    if columns.age.role == "depth":
        message = f"{columns.age} is a depth, read as the age as chosen: periods will be lengths"
        log.warn("depth_as_age", message)
    return ages_with_errors(table, columns.age, columns.depth, is_chronology(table), log)


def _cores(
    table: Table,
    columns: Columns,
    axis: Axis,
    error: Selector,
    naming: tuple[str, str],
    log: ReadingLog,
) -> Iterator[Core]:
    """The cores of one value column. `naming` is the file's name, and a suffix to each core's."""
    asked, at = log.asked, axis.positions
    value, value_sigma = log.numbers(table, columns.value), None
    if error is None and asked.value_sigma_value is None and is_chronology(table):
        own = f"{columns.value.name} se"
        error = next((column.number for column in table.columns if column.name == own), None)
    if error is not None:
        column = choose_column(table, error, "value_sigma", "uncertainty")
        log.record("value_sigma", table, column)
        value_sigma = read_sigma(table, column, "value_sigma", log)
        if is_percentage(column) and "%" not in (columns.value.unit or "%"):
            log.warn("sigma_rescaled", f"{column} was taken as per cent of each value")
            value_sigma *= np.abs(value) / 100
    valid = valid_rows(table, columns, at, value, log)
    has_errors = (
        axis.sigma is not None or axis.members is not None or asked.age_sigma_value is not None
    )
    by_depth = table.ensembles and asked.ensemble and not has_errors and columns.axis is columns.age
    for group in split_cores(table, valid, at, value, log):
        rows = without_codes(table, columns.value, group, value, log)
        # Rows with no value still show whether an age is in sequence.
        dated = rows if group.labels else np.flatnonzero(np.isfinite(at))
        warn_of_outliers(table, columns, dated, rows, at, value, log)
        members = None if axis.members is None else axis.members[:, rows]
        members = ensemble_at(table, rows, axis, log) if by_depth else members
        name = f"{asked.name or ''} {group.name}".strip() or naming[0]
        name = f"{name} {naming[1]}".strip()[:LONGEST_HEADING]
        log.sites[name] = site_of(table.sites, group.labels)
        positions = at[rows].tolist()
        yield Core(
            name=name,
            age=None if axis.depth_unit else positions,
            age_unit=str(axis.age_unit) if axis.age_unit else None,
            depth=positions if axis.depth_unit else None,
            depth_unit=axis.depth_unit,
            value=value[rows].tolist(),
            value_name=(group.variable or columns.value.proxy or "")[:LONGEST_HEADING] or None,
            value_unit=columns.value.unit or _unit_in_rows(table, rows),
            value_sigma=filled_sigma(value_sigma, rows, at, "value_sigma", log),
            age_sigma=filled_sigma(axis.sigma, rows, at, "age_sigma", log),
            age_ensemble=None if members is None else members.tolist(),
            **(
                axis.origin
                if axis.depth_unit or columns.axis is not columns.age
                else origin_of(table, rows)
            ),
        )


def _unit_in_rows(table: Table, rows: Indices) -> str | None:
    """A long table may give each row's unit in a column."""
    for column in table.with_role("label"):
        if column.name in ("unit", "units"):
            names, codes = column.labels
            if len(found := np.unique(codes[rows])) == 1 and found[0]:
                return names[int(found[0])][:LONGEST_HEADING]
    return None
