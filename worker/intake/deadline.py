"""The limit on the time that one request may take before it becomes a job."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from worker.errors import past_limit
from worker.settings import Settings


class _OutOfTime(BaseException):
    """Not an Exception, which a reader could take for a damaged file."""


@contextmanager
def time_limited(settings: Settings, what: str) -> Iterator[None]:
    """For work that writes nothing, and so can be broken off anywhere.

    Only a main thread can be, such as that of an API's helper process.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def ring(*_: object) -> None:
        raise _OutOfTime

    signal.signal(signal.SIGALRM, ring)
    try:
        try:
            signal.setitimer(signal.ITIMER_REAL, settings.max_request_seconds)
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
    except _OutOfTime:
        raise past_limit(settings, "max_request_seconds", f"{what} took too long") from None
