"""`glosa serve` on a disk that really fills up."""

import os

import pytest

from service.supervisor.valkey import appended_file
from tests.support import services
from tests.support.disks import can_mount, small_disk
from tests.support.jobs import analysis, core, periods, problem, result, submit
from tests.support.services import GLOSA, eventually
from worker.store.disk import MARGIN_BYTES

pytestmark = pytest.mark.stress


@pytest.fixture(scope="module")
def disk(tmp_path_factory):
    folder = tmp_path_factory.mktemp("disk")
    if not can_mount(folder):
        pytest.skip("this system lets no user mount a tmpfs")
    with small_disk(folder / "data", 160) as disk:
        yield disk, folder


@pytest.fixture
def service(disk):
    disk, folder = disk
    with services.served(folder, glosa=[*disk.enter, *GLOSA]) as service:
        yield service
    disk.empty()


def shows_a_full_disk(http):
    assert "disk is full" in problem(http.get("/readyz"), 503, "store_full")["detail"]
    assert "disk is full" in problem(http.post("/v1/analyses", json=analysis()), 503)["detail"]
    assert "glosa_store_accepting 0" in http.get("/metrics").text


def test_new_data_are_refused_and_the_rest_goes_on(disk, service):
    disk, http = disk[0], service.http
    first, second = submit(http), submit(http)
    stored = result(http, second)
    accepted = submit(http, analysis(core(samples=3000)))
    disk.fill(leaving=MARGIN_BYTES // 2)
    shows_a_full_disk(http)
    assert periods(http, accepted)

    disk.fill()
    shows_a_full_disk(http)
    problem(http.put("/v1/cores/large", json=core(samples=40_000)), 503)
    assert http.delete(first["links"]["self"]).status_code == 204
    assert "glosa_store_disk_free_bytes 0" in http.get("/metrics").text
    eventually(lambda: "disk is full, and refuses new jobs" in service.log.read_text())

    assert service.stop() == 0
    file = appended_file(disk.path / "store")
    os.truncate(file, file.stat().st_size)  # as if days of heartbeats had used what was set aside
    disk.fill()
    service.start().wait_until("/readyz/api")
    eventually(lambda: service.log.read_text().count("GLOSA is ready") == 2)
    shows_a_full_disk(http)
    assert result(http, second) == stored
    problem(http.get(first["links"]["self"]), 404)

    disk.empty()
    assert result(service.wait_until().http, submit(http)) == stored
    assert not any(word in service.log.read_text() for word in ("restarting", "Traceback"))


def test_deleting_makes_room_on_a_disk_that_the_store_filled(disk, service):
    disk, http = disk[0], service.http
    # Well over what is set aside for the store's file, which a compacted one takes again.
    disk.fill(leaving=MARGIN_BYTES + 28 * 2**20)
    for count in range(40):
        answer = http.put(f"/v1/cores/{count}", json=core(seed=count, samples=60_000))
        if answer.status_code != 201:
            break
    assert "disk is full" in problem(answer, 503)["detail"]
    disk.fill(leaving=MARGIN_BYTES)
    for name in range(count):
        assert http.delete(f"/v1/cores/{name}").status_code == 204
    assert periods(service.wait_until().http, submit(http))
