import json
import subprocess
import sys

import pytest

from benchmarks.fault_run import FAULTS, kept_every_promise
from tests.support.disks import can_mount
from tests.support.services import environment
from worker.kinds.registry import KINDS


@pytest.mark.stress
@pytest.mark.parametrize("store", ["redis", "embedded"])
def test_no_job_is_lost_when_each_part_is_killed_and_frozen(pytestconfig, tmp_path, store):
    sizes = ["--jobs=18", f"--faults={len(FAULTS) + 1}", "--lease-seconds=3"]
    run = subprocess.run(
        [sys.executable, "-m", "benchmarks.fault_run", "--store", store, *sizes],
        cwd=pytestconfig.rootpath,
        env=environment() | {"TMPDIR": str(tmp_path)},
        stdout=subprocess.PIPE,
    )
    report = json.loads(run.stdout)
    assert kept_every_promise(report, 18), report
    assert report["kinds"].keys() == KINDS.keys()
    assert ("fill disk" in report["faults"]) == can_mount(tmp_path)
