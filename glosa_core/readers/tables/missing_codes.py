"""Numbers that stand for "no data"."""

import re

import numpy as np

from glosa_core.common.arrays import Floats, Mask

_CODE = r"""['"]?([-+]?\d{1,12}(?:[.,]\d+)?(?:e[-+]?\d+)?)(?![-\d]|[.,]\d)['"]?"""
_NO_DATA = r"(?:missing|no[ _-]?data|not (?:measured|determined|analy[sz]ed|available)|no value)"
_DECLARATIONS = (
    re.compile(
        r"(?:missing[ _-]?(?:values?|data)?"
        r"|(?<![a-z])(?:no|null|absent|bad|fill)[ _-]?(?:values?|data)"
        r"|\b(?:null|nan)(?= ?[:=])|not measured)(?:[ _](?:code|flag|value)s?)?"
        r"[ \t]{0,9}(?:[:=,;\t]|(?:are |is )?[a-z]{2,12}(?:ed|en|wn|t) (?:by|as|with|to)|are|is"
        r"|(?<=[a-z] )(?=-[0-9]))"
        rf"[ \t,;]{{0,40}}{_CODE}(?! ?(?:c?m|ka|kyr|yr|to|and (?!-)|samples?|rows?)\b|%)"
        r"(?:(?:, |; | or | and )(-[0-9]{1,12}(?:\.[0-9]+)?))?",
        re.IGNORECASE,
    ),
    re.compile(
        rf"(?<![\w.-]){_CODE} ?(?:[=:]|is|indicates?|denotes?|means?|marks?|represents?|stands for"
        rf"|for) ?{_NO_DATA}",
        re.IGNORECASE,
    ),
)
_NINES = (99.99, 99.999, 999, 999.9, 999.99, 999.999, 9999, 9999.9, 9999.99, 99999, 999999)
_USUAL = (*_NINES, *(-code for code in _NINES), -99, -99.9, -999.25, -32768)
_FILL_VALUE = 1e30  # NetCDF's and Fortran's fill values lie above this, and no measurement does
_MARGIN = 0.25  # of the range: a real extreme seldom lies farther beyond the other numbers
_ORDERED_SHARE = 0.9  # of the steps: ages have a few reversals, and a proxy turns far more often
_NEIGHBOUR_STEPS = 5  # allows for uneven sampling
_FEWEST_LEVELS = 8  # with fewer distinct values the column is a rank or a class, and gaps are real
# What people and programs type for a blank. 1 and 100 are left out: they cap real measurements.
_ROUND = re.compile(r"0|-10*|-[2-9]|-([1-9])\1+(?:\.\1+)?|([789])\2+(?:\.\2+)?|-?9\.9+")


def declared_codes(prose: str) -> frozenset[float]:
    """The codes that a file's notes declare, as in "Missing Values: -999"."""
    matches = (match for pattern in _DECLARATIONS for match in pattern.finditer(prose))
    found = (code for match in matches for code in match.groups() if code)
    return frozenset(float(code.replace(",", ".")) for code in found)


def undeclared_codes(numbers: Floats) -> tuple[Mask, list[float]]:
    """Which numbers are a usual code out of place, and the codes too close to the data to tell.

    −999 is a real age in an orbital solution, and −99.9 a real sea level, so a usual code counts
    only where it does not fit the rest of the column.
    """
    codes = np.abs(numbers) >= _FILL_VALUE
    suspects = np.isin(numbers, _USUAL)
    genuine = np.flatnonzero(np.isfinite(numbers) & ~suspects & ~codes)
    rows, rest = np.flatnonzero(suspects), numbers[genuine]
    if not rows.size or rest.size < 2:
        return codes | suspects, []
    found, steps = numbers[rows], np.diff(rest)
    margin = _MARGIN * np.ptp(rest)
    fits = (found >= rest.min() - margin) & (found <= rest.max() + margin)
    fits &= (found > -999) | (rest.min() < -500)
    if max(np.mean(steps >= 0), np.mean(steps <= 0)) > _ORDERED_SHARE:
        # In an ordered column, such as ages, a real number lies near its neighbours.
        after = np.clip(np.searchsorted(genuine, rows), 1, rest.size - 1)
        tolerance = _NEIGHBOUR_STEPS * np.maximum(
            np.abs(steps[after - 1]), np.median(np.abs(steps))
        )
        fits &= np.minimum(abs(found - rest[after - 1]), abs(found - rest[after])) <= tolerance
    codes[rows[~fits]] = True
    kept, counts = np.unique(found[fits], return_counts=True)
    commonest = np.unique(rest, return_counts=True)[1].max() if (counts > 2).any() else 1
    return codes, kept[counts > commonest + 1].tolist()


def repeated_codes(values: Floats) -> tuple[list[float], list[float]]:
    """Of one core's finite values, those that are surely a code, and those that may be.

    A code is a round number that recurs. It is sure if it stands as far from the other values as
    they range, or well below zero among values that are never negative.
    """
    levels, counts = np.unique(values, return_counts=True)
    sure: list[float] = []
    possible: list[float] = []
    if len(levels) <= _FEWEST_LEVELS:
        return sure, possible
    ends = {0, 1, len(levels) - 2, len(levels) - 1, int(counts.argmax())}
    apart = [index for index in ends if _apart(levels, index)]
    for index in sorted(ends):
        code, count = float(levels[index]) + 0, counts[index]
        others = np.delete(levels, [index, *apart])
        beyond = max(others[0] - code, code - others[-1])
        gap = beyond / np.ptp(others)
        is_round = _ROUND.fullmatch(f"{code:g}") is not None
        spaced = beyond > _NEIGHBOUR_STEPS * np.ptp(others) / len(others)
        negative = code < 0 <= others[0]
        if count == 1 or not is_round:
            # One stray number, or an odd one, must stand far off to be more than a measurement.
            is_sure = count > 1 and negative and gap >= _NEIGHBOUR_STEPS
            is_possible = gap >= 1 and (count > 1 or code in (0, -1))
        else:
            is_sure = gap >= 1 or (negative and spaced and gap >= _MARGIN)
            # Within the range, a code shows by recurring far more often than any measured value.
            frequent = gap < 0 and count > _NEIGHBOUR_STEPS * np.delete(counts, index).max()
            lone_negative = negative and (spaced or count > np.median(counts) + 1)
            is_possible = frequent or lone_negative or (spaced and gap >= _MARGIN)
        if is_sure or is_possible:
            (sure if is_sure else possible).append(code)
    return sure, possible


def _apart(levels: Floats, index: int) -> bool:
    """Whether a level lies outside the inner ones by as much as they range: a second code."""
    low, high = levels[2], levels[-3]
    return bool(max(low - levels[index], levels[index] - high) >= high - low)


def padding(values: Floats) -> float | None:
    """A 0 or −1 that fills the start or the end of a series which otherwise keeps changing."""
    changes = np.flatnonzero(np.diff(values))
    if len(changes) < _FEWEST_LEVELS:
        return None
    runs = np.diff(changes, prepend=-1, append=len(values) - 1)
    for run, value in ((runs[0], values[0]), (runs[-1], values[-1])):
        if value in (0, -1) and run >= _NEIGHBOUR_STEPS * runs[1:-1].max():
            return float(value)
    return None


def in_step(positions: Floats) -> Mask:
    """The ages or depths that lie a usual step from a neighbour's, and recur no more than most."""
    starts = np.flatnonzero(np.diff(positions, prepend=np.nan) != 0)
    steps, runs = np.abs(np.diff(positions[starts])), np.diff(starts, append=len(positions))
    if not (steps > 0).any():
        return np.zeros(len(positions), bool)
    near = np.fmin(np.append(np.inf, steps), np.append(steps, np.inf))
    fits = (near <= _NEIGHBOUR_STEPS * np.nanmedian(steps)) & (runs <= np.median(runs))
    return np.repeat(fits, runs)


def codes_out_of_sequence(positions: Floats) -> Mask:
    """In ages or depths that are otherwise in order, a recurring 0 or −1 that breaks the order."""
    suspects = np.isin(positions, (0, -1))
    genuine = np.flatnonzero(np.isfinite(positions) & ~suspects)
    codes = np.zeros(len(positions), bool)
    if suspects.sum() < 2 or len(genuine) < _FEWEST_LEVELS:
        return codes
    rest = positions[genuine]
    direction = 1 if rest[-1] >= rest[0] else -1
    if (direction * np.diff(rest) >= 0).mean() < _ORDERED_SHARE:
        return codes
    rows = np.flatnonzero(suspects)
    bounds = np.concatenate([[-np.inf], direction * rest, [np.inf]])
    place = np.searchsorted(genuine, rows)
    before, after, found = bounds[place], bounds[place + 1], direction * positions[rows]
    # Where the sequence starts over, as at the top of a second core, 0 is a real age.
    codes[rows] = (before <= after) & ((found < before) | (found > after))
    # Nor do the first few samples share an age, in a column where no others do.
    if (np.diff(rest) != 0).all() and (place == place[0]).sum() > 2:
        first = rows[place == place[0]]
        codes[first] |= np.ptp(positions[first]) == 0
    return codes if codes.sum() > 1 else np.zeros_like(codes)
