"""The whitened spectrum of a core: that of the residual, and one more value for each line.

With r a core's residual, Σ its covariance, e(f) = exp(2πi·f·time) and I(f) = eᴴΣ⁻¹e,

    z(f) = e(f)ᵀΣ⁻¹r / √I(f),    P(f) = |z(f)|²,    E[P(f)] = R(f)·L(f).

R is the share of the noise at f that the fit has not absorbed (`remaining`), and L is the level:
1 wherever Σ is right. Whitening, and taking the lines out first, keep strong peaks from leaking.

What a line took out is one more value of P, with R = 1. If its cosine and sine coefficients b have
the covariance V, with the other lines' frequencies free, that is bᵀV⁻¹b/2, or about A²·I/4 for an
amplitude A. So the same values serve whether a line is a cycle, part of one, or noise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from glosa_core.common.arrays import Complexes, Floats, Indices, Mask
from glosa_core.common.phasors import phasors
from glosa_core.estimator.fourier import FourierPlan, Grid
from glosa_core.estimator.least_squares import JointFit
from glosa_core.estimator.noise.information import LineInformation
from glosa_core.estimator.preparation.band import Band

# Grid points a cell: a peak that falls between two loses about 5% of its power.
OVERSAMPLING = 4
# The grid reaches past the band by this share of its top, within these numbers of cells, so that
# a cycle at the band's edge has background on both sides.
_MARGIN, _FEWEST_CELLS, _MOST_CELLS = 0.6, 10, 40


def spectral_grid(band: Band, shortest_span: float) -> Grid:
    """The band and the margins around it."""
    margin = np.clip(
        _MARGIN * band.high, _FEWEST_CELLS / shortest_span, _MOST_CELLS / shortest_span
    )
    margin = min(margin, max(2 * (band.high - band.low), 2 * _MOST_CELLS * band.cell))
    step = min(band.cell / OVERSAMPLING, max((band.high - band.low) / 4, band.cell / 16))
    below = int(min(margin, band.low - step / 2) / step) if band.low > step else 0
    above = max(band.high + margin, 2 * _FEWEST_CELLS * band.cell) - band.low
    return Grid(band.low - below * step, step, below + int(above / step) + 2)


class Whitening:
    """What all spectra share under one set of noise models. Arrays are (core, grid)."""

    def __init__(
        self, responses: Sequence[LineInformation], plans: Sequence[FourierPlan], grid: Grid
    ) -> None:
        self.responses, self.plans, self.grid = responses, plans, grid
        self.spans: Floats = np.array([response.record.span for response in responses])

    @cached_property
    def information(self) -> Floats:
        return np.array([r.information(self.grid.frequencies) for r in self.responses])

    @cached_property
    def time_variance(self) -> Floats:
        """The variance of time, weighted by where along the core the information lies."""
        return np.array([r.time_variance(self.grid.frequencies) for r in self.responses])

    @cached_property
    def inverse_root(self) -> Floats:
        return (1 / np.sqrt(self.information)).astype(np.float32)

    @cached_property
    def floor(self) -> Floats:
        """(core, 1): the level over I that the stated measurement errors alone would give."""
        return np.array([[1 / np.sum(1 / r.record.known_variance)] for r in self.responses])

    def power(self, core: int, weighted: Floats) -> Floats:
        """Σ|z|² over the columns of `weighted`, each of which stands in for Σ⁻¹r."""
        scale = float(np.abs(weighted).max()) or 1.0  # Single precision has a narrow range.
        squares = np.abs(self.plans[core].sums(weighted / scale).T) ** 2
        power: Floats = squares.sum(axis=0) / self.information[core] * scale**2
        return power

    @cached_property
    def alignment(self) -> Complexes:
        """The factor that moves each core's spectrum from its own origin to the first core's."""
        return self.alignment_at(self.grid.frequencies)

    def alignment_at(self, frequencies: Floats) -> Complexes:
        origins = np.array([[response.record.origin] for response in self.responses])
        return phasors((origins - origins[0]) * frequencies)

    def correlation(self, products: Complexes) -> Complexes:
        """From the inner products of aligned spectra; zero for cores with no age in common."""
        norms = np.sqrt(np.maximum(products.real.diagonal(axis1=-2, axis2=-1), 1e-300))
        correlation: Complexes = products / norms[..., None] / norms[..., None, :]
        return correlation * self._overlapping

    @cached_property
    def _overlapping(self) -> Mask:
        ends = np.array([r.record.origin + r.record.time[[0, -1]] for r in self.responses])
        overlapping: Mask = (ends[:, :1] < ends[:, 1]) & (ends[:, 1:] > ends[:, 0])
        return overlapping


@dataclass(frozen=True)
class Ordinates:
    """The spectrum's values: those on the grid, then the lines'. Arrays are (core, ordinate)."""

    whitening: Whitening
    frequencies: Floats
    points: Indices
    """(ordinate,): the nearest grid point."""
    sums: Complexes
    """z, with every core's phases at the first core's origin."""
    power: Floats
    remaining: Floats
    spare: Floats
    """(core,): the residual's degrees of freedom."""

    @property
    def grid(self) -> Grid:
        return self.whitening.grid

    @property
    def lines(self) -> Indices:
        return np.arange(self.grid.size, self.points.size)

    @cached_property
    def quarter_information(self) -> Floats:
        """I/4: the power of a line of unit amplitude."""
        quarter: Floats = self.whitening.information[:, self.points] / 4
        return quarter

    def within(self, frequency: float, reach: float) -> tuple[Indices, Indices]:
        """The ordinates so near a frequency: those on the grid, and those of lines."""
        ends = self.grid.frequencies.searchsorted([frequency - reach, frequency + reach])
        lines = self.lines
        return np.arange(*ends), lines[np.abs(self.frequencies[lines] - frequency) <= reach]


def ordinates_of(fit: JointFit, whitening: Whitening, power: Floats) -> Ordinates:
    """`power` is the lines', shaped (core, line)."""
    grid = whitening.grid
    columns = [
        np.column_stack([core.weighted_residual, core.weighted_design @ _root(core.gram_inverse)])
        for core in fit.cores
    ]
    sums, absorbed = FourierPlan.sums_and_powers(whitening.plans, columns)
    sums = sums * whitening.inverse_root
    phases = np.exp(-1j * np.angle([core.amplitudes for core in fit.cores]))
    of_lines = np.sqrt(power) * phases * whitening.alignment_at(fit.frequencies)
    remaining = np.maximum(1 - absorbed / whitening.information, 1e-3)
    return Ordinates(
        whitening=whitening,
        frequencies=np.append(grid.frequencies, fit.frequencies),
        points=np.append(np.arange(grid.size), grid.nearest(fit.frequencies)),
        sums=np.hstack([sums * whitening.alignment, of_lines]),
        power=np.hstack([np.square(np.abs(sums), dtype=float), power]),
        remaining=np.hstack([remaining, np.ones(power.shape)]),
        spare=np.array([core.spare for core in fit.cores], dtype=float),
    )


def line_power(fit: JointFit) -> Floats:
    """(core, line). A line earns nothing that a move of its neighbours could explain."""
    full, count = fit.frequency_covariance, fit.frequencies.size
    if not count:
        return np.empty((len(fit.cores), 0))
    others_free = full - (full / full.diagonal()).T[:, :, None] * full[:, None]
    # For each core and line: its two coefficients, their response and their covariance.
    pairs = np.arange(-2 * count, 0).reshape(2, count).T
    rows, columns = pairs[:, :, None], pairs[:, None]
    cosine, sine = np.array([core.coefficients[pairs] for core in fit.cores]).T
    response = np.array([core.response[pairs] for core in fit.cores])
    covariance = np.array([core.gram_inverse[rows, columns] for core in fit.cores])
    (a, b), (_, c) = (covariance + response @ others_free @ response.swapaxes(2, 3)).T
    power = cosine**2 / a + (sine - b / a * cosine) ** 2 / np.maximum(c - b * b / a, 1e-16 * c)
    positive: Floats = np.maximum(power.T / 2, 1e-100)
    return positive


def _root(covariance: Floats) -> Floats:
    """R with RRᵀ equal to a covariance that rounding may have left slightly indefinite."""
    if not covariance.size:
        return covariance
    root: Floats
    root, failed = lapack.dpotrf(covariance, lower=1)
    if failed:
        scale = np.sqrt(np.abs(covariance.diagonal()))
        values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
        root = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return root
