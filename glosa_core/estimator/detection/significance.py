"""The one test: how often noise alone would give so much evidence for a cycle, anywhere.

1. Each shape (`shapes`) has a log likelihood ratio Λ in each core, with the background fitted anew
   both with the cycle and without it. Its signed root, corrected for the skew of n ordinates, is a
   unit normal in noise:

       E = −log Φ(−r),    r = ±√(2Λ) + 1/(3·√(n + 1)).

   For a background that may be off by the share m, E is discounted as a line's is in the F-test:
   by log(1 + x)/x, where x = E·(m·(1 + g)/E₀)². Here g is the score of the level under the cycle,
   and E₀ the evidence if the background were known.
2. The cores' E are summed with weights w. In noise the sum is Σ λⱼ·Exp(1), for the eigenvalues λ of
   their weighted coherence, and its tail q is found by the saddlepoint method.
3. The evidence is the mean of 1/q over the prior on centre, width and drift:

       B = Σ over shapes of prior/q,    p = 1 − exp(−1/B).

   As each q is uniform in noise, a peak with B > x turns up 1/x times, whatever the prior and
   however much its shapes resemble each other. This is the harmonic mean p-value. For a steady line
   it equals Rice's count of upcrossings. A named period is the same test with a narrower prior.
"""

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from glosa_core.common.arrays import Complexes, Floats, Points
from glosa_core.estimator.detection.shapes import ShapeFits, Surroundings
from glosa_core.estimator.settings import TYPICAL_AMPLITUDE, TYPICAL_RATIO
from glosa_core.estimator.spectrum.background import Background

# The tail is tabulated where the saddlepoint stretches the largest term by these factors.
_STRETCHES = np.geomspace(0.021, 1e7, 70)


def core_weights(background: Background, points: Points) -> Floats:
    """(core, grid point): ρ/(1 + ρ), the best weight for a signal-to-noise ratio ρ.

    That ratio is not measured but expected, of a typical cycle. It is low where a core is noisy,
    much shorter than the others, or shorter than the period. The paper gives each core one vote.
    """
    whitening = background.weighting.whitening
    frequencies, spans = whitening.grid.frequencies[points], whitening.spans[:, None]
    by_noise = (
        TYPICAL_AMPLITUDE**2 / 4 * whitening.information[:, points] / background.level[:, points]
    )
    by_length = TYPICAL_RATIO * spans / np.sort(whitening.spans)[-3:][0]
    weights = np.minimum(frequencies * spans, 1) ** 4 / (1 + 1 / by_noise + 1 / by_length)
    weights *= np.where(frequencies <= background.weighting.highest[:, None], 1, 1e-9)
    relative: Floats = weights / weights.max(axis=0)
    return relative


def sharing(coherence: Complexes) -> Floats:
    """(core,): among how many cores each one's noise is shared."""
    count: Floats = (np.abs(coherence) ** 2).sum(axis=-1)
    return count


def shape_evidence(around: Surroundings, fits: ShapeFits, refit: Floats, misfit: Floats) -> Floats:
    """(core, shape): E. `refit` is what refitting the background adds to Λ, and `misfit` is m."""
    cores = len(refit)
    counts, inverse = around.counts[:cores, :, None], fits.inverse[:cores]
    excess = around.power[:cores, :, None] - counts
    weights = fits.templates[:cores] * inverse
    weights /= weights.max(axis=2, keepdims=True) + 1e-300
    squares = weights * weights
    second, third = (
        (squares @ counts)[..., 0] + 1e-30,
        ((squares * weights) @ counts)[..., 0] + 1e-45,
    )
    shortfall = np.minimum((weights @ excess)[..., 0] / np.sqrt(second), 0)
    # Where noise comes in bursts, the highest value of a peak counts as thinly as the rest.
    ratio, of_line = fits.ratio[:cores], (1 - inverse[..., 0]) * around.power[:cores, :1]
    of_line = np.clip((of_line + np.log(inverse[..., 0])) / (np.abs(ratio) + 1e-30), 0, 1)
    counted = 1 - fits.shapes.drifting * of_line * np.maximum(1 - 1 / around.thinning[:cores], 0)
    roots = np.sqrt(2 * counted * np.maximum([ratio + refit, ratio], 0))
    roots = np.where(fits.squared_amplitude[:cores] > 0, roots, shortfall)
    evidence, if_known = 1e-30 - log_ndtr(-roots - 1 / (3 * np.sqrt(second**3 / third**2 + 1)))
    score = ((1 - inverse) @ excess)[..., 0]
    x = evidence * (misfit * (1 + score) / if_known) ** 2 * (score > 0) + 1e-9
    discounted: Floats = evidence * np.log1p(x) / x
    return discounted


class NullSum:
    """The distribution in noise of the cores' weighted evidence, at one frequency.

    The cumulant function of Σ λ·Exp(1) is K(θ) = −Σ log(1 − θλ). Where K′(θ) is the sum t, the tail
    is Φ(−r*), with r* = v + log(θ·√K″/v)/v and v = ±√(2·(θt − K)).
    """

    def __init__(self, weights: Floats, coherence: Complexes) -> None:
        """Cores that share their noise share their weight."""
        weights = weights / sharing(coherence)
        roots = np.sqrt(weights)
        values = np.maximum(np.linalg.eigvalsh(coherence * roots * roots[:, None]), 0)
        self.weights: Floats = weights / values[-1]
        """(core,), scaled so that the largest λ is 1."""
        values, tilt = values / values[-1], 1 - 1 / _STRETCHES
        stretches = 1 / (1 - tilt[:, None] * values)
        totals, variances = stretches @ values, stretches**2 @ values**2
        v = np.sign(tilt) * np.sqrt(2 * (tilt * totals - np.log(stretches).sum(axis=1)))
        self._roots, self._scores = np.sqrt(totals), v + np.log(tilt * np.sqrt(variances) / v) / v

    def surprise(self, totals: Floats) -> Floats:
        """−log q."""
        surprise: Floats = -log_ndtr(-np.interp(np.sqrt(totals), self._roots, self._scores))
        return surprise

    def total_at(self, surprise: Floats) -> Floats:
        """The inverse of `surprise`."""
        totals: Floats = np.interp(-ndtri_exp(-surprise), self._scores, self._roots) ** 2
        return totals


def line_extent(power: Floats, time_variance: Floats | float) -> Floats:
    """∫exp(Λ(f) − Λ(best))df: the range of frequency that a line of this power stands for."""
    extent: Floats = 1 / np.sqrt(4 * np.pi * time_variance * np.maximum(power, 1))
    return extent


def p_value(log_evidence: float) -> float:
    return float(-np.expm1(-np.exp(min(-log_evidence, 700))))
