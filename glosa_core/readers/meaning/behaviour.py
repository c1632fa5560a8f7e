"""How a column's numbers behave, whatever its heading says."""

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.readers.tables.table import Column, Table

FEWEST_TO_JUDGE = 8  # distinct numbers; eight fall into order by chance once in 20,000 times
_ORDERED_SHARE = 0.85  # of the steps; even a sawtooth like the ice ages' turns back more often
_CLOSE_CORRELATION = 0.9  # of ranks; dates with a few reversals reach it, and a cycle does not
ONE_SEQUENCE = 0.8  # of the steps going one way, in a record or in several stacked ones
_MOST_LABEL_COLUMNS = 10  # a record's identity is among the first few, and each takes time


def distinct(numbers: Floats) -> int:
    return len(np.unique(numbers[np.isfinite(numbers)]))


def ordered_share(steps: Floats) -> float:
    """The share of steps that go the commoner way. Ties and gaps do not count."""
    rising, falling = int((steps > 0).sum()), int((steps < 0).sum())
    return max(rising, falling) / max(1, rising + falling)


def is_ordered(numbers: Floats) -> bool:
    return ordered_share(np.diff(numbers[np.isfinite(numbers)])) >= _ORDERED_SHARE


def runs_in_order(table: Table, column: Column) -> bool:
    """Whether the numbers run one way: down the table, or within each record that it names."""
    numbers = column.numbers
    if is_ordered(numbers):
        return True
    rows = np.flatnonzero(np.isfinite(numbers))
    for label in table.with_role("label")[:_MOST_LABEL_COLUMNS]:
        codes = label.labels[1][rows]
        order = np.argsort(codes, kind="stable")
        steps = np.diff(numbers[rows[order]])[np.diff(codes[order]) == 0]
        if 2 * np.count_nonzero(steps) > len(rows) and ordered_share(steps) >= _ORDERED_SHARE:
            return True
    return False


def restarts(series: Floats) -> Indices:
    """Where ordered numbers jump far back and run on again, as at the top of another record."""
    steps = np.diff(series)
    if len(steps) < 6 or ordered_share(steps) <= ONE_SEQUENCE:
        return np.empty(0, np.intp)
    direction = 1 if np.count_nonzero(steps > 0) > np.count_nonzero(steps < 0) else -1
    back = direction * (series[:-3] - series[3:]) > np.ptp(series) / 4
    return np.flatnonzero(back[:-2] & back[1:-1] & back[2:]) + 3


def trend(first: Floats, second: Floats) -> int:
    """+1 if two columns rise together, −1 if one falls as the other rises, and otherwise 0."""
    both = np.isfinite(first + second)
    first, second = first[both], second[both]
    if len(first) < 2 or not np.ptp(first) or not np.ptp(second):
        return 0
    step = len(first) // 2_000 + 1  # a few thousand rows settle a correlation
    ranks = [np.unique(numbers[::step], return_inverse=True)[1] for numbers in (first, second)]
    correlation = np.corrcoef(np.array(ranks, float))[0, 1]
    return int(np.sign(correlation)) if abs(correlation) >= _CLOSE_CORRELATION else 0


def shadows(numbers: Floats, ages: Floats, within: float = 0.5) -> bool:
    """Whether numbers are those ages over again, as a bound or another age model is.

    They are if they typically lie `within` that share of the ages themselves.
    """
    both = np.isfinite(numbers + ages)
    if trend(numbers, ages) <= 0:
        return False
    return bool(np.median(np.abs(numbers - ages)[both]) < within * np.median(np.abs(ages[both])))


def last_row(column: Column) -> int:
    filled = np.flatnonzero(np.isfinite(column.numbers))
    return int(filled[-1]) if filled.size else -1
