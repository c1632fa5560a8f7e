"""A hole and a reference, cut up for a match at one mean rate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from glosa_core.chronology.alignment.blocks import Blocks, Draws
from glosa_core.chronology.alignment.likeness import (
    Likeness,
    expected_likeness,
    fit_likeness,
    fit_null,
)
from glosa_core.chronology.alignment.matching import Match
from glosa_core.chronology.alignment.scoring import Score
from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.odds import YOUNGEST, top_density
from glosa_core.chronology.inputs.reference import Reference
from glosa_core.chronology.search.binning import BINS_PER_PERIOD, DepthBins, bin_hole
from glosa_core.common.arrays import Indices

# In time scales: the time between unstated breaks of one kind, and the usual loss at one.
_BETWEEN_BREAKS, _LOST = 800.0, 8.0
# In time scales: how far the search looks for the local mean and spread, and a corridor's margin.
_REACH, _MARGIN = 30.0, 10.0


@dataclass(frozen=True)
class Grain:
    """How finely a match is made. Times are in the reference's time scale."""

    bin: float
    block: float
    fewest_blocks: int
    steps: int
    """Of the template, in a block at the mean rate."""
    kinds: int
    roughnesses: tuple[float, ...]
    """The usual changes in the log rate from block to block, which are equally likely."""


COARSE = Grain(0.6, 2.5, 6, 8, 13, (0.15,))
FINE = Grain(0.4, 1.2, 10, 12, 25, (0.15, 0.05, 0.45))


def blocks_in(hole: Hole, reference: Reference, rate: float, grain: Grain) -> float:
    thickness = max(grain.block * reference.time_scale * rate, 2 * hole.spacing)
    return max(float(np.ptp(hole.reach)) / thickness, grain.fewest_blocks)


class Frame:
    """With `near`, a match must keep to a corridor around those draws."""

    def __init__(
        self,
        hole: Hole,
        reference: Reference,
        rate: float,
        grain: Grain,
        near: Draws | None = None,
    ) -> None:
        self.hole, self.reference, self.rate = hole, reference, rate
        scale, (top, bottom) = reference.time_scale, hole.reach
        thickness = (bottom - top) / blocks_in(hole, reference, rate, grain)
        ends = np.array([top, *hole.hiatuses, bottom])
        counts = np.maximum(np.rint(np.diff(ends) / thickness), 1).astype(int)
        edges = np.unique(np.concatenate(list(map(np.linspace, ends[:-1], ends[1:], counts + 1))))
        step, duration = thickness / rate / grain.steps, (bottom - top) / rate
        self.blocks = Blocks(
            edges,
            np.isin(edges[1:], hole.hiatuses).tolist(),
            steps=1 / (rate * step),
            kinds=grain.kinds,
            roughness=grain.roughnesses[0],
            breaks=min(thickness / rate / (_BETWEEN_BREAKS * scale), 0.02),
            lost=_LOST * scale / step,
        )
        self.bins = bin_hole(hole, BINS_PER_PERIOD * grain.bin * scale * rate)
        self.width = max(float(np.median(np.diff(self.bins[0].level))) - hole.spacing, 0) / rate

        # The hole must reach into the reference, but may start above it or run far below.
        earliest = min([reference.age[0] - 0.8 * duration, *(hole.dates.age - 1.5 * duration)])
        earliest = max(earliest, YOUNGEST + step / 2) if reference.is_dated else earliest
        latest = max(reference.age[-1] - min(0.3 * duration, reference.span / 2), earliest + step)
        start, stop = earliest, max([latest, *hole.dates.age]) + 1.6 * duration
        self.corridor: Indices | None = None
        if near is not None:
            margin = min(_MARGIN * scale, 0.5 * duration)
            # A break may lie a few blocks from where it was first put.
            ages = near.ages(edges[:-1])
            low = minimum_filter1d(ages.min(axis=0), 7) - margin
            high = maximum_filter1d(ages.max(axis=0), 7) + margin
            start, stop = max(start, low[0]), high[-1] + step * self.blocks.longest
            self.corridor = np.maximum((np.column_stack([low, high]) - start) / step, 0).astype(int)
        self.template = reference.template(start, stop, step, self.width)
        age = start + step * np.arange(self.template.value.size)
        below = hole.cover / rate if hole.cover is not None and reference.is_dated else None
        self.top = step * top_density(age, below, earliest, latest)

    @cached_property
    def nulls(self) -> list[Likeness]:
        return [fit_null(bins, self.hole.hiatuses) for bins in self.bins]

    def match(self, scores: Sequence[Score], roughness: float | None = None) -> Match:
        blocks = replace(self.blocks, roughness=roughness or self.blocks.roughness)
        return Match(self.template, blocks, scores, self.hole.dates, self.top, self.corridor)

    def first_scores(self, index: int) -> Iterator[Score]:
        """For either sign of one series, with nothing fitted to the reference."""
        reach = _REACH * self.reference.time_scale * self.rate
        bins, hiatuses = _standardised(self.bins[index], reach), self.hole.hiatuses
        null = fit_null(bins, hiatuses)
        for sign in (1, -1):
            likeness = expected_likeness(null, hiatuses, sign)
            yield Score(likeness, null.log_density, self.template, self.blocks, reach)

    def fitted_scores(self, draws: Draws) -> tuple[list[Score], float]:
        """And what the fitting costs in log evidence."""
        found, left, nulls = [], [], self.nulls
        for bins in self.bins:
            ages = draws.only(np.arange(min(8, len(draws.upper)))).ages(bins.level)
            shapes = self.reference.at(ages, self.width)
            is_known = np.asarray(self.reference.covers(ages).all(axis=0))
            found.append(each := fit_likeness(bins, self.hole.hiatuses, shapes, is_known))
            left.append(each.whitened(bins.value - each.offset - each.scale * shapes[0]))
        repeats = np.ones(len(found))
        for first, second in combinations(range(len(found)), 2):
            here, there = self.bins[first].level, self.bins[second].level
            other = np.interp(here, there, left[second], 0, 0)
            size = np.linalg.norm(left[first]) * np.linalg.norm(other) + 1e-12
            repeats[[first, second]] += abs(left[first] @ other) / size
        scores = [
            Score(replace(each, weight=1 / count), null.log_density, self.template, self.blocks)
            for each, null, count in zip(found, nulls, repeats.tolist(), strict=True)
        ]
        prices = [each.log_price + null.log_price for each, null in zip(found, nulls, strict=True)]
        return scores, float(np.sum(prices / repeats))


def _standardised(bins: DepthBins, reach: float) -> DepthBins:
    """With zero mean and unit variance within `reach` of each bin."""
    sums = np.cumsum(np.pad(bins.value ** np.arange(3)[:, None], ((0, 0), (1, 0))), axis=1)
    low, high = np.searchsorted(bins.level, [bins.level - reach, bins.level + reach])
    count, total, square = sums[:, high] - sums[:, low]
    spread = np.sqrt(np.maximum(square / count - (total / count) ** 2, 0.01))
    return replace(bins, value=(bins.value - total / count) / spread)
