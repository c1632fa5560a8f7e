"""What a pool process does when it is woken: claim a task, compute it, store its outcome."""

import logging
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, TypeVar

from glosa_core import InputError
from glosa_core.schemas.base import Notice
from worker.errors import Refusal, Unavailable
from worker.execution.broker import WakeupSender
from worker.execution.process_status import ProcessStatus
from worker.kinds.inputs import unpack_input
from worker.kinds.parts import MOST_PARTS, compute_part, pieces_in
from worker.kinds.registry import KINDS, MapReduce
from worker.logs import log_context
from worker.records import JobError
from worker.scheduling.baselines import compare_run
from worker.store import Store
from worker.store.leases import Claim, Lease

log = logging.getLogger(__name__)

# Often enough for a progress bar and a prompt cancel; each report is a write to the store.
_REPORT_SECONDS = 0.25
_T = TypeVar("_T")


class _LeaseLost(Exception):
    """The job was cancelled, deleted or given to another process."""


def _retrying(call: Callable[[], _T]) -> _T:
    """Outlast an outage of the store, rather than throw work away."""
    while True:
        with suppress(Unavailable):
            return call()
        time.sleep(0.25)


class _Progress:
    """Passes progress on now and then, and stops the computation once the lease is lost."""

    def __init__(self, store: Store, lease: Lease) -> None:
        self._store, self._lease = store, lease
        self._next_report = time.monotonic() + _REPORT_SECONDS

    def __call__(self, stage: str, fraction: float) -> None:
        began = time.monotonic()
        if began < self._next_report:
            return
        with suppress(Unavailable):
            if not self._store.leases.report_progress(self._lease, stage, min(1, max(0, fraction))):
                raise _LeaseLost
        # A slow store gets fewer reports, so that it cannot slow the computation much.
        ended = time.monotonic()
        self._next_report = ended + max(_REPORT_SECONDS, 5 * (ended - began))


class Runner:
    def __init__(self, store: Store, worker: str, status: ProcessStatus) -> None:
        self._store, self._worker, self._status = store, worker, status
        self._wakeups = WakeupSender(store)

    def handle_wakeup(self, passes_left: int) -> None:
        token = self._status.token = secrets.randbits(62) + 1
        try:
            # If the answer to a claim is lost, the watchdog finds a lease that no process holds.
            with suppress(Unavailable):
                if claim := self._store.leases.claim(self._worker, token):
                    job, part = claim.job, claim.lease.part
                    with log_context(job_id=job.id, request_id=job.request_id, part=part):
                        self._run(claim)
                self._wakeups.wake(None if claim else passes_left)
        finally:
            self._status.token = 0

    def _run(self, claim: Claim) -> None:
        log.info("job started", extra={"kind": claim.job.kind, "attempt": claim.job.attempts})
        error = None
        try:
            outcome, store_it = self._work(claim)
            stored = _retrying(store_it)
        except (_LeaseLost, Refusal):  # a refusal here means that the job was deleted
            stored = False
        except Exception as cause:
            outcome, error = "failed", _explain(cause)
            stored = _retrying(partial(self._store.leases.fail, claim.lease, error))
        log.info(f"job {outcome if stored else 'abandoned'}", extra={"error": error and error.code})

    def _work(self, claim: Claim) -> tuple[str, Callable[[], bool]]:
        """Do the task. Gives a word for what came of it, and the call that stores that."""
        leases, lease = self._store.leases, claim.lease
        work, progress = KINDS[claim.job.kind].compute, _Progress(self._store, lease)
        outputs = _retrying(partial(leases.outputs, claim))
        with self._computing(claim) as (request, warnings):
            if not isinstance(work, MapReduce):
                result: Any = work(request, progress)
            elif lease.part is not None:
                began, known = time.monotonic(), pieces_in(work, outputs)
                output = compute_part(work, request, known, lease.part, claim.parts, progress)
                seconds = time.monotonic() - began
                return "advanced", partial(leases.store_part, lease, output, seconds, work.stage)
            elif (due := work.next_round(request, known := pieces_in(work, outputs))).pieces:
                parts, carried = min(due.pieces, MOST_PARTS), b"\n".join(outputs)
                shares = due.start, due.end
                return "split", partial(leases.split, lease, parts, work.stage, carried, shares)
            else:
                result = work.join(request, known)
        result.warnings[:0] = warnings
        changes, baseline = _retrying(
            partial(compare_run, self._store, claim.owner, claim.job, result)
        )
        text = result.model_dump_json().encode()
        return "succeeded", partial(leases.succeed, lease, text, changes, baseline)

    @contextmanager
    def _computing(self, claim: Claim) -> Iterator[tuple[Any, list[Notice]]]:
        """The job's input, in a block that the watchdog holds to the limits on time and memory."""
        text = _retrying(partial(self._store.jobs.input, claim.job))
        self._status.computing_since = time.monotonic() - claim.seconds_spent
        try:
            unpacked = unpack_input(KINDS[claim.job.kind], text)
            del text
            yield unpacked
        finally:
            self._status.computing_since = 0


def _explain(cause: Exception) -> JobError:
    """No error is retried: a request always gives the same answer."""
    if isinstance(cause, InputError):
        return JobError(code="invalid_input", message=str(cause))
    if isinstance(cause, MemoryError):
        return JobError(code="memory_limit", message="the job needed more memory than there is")
    log.error("the computation raised an error", exc_info=cause)
    return JobError(
        code="internal_error",
        message=f"the computation failed with {type(cause).__name__}; the worker's log says more",
    )
