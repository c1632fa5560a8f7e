"""Running a request of any kind, here or on a service, behind a progress bar."""

from contextlib import suppress
from typing import Any

import glosa_core
from glosa_core import (
    ChronologyRequest,
    Client,
    CoherenceRequest,
    EvolutiveRequest,
    InputError,
    PlanRequest,
    ServiceError,
)
from glosa_core.common.arrays import Progress
from glosa_core.schemas.base import Notice
from service.cli.terminal import note, print_warnings, progress_bar


def run(request: Any, warnings: list[Notice], server: str | None, key: str | None) -> Any:
    """The result, led by the `warnings` of reading the files."""
    try:
        with progress_bar() as progress:
            if server is None:
                result = _locally(request, progress)
            else:
                result = _on_service(request, server, key, progress)
    except InputError:
        print_warnings(warnings, note)  # how a file was read may be the cause
        raise
    result.warnings[:0] = warnings
    return result


def _locally(request: Any, progress: Progress) -> Any:
    if isinstance(request, ChronologyRequest):
        return glosa_core.fit_chronology(request, progress)
    if isinstance(request, CoherenceRequest):
        return glosa_core.analyze_coherence(request, progress)
    if isinstance(request, EvolutiveRequest):
        return glosa_core.analyze_evolutive(request, progress)
    if isinstance(request, PlanRequest):
        return glosa_core.plan_study(request, progress)
    return glosa_core.analyze(request, progress)


def _on_service(request: Any, url: str, key: str | None, progress: Progress) -> Any:
    with Client(url, api_key=key) as client:
        if isinstance(request, ChronologyRequest):
            job = client.submit_chronology(request)
        elif isinstance(request, CoherenceRequest):
            job = client.submit_coherence(request)
        elif isinstance(request, EvolutiveRequest):
            job = client.submit_evolutive(request)
        elif isinstance(request, PlanRequest):
            job = client.submit_plan(request)
        else:
            job = client.submit(request)
        note(f"submitted job {job.id}")
        try:
            client.wait(job.id, progress=progress)
        except KeyboardInterrupt:
            with suppress(ServiceError), Client(url, api_key=key, retries=0) as hurried:
                hurried.cancel(job.id)
                note(f"cancelled job {job.id}")
            raise
        return client.result(job.id)
