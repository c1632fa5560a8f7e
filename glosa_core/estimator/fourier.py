"""Fourier sums of unevenly spaced samples on an even frequency grid.

S(f) = Σⱼ wⱼ·exp(2πi·f·tⱼ) is a non-uniform FFT of type 1. `fourier_sums` hands one such sum to
the FINUFFT library.

A search makes thousands of rough sums over the same times, which `FourierPlan` does by gridding.
Each sample is spread over W of L even
steps by the Kaiser-Bessel kernel I₀(β·√(1 − (2x/W)²)), and their FFT at mode k is divided by the
kernel's transform, W·sinh(r)/r with r² = β² − (πWk/L)². Spreading is one sparse matrix, made once
in double precision, so all the rest can be in single precision however long the grid is.
"""

import threading
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import finufft
import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy.fft import fft, ifft, irfft, next_fast_len, rfft
from scipy.sparse import csc_array

from glosa_core.common.arrays import Complexes, Floats, Indices, Numbers
from glosa_core.common.phasors import phasors

# These give a plan's sums to about 10⁻⁵ of the weights' norm; β is the best for them.
_KERNEL_WIDTH, _STEPS_PER_MODE = 7, 1.5
_BETA = 0.98 * np.pi * _KERNEL_WIDTH * (1 - 0.5 / _STEPS_PER_MODE)
# I₀(β·√y) = Σ (β²y/4)ᵏ/k!², to single precision, and over its peak.
_SERIES = np.cumprod(np.append(1, (_BETA / 2 / np.arange(1, 19)) ** 2))
_PEAK = float(_SERIES.sum())
_KERNEL_SERIES = _SERIES / _PEAK
# A core is short if it covers so many times fewer steps than there are.
_SHORT = 8
# With more modes than this for each sample, the library is quicker with a shorter FFT and a wider
# kernel, which can reach only this accuracy.
_MODES_PER_SAMPLE, _BEST_WHEN_LONG = 8, 1e-8


@dataclass(frozen=True)
class Grid:
    """The frequencies start + step·j, for j from 0 to size − 1."""

    start: float
    step: float
    size: int

    @cached_property
    def frequencies(self) -> Floats:
        return self.start + self.step * np.arange(self.size, dtype=float)

    @cached_property
    def log_frequencies(self) -> Floats:
        return np.log(self.frequencies)

    def nearest(self, frequencies: Floats) -> Indices:
        steps = np.rint((frequencies - self.start) / self.step)
        return np.minimum(np.maximum(steps, 0), self.size - 1).astype(np.intp)


def fourier_sums(time: Floats, weights: Numbers, grid: Grid, accuracy: float = 1e-7) -> Complexes:
    """Σ weights·exp(2πi·f·time) at each grid frequency; each row of `weights` gives one row."""
    middle = grid.start + grid.step * (grid.size // 2)
    shifted = np.ascontiguousarray(weights * phasors(middle * time)).reshape(-1, time.size)
    turns = grid.step * time
    # Rounding limits what a long grid can reach, and finufft refuses to promise more.
    accuracy = max(accuracy, 1e-15 * grid.size)
    is_long = grid.size > _MODES_PER_SAMPLE * time.size and accuracy >= _BEST_WHEN_LONG
    plan = _library_plan(grid.size, accuracy, 1.25 if is_long else 2.0, threading.get_ident())
    plan.setpts(2 * np.pi * (turns - np.rint(turns)))
    sums = np.empty((len(shifted), grid.size), dtype=complex)
    for row, out in zip(shifted, sums, strict=True):
        plan.execute(row, out)
    return sums.reshape((*weights.shape[:-1], grid.size))


@lru_cache(maxsize=4)
def _library_plan(size: int, accuracy: float, upsampling: float, thread: int) -> Any:
    """A plan takes longer to make than a small sum does. It holds the times, so is one thread's."""
    return finufft.Plan(1, (size,), eps=accuracy, isign=1, nthreads=1, upsampfac=upsampling)


class FourierPlan:
    """Rough sums over these times, on this grid."""

    def __init__(self, time: Floats, grid: Grid) -> None:
        self._time, self._grid, self._steps = time, grid, _gridding(grid.size)[0]
        self._shift = phasors((grid.start + grid.step * (grid.size // 2)) * time)[:, None]
        position = (grid.step * self._steps * time)[:, None]
        near = np.ceil(position - _KERNEL_WIDTH / 2) + np.arange(_KERNEL_WIDTH)
        inside = 1 - ((near - position) * (2 / _KERNEL_WIDTH)) ** 2
        self._kernel = polyval(inside.ravel(), _KERNEL_SERIES).astype(np.float32)
        self._near = near.astype(np.int64).ravel()
        self._extent = int(np.ptp(self._near)) + 1
        self._spreaders: dict[int, Any] = {}

    def sums(self, columns: Floats) -> Complexes:
        """A row a frequency, and a column for each column of weights."""
        return _transformed(self._gridded(columns, self._steps).T, self._grid.size).T

    def sums_in(self, columns: Floats, windows: Sequence[slice]) -> list[Complexes]:
        """Each column's sums in its own window of the grid."""
        if not self.is_sparse:
            sums = self.sums(columns)
            return [sums[window, index] for index, window in enumerate(windows)]
        firsts, lasts = np.array([window.indices(self._grid.size)[:2] for window in windows]).T
        offsets = self._grid.step * np.arange((lasts - firsts).max())[:, None]
        shifted = columns * phasors(self._time[:, None] * self._grid.frequencies[firsts])
        near = phasors(offsets * self._time) @ shifted
        return [near[:length, index] for index, length in enumerate((lasts - firsts).tolist())]

    @property
    def is_sparse(self) -> bool:
        """Whether the samples have fewer pairs than the grid has points."""
        return self._time.size**2 < self._grid.size

    @staticmethod
    def sums_and_powers(
        plans: Sequence["FourierPlan"], columns: Sequence[Floats]
    ) -> tuple[Complexes, Floats]:
        """For each plan, a row: S of its first column, and Σ|S|² over its other columns."""
        size, steps = plans[0]._grid.size, plans[0]._steps
        sums, powers = np.empty((len(plans), size), np.complex64), np.empty((len(plans), size))
        by_pairs, gridded = [], []
        for row, (plan, own) in enumerate(zip(plans, columns, strict=True)):
            if plan.is_sparse:
                by_pairs.append(row)
                gridded += [plan._gridded(own[:, :1], steps), plan._gridded_pairs(own[:, 1:])]
            elif _SHORT * plan._extent < steps:
                sums[row], powers[row] = plan.sums(own[:, :1])[:, 0], plan._powers(own[:, 1:])
            else:
                found = plan.sums(own).T
                squares = np.square(found[1:].view(np.float32)).sum(axis=0)
                sums[row], powers[row] = found[0], squares[::2] + squares[1::2]
        if by_pairs:
            found = _transformed(np.array(gridded)[..., 0], size)
            sums[by_pairs], powers[by_pairs] = found[::2], found[1::2].real
        return sums, powers

    def _gridded(self, columns: Floats, steps: int) -> Complexes:
        if steps not in self._spreaders:
            starts = np.arange(0, self._near.size + 1, _KERNEL_WIDTH, dtype=np.int32)
            entries = self._kernel, (self._near % steps).astype(np.int32), starts
            self._spreaders[steps] = csc_array(entries, (steps, self._time.size))
        shifted = np.empty(columns.shape, dtype=np.complex64)
        np.multiply(columns, self._shift, out=shifted, casting="same_kind")
        gridded: Complexes = (self._spreaders[steps] @ shifted.view(np.float32)).view(np.complex64)
        return gridded

    def _gridded_pairs(self, columns: Floats) -> Complexes:
        """For the columns Q, Σ|S|² = Σⱼₖ (QQᵀ)ⱼₖ·cos(2πf·(tⱼ − tₖ)): one sum, over the pairs."""
        pairs, first, second = self._pairs
        products = (columns @ columns.T)[first, second] * (1 + (first != second))
        return pairs._gridded(products[:, None], self._steps)

    @cached_property
    def _pairs(self) -> tuple["FourierPlan", Indices, Indices]:
        first, second = np.triu_indices(self._time.size)
        return FourierPlan(self._time[second] - self._time[first], self._grid), first, second

    def _powers(self, columns: Floats) -> Floats:
        """Σ|S|² is the transform of the steps' autocorrelation, which shorter FFTs can find.

        They are in double precision, as their rounding errors follow the spectrum's highest peak.
        """
        extent, size = self._extent, self._grid.size
        gridded = self._gridded(columns, next_fast_len(2 * extent, real=True)).astype(complex)
        parts = fft(gridded, axis=0, overwrite_x=True).view(float)
        correlation = rfft(np.vecdot(parts, parts), norm="forward")[:extent].conj()
        modes = irfft(correlation, self._steps, norm="forward")
        powers: Floats = _centred(modes, size) * _gridding(size)[1] ** 2
        return powers


def _transformed(gridded: Complexes, size: int) -> Complexes:
    """A row for each row of steps."""
    sums = _centred(ifft(gridded, norm="forward"), size)
    sums *= _gridding(size)[1]
    return sums


def _centred(modes: Numbers, size: int) -> Numbers:
    below = modes[..., modes.shape[-1] - size // 2 :]
    centred = np.empty((*modes.shape[:-1], size), modes.dtype)
    return np.concatenate([below, modes[..., : size - size // 2]], axis=-1, out=centred)


@lru_cache(maxsize=4)
def _gridding(size: int) -> tuple[int, Floats]:
    """The number of even steps for so many modes, and 1 over the kernel's transform at each."""
    steps = next_fast_len(max(int(_STEPS_PER_MODE * size) + 1, 2 * _KERNEL_WIDTH), real=True)
    root = np.sqrt(_BETA**2 - (np.pi * _KERNEL_WIDTH * (np.arange(size) - size // 2) / steps) ** 2)
    return steps, (_PEAK * root / (_KERNEL_WIDTH * np.sinh(root))).astype(np.float32)
