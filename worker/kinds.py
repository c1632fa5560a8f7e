"""The kinds of job. A row here gives a kind its route, its place in batches and its workers."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

import glosa_core
from glosa_core.schemas.base import RequestModel
from glosa_core.workload import Workload, check_analysis, check_bounds


@dataclass(frozen=True)
class JobKind:
    name: str
    route: str
    summary: str
    request: type[RequestModel]
    result: type[BaseModel]
    check: Callable[[Any], Workload]
    compute: Callable[[Any, Callable[[str, float], None]], BaseModel]
    cites_cores: bool
    """Whether the request's `cores` may refer to stored ones, or come from files."""


KINDS = {
    kind.name: kind
    for kind in (
        JobKind(
            name="analysis",
            route="analyses",
            summary="Find the cycles that several cores share",
            request=glosa_core.AnalysisRequest,
            result=glosa_core.AnalysisResult,
            check=check_analysis,
            compute=glosa_core.analyze,
            cites_cores=True,
        ),
        JobKind(
            name="bounds",
            route="bounds",
            summary="Bound how well a known signal could be estimated",
            request=glosa_core.BoundsRequest,
            result=glosa_core.BoundsResult,
            check=check_bounds,
            compute=glosa_core.compute_bounds,
            cites_cores=False,
        ),
    )
}
