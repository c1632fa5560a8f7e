"""How well a block fits the template, at every span and place at once."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from glosa_core.chronology.alignment.blocks import Blocks
from glosa_core.chronology.alignment.likeness import FREEDOM, Likeness
from glosa_core.chronology.inputs.reference import Template
from glosa_core.common.arrays import Floats, Mask

# The chance that a block is disturbed, and follows the null.
_DISTURBED = 0.003
# In blocks: how far back the noise's memory is followed, as if the rate had been the same.
_MOST_BACK = 2
_POWER = (FREEDOM + 1) / 2
_F = np.float32


class Score:
    """The likelihood ratio of one series, for a block at each span and place.

    With a `reach` in cm, the template is first given zero mean and unit variance over the ages
    that the hole would have within that reach of the block, as the series must have been.
    """

    def __init__(
        self,
        likeness: Likeness,
        log_null: Floats,
        template: Template,
        blocks: Blocks,
        reach: float | None = None,
    ) -> None:
        self.likeness, self.blocks, self.reach = likeness, blocks, reach
        level, edges = likeness.bins.level, blocks.edges
        self.lags = lags = likeness.filter.shape[1] - 1
        block = np.clip(np.searchsorted(edges, level) - 1, 0, edges.size - 2)
        self.starts = np.searchsorted(block, np.arange(edges.size)).tolist()
        self.level = np.pad(level, (lags, 0), "edge")
        self.slopes = blocks.steps * blocks.factors

        within = np.arange(level.size) - np.array(self.starts)[block]
        self.weights = np.zeros((level.size, within.max() + lags + 1), _F)
        columns = within[:, None] + np.arange(lags + 1)
        scaled = likeness.scale * likeness.filter / np.sqrt(FREEDOM)
        np.put_along_axis(self.weights, columns, scaled, axis=1)
        self.white = (likeness.innovations / np.sqrt(FREEDOM)).astype(_F)[:, None, None]
        self.gain = np.log(likeness.filter[:, -1]) - log_null
        self.neutral = np.exp(np.minimum(self.gain / _POWER, 60)).astype(_F)[:, None, None]

        self.back, size = _MOST_BACK * blocks.longest, template.value.size

        def windows(track: Floats | Mask) -> Floats:
            padded = np.pad(track, (self.back, blocks.longest + size), "edge")
            return np.asarray(sliding_window_view(padded, size))

        self.shape = windows(template.value.astype(_F))
        self.is_unknown = windows(~template.is_known)
        self.unknown_before = np.append(0, np.cumsum(~template.is_known))
        self.spread: tuple[Floats, Floats] | None = None
        if reach is None:
            # The fitted noise holds the reference's usual error, so only its excess is added.
            excess = template.variance - np.median(template.variance)
            ratio = 1 + np.maximum(excess, 0) * np.median(scaled[:, -1] ** 2) * FREEDOM
            if ratio.max() > 1.2:
                factors = (1 / ratio).astype(_F), (ratio ** (0.5 / _POWER)).astype(_F)
                self.spread = windows(factors[0]), windows(factors[1])
        else:
            powers = template.is_known * template.value ** np.arange(3)[:, None]
            self.margin = int(reach * blocks.steps) + 2
            self.sums = np.cumsum(np.pad(powers, ((0, 0), (self.margin, self.margin))), axis=1)

    def _standard(self, block: int, first: int, width: int) -> tuple[Floats, Floats]:
        assert self.reach is not None
        edge, level = self.blocks.edges[block], self.likeness.bins.level
        ends = np.clip(level[[0, -1]] - edge, -self.reach, self.reach) * self.blocks.steps
        low, high = (ends.astype(int) + first + self.margin).tolist()
        count, total, square = self.sums[:, high : high + width] - self.sums[:, low : low + width]
        mean = total / np.maximum(count, 1)
        variance = square / np.maximum(count, 1) - mean**2
        return mean.astype(_F), (np.maximum(variance, 1e-4) ** -0.5).astype(_F)

    def __call__(self, block: int, first: int, width: int) -> Floats | None:
        start, stop = self.starts[block : block + 2]
        last = min(first + width + self.blocks.longest, self.unknown_before.size - 1)
        unknown = self.unknown_before[last] - self.unknown_before[first]
        if start == stop or unknown == last - first:
            return None
        below = self.level[start : stop + self.lags, None] - self.blocks.edges[block]
        rows = np.maximum(below * self.slopes + (self.back + 0.5), 0).astype(np.intp) + first
        weights = self.weights[start:stop, : len(rows)]
        shape = self.shape[rows, :width]
        if self.reach is not None:
            mean, size = self._standard(block, first, width)
            shape -= mean
            shape *= size
        error = (weights @ shape.reshape(len(rows), -1)).reshape(stop - start, -1, width)
        error -= self.white[start:stop]
        error *= error
        own = rows[self.lags :]
        if self.spread:
            error *= self.spread[0][own, :width]
        error += 1
        if self.spread:
            error *= self.spread[1][own, :width]
        if unknown:
            np.copyto(error, self.neutral[start:stop], where=self.is_unknown[own, :width])
        ratio = np.log(error.prod(axis=0)) if stop - start < 9 else np.log(error).sum(axis=0)
        ratio *= -_POWER * self.likeness.weight
        ratio += float(self.gain[start:stop].sum() * self.likeness.weight + np.log1p(-_DISTURBED))
        np.exp(np.clip(ratio, -25, 25, out=ratio), out=ratio)
        ratio += _DISTURBED
        return np.asarray(ratio)
