"""The real `glosa` command, except that analyses with certain seeds first misbehave."""

import os
import signal
import sys
import time
from dataclasses import replace
from pathlib import Path

COMMAND = [sys.executable, __file__]
DIES, HANGS, HOGS_MEMORY, RAISES, WAITS = range(9001, 9006)


def _misbehave(seed, progress):
    if seed == DIES:
        os.kill(os.getpid(), signal.SIGKILL)
    elif seed == RAISES:
        raise ZeroDivisionError("a detail for the log alone")
    elif seed == WAITS:  # until the test makes the file
        while not Path(os.environ["GLOSA_TEST_GATE"]).exists():
            progress("waiting", 0.5)
            time.sleep(0.02)
    elif seed == HOGS_MEMORY:
        hoard = b"x" * 2**29
        time.sleep(600)
        del hoard
    elif seed == HANGS:  # deaf to cancelling, like a long call into a solver
        time.sleep(0.3)
        progress("hanging", 0.5)
        time.sleep(600)


if __name__ == "__main__":
    from service.cli import main
    from worker.kinds import KINDS

    honest = KINDS["analysis"]

    def compute(request, progress):
        _misbehave(request.options.seed, progress)
        return honest.compute(request, progress)

    KINDS["analysis"] = replace(honest, compute=compute)
    main()
