"""No engine is needed: the files are linted, and their commands run as plain processes."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import services
from tests.support.jobs import periods, submit
from worker.settings import Settings

ROOT = Path(__file__).parents[2]
TOOLS = Path(sys.executable).parent


@pytest.fixture(scope="module")
def compose():
    command = [TOOLS / "docker-compose", "config", "--format", "json"]
    return json.loads(subprocess.check_output(command, cwd=ROOT))["services"]


def test_the_dockerfile_passes_hadolint_and_does_not_run_as_root():
    subprocess.run([TOOLS / "hadolint", "Dockerfile"], cwd=ROOT, check=True)
    assert re.search(r"^USER [1-9]", (ROOT / "Dockerfile").read_text(), re.MULTILINE)


def test_only_the_api_is_published_and_only_on_loopback(compose):
    published = {name: each["ports"] for name, each in compose.items() if "ports" in each}
    assert {name: [port["host_ip"] for port in ports] for name, ports in published.items()} == {
        "api": ["127.0.0.1"]
    }
    assert [volume["type"] for volume in compose["redis"]["volumes"]] == ["volume"]


def test_the_compose_commands_run_a_job_and_pass_the_images_health_check(compose, tmp_path):
    def command(name):
        return [TOOLS / "glosa", *compose[name]["command"][1:]]

    with services.Redis(tmp_path, *compose["redis"]["command"][1:]) as redis:
        settings = {"redis_url": redis.url}
        on_loopback = [*command("api"), "--host", "127.0.0.1"]
        with (
            services.Server(on_loopback, tmp_path / "api.log", **settings) as api,
            services.Program(command("worker"), tmp_path / "worker.log", **settings),
        ):
            api.wait_until()
            assert periods(api.http, submit(api.http)) == pytest.approx([41], rel=0.02)
            check = re.search(
                r"HEALTHCHECK.*?CMD (\[.*?\])\n", (ROOT / "Dockerfile").read_text(), re.S
            )
            script = json.loads(check[1])[2].replace("http://127.0.0.1:8000", api.url)
            subprocess.run([sys.executable, "-c", script], check=True)
    assert "Redis" not in (tmp_path / "api.log").read_text()  # no warning about its set-up


def test_the_constraints_are_plain_pins():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []


def test_the_manual_lists_every_setting():
    listed = re.findall(r"^\| `GLOSA_(\w+)`", (ROOT / "docs/settings.md").read_text(), re.MULTILINE)
    assert {name.lower() for name in listed} == {*Settings.model_fields, "data_dir"}
