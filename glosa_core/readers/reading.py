"""The ways in: read a file's cores, or preview how it would be read."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Never, Self

import numpy as np

from glosa_core.common.arrays import envelope
from glosa_core.errors import InputError, refusal
from glosa_core.readers.cores.building import build_cores
from glosa_core.readers.formats.detection import read_tables
from glosa_core.readers.meaning.long_tables import add_titles
from glosa_core.readers.meaning.reading_log import ReadingLog
from glosa_core.readers.meaning.roles import assign_roles, holds_age_model
from glosa_core.readers.tables import limits
from glosa_core.readers.tables.cells import DecimalMark, is_number
from glosa_core.readers.tables.guesses import OpenQuestion
from glosa_core.readers.tables.packed import cells_at
from glosa_core.readers.tables.table import Column, Table
from glosa_core.schemas.base import parse_request
from glosa_core.schemas.files import (
    AxisName,
    ColumnPreview,
    CorePreview,
    DateOrder,
    DepthUnit,
    FilePreview,
    ReadChoices,
    Reading,
    Site,
    TablePreview,
)
from glosa_core.schemas.request import Core

Choices = ReadChoices | Mapping[str, Any] | None
_SAMPLE_ROWS = 5  # enough to check that headings and cells line up
_OUTLINE_BINS = 300  # about one for every two pixels of a file's card
# An age model that stands beside the core, in its own table, may need `model_depth_unit` too.
_MODEL_CHOICES = ("model_table", "model_depth")


@dataclass(frozen=True)
class SourceFile:
    """A file's bytes. The name labels cores and errors; it does not decide the format."""

    name: str
    data: bytes = field(repr=False)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        name = os.fsencode(Path(path).name).decode(errors="replace")
        try:
            with Path(path).open("rb") as stream:
                return cls(name, limits.read_within_limit(stream))
        except OSError as error:
            raise refusal(f"cannot open {os.fspath(path)!r}: {error.strerror}") from None

    @property
    def stem(self) -> str:
        base = re.split(r"[/\\]", self.name)[-1]
        return re.sub(r"(?<=.)(?:\.[A-Za-z]{2,4})?(?:\.gz|\.bz2|\.xz)?$", "", base) or "core"


def read_file(
    path: str | os.PathLike[str],
    *,
    table: int | str | None = None,
    age: int | str | None = None,
    value: int | str | Sequence[int | str] | None = None,
    age_unit: str | None = None,
    name: str | None = None,
    value_sigma: int | str | Sequence[int | str] | None = None,
    age_sigma: int | str | Sequence[int | str] | None = None,
    core_column: int | str | None = None,
    split: bool = True,
    ensemble: bool = True,
    decimal: DecimalMark | None = None,
    encoding: str | None = None,
    age_model: str | os.PathLike[str] | None = None,
    depth: int | str | None = None,
    depth_unit: DepthUnit | None = None,
    model_table: int | str | None = None,
    model_depth: int | str | None = None,
    model_depth_unit: DepthUnit | None = None,
    axis: AxisName | None = None,
    value_sigma_value: float | None = None,
    age_sigma_value: float | None = None,
    group: str | Sequence[str] | None = None,
    drop_group: str | Sequence[str] | None = None,
    missing: float | str | Sequence[float] | None = None,
    date_order: DateOrder | None = None,
    **unknown: Never,
) -> Reading:
    """Read the cores in a text table, a workbook, or a LiPD, LAS, Tucson or MATLAB file.

    Every keyword is optional, and settles something that the file may leave open. A table or a
    column goes by its name, or by its number from 1.

    Parameters
    ----------
    path : str or path-like
        The file. Its format is told from its bytes.
    table : int or str, optional
        The table or sheet. By default, the one that holds the columns.
    age : int or str, optional
        The column of ages or dates. With `age_model`, it is the model's column.
    value : int, str or list, optional
        The column of values. A list, or "all", gives a core for each.
    age_unit : str, optional
        yr, kyr, Myr, day or month, optionally with BP, b2k or CE. It overrides the file's own.
    name : str, optional
        The core's name, or a prefix to each name in a long table. By default, the file's name.
    value_sigma, age_sigma : int, str or list, optional
        The columns of 1σ errors: one for each column of values; and for the ages one column, or
        the two ends of an interval.
    value_sigma_value, age_sigma_value : float, optional
        One 1σ error for every sample, in the core's own units.
    core_column : int or str, optional
        The column that says which core a row belongs to.
    group, drop_group : str or list, optional
        The cores of a long table to keep, and to leave out, by their labels.
    split : bool, default True
        False reads a long table as one core.
    ensemble : bool, default True
        False leaves out an age ensemble.
    decimal : {"point", "comma"}, optional
        The decimal mark, for numbers such as 1,234.
    date_order : {"dmy", "mdy", "ymd"}, optional
        The order of day, month and year, for dates such as 01/02/1990.
    missing : float, list or "none", optional
        The numbers that mean no data, beyond any that the file declares. By default they are
        inferred.
    axis : {"age", "depth"}, optional
        Whether the core is read in age or in depth. By default in age, if the file has ages.
    encoding : str, optional
        The code page of a text file that is not Unicode.
    age_model : str or path-like, optional
        A file of depths and ages, which is interpolated linearly at the core's depths.
    depth, model_depth, model_table : int or str, optional
        The core's depth column, and the age model's depth column and table.
    depth_unit, model_depth_unit : {"m", "cm", "mm", "ft"}, optional
        The units of those depths.
    **unknown
        Any other keyword is refused, with the nearest known name.

    Returns
    -------
    Reading
        `cores`, ready for a request; `warnings`, on whatever was assumed or left out; and
        `choices`, which repeat the reading if they are given again.

    Raises
    ------
    InputError
        If the file cannot be read, or a choice is needed. The message lists the options.

    Examples
    --------
    >>> import glosa_core
    >>> reading = glosa_core.read_file("examples/files/marine.csv", value="d18O")
    >>> core = reading.cores[0]
    >>> core.name, core.age_unit, core.age[0], core.value[0]
    ('marine', 'kyr BP', 3.45, 4.55)
    """
    choices = {key: given for key, given in locals().items() if key in ReadChoices.model_fields}
    model = None if age_model is None else SourceFile.load(age_model)
    return read_source(SourceFile.load(path), choices | unknown, model)


def read_source(
    source: SourceFile, choices: Choices = None, age_model: SourceFile | None = None
) -> Reading:
    """`read_file` for bytes in hand. Each problem raised has the file's name as its `core`."""
    log = ReadingLog(parse_request(ReadChoices, choices or {}))
    tables = tables_in(source, log)
    models = _model_tables(source, age_model, log)
    with errors_naming(source):
        cores = build_cores(tables, models, source.stem, log)
    sites = [log.sites[core.name] for core in cores]
    return Reading(cores=cores, warnings=log.warnings, choices=log.resolved, sites=sites)


def preview_source(
    source: SourceFile,
    choices: Choices = None,
    age_model: SourceFile | None = None,
    *,
    list_errors: bool = False,
) -> FilePreview:
    """What a file holds and how it would be read. An open choice is a question, not an error.

    With `list_errors` a refusal is not raised either, but listed beside the tables that opened.
    """
    log = ReadingLog(parse_request(ReadChoices, choices or {}))
    tables, models, cores, question, errors = [], [], [], None, []
    try:
        tables = tables_in(source, log)
        models = _model_tables(source, age_model, log)
        with errors_naming(source):
            try:
                cores = build_cores(tables, models, source.stem, log)
            except OpenQuestion as error:
                question = error.question
    except InputError as error:
        if not list_errors:
            raise
        errors = list(error.problems)
    return FilePreview(
        tables=[_preview_table(table) for table in tables],
        model_tables=[_preview_table(table) for table in models],
        choices=log.resolved,
        question=question,
        errors=errors,
        cores=[_preview_core(core, log.sites[core.name]) for core in cores],
        warnings=log.warnings,
        is_age_model=bool(tables) and all(map(holds_age_model, tables)),
    )


def tables_in(source: SourceFile, log: ReadingLog, as_model: bool = False) -> list[Table]:
    with errors_naming(source):
        tables = read_tables(source.data, log.asked.encoding)
        for table in tables:
            add_titles(table)
            assign_roles(table, as_model)
    return tables


def _model_tables(source: SourceFile, age_model: SourceFile | None, log: ReadingLog) -> list[Table]:
    if age_model is not None:
        return tables_in(age_model, log, as_model=True)
    with errors_naming(source):
        for choice in _MODEL_CHOICES:
            if getattr(log.asked, choice) is not None:
                raise refusal("this choice needs an age model", field=choice)
    return []


@contextmanager
def errors_naming(source: SourceFile) -> Iterator[None]:
    try:
        with np.errstate(all="ignore"):  # NaN marks a missing cell throughout
            yield
    except InputError as error:
        raise InputError(*(replace(p, core=source.name[:200]) for p in error.problems)) from None


def _preview_table(table: Table) -> TablePreview:
    return TablePreview(
        number=table.number,
        name=table.name,
        n_rows=len(table.lines),
        columns=[
            ColumnPreview(
                number=column.number,
                heading=column.heading,
                unit=column.unit,
                description=column.description,
                role=column.role,
                n_numbers=_count_numbers(column),
            )
            for column in table.columns
        ],
        sample_rows=[
            [(column.written or column.cells)[row][:60] for column in table.columns]
            for row in range(min(_SAMPLE_ROWS, len(table.lines)))
        ],
    )


def _count_numbers(column: Column) -> int:
    if column.is_numeric:
        unread = np.flatnonzero(np.isnan(column.numbers)).tolist()
        return len(column.cells) - sum(
            not is_number(cell) for cell in cells_at(column.cells, unread)
        )
    return sum(count for cell, count in Counter(column.cells).items() if is_number(cell))


def _preview_core(core: Core, site: Site) -> CorePreview:
    age, value = core.positions, core.value or []
    return CorePreview.model_validate(
        {
            "name": core.name,
            "n_samples": len(age),
            "age_unit": core.age_unit,
            "depth_unit": core.depth_unit,
            "value_name": core.value_name,
            "value_unit": core.value_unit,
            "first": (age[0], value[0]),
            "last": (age[-1], value[-1]),
            "n_members": len(core.age_ensemble or []),
            "outline": _outline(core),
            "site": site,
        }
    )


def _outline(core: Core) -> list[list[float]]:
    samples = np.array([core.positions, core.value], dtype=float).T
    samples = samples[np.argsort(samples[:, 0], kind="stable")]
    with np.errstate(all="ignore"):  # the ages may all be the same
        kept = envelope(samples[:, 0], samples[:, 1], _OUTLINE_BINS)
    outline: list[list[float]] = samples[kept[: 2 * _OUTLINE_BINS + 4]].tolist()
    return outline
