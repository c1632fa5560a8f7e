"""What the notes above a table say about its columns."""

import re
from dataclasses import replace

from glosa_core.readers.layout.rows import Row
from glosa_core.readers.tables.cells import is_missing
from glosa_core.readers.tables.headings import words
from glosa_core.readers.tables.table import LONGEST_HEADING, Table

_NOAA_VARIABLE = re.compile(r'"?##\s*([^\s,]+)\s+(.*,.*,.*,.*)')
_NUMBERED = re.compile(r"\W{0,9}col(?:umn|\.)?\s{0,9}(\d{1,3})\s{0,9}[-–:=.)]\s*(.+)", re.I)
_METADATA = re.compile(
    r'[#" ]{0,9}(time|age|value)[ _](name|unit)s?"?[,;:\t] *"?([^,;\t"]*)[,;\t" ]*', re.IGNORECASE
)
_VARIABLE_KEY = re.compile(r"(?:variable|short|column|parameter|field)s? ?(?:name)?|name")

Variables = dict[str, tuple[str | None, str | None]]
"""Each variable's description and unit, by its name in lower case."""


def split_metadata(above: list[Row]) -> tuple[dict[str, str], list[Row]]:
    """A block of keys and values such as Pyleoclim's ("time_unit,ky BP"), and the rows after it."""
    metadata, end = {}, 0
    for index, row in enumerate(above, start=1):
        if match := _METADATA.fullmatch(row.text[: 10 * LONGEST_HEADING]):
            key = f"{match[1]} {match[2]}".lower().replace("age", "time")
            metadata[key], end = match[3].strip()[:LONGEST_HEADING], index
    closing = (i for i, row in enumerate(above, start=1) if i > end and row.text.startswith("###"))
    return metadata, above[next(closing, end) if metadata else 0 :]


def describe_from_metadata(table: Table, metadata: dict[str, str]) -> None:
    """The block speaks of two columns: the times, and then the values."""
    numeric = [column for column in table.columns if column.is_numeric]
    headed = any(column.heading for column in numeric)
    for kind, column in zip(("time", "value"), numeric, strict=False):
        name, unit = metadata.get(f"{kind} name"), metadata.get(f"{kind} unit")
        if not headed and name:
            column.heading, column.primary = name, True
        if column.heading == name or (len(numeric) == 2 and not column.heading):
            column.declared_unit = column.declared_unit or unit or None
    # The columns have new headings, and must be judged afresh.
    table.columns = [replace(column) for column in table.columns] if metadata else table.columns


def variables_in(rows: list[Row]) -> Variables:
    """From a table that has a row for each variable, as LiPD's template workbook has."""
    variables: Variables = {}
    keys: list[str] = []
    for row in rows:
        cells = [cell[:LONGEST_HEADING] for cell in row.cells]
        if _VARIABLE_KEY.fullmatch(words(cells[0])) and {"unit", "units"} & {*map(words, cells)}:
            keys = [words(cell).removesuffix("s") for cell in cells]
        elif keys:
            about = dict(zip(keys, cells, strict=False))
            meaning = about.get("description") or about.get("what") or about.get("long name")
            # The header of the data, further down, begins with a variable's name too.
            variables.setdefault(cells[0].casefold(), (meaning or None, about.get("unit") or None))
    return variables


def describe_columns(table: Table, notes: list[str], variables: Variables) -> None:
    if sum(column.heading.casefold() in variables for column in table.columns) >= 2:
        for column in table.columns:
            column.description, unit = variables.get(column.heading.casefold(), (None, None))
            column.declared_unit = None if is_missing(unit or "") else unit
        table.columns = [replace(column) for column in table.columns]  # to be judged afresh
    _from_noaa_variables(table, notes)
    _from_numbered_list(table, notes)
    _from_glossary(table, notes)


def _from_noaa_variables(table: Table, notes: list[str]) -> None:
    """NOAA's template: "## short_name<tab>what, material, error, units, ..."."""
    variables = {
        match[1].casefold(): [part.strip()[:LONGEST_HEADING] for part in match[2].split(",")]
        for match in map(_NOAA_VARIABLE.match, notes)
        if match
    }
    for column in table.columns:
        if parts := variables.get(column.heading.casefold()):
            column.description = ", ".join(filter(None, parts[:3]))
            column.declared_unit = parts[3] or None


def _from_numbered_list(table: Table, notes: list[str]) -> None:
    """The last list of "Column 1: Depth (m)" lines, if it fits this table."""
    listed: dict[int, str] = {}
    for match in filter(None, map(_NUMBERED.match, notes)):
        if int(match[1]) in listed:
            listed = {}
        listed[int(match[1])] = match[2].strip(' \t,;"')[:LONGEST_HEADING]
    if sorted(listed) == [column.number for column in table.columns]:
        for column in table.columns:
            column.description = column.description or listed[column.number]


def _from_glossary(table: Table, notes: list[str]) -> None:
    """Lines that give a heading and then, after a colon or a wide gap, its meaning."""
    entries = (re.split(r":\s|\s=\s|\s{2,}", note.strip('#" \t'), maxsplit=1) for note in notes)
    meanings = {entry[0].casefold(): entry[1].strip() for entry in entries if len(entry) == 2}
    headings = {column.heading.casefold() for column in table.columns}
    if len(headings & meanings.keys()) >= 2:
        for column in table.columns:
            meaning = meanings.get(column.heading.casefold())
            column.description = column.description or (meaning and meaning[:LONGEST_HEADING])
