"""A large collection in the store, and what its details cost."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from glosa_core import Core
from glosa_core.schemas.base import Notice
from tests.support.jobs import analysis, core
from worker.errors import Refusal
from worker.intake.admission import Caller, submit
from worker.intake.stored_cores import describe_core, put_core
from worker.store.cores import CoreFilter, Details

TINY = Core(age=[1, 2], value=[3, 4])


def every(store, limit, **filters):
    names, cursor = [], None
    while True:
        page, cursor = store.cores.page("ann", limit, cursor, CoreFilter(**filters))
        assert len(page) == limit or cursor is None
        names += [int(each.name) for each in page]
        if cursor is None:
            return names


def test_pages_are_full_and_whole_where_matches_are_far_apart(store, redis):
    redis.client.config_set("appendfsync", "no")
    for n in range(2100):  # more than two of the stretches that one call walks
        tags = ["all", *["even"] * (n % 2 == 0)]
        details = Details(tags, latitude=n / 100, metadata={"rest": n % 999})
        store.cores.put("ann", f"{n:04}", TINY, revise=lambda _, details=details: details)
    assert every(store, 1000) == list(range(2100))
    assert every(store, 700, tags=["all", "even"]) == list(range(0, 2100, 2))
    assert every(store, 1, metadata=[("rest", "0")]) == [0, 999, 1998]
    assert every(store, 2, tags=["even"], latitude_min=20.95) == [2096, 2098]


def test_details_count_as_storage_and_a_deletion_leaves_nothing(open_store, redis):
    store = open_store(max_storage_bytes=10_000)
    put_core(store, core() | {"tags": ["a", "b"]}, "ann", "gisp")
    with pytest.raises(Refusal, match="too many bytes"):
        describe_core(store, {"metadata": {"text": "x" * 9000}}, "ann", "gisp")
    describe_core(store, {"tags": ["c"], "metadata": {"text": "x"}}, "ann", "gisp")
    store.cores.put("ann", "gisp", Core(**core()), warnings=[Notice(code="a", message="b")])
    store.cores.delete("ann", "gisp")
    assert redis.client.hget("glosa:storage", "ann") == b"0"
    assert redis.client.keys("glosa:tag*") == redis.client.keys("glosa:details*") == []


def test_tags_that_are_added_at_once_all_stay(store):
    put_core(store, core(), "ann", "gisp")
    tags = [f"tag{n:02}" for n in range(24)]
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda tag: describe_core(store, {"add_tags": [tag]}, "ann", "gisp"), tags))
    assert store.cores.get("ann", "gisp")[0].tags == tags


def test_a_tag_is_held_to_the_limit_on_cores(open_store):
    store = open_store(max_cores=2)
    for seed in range(3):
        put_core(store, core(seed=seed) | {"tags": ["x"]}, "ann", str(seed))
    with pytest.raises(Refusal, match="too many cores have the tag 'x'"):
        submit(store, analysis({"tag": "x"}), Caller("ann"), "analysis")
