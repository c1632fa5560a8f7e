"""Dealing the pieces of a round into parts, a task each, and reading them back."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel

from glosa_core.common.arrays import Progress
from worker.kinds.registry import MapReduce

# Each part reads the whole request, and the store looks at every part when one reports.
MOST_PARTS = 64


def compute_part(
    work: MapReduce, request: Any, known: list[Any], part: int, parts: int, progress: Progress
) -> bytes:
    """The part's pieces, as JSON lines. Neighbours cost about the same, so they are dealt round."""
    indices = range(part, work.next_round(request, known).pieces, parts)
    pieces = work.compute(request, known, indices, progress)
    return "\n".join(piece.model_dump_json() for piece in pieces).encode()


def pieces_in(work: MapReduce, outputs: Sequence[bytes]) -> list[BaseModel]:
    # A part is empty if an earlier release split the job into more pieces than it has now.
    lines = (line for output in outputs for line in output.splitlines() if line)
    return [work.piece.model_validate_json(line) for line in lines]
