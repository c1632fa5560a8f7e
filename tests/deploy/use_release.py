"""What a user of an earlier release would run. `check_releases` runs it with that release.

So it imports nothing of today's tree, and asks the release which kinds of job it knows.
"""

import json
import math
import random
import subprocess
import sys
import tempfile
from pathlib import Path

import httpx

import glosa_core
from glosa_core import Client, InputError, JobError, ServiceError
from worker.records import Job, Schedule, StoredCore

FILES = Path(__file__).resolve().parents[2] / "examples/files"
random.seed(1)
AGE = sorted(random.uniform(0, 600) for _ in range(120))
VALUE = [math.cos(2 * math.pi * age / 41) + random.gauss(0, 0.3) for age in AGE]
CORE = {"name": "north", "age": AGE, "value": VALUE, "age_unit": "kyr"}
SECTION = {"depth": AGE, "value": VALUE, "depth_unit": "cm"}
SIGNAL = {"age": AGE, "amplitudes": [1], "phases": [0], "age_sigma": 1}
# For each kind: its function, which the client has too, its route, and a request.
EVERY_KIND = {
    "analysis": ("analyze", "analyses", {"cores": [CORE, CORE | {"name": "b", "age_sigma": 1}]}),
    "bounds": (
        "compute_bounds",
        "bounds",
        {"periods": [41], "cores": [SIGNAL], "noise_sigma": 0.3, "draws": 5},
    ),
    "evolutive": ("analyze_evolutive", "evolutive", {"cores": [CORE], "window": 400, "step": 190}),
    "chronology": (
        "fit_chronology",
        "chronologies",
        {"cores": [SECTION], "options": {"targets": [41], "rate_min": 0.8, "rate_max": 1.3}},
    ),
}
KINDS = {kind: row for kind, row in EVERY_KIND.items() if hasattr(Client, row[0])}


def model(kind, ending):
    return getattr(glosa_core, f"{kind.title()}{ending}")


def raises(error, call, *arguments):
    try:
        call(*arguments)
    except error:
        return True
    return False


def finds_the_cycle(result):
    return 41 in [round(line.period) for line in result.components]


def fill(client, http):
    """Leaves jobs of each kind and from a file, two cores, and a schedule with a run."""
    for kind, (method, _, request) in KINDS.items():
        result = getattr(client, method)(request)
        assert type(result) is model(kind, "Result")
        assert glosa_core.render_csv(result).count("\n") > 1
    file = {"file": ("ice.txt", (FILES / "ice.txt").read_bytes())}
    job = http.post("/v1/analyses", files=file).json()
    assert client.result(client.wait(job["id"]).id)
    http.put("/v1/cores/ice", files=file).raise_for_status()
    StoredCore.model_validate(http.put("/v1/cores/north", json=CORE).json())
    cited = {"cores": [{"ref": "north"}]}
    made = http.post("/v1/schedules", json={"cron": "0 3 29 2 *", "request": cited})
    schedule = Schedule.model_validate(made.json())
    run = http.post(f"/v1/schedules/{schedule.id}/run").json()
    assert finds_the_cycle(client.result(client.wait(run["id"]).id))
    client.wait(client.submit(cited, idempotency_key="once").id)


def use_the_client(client, _):
    first = client.analyze({"cores": [CORE]})
    assert finds_the_cycle(first)
    assert "image/svg+xml" in glosa_core.render_report(first, {"cores": [CORE]})
    # The release promised that these options, sent again, repeat the run.
    assert finds_the_cycle(client.analyze({"cores": [CORE], "options": first.provenance.options}))
    for options in ({"method": "paper"}, {"n_components": 1, "noise": "red", "detrend": "linear"}):
        band = {"period_min": 20, "period_max": 100}
        assert client.analyze({"cores": [CORE], "options": band | options}).components
    assert raises(InputError, client.analyze, {"cores": [{"ref": "no such core"}]})
    assert raises(ServiceError, client.result, "no-such-job")
    job = client.cancel(client.submit_evolutive({"cores": [CORE], "window": 300, "step": 5}).id)
    assert job.status == "cancelled"
    assert raises(JobError, client.result, job.id)


def use_the_commands(_, http):
    commands = [["analyze", FILES / "ice.txt"], ["evolutive", "request.json"]]
    if "chronology" in KINDS:
        commands.append(["chronology", "request.json"])
    with tempfile.TemporaryDirectory() as folder:
        for command in commands:
            if command[0] in KINDS:
                Path(folder, "request.json").write_text(json.dumps(KINDS[command[0]][2]))
            flags = ["--server", str(http.base_url), "--csv", "table.csv", "--plot", "figure.svg"]
            run = [sys.executable, "-P", "-m", "service", *command, *flags]
            ran = subprocess.run(run, cwd=folder, capture_output=True, text=True)
            assert ran.returncode == 0, ran.stderr
            for written in (Path(folder, "table.csv"), Path(folder, "figure.svg")):
                assert written.stat().st_size
                written.unlink()


def read_everything(client, http):
    """Whatever is listed, jobs of kinds that the release never heard of included."""
    for listed in http.get("/v1/jobs").json()["items"]:
        job = Job.model_validate(listed)
        assert client.wait(job.id).status == client.cancel(job.id).status == job.status
        if job.kind not in KINDS:  # an error, and never some other kind's result
            assert raises(ServiceError, client.result, job.id)
            continue
        request = http.get(listed["links"]["request"]).json()
        # No released client reads this, and a file's core has all that today's readers find.
        if request["cores"][0].get("name") != "ice":
            model(job.kind, "Request").model_validate(request)
        if job.status == "succeeded":
            assert type(client.result(job.id)) is model(job.kind, "Result")
        if job.status == "succeeded" and job.kind == "analysis":
            fitted = http.get(f"/v1/jobs/{job.id}/reconstruction").json()
            assert glosa_core.Reconstruction.model_validate(fitted).cores
    for listed in http.get("/v1/schedules").json()["items"]:
        schedule = http.get(f"/v1/schedules/{Schedule.model_validate(listed).id}").json()
        assert glosa_core.AnalysisRequest.model_validate(schedule["request"]).cores
    for listed in http.get("/v1/cores").json()["items"]:
        # No released client reads `choices`, whose model is a request's and refuses new fields.
        assert StoredCore.model_validate(listed | {"choices": None}).n_rows


if __name__ == "__main__":
    version, url, *steps = sys.argv[1:]
    assert glosa_core.__version__ == version, glosa_core.__file__
    with Client(url) as client, httpx.Client(base_url=url, timeout=120, trust_env=False) as http:
        for step in steps:
            globals()[step](client, http)
