"""Age against depth, with a slowness (kyr/cm) that is linear between knots.

The slowness is positive at every knot, so the age is monotone and has a continuous slope.
"""

from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats, Indices


def locate(knots: Floats, level: Floats) -> tuple[Indices, Floats, Floats]:
    """Each level's interval, and the weights of its two knots' slowness in the time within it."""
    interval = np.clip(np.searchsorted(knots, level, "right") - 1, 0, knots.size - 2)
    run = level - knots[interval]
    lower = run**2 / (2 * np.diff(knots)[interval])
    return interval, run - lower, lower


def elapsed(knots: Floats, slowness: Floats, level: Floats) -> Floats:
    """The time from the first knot to each level. `slowness` may have a row for each path."""
    steps = np.diff(knots) * (slowness[..., :-1] + slowness[..., 1:]) / 2
    start = np.cumsum(steps, axis=-1) - steps
    at, upper, lower = locate(knots, level)
    return np.asarray(start[..., at] + upper * slowness[..., at] + lower * slowness[..., at + 1])


@dataclass(frozen=True)
class Path:
    knots: Floats
    slowness: Floats
    detuning: float = 0.0
    """The precession constant that goes with it, in sigmas from the expected one."""

    def elapsed(self, level: Floats) -> Floats:
        return elapsed(self.knots, self.slowness, level)

    def between(self, top: float, bottom: float) -> float:
        return float(np.diff(self.elapsed(np.array([top, bottom])))[0])


def extended(at: Floats, known: Floats, values: Floats) -> Floats:
    """Interpolated, and carried on beyond the ends at the mean slope."""
    beyond = at - np.clip(at, known[0], known[-1])
    return np.asarray(np.interp(at, known, values) + beyond * np.ptp(values) / np.ptp(known))
