import itertools
import os
import time

import pytest

from glosa_core import Core
from tests.support.jobs import core
from tests.support.services import eventually
from worker.errors import Refusal, Unavailable
from worker.execution.broker import WakeupSender
from worker.records import JobError
from worker.store.blobs import Blob
from worker.store.connection import WAKE_QUEUE
from worker.store.jobs import Idempotency, NewJob

_tokens = itertools.count(1)


def add(store, owner="ann", count=1, data=b"{}", **fields):
    return store.jobs.submit(owner, [NewJob("analysis", Blob.of(data), **fields)] * count)


def claim(store, slots=1):
    store.leases.heartbeat("w", slots)
    claimed = store.leases.claim("w", next(_tokens))
    return claimed and claimed.lease


def split(store, parts, **fields):
    (job,) = add(store, **fields)
    store.leases.split(claim(store), parts, "windows")
    return job


def keys_left(redis):
    left = {key.decode().removeprefix("glosa:") for key in redis.client.scan_iter()}
    lasting = {"format", "sequence", "counts", "storage", "served"}
    return left - lasting - {"passing:workers", "passing:slots", "passing:swept"}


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


def test_a_job_that_overruns_on_the_spare_gives_it_up_and_waits_for_a_slot(open_store):
    store = open_store(quick_job_seconds=0.3, max_attempts=1)
    add(store, quick=False)
    long = claim(store)
    (fooling,) = add(store)
    spare = claim(store)
    (other,) = add(store, "bob")
    quick = eventually(lambda: claim(store), 10)
    assert (spare.job_id, quick.job_id) == (fooling.id, other.id)
    assert not store.leases.report_progress(spare, "zoom", 0.5)
    assert store.leases.succeed(quick, b"")
    assert claim(store) is None
    assert store.leases.succeed(long, b"")
    assert claim(store).job_id == fooling.id
    assert store.jobs.get("ann", fooling.id).attempts == 1


def test_quick_parts_leave_the_lane_once_their_times_add_up(open_store):
    store = open_store(quick_job_seconds=1000)
    job = split(store, 9)
    add(store, "bob", quick=False)
    long = claim(store)
    for _ in range(2):
        assert store.leases.store_part(claim(store), b"", 600, "")
    assert claim(store) is None
    store.leases.succeed(long, b"")
    assert claim(store).job_id == job.id


def test_no_owner_takes_the_spare_while_one_who_holds_less_waits(open_store):
    store = open_store(quick_job_seconds=1000)
    add(store, quick=False)
    claim(store)
    (own,) = add(store)
    (waiting,) = add(store, "bob", quick=False)
    assert (claim(store), store.leases.wakeups_wanted()[0]) == (None, 0)
    (third,) = add(store, "cyd")
    lease = claim(store)
    assert lease.job_id == third.id
    store.leases.succeed(lease, b"")
    store.jobs.cancel("bob", waiting.id)
    assert claim(store).job_id == own.id


def test_parts_from_another_release_are_computed_again(open_store, monkeypatch):
    with monkeypatch.context() as before:
        before.setattr("worker.store.connection.__version__", "0.0.1", raising=False)
        old = open_store(max_attempts=1)
    job = split(old, 3)
    old.leases.store_part(claim(old), b"old", 100, "")
    store = open_store(max_attempts=1)
    computed = []
    while (claimed := store.leases.claim("w", next(_tokens))).lease.part is not None:
        computed.append(claimed.lease.part)
        store.leases.store_part(claimed.lease, b"new", 1, "")
    assert (sorted(computed), claimed.job.id, claimed.seconds_spent) == ([0, 1, 2], job.id, 3)
    assert store.leases.outputs(claimed) == [b"new"] * 3


def second_round(store):
    job = split(store, 1)
    store.leases.store_part(claim(store), b"first", 7, "")
    store.leases.split(claim(store), 2, "", b"carried", (0.5, 0.8))
    return job


def test_a_later_round_reads_what_was_carried_and_leaves_nothing_behind(store, redis):
    job = second_round(store)
    for _ in range(2):
        claimed = store.leases.claim("w", next(_tokens))
        assert store.leases.outputs(claimed) == [b"carried"]
        store.leases.store_part(claimed.lease, b"%d" % claimed.lease.part, 1, "")
    assert store.jobs.get("ann", job.id).progress == 0.7
    joining = store.leases.claim("w", next(_tokens))
    assert (store.leases.outputs(joining), joining.seconds_spent) == ([b"carried", b"0", b"1"], 9)
    store.leases.succeed(joining.lease, b"")
    assert redis.client.keys("glosa:blob:part:*") + redis.client.keys("glosa:task:*") == []


def test_rounds_that_another_release_began_start_again(open_store, monkeypatch, redis):
    with monkeypatch.context() as before:
        before.setattr("worker.store.connection.__version__", "0.0.1")
        second_round(open_store())
    store = open_store()
    claimed = store.leases.claim("w", next(_tokens))
    assert (claimed.lease.part, store.leases.outputs(claimed), claimed.seconds_spent) == (
        None,
        [],
        0,
    )
    assert (claim(store), redis.client.keys("glosa:blob:part:*")) == (None, [])


def test_lost_calls_are_made_good_without_flooding_the_broker(open_store, redis):
    store = open_store(lease_seconds=1000)
    add(store, count=500)
    store.leases.heartbeat("w", 2)
    for _ in range(2):
        for _ in range(5):
            WakeupSender(store).wake()
        assert redis.client.llen(WAKE_QUEUE) == 2
        redis.client.delete(WAKE_QUEUE)


def test_parts_are_called_together_and_joined_once_each_is_stored(open_store, redis):
    store = open_store(lease_seconds=1000, max_attempts=2)
    job = split(store, 3)
    store.leases.heartbeat("w", 8)
    WakeupSender(store).wake()
    assert redis.client.llen(WAKE_QUEUE) == 3

    lost = [claim(store, slots=8) for _ in range(3)]
    for lease in lost:  # three losses, but one attempt of each part
        assert store.jobs.get("ann", job.id).status == "running"
        store.leases.lose(lease)
    assert store.jobs.get("ann", job.id).status == "queued"
    held = [claim(store, slots=8) for _ in range(3)]
    assert not any(store.leases.store_part(lease, b"stale", 0, "") for lease in lost)
    for done, lease in enumerate(reversed(held)):
        assert claim(store, slots=8) is None
        assert store.jobs.get("ann", job.id).progress == done / 4
        assert store.leases.store_part(lease, b"%d" % lease.part, 1.5, "windows")

    joining = store.leases.claim("w", 1)
    assert (joining.lease.part, joining.seconds_spent, joining.job.attempts) == (None, 4.5, 2)
    assert store.leases.outputs(joining) == [b"0", b"1", b"2"]
    assert store.leases.succeed(joining.lease, b"whole")
    assert not redis.client.keys("*part*") + redis.client.keys("*task*")


def test_parts_that_lapse_together_on_their_last_attempt_fail_their_job_once(open_store):
    store = open_store(lease_seconds=2, max_attempts=1)
    job = split(store, 3)
    claim(store, slots=2), claim(store, slots=2)
    assert eventually(store.leases.sweep) == [job.id]
    assert store.jobs.get("ann", job.id).error.code == "worker_lost"
    assert store.statistics()["ended:failed"] == 1
    assert claim(store) is None


def test_a_split_job_that_is_deleted_leaves_nothing_behind(store, redis):
    job = split(store, 3)
    store.leases.store_part(claim(store), b"done", 0, "")
    running = claim(store)
    store.jobs.delete("ann", job.id)
    assert not store.leases.store_part(running, b"late", 0, "")
    assert keys_left(redis) == set()


def test_another_owners_job_goes_between_the_parts_of_a_split_one(store):
    split(store, 64, quick=False)
    first, _ = claim(store, slots=2), claim(store, slots=2)
    (other,) = add(store, "bob", quick=False)
    store.leases.store_part(first, b"", 0, "")
    assert claim(store, slots=2).job_id == other.id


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
    assert keys_left(redis) == {"versions:ann"}


def test_a_full_store_refuses_an_upload_in_pieces_and_a_nearly_full_one_any(store, redis):
    redis.client.setrange("ballast", 2**26, "x")  # dwarfs the buffers that come and go
    for room, data in [(0.5, os.urandom(600_000)), (1.08, b"{}")]:
        redis.client.config_set("maxmemory", int(room * redis.client.info()["used_memory"]))
        try:
            with pytest.raises(Unavailable, match="the store is full"):
                add(store, data=data)
        finally:
            redis.client.config_set("maxmemory", 0)
    assert redis.client.keys() == [b"ballast"]


def test_a_store_from_a_newer_release_is_left_alone(store, redis):
    add(store)
    redis.client.incr("glosa:format")
    with pytest.raises(Unavailable, match="newer release"):
        store.leases.sweep()


def test_a_webhook_whose_senders_keep_dying_is_given_up(store):
    (job,) = add(store, webhook={"url": "", "secret": ""})
    store.jobs.cancel("ann", job.id)
    assert [len(store.webhooks.take(attempts=2, hold=0)) for _ in range(3)] == [1, 1, 0]
    assert store.jobs.get("ann", job.id).webhook.status == "failed"
    with pytest.raises(Refusal, match="no such job"):
        store.jobs.get("bob", job.id)
