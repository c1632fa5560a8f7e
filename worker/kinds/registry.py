"""The kinds of job. A row here gives a kind its route, its place in batches and its workers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

import glosa_core
from glosa_core import evolutive, planning
from glosa_core.chronology import check_chronology
from glosa_core.coherence import check_coherence
from glosa_core.common.arrays import Progress
from glosa_core.common.running import Round
from glosa_core.estimator.workload import Workload, check_analysis, check_bounds
from glosa_core.planning import rounds
from glosa_core.schemas.base import RequestModel
from glosa_core.schemas.evolutive import EvolutiveRequest, EvolutiveResult, EvolutiveWindow


@dataclass(frozen=True)
class MapReduce:
    """A computation in rounds of numbered pieces, which any workers may do in any order.

    Each function takes the request, and the pieces of the earlier rounds.
    """

    stage: str
    piece: type[BaseModel]
    next_round: Callable[[Any, Sequence[Any]], Round]
    compute: Callable[[Any, Sequence[Any], Sequence[int], Progress], Sequence[BaseModel]]
    join: Callable[[Any, list[Any]], BaseModel]


@dataclass(frozen=True)
class JobKind:
    name: str
    route: str
    summary: str
    request: type[RequestModel]
    result: type[BaseModel]
    check: Callable[[Any], Workload]
    compute: Callable[[Any, Progress], BaseModel] | MapReduce
    cites_cores: bool
    """Whether the request's `cores`, or its `pilot`, may refer to stored ones."""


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
        JobKind(
            name="evolutive",
            route="evolutive",
            summary="Follow the shared cycles through time, in sliding windows",
            request=EvolutiveRequest,
            result=EvolutiveResult,
            check=evolutive.check_evolutive,
            compute=MapReduce(
                stage="windows",
                piece=EvolutiveWindow,
                next_round=lambda asked, done: Round(0 if done else evolutive.count_windows(asked)),
                compute=lambda asked, _, *rest: evolutive.analyze_windows(asked, *rest),
                join=evolutive.combine_windows,
            ),
            cites_cores=True,
        ),
        JobKind(
            name="chronology",
            route="chronologies",
            summary="Date cores in depth by their cycles",
            request=glosa_core.ChronologyRequest,
            result=glosa_core.ChronologyResult,
            check=check_chronology,
            compute=glosa_core.fit_chronology,
            cites_cores=True,
        ),
        JobKind(
            name="coherence",
            route="coherences",
            summary="Compare cores with each other or with the orbit: coherence and lag",
            request=glosa_core.CoherenceRequest,
            result=glosa_core.CoherenceResult,
            check=check_coherence,
            compute=glosa_core.analyze_coherence,
            cites_cores=True,
        ),
        JobKind(
            name="plan",
            route="plans",
            summary="Find what each design of a study could deliver",
            request=glosa_core.PlanRequest,
            result=glosa_core.PlanResult,
            check=planning.check_plan,
            compute=MapReduce(
                stage=rounds.STAGE,
                piece=rounds.Piece,
                next_round=rounds.next_round,
                compute=rounds.compute_pieces,
                join=planning.assemble,
            ),
            cites_cores=True,
        ),
    )
}
