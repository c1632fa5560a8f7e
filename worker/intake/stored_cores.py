"""Putting a core in the store, and changing its tags, position and metadata."""

import unicodedata
from dataclasses import replace
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from glosa_core import Core
from glosa_core.errors import refusal
from glosa_core.estimator.workload import check_core
from glosa_core.schemas.base import Notice, parse_request
from glosa_core.schemas.collection import MOST_TAGS, CoreDetails
from glosa_core.schemas.files import Reading, Site
from worker.intake import limits
from worker.intake.citations import write_out as write_out
from worker.records import StoredCore
from worker.store import Store
from worker.store.cores import Details

_SAID_OF_A_SITE = ("latitude", "longitude", "metadata")


class NewCore(CoreDetails, Core):
    """A record to store, with whatever is to be said of it."""

    warnings: Annotated[list[Notice], Field(max_length=50)] = Field(default_factory=list)
    """Those of reading its file elsewhere. They join the warnings of each job that uses it."""


def put_core(
    store: Store, data: Any, owner: str, name: str, reading: Reading | None = None
) -> tuple[StoredCore, bool]:
    """Store `data` under `name`. Gives the latest version, and whether it is new.

    For a core from a file, `reading` is that of this core alone.
    """
    if name in (".", "..") or any(unicodedata.category(letter) == "Cc" for letter in name):
        raise refusal("cannot be . or .., or hold control characters", field="name")
    limits.check_size(store.settings, {"cores": [data]})
    new = parse_request(NewCore, dict(data) if isinstance(data, Core) else data)
    if new.is_stored:
        message = "a stored core needs its own age and value, or depth and value"
        if new.tag:
            raise refusal(f"{message}; to tag it, give tags as a list", core=name, field="tag")
        raise refusal(message, core=name, field="ref")
    fields: dict[str, Any] = {field: getattr(new, field) for field in Core.model_fields}
    core = Core.model_construct(**fields).model_copy(update={"name": name})
    check_core(core)
    given = {f: value for f in CoreDetails.model_fields if (value := getattr(new, f)) is not None}
    header = reading.sites[0] if reading and reading.sites else Site()
    if header.metadata and new.metadata:
        given["metadata"] = header.metadata | new.metadata
    revise = partial(_revised, parse_request(CoreDetails, given), header)
    choices, warnings = (reading.choices, reading.warnings) if reading else (None, new.warnings)
    return store.cores.put(owner, name, core, choices, warnings, revise)


def describe_core(store: Store, data: Any, owner: str, name: str) -> StoredCore:
    wanted = parse_request(CoreDetails, data)
    return store.cores.describe(owner, name, partial(_revised, wanted, Site()))


def _revised(wanted: CoreDetails, header: Site, old: Details) -> Details:
    tags = {*(old.tags if wanted.tags is None else wanted.tags), *(wanted.add_tags or ())}
    tags -= set(wanted.remove_tags or ())
    if len(tags) > MOST_TAGS:
        raise refusal(f"a core can have at most {MOST_TAGS} tags", field="add_tags")
    given = {f: getattr(wanted, f) for f in _SAID_OF_A_SITE if f in wanted.model_fields_set}
    read = {
        field: value
        for field in _SAID_OF_A_SITE
        if field not in old.settled and (value := getattr(header, field)) not in (None, {})
    }
    new = replace(old, tags=sorted(tags), settled=sorted({*old.settled, *given}), **read | given)
    return replace(new, metadata=new.metadata or {})
