"""The shapes of answers."""

from typing import Generic, TypeVar

from fastapi import Response
from pydantic import BaseModel

from worker import records
from worker.settings import Settings

_Item = TypeVar("_Item")


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    next: str | None


class JobLinks(BaseModel):
    self: str
    result: str
    cancel: str


class Job(records.Job):
    links: JobLinks


def link(settings: Settings, path: str) -> str:
    """A path as callers see it, who may reach the service under a proxy's prefix."""
    return f"{settings.root_path}/v1/{path}"


def show_job(settings: Settings, job: records.Job) -> Job:
    path = link(settings, f"jobs/{job.id}")
    links = JobLinks(self=path, result=f"{path}/result", cancel=f"{path}/cancel")
    return Job(**dict(job), links=links)


def joined_json(summary: str, stored: bytes) -> Response:
    """Two JSON objects as one. The stored one may be too big to parse here."""
    body = b",".join((summary[:-1].encode(), memoryview(stored)[1:]))
    return Response(body, media_type="application/json")
