"""Weighted age models of one hole, and the rival solutions among them."""

from dataclasses import dataclass

import numpy as np
import scipy  # Loads its slower parts only when they are used.
from scipy.ndimage import gaussian_filter1d

from glosa_core.common.arrays import Floats, Indices, Mask

# In log duration. Solutions closer than this differ by a cycle or two, not in what the cycles are.
_RESOLUTION = 0.035
# Two peaks are two solutions if the density between them falls to this share of the lower one.
_VALLEY = 0.6


@dataclass(frozen=True)
class Ensemble:
    """Each array but `knots` and `hiatuses` has a row for each member."""

    knots: Floats
    clock: Floats
    """The age at each knot, as if no time were missing."""
    weight: Floats
    hiatuses: Floats
    """Where time may be missing: at those that were stated, and after a match at any knot."""
    gaps: Floats
    """The time that is missing at each hiatus."""
    detuning: Floats

    def _curves(self) -> "scipy.interpolate.PchipInterpolator":
        return scipy.interpolate.PchipInterpolator(self.knots, self.clock, axis=1)

    def recorded(self, level: Floats) -> Floats:
        return np.asarray(self._curves()(level))

    def ages(self, level: Floats) -> Floats:
        missing = np.cumsum(np.pad(self.gaps, ((0, 0), (1, 0))), axis=1)
        return np.asarray(self.recorded(level) + missing[:, np.searchsorted(self.hiatuses, level)])

    def rates(self, level: Floats) -> Floats:
        """Between the intervals' middles, as the slope at a knot can come close to 0."""
        middles = (self.knots[1:] + self.knots[:-1]) / 2
        log_rate = np.log(np.diff(self.knots) / np.diff(self.clock))
        inside = np.clip(level, middles[0], middles[-1])
        return np.asarray(
            np.exp(scipy.interpolate.PchipInterpolator(middles, log_rate, axis=1)(inside))
        )

    def time_between(self, top: float, bottom: float) -> Floats:
        """Hiatuses aside."""
        return np.diff(self.recorded(np.array([top, bottom])))[:, 0]


def increasing(clock: Floats) -> Floats:
    """Each row with no step under a twentieth of the mean there."""
    steps = np.diff(clock)
    least = np.maximum(steps.mean(axis=0) / 20, np.abs(steps).mean() / 1e6)
    return np.cumsum(np.hstack([clock[:, :1], np.maximum(steps, least)]), axis=1)


def quantiles(values: Floats, weight: Floats, shares: tuple[float, ...]) -> Floats:
    """Of each column, a row for each share."""
    kept = weight > 0
    return np.asarray(
        np.quantile(values[kept], shares, axis=0, weights=weight[kept], method="inverted_cdf")
    )


def solutions(duration: Floats, weight: Floats) -> list[Mask]:
    """The members under each peak of the durations' density, the heaviest first."""
    cell = ((np.log(duration) - np.log(duration.min())) / (_RESOLUTION / 4)).astype(int)
    density = gaussian_filter1d(np.bincount(cell, weight), 4.0, mode="constant")
    cuts, peak, valley = [], 0, 0
    for here in range(1, density.size):
        if density[valley] < _VALLEY * min(density[peak], density[here]):
            cuts.append(valley)
            peak = valley = here
        elif density[here] > density[peak]:
            peak = valley = here
        elif density[here] < density[valley]:
            valley = here
    label = np.searchsorted(cuts, cell)
    totals = np.bincount(label, weight)
    return [label == each for each in np.argsort(-totals, kind="stable") if totals[each] > 0]


def equally_likely(order: Floats, weight: Floats, count: int, rng: np.random.Generator) -> Indices:
    """Members at even steps of probability along `order`, shuffled."""
    ranked = np.argsort(order, kind="stable")
    total = np.cumsum(weight[ranked])
    steps = (np.arange(count) + 0.5) / count * total[-1]
    return np.asarray(rng.permutation(ranked[np.searchsorted(total, steps)]))
