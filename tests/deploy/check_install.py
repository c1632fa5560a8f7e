"""Install the committed tree in new environments, from a wheel and a git URL, and run a job.

It downloads every dependency, so it is `make check-install` and not part of `make test`.
"""

import json
import subprocess
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from tests.support.jobs import periods, submit
from tests.support.services import served

ROOT = Path(__file__).resolve().parents[2]


def run(*command):
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)


def check(folder, requirement):
    run(sys.executable, "-m", "venv", folder)
    run(folder / "bin/pip", "install", "--quiet", "--no-compile", requirement)
    request = json.loads((ROOT / "examples/three_cores.json").read_text())
    with chdir(folder), served(folder, glosa=[folder / "bin/glosa"]) as service:
        found = periods(service.http, submit(service.http, request))
        assert found
        assert service.stop() == 0
    print(f"{folder.name}: periods {', '.join(f'{period:.1f}' for period in found)}", flush=True)


def main():
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        run("git", "clone", "--quiet", ROOT, scratch / "source")
        run(sys.executable, "-m", "build", "--outdir", scratch, scratch / "source")
        check(scratch / "wheel", *scratch.glob("*.whl"))
        check(scratch / "git", f"git+{ROOT.as_uri()}")


if __name__ == "__main__":
    main()
