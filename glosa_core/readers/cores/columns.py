"""The columns that make one core: its values, and the ages or depths that are their own."""

from dataclasses import dataclass

import numpy as np

from glosa_core.readers.meaning.ages import likeliest_ages, same_ages
from glosa_core.readers.meaning.behaviour import (
    FEWEST_TO_JUDGE,
    distinct,
    is_ordered,
    runs_in_order,
)
from glosa_core.readers.meaning.choosing import (
    Selector,
    candidates,
    column_options,
    preferring,
    single_column,
)
from glosa_core.readers.meaning.instruments import set_aside
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.meaning.side_by_side import (
    Block,
    block_of,
    having,
    likeliest_depths,
    same_depth_scale,
    same_samples,
)
from glosa_core.readers.tables.guesses import Guess, OpenQuestion, unless
from glosa_core.readers.tables.table import Column, Table
from glosa_core.schemas.files import AxisName, Option


@dataclass(frozen=True)
class Columns:
    value: Column
    age: Column | None = None
    """None for a core in depth, or one that an age model dates."""
    depth: Column | None = None
    """The depths of the values, where they are known."""
    tie_depth: Column | None = None
    """The depths of `age`, if that stands in another block and serves as an age model."""

    @property
    def axis(self) -> Column:
        """The column that places each row."""
        column = self.depth if self.age is None or self.tie_depth else self.age
        assert column is not None
        return column


def choose_columns(
    table: Table, blocks: list[Block], wanted: Selector, modelled: bool, log: ReadingLog
) -> Columns:
    """`wanted` is the value column; `modelled` says that another file gives the ages."""
    asked = log.asked
    values = candidates(table, wanted, "value")
    own = block_of(blocks, values[0]) if len(values) == 1 else table.columns
    role: AxisName = "depth" if modelled or _in_depth(table, own, log) else "age"
    chosen = getattr(asked, role)
    axes = candidates(table, chosen, role) or _unheaded(table, values, wanted, role, log)
    axes = preferring(axes, lambda column: column in own)
    if chosen is None and (len(blocks) == 1 or len(values) == 1):
        axes = likeliest_ages(axes) if role == "age" else likeliest_depths(axes)
    has_depths = role == "age" and chosen is None and not axes[1:] and table.with_role("depth")
    way_out = "set axis to 'depth', or " if has_depths else ""
    axis = log.record(role, table, single_column(table, axes, role, chosen, way_out))
    if role == "depth" and chosen is None:
        log.guess(*set_aside(table, with_times=not modelled and asked.axis is None))
    if wanted is None:
        values = [column for column in values if column is not axis]
        values = preferring(values, lambda column: column.primary)
        values = preferring(values, lambda column: column.heading or column.number > 1)
    if chosen is not None:
        # Only a block with other samples, or with this heading over again, is another record.
        near = [
            column
            for block in blocks
            if axis in block
            or (
                axis.name not in (c.name for c in block)
                and _is_vouched_for(table, blocks, axis, block, log)
            )
            for column in block
        ]
        values = preferring(values, lambda column: column in near)
    value = log.record("value", table, single_column(table, values, "value", wanted))
    if value is axis:
        others = [column for column in table.columns if column.is_numeric and column is not axis]
        message = f"{axis} is already the {role}; choose one of"
        raise OpenQuestion("value", message, column_options(others))
    if (
        chosen is None
        and not runs_in_order(table, axis)
        and distinct(axis.numbers) >= FEWEST_TO_JUDGE
    ):
        message = f"{axis} is in no order, so check that it is the {role}"
        log.guess(Guess("ages_unordered", message, decides="time"))
    own = block_of(blocks, value)
    depth = next(iter(having(own, "depth")), None)
    if axis not in own and not _is_vouched_for(table, blocks, axis, own, log):
        if role == axis.role == "age" and (dated := _through_depth(blocks, axis, value, log)):
            return dated
        message = f"{axis} and {value} seem to belong to different records, set side by side"
        log.warn("blocks_mixed", message + ", and were paired row by row, as chosen")
    return Columns(value, axis, depth) if role == "age" else Columns(value, depth=axis)


def _is_vouched_for(
    table: Table, blocks: list[Block], axis: Column, own: Block, log: ReadingLog
) -> bool:
    """Whether another block's axis has a row for each of this block's samples."""
    if axis.role not in ("age", "depth"):
        return False
    theirs = having(block_of(blocks, axis), "depth")
    if any(_are_alike(axis, age) for age in having(own, "age")):
        return True
    chosen = candidates(table, log.asked.depth, "depth") if log.asked.depth else []
    if axis.role == "age" and set(chosen) & set(theirs):
        return True
    if axis.role == "age" and axis.name in (age.name for age in having(own, "age")):
        return False
    return any(same_samples(other, depth) for other in theirs for depth in having(own, "depth"))


def _are_alike(first: Column, second: Column) -> bool:
    return np.array_equal(first.numbers, second.numbers, equal_nan=True) or same_ages(first, second)


def _in_depth(table: Table, own: Block, log: ReadingLog) -> bool:
    """Whether the core is to be read in depth: as chosen, or because it has no ages."""
    asked = log.asked
    ages = [c for c in table.with_role("age") if not c.conflict or asked.depth is None]
    if asked.axis == "depth" or asked.age is not None or ages:
        return asked.axis == "depth"
    depths = having(own, "depth") or table.with_role("depth")
    if not depths and asked.depth is None:
        return False
    for_ages = (asked.axis, asked.age_unit, asked.age_sigma, asked.age_sigma_value)
    unsure = asked.depth is None and not any(
        column.heading or column.depth_unit or column.written for column in depths
    )
    if (wants_ages := any(choice is not None for choice in for_ages)) or unsure:
        way_out = "" if wants_ages else f"set depth to {depths[0].number}, "
        raise OpenQuestion(
            "age",
            f"the table has depths but no ages: give an age model, {way_out}or choose the age "
            "column from",
            column_options([column for column in table.columns if column.is_numeric]),
        )
    return True


def _unheaded(
    table: Table, values: list[Column], wanted: Selector, role: AxisName, log: ReadingLog
) -> list[Column]:
    """Of two columns with no header, the first is the axis, unless only the second is in order."""
    numeric = [column for column in table.columns if column.is_numeric]
    if table.has_header or len(numeric) != 2 or getattr(log.asked, role) is not None:
        return []
    axis, other = numeric if wanted is None or numeric[0] not in values else numeric[::-1]
    swapped = is_ordered(other.numbers) and not is_ordered(axis.numbers)
    if wanted is None and swapped and distinct(other.numbers) >= FEWEST_TO_JUDGE:
        return []
    message = f"there is no header, so {axis} was taken as the {role}"
    log.guess(Guess("columns_assumed", message, decides="time"))
    return [axis]


def _through_depth(
    blocks: list[Block], age: Column, value: Column, log: ReadingLog
) -> Columns | None:
    """Values with depths of their own and no ages, beside a block that has both."""
    own, chosen = block_of(blocks, value), log.asked.age is not None or log.asked.axis == "age"
    if having(own, "age") or not having(own, "depth"):
        return None
    depth = having(own, "depth")[0]
    ties = [tie for tie in having(block_of(blocks, age), "depth") if same_depth_scale(tie, depth)]
    if ties and chosen:
        message = f"{value} was dated by its own depths, {depth}, on {ties[0]} and {age}"
        rival = unless("depth", ties[0].number, "the two are to be paired row by row")
        is_asked = log.asked.axis == "age"
        log.guess(
            Guess("dated_through_depth", message, rival, decides=None if is_asked else "time")
        )
        return Columns(value, age, depth, ties[0])
    options = [Option(answer="depth", label="Keep it in depth")]
    if ties:
        options.insert(0, Option(answer="age", label=f"Date its depths on {ties[0]} and {age}"))
    message = (
        f"{value} has its own depths, {depth}, and the ages are another block's; choose one of"
    )
    raise OpenQuestion("axis", message, options)
