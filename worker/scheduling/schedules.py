"""Scheduled reanalysis: making and changing schedules, and firing those that are due."""

import logging
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

from pydantic_core import from_json

from glosa_core import InputError
from glosa_core.schemas.base import parse_request
from worker.errors import Refusal, Unavailable
from worker.intake import limits
from worker.intake.admission import Caller, prepare
from worker.intake.deadline import time_limited
from worker.kinds.registry import KINDS
from worker.records import Job, JobError, Schedule
from worker.scheduling.cron import next_tick
from worker.scheduling.plans import NewSchedule, ScheduleChange, SchedulePlan, for_kind
from worker.store import Store
from worker.store.blobs import Blob
from worker.store.jobs import NewJob
from worker.store.schedules import ScheduleRecord
from worker.webhooks import check_target

log = logging.getLogger(__name__)

_OVERTAKEN = ("stale", "source_gone", "not_found")


def _next_run(plan: SchedulePlan, after: datetime) -> datetime | None:
    return None if plan.paused else next_tick(plan.cron, plan.timezone, after)


def _checked_text(store: Store, owner: str, request: Any, plan: SchedulePlan) -> bytes:
    """The request as it was sent, once it is known that it could run today."""
    with time_limited(store.settings, "checking the request"):
        prepare(store, owner, KINDS[plan.kind], request, plan)
    text: str = request.model_dump_json(exclude_unset=True)
    return text.encode()


def create(store: Store, data: Any, caller: Caller) -> Schedule:
    limits.check_size(store.settings, limits.field_of(data, "request"))
    kind = limits.field_of(data, "kind")
    is_known = isinstance(kind, str) and kind in KINDS  # if not, parsing says what is wrong
    new = parse_request(for_kind(NewSchedule, kind if is_known else "analysis"), data)
    owner, idempotency = caller.owner, caller.idempotency(new)
    if idempotency and (earlier := store.schedules.replay(owner, idempotency)):
        return earlier.shown
    request = _checked_text(store, owner, new.request, new)
    plan, next_run = new.model_dump(exclude={"request"}), _next_run(new, datetime.now(UTC))
    return store.schedules.save(owner, plan, next_run, request, idempotency=idempotency).shown


def change(store: Store, data: Any, owner: str, schedule_id: str) -> Schedule:
    # A missing schedule matters more than a bad body.
    kind = store.schedules.get(owner, schedule_id).shown.kind
    limits.check_size(store.settings, limits.field_of(data, "request"))
    wanted = parse_request(for_kind(ScheduleChange, kind), data)
    if wanted.webhook:
        check_target(store.settings, wanted.webhook.url)
    given = wanted.model_dump(exclude_unset=True, exclude={"request"})
    given = {name: value for name, value in given.items() if value is not None or name == "webhook"}
    while True:
        old = store.schedules.get(owner, schedule_id)
        fields = old.plan | given
        plan = SchedulePlan.model_validate(fields)
        request = _checked_text(store, owner, wanted.request, plan) if wanted.request else None
        # A tick that is already due survives a change that leaves the timing alone.
        retimed = any(fields[name] != old.plan[name] for name in ("cron", "timezone", "paused"))
        next_run = _next_run(plan, datetime.now(UTC)) if retimed else old.shown.next_run_at
        try:
            return store.schedules.save(owner, fields, next_run, request, replacing=old).shown
        except Refusal as error:
            if error.code != "stale":
                raise


def _next_job(store: Store, schedule: ScheduleRecord) -> NewJob:
    stored, plan = store.schedules.request(schedule), SchedulePlan.model_validate(schedule.plan)
    kind = KINDS[plan.kind]
    request = parse_request(kind.request, from_json(stored.data))
    with time_limited(store.settings, "checking the request"):
        job = prepare(store, schedule.owner, kind, request, plan, sources=[stored])
    return replace(job, schedule=schedule.shown.id)


def run_now(store: Store, caller: Caller, schedule_id: str) -> Job:
    """Start a run outside the timetable, even if the schedule is paused or nothing changed."""
    idempotency = caller.idempotency(f"run {schedule_id}")
    if idempotency and (earlier := store.jobs.replay(caller.owner, idempotency)):
        return earlier[0]
    schedule = store.schedules.get(caller.owner, schedule_id)
    job = replace(_next_job(store, schedule), request_id=caller.request_id)
    return store.schedules.run_now(schedule, job, idempotency)


def fire_due(store: Store, now: datetime) -> None:
    """Fire each due schedule once, however many ticks it missed. Any process may call this."""
    for schedule in store.schedules.due(now):
        try:
            if not store.schedules.claim(schedule):
                continue
            outcome = _fire(store, schedule, now)
            log.info("schedule ticked", extra={"schedule": schedule.shown.id, "outcome": outcome})
        except Refusal as error:
            if error.code not in _OVERTAKEN:
                raise


def _fire(store: Store, schedule: ScheduleRecord, now: datetime) -> str:
    # From now, not from the tick that was due: downtime leaves one catch-up run, not many.
    next_run = next_tick(schedule.shown.cron, schedule.shown.timezone, now)
    try:
        return store.schedules.fire(schedule, _next_job(store, schedule), next_run)
    except InputError as error:
        failure = JobError(code="invalid_input", message=str(error))
    except Refusal as error:
        if isinstance(error, Unavailable) or error.code in _OVERTAKEN:
            raise
        failure = JobError(code=error.code, message=error.detail)
    except Exception:  # one broken schedule must not hold up the others
        log.exception("schedule could not start", extra={"schedule": schedule.shown.id})
        failure = JobError(code="internal_error", message="the run could not be prepared")
    # A failed job, rather than silence: it is listed, and its webhook is called.
    options = {name: schedule.plan[name] for name in ("labels", "webhook")}
    job = NewJob(schedule.shown.kind, Blob.of(b""), schedule=schedule.shown.id, **options)
    return store.schedules.fire(schedule, job, next_run, failure)
