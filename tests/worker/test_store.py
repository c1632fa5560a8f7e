import itertools
import os
import time

import pytest

from glosa_core import Core
from tests.support.jobs import core
from tests.support.services import eventually
from worker.broker import Waker
from worker.errors import Refusal, Unavailable
from worker.records import JobError
from worker.store.connection import WAKE_QUEUE, Blob
from worker.store.jobs import Idempotency, NewJob
from worker.store.leases import Lease

_tokens = itertools.count(1)


def add(store, owner="ann", count=1, data=b"{}", **fields):
    return store.jobs.submit(owner, [NewJob("analysis", Blob.of(data), **fields)] * count)


def claim(store, slots=1):
    store.leases.heartbeat("w", slots)
    token = next(_tokens)
    claimed = store.leases.claim("w", token)
    return claimed and Lease(claimed[1].id, token)


def test_only_the_current_holder_can_end_a_job_and_only_once(store):
    (job,) = add(store)
    old = claim(store)
    assert claim(store, slots=2) is None
    store.leases.lose(old)
    new = claim(store)
    assert not store.leases.succeed(old, b"stale")
    assert not store.leases.report_progress(old, "zoom", 0.5)
    assert store.leases.succeed(new, b"right")
    assert not store.leases.succeed(new, b"twice")
    assert not store.leases.fail(new, JobError(code="late", message=""))
    assert store.jobs.result(job) == b"right"


@pytest.mark.parametrize("stop", ["cancel", "delete"])
def test_a_stopped_job_takes_no_result_and_frees_its_slot(store, stop):
    first, second = add(store, count=2)
    lease = claim(store)
    getattr(store.jobs, stop)("ann", first.id)
    assert not store.leases.succeed(lease, b"late")
    assert claim(store).job_id == second.id


def test_a_job_handed_back_keeps_its_attempts_and_its_place(open_store):
    store = open_store(max_attempts=1)
    first, _ = add(store, count=2)
    store.leases.hand_back(claim(store))
    lease = claim(store)
    assert (lease.job_id, store.jobs.get("ann", first.id).attempts) == (first.id, 1)


def test_a_lease_lapses_unless_the_store_itself_was_away(open_store):
    store = open_store(lease_seconds=2)
    (job,) = add(store)
    claim(store)
    store.leases.sweep()
    time.sleep(2.2)
    assert store.leases.sweep() == []
    assert eventually(store.leases.sweep) == [job.id]
    assert store.jobs.get("ann", job.id).status == "queued"


def test_owners_take_turns_however_many_jobs_one_has(store):
    add(store, "ann", 1000)
    store.leases.succeed(claim(store), b"")
    bob = [job.id for job in add(store, "bob", 2)]
    turns = []
    for _ in range(4):
        lease = claim(store)
        turns.append(lease.job_id in bob)
        store.leases.succeed(lease, b"")
    assert turns == [True, False, True, False]


def test_the_spare_takes_only_quick_jobs_and_only_behind_long_ones(open_store):
    store = open_store(quick_job_seconds=1000)
    add(store, count=2, quick=False)
    quick = add(store, "bob", 3)
    long = claim(store)
    assert claim(store).job_id == quick[0].id
    assert claim(store) is None
    store.leases.succeed(long, b"")
    assert claim(store) is None


def test_a_job_that_outruns_its_estimate_opens_the_spare(open_store):
    store = open_store(quick_job_seconds=0.05)
    _, second = add(store, count=2)
    claim(store)
    assert eventually(lambda: claim(store)).job_id == second.id


def test_lost_calls_are_made_good_without_flooding_the_broker(open_store, redis):
    store = open_store(lease_seconds=1000)
    add(store, count=500)
    store.leases.heartbeat("w", 2)
    for _ in range(2):
        for _ in range(5):
            Waker(store).wake()
        assert redis.client.llen(WAKE_QUEUE) == 2
        redis.client.delete(WAKE_QUEUE)


def test_a_rare_filter_is_found_beyond_one_stretch_of_the_index(open_store):
    store = open_store(max_queued_jobs=5000)
    (both,) = add(store, labels={"a": "1", "b": "1"})
    add(store, count=1100, labels={"a": "1"})
    add(store, count=1100, labels={"b": "1"})
    assert store.jobs.page("ann", 10, None, ["a=1", "b=1"]) == ([both], None)


def test_expiry_and_deletion_leave_nothing_behind(open_store, redis):
    store = open_store(result_ttl_seconds=0.05)
    data = os.urandom(1_500_000)  # sent ahead in pieces
    new = NewJob("analysis", Blob.of(data), labels={"a": "b"}, webhook={"url": "", "secret": ""})
    for _ in range(2):
        (job,) = store.jobs.submit("ann", [new], Idempotency("key", "print"))
    assert store.jobs.input(job) == data
    store.leases.succeed(claim(store), b"result")
    for seed in range(3):
        store.cores.put("ann", "gisp", Core(**core(seed=seed)))
    store.cores.delete("ann", "gisp")
    eventually(lambda: store.leases.sweep() or not store.jobs.page("ann", 1, None)[0])

    assert store.statistics()["storage_bytes"] == 0
    left = {key.decode().removeprefix("glosa:") for key in redis.client.scan_iter()}
    lasting = {"format", "sequence", "counts", "storage", "served", "versions:ann"}
    assert left - {"passing:workers", "passing:slots", "passing:swept"} == lasting


def test_a_full_store_refuses_an_upload_in_pieces_and_a_nearly_full_one_any(store, redis):
    for room, data in [(0.5, os.urandom(600_000)), (1.08, b"{}")]:
        redis.client.config_set("maxmemory", int(room * redis.client.info()["used_memory"]))
        try:
            with pytest.raises(Unavailable, match="the store is full"):
                add(store, data=data)
        finally:
            redis.client.config_set("maxmemory", 0)
    assert redis.client.dbsize() == 0


def test_a_store_from_a_newer_release_is_left_alone(store, redis):
    add(store)
    redis.client.incr("glosa:format")
    with pytest.raises(Unavailable, match="newer release"):
        store.leases.sweep()


def test_a_webhook_whose_senders_keep_dying_is_given_up(store):
    (job,) = add(store, webhook={"url": "", "secret": ""})
    store.jobs.cancel("ann", job.id)
    assert [len(store.jobs.take_webhooks(9, attempts=2, hold=0)) for _ in range(3)] == [1, 1, 0]
    assert store.jobs.get("ann", job.id).webhook.status == "failed"
    with pytest.raises(Refusal, match="no such job"):
        store.jobs.get("bob", job.id)
