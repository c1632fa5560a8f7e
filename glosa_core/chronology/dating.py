"""Tying age models to their dates, and measuring the hiatuses between them.

The search lets the time between two dates be off by a few percent. Here each member's log time
steps q are moved to meet its own noisy copy d of the dates, as in an ensemble Kalman filter:

    q ← q + C·Aᵀ·(A·C·Aᵀ + R)⁻¹·(d − ages),

where A = ∂ages/∂q, C is a smooth prior, and R holds the dates' variances. Each stretch between
hiatuses has a free age of its own, which its dates fix. No hiatus can be negative.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from glosa_core.chronology.ensemble import Ensemble, increasing
from glosa_core.chronology.inputs.holes import Dates, Hole
from glosa_core.chronology.inputs.odds import YOUNGEST, top_density
from glosa_core.common.arrays import Floats

# The size of the change to the log rate, and its reach in knots.
_GIVE, _REACH = 0.06, 4.0
_ROUNDS = 8
# Draws of the stretches' ages for each member, of which those in order are kept.
_TRIES = 200
# The width of the kernel about each member's top, against the spread of those tops.
_KERNEL = 0.3


def _variances(ensemble: Ensemble, dates: Dates) -> Floats:
    # An exact date is met to a thousandth of a step between knots.
    return np.asarray(dates.sigma**2 + (1e-3 * np.diff(ensemble.clock).mean()) ** 2)


def bent_to_dates(ensemble: Ensemble, dates: Dates, rng: np.random.Generator) -> Ensemble:
    """For a clock whose zero is free."""
    knots, steps = ensemble.knots, np.diff(ensemble.clock)
    variance = _variances(ensemble, dates)
    above = np.clip((dates.level[:, None] - knots[:-1]) / np.diff(knots), 0, 1)
    typical = ensemble.weight @ steps / ensemble.weight.sum()
    section = np.searchsorted(ensemble.hiatuses, dates.level)
    together = section == section[:, None]
    centring = np.eye(section.size) - together / variance / (together @ (1 / variance))[:, None]
    slope = centring @ (above * typical)
    spread = _GIVE**2 * np.sqrt(2 * np.pi) * _REACH * gaussian_filter1d(slope, _REACH, axis=1)
    spread += _GIVE**2 * slope
    gain = np.linalg.solve(slope @ spread.T + np.diag(variance), spread)
    wanted = dates.age + dates.sigma * rng.standard_normal((len(steps), section.size))
    change, moved = np.zeros(steps.shape), ensemble
    for _ in range(_ROUNDS):
        misfit = (wanted - moved.recorded(dates.level)) @ centring.T + change @ slope.T
        change += np.clip(misfit @ gain - change, -0.3, 0.3)
        moved = replace(ensemble, clock=_summed(ensemble.clock[:, :1], steps * np.exp(change)))
    return moved


def nudged_to_dates(
    ensemble: Ensemble, dates: Dates, rng: np.random.Generator, doubt: Floats | None = None
) -> Ensemble:
    """For ages that are nearly right. The error is then local, so what a date gains is given back
    on either side of it. `doubt` is an error at each date that reaches further."""
    knots = np.arange(ensemble.knots.size)
    place = np.interp(dates.level, ensemble.knots, knots)
    step = float(np.median(np.diff(ensemble.clock)))
    wide = 0.0 if doubt is None else float(doubt.mean())

    def covariance(others: Floats) -> Floats:
        apart = np.abs(place[:, None] - others) / _REACH
        near = (3 * _GIVE * step) ** 2 * np.exp(-apart)
        return np.asarray(near + wide**2 * np.exp(-apart / (1 + 3 * wide / step)))

    among = covariance(place) + np.diag(_variances(ensemble, dates))
    gain = np.linalg.solve(among, covariance(knots.astype(float)))
    wanted = dates.age + dates.sigma * rng.standard_normal((len(ensemble.clock), place.size))
    for _ in range(2):
        clock = ensemble.clock + (wanted - ensemble.ages(dates.level)) @ gain
        ensemble = replace(ensemble, clock=increasing(clock))
        # Between two knots a date is not met at once.
        if dates.sigma.min() > step / 10:
            break
    return ensemble


def _with_top(ensemble: Ensemble, hole: Hole, top: Floats) -> Ensemble:
    """Each member moved to this age at its top, by less and less down to its first date."""
    time, change = ensemble.clock - ensemble.clock[:, :1], top - ensemble.clock[:, 0]
    first = ensemble.time_between(ensemble.knots[0], [*hole.dates.level, ensemble.knots[0]][0])
    reach = np.maximum(first, 1.5 * np.abs(change)) + 1e-12
    share = np.maximum(1 - time / reach[:, None], 0)
    return replace(ensemble, clock=ensemble.clock + change[:, None] * share)


def in_the_past(ensemble: Ensemble, hole: Hole) -> Ensemble:
    return _with_top(ensemble, hole, np.maximum(ensemble.clock[:, 0], YOUNGEST))


def with_likely_tops(ensemble: Ensemble, hole: Hole, rng: np.random.Generator) -> Ensemble:
    """Weigh the members of one dated solution by the odds of their tops' ages.

    Those odds can be far narrower than the members' spread, so each member stands for a Gaussian
    kernel of tops about its own. It takes their mean odds, and moves to one of them.
    """
    top, recorded = ensemble.clock[:, 0], np.ptp(ensemble.clock, axis=1)
    width = _KERNEL * float(top.std()) + 1e-6 * float(recorded.mean())
    below = None if hole.cover is None else hole.cover * np.median(recorded) / np.ptp(hole.reach)
    oldest = max(float((hole.dates.age + 3 * hole.dates.sigma).min()), float(recorded.mean()))
    # Even steps across the kernels, and closer ones among the ages of a young top.
    grid = np.linspace(top.min() - 4 * width, top.max() + 4 * width, 200)
    young = YOUNGEST + np.geomspace(1e-3, 2 * oldest, 200)
    grid = np.union1d(grid, young[(young > grid[0]) & (young < grid[-1])])
    odds = top_density(grid, below, YOUNGEST, max(oldest, grid[-1], 1.0)) * np.gradient(grid)
    odds = odds * np.exp(-(((grid - top[:, None]) / width) ** 2) / 2) / (np.sqrt(2 * np.pi) * width)
    total = np.cumsum(odds * oldest + 1e-12, axis=1)
    chosen = (total < rng.random((top.size, 1)) * total[:, -1:]).sum(axis=1)
    # Where the odds are flat across a kernel, the member is as good as any top near it.
    is_flat = np.abs(odds @ grid / (odds.sum(axis=1) + 1e-300) - top) < 0.05 * width
    moved = np.maximum(np.where(is_flat, top, grid[chosen]), YOUNGEST)
    return replace(_with_top(ensemble, hole, moved), weight=ensemble.weight * total[:, -1])


def _summed(start: Floats, steps: Floats) -> Floats:
    return np.cumsum(np.hstack([start, steps]), axis=1)


def anchored(ensemble: Ensemble, dates: Dates, rng: np.random.Generator) -> Ensemble:
    """Give each dated stretch its age. A member's weight falls if they are seldom in order."""
    section = np.searchsorted(ensemble.hiatuses, dates.level)
    dated = np.unique(section)
    precision = (section == dated[:, None]) / _variances(ensemble, dates)
    total = precision.sum(axis=1)
    centre = (dates.age - ensemble.recorded(dates.level)) @ precision.T / total
    tries = centre + rng.standard_normal((_TRIES, *centre.shape)) / np.sqrt(total)
    in_order = (np.diff(tries) >= 0).all(axis=2)
    offsets = tries[in_order.argmax(axis=0), np.arange(len(centre))]
    offsets = np.maximum.accumulate(offsets, axis=1)
    gaps = np.zeros(ensemble.gaps.shape)
    for upper, lower, missing in zip(dated, dated[1:], np.diff(offsets).T, strict=False):
        shares = rng.dirichlet(np.ones(lower - upper), len(centre))
        gaps[:, upper:lower] = missing[:, None] * shares
    weight = ensemble.weight * (in_order.mean(axis=0) + 1e-3 / _TRIES)
    return replace(ensemble, clock=ensemble.clock + offsets[:, :1], gaps=gaps, weight=weight)
