"""Long runs of like lines, which are cut in bulk and not weighed one by one.

The layout is found from an abridged file: all of its irregular lines, and a sample of each run.
The runs are then put back into the tables that their samples fell into.
"""

import csv
from array import array
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from glosa_core.readers.layout.blocks import is_heading
from glosa_core.readers.layout.rows import COMMENT, WHITESPACE, Row, split
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.cells import is_number, is_word
from glosa_core.readers.tables.packed import PackedCells
from glosa_core.readers.tables.table import Table

_CHUNK_BYTES = 2**16  # small enough to stay in the processor's cache
_CONTEXT = 25  # lines left out of each end of a run: more than any rule of layout looks ahead
_SAMPLE = 500  # lines kept from within the runs
_NUMERALS = b"0123456789.+-"
_ANY_NUMBER = bytes.maketrans(_NUMERALS, b"1" * len(_NUMERALS))


class TextLines:
    """A text's lines by index, from 0, with no string kept for each."""

    def __init__(self, text: str) -> None:
        self._data = text.encode() + b"\n"
        ends = np.flatnonzero(np.frombuffer(self._data, np.uint8) == ord("\n"))
        self._starts = np.concatenate([[0], ends + 1])

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __getitem__(self, index: int) -> str:
        return self._data[self._starts[index] : self._starts[index + 1] - 1].decode()

    @property
    def longest(self) -> int:
        return int(np.diff(self._starts).max()) - 1

    def chunks(self, run: range) -> Iterator[bytes]:
        """Whole lines, many at a time, without the last line end."""
        offsets = np.arange(self._starts[run.start], self._starts[run.stop], _CHUNK_BYTES)
        cuts = np.unique([*np.searchsorted(self._starts, offsets), run.stop])
        return (self._data[start : end - 1] for start, end in pairwise(self._starts[cuts]))


def find_runs(lines: TextLines, delimiter: str) -> list[range]:
    """The stretches of lines that all have one shape, as rows of data do, less their ends."""
    shapes: dict[object, int] = {None: 0}
    line_shapes = array("i")
    known: dict[bytes, int] = {}
    for chunk in lines.chunks(range(len(lines))):
        repeats = 1
        if delimiter != WHITESPACE and _is_uniform(chunk):
            chunk, repeats = chunk.partition(b"\n")[0], chunk.count(b"\n") + 1
        patterns = _patterns(chunk)
        if len(known) > _CHUNK_BYTES:  # every line has a label of its own
            known.clear()
        for pattern in set(patterns).difference(known):
            shape = _shape(pattern.decode(), delimiter)
            known[pattern] = shapes.setdefault(shape, len(shapes))
        line_shapes += array("i", map(known.__getitem__, patterns)) * repeats
    edges = np.flatnonzero(np.diff(np.asarray(line_shapes), prepend=-1, append=-1)).tolist()
    runs = (range(start, stop) for start, stop in pairwise(edges) if line_shapes[start])
    return [run[_CONTEXT:-_CONTEXT] for run in runs if len(run) > 3 * _CONTEXT]


def _is_uniform(chunk: bytes) -> bool:
    """Whether the lines differ only in their numbers, and each has some."""
    rest = chunk.translate(None, _NUMERALS) + b"\n"
    first = rest[: rest.index(b"\n") + 1]
    return rest == first * (len(rest) // len(first)) and b"\n" + first not in b"\n" + chunk + b"\n"


def _patterns(chunk: bytes) -> list[bytes]:
    """Each line with its numbers written as 1 and its gaps as one space: few differ."""
    codes = np.frombuffer(chunk.translate(_ANY_NUMBER), np.uint8)
    keep = np.ones(len(codes), bool)
    keep[1:] = (codes[1:] != codes[:-1]) | ((codes[1:] != ord("1")) & (codes[1:] != ord(" ")))
    return codes.compress(keep).tobytes().split(b"\n")


def _shape(pattern: str, delimiter: str) -> tuple[int, ...] | None:
    """The number of cells, and the places of words that could make the line a heading."""
    cells = split(pattern, delimiter)
    if COMMENT.match(pattern) or " #" in pattern or pattern.count('"') % 2:
        return None
    if not any(map(is_number, cells)):
        return None
    if delimiter == WHITESPACE or is_heading(Row(0, pattern, cells), 0):
        return (len(cells), *(place for place, cell in enumerate(cells) if is_word(cell)))
    return (len(cells),)


def abridged(lines: TextLines, runs: Sequence[range]) -> list[int]:
    """The indices of the lines from which the layout is found."""
    keep = np.ones(len(lines), bool)
    for run in runs:
        keep[run.start + 1 : run.stop - 1] = False
    keep[:: len(lines) // _SAMPLE + 1] = True
    return list(np.flatnonzero(keep).tolist())


def restored(
    tables: list[Table], lines: TextLines, runs: Sequence[range], delimiter: str
) -> list[Table] | None:
    """The tables with their runs in full; None if some run is not simply rows of one table."""
    kept = abridged(lines, runs)
    whole, placed = [], 0
    for table in tables:
        own = [run for run in runs if table.lines[0] <= run.start + 1 <= table.lines[-1]]
        placed += len(own)
        if (filled := _filled_in(table, lines, own, kept, delimiter) if own else table) is None:
            return None
        whole.append(filled)
    return whole if placed == len(runs) else None


def _filled_in(
    table: Table, lines: TextLines, runs: list[range], kept: list[int], delimiter: str
) -> Table | None:
    rows = list(zip(*(column.cells for column in table.columns), strict=True))
    packed = [PackedCells() for _ in table.columns]
    numbers, done = array("q"), 0

    def copy_rows(stop: int) -> None:
        numbers.extend(table.lines[done:stop])
        for cells, column in zip(packed, table.columns, strict=True):
            cells.extend(column.cells[done:stop])

    for run in runs:
        sampled = kept[bisect_left(kept, run.start) : bisect_left(kept, run.stop)]
        first = bisect_left(table.lines, run.start + 1)
        if list(table.lines[first : first + len(sampled)]) != [index + 1 for index in sampled]:
            return None
        cuts = [split(lines[index], delimiter) for index in sampled]
        padded = [tuple((cells + [""] * len(packed))[: len(packed)]) for cells in cuts]
        if padded != rows[first : first + len(sampled)]:
            return None
        copy_rows(first)
        limits.enforce_grid(len(numbers) + len(run), len(packed))
        for chunk in lines.chunks(run):
            columns = _cut(chunk.decode(), delimiter, len(cuts[0]))
            if columns is None or any(map(any, columns[len(packed) :])):
                return None
            for place, cells in enumerate(packed):
                cells.extend(columns[place] if place < len(columns) else [""] * len(columns[0]))
        numbers.frombytes(np.arange(run.start + 1, run.stop + 1, dtype=np.int64).tobytes())
        done = first + len(sampled)
    copy_rows(len(rows))
    full = [replace(c, cells=cells) for c, cells in zip(table.columns, packed, strict=True)]
    return replace(table, columns=full, lines=numbers)


def _cut(text: str, delimiter: str, width: int) -> list[list[str]] | None:
    """Lines of `width` cells as columns, each cell as `split` gives it."""
    if delimiter == WHITESPACE:
        cells = text.split() if '"' not in text else split(text.replace("\n", " "), WHITESPACE)
    elif (bare := _unquoted(text, delimiter)) is not None:
        cells = bare.split(delimiter)
    else:
        try:
            rows = csv.reader(text.split("\n"), delimiter=delimiter, skipinitialspace=True)
            cells = [cell for row in rows for cell in row]
        except csv.Error:
            return None
    if len(cells) != width * (text.count("\n") + 1):
        return None
    columns = [cells[place::width] for place in range(width)]
    if delimiter == WHITESPACE or not _may_be_padded(text, delimiter):
        return columns
    return [_stripped(cells) if _may_be_padded("".join(cells), "") else cells for cells in columns]


def _unquoted(text: str, delimiter: str) -> str | None:
    """The cells with no quotation marks, if those only ever enclose a whole, simple cell."""
    text = text.replace("\n", delimiter)
    if '"' not in text:
        return text
    parts = text.split('"')
    between = '"'.join(parts[::2])
    enclosed = len(parts) // 2
    opened = between.count(delimiter + '"') + between.startswith('"')
    closed = between.count('"' + delimiter) + between.endswith('"')
    simple = opened == closed == enclosed and delimiter not in "".join(parts[1::2])
    return "".join(parts) if simple else None


def _may_be_padded(text: str, delimiter: str) -> bool:
    return not text.isascii() or any(pad in text for pad in " \t\f\v'" if pad != delimiter)


def _stripped(cells: list[str]) -> list[str]:
    bare = {cell: cell.strip().strip("'") for cell in set(cells)}
    return list(map(bare.__getitem__, cells))
