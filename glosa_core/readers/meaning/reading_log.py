"""What one reading was asked, what it inferred and warned of, and its columns as numbers."""

import re
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.errors import refusal
from glosa_core.readers.meaning.choosing import reference
from glosa_core.readers.tables import cells, missing_codes
from glosa_core.readers.tables.cells import DecimalMark
from glosa_core.readers.tables.guesses import Guess, OpenQuestion, Rivals, settle, unless
from glosa_core.readers.tables.packed import cells_at
from glosa_core.readers.tables.table import Column, Table, counted, listing
from glosa_core.schemas.base import Notice
from glosa_core.schemas.files import Option, ReadChoices, Site


@dataclass
class ReadingLog:
    asked: ReadChoices
    inferred: dict[str, object] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)
    sites: dict[str | None, Site] = field(default_factory=dict)
    """By the core's name."""
    codes_assumed: set[float] = field(default_factory=set)
    """The numbers that were taken to mean no data, though nobody said so."""

    @property
    def resolved(self) -> ReadChoices:
        return self.asked.model_copy(update=self.inferred)

    def warn(self, code: str, message: str) -> None:
        """Tell of something that the file or the user settled. Anything else is a `guess`."""
        self._add(Notice(code=code, message=message))

    def guess(self, *guesses: Guess) -> None:
        for guess in guesses:
            self._add(settle(guess))

    def _add(self, notice: Notice) -> None:
        if notice not in self.warnings:
            self.warnings.append(notice)

    def record(self, choice: str, table: Table, column: Column) -> Column:
        self.inferred[choice] = reference(table, column)
        return column

    @property
    def guesses_codes(self) -> bool:
        return self.asked.missing is None

    def numbers(self, table: Table, column: Column) -> Floats:
        """A column's numbers, NaN where there is none, with a warning for each doubtful cell."""
        mark = self._decimal_mark(table, column)
        as_weighed = mark == (column.decimal or "point") and not column.holds_dates
        numbers = column.numbers.copy() if as_weighed else cells.parse_numbers(column.cells, mark)
        self.warn_of_unread(table, column, numbers, "number")
        declared = [*table.missing_codes, *column.missing_codes, *self._chosen_codes()]
        numbers[np.isin(numbers, declared)] = np.nan
        if self.guesses_codes:
            is_code, doubtful = missing_codes.undeclared_codes(numbers)
            numbers[is_code] = np.nan
            self.report_codes(table, column, np.flatnonzero(is_code).tolist(), doubtful)
        return numbers

    def positions(self, table: Table, column: Column) -> Floats:
        """`numbers` for ages or depths, where a code also shows by breaking the order."""
        numbers = self.numbers(table, column)
        if self.guesses_codes:
            is_code = missing_codes.codes_out_of_sequence(numbers)
            numbers[is_code] = np.nan
            self.report_codes(table, column, np.flatnonzero(is_code).tolist(), [])
        elif chosen := {0, -1}.intersection(self._chosen_codes()):
            # A code that was chosen for the values must not cost the sample at the top.
            real = np.isin(column.numbers, [*chosen]) & missing_codes.in_step(column.numbers)
            numbers[real] = column.numbers[real]
        return numbers

    def warn_of_unread(self, table: Table, column: Column, read: Floats, kind: str) -> None:
        unread = np.flatnonzero(np.isnan(read)).tolist()
        filled = [
            pair for pair in zip(unread, cells_at(column.cells, unread), strict=True) if pair[1]
        ]
        flagged = [row for row, cell in filled if cells.is_flagged(cell)]
        words = sorted({row for row, cell in filled if not cells.is_missing(cell)} - set(flagged))
        for code, rows, why in (
            ("cells_flagged", flagged, "with a quality flag or a detection limit"),
            ("cells_not_numbers", words, f"with no readable {kind}"),
        ):
            if rows:
                cited = table.cite(rows, column)
                message = f"{column}: left out {counted(len(rows), 'cell')} {why}: {cited}"
                self.guess(Guess(code, message, lost=len(rows), rows=len(read)))

    def report_codes(
        self,
        table: Table,
        column: Column,
        left_out: list[int],
        kept: list[float],
        rivals: Rivals | None = None,
        rows: int | None = None,
    ) -> None:
        """`left_out` are rows taken to hold a code, of `rows`; `kept` are possible codes."""
        if left_out:
            cells, cited = counted(len(left_out), "cell"), table.cite(left_out, column)
            guess = Guess(
                "missing_code_assumed",
                f"{column}: left out {cells} with a no-data code: {cited}",
                rivals or unless("missing", "none", "they are real"),
                lost=len(left_out),
                rows=rows or len(table.lines),
                doubt=f"{column} has {cells} that could be measurements or mean no data: {cited}",
            )
            self.guess(guess)
            self.codes_assumed.update(column.numbers[left_out].tolist())
        if kept:
            codes = listing([f"{code:g}" for code in kept])
            message = f"{column}: {codes} may be a no-data code, but was kept"
            rival = unless("missing", self.codes_with(kept[0]), "it means no data")
            self.guess(Guess("missing_code_possible", message, rival, decides="numbers"))

    def codes_with(self, *more: float) -> str:
        """A choice of `missing` that keeps the codes which were assumed so far."""
        codes = ",".join(f"{code:.12g}" for code in sorted({*self.codes_assumed, *more}))
        # "none" would also bring back the rows that the file marks as not valid.
        return codes or ("NaN" if any(w.code == "rows_invalid" for w in self.warnings) else "none")

    def _chosen_codes(self) -> list[float]:
        text = self.asked.missing
        if text is None or text.strip().casefold() in ("none", "nan", "na"):
            return []
        codes = cells.parse_numbers(re.split(r"[,;\s]+", text.strip()), "point")
        if np.isnan(codes).any():
            message = f"{text[:60]!r} is not a list of numbers, such as -1,0; nor is it 'none'"
            raise refusal(message, field="missing")
        return list(codes.tolist())

    def _decimal_mark(self, table: Table, column: Column) -> DecimalMark:
        if mark := self.asked.decimal or column.decimal:
            return mark
        example = cells.first_ambiguous(column.punctuated)
        if example is None:
            return "point"
        written: DecimalMark = "comma" if "," in example else "point"
        others = chain.from_iterable(c.cells[:1000] for c in table.columns if c.is_numeric)
        mark = cells.decimal_mark(others)
        # Whole hundreds beside 1.100 are likelier one scale than a change in the decimals kept.
        hundreds = any(re.fullmatch("[1-9][0-9]{2}", cell) for cell in column.sample)
        padded = written == "point" and any(c.endswith("0") for c in column.sample if "." in c)
        if (
            mark is None
            and written in ("point", table.decimal)
            and not (hundreds and padded and table.line_word == "line")
        ):
            return written
        if mark is None:
            whole = re.sub("[.,]", "", example)
            readings = {"comma": whole, "point": whole, written: example.replace(",", ".")}
            raise OpenQuestion(
                "decimal",
                f"{column}: {example!r} could have a decimal {written} or a thousands separator; "
                "choose the decimal mark",
                [Option(answer=mark, label=label) for mark, label in readings.items()],
            )
        if mark != written:
            message = (
                f"{column}: {example!r} was read as {re.sub('[.,]', '', example)}, "
                f"because the other columns have a decimal {mark}"
            )
            rival = unless("decimal", written, "it is a fraction")
            self.guess(Guess("thousands_assumed", message, rival, decides="numbers"))
        return mark
