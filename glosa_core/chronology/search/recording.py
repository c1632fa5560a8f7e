"""How a series records the cycles: each one's strength, and the noise that is left beside them.

Given an age model, the first-stage innovations are  e = H·β + X·c + σ·ε,  where H holds their own
past and X the whitened terms. The coefficients c are Ornstein-Uhlenbeck processes, linear between
knots in time, so they are integrated out by one banded Cholesky factorisation. β is then a
generalised least-squares estimate, and each cycle's variance follows the fixed point
v ← v·(cᵀQc)/dof of restricted maximum likelihood, with Q the prior precision.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from glosa_core.chronology.inputs.targets import FEWEST_PER_PERIOD, Targets
from glosa_core.chronology.paths import Path
from glosa_core.chronology.search.background import DepthBackground
from glosa_core.chronology.search.binning import DepthBins
from glosa_core.common.arrays import Floats

# A term's expected share of the whitened variance, with five samples in the shortest period.
_USUAL_STRENGTH = 0.04
# Between the coefficients' knots, in shortest periods: well within their coherence time.
_KNOT_SPACING = 8
_ROUNDS = 5


@dataclass(frozen=True)
class Track:
    """One series, ready for the filter."""

    bins: DepthBins
    background: DepthBackground
    weight: float
    """Below 1 if other series of the hole repeat its information."""
    null_sigma: float
    """What the background leaves of the innovations if there are no cycles."""


@dataclass(frozen=True)
class Recording:
    values: Floats
    """The series after both stages of whitening, in units of the noise."""
    gains: Floats
    """What gives each whitened term unit variance; 0 where it is aliased."""
    strengths: Floats
    """The variance of each cycle's strongest term, in those units."""
    log_offset: float
    """The log of the change of units from the null's, less the price of fitting the strengths."""
    log_prior: float = 0.0
    """How much this looks like the orbit in red noise. It weighs rivals, but not the p-value."""


class Terms:
    """Columns cos ωt and sin ωt, whose coefficients drift."""

    def __init__(self, targets: Targets, age: Floats, columns: Floats) -> None:
        self.targets, self.span = targets, float(age[-1] - age[0])
        count = int(min(self.span / (_KNOT_SPACING * targets.shortest), age.size / 2)) + 1
        place = (age - age[0]) / self.span * count
        self.interval = np.minimum(place.astype(int), count - 1)
        share = (place - self.interval)[:, None]
        self.rows = np.hstack([(1 - share) * columns, share * columns])
        self.width = columns.shape[1]
        self.kept = np.tile(np.exp(-self.span / count / targets.coherence), 2)
        self.edges = np.searchsorted(self.interval, np.arange(count + 1))
        # LAPACK's lower band holds A[i, j] at [i − j, j].
        below, across = np.tril_indices(2 * self.width)
        self.gram = np.zeros((2 * self.width, (count + 1) * self.width))
        for index, block in enumerate(np.split(self.rows, self.edges[1:-1])):
            self.gram[below - across, index * self.width + across] += (block.T @ block)[
                below, across
            ]

    def project(self, series: Floats) -> Floats:
        """Xᵀ times each column."""
        total = np.zeros((self.gram.shape[1], series.shape[1]))
        for index, (start, stop) in enumerate(zip(self.edges, self.edges[1:], strict=False)):
            at = index * self.width
            total[at : at + 2 * self.width] += self.rows[start:stop].T @ series[start:stop]
        return total

    def solve(self, projected: Floats, variances: Floats) -> Floats:
        """(XᵀX + Q)⁻¹ times each column, for these variances of the terms."""
        precision = 1 / (np.tile(variances, 2) * (1 - self.kept**2))
        diagonal = np.tile((1 + self.kept**2) * precision, (self.edges.size, 1))
        diagonal[[0, -1]] = precision
        band = self.gram.copy()
        band[0] += diagonal.ravel()
        band[self.width] -= np.tile(self.kept * precision, self.edges.size)
        factor = cholesky_banded(band, lower=True, check_finite=False)
        return np.asarray(cho_solve_banded((factor, True), projected, check_finite=False))

    def by_term(self, coefficients: Floats) -> Floats:
        """Each term's part of X·c, a column each."""
        knots = coefficients.reshape(-1, self.width)
        parts = self.rows * np.hstack([knots[self.interval], knots[self.interval + 1]])
        return np.asarray(parts.reshape(len(parts), 4, -1).sum(axis=1))

    def roughness(self, coefficients: Floats) -> Floats:
        """cᵀQc for each term, if its variance were 1."""
        knots = coefficients.reshape(-1, self.width)
        steps = (knots[1:] - self.kept * knots[:-1]) ** 2 / (1 - self.kept**2)
        return np.asarray((knots[0] ** 2 + steps.sum(axis=0)).reshape(2, -1).sum(axis=0))

    def freedom(self, variances: Floats) -> Floats:
        """The degrees of freedom of each term of unit power, as for a stationary smoother."""
        coherence, samples = self.targets.coherence, len(self.rows)
        peak = variances * coherence * samples / self.span
        steady = variances * samples / 2
        return np.asarray(self.span / coherence * peak / np.sqrt(1 + peak) + steady / (1 + steady))


def sinusoids(targets: Targets, path: Path, level: Floats) -> tuple[Floats, Floats]:
    """The ages, and a cosine then a sine column for every term."""
    age = path.elapsed(level)
    phase = np.outer(age, targets.angular + path.detuning * targets.detuning)
    return age, np.hstack([np.cos(phase), np.sin(phase)])


def _whitened(track: Track, targets: Targets, path: Path) -> tuple[Floats, Floats, Floats, float]:
    age, columns = sinusoids(targets, path, track.bins.level)
    white = track.background.whiten(columns)
    power = (white**2).mean(axis=0).reshape(2, -1).sum(axis=0)
    is_resolved = targets.periods >= FEWEST_PER_PERIOD * np.median(np.diff(age))
    gains = is_resolved / np.sqrt(power + 1e-12)
    usual = _USUAL_STRENGTH * min(5 * float(np.median(np.diff(age))) / targets.shortest, 2.5)
    return age, white * np.tile(gains, 2), gains, usual


def expected_recording(track: Track, targets: Targets, path: Path) -> Recording:
    """Before any cycle is found: the second stage goes only part of the way, as it would take
    the cycles for noise."""
    _, _, gains, usual = _whitened(track, targets, path)
    values = 0.7 * track.background.innovations + 0.3 * track.background.flattened()
    return _recording(track, values, values.std(), gains, np.full(len(targets.names), usual), 0.0)


def learn_recording(track: Track, targets: Targets, path: Path, floor: float = 0.0) -> Recording:
    """`floor` is the share of its usual strength that every cycle keeps."""
    age, columns, gains, usual = _whitened(track, targets, path)
    terms = Terms(targets, age, columns)
    series = np.column_stack([track.background.innovations, track.background.past])
    projected, square = terms.project(series), series.T @ series
    strengths = np.full(len(targets.names), 2 * usual)
    for _ in range(_ROUNDS):
        variances = strengths[targets.cycle] * targets.shares
        solved = terms.solve(projected, variances)
        left = square - projected.T @ solved
        mix = np.append(1.0, -np.linalg.lstsq(left[1:, 1:], left[1:, 0])[0])
        noise = max(float(mix @ left @ mix) / age.size, 1e-6)
        roughness = np.bincount(targets.cycle, terms.roughness(solved @ mix) / targets.shares)
        freedom = np.bincount(targets.cycle, terms.freedom(variances) * (gains > 0))
        # Half a degree of freedom at a faint strength keeps an absent cycle from vanishing.
        strengths = (roughness / noise + 0.1 * usual) / (freedom + 0.5)
    price = float(np.log1p(freedom / 2).sum() / 2)
    strengths = np.maximum(strengths, floor * usual)
    recording = _recording(track, series @ mix, np.sqrt(noise), gains, strengths, price)
    # A reading that leaves a peak to the background has not explained the record.
    likeness = _modulation(terms, solved @ mix, age, path) - track.background.hump(mix[1:])
    return replace(recording, log_prior=track.weight * likeness)


def _modulation(terms: Terms, coefficients: Floats, age: Floats, path: Path) -> float:
    """The log Bayes factor for eccentricity following the envelope of precession, as it does in
    the orbit. Even odds are kept on a record that shows no such link."""
    targets = terms.targets
    if "precession" not in targets.names:
        return 0.0
    names = np.array(targets.names)[targets.cycle]
    a, b = coefficients.reshape(-1, 2, names.size)[terms.interval].transpose(1, 0, 2)
    phase = np.outer(age, targets.angular + path.detuning * targets.detuning)
    waves = (a - 1j * b) * np.exp(1j * phase)
    envelope = np.abs(waves[:, names == "precession"].sum(axis=1))
    eccentricity = waves[:, np.char.endswith(names, "eccentricity")].sum(axis=1).real
    if not (envelope.std() and eccentricity.std()):
        return 0.0
    # Three terms of two coefficients, renewed as they drift; at most two for each 100 kyr cycle.
    freedom = min(6 * (1 + terms.span / targets.coherence[-1]), 1 + terms.span / 50)
    # Even a perfect link leaves some over, as the two are whitened differently.
    unexplained = 1 - 0.95 * np.corrcoef(envelope, eccentricity)[0, 1] ** 2
    linked = -(freedom - 1) / 2 * np.log(unexplained) - np.log(freedom) / 2
    return float(np.logaddexp(0, linked) - np.log(2))


def fitted_cycles(track: Track, targets: Targets, path: Path) -> Floats:
    """Each cycle at each bin, a column each, in the units of the bins."""
    recording = learn_recording(track, targets, path)
    age, white, gains, _ = _whitened(track, targets, path)
    terms = Terms(targets, age, white)
    # Without the second stage, which would shift the cycles' phases.
    variances = recording.strengths[targets.cycle] * targets.shares
    solved = terms.solve(terms.project(track.background.innovations[:, None]), variances)
    plain = Terms(targets, age, sinusoids(targets, path, track.bins.level)[1] * np.tile(gains, 2))
    member = targets.cycle[:, None] == np.arange(len(targets.names))
    return np.asarray(plain.by_term(solved) @ member * track.background.scale[:, None])


def _recording(
    track: Track, values: Floats, sigma: float, gains: Floats, strengths: Floats, price: float
) -> Recording:
    offset = values.size * np.log(track.null_sigma / sigma) - price
    return Recording(values / sigma, gains, strengths, track.weight * float(offset))
