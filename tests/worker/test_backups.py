import gzip
import itertools
import re
import time
from pathlib import Path

import pytest
from redis import Redis

from tests.support.jobs import analysis, core
from worker.errors import Refusal, Unavailable
from worker.intake import admission
from worker.intake.admission import Caller
from worker.intake.stored_cores import put_core
from worker.scheduling import schedules
from worker.settings import Settings
from worker.store import Store, rights
from worker.store.backup import back_up
from worker.store.blobs import Blob
from worker.store.connection import FORMAT, LUA, Connection
from worker.store.jobs import NewJob
from worker.store.restore import restore

FIXTURES = Path(__file__).with_name("stores")
LATEST = FIXTURES / f"format-{FORMAT}.backup"


@pytest.fixture
def file(tmp_path):
    return tmp_path / "glosa.backup"


@pytest.fixture
def between_steps(monkeypatch):
    """Has a function called with the name and reply of each step of a backup."""

    def install(action):
        def write(connection, operation, **arguments):
            reply = honest(connection, operation, **arguments)
            if operation in ("begin_backup", "scan_keys", "scan_members", "take_changes"):
                action(operation, reply)
            return reply

        honest = Connection.write
        monkeypatch.setattr(Connection, "write", write)

    return install


def add(store, count):
    return store.jobs.submit("ann", [NewJob("analysis", Blob.of(b"{}"))] * count)


def lasting_keys(client):
    readers = {
        b"string": client.get,
        b"hash": client.hgetall,
        b"set": client.smembers,
        b"zset": lambda key: client.zrange(key, 0, -1, withscores=True),
    }
    keys = (key for key in client.keys("glosa:*") if b":passing:" not in key)
    return {key: readers[client.type(key)](key) for key in keys}


def test_a_backup_holds_one_instant_of_a_store_that_changes_all_through_it(
    store, redis, file, between_steps
):
    jobs, numbers, rounds = iter(add(store, 400)), itertools.count(1), itertools.count()
    put_core(store, core(samples=30_000), "ann", "sent in pieces")

    def work(operation, _):
        if operation == "take_changes" and next(rounds) > 1:
            return
        n = next(numbers)
        store.jobs.delete("ann", next(jobs).id)
        store.jobs.keep("ann", store.jobs.cancel("ann", next(jobs).id).id, n % 2 == 0)
        put_core(store, core(seed=n, samples=40_000 if n == 3 else 120), "ann", "gisp")
        request = analysis({"ref": "gisp"})
        admission.submit(store, request, Caller("ann", None, str(n)), "analysis")
        schedules.create(store, {"cron": "@yearly", "request": request}, Caller("ann"))
        if n % 3 == 2:
            store.cores.delete("ann", "gisp")
        store.leases.heartbeat("w", 100)
        store.leases.succeed(store.leases.claim("w", n).lease, b"result")
        store.leases.claim("w", 1000 + n)
        if operation == "take_changes":  # so that a blob goes just after it was named
            store.jobs.delete("ann", store.jobs.page("ann", 2, None)[0][1].id)

    between_steps(work)
    count = back_up(store.settings, file)
    url = redis.url.removesuffix("0") + "1"
    restored = restore(Settings(redis_url=url, result_ttl_seconds=1), file)
    assert next(numbers) > 8
    assert lasting_keys(Redis.from_url(url)) == lasting_keys(redis.client)
    assert restored.jobs == count == len(store.jobs.page("ann", 1000, None)[0])
    assert not redis.client.keys("*backup*") + redis.client.keys("*changed*")


def test_no_step_of_a_backup_grows_with_the_store(store, file, between_steps):
    add(store, 2000)
    sizes = []

    def measure(_, reply):
        entries = reply.get("entries", [])
        sizes.extend([len(entries), *(len(entry.get("value", ())) for entry in entries)])

    between_steps(measure)
    assert back_up(store.settings, file) == 2000
    assert max(sizes) < 1100


def test_a_backup_is_told_of_every_command_that_writes(redis):
    used = set(re.findall(r"call\('([A-Z]+)'", LUA)) - {"INFO", "PUBLISH"}
    known = {name.upper(): about["flags"] for name, about in redis.client.command().items()}
    assert used <= rights.NEEDED.keys()
    assert {name for name in rights.NEEDED if "write" in known[name]} == rights.WRITES.keys()


def test_deleting_frees_memory_during_a_backup_and_after_one_that_failed(
    store, redis, file, between_steps
):
    first, second = add(store, 2)
    with pytest.raises(Refusal, match=r"cannot write .*missing.*No such file"):
        back_up(store.settings, file.parent / "missing" / "backup")

    def delete_then_fail(operation, _):
        if operation == "scan_keys":
            store.jobs.delete("ann", first.id)
            assert len(redis.client.keys("glosa:blob:*")) == 1
            raise OSError(28, "No space left on device")

    between_steps(delete_then_fail)
    with pytest.raises(Refusal, match="No space left"):
        back_up(store.settings, file)
    store.jobs.delete("ann", second.id)
    assert not redis.client.keys("glosa:blob:*") + redis.client.keys("glosa:passing:*")
    assert list(file.parent.iterdir()) == []


def test_a_backup_fails_if_the_store_restarts_under_it(store, redis, file, between_steps):
    add(store, 300)
    between_steps(lambda step, _: step == "scan_keys" and (redis.kill(), redis.start()))
    with pytest.raises(Unavailable):
        back_up(store.settings, file)
    assert not file.exists()


def test_a_backup_that_died_is_swept_up(store, redis):
    Connection(store.settings).write("begin_backup", id="dead")
    add(store, 1)
    assert redis.client.exists("glosa:passing:changed:dead")
    redis.client.zadd("glosa:passing:backups", {"dead": 1})
    store.leases.sweep()
    assert not redis.client.keys("*backup*") + redis.client.keys("*changed*")


def test_a_backup_leaves_an_earlier_format_alone_and_notices_its_release_at_work(
    store, redis, file, between_steps
):
    jobs = restore(store.settings, FIXTURES / "format-1.backup").jobs
    assert back_up(store.settings, file) == jobs
    assert redis.client.get("glosa:format") == b"1"
    between_steps(lambda *_: redis.client.incr("glosa:sequence"))
    with pytest.raises(Refusal, match="an earlier release is using the store"):
        back_up(store.settings, file)


def test_a_backup_older_than_the_lifetime_restores_with_a_fresh_one(open_store, redis, file):
    old = open_store(result_ttl_seconds=0.001)
    ended, kept, _ = add(old, 3)
    for job in (ended, old.jobs.keep("ann", kept.id, True)):
        old.jobs.cancel("ann", job.id)
    back_up(old.settings, file)
    redis.client.flushall()

    store, began = Store(Settings(redis_url=redis.url, result_ttl_seconds=5000)), time.time()
    restored = restore(store.settings, file)
    store.leases.sweep()
    assert (restored.statuses, restored.kept) == ({"cancelled": 2, "queued": 1}, 1)
    assert store.jobs.get("ann", ended.id).expires_at == restored.lasting_until
    assert began + 4999 < restored.lasting_until.timestamp() <= time.time() + 5000
    assert store.jobs.get("ann", kept.id).expires_at is None


def test_restore_refuses_a_store_in_use(store):
    jobs = restore(store.settings, LATEST).jobs
    with pytest.raises(Refusal, match="already holds data"):
        restore(store.settings, LATEST)
    owners = ("ann", "bob", "cy")
    assert sum(len(store.jobs.page(owner, 100, None)[0]) for owner in owners) == jobs


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-5],
        lambda data: b"text",
        lambda data: gzip.compress(b"[]"),
        lambda data: gzip.compress(b"".join(gzip.decompress(data).splitlines(True)[:-2])),
    ],
)
def test_restore_reads_the_whole_file_before_it_writes(store, redis, file, damage):
    file.write_bytes(damage(LATEST.read_bytes()))
    with pytest.raises(Refusal, match="damaged"):
        restore(store.settings, file)
    assert redis.client.dbsize() == 0


def test_a_restore_that_broke_off_is_not_served_and_can_be_run_again(store, redis):
    jobs = restore(store.settings, LATEST).jobs
    redis.client.set("glosa:format", "restoring")
    with pytest.raises(Unavailable, match="being restored"):
        store.statistics()
    assert restore(store.settings, LATEST).jobs == jobs
