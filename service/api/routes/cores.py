"""Stored cores."""

from dataclasses import dataclass
from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from pydantic import StringConstraints
from starlette.convertors import PathConvertor, register_url_convertor

from glosa_core.errors import refusal
from glosa_core.schemas.collection import MOST_TAGS, CoreDetails
from service.api.bodies import uploads
from service.api.bodies.forms import CoreForm
from service.api.context import NumberCursor, Owner, PageSize, Parts, Service
from service.api.contract import examples
from service.api.contract.openapi import request_body
from service.api.contract.views import Page, joined_json, link
from service.api.protocol.problems import documented
from worker.intake import stored_cores
from worker.records import CORE_LABELS, StoredCore, TagCount
from worker.store.cores import CoreFilter

router = APIRouter(tags=["cores"], responses=documented(404))


class _AnyText(PathConvertor):
    """Takes slashes, which real names hold, and a last line break, which `path` would drop."""

    regex = r"[\s\S]*"


register_url_convertor("text", _AnyText())
_ONE = "/cores/{name:text}"
CoreName = Annotated[str, Path(min_length=1, max_length=200)]
_Text = Annotated[str | None, Query(max_length=200)]
_Latitude = Annotated[float | None, Query(ge=-90, le=90)]
_Longitude = Annotated[float | None, Query(ge=-180, le=180)]
_Tag = Annotated[str, StringConstraints(max_length=64)]
_Pair = Annotated[str, StringConstraints(pattern=r"^[^=]+=", max_length=600)]
_DETAILS = {"add_tags": ["antarctic"], "latitude": -78.47, "longitude": 106.8}


class StoredCoreData(StoredCore):
    """A version with all that was stored: age or depth, value, and any errors or ensemble."""

    age: list[float | None] | None = None
    """Absent only from a core in depth."""
    depth: list[float | None] | None = None
    value: list[float | None]


def stored(service: Parts, response: Response, core: StoredCore, created: bool) -> StoredCore:
    """The answer to a PUT: 201 for a new version, 200 if the latest was the same."""
    response.status_code = 201 if created else 200
    path = f"cores/{quote(core.name, safe='')}?version={core.version}"
    response.headers["Location"] = link(service.store.settings, path)
    return core


@dataclass
class _Filters:
    tag: Annotated[
        list[_Tag] | None, Query(max_length=MOST_TAGS, description="All must match.")
    ] = None
    name: _Text = None
    search: Annotated[str | None, Query(max_length=200, description="A part of the name.")] = None
    latitude_min: _Latitude = None
    latitude_max: _Latitude = None
    longitude_min: _Longitude = None
    longitude_max: _Longitude = None
    metadata: Annotated[
        list[_Pair] | None, Query(max_length=16, description="name=value; all must match.")
    ] = None

    def for_store(self) -> CoreFilter:
        south, north = self.latitude_min, self.latitude_max
        if south is not None and north is not None and south > north:
            raise refusal("it must not be above latitude_max", field="latitude_min")
        others = {name: v for name, v in vars(self).items() if name not in ("tag", "metadata")}
        pairs = [pair.split("=", 1) for pair in self.metadata or ()]
        return CoreFilter(tags=self.tag or (), metadata=pairs, **others)


@router.get("/cores")
def list_cores(
    filters: Annotated[_Filters, Depends()],
    owner: Owner,
    service: Service,
    limit: PageSize = 100,
    cursor: _Text = None,
) -> Page[StoredCore]:
    """The latest version of each of your cores that passes every filter, by name, without samples.

    A longitude_min above longitude_max is a range across the date line.
    """
    cores, following = service.store.cores.page(owner, limit, cursor, filters.for_store())
    return Page(items=cores, next=following)


@router.get("/tags")
def list_tags(
    owner: Owner, service: Service, limit: PageSize = 100, cursor: _Text = None
) -> Page[TagCount]:
    """The tags that your cores have, in order."""
    tags, following = service.store.cores.tags(owner, limit, cursor)
    return Page(items=tags, next=following)


# Not under the core's own path, as a name may hold slashes.
@router.get("/core-versions/{name:text}")
def list_core_versions(
    name: CoreName,
    owner: Owner,
    service: Service,
    limit: PageSize = 100,
    cursor: NumberCursor = None,
) -> Page[StoredCore]:
    """A core's versions, newest first, without the samples."""
    versions, following = service.store.cores.versions(owner, name, limit, cursor)
    return Page(items=versions, next=following)


@router.put(
    _ONE,
    status_code=201,
    responses={200: {"model": StoredCore, "description": "Unchanged"}} | documented(413, 415, 429),
    openapi_extra=request_body(stored_cores.NewCore, examples.CORE, CoreForm),
)
async def put_core(
    name: CoreName, request: Request, response: Response, owner: Owner, service: Service
) -> StoredCore:
    """Store a core, from JSON or a file. A change makes a new version; old ones never change."""
    core, created = await service.intake.handle(
        request, owner, name, on_json=stored_cores.put_core, on_form=uploads.put_core
    )
    return stored(service, response, core, created)


@router.patch(
    _ONE, responses=documented(413, 415, 429), openapi_extra=request_body(CoreDetails, _DETAILS)
)
async def describe_core(
    name: CoreName, request: Request, owner: Owner, service: Service
) -> StoredCore:
    """Change the tags, position or metadata, with no new version. A null removes a coordinate."""
    return await service.intake.handle(request, owner, name, on_json=stored_cores.describe_core)


@router.get(_ONE, response_model=StoredCoreData)
def get_core(
    name: CoreName,
    owner: Owner,
    service: Service,
    version: Annotated[int | None, Query(ge=1, description="Omitted: the latest.")] = None,
) -> Response:
    core, data = service.store.cores.get(owner, name, version)
    in_data = {label for label in CORE_LABELS if getattr(core, label) is not None}
    return joined_json(core.model_dump_json(exclude=in_data), data)


@router.delete(_ONE, status_code=204)
def delete_core(name: CoreName, owner: Owner, service: Service) -> None:
    """Remove every version. Jobs that were already accepted keep its data."""
    service.store.cores.delete(owner, name)
