"""One core against the reference, at every period and in each band.

Resolution and certainty pull against each other. A period that the pair holds N times gets about
2√N − 1 segments of √N cycles each, so that both grow with the record.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from glosa_core.coherence.cross import CrossSpectrum, cross_spectrum
from glosa_core.coherence.plan import Pair
from glosa_core.coherence.sampling import SamplingLoss
from glosa_core.coherence.segments import Segments, Whitened, amplitudes
from glosa_core.common.arrays import Floats, Indices
from glosa_core.estimator.noise.covariance import Covariance, NoiseModel
from glosa_core.estimator.noise.fitting import fit_noise
from glosa_core.estimator.preparation.band import Band
from glosa_core.estimator.preparation.cores import PreparedCore
from glosa_core.estimator.preparation.record import binned_record
from glosa_core.schemas.coherence import BandCourse

# Frequencies are a quarter of 1/length apart, within these numbers of them.
_STEPS_PER_BAND, _FEWEST_FREQUENCIES, _MOST_FREQUENCIES = 4, 40, 160
_MANY_SAMPLES, _MOST_IF_MANY, _MOST_IF_FIXED = 10_000, 100, 2_000
# Segments to a side of the pair's length, in steps that let neighbouring periods share their work.
_DIVISIONS = np.unique(np.rint(10 ** (np.arange(5, 21) / 10)).astype(np.intp))
# With a fixed number of segments, frequencies are taken so many at a time.
_BATCH = 12
# A band's course is found in segments of so many cycles, at no more than so many ages.
_COURSE_CYCLES, _MOST_COURSE_AGES = 4, 400


@dataclass(frozen=True)
class Comparison:
    pair: Pair
    sides: tuple[Whitened, Whitened]
    spectrum: list[CrossSpectrum]
    """In order of frequency."""
    bands: list[CrossSpectrum | None]
    """One for each target, with one frequency; None if it cannot be tested."""


def compare(
    pair: Pair, targets: Sequence[float], fixed: int | None, *, is_forcing: bool
) -> Comparison:
    """`targets` are frequencies, and `fixed` is a number of segments."""
    testable = [each for each in targets if pair.testable[0] <= each <= pair.testable[1]]
    highest = max([pair.shown[1], *testable])
    core = _whitened(pair.core, highest, None)
    sides = core, _whitened(pair.reference, highest, core if is_forcing else None)
    loss, (start, end) = SamplingLoss(*sides), pair.ends.tolist()

    def at(frequency: Floats) -> CrossSpectrum | None:
        segments = Segments.within(start, end, fixed or int(_counts(frequency * pair.span)[0]))
        first, second = (amplitudes(side, segments, frequency, start) for side in sides)
        return cross_spectrum(first, second, loss, segments, frequency, is_exact=is_forcing)

    frequency = _frequencies(pair, fixed)
    batches = np.arange(frequency.size) // _BATCH if fixed else _counts(frequency * pair.span)
    parts = map(at, np.split(frequency, np.flatnonzero(np.diff(batches)) + 1))
    bands = [at(np.array([each])) if each in testable else None for each in targets]
    return Comparison(pair, sides, [part for part in parts if part], bands)


def _whitened(core: PreparedCore, highest: float, like: Whitened | None) -> Whitened:
    """A forcing has no noise, and is whitened `like` the core, to weigh a band's periods alike."""
    band = Band(1 / highest, core.span, 1 / core.span, core.age.size / core.span)
    record = binned_record(core, band, core.trend_terms)
    if like is None:
        residual = record.value - record.trend @ np.linalg.lstsq(record.trend, record.value)[0]
        model = fit_noise(record, residual, core.trend_terms, "auto")
    else:
        theirs, known = like.noise.model, like.record
        information = np.sum(1 / (theirs.white * known.white_share + known.known_variance))
        model = NoiseModel(float(core.age.size / information), theirs.red)
    return Whitened(record, Covariance(record, model), core.scale)


def _counts(cycles: Floats) -> Indices:
    nearest = np.abs(np.log(_DIVISIONS / np.sqrt(cycles)[:, None])).argmin(axis=1)
    counts: Indices = 2 * np.minimum(_DIVISIONS[nearest], np.maximum(cycles.astype(np.intp), 2)) - 1
    return counts


def _frequencies(pair: Pair, fixed: int | None) -> Floats:
    cycles = np.array(pair.shown) * pair.span
    # Even in this measure, they are evenly spread through each band's width.
    ends = 2 * cycles / (fixed + 1) if fixed else 2 * np.sqrt(cycles)
    most = _MOST_FREQUENCIES if pair.core.age.size < _MANY_SAMPLES else _MOST_IF_MANY
    if fixed:  # No band may fall between two frequencies.
        most = int(np.clip(np.ptp(ends), most, _MOST_IF_FIXED))
    count = int(np.clip(_STEPS_PER_BAND * np.ptp(ends), _FEWEST_FREQUENCIES, most))
    power = 1 if fixed else 2
    low, high = (end ** (1 / power) for end in pair.shown)
    frequencies: Floats = np.linspace(low, high, count) ** power
    return frequencies


def course(comparison: Comparison, frequency: float) -> BandCourse | None:
    pair = comparison.pair
    hops = int(np.clip(2 * pair.span * frequency / _COURSE_CYCLES, 4, _MOST_COURSE_AGES - 1))
    start = float(pair.ends[0])
    segments = Segments(start, pair.span / hops, hops + 1)
    # Half a window that holds under a cycle cannot tell the band from its neighbours.
    if segments.hop * frequency < 1:
        segments = replace(segments, first=start + segments.hop, count=hops - 1)
    ours, theirs = (amplitudes(s, segments, np.array([frequency]), start) for s in comparison.sides)
    known = ours.is_usable & theirs.is_usable
    if known.sum() < 2:
        return None
    age = segments.centres[known]
    turn = np.exp(2j * np.pi * frequency * (age[0] - start))
    core, reference = (
        2 * side.scale * turn * found.value[known, 0]
        for side, found in zip(comparison.sides, (ours, theirs), strict=True)
    )
    return BandCourse(
        age=age.tolist(),
        amplitude=np.abs(core).tolist(),
        phase=np.angle(core).tolist(),
        reference_amplitude=np.abs(reference).tolist(),
        reference_phase=np.angle(reference).tolist(),
    )
