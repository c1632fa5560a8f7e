"""One keyless API behind a prefix, with small limits and no worker, so jobs stay queued."""

import io
import re
import socket
import zipfile
from pathlib import Path

import pytest

from glosa_core import analyze
from tests.support import services
from tests.support.jobs import analysis, core, problem, submit
from tests.support.services import eventually
from worker.settings import Settings
from worker.store import Store
from worker.store.blobs import Blob
from worker.store.jobs import NewJob

LIMITS = {
    "max_body_bytes": 600_000,
    "max_numbers": 20_000,
    "max_cores": 3,
    "max_samples": 5000,
    "max_search_size": 5000,
    "max_cost_seconds": 8,
    "max_batch_jobs": 4,
    "max_queued_jobs": 3,
    "max_storage_bytes": 200_000,
    "max_schedules": 1,
}
YEARLY = {"cron": "@yearly", "request": analysis()}


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with services.Redis(tmp_path_factory.mktemp("redis")) as redis:
        yield redis


@pytest.fixture(scope="module")
def api(store):
    access = {"allowed_hosts": "glosa.example.org", "cors_origins": "https://portal.example.org"}
    with services.api(store.log.parent, store.url, root_path="/glosa/", **access, **LIMITS) as api:
        yield api.wait_until("/healthz")


@pytest.fixture
def http(api, store):
    store.client.flushall()
    return api.http


def refused(answer, status, limit):
    body = problem(answer, status)
    assert body["limit"] == f"GLOSA_{limit.upper()}"
    assert f"{LIMITS[limit]:,} ({body['limit']})" in body["detail"]


@pytest.mark.parametrize(
    ("limit", "request_"),
    [
        ("max_numbers", {"cores": [{}] * 3000}),
        ("max_numbers", analysis(core(age_ensemble=[[1] * 120] * 200))),
        ("max_cores", analysis(*[core()] * 4)),
        ("max_samples", analysis(core(samples=3000), core(samples=3000))),
        ("max_search_size", {"cores": [core()], "options": {"period_min": 0.05}}),
        ("max_cost_seconds", {"cores": [core()], "options": {"solver": "cvxpy"}}),
    ],
)
def test_a_request_past_a_limit_is_refused_on_every_way_in(http, limit, request_):
    refused(http.post("/v1/analyses", json=request_), 422, limit)
    refused(http.post("/v1/batches", json={"jobs": [{"request": request_}]}), 422, limit)
    refused(http.post("/v1/schedules", json=YEARLY | {"request": request_}), 422, limit)


def test_cited_cores_count_as_if_they_were_sent(http):
    refused(http.put("/v1/cores/a", json=core(samples=5001)), 422, "max_samples")
    http.put("/v1/cores/a", json=core(samples=3000))
    refused(http.post("/v1/analyses", json=analysis(*[{"ref": "a"}] * 2)), 422, "max_samples")
    http.put("/v1/cores/b", json=core(age_ensemble=[list(range(120))] * 100))
    refused(http.post("/v1/analyses", json=analysis(*[{"ref": "b"}] * 2)), 422, "max_numbers")


def test_files_count_as_if_their_cores_were_sent(http):
    def table(rows):
        return "age (kyr),d18O\n" + "".join(f"{age},{age % 7}\n" for age in range(rows))

    def post(*texts):
        return http.post("/v1/analyses", files=[("file", ("a.csv", text)) for text in texts])

    refused(post(*[table(50)] * 4), 422, "max_cores")
    refused(post(*[""] * 200), 422, "max_cores")
    refused(post(*[table(3000)] * 2), 422, "max_samples")
    refused(post(" " * 600_001), 413, "max_body_bytes")
    refused(http.put("/v1/cores/a", files={"file": ("a.csv", table(5001))}), 422, "max_samples")


def test_a_file_that_takes_too_long_to_read_is_broken_off(store, tmp_path):
    with services.api(tmp_path, store.url, max_request_seconds=0.001) as api:
        file = {"file": ("a.csv", "age (kyr),d18O\n" + "1.5,2.5\n" * 500_000)}
        answer = api.wait_until("/healthz").http.post("/v1/files/preview", files=file)
    assert problem(answer, 422)["limit"] == "GLOSA_MAX_REQUEST_SECONDS"


def heavy_bounds(samples):
    """A small body, whose check fits 50 cycles."""
    signal = {"age": list(range(samples)), "amplitudes": [1] * 50, "phases": [0] * 50}
    return {"periods": [200 / n for n in range(1, 51)], "noise_sigma": 1, "cores": [signal]}


def test_a_small_body_is_checked_outside_the_api_where_memory_is_held(store, tmp_path):
    with services.api(tmp_path, store.url, max_request_memory_bytes=150 * 2**20) as api:
        http = api.wait_until("/readyz/api").http

        def peak_kilobytes():
            status = Path(f"/proc/{api.process.pid}/status").read_text()
            return int(re.search(r"VmHWM:\s*(\d+)", status)[1])

        submit(http, heavy_bounds(2000), "bounds")
        before = peak_kilobytes()
        answer = http.post("/v1/bounds", json=heavy_bounds(38_000))
        assert len(answer.request.content) < 2**18
        assert peak_kilobytes() < before + 20_000
    assert problem(answer, 422)["limit"] == "GLOSA_MAX_REQUEST_MEMORY_BYTES"


def test_a_check_that_takes_too_long_is_broken_off(store, tmp_path):
    with services.api(tmp_path, store.url, max_request_seconds=0.001) as api:
        answer = api.wait_until("/healthz").http.post("/v1/bounds", json=heavy_bounds(20_000))
    assert problem(answer, 422)["limit"] == "GLOSA_MAX_REQUEST_SECONDS"


def test_a_reconstruction_needs_a_result_and_is_bounded(http, store):
    request = analysis(core(samples=3000))
    path = submit(http, request)["links"]["reconstruction"]
    problem(http.get(path), 409, "no_result")
    leases = Store(Settings(redis_url=store.url)).leases
    leases.heartbeat("w", 1)
    leases.succeed(leases.claim("w", 1).lease, analyze(request).model_dump_json().encode())
    refused(http.get(path), 422, "max_numbers")


def test_a_large_body_is_refused_chunked_or_not_and_before_it_is_sent(api, http):
    refused(http.post("/v1/analyses", content=b" " * 600_001), 413, "max_body_bytes")
    refused(http.put("/v1/cores/a", content=iter([b" " * 1000] * 601)), 413, "max_body_bytes")
    with socket.create_connection(("127.0.0.1", http.base_url.port), timeout=60) as line:
        line.sendall(b"POST /v1/bounds HTTP/1.1\r\nHost: localhost\r\n")
        line.sendall(b"Content-Length: 1000000000000\r\n\r\n")
        assert line.recv(12) == b"HTTP/1.1 413"


def test_the_queue_is_bounded_and_frees_up(http):
    batch = [{"request": analysis()}]
    refused(http.post("/v1/batches", json={"jobs": batch * 5}), 422, "max_batch_jobs")
    refused(http.post("/v1/batches", json={"jobs": batch * 4}), 429, "max_queued_jobs")
    jobs = [submit(http, headers={"Idempotency-Key": key}) for key in "abc"]
    full = http.post("/v1/analyses", json=analysis())
    refused(full, 429, "max_queued_jobs")
    assert full.headers["retry-after"].isdigit()
    assert submit(http, headers={"Idempotency-Key": "a"}) == jobs[0]
    http.post(jobs[0]["links"]["cancel"])
    submit(http)


def test_storage_is_bounded_and_frees_up(http):
    answers = [http.put("/v1/cores/a", json=core(samples=4000, seed=n)) for n in range(3)]
    assert [answer.status_code for answer in answers] == [201, 201, 429]
    large = analysis(core(samples=4000))
    refused(http.post("/v1/analyses", json=large), 429, "max_storage_bytes")
    refused(http.post("/v1/schedules", json=YEARLY | {"request": large}), 429, "max_storage_bytes")
    http.delete("/v1/cores/a")
    submit(http, large)


def test_schedules_are_bounded_and_their_runs_do_not_overlap(http):
    path = http.post("/v1/schedules", json=YEARLY).headers["location"]
    refused(http.post("/v1/schedules", json=YEARLY), 429, "max_schedules")
    assert http.post(f"{path}/run").status_code == 202
    problem(http.post(f"{path}/run"), 409, "run_in_progress")


def test_links_carry_the_prefix_whether_or_not_the_proxy_strips_it(http):
    for path in ("/v1/analyses", "/glosa/v1/analyses"):
        answer = http.post(path, json=analysis())
        assert answer.headers["location"] == f"/glosa/v1/jobs/{answer.json()['id']}"
        assert all(link.startswith("/glosa/v1/") for link in answer.json()["links"].values())
    assert http.get("/openapi.json").json()["servers"] == [{"url": "/glosa"}]


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({"Origin": "https://example.com"}, False),
        ({"Origin": "null"}, False),
        ({"Host": "localhost:8000", "Origin": "http://localhost:3000"}, False),
        ({"Host": "example.com", "Origin": "http://example.com"}, False),
        ({"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": "script"}, False),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, True),
        ({"Host": "[::1]:8000"}, True),
        ({"Host": "glosa.example.org", "Origin": "https://glosa.example.org"}, True),
        ({"Origin": "https://portal.example.org"}, True),
    ],
)
def test_with_no_keys_another_sites_page_can_neither_submit_nor_read(http, headers, allowed):
    statuses = [
        http.post("/v1/analyses", json=analysis(), headers=headers).status_code,
        # A form needs no preflight, so any page can send one.
        http.post("/v1/files/preview", files={"file": "1,2\n" * 9}, headers=headers).status_code,
        http.get("/v1/jobs", headers=headers).status_code,
    ]
    assert statuses == ([202, 200, 200] if allowed else [403] * 3)


def test_with_no_worker_the_service_is_alive_but_not_ready(http):
    problem(http.get("/readyz"), 503, "no_worker")
    assert eventually(lambda: http.get("/readyz/api").json().get("workers") == 0)
    assert "glosa_store_accepting 1" in http.get("/metrics").text


def test_an_export_goes_on_past_one_page(http, store):
    jobs = Store(Settings(redis_url=store.url)).jobs
    made = jobs.submit("default", [NewJob("analysis", Blob.of(b"{}"))] * 450)
    with zipfile.ZipFile(io.BytesIO(http.get("/v1/jobs/export.zip").content)) as archive:
        assert archive.namelist()[::2] == [f"{job.id}/job.json" for job in reversed(made)]


def test_a_key_makes_one_schedule_and_one_run(http):
    def post(path, key, body=None):
        return http.post(path, json=body, headers={"Idempotency-Key": key})

    made, again = (post("/v1/schedules", "make", YEARLY) for _ in range(2))
    assert (again.status_code, again.json()) == (201, made.json())
    problem(post("/v1/schedules", "make", YEARLY | {"cron": "@daily"}), 409, "idempotency_conflict")
    path = made.headers["location"]
    problem(post(f"{path}/run", "make"), 409, "idempotency_conflict")
    run = post(f"{path}/run", "run").json()
    assert post(f"{path}/run", "run").json() == run
    http.post(run["links"]["cancel"])
    assert post(f"{path}/run", "run").json()["id"] == run["id"]
    http.delete(path)
    assert post("/v1/schedules", "make", YEARLY).json()["id"] != made.json()["id"]


def test_a_dead_helper_process_is_replaced(api, http):
    for child in api.process.children():
        if "spawn_main" in " ".join(child.cmdline()):
            child.kill()
    large = b'{"cores": []}' + b" " * 500_000
    eventually(lambda: http.post("/v1/analyses", content=large).status_code != 503)
    problem(http.post("/v1/analyses", content=large), 422, "invalid_input")
