"""Running jobs: claiming one, keeping the claim alive, and ending it.

Each method that takes a `Lease` does nothing, and answers False, once the lease is lost.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from worker.records import Changes, Job, JobError
from worker.store.connection import Blob, Connection
from worker.store.jobs import job_from


@dataclass(frozen=True)
class Lease:
    job_id: str
    token: int


class Leases:
    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def claim(self, worker: str, token: int) -> tuple[str, Job] | None:
        """The owner and job whose turn it is, if `worker` has room for it."""
        record = self._connection.write("claim", worker=worker, token=str(token))
        return (record["owner"], job_from(record)) if record else None

    def heartbeat(self, worker: str, slots: int, tokens: Iterable[int] = ()) -> list[Lease]:
        """Renew the leases with these `tokens`, and list all that the worker holds."""
        held = self._connection.write(
            "heartbeat", worker=worker, slots=slots, tokens={str(token): True for token in tokens}
        )
        return [Lease(job_id, int(token)) for token, job_id in dict(held).items()]

    def report_progress(self, lease: Lease, stage: str, fraction: float) -> bool:
        return self._as_holder("report_progress", lease, stage=stage, progress=f"{fraction:.3f}")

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
        """The job's process is gone: queue the job again, or fail it if that was its last try."""
        return self._as_holder("lose", lease)

    def hand_back(self, lease: Lease) -> bool:
        return self._as_holder("hand_back", lease)

    def sweep(self) -> list[str]:
        """Take back lapsed leases and remove expired jobs. Gives the ids of the former."""
        return list(self._connection.write("sweep"))

    def wakeups_wanted(self) -> tuple[int, int]:
        """How many wake-up calls are missing, and how many workers live."""
        wanted = self._connection.read("wakeups_wanted")
        return wanted["calls"], wanted["workers"]

    def _as_holder(self, operation: str, lease: Lease, **arguments: Any) -> bool:
        # Not staged: a full store refuses pieces, but must still take an outcome.
        return bool(
            self._connection.write(
                operation, send_ahead=False, id=lease.job_id, token=str(lease.token), **arguments
            )
        )
