"""Stored cores: their immutable versions, and the details that hold for all of those."""

import hashlib
import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, field
from functools import partial
from typing import Any

from glosa_core import Core
from glosa_core.schemas.base import Notice
from glosa_core.schemas.files import ReadChoices
from worker.errors import Refusal
from worker.records import CORE_LABELS, StoredCore, TagCount
from worker.store.blobs import Blob, Source
from worker.store.connection import Connection


@dataclass(frozen=True)
class Details:
    tags: Sequence[str] = field(default_factory=list)
    latitude: float | None = None
    longitude: float | None = None
    metadata: dict[str, Any] = field(default_factory=dict)
    settled: Sequence[str] = field(default_factory=list)
    """The fields that the owner has set, which a file's header then leaves alone."""


Revise = Callable[[Details], Details]


@dataclass(frozen=True)
class CoreFilter:
    """A core must pass all of these."""

    tags: Sequence[str] = ()
    name: str | None = None
    search: str | None = None
    latitude_min: float | None = None
    latitude_max: float | None = None
    longitude_min: float | None = None
    longitude_max: float | None = None
    metadata: Sequence[Sequence[str]] = ()
    """Pairs of a name and its value, as text."""


def _details_from(record: dict[str, Any] | None) -> Details:
    stored = (record or {}).get("details", {})
    return Details(**{name: json.loads(stored[name]) for name in stored.keys() - {"revision"}})


def _core_from(record: dict[str, Any]) -> StoredCore:
    details = vars(_details_from(record))
    return StoredCore.model_validate(record | json.loads(record["summary"]) | details)


def _data_of(core: Core, *left_out: str) -> bytes:
    fields = Core.model_fields.keys() - {"name", *left_out}
    return core.model_dump_json(exclude_none=True, include=set(fields)).encode()


class Cores:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def put(
        self,
        owner: str,
        name: str,
        core: Core,
        choices: ReadChoices | None = None,
        warnings: Sequence[Notice] = (),
        revise: Revise = lambda details: details,
    ) -> tuple[StoredCore, bool]:
        """The latest version, and whether this call made it: the same data make no new one."""
        latest = self._connection.read("find_core", owner=owner, name=name)
        if latest and latest["format"] == "1":  # which kept no proxy's name
            unnamed = hashlib.sha256(_data_of(core, "value_name")).hexdigest()
            if unnamed == latest["sha256"]:
                core = core.model_copy(update={"value_name": None})
        data = _data_of(core)
        summary = core.model_dump(include=CORE_LABELS) | {"n_rows": len(core.positions)}
        if choices:
            summary["choices"] = choices.model_dump(exclude_none=True)
        summary["warnings"] = [each.model_dump(exclude_none=True) for each in warnings]
        put = partial(
            self._connection.add,
            "put_core",
            data=Blob.of(data),
            sha256=hashlib.sha256(data).hexdigest(),
            summary=json.dumps(summary),
            is_read=bool(choices or warnings),
        )
        reply = self._revising(put, owner, name, revise)
        return _core_from(reply["core"]), reply["created"]

    def describe(self, owner: str, name: str, revise: Revise) -> StoredCore:
        describe = partial(self._connection.write, "describe_core")
        return _core_from(self._revising(describe, owner, name, revise))

    def _revising(self, run: Callable[..., Any], owner: str, name: str, revise: Revise) -> Any:
        while True:
            record = self._connection.read("find_core", owner=owner, name=name)
            new = revise(old := _details_from(record))
            texts = {
                detail: json.dumps(value, ensure_ascii=False)
                for detail, value in vars(new).items()
                if value is not None
            }
            revision = (record or {}).get("details", {}).get("revision")
            # As JSON, in which true is not 1.
            is_new = json.dumps(vars(new)) != json.dumps(vars(old))
            try:
                return run(
                    owner=owner, name=name, details=texts if is_new else None, revision=revision
                )
            except Refusal as error:
                if error.code != "stale":
                    raise

    def get(self, owner: str, name: str, version: int | None = None) -> tuple[StoredCore, bytes]:
        """A version (the latest by default) and its JSON."""
        core, source = self.cite(owner, name, version)
        return core, source.data

    def cite(self, owner: str, name: str, version: int | None) -> tuple[StoredCore, Source]:
        """Like `get`, for a job that will share the data."""
        record = self._connection.read(
            "get_core", owner=owner, name=name, version=version and str(version)
        )
        return _core_from(record), self._connection.source(record["blob"], "core")

    def page(
        self, owner: str, limit: int, cursor: str | None, wanted: CoreFilter | None = None
    ) -> tuple[list[StoredCore], str | None]:
        """The latest version of each core, by name, with the cursor of the next page."""
        filters = asdict(wanted or CoreFilter())
        records: list[dict[str, Any]] = []
        while len(records) <= limit:
            most = limit + 1 - len(records)
            found = self._connection.read(
                "list_cores", owner=owner, after=cursor, most=most, **filters
            )
            records += found["cores"]
            if not (cursor := found.get("resume")):
                break
        following = records[limit - 1]["name"] if len(records) > limit else None
        return [_core_from(record) for record in records[:limit]], following

    def versions(
        self, owner: str, name: str, limit: int, cursor: str | None
    ) -> tuple[list[StoredCore], str | None]:
        """Newest first, with the cursor of the next page."""
        records = self._connection.read(
            "list_versions", owner=owner, name=name, before=cursor and int(cursor), most=limit + 1
        )
        cores = [_core_from(record) for record in records]
        return cores[:limit], str(cores[limit - 1].version) if len(cores) > limit else None

    def tags(self, owner: str, limit: int, cursor: str | None) -> tuple[list[TagCount], str | None]:
        """The tags in use, in order, with the cursor of the next page."""
        records = self._connection.read("list_tags", owner=owner, after=cursor, most=limit + 1)
        tags = [TagCount.model_validate(record) for record in records]
        return tags[:limit], tags[limit - 1].tag if len(tags) > limit else None

    def delete(self, owner: str, name: str) -> None:
        self._connection.write("delete_core", owner=owner, name=name)
