"""A request from what a notebook holds: readings, tables, labelled arrays and pairs.

Other libraries' objects are known by their attributes, so none of those is imported.
"""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from glosa_core.common.units import is_length, names_direction
from glosa_core.errors import InputError, refusal
from glosa_core.readers import joining
from glosa_core.readers.reading import SourceFile, read_source
from glosa_core.schemas.base import Notice, RequestModel, core_label, parse_request
from glosa_core.schemas.chronology import ChronologyRequest
from glosa_core.schemas.files import Reading
from glosa_core.schemas.request import Core

_Request = TypeVar("_Request", bound=RequestModel)
_ACCEPTED = (
    "give a reading, a file's path, a DataFrame, a Series, an xarray DataArray, a Pyleoclim series "
    "or an (age, value) pair"
)
_TO_CHOOSE = ". For a DataFrame, pass only the columns to analyse, as frame[[age, value]]"


def request_from(
    model: type[_Request], given: Any, keywords: Mapping[str, Any]
) -> tuple[_Request, list[Notice]]:
    """The request, and the warnings of reading. `keywords` override a request's own fields."""
    chosen = {name: value for name, value in keywords.items() if value is not None}
    own = {name: chosen.pop(name) for name in list(chosen) if name in model.model_fields}
    warnings: list[Notice] = []
    if isinstance(given, RequestModel | Mapping) and not isinstance(given, Core):
        request = parse_request(model, given)
        if not own and not chosen:
            return request, []
        fields = {name: getattr(request, name) for name in request.model_fields_set}
        if (unit := fields.get("time_unit")) and own.get("time_unit", unit) != unit:
            message = f"the request is in {unit!r}, and its numbers with it"
            raise refusal(message, field="time_unit")
    else:
        fields = {"cores": _cores(given, own.get("time_unit"), warnings)}
    options: dict[str, Any] = {}
    for source in (fields.get("options", {}), own.pop("options", {}), chosen):
        options |= source if isinstance(source, Mapping) else source.model_dump(exclude_unset=True)
    return parse_request(model, fields | own | {"options": options}), warnings


def chronology_request_from(
    given: Any, keywords: Mapping[str, Any]
) -> tuple[ChronologyRequest, list[Notice]]:
    """As `request_from`, with files and tables read in depth."""
    warnings: list[Notice] = []
    if not isinstance(given, ChronologyRequest | Mapping):
        cores: list[Any] = []
        for record in _records(given):
            label = core_label(None, len(cores))
            found = _read(record, label, warnings, axis="depth")
            if isinstance(found, Reading):
                read, notices = joining.cores_to_date(found.cores[0].name or label, found)
                warnings += notices
            cores += read if isinstance(found, Reading) else [found]
        given = {"cores": cores}
    request = parse_request(ChronologyRequest, given)
    chosen = {name: value for name, value in keywords.items() if value is not None}
    fields = {name: getattr(request, name) for name in request.model_fields_set}
    if "reference" in chosen:
        references = _cores([chosen.pop("reference")], None, warnings)
        if len(references) != 1:
            raise refusal(f"it holds {len(references)} records: choose one", field="reference")
        fields["reference"] = references[0]
    fields["options"] = request.options.model_dump(exclude_unset=True) | chosen
    return parse_request(ChronologyRequest, fields), warnings


def _cores(given: Any, time_unit: str | None, warnings: list[Notice]) -> list[Any]:
    cores: list[Any] = []
    for record in _records(given):
        label = core_label(None, len(cores))
        found = _read(record, label, warnings)
        if not isinstance(found, Reading):
            cores.append(found)
            continue
        name = found.cores[0].name or label
        read = joining.cores_to_analyse(found, time_unit)
        if time_unit and read[0].axis_unit is None:
            standing = [notice for notice in found.warnings if notice.code != "age_unit_unknown"]
            found = found.model_copy(update={"warnings": standing})
            warnings += joining.check_units([name], [], time_unit)
        warnings += joining.warnings_of_file(name, found)
        cores += read
    return cores


def _records(given: Any) -> Iterator[Any]:
    is_one = not isinstance(given, list | tuple) or (isinstance(given, tuple) and _is_pair(given))
    if is_one and isinstance(given, tuple) and any(map(_has_ages, given)):
        raise refusal(
            "this could be two records or one (age, value) pair: write [first, second] for two "
            "records, or [(age, value)] for one"
        )
    for record in [given] if is_one else given:
        if type(record).__name__.startswith("Ensemble"):
            raise refusal(
                "an ensemble's members are one record, and would be counted as many: give one "
                "core, with the members' ages as its age_ensemble"
            )
        is_several = not hasattr(type(record), "columns") and hasattr(record, "series_list")
        yield from record.series_list if is_several else [record]


def _is_column(thing: Any) -> bool:
    if isinstance(thing, list | tuple | range):
        return len(thing) > 0 and (
            thing[0] is None or isinstance(thing[0], int | float | np.number)
        )
    return getattr(thing, "ndim", None) == 1


def _is_pair(thing: Any) -> bool:
    return isinstance(thing, list | tuple) and len(thing) == 2 and all(map(_is_column, thing))


def _has_ages(column: Any) -> bool:
    if hasattr(column, "to_frame") and hasattr(column, "index"):
        return not _counts_rows(column.index)
    return bool(getattr(column, "coords", None))


def _counts_rows(index: Any) -> bool:
    """Whether a pandas index is the one that pandas makes up."""
    return index.name is None and (getattr(index, "start", 1), getattr(index, "step", 0)) == (0, 1)


def _read(record: Any, label: str, warnings: list[Notice], **choices: Any) -> Any:
    """A reading, or a core or its fields."""
    if isinstance(record, Reading | Core | Mapping) and not hasattr(record, "data_vars"):
        return record
    if isinstance(record, str | os.PathLike):
        return read_source(SourceFile.load(record), choices)
    if _is_pair(record):
        return {"age": _column(record[0]), "value": _column(record[1])}
    if hasattr(type(record), "columns") and hasattr(record, "to_csv"):
        return _from_frame(record, label, **choices)
    if hasattr(record, "data_vars"):
        raise refusal('choose one variable of the Dataset, as dataset["d18O"]', core=label)
    if hasattr(type(record), "coords"):
        return _from_xarray(record, label, warnings)
    if hasattr(record, "to_frame") and hasattr(record, "index"):
        return _from_series(record, label, warnings)
    if all(hasattr(record, name) for name in ("time", "value", "time_unit")):
        name = str(record.label or label)
        axis = _axis(record.time, record.time_unit, record.time_name, name, warnings)
        labels = {"name": name, "value_name": record.value_name, "value_unit": record.value_unit}
        return axis | labels | {"value": record.value}
    raise refusal(f"this is a {type(record).__name__}: {_ACCEPTED}", core=label)


def _column(column: Any) -> Any:
    if isinstance(column, list | tuple | range):
        return [None if isinstance(x, float | np.floating) and x != x else x for x in column]
    return column


def _from_frame(frame: Any, label: str, **choices: Any) -> Reading:
    index = frame.index
    # An unnamed index of whole numbers only counts rows, as it does once some are filtered out.
    is_data = any(index.names) or index.dtype.kind in "fM"
    heading = None if any(index.names) else "date" if index.dtype.kind == "M" else "age"
    has_header = not all(isinstance(each, int) for each in frame.columns)
    text = frame.to_csv(index=is_data, index_label=heading, header=has_header or is_data)
    try:
        return read_source(SourceFile(label, text.encode()), {"decimal": "point"} | choices)
    except InputError as error:
        hint = "" if choices else _TO_CHOOSE
        problems = (
            replace(each, message=each.message + hint * (each.field in ("age", "value", "depth")))
            for each in error.problems
        )
        raise InputError(*problems) from None


def _from_series(
    series: Any, label: str, warnings: list[Notice], value_unit: str | None = None
) -> Any:
    name = series.name if isinstance(series.name, str) and series.name else None
    if _counts_rows(series.index):
        raise refusal(
            "a Series needs its ages in the index, and this index only counts rows: use "
            "frame.set_index(age)[value], or give an (age, value) pair",
            core=name or label,
        )
    if series.index.name is None and series.index.dtype.kind != "M":
        if series.index.dtype.kind == "i":
            message = (
                f"{name or label}: the index was read as the ages, but it has no name and could "
                "be row numbers. If it does hold the ages, name it."
            )
            warnings.append(Notice(code="columns_assumed", message=message, core=name or label))
        return {"name": name, "value_name": name, "age": series.index, "value": series}
    along = {"depth" if "depth" in str(series.index.name).lower() else "age": 1}
    reading = _from_frame(series.to_frame(name or "value"), label, **along, value=2, name=name)
    if value_unit:
        reading.cores = [c.model_copy(update={"value_unit": value_unit}) for c in reading.cores]
    return reading


def _from_xarray(array: Any, label: str, warnings: list[Notice]) -> Any:
    name = str(array.name or label)
    if array.ndim != 1 or array.dims[0] not in array.coords:
        message = "a DataArray needs one dimension, with its ages or depths as the coordinate"
        raise refusal(message, core=name)
    along, unit = array.coords[array.dims[0]], array.attrs.get("units")
    if along.dtype.kind == "M" or (
        "units" not in along.attrs and "depth" in str(along.name).lower()
    ):
        return _from_series(array.to_series(), label, warnings, unit)
    axis = _axis(along, along.attrs.get("units"), along.name, name, warnings)
    measured = array.attrs.get("long_name", array.name)
    return axis | {"name": name, "value": array, "value_name": measured, "value_unit": unit}


def _axis(
    positions: Any, unit: str | None, title: object, name: str, warnings: list[Notice]
) -> dict[str, Any]:
    if is_length(unit):
        return {"depth": positions, "depth_unit": unit}
    if unit and not names_direction(unit) and not str(title).lower().startswith("age"):
        message = (
            f"{name}: the unit {unit!r} was read as counting back from the present. If it counts "
            "forwards, add CE to it, or lags will have the wrong sign."
        )
        warnings.append(Notice(code="age_unit_assumed", message=message, core=name))
    return {"age": positions, "age_unit": unit or None}
