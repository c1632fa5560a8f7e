"""Samples far closer than the shortest cycle are averaged, so that they do not count many times."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from glosa_core.chronology.inputs.holes import Hole, Series, typical_spacing
from glosa_core.common.arrays import Floats

# A mean over a quarter of a period keeps 90% of its amplitude.
BINS_PER_PERIOD = 4
# In robust standard deviations. Beyond it, a spike would steer the whole fit.
_LARGEST_SPIKE = 4.0


@dataclass(frozen=True)
class DepthBins:
    level: Floats
    value: Floats
    """Centred, with unit variance."""
    count: Floats
    """The samples in each, against the mean number."""
    scale: float
    """What one unit of `value` is in the series."""


def bin_width(series: Series, wavelength: float) -> float:
    """A whole number of sample steps, so that even samples stay even."""
    width, step = wavelength / BINS_PER_PERIOD, typical_spacing(series.level)
    width = min(width, float(np.ptp(series.level)) / 24)
    return width // step * step if width >= 2 * step else min(width, step / 2)


def bin_hole(hole: Hole, wavelength: float) -> list[DepthBins]:
    """`wavelength` is the thickness of the shortest cycle, in cm."""
    return [_bins(each, bin_width(each, wavelength), hole.hiatuses) for each in hole.series]


def _bins(series: Series, width: float, hiatuses: Floats) -> DepthBins:
    start = series.level[0] - min(width, typical_spacing(series.level)) / 2
    cell = np.floor((series.level - start) / width) + np.searchsorted(hiatuses, series.level)
    _, index, count = np.unique(cell, return_inverse=True, return_counts=True)
    value = np.bincount(index, series.value) / count
    low, middle, high = np.quantile(value, [0.05, 0.5, 0.95])
    if high > low:
        reach = _LARGEST_SPIKE * (high - low) / 3.29
        value = np.clip(value, middle - reach, middle + reach)
    scale = float(value.std()) or 1.0
    level = np.bincount(index, series.level) / count
    return DepthBins(level, (value - value.mean()) / scale, count / count.mean(), scale)


def on_grid(place: Floats, value: Floats, size: int, width: float) -> tuple[Floats, Floats]:
    """Gaussian-weighted sums of the values, and of the weights. `place` is in grid steps."""
    nearest = np.clip(np.rint(place).astype(int), 0, size - 1)
    total, count = (np.bincount(nearest, each, size) for each in (value, np.ones(value.size)))
    return gaussian_filter1d(total, width), gaussian_filter1d(count, width)


def slow_part(time: Floats, value: Floats, period: float) -> Floats:
    """A running Gaussian mean, whose σ is `period`."""
    place = 4 * (time - time[0]) / period
    total, count = on_grid(place, value, int(place[-1]) + 2, 4.0)
    return np.asarray(np.interp(place, np.arange(total.size), total / np.maximum(count, 1e-12)))
