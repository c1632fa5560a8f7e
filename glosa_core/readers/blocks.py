"""Finding the runs of data rows among a file's prose, titles and notes."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from glosa_core.readers.cells import (
    Floats,
    decimal_mark,
    is_missing,
    is_number,
    is_word,
    parse_numbers,
)
from glosa_core.readers.headings import role_of
from glosa_core.readers.layouts import Row

_SAMPLE = 20
_FEWEST_WORDY_ROWS = 4


@dataclass
class Block:
    above: list[Row]
    """Every row that is not blank, back to the block before."""
    rows: list[Row]
    skipped: list[Row] = field(default_factory=list)
    """Rows of text among the data."""


def is_data(cells: list[str], spaced: bool) -> bool:
    numbers = sum(map(is_number, cells))
    if not numbers or numbers == len(cells):
        return numbers > 0
    words = len(cells) - numbers - sum(map(is_missing, cells))
    if spaced:  # prose falls into cells too, and often holds a number
        return words <= 1 or (numbers >= 2 and words <= 3 * numbers)
    return True


def find_blocks(rows: list[Row], spaced: bool) -> list[Block]:
    """Group rows, none of them blank, into tables."""
    blocks: list[Block] = []
    gap: list[Row] = []
    for text, run in _runs(rows, spaced):
        start, end = _trim(run)
        gap += text + run[:start]
        for part in _split_at_restarts(run[start:end]):
            if blocks and _continues(blocks[-1], gap, part):
                heading = [row.cells for row in blocks[-1].above[-3:]]
                blocks[-1].skipped += [r for r in gap if not r.comment and r.cells not in heading]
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
        if (not row.comment and is_data(row.cells, spaced) and not _is_heading(row, run)) or (run and not row.comment and all(map(is_missing, row.cells))):
            run.append(row)
        elif run:
            yield text, run
            text, run = [row], []
        else:
            text.append(row)
    yield text, run


def _first(row: Row) -> str:
    return next(filter(None, row.cells), "")


def _is_heading(row: Row, run: list[Row]) -> bool:
    """A word where the row before led with a number: a header such as "Age, 846, 849"."""
    return (
        bool(run)
        and is_word(_first(row))
        and is_number(_first(run[-1]))
        and (
            run[-1].cells[0] != ""
            and sum(map(is_word, row.cells)) > sum(map(is_word, run[-1].cells))
        )
    )


def _trim(run: list[Row]) -> tuple[int, int]:
    """Drop from both ends the rows that only happen to hold a number, such as "Latitude, 12"."""
    if not run:
        return 0, 0
    sample = run[:: len(run) // _SAMPLE + 1]
    led_by_number = np.mean([not is_word(_first(row)) for row in sample]) > 0.5
    usual_words = np.median([sum(map(is_word, row.cells)) for row in sample])

    def belongs(row: Row) -> bool:
        words = sum(map(is_word, row.cells))
        if led_by_number and is_word(_first(row)):
            return False
        return bool(words <= usual_words or words <= sum(map(is_number, row.cells)) + usual_words)

    start = next((i for i, row in enumerate(run) if belongs(row)), len(run))
    end = next((i for i in range(len(run), start, -1) if belongs(run[i - 1])), start)
    return start, end


def _is_table(rows: list[Row], spaced: bool) -> bool:
    if spaced and len(rows) < _FEWEST_WORDY_ROWS:  # a citation has numbers too
        rows = [row for row in rows if 2 * sum(map(is_word, row.cells)) <= len(row.cells)]
    return any(sum(map(is_number, row.cells)) >= 2 for row in rows)


def _split_at_restarts(run: list[Row]) -> Iterator[list[Row]]:
    """Cut at blank lines where the first column starts over: one core stacked on another."""
    start = 0
    for index, (before, row) in enumerate(pairwise(run), start=1):
        after_blank = row.line > before.line + 1 and index - start >= 5
        # In a double-spaced file a blank line says nothing.
        if after_blank and before.line == run[index - 2].line + 1:
            tail = run[max(start, index - _SAMPLE) : index]
            if _restarts(tail, run[index : index + _SAMPLE]):
                yield run[start:index]
                start = index
    if run:
        yield run[start:]


def _leading_numbers(rows: list[Row]) -> Floats:
    cells = [next(filter(is_number, row.cells), "") for row in rows]
    numbers = parse_numbers(cells, decimal_mark(cells) or "point")
    return numbers[np.isfinite(numbers)]


def _restarts(before: list[Row], after: list[Row]) -> bool:
    old, new = _leading_numbers(before[-_SAMPLE:]), _leading_numbers(after[:_SAMPLE])
    if len(old) < 3 or len(new) < 3:
        return False
    if old[-1] < old[0]:
        old, new = -old, -new
    ordered = (np.diff(old) >= 0).all() and (np.diff(new) >= 0).all()
    return bool(ordered and new[1] < old[-2])


def _continues(block: Block, gap: list[Row], rows: list[Row]) -> bool:
    """Whether rows belong to the block above, with no more than a remark between."""
    if _restarts(block.rows, rows):
        return False
    columns = [i for i, cell in enumerate(block.rows[-1].cells) if is_number(cell)]
    if not any(is_number(cell) for i, cell in enumerate(rows[0].cells) if i in columns):
        return False
    own_heading = [row.cells for row in block.above[-3:]]
    remarks = [row for row in gap if row.cells not in own_heading]
    if len(remarks) < len(gap):
        return not remarks  # the header again: a page break, unless under a new title
    if any(_names_columns(row, block) for row in remarks):
        return False
    return sum(not row.comment for row in remarks) <= 3 or len(rows) >= 5


def _names_columns(row: Row, block: Block) -> bool:
    names = [cell for cell in row.cells if is_word(cell)]
    if len(names) < 2 or (row.comment and len(names) > 2 * len(block.rows[-1].cells)):
        return False
    if any(role_of(name[:200]) in ("age", "depth") for name in names[:50]):
        return True
    return not row.comment and len(names) >= len(block.rows[-1].cells)
