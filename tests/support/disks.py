"""A small disk that can be filled: a tmpfs, mounted where no other program sees it."""

import os
import subprocess
from contextlib import contextmanager, suppress
from pathlib import Path

PRIVATE = ["unshare", "--user", "--map-root-user", "--mount"]


def can_mount(folder):
    with suppress(OSError):
        trial = subprocess.run(
            [*PRIVATE, "mount", "-t", "tmpfs", "x", folder], stderr=subprocess.DEVNULL
        )
        return trial.returncode == 0
    return False


class Disk:
    def __init__(self, path, enter=()):
        self.path = path
        """Where this process finds it."""
        self.enter = enter
        """Put before a command, which then finds it at the folder itself."""

    def fill(self, leaving=0):
        status = os.statvfs(self.path)
        left = status.f_bavail * status.f_frsize - leaving
        with suppress(OSError), (self.path / "filler").open("ab", buffering=0) as filler:
            while left > 0 or not leaving:
                left -= filler.write(bytes(min(left, 2**20) if leaving else 2**20))

    def empty(self):
        (self.path / "filler").unlink(missing_ok=True)


@contextmanager
def small_disk(folder, megabytes):
    folder.mkdir()
    script = f'mount -t tmpfs -o size={megabytes}m,mode=700 small "$0" && echo && read _'
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([*PRIVATE, "sh", "-c", script, folder], **pipes) as holder:
        assert holder.stdout.readline(), "this system lets no user mount a tmpfs"
        enter = ["nsenter", f"--target={holder.pid}", "--user", "--mount", "--preserve-credentials"]
        yield Disk(Path(f"/proc/{holder.pid}/root{folder}"), enter)
