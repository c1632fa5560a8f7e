"""`glosa serve`: the store, the API and a worker, kept running until told to stop."""

import logging
import os
import signal
import socket
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import httpx

from service.supervisor.children import Child
from service.supervisor.disk_guard import DiskGuard
from service.supervisor.embedded import (
    embedded_store,
    owned_directory,
    see_store_through_start,
    store_answers,
    with_embedded_store,
)
from worker.errors import Refusal
from worker.settings import Settings

log = logging.getLogger(__name__)

_TICK_SECONDS = 0.1
_EXIT_SECONDS = 5


class _StopRequests:
    """Counts signals: the first drains, and a second cuts the drain short."""

    def __init__(self) -> None:
        self.count = 0
        for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            if stop != signal.SIGHUP or signal.getsignal(stop) != signal.SIG_IGN:  # under nohup
                signal.signal(stop, self._note)

    def _note(self, *_: object) -> None:
        self.count += 1


def serve(settings: Settings, host: str, port: int, data_dir: Path, workers: int) -> None:
    stops = _StopRequests()
    with ExitStack() as owned:
        if settings.redis_url is None:
            settings = with_embedded_store(settings, data_dir)
            stores = [owned.enter_context(embedded_store(settings, data_dir))]
        else:  # only pid files are kept, so services on other ports may share the directory
            data_dir, stores = data_dir / f"port-{port}", []
            owned.enter_context(owned_directory(data_dir))
        _require_free_port(host, port)
        while stores and not stops.count and not store_answers(settings):
            see_store_through_start(stores[0], data_dir)
            time.sleep(_TICK_SECONDS)

        roles = [
            _role(settings, data_dir, "api", "--host", host, "--port", str(port)),
            _role(settings, data_dir, "worker", "--concurrency", str(workers)),
        ]
        owned.callback(_stop, roles, settings.drain_seconds + _EXIT_SECONDS, stops)
        for role in roles:
            role.start()
        guards = [DiskGuard(settings, store) for store in stores]
        _keep_running(stores + roles, guards, _address(host, port), stops)


def _role(settings: Settings, data_dir: Path, name: str, *flags: str) -> Child:
    # -P: a folder named `service` or `worker` in the current directory must not be imported.
    command = [sys.executable, "-P", "-m", "service", name, *flags]
    environment = {**os.environ, "GLOSA_REDIS_URL": settings.store_url}
    environment["GLOSA_STORE_DIR"] = str(settings.store_dir or "")
    return Child(name, command, data_dir / f"{name}.pid", environment)


def _keep_running(
    children: list[Child], guards: list[DiskGuard], address: str, stops: _StopRequests
) -> None:
    with httpx.Client(base_url=address, timeout=1, trust_env=False) as client:
        while not stops.count and not _is_up(client):
            for guard in guards:
                guard.look()
            for child in children:
                child.see_through_start()
            time.sleep(_TICK_SECONDS)
    if not stops.count:
        print(f"GLOSA is ready at {address} (Ctrl-C stops it)", flush=True)
    while not stops.count:
        for guard in guards:
            guard.look()
        for child in children:
            child.revive()
        time.sleep(_TICK_SECONDS)


def _stop(children: list[Child], patience: float, stops: _StopRequests) -> None:
    log.info("stopping; unfinished jobs are kept for the next start")
    for child in children:
        child.ask_to_stop()
    deadline = time.monotonic() + patience
    while any(map(Child.running, children)) and time.monotonic() < deadline and stops.count < 2:
        time.sleep(_TICK_SECONDS)
    for child in children:
        child.kill()


def _is_up(client: httpx.Client) -> bool:
    """A full store counts: its owners need the service, to delete something."""
    try:
        answer = client.get("/readyz")
        return answer.is_success or answer.json().get("code") == "store_full"
    except (httpx.TransportError, ValueError):
        return False


def _address(host: str, port: int) -> str:
    reachable = {"0.0.0.0": "127.0.0.1", "::": "::1", "": "127.0.0.1"}.get(host, host)
    return f"http://[{reachable}]:{port}" if ":" in reachable else f"http://{reachable}:{port}"


def _require_free_port(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    deadline = time.monotonic() + 2  # an earlier run's API may be on its way out
    while True:
        try:
            return socket.create_server((host, port), family=family).close()
        except OSError as error:
            if time.monotonic() > deadline:
                reason = os.strerror(error.errno) if error.errno else error
                detail = f"cannot listen on {host} port {port}: {reason}; try another --port"
                raise Refusal("port_unusable", detail) from None
            time.sleep(_TICK_SECONDS)
