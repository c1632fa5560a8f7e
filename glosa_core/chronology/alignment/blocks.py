"""A hole cut into blocks, and the ages that a match gives them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from glosa_core.common.arrays import Floats, Indices

# The spread of the log rate about its mean, and the farthest that it goes.
_SPREAD, _FARTHEST = 0.45, 1.3
# The chance that extra sediment goes on into the next block.
_MORE_EXTRA = 0.6


@dataclass(frozen=True)
class Blocks:
    """How a hole is cut up, and how its rate may change."""

    edges: Floats
    is_hiatus: Sequence[bool]
    """Whether one lies below each block."""
    steps: float
    """The template's steps in each cm, at the mean rate."""
    kinds: int
    """The number of spans."""
    roughness: float
    """The usual change in the log rate from one block to the next."""
    breaks: float
    """The chance of an unstated loss below a block, and that of extra sediment."""
    lost: float
    """The mean of such a loss, in steps."""

    @property
    def factors(self) -> Floats:
        return np.exp(np.linspace(-_FARTHEST, _FARTHEST, self.kinds))

    @property
    def longest(self) -> int:
        return int(np.diff(self.edges).max() * self.steps * np.exp(_FARTHEST)) + 2

    def advances(self) -> Indices:
        """For each block and span, whole steps that keep to the span on average."""
        reached = np.rint(np.outer(self.edges - self.edges[0], self.steps * self.factors))
        whole = np.maximum(np.diff(reached, axis=0), 1).astype(np.intp)
        return np.pad(whole, ((0, 0), (0, 1)), constant_values=1)

    def changes(self) -> tuple[Floats, Floats]:
        """Each span's chance at first, and after each other. Extra sediment comes last."""
        logs = np.log(self.factors)
        usual = (1 + (logs / _SPREAD) ** 2 / 8) ** -4.5
        usual /= usual.sum()
        change = (1 + ((logs - logs[:, None]) / self.roughness) ** 2 / 3) ** -2
        change *= np.minimum(usual / usual[:, None], 1) / change.sum(axis=1).max()
        change += np.diag(1 - change.sum(axis=1))
        extra = np.append(np.full(self.kinds, self.breaks), _MORE_EXTRA)[:, None]
        return np.append(usual, 0), np.hstack([np.vstack([change, usual]) * (1 - extra), extra])


@dataclass(frozen=True)
class Draws:
    """Matches, one a row. Time is lost wherever a block starts later than the last one ends."""

    edges: Floats
    upper: Floats
    lower: Floats

    def ages(self, level: Floats, side: Literal["left", "right"] = "left") -> Floats:
        """At an edge, the age above it; or on the `side` "right", below it."""
        block = np.clip(np.searchsorted(self.edges, level, side) - 1, 0, self.edges.size - 2)
        share = (level - self.edges[block]) / np.diff(self.edges)[block]
        return np.asarray(self.upper[:, block] * (1 - share) + self.lower[:, block] * share)

    def on(self, edges: Floats) -> "Draws":
        return Draws(edges, self.ages(edges[:-1], "right"), self.ages(edges[1:]))

    def only(self, rows: Indices) -> "Draws":
        return Draws(self.edges, self.upper[rows], self.lower[rows])

    @property
    def mean_rate(self) -> float:
        """In the median match, with the time that was lost left out."""
        return float(np.ptp(self.edges) / np.median((self.lower - self.upper).sum(axis=1)))


def pooled(parts: Sequence[Draws]) -> Draws:
    upper, lower = np.vstack([p.upper for p in parts]), np.vstack([p.lower for p in parts])
    return Draws(parts[0].edges, upper, lower)
