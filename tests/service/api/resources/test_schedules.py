from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.support.jobs import analysis, core, ended, evolutive, problem, result

NEW_YEAR = {"cron": "30 3 1 1 *", "timezone": "Asia/Kolkata"}


def test_a_schedule_can_be_read_changed_paused_and_deleted(http):
    webhook = {"url": "http://127.0.0.1/done", "secret": "never to be shown again"}
    body = NEW_YEAR | {"request": analysis(), "webhook": webhook}
    answer = http.post("/v1/schedules", json=body)
    path, made = answer.headers["location"], answer.json()
    assert (answer.status_code, made["webhook"]) == (201, {"url": webhook["url"]})
    local = datetime.fromisoformat(made["next_run_at"]).astimezone(ZoneInfo("Asia/Kolkata"))
    assert f"{local:%m-%d %H:%M}" == "01-01 03:30"
    assert http.get(path).json() == made | {"request": analysis()}
    assert http.get("/v1/schedules").json() == {"items": [made], "next": None}

    assert http.post(f"{path}/pause").json() == made | {"paused": True, "next_run_at": None}
    assert http.post(f"{path}/resume").json() == made
    change = {"cron": "@yearly", "webhook": None, "request": analysis(seed=4)}
    assert http.patch(path, json=change).json()["next_run_at"] != made["next_run_at"]
    assert {name: http.get(path).json()[name] for name in change} == change

    assert http.delete(path).status_code == 204
    problem(http.get(path), 404)


def test_a_run_takes_the_latest_core_and_says_what_moved(http):
    http.put("/v1/cores/gisp", json=core([100, 41]))
    body = NEW_YEAR | {"request": analysis({"ref": "gisp"}), "labels": {"site": "gisp"}}
    schedule = http.post("/v1/schedules", json=body).json()["id"]
    first = ended(http, http.post(f"/v1/schedules/{schedule}/run").json())
    assert (first["changes"], first["labels"]) == (None, {"site": "gisp"})
    assert http.get("/v1/jobs", params={"schedule": schedule}).json()["items"] == [first]

    http.delete(first["links"]["self"])  # the comparison does not need the old job
    http.put("/v1/cores/gisp", json=core([42.5, 23]))
    second = ended(http, http.post(f"/v1/schedules/{schedule}/run").json())
    changes = second["changes"]
    assert second["cores"] == [{"ref": "gisp", "version": 2}]
    assert changes["since_job"] == first["id"]
    ((gained,), (lost,), (shift,)) = (changes[name] for name in ("gained", "lost", "shifted"))
    found = [line["period"] for line in (gained, lost, shift["before"], shift["after"])]
    assert found == pytest.approx([23, 100, 41, 42.5], rel=0.015)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cron": "* * * * * *"}, "five fields"),
        ({"cron": "61 * * * *"}, "minute"),
        ({"cron": "0 0 30 2 *"}, "cron"),
        ({"timezone": "Europe/Stokholm"}, "Europe/Stockholm"),
        ({"request": analysis({"ref": "nowhere"})}, "nowhere"),
    ],
)
def test_a_schedule_that_could_not_run_is_refused(http, change, cause):
    answer = http.post("/v1/schedules", json=NEW_YEAR | {"request": analysis()} | change)
    assert cause in problem(answer, 422)["detail"]


def test_any_kind_of_job_can_be_scheduled(http):
    body = NEW_YEAR | {"request": evolutive(window=200, step=200)}
    assert "unknown field 'window'" in problem(http.post("/v1/schedules", json=body), 422)["detail"]
    refused = problem(http.post("/v1/schedules", json=body | {"kind": "evolve"}), 422)
    assert refused["errors"][0]["field"] == "kind"
    path = http.post("/v1/schedules", json=body | {"kind": "evolutive"}).headers["location"]
    changed = http.patch(path, json={"request": evolutive(window=300, step=300)})
    assert changed.json()["kind"] == "evolutive"
    assert result(http, http.post(f"{path}/run").json())["window"] == 300
