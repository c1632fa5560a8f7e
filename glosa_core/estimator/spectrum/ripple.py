"""The ripple that smoothing leaves in a spectrum.

A running mean of length W multiplies the spectrum by sinc²(fW), and linear interpolation from a
step W by sinc⁴(fW): a smooth fall, which the continuum follows, times evenly spaced notches. The
lobes between the notches would pass for cycles. So from half a lobe before the first notch, at
f = x₀/W, the background is multiplied by

    H(f) = max((1 − d·cos²(π·(fW − x₀)))ᵖ, 0.05).

x₀ is 1 for a plain mean and up to 2 for a tapered one. W is proposed by the cepstrum, and a
ripple is kept only if it lowers Whittle's cost decisively.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.ndimage import uniform_filter1d

from glosa_core.common.arrays import Floats
from glosa_core.estimator.fourier import Grid

# In standard deviations of the cepstrum: below this no ripple could earn its price.
_CEPSTRAL_SCORE = 3.5
# The fall in cost that a ripple must earn. Noise alone gives under 10.
RIPPLE_PRICE = 12.0
# Leakage fills the notches, and a deeper model of them would turn that into lines.
_DEEPEST = 0.05
# Lobes narrower than this many cells are too fine to tell from the scatter.
_FEWEST_CELLS = 6
# A running mean's first side lobe is 16 times weaker than its main lobe at 0.3/W.
_LEAST_FALL = 5
# The depths d and powers p that are tried, and the places x₀ of the first notch.
_FORMS = ((0.6, 1), (0.95, 1), (0.95, 2))
_FIRST_NOTCHES = (1.0, 1.5, 2.0)


@dataclass(frozen=True)
class Ripple:
    length: float
    first_notch: float
    depth: float
    power: int

    def at(self, frequencies: Floats) -> Floats:
        phase = np.maximum(frequencies * self.length - self.first_notch, -0.5)
        ripple: Floats = (1 - self.depth * np.cos(np.pi * phase) ** 2) ** self.power
        return np.maximum(ripple, _DEEPEST)

    def goes_with(self, density: Floats, grid: Grid) -> bool:
        """Whether a smooth spectrum falls as it must under such a filter. Echoes ripple too."""
        passed, stopped = density[
            grid.nearest(np.array([0.3, self.first_notch + 0.5]) / self.length)
        ]
        return bool(passed > _LEAST_FALL * stopped)


def _may_be_smoothed(density: Floats) -> bool:
    return bool(density.max() > _LEAST_FALL * density.min())


def propose_ripple(
    ratio: Floats, counts: Floats, density: Floats, span: float, grid: Grid
) -> Ripple | None:
    """The likeliest ripple in one core's power over its level, if there is a hint of one.

    `density` is that level before whitening.
    """
    if counts.sum() < 4 * _FEWEST_CELLS or not _may_be_smoothed(density):
        return None
    top = float(grid.frequencies[np.flatnonzero(counts)[-1]])
    # Logarithms show notches, and are not swayed by peaks.
    logs = np.log(np.minimum(np.maximum(ratio, 0.01), 4))
    logs = counts * (logs - logs.dot(counts) / counts.sum())
    size = next_fast_len(8 * grid.size)
    cepstrum = np.abs(rfft(logs, size))
    lengths = np.arange(cepstrum.size) / (size * grid.step)
    cepstrum *= (lengths * top > 1.2) & (lengths * _FEWEST_CELLS < span)
    # The log of an exponential has the variance π²/6, and two neighbours in a cell move together.
    deviation = np.sqrt(np.pi**2 / 12 * np.sum(counts**2) / (grid.step * span))
    if cepstrum.max() < _CEPSTRAL_SCORE * deviation:
        return None
    rough = lengths[cepstrum.argmax()]
    if not any(
        Ripple(rough, first, *_FORMS[1]).goes_with(density, grid) for first in _FIRST_NOTCHES
    ):
        return None
    stride = max(1, int(1 / (rough * grid.step) / 40))
    starts = np.arange(0, grid.size, stride)
    sums = np.add.reduceat([grid.frequencies, ratio, counts], starts, axis=1)
    frequencies, ratio, counts = sums / np.diff(starts, append=grid.size)
    lobe = max(2, round(1 / (rough * grid.step * stride)))
    totals = np.maximum(uniform_filter1d(counts, lobe, mode="constant"), 1e-9)

    def cost(ripple: Ripple) -> float:
        """With the level free to change from one lobe to the next."""
        shape = ripple.at(frequencies)
        level = uniform_filter1d(counts * ratio / shape, lobe, mode="constant") / totals
        expected = np.maximum(level, 1e-9) * shape
        return float(counts @ (ratio / expected + np.log(expected)))

    near = rough + np.linspace(-0.4, 0.4, 9) / top
    placed = min(
        (Ripple(length, first, *_FORMS[1]) for length, first in product(near, _FIRST_NOTCHES)),
        key=cost,
    )
    nearer = placed.length + np.linspace(-0.06, 0.06, 5) / top
    best = min(
        (Ripple(length, placed.first_notch, *form) for length, form in product(nearer, _FORMS)),
        key=cost,
    )
    return best if best.goes_with(density, grid) else None
