import re
import signal
import subprocess
import sys

import pytest

from tests.support import services
from tests.support.jobs import analysis, core, periods, result, submit
from tests.support.services import alive, eventually, glosa


@pytest.mark.stress
def test_serve_outlives_its_children_and_its_own_death(tmp_path):
    folder = tmp_path / ("a long name with spaces, too long for a socket " * 2)
    folder.mkdir()
    with services.served(folder) as service:
        job = submit(service.http)
        first = result(service.http, job)

        second = glosa("serve", "--data-dir", folder / "data", "--port", services.free_port())
        assert (second.returncode, "in use by another GLOSA" in second.stderr) == (1, True)

        old = [service.child(word) for word in ("valkey", "api", "worker")]
        service.family()
        for child in old:
            child.kill()
        eventually(lambda: not any(map(alive, old)))
        service.wait_until()  # so that no process is still starting when it is frozen below
        assert result(service.http, submit(service.http)) == first

        # Frozen children cannot notice that their supervisor is gone.
        service.process.send_signal(signal.SIGSTOP)
        orphans = service.process.children(recursive=True)
        for child in service.process.children():
            child.suspend()
        service.stop(signal.SIGKILL)
        assert all(map(alive, orphans))
        service.start().wait_until()
        assert not any(map(alive, orphans))
        assert result(service.http, job) == result(service.http, submit(service.http)) == first

        assert service.stop(signal.SIGINT) == 0
        eventually(lambda: not service.family())
    assert "Traceback" not in service.log.read_text()


def test_a_backup_of_a_running_service_restores_to_another_kind_of_store(service, http, tmp_path):
    http.put("/v1/cores/gisp", json=core())
    http.post("/v1/schedules", json={"cron": "@yearly", "request": analysis({"ref": "gisp"})})
    job = submit(http, analysis({"ref": "gisp"}))
    found = result(http, job)
    http.post(f"{job['links']['self']}/keep")  # or its lifetime would start afresh
    paths = ["/v1/jobs", "/v1/cores/gisp", "/v1/schedules"]
    file = tmp_path / "glosa.backup"
    assert glosa("backup", file, "--data-dir", service.log.parent / "data").returncode == 0
    assert file.stat().st_mode & 0o077 == 0

    # By way of a stopped embedded store, which the commands start for themselves.
    said = glosa("restore", file, "--data-dir", tmp_path / "data").stdout
    assert re.search(r"(?s)[1-9]\d* succeeded.*cores: [1-9].*schedules: [1-9].*expires", said)
    assert glosa("backup", file, "--data-dir", tmp_path / "data").returncode == 0
    with services.Redis(tmp_path) as redis:
        assert glosa("restore", file, redis_url=redis.url).returncode == 0
        keys = service.settings["api_keys"]
        with services.served(tmp_path, redis_url=redis.url, api_keys=keys) as restored:
            copy = restored.client(http.headers["authorization"].split()[1])
            assert [copy.get(path).json() for path in paths] == [http.get(p).json() for p in paths]
            assert result(copy, job) == found
            again = submit(copy, analysis({"ref": "gisp"}))
            assert periods(copy, again) == periods(http, job)


@pytest.mark.parametrize(
    ("arguments", "settings", "advice"),
    [
        (["serve", "--host", "0.0.0.0"], {}, "GLOSA_ALLOW_ANONYMOUS"),
        (["api", "--host", "::"], {"redis_url": "unix:///nowhere"}, "GLOSA_API_KEYS"),
        (["serve", "--host", "0.0.0.0"], {"api_key": "sesame"}, "the nearest is GLOSA_API_KEYS"),
        (["worker"], {}, "GLOSA_REDIS_URL"),
        (["worker"], {"redis_url": "redis://ann:sesame/@localhost"}, "GLOSA_REDIS_URL"),
        (["serve"], {"api_keys": "ann:sesame,sesame"}, "GLOSA_API_KEYS: Value error, entry 2"),
    ],
)
def test_an_unsafe_or_broken_set_up_stops_with_advice(arguments, settings, advice):
    run = glosa(*arguments, **settings)
    assert run.returncode == 2
    assert advice in run.stderr
    assert "sesame" not in run.stderr


def test_the_demo_prints_periods(pytestconfig):
    demo = pytestconfig.rootpath / "examples/demo.py"
    output = subprocess.check_output([sys.executable, demo], text=True, timeout=120)
    assert output.count("±") >= 3
