"""The coherence and the phase of two records, from their amplitudes in n segments.

Each segment is weighted by how well both records know it, and the correlation of 1/6 that comes
from the overlap of neighbours is taken out. That leaves n independent pairs (a, b), with

    c = |Σ a·b̄|² / (Σ|a|²·Σ|b|²),    φ = arg Σ a·b̄.

If a is Gaussian noise that owes nothing to b, then P(c > x) = (1 − x)ⁿ⁻¹, whatever b is. And as a
is regressed on b with 2n − 2 degrees of freedom, φ has the error s = √((1 − c)/(c·(2n − 2))) and
the interval ±arcsin(t·s), for Student's t. Where both records are loud in the same segments, as in
glacial times, those few decide c. So with loudnesses l, n is multiplied by ⟨lₐ⟩⟨l_b⟩/⟨lₐ·l_b⟩.

The coherence that is reported is c less its bias, (1 − c)²/(n − 1), with the power that the
sampling leaves unshared taken from the denominator. The threshold is treated alike, so that
neither correction changes a test.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.special import stdtrit

from glosa_core.coherence.sampling import SamplingLoss
from glosa_core.coherence.segments import Amplitudes, Segments
from glosa_core.common.arrays import Complexes, Floats, Mask
from glosa_core.schemas.coherence import FEWEST_SEGMENTS

_OVERLAP = 1 / 6
# The standard deviation of frequency in a Hann window's band, times its length.
_BAND_SPREAD = 3**-0.5
# Power beyond this many times the noise model's is a cycle, which the sampling does not fold.
_MOST_NOISE = 1.5
# The sampling's share is only an expectation, so it may explain at most this much of 1 − c.
_MOST_EXPLAINED = 0.9
# Segments that count for less than this share of the best add nothing but their noise.
_LEAST_WEIGHT = 1e-3
_LEAST_COUNT = 2


@dataclass(frozen=True)
class CrossSpectrum:
    """At frequencies that share their segments. Arrays are (frequency,) or (segment, frequency)."""

    segments: Segments
    is_used: Mask
    """(segment,)."""
    count: float
    """n."""
    frequency: Floats
    measured: Floats
    """c."""
    gain: Floats
    """The factor that corrects for the sampling."""
    phase: Floats
    """In radians; positive if the first record's waves fall at smaller ages."""
    centre: Floats
    """The frequency within each band at which the two share most."""
    leverage: Floats
    """Each segment's share in the phase."""
    residual: Complexes
    """What the reference leaves unexplained in each segment, weighted."""

    @property
    def freedom(self) -> float:
        return 2 * self.count - 2

    @property
    def p_value(self) -> Floats:
        return (1 - self.measured) ** (self.count - 1)

    @property
    def coherence(self) -> Floats:
        return self._corrected(self.measured)

    def threshold(self, alpha: float) -> Floats:
        return self._corrected(np.full(self.gain.shape, 1 - alpha ** (1 / (self.count - 1))))

    def _corrected(self, measured: Floats) -> Floats:
        unbiased = measured - (1 - measured) ** 2 / (self.count - 1)
        return np.clip(self.gain * unbiased, 0, measured + _MOST_EXPLAINED * (1 - measured))

    @property
    def phase_se(self) -> Floats:
        """With the error of `centre`, which turns the phase into a lag."""
        variance = (1 - self.measured) / (self.measured * self.freedom)
        blur = self.phase * _BAND_SPREAD / (self.segments.length * self.centre)
        error: Floats = np.sqrt(variance * (1 + blur**2))
        return error

    @property
    def phase_reach(self) -> Floats:
        """Half of the 95% interval."""
        sine = stdtrit(self.freedom, 0.975) * self.phase_se
        return np.where(sine < 1, np.arcsin(np.minimum(sine, 1)), np.pi)


def cross_spectrum(
    first: Amplitudes,
    second: Amplitudes,
    loss: SamplingLoss,
    segments: Segments,
    frequency: Floats,
    *,
    is_exact: bool,
) -> CrossSpectrum | None:
    """None if too few segments hold samples of both. A forcing, as `second`, `is_exact`."""
    usable = first.is_usable & second.is_usable
    if usable.sum() < FEWEST_SEGMENTS:
        return None
    noisy = (first,) if is_exact else (first, second)
    weights = usable / sum(each.variance / np.median(each.variance[usable]) for each in noisy)
    weights[weights < _LEAST_WEIGHT * weights.max()] = 0
    used = weights > 0
    if (count := float(used.sum())) < FEWEST_SEGMENTS:
        return None
    if not is_exact:
        ours, theirs = first.loudness[used], second.loudness[used]
        count = float(np.clip(ours.sum() * theirs.sum() / (ours @ theirs), _LEAST_COUNT, count))
    root = np.sqrt(weights)[:, None]
    columns = np.hstack([first.value, second.value, first.turning, second.turning]) * root
    a, b, da, db = np.hsplit(_independent(columns, used), 4)

    cross = _inner(a, b)
    powers = np.array([_inner(each, each).real for each in (a, b)]) + 1e-150
    measured = np.clip(np.abs(cross) ** 2 / powers.prod(axis=0), 1e-12, 1 - 1e-12)
    unshared, expected = (each[:, None] for each in loss.unshared(first, second, weights))
    share = unshared / np.maximum(expected, powers / _MOST_NOISE)
    share[1] *= not is_exact

    turning = (_inner(da, b) - _inner(a, db)) / (2 * cross + 1e-150)
    reach = np.minimum(1.5 / segments.length, frequency / 2)
    leverage = weights[:, None] * np.abs(first.value * second.value) + 1e-150
    return CrossSpectrum(
        segments=segments,
        is_used=used,
        count=count,
        frequency=frequency,
        measured=measured,
        gain=np.maximum(1 / (1 - share).prod(axis=0), 1),
        phase=np.angle(cross),
        centre=frequency + np.clip(-turning.imag / (2 * np.pi), -reach, reach),
        leverage=leverage / leverage.sum(axis=0),
        residual=root * (first.value - cross / powers[1] * second.value),
    )


def _inner(a: Complexes, b: Complexes) -> Complexes:
    sums: Complexes = np.vecdot(b.T, a.T)
    return sums


def _independent(columns: Complexes, used: Mask) -> Complexes:
    """L⁻¹ times the used rows, where LLᵀ is the segments' correlation."""
    neighbours = _OVERLAP * (np.diff(np.flatnonzero(used), append=-1) == 1)
    factor = lapack.dpbtrf(np.array([np.ones(neighbours.size), neighbours]), lower=1)[0]
    solved = lapack.dtbtrs(factor, columns[used].view(float), uplo="L")[0]
    return np.ascontiguousarray(solved).view(complex)
