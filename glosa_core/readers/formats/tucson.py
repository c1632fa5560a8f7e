"""Tree-ring widths in the Tucson format: a series, a year and up to ten widths on each line."""

import re
from dataclasses import dataclass
from itertools import pairwise

from glosa_core.readers.tables import limits
from glosa_core.readers.tables.guesses import Guess
from glosa_core.readers.tables.packed import packed_columns
from glosa_core.readers.tables.table import Column, Table, listing

# The mark that ends a series also gives its unit, as a part of a millimetre.
_STOP_MARKS = {999: 100, -9999: 1000}
_FIXED = re.compile(r"(.{7}(?=-\d{4})|.{8})( *-?\d{1,4})(?<=^.{12})((?:[ \d-]{5}\d){1,11})(?: .*)?")
_SPACED = re.compile(r" *(\S{1,20})[ \t]+(-?\d{1,5})((?:[ \t]+-?\d{1,6}){1,11})[ \t]*")
_OPENING_LINES = 60  # enough to hold a header and several decades
_OPENING_CHARACTERS = 100 * _OPENING_LINES


@dataclass(frozen=True)
class _Decade:
    line: int
    series: str
    year: int
    widths: list[int]

    def runs_into(self, other: "_Decade") -> bool:
        return self.series == other.series and self.year + len(self.widths) == other.year


def read_tucson(text: str) -> Table | None:
    """A long table of series, year and width; None if the text is not in this format."""
    opening = _decades(text[:_OPENING_CHARACTERS].split("\n")[:_OPENING_LINES])
    full = sum(
        a.runs_into(b) and len(a.widths) == 10 and b.year % 10 == 0 for a, b in pairwise(opening)
    )
    if not full or 3 * full < len(opening):
        return None
    raw = text.split("\n")
    decades = _decades(raw)
    if not any(decade.widths[-1] in _STOP_MARKS for decade in decades):
        return None
    limits.enforce_grid(sum(len(decade.widths) for decade in decades), 3)
    rows, lines, unended = [], [], []
    for name, series in _series(decades).items():
        ended = series[-1].widths[-1] in _STOP_MARKS
        per_mm = _STOP_MARKS[series[-1].widths.pop()] if ended else _STOP_MARKS[999]
        unended += [] if ended else [name]
        for decade in series:
            for year, width in enumerate(decade.widths, start=decade.year):
                # Zero is a ring that did not form. A gap is negative, or the stop mark again.
                absent = width < 0 or (width == 999 and per_mm == _STOP_MARKS[999])
                rows.append((name, str(year), "" if absent else f"{width / per_mm:.4f}"))
                lines.append(decade.line)
    headings = ("Series", "Year (CE)", "Ring width (mm)")
    cells = packed_columns(rows, len(headings))
    columns = [Column(i + 1, heading, cells[i]) for i, heading in enumerate(headings)]
    table = Table("ring widths", columns, lines, decimal="point")
    read = {decade.line for decade in decades}
    others = [
        n for n in range(decades[0].line, len(raw) + 1) if n not in read and raw[n - 1].strip()
    ]
    table.left_out("rows_skipped", "with no year and ring widths", [f"line {n}" for n in others])
    if unended:
        message = f"no 999 or -9999 ends {listing(unended)}, so hundredths of a mm were assumed"
        table.guesses.append(Guess("file_cut_short", message, decides="numbers"))
    return table


def _decades(lines: list[str]) -> list[_Decade]:
    decades = []
    for number, line in enumerate(lines, start=1):
        line = line.rstrip()
        fixed = _FIXED.fullmatch(line)
        fields = [fixed[3][i : i + 6] for i in range(0, len(fixed[3]), 6)] if fixed else []
        if fixed and all(re.fullmatch(r" *-?\d+", field) for field in fields):
            match = fixed
        elif spaced := _SPACED.fullmatch(line):
            match, fields = spaced, spaced[3].split()
        else:
            continue
        if not line.startswith("#"):
            decades.append(_Decade(number, match[1].strip(), int(match[2]), [*map(int, fields)]))
    return decades


def _series(decades: list[_Decade]) -> dict[str, list[_Decade]]:
    """Each series by its name. One that starts over under the same name is another."""
    found: dict[str, list[_Decade]] = {}
    current: list[_Decade] = []
    before = None
    for decade in decades:
        stopped = before and before.widths[-1] in _STOP_MARKS and not before.runs_into(decade)
        if before is None or stopped or before.series != decade.series:
            name = (
                decade.series
                if decade.series not in found
                else f"{decade.series} (line {decade.line})"
            )
            current = found[name] = []
        current.append(decade)
        before = decade
    return found
