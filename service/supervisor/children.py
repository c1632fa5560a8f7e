"""Child processes that are restarted when they die, and leave nothing behind when stopped."""

import ctypes
import logging
import os
import signal
import subprocess
import sys
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import psutil

from worker.errors import Refusal

log = logging.getLogger(__name__)

_PR_SET_PDEATHSIG = 1
_STEADY_SECONDS = 10


def _stop_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


def _kill_group(pid: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(pid, signal.SIGKILL)


def _identity(pid: int) -> str:
    """A pid alone may since have gone to a stranger. Unlike the date, this survives clock steps."""
    started = psutil.Process(pid).create_time()
    return f"{pid} {started - psutil.boot_time() if sys.platform == 'linux' else started:.2f}"


def kill_leftover(pid_file: Path) -> None:
    """End the child that a killed supervisor recorded in `pid_file`, if it still lives."""
    with suppress(OSError, ValueError, IndexError, psutil.Error):
        recorded = pid_file.read_text()
        pid = int(recorded.split()[0])
        if _identity(pid) == recorded:
            log.warning("ending a process left by an earlier run", extra={"child_pid": pid})
            _kill_group(pid)
    pid_file.unlink(missing_ok=True)


@dataclass
class Child:
    name: str
    command: Sequence[str]
    pid_file: Path
    environment: Mapping[str, str] | None = None
    inherited_files: Sequence[int] = ()
    _process: subprocess.Popen[bytes] | None = field(default=None, init=False)
    _started_at: float = field(default=0, init=False)
    _failed: bool = field(default=False, init=False)
    _pause: float = field(default=0, init=False)

    def start(self) -> None:
        # Its own session: Ctrl-C reaches only the supervisor, which stops the store last.
        self._process = subprocess.Popen(
            self.command,
            env=self.environment,
            stdin=subprocess.DEVNULL,
            stdout=sys.stderr,
            pass_fds=self.inherited_files,
            start_new_session=True,
            preexec_fn=_stop_with_parent,
        )
        self._started_at = time.monotonic()
        with suppress(OSError, psutil.Error):  # a full disk must not stop a restart
            self.pid_file.write_text(_identity(self._process.pid))

    def running(self) -> bool:
        if self._process is not None and (status := self._process.poll()) is not None:
            log.info("child exited", extra={"child": self.name, "status": status})
            self._failed = status > 0
            self.kill()
        return self._process is not None

    def revive(self) -> None:
        """Start it again if it died, pausing longer while it keeps dying young."""
        age = time.monotonic() - self._started_at
        if not self.running() and age >= self._pause:
            self._pause = 0 if age > _STEADY_SECONDS else min(2 * self._pause + 0.5, 5)
            log.warning("restarting a child", extra={"child": self.name})
            self.start()

    def see_through_start(self) -> None:
        """Like `revive`, but one that gives up by itself while starting would only do so again."""
        if not self.running() and self._failed:
            raise Refusal("start_failed", f"the {self.name} did not start; its log says why")
        self.revive()

    def ask_to_stop(self) -> None:
        if self._process is not None:
            self._process.terminate()
            self._process.send_signal(signal.SIGCONT)

    def kill(self) -> None:
        """End it with all its own children."""
        if self._process is not None:
            _kill_group(self._process.pid)
            self._process.wait()
            self._process = None
            self.pid_file.unlink(missing_ok=True)
