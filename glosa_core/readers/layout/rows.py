"""How a row falls into cells: by a delimiter, by its place on the line, or as a sheet has it."""

import csv
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from glosa_core.readers.tables.cells import is_word
from glosa_core.readers.tables.headings import is_unit, role_of
from glosa_core.readers.tables.table import LONGEST_HEADING

Span = tuple[int, int]

_TOKEN = re.compile(r'"[^"]*"|[^ \t\f\v]+(?:(?<=\d) ± [\d.][^ \t\f\v]*)?')
_IN_BRACKETS = r"\([^()]*\)|\[[^\[\]]*\]"
_NAME_OR_UNIT = re.compile(rf"{_IN_BRACKETS}|\S+")
_NAME_WITH_UNIT = re.compile(rf'"[^"]*"|(?:{_IN_BRACKETS}|\S)+(?: (?:{_IN_BRACKETS}))*')
_NAME_WITH_ERROR = re.compile(
    rf"(?:{_NAME_WITH_UNIT.pattern})(?: ± (?:{_NAME_WITH_UNIT.pattern}))?"
)
COMMENT = re.compile(r"""[ \t]*"?(?:#(?!N/A|[A-Z/0]{3,5}!|NAME\?)|%|//|!)+""")
WHITESPACE = " "


@dataclass(slots=True)
class Row:
    line: int
    text: str
    cells: list[str]
    comment: bool = False


def split(text: str, delimiter: str) -> list[str]:
    if delimiter == WHITESPACE:
        return [token.strip('"') for token in _TOKEN.findall(text)]
    cells = text.split(delimiter)
    if '"' in text:
        try:
            cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            return [text]
    return [cell.strip().strip("'") for cell in cells]


@dataclass
class Body:
    """A table's rows, cut into equally many cells."""

    rows: list[Row]
    cells: list[list[str]]
    delimiter: str | None
    spans: list[Span] = field(default_factory=list)
    """Where each column stands on the line, in a table that is lined up with spaces."""
    headings_moved: bool = False

    @cached_property
    def ends_in_remarks(self) -> bool:
        """Whether the last column is an occasional word, which seldom has a heading."""
        last = [cells[-1] for cells in self.cells]
        return "" in last and all(map(is_word, filter(None, last)))

    @property
    def width(self) -> int:
        return len(self.cells[0])

    def cut_heading(self, row: Row) -> list[str] | None:
        """A line above the table, cut to its columns; None if it does not fall into them."""
        text = row.text
        if row.comment and (marker := COMMENT.match(text)):
            text = " " * marker.end() + text[marker.end() :]
        if self.delimiter != WHITESPACE:
            cells = split(text, self.delimiter) if self.delimiter else row.cells
            if len(cells) > 1 and any(cells[1:]):
                cells = self._realigned(cells) if any(cells[self.width :]) else cells
                return (cells + [""] * self.width)[: max(self.width, len(cells))]
        for names in (
            re.split(r"\s*\t\s*|\s{2,}", text.strip()),
            _NAME_WITH_UNIT.findall(text),
            _NAME_OR_UNIT.findall(text),
            re.split(r"[,;]", text),
            _NAME_WITH_ERROR.findall(text),
        ):
            if len(names) == self.width - 1 and self.ends_in_remarks:
                names.append("")
            if len(names) == self.width:
                return [name.strip().strip('"') for name in names]
        return _names_by_place(text.expandtabs(), self.spans) if self.spans else None

    def _realigned(self, names: list[str]) -> list[str]:
        """More names than columns: rejoin "Age (ka, BP)" and "Depth, cm", or close up tabs."""
        if self.delimiter == ",":
            names = _rejoined(names, lambda before, _: _is_unclosed(before))
            with_units = _rejoined(names, lambda _, name: is_unit(name))
            if len(with_units) == self.width:
                return with_units
        filled = list(filter(None, names))
        lined_up_by_eye = self.delimiter == "\t" and len(filled) == self.width
        roles = (role_of(name[:LONGEST_HEADING]) for name in filled)
        if lined_up_by_eye and all(self.cells[0]) and {"age", "depth"}.intersection(roles):
            self.headings_moved = True
            return filled
        return names


def _rejoined(names: list[str], belong_together: Callable[[str, str], bool]) -> list[str]:
    joined = names[:1]
    for name in names[1:]:
        if belong_together(joined[-1][:LONGEST_HEADING], name[:LONGEST_HEADING]):
            joined[-1] += f" ({name})" if not _is_unclosed(joined[-1]) else f", {name}"
        else:
            joined.append(name)
    return joined


def _is_unclosed(name: str) -> bool:
    return name.count("(") + name.count("[") > name.count(")") + name.count("]")


def padded_body(rows: list[Row], delimiter: str | None) -> Body:
    width = max(len(row.cells) for row in rows)
    while width > 1 and not any(row.cells[width - 1] for row in rows if len(row.cells) >= width):
        width -= 1
    cells = [
        row.cells if len(row.cells) == width else (row.cells + [""] * width)[:width] for row in rows
    ]
    return Body(rows, cells, delimiter)


def spaced_body(rows: list[Row], above: Sequence[Row]) -> Body:
    """Cut rows at their spaces, leaving out any row whose cells cannot be placed for certain.

    Splitting alone would move every cell after a blank one into the wrong column, so a row that
    is short of cells is placed by where its cells stand on the line.
    """
    counts = Counter(len(row.cells) for row in rows)
    heading_sizes = {len(_NAME_WITH_UNIT.findall(row.text)) for row in above if not row.comment}
    if len(counts) == 1:
        sample = rows[:: len(rows) // 500 + 1]
        spans = _shared_spans([_places(row) for row in sample])
        size = len(rows[0].cells)
        gaps = {tuple(map(len, re.findall(r"\s+", row.text.strip()))) for row in sample}
        if len(spans) <= size or size in heading_sizes or len(gaps) == 1:
            cells = [row.cells for row in rows]
            return Body(rows, cells, WHITESPACE, spans if len(spans) == size else [])
    places = [_places(row) for row in rows]
    spans = _shared_spans(places)
    placed = [_place(row, at, spans) for row, at in zip(rows, places, strict=True)]
    if None in placed:
        if (noted := _with_trailing_notes(rows)) is not None:
            return noted
        spans, placed = _place_by_full_rows(rows, places, counts, heading_sizes)
    kept = [(row, cells) for row, cells in zip(rows, placed, strict=True) if cells is not None]
    return Body([row for row, _ in kept], [cells for _, cells in kept], WHITESPACE, spans)


def _places(row: Row) -> list[Span]:
    return [token.span() for token in _TOKEN.finditer(row.text.expandtabs())]


def _shared_spans(places: list[list[Span]]) -> list[Span]:
    """The stretches of the line between the gutters that every row leaves blank."""
    spans: list[Span] = []
    for start, end in sorted({span for row in places for span in row}):
        if spans and start <= spans[-1][1]:
            spans[-1] = (spans[-1][0], max(end, spans[-1][1]))
        else:
            spans.append((start, end))
    return spans


def _place(row: Row, places: list[Span], spans: list[Span]) -> list[str] | None:
    """Each cell under the one span that it touches. Only words may share a span."""
    cells = [""] * len(spans)
    for token, (start, end) in zip(row.cells, places, strict=False):
        column = bisect_left(spans, (end, 0)) - 1
        if column < 0 or spans[column][1] <= start or (column and spans[column - 1][1] > start):
            return None
        if cells[column] and not is_word(cells[column].split(" ")[0]):
            return None
        cells[column] = f"{cells[column]} {token}".lstrip()
    return cells


def _with_trailing_notes(rows: list[Row]) -> Body | None:
    """Rows that differ only in a free remark after the same number of numbers."""
    leading = {next((i for i, c in enumerate(r.cells) if is_word(c)), len(r.cells)) for r in rows}
    size = leading.pop()
    if leading or size < 2:
        return None
    return Body(rows, [[*r.cells[:size], " ".join(r.cells[size:])] for r in rows], WHITESPACE)


def _place_by_full_rows(
    rows: list[Row], places: list[list[Span]], counts: Counter[int], heading_sizes: set[int]
) -> tuple[list[Span], list[list[str] | None]]:
    """For columns that drift: a short row is placed under the nearest full one."""
    often = [size for size, count in counts.items() if count >= len(rows) / 20]
    size = max(heading_sizes.intersection(often) or often or counts)
    full = np.flatnonzero([len(row.cells) == size for row in rows])
    placed: list[list[str] | None] = []
    for index, row in enumerate(rows):
        if len(row.cells) == size:
            placed.append(row.cells)
            continue
        nearest = full[min(int(np.searchsorted(full, index)), len(full) - 1)]
        lined_up = len(row.cells) < size and "  " in rows[nearest].text.strip().expandtabs()
        placed.append(_place(row, places[index], places[nearest]) if lined_up else None)
    return places[full[0]], placed


def _names_by_place(text: str, spans: list[Span]) -> list[str]:
    names = [""] * len(spans)
    for token in _NAME_WITH_UNIT.finditer(text):
        overlaps = [min(end, token.end()) - max(start, token.start()) for start, end in spans]
        column = overlaps.index(max(overlaps))
        names[column] = f"{names[column]} {token[0]}".strip().strip('"')
    return names
