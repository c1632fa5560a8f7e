"""What a core's sampling allows it to show: even steps, and signs of interpolation or smoothing.

Ages t lie on an even lattice of step Δ if |mean of exp(2πi·t/Δ)| is nearly 1.

A linearly interpolated sample lies on the straight line through its two neighbours, so a series
that was interpolated to a finer step consists of straight runs with a kink at each original
sample. It holds nothing above the original samples' Nyquist frequency, only their mirror images.

A running mean of n samples changes, from one sample to the next, by what enters its window less
what leaves it. So its second differences have an autocorrelation of −1/2 at the one lag n. That
shows even on uneven ages, which blur the notches in the spectrum.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from glosa_core.common.arrays import Floats, Mask
from glosa_core.common.phasors import phasors

# |mean of exp(2πi·t/Δ)| for ages that scatter about a lattice by 2% of a step, and by 0.2%.
_ROUNDED, _EXACT = 0.99, 0.9999
# A sample is on a straight run if its bend is within rounding, or under this share of the largest
# among so many neighbours. Of measured values that is true of a few in a hundred.
_STRAIGHT, _NEARBY, _LEAST_STRAIGHT_SHARE = 1e-5, 41, 0.25
# In rounding steps. Where no bend, or no rise, is so large, a straight run may be chance.
_LEAST_QUANTA, _LEAST_RISE = 40, 3
# Fewer kinks make a drawn shape, such as a triangle wave, rather than a resampled record.
_FEWEST_KINKS = 12
# The longest running mean that is looked for, and the autocorrelation that shows one: over halfway
# to −1/2, and this many standard errors from zero.
_LONGEST_MEAN, _ECHO, _ECHO_SCORE = 101, -0.3, 6.0


@dataclass(frozen=True)
class Lattice:
    step: float
    is_exact: bool
    """Whether the ages lie on it more closely than rounded ones would."""


@dataclass(frozen=True)
class Sampling:
    step: float | None
    """The step of the even lattice that the ages lie on, if they do."""
    original_step: float | None
    """The mean step of the samples that the values were interpolated from, if they were."""
    mean_length: float | None
    """The length of the running mean that the values have been through, if they have."""

    @property
    def highest_frequency(self) -> float:
        return 0.5 / self.original_step if self.original_step else np.inf

    def fold(self, frequencies: Floats) -> Floats:
        """The frequency below Nyquist that even sampling cannot tell from each."""
        if self.step is None:
            return frequencies
        return np.abs(frequencies - np.round(frequencies * self.step) / self.step)


def lattice_of(age: Floats) -> Lattice | None:
    """The even lattice that sorted ages lie on, holes and rounding allowed."""
    distinct = age[_firsts(age)] - age[0]
    gaps = np.sort(distinct[1:] - distinct[:-1])
    for guess in gaps[[gaps.size // 2, gaps.size // 10, 0]].tolist():
        if distinct[-1] > 1e9 * guess:
            continue
        # Rounded ages blur single gaps, so the step is averaged before holes are counted in it.
        first, last = gaps.searchsorted([0.6 * guess, 1.4 * guess]).tolist()
        rough = gaps[first:last].sum() / (last - first)
        step = float(distinct[-1] / np.rint(gaps / rough).sum())
        if (closeness := abs(phasors(distinct / step).sum()) / distinct.size) > _ROUNDED:
            return Lattice(step, bool(closeness > _EXACT))
    return None


def sampling_of(age: Floats, value: Floats, lattice: Lattice | None = None) -> Sampling:
    firsts = _firsts(age)
    age, value = age[firsts], value[firsts]
    points = _points_averaged(value)
    return Sampling(
        lattice.step if lattice else None,
        _original_step(age, value),
        points and points * float(age[-1] - age[0]) / (age.size - 1),
    )


def _firsts(age: Floats) -> Mask:
    """The first sample at each of the sorted ages."""
    return np.concatenate([[True], age[1:] != age[:-1]])


def _points_averaged(value: Floats) -> int | None:
    bends = np.diff(value, 2)
    longest = min(_LONGEST_MEAN, bends.size // 5)
    if longest < 3 or not bends.any():
        return None
    echoes = np.correlate(np.concatenate([bends, np.zeros(2 * longest + 1)]), bends)
    echoes /= echoes[0]
    lag = 3 + int(echoes[3 : longest + 1].argmin())
    # A cycle echoes too, but at the lags beside that one and again at twice it.
    is_alone = min(echoes[lag - 1], echoes[lag + 1], -abs(echoes[2 * lag])) > _ECHO / 2
    return lag if is_alone and echoes[lag] < min(_ECHO, -_ECHO_SCORE / bends.size**0.5) else None


def _original_step(age: Floats, value: Floats) -> float | None:
    gaps, rises = np.diff(age), np.diff(value)
    bends = np.abs(np.diff(rises / gaps)) * np.minimum(gaps[1:], gaps[:-1])
    largest = maximum_filter1d(bends, _NEARBY)
    steps = np.diff(np.sort(value))
    quantum = steps[steps > 0].min(initial=np.inf)
    # Level runs come from counts and ranks as often as from resampling, so they are no sign.
    is_sloping = np.minimum(np.abs(rises[1:]), np.abs(rises[:-1])) > _LEAST_RISE * quantum
    judged = is_sloping & (largest > _LEAST_QUANTA * quantum)
    straight = judged & (bends < np.maximum(_STRAIGHT * largest, 1.01 * quantum))
    if straight.mean() < _LEAST_STRAIGHT_SHARE:
        return None
    # A kink that falls between two samples bends both.
    runs = np.diff(np.flatnonzero(np.diff(straight, prepend=True, append=True)))[::2]
    kinks = int(np.ceil(runs / 2).sum())
    return float(age[-1] - age[0]) / (kinks + 1) if kinks >= _FEWEST_KINKS else None
