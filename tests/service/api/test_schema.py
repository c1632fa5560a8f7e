import subprocess
import sys
from pathlib import Path

import pytest

from tests.support.jobs import ended
from tests.support.services import served

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_headers_conformance",
    "response_schema_conformance",
]


def test_every_example_in_the_schema_works(http):
    schedule = http.post("/v1/schedules", json=_examples(http)["post", "/v1/schedules"]).json()
    for (method, path), example in _examples(http).items():
        url = path.format(name="north", schedule_id=schedule["id"])
        answer = http.request(method, url, json=example)
        assert answer.is_success, answer.text
        if answer.status_code == 202:
            for job in answer.json().get("items", [answer.json()]):
                assert ended(http, job)["status"] == "succeeded"


def _examples(http):
    return {
        (method, path): content["example"]
        for path, operations in http.get("/openapi.json").json()["paths"].items()
        for method, operation in operations.items()
        if (content := operation.get("requestBody", {}).get("content", {}).get("application/json"))
    }


@pytest.mark.stress
def test_schemathesis_finds_no_server_error_and_nothing_outside_the_schema(tmp_path):
    # A service of its own, which lists no webhook host: generated URLs are never called.
    with served(tmp_path) as service:
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{service.url}/openapi.json",
            f"--checks={','.join(CHECKS)}",
            "--phases=examples,fuzzing",
            "--seed=1",
            "--max-examples=15",
            "--generation-database=none",
            "--suppress-health-check=all",
            "--request-timeout=90",
        ]
        run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert run.returncode == 0, run.stdout + run.stderr


def test_the_api_starts_without_the_heavy_libraries():
    script = "import sys, service.cli, service.api.server; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "fastapi" in modules
    assert not {"cvxpy", "matplotlib"} & set(modules)
