"""Each column's role, from its heading and its numbers together.

A heading makes a claim, firm ("Age") or not ("Ka", "Height", "median"). An age or a depth must
also behave like one: run in order, or rise and fall with a column that does.

| claim    | numbers behave     | numbers do not                                          |
|----------|--------------------|---------------------------------------------------------|
| firm     | accepted           | a conflict, if another column behaves; else any order   |
| not firm | accepted           | the claim falls, and the column is a value              |
| a proxy  | a conflict         | a value                                                 |

A column in conflict is used only if it is chosen. Otherwise the reader asks.
"""

import re
from collections import defaultdict
from dataclasses import replace

import numpy as np

from glosa_core.readers.meaning import calendars, instruments, intervals
from glosa_core.readers.meaning.behaviour import (
    FEWEST_TO_JUDGE,
    distinct,
    is_ordered,
    ordered_share,
    runs_in_order,
    shadows,
    trend,
)
from glosa_core.readers.tables.table import Column, Table

AXES = ("age", "depth")
_FEWEST_MEMBERS = 5  # fewer numbered ages are rival age models, and one must be chosen
_STRICTLY_ORDERED = 0.99  # a column that is headed as a value needs this to pass for an axis
_LONGEST_MODEL = 20_000  # rows; 200 m at every centimetre
_OF_A_MODEL = re.compile(
    r"^(?:sed\w*|acc\w*|deposition) ?(?:rate|time)|^(?:l?sr|thickness|cc|delta ?r|reservoir)\b"
)


def assign_roles(table: Table, is_age_model: bool = False) -> None:
    """Set each column's role and conflict, and add the ages that the table only implies."""
    for column in table.columns:
        if not column.heading and table.has_header and _counts_rows(column):
            column.role = "label"
        elif column.holds_dates:
            column.role = "age"
    calendars.mark_parts(table)
    _mark_members(table, is_age_model)
    claimants = [column for column in table.columns if column.role in AXES]
    ordered = [column for column in claimants if runs_in_order(table, column)]
    for column in claimants:
        _weigh(table, column, ordered)
    instruments.mark_lesser_positions(table)
    instruments.mark_times_of_measurement(table)
    intervals.mark_model_output(table, is_age_model)
    if table.members and not table.with_role("age"):
        members = np.array([member.numbers for member in table.members])
        dated = np.isfinite(members).any(axis=0)
        median = np.where(dated, np.nanmedian(np.where(dated, members, 0), axis=0), np.nan)
        table.add_ages(f"median of {len(members)} age models", median, table.members[0])


def holds_age_model(table: Table) -> bool:
    """Whether a table has depths and ages, and nothing that was measured on the samples."""
    if not all(_OF_A_MODEL.search(c.name) for c in table.with_role("value")):
        # Some programs' headings say so little that only a reading as a model shows their ages.
        if table.with_role("age") or len(table.lines) > _LONGEST_MODEL:
            return False
        table = replace(table, columns=[replace(column) for column in table.columns])
        with np.errstate(all="ignore"):
            assign_roles(table, is_age_model=True)
    measured = [c for c in table.with_role("value") if not _OF_A_MODEL.search(c.name)]
    return bool(table.with_role("age") and table.with_role("depth") and not measured)


def _counts_rows(column: Column) -> bool:
    """An index, as pandas and R write it."""
    return (
        not column.description
        and column.number == 1
        and column.cells[0] in ("0", "1")
        and bool((np.diff(column.numbers) == 1).all())
    )


def _weigh(table: Table, column: Column, ordered: list[Column]) -> None:
    claim = column.claim
    others = [other for other in table.columns if other.role in AXES and other is not column]
    behaves = column in ordered or any(
        other.claim.firm and trend(column.numbers, other.numbers) for other in others
    )
    if calendars.is_clock(column):
        return
    depths = [c for c in ordered if c.role == "depth" and c is not column]
    samples = distinct(depths[0].numbers) if depths and _few_levels(column) else 0
    if samples >= 2 * FEWEST_TO_JUDGE:
        # Such as the year of coring, or the site's water depth.
        if distinct(column.numbers) < 2:
            column.role = "label"
        elif claim.firm:
            column.conflict = f"has few different numbers, while {depths[0]} has {samples:,}"
        else:
            column.role = "value"
        return
    if not claim.firm:
        if not behaves or (claim.names_a_proxy and any(o.role == "age" for o in others)):
            column.role = "value"
        elif claim.names_a_proxy:
            column.conflict = "is headed like a measurement, but runs in order as ages do"
    elif not behaves and distinct(column.numbers) >= FEWEST_TO_JUDGE:
        rival = _better_behaved(table, ordered)
        if rival is not None and rival.role == "age" and column.role == "depth":
            column.role = "value"  # such as the depth of a water table
        elif rival is not None:
            column.conflict = f"rises and falls like a measurement, while {rival} runs in order"


def _few_levels(column: Column) -> bool:
    """Whether many rows share a few numbers, as no samples share their ages."""
    rows = np.isfinite(column.numbers).sum()
    if len(set(column.sample)) > FEWEST_TO_JUDGE:
        return False
    return bool(distinct(column.numbers) < min(FEWEST_TO_JUDGE, rows / 2))


def _better_behaved(table: Table, ordered: list[Column]) -> Column | None:
    for column in (*ordered, *table.with_role("value")):
        numbers = column.numbers[np.isfinite(column.numbers)]
        in_order = column in ordered or ordered_share(np.diff(numbers)) >= _STRICTLY_ORDERED
        if in_order and distinct(numbers) >= FEWEST_TO_JUDGE:
            return column
    return None


def _mark_members(table: Table, is_age_model: bool) -> None:
    """Columns numbered in turn (age1, age2, or V1, V2) that all tell much the same ages."""
    families: dict[str, list[Column]] = defaultdict(list)
    headless = is_age_model and not table.has_header
    for column in table.columns[headless:]:
        if column.role in ("age", "value"):
            families[re.sub(r"\d+", "", column.name)].append(column)
    family = max(families.values(), key=len, default=[])
    if not table.members and len(family) >= _FEWEST_MEMBERS:
        places = [int((re.findall(r"\d{1,9}", c.name) or [c.number])[-1]) for c in family]
        could_be_ages = is_age_model or family[0].role == "age"
        first = family[0].numbers
        alike = (shadows(column.numbers, first) for column in family)
        if could_be_ages and set(np.diff(places)) == {1} and is_ordered(first) and all(alike):
            table.members = family
            if headless:
                table.columns[0].role = "depth"
    for member in table.members:
        member.role = "uncertainty"
