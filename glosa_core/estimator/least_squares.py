"""The gridless joint fit: shared frequencies, with each core's own amplitudes and phases.

The linear coefficients are projected out, and Newton's method moves the frequencies with
analytic first and second derivatives.

For each core, with values y, covariance Σ and the design X(f) = [trend, cos 2πft, sin 2πft],

    χ²(f) = Σ over cores of  min over b of  (y − Xb)ᵀΣ⁻¹(y − Xb) + ridge·‖b's lines‖².

This is the paper's gridless search, with weights, solved by variable projection.
With the tangent T = ∂(Xb)/∂f and G = XᵀΣ⁻¹X + ridge (`gram`),
the Fisher information on the frequencies, whose inverse is their Cramér-Rao bound, is

    J = Σ over cores of  Tᵀ(Σ⁻¹ − Σ⁻¹X·G⁻¹·XᵀΣ⁻¹)T.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from glosa_core.common.arrays import Complexes, Floats
from glosa_core.estimator.noise.covariance import Covariance
from glosa_core.estimator.preparation.record import Record

# Newton's method needs a handful; a fit that uses them all is reported as not converged.
_MOST_ITERATIONS = 60
_LONGEST_STEP = 0.25  # resolution cells: a longer step can jump to a side lobe
# As shares of the information: a curvature that is too flat to trust, and the least in its place.
_FLAT, _LEAST_TURNED = 0.02, 0.15
# A line's coefficient in a unit-variance core has this prior deviation: wide enough to bias
# nothing that the data determine.
PRIOR_DEVIATION = 3.0


@dataclass(frozen=True)
class Limits:
    """Where the frequencies may go, and how large an amplitude is believable."""

    low: float
    high: float
    cell: float
    gap: float
    """The least distance between two lines."""
    ridge: float
    """The precision of a wide prior on each coefficient, for cores too short to fix it."""


class Derivatives(NamedTuple):
    """Of one core's fit, by the frequencies."""

    descent: Floats
    """Half the cost's gradient, with the sign changed."""
    information: Floats
    curvature: Floats
    """Half the cost's exact Hessian: the information plus terms in the residual."""
    response: Floats
    """How far the coefficients fall as each frequency rises, were there no residual."""
    full_response: Floats
    """The same, with the residual allowed for."""
    solved_tangent: Floats
    """Σ⁻¹T."""


class CoreFit:
    """One core's generalised least-squares fit at given frequencies.

    The design's columns are the trend, the cosines and the sines. "Weighted" means times Σ⁻¹.
    """

    def __init__(
        self, record: Record, noise: Covariance, value: Floats, frequencies: Floats, ridge: float
    ) -> None:
        self.record, self.noise = record, noise
        self.waves = record.waves(frequencies)
        terms, count = record.trend.shape[1], frequencies.size
        self.cosines, self.sines = slice(terms, terms + count), slice(terms + count, None)

        # Columns are contiguous throughout: LAPACK wants them so, and numpy's loops are then long.
        size, waves = terms + 2 * count, self.waves.T
        columns = np.empty((size + 1, value.size))
        np.concatenate([record.trend.T, waves.real, waves.imag, value[None]], out=columns)
        weighted = noise.solve(columns.T)
        self.design, self.weighted_design = columns[:-1].T, weighted[:, :-1]
        products = columns.dot(self.weighted_design)
        diagonal = products.ravel()[: size * size : size + 1]
        floor = 1e-13 * max(diagonal.tolist(), default=0)
        prior = np.array([floor] * terms + [floor + ridge] * (2 * count))
        diagonal += prior
        self.gram = products[:-1]
        *self._factor, solved, is_singular = lapack.dgesv(self.gram, products[-1])
        if is_singular:
            raise np.linalg.LinAlgError("singular matrix")
        self.coefficients: Floats = solved

        self.residual: Floats = value - self.design.dot(self.coefficients)
        self.weighted_residual = weighted[:, -1] - self.weighted_design.dot(self.coefficients)
        penalty = self.coefficients.dot(prior * self.coefficients)
        self.cost = float(self.residual.dot(self.weighted_residual) + penalty)

    @property
    def spare(self) -> int:
        """The residual's degrees of freedom."""
        return self.residual.size - self.coefficients.size

    @cached_property
    def gram_inverse(self) -> Floats:
        return self._over_gram(np.identity(len(self.gram)))

    @cached_property
    def amplitudes(self) -> Complexes:
        """Each line is Re(amplitude·exp(2πi·f·time))."""
        amplitudes: Complexes = self.coefficients[self.cosines] - 1j * self.coefficients[self.sines]
        return amplitudes

    @property
    def quadratures(self) -> Floats:
        """Each line's derivative by its phase."""
        return -(self.waves * self.amplitudes).imag

    @cached_property
    def derivatives(self) -> Derivatives:
        """With B = XᵀΣ⁻¹T and M = B − (∂X/∂f)ᵀΣ⁻¹r, J = TᵀΣ⁻¹T − BᵀG⁻¹B.

        The curvature has M in place of B, less each line's rᵀΣ⁻¹·∂T/∂f on its diagonal.
        """
        angular, waves, amplitudes = self.record.angular_times, self.waves.T, self.amplitudes
        count, stride = amplitudes.size, len(self.gram) + 1
        tangent = (waves * -amplitudes[:, None]).imag * angular[0]
        solved = self.noise.solve(tangent.T)
        # Σ Σ⁻¹r·(2π·time)ⁿ·wave for each line: a row for n = 1, and one for n = 2.
        moments = (angular * self.weighted_residual).dot(self.waves)
        first, second = moments * amplitudes
        coupling = tangent.dot(self.weighted_design)
        mixed = coupling.copy()
        mixed.ravel()[self.cosines.start :: stride] += moments[0].imag
        mixed.ravel()[self.sines.start :: stride] -= moments[0].real
        response, full_response = self._over_gram(coupling.T), self._over_gram(mixed.T)
        whole = tangent.dot(solved)
        curvature = whole - mixed.dot(full_response)
        curvature.ravel()[:: count + 1] += second.real
        information = whole - coupling.dot(response)
        return Derivatives(-first.imag, information, curvature, response, full_response, solved)

    @property
    def information(self) -> Floats:
        return self.derivatives.information

    @property
    def response(self) -> Floats:
        return self.derivatives.response

    @cached_property
    def response_shift(self) -> Floats:
        return self.response - self.derivatives.full_response

    @cached_property
    def weighted_tangent(self) -> Floats:
        """The weighted part of the tangent that the coefficients cannot absorb."""
        absorbed = self.response.T.dot(self.weighted_design.T).T
        weighted: Floats = self.derivatives.solved_tangent - absorbed
        return weighted

    def _over_gram(self, right: Floats) -> Floats:
        solved: Floats = lapack.dgetrs(*self._factor, right)[0] if right.size else right
        return solved


@dataclass(frozen=True)
class JointFit:
    frequencies: Floats
    """Ascending."""
    cores: tuple[CoreFit, ...]
    converged: bool = False
    held: tuple[int, ...] = ()
    """The lines whose frequencies were given rather than fitted."""

    @cached_property
    def cost(self) -> float:
        return sum(core.cost for core in self.cores)

    @cached_property
    def information(self) -> Floats:
        total = reduce(np.add, [core.information for core in self.cores])
        # Kept invertible for a line of no amplitude.
        longest = max(core.record.span for core in self.cores)
        floor = 1e-12 * np.abs(total.diagonal()) + 1e-30 * longest**2
        floor -= 2 * np.minimum(total.diagonal(), 0)  # Rounding can leave it below zero.
        if self.held:
            floor[list(self.held)] *= 1e20
        information = (total + total.T) / 2
        information.flat[:: floor.size + 1] += floor
        if floor.size and lapack.dpotrf(information)[1]:
            # In a noise-free core, rounding can also outweigh what a mix of lines has left.
            scale = np.sqrt(np.outer(information.diagonal(), information.diagonal()))
            values, vectors = np.linalg.eigh(information / scale)
            information = scale * (vectors * np.maximum(np.abs(values), 1e-12) @ vectors.T)
        return information

    @cached_property
    def frequency_covariance(self) -> Floats:
        """The Cramér-Rao bound under the noise models."""
        return _solve(self.information, np.eye(self.frequencies.size))

    @cached_property
    def curvature(self) -> Floats:
        return reduce(np.add, [core.derivatives.curvature for core in self.cores])


@dataclass(frozen=True)
class Fitter:
    """Fits lines to these values, under these noise models."""

    records: Sequence[Record]
    noises: Sequence[Covariance]
    values: Sequence[Floats]
    limits: Limits

    def at(self, frequencies: Floats) -> JointFit:
        parts = zip(self.records, self.noises, self.values, strict=True)
        return JointFit(
            frequencies, tuple(CoreFit(*part, frequencies, self.limits.ridge) for part in parts)
        )

    def refine(self, start: Floats, tolerance: float = 1e-6, share: float = 1e-13) -> JointFit:
        """Descend from `start` until a step would gain less than `tolerance` plus a share of χ²."""
        return self.descend(self.at(_spread(np.sort(start), self.limits)), tolerance, share)

    def descend(self, fit: JointFit, tolerance: float = 1e-6, share: float = 1e-13) -> JointFit:
        for _ in range(_MOST_ITERATIONS if fit.frequencies.size else 0):
            descent = reduce(np.add, [core.derivatives.descent for core in fit.cores])
            step = _feasible_step(_convex_curvature(fit), descent, fit.frequencies, self.limits)
            gain = float(step @ descent)
            if gain < tolerance + share * fit.cost:
                break
            step *= min(1, _LONGEST_STEP * self.limits.cell / np.abs(step).max())
            for shrink in (1, 0.3, 0.05, 0.005):
                trial = self.at(fit.frequencies + shrink * step)
                if trial.cost < fit.cost:
                    break
            else:
                # No step helps: either rounding error rules the cost, or the search is stuck.
                return replace(fit, converged=gain < 0.1 + 1e-6 * fit.cost)
            fit = trial
        else:
            return replace(fit, converged=not fit.frequencies.size)
        return replace(fit, converged=True)


def _convex_curvature(fit: JointFit) -> Floats:
    """The curvature, turned upwards in each direction where it is far below the information."""
    if not lapack.dpotrf(fit.curvature - _FLAT * fit.information)[1]:
        return fit.curvature
    ratios, directions, failed = lapack.dsygv(fit.curvature, fit.information)
    if failed:
        return fit.information
    ratios = np.where(ratios > _FLAT, ratios, np.maximum(-ratios, _LEAST_TURNED))
    weighted = fit.information @ directions
    convex: Floats = (weighted * ratios) @ weighted.T
    return convex


def _spread(frequencies: Floats, limits: Limits) -> Floats:
    """Move sorted frequencies inside the limits and apart."""
    offsets = limits.gap * np.arange(frequencies.size)
    top = limits.high - offsets.max(initial=0)
    spread: Floats = (
        np.maximum.accumulate(np.clip(frequencies - offsets, limits.low, top)) + offsets
    )
    return spread


def _solve(matrix: Floats, right: Floats) -> Floats:
    """As `numpy.linalg.solve`, whose checks cost more than so small a system does."""
    if not right.size:
        return right
    solved: Floats
    *_, solved, is_singular = lapack.dgesv(matrix, right)
    if is_singular:
        raise np.linalg.LinAlgError("singular matrix")
    return solved


def _slack(frequencies: Floats, limits: Limits) -> Floats:
    """How far each gap, and the distance to either edge, is from its limit."""
    walls = np.concatenate([[limits.low - limits.gap], frequencies, [limits.high + limits.gap]])
    slack: Floats = walls[1:] - walls[:-1] - limits.gap
    return slack


def _feasible_step(hessian: Floats, descent: Floats, frequencies: Floats, limits: Limits) -> Floats:
    """Newton's step, holding each gap or edge that it would cross at its limit."""
    count = frequencies.size
    step = _solve(hessian, descent)
    if _slack(frequencies + step, limits).min() >= 0:
        return step
    slack, scale = _slack(frequencies, limits), 1 / np.sqrt(hessian.diagonal())
    opening = np.eye(count + 1, count) - np.eye(count + 1, count, -1)
    held: list[int] = []
    while len(held) < count:
        overshoot = slack + opening @ step
        overshoot[held] = 0
        if overshoot.min() >= -1e-9 * limits.cell:
            break
        held.append(int(overshoot.argmin()))
        rows = opening[held] * scale
        norms = np.abs(rows).max(axis=1)
        rows /= norms[:, None]
        system = np.block(
            [[hessian * np.outer(scale, scale), rows.T], [rows, np.zeros((len(held), len(held)))]]
        )
        target = np.concatenate([descent * scale, -slack[held] / norms])
        step = scale * np.linalg.solve(system, target)[:count]
    return step
