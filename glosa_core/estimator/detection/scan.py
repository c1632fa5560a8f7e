"""Where the residual calls for one more cycle. These are quick guesses, which the test then judges.

A line's evidence in a core is its power over the level. A peak is taken as a box of n ordinates
whose mean is R times the level, for Λ = n·(R − 1 − log R).
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter1d

from glosa_core.common.arrays import Floats, Mask
from glosa_core.estimator.convex.zoom import local_maxima
from glosa_core.estimator.detection.lines import Lines
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.settings import DRIFTING_SHARES, MISFIT, WIDEST

# Dividing by less would turn rounding error on a fitted line into a peak.
_LEAST_REMAINING = 0.05
# In cells: the least distance from a fitted line, and the narrowest box, which is then doubled.
_CLEARANCE, _FIRST_BOX = 0.5, 3.0


@dataclass(frozen=True)
class Proposals:
    """Arrays are (proposal,), the most evident first."""

    frequencies: Floats
    log_evidence: Floats
    amplitude: Floats


def further_power(lines: Lines) -> Floats:
    """(core, grid): half of what one more line would take from each core's χ²."""
    spectrum, on_grid = lines.ordinates, np.s_[:, : lines.whitening.grid.size]
    return spectrum.power[on_grid] / np.maximum(spectrum.remaining[on_grid], _LEAST_REMAINING)


def best_fitting(lines: Lines, allowed: Mask) -> Floats:
    """The frequencies at which one more line would fit best, in that order."""
    gains = further_power(lines).sum(axis=0)
    peaks = np.flatnonzero(local_maxima(gains) & _free(lines, allowed))
    return lines.whitening.grid.frequencies[peaks[np.argsort(-gains[peaks], kind="stable")]]


def line_surprise(model: Model) -> Floats:
    """(grid,): about −log q for a steady line."""
    level = (model.level + model.excess)[:, : model.spectrum.grid.size]
    freedom = model.background.misfit**-2
    by_core = freedom * np.log1p(further_power(model.lines) / (level * freedom))
    return _Sum(model).surprise(by_core)


def propose(model: Model, allowed: Mask, count: int, *, lines_only: bool = False) -> Proposals:
    """The most evident cycles that do not overlap."""
    spectrum, band = model.spectrum, model.prepared.modelled
    grid, on_grid = spectrum.grid, np.s_[:, : spectrum.grid.size]
    frequencies, together = grid.frequencies, _Sum(model)
    level, power = (model.level + model.excess)[on_grid], further_power(model.lines)
    as_line, prior = line_surprise(model), band.prior(frequencies)
    best, boxes = as_line + np.log(prior * band.cell * DRIFTING_SHARES[0] / 3), np.zeros(grid.size)
    terms = model.counts[on_grid] * [spectrum.power[on_grid] / level, spectrum.remaining[on_grid]]
    box, highest = _FIRST_BOX * band.cell, min(frequencies[-1], band.sampling_rate)
    while model.prepared.may_wander and not lines_only and box < 2 * WIDEST * highest:
        size = round(box / grid.step)
        total, values = size * uniform_filter1d(terms, size, mode="constant")
        ratio = np.maximum(total / np.maximum(values, 1e-9), 1)
        by_core = 1 + values * (ratio - 1 - np.log(ratio)) / (1 + values * MISFIT**2)
        evidence = together.surprise(by_core) + np.log(prior * box * DRIFTING_SHARES[1] / 10)
        is_better = (evidence > best) & (box < 2 * WIDEST * frequencies) & (frequencies < highest)
        best[is_better], boxes[is_better] = evidence[is_better], box
        box *= 2

    is_free, found = _free(model.lines, allowed), list[tuple[int, int]]()
    peaks = np.flatnonzero(local_maxima(np.where(allowed, best, -np.inf)) & is_free)
    for peak in peaks[np.argsort(-best[peaks], kind="stable")][: 50 * count].tolist():
        if is_free[peak] and len(found) < count:
            distance = np.abs(frequencies - frequencies[peak])
            inside = np.flatnonzero(is_free & (distance <= boxes[peak] / 3))
            found.append((peak, inside[as_line[inside].argmax()]))
            is_free &= distance > boxes[peak] + 1.5 * band.cell
    centres, points = np.array(found, dtype=int).reshape(-1, 2).T
    amplitude = np.sqrt(power[:, points] / spectrum.quarter_information[:, points]).mean(axis=0)
    return Proposals(frequencies[points], best[centres], amplitude)


def _free(lines: Lines, allowed: Mask) -> Mask:
    frequencies, reach = lines.whitening.grid.frequencies, _CLEARANCE * lines.prepared.band.cell
    below, above = lines.frequencies.searchsorted([frequencies - reach, frequencies + reach])
    is_free: Mask = allowed & (below == above)
    return is_free


class _Sum:
    """The cores' weighted evidence, which in noise is taken as a gamma of its mean and scale."""

    def __init__(self, model: Model) -> None:
        weights = model.weights(slice(None)) / model.shared_among
        self._weights = weights / weights.sum(axis=0)
        self._shape = 1 / np.sum(self._weights**2 * model.shared_among, axis=0)

    def surprise(self, by_core: Floats) -> Floats:
        """About −log p, by Chernoff's bound."""
        shape, ratio = self._shape, np.einsum("mk,mk->k", self._weights, by_core)
        above = shape * (ratio - 1) - (shape - 1) * np.log(np.maximum(ratio, 1)) + 1
        surprise: Floats = np.where(ratio > 1, above, ratio)
        return surprise
