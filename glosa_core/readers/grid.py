"""Rows of text or of a sheet, made into tables with headings."""

import re
from collections import Counter

from glosa_core.errors import refusal
from glosa_core.readers import headings, limits
from glosa_core.readers.blocks import Block, find_blocks
from glosa_core.readers.cells import is_missing, is_number, is_word
from glosa_core.readers.layouts import WHITESPACE, Body, Row, padded_body, spaced_body
from glosa_core.readers.missing_codes import declared_codes
from glosa_core.readers.preamble import describe_columns
from glosa_core.readers.tables import LONGEST_HEADING, Column, Table, counted, listing
from glosa_core.schemas.base import Notice

_HEADER_REACH = 6
_LONGEST_NOTE = 20_000


def find_tables(rows: list[Row], delimiter: str | None, sheet: str | None = None) -> list[Table]:
    """The tables in rows that were cut at `delimiter`, or that are a sheet's own."""
    blocks = find_blocks([row for row in rows if any(row.cells)], delimiter == WHITESPACE)
    limits.enforce(len(blocks), 10 * limits.MOST_TABLES, "runs of numbers between text")
    tables = []
    codes: frozenset[float] = frozenset()
    for block in blocks:
        limits.enforce_grid(len(block.rows), max(len(row.cells) for row in block.rows))
        notes = [row.text[:_LONGEST_NOTE] for row in block.above]
        codes |= declared_codes("\n".join(notes))
        if table := _build(block, delimiter, sheet):
            table.missing_codes = codes
            describe_columns(table, notes)
            tables.append(table)
    return tables


def _build(block: Block, delimiter: str | None, sheet: str | None) -> Table | None:
    near = [row for row in block.above[-_HEADER_REACH:] if len(row.text) <= _LONGEST_NOTE]
    if delimiter == WHITESPACE:
        body = spaced_body(block.rows, near[-3:])
    else:
        body = padded_body(block.rows, delimiter)
        if delimiter == "\t":
            body = _close_up_tabs(body, near)
    names, unused = _header(body, near)
    if delimiter == ",":
        body = _without_overlong_rows(body, names)
    columns = [
        Column(index + 1, " ".join(name.split())[:LONGEST_HEADING], cells)
        for index, (name, cells) in enumerate(
            zip(names or [""] * body.width, zip(*body.cells, strict=True), strict=False)
        )
    ]
    if sum(column.is_numeric for column in columns) < 2:
        return None
    named = any(column.role in ("age", "depth") for column in columns)
    if len(body.rows) < (2 if named else 3):
        return None
    lines = [row.line for row in body.rows]
    word = "row" if sheet else "line"
    table = Table(f"{word}s {lines[0]} to {lines[-1]}", columns, lines, word)
    table.decimal = "comma" if delimiter == ";" else None
    kept = set(lines)
    _report(
        table,
        "rows_misaligned",
        "whose cells do not fall into the columns",
        [row for row in block.rows if row.line not in kept],
    )
    _report(table, "rows_skipped", "of text among the data", unused + block.skipped)
    if not names and near and re.search(r"depth|mbsf|mcd", near[-1].text, re.IGNORECASE):
        columns[0].description = "depth?"  # so that it is asked about, and not taken for age
    return table


def _report(table: Table, code: str, why: str, rows: list[Row]) -> None:
    if rows:
        cited = [f"{table.line_word} {row.line} ({row.text.strip()[:40]!r})" for row in rows[:8]]
        message = f"left out {counted(len(rows), table.line_word)} {why}: "
        table.notices.append(Notice(code=code, message=message + listing(cited, len(rows))))


def _close_up_tabs(body: Body, near: list[Row]) -> Body:
    """Undo tabs that were repeated to line columns up, where no cell can be a real blank."""
    sizes = {len(cells) - cells.count("") for cells in body.cells}
    if len(sizes) > 1 or sizes == {body.width}:
        return body
    size = sizes.pop()
    header = next((row for row in reversed(near) if sum(map(bool, row.cells)) > 1), None)
    if header is None or sum(map(bool, header.cells)) != size:
        return body
    return Body(body.rows, [list(filter(None, cells)) for cells in body.cells], WHITESPACE)


def _header(body: Body, near: list[Row]) -> tuple[list[str] | None, list[Row]]:
    """Each column's heading, and the rows under the header that are neither header nor data."""
    sample = body.cells[:: len(body.cells) // 200 + 1]
    numeric = [i for i in range(body.width) if any(is_number(cells[i]) for cells in sample)]
    cuts = [body.cut_heading(row) for row in near]
    ranks = [
        (_rank(cut, numeric, row.comment), index)
        for index, (row, cut) in enumerate(zip(near, cuts, strict=True))
        if cut is not None
    ]
    rank, index = max(ranks, default=(0, 0))
    names = cuts[index] if rank else None
    if names is None:
        return None, []
    names = _allow_for_row_names(body, near[index], names)
    unused = []
    for row, cut in zip(near[index + 1 :], cuts[index + 1 :], strict=True):
        if not any(map(str.isalnum, row.text)) or (row.comment and not near[index].comment):
            continue
        if any(map(is_number, row.cells)) and not any(map(headings.is_unit, cut or [])):
            unused.append(row)
        elif cut is not None:
            names = [
                _qualified(*pair) for pair in zip(names, cut + [""] * len(names), strict=False)
            ]
    return names, unused


def _rank(names: list[str], numeric: list[int], comment: bool) -> int:
    """How much a line looks like the row of names; 0 if it cannot be."""
    over_numbers = [names[i][:LONGEST_HEADING] for i in numeric if names[i]]
    if len(over_numbers) < 2 or not any(map(is_word, over_numbers)):
        return 0
    if any(re.search(r"(?i)^col(umn)? ?\d+ ?[-:=]|:$", name) for name in over_numbers):
        return 0
    has_axis = any(headings.role_of(name) in ("age", "depth") for name in over_numbers)
    complete = len(over_numbers) >= len(numeric) - 1
    if not has_axis and (comment or not complete or is_number(over_numbers[-1])):
        return 0
    if 2 * sum(map(headings.is_unit, over_numbers)) > len(over_numbers) or (
        any(map(headings.is_unit, over_numbers))
        and not any(
            headings.role_of(name) in ("age", "depth") and not headings.is_unit(name)
            for name in over_numbers
        )
    ):
        return 2 if has_axis else 1
    if not has_axis:
        return 1
    # A title over the table has an axis word too, but is wordier than a name.
    terse = all(len(headings.bare_name(name).split()) <= 6 for name in over_numbers)
    return 3 + complete + terse if not comment else 2


def _qualified(name: str, below: str) -> str:
    if is_missing(below):
        return name
    return f"{name} {below}" if not name or below[0] in "([" else f"{name} ({below})"


def _allow_for_row_names(body: Body, row: Row, names: list[str]) -> list[str]:
    """R writes no heading over its row numbers, which would shift every name one to the left."""
    one_more = all(len(data.cells) == len(row.cells) + 1 for data in body.rows)
    if not one_more or len(row.cells) != body.width - 1 or not all(row.cells):
        return names
    first = [cells[0] for cells in body.cells[:50]]
    quoted = body.rows[0].text.startswith('"') and not body.rows[0].text.endswith('"')
    if quoted or first == [str(n + 1) for n in range(len(first))]:
        return ["row", *row.cells]
    return names


def _without_overlong_rows(body: Body, names: list[str] | None) -> Body:
    """Leave out rows in which a stray comma has pushed a number past the last column."""
    usual = Counter(len(row.cells) for row in body.rows).most_common(1)[0][0]
    width = max(i + 1 for i, name in enumerate(names) if name) if names else usual
    overlong = [any(map(is_number, cells[width:])) for cells in body.cells]
    if not any(overlong):
        return body
    if names and 2 * sum(overlong) > len(overlong):
        row = body.rows[overlong.index(True)]
        if len(row.cells) == usual and all(re.search(r"\.", c) for c in row.cells[width - 1 :]):
            return body
        raise refusal(
            f"line {row.line} ({row.text[:40]!r}) has more cells than the header has names. "
            "Name every column; if commas are also decimal marks, save with semicolons or tabs"
        )
    # Where the header has that many cells too, they are a spreadsheet's side notes.
    kept = [i for i, row in enumerate(body.rows) if not overlong[i] or len(row.cells) <= usual]
    return Body([body.rows[i] for i in kept], [body.cells[i] for i in kept], body.delimiter)
