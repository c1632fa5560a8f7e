"""Takes in request bodies without holding up other requests.

Parsing a large body holds the interpreter lock for seconds, so a thread would not do: the body
is spooled to disk, and a helper process reads it, checks it and writes it to the store. Small
bodies go to a helper too, since their size says nothing of what their check will cost.
"""

import asyncio
from collections.abc import AsyncIterator, Callable
from contextlib import ExitStack, asynccontextmanager
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request

from service.api.helpers import NO_OWNER, Helpers
from worker.errors import Refusal, Unavailable
from worker.intake.limits import parse_json
from worker.store import Store

_SMALL_BYTES = 2**18
_JSON, _FORM = "application/json", "multipart/form-data"
_T = TypeVar("_T")


def _warm_up(store: Store) -> None:
    """Starts a helper before anyone needs it."""


def _loaded(body: bytes | Path) -> bytes:
    return body.read_bytes() if isinstance(body, Path) else body


def _on_json(store: Store, body: bytes | Path, action: Callable[..., _T], *args: Any) -> _T:
    return action(store, parse_json(store.settings, _loaded(body)), *args)


def _on_form(
    store: Store, content_type: str, body: bytes | Path, action: Callable[..., _T], *args: Any
) -> _T:
    return action(store, content_type, _loaded(body), *args)


@asynccontextmanager
async def received(request: Request) -> AsyncIterator[bytes | Path]:
    """The body itself if it is small, or else a file that holds it until the block ends."""
    with ExitStack() as cleanup:
        body, spool = bytearray(), None
        try:
            async for chunk in request.stream():
                body += chunk
                if len(body) > _SMALL_BYTES:
                    spool = spool or cleanup.enter_context(NamedTemporaryFile(prefix="glosa-"))
                    await run_in_threadpool(spool.write, body)
                    body.clear()
            if spool:
                spool.write(body)
                spool.flush()
        except OSError as error:
            raise Unavailable("interrupted", "the server has no disk space for the body") from error
        yield Path(spool.name) if spool else bytes(body)


class Intake:
    """An `action` is a module-level function that takes the store first."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.helpers = Helpers(store.settings)
        self._first_call = asyncio.create_task(self.helpers.run(NO_OWNER, _warm_up))

    @property
    def started(self) -> bool:
        return self._first_call.done()

    async def handle(
        self,
        request: Request,
        *args: Any,
        on_json: Callable[..., _T] | None = None,
        on_form: Callable[..., _T] | None = None,
    ) -> _T:
        """Call `on_json(store, data, *args)` or `on_form(store, content_type, body, *args)`."""
        content_type = request.headers.get("content-type", "")
        media_type = content_type.partition(";")[0].strip().lower()
        if on_form and media_type == _FORM:
            async with received(request) as body:
                return await self.helpers.run(
                    request.state.owner, _on_form, content_type, body, on_form, *args
                )
        if on_json and (media_type in ("", _JSON) or media_type.endswith("+json")):
            async with received(request) as body:
                # Or a frozen store would give its 503s one after another, in the helpers' queue.
                await run_in_threadpool(self._store.require_answer)
                run = self.helpers.run if isinstance(body, Path) else self.helpers.run_small
                return await run(request.state.owner, _on_json, body, on_json, *args)
        taken = " or ".join(name for name, on in ((_JSON, on_json), (_FORM, on_form)) if on)
        raise Refusal("unsupported_media_type", f"send a body with Content-Type: {taken}")
