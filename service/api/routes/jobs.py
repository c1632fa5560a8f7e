"""Following, listing, exporting, keeping, stopping and removing jobs."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import StringConstraints

from service.api.context import NumberCursor, Owner, PageSize, Service, Wait
from service.api.contract.openapi import any_of
from service.api.contract.views import Job, Page, show_job
from service.api.export import zipped
from service.api.protocol.problems import documented
from service.api.routes.results import get_result
from worker import records
from worker.errors import Refusal
from worker.intake import citations
from worker.intake.submissions import KindName
from worker.kinds.inputs import request_in
from worker.kinds.registry import KINDS

router = APIRouter(prefix="/jobs", tags=["jobs"], responses=documented(404))

_Label = Annotated[str, StringConstraints(pattern=r"^[^=]+=", max_length=265)]
_ZIP = {"application/zip": {"schema": {"type": "string", "format": "binary"}}}
_EXPORT_PAGE = 200


@dataclass
class _Selection:
    """Those of the caller's jobs that pass every filter given."""

    owner: Owner
    service: Service
    status: records.JobStatus | None = None
    kind: KindName | None = None
    schedule: Annotated[str | None, Query(max_length=100)] = None
    label: Annotated[
        list[_Label] | None, Query(max_length=16, description="name=value; all must match.")
    ] = None
    kept: bool | None = None

    def page(self, limit: int, cursor: str | None) -> tuple[list[records.Job], str | None]:
        filters = {"status": self.status, "kind": self.kind, "schedule": self.schedule}
        jobs = self.service.store.jobs
        return jobs.page(self.owner, limit, cursor, self.label or (), self.kept, **filters)


Selection = Annotated[_Selection, Depends()]


@router.get("")
def list_jobs(
    selection: Selection, service: Service, limit: PageSize = 100, cursor: NumberCursor = None
) -> Page[Job]:
    """Your jobs, newest first."""
    jobs, following = selection.page(limit, cursor)
    return Page(items=[show_job(service.store.settings, job) for job in jobs], next=following)


@router.get("/export.zip", response_class=Response, responses={200: {"content": _ZIP}})
def export_jobs(selection: Selection, owner: Owner, service: Service) -> Response:
    """A folder for each job that a list would show: job.json, request.json and result.json."""

    def files_of(job: records.Job) -> dict[str, bytes]:
        files = {"job.json": job.model_dump_json().encode()}
        with _unless_missing():
            files["request.json"] = bytes(get_request(job.id, owner, service).body)
        if job.status == "succeeded":
            files["result.json"] = bytes(get_result(job.id, owner, service).body)
        return files

    def every(jobs: list[records.Job], cursor: str | None) -> Iterator[Any]:
        while jobs:
            for job in jobs:
                with _unless_missing():
                    yield job, files_of(job)
            jobs, cursor = selection.page(_EXPORT_PAGE, cursor) if cursor else ([], None)

    # The first page is read here, where a store that is away can still be a 503.
    return StreamingResponse(
        zipped(every(*selection.page(_EXPORT_PAGE, None))),
        media_type="application/zip",
        headers={"Content-Disposition": 'attachment; filename="glosa-jobs.zip"'},
    )


@contextmanager
def _unless_missing() -> Iterator[None]:
    """A job may be deleted during an export, and a run that could not start has no request."""
    try:
        yield
    except Refusal as error:
        if error.code != "not_found":
            raise


@router.get("/{job_id}")
async def get_job(
    job_id: str,
    request: Request,
    owner: Owner,
    service: Service,
    wait: Wait = 0,
) -> Job:
    job = await service.waiting.job(request, owner, job_id, wait)
    return show_job(service.store.settings, job)


@router.get("/{job_id}/request", responses=any_of(kind.request for kind in KINDS.values()))
def get_request(job_id: str, owner: Owner, service: Service) -> Response:
    """The job's request, with its files and stored cores written out. It can be sent again."""
    stored = citations.input_of(service.store, service.store.jobs.get(owner, job_id))
    return Response(request_in(stored), media_type="application/json")


@router.get("/{job_id}/sources", response_model=dict[str, Any])
async def get_sources(job_id: str, owner: Owner, service: Service) -> Response:
    """The job's request with its refs and tags, to change and send again or to schedule.

    Files are written out as samples, and `warnings` beside the request's fields has their readers'.
    """
    # Not a renderer, or it would wait for the figures of the job's own page.
    sources = await service.intake.helpers.run(owner, citations.sources_of, owner, job_id)
    return Response(sources, media_type="application/json")


@router.post("/{job_id}/cancel")
def cancel_job(job_id: str, owner: Owner, service: Service) -> Job:
    """Stop the job. One that has already ended is left as it is."""
    return show_job(service.store.settings, service.store.jobs.cancel(owner, job_id))


@router.post("/{job_id}/keep")
def keep_job(job_id: str, owner: Owner, service: Service) -> Job:
    """Keep the job, with its request and result: it does not expire, and cannot be deleted."""
    return show_job(service.store.settings, service.store.jobs.keep(owner, job_id, True))


@router.delete("/{job_id}/keep")
def release_job(job_id: str, owner: Owner, service: Service) -> Job:
    """Stop keeping the job. Its lifetime starts afresh."""
    return show_job(service.store.settings, service.store.jobs.keep(owner, job_id, False))


@router.delete("/{job_id}", status_code=204, responses=documented(409))
def delete_job(job_id: str, owner: Owner, service: Service) -> None:
    """Stop the job, and remove it with its request and result."""
    service.store.jobs.delete(owner, job_id)
