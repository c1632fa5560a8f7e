"""What one cell holds, and the numbers in a column of them."""

import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Literal

import numpy as np
from pydantic_core import from_json

from glosa_core.common.arrays import Floats
from glosa_core.readers.tables.dates import is_date
from glosa_core.readers.tables.packed import as_texts

DecimalMark = Literal["point", "comma"]

_SIGN = "[-+−–‐‑]?"
_SPACERS = " '’\u00a0\u202f\u2009"
_EXPONENT = rf"(?:[eEdD]{_SIGN}[0-9]{{1,3}})?"
_GROUPED = r"[1-9][0-9]{{0,2}}(?:[{0}][0-9]{{3}}){{1,6}}"


def _number(decimal: str, grouping: str) -> str:
    whole = f"(?:[0-9]{{1,40}}|{_GROUPED.format(grouping + _SPACERS)})"
    return rf"{_SIGN}(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+){_EXPONENT}%?"


_WRITTEN_WITH = {"point": re.compile(_number(".", ",")), "comma": re.compile(_number(",", "."))}
_COMMON = {ord(c): None for c in _SPACERS + "%"} | str.maketrans("−–‐‑dD", "----ee")
_TO_PYTHON = {
    "point": _COMMON | {ord(","): None},
    "comma": _COMMON | {ord("."): None, ord(","): ord(".")},
}
# PANGAEA puts a quality flag before the number; a flagged cell still marks a row as data.
_FLAG = r"[?/*#<>~]"
_COMMONEST = r"-?[0-9]{1,40}(?:\.[0-9]*)?"  # tried first, for speed
_NUMBER = f"(?:{_number('.', ',')}|{_number(',', '.')})"
_UNIT = (
    r"(?:[cm]?m|ft|mbsf|mcd|(?:cal\.? ?)?"
    r"(?:(?:[kKM]a|[kKM]yrs?|yrs?|years)(?: cal)?(?: BP| b2k)?|BP)|pp[mb]v?|cps|‰|°C)"
)
_NUMBER_LIKE = re.compile(
    rf"{_COMMONEST}|{_FLAG}?{_NUMBER}(?: ?(?:±|\+/?-) ?{_NUMBER})?(?: ?{_UNIT})?"
)
# What people type around a number: 2.0 m, 61.2 ± 0.1 Ma, or the interval 10-11 cm.
SPELLED = re.compile(
    rf"(?P<number>{_NUMBER})(?: ?(?:±|\+/?-) ?(?P<error>{_NUMBER})"
    rf"| ?(?:[-–]|to) ?(?P<end>{_NUMBER}))?"
    rf"(?: ?(?P<unit>{_UNIT}))?"
)
_MISSING = re.compile(
    r"|[-–—.?*]+|[-+]?nan|n\.?[ad]\.?|#?n/a|<na>|null|none|missing|no ?data", re.IGNORECASE
)
_DECISIVE_VOTES = 100  # a lead that a few mistyped cells cannot give
_PLAIN = {"point": "-+.0123456789eE\n", "comma": "-+,0123456789eE\n"}
_NOT_PLAIN = {mark: re.compile(f"[^{characters}]") for mark, characters in _PLAIN.items()}


def is_number(cell: str) -> bool:
    """Whether a cell holds a quantity. A date is one."""
    return _NUMBER_LIKE.fullmatch(cell) is not None or is_date(cell)


def is_interval(cell: str) -> bool:
    """Such as 10-11. It may as well be a label, or the pages of a citation."""
    return bool((match := SPELLED.fullmatch(cell)) and match["end"])


def is_quantity(cell: str) -> bool:
    return is_number(cell) or is_interval(cell)


def is_missing(cell: str) -> bool:
    return _MISSING.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return not is_number(cell) and not is_missing(cell)


def is_flagged(cell: str) -> bool:
    return bool(re.match(_FLAG, cell)) and is_number(cell)


def decimal_mark(cells: Iterable[str]) -> DecimalMark | None:
    """The mark that most of the telling cells use; 1,234 and 12 tell nothing."""
    votes = 0
    for cell in cells:
        if "." in cell or "," in cell:
            votes += bool(_WRITTEN_WITH["point"].fullmatch(cell))
            votes -= bool(_WRITTEN_WITH["comma"].fullmatch(cell))
            if abs(votes) >= _DECISIVE_VOTES:
                break
    return None if votes == 0 else "point" if votes > 0 else "comma"


def first_ambiguous(cells: Iterable[str]) -> str | None:
    """A cell such as 1,234 or 1.234, whose value depends on the decimal mark."""
    pattern = re.compile(rf"{_SIGN}[1-9][0-9]{{0,2}}[.,][0-9]{{3}}")
    return next(filter(pattern.fullmatch, cells), None)


def parse_numbers(cells: Sequence[str], mark: DecimalMark) -> Floats:
    """The cells as finite numbers; NaN for any that is not one."""
    numbers = np.concatenate([np.empty(0), *(_parse_text(text, mark) for text in as_texts(cells))])
    numbers[np.isinf(numbers)] = np.nan
    return numbers


def _parse_text(text: str, mark: DecimalMark) -> Floats:
    """Cells, a line each. Plain numbers are left to the JSON parser, the quickest at hand."""
    plain = f"\n{text}\n"
    pieces, done = [], 0
    has_odd_cells = plain.encode().translate(None, _PLAIN[mark].encode())
    while has_odd_cells and (odd := _NOT_PLAIN[mark].search(plain, done)):
        start, end = plain.rfind("\n", 0, odd.start()) + 1, plain.find("\n", odd.start())
        number = _parse(plain[start:end], mark)
        pieces += [plain[done:start], repr(number) if math.isfinite(number) else ""]
        done = end
    plain = "".join([*pieces, plain[done:]]).replace(",", ".")
    plain = plain.replace("\n\n", "\nNaN\n").replace("\n\n", "\nNaN\n")[1:-1]
    with suppress(ValueError, OverflowError):
        numbers = np.fromiter(from_json("[" + plain.replace("\n", ",") + "]"), float)
        # JSON drops the sign of -0, and the sign is part of a request's hash.
        if numbers.all() or "\n-0\n" not in f"\n{plain}\n":
            return numbers
    with suppress(ValueError):  # such as +1 or .5
        return np.array(plain.split("\n"), float)
    return np.array([_parse(cell, mark) for cell in text.split("\n")], float)


@lru_cache(maxsize=256)  # the marks of a missing cell recur
def _parse(cell: str, mark: DecimalMark) -> float:
    # A cell that can only be read with the other mark (3,5 among 3.4 and 3.6) is read with it.
    for style in (mark, "comma" if mark == "point" else "point"):
        if _WRITTEN_WITH[style].fullmatch(cell):
            return float(cell.translate(_TO_PYTHON[style]))
    return np.nan
