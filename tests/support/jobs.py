"""Small requests, and the steps of a job's life over HTTP."""

import numpy as np

from glosa_core.common.running import no_progress, run_rounds
from glosa_core.schemas.base import parse_request
from tests.support.services import PATIENCE, eventually
from worker.kinds.registry import MapReduce


def core(periods=(41,), seed=0, samples=120, **fields):
    random = np.random.default_rng(seed)
    age = np.sort(random.uniform(0, 600, samples))
    value = sum(np.cos(2 * np.pi * age / period) for period in periods)
    value = value + 0.3 * random.standard_normal(samples)
    return {"age": age.tolist(), "value": value.tolist(), "age_unit": "kyr", **fields}


def depth_core(**fields):
    """The same samples in cm, so with a cycle of 41 cm."""
    dated = core()
    return {"depth": dated["age"], "depth_unit": "cm", "value": dated["value"], **fields}


def analysis(*cores, seed=0, **fields):
    options = {"period_min": 15, "period_max": 150, "seed": seed}
    return {"cores": list(cores or [core()]), "options": options, **fields}


def evolutive(*cores, seed=0, **fields):
    """Six windows, by default."""
    return analysis(*cores, seed=seed, **{"window": 300, "step": 50} | fields)


def computed(kind, request):
    """The result of a job of that kind, with no service."""
    parsed, work = parse_request(kind.request, request), kind.compute
    if not isinstance(work, MapReduce):
        return work(parsed, no_progress)
    return work.join(parsed, run_rounds(parsed, work.next_round, work.compute, no_progress))


def submit(http, request=None, route=None, **options):
    route = route or ("evolutive" if "window" in (request or {}) else "analyses")
    answer = http.post(f"/v1/{route}", json=request or analysis(), **options)
    assert answer.status_code == 202, answer.text
    return answer.json()


def fetch(http, job, **query):
    answer = http.get(f"/v1/jobs/{job['id']}", params=query)
    assert answer.status_code == 200, answer.text
    return answer.json()


def ended(http, job):
    return fetch(http, job, wait=PATIENCE)


def running(http, job, attempt=1):
    """The job, once its computation reports progress."""

    def under_way():
        now = fetch(http, job)
        assert now["status"] in ("queued", "running"), now
        return now if now["attempts"] == attempt and now["progress"] > 0 else None

    return eventually(under_way)


def result(http, job):
    job = ended(http, job)
    assert job["status"] == "succeeded", job
    return http.get(f"/v1/jobs/{job['id']}/result").json()


def periods(http, job):
    return [component["period"] for component in result(http, job)["components"]]


def problem(answer, status, code=None):
    """The problem document of `answer`, checked."""
    assert answer.status_code == status, answer.text
    assert answer.headers["content-type"] == "application/problem+json"
    body = answer.json()
    assert body["status"] == status
    assert body["code"] == (code or body["code"]), body
    return body
