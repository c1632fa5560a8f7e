"""Well logs in the Log ASCII Standard (LAS)."""

import io
import logging
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any

from glosa_core.errors import InputError, refusal
from glosa_core.readers.layout.rows import WHITESPACE, split
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.cells import is_number, parse_numbers
from glosa_core.readers.tables.headings import Claim
from glosa_core.readers.tables.packed import packed_columns
from glosa_core.readers.tables.table import LONGEST_HEADING, Column, Table

_OPENING = re.compile(r"(?:[ \t]*(?:#.*)?\n)*+[ \t]*~[VW]", re.IGNORECASE)
_SECTION = re.compile(r"^[ \t]*~(.*)\n?", re.MULTILINE)
_RUN_ON = re.compile(r"(?<=[\d.])(?=-\d)")
_LONGEST_HEADER = 2**20  # characters; real ones hold a few thousand
_LONGEST_HEADER_LINE = 1_000  # the standard allows 256
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}
_UNITS = {"F": "ft", "FT": "ft", "FEET": "ft", "M": "m"}


def is_las(text: str) -> bool:
    return _OPENING.match(text) is not None


def read_las(text: str) -> list[Table]:
    """The log, and after it the other tables that LAS 3 allows, such as those of core plugs."""
    marks = list(islice(_SECTION.finditer(text), 10 * limits.MOST_TABLES))
    ends = [*(mark.start() for mark in marks[1:]), len(text)]
    sections: dict[str, str] = {}
    logs: list[Table] = []
    others: list[Table] = []
    faults: list[InputError] = []
    for mark, end in zip(marks, ends, strict=True):
        title, _, definition = (part.strip().upper() for part in mark[1].partition("|"))
        title, body = (title.split() or [""])[0], text[mark.end() : end]
        is_log = title.startswith("LOG_DATA") or (title.startswith("A") and "_" not in title)
        if not is_log and "_DATA" not in title and not definition:
            sections[title if "_" in title or title.startswith("CORE") else title[:1]] = body
            continue
        own = "LOG_DEFINITION" if is_log else title.replace("_DATA", "_DEFINITION")
        names = (definition, own, own.partition("[")[0], "C" if is_log else "")
        curves = next((sections[name] for name in names if name in sections), "")
        header = f"~V\n{sections.get('V', '')}~W\n{sections.get('W', '')}~C\n{curves}"
        limits.enforce(len(logs) + len(others) + len(faults) + 1, limits.MOST_TABLES, "tables")
        try:
            table = _table(_header(header), body, text.count("\n", 0, mark.end()) + 1)
        except InputError as error:
            if is_log:
                raise
            faults.append(error)
            continue
        table.name, table.secondary = "curves" if is_log else title.lower()[:60], not is_log
        (logs if is_log else others).append(table)
    if not logs and not others:
        raise faults[0] if faults else refusal("the LAS file has no data section, such as ~A")
    return logs + others


def _table(header: Any, body: str, first_line: int) -> Table:
    """lasio reads the header. The rows are cut here, so that a short one cannot shift the rest."""
    curves = list(header.curves)
    if len(curves) < 2:
        raise refusal("the LAS file's ~Curve section names fewer than two curves")
    lines: list[int] = []
    misfits: list[int] = []

    def rows() -> Iterator[list[str]]:
        for line, cells in _records(body, first_line, header):
            (lines if len(cells) == len(curves) else misfits).append(line)
            limits.enforce_grid(len(lines), len(curves))
            if len(cells) == len(curves):
                yield cells

    null = str(_item(header.well, "NULL"))
    codes = frozenset(parse_numbers([null], "point").tolist() if is_number(null) else ())
    columns = [
        Column(
            number,
            curve.original_mnemonic[:LONGEST_HEADING],
            cells,
            declared_unit=curve.unit[:LONGEST_HEADING] or None,
            description=curve.descr[:LONGEST_HEADING] or None,
            missing_codes=codes if number > 1 else codes - {0.0},  # a log may begin at depth 0
        )
        for number, (curve, cells) in enumerate(
            zip(curves, packed_columns(rows(), len(curves)), strict=True), start=1
        )
    ]
    if not lines:
        raise refusal(f"no row of the LAS file has a number for each of its {len(curves)} curves")
    _mark_index(columns[0], header)
    table = Table("curves", columns, lines, decimal="point")
    cited = [f"line {line}" for line in misfits]
    table.left_out("rows_misaligned", "without one number for each curve", cited)
    return table


def _header(text: str) -> Any:
    import lasio

    limits.enforce(len(text), _LONGEST_HEADER, "characters in the header")
    limits.enforce(max(map(len, text.split("\n"))), _LONGEST_HEADER_LINE, "characters on a line")
    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    try:
        # A stream, since lasio takes a string for a path or an address.
        stream = io.StringIO(text)
        return lasio.read(stream, ignore_data=True, ignore_header_errors=True)
    except Exception:  # lasio has no one class for them, and their words are Python's
        message = "the LAS file's header cannot be read: check its ~Version, ~Well and ~Curve lines"
        raise refusal(message) from None


def _item(section: Any, mnemonic: str) -> object:
    return next((item.value for item in section if item.original_mnemonic == mnemonic), "")


def _records(body: str, first_line: int, header: Any) -> Iterator[tuple[int, list[str]]]:
    """Each depth's cells, with its line. A wrapped record opens with its depth alone on a line."""
    delimiter = _DELIMITERS.get(str(_item(header.version, "DLM")).upper(), WHITESPACE)
    wrapped = str(_item(header.version, "WRAP")).upper() == "YES"
    start, width, longest = first_line, len(header.curves), 0
    record: list[str] = []
    whole = ""
    for number, line in enumerate(io.StringIO(body), start=first_line):
        if not line.strip() or line.lstrip().startswith("#"):
            continue
        cells = split(line.rstrip("\n"), delimiter)
        if delimiter == WHITESPACE and len(cells) < width:
            cells = _parted(line.rstrip(), "" if wrapped else whole)
        elif len(cells) == width:
            whole = line.rstrip()
        longest = max(longest, len(cells))
        opens = len(record) >= width or (len(cells) == 1 < longest and len(record) < width - 1)
        if record and (opens or not wrapped):
            yield start, record
            record = []
        start, record = start if record else number, record + cells
    if record:
        yield start, record


def _parted(line: str, whole: str) -> list[str]:
    """The cells of a line whose numbers fill their fields and touch. `whole` is a sound line."""
    if len(line) == len(whole):
        ends = [0, *(token.end() for token in re.finditer(r"\S+", whole))]
        cells = [line[start:end].strip() for start, end in pairwise(ends)]
        decimals = [len(cell.partition(".")[2]) for cell in (*cells, *whole.split())]
        if all(map(is_number, cells)) and decimals[: len(cells)] == decimals[len(cells) :]:
            return cells
    return [
        part
        for cell in split(line, WHITESPACE)
        for part in ([cell] if is_number(cell) else _RUN_ON.split(cell))
    ]


def _mark_index(index: Column, header: Any) -> None:
    """The first curve is the log's depth, whatever it is called, if its unit is a length."""
    start_unit = next((item.unit for item in header.well if item.original_mnemonic == "STRT"), "")
    unit = index.declared_unit or start_unit
    index.declared_unit, index.primary = _UNITS.get(unit.upper(), unit) or None, True
    if index.declared_unit in _UNITS.values():
        index.claim = Claim("depth")
