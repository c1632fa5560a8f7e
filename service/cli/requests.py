"""One request from the files and flags of a command line."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeVar

from glosa_core.errors import refusal
from glosa_core.readers import MOST_BYTES, SourceFile, joining, read_source
from glosa_core.readers.formats.decoding import decode
from glosa_core.schemas.base import Notice, RequestModel, parse_request
from glosa_core.schemas.coherence import CoherenceOptions, CoherenceRequest
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest, Core
from service.cli.file_flags import choices_by_file, load, with_age_model
from service.cli.read import as_flags
from service.cli.terminal import note

_Request = TypeVar("_Request", bound=AnalysisRequest | CoherenceRequest)
_Model = TypeVar("_Model", bound=RequestModel)
_WINDOWING = {"window", "step"}


def build_request(
    paths: Sequence[str], flags: Mapping[str, Any], model: type[_Request]
) -> tuple[_Request, list[Notice]]:
    """The request, and the readers' warnings. Flags override a request file's options."""
    return request_of_sources(paths, [load(path) for path in paths], flags, model)


def request_of_sources(
    paths: Sequence[str],
    sources: Sequence[SourceFile],
    flags: Mapping[str, Any],
    model: type[_Request],
) -> tuple[_Request, list[Notice]]:
    cores: list[Core] = []
    warnings: list[Notice] = []
    options: dict[str, Any] = {}
    windowing: dict[str, Any] = {}
    time_unit, unitless = flags["time_unit"], []
    are_requests = [is_request(source) for source in sources]
    every_choice = choices_by_file(paths, flags)
    for source, choices, is_json in zip(sources, every_choice, are_requests, strict=True):
        if is_json:
            if all(are_requests) and (set(choices) - {"split", "ensemble"}):
                raise refusal("a request has no columns or units to choose", core=source.name)
            request = request_in(source, model)
            if time_unit and request.time_unit not in (None, time_unit):
                message = f"it is in {request.time_unit!r}, which cannot become {time_unit!r}"
                raise refusal(message, core=source.name, field="time_unit")
            time_unit = time_unit or request.time_unit
            options |= request.options.model_dump(exclude_unset=True)
            windowing |= request.model_dump(include=_WINDOWING, exclude_none=True)
            cores += request.cores
            continue
        unit_is_for_all = _unit_is_for_all(source, paths, flags["age_unit"] or ())
        read = joining.read_with_default_unit if unit_is_for_all else read_source
        reading = read(source, *with_age_model(choices))
        note(f"{source.name}: read with {as_flags(reading.choices)}")
        warnings += joining.warnings_of_file(source.name, reading)
        cores += joining.cores_to_analyse(reading, time_unit)
        if cores[-1].axis_unit is None:
            unitless.append(source.name)
    warnings += joining.check_units(unitless, cores, time_unit)
    known = CoherenceOptions if model is CoherenceRequest else AnalysisOptions
    options |= {k: flags[k] for k in known.model_fields if flags.get(k) is not None}
    windowing |= {k: flags[k] for k in _WINDOWING if flags.get(k) is not None}
    document = {
        "cores": joining.with_unique_names(cores),
        "time_unit": time_unit,
        "options": options,
    }
    return parse_request(model, document | windowing), warnings


def _unit_is_for_all(source: SourceFile, paths: Sequence[str], units: Sequence[str]) -> bool:
    targets = [unit.partition("=")[0] for unit in units if "=" in unit]
    addressed = any(
        Path(target).name in (source.name, Path(source.name).stem) for target in targets
    )
    return len(paths) > 1 and len(units) - len(targets) == 1 and not addressed


def is_request(source: SourceFile) -> bool:
    start = source.data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return start.startswith(b"{") or source.name.lower().endswith(".json")


def request_in(source: SourceFile, model: type[_Model]) -> _Model:
    if len(source.data) > MOST_BYTES:
        raise refusal(f"too large: more than the limit of {MOST_BYTES:,} bytes", core=source.name)
    try:
        document = json.loads(decode(source.data)[0])
    except (ValueError, RecursionError) as error:
        raise refusal(f"not valid JSON: {error}", core=source.name) from None
    return parse_request(model, document)
