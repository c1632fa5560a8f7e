"""How many independent values each core's spectrum holds, and where.

Even sampling of steady noise gives one independent value (an ordinate) in each cell of 1/span.
There are fewer where the noise at a frequency comes from only part of the core: where sampling
thins out, the variance changes, or the series was interpolated. With v(t) that noise's variance
along the core, averaged over slots of the length that a hump resolves, a cell holds 1/D of them:

    D = span·∫v²dt / (∫v dt)².

This is Kish's effective sample size. v is measured from the whitened spectrum itself, by taking
two octaves of it back to time, so it needs no model of why the noise is uneven.
"""

import math

import numpy as np
from scipy.fft import fft, next_fast_len, rfft

from glosa_core.common.arrays import Complexes, Floats, Mask
from glosa_core.estimator.fourier import Grid
from glosa_core.estimator.settings import WIDEST

# A stretch of spectrum shorter than this many cells shows too little of v.
_FEWEST_CELLS = 48
# Fewer products than this are quicker to sum than two FFTs are to call.
_MOST_DIRECT = 100_000


def dispersion(sums: Complexes, level: Floats, is_used: Mask, grid: Grid, span: float) -> Floats:
    """D at each grid frequency. `sums` is one core's z, which counts only where `is_used`."""
    # Two points a cell hold all that the core's span does.
    stride = max(int(0.5001 / (grid.step * span)), 1)
    step, used = stride * grid.step, np.flatnonzero(is_used[::stride])
    if used.size * step * span < _FEWEST_CELLS / 3:
        return np.ones(grid.size)
    normalised = sums[::stride] * (is_used[::stride] / np.sqrt(level[::stride]))
    normalised = (normalised * (1 / (np.abs(normalised.view(float)).max() + 1e-300))).astype(
        np.complex64
    )
    low, high = (grid.start + step * used[[0, -1]]).tolist()
    low = max(low, min(_FEWEST_CELLS / 3 / span, high))
    octaves = int(math.log2(high / low) + 0.5)
    centres = [low * (high / low) ** (index / max(octaves, 1)) for index in range(octaves + 1)]
    found = []
    for centre in centres:
        width = max(1.5 * centre, _FEWEST_CELLS / span)
        last = (min(max(2 * centre, width), high) - grid.start) / step
        stretch = normalised[max(math.ceil(last - width / step), 0) : math.ceil(last)]
        lags = min(int(WIDEST * centre / step), stretch.size // 3)
        likeness = np.abs(_autocorrelation(stretch, lags)).astype(float) ** 2
        likeness = likeness[1:] / max(likeness[0], 1e-300)
        tapered = likeness.dot(np.arange(lags, 0, -1.0)) / (lags + 1)
        # Chance alone adds this share of D, as each slot's variance rests on a few values.
        found.append(step * span * (1 + 2 * tapered) / (1 + lags / max(stretch.size, 1)))
    # Each rests on few values, and fewest at long periods, so it is averaged with the next.
    averaged = np.add(found, [*found[1:], found[-1]]) / 2
    between = np.interp(grid.log_frequencies, np.log(centres), averaged)
    at_least: Floats = np.maximum(between, 1, out=between)
    return at_least


def _autocorrelation(values: Complexes, lags: int) -> Complexes:
    """Up to a factor and a phase, from no lag to `lags`."""
    if values.size * lags < _MOST_DIRECT:
        return np.correlate(np.concatenate([values, np.zeros(lags, values.dtype)]), values)
    spectrum = fft(values, next_fast_len(values.size + lags + 1, real=True))
    products: Complexes = rfft(spectrum.real**2 + spectrum.imag**2)[: lags + 1]
    return products
