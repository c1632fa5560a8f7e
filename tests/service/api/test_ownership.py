"""The routes come from the live schema, so a new one is covered as soon as it exists."""

import re

import pytest

from tests.support.jobs import analysis, core, ended, evolutive, problem, submit

OPEN_PATHS = {"/healthz", "/readyz", "/readyz/api", "/metrics"}


@pytest.fixture(scope="module")
def operations(service):
    paths = service.http.get("/openapi.json").json()["paths"]
    assert {path for path in paths if not path.startswith("/v1/")} == OPEN_PATHS
    return [(method, path) for path in paths.keys() - OPEN_PATHS for method in paths[path]]


def test_every_route_needs_a_valid_key(service, operations):
    for client in (service.http, service.client("sesame-"), service.client("owner0")):
        for method, path in operations:
            answer = client.request(method, re.sub(r"\{\w+\}", "x", path))
            problem(answer, 401, "unauthorized")
            assert answer.headers["www-authenticate"] == "Bearer"


def test_no_route_shows_or_touches_another_owners_things(http, new_owner, operations):
    http.put("/v1/cores/gisp", json=core(tags=["ice"]))
    schedule = http.post("/v1/schedules", json={"cron": "@yearly", "request": analysis()}).json()
    job = ended(http, submit(http))
    things = {"job_id": job["id"], "schedule_id": schedule["id"], "name": "gisp"}
    lists = [path for method, path in operations if method == "get" and "{" not in path]
    lists.remove("/v1/jobs/export.zip")
    before = [http.get(path).json() for path in lists]
    assert all(page["items"] for page in before)

    stranger = new_owner()
    assert all(stranger.get(path).json()["items"] == [] for path in lists)
    exports = [client.get("/v1/jobs/export.zip").content for client in (http, stranger)]
    assert [job["id"].encode() in export for export in exports] == [True, False]
    for method, path in operations:
        if "{" in path and method != "put":
            answer = stranger.request(method, path.format(**things), json={})
            assert problem(answer, 404)["detail"].startswith("there is no such"), path
    citing = analysis({"ref": "gisp"})
    for path, body in [
        ("analyses", citing),
        ("evolutive", evolutive({"ref": "gisp"})),
        ("batches", {"jobs": [{"request": citing}]}),
        ("schedules", {"cron": "@yearly", "request": citing}),
    ]:
        assert "no stored core" in problem(stranger.post(f"/v1/{path}", json=body), 422)["detail"]
    for path in ("analyses", "evolutive"):
        answer = stranger.post(f"/v1/{path}", files={"ref": (None, "gisp")})
        assert "no stored core" in problem(answer, 422)["detail"]
    assert stranger.put("/v1/cores/gisp", json=core(seed=1)).json()["version"] == 1

    assert [http.get(path).json() for path in lists] == before
