"""Job records: making, reading, listing and removing them."""

import json
import uuid
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from worker.records import CoreVersion, Job
from worker.store.blobs import Blob
from worker.store.connection import PREFIX, Connection


@dataclass(frozen=True)
class Idempotency:
    key: str
    fingerprint: str


@dataclass(frozen=True)
class NewJob:
    kind: str
    input: Blob
    """The whole request, with its stored cores. It shares their data, which then outlive them."""
    quick: bool = True
    cores: Sequence[CoreVersion] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    webhook: Mapping[str, str] | None = None
    request_id: str | None = None
    schedule: str | None = None
    fingerprint: str | None = None

    def for_script(self) -> dict[str, Any]:
        return {
            "id": uuid.uuid4().hex,
            "input": self.input,
            "facets": facets(
                kind=self.kind,
                schedule=self.schedule,
                labels=[f"{name}={value}" for name, value in self.labels.items()],
            ),
            "fields": {
                "kind": self.kind,
                "lane": "quick" if self.quick else "long",
                "cores": json.dumps([core.as_stored() for core in self.cores]),
                "labels": json.dumps(self.labels),
                "webhook": self.webhook and json.dumps(self.webhook),
                "request_id": self.request_id,
                "schedule": self.schedule,
                "fingerprint": self.fingerprint,
            },
        }


def facets(*, labels: Sequence[str] = (), **others: str | None) -> list[str]:
    named = [f"{name}:{value}" for name, value in others.items() if value is not None]
    return ["all", *named, *(f"label:{label}" for label in labels)]


def job_from(record: dict[str, str]) -> Job:
    fields: dict[str, Any] = dict(record)
    for name in record.keys() & {"error", "labels", "cores", "changes", "webhook"}:
        fields[name] = json.loads(record[name])
    if "webhook" in fields:
        fields["webhook"] |= {
            "status": record.get("webhook_status", "pending"),
            "attempts": record.get("webhook_attempts", 0),
            "last_error": record.get("webhook_error") or None,
        }
    return Job.model_validate(fields)


class Jobs:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def submit(
        self, owner: str, jobs: Sequence[NewJob], idempotency: Idempotency | None = None
    ) -> list[Job]:
        """Record all the jobs or none; or give back those that `idempotency` already made."""
        records = self._connection.add(
            "submit",
            owner=owner,
            jobs=[job.for_script() for job in jobs],
            idempotency=idempotency and asdict(idempotency),
        )
        return [job_from(record) for record in records]

    def replay(self, owner: str, idempotency: Idempotency) -> list[Job]:
        records = self._connection.read("replay", owner=owner, idempotency=asdict(idempotency))
        return [job_from(record) for record in records]

    def get(self, owner: str, job_id: str) -> Job:
        return job_from(self._connection.read("get_job", owner=owner, id=job_id))

    def input(self, job: Job) -> bytes:
        return self._connection.blob(f"{PREFIX}blob:input:{job.id}", "job")

    def result(self, job: Job) -> bytes:
        return self._connection.blob(f"{PREFIX}blob:result:{job.id}", "job")

    def page(
        self,
        owner: str,
        limit: int,
        cursor: str | None,
        labels: Sequence[str] = (),
        kept: bool | None = None,
        **filters: str | None,
    ) -> tuple[list[Job], str | None]:
        """Newest first, with the cursor of the next page."""
        wanted = facets(labels=labels, **filters) + (["kept"] if kept else [])
        without = "kept" if kept is False else None
        records: list[dict[str, str]] = []
        while len(records) <= limit:
            most = limit + 1 - len(records)
            found = self._connection.read(
                "list_jobs", owner=owner, facets=wanted, without=without, before=cursor, most=most
            )
            records += found["jobs"]
            if not (cursor := found.get("resume")):
                break
        following = records[limit - 1]["sequence"] if len(records) > limit else None
        return [job_from(record) for record in records[:limit]], following

    def cancel(self, owner: str, job_id: str) -> Job:
        return job_from(self._connection.write("cancel_job", owner=owner, id=job_id))

    def keep(self, owner: str, job_id: str, kept: bool) -> Job:
        return job_from(self._connection.write("keep_job", owner=owner, id=job_id, kept=kept))

    def delete(self, owner: str, job_id: str) -> None:
        self._connection.write("delete_job", owner=owner, id=job_id)

    def watch_endings(self, on_end: Callable[[str], object], stopped: Callable[[], bool]) -> bool:
        """Call `on_end` with the id of each job that ends or is removed, until `stopped`.

        False, at once, if the Redis user may not both send and hear those notices.
        """
        if not self._connection.read("has_channel"):
            return False
        with self._connection.named_errors(), self._connection.redis.pubsub() as channel:
            channel.subscribe(f"{PREFIX}ended")
            while not stopped():
                if message := channel.get_message(ignore_subscribe_messages=True, timeout=0.5):
                    on_end(message["data"].decode())
        return True
