"""Rows of text or of a sheet, made into tables with headings."""

import re
from bisect import bisect

from glosa_core.readers.layout.alignment import (
    close_up_tabs,
    has_extra_column,
    has_stranded_name,
    refuse_split_decimals,
    without_overlong_rows,
)
from glosa_core.readers.layout.blocks import Block, find_blocks, is_summary
from glosa_core.readers.layout.header_rows import find_header
from glosa_core.readers.layout.preamble import (
    describe_columns,
    describe_from_metadata,
    split_metadata,
    variables_in,
)
from glosa_core.readers.layout.rows import WHITESPACE, Row, padded_body, spaced_body
from glosa_core.readers.layout.titles import title_in
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.cells import is_word
from glosa_core.readers.tables.guesses import Guess
from glosa_core.readers.tables.headings import names_record
from glosa_core.readers.tables.missing_codes import declared_codes
from glosa_core.readers.tables.sites import sites_in
from glosa_core.readers.tables.spellings import holds_intervals
from glosa_core.readers.tables.table import LONGEST_HEADING, Column, Table

_HEADER_LINES = 6  # names, units and rules take no more lines than this
_DIGITS = re.compile(r"\d+(?:\.\d+)?")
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
        variables = variables_in(block.above)
        metadata, block.above = split_metadata(block.above)
        if table := _build(block, delimiter, sheet, len(blocks) == 1):
            table.missing_codes, table.sites = codes, sites
            describe_columns(table, notes, variables)
            describe_from_metadata(table, metadata)
            tables.append(table)
    return tables


def _notes(rows: list[Row]) -> list[str]:
    return [row.text[:_LONGEST_NOTE] for row in rows]


def codes_in(notes: list[Row]) -> frozenset[float]:
    """The no-data codes that these rows declare."""
    return declared_codes("\n".join(_notes(notes)))


def _build(block: Block, delimiter: str | None, sheet: str | None, is_alone: bool) -> Table | None:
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
    if sum(column.is_numeric or holds_intervals(column) for column in columns) < 2:
        return None
    named = {column.role for column in columns} & {"age", "depth"}
    if len(body.rows) < 3 - (len(named) if is_alone else bool(named)):
        return None
    lines = [row.line for row in body.rows]
    word = "row" if sheet else "line"
    table = Table(f"{word}s {lines[0]} to {lines[-1]}", columns, lines, word)
    table.decimal = "comma" if delimiter == ";" else None
    kept = set(lines)
    misaligned = [_cited(table, row) for row in block.rows if row.line not in kept]
    table.left_out("rows_misaligned", "whose cells do not fall into the columns", misaligned)
    table.titles = _titles(block, unused, delimiter == WHITESPACE)
    titled = dict(table.titles)
    text = [row for row in unused + block.skipped if row.line not in titled and not row.comment]
    lost = sum(not is_summary(row) and len(_DIGITS.findall(row.text)) > 1 for row in text)
    table.left_out("rows_skipped", "of text among the data", [_cited(table, r) for r in text], lost)
    if doubtful:
        message = "the rows have more cells than the header has names, so check that they line up"
        table.guesses.append(Guess("headings_doubtful", message, decides="numbers"))
    elif stranded:
        message = "the header has more places than the rows have cells, so check that they line up"
        table.guesses.append(Guess("headings_doubtful", message, decides="numbers"))
    if not names and any(re.search(r"depth|mbsf|mcd", row.text, re.IGNORECASE) for row in near):
        first = next((column for column in columns if column.is_numeric), columns[0])
        first.description = "perhaps a depth"  # so that it is asked about, and not taken for age
    return table


def _cited(table: Table, row: Row) -> str:
    return f"{table.line_word} {row.line} ({row.text.strip()[:40]!r})"


def _titles(block: Block, under_header: list[Row], spaced: bool) -> list[tuple[int, str]]:
    """The titles over the parts of a table. Without one over its first part, most are remarks."""
    lines = [row.line for row in block.rows]

    def found(rows: list[Row]) -> list[tuple[int, str]]:
        titles = []
        for row in rows:
            below = block.rows[min(bisect(lines, row.line), len(lines) - 1)].cells
            place = next(index for index, cell in enumerate(row.cells) if cell)
            is_a_label = place < len(below) and is_word(below[place])  # a row with no numbers
            if row.line < lines[-1] and not is_a_label and (title := title_in(row, spaced)):
                titles.append((row.line, title))
        return titles

    first, later = found(under_header)[-1:], found(block.skipped)
    if first or not later:
        return first + later
    kind = later[0][1].split()[0]
    first = [each for each in found(block.above[-3:]) if each[1].split()[0] == kind][-1:]
    return first + [each for each in later if first or names_record(each[1])]
