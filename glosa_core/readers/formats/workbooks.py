"""Workbooks: xlsx, xls and OpenDocument."""

import json
import subprocess
import sys
from pathlib import Path

from glosa_core.errors import refusal
from glosa_core.readers.formats import budget
from glosa_core.readers.formats.decoding import tidy
from glosa_core.readers.layout.grid import codes_in, find_tables
from glosa_core.readers.layout.rows import COMMENT, Row
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.cells import first_ambiguous
from glosa_core.readers.tables.sites import sites_in
from glosa_core.readers.tables.table import Table
from glosa_core.schemas.files import Site

_SECONDS = 120  # far longer than a workbook within the limits takes
_MEMORY_BYTES = 2 * 2**30  # holds the most cells allowed, and stops a sheet that claims more


def read_workbook(data: bytes) -> list[Table]:
    tables = []
    notes: list[Row] = []
    for name, grid in _sheets(data):
        rows = []
        for number, values in enumerate(grid, start=1):
            cells = [_as_text(value) for value in values]
            comment = bool(cells) and COMMENT.match(cells[0]) is not None
            text = "\t".join(cells)
            if comment:
                cells[0] = COMMENT.sub("", cells[0], count=1).strip()
            rows.append(Row(number, text, cells, comment))
        found = find_tables(rows, None, sheet=name)
        for table in found:
            table.name = name if len(found) == 1 else f"{name}, {table.name}"
        tables += found
        notes += [] if found else rows  # a sheet of notes speaks for all
    codes, sites = codes_in(notes), sites_in([row.text for row in notes])
    for table in tables:
        table.missing_codes |= codes
        table.sites = table.sites if table.sites[""] != Site() else sites
    return tables


def _sheets(data: bytes) -> list[tuple[str, list[list[float | str]]]]:
    """Unpack in a process of its own: a damaged workbook can abort the parser's whole process."""
    script = Path(__file__).with_name("workbook_dump.py")
    bounds = (_MEMORY_BYTES, limits.MOST_CELLS, budget.MOST_LOOSE_CELLS, budget.CELLS_FOR_A_ROW)
    command = [sys.executable, "-P", str(script), *map(str, bounds)]
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS)
    except subprocess.TimeoutExpired:
        raise refusal(f"too large: the workbook did not open in {_SECONDS} s") from None
    if done.returncode:
        raise refusal(
            "the workbook cannot be opened: it is damaged, protected by a password, "
            "too large, or not a spreadsheet"
        )
    workbook = json.loads(done.stdout)
    limits.enforce(workbook["cells"], limits.MOST_CELLS, "cells")
    budget.enforce_loose_cells(workbook["filled"])
    limits.enforce(len(workbook["sheets"]), limits.MOST_TABLES, "sheets")
    return [(name, grid) for name, grid in workbook["sheets"]]


def _as_text(value: float | str) -> str:
    if isinstance(value, str):
        return tidy(value).strip().lstrip("'")
    text = repr(value).removesuffix(".0")
    # A true number must not look like the text 1.234, which could be a thousand and more.
    return text + "0" if text[-4:-3] == "." and first_ambiguous([text]) else text
