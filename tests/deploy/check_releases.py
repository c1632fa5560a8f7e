"""Hold today's service to each release's promises: `make check-releases`.

Each release is installed from the git history, beside today's dependencies. Its own client and
commands then use today's service, and today's service opens a store that its own service wrote.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import chdir
from pathlib import Path

from service.api.contract import examples
from tests.support.jobs import result, submit
from tests.support.services import GLOSA, served
from worker.kinds.registry import KINDS

ROOT = Path(__file__).resolve().parents[2]
RELEASES = {"0.1.0": "3e2389f", "0.2.0": "de5843f"}


def install(commit, folder):
    """Gives the folder to put on PYTHONPATH."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"the release {commit} is not in this clone; try `git fetch --unshallow`")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as source:
        source.extractall(folder / "source", filter="data")
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    alone = ["--no-deps", "--no-build-isolation", "--root-user-action", "ignore"]
    subprocess.run([*pip, *alone, "--target", folder / "site", folder / "source"], check=True)
    return folder / "site"


def use(version, site, service, *steps):
    script = [sys.executable, "-P", Path(__file__).with_name("use_release.py")]
    environment = os.environ | {"PYTHONPATH": str(site), "NO_PROXY": "127.0.0.1"}
    subprocess.run([*script, version, service.url, *steps], env=environment, check=True)


def check_client(version, site, folder):
    with served(folder) as service:
        for name, kind in KINDS.items():
            result(service.http, submit(service.http, examples.BY_KIND[name], kind.route))
        steps = ("fill", "use_the_client", "use_the_commands", "read_everything")
        use(version, site, service, *steps)


def holdings(http):
    """Everything that the service has stored, by path."""
    found = {
        f"/v1/{what}": http.get(f"/v1/{what}").json() for what in ("jobs", "cores", "schedules")
    }
    paths = [f"/v1/cores/{core['name']}" for core in found["/v1/cores"]["items"]]
    paths += [f"/v1/schedules/{schedule['id']}" for schedule in found["/v1/schedules"]["items"]]
    for job in found["/v1/jobs"]["items"]:
        paths += [link for name, link in job["links"].items() if name in ("request", "result")]
    return found | {path: http.get(path).raise_for_status().json() for path in paths}


def assert_holds(now, before, path=""):
    """`now` may have gained fields, and nothing else."""
    if isinstance(before, dict):
        for name in before:
            assert name in now, f"{path}.{name} is gone"
            assert_holds(now[name], before[name], f"{path}.{name}")
    elif isinstance(before, list):
        for place, pair in enumerate(zip(now, before, strict=True)):
            assert_holds(*pair, f"{path}[{place}]")
    else:
        assert now == before, f"{path} was {before!r}, and is {now!r}"


def check_store(version, site, folder):
    with served(folder, glosa=["env", f"PYTHONPATH={site}", *GLOSA]) as service:
        assert service.http.get("/healthz").json()["version"] == version
        use(version, site, service, "fill")
        before = holdings(service.http)
        assert service.stop() == 0
    with served(folder) as service:
        http = service.http
        assert_holds(holdings(http), before)
        jobs = http.get("/v1/jobs").json()["items"]
        for job in jobs:
            for name, link in job["links"].items():
                assert name == "cancel" or http.get(link).is_success, link
        cited = {"cores": [{"ref": "north"}]}
        assert submit(http, cited, headers={"Idempotency-Key": "once"})["id"] == jobs[0]["id"]
        (schedule,) = before["/v1/schedules"]["items"]
        run = http.post(f"/v1/schedules/{schedule['id']}/run").json()
        result(http, run)
        assert http.get(run["links"]["self"]).json()["changes"]["earlier_release"] == version
        use(version, site, service, "read_everything")
        north = before["/v1/cores/north"]
        again = {name: north[name] for name in ("age", "value", "age_unit")}
        assert http.put("/v1/cores/north", json=again).status_code == 200
        file = {"file": ("ice.txt", (ROOT / "examples/files/ice.txt").read_bytes())}
        assert http.put("/v1/cores/ice", files=file).status_code == 200


def main():
    snapshots = {path.stem for path in (ROOT / "tests/releases").iterdir()}
    assert snapshots == RELEASES.keys(), "each release needs both a snapshot and a commit"
    for version in sys.argv[1:] or RELEASES:
        with tempfile.TemporaryDirectory() as name, chdir(name):
            site = install(RELEASES[version], Path(name))
            for check in (check_client, check_store):
                (folder := Path(name, check.__name__)).mkdir()
                check(version, site, folder)
                print(f"{version}: {check.__name__} passed", flush=True)


if __name__ == "__main__":
    main()
