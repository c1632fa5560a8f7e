"""The paper's baselines: the cores' mean Lomb-Scargle periodogram, and that of their stack.

P(f) = 1 − RSS(mean + sinusoid at f) / RSS(mean), for residual sums of squares RSS: the
floating-mean periodogram, as astropy's `LombScargle` gives it by default.
"""

import math
from collections.abc import Sequence

import numpy as np

from glosa_core.common.arrays import Complexes, Floats
from glosa_core.estimator.fourier import Grid, fourier_sums
from glosa_core.estimator.preparation.band import Band
from glosa_core.estimator.preparation.cores import PreparedCore

# Where the sine or cosine vanishes at every sample, as at Nyquist, its norm must stay well above
# the error of the sums.
_ACCURACY, _LEAST_NORM = 1e-8, 1e-7


def _sums(time: Floats, centred: Floats, grid: Grid) -> Complexes:
    """Σe, Σe·value and Σe², for e = exp(2πi·f·time): a row each."""
    ones = np.ones(time.size)
    first = fourier_sums(time, np.array([ones, centred]), grid, _ACCURACY)
    return np.concatenate([first, fourier_sums(2 * time, ones[None], grid, _ACCURACY)])


def _power(means: Complexes) -> Floats:
    """Scargle's phase makes the centred cosine and sine orthogonal. It halves that of `doubled`."""
    window, signal, squares = means
    doubled = squares - window * window
    size, total = np.abs(doubled), 1 - (window.real**2 + window.imag**2)
    both = signal.real**2 + signal.imag**2
    excess = (signal * signal * doubled.conj()).real / (size + 1e-300)
    cosine = (both + excess) / np.maximum(total + size, _LEAST_NORM)
    sine = np.maximum(both - excess, 0) / np.maximum(total - size, _LEAST_NORM)
    power: Floats = np.minimum(cosine + sine, 1)
    return power


def baseline_grid(band: Band) -> Grid:
    """Ten points a resolution cell, thinned to four where the band is very wide."""
    size = math.ceil(np.clip(10 * band.cells, 200, max(4000, 4 * band.cells)))
    return Grid(band.low, (band.high - band.low) / (size - 1), size)


def baselines(cores: Sequence[PreparedCore], grid: Grid) -> tuple[Floats, Floats]:
    """The cores have no mean and unit variance, so their stack's sums are the sums of theirs."""
    origin, count = cores[0].age.mean(), sum(core.age.size for core in cores)
    mean = np.zeros(grid.size)
    stack: Complexes = np.zeros((3, grid.size), dtype=complex)
    for core in cores:
        sums = _sums(core.age - origin, core.value, grid)
        mean += _power(sums / core.age.size) / len(cores)
        stack += sums
    return mean, _power(stack / count)
