"""One cycle, weighed against the background and the other cycles.

Its `shapes` are fitted to the spectrum around its line. Their `posterior` gives its `form` and its
`excess`, and their `significance` its evidence.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, ndtr

from glosa_core.common.arrays import Complexes, Floats, Indices, Mask
from glosa_core.estimator.detection.excess import Excess, excess_of
from glosa_core.estimator.detection.form import Form, form_of
from glosa_core.estimator.detection.posterior import ShapeOdds, flanks_of, with_covering
from glosa_core.estimator.detection.shapes import (
    ShapeFits,
    Surroundings,
    fit_shapes,
    shapes_at,
    surroundings,
)
from glosa_core.estimator.detection.significance import NullSum, shape_evidence, sharing
from glosa_core.estimator.preparation.band import Band
from glosa_core.estimator.settings import EVEN_ODDS
from glosa_core.estimator.spectrum.background import Background
from glosa_core.estimator.spectrum.residual import Ordinates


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
    around = surroundings(
        spectrum,
        line,
        setting.counts,
        setting.level,
        setting.background.level,
        setting.coherence,
        weaker,
    )
    shapes = shapes_at(around.frequency, band.cell, may_wander=setting.may_wander)
    rivals = 1 + np.flatnonzero(weaker[around.other_lines] if weaker is not None else [])
    shapes, covers = with_covering(shapes, around.offset[rivals])
    flanks = flanks_of(around, rivals, band.cell)
    is_counted = ~(~covers @ flanks)
    is_counted[:, rivals] = covers
    fits = fit_shapes(around, shapes, is_counted)

    gains, null_gain = _refit_gains(setting, around, fits, is_counted)

    odds = ShapeOdds(around, fits, band, setting.weights, sharing(setting.coherence))
    posterior, is_merged = odds.posterior(gains, rivals, flanks, covers, favour), covers.any(axis=1)
    is_chosen = is_merged == (posterior[:, is_merged].sum() > posterior[:, ~is_merged].sum())
    posterior = posterior * is_chosen / posterior[:, is_chosen].sum()

    misfit = setting.misfit[(shapes.drifting == 1).astype(int)].T
    by_core = shape_evidence(around, fits, gains - null_gain[:, None], misfit)
    null = NullSum(setting.weights, setting.coherence)
    terms = np.where(is_chosen, odds.log_prior[0] + null.surprise(null.weights @ by_core), -np.inf)
    log_evidence = float(np.logaddexp.reduce(terms))
    terms, by_shape = np.exp(terms - log_evidence), posterior.sum(axis=0)
    return Cycle(
        log_evidence=log_evidence,
        terms=terms,
        centres=around.frequency + shapes.offset,
        extents=odds.extent[0],
        by_core=by_core @ terms,
        form=form_of(around, fits, posterior, odds.extent),
        excess=excess_of(around, by_shape @ fits.inverse[:cores], log_evidence, setting.misfit[0]),
        covered=around.other_lines[rivals[covers[by_shape.argmax()]] - 1],
    )


def _refit_gains(
    setting: Setting, around: Surroundings, fits: ShapeFits, is_counted: Mask
) -> tuple[Floats, Floats]:
    """What the background would gain if fitted anew: (core, shape), and with no cycle.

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
    null_gain = gains[:, -1] if setting.null_gain is None else setting.null_gain
    # A shape is given little for power that it leaves to the background.
    return (gains / (1 + rise))[:, :-1], null_gain
