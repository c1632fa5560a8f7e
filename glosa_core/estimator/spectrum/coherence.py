"""How much of their noise the cores share.

Over a window of n independent values, the coherence of cores a and b is
c = Σ zₐ·conj(z_b) / √(Σ|zₐ|²·Σ|z_b|²). Chance alone gives |c|² about (1 − |c|²)²/n. Among many
cores those chance values would add up to a large false eigenvalue. So c is shrunk by the share of
all pairs' Σ|c|² that is chance, unless its own pair stands out.
"""

import statistics

import numpy as np

from glosa_core.common.arrays import Complexes, Floats, Mask
from glosa_core.estimator.settings import COHERENCE_CELLS, COHERENCE_REACH
from glosa_core.estimator.spectrum.residual import Ordinates, Whitening


def reaches(whitening: Whitening, frequencies: Floats) -> Floats:
    """How far either way the noise counts as that around each frequency.

    At long periods the window is cut, not moved up: cores share less of their shorter ones.
    """
    fewest, most = np.array(COHERENCE_CELLS) / statistics.median(whitening.spans.tolist())
    reach: Floats = np.clip(COHERENCE_REACH * frequencies, fewest, most)
    return reach


def windows_around(whitening: Whitening, frequencies: Floats) -> list[slice]:
    """Those windows on the grid."""
    reach = reaches(whitening, frequencies)
    ends = whitening.grid.frequencies.searchsorted([frequencies - reach, frequencies + reach])
    return list(map(slice, *ends.tolist()))


def noise_coherences(
    ordinates: Ordinates, counts: Floats, level: Floats, excess: Floats, frequencies: Floats
) -> tuple[Complexes, Floats]:
    """The coherences, shaped (frequency, core, core), and how many values each rests on.

    The arrays are (core, ordinate). An ordinate counts as far as it is noise rather than cycles.
    """
    cores, whitening = len(level), ordinates.whitening
    if cores == 1 or not frequencies.size:
        return np.ones((frequencies.size, cores, cores), complex), np.full(frequencies.size, np.inf)
    products, values = [], []
    for frequency, reach in zip(frequencies, reaches(whitening, frequencies), strict=True):
        near = np.concatenate(ordinates.within(frequency, reach))
        expected = level[:, near] + excess[:, near]
        weights = np.mean(level[:, near] / expected, axis=0) ** 2
        scaled = ordinates.sums[:, near] * np.sqrt(weights * counts[:, near] / expected)
        products.append(scaled @ scaled.conj().T)
        own = counts[:, near] * ordinates.remaining[:, near]
        values.append((own @ weights) ** 2 / (own @ weights**2 + 1e-300))
    independent = np.maximum(np.minimum(values, ordinates.spare / 2), 1)
    return _shrunk(whitening.correlation(np.array(products)), independent), independent.max(axis=1)


def _shrunk(observed: Complexes, ordinates: Floats) -> Complexes:
    count = observed.shape[1]
    squared = observed.real**2 + observed.imag**2
    identity = np.identity(count, dtype=bool)
    pairs = (squared > 0) & ~identity
    squared = np.maximum(squared, 1e-300)
    chance = (1 - squared) ** 2 / np.maximum(ordinates[:, None], ordinates[:, :, None])

    def total(values: Floats | Mask) -> Floats:
        sums: Floats = values.sum(axis=(1, 2), keepdims=True)
        return sums

    # The largest of N chance values of n·|c|² is about 1 + log N; this stays well above it.
    alone = 1 - chance / squared * (1 + 1.5 * np.log(np.maximum(total(pairs) / 2, 1)))
    # A few pairs that stand out must not lend their credit to the rest.
    rest = pairs & (alone < 0.5)
    pooled = np.where(total(rest) > 2 * count, rest, pairs)
    together = 1 - total(chance * pooled) / np.maximum(total(squared * pooled), 1e-300)
    return np.where(identity, 1, observed * np.sqrt(np.maximum(np.maximum(alone, together), 0)))


def local_levels(ordinates: Ordinates, core: int, power: Floats, frequencies: Floats) -> Floats:
    """The mean of one core's whitened power around each frequency, with no model of its shape."""
    remaining, windows = ordinates.remaining[core], windows_around(ordinates.whitening, frequencies)
    return np.array([power[window].sum() / remaining[window].sum() for window in windows])
