"""Text files: CSV, TSV and space-aligned tables, under any amount of prose or metadata."""

import re
from collections.abc import Sequence
from itertools import pairwise

from glosa_core.errors import refusal
from glosa_core.readers.formats import budget
from glosa_core.readers.formats.decoding import decode
from glosa_core.readers.formats.las import is_las, read_las
from glosa_core.readers.formats.tucson import read_tucson
from glosa_core.readers.layout import long_runs
from glosa_core.readers.layout.grid import find_tables
from glosa_core.readers.layout.rows import COMMENT, WHITESPACE, Row, split
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.cells import is_number, is_quantity
from glosa_core.readers.tables.dates import is_date
from glosa_core.readers.tables.guesses import Guess
from glosa_core.readers.tables.table import Table

# In order of trust: a tab between numbers is a delimiter, while a comma may be a decimal mark.
_DELIMITERS = ("\t", ";", "|", ",", WHITESPACE)
_SAMPLE = 2_000  # lines that vote on the delimiter, spread so that a long preamble cannot win
_LONGEST_LINE = 200_000  # the most columns allowed, at 100 characters each
_LONG_FILE = 1_500  # lines; below this, reading in bulk saves nothing
_LONG_FILE_SAMPLE = 100  # lines; in a long file the data outvote the notes by far
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*(?:""[^"]*)*$')
_REMARK_AFTER_NUMBERS = re.compile(r"([-+.,;\deE\s]+) #(?: |[a-z])")
_MOST_LINES_IN_A_CELL = 20  # beyond this, an open quotation mark is taken for a typo
_FENCES = (("/*", "*/"), ("###,series metadata", "###,end metadata"))  # PANGAEA, Pyleoclim

Line = tuple[int, str, bool]


def read_text(data: bytes, encoding: str | None) -> list[Table]:
    text, guessed = decode(data, encoding)
    start = text[:_SAMPLE].lstrip().casefold()
    if start.startswith(("<!doctype", "<html", "<?xml", "<table")):
        raise refusal("not a table: it is a web page or XML. Download the data file itself")
    if re.match(r'\{\s*"|\[\s*[\[{]', start):
        raise refusal("not a table: it is JSON, which can be submitted as a request")
    text = _with_plain_line_ends(text)
    if is_las(text):
        return read_las(text)
    if rings := read_tucson(text):
        return [rings]
    lines, tables = _long_file(text) or _line_by_line(text)
    if lines and not tables:
        number, example, _ = lines[len(lines) // 2]
        raise refusal(
            f"not a table: it has no rows of two or more separate numbers (line {number} reads "
            f"{example.strip()[:60]!r}). If it is a saved web page, download the data file itself"
        )
    for table in tables:
        if table.lines[-1] == lines[-1][0] and _is_cut_short(text, table, lines):
            message = f"the file stops part-way through line {lines[-1][0]}: is it all there?"
            table.guesses.append(Guess("file_cut_short", message, decides="numbers"))
        if guessed and not all(column.heading.isascii() for column in table.columns):
            message = f"the file is not Unicode; its headings were read as {guessed}"
            table.guesses.append(Guess("encoding_assumed", message))
    return sorted(tables, key=lambda table: table.lines[0])


def _is_cut_short(text: str, table: Table, lines: list[Line]) -> bool:
    """Whether the last line has no end, and lacks cells that every other row has."""
    if text.endswith("\n") or table.columns[-1].cells[-1]:
        return False
    own = [line for line in lines if line[0] >= table.lines[0]]
    delimiter = _delimiter(own)
    *before, last = (len(split(line, delimiter)) for _, line, comment in own if not comment)
    return last < min(before, default=0)


def _with_plain_line_ends(text: str) -> str:
    # A floor on the count comes first, as replacing millions of line ends takes seconds.
    limits.enforce(text.count("\n"), limits.MOST_ROWS, "lines")
    if "\r" in text:
        limits.enforce(text.count("\r") // 2, limits.MOST_ROWS, "lines")
        if "\r\r" not in text:
            text = text.replace("\r\n", "\n")
        elif "\r\r\r" not in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n")
        if "\r" in text:
            text = text.replace("\r", "\n")
            limits.enforce(text.count("\n"), limits.MOST_ROWS, "lines")
    return text


def _line_by_line(text: str) -> tuple[list[Line], list[Table]]:
    raw = text.split("\n")
    limits.enforce(max(map(len, raw)), _LONGEST_LINE, "characters on a line")
    lines = _lines(raw, range(len(raw)))
    return lines, _all_tables(lines, _delimiter(lines))


def _long_file(text: str) -> tuple[list[Line], list[Table]] | None:
    """The same tables, quickly; None if the file is short, or too irregular for that."""
    source = long_runs.TextLines(text)
    if len(source) < _LONG_FILE or source.longest > _LONGEST_LINE:
        return None
    spread = range(0, len(source), len(source) // _LONG_FILE_SAMPLE)
    delimiter = _delimiter(_lines([source[index] for index in spread], spread))
    runs = long_runs.find_runs(source, delimiter)
    if 2 * sum(map(len, runs)) < len(source):
        return None
    kept = long_runs.abridged(source, runs)
    lines = _lines([source[index] for index in kept], kept)
    tables = long_runs.restored(_all_tables(lines, delimiter), source, runs, delimiter)
    return None if tables is None else (lines, tables)


def _all_tables(lines: list[Line], delimiter: str) -> list[Table]:
    tables = _tables(lines, delimiter)
    # Older archives put a table of another layout beside the main one.
    others = _outside(lines, tables)
    if (second := _delimiter(others)) != delimiter:
        tables += [table for table in _tables(others, second) if table.has_header or not tables]
    return tables


def _lines(raw: list[str], indices: Sequence[int]) -> list[Line]:
    """Each line that is not blank, with its number and whether it is a comment."""
    lines: list[Line] = []
    fenced = _fenced_lines(raw)
    index = 0
    while index < len(raw):
        line = raw[index]
        comment = index in fenced or COMMENT.match(line) is not None
        size = 1 if comment or not line.count('"') % 2 else _quoted_extent(raw, index)
        if size > 1:
            line = " ".join(raw[index : index + size])
        elif " #" in line and (remarked := _REMARK_AFTER_NUMBERS.match(line)):
            line = remarked[1]
        if line.strip():
            lines.append((indices[index] + 1, line, comment))
        index += size
    return lines


def _fenced_lines(raw: list[str]) -> range:
    """The block of metadata that opens a file."""
    first = raw[0].lstrip('" ').casefold()
    for opening, closing in _FENCES:
        if first.startswith(opening):
            ends = (i for i, line in enumerate(raw) if line.casefold().startswith(closing))
            return range(next(ends, 0) + 1)
    return range(0)


def _quoted_extent(raw: list[str], index: int) -> int:
    """How many lines a row takes whose quoted cell holds line breaks."""
    if _OPEN_QUOTE.search(raw[index]):
        for size, line in enumerate(raw[index + 1 : index + _MOST_LINES_IN_A_CELL], start=2):
            if '"' in line and not re.match(r'(?:[^"]|"")*"(?:[,;\t]|$)', line):
                break
            if line.count('"') % 2:
                return size
    return 1


def _delimiter(lines: list[Line]) -> str:
    texts = [text[:2_000] for _, text, comment in lines if not comment]
    sample = texts[:: len(texts) // _SAMPLE + 1]
    scores = {d: sum(_holds_numbers(text, d) for text in sample) for d in _DELIMITERS}
    best = max(scores.values())
    return next((d for d in _DELIMITERS if 2 * scores[d] > best), WHITESPACE)


def _holds_numbers(text: str, delimiter: str) -> bool:
    cells = split(text, delimiter)
    if delimiter == "," and _has_decimal_commas(text) and not is_date(cells[0]):
        return False
    # "100," is a number with a decimal comma, unless a comma stands beside every tab.
    if delimiter == "\t" and all(
        a.endswith((",", ";")) or b.startswith((",", ";")) for a, b in pairwise(filter(None, cells))
    ):
        return False
    numbers = sum(map(is_number, cells))
    if numbers == 1 and len(cells) == 2:
        return all(map(is_quantity, cells))
    return numbers >= 2 and (delimiter != WHITESPACE or 2 * numbers >= len(cells) - 1)


def _has_decimal_commas(text: str) -> bool:
    """The line "1,5 2,5" has two numbers between its commas too, but it is cut by spaces."""
    parts = text.split()
    if sum(map(is_number, parts)) < 2 or re.search(r",\s|\s,", text):
        return False
    return all(part.count(",") < 2 or is_number(part) for part in parts)


def _tables(lines: list[Line], delimiter: str) -> list[Table]:
    separator = None if delimiter == WHITESPACE else delimiter
    cells = sum(len(text.split(separator)) for _, text, _ in lines)
    budget.enforce_loose_cells(cells + budget.CELLS_FOR_A_ROW * len(lines))
    rows = [Row(number, text, split(text, delimiter), comment) for number, text, comment in lines]
    return find_tables(rows, delimiter)


def _outside(lines: list[Line], tables: list[Table]) -> list[Line]:
    for table in tables:
        first, last = table.lines[0], table.lines[-1]
        lines = [line for line in lines if not first <= line[0] <= last]
    return lines
