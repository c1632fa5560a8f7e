"""LiPD: a zip of headerless CSV files, described by one JSON-LD file."""

import csv
import io
import json
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.errors import refusal
from glosa_core.readers.formats import budget
from glosa_core.readers.formats.archives import Archive
from glosa_core.readers.formats.decoding import decode
from glosa_core.readers.tables import headings, limits
from glosa_core.readers.tables.cells import is_number, parse_numbers
from glosa_core.readers.tables.guesses import Guess
from glosa_core.readers.tables.packed import packed_columns
from glosa_core.readers.tables.sites import site_from
from glosa_core.readers.tables.table import (
    LONGEST_HEADING,
    Column,
    MemberColumns,
    Table,
)
from glosa_core.schemas.files import Site

Json = dict[str, Any]
_SITE_KEYS = {"title": "dataSetName", "investigators": "investigators", "archive": "archiveType"}


def read_lipd(archive: Archive, metadata_name: str) -> list[Table]:
    metadata = _metadata(archive.read(metadata_name))
    ensembles = [
        ensemble
        for model in _children(metadata, "chronData", "model")
        for spec in _children(model, "ensembleTable")
        if (ensemble := _ensemble(archive, spec))
    ]
    paleo = list(_children(metadata, "paleoData", "measurementTable"))
    chron = list(_children(metadata, "chronData", "measurementTable"))
    chron += _children(metadata, "chronData", "model", "summaryTable")
    limits.enforce(len(paleo) + len(chron), limits.MOST_TABLES, "tables")
    tables = []
    for index, spec in enumerate(paleo + chron):
        is_paleo = index < len(paleo)
        if not is_paleo and _entry(archive, spec) is None:
            continue
        table = _table(archive, spec)
        table.secondary, table.ensembles = not is_paleo, ensembles if is_paleo else ()
        table.sites = {"": _site(metadata)}
        tables.append(table)
        cells = sum(len(each.lines) * len(each.columns) for each in tables)
        limits.enforce(cells, limits.MOST_CELLS, "cells")
    return tables


def _site(metadata: Json) -> Site:
    entries = [(key, metadata.get(name)) for key, name in _SITE_KEYS.items()]
    for geo in _children(metadata, "geo"):
        for about in (geo, *_children(geo, "properties")):
            entries += [("site", about.get("siteName")), ("location", about.get("location"))]
        for geometry in _children(geo, "geometry"):
            place = geometry.get("coordinates")
            if isinstance(place, list) and geometry.get("type", "Point") == "Point":
                entries += zip(("longitude", "latitude", "elevation_m"), place, strict=False)
    entries += [("doi", publication.get("doi")) for publication in _children(metadata, "pub")]
    return site_from(entries)


def _metadata(data: bytes) -> Json:
    limits.enforce(len(data), limits.MOST_BYTES, "bytes of metadata")
    budget.enforce_metadata(data)
    try:
        metadata = json.loads(decode(data)[0], strict=False)
    except RecursionError:
        raise refusal(f"too large: nested more than {limits.MOST_NESTING} levels deep") from None
    except ValueError as error:
        raise refusal(f"the LiPD metadata is not valid JSON: {error}") from None
    level = [metadata]
    for _ in range(limits.MOST_NESTING + 1):
        nested = (item for item in level if isinstance(item, dict | list))
        level = [x for item in nested for x in (item.values() if isinstance(item, dict) else item)]
    if level:
        raise refusal(f"too large: nested more than {limits.MOST_NESTING} levels deep")
    if not isinstance(metadata, dict):
        raise refusal("the LiPD metadata is not a JSON object")
    return metadata


def _children(node: Json, key: str, *deeper: str) -> Iterator[Json]:
    """The objects under a path of keys. Before version 1.3 keys had a prefix: chronModel."""
    for name, value in node.items():
        if name.casefold().removeprefix("paleo").removeprefix("chron") == key.casefold() or (
            name == key
        ):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, dict):
                    yield from _children(child, *deeper) if deeper else [child]


def _described_columns(spec: Json) -> list[Json]:
    described = list(_children(spec, "columns"))
    limits.enforce(len(described), limits.MOST_COLUMNS, "columns")
    return described


def _entry(archive: Archive, spec: Json) -> str | None:
    wanted = PurePosixPath(str(spec.get("filename"))).name
    return next((name for name in archive.names if name.rpartition("/")[2] == wanted), None)


def _csv_text(archive: Archive, spec: Json) -> str:
    if (entry := _entry(archive, spec)) is None:
        raise refusal(f"the LiPD file lacks its table {_text(spec, 'filename')!r}")
    text = decode(archive.read(entry))[0]
    limits.enforce(max(text.count("\n"), text.count("\r")), limits.MOST_ROWS, "rows")
    limits.enforce(text.count(","), limits.MOST_CELLS, "cells")
    return text


def _csv_rows(text: str) -> Iterator[list[str]]:
    try:
        yield from filter(None, csv.reader(io.StringIO(text, newline="")))
    except csv.Error as error:
        raise refusal(f"a table in the LiPD file is not valid CSV: {error}") from None


def _text(spec: Json, key: str) -> str | None:
    value = spec.get(key)
    if not isinstance(value, str | int | float):
        return None
    return str(value).encode(errors="replace").decode().strip()[:LONGEST_HEADING]


def _numbers(spec: Json, width: int) -> list[int]:
    """The CSV columns, from 1, that a column's description stands for."""
    given = spec.get("number")
    texts = [str(number) for number in (given if isinstance(given, list) else [given])]
    numbers = [int(text) for text in texts if text.isdecimal() and len(text) < 9]
    if any(not 1 <= number <= width for number in numbers):
        name = _text(spec, "variableName")
        raise refusal(f"the LiPD metadata puts {name!r} in a column that its table does not have")
    return numbers


def _table(archive: Archive, spec: Json) -> Table:
    text = _csv_text(archive, spec)
    sizes = [len(row) for row in _csv_rows(text)]
    limits.enforce_grid(len(sizes), max(sizes, default=0))
    described = _described_columns(spec) if sizes else []
    places = [_numbers(column, max(sizes)) for column in described]
    expected = len({number for numbers in places for number in numbers})
    last = max((number for numbers in places for number in numbers), default=1)
    # A stray comma shifts the rest of its row, so only rows of the table's own width are safe.
    fitting = Counter(size for size in sizes if size >= last)
    width = last if last in fitting else max(fitting, key=fitting.__getitem__, default=1)
    rows = ([cell.strip() for cell in row] for row in _csv_rows(text) if len(row) == width)
    cells = packed_columns(rows, width)
    columns: dict[int, Column] = {}
    members: list[Column] = []
    for about, numbers in zip(described, places, strict=True):
        name, unit = _text(about, "variableName") or "", _text(about, "units")
        primary = name == "age" or about.get("primaryAgeColumn") is True
        own = [
            Column(number, name, cells[number - 1], unit, None, primary, _codes(about))
            for number in numbers
        ]
        if len(own) > 1 and not members and own[0].claim.role == "age":
            members = own
        for column in own[:1]:
            columns.setdefault(column.number, column)
    table = Table(
        PurePosixPath(_text(spec, "filename") or "").stem.rpartition(".")[2],
        [columns[number] for number in sorted(columns)],
        [number for number, size in enumerate(sizes, start=1) if size == width],
        line_word="row",
        missing_codes=_codes(spec),
        decimal="point",
        members=members,
    )
    odd = [f"row {number}" for number, size in enumerate(sizes, start=1) if size != width]
    table.left_out("rows_misaligned", "whose cells do not fall into the columns", odd)
    if sizes and width != expected:
        message = (
            f"the metadata describes {expected} columns and the rows have {width} cells, "
            "so the headings may stand over the wrong columns"
        )
        table.guesses.append(Guess("headings_doubtful", message, decides="numbers"))
    return table


def _codes(spec: Json) -> frozenset[float]:
    code = _text(spec, "missingValue") or ""
    return frozenset(parse_numbers([code], "point").tolist() if is_number(code) else ())


def _grid_of_numbers(text: str) -> Floats:
    if text.strip():
        with suppress(ValueError):  # numpy is quick, but stops at a blank or an NA
            return np.loadtxt(text.splitlines(), delimiter=",", quotechar='"', ndmin=2)
    rows = [parse_numbers(row, "point") for row in _csv_rows(text)]
    if len({len(row) for row in rows}) != 1:
        raise refusal("the age ensemble's rows are missing or unequal", field="ensemble")
    return np.array(rows)


def _ensemble(archive: Archive, spec: Json) -> MemberColumns | None:
    described = _described_columns(spec)
    depths = [c for c in described if headings.role_of(_text(c, "variableName") or "") == "depth"]
    members = [c for c in described if all(c is not depth for depth in depths)]
    if not depths or not members:
        return None

    def load() -> tuple[Floats, Floats]:
        grid = _grid_of_numbers(_csv_text(archive, spec))
        width = grid.shape[1]
        depth = (_numbers(depths[0], width) or [1])[0] - 1
        numbers = sorted({n - 1 for member in members for n in _numbers(member, width)})
        if len(numbers) <= 1:  # some writers number only the first member
            numbers = [n for n in range(numbers[0] if numbers else 0, width) if n != depth]
        return grid[:, depth], grid[:, numbers].T

    unit = _text(members[0], "units") or ""
    age_unit = headings.age_unit_in(f"yr {unit}" if unit.upper() == "BP" else unit)
    return MemberColumns(headings.depth_unit_in(_text(depths[0], "units") or ""), age_unit, load)
