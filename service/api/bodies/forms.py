"""The multipart forms that carry files."""

import json
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, cast

from pydantic import BaseModel, BeforeValidator, Field, create_model

from glosa_core.schemas.base import Name, NonNegative, Notice, Number, RequestModel
from glosa_core.schemas.files import ReadChoices
from service.api.bodies.multipart import Upload, field_schemas, is_json, is_repeated
from service.api.bodies.sections import SectionFields
from worker.intake.submissions import JobOptions
from worker.kinds.registry import JobKind


def _each_tag(parts: list[str]) -> list[Any]:
    """A part may hold several, between commas or as a list in JSON."""

    def tags_in(part: str) -> list[Any]:
        with suppress(ValueError, RecursionError):
            if part.startswith("["):
                return list(json.loads(part))
        return [tag.strip() for tag in part.split(",")]

    return [tag for part in parts for tag in tags_in(part) if tag != ""]


_Tags = Annotated[list[str], BeforeValidator(_each_tag)]


class FileForm(ReadChoices):
    """One file, and how to read it. A column or table given as digits goes by its number."""

    file: Upload
    age_model: Upload | None = None
    """Depths and ages, for a core that has only depths."""


class AgeCorrelation(RequestModel):
    age_correlation: NonNegative | None = None
    """The correlation length of the age errors, in the core's age unit."""


class CoreForm(AgeCorrelation, FileForm):
    """One file to store as a core, and how to read it."""

    core: Name | None = None
    """Which core to store, where the file holds several."""
    tags: _Tags = Field(default_factory=list)
    """In place of those that it has: a part for each, or commas between them."""
    add_tags: _Tags = Field(default_factory=list)
    """Beside those that it has."""
    latitude: Number | None = None
    """In degrees north. Omitted: as it was set before, or else as the file's header has it."""
    longitude: Number | None = None
    metadata: dict[str, Any] | None = None
    """JSON: your own names and values, which join those of the file's header."""


class FileChoices(AgeCorrelation, ReadChoices):
    """How to read one file of a form."""

    age_model: Name | None = None
    """The file name of one of the form's `age_model` parts."""


class JobForm(JobOptions, ReadChoices):
    """Files and stored cores to analyse. A reading choice given as a field is for every file."""

    file: list[Upload] = Field(default_factory=list)
    """One part for each file."""
    age_model: list[Upload] = Field(default_factory=list)
    """Depths and ages, for files that have only depths. With several files, `choices` says
    which takes which."""
    choices: Annotated[list[FileChoices | None], Field(fail_fast=True)] | None = None
    """JSON: one object for each file, in order."""
    ref: list[Name] = Field(default_factory=list)
    """One part for each stored core. They follow the files' cores."""
    tag: _Tags = Field(default_factory=list)
    """One part for each tag. Their stored cores come next."""
    cores: list[dict[str, Any]] = Field(default_factory=list)
    """JSON: cores as a request has them, such as a ref with its version. They come last."""
    warnings: Annotated[list[Notice], Field(max_length=2_000)] = Field(default_factory=list)
    """JSON: those of reading the `cores` from their files, to lead the result's own."""
    targets: Annotated[str, Field(max_length=2_000)] | None = None
    """Periods expected beforehand: orbital, solar, none, or a list such as 41,23."""
    options: dict[str, Any] = Field(default_factory=dict)
    """JSON: the request's options. One that is also given as a field is refused."""


class _CoherenceFields(RequestModel):
    forcing: Annotated[str, Field(max_length=100)] | None = None
    """eccentricity, obliquity, precession, etp, or a latitude and a solar longitude: 65,90."""
    invert: list[Name] = Field(default_factory=list)
    """One part for each core whose sign is turned first, or * for all."""


def _plain_fields(model: type[BaseModel]) -> dict[str, Any]:
    return {
        name: (model.model_fields[name].annotation, model.model_fields[name])
        for name, schema in field_schemas(model).items()
        if not is_json(schema) and not is_repeated(schema)
    }


def options_model(kind: JobKind) -> type[BaseModel]:
    return cast("type[BaseModel]", kind.request.model_fields["options"].annotation)


@cache
def job_form(kind: JobKind) -> type[JobForm]:
    """The form for a kind of job: each scalar of its request and its options is a field."""
    fields = _plain_fields(kind.request) | _plain_fields(options_model(kind))
    if kind.name == "chronology":
        fields |= {name: (f.annotation, f) for name, f in SectionFields.model_fields.items()}
    if kind.name == "coherence":
        fields |= {name: (f.annotation, f) for name, f in _CoherenceFields.model_fields.items()}
    name = f"{kind.name.title()}Form"
    return create_model(name, __base__=JobForm, __doc__=JobForm.__doc__, **fields)
