"""Submitting jobs."""

import time
from contextlib import suppress

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel

from service.api.bodies import uploads
from service.api.bodies.forms import job_form
from service.api.context import Parts, Service, Submitter, Wait
from service.api.contract import examples
from service.api.contract.openapi import request_body
from service.api.contract.views import Job, show_job
from service.api.protocol.problems import documented
from service.api.waiting import LONGEST_WAIT_SECONDS
from worker import records
from worker.errors import Refusal
from worker.intake import admission
from worker.intake.submissions import Batch, submission_model
from worker.kinds.registry import KINDS, JobKind

router = APIRouter(tags=["jobs"], responses=documented(409, 413, 415, 429))


class AcceptedBatch(BaseModel):
    items: list[Job]


def accepted(service: Parts, response: Response, job: records.Job) -> Job:
    """The answer for a job that has just been recorded."""
    service.housekeeping.wake_workers()
    shown = show_job(service.store.settings, job)
    response.headers["Location"] = shown.links["self"]
    return shown


async def _awaited(service: Parts, request: Request, jobs: list[Job], wait: float) -> list[Job]:
    """The jobs once all have ended, or as they stand after `wait` seconds."""
    if not wait:
        return jobs
    deadline, latest = time.monotonic() + min(wait, LONGEST_WAIT_SECONDS), []
    for job in jobs:
        # The job is recorded, so its caller must learn its id even if the store is now away.
        with suppress(Refusal):
            left = deadline - time.monotonic()
            record = await service.waiting.job(request, request.state.owner, job.id, left)
            job = show_job(service.store.settings, record)
        latest.append(job)
    return latest


def _add_route(kind: JobKind) -> None:
    takes_files = kind.cites_cores and "cores" in kind.request.model_fields
    form, on_form = (job_form(kind), uploads.submit) if takes_files else (None, None)

    @router.post(
        f"/{kind.route}",
        status_code=202,
        name=f"submit_{kind.name}",
        summary=kind.summary,
        openapi_extra=request_body(submission_model(kind), examples.BY_KIND[kind.name], form),
    )
    async def submit(
        request: Request, response: Response, caller: Submitter, service: Service, wait: Wait = 0
    ) -> Job:
        job = await service.intake.handle(
            request, caller, kind.name, on_json=admission.submit, on_form=on_form
        )
        shown = accepted(service, response, job)
        return (await _awaited(service, request, [shown], wait))[0]


for _kind in KINDS.values():
    _add_route(_kind)


@router.post("/batches", status_code=202, openapi_extra=request_body(Batch, examples.BATCH))
async def submit_batch(
    request: Request, caller: Submitter, service: Service, wait: Wait = 0
) -> AcceptedBatch:
    """Submit several jobs: all are accepted, or none. They come back in the order sent."""
    jobs = await service.intake.handle(request, caller, on_json=admission.submit_batch)
    service.housekeeping.wake_workers()
    shown = [show_job(service.store.settings, job) for job in jobs]
    return AcceptedBatch(items=await _awaited(service, request, shown, wait))
