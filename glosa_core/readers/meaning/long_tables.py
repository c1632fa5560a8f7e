"""Tables that hold several cores, one under another, with columns that say which."""

import re
from bisect import bisect
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.errors import refusal
from glosa_core.readers.meaning.behaviour import ONE_SEQUENCE, ordered_share, restarts
from glosa_core.readers.meaning.choosing import candidates, listed, single_column
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.guesses import Guess, OpenQuestion, unless
from glosa_core.readers.tables.headings import names_record, words
from glosa_core.readers.tables.table import Column, Table, counted, listing
from glosa_core.schemas.files import Option

_SUFFIX = " ?(?:name|id|label|code|no|nr|number)?"
_RECORD = re.compile(
    r"(?:core|site|event|record|station|series|data ?set|entity|stalagmite|speleothem|stal|cave"
    rf"|lake|borehole|well|tree|coral|colony|locality){_SUFFIX}|name"
)
_VARIABLE = re.compile(
    r"(?:variable|var|proxy|param(?:eter)?|taxon|taxa|analyte|element|compound|tracer|property"
    rf"|indicator|metric|(?:measurement|data|proxy) type){_SUFFIX}"
)
# One record may be spliced from several of these, so the ages must show that there are more.
_PART_OR_RECORD = re.compile(
    rf"(?:hole|species|sample|specimen|profile|location|group|id){_SUFFIX}|title"
)
_PART = re.compile(r"(?:unit|zone|stage|member|formation|section|core|drive|mis)\b", re.IGNORECASE)
_DRILLING = re.compile(r"sect|section|core type")
_DRILLED_CORE_NUMBER = re.compile(r"\d{1,3}(?:[A-Z]|[.,]0+)?|.*-\d{1,3}[HXRF]")
_FEWEST_ROWS_A_CORE = 3  # on average; with fewer, the labels name samples and not cores
_OVERLAP = 0.25  # of a record's span; successive drilled cores overlap by less
_REPEATS = 0.4  # of the steps; two records on the same ages give a half, and replicates fewer
_JUMP = 3  # times the usual step, which successive sections of one core do not make
_BETWEEN_GROUPS = 0.5  # of the variance; offsets this large can pass for a long cycle


@dataclass(frozen=True)
class RowGroup:
    """One core's rows."""

    rows: Indices
    labels: tuple[str, ...] = ()
    """One for each column that the table was split by."""
    variable: str | None = None
    """The label that names what was measured, if one does."""

    @property
    def name(self) -> str:
        return " ".join(self.labels)


def add_titles(table: Table) -> None:
    """Titles over parts of the rows become a column, so that they can name cores."""
    cells = {bisect(table.lines, line): title for line, title in table.titles}
    if set(cells) - {0}:
        heading = "Site" if any(map(names_record, cells.values())) else "Title"
        labels = [cells.get(row, "") for row in range(len(table.lines))]
        table.title_column = table.add(heading, labels, "label", None)
        table.title_column.is_numeric = False


def split_cores(
    table: Table, rows: Indices, age: Floats, value: Floats, log: ReadingLog
) -> list[RowGroup]:
    asked = log.asked
    if not asked.split:
        if asked.group or asked.drop_group:
            raise refusal("the table is read as one core, so it has no groups", field="split")
        return [RowGroup(rows)]
    if asked.core_column is not None:
        found = candidates(table, asked.core_column, "label")
        columns = [single_column(table, found, "core_column", asked.core_column)]
    else:
        columns = _identity(table, rows, age)
        columns += _holding(table, asked.group or asked.drop_group, columns)
    if len(columns) == 1:
        log.record("core_column", table, columns[0])
    groups = _groups(columns, rows)
    if columns and asked.core_column is None:
        names = listing([group.name for group in groups])
        log.warn(
            "split_into_cores", f"split by {listing(columns)} into {len(groups)} cores: {names}"
        )
    if asked.core_column is None and (titles := table.title_column) and titles not in columns:
        _report_merged(titles, log)
    groups = _picked(table, groups, log)
    # One warning is enough to have the table looked at.
    any(_warn_if_mixed(table, group.rows, age, value, log) for group in groups)
    return groups


def _report_merged(titles: Column, log: ReadingLog) -> None:
    names = titles.labels[0][1:]
    message = f"the rows under the titles {listing(names)} were read as one core"
    rival = unless("core_column", titles.number, "they are several")
    is_plainly_one = all(map(_PART.match, names))
    log.guess(Guess("parts_joined", message, rival, decides=None if is_plainly_one else "records"))


def records_in(table: Table, rows: Indices) -> list[RowGroup]:
    """The records that a column names, in a table that may have few rows for each."""
    named = [c for c in table.columns if _RECORD.fullmatch(c.name) and not _is_numbered_core(c)]
    several = [c for c in named if c.name != "name" and 1 < _count([c], rows) < len(rows)]
    return _groups(several[:1], rows)


def _identity(table: Table, rows: Indices, age: Floats) -> list[Column]:
    """The fewest columns that tell the records apart, such as a site and a taxon."""
    kinds = (_RECORD, _VARIABLE, _PART_OR_RECORD)
    named = [c for c in table.columns if any(k.fullmatch(words(c.heading)) for k in kinds)]
    if any(re.fullmatch(f"hole{_SUFFIX}", column.name) for column in named):
        named = [column for column in named if not column.name.startswith("core")]
    named.sort(
        key=lambda c: (
            _is_numbered_core(c),
            bool(_PART_OR_RECORD.fullmatch(c.name)),
            c.name != "event",
            c.is_numeric,
        )
    )
    chosen: list[Column] = []
    for column in named:
        before, after = _count(chosen, rows), _count([*chosen, column], rows)
        if not before < after <= len(rows) / _FEWEST_ROWS_A_CORE:
            continue
        if _is_numbered_core(column) or _PART_OR_RECORD.fullmatch(column.name):
            records = (group.rows for group in _groups(chosen, rows))
            if not any(_holds_several(table, column, own, age) for own in records):
                continue
        chosen = [column] if _count([column], rows) == after else [*chosen, column]
    return chosen


def _is_numbered_core(column: Column) -> bool:
    names = column.labels[0][1:] if column.name.startswith("core") else []
    return bool(names) and all(map(_DRILLED_CORE_NUMBER.fullmatch, names))


def _holds_several(table: Table, column: Column, rows: Indices, age: Floats) -> bool:
    """Whether a column's groups are records of their own, and not lengths of one."""
    if not _is_numbered_core(column):
        steps = np.diff(age[rows])
        one_sequence = ordered_share(steps) > ONE_SEQUENCE and not _repeats(age[rows])
        return _overlap(column, rows, age) and (not one_sequence or bool(restarts(age[rows]).size))
    # In drilling, cores 1H, 2H, ... are successive lengths of one hole.
    drilled = any(_DRILLING.fullmatch(other.name) for other in table.columns)
    if drilled or any(name[-1] in "HXRF" for name in column.labels[0][1:]):
        return False
    return _overlap(column, rows, age)


def _overlap(column: Column, rows: Indices, age: Floats) -> bool:
    spans = sorted((age[g.rows].min(), age[g.rows].max()) for g in _groups([column], rows))
    shared = sum(max(0, min(a[1], b[1]) - b[0]) for a, b in pairwise(spans))
    return bool(shared > _OVERLAP * sum(end - start for start, end in spans[1:]))


def _codes(columns: list[Column], rows: Indices) -> Indices:
    codes = np.zeros(len(rows), np.intp)
    for column in columns:
        names, own = column.labels
        codes = codes * len(names) + own[rows]
        if codes.max() > len(rows):  # too sparse to count
            codes = np.unique(codes, return_inverse=True)[1]
        codes = (np.cumsum(np.bincount(codes) > 0) - 1)[codes]
    return codes


def _count(columns: list[Column], rows: Indices) -> int:
    return int(_codes(columns, rows).max()) + 1


def _groups(columns: list[Column], rows: Indices) -> list[RowGroup]:
    """In the order in which the file first names them."""
    if not columns:
        return [RowGroup(rows)]
    codes = _codes(columns, rows)
    limits.enforce(int(codes.max()) + 1, limits.MOST_CORES, "cores")
    parts = np.split(rows[np.argsort(codes, kind="stable")], np.cumsum(np.bincount(codes))[:-1])
    groups = []
    for own in sorted(parts, key=lambda own: int(own[0])):
        labels = {column: column.labels[0][column.labels[1][own[0]]] for column in columns}
        variable = next((labels[c] for c in columns if _VARIABLE.fullmatch(c.name)), None)
        groups.append(RowGroup(own, tuple(labels.values()), variable))
    return groups


def _holding(table: Table, wanted: str | None, known: list[Column]) -> list[Column]:
    """The column that has a label which was asked for, unless one of the known has it."""
    if wanted is None:
        return []
    asked = {label.casefold() for label in (wanted, *listed(wanted))}
    for column in (*known, *table.with_role("label")):
        if asked & {name.casefold() for name in column.labels[0]}:
            return [] if column in known else [column]
    return []


def _picked(table: Table, groups: list[RowGroup], log: ReadingLog) -> list[RowGroup]:
    kept = groups
    for choice in ("group", "drop_group"):
        if (wanted := getattr(log.asked, choice)) is None:
            continue
        named: set[str] = set()
        for label in [wanted] if _named(groups, wanted) else listed(wanted):
            if not (found := _named(groups, label)):
                options = [
                    Option(answer=g.name, label=counted(len(g.rows), "row"))
                    for g in groups
                    if g.labels
                ]
                remedy = "choose one of" if options else f"{table} is not split into cores"
                raise OpenQuestion(choice, f"there is no group {label!r}; {remedy}", options)
            named |= found
        kept = [group for group in kept if (group.name in named) == (choice == "group")]
    if not kept:
        raise refusal("it leaves none of the table's groups", field="drop_group")
    return kept


def _named(groups: list[RowGroup], label: str) -> set[str]:
    label = " ".join(label.split()).casefold()
    return {g.name for g in groups if label in map(str.casefold, (g.name, *g.labels))}


def _repeats(series: Floats) -> bool:
    if len(series) <= 2 * _FEWEST_ROWS_A_CORE:
        return False
    return bool(np.mean(np.diff(np.sort(series, kind="stable")) == 0) >= _REPEATS)


def _warn_if_mixed(
    table: Table, rows: Indices, age: Floats, value: Floats, log: ReadingLog
) -> bool:
    """Point out rows that behave like several records, though no heading says so."""

    def report(code: str, found: str) -> None:
        message = f"{found}; if these are several cores, choose the core column"
        log.guess(Guess(code, message, decides="records"))

    series = age[rows]
    if (again := restarts(series)).size:
        where = listing([f"{table.line_word} {table.lines[row]}" for row in rows[again]])
        report("ages_restart", f"the ages or depths start over at {where}")
        return True
    repeats = _repeats(series)
    for column in table.with_role("label"):
        if column.is_numeric or not column.could_name_groups:
            continue
        names, codes = column.labels
        if not 1 < len(present := np.unique(codes[rows])) <= len(rows) / _FEWEST_ROWS_A_CORE:
            continue
        holds = f"{column} holds {listing([names[code] for code in present])}"
        if repeats:
            report("ages_repeat", f"ages repeat, and {holds}")
            return True
        if _are_offset(codes[rows], value[rows]):
            report("groups_differ", f"{holds}, whose values lie at different levels")
            return True
    if repeats:
        shared = len(np.unique(series))
        report("ages_repeat", f"{len(rows):,} rows share {shared:,} ages or depths")
    return repeats


def _are_offset(codes: Indices, values: Floats) -> bool:
    """Whether the values jump where the label changes, and the groups' means explain them."""
    steps, changes = np.abs(np.diff(values)), np.diff(codes) != 0
    if not changes.all() and np.median(steps[changes]) < _JUMP * np.median(steps[~changes]):
        return False
    counts = np.bincount(codes)
    means = np.bincount(codes, values) / np.maximum(counts, 1)
    within = np.sum((values - means[codes]) ** 2) / (len(values) - np.count_nonzero(counts))
    return bool(1 - within / np.var(values, ddof=1) > _BETWEEN_GROUPS)
