"""The one shape that every format is brought to: tables of headed columns of text cells."""

import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.common.units import AgeUnit
from glosa_core.readers.tables import dates, headings
from glosa_core.readers.tables.cells import (
    DecimalMark,
    decimal_mark,
    is_missing,
    is_number,
    parse_numbers,
)
from glosa_core.readers.tables.guesses import Guess
from glosa_core.readers.tables.packed import as_texts, filled_sample
from glosa_core.schemas.files import ColumnRole, DateOrder, Site

_SAMPLE = 500  # cells; tells a column's kind to within a few per cent
_MOST_LISTED = 8  # enough to see a pattern, in a message of a line or two
LONGEST_HEADING = 200  # the longest name that a request's core may have


@dataclass(eq=False)
class Column:
    number: int
    heading: str
    cells: Sequence[str]
    declared_unit: str | None = None
    """The unit that the file's metadata gives, apart from the heading."""
    description: str | None = None
    primary: bool = False
    """Whether the file marks this as its main age or value column."""
    missing_codes: frozenset[float] = frozenset()
    """The codes that the file declares for this column alone."""
    conflict: str | None = None
    """How the numbers contradict the heading, if they do."""
    written: Sequence[str] | None = None
    """The cells as the file has them, if they were not plain numbers in one unit."""
    error_of: "Column | None" = None
    """The column in whose cells these errors were written, as in 61.2 ± 0.1."""
    is_middle: bool = False
    """Whether these are the middles of intervals, which the cells had as 10-11."""
    _dates: dict[str, tuple[Floats, bool]] = field(default_factory=dict, init=False, repr=False)

    def __str__(self) -> str:
        return f"column {self.number}" + (f" ({self.heading!r})" if self.heading else "")

    @cached_property
    def sample(self) -> list[str]:
        return filled_sample(self.cells, _SAMPLE)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether a fair share of the filled cells are numbers or dates."""
        numbers = sum(map(is_number, self.sample))
        return numbers > 0 and 2 * numbers >= len(self.sample) - sum(map(is_missing, self.sample))

    @cached_property
    def holds_dates(self) -> bool:
        present = [cell for cell in self.sample[:: len(self.sample) // 50 + 1] if is_number(cell)]
        return self.is_numeric and 2 * sum(map(dates.is_date, present)) > len(present)

    @cached_property
    def decimal(self) -> DecimalMark | None:
        """The decimal mark, if the cells show it."""
        if mark := decimal_mark(self.sample):
            return mark
        # Three decimals throughout tell nothing, and are common: only a comma could add to that.
        has_comma = any("," in text for text in as_texts(self.cells))
        return (
            decimal_mark(self.punctuated) if has_comma or len(self.sample) < _SAMPLE // 2 else None
        )

    @property
    def punctuated(self) -> Iterator[str]:
        """The cells with a point or a comma."""
        texts = (text for text in as_texts(self.cells) if "." in text or "," in text)
        return (cell for text in texts for cell in text.split("\n") if "." in cell or "," in cell)

    @cached_property
    def numbers(self) -> Floats:
        """The cells as they stand, codes and all: to be weighed, and copied before any change."""
        if self.holds_dates:
            return self.as_dates(dates.possible_orders(self.sample)[0])[0]
        return parse_numbers(self.cells, self.decimal or "point")

    def as_dates(self, order: DateOrder) -> tuple[Floats, bool]:
        """The cells as years CE, and whether a century had to be supplied."""
        if order not in self._dates:
            self._dates[order] = dates.parse_dates(self.cells, order)
        return self._dates[order]

    @property
    def could_name_groups(self) -> bool:
        """False where nearly every row has a label of its own, as samples do."""
        return len(self.sample) < _SAMPLE // 2 or len(set(self.sample)) < len(self.sample)

    @cached_property
    def labels(self) -> tuple[list[str], Indices]:
        """The distinct labels, and the place of each row's among them."""
        names, places, by_cell = ["unlabelled"], {"": 0}, {}
        for cell in dict.fromkeys(self.cells):
            label = " ".join(unicodedata.normalize("NFC", cell).replace("\0", "").split())
            by_cell[cell] = places.setdefault(label.casefold().removesuffix("."), len(names))
            if by_cell[cell] == len(names):
                names.append(label)
        codes = np.fromiter(map(by_cell.__getitem__, self.cells), np.intp, len(self.cells))
        # Spreadsheets often give a label only on its first row.
        return names, codes[np.maximum.accumulate(np.where(codes, np.arange(len(codes)), 0))]

    @cached_property
    def claim(self) -> headings.Claim:
        if not self.is_numeric:
            return headings.Claim("label")
        return headings.claim_of(self.heading or self.description or "", self.declared_unit)

    @cached_property
    def role(self) -> ColumnRole:
        """What the heading claims, until `meaning.roles` has weighed the numbers and set it."""
        return self.claim.role

    @property
    def name(self) -> str:
        """The heading's words, less its unit."""
        return headings.words(headings.bare_name(self.heading) or self.heading)

    @property
    def proxy(self) -> str | None:
        """What a column of values is called."""
        return headings.proxy_name(self.heading or self.description or "") or None

    @property
    def statements(self) -> list[str]:
        """What the file says of this column, the most direct first."""
        said = [self.heading, self.declared_unit]
        if self.description and headings.role_of(self.description) == self.claim.role:
            said.append(self.description)
        return [text for text in said if text]

    @property
    def metadata_words(self) -> str:
        return headings.words(f"{self.heading} {self.declared_unit or ''} {self.description or ''}")

    @property
    def age_datum(self) -> str | None:
        return next(filter(None, map(headings.age_datum, self.statements)), None)

    @property
    def age_unit(self) -> AgeUnit | None:
        unit = next(filter(None, map(headings.age_unit_in, self.statements)), None)
        datum = self.age_datum or "BP"
        return unit and AgeUnit(unit.scale, "CE" if datum == "BCE" else datum)

    @property
    def depth_unit(self) -> str | None:
        return next(filter(None, map(headings.depth_unit_in, self.statements)), None)

    @property
    def unit(self) -> str | None:
        if self.role == "age" and self.holds_dates:
            return "yr CE"
        if headings.is_radiocarbon(self.declared_unit or ""):
            return self.declared_unit
        if self.role == "age" and self.age_unit and not self.age_datum and "age" not in self.name:
            return self.age_unit.scale  # which way it counts is for the numbers to show
        if self.role == "age":
            return str(self.age_unit) if self.age_unit else None
        if self.proxy == self.heading != "" and headings.bare_name(self.heading) not in (
            "",
            self.heading,
        ):
            return self.declared_unit  # the brackets are part of the name
        described = headings.bracketed_unit(self.description or "") or ""
        if not headings.is_unit(described) and "/" not in described:
            described = ""  # brackets in prose are as often a remark
        return self.declared_unit or headings.bracketed_unit(self.heading) or described or None


@dataclass(frozen=True)
class MemberColumns:
    """Alternative ages on a depth grid of their own."""

    depth_unit: str | None
    age_unit: AgeUnit | None
    load: Callable[[], tuple[Floats, Floats]]
    """The depths, and the ages with one row a member. Put off, because it is slow."""


@dataclass(eq=False)
class Table:
    name: str
    columns: list[Column]
    lines: Sequence[int]
    """Where each row stands in its file or sheet, counting from 1."""
    line_word: str = "line"
    missing_codes: frozenset[float] = frozenset()
    decimal: DecimalMark | None = None
    """The mark that the format implies, for when the numbers do not show it."""
    secondary: bool = False
    """Supporting material, such as a list of dates: not read unless it is asked for."""
    ensembles: Sequence[MemberColumns] = ()
    members: Sequence[Column] = ()
    """The members of an age ensemble that has a row for each of this table's."""
    guesses: list[Guess] = field(default_factory=list)
    """What was assumed in finding it. They count only if it is read."""
    titles: list[tuple[int, str]] = field(default_factory=list)
    """The line and the text of each title that stands over a part of its rows."""
    title_column: Column | None = None
    """The column that was made of those titles."""
    sites: dict[str, Site] = field(default_factory=dict)
    """What the header says of the file's site, under "", and of each event, under its label."""
    number: int = 0

    def __str__(self) -> str:
        return f"table {self.number} ({self.name})"

    @property
    def has_header(self) -> bool:
        return any(column.heading or column.description for column in self.columns)

    def with_role(self, role: ColumnRole) -> list[Column]:
        return [column for column in self.columns if column.role == role]

    def add(self, heading: str, cells: Sequence[str], role: ColumnRole, unit: str | None) -> Column:
        """A column that the file implies but does not spell out."""
        column = Column(self.columns[-1].number + 1, heading[:LONGEST_HEADING], cells, unit)
        column.role = role
        self.columns.append(column)
        return column

    def add_ages(self, heading: str, ages: Floats, like: Column) -> Column:
        """In the unit of `like`."""
        unit = like.declared_unit or (like.age_datum and like.age_unit and str(like.age_unit))
        scale = like.age_unit.scale if like.age_unit else like.age_datum
        return self.add(heading, as_cells(ages), "age", unit or scale)

    def left_out(self, code: str, why: str, cited: list[str], lost: int | None = None) -> None:
        """Report lines that are not among the rows. `lost` of them, or all, may be samples."""
        if cited:
            lost = len(cited) if lost is None else lost
            message = f"left out {counted(len(cited), self.line_word)} {why}: {listing(cited)}"
            guess = Guess(code, message, lost=lost, rows=len(self.lines) + lost)
            # Rows that do not fit cast doubt on those that seem to.
            self.guesses.append(
                replace(guess, decides="numbers") if "misaligned" in code else guess
            )

    def cite(self, rows: Sequence[int], column: Column) -> str:
        """Rows as a person would look them up: "line 12 ('7583.8'), line 40 ('x')"."""
        cells = column.written or column.cells
        cited = [
            f"{self.line_word} {self.lines[row]} ({cells[row][:30]!r})"
            for row in rows[:_MOST_LISTED]
        ]
        return listing(cited, len(rows))


def as_cells(numbers: Floats) -> list[str]:
    return [f"{number:.12e}" if number == number else "" for number in numbers.tolist()]


def listing(items: Sequence[object], total: int | None = None, most: int = _MOST_LISTED) -> str:
    rest = (total or len(items)) - min(most, len(items))
    return ", ".join(map(str, items[:most])) + (f" and {rest:,} more" if rest else "")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
