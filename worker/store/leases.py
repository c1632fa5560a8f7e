"""Running tasks: claiming one, keeping the claim alive, and ending it.

A task is a job, or one part of a job that was split.
Each method that takes a `Lease` does nothing, and answers False, once the lease is lost.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from worker.records import Changes, Job, JobError
from worker.store.blobs import Blob
from worker.store.connection import PREFIX, Connection, milliseconds
from worker.store.jobs import job_from


@dataclass(frozen=True)
class Lease:
    task_id: str
    token: int

    @property
    def job_id(self) -> str:
        return self.task_id.partition(".")[0]

    @property
    def part(self) -> int | None:
        """The part's number, from 0; None for the job's own task."""
        number = self.task_id.partition(".")[2]
        return int(number) if number else None


@dataclass(frozen=True)
class Claim:
    lease: Lease
    owner: str
    job: Job
    parts: int
    """How many parts the job has been split into; 0 if it has not."""
    seconds_spent: float
    """The time that its finished parts took to compute."""
    has_carried: bool = False
    """Whether earlier rounds of parts have left something."""


class Leases:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def claim(self, worker: str, token: int) -> Claim | None:
        """The task whose turn it is, if `worker` has room for it."""
        if not (reply := self._connection.write("claim", worker=worker, token=str(token))):
            return None
        job = reply["job"]
        parts, spent = int(job.get("parts", 0)), int(job.get("spent", 0)) / 1000
        lease = Lease(reply["task"], token)
        return Claim(lease, job["owner"], job_from(job), parts, spent, "carried_by" in job)

    def heartbeat(self, worker: str, slots: int, tokens: Iterable[int] = ()) -> list[Lease]:
        """Renew the leases with these `tokens`, and list all that the worker holds."""
        held = self._connection.write(
            "heartbeat", worker=worker, slots=slots, tokens={str(token): True for token in tokens}
        )
        return [Lease(task_id, int(token)) for token, task_id in dict(held).items()]

    def report_progress(self, lease: Lease, stage: str, fraction: float) -> bool:
        return self._as_holder("report_progress", lease, stage=stage, progress=f"{fraction:.3f}")

    def split(
        self,
        lease: Lease,
        parts: int,
        stage: str,
        carried: bytes = b"",
        progress: tuple[float, float] = (0, 1),
    ) -> bool:
        """Queue a round of parts. The job's own task is queued again once they are all stored.

        `carried` replaces the outputs so far. `progress` is the job's, before and after the round.
        """
        return self._as_holder(
            "split",
            lease,
            parts=parts,
            stage=stage,
            carried=Blob.of(carried) if carried else None,
            round_start=progress[0],
            round_end=progress[1],
        )

    def store_part(self, lease: Lease, output: bytes, seconds: float, stage: str) -> bool:
        return self._as_holder(
            "store_part", lease, output=Blob.of(output), spent=milliseconds(seconds), stage=stage
        )

    def outputs(self, claim: Claim) -> list[bytes]:
        """What earlier rounds left; and for the job's own task, what its parts have stored."""
        parts = range(claim.parts if claim.lease.part is None else 0)
        names = [*["carried"] * claim.has_carried, *parts]
        keys = (f"{PREFIX}blob:part:{claim.job.id}.{name}" for name in names)
        return [self._connection.blob(key, "job") for key in keys]

    def succeed(
        self,
        lease: Lease,
        result: bytes,
        changes: Changes | None = None,
        baseline: str | None = None,
    ) -> bool:
        """Store the result; `baseline` is what the schedule's next run will be compared with."""
        return self._as_holder(
            "succeed",
            lease,
            result=Blob.of(result),
            changes=changes and changes.model_dump_json(),
            baseline=baseline,
        )

    def fail(self, lease: Lease, error: JobError) -> bool:
        return self._as_holder("fail", lease, error=error.model_dump())

    def lose(self, lease: Lease) -> bool:
        """The task's process is gone: queue it again, or fail the job if that was its last try."""
        return self._as_holder("lose", lease)

    def hand_back(self, lease: Lease) -> bool:
        return self._as_holder("hand_back", lease)

    def sweep(self) -> list[str]:
        """Take back lapsed leases and remove expired jobs. Gives the former's job ids."""
        return list(self._connection.write("sweep"))

    def wakeups_wanted(self) -> tuple[int, int]:
        """How many wake-up calls are missing, and how many workers live."""
        wanted = self._connection.read("wakeups_wanted")
        return wanted["calls"], wanted["workers"]

    def _as_holder(self, operation: str, lease: Lease, **arguments: Any) -> bool:
        return bool(
            self._connection.write(operation, id=lease.task_id, token=str(lease.token), **arguments)
        )
