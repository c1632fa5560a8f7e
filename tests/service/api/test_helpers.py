import asyncio
import os
import signal
import time

import pytest

from service.api.helpers import Helpers
from tests.support.services import PATIENCE
from worker.errors import Refusal, Unavailable
from worker.settings import Settings


def on_store(store, gate=None):
    while gate and not gate.exists():
        time.sleep(0.02)
    return "done"


def die(store):
    os.kill(os.getpid(), signal.SIGKILL)


def hog(store):
    hoard = b"x" * 2**29
    time.sleep(PATIENCE)
    return len(hoard)


def test_one_owners_slow_requests_and_anothers_fatal_ones_touch_nobody_else(
    tmp_path, monkeypatch, pytestconfig
):
    monkeypatch.syspath_prepend(pytestconfig.rootpath)
    gate = tmp_path / "gate"
    settings = Settings(redis_url=f"unix://{tmp_path}/unused", max_request_memory_bytes=400 * 2**20)

    async def scene(helpers):
        slow = [asyncio.create_task(helpers.run("ann", on_store, gate)) for _ in range(6)]
        await asyncio.sleep(0)
        assert await helpers.run("bob", on_store) == "done"
        assert await helpers.run_small("ann", on_store) == "done"
        with pytest.raises(Refusal, match="GLOSA_MAX_REQUEST_MEMORY_BYTES"):
            await helpers.run("bob", hog)
        slow += [asyncio.create_task(helpers.run("bob", on_store, gate)) for _ in range(2)]
        await asyncio.sleep(0)
        with pytest.raises(Unavailable, match="died"):
            await helpers.run("cyd", die)
        gate.touch()
        assert await asyncio.gather(*slow) == ["done"] * 8

    async def bounded():
        helpers = Helpers(settings)
        try:
            await asyncio.wait_for(scene(helpers), PATIENCE)
        finally:
            helpers.close()

    asyncio.run(bounded())
