"""The noise of one series in depth, and the filter that whitens it.

The first stage is the Kalman filter of an Ornstein-Uhlenbeck process plus white noise, at its
maximum likelihood, which is exact on uneven depths. Real noise bends more than once, so the second
stage takes off what can be predicted from the means of the last 1, 2, 4, ... innovations. That
reshapes the spectrum octave by octave. Its coefficients are fitted alone for the null, and
together with the cycles for each mean rate.
"""

from dataclasses import dataclass

import numpy as np
import scipy  # Loads its slower parts only when they are used.
from scipy.linalg import lapack
from scipy.ndimage import uniform_filter1d

from glosa_core.chronology.search.binning import DepthBins
from glosa_core.common.arrays import Floats, Numbers

# Each coefficient of the second stage needs this many samples.
_SAMPLES_PER_OCTAVE = 16
_MOST_OCTAVES = 8
# Four to each wiggle of the longest mean's response.
_FREQUENCIES = 256
# With the octaves, these give each of the last eight samples a weight of its own.
_SINGLE_LAGS = (3, 5, 6, 7)
# In samples: long enough to measure a variance to 8%.
_SCALE_WINDOW = 301
# In sigmas: a jump beyond this would outweigh a whole cycle.
_LARGEST_INNOVATION = 4.5


@dataclass(frozen=True)
class DepthBackground:
    """A series x is whitened as  eᵢ = (xᵢ − decayᵢ·xᵢ₋₁ − carryᵢ·eᵢ₋₁·sigmaᵢ₋₁)/sigmaᵢ."""

    decay: Floats
    carry: Floats
    sigma: Floats
    innovations: Floats
    """The values after the first stage, with unit variance everywhere."""
    scale: Floats
    """What they were divided by for that."""
    past: Floats
    """The second stage's regressors, a column each."""

    def flattened(self) -> Floats:
        """What the second stage leaves if there are no cycles."""
        return self.innovations - self.past @ np.linalg.lstsq(self.past, self.innovations)[0]

    def smoothing_gain(self) -> float:
        """The log likelihood that the null gains from a weight for each recent sample, less
        Schwarz's penalty. Smoothed noise falls off too steeply for octaves to follow, and its first
        few samples, which have no past to be predicted from, are left out."""
        size = self.innovations.size
        lags = [lag for lag in _SINGLE_LAGS if lag * _SAMPLES_PER_OCTAVE <= size]
        recent = [np.append(np.zeros(lag), self.innovations[:-lag]) for lag in lags]
        past = np.column_stack([self.past, *recent, np.eye(size, len(lags)), np.ones(size)])
        left = self.innovations - past @ np.linalg.lstsq(past, self.innovations)[0]
        gain = size * np.log((np.sum(self.flattened() ** 2) + 1e-300) / (left @ left + 1e-300))
        return max(float(gain - (len(lags) + 1) * np.log(size)) / 2, 0.0)

    def hump(self, weights: Floats) -> float:
        """The log likelihood that these second-stage weights gain by a spectrum that is not red.

        It is Whittle's, for even samples at the usual step, against the nearest falling spectrum.
        """
        delay = np.exp(-1j * np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES)[:, None]
        lengths = 2.0 ** np.arange(weights.size)
        means = delay * (1 - delay**lengths) / (1 - delay) / np.sqrt(lengths)
        first = (1 - np.median(self.decay) * delay) / (1 + np.median(self.carry) * delay)
        spectrum = 1 / (np.abs(first[:, 0] * (1 + means @ weights)) ** 2 + 1e-12)
        red = scipy.optimize.isotonic_regression(spectrum, increasing=False).x
        return float(self.decay.size / 2 * np.mean(np.log(red / spectrum)))

    def whiten(self, columns: Numbers) -> Numbers:
        """The first stage, on each column."""
        return whiten(columns, self.decay, self.carry, self.sigma)


def fit_background(bins: DepthBins) -> DepthBackground:
    step = float(np.median(np.diff(bins.level)))
    gaps = np.diff(bins.level, prepend=-np.inf) / step
    columns = np.column_stack([bins.value, np.ones(gaps.size), bins.level - bins.level.mean()])

    def filtered(point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        decay, carry, sigma = factor(gaps, bins.count, *np.exp(point))
        white = whiten(columns, decay, carry, sigma)
        trend = np.linalg.solve(white[:, 1:].T @ white[:, 1:], white[:, 1:].T @ white[:, 0])
        return decay, carry, sigma, white[:, 0] - white[:, 1:] @ trend

    def deviance(point: Floats) -> float:
        *_, sigma, residual = filtered(point)
        return float(np.log(residual @ residual + 1e-300) + 2 * np.log(sigma).mean())

    starts = [np.log([memory, white]) for memory in (1.0, 5.0, 40.0) for white in (0.02, 1.0)]
    bounds = [(-2.0, 8.0), (-7.0, 4.0)]
    best = scipy.optimize.minimize(deviance, min(starts, key=deviance), bounds=bounds, tol=1e-5).x
    decay, carry, sigma, residual = filtered(best)
    innovations, scale = _steadied(residual)
    return DepthBackground(decay, carry, sigma, innovations, scale, _past(innovations))


def factor(
    gaps: Floats, count: Floats, memory: float, white: float
) -> tuple[Floats, Floats, Floats]:
    """xᵢ − decayᵢ·xᵢ₋₁ has a tridiagonal covariance; these are its LDLᵀ factors."""
    decay, noise = np.exp(-gaps / memory), white / count
    diagonal = 1 - decay**2 + noise + decay**2 * np.roll(noise, 1)
    variance, carry, _ = lapack.dpttrf(diagonal, -decay[1:] * noise[:-1])
    return decay, np.append(0.0, carry), np.sqrt(variance)


def whiten(columns: Numbers, decay: Floats, carry: Floats, sigma: Floats) -> Numbers:
    differenced = columns - decay[:, None] * np.roll(columns, 1, axis=0)
    band = np.array([np.ones(carry.size), np.roll(carry, -1)])
    return np.asarray(lapack.dtbtrs(band, differenced, uplo="L")[0] / sigma[:, None])


def _past(series: Floats) -> Floats:
    octaves = min(_MOST_OCTAVES, series.size // _SAMPLES_PER_OCTAVE, int(np.log2(series.size)) - 1)
    octaves = max(octaves, 1)
    total, now = np.append(0.0, np.cumsum(series)), np.arange(series.size)
    means = np.array([total[now] - total[np.maximum(now - 2**n, 0)] for n in range(octaves)])
    return np.asarray(means.T / np.sqrt(2.0 ** np.arange(octaves)))


def _steadied(series: Floats) -> tuple[Floats, Floats]:
    for _ in range(2):
        power = uniform_filter1d(series**2, min(_SCALE_WINDOW, 2 * series.size))
        scale = np.sqrt(np.maximum(power, 0.05 * power.mean()) + 1e-300)
        series = np.clip(series, -_LARGEST_INNOVATION * scale, _LARGEST_INNOVATION * scale)
    return series / scale, scale
