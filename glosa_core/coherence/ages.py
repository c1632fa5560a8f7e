"""What the age errors do to a lag.

If the true ages are the stated ones plus δ, a lag is wrong by the mean of δ(core) − δ(reference)
over the time that it was measured in. That is found for each of some draws of δ. Cores on one age
scale take the same draws, and ensembles are paired member by member: that is right for cores that
were dated together, and harmless for cores that were not.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glosa_core.coherence.cross import CrossSpectrum
from glosa_core.common.arrays import Floats
from glosa_core.common.phasors import phasors
from glosa_core.estimator.preparation.age_errors import EnsembleAgeError, draw_offsets
from glosa_core.estimator.preparation.cores import PreparedCore

# A standard error is then good to 3.5%.
DRAWS = 400
# Age errors are followed at this many places along a core, or a pair.
_KNOTS = 400
# Two proxies of a hole rarely have every sample in common.
_SHARED_AGES = 0.8


@dataclass(frozen=True)
class AgeDraws:
    age: Floats
    offsets: Floats
    """(draw, age)."""

    def at(self, age: Floats) -> Floats:
        position = np.interp(age, self.age, np.arange(self.age.size))
        before = np.minimum(position.astype(np.intp), self.age.size - 2)
        beyond = position - before
        between: Floats = (
            self.offsets[:, before] * (1 - beyond) + self.offsets[:, before + 1] * beyond
        )
        return between


def draw_ages(core: PreparedCore, seed: int) -> AgeDraws | None:
    error = core.age_error
    if error is None:
        return None
    wanted = np.linspace(core.age[0], core.age[-1], _KNOTS)
    age, knots = np.unique(core.age[core.age.searchsorted(wanted)], return_index=True)
    rows = core.age.searchsorted(wanted)[knots]
    if isinstance(error, EnsembleAgeError):
        members = np.arange(DRAWS) * len(error.offsets) // DRAWS
        if len(error.offsets) < DRAWS:
            members = np.arange(DRAWS) % len(error.offsets)
        return AgeDraws(age, error.offsets[np.ix_(members, rows)])
    # By name, as two cores may have the same ages and still have been dated apart.
    own_seed = seed ^ zlib.crc32(core.name.encode(errors="replace"))
    return AgeDraws(
        age, draw_offsets(replace(error, sigma=error.sigma[rows]), age, DRAWS, own_seed)
    )


def same_scales(cores: Sequence[PreparedCore]) -> list[int]:
    """For each core, the first that has the same ages with the same errors."""
    scales: list[int] = []
    for index, core in enumerate(cores):
        firsts = sorted(set(scales)) if core.age_error else []
        scales.append(next((m for m in firsts if _is_same_scale(core, cores[m])), index))
    return scales


def _is_same_scale(core: PreparedCore, other: PreparedCore) -> bool:
    if other.age_error is None or type(core.age_error) is not type(other.age_error):
        return False
    core, other = sorted((core, other), key=lambda each: each.age.size)
    tolerance = 1e-9 * core.span
    rows = np.minimum(other.age.searchsorted(core.age - tolerance), other.age.size - 1)
    matches = np.abs(other.age[rows] - core.age) <= tolerance
    if matches.mean() < _SHARED_AGES:
        return False
    ours, theirs = _errors(core)[:, matches], _errors(other)[:, rows[matches]]
    if ours.shape != theirs.shape or not np.allclose(ours, theirs, 1e-6, tolerance):
        return False
    # Round ages match by chance, and so does one round error for a whole core.
    is_chance = core.lattice and other.lattice and not np.ptp(ours)
    return not is_chance or (core.age.size == other.age.size and bool(matches.all()))


def _errors(core: PreparedCore) -> Floats:
    error = core.age_error
    assert error is not None
    return error.offsets if isinstance(error, EnsembleAgeError) else error.sigma[None]


class RelativeAges:
    """Draws of δ(core) − δ(reference), along the time that a pair shares."""

    def __init__(self, core: AgeDraws | None, reference: AgeDraws | None, ends: Floats) -> None:
        self._age = np.linspace(ends[0], ends[1], 2 * _KNOTS + 1)[1::2]
        self._offsets = None
        if core is not reference:
            ours, theirs = (each.at(self._age) if each else 0.0 for each in (core, reference))
            self._offsets = np.asarray(ours - theirs)

    def lag_errors(self, cross: CrossSpectrum) -> Floats:
        """(draw, frequency)."""
        if self._offsets is None:
            return np.zeros((1, cross.frequency.size))
        errors: Floats = self._offsets @ self._weights(cross, cross.leverage)
        return errors

    def kept(self, cross: CrossSpectrum, index: int) -> float:
        """The share of the coherence at one frequency that the age errors are expected to leave."""
        if self._offsets is None:
            return 1.0
        weights = self._weights(cross, cross.leverage[:, [index]])
        return float(np.mean(np.abs(phasors(cross.centre[index] * self._offsets) @ weights) ** 2))

    def _weights(self, cross: CrossSpectrum, leverage: Floats) -> Floats:
        spread = cross.segments.windows(self._age)[: cross.segments.count].T @ leverage
        weights: Floats = spread / spread.sum(axis=0)
        return weights
