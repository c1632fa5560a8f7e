"""The background work that every API and worker process does, so that none is indispensable."""

import logging
import threading
from collections.abc import Callable
from datetime import UTC, datetime
from functools import partial

from worker.errors import StoreFull, Unavailable
from worker.execution.broker import WakeupSender
from worker.store import Store
from worker.webhooks import deliver_due

log = logging.getLogger(__name__)


class PeriodicThread:
    """A thread that repeats `step` whatever goes wrong, and sooner when it is triggered."""

    def __init__(self, name: str, step: Callable[[], object], interval: float) -> None:
        self._name, self._step, self._interval = name, step, interval
        self._triggered = threading.Event()
        self.stopped = False

    def start(self) -> None:
        threading.Thread(target=self._repeat, name=self._name, daemon=True).start()

    def trigger(self) -> None:
        self._triggered.set()

    def stop(self) -> None:
        self.stopped = True
        self.trigger()

    def _repeat(self) -> None:
        in_outage = False
        while not self.stopped:
            self._triggered.clear()
            try:
                self._step()
                in_outage = False
            except Unavailable as error:
                if not in_outage:
                    cause = str(error.__cause__ or error)
                    log.warning(error.detail, extra={"routine": self._name, "error": cause})
                in_outage = True
            except Exception:
                if not self.stopped:
                    log.exception("a routine failed", extra={"routine": self._name})
            self._triggered.wait(self._interval)


class Housekeeping:
    def __init__(self, store: Store, fire_schedules: Callable[[datetime], object]) -> None:
        """`fire_schedules` validates whole requests, so the caller chooses where it runs."""
        self._store, self._fire_schedules = store, fire_schedules
        self._durability_checked, self._full = False, False
        self._waking = PeriodicThread("wake", WakeupSender(store).wake, 1)
        self._threads = [
            self._waking,
            PeriodicThread("sweep", self._sweep, min(1, store.settings.lease_seconds / 5)),
            PeriodicThread("room", self._report_room, 1),
            PeriodicThread("schedules", self._tick, 1),
            PeriodicThread("webhooks", partial(deliver_due, store), 1),
        ]

    def start(self) -> None:
        for thread in self._threads:
            thread.start()

    def stop(self) -> None:
        for thread in self._threads:
            thread.stop()

    def wake_workers(self) -> None:
        """Returns at once: a recorded job is safe whether or not the call gets through."""
        self._waking.trigger()

    def _sweep(self) -> None:
        for job_id in self._store.leases.sweep():
            log.warning("lease lapsed", extra={"job_id": job_id})
            self.wake_workers()
        if not self._durability_checked:
            for risk in self._store.durability_risks():
                log.warning(risk)
            self._durability_checked = True

    def _report_room(self) -> None:
        refusal = self._store.refusal_of_new_jobs()
        if refusal is None and self._full:
            log.info("the store has room again")
        elif isinstance(refusal, StoreFull) and not self._full:
            log.error(f"{refusal.detail}, and refuses new jobs; delete some, or give it more room")
        if refusal is None or isinstance(refusal, StoreFull):  # the other routines report the rest
            self._full = refusal is not None

    def _tick(self) -> None:
        now = datetime.now(UTC)
        if self._store.schedules.due(now):
            self._fire_schedules(now)
            self.wake_workers()
