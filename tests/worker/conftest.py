import pytest

from tests.support.services import Redis
from worker.settings import Settings
from worker.store import Store


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    with Redis(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def open_store(redis):
    """Opens the store, which starts empty, with any settings."""
    redis.client.flushall()
    return lambda **settings: Store(Settings(redis_url=redis.url, **settings))


@pytest.fixture
def store(open_store):
    return open_store()
