"""Dealing the pieces of a computation into parts, a task each, and putting them together."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from glosa_core.common.arrays import Progress
from worker.kinds.registry import MapReduce

# Each part reads the whole request, and the store looks at every part when one reports.
MOST_PARTS = 64


def count_parts(work: MapReduce, request: Any) -> int:
    return min(work.count(request), MOST_PARTS)


def compute_part(work: MapReduce, request: Any, part: int, parts: int, progress: Progress) -> bytes:
    """The part's pieces, as JSON lines. Neighbours cost about the same, so they are dealt round."""
    pieces = work.compute(request, range(part, work.count(request), parts), progress)
    return "\n".join(piece.model_dump_json() for piece in pieces).encode()


def join_parts(work: MapReduce, request: Any, outputs: Sequence[bytes]) -> BaseModel:
    # A part is empty if an earlier release split the job into more pieces than it has now.
    lines = (line for output in outputs for line in output.splitlines())
    return work.join(request, [work.piece.model_validate_json(line) for line in lines])
