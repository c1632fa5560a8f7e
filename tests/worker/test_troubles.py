"""Real workers and a real API, when jobs, processes or the store misbehave."""

import re
import signal
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from glosa_core.evolutive import analyze_evolutive
from service.api.contract import examples
from tests.support import services, troubled_worker
from tests.support.jobs import analysis, ended, evolutive, fetch, problem, result, running, submit
from tests.support.services import alive, eventually
from tests.support.troubled_worker import DAWDLES, DIES, HANGS, HOGS_MEMORY, RAISES, WAITS


@pytest.fixture(scope="module")
def api(redis):
    with services.api(redis.log.parent, redis.url, lease_seconds=3) as server:
        yield server.wait_until("/healthz")


@pytest.fixture(scope="module")
def worker(redis):
    folder = redis.log.parent
    settings = {"max_attempts": 3, "job_memory_bytes": 2**29, "lease_seconds": 3}
    options = {"glosa": troubled_worker.COMMAND, "test_gate": folder / "gate", "drain_seconds": 1}
    with services.worker(folder, redis.url, **options, **settings) as program:
        yield program


@pytest.fixture
def gate(worker):
    """A job with the seed WAITS runs until this file is made."""
    worker.settings["test_gate"].unlink(missing_ok=True)
    return worker.settings["test_gate"]


@pytest.fixture
def http(api, worker):
    for program in (api, worker):
        if not alive(program.process):
            program.start()
    return api.wait_until().http


def restart(worker, **settings):
    """With these settings for this start only."""
    worker.kill()
    usual, worker.settings = worker.settings, worker.settings | settings
    worker.start().settings = usual


def process_of(worker, job):
    starts = [e for e in worker.log_entries() if e.get("job_id") == job["id"] and "attempt" in e]
    return psutil.Process(starts[-1]["pid"])


@pytest.mark.parametrize("kind", [analysis, evolutive])
def test_a_job_that_kills_its_process_fails_after_its_attempts_and_others_go_on(http, kind):
    poison, other = submit(http, kind(seed=DIES)), submit(http)
    poison = ended(http, poison)
    assert (poison["status"], poison["attempts"]) == ("failed", 3)
    assert poison["error"]["code"] == "worker_lost"
    assert ended(http, other)["status"] == "succeeded"


@pytest.mark.parametrize("kind", [analysis, evolutive])
def test_a_job_over_the_memory_limit_fails_with_that_reason(http, kind):
    job = ended(http, submit(http, kind(seed=HOGS_MEMORY)))
    assert (job["error"]["code"], job["attempts"]) == ("memory_limit", 1)
    assert "GLOSA_JOB_MEMORY_BYTES" in problem(http.get(job["links"]["result"]), 409)["detail"]


def test_a_crash_is_reported_once_and_its_details_are_only_logged(http, worker):
    job = ended(http, submit(http, analysis(seed=RAISES)))
    assert (job["error"]["code"], job["attempts"]) == ("internal_error", 1)
    assert "for the log alone" not in job["error"]["message"]
    assert "for the log alone" in worker.log.read_text()


def test_cancelling_stops_even_a_computation_that_does_not_listen(http, worker):
    job = running(http, submit(http, analysis(seed=HANGS)))
    process = process_of(worker, job)
    http.post(job["links"]["cancel"])
    eventually(lambda: not alive(process))
    assert fetch(http, job)["status"] == "cancelled"


def test_two_jobs_that_only_seemed_quick_do_not_hold_up_another_owner(redis, tmp_path):
    url = redis.url.removesuffix("0") + "1"
    settings = {"quick_job_seconds": 2, "api_keys": "ann:a,bob:b"}
    with (
        services.api(tmp_path, url, **settings) as api,
        services.worker(tmp_path, url, glosa=troubled_worker.COMMAND, **settings),
    ):
        ann, bob = api.wait_until().client("a"), api.client("b")
        first, second = (running(ann, submit(ann, analysis(seed=HANGS))) for _ in range(2))
        assert result(bob, submit(bob, examples.BOUNDS | {"draws": 2}, "bounds"))["components"]
        assert [fetch(ann, job)["status"] for job in (first, second)] == ["running", "queued"]


def test_a_frozen_process_loses_its_job_and_is_replaced(http, worker, gate):
    job = running(http, submit(http, analysis(seed=WAITS)))
    process = process_of(worker, job)
    process.suspend()
    running(http, job, attempt=2)
    gate.touch()
    assert result(http, job)["components"]
    eventually(lambda: not alive(process))


def test_windows_spread_over_the_workers_stop_together_and_outlive_one(http, worker, redis, gate):
    def on_both_workers(request):
        job = running(http, submit(http, request))
        eventually(lambda: all(at_work(each, job) for each in (worker, second)))
        return job

    def at_work(program, job):
        parts = (e for e in program.log_entries() if e.get("job_id") == job["id"] and "part" in e)
        last_messages = {entry["pid"]: entry["message"] for entry in parts}
        return any(last_messages.get(each.pid) == "job started" for each in program.family())

    settings = {name: v for name, v in worker.settings.items() if name != "redis_url"}
    command = troubled_worker.COMMAND
    with services.worker(redis.log.parent, redis.url, "second", 1, command, **settings) as second:
        job = on_both_workers(evolutive(seed=HANGS))
        http.post(job["links"]["cancel"])
        eventually(lambda: not any(at_work(each, job) for each in (worker, second)))
        job = on_both_workers(evolutive(seed=WAITS))
    gate.touch()
    assert result(http, job) == analyze_evolutive(evolutive(seed=WAITS)).model_dump(mode="json")
    assert fetch(http, job)["attempts"] == 2


def test_with_the_store_down_callers_get_a_503_and_a_running_job_goes_on(http, redis, worker, gate):
    job = running(http, submit(http, analysis(seed=WAITS)))
    logged = len(worker.log_entries())
    redis.kill()
    gate.touch()
    for answer in (http.post("/v1/analyses", json=analysis()), http.get("/readyz")):
        problem(answer, 503, "store_unavailable")
        assert answer.headers["retry-after"].isdigit()
    assert http.get("/healthz").is_success
    assert "glosa_store_up 0" in http.get("/metrics").text
    eventually(lambda: any("celery" in e["logger"] for e in worker.log_entries()[logged:]))
    redis.start()
    assert result(http, job)["components"]
    assert not re.search("Traceback|Deprecation", str(worker.log_entries()[logged:]))


def test_a_full_store_refuses_new_jobs_but_ends_those_it_has(http, redis, gate):
    job, queued = (
        running(http, submit(http, analysis(seed=WAITS))),
        submit(http, analysis(seed=WAITS)),
    )
    redis.client.config_set("maxmemory", 1)
    try:
        refusal = problem(http.post("/v1/analyses", json=analysis()), 503)
        assert refusal["detail"] == "the store is full"
        gate.touch()
        assert result(http, job)["components"]
        assert http.delete(job["links"]["self"]).status_code == 204
    finally:
        redis.client.config_set("maxmemory", 0)
    assert result(http, queued)["components"]


def test_a_drain_hands_back_what_it_cannot_finish_and_answers_long_polls(http, api, worker, gate):
    job = running(http, submit(http, analysis(seed=WAITS)))
    assert worker.stop() == 0
    eventually(lambda: not worker.family())
    job = fetch(http, job)
    assert (job["status"], job["attempts"]) == ("queued", 0)
    # A worker that an earlier test killed counts until its lease lapses.
    eventually(lambda: http.get("/readyz").json().get("code") == "no_worker")

    with ThreadPoolExecutor(1) as client:
        poll = client.submit(ended, http, job)
        port = http.base_url.port
        eventually(
            lambda: any(c.raddr and c.laddr.port == port for c in api.process.net_connections())
        )
        fetch(http, job)  # by its answer, the poll that came first has been read
        assert api.stop() == 0
        assert poll.result()["status"] == "queued"
    eventually(lambda: not api.family())
    api.start().wait_until("/healthz")
    http.delete(job["links"]["self"])


def test_a_drain_finishes_the_running_job_and_starts_no_other(api, worker, gate):
    http = api.http
    restart(worker, drain_seconds=services.PATIENCE)
    job = running(http, submit(http, analysis(seed=WAITS)))
    worker.process.send_signal(signal.SIGTERM)
    eventually(lambda: http.get("/readyz").status_code == 503)
    later = submit(http)
    gate.touch()
    assert worker.process.wait(services.PATIENCE) == 0
    assert (fetch(http, job)["status"], fetch(http, later)["status"]) == ("succeeded", "queued")
    http.delete(later["links"]["self"])


def test_a_job_over_the_time_limit_fails_with_that_reason(api, worker):
    restart(worker, job_timeout_seconds=1)
    # No window passes the limit alone: their times add up.
    requests = (analysis(seed=HANGS), evolutive(seed=DAWDLES))
    jobs = [ended(api.http, submit(api.http, request)) for request in requests]
    worker.kill()
    for job in jobs:
        assert (job["error"]["code"], job["attempts"]) == ("time_limit", 1)
        assert "GLOSA_JOB_TIMEOUT_SECONDS" in job["error"]["message"]
