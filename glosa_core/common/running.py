"""What every computation needs around it."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from pydantic import BaseModel
from threadpoolctl import ThreadpoolController

from glosa_core.common.arrays import Progress


def no_progress(stage: str, fraction: float) -> None:
    """For callers who do not watch."""


@dataclass(frozen=True)
class Round:
    """Pieces of a computation that may be done in any order, once the earlier rounds' are known."""

    pieces: int
    """0 if the computation is complete."""
    start: float = 0.0
    end: float = 1.0
    """The progress of the whole, before and after this round."""


def run_rounds(
    request: Any,
    next_round: Callable[[Any, Sequence[Any]], Round],
    compute: Callable[[Any, Sequence[Any], Sequence[int], Progress], Sequence[Any]],
    progress: Progress,
) -> list[Any]:
    """The pieces of all the rounds, computed here. A service deals them out to its workers."""

    def report(current: Round, stage: str, fraction: float) -> None:
        progress(stage, current.start + (current.end - current.start) * fraction)

    known: list[Any] = []
    while (current := next_round(request, known)).pieces:
        known += compute(request, known, range(current.pieces), partial(report, current))
    return known


@cache
def _thread_pools() -> Any:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Hold BLAS to one thread: the matrices are small, and results then repeat bit for bit."""
    limit: AbstractContextManager[Any] = _thread_pools().limit(limits=1)
    return limit


def input_hash(request: BaseModel) -> str:
    """A hash of a request's data. Unset fields are left out, so new ones will not change it."""
    data = request.model_dump_json(exclude={"options", "draws", "seed"}, exclude_none=True)
    return hashlib.sha256(data.encode()).hexdigest()
