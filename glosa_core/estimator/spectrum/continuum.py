"""The smooth part of a spectrum.

With u = log f, the continuum is a bending power law over a white floor, times a cubic spline
that stays near 1:

    S(u) = (A·exp(−a·(u − u₀))·(1 + exp(k·(u − u₀)))^(−b/k) + W)·exp(Σ cⱼ·Bⱼ(u)).

The slope steepens from a to a + b around u₀, the more abruptly the larger k. Red noise has a = 0
and b = k = 2, and a is always above −1. A bin of n independent values with the mean power y is
expected to hold μ = S + floor, and the fit minimises Whittle's cost plus the priors' −log density,

    C = Σ n·(y/μ + log μ) + Σ over groups of parameters of (Q₀/2)·log(1 + χ²/Q₀),

by damped Newton steps, whose Hessian is midway between the expected and the observed information.
χ² measures a group's distance from plain red noise, under a Gaussian prior.

Many such problems are solved at once: arrays have a row a problem.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from glosa_core.common.arrays import Floats, Indices
from glosa_core.estimator.preparation.trends import cubic_splines
from glosa_core.estimator.settings import (
    CONTINUUM_DEVIATIONS,
    CONTINUUM_TAILS,
    KNOT_SPACING,
    SPLINE_ROUGH,
    SPLINE_SMOOTH,
)

_SHAPE_TERMS = 6
_DEVIATIONS, _TAILS = np.array(CONTINUUM_DEVIATIONS), np.array(CONTINUUM_TAILS)
_GROUP_OF_TERM = np.array([0, 1, 0, 1, 1, 0])
# A warm start needs two or three steps. They stop at a gain in log likelihood of the tolerance,
# plus, for each step so far, that share of how far a start lags behind its best rival.
_MOST_ITERATIONS, _TOLERANCE, _LAG_SHARE = 40, 0.03, 0.05
# No parameter moves further in one step, since the cost is far from quadratic beyond.
_LONGEST_STEP = 2.0
# In log frequency: the continuum is a straight line over so short a step.
CURVE_STEP = 0.025


@dataclass(frozen=True)
class Continuum:
    """The family of curves over a range of log frequency, and its prior."""

    lowest: float
    highest: float

    @cached_property
    def knots(self) -> Floats:
        count = int((self.highest - self.lowest) / KNOT_SPACING) + 4
        return self.lowest + KNOT_SPACING * (np.arange(count, dtype=float) - 1)

    @cached_property
    def size(self) -> int:
        return _SHAPE_TERMS + self.knots.size

    @cached_property
    def prior_mean(self) -> Floats:
        shape = [0, 0, (self.lowest + self.highest) / 2, np.log(2), 0, 0]
        return np.append(shape, np.zeros(self.knots.size))

    @cached_property
    def precision(self) -> Floats:
        distance = self.knots[:, None] - self.knots
        spline = SPLINE_ROUGH**2 * np.eye(self.knots.size) + SPLINE_SMOOTH**2 * np.exp(
            -(distance**2) / 2
        )
        precision: Floats = block_diag(np.diag(_DEVIATIONS**-2), np.linalg.inv(spline))
        return precision

    @cached_property
    def groups(self) -> Floats:
        """A row a parameter, with a 1 in the column of its group."""
        groups = np.append(_GROUP_OF_TERM, np.full(self.knots.size, 2))
        return np.eye(_TAILS.size).take(groups, axis=0)

    def prior(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """The −log density, its gradient, and the factor by which the tails relax `precision`."""
        offset = parameters - self.prior_mean
        gradient = offset.dot(self.precision)
        excess = (gradient * offset).dot(self._groups_over_tails)
        relaxed = np.reciprocal(excess + 1).dot(self.groups.T)
        return np.log1p(excess).dot(_TAILS / 2), gradient * relaxed, relaxed

    @cached_property
    def _groups_over_tails(self) -> Floats:
        scaled: Floats = self.groups / _TAILS
        return scaled

    def basis(self, u: Floats) -> Floats:
        """A row a spline."""
        splines = cubic_splines((u - self.lowest) / KNOT_SPACING, self.knots.size)
        return np.ascontiguousarray(splines.T)

    @cached_property
    def curve(self) -> tuple[Floats, Floats]:
        """Even steps of log frequency, and the basis there."""
        count = int((self.highest - self.lowest) / CURVE_STEP) + 3
        u = self.lowest + CURVE_STEP * np.arange(count, dtype=float)
        return u, self.basis(u)

    def log_density(self, parameters: Floats, u: Floats, basis: Floats) -> Floats:
        red = _bending_power_law(parameters, u)
        spline = parameters[:, _SHAPE_TERMS:].dot(basis)
        log_density: Floats = np.log(red + np.exp(parameters[:, 5:6]) + 1e-300) + spline
        return log_density


def _bending_power_law(parameters: Floats, u: Floats, gradients: Floats | None = None) -> Floats:
    """`gradients` is given the derivatives of its logarithm by the four parameters after log A."""
    log_height, slope, bend = parameters.T[:3]
    slope_gradient, _, change, abruptness = np.exp(parameters.T[1:5])
    # The curve never rises faster than f, since a steeper rise and fall is a peak.
    slope_gradient = np.minimum(slope_gradient, 1)
    slope = np.maximum(slope, 0) + (slope_gradient - 1)
    # Each is spread over the bins here, as numpy is slow to pair a column with a matrix.
    by_row = np.array([log_height, slope, bend, slope_gradient, change, abruptness])
    log_height, slope, bend, slope_gradient, change, abruptness = by_row[..., None].repeat(
        u.size, 2
    )
    before = bend - u
    fall = change * before
    exponent = fall * -abruptness
    turn = np.exp(np.minimum(exponent, 40))
    whole = turn + 1
    drop = np.maximum(np.log(whole), exponent) / abruptness
    if gradients is not None:
        turned = turn / whole
        np.multiply(before, slope_gradient, out=gradients[0])
        np.add(slope, change * turned, out=gradients[1])
        np.add(np.multiply(fall, turned, out=gradients[2]), drop, out=gradients[3])
    law: Floats = np.exp(np.minimum(log_height + slope * before - drop, 300))
    return law


@dataclass(frozen=True)
class WhittleProblems:
    continuum: Continuum
    u: Floats
    """(bin,): the log frequencies."""
    basis: Floats
    """(spline, bin)."""
    counts: Floats
    """(problem, bin), as is `power`."""
    power: Floats
    floor: Floats
    """(problem, 1)."""

    def take(self, rows: Indices) -> "WhittleProblems":
        by_row = self.counts[rows], self.power[rows], self.floor[rows]
        return WhittleProblems(self.continuum, self.u, self.basis, *by_row)

    def expected(self, parameters: Floats) -> tuple[Floats, Floats]:
        """μ, and the derivatives of log μ, shaped (problem, parameter, bin)."""
        jacobian = np.empty((parameters.shape[1], *self.counts.shape))
        scale = np.exp(parameters[:, _SHAPE_TERMS:].dot(self.basis))
        red = scale * _bending_power_law(parameters, self.u, jacobian[1:5])
        white = scale * np.exp(parameters[:, 5:6])
        smooth = red + white
        mean = smooth + self.floor
        jacobian[1:5] *= np.divide(red, mean, out=jacobian[0])
        np.divide(white, mean, out=jacobian[5])
        np.multiply(smooth / mean, self.basis[:, None], out=jacobian[_SHAPE_TERMS:])
        return mean, jacobian.swapaxes(0, 1)

    def slope(self, parameters: Floats) -> tuple[Floats, Floats, Floats]:
        """The cost, its gradient with the sign changed, and about its Hessian."""
        mean, jacobian = self.expected(parameters)
        prior, prior_gradient, relaxed = self.continuum.prior(parameters)
        ratios = self.power / mean
        observed = self.counts * ratios
        descent = np.vecdot(jacobian, (observed - self.counts)[:, None]) - prior_gradient
        hessian = (jacobian * (observed + self.counts)[:, None] / 2) @ jacobian.swapaxes(1, 2)
        hessian += relaxed[..., None] * self.continuum.precision
        return np.vecdot(ratios + np.log(mean), self.counts) + prior, descent, hessian

    def solve(self, start: Floats, rivals: int = 1) -> Floats:
        """The best parameters near `start`, shaped (problem, parameter).

        `start` may have `rivals` rows for each problem, one block after another.
        """
        count, point = len(self.counts), start.copy()
        problems = self.take(np.arange(len(start)) % count)
        cost, descent, hessian = problems.slope(point)
        damping, rows = np.full(cost.size, 0.1), np.arange(cost.size)
        for iteration in range(_MOST_ITERATIONS):
            system = hessian[rows] + damping[rows, None, None] * np.identity(point.shape[1])
            step = np.linalg.solve(system, descent[rows, :, None])[..., 0]
            gain = np.vecdot(step, descent[rows]) / 2
            lag = cost - np.tile(cost.reshape(rivals, count).min(axis=0), rivals)
            going = gain > _TOLERANCE + _LAG_SHARE * iteration * lag[rows]
            if not going.any():
                break
            rows, step, gain = rows[going], step[going], gain[going]
            share = np.minimum(_LONGEST_STEP / np.abs(step).max(axis=1), 1)
            trial = point[rows] + share[:, None] * step
            there = problems.take(rows).slope(trial)
            # Less damping where a step gained most of what its quadratic promised.
            kept = (cost[rows] - there[0]) / (gain * share * (2 - share))
            eased = np.maximum(damping[rows] / 3, 0.02)
            damping[rows] = np.where(kept > 0.4, eased, 4 * damping[rows] + 0.5)
            better = kept > 0
            for known, found in zip((point, cost, descent, hessian), (trial, *there), strict=True):
                known[rows[better]] = found[better]
        best: Floats = point[cost.reshape(rivals, count).argmin(axis=0) * count + np.arange(count)]
        return best

    def starts(self) -> list[Floats]:
        """Red noise that bends early, midway and late, each scaled to the data."""
        family, found = self.continuum, []
        density = np.log(np.maximum(self.power, 1e-300))
        weights = np.sqrt(self.counts) + 1e-30
        upper = weights * np.exp(3 * (self.u - self.u.max()))
        for place in (0.2, 0.5, 0.8):
            start = np.tile(family.prior_mean, (len(weights), 1))
            start[:, 2] = family.lowest + place * (family.highest - family.lowest)
            start[:, 5] = -np.inf
            shape = family.log_density(start, self.u, self.basis)
            start[:, 0] = ((density - shape) * weights).sum(axis=1) / weights.sum(axis=1)
            start[:, 5] = (density * upper).sum(axis=1) / upper.sum(axis=1) - 0.7
            found.append(start)
        return found
