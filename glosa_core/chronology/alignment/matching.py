"""Matching a hole to a template in time, with a hidden Markov model.

The hole is cut into blocks. The state is the step of the template at which a block starts, and its
span: the steps that it would cover at the usual thickness. The log span is a reversible random walk
with heavy tails, so the rate is remembered and may still change at once. Between two blocks time
may be lost: always at a stated hiatus, and rarely elsewhere. A block may also be extra sediment,
as in a slump or a doubled splice, which takes almost no time and matches nothing.

Each block is scored by its likelihood under `likeness`, over that under the null. The forward pass
then gives a Bayes factor that is an average over every way to stretch the hole, and matches are
drawn backwards from it.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack

from glosa_core.chronology.alignment.blocks import Blocks, Draws
from glosa_core.chronology.alignment.scoring import Score
from glosa_core.chronology.inputs.holes import Dates
from glosa_core.chronology.inputs.reference import Template
from glosa_core.common.arrays import Floats, Indices

# After this many blocks only so many places are followed, so the cost is linear in the length.
_OPEN_BLOCKS, _MOST_PLACES = 60, 3000
# Places less likely than this, against the best, are left behind. One that a date needs is kept.
_NEGLIGIBLE, _WORST_DATE = 1e-11, 1e-14
_F = np.float32


class Match:
    """`top` is the prior of the first block's place, and a `corridor` has the first and last place
    that each block may start at."""

    def __init__(
        self,
        template: Template,
        blocks: Blocks,
        scores: Sequence[Score],
        dates: Dates,
        top: Floats,
        corridor: Indices | None = None,
    ) -> None:
        self.template, self.blocks, self.scores, self.dates = template, blocks, scores, dates
        self.advances, (usual, change) = blocks.advances(), blocks.changes()
        self.change, count = change.astype(_F), len(self.advances)
        self.dated = np.clip(np.searchsorted(blocks.edges, dates.level) - 1, 0, count - 1).tolist()
        self.is_open = corridor is None
        self.bounds = [(0, top.size - 1)] * count if corridor is None else corridor.tolist()
        self.states: list[tuple[int, Floats]] = []
        # For each block, the chance of arriving at each place by a loss below it.
        self.arrivals: list[Floats] = []
        self.ahead = 0, np.outer(usual, top[: np.flatnonzero(top)[-1] + 1]).astype(_F)
        self.log_evidence = 0.0

    @property
    def dates_met(self) -> int:
        return sum(block < len(self.states) for block in self.dated)

    def follow(self, level: float = np.inf) -> "Match":
        """Carry the forward pass down to this level."""
        blocks = min(int(np.searchsorted(self.blocks.edges, level)), len(self.advances))
        with np.errstate(over="ignore"):
            while len(self.states) < blocks and self.log_evidence > -np.inf:
                self._step(len(self.states))
        return self

    def _step(self, block: int) -> None:
        (first, state), (low, high) = self.ahead, self.bounds[block]
        state = state[:, max(low - first, 0) : max(high + 1 - first, 0)]
        first, width = max(first, low), state.shape[1]
        for score in self.scores if width else ():
            if (ratio := score(block, first, width)) is not None:
                state[:-1] *= ratio
                if score is not self.scores[-1]:
                    self._normalise(state, float(state.sum()))
        for row in (row for row, at in enumerate(self.dated) if at == block):
            self._normalise(state, float(state.sum()))
            state *= self._date(row, block, first, width)
        total = state.sum(axis=0)
        if not total.any():
            self.log_evidence = -np.inf
            return
        peak = int(total.argmax())
        is_waiting = self.dated and self.dated[-1] > block
        kept = np.flatnonzero(total >= (_WORST_DATE if is_waiting else _NEGLIGIBLE) * total[peak])
        start, stop = int(kept[0]), int(kept[-1]) + 1
        if self.is_open and block > _OPEN_BLOCKS and stop - start > _MOST_PLACES:
            start = max(start, peak - _MOST_PLACES // 2)
            stop = min(stop, start + _MOST_PLACES)
        state = state[:, start:stop].copy()
        self._normalise(state, float(total.sum()))
        state += 1e-26  # keeps clear of subnormal numbers, which are slow
        self.states.append((first + start, state))
        if block + 1 < len(self.bounds):
            room = self.bounds[block + 1][1] + 1 - first - start
            self.ahead = first + start, self._advanced(block, state, room)

    def _normalise(self, state: Floats, total: float) -> None:
        if total:
            self.log_evidence += np.log(total)
            state /= total

    def _date(self, row: int, block: int, first: int, width: int) -> Floats:
        template, dates = self.template, self.dates
        upper, lower = self.blocks.edges[block : block + 2]
        within = self.advances[block][:, None] * (dates.level[row] - upper) / (lower - upper)
        age = template.start + template.step * (first + np.arange(width) + within)
        # Within a block the rate is not as steady as the model has it.
        slack = template.step * (0.5 + 0.05 * self.blocks.steps * (lower - upper))
        sigma = np.hypot(dates.sigma[row], slack)
        self.log_evidence -= np.log(sigma)
        return np.asarray(np.exp(-(((age - dates.age[row]) / sigma) ** 2) / 2) + _WORST_DATE, _F)

    def _losses(self, block: int) -> tuple[float, list[float]]:
        """The chance that time is lost below a block, and the means of the loss's equally likely
        geometric distributions."""
        lost = self.blocks.lost
        if self.blocks.is_hiatus[block]:
            return 1.0, [lost / 4, lost, 5 * lost, 30 * lost]
        return self.blocks.breaks, [lost]

    def _advanced(self, block: int, state: Floats, room: int) -> Floats:
        advances, width = self.advances[block].tolist(), state.shape[1]
        chance, means = self._losses(block)
        reached = width + max(advances)
        size = max(reached, min(room, reached + int(6 * means[-1])))
        ahead = np.zeros((len(state), size), _F)
        for row, span in enumerate(advances):
            ahead[row, span : span + width] = state[row]
        ends, later = np.append(0.0, ahead.sum(axis=0)[:-1]), np.full(size, 1e-30)
        for mean in means:
            band = np.full((2, size), -np.exp(-1 / mean), order="F")
            share = -np.expm1(-1 / mean) * chance / len(means)
            later += share * lapack.dtbtrs(band, ends, uplo="L", diag="U")[0]
        self.arrivals.append(later.astype(_F))
        ahead = ((1 - chance) * self.change.T) @ ahead
        ahead += self.change[-1, :, None] * self.arrivals[-1]
        return np.asarray(ahead)

    def draw(self, count: int, rng: np.random.Generator) -> Draws:
        first, state = self.states[-1]
        kind, place = np.divmod(_picked(state, count, rng), state.shape[1])
        place += first
        upper, lower = [place], [place + self.advances[-1][kind]]
        kinds = np.arange(len(state))
        for block in reversed(range(len(self.states) - 1)):
            (first, state), advances = self.states[block], self.advances[block]
            chance, means = self._losses(block)
            before = place[:, None] - (advances + first)
            inside = (before >= 0) & (before < state.shape[1])
            direct = state[kinds, before * inside] * inside * self.change.T[kind]
            total = np.cumsum(direct, axis=1, dtype=float) * (1 - chance)
            lost = self.arrivals[block][place - first] * self.change[-1, kind]
            chosen = rng.random(count) * (total[:, -1] + lost)
            kind, end = (total <= chosen[:, None]).sum(axis=1), place.copy()
            jumped = np.flatnonzero(kind == kinds.size)
            for at in np.unique(place[jumped]).tolist() if jumped.size else ():
                rows = jumped[place[jumped] == at]
                gaps = at - first - advances[:, None] - np.arange(state.shape[1])
                odds = sum(-np.expm1(-1 / m) * np.exp(-np.abs(gaps - 1) / m) for m in means)
                odds = state * odds * np.where(gaps > 0, 1, 1e-200)
                kind[rows], start = np.divmod(_picked(odds, rows.size, rng), state.shape[1])
                end[rows] = np.minimum(first + start + advances[kind[rows]], at)
            place = np.maximum(end - advances[kind], first)
            upper.append(place)
            lower.append(end)
        template = self.template
        origin = template.start + template.step * rng.uniform(-0.5, 0.5, (count, 1))
        ages = (origin + template.step * np.array(each[::-1]).T for each in (upper, lower))
        return Draws(self.blocks.edges, *ages)


def _picked(odds: Floats, count: int, rng: np.random.Generator) -> Indices:
    total = np.cumsum(odds, dtype=float)
    return np.asarray(np.searchsorted(total, rng.random(count) * total[-1]))
