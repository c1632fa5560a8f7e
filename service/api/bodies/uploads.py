"""What is done with uploaded files. Each action runs in a helper process: see `intake`."""

from collections.abc import Iterator
from typing import Any, cast

from glosa_core import AnalysisRequest, Core
from glosa_core.errors import refusal
from glosa_core.readers import SourceFile, preview_source, read_source
from glosa_core.readers.joining import (
    check_units,
    cores_to_analyse,
    read_with_default_unit,
    warnings_of_file,
    with_unique_names,
)
from glosa_core.readers.tables.table import listing
from glosa_core.schemas.base import Notice, parse_request
from glosa_core.schemas.collection import CoreDetails
from glosa_core.schemas.files import FilePreview, ReadChoices, Reading
from glosa_core.schemas.forcing import parse_forcing
from glosa_core.schemas.request import parse_targets
from service.api.bodies.forms import (
    CoreForm,
    FileChoices,
    FileForm,
    JobForm,
    job_form,
    options_model,
)
from service.api.bodies.multipart import parse_form
from service.api.bodies.sections import SectionFields, reference_in, sections_in
from service.api.helpers import time_limited
from worker.intake import admission, limits, stored_cores
from worker.intake.submissions import JobOptions
from worker.kinds.registry import KINDS, JobKind
from worker.records import Job, StoredCore
from worker.settings import Settings
from worker.store import Store


def preview(store: Store, content_type: str, body: bytes, list_errors: bool) -> FilePreview:
    with time_limited(store.settings, "reading the file"):
        form = parse_form(store.settings, FileForm, content_type, body)
        return preview_source(form.file, _choices_in(form), form.age_model, list_errors=list_errors)


def put_core(
    store: Store, content_type: str, body: bytes, owner: str, name: str
) -> tuple[StoredCore, bool]:
    with time_limited(store.settings, "reading the file"):
        form = parse_form(store.settings, CoreForm, content_type, body)
        reading = read_source(form.file, _choices_in(form), form.age_model)
    wanted = [core for core in reading.cores if form.core in (None, core.name)]
    if len(wanted) != 1:
        problem = f"there is no core {form.core!r}" if form.core else "it holds several cores"
        names = listing([core.name for core in reading.cores], most=40)
        raise refusal(f"{problem}; choose one of: {names}", core=form.file.name, field="core")
    limits.check_cores(store.settings, wanted)
    details = form.model_dump(
        include={*CoreDetails.model_fields, "age_correlation"}, exclude_unset=True
    )
    sites = dict(zip((core.name for core in reading.cores), reading.sites, strict=True))
    own = reading.model_copy(update={"cores": wanted, "sites": [sites[wanted[0].name]]})
    return stored_cores.put_core(store, dict(wanted[0]) | details, owner, name, own)


def submit(
    store: Store, content_type: str, body: bytes, caller: admission.Caller, kind_name: str
) -> Job:
    kind = KINDS[kind_name]
    with time_limited(store.settings, "reading the files"):
        form = parse_form(store.settings, job_form(kind), content_type, body)
        request, warnings = _request_in(store.settings, form, kind)
    return admission.submit(store, request, caller, kind_name, [*warnings, *form.warnings])


def _request_in(
    settings: Settings, form: JobForm, kind: JobKind
) -> tuple[dict[str, Any], list[Notice]]:
    in_json = [*({"tag": tag} for tag in form.tag), *form.cores]
    if not (form.file or form.ref or in_json):
        raise refusal("send at least one file, or the ref or tag of a stored core", field="file")
    limits.check_size(settings, {"cores": in_json})
    request = _beside_the_cores(form, kind)
    if kind.name == "chronology":
        if form.age_model:
            raise refusal("a chronology takes its dates as a dates_file", field="age_model")
        fields, readings = cast("SectionFields", form), _readings(form, axis="depth")
        sections, notices = sections_in(settings, fields, readings, len(form.file), form.ref)
        reference, doubts = reference_in(settings, fields)
        return request | reference | {"cores": sections + in_json}, notices + doubts
    cores: list[Core] = []
    warnings: list[Notice] = []
    unitless: list[str] = []
    for source, reading in _readings(form):
        cores += cores_to_analyse(reading, request.get("time_unit"))
        limits.check_cores(settings, cores)  # file by file: a small one can unpack to much
        warnings += warnings_of_file(source.name, reading)
        if cores[-1].axis_unit is None:
            unitless.append(source.name)
    cores += [Core(ref=name) for name in form.ref]
    if in_json:
        cores += parse_request(AnalysisRequest, {"cores": in_json}).cores
    warnings += check_units(unitless, cores, request.get("time_unit"))
    return request | {"cores": with_unique_names(cores)}, warnings


def _choices_in(form: ReadChoices) -> dict[str, Any]:
    return form.model_dump(include=set(ReadChoices.model_fields), exclude_unset=True)


def _beside_the_cores(form: JobForm, kind: JobKind) -> dict[str, Any]:
    def given(names: Any) -> dict[str, Any]:
        return form.model_dump(
            include=set(names) - {"options", "cores", "reference"}, exclude_unset=True
        )

    plain = given(options_model(kind).model_fields)
    if form.targets is not None:
        plain["targets"] = parse_targets(form.targets)
    if "forcing" in plain:
        plain["forcing"] = parse_forcing(plain["forcing"])
    if twice := sorted(plain.keys() & form.options.keys()):
        raise refusal("is given both as a field and in options", field=twice[0])
    request = given([*kind.request.model_fields, *JobOptions.model_fields])
    return request | {"options": form.options | plain}


def _readings(form: JobForm, **fixed: str) -> Iterator[tuple[SourceFile, Reading]]:
    given = [None] * len(form.file) if form.choices is None else form.choices
    if len(given) != len(form.file):
        message = f"has {len(given)} entries for {len(form.file)} file(s); give one for each"
        raise refusal(message, field="choices")
    each = [own or FileChoices() for own in given]
    for_all = _choices_in(form)
    if for_all and not form.file:
        raise refusal("is for reading files, and there is none", field=next(iter(for_all)))
    for source, own, model in zip(form.file, each, _age_models(form, each), strict=True):
        choices = for_all | {name: v for name, v in _choices_in(own).items() if v is not None}
        shares_unit = form.age_unit and not own.age_unit and len(form.file) > 1
        read = read_with_default_unit if shares_unit else read_source
        reading = read(source, choices | fixed, model)
        for core in reading.cores if own.age_correlation is not None else ():
            if core.age_sigma is None:
                raise refusal("it needs an age error", core=source.name, field="age_correlation")
            core.age_correlation = own.age_correlation
        yield source, reading


def _age_models(form: JobForm, each: list[FileChoices]) -> list[SourceFile | None]:
    """Each file's age model. One that no file takes is refused, since it was meant for one."""
    names = [own.age_model for own in each]
    if names == [None] and len(form.age_model) == 1:
        return [form.age_model[0]]
    models: dict[str, SourceFile] = {}
    for model in form.age_model:
        if models.setdefault(model.name, model) != model:
            raise refusal(f"two different parts are named {model.name!r}", field="age_model")
    for source, name in zip(form.file, names, strict=True):
        if name is not None and name not in models:
            message = f"the form has no age_model part named {name!r}"
            raise refusal(message, core=source.name, field="age_model")
    if unused := [name for name in models if name not in names]:
        message = f"no file takes {unused[0]!r}; name it as age_model in that file's choices"
        raise refusal(message, field="age_model")
    return [models[name] if name else None for name in names]
