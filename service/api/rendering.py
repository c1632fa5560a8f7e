"""A stored result in its other forms. Each action runs in a helper process."""

from collections.abc import Callable
from typing import Any

from glosa_core.errors import refusal
from glosa_core.reconstruction import reconstruct
from glosa_core.schemas.reconstruction import Reconstruction
from glosa_core.views.answer import summarise
from glosa_core.views.figures import (
    NEED_SAMPLES,
    NO_STACK,
    FigureFormat,
    FigureName,
    FigureWidth,
    render_figure,
)
from glosa_core.views.report import render_report
from glosa_core.views.tables import periods_csv, reconstruction_csv, result_csv
from service.api.helpers import time_limited
from worker.errors import past_limit
from worker.kinds.inputs import unpack_input
from worker.kinds.registry import KINDS
from worker.records import Job
from worker.store import Store

# Row, age, value, trend, signal and residual.
_COLUMNS_BESIDE_LINES = 6
# Its value and its envelope, each with an error.
_COLUMNS_PER_LINE = 4


def render(store: Store, form: Callable[..., bytes], job: Job, *choices: Any) -> bytes:
    """`form` is one of the functions below."""
    with time_limited(store.settings, "making this form of the result"):
        result = KINDS[job.kind].result.model_validate_json(store.jobs.result(job))
        return form(store, job, result, *choices)


def table(store: Store, job: Job, result: Any) -> bytes:
    return result_csv(result).encode()


def stack_table(store: Store, job: Job, result: Any) -> bytes:
    if getattr(result, "stack", None) is None:
        raise refusal(NO_STACK, field="table")
    return result_csv(result.stack).encode()


def periods_table(store: Store, job: Job, result: Any) -> bytes:
    if job.kind != "coherence":
        raise refusal("only a coherence has a table of periods", field="table")
    return periods_csv(result).encode()


def summary(store: Store, job: Job, result: Any) -> bytes:
    return summarise(result).model_dump_json().encode()


def plot(
    store: Store,
    job: Job,
    result: Any,
    format: FigureFormat,
    figure: FigureName | None,
    orbital: bool,
    width: FigureWidth,
) -> bytes:
    request = _request(store, job) if figure in (*NEED_SAMPLES, "phases") else None
    return render_figure(
        result, request, figure=figure, format=format, orbital=orbital, width=width
    )


def report(store: Store, job: Job, result: Any, orbital: bool) -> bytes:
    return render_report(result, _request(store, job), orbital=orbital).encode()


def reconstruction_json(store: Store, job: Job, result: Any) -> bytes:
    return _reconstruction(store, job, result).model_dump_json().encode()


def reconstruction_table(store: Store, job: Job, result: Any) -> bytes:
    return reconstruction_csv(_reconstruction(store, job, result)).encode()


def _request(store: Store, job: Job) -> Any:
    return unpack_input(KINDS[job.kind], store.jobs.input(job))[0]


def _reconstruction(store: Store, job: Job, result: Any) -> Reconstruction:
    samples = sum(core.n_samples for core in result.cores)
    numbers = samples * (_COLUMNS_BESIDE_LINES + _COLUMNS_PER_LINE * len(result.components))
    if numbers > store.settings.max_numbers:
        what = f"the reconstruction has {numbers:,} numbers, so make it with glosa_core.reconstruct"
        raise past_limit(store.settings, "max_numbers", what)
    return reconstruct(_request(store, job), result)
