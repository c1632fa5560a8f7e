"""The shapes of answers."""

from typing import Generic, NotRequired, TypeVar, cast

from fastapi import Response
from pydantic import BaseModel
from typing_extensions import TypedDict

from worker import records
from worker.settings import Settings

_Item = TypeVar("_Item")
_FOR_PEOPLE = ("summary", "plot.svg", "plot.png", "plot.pdf", "report.html")
_FILES_BY_KIND = {
    "analysis": (*_FOR_PEOPLE, "reconstruction", "reconstruction.csv"),
    "evolutive": _FOR_PEOPLE,
    "chronology": _FOR_PEOPLE,
    "coherence": _FOR_PEOPLE,
    "plan": _FOR_PEOPLE,
}


class Page(BaseModel, Generic[_Item]):
    items: list[_Item]
    next: str | None


class JobLinks(TypedDict):
    """Paths. A form of the result is listed if this kind of job has it."""

    self: str
    result: str
    cancel: str
    request: str
    result_csv: str
    summary: NotRequired[str]
    plot_svg: NotRequired[str]
    plot_png: NotRequired[str]
    plot_pdf: NotRequired[str]
    report_html: NotRequired[str]
    reconstruction: NotRequired[str]
    reconstruction_csv: NotRequired[str]


class Job(records.Job):
    links: JobLinks


def link(settings: Settings, path: str) -> str:
    """A path as callers see it, who may reach the service under a proxy's prefix."""
    return f"{settings.root_path}/v1/{path}"


def result_files(kind: str) -> dict[str, str]:
    """The forms that a kind's result takes: each link's name, and the end of its path."""
    files = ("result", "result.csv", *_FILES_BY_KIND.get(kind, ()))
    return {file.replace(".", "_"): file for file in files}


def show_job(settings: Settings, job: records.Job) -> Job:
    path = link(settings, f"jobs/{job.id}")
    ends = {"cancel": "cancel", "request": "request"} | result_files(job.kind)
    links = {"self": path} | {name: f"{path}/{end}" for name, end in ends.items()}
    return Job(**dict(job), links=cast("JobLinks", links))


def joined_json(summary: str, stored: bytes) -> Response:
    """Two JSON objects as one. The stored one may be too big to parse here."""
    body = b",".join((summary[:-1].encode(), memoryview(stored)[1:]))
    return Response(body, media_type="application/json")
