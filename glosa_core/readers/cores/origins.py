"""Where a table says that its ages came from, in the columns that a chronology's table ends in."""

import re
from typing import Any

import numpy as np

from glosa_core.common.arrays import Indices
from glosa_core.errors import refusal
from glosa_core.readers.tables.cells import is_missing, parse_numbers
from glosa_core.readers.tables.headings import ORIGIN
from glosa_core.readers.tables.packed import cells_at
from glosa_core.readers.tables.table import LONGEST_HEADING, Table
from glosa_core.schemas.request import MOST_COMPONENTS


def is_chronology(table: Table) -> bool:
    """Whether a chronology wrote the table, so that its values and errors need no choosing."""
    return set(ORIGIN) <= {column.name for column in table.columns}


def origin_of(table: Table, rows: Indices | None = None) -> dict[str, Any]:
    """A core's `tuned_to`, `aligned_to` and `is_floating`, from its rows or from all of them."""
    said: dict[str, list[str]] = {}
    for column in (column for column in table.columns if column.name in ORIGIN):
        cells = column.cells if rows is None else cells_at(column.cells, np.sort(rows).tolist())
        said[column.name] = [cell for cell in dict.fromkeys(cells) if not is_missing(cell)]
    origin: dict[str, Any] = {}
    if tuning := said.get("tuned to"):
        parts = re.split(r"[;\s]+|,\s", " ".join(tuning))
        periods = list(dict.fromkeys(parse_numbers(parts, "point").tolist()))
        if all(period > 0 for period in periods):
            if len(periods) > MOST_COMPONENTS:
                raise refusal(f"the column tuned_to holds over {MOST_COMPONENTS} periods")
            origin["tuned_to"] = periods
        else:  # such as LR04, which is a reference and not a period
            said.setdefault("aligned to", tuning)
    if references := said.get("aligned to"):
        origin["aligned_to"] = references[0][:LONGEST_HEADING]
    if any(
        cell.casefold() in ("true", "yes", "1", "wahr", "vrai") for cell in said.get("floating", ())
    ):
        origin["is_floating"] = True
    return origin
