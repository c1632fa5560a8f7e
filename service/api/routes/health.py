"""For operators and their probes. None needs a key, and none names an owner."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel

from glosa_core import __version__
from service.api.context import Service
from service.api.protocol.metrics import exposition
from service.api.protocol.problems import documented
from worker.errors import StoreFull, Unavailable

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: str
    version: str


class Readiness(BaseModel):
    status: str
    workers: int


@router.get("/healthz")
async def health() -> Health:
    """This process is alive."""
    return Health(status="ok", version=__version__)


@router.get("/readyz", responses=documented(503))
def readiness(service: Service) -> Readiness:
    """A new job would be accepted, and a worker would take it."""
    if isinstance(refusal := service.store.refusal_of_new_jobs(), StoreFull):
        raise Unavailable("store_full", f"{refusal.detail}, and refuses new jobs")
    if refusal:
        raise refusal
    if not service.store.statistics()["workers"]:
        raise Unavailable("no_worker", "no worker is running")
    return api_readiness(service)


@router.get("/readyz/api", responses=documented(503))
def api_readiness(service: Service) -> Readiness:
    """This process can serve what is stored, even with no worker or with a full store."""
    service.store.require_rights()
    workers = int(service.store.statistics()["workers"])
    if not service.intake.started:
        raise Unavailable("starting", "the API is still starting")
    return Readiness(status="ready", workers=workers)


@router.get("/metrics", response_class=PlainTextResponse)
def metrics(service: Service) -> PlainTextResponse:
    """Prometheus metrics."""
    return PlainTextResponse(exposition(service.store), media_type="text/plain; version=0.0.4")
