"""The posterior over a cycle's shapes, which also says whether lines nearby are part of it.

It is a shape's prior times its likelihood, less the price of each fitted amplitude,

    ℓ = Λ − ½·log(1 + σ²·Σ n·(1 − 1/V)²),

for the prior deviation σ of log A². There are two ways to drift, equally likely beforehand. The
cores may drift apart, as under their own age errors, and their ℓ then add. Or they may drift
together, as when the cycle itself wanders, and the ℓ of their stack says how the shapes differ.

A shape may cover weaker lines, and must then explain their ordinates; or it may leave them and
their flanks as cycles of their own, at their odds.
"""

import numpy as np

from glosa_core.common.arrays import Floats, Indices, Mask
from glosa_core.estimator.detection.shapes import CENTRE_STEP, ShapeFits, Shapes, Surroundings
from glosa_core.estimator.detection.significance import line_extent
from glosa_core.estimator.preparation.band import Band
from glosa_core.estimator.settings import (
    COVER,
    DRIFTING_SHARES,
    EXPECTED_CYCLES,
    FLANK_CELLS,
    FLANK_ODDS,
    LOG_POWER_SPREAD,
    MULTIPLET_GAPS,
    MULTIPLET_ODDS,
    MULTIPLET_POWER,
    PEER,
)


class ShapeOdds:
    """Arrays are (way, shape). One core has only the first way."""

    def __init__(
        self, around: Surroundings, fits: ShapeFits, band: Band, weights: Floats, shared: Floats
    ) -> None:
        """`weights` are the cores', and `shared` says among how many each shares its noise."""
        self._around, self._fits, self._band, self._weights = around, fits, band, weights
        shapes, cores = fits.shapes, weights.size
        # (way, row): the cores' sum, and their stack.
        ways = np.vstack([np.append(1 / shared, 0), np.arange(cores + 1) == cores])
        self._ways = ways[:cores, : len(fits.ratio)]
        self._time_variance = np.average(around.cell[:cores, 0] ** -2 / 12, weights=weights)
        of_line = line_extent(self._ways @ fits.line_power, self._time_variance)
        self.extent: Floats = np.where(shapes.drifting == 1, CENTRE_STEP * shapes.width, of_line)
        """The range of frequency that each shape stands for."""
        density = band.prior(around.frequency + shapes.offset)
        self.log_prior: Floats = np.log(shapes.weight * self.extent * density)

    def posterior(
        self, gains: Floats, rivals: Indices, flanks: Mask, covers: Mask, favour: float
    ) -> Floats:
        """Not normalised. `gains` is (core, shape): what a new fit of the background would add.

        `covers` is (shape, rival) and `flanks` (rival, bin), for the lines in the bins `rivals`.
        """
        fits, cores = self._fits, self._weights.size
        ordinates = ((1 - fits.inverse) ** 2 @ self._around.counts[..., None])[..., 0]
        likelihood = self._ways @ (fits.unthinned - _price(ordinates))
        likelihood += np.vstack([self._ways[0, :cores] @ gains, gains.mean(axis=0)])[:cores]
        # The steady line is the same in both ways, so each is measured from it.
        log_odds = likelihood + self.log_prior
        log_odds -= log_odds[:, :1].copy()
        log_odds += (self._as_lines(rivals) + self._as_flanks(flanks)) @ ~covers.T
        log_odds -= covers @ self._standing_out(favour)[rivals]
        odds: Floats = np.exp(log_odds - log_odds.max())
        return odds

    def _as_lines(self, bins: Indices) -> Floats:
        """(way, line): the log likelihood of each as a steady cycle or as noise, over as noise."""
        around, ways = self._around, self._ways
        power = np.maximum(around.power[:, bins], 1)
        likelihood = ways @ _as_raised(power, 1)
        density = self._band.prior(around.frequency + around.offset[bins])
        prior = EXPECTED_CYCLES * DRIFTING_SHARES[0] * density
        odds = likelihood + np.log(prior * line_extent(ways @ power, self._time_variance))
        # A line of its own need not be in step with the stack.
        return np.logaddexp(0, np.maximum.accumulate(odds))

    def _as_flanks(self, flanks: Mask) -> Floats:
        """(way, line): likewise of its flanks, as a low peak under it or as noise."""
        power, counts = self._around.power @ flanks.T, self._around.counts @ flanks.T + 1e-9
        likelihood = self._ways @ _as_raised(np.maximum(power / counts, 1), counts)
        odds: Floats = np.logaddexp(0, likelihood + FLANK_ODDS)
        return odds

    def _standing_out(self, least: float) -> Floats:
        """(line,): the log odds that a line gains by being strong, and resolved from its peers."""
        around, lines = self._around, slice(self._around.other_lines.size + 1)
        power = np.average(around.power[: self._weights.size, lines], axis=0, weights=self._weights)
        gaps = np.abs(around.offset[lines, None] - around.offset[lines]) / self._band.cell
        is_peer = (gaps > 0) & (PEER * power > power[:, None])
        nearest = gaps.min(axis=1, where=is_peer, initial=np.inf)
        odds = np.maximum(MULTIPLET_ODDS / (1 + (MULTIPLET_POWER / (power + 1e-9)) ** 2), least)
        gained: Floats = odds * np.interp(nearest, MULTIPLET_GAPS, (0, 1))
        return gained


def with_covering(shapes: Shapes, offsets: Floats) -> tuple[Shapes, Mask]:
    """A shape that reaches other lines is tried again with them covered: (shape, line)."""
    reaches = np.abs(offsets - shapes.offset[:, None]) < COVER * shapes.width[:, None]
    again = np.flatnonzero(reaches.any(axis=1) & (shapes.drifting > 0))
    both = shapes.take(np.append(np.arange(len(reaches)), again))
    return both, np.vstack([np.zeros_like(reaches), reaches[again]])


def flanks_of(around: Surroundings, rivals: Indices, cell: float) -> Mask:
    """(rival, bin): the grid's bins beside it that are nearer to no other rival, nor the cycle."""
    distance = np.abs(around.offset[np.append(0, rivals), None] - around.offset)
    flanks: Mask = ((distance == distance.min(axis=0)) & (distance < FLANK_CELLS * cell))[1:]
    flanks[:, : around.other_lines.size + 1] = False
    return flanks


def _as_raised(ratio: Floats, counts: Floats | int) -> Floats:
    """ℓ for so many ordinates that share one level, at this ratio to the noise's."""
    return counts * (ratio - 1 - np.log(ratio)) - _price(counts * (1 - 1 / ratio) ** 2)


def _price(ordinates: Floats) -> Floats:
    price: Floats = np.log1p(LOG_POWER_SPREAD**2 * ordinates) / 2
    return price
