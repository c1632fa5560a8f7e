"""A plan on real workers, through the client, the command and a schedule."""

import json

import pytest

from glosa_core import Client, plan_study
from tests.support import services
from tests.support.jobs import core, ended, problem, result, submit

OPTIONS = {"period_min": 20, "period_max": 100, "noise": "white", "cycles": "steady"}
PILOT = core(samples=40, name="lake")
# Three rounds: the pilot, 40 runs of each share, and the last of those that are unsettled.
REQUEST = {
    "runs": 42,
    "precision": 0.06,
    "cycles": [{"period": 41, "width": 0}],
    "options": OPTIONS,
}


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with services.served(tmp_path_factory.mktemp("plans"), workers=2) as service:
        service.http.put("/v1/cores/lake", json=PILOT | {"tags": ["lakes"]}).raise_for_status()
        yield service


def test_two_workers_give_what_one_process_does(service):
    job = submit(service.http, REQUEST | {"pilot": [{"ref": "lake"}]}, "plans")
    expected = plan_study(REQUEST | {"pilot": [PILOT]})
    assert result(service.http, job) == json.loads(expected.model_dump_json())
    assert (expected.designs[0].runs, expected.designs[0].noise_runs) == (40, 42)
    parts = [entry for entry in service.log_entries() if entry["message"] == "job advanced"]
    assert len({entry["pid"] for entry in parts}) >= 2
    for name, link in job["links"].items():
        assert name == "cancel" or service.http.get(link).is_success, link
    assert service.http.get(f"/v1/jobs/{job['id']}/sources").json()["pilot"] == [{"ref": "lake"}]


def test_a_schedule_takes_its_pilot_by_a_tag(service):
    request = REQUEST | {"pilot": [{"tag": "lakes"}], "runs": 2}
    made = service.http.post(
        "/v1/schedules", json={"kind": "plan", "cron": "@yearly", "request": request}
    )
    run = ended(service.http, service.http.post(f"/v1/schedules/{made.json()['id']}/run").json())
    assert (run["status"], [each["ref"] for each in run["cores"]]) == ("succeeded", ["lake"])


def test_what_cannot_run_is_refused_at_once(service):
    request = {"pilot": [{"ref": "lake"}], "designs": [{"cores": [{"like": "lak"}]}]}
    assert (
        "nearest is 'lake'" in problem(service.http.post("/v1/plans", json=request), 422)["detail"]
    )
    request["designs"] = [{"cores": [{"like": "lake", "count": 400}]}]
    assert (
        problem(service.http.post("/v1/plans", json=request), 422)["limit"]
        == "GLOSA_MAX_COST_SECONDS"
    )


def test_the_command_and_the_client_agree(service, tmp_path, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    (tmp_path / "plan.json").write_text(json.dumps({"runs": 3, "options": OPTIONS}))
    flags = ["--cycle", "41,2", "--design", "name=short,count=2,span=300,spacing=7.5,noise_sigma=1"]
    files = ["--plot", tmp_path / "plan.svg", "--csv", tmp_path / "plan.csv"]
    run = services.glosa("plan", tmp_path / "plan.json", *flags, *files, "--server", service.url)
    assert "A blind search of “short” finds the cycle of 41 in 100%" in run.stdout, run.stderr
    assert "Chance of finding 41" in (tmp_path / "plan.svg").read_text()
    (job, *_) = service.http.get("/v1/jobs").json()["items"]
    with Client(service.url) as client:
        assert client.plan_study(service.http.get(job["links"]["request"]).json()) == client.result(
            job["id"]
        )
