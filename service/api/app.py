"""Puts the application together."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import datetime

from anyio.to_thread import current_default_thread_limiter
from fastapi import Depends, FastAPI
from starlette.middleware.cors import CORSMiddleware

from glosa_core import __version__
from service.api.bodies.intake import Intake
from service.api.context import Parts, authenticate
from service.api.contract import webhooks
from service.api.contract.openapi import Application
from service.api.helpers import NO_OWNER, Helpers
from service.api.protocol import queries
from service.api.protocol.methods import CompleteMethods
from service.api.protocol.middleware import LimitBody, Observe
from service.api.protocol.problems import documented, install_handlers
from service.api.routes import (
    cores,
    files,
    health,
    jobs,
    results,
    schedules,
    submissions,
    summaries,
    web,
)
from service.api.waiting import LongPolls
from worker.execution.housekeeping import Housekeeping
from worker.scheduling.schedules import fire_due
from worker.settings import Settings
from worker.store import Store

# Every route of these stands under /v1, and needs a caller who is let in.
_OWNED = (
    submissions.router,
    jobs.router,
    results.router,
    cores.router,
    files.router,
    summaries.router,
    schedules.router,
)
# A frozen store holds each thread until its time-out; with few, the 503s would queue up.
_THREADS = 200


def create_app(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        current_default_thread_limiter().total_tokens = _THREADS
        store = Store(settings)
        intake, renderers = Intake(store), Helpers(settings)
        loop = asyncio.get_running_loop()

        def fire_schedules(now: datetime) -> None:
            firing = intake.helpers.run(NO_OWNER, fire_due, now)
            asyncio.run_coroutine_threadsafe(firing, loop).result()

        housekeeping = Housekeeping(store, fire_schedules)
        app.state.parts = Parts(store, intake, renderers, LongPolls(store), housekeeping)
        housekeeping.start()
        yield
        housekeeping.stop()
        intake.helpers.close()
        renderers.close()

    app = Application(
        title="GLOSA",
        summary="Find the cycles that several unevenly sampled, uncertainly dated cores share.",
        version=__version__,
        root_path=settings.root_path,
        lifespan=lifespan,
        webhooks=webhooks.router,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
    )
    install_handlers(app)
    app.include_router(health.router)
    for router in _OWNED:
        app.include_router(
            router,
            prefix="/v1",
            dependencies=[Depends(authenticate)],
            responses=documented(401, 403, 422, 503),
        )
    web.install(app)
    app.add_middleware(queries.ReportUnknownQueries, app.openapi)
    app.add_middleware(CompleteMethods, app.router)
    app.add_middleware(LimitBody, settings)
    app.add_middleware(
        CORSMiddleware,
        allow_origins=settings.cors_origins,
        allow_methods=["*"],
        allow_headers=["Authorization", "Content-Type", "Idempotency-Key", "X-Request-ID"],
        expose_headers=[
            "Location",
            "Retry-After",
            "X-Request-ID",
            "Content-Disposition",
            queries.HEADER,
        ],
    )
    app.add_middleware(Observe)
    return app
