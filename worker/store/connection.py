"""The line to Redis: runs the Lua operations, moves blobs, and names what goes wrong."""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib.resources import files
from typing import Any

import redis

from glosa_core.common.version import __version__
from worker.errors import Misconfigured, Refusal, StoreFull, Unavailable, not_found, past_limit
from worker.settings import Settings
from worker.store import disk, rights
from worker.store.blobs import Blob, Source

FORMAT = 3
PREFIX = "glosa:"
WAKE_QUEUE = "glosa.wake"
# Far above any healthy reply, yet a frozen store soon gives callers a 503.
TIMEOUT_SECONDS = 3

# Redis serves nobody while it writes, so large blobs go in pieces that polls can slip between.
_PIECE = 2**19
# The pieces of an abandoned upload expire after this.
_UPLOAD_SECONDS = 600
# A backup that is silent for so long has died, and changes are no longer noted for it.
_BACKUP_LEASE_SECONDS = 120
_LUA_FILES = "common blobs tasks webhooks jobs leases cores schedules backup main"
LUA = "\n".join(
    (files("worker.store") / "lua" / f"{name}.lua").read_text(encoding="utf-8")
    for name in _LUA_FILES.split()
)
_LIMITS = {
    "max_queued_jobs": ("you would have too many unfinished jobs", "queue_full"),
    "max_storage_bytes": (
        "your jobs, cores and schedules would take too many bytes, so delete some",
        "storage_full",
    ),
    "max_schedules": ("you would have too many schedules", "too_many_schedules"),
}
_CONFLICTS = {
    "idempotency_conflict": "this Idempotency-Key was already used for a different request",
    "run_in_progress": "the schedule's last run has not ended yet",
    "stale": "the schedule changed meanwhile; try again",
    "source_gone": "a stored core or schedule that the job needs was removed meanwhile; try again",
    "job_kept": "the job is kept; to delete it, first let it go with DELETE on its /keep",
    "backup_lapsed": "the backup stood still for too long; run it again",
}
_FULL = {"store_full": "the store is full", "disk_full": "the store's disk is full"}
_OUTAGES = {
    "upload_lost": "the store lost part of the upload",
    "restoring": "the store is being restored from a backup",
    "newer_format": "the store was written by a newer release of GLOSA",
}
_NO_CLUSTER = "the store is a Redis cluster, and GLOSA needs a single server with cluster mode off"
_NO_SCRIPTS = "the store runs no scripts. If GLOSA_REDIS_URL names a Sentinel, name its primary"
# Words in the server's answer, and what they say about how it is set up.
_WRONG_SET_UPS = {
    "unexpected symbol near '#'": "Redis 7.0 or later is needed",  # the scripts' first line
    "DB index is out of range": "the store has no database of the number in GLOSA_REDIS_URL",
    "'no-cluster' flag": _NO_CLUSTER,
    "in cluster mode": _NO_CLUSTER,
    "unknown command 'EVALSHA'": _NO_SCRIPTS,
}
_SERVER_TROUBLE = ("MISCONF", "BUSY", "NOREPLICAS", "MASTERDOWN", "LOADING", "READONLY")


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


def _without_nulls(value: Any) -> Any:
    """Lua reads a missing field as nil, but a JSON null as something true."""
    if isinstance(value, dict):
        return {name: _without_nulls(item) for name, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list) else value


class Connection:
    def __init__(
        self, settings: Settings, timeout: float = TIMEOUT_SECONDS, *, for_backup: bool = False
    ) -> None:
        """A backup leaves the store's format as it is, and must notice a restart of the server,
        after which a scan would skip keys. So it has one line, which is never made again."""
        self._settings, self._has_rights = settings, False
        options: dict[str, Any] = settings.store_options | {
            "socket_timeout": timeout,
            "socket_connect_timeout": timeout,
        }
        with self.named_errors():
            self.redis: Any = redis.Redis(
                connection_pool=redis.ConnectionPool(**options), single_connection_client=for_backup
            )

        def script(flags: str, migrates: bool) -> Any:
            head = f"#!lua{flags}\nlocal MIGRATES = {json.dumps(migrates)}\n"
            return self.redis.register_script(head + LUA)

        self._reader = script(" flags=no-writes", False)
        self._writer = script(" flags=allow-oom", not for_backup)
        self._adder = script("", True)
        self._config = {
            "prefix": PREFIX,
            "format": FORMAT,
            "release": __version__,
            "wake_queue": WAKE_QUEUE,
            "writes": dict.fromkeys(rights.WRITES, True),
            "backup_lease": milliseconds(_BACKUP_LEASE_SECONDS),
            "lease": milliseconds(settings.lease_seconds),
            "quick_job": milliseconds(settings.quick_job_seconds),
            "result_ttl": milliseconds(settings.result_ttl_seconds),
            **settings.model_dump(include={"max_attempts", *_LIMITS}),
        }

    def read(self, operation: str, **arguments: Any) -> Any:
        return self._run(self._reader, operation, arguments, send_ahead=False)

    def write(self, operation: str, **arguments: Any) -> Any:
        """Run one atomic operation, even on a full store, which must still end and delete jobs."""
        return self._run(self._writer, operation, arguments, send_ahead=False)

    def add(self, operation: str, **arguments: Any) -> Any:
        """Run one atomic operation that brings new data, and so is refused by a full store."""
        return self._run(self._adder, operation, arguments, send_ahead=True)

    def blob(self, key: str, what: str) -> bytes:
        return self.source(key, what).data

    def source(self, key: str, what: str) -> Source:
        with self.named_errors():
            packed = self.redis.get(key)
        if packed is None:
            raise not_found(what)
        return Source(key, Blob(packed).unpack(lambda other: self.blob(other, what)), len(packed))

    def require_rights(self) -> None:
        with self.named_errors():
            missing = rights.missing(self.redis, [f"{PREFIX}format", WAKE_QUEUE])
        self._has_rights = not missing
        if missing:
            raise Misconfigured("store_unavailable", rights.advice(", ".join(missing)))

    def _run(self, script: Any, operation: str, arguments: dict[str, Any], send_ahead: bool) -> Any:
        if not self._has_rights:  # an operation that Redis stopped halfway would stay half done
            self.require_rights()
        inline: list[bytes] = []
        staged: dict[str, bytes] = {}

        def describe(blob: Blob) -> dict[str, object]:
            size = len(blob.packed)
            if send_ahead and size + sum(map(len, inline)) > _PIECE:
                key = f"{PREFIX}passing:upload:{uuid.uuid4().hex}"
                staged[key] = blob.packed
                return {"size": size, "shares": blob.shares, "staged": key}
            inline.append(blob.packed)
            return {"size": size, "shares": blob.shares, "argument": len(inline)}

        encoded = json.dumps(_without_nulls(arguments), default=describe)
        config = self._config
        if script is not self._reader:
            config = config | self._disk_room(sum(map(len, inline)), sum(map(len, staged.values())))
        with self.named_errors():
            try:
                self._send_ahead(staged)
                reply = json.loads(script(args=[operation, json.dumps(config), encoded, *inline]))
            except redis.ResponseError:
                self._discard(staged)
                raise
            self._discard(staged)
        return reply[0] if reply else None

    def _disk_room(self, inline: int, staged: int) -> dict[str, int]:
        """What would be left of the disk for new data. Refuses bytes that must not be sent."""
        if (free := disk.free_bytes(self._settings.store_dir)) is None:
            return {}
        left = free - inline - staged
        if (staged and left < disk.MARGIN_BYTES) or (inline and left < disk.FLOOR_BYTES):
            raise self._refusal("disk_full")
        return {"disk_room": left - disk.MARGIN_BYTES}

    def _send_ahead(self, staged: dict[str, bytes]) -> None:
        pieces, waiting = self.redis.pipeline(), 0
        for key, data in staged.items():
            for start in range(0, len(data), _PIECE):
                pieces.append(key, data[start : start + _PIECE]).expire(key, _UPLOAD_SECONDS)
                waiting += min(_PIECE, len(data) - start)
                if waiting >= _PIECE:
                    pieces.execute()
                    waiting = 0
        pieces.execute()

    def _discard(self, staged: dict[str, bytes]) -> None:
        if staged:
            with suppress(redis.RedisError):  # they expire anyway
                self.redis.unlink(*staged)

    @contextmanager
    def named_errors(self) -> Iterator[None]:
        try:
            yield
        except redis.OutOfMemoryError as error:
            raise self._refusal("store_full") from error
        except redis.AuthenticationError as error:
            detail = "the store refuses the user name or password in GLOSA_REDIS_URL"
            raise Misconfigured("store_unavailable", detail) from error
        except redis.ReadOnlyError as error:
            # After a failover the address leads to the new primary, but open lines do not.
            self.redis.connection_pool.disconnect(inuse_connections=False)
            raise Unavailable("store_unavailable", "the store is a read-only replica") from error
        except (redis.ConnectionError, redis.TimeoutError) as error:
            raise self._outage("the store cannot be reached", error) from error
        except redis.ResponseError as error:
            if str(error).startswith("REFUSED "):
                raise self._refusal(str(error).split()[1]) from None
            for words, detail in _WRONG_SET_UPS.items():
                if words in str(error):
                    raise Misconfigured("store_unavailable", detail) from error
            if rights.is_denial(error):
                self._has_rights = False
                detail = rights.advice(f"a right ({str(error).partition(' script: ')[0][:200]})")
                raise Misconfigured("store_unavailable", detail) from error
            if any(word in str(error) for word in _SERVER_TROUBLE):
                raise self._outage("the store cannot write now", error) from error
            raise

    def _outage(self, detail: str, error: Exception) -> Refusal:
        free = disk.free_bytes(self._settings.store_dir)
        if "No space left" in str(error) or (free is not None and free < disk.FLOOR_BYTES):
            if isinstance(error, redis.ResponseError):
                return self._refusal("disk_full")
            detail += ", and its disk is full"
        return Unavailable("store_unavailable", detail)

    def _refusal(self, code: str) -> Refusal:
        if code in _LIMITS:
            return past_limit(self._settings, code, *_LIMITS[code])
        if code in _CONFLICTS:
            return Refusal(code, _CONFLICTS[code])
        if code in _OUTAGES:
            return Unavailable("store_unavailable", _OUTAGES[code])
        if code in _FULL:
            return StoreFull("store_unavailable", _FULL[code])
        return not_found(code.removeprefix("no_"))
