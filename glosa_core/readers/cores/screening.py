"""Which rows and cores can be used, and which deserve a second look."""

import re

import numpy as np

from glosa_core.common.arrays import Floats, Indices, Mask
from glosa_core.common.outliers import stray_ages, stray_values
from glosa_core.readers.cores.columns import Columns
from glosa_core.readers.meaning.long_tables import RowGroup
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.tables.cells import is_missing
from glosa_core.readers.tables.guesses import Guess, OpenQuestion, Rivals, unless
from glosa_core.readers.tables.headings import can_be_zero
from glosa_core.readers.tables.missing_codes import padding, repeated_codes
from glosa_core.readers.tables.packed import cells_at
from glosa_core.readers.tables.table import Column, Table, counted, listing
from glosa_core.schemas.files import Option
from glosa_core.schemas.request import Core

FEWEST_SAMPLES = 8  # the fewest distinct ages that an analysis accepts
_SELDOM_UNDATED = 0.1  # of the rows; sound records often run on a little below their last age
_YES, _NO = {"1", "true", "yes", "y", "t", "valid", "ok"}, {"0", "false", "no", "n", "f", "invalid"}
# The headings of a column that passes or fails each row, and its marks for failing.
_FLAGS = (
    (re.compile(r"(?:is |data )?valid(?:ity)?(?: flag)?|(?:date )?used?|included?|accepted"), _NO),
    (re.compile(r"(?:is )?(?:invalid|outlier|reject(?:ed)?|excluded?)"), _YES),
)


def valid_rows(
    table: Table, columns: Columns, at: Floats, value: Floats, log: ReadingLog
) -> Indices:
    axis, column = columns.axis, columns.value
    valid = np.isfinite(at) & np.isfinite(value)
    if not valid.any():
        raise OpenQuestion("value", f"no row has a number in both {axis} and {column}")
    # Rows that are blank in both belong to a longer block beside this one.
    has_one = np.isfinite(at) | np.isfinite(value)
    neither = np.flatnonzero(~has_one).tolist()
    pairs = zip(cells_at(axis.cells, neither), cells_at(column.cells, neither), strict=True)
    has_one[neither] = list(map(any, pairs))
    if (dropped := np.flatnonzero(has_one & ~valid)).size:
        what = "depth" if "age" not in log.inferred else "age"
        message = f"left out {counted(len(dropped), 'row')} with no {what} or no value"
        message += f", from {table.line_word} {table.lines[int(dropped[0])]}"
        # A blank value is no loss, and a cell that could not be read or dated has been reported.
        unplaced = np.flatnonzero(np.isfinite(value) & ~valid).tolist()
        lost = sum(map(is_missing, cells_at(axis.cells, unplaced)))
        lost = lost if lost > _SELDOM_UNDATED * len(at) else 0
        log.guess(Guess("rows_dropped", message, lost=lost, rows=len(at)))
    return np.flatnonzero(valid if _failing_marks(column) else passed(table, valid, log))


def _failing_marks(column: Column) -> set[str]:
    return next((marks for name, marks in _FLAGS if name.fullmatch(column.name)), set())


def passed(table: Table, rows: Mask, log: ReadingLog) -> Mask:
    """The rows less those that the file itself marks as bad, as a scanner's validity does."""
    for column in table.columns:
        if not (failing := _failing_marks(column)):
            continue
        marks = {cell: re.sub(r"[.,]0+$", "", cell.casefold()) for cell in set(column.cells)}
        if not {mark for mark in marks.values() if not is_missing(mark)} <= _YES | _NO:
            continue
        failed = rows & np.array([marks[cell] in failing for cell in column.cells])
        if not failed.any():
            continue
        count, cited = int(failed.sum()), table.cite(np.flatnonzero(failed).tolist(), column)
        found = f"{column} marks {counted(count, 'row')} as not valid"
        if count == rows.sum() or (log.asked.missing or "").strip().casefold() == "none":
            log.guess(Guess("rows_invalid", f"{found}, kept: {cited}", decides="numbers"))
            continue
        rival = unless("missing", "none", "they are to be kept")
        message = f"{found}, left out: {cited}"
        log.guess(Guess("rows_invalid", message, rival, lost=count, rows=int(rows.sum())))
        rows = rows & ~failed
    return rows


def without_codes(
    table: Table, column: Column, group: RowGroup, value: Floats, log: ReadingLog
) -> Indices:
    """One core's rows, less those whose value is a recurring number that cannot be real."""
    rows = group.rows
    if not log.guesses_codes:
        return rows
    sure, possible = repeated_codes(value[rows])
    padded = padding(value[rows[~np.isin(value[rows], sure)]])
    possible += [] if padded is None or padded in possible else [padded]
    said = " ".join([*column.statements, group.variable or ""])
    is_amount = can_be_zero(said) if 0 in sure + possible else False
    if is_amount is not False and (value[rows[~np.isin(value[rows], sure)]] < 0).any():
        is_amount = False
    if is_amount:  # zeros are data, and are doubted only if they stand far from all the rest
        is_doubted = 0 in sure and "abund" not in said.lower()
        possible = [code for code in possible if code] + [0.0] * is_doubted
        sure = [code for code in sure if code]
    is_zero = (value[rows] == 0) & (0 in sure) & (is_amount is None)
    is_code = np.isin(value[rows], sure)
    log.report_codes(table, column, rows[is_code & ~is_zero].tolist(), possible, rows=len(rows))
    if is_zero.any():
        real = Option(answer=log.codes_with(), label="the zeros are real")
        code = Option(answer=log.codes_with(0), label="0 means no data")
        rivals = Rivals("missing", [real], code)
        log.report_codes(table, column, rows[is_zero].tolist(), [], rivals, len(rows))
    return rows[~is_code]


def warn_of_outliers(
    table: Table,
    columns: Columns,
    dated: Indices,
    rows: Indices,
    at: Floats,
    value: Floats,
    log: ReadingLog,
) -> None:
    for code, where, outliers, fault in (
        (
            "outlying_age",
            columns.axis,
            dated[stray_ages(at[dated])],
            "out of line with the rows around",
        ),
        (
            "outlying_value",
            columns.value,
            rows[stray_values(at[rows], value[rows])],
            "far from neighbours",
        ),
    ):
        if outliers.size:
            cited = table.cite(outliers.tolist(), where)
            log.warn(code, f"{where}: kept, but {fault}, so check for a mistake: {cited}")


def usable_cores(cores: list[Core], log: ReadingLog) -> list[Core]:
    """Of several cores, those that can be analysed. If none can, the analysis will say why."""
    faults = [_fault(core) for core in cores] if len(cores) > 1 else [None]
    if all(faults) or not any(faults):
        return cores
    skipped = [f"{core.name} ({fault})" for core, fault in zip(cores, faults, strict=True) if fault]
    message = f"left out {counted(len(skipped), 'core')} that cannot be analysed: "
    log.guess(Guess("cores_skipped", message + listing(skipped), decides="records"))
    return [core for core, fault in zip(cores, faults, strict=True) if not fault]


def _fault(core: Core) -> str | None:
    if (samples := len(np.unique(np.array(core.positions)))) < FEWEST_SAMPLES:
        return f"only {counted(samples, core.axis)}"
    return "constant" if not np.ptp(np.array(core.value)) else None
