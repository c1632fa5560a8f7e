"""Any well-formed request gets a result or a 422, and keeps to modest caps on time and memory."""

import pytest

from tests.support.jobs import ended, problem
from tests.support.odd_requests import MOST_COST_SECONDS, odd_request
from tests.support.services import served
from worker.kinds.registry import KINDS

CAPS = {
    "max_cost_seconds": MOST_COST_SECONDS,
    "job_timeout_seconds": 60,
    "job_memory_bytes": 2**29,
    "max_request_seconds": 20,
    "max_request_memory_bytes": 2**29,
}


@pytest.fixture(scope="module")
def http(tmp_path_factory):
    with served(tmp_path_factory.mktemp("odd"), **CAPS) as service:
        yield service.http


@pytest.mark.parametrize("kind", KINDS.values(), ids=list(KINDS))
def test_an_odd_request_never_becomes_a_failed_job(http, kind):
    errors = {}
    for seed in range(16):
        answer = http.post(f"/v1/{kind.route}", json=odd_request(kind.name, seed))
        if answer.status_code == 202:
            job = ended(http, answer.json())
            errors[seed] = None if job["status"] == "succeeded" else job["error"] or job["status"]
        else:
            assert problem(answer, 422).get("limit") in (None, "GLOSA_MAX_COST_SECONDS"), seed
    assert len(errors) >= 3
    assert not any(errors.values()), errors
