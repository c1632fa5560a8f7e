"""Finding the runs of data rows among a file's prose, titles and notes."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median_low
from typing import Literal

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.readers.layout.rows import Row
from glosa_core.readers.layout.titles import title_in
from glosa_core.readers.tables.cells import (
    decimal_mark,
    is_missing,
    is_number,
    is_quantity,
    is_word,
    parse_numbers,
)
from glosa_core.readers.tables.headings import role_of

_SAMPLE = 20  # rows enough to show a run's usual shape and order
_LONGEST_BREAK = 100  # more lines of text than this are a new section, not a remark
_SUMMARY = re.compile(
    r"(?:mean|average|avg|median|total|sum|count|min|max|sd|st\w*\.? ?dev\w*|std)\W*", re.I
)
_FEWEST_ROWS_WITH_TEXT = 4  # a citation or an address seldom runs to this many lines


@dataclass
class Block:
    above: list[Row]
    """Every row that is not blank, back to the block before."""
    rows: list[Row]
    skipped: list[Row] = field(default_factory=list)
    """Rows of text among the data."""


def _is_data(row: Row, before: Row | None, spaced: bool) -> bool:
    numbers = _count(row, is_number)
    if numbers == len(row.cells):
        return True
    words = len(row.cells) - numbers - _count(row, is_missing)
    if not numbers:
        return before is not None and not words
    if words and before is not None and is_heading(row, _count(before, is_word)):
        return False
    # Prose falls into spaced cells too, and often holds a number.
    return not spaced or words <= 1 or (numbers >= 2 and words <= 3 * numbers)


def find_blocks(rows: list[Row], spaced: bool) -> list[Block]:
    """Group rows, none of them blank, into tables."""
    blocks: list[Block] = []
    gap: list[Row] = []
    for text, run in _runs(rows, spaced):
        start, end = _trim(run)
        gap += text + run[:start]
        for part in _split_at_restarts(run[start:end]):
            if blocks and _continues(blocks[-1], gap, part, spaced):
                heading = [row.cells for row in blocks[-1].above[-3:]]
                blocks[-1].skipped += [
                    row
                    for row in gap
                    if row.cells not in heading and (not row.comment or title_in(row, spaced))
                ]
                blocks[-1].rows += part
            elif _is_table(part, spaced):
                blocks.append(Block(gap, part))
            else:
                gap += part
                continue
            gap = []
        gap += run[end:]
    if blocks:
        last = blocks[-1]
        last.skipped += [
            row
            for place, row in enumerate(gap, start=last.rows[-1].line + 1)
            if row.line == place and not row.comment and any(map(is_number, row.cells))
        ]
    return blocks


def _runs(rows: list[Row], spaced: bool) -> Iterator[tuple[list[Row], list[Row]]]:
    """Each stretch of text, with the stretch of data that follows it."""
    text: list[Row] = []
    run: list[Row] = []
    for row in rows:
        if not row.comment and _is_data(row, run[-1] if run else None, spaced):
            run.append(row)
        elif run:
            yield text, run
            text, run = [row], []
        else:
            text.append(row)
    yield text, run


def _count(row: Row, kind: Callable[[str], bool]) -> int:
    return sum(map(kind, row.cells))


def is_heading(row: Row, usual_words: int) -> bool:
    """Text that happens to hold numbers, such as "Age, 846, 849" or "Latitude, 12"."""
    words = [cell for cell in row.cells if is_word(cell)]
    if len(words) <= usual_words:
        return False
    if any(role_of(word[:200]) in ("age", "depth") for word in words[: usual_words + 2]):
        return is_word(next(filter(None, row.cells)))
    return is_word(row.cells[0]) and len(words) - usual_words >= _count(row, is_number)


def is_summary(row: Row) -> bool:
    return _SUMMARY.fullmatch(next(filter(None, row.cells))) is not None


def _trim(run: list[Row]) -> tuple[int, int]:
    """Where the data begin and end, less any metadata above and any totals below."""
    sample = run[:: len(run) // _SAMPLE + 1]
    usual = median_low([_count(row, is_word) for row in sample] or [0])
    start, end = 0, len(run)
    while start < end and is_heading(run[start], usual):
        start += 1
    while start < end and (is_heading(run[end - 1], usual) or is_summary(run[end - 1])):
        end -= 1
    return start, end


def _is_table(rows: list[Row], spaced: bool) -> bool:
    if spaced and len(rows) < _FEWEST_ROWS_WITH_TEXT:  # a citation has numbers too
        rows = [row for row in rows if 2 * sum(map(is_word, row.cells)) <= len(row.cells)]
    kind = is_quantity if len(rows) >= _FEWEST_ROWS_WITH_TEXT else is_number
    return any(_count(row, kind) >= 2 for row in rows)


def _split_at_restarts(run: list[Row]) -> Iterator[list[Row]]:
    """Cut at blank lines where the first column starts over: one core stacked on another."""
    start = 0
    for index, (before, row) in enumerate(pairwise(run), start=1):
        after_blank = row.line > before.line + 1 and index - start >= 5
        # In a double-spaced file a blank line says nothing.
        if after_blank and before.line == run[index - 2].line + 1:
            tail = run[max(start, index - _SAMPLE) : index]
            if _continuation(tail, run[index : index + _SAMPLE]) == "restarts":
                yield run[start:index]
                start = index
    if run:
        yield run[start:]


def _leading_numbers(rows: list[Row]) -> Floats:
    cells = [next(filter(is_number, row.cells), "") for row in rows]
    numbers = parse_numbers(cells, decimal_mark(cells) or "point")
    return numbers[np.isfinite(numbers)]


def _continuation(before: list[Row], after: list[Row]) -> Literal["runs on", "restarts"] | None:
    """How an ordered first column goes on after a break; None if it is not ordered."""
    old, new = _leading_numbers(before[-_SAMPLE:]), _leading_numbers(after[:_SAMPLE])
    if len(old) < 2 or not len(new):
        return None
    if old[-1] < old[0]:
        old, new = -old, -new
    if (np.diff(old) < 0).any() or (np.diff(new) < 0).any():
        return None
    if new[0] >= old[-1]:
        return "runs on"
    return "restarts" if min(len(old), len(new)) >= 3 and new[1] < old[-2] else None


def _continues(block: Block, gap: list[Row], rows: list[Row], spaced: bool) -> bool:
    """Whether rows belong to the block above, with no more than a remark between."""
    if len(gap) > _LONGEST_BREAK:
        return False
    continuation = _continuation(block.rows, rows)
    titled = bool(gap) and all(title_in(row, spaced) for row in gap)
    if titled and len(block.above) > 1 and title_in(block.above[-1], spaced):
        return True  # each part has its title, under one header
    if continuation == "restarts":
        return False
    columns = [i for i, cell in enumerate(block.rows[-1].cells) if is_number(cell)]
    if not any(is_number(cell) for i, cell in enumerate(rows[0].cells) if i in columns):
        return False
    own_heading = [row.cells for row in block.above[-3:]]
    remarks = [row for row in gap if row.cells not in own_heading]
    if len(remarks) < len(gap):
        return not remarks  # the header again: a page break, unless under a new title
    width = len(block.rows[-1].cells)
    strictly = titled or continuation == "runs on"
    if any(_names_columns(row, width, strictly) for row in remarks):
        return False
    return sum(not row.comment for row in remarks) <= 3 or len(rows) >= 5


def _names_columns(row: Row, width: int, strictly: bool) -> bool:
    """Whether a row of text is a new header. Strictly, it must name an age or a depth."""
    names = [cell for cell in row.cells if is_word(cell)]
    if len(names) < 2 or (row.comment and len(names) > 2 * width):
        return False
    if any(role_of(name[:200]) in ("age", "depth") for name in names[:50]):
        return True
    return not strictly and not row.comment and len(names) >= width
