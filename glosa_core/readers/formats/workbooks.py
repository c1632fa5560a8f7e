"""Workbooks (xlsx, xls and OpenDocument), and MATLAB files, whose arrays are read as sheets."""

import json
import os
import re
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

Sheets = list[tuple[str, list[list[float | str]]]]


def read_workbook(data: bytes) -> list[Table]:
    fault = "damaged, protected by a password, too large, or not a spreadsheet"
    tables = _tables(_sheets(data, "workbook", f"the workbook cannot be opened: it is {fault}"))
    for table in tables:  # in LiPD's template, these hold the dates
        table.secondary = re.match(r"chron\d+(?:measurement|model)", table.name) is not None
    return tables


def read_matlab(data: bytes) -> list[Table]:
    remedy = "In MATLAB, export it as CSV with writematrix or writetable"
    sheets = _sheets(data, "matlab", f"the MATLAB file is damaged or too large. {remedy}")
    if tables := _tables(sheets):
        return tables
    raise refusal(f"the MATLAB file holds no plain matrix, nor vectors of one length. {remedy}")


def _tables(sheets: Sheets) -> list[Table]:
    tables = []
    notes: list[Row] = []
    for name, grid in sheets:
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


def _sheets(data: bytes, kind: str, failure: str) -> Sheets:
    """Unpack in a process of its own: a damaged file can abort the parser's whole process."""
    script = Path(__file__).with_name("workbook_dump.py")
    bounds = (_MEMORY_BYTES, limits.MOST_CELLS, budget.MOST_LOOSE_CELLS, budget.CELLS_FOR_A_ROW)
    command = [sys.executable, "-P", str(script), kind, *map(str, bounds)]
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread would reserve memory
    try:
        done = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS, env=env)
    except subprocess.TimeoutExpired:
        raise refusal(f"too large: the file did not open in {_SECONDS} s") from None
    if done.returncode:
        raise refusal(failure)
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
