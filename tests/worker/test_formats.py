"""Stores of every format must open for ever: add a fixture for a new format, and change none.

A fixture is a `glosa backup`, which holds the raw keys. Its owner is ann.
"""

import json
from datetime import UTC, datetime
from pathlib import Path
from types import SimpleNamespace

import pytest

from glosa_core import Core
from service.api import rendering
from service.api.routes.results import get_result
from tests.support import services
from tests.support.jobs import core
from tests.support.services import eventually
from worker.intake.admission import Caller
from worker.intake.citations import sources_of
from worker.intake.stored_cores import describe_core
from worker.kinds.registry import KINDS
from worker.scheduling import schedules
from worker.store.connection import FORMAT
from worker.store.cores import CoreFilter
from worker.store.restore import restore

FIXTURES = Path(__file__).with_name("stores")


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_a_store_of_each_format_opens_and_its_work_goes_on(store, redis, tmp_path, version):
    restore(store.settings, FIXTURES / f"format-{version}.backup")

    def jobs():
        return store.jobs.page("ann", 100, None)[0]

    assert {job.status for job in jobs()} == {
        "queued",
        "running",
        "succeeded",
        "failed",
        "cancelled",
    }
    sent, read = store.cores.page("ann", 100, None)[0]
    assert (sent.version, read.choices.value, read.warnings[0].code) == (2, "dD", "rows_dropped")
    assert json.loads(store.cores.get("ann", "gisp", 1)[1])["age"]
    unfinished = [job.id for job in jobs() if not job.ended]

    schedules.fire_due(store, datetime(2500, 1, 1, tzinfo=UTC))
    with services.worker(tmp_path, redis.url, lease_seconds=2):
        eventually(lambda: all(job.ended for job in jobs()))
    assert {store.jobs.get("ann", id_).status for id_ in unfinished} == {"succeeded"}
    assert [round(line.period) for line in jobs()[0].changes.gained] == [23]
    assert jobs()[0].changes.earlier_release == "0.1.0"
    succeeded = [job for job in jobs() if job.status == "succeeded"]
    assert {job.kind for job in succeeded} == {"analysis", "bounds", "evolutive"}
    for job in succeeded:
        result = KINDS[job.kind].result.model_validate_json(store.jobs.result(job))
        served = json.loads(get_result(job.id, "ann", SimpleNamespace(store=store)).body)
        assert served["kind"] == job.kind
        if job.kind != "bounds":
            assert "cycle" in json.loads(rendering.summary(store, job, result))["headline"]
        if job.kind == "evolutive":  # one was stored with its parts done, running and queued
            assert [window.index for window in result.windows] == [0, 1, 2]
            assert result.warnings[0].message.startswith("ice: ")
        else:
            assert result.components
        if job.kind == "analysis":
            assert json.loads(rendering.reconstruction_json(store, job, result))["cores"]
    first = next(job for job in reversed(succeeded) if job.kind == "analysis")
    result = KINDS["analysis"].result.model_validate_json(store.jobs.result(first))
    assert result.power_spectrum is None
    assert b"periodogram" in rendering.report(store, first, result, True)


def test_what_format_2_added_is_read_from_its_fixture(store):
    restore(store.settings, FIXTURES / "format-2.backup")
    (job,), _ = store.jobs.page("bob", 9, None, kept=True)
    assert (job.expires_at, store.cores.page("bob", 9, None)[0]) == (None, [])
    assert json.loads(store.jobs.input(job))["cores"][0]["value"] == pytest.approx(core()["value"])
    assert job.id in [delivery.job.id for delivery in store.webhooks.take(8, 0)]
    (schedule,), _ = store.schedules.page("bob", 9, None)
    again = schedules.run_now(store, Caller("bob", idempotency_key="run"), schedule.id)
    assert again.schedule == schedule.id
    assert len(store.jobs.page("bob", 9, None)[0]) == 2


@pytest.mark.parametrize("version", [1, 2])
def test_the_cores_of_an_earlier_format_can_be_tagged(store, redis, version):
    restore(store.settings, FIXTURES / f"format-{version}.backup")
    before, data = store.cores.get("ann", "gisp")
    after = describe_core(store, {"tags": ["ice"]}, "ann", "gisp")
    assert after == before.model_copy(update={"tags": ["ice"]})
    assert store.cores.page("ann", 9, None, CoreFilter(tags=["ice"]))[0] == [after]
    assert store.cores.put("ann", "gisp", Core.model_validate_json(data)) == (after, False)
    assert int(redis.client.get("glosa:format")) == FORMAT


def test_what_format_3_added_is_read_from_its_fixture(store):
    restore(store.settings, FIXTURES / "format-3.backup")
    wanted = CoreFilter(tags=["atlantic"], latitude_min=50, metadata=[("leg", "162")])
    (found,), _ = store.cores.page("cy", 9, None, wanted)
    assert (found.name, found.version, found.longitude) == ("982", 2, -15.9)
    (job,), _ = store.jobs.page("cy", 9, None)
    assert json.loads(sources_of(store, "cy", job.id))["cores"] == [{"tag": "atlantic"}]
    (schedule,), _ = store.schedules.page("cy", 9, None)
    run = schedules.run_now(store, Caller("cy"), schedule.id)
    assert [(core.ref, core.version) for core in run.cores] == [("607", 1), ("982", 2)]
