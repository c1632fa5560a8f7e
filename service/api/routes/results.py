"""A job's result: as JSON, and as tables, figures and a report."""

import operator
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Annotated, Any, Literal, get_args

from fastapi import APIRouter, Depends, Query, Request, Response
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from glosa_core.schemas.reconstruction import Reconstruction
from glosa_core.schemas.summary import Summary
from glosa_core.views.figures import FigureFormat, FigureName, FigureWidth
from service.api import rendering
from service.api.context import Owner, Service
from service.api.contract.views import joined_json, result_files
from service.api.protocol.problems import documented
from worker import records
from worker.errors import Refusal
from worker.kinds.registry import KINDS

router = APIRouter(prefix="/jobs/{job_id}", tags=["results"], responses=documented(404, 409))

_MEDIA_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "json": "application/json",
    "pdf": "application/pdf",
    "png": "image/png",
    "svg": "image/svg+xml",
}
# These hold users' text and open on our origin, so nothing in them may run or load anything.
_DOCUMENTS = ("html", "svg")
_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; base-uri 'none'; sandbox"

_Orbital = Annotated[bool, Query(description="Mark the orbital periods on a period axis.")]
_Figure = Annotated[
    FigureName | None, Query(description="Omitted: the main figure of the job's kind.")
]
_Table = Annotated[
    Literal["stack", "periods"] | None,
    Query(description="A chronology's stack, or a coherence at every period, instead."),
]
_Width = Annotated[FigureWidth, Query(description="That of a journal's column, or of its page.")]


def _require_result(job: records.Job) -> None:
    if job.status != "succeeded":
        reason = f": {job.error.message}" if job.error else ""
        raise Refusal("no_result", f"there is no result, as the job is {job.status}{reason}")


@dataclass
class _Download:
    """The form of a result that the request's path names."""

    job_id: str
    request: Request
    owner: Owner
    service: Service

    async def made_by(
        self, form: Callable[..., bytes], *choices: Any, title: str | None = None
    ) -> Response:
        job = await run_in_threadpool(self.service.store.jobs.get, self.owner, self.job_id)
        file = self.request.scope["path"].rpartition("/")[2]
        if file not in result_files(job.kind).values():
            raise Refusal("not_found", f"a job of the kind {job.kind} has no {file}")
        _require_result(job)
        content = await self.service.renderers.run(
            self.owner, rendering.render, form, job, *choices
        )
        stem, _, suffix = file.partition(".")
        suffix = suffix or "json"
        # The name holds nothing that a user wrote.
        name = f"glosa-{job.id[:8]}-{title or stem}.{suffix}"
        shown = "attachment" if suffix == "csv" else "inline"
        headers = {"Content-Disposition": f'{shown}; filename="{name}"'}
        if suffix in _DOCUMENTS:
            headers["Content-Security-Policy"] = _POLICY
        return Response(content, headers=headers, media_type=_MEDIA_TYPES[suffix])


Download = Annotated[_Download, Depends()]


def _answers_with(suffix: str) -> dict[str, Any]:
    content = {_MEDIA_TYPES[suffix]: {"schema": {"type": "string", "format": "binary"}}}
    return {"response_class": Response, "responses": {200: {"content": content}}}


_RESULTS: Any = reduce(operator.or_, [kind.result for kind in KINDS.values()])


@router.get("/result", response_model=Annotated[_RESULTS, Field(discriminator="kind")])
def get_result(job_id: str, owner: Owner, service: Service) -> Response:
    """The result. Its `kind` is the job's, and tells which shape it has."""
    job = service.store.jobs.get(owner, job_id)
    _require_result(job)
    stored, kind = service.store.jobs.result(job), f'{{"kind":"{job.kind}"}}'
    if not stored.startswith(b'{"kind":'):  # release 0.1 stored none
        return joined_json(kind, stored)
    return Response(stored, media_type="application/json")


@router.get("/summary", response_model=Summary)
async def get_summary(download: Download) -> Response:
    """The result in sentences, and its warnings ranked, as the web page shows them."""
    return await download.made_by(rendering.summary)


@router.get("/result.csv", **_answers_with("csv"))
async def get_result_csv(download: Download, table: _Table = None) -> Response:
    """A row for each line, or for each line of each window; then one for each target.

    A chronology has a row for each sample, and a coherence one for each band of each core.
    """
    forms = {"stack": rendering.stack_table, "periods": rendering.periods_table}
    return await download.made_by(forms[table] if table else rendering.table, title=table)


def _add_plot_route(format: FigureFormat) -> None:
    @router.get(f"/plot.{format}", name=f"get_plot_{format}", **_answers_with(format))
    async def get_plot(
        download: Download,
        figure: _Figure = None,
        orbital: _Orbital = False,
        width: _Width = "page",
    ) -> Response:
        """An analysis has spectrum, cores, fits and, with a line, cycles and phases.

        A chronology has ages, evidence, tuned and, with a stack, stack. A coherence has
        coherence, wheels and bands, and windows have evolutive and amplitudes.
        """
        return await download.made_by(rendering.plot, format, figure, orbital, width, title=figure)


for _format in get_args(FigureFormat):
    _add_plot_route(_format)


@router.get("/report.html", **_answers_with("html"))
async def get_report(download: Download, orbital: _Orbital = False) -> Response:
    """One self-contained page: figures, table, warnings, methods and provenance."""
    return await download.made_by(rendering.report, orbital)


@router.get("/reconstruction", response_model=Reconstruction)
async def get_reconstruction(download: Download) -> Response:
    """Each core's trend, fitted signal, lines and residuals, for an analysis."""
    return await download.made_by(rendering.reconstruction_json)


@router.get("/reconstruction.csv", **_answers_with("csv"))
async def get_reconstruction_csv(download: Download) -> Response:
    """A row for each sample of each core, with each line's course, envelope and errors."""
    return await download.made_by(rendering.reconstruction_table)
