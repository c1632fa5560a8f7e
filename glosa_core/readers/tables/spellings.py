"""Columns that hold more than plain numbers in one unit, made plain.

A cell may carry its unit (2.0 m), its error (61.2 ± 0.1) or an interval's other end (10-11), and
a column beside it may give each row's unit.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.common.units import METRES_PER, AgeUnit
from glosa_core.readers.tables import headings
from glosa_core.readers.tables.cells import SPELLED, decimal_mark, is_interval, parse_numbers
from glosa_core.readers.tables.guesses import Guess
from glosa_core.readers.tables.missing_codes import undeclared_codes
from glosa_core.readers.tables.table import Column, Table, as_cells, listing

_MAY_BE_SPELLED = re.compile(r"[a-df-zA-DF-Z±‰]|\d ?\+/?-")
_UNIT_COLUMN = re.compile(r"(?:(age|time|date|depth|height) ?)?(?:units?|era|datum)|(age) ?type|")
_MOST_UNITS = 10  # spellings in one column
_ORDERED_SHARE = 0.9


def make_plain(table: Table) -> None:
    for place, column in enumerate(list(table.columns)):
        if column.is_numeric:
            is_spelled = _MAY_BE_SPELLED.search("\n".join(column.sample)) and any(
                (match := SPELLED.fullmatch(cell)) and (match["unit"] or match["error"])
                for cell in column.sample
            )
        else:
            is_spelled = holds_intervals(column)
        if is_spelled:
            _spell_out(table, place)
    for place, column in enumerate(table.columns):
        if not column.is_numeric and (kind := _UNIT_COLUMN.fullmatch(column.name)):
            _take_units(table, place, kind[1] or kind[2])


def holds_intervals(column: Column) -> bool:
    """Whether cells such as 10-11 are lengths of core or spans of time, and not labels."""
    role = headings.role_of(column.heading)
    is_headed = role in ("age", "depth") or "interval" in column.name or _is_age_range(column)
    if column.is_numeric or (column.heading and not is_headed):
        return False
    matches = [SPELLED.fullmatch(cell) for cell in column.sample if is_interval(cell)]
    if 2 * len(matches) <= len(column.sample):
        return False
    top, base = (_numbers([m[part] for m in matches if m]) for part in ("number", "end"))
    return is_headed or bool(np.mean((top < base)[:-1] & (base[:-1] <= top[1:])) >= _ORDERED_SHARE)


def _is_age_range(column: Column) -> bool:
    return bool(column.age_datum and re.search("range|interval|sigma|hpd|\\b95", column.name))


def _numbers(cells: list[str]) -> Floats:
    return parse_numbers(cells, decimal_mark(cells) or "point")


def _spell_out(table: Table, place: int) -> None:
    column = table.columns[place]
    parts = [
        match.groupdict("") if (match := SPELLED.fullmatch(cell)) else {"number": cell}
        for cell in column.cells
    ]
    cells, errors, ends, units = (
        [part.get(key, "") for part in parts] for key in ("number", "error", "end", "unit")
    )
    heading, level = column.heading, ""
    if any(errors):
        heading, _, level = re.sub(r"\+/-", "±", heading).partition("±")
        heading = heading.strip(" ([") + ")" * (heading.strip(" (").count("(") > heading.count(")"))
        level = level.strip(" )]") + " (%)" * any(error.endswith("%") for error in errors)
    is_interval = not column.is_numeric
    if is_interval:
        first, last = _numbers(cells), _numbers(ends)
        cells = as_cells(np.where(np.isnan(last), first, (first + last) / 2))
        if headings.role_of(heading) == "age" or _is_age_range(column):
            errors, level = as_cells(np.abs(last - first) / 2), _level_of(heading)
        table.guesses.append(Guess("cells_converted", f"{column}: each interval became its middle"))
    plain = replace(
        column, heading=heading, cells=cells, written=column.cells, is_middle=is_interval
    )
    plain = table.columns[place] = _in_one_unit(table, plain, units)
    if is_interval and _is_age_range(column):
        plain.claim = headings.Claim("age")
    elif plain.claim.role == "value" and (is_interval or (not heading and plain.depth_unit)):
        plain.claim = headings.Claim("depth", firm=bool(heading))
    if any(errors):
        added = table.add(f"± {level}".strip(), errors, "uncertainty", None)
        table.columns[-1] = replace(_in_one_unit(table, added, units, errors=True), error_of=plain)


def _level_of(heading: str) -> str:
    """How many σ a range of ages holds on each side. Two is usual."""
    return "1σ" if re.search(r"\b(?:1 ?(?:s|sd|sig|sigma)|68)\b", headings.words(heading)) else "2σ"


def _take_units(table: Table, place: int, subject: str | None) -> None:
    """Give the units in a column to the ages or depths that it names, or else that it follows."""
    names, codes = table.columns[place].labels
    if not 1 < len(names) <= _MOST_UNITS:
        return
    role = "depth" if all(name.lower() in METRES_PER for name in names[1:]) else "age"
    if role == "age" and not all(map(_is_age_unit, names[1:])):
        return
    before = [c for c in table.columns[:place] if c.is_numeric and c.claim.role != "uncertainty"]
    units = np.array(["", *names[1:]])[codes].tolist()
    owners = table.columns if subject else before[-1:]
    for column in [c for c in owners if c.claim.role == role and not c.holds_dates]:
        # A heading's own unit stands, but "Age (yr)" leaves BC or AD to be said.
        if column.depth_unit if role == "depth" else column.age_unit and column.age_datum:
            continue
        if role == "age" and column.age_unit and not all(map(headings.age_datum, names[1:])):
            continue
        table.columns[table.columns.index(column)] = _in_one_unit(table, column, units)
        # The error beside an age is in its row's unit too.
        for index, error in enumerate(table.columns):
            is_bare = error.claim.role == "uncertainty" and not error.age_unit
            if role == "age" and is_bare and index in (column.number, place + 1):
                table.columns[index] = _in_one_unit(table, error, units, errors=True)


def _is_age_unit(text: str) -> bool:
    return _age_unit(text) is not None and len(text.split()) <= 4


def _age_unit(text: str) -> AgeUnit | None:
    return headings.age_unit_in(text) or (
        headings.age_unit_in(f"yr {text}") if headings.age_datum(text) else None
    )


def _in_one_unit(
    table: Table, column: Column, units: Sequence[str], errors: bool = False
) -> Column:
    """The column in the heading's unit, or else in the commonest of its rows'."""
    counts = Counter(filter(None, units))
    if not counts:
        return column
    # Radiocarbon years must stay in sight, however few rows have them.
    target = min(counts, key=lambda u: (not headings.is_radiocarbon(u), _is_bc(u), -counts[u]))
    if column.depth_unit and headings.depth_unit_in(target):
        target = column.depth_unit
    elif column.age_unit and column.claim.role == "age" and not headings.age_datum(target):
        target = str(column.age_unit) if column.age_datum else column.age_unit.scale
    conversions = {unit: _conversion(unit, target) for unit in counts}
    if all(each == (1, 0) for each in conversions.values()):
        return replace(column, declared_unit=target)
    numbers = column.numbers
    factor, shift = np.array([conversions.get(unit, (1, 0)) for unit in units]).T
    converted = np.abs(numbers * factor) if errors else numbers * factor + shift
    is_code = np.isin(numbers, [*table.missing_codes]) | undeclared_codes(numbers)[0]
    if not errors:
        message = f"{column} is in {listing([*counts])}, and was converted to {target}"
        table.guesses.append(Guess("cells_converted", message))
    cells = as_cells(np.where(is_code, numbers, converted))
    return replace(
        column, cells=cells, declared_unit=target, written=column.written or column.cells
    )


def _is_bc(unit: str) -> bool:
    return headings.age_datum(unit) == "BCE"


def _conversion(unit: str, target: str) -> tuple[float, float]:
    """The factor and shift; NaN between units of different kinds."""
    if unit == target:
        return 1, 0
    if (own := headings.depth_unit_in(unit)) and (other := headings.depth_unit_in(target)):
        return METRES_PER[own] / METRES_PER[other], 0
    if (age := _age_unit(unit)) and (wanted := _age_unit(target)):
        factor, shift = age.conversion_to(wanted)
        if _is_bc(unit) == _is_bc(target):
            return factor, shift
        return -factor, shift + factor  # 1 BC is year 0
    return np.nan, np.nan
