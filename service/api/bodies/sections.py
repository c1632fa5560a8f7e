"""The form for a chronology: files in depth, and what is known of each."""

from collections.abc import Iterable
from typing import Annotated, Any

from pydantic import Field

from glosa_core.errors import refusal
from glosa_core.readers import SourceFile, read_source
from glosa_core.readers.joining import cores_to_date, warnings_of_file
from glosa_core.schemas.base import Name, Notice, RequestModel
from glosa_core.schemas.chronology import Stratigraphy
from glosa_core.schemas.files import ReadChoices, Reading
from service.api.bodies.multipart import Upload
from worker.intake import limits
from worker.settings import Settings


class FileStratigraphy(Stratigraphy):
    """What is known of one file of a form, or of one stored core."""

    dates_file: Name | None = None
    """The file name of one of the form's `dates_file` parts."""


class SectionFields(RequestModel):
    dates_file: list[Upload] = Field(default_factory=list)
    """Tables of dates. With several files, `stratigraphy` says which takes which."""
    stratigraphy: Annotated[list[FileStratigraphy | None], Field(fail_fast=True)] | None = None
    """JSON: one object for each file, then one for each `ref`."""
    reference: Upload | None = None
    """The file of a dated record of the same signal, to align the cores to."""
    reference_choices: ReadChoices | None = None
    """JSON: how to read that file."""
    reference_json: dict[str, Any] | Name | None = None
    """JSON, in place of that file: the reference as a request has it, such as a ref."""


def reference_in(settings: Settings, form: SectionFields) -> tuple[dict[str, Any], list[Notice]]:
    """The request's `reference` field, if it has one, and the warnings of reading it."""
    if form.reference is None:
        if form.reference_choices:
            raise refusal("is for a reference's file, and there is none", field="reference_choices")
        return {"reference": form.reference_json} if form.reference_json else {}, []
    if form.reference_json:
        raise refusal("give the reference as a file or as JSON, not both", field="reference_json")
    reading = read_source(form.reference, form.reference_choices)
    if len(reading.cores) > 1:
        message = "it holds several records; choose one with reference_choices"
        raise refusal(message, core=form.reference.name, field="reference")
    limits.check_cores(settings, reading.cores)
    return {"reference": reading.cores[0]}, warnings_of_file(form.reference.name, reading)


def sections_in(
    settings: Settings,
    form: SectionFields,
    readings: Iterable[tuple[SourceFile, Reading]],
    files: int,
    refs: list[str],
) -> tuple[list[Any], list[Notice]]:
    """The cores of a chronology, and the warnings of reading them."""
    given = [None] * (files + len(refs)) if form.stratigraphy is None else form.stratigraphy
    if len(given) != files + len(refs):
        message = f"has {len(given)} entries; give one for each file and stored core"
        raise refusal(message, field="stratigraphy")
    known = [each or FileStratigraphy() for each in given]
    if any(each.dates_file for each in known[files:]):
        raise refusal("a stored core takes its dates as a list", field="dates_file")
    tables = _tables(form.dates_file, [each.dates_file for each in known[:files]])

    cores: list[Any] = []
    counted, warnings = [], []
    for (source, reading), own, table in zip(readings, known, tables, strict=False):
        counted += reading.cores
        limits.check_cores(settings, counted)
        read, notices = cores_to_date(source.name, reading, own, table)
        cores += read
        warnings += notices
    stored = zip(refs, known[files:], strict=True)
    return cores + [{"ref": name} | own.fields for name, own in stored], warnings


def _tables(parts: list[SourceFile], names: list[str | None]) -> list[SourceFile | None]:
    if names == [None] and len(parts) == 1:
        return [parts[0]]
    by_name = {part.name: part for part in parts}
    if len(by_name) < len(parts) or set(by_name) != set(filter(None, names)):
        message = "each part needs a file name of its own, and a file whose stratigraphy names it"
        raise refusal(message, field="dates_file")
    return [by_name[name] if name else None for name in names]
