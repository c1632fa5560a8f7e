"""Scheduled reanalysis."""

from contextlib import suppress
from typing import Any

from fastapi import APIRouter, Request, Response
from starlette.concurrency import run_in_threadpool

from glosa_core import AnalysisRequest
from service.api.context import NumberCursor, Owner, PageSize, Parts, Service, Submitter
from service.api.contract import examples
from service.api.contract.openapi import request_body
from service.api.contract.views import Job, Page, joined_json, link, show_job
from service.api.protocol.problems import documented
from service.api.routes.submissions import accepted
from worker import records
from worker.errors import Refusal
from worker.scheduling import schedules
from worker.scheduling.plans import NewSchedule, ScheduleChange

router = APIRouter(prefix="/schedules", tags=["schedules"], responses=documented(404))


class Schedule(records.Schedule):
    last_run: Job | None = None
    """The job `last_job`, with its `changes` or its `error`, for as long as it exists."""


class ScheduleWithRequest(Schedule):
    request: AnalysisRequest | dict[str, Any]
    """A request of its kind."""


def _shown(service: Parts, owner: str, schedule: records.Schedule) -> Schedule:
    shown = Schedule(**dict(schedule))
    if schedule.last_job:
        # It may have expired; and a change that was made must be answered even so.
        with suppress(Refusal):
            job = service.store.jobs.get(owner, schedule.last_job)
            shown.last_run = show_job(service.store.settings, job)
    return shown


@router.post(
    "",
    status_code=201,
    responses=documented(409, 413, 415, 429),
    openapi_extra=request_body(NewSchedule, examples.SCHEDULE),
)
async def create_schedule(
    request: Request, response: Response, caller: Submitter, service: Service
) -> Schedule:
    schedule = await service.intake.handle(request, caller, on_json=schedules.create)
    response.headers["Location"] = link(service.store.settings, f"schedules/{schedule.id}")
    return await run_in_threadpool(_shown, service, caller.owner, schedule)


@router.get("")
def list_schedules(
    owner: Owner, service: Service, limit: PageSize = 100, cursor: NumberCursor = None
) -> Page[Schedule]:
    """Your schedules, newest first, without their requests."""
    found, following = service.store.schedules.page(owner, limit, cursor)
    return Page(items=[_shown(service, owner, each) for each in found], next=following)


@router.get("/{schedule_id}", response_model=ScheduleWithRequest)
def get_schedule(schedule_id: str, owner: Owner, service: Service) -> Response:
    schedule = service.store.schedules.get(owner, schedule_id)
    request = service.store.schedules.request(schedule).data
    shown = _shown(service, owner, schedule.shown)
    return joined_json(shown.model_dump_json(), b'{"request":%b}' % request)


@router.patch(
    "/{schedule_id}",
    responses=documented(413, 415, 429),
    openapi_extra=request_body(ScheduleChange, examples.SCHEDULE_CHANGE),
)
async def change_schedule(
    schedule_id: str, request: Request, owner: Owner, service: Service
) -> Schedule:
    changed = await service.intake.handle(request, owner, schedule_id, on_json=schedules.change)
    return await run_in_threadpool(_shown, service, owner, changed)


@router.post("/{schedule_id}/pause")
def pause_schedule(schedule_id: str, owner: Owner, service: Service) -> Schedule:
    paused = schedules.change(service.store, {"paused": True}, owner, schedule_id)
    return _shown(service, owner, paused)


@router.post("/{schedule_id}/resume")
def resume_schedule(schedule_id: str, owner: Owner, service: Service) -> Schedule:
    """Go on from the next tick; those that fell during the pause are not made up."""
    resumed = schedules.change(service.store, {"paused": False}, owner, schedule_id)
    return _shown(service, owner, resumed)


@router.post("/{schedule_id}/run", status_code=202, responses=documented(409, 429))
async def run_schedule(
    schedule_id: str, response: Response, caller: Submitter, service: Service
) -> Job:
    """Start a run now, even if the schedule is paused or nothing has changed."""
    job = await service.intake.helpers.run(caller.owner, schedules.run_now, caller, schedule_id)
    return accepted(service, response, job)


@router.delete("/{schedule_id}", status_code=204)
def delete_schedule(schedule_id: str, owner: Owner, service: Service) -> None:
    """Remove the schedule. The jobs that it started stay."""
    service.store.schedules.delete(owner, schedule_id)
