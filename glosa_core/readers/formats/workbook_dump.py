"""A script: a workbook or MATLAB file on standard input, its sheets as JSON on standard output."""

import contextlib
import io
import json
import re
import sys
import zipfile
from collections.abc import Callable, Iterator
from datetime import datetime, time, timedelta
from functools import partial
from typing import Any

Rows = list[list[Any]]
Sheet = tuple[str, int, Callable[[], Rows]]
"""Its name, its number of cells, and how to get them once that number is allowed."""


def main(kind: str, memory_bytes: int, most_cells: int, most_filled: int, for_a_row: int) -> None:
    # Loaded before memory is limited, since numerical libraries reserve much that they never use.
    __import__("scipy.io" if kind == "matlab" else "python_calamine")
    with contextlib.suppress(ImportError, ValueError, OSError):  # not every system has these
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (memory_bytes, memory_bytes))
    read = _matlab_sheets if kind == "matlab" else _workbook_sheets
    sheets, cells, filled = [], 0, 0
    for name, size, load in read(sys.stdin.buffer.read()):
        cells += size
        if cells > most_cells:
            break
        rows = load()
        filled += sum(len(row) - row.count("") + for_a_row for row in rows)
        if filled > most_filled:
            break
        sheets.append((name, [[v if type(v) in (int, float) else str(v) for v in r] for r in rows]))
    sys.stdout.write(json.dumps({"cells": cells, "filled": filled, "sheets": sheets}))


def _workbook_sheets(data: bytes) -> Iterator[Sheet]:
    from python_calamine import CalamineWorkbook

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    for name in workbook.sheet_names:
        sheet = workbook.get_sheet_by_name(name)
        last_row, last_column = sheet.end or (0, 0)
        yield name, (last_row + 1) * (last_column + 1), partial(_rows, sheet, data)


def _rows(sheet: Any, data: bytes) -> Rows:
    """Dates before 1900 are negative day numbers, of which calamine keeps only the time of day."""
    from python_calamine import CalamineWorkbook

    rows: Rows = sheet.to_python(skip_empty_area=False)
    if not data.startswith(b"PK") or not any(type(v) is time for row in rows for v in row):
        return rows
    # Without its styles, a workbook's dates are plain numbers.
    source, bare = zipfile.ZipFile(io.BytesIO(data)), io.BytesIO()
    if "xl/workbook.xml" not in source.namelist():
        return rows
    with zipfile.ZipFile(bare, "w") as copy:
        for name in set(source.namelist()) - {"xl/styles.xml"}:
            copy.writestr(name, source.read(name))
    from_1904 = re.search(rb'date1904="(?:1|true)"', source.read("xl/workbook.xml"))
    origin = datetime(1904, 1, 1) if from_1904 else datetime(1899, 12, 30)
    bare.seek(0)
    plain = CalamineWorkbook.from_filelike(bare).get_sheet_by_name(sheet.name)
    for row, numbers in zip(rows, plain.to_python(skip_empty_area=False), strict=False):
        for place, (cell, days) in enumerate(zip(row, numbers, strict=False)):
            if type(cell) is time and isinstance(days, int | float) and -690_000 < days < 0:
                row[place] = origin + timedelta(seconds=round(days * 86_400))
    return rows


def _matlab_sheets(data: bytes) -> Iterator[Sheet]:
    """A sheet for each matrix, and one for each set of vectors that are equally long."""
    import numpy as np
    from scipy.io import loadmat

    vectors: dict[int, dict[str, Any]] = {}
    for name, array in _arrays(loadmat(io.BytesIO(data), simplify_cells=True)):
        if array.ndim == 1:
            vectors.setdefault(len(array), {})[name] = array
        elif array.ndim == 2:
            yield name, array.size, (array if len(array) >= array.shape[1] else array.T).tolist
    for length, named in vectors.items():

        def rows(named: dict[str, Any] = named) -> Rows:
            return [list(named), *np.column_stack(list(named.values())).tolist()]

        yield f"vectors of {length}", length * len(named), rows


def _arrays(variables: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in variables.items():
        if isinstance(value, dict):  # a struct
            yield from _arrays(value, f"{prefix}{name}.")
        elif type(value).__name__ == "ndarray" and value.dtype.kind in "fiu" and name[0] != "_":
            yield prefix + name, value


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
