"""The data directory and its embedded, persistent Valkey."""

import fcntl
import hashlib
import os
import shlex
import stat
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from urllib.parse import quote

import psutil
from pydantic import SecretStr

from service.supervisor.children import Child, kill_leftover
from service.supervisor.disk_guard import write_flags
from service.supervisor.valkey import find_damage, valkey_binary
from worker.errors import Refusal, Unavailable
from worker.settings import Settings
from worker.store import Store
from worker.store.disk import free_bytes

_LONGEST_SOCKET_PATH = 100
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@contextmanager
def _locked(path: Path, patience: float) -> Iterator[int]:
    """Hold the lock file `path`. The system frees it however its holders end."""
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    deadline = time.monotonic() + patience
    with path.open("a") as file:
        while True:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except BlockingIOError:
                if time.monotonic() >= deadline:
                    detail = f"{path.parent} is in use by another GLOSA; stop it, or use --data-dir"
                    raise Refusal("in_use", detail) from None
                time.sleep(0.05)
        yield file.fileno()


def _socket_path(data_dir: Path) -> Path:
    path = data_dir / "store.sock"
    # It goes into a URL as it stands, so it must need no percent escapes.
    if len(bytes(path)) <= _LONGEST_SOCKET_PATH and quote(bytes(path)) == str(path):
        return path
    folder = Path(f"/tmp/glosa-{os.getuid()}")
    folder.mkdir(mode=0o700, exist_ok=True)
    found = folder.lstat()
    if found.st_uid != os.getuid() or found.st_mode != stat.S_IFDIR | 0o700:
        raise Refusal("unsafe_folder", f"{folder} is not private; remove it")
    return folder / f"{hashlib.sha256(bytes(data_dir)).hexdigest()[:24]}.sock"


def with_embedded_store(settings: Settings, data_dir: Path) -> Settings:
    url = f"unix://{_socket_path(data_dir)}"
    return settings.model_copy(
        update={"redis_url": SecretStr(url), "store_dir": data_dir / "store"}
    )


@contextmanager
def owned_directory(path: Path) -> Iterator[None]:
    """Be the only supervisor in `path`, and end whatever an earlier one left running."""
    with _locked(path / "serve.lock", patience=1):
        for pid_file in path.glob("*.pid"):
            kill_leftover(pid_file)
        yield


@contextmanager
def locked_store(data_dir: Path) -> Iterator[int]:
    """Own `data_dir`. A server inherits this lock, so even an orphan keeps others off."""
    with owned_directory(data_dir), _locked(data_dir / "store.lock", patience=10) as lock:
        yield lock


def _memory_cap(settings: Settings) -> int:
    """By default half the memory: the rest is for jobs, and for rewriting the store's file."""
    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return settings.store_memory_bytes or min(sizes) // 2


@contextmanager
def embedded_store(settings: Settings, data_dir: Path) -> Iterator[Child]:
    """Own `data_dir` and run its store. The store may still be loading its data."""
    with locked_store(data_dir) as lock:
        (data_dir / "store").mkdir(mode=0o700, exist_ok=True)
        options = {
            "port": "0",
            "unixsocket": str(_socket_path(data_dir)),
            "unixsocketperm": "600",
            "dir": str(data_dir / "store"),
            "save": "",
            "appendonly": "yes",
            "appendfsync": "always",
            "auto-aof-rewrite-percentage": "0",  # the disk's guard sees to that
            "maxmemory": str(_memory_cap(settings)),
            "maxmemory-policy": "noeviction",
            "loglevel": "warning",
            "log-format": "json",
        }
        flags = [part for name, value in options.items() for part in (f"--{name}", value)]
        flags += write_flags(data_dir / "store")
        store = Child("store", [valkey_binary(), *flags], data_dir / "store.pid", None, [lock])
        store.start()
        try:
            yield store
        finally:
            store.ask_to_stop()
            deadline = time.monotonic() + 10
            while store.running() and time.monotonic() < deadline:
                time.sleep(0.02)
            store.kill()


def see_store_through_start(store: Child, data_dir: Path) -> None:
    try:
        store.see_through_start()
    except Refusal:
        if find_damage(data_dir / "store") is None:
            if free_bytes(data_dir) == 0:
                raise Refusal("store_full", f"the disk that holds {data_dir} is full") from None
            raise
        command = f"glosa repair --data-dir {shlex.quote(str(data_dir))}"
        detail = f"the store's file is damaged. `{command}` keeps a copy, and then mends it"
        raise Refusal("store_damaged", detail) from None


def store_answers(settings: Settings) -> bool:
    """Whether the embedded store has finished loading."""
    try:
        Store(settings).statistics()
    except Unavailable as error:
        return error.__cause__ is None  # it answered, with a refusal that its users will report
    return True


@contextmanager
def reached_store(settings: Settings, data_dir: Path) -> Iterator[Settings]:
    """Settings that reach the store: the external one, a running serve's, or one started here."""
    if settings.redis_url is not None:
        yield settings
        return
    settings = with_embedded_store(settings, data_dir)
    with ExitStack() as running:
        if not store_answers(settings):
            store = running.enter_context(embedded_store(settings, data_dir))
            while not store_answers(settings):
                see_store_through_start(store, data_dir)
                time.sleep(0.05)
        yield settings
