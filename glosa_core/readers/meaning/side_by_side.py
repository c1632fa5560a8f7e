"""Records that stand next to each other in one table, each with its own depths or ages."""

import re

import numpy as np

from glosa_core.common.units import METRES_PER
from glosa_core.readers.meaning.behaviour import last_row
from glosa_core.readers.meaning.choosing import preferring
from glosa_core.readers.meaning.roles import AXES
from glosa_core.readers.tables.table import Column, Table
from glosa_core.schemas.files import ColumnRole

Block = list[Column]
_STRETCH = 1.3  # a composite scale is longer than the drilled one, by a tenth or two
_COMPOSITE = re.compile(r"\b(?:[rac]?mcd|ccsf|comp|splice)")
_DEPTH_SCALE = re.compile(
    r"\b(?:c?mbsf|[rac]?mcd|c?csf|comp|corr|adj|splice|top|bot|base|mid|tvd|sect|sb\b)"
)
_IN_STEP = 0.9  # of the steps; two scales of one core part only between its sections


def blocks_of(table: Table) -> list[Block]:
    """The table's columns, a list for each record. Most tables hold one."""
    used = [column for column in table.columns if column.role in (*AXES, "value")]
    roles = [column.role for column in used]
    # Where each record's values come before its ages, the blocks are found from the right.
    mirrored = (
        bool(used) and roles[0] == "value" and roles[-1] in AXES and roles.count(roles[-1]) > 1
    )
    columns = table.columns[::-1] if mirrored else table.columns
    blocks: list[Block] = [[]]
    for place, column in enumerate(columns):
        if column.role in AXES and _opens_block(blocks[-1], column, columns[place : place + 3]):
            blocks.append([])
        blocks[-1].append(column)
    undated = any(having(block, "value") and not having(block, "age") for block in blocks)
    if any(having(block, "age") and not _stands_alone(block, undated) for block in blocks):
        return [table.columns]  # ages with no values are a rival age of the one record
    merged: list[Block] = []
    for block in blocks:
        if merged and not (_stands_alone(block, undated) and _stands_alone(merged[-1], undated)):
            merged[-1] += block
        else:
            merged.append(block)
    return [sorted(block, key=lambda column: column.number) for block in merged]


def having(block: Block, role: ColumnRole) -> list[Column]:
    return [column for column in block if column.role == role]


def block_of(blocks: list[Block], column: Column) -> Block:
    return next(block for block in blocks if column in block)


def _stands_alone(block: Block, others_need_ages: bool) -> bool:
    is_age_model = others_need_ages and having(block, "depth") and having(block, "age")
    return bool(having(block, "value") or is_age_model)


def _opens_block(block: Block, column: Column, ahead: list[Column]) -> bool:
    ages, values, twins = having(block, "age"), having(block, "value"), having(block, column.role)
    if ages and values and having(ahead, "age"):
        return True
    if column.role == "age":
        return False
    after_gap = bool(block) and not block[-1].sample and not block[-1].heading
    if not twins:
        if not (ages and values):
            return False
        return after_gap or last_row(column) != last_row(ages[0]) == last_row(values[0])
    twin = twins[-1]
    if same_samples(twin, column):
        return False
    # A second depth opens a record only if something else says so too.
    own, theirs = (set(c.name.split()) for c in (column, twin))
    after = [c for c in having(ahead, "value") if c is not column]
    is_echoed = any(c.name in {v.name for v in values} for c in after) or any(
        (own - theirs) & set(c.name.split()) for c in after
    )
    is_repeated = len({re.sub(r"[\d ]", "", c.name) for c in (column, twin)}) == 1
    is_apart = bool(values) and (is_echoed or last_row(column) != last_row(twin))
    return after_gap or is_repeated or is_apart


def same_samples(first: Column, second: Column) -> bool:
    """Whether two depth columns are one list of samples, in two units or on two depth scales."""
    a, b = first.numbers, second.numbers
    factors = [10.0**power for power in range(-3, 4)]
    if first.depth_unit and second.depth_unit:
        b, factors = b * METRES_PER[second.depth_unit] / METRES_PER[first.depth_unit], [1]
    if np.allclose(a, b, rtol=1e-3, equal_nan=True):
        return True
    scales = [set(_DEPTH_SCALE.findall(column.metadata_words)) for column in (first, second)]
    both = np.isfinite(a + b)
    if (scales[0] == scales[1] and first.claim.firm == second.claim.firm) or both.sum() < 2:
        return False
    steps = [np.abs(np.diff(numbers[both])) for numbers in (a, b)]
    if any(np.isclose(steps[0], f * steps[1], rtol=1e-2).mean() >= _IN_STEP for f in factors):
        return True
    if scales[0] == scales[1] or last_row(first) != last_row(second):
        return False
    return bool(1 / _STRETCH < np.ptp(a[both]) / np.ptp(b[both]) < _STRETCH)


def likeliest_depths(columns: list[Column]) -> list[Column]:
    """Of several depth columns, drop those that only say again what another does."""
    columns = preferring(columns, lambda column: not column.conflict)
    first = preferring(columns, lambda column: column.depth_unit)[:1]
    return first if all(_are_equal(first[0], other) for other in columns) else columns


def _are_equal(first: Column, second: Column) -> bool:
    factor = 1.0
    if first.depth_unit and second.depth_unit:
        factor = METRES_PER[second.depth_unit] / METRES_PER[first.depth_unit]
    return np.allclose(first.numbers, factor * second.numbers, rtol=1e-9, equal_nan=True)


def same_depth_scale(first: Column, second: Column) -> bool:
    """False where the headings tell a drilled depth (mbsf) from a composite one (mcd)."""
    return len({_COMPOSITE.search(c.metadata_words) is None for c in (first, second)}) == 1
