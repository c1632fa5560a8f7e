"""Finding which table and columns are meant, and asking where the file does not say."""

import csv
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeVar

from glosa_core.readers.tables.guesses import OpenQuestion
from glosa_core.readers.tables.headings import bare_name, words
from glosa_core.readers.tables.table import Column, Table, listing
from glosa_core.schemas.files import ColumnRole, Option

Selector = int | str | None
_Item = TypeVar("_Item", Column, Table)
_NO_MATCH = 99  # farther than any way in which a name can match


def column_options(columns: Sequence[Column]) -> list[Option]:
    """Columns that share a heading, or have none, are told apart by how they begin."""
    names = Counter(column.heading or column.description for column in columns)
    options = []
    for column in columns:
        name = column.heading or column.description
        start = f"starts {next(iter(column.sample), '')[:20]!r}"
        label = start if not name else name if names[name] == 1 else f"{name}, which {start}"
        options.append(Option(answer=column.number, label=label))
    return options


def _normalised(text: str) -> str:
    return words(text).replace(" ", "")


def _distance(wanted: int | str, number: int, name: str, unit: str = "") -> int:
    """How loosely a choice fits a name: 0 is exact."""
    if isinstance(wanted, int):
        return 0 if wanted == number else _NO_MATCH
    asked, whole, bare = _normalised(wanted), _normalised(name), _normalised(bare_name(name))
    if asked.removeprefix("column").removeprefix("col") == str(number):
        return 0 if wanted.strip() == name else 1
    if not asked or not whole:
        return 0 if wanted == name else _NO_MATCH
    fits = (
        wanted.strip() == name,
        asked in (whole, whole + _normalised(unit)),
        asked == bare,
        not asked.isdecimal() and whole.startswith(asked),
        not asked.isdecimal()
        and set(words(wanted).split()) <= set(words(f"{name} {unit}").split()),
        # "Age (EDC3)" may mean a plain "Age", but never "Age (GT4)".
        whole == bare == _normalised(bare_name(wanted)),
    )
    return fits.index(True) if any(fits) else _NO_MATCH


def _column_distance(wanted: int | str, column: Column) -> int:
    name = column.heading or column.description or ""
    return _distance(wanted, column.number, name, column.declared_unit or "")


def _nearest(items: Sequence[_Item], distance: Callable[[_Item], int]) -> list[_Item]:
    distances = [distance(item) for item in items]
    least = min(distances, default=_NO_MATCH)
    return [i for i, d in zip(items, distances, strict=True) if d == least < _NO_MATCH]


def preferring(items: Sequence[_Item], keep: Callable[[_Item], object]) -> list[_Item]:
    """Those that pass, or all if none does."""
    return [item for item in items if keep(item)] or list(items)


def candidates(table: Table, wanted: Selector, role: ColumnRole) -> list[Column]:
    """The columns that a choice may mean; with no choice, those whose headings suit the role."""
    if wanted is None:
        return table.with_role(role)
    found = _nearest(table.columns, lambda column: _column_distance(wanted, column))
    return preferring(found, lambda column: column.role == role)


def listed(text: str) -> list[str]:
    """The items of a choice that lists several, with commas between them."""
    items = next(csv.reader([" ".join(text.split())], skipinitialspace=True), [])
    return [item.strip() for item in items if item.strip()] or [text]


def selectors(tables: Sequence[Table], wanted: Selector) -> list[Selector]:
    """A choice as a list of columns. A heading that holds a comma is still one."""
    if not isinstance(wanted, str) or ("," not in wanted and '"' not in wanted):
        return [wanted]
    items = listed(wanted)
    by_number = all(item.isdecimal() for item in items)
    if not by_number and any(candidates(table, wanted, "value") for table in tables):
        return [wanted]
    return [int(item) if item.isdecimal() and len(item) < 9 else item for item in items]


def single_column(
    table: Table, found: Sequence[Column], choice: str, wanted: Selector, way_out: str = ""
) -> Column:
    """The single column found, or the question that would single one out.

    `way_out` is another choice that would do, and ends in "or ".
    """
    what = choice.replace("_", " ").removesuffix(" column")
    usable = [c for c in table.columns if c.is_numeric or choice == "core_column"]
    if len(found) == 1 and wanted is None and found[0].conflict:
        message = f"{found[0]} {found[0].conflict}; {way_out}choose the {what} from"
    elif len(found) == 1 and found[0] in usable:
        return found[0]
    elif len(found) == 1:
        message = f"{found[0]} does not hold numbers; choose one of"
    elif found:
        message, usable = f"several columns could be the {what}; choose one of", list(found)
    elif wanted is None:
        message = f"no heading says which column is the {what}; choose one of"
    else:
        message = f"there is no column {wanted!r}; choose one of"
    raise OpenQuestion(choice, message, column_options(usable))


def choose_column(table: Table, wanted: Selector, choice: str, role: ColumnRole) -> Column:
    return single_column(table, candidates(table, wanted, role), choice, wanted)


def choose_table(
    tables: list[Table], wanted: Selector, choice: str, needs: Sequence[tuple[Selector, ColumnRole]]
) -> Table:
    """The table that is named, or else the one that holds the needed columns."""
    found = tables
    if wanted is not None:
        found = _nearest(tables, lambda table: _distance(wanted, table.number, table.name))
    for column, role in sorted(needs, key=lambda need: need[0] is None):
        if column is not None:
            found = preferring(found, lambda t: candidates(t, column, role))  # noqa: B023
    if choice == "table":
        found = preferring(found, lambda table: not table.secondary)
    # A short list of dates must not win over the data just because it has headings.
    longest = max((len(table.lines) for table in found), default=0)
    unnamed = [table for table in found if not table.with_role("age") + table.with_role("depth")]
    bare = [table for table in unnamed if 2 * len(table.lines) >= longest]
    for column, role in needs:
        if column is None:
            found = preferring(found, lambda t: t.with_role(role) or t in bare)  # noqa: B023
    found = preferring(found, lambda t: t.has_header or len(t.lines) >= min(10, longest))
    # A heading typed with its unit means that heading; a bare name may mean any table's.
    for column, _ in needs:
        if isinstance(column, str) and bare_name(column) != column:
            found = preferring(found, partial(_has_heading, name=column))
    if len(found) == 1:
        return found[0]
    problem = "several tables could be meant" if found else f"there is no table {wanted!r}"
    options = [Option(answer=table.number, label=_table_label(table)) for table in found or tables]
    raise OpenQuestion(choice, f"{problem}; choose one of", options)


def _has_heading(table: Table, name: str) -> bool:
    return any(_normalised(name) == _normalised(column.heading) for column in table.columns)


def _table_label(table: Table) -> str:
    names = [column.heading for column in table.columns if column.heading]
    return f"{table.name} ({listing(names, most=5) or 'no header'})"


def reference(table: Table, column: Column) -> int | str:
    """The choice that means this column and no other: its heading, or failing that its number."""
    named = column.heading and not column.heading.isdecimal()
    unique = named and candidates(table, column.heading, column.role) == [column]
    twins = sum(other.heading == column.heading for other in table.columns) > 1
    return column.heading if unique and not twins else column.number
