"""One cycle, weighed: its evidence, and the average over its shapes of all that is reported.

A shape's posterior is its prior times its likelihood, less the price of each fitted amplitude,

    ℓ = Λ − ½·log(1 + σ²·Σ n·(1 − 1/V)²),

for the prior deviation σ of log A². The cores may drift apart, as under their own age errors, and
their ℓ then add. Or they may drift together, as when the cycle itself wanders, and the ℓ of their
stack then says how the shapes differ. The two are equally likely beforehand.

The same posterior decides whether weaker lines nearby are part of the cycle. A shape may cover
them, and must then explain their ordinates; or leave them as cycles of their own, at their odds.

Other cycles see this one at its expected precision: with the probability π that it is there at
all, they take the level as L/(1 − π + π·E[1/V]).
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, ndtr

from glosa_core.common.arrays import Complexes, Floats, Indices, Mask
from glosa_core.estimator.detection.shapes import (
    CENTRE_STEP,
    ShapeFits,
    Shapes,
    Surroundings,
    fit_shapes,
    shapes_at,
    surroundings,
)
from glosa_core.estimator.detection.significance import (
    NullSum,
    line_extent,
    shape_evidence,
    sharing,
)
from glosa_core.estimator.preparation.band import Band
from glosa_core.estimator.settings import (
    DRIFTING_SHARES,
    EVEN_ODDS,
    EXPECTED_CYCLES,
    LOG_POWER_SPREAD,
    MULTIPLET_GAPS,
    MULTIPLET_ODDS,
    MULTIPLET_POWER,
)
from glosa_core.estimator.spectrum.background import Background
from glosa_core.estimator.spectrum.residual import Ordinates

# A peak covers the lines within this many widths of its centre.
_COVER = 1.3
# A line's peers have at least its power over this.
_PEER = 3
# The w·T values of a Gaussian peak fix its centroid to a variance of w/(17·T). A peak with tails,
# whose width is also fitted, has about this in place of 17.
_CENTROID = 6
# What a 95% interval may leave out: a peak that is less probable hardly widens it.
_OUTSIDE = 0.05


@dataclass(frozen=True)
class Excess:
    """What a cycle adds to the level, as the squared amplitude of a line with as much power."""

    at_line: Floats | float
    """(core,): at its own line's ordinate."""
    edges: Floats = field(default_factory=lambda: np.zeros(1))
    """(bin + 1,): frequencies."""
    peak: Floats = field(default_factory=lambda: np.zeros((1, 0)))
    """(core, bin)."""

    def peak_at(self, frequencies: Floats) -> Floats:
        """(core, frequency)."""
        padded = np.zeros((len(self.peak), self.edges.size + 1))
        padded[:, 1:-1] = self.peak
        return padded[:, self.edges.searchsorted(frequencies)]

    def on(self, spectrum: Ordinates, line: int) -> Floats:
        """(core, ordinate), in the level's own unit."""
        squared = np.empty(spectrum.power.shape)
        squared[:] = self.peak_at(spectrum.frequencies)
        squared[:, spectrum.grid.size + line] = self.at_line
        return squared * spectrum.quarter_information


# A line that has not been weighed yet is taken either for a cycle or for noise.
PRESENT, ABSENT = Excess(1e6), Excess(0.0)


@dataclass(frozen=True)
class Form:
    """Posterior means. The centre's variance is `spread` + `line_share`·(that of a steady line)."""

    wandering: float
    """The probability that any of it drifts."""
    offset: float
    """The centre, less the line's frequency."""
    spread: float
    line_share: float
    width: float
    """This, and the arrays over the cores, hold if it drifts."""
    amplitude: Floats
    amplitude_variance: Floats
    drifting: Floats
    """The amplitude of the part that drifts."""

    @property
    def wanders(self) -> bool:
        return self.wandering > 0.5


@dataclass(frozen=True)
class Cycle:
    log_evidence: float
    """log B, under the prior of the modelled band."""
    terms: Floats
    """(shape,): each shape's share of B. `centres` and `extents` say which frequencies it has."""
    centres: Floats
    extents: Floats
    by_core: Floats
    """(core,): −log p of each core alone, with no allowance for the search."""
    form: Form
    excess: Excess
    covered: Indices
    """The other lines that turned out to be part of it."""

    @property
    def probability(self) -> float:
        return float(expit(self.log_evidence + np.log(EVEN_ODDS)))

    def share_within(self, band: Band, blur: float = 0.0) -> float:
        """The share of B that lies in a band. `blur` is a variance that age errors add to f."""
        deviations = np.sqrt(self.extents**2 / (2 * np.pi) + blur)
        # Each tail is taken from its own side, where it keeps its digits.
        middle, half = (band.high + band.low) / 2, (band.high - band.low) / 2
        distance = np.abs(self.centres - middle)
        inside = ndtr((half - distance) / deviations) - ndtr((-half - distance) / deviations)
        return float(self.terms @ inside)

    def log_evidence_within(self, band: Band, modelled: Band, blur: float = 0.0) -> float:
        """log B, had only this band been searched."""
        at = self.centres[:1]
        narrowing = float(band.prior(at)[0] / modelled.prior(at)[0])
        return self.log_evidence + float(np.log(self.share_within(band, blur) * narrowing + 1e-300))


@dataclass(frozen=True)
class Setting:
    """All that one cycle is weighed against."""

    spectrum: Ordinates
    background: Background
    counts: Floats
    """(core, ordinate), as are `level` and `score`."""
    level: Floats
    """The background's, with the other cycles."""
    score: Floats
    """The derivative of the log likelihood by log L, when the background was fitted."""
    coherence: Complexes
    weights: Floats
    """(core,), as is `null_gain`."""
    misfit: Floats
    """(2, core): for a line, and for a peak."""
    null_gain: Floats | None
    """What fitting the background anew gains without the cycle. None: it is estimated."""
    band: Band
    may_wander: bool


def weigh(setting: Setting, line: int, weaker: Mask | None = None, favour: float = 0) -> Cycle:
    """`weaker` marks the lines that it may cover; `setting.level` then has nothing of theirs.

    `favour` is the least log odds that such a line gains for being resolved.
    """
    spectrum, band, cores = setting.spectrum, setting.band, len(setting.weights)
    frequency = spectrum.frequencies[spectrum.grid.size + line]
    around = surroundings(spectrum, line, setting.counts, setting.level, setting.coherence, weaker)
    shapes = shapes_at(frequency, band.cell, may_wander=setting.may_wander)
    rivals = 1 + np.flatnonzero(weaker[around.other_lines] if weaker is not None else [])
    shapes, covers = _with_covering(shapes, around.offset[rivals])
    is_counted = np.ones((len(covers), around.offset.size), dtype=bool)
    is_counted[:, rivals] = covers
    fits = fit_shapes(around, shapes, is_counted)

    gains, null_gain = _refit_gains(setting, around, fits, is_counted)
    shared = sharing(setting.coherence)
    time_variance = np.average(around.cell[:cores, 0] ** -2 / 12, weights=setting.weights)
    # Each way of drifting has a row: the cores' sum, and their stack if there is one.
    ways = np.vstack([np.append(1 / shared, 0), np.arange(cores + 1) == cores])[
        :cores, : len(fits.ratio)
    ]
    extent = np.where(
        shapes.drifting == 1,
        CENTRE_STEP * shapes.width,
        line_extent(ways @ fits.line_power, time_variance),
    )
    log_prior = np.log(shapes.weight * extent * band.prior(frequency + shapes.offset))

    likelihood = fits.ratio - _price(((1 - fits.inverse) ** 2 @ around.counts[..., None])[..., 0])
    by_way = ways @ likelihood
    refit = np.vstack([(1 / shared) @ gains, gains.mean(axis=0)])[:cores]
    log_posterior = by_way - by_way[:, :1] + refit - refit[:, :1] + log_prior
    log_posterior[1:] += log_prior[0, 0] - log_prior[1:, :1]
    log_posterior += (
        _odds_of_lines(around, rivals, ways, band, frequency, time_variance) @ ~covers.T
    )
    log_posterior -= covers @ _standing_out(around, setting.weights, band.cell, favour)[rivals]
    posterior = np.exp(log_posterior - log_posterior.max())
    is_merged = covers.any(axis=1)
    merges = posterior[:, is_merged].sum() > posterior[:, ~is_merged].sum()
    posterior *= is_merged == merges
    posterior /= posterior.sum()

    misfit = setting.misfit[(shapes.drifting == 1).astype(int)].T
    by_core = shape_evidence(around, fits, gains - null_gain[:, None], misfit)
    null = NullSum(setting.weights, setting.coherence)
    terms = np.where(
        is_merged == merges, log_prior[0] + null.surprise(null.weights @ by_core), -np.inf
    )
    log_evidence = float(np.logaddexp.reduce(terms))
    terms = np.exp(terms - log_evidence)
    return Cycle(
        log_evidence=log_evidence,
        terms=terms,
        centres=frequency + shapes.offset,
        extents=extent[0],
        by_core=by_core @ terms,
        form=_form(around, fits, posterior, extent),
        excess=_excess(
            around,
            posterior.sum(axis=0) @ fits.inverse[:cores],
            log_evidence,
            frequency,
            setting.misfit[0],
        ),
        covered=around.other_lines[rivals[covers[posterior.sum(axis=0).argmax()]] - 1],
    )


def _with_covering(shapes: Shapes, offsets: Floats) -> tuple[Shapes, Mask]:
    """A shape that reaches other lines is tried again with them covered: (shape, line)."""
    reaches = np.abs(offsets - shapes.offset[:, None]) < _COVER * shapes.width[:, None]
    again = np.flatnonzero(reaches.any(axis=1) & (shapes.drifting > 0))
    both = shapes.take(np.append(np.arange(len(reaches)), again))
    return both, np.vstack([np.zeros_like(reaches), reaches[again]])


def _standing_out(around: Surroundings, weights: Floats, cell: float, least: float) -> Floats:
    """(line,): the log odds that a line gains by being strong, and resolved from its peers."""
    lines = slice(around.other_lines.size + 1)
    power = np.average(around.power[: weights.size, lines], axis=0, weights=weights)
    gaps = np.abs(around.offset[lines, None] - around.offset[lines]) / cell
    nearest = gaps.min(axis=1, where=(gaps > 0) & (_PEER * power > power[:, None]), initial=np.inf)
    odds: Floats = MULTIPLET_ODDS / (1 + (MULTIPLET_POWER / (power + 1e-9)) ** 2)
    gained: Floats = np.maximum(odds, least) * np.interp(nearest, MULTIPLET_GAPS, (0, 1))
    return gained


def _price(ordinates: Floats) -> Floats:
    price: Floats = np.log1p(LOG_POWER_SPREAD**2 * ordinates) / 2
    return price


def _odds_of_lines(
    around: Surroundings,
    bins: Indices,
    ways: Floats,
    band: Band,
    frequency: float,
    time_variance: float,
) -> Floats:
    """(way, line): the log likelihood of each line as a steady cycle or as noise, over as noise."""
    power = np.maximum(around.power[:, bins], 1)
    likelihood = ways @ (power - 1 - np.log(power) - _price((1 - 1 / power) ** 2))
    prior = EXPECTED_CYCLES * DRIFTING_SHARES[0] * band.prior(frequency + around.offset[bins])
    odds = likelihood + np.log(prior * line_extent(ways @ power, time_variance))
    return np.logaddexp(0, np.maximum.accumulate(odds))


def _refit_gains(
    setting: Setting, around: Surroundings, fits: ShapeFits, is_counted: Mask
) -> tuple[Floats, Floats]:
    """What the background would gain if fitted anew: beside each shape, and with no cycle.

    This is a Newton step, g·δ/2 for the score g and the step δ in log L, over 1 + δ where the level
    rises, as the cost is then far from quadratic.
    """
    cores, near, spectrum = len(setting.weights), around.ordinates, setting.spectrum
    points = spectrum.points[near[around.starts]]
    modes = setting.background.modes(points)
    share = setting.background.level[:, points] / setting.level[:, near[around.starts]]
    # The steady line's shape leaves every other bin as it would be with no cycle.
    inverse = np.concatenate([fits.inverse[:cores], np.ones_like(fits.inverse[:cores, :1])], axis=1)
    score = (around.power[:cores, None] * inverse - around.counts[:cores, None]) * inverse
    score *= np.vstack([is_counted, is_counted[0]])
    pull = score @ (modes * share[..., None]) - around.sums(setting.score[:, near])[:, None] @ modes
    rise = np.maximum(pull @ modes[:, 0, :, None], 0)[..., 0]
    gains = np.vecdot(pull, pull) / (2 * (1 + rise))
    # A shape is given little for power that it leaves to the background.
    return (gains / (1 + rise))[:, :-1], gains[
        :, -1
    ] if setting.null_gain is None else setting.null_gain


def _form(around: Surroundings, fits: ShapeFits, posterior: Floats, extent: Floats) -> Form:
    """By Wiener's filter, a drift that is the share s of V has s²·y + s·n of a bin's power."""
    shapes, weights = fits.shapes, posterior.sum(axis=0)
    cores, is_peak = max(len(fits.ratio) - 1, 1), shapes.drifting == 1
    # Like a median, the centre stays on the line until a peak is about as probable.
    peaked = float(np.clip(weights @ is_peak, 1e-300, 1))
    offset = weights @ shapes.offset * peaked / (peaked**2 + (1 - peaked) ** 2)
    spread = weights @ (is_peak * ((shapes.offset - offset) ** 2 + extent[0] ** 2 / 12))
    # One draw of a drift fixes its centre no better than this, however clearly it is recorded.
    of_one_draw = weights @ (is_peak * shapes.width) * around.cell[-1, 0] / _CENTROID
    spread = max(spread, of_one_draw * _alike(around, weights @ fits.inverse[-1], cores))
    spread = spread * (1 + _OUTSIDE) * peaked / (peaked + _OUTSIDE) + (1 - peaked) * offset**2
    line_share = np.sum(posterior * ~is_peak * (extent / extent[0, 0]) ** 2)

    drifts = (weights + 1e-200) * (shapes.drifting > 0) + 1e-250
    drifts /= drifts.sum()
    share, gain = drifts @ (1 - fits.inverse[:cores]), around.gain[:cores]
    counts, power = around.counts[:cores], around.power[:cores]
    # The grid's ordinates may count for less than one a cell, and hold all the power nonetheless.
    is_grid = np.arange(gain.shape[1]) > around.other_lines.size
    scale = np.where(is_grid, around.thinning[:cores], 1) / gain
    parts = (share * power + counts) * share * scale
    squared = parts.sum(axis=1)
    steady = drifts @ (1 - shapes.drifting) * fits.squared_amplitude[:cores] @ drifts
    drifting = np.maximum(squared - np.minimum(steady, parts[:, 0]), 0)
    precision = ((drifts @ fits.templates[:cores] * (1 - share)) ** 2 * counts)[:, 1:].sum(axis=1)
    variance = np.sum((2 * share * power + counts) * (share * scale) ** 2, axis=1)
    # A core that cannot see the cycle leaves its amplitude anywhere up to the core's own.
    variance += (drifts @ shapes.drifting) ** 2 / np.maximum(precision, 0.25)
    return Form(
        wandering=float(np.clip(1 - weights[0], 0, 1)),
        offset=float(offset),
        spread=float(spread),
        line_share=float(line_share),
        width=float(np.exp(drifts @ np.log(shapes.width))),
        amplitude=np.sqrt(squared),
        amplitude_variance=(np.sqrt(squared + np.sqrt(variance)) - np.sqrt(squared)) ** 2,
        drifting=np.sqrt(drifting),
    )


def _alike(around: Surroundings, inverse: Floats, cores: int) -> float:
    """The stack's share of a peak's power: 1 if the cores drift together, and 1/cores if apart."""
    above = np.maximum(around.power - around.counts, 0)[:, 1:] @ (1 - inverse[1:]) + 1e-300
    return float(np.clip(above[-1] / above[:cores].sum(), 1 / cores, 1))


def _excess(
    around: Surroundings, inverse: Floats, log_evidence: float, frequency: float, misfit: Floats
) -> Excess:
    """`inverse` is E[1/V], shaped (core, bin)."""
    absent = expit(-log_evidence - np.log(EVEN_ODDS))
    # If it is no cycle, it is in part the background's own error, as in Student's distribution.
    as_noise = 1 / (1 + misfit[:, None] ** 2 * (1 / inverse - 1))
    squared = (1 / (absent * as_noise + (1 - absent) * inverse) - 1) / around.gain[: len(inverse)]
    first = around.other_lines.size + 1
    centres = frequency + around.offset[first:]
    edges = np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
    return Excess(np.maximum(squared[:, 0], 0), edges, np.maximum(squared[:, first:], 0))
