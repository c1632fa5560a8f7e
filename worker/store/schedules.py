"""Schedule records, and the atomic step that fires one."""

import json
import uuid
from dataclasses import asdict, dataclass
from datetime import datetime
from typing import Any

from worker.records import Job, JobError, Schedule
from worker.store.blobs import Blob, Source
from worker.store.connection import Connection, milliseconds
from worker.store.jobs import Idempotency, NewJob, job_from


@dataclass(frozen=True)
class ScheduleRecord:
    """A schedule as it was read. Acting on it is refused as stale if it has changed since."""

    shown: Schedule
    owner: str
    plan: dict[str, Any]
    """The schedule's own fields, the webhook's secret included."""
    baseline: str | None
    baseline_fingerprint: str | None
    revision: str
    sequence: str
    blob: str


def _schedule_from(record: dict[str, str]) -> ScheduleRecord:
    plan = json.loads(record["plan"])
    fields: dict[str, Any] = record | plan
    if "tick_at" in record:
        fields["last_tick"] = {"at": record["tick_at"], "outcome": record["tick_outcome"]}
    return ScheduleRecord(
        shown=Schedule.model_validate(fields),
        plan=plan,
        baseline=record.get("baseline"),
        baseline_fingerprint=record.get("baseline_fingerprint"),
        **{name: record[name] for name in ("owner", "revision", "sequence", "blob")},
    )


def _instant(moment: datetime | None) -> int | None:
    return milliseconds(moment.timestamp()) if moment else None


class Schedules:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def save(
        self,
        owner: str,
        plan: dict[str, Any],
        next_run_at: datetime | None,
        request: bytes | None,
        replacing: ScheduleRecord | None = None,
        idempotency: Idempotency | None = None,
    ) -> ScheduleRecord:
        """Make a schedule, or change one; a change with no `request` keeps the old request."""
        run = self._connection.add if request else self._connection.write
        record = run(
            "save_schedule",
            owner=owner,
            id=replacing.shown.id if replacing else uuid.uuid4().hex,
            revision=replacing and replacing.revision,
            plan=json.dumps(plan),
            next_run_at=_instant(next_run_at),
            request=request and Blob.of(request),
            idempotency=idempotency and asdict(idempotency),
        )
        return _schedule_from(record)

    def replay(self, owner: str, idempotency: Idempotency) -> ScheduleRecord | None:
        """The schedule that `idempotency` already made, if any."""
        record = self._connection.read(
            "replay_schedule", owner=owner, idempotency=asdict(idempotency)
        )
        return _schedule_from(record) if record else None

    def get(self, owner: str, schedule_id: str) -> ScheduleRecord:
        return _schedule_from(self._connection.read("get_schedule", owner=owner, id=schedule_id))

    def request(self, schedule: ScheduleRecord) -> Source:
        return self._connection.source(schedule.blob, "schedule")

    def page(self, owner: str, limit: int, cursor: str | None) -> tuple[list[Schedule], str | None]:
        """Newest first, with the cursor of the next page."""
        records = self._connection.read(
            "list_schedules", owner=owner, before=cursor, most=limit + 1
        )
        found = [_schedule_from(record) for record in records]
        following = found[limit - 1].sequence if len(found) > limit else None
        return [schedule.shown for schedule in found[:limit]], following

    def delete(self, owner: str, schedule_id: str) -> None:
        self._connection.write("delete_schedule", owner=owner, id=schedule_id)

    def due(self, now: datetime) -> list[ScheduleRecord]:
        """Those whose tick has come, and is not claimed."""
        records = self._connection.read("due_schedules", now=_instant(now))
        return [_schedule_from(record) for record in records]

    def claim(self, schedule: ScheduleRecord) -> bool:
        """Whether the caller is the one to prepare the due tick. A claim lapses by itself."""
        about = {"owner": schedule.owner, "id": schedule.shown.id, "revision": schedule.revision}
        return bool(self._connection.add("claim_tick", **about))

    def run_now(
        self, schedule: ScheduleRecord, job: NewJob, idempotency: Idempotency | None
    ) -> Job:
        key = idempotency and asdict(idempotency)
        return job_from(self._act("run_schedule", schedule, job, idempotency=key))

    def fire(
        self,
        schedule: ScheduleRecord,
        job: NewJob,
        next_run_at: datetime | None,
        failure: JobError | None = None,
    ) -> str:
        """Spend the due tick, and give its outcome. With a `failure`, the job is born failed."""
        outcome: str = self._act(
            "fire_schedule",
            schedule,
            job,
            revision=schedule.revision,
            skip_unchanged=schedule.shown.skip_unchanged,
            next_run_at=_instant(next_run_at),
            failure=failure and failure.model_dump(),
        )
        return outcome

    def _act(self, operation: str, schedule: ScheduleRecord, job: NewJob, **arguments: Any) -> Any:
        return self._connection.add(
            operation, owner=schedule.owner, id=schedule.shown.id, job=job.for_script(), **arguments
        )
