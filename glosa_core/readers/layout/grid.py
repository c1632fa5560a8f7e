"""Rows of text or of a sheet, made into tables with headings."""

import re

from glosa_core.readers.layout.alignment import (
    close_up_tabs,
    has_extra_column,
    has_stranded_name,
    refuse_split_decimals,
    without_overlong_rows,
)
from glosa_core.readers.layout.blocks import Block, find_blocks
from glosa_core.readers.layout.header_rows import find_header
from glosa_core.readers.layout.preamble import (
    describe_columns,
    describe_from_metadata,
    split_metadata,
)
from glosa_core.readers.layout.rows import WHITESPACE, Row, padded_body, spaced_body
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.missing_codes import declared_codes
from glosa_core.readers.tables.sites import sites_in
from glosa_core.readers.tables.table import LONGEST_HEADING, Column, Table, counted, listing
from glosa_core.schemas.base import Notice

_HEADER_LINES = 6  # names, units and rules take no more lines than this
_LONGEST_NOTE = 20_000  # characters; bounds the time that patterns spend on one line


def find_tables(rows: list[Row], delimiter: str | None, sheet: str | None = None) -> list[Table]:
    """The tables in rows that were cut at `delimiter`, or that are a sheet's own."""
    blocks = find_blocks([row for row in rows if any(row.cells)], delimiter == WHITESPACE)
    limits.enforce(len(blocks), 10 * limits.MOST_TABLES, "runs of numbers between text")
    tables = []
    last = max((row.line for block in blocks for row in block.rows[-1:]), default=0)
    codes = codes_in([row for row in rows if row.line > last]) if blocks else frozenset()
    sites = sites_in(_notes(blocks[0].above)) if blocks else {}
    for block in blocks:
        limits.enforce_grid(len(block.rows), max(len(row.cells) for row in block.rows))
        notes = _notes(block.above)
        codes |= codes_in(block.above)
        metadata, block.above = split_metadata(block.above)
        if table := _build(block, delimiter, sheet):
            table.missing_codes, table.sites = codes, sites
            describe_columns(table, notes)
            describe_from_metadata(table, metadata)
            tables.append(table)
    return tables


def _notes(rows: list[Row]) -> list[str]:
    return [row.text[:_LONGEST_NOTE] for row in rows]


def codes_in(notes: list[Row]) -> frozenset[float]:
    """The no-data codes that these rows declare."""
    return declared_codes("\n".join(_notes(notes)))


def _build(block: Block, delimiter: str | None, sheet: str | None) -> Table | None:
    near = [row for row in block.above[-_HEADER_LINES:] if len(row.text) <= _LONGEST_NOTE]
    if delimiter == WHITESPACE:
        body = spaced_body(block.rows, near[-3:])
    else:
        body = padded_body(block.rows, delimiter)
        if delimiter == "\t":
            body = close_up_tabs(body, near)
    names, unused = find_header(body, near)
    doubtful = False
    stranded = names is not None and (body.headings_moved or has_stranded_name(body, names))
    if body.delimiter not in (None, WHITESPACE):
        doubtful = names is not None and has_extra_column(body, names)
        if doubtful and delimiter == ",":
            refuse_split_decimals(body)
        body = without_overlong_rows(body, names)
    if doubtful and names and names[0] and not any(cells[0] for cells in body.cells):
        names = None  # the rows are indented, or the first column is empty: ask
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
    if doubtful:
        message = "the rows have more cells than the header has names, so check that they line up"
        table.notices.append(Notice(code="headings_doubtful", message=message))
    elif stranded:
        message = "the header has more places than the rows have cells, so check that they line up"
        table.notices.append(Notice(code="headings_doubtful", message=message))
    if not names and any(re.search(r"depth|mbsf|mcd", row.text, re.IGNORECASE) for row in near):
        first = next(column for column in columns if column.is_numeric)
        first.description = "perhaps a depth"  # so that it is asked about, and not taken for age
    return table


def _report(table: Table, code: str, why: str, rows: list[Row]) -> None:
    if rows:
        cited = [f"{table.line_word} {row.line} ({row.text.strip()[:40]!r})" for row in rows[:8]]
        message = f"left out {counted(len(rows), table.line_word)} {why}: "
        table.notices.append(Notice(code=code, message=message + listing(cited, len(rows))))
