"""A record's complex amplitude in each of some half-overlapping segments, with no interpolation.

The segments are Welch's: Hann windows κ, each half a length on from the last. The record r is
whitened by its noise covariance Σ, as in an analysis. With e = exp(2πi·f·time), a segment gives

    y = (κe)ᴴΣ⁻¹r,    p = (κe)ᴴΣ⁻¹e,    q = (κe)ᴴΣ⁻¹ē.

A wave A·e + Ā·ē would give y = p·A + q·Ā, which is solved for A. So A is right for a steady wave
however the samples fall. On even samples in white noise it is Welch's own Fourier coefficient.

With κ′ in place of κ, less what the wave A explains, the same sum is −2πi·Δ·A·p for a wave whose
frequency is f + Δ. That tells where in the band the power lies.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array

from glosa_core.common.arrays import Complexes, Floats, Mask
from glosa_core.common.phasors import phasors
from glosa_core.estimator.noise.covariance import Covariance
from glosa_core.estimator.preparation.record import Record

# Σκ of three evenly spread samples. Fewer cannot give an amplitude and a phase.
_LEAST_WEIGHT = 1.4
# Where |q| nears |p|, the samples see one phase of the wave only, and A would be all noise.
_MOST_MIRROR = 0.6
# Σ⁻¹ is nearly banded, so its diagonal can be read off combs with teeth so many samples apart.
_COMB = 8


@dataclass(frozen=True)
class Segments:
    """Segment s is centred on first + s·hop, and reaches one hop either way."""

    first: float
    hop: float
    count: int

    @classmethod
    def within(cls, start: float, end: float, count: int) -> "Segments":
        hop = (end - start) / (count + 1)
        return cls(start + hop, hop, count)

    @property
    def length(self) -> float:
        return 2 * self.hop

    @property
    def centres(self) -> Floats:
        return self.first + self.hop * np.arange(self.count)

    def windows(self, age: Floats) -> Any:
        """Sparse, with a column an age: a row for each κ, then one for each κ′."""
        position = (age - self.first) / self.hop
        before = np.floor(position)
        turn = phasors((position - before) / 2)
        rising, slope = (1 - turn.real) / 2, np.pi / (2 * self.hop) * turn.imag
        pair = before.astype(np.intp)[:, None] + [0, 1]
        inside = np.tile((pair >= 0) & (pair < self.count), 2)
        pair = pair.clip(0, self.count - 1)
        entries = np.column_stack([1 - rising, rising, -slope, slope]) * inside
        rows, starts = np.hstack([pair, pair + self.count]), np.arange(0, entries.size + 1, 4)
        return csc_array((entries.ravel(), rows.ravel(), starts), (2 * self.count, age.size))


@dataclass(frozen=True)
class Whitened:
    """One side of a pair, over the time that the two share."""

    record: Record
    noise: Covariance
    scale: float
    """What one unit of the record is in the core's own unit."""

    @cached_property
    def age(self) -> Floats:
        return self.record.origin + self.record.time

    @cached_property
    def weighted(self) -> Floats:
        """Σ⁻¹r."""
        trend = self.record.trend
        solved = self.noise.solve(np.column_stack([self.record.value, trend]))
        values, trends = solved[:, 0], solved[:, 1:]
        weighted: Floats = values - trends @ np.linalg.lstsq(trend.T @ trends, trend.T @ values)[0]
        return weighted

    @cached_property
    def loudness(self) -> Floats:
        """Each sample's square of Σ⁻¹r, over what the noise model expects of it."""
        rows = np.arange(self.age.size)
        diagonal = self.noise.solve(np.eye(_COMB)[rows % _COMB])[rows, rows % _COMB]
        loudness: Floats = self.weighted**2 / np.abs(diagonal)
        return loudness

    def solve(self, columns: Complexes) -> Complexes:
        solved = self.noise.solve(np.ascontiguousarray(columns).view(float))
        return np.ascontiguousarray(solved).view(complex)


@dataclass(frozen=True)
class Amplitudes:
    """Arrays are (segment, frequency), or (segment,) where they hold for the middle frequency."""

    value: Complexes
    """A, with its phase at the origin that was asked for."""
    turning: Complexes
    """−2πi·Δ·A."""
    variance: Floats
    """That of A under the noise model; infinite where the segment has too few samples."""
    loudness: Floats
    """The record's variance there, over that of the noise model."""
    probe: Complexes
    """(sample,): e at the middle frequency."""
    mixture: Complexes
    """(2, segment): A = (κ·(α·e + β·ē))ᴴΣ⁻¹r, for these α and β."""
    windows: Any
    """(segment, sample): κ."""

    @property
    def is_usable(self) -> Mask:
        return np.isfinite(self.variance)


def amplitudes(
    side: Whitened, segments: Segments, frequencies: Floats, origin: float
) -> Amplitudes:
    waves = np.ascontiguousarray(side.record.waves(frequencies))
    waves *= phasors((side.record.origin - origin) * frequencies)
    solved, conjugate = side.solve(waves), waves.conj()
    windows, count, middle = segments.windows(side.age), segments.count, frequencies.size // 2

    def sums(terms: Complexes) -> Complexes:
        summed: Complexes = (windows @ terms.view(float)).view(complex)
        return summed.reshape(2, count, -1)

    information = conjugate * solved
    y, dy = sums(conjugate * side.weighted[:, None])
    p, dp = sums(information)
    q, dq = sums(waves * solved).conj()
    hann = windows[:count]
    is_usable = (hann.sum(axis=1) >= _LEAST_WEIGHT) & (p.real > 0).all(axis=1)
    p = np.where(is_usable[:, None], p, 1)
    mirror = np.abs(q / p)
    q = q * (_MOST_MIRROR / np.maximum(mirror, _MOST_MIRROR))
    determinant = np.abs(p) ** 2 - np.abs(q) ** 2
    value = (p.conj() * y - q * y.conj()) / determinant

    squares = hann.power(2)
    spread = squares @ information[:, middle].real
    variance = spread / determinant[:, middle]
    return Amplitudes(
        value=value,
        turning=(dy - dp * value - dq * value.conj()) / p,
        variance=np.where(is_usable & (spread > 0), variance, np.inf),
        loudness=(squares @ side.loudness + 1e-30) / (squares.sum(axis=1) + 1e-30),
        probe=waves[:, middle],
        mixture=np.array([p[:, middle], -q[:, middle].conj()]) / determinant[:, middle],
        windows=hann,
    )
