"""Two APIs, two workers and a store on loopback, and the ways to hurt them."""

import shutil
import signal
import subprocess
import threading
import time
from contextlib import ExitStack, suppress

import psutil

from service.supervisor.embedded import with_embedded_store
from tests.support import services
from tests.support.disks import Disk
from tests.support.services import alive, eventually
from worker.settings import Settings


class _OwnProgram:
    """Restarted here, as a process manager would."""

    def __init__(self, program):
        self._program = program

    def find(self):
        return self._program.process if alive(self._program.process) else None

    def restart(self):
        self._program.process.wait()
        self._program.start()


class _ServeChild:
    """Restarted by `glosa serve` itself."""

    def __init__(self, serve, word):
        self.find = lambda: serve.child(word)

    def restart(self):
        pass


class Cluster(ExitStack):
    def __init__(self, folder, store, random, own_disk, **settings):
        """With `own_disk` the store lies on a tmpfs, which this process must be free to mount."""
        super().__init__()
        self._store_dir = folder / "data/store"
        self._store_dir.mkdir(parents=True)
        if own_disk:
            self._mount("size=50%")
            settings["store_dir"] = self._store_dir
        self._random, self._folder, self._serve = random, folder, None
        self._thaws = []
        self.worker_kills = []  # when, and the pids of its pool
        self.programs = []
        try:
            self._start(folder, store, settings)
        except BaseException:
            self.close()
            raise

    def _start(self, folder, store, settings):
        def run(program):
            self.programs.append(self.enter_context(program))
            return program

        if store == "embedded":
            first = self._serve = run(services.serve(folder, **settings))
            url = with_embedded_store(Settings(), folder / "data").store_url
            words = {"store": "valkey", "api": "api", "worker": "worker"}
            self._targets = {part: [_ServeChild(first, word)] for part, word in words.items()}
        else:
            redis = services.Redis(self._store_dir)
            redis.log = folder / "redis.log"
            run(redis)
            url = redis.url
            first = run(services.api(folder, url, "api-1", **settings))
            worker = run(services.worker(folder, url, "worker-1", **settings))
            parts = {"store": redis, "api": first, "worker": worker}
            self._targets = {part: [_OwnProgram(program)] for part, program in parts.items()}
        self._url = url
        second = run(services.api(folder, url, "api-2", **settings))
        worker = run(services.worker(folder, url, "worker-2", **settings))
        self._targets["api"].append(_OwnProgram(second))
        self._targets["worker"].append(_OwnProgram(worker))
        self.apis = [first.wait_until(), second.wait_until()]
        eventually(lambda: first.http.get("/readyz").json().get("workers") == 2)

    def hurt(self, part, freeze_seconds=None):
        """Kill one process of that part, or freeze it. Freezes overlap the faults that follow."""
        target, process, pool = eventually(lambda: self._pick(part))
        if freeze_seconds:
            # Half of the frozen workers stop whole, like a paused machine; the rest, main only.
            victims = [process, *(pool if self._random.random() < 0.5 else [])]
            _signal(victims, signal.SIGSTOP)
            self._thaws.append(threading.Timer(freeze_seconds, _signal, [victims, signal.SIGCONT]))
            self._thaws[-1].start()
            return
        _signal([process], signal.SIGKILL)
        if part == "worker":
            self.worker_kills.append((time.time(), {child.pid for child in pool}))
        if part != "pool child":
            eventually(lambda: not alive(process))
            target.restart()

    def fill_disk(self, seconds, meanwhile):
        """Leave the store's disk without a free byte. Gives what `meanwhile` gave."""
        self._mount(f"remount,size={shutil.disk_usage(self._store_dir).used + 2**25}")
        disk = Disk(self._store_dir)
        disk.fill()
        seen = meanwhile()
        time.sleep(seconds)
        disk.empty()
        self._mount("remount,size=50%")
        (target,) = self._targets["store"]
        time.sleep(0.5)
        if target.find() is None:  # an external Redis exits when it cannot write
            target.restart()
        return seen

    def _mount(self, options):
        subprocess.run(["mount", "-t", "tmpfs", "-o", options, "x", self._store_dir], check=True)

    def recover(self):
        for thaw in self._thaws:
            thaw.join()

    def back_up(self):
        file = self._folder / "backup"
        services.glosa("backup", file, redis_url=self._url).check_returncode()
        return file

    def replace_store(self, backup):
        """Lose the store's files, and go on with the backup's. Gives what `restore` said."""
        new = self._folder / "restored"
        new.mkdir()
        if self._serve:
            said = services.glosa("restore", backup, "--data-dir", new)
            new /= "store"
            self._serve.process.suspend()  # or it would start the store again at once
        else:
            with services.Redis(new) as redis:
                said = services.glosa("restore", backup, redis_url=redis.url)
        said.check_returncode()
        target, process, _ = eventually(lambda: self._pick("store"))
        _signal([process, *process.children()], signal.SIGKILL)
        eventually(lambda: not alive(process))
        shutil.rmtree(self._store_dir / "appendonlydir")
        shutil.move(new / "appendonlydir", self._store_dir)
        target.restart()
        if self._serve:
            self._serve.process.resume()
        return said.stdout.splitlines()[1].strip()

    def _pick(self, part):
        """A process that is up and not frozen; of pool children, one that is computing."""
        target = self._random.choice(self._targets["worker" if part == "pool child" else part])
        with suppress(psutil.Error):
            process = target.find()
            if process is None or process.status() == psutil.STATUS_STOPPED:
                return None
            pool = process.children()
            if part == "store":
                return target, process, []
            if pool and part == "pool child":
                busy = [child for child in pool if child.status() == psutil.STATUS_RUNNING]
                return target, self._random.choice(busy or pool), []
            return (target, process, pool if part == "worker" else []) if pool else None
        return None


def _signal(processes, number):
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            process.send_signal(number)
