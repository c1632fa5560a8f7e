"""Keeps the embedded store up on a full disk. Left alone, it exits at the first write that fails.

The processes that use the store stop adding data early (`worker.store.disk`), but another program
can still fill the disk. So the store's file has blocks set aside beyond its end, for deletions and
heartbeats. When those run out as well, the store is made read-only.
"""

import ctypes
import logging
import math
import sys
import time
from contextlib import suppress
from pathlib import Path

from service.supervisor.children import Child
from service.supervisor.valkey import appended_file
from worker.errors import Unavailable
from worker.settings import Settings
from worker.store.disk import FLOOR_BYTES, MARGIN_BYTES, free_bytes
from worker.store.upkeep import Upkeep

log = logging.getLogger(__name__)

SET_ASIDE_BYTES = 16 * 2**20
_KEEP_SIZE = 1  # FALLOC_FL_KEEP_SIZE
_SECONDS_BETWEEN_COMPACTIONS = 10
# A server that has no replica then refuses every write, and serves reads.
_READ_ONLY = "min-replicas-to-write"


def room_for_writes(store_dir: Path) -> float:
    """Top up the blocks that are set aside, and give the bytes that the store can still write."""
    if (free := free_bytes(store_dir)) is None:
        return math.inf
    with suppress(OSError):
        if file := appended_file(store_dir):
            status = file.stat()
            aside = max(512 * status.st_blocks - status.st_size, 0)
            if aside < SET_ASIDE_BYTES / 2 and free > 2 * SET_ASIDE_BYTES:
                _set_aside(file, status.st_size)
            return free + aside
    return free


def _set_aside(file: Path, size: int) -> None:
    if sys.platform == "linux":  # a file system that cannot do it just says so
        with file.open("r+b") as stream:
            span = ctypes.c_int64(size), ctypes.c_int64(SET_ASIDE_BYTES)
            ctypes.CDLL(None).fallocate(stream.fileno(), _KEEP_SIZE, *span)


def write_flags(store_dir: Path) -> list[str]:
    """The server's flags that make it read-only if it must be."""
    return [f"--{_READ_ONLY}", str(int(room_for_writes(store_dir) < FLOOR_BYTES))]


class DiskGuard:
    def __init__(self, settings: Settings, store: Child) -> None:
        """The `store`'s command ends in its `write_flags`."""
        assert settings.store_dir is not None
        self._folder, self._store, self._upkeep = settings.store_dir, store, Upkeep(settings)
        self._told = store.command[-1]
        self._compact_at = 0.0

    def look(self) -> None:
        """Call this often, and before the store is started again."""
        flags = write_flags(self._folder)
        self._store.command = [*self._store.command[:-2], *flags]
        with suppress(Unavailable):
            if flags[1] != self._told:
                self._told = ""  # if it does not answer, it may be starting with either
                self._upkeep.configure(_READ_ONLY, flags[1])
                self._told = flags[1]
                if self._told == "1":
                    log.error("the store's disk has no room at all, so the store is read-only")
            if time.monotonic() > self._compact_at:
                self._compact_at = time.monotonic() + _SECONDS_BETWEEN_COMPACTIONS
                self._compact_if_due()

    def _compact_if_due(self) -> None:
        """The server would do this by itself, but also where the copy cannot fit."""
        data, files, last = self._upkeep.sizes()
        spare = (free_bytes(self._folder) or 0) - data
        has_doubled = files > max(2 * last, MARGIN_BYTES)
        would_make_room = spare < MARGIN_BYTES and files > 1.25 * data + FLOOR_BYTES
        if spare > FLOOR_BYTES and (has_doubled or would_make_room):
            self._upkeep.compact()
