"""Helper processes, for all work whose size a caller chooses.

In the API it would hold the interpreter lock, and so stall every poll. Here its memory is watched,
and owners take turns.
"""

import asyncio
import multiprocessing
import os
import signal
import threading
import traceback
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any, Concatenate, ParamSpec, TypeVar
from weakref import WeakValueDictionary

import psutil
from starlette.concurrency import run_in_threadpool

from worker.errors import Unavailable, past_limit
from worker.intake.deadline import time_limited as time_limited
from worker.logs import configure_logging
from worker.settings import Settings
from worker.store import Store

# For the service's own work, which takes its turn like an owner's.
NO_OWNER = ""
_HELPERS = 4
_FOR_ONE_OWNER = 2
# Short, since a request can take much memory between two looks.
_WATCH_SECONDS = 0.05
_P = ParamSpec("_P")
_T = TypeVar("_T")


def _serve(line: Connection, settings: Settings) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Ctrl-C the API drains, and then ends us
    threading.Thread(target=_die_with_parent, daemon=True).start()
    configure_logging(settings.log_level)
    store = Store(settings)
    import worker.scheduling.schedules  # noqa: F401  (so that the first request does not wait for it)

    with suppress(EOFError, ConnectionError):
        while True:
            line.send(_outcome(store, *line.recv()))


def _outcome(
    store: Store, action: Callable[..., Any], args: Any, kwargs: Any
) -> tuple[Any, Exception | None]:
    try:
        return action(store, *args, **kwargs), None
    except Exception as error:
        error.add_note(traceback.format_exc())  # its frames do not survive the way back
        return None, error


def _die_with_parent() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(0)


class _Helper:
    """One process. In a ProcessPoolExecutor, the death of one fails the requests of them all."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        context = multiprocessing.get_context("spawn")
        self._line, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, settings), daemon=True)
        self.process.start()
        theirs.close()

    def call(self, *call: Any) -> Any:
        most = self._settings.max_request_memory_bytes
        try:
            self._line.send(call)
            while not self._line.poll(_WATCH_SECONDS):
                if self._memory() > most:
                    self._end()
                    what = "the request took too much memory"
                    raise past_limit(self._settings, "max_request_memory_bytes", what)
            answer, error = self._line.recv()
        except (EOFError, OSError) as death:
            self._end()
            raise Unavailable("interrupted", "the process that had the request died") from death
        if self._memory() > most / 2:  # what it has not given back must not count against the next
            self._end()
        if error is not None:
            raise error
        return answer

    def _memory(self) -> int:
        try:
            return psutil.Process(self.process.pid).memory_info().rss
        except psutil.Error:
            return 0

    def _end(self) -> None:
        self.process.kill()
        self.process.join()


class Helpers:
    """A small pool, started as it is needed. An `action` is a module-level function."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._idle: list[_Helper] = []
        self._busy: Counter[str] = Counter()
        self._freed = asyncio.Condition()
        self._turns: WeakValueDictionary[object, asyncio.Semaphore] = WeakValueDictionary()

    async def run(
        self,
        owner: str,
        action: Callable[Concatenate[Store, _P], _T],
        *args: _P.args,
        **kwargs: _P.kwargs,
    ) -> _T:
        """Call `action(store, ...)`. An owner's backlog waits outside, and lets others pass."""
        answer: _T = await self._in_turn(owner, "large", action, args, kwargs)
        return answer

    async def run_small(self, owner: str, action: Callable[..., _T], *args: Any) -> _T:
        """The same for a small body, which need not wait for its owner's large ones."""
        answer: _T = await self._in_turn(owner, "small", action, args, {})
        return answer

    async def _in_turn(self, owner: str, line: str, *call: Any) -> Any:
        async with self._turns.setdefault((owner, line), asyncio.Semaphore(_FOR_ONE_OWNER)):
            async with self._freed:
                await self._freed.wait_for(lambda: self._has_room_for(owner))
                self._busy[owner] += 1
            try:
                return await run_in_threadpool(self._call, *call)
            finally:
                async with self._freed:
                    self._busy[owner] -= 1
                    self._freed.notify_all()

    def close(self) -> None:
        for helper in multiprocessing.active_children():
            helper.kill()

    def _has_room_for(self, owner: str) -> bool:
        """The last free helper goes only to an owner who has none."""
        return _HELPERS - self._busy.total() > min(self._busy[owner], 1)

    def _call(self, *call: Any) -> Any:
        helper = self._take()
        try:
            return helper.call(*call)
        finally:
            self._idle.append(helper)

    def _take(self) -> _Helper:
        with suppress(IndexError):
            while not (helper := self._idle.pop()).process.is_alive():
                continue
            return helper
        return _Helper(self._settings)
