"""The spectrum to draw, which does not leak, and the heights that a steady line needs in it.

Each core's power is its whitened residual spectrum, with every fitted line put back as one clean
peak of the record's resolution. Power P is a density 2·span·P/I, of variance for each unit of
frequency. The joint spectrum is the cores' weighted mean ratio to their backgrounds, times the
geometric mean of those backgrounds.

A line that is R times the level in every core has about the evidence E = ν·log(1 + R/ν) in each,
where 1/ν is the variance of log L. The threshold is the R at which the test (`significance`) then
gives p = alpha, and a pointwise level is the R at which q is 5% or 1%. A wandering cycle adds up
many lower values, and so can be significant below them all.
"""

from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats, Indices, envelope
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.detection.significance import NullSum, line_extent
from glosa_core.estimator.settings import DRIFTING_SHARES
from glosa_core.schemas.result import CoreSpectrum, PowerSpectrum, SignificanceCurve

# The threshold is as smooth as the noise level, so few points draw it.
_CURVE_POINTS = 24
_POINTWISE = (0.05, 0.01)
# Steps of log frequency, each drawn by its highest and lowest point: more than print can show.
_DRAWN_STEPS = 500
_DIGITS = 4
_TENS = np.array([float(10**exponent) for exponent in range(256)])


@dataclass(frozen=True)
class Thresholds:
    frequencies: Floats
    ratios: Floats
    """(3, frequency): R for the whole search, and then for each pointwise level."""
    amplitude: Floats
    """(frequency,): of the line that has the first of those."""


def thresholds(model: Model) -> Thresholds:
    prepared, whitening = model.prepared, model.lines.whitening
    band, alpha = prepared.band, prepared.options.alpha
    frequencies = np.geomspace(band.low, band.high, _CURVE_POINTS)
    points = whitening.grid.nearest(frequencies)
    weights = model.weights(points)
    nulls = [
        NullSum(*pair) for pair in zip(weights.T, model.null_coherences(frequencies), strict=True)
    ]
    weights = np.transpose([null.weights for null in nulls])

    def mean(values: Floats) -> Floats:
        return np.average(values, axis=0, weights=weights)

    total, freedom = weights.sum(axis=0), 1 / mean(model.background.level_variance(points))
    # A line's evidence also comes from the shapes that keep a steady part.
    prior = band.prior(frequencies) * (1 - DRIFTING_SHARES[1] * prepared.may_wander)
    extent = line_extent(
        -np.log(alpha / band.cells) + total, mean(whitening.time_variance[:, points])
    )
    searched = np.minimum(prior * extent, 1) * -np.log1p(-alpha)
    tails = np.column_stack([searched, np.tile(_POINTWISE, (_CURVE_POINTS, 1))])
    needed = np.transpose([n.total_at(-np.log(q)) for n, q in zip(nulls, tails, strict=True)])
    ratios = freedom * np.expm1(np.minimum(needed / total / freedom, 50))
    gain = mean(whitening.information[:, points] / (4 * model.background.level[:, points]))
    return Thresholds(frequencies, ratios, np.sqrt(np.maximum(ratios[0] - 1, 1e-6) / gain))


def significance_curve(needed: Thresholds) -> SignificanceCurve:
    return SignificanceCurve(
        frequency=needed.frequencies.tolist(),
        amplitude=needed.amplitude.tolist(),
        power=(needed.amplitude**2 / 2).tolist(),
    )


def power_spectrum(model: Model, needed: Thresholds) -> PowerSpectrum:
    spectrum, whitening, level = model.spectrum, model.lines.whitening, model.background.level
    grid, on_grid, weights = (
        spectrum.grid,
        np.s_[:, : spectrum.grid.size],
        model.weights(slice(None)),
    )
    weights = weights / weights.sum(axis=0)
    # What the fit absorbed of the noise is put back at its expected value.
    ratios = spectrum.power[on_grid] / level + 1 - spectrum.remaining[on_grid]
    ratio = np.sum(weights * ratios, axis=0)
    for own in spectrum.lines:
        point, frequency = spectrum.points[own], spectrum.frequencies[own]
        excess = np.maximum(spectrum.power[:, own] / level[:, point] - 1, 0)
        near = spectrum.within(frequency, 3 / whitening.spans.min())[0]
        squares = -np.pi * (grid.frequencies[near] - frequency) ** 2
        ratios[:, near] += excess[:, None] * np.exp(np.outer(whitening.spans**2, squares))
        # Together, the cores resolve a line as well as the longest. A short one's wide peak would
        # lift the spectrum far to either side.
        ratio[near] += weights[:, point] @ excess * np.exp(squares * whitening.spans.max() ** 2)

    drawn = _drawn_points(model, ratio)
    densities = (2 * whitening.spans[:, None] * level / whitening.information)[:, drawn]
    joint = np.exp(np.sum(weights[:, drawn] * np.log(densities), axis=0))
    threshold, level_95, level_99 = (
        _rounded(
            joint * np.exp(np.interp(grid.log_frequencies[drawn], np.log(needed.frequencies), row))
        )
        for row in np.log(needed.ratios)
    )
    return PowerSpectrum(
        frequency=grid.frequencies[drawn].tolist(),
        power=_rounded(joint * ratio[drawn]),
        background=_rounded(joint),
        threshold=threshold,
        pointwise_95=level_95,
        pointwise_99=level_99,
        cores=[
            CoreSpectrum(
                name=core.name, power=_rounded(density * own), background=_rounded(density)
            )
            for core, density, own in zip(
                model.prepared.cores, densities, ratios[:, drawn], strict=True
            )
        ],
    )


def _drawn_points(model: Model, ratio: Floats) -> Indices:
    band, grid = model.prepared.band, model.spectrum.grid
    first, last = grid.nearest(np.array([band.low, band.high]))
    points = np.arange(first, max(last, first + 1) + 1)
    ends = first + envelope(grid.log_frequencies[points], ratio[points], _DRAWN_STEPS)
    peaks = model.spectrum.points[model.spectrum.lines]
    beside = np.clip(np.add.outer(peaks, np.arange(-8, 9)), first, last).ravel()
    return np.unique(np.concatenate([ends, beside]))


def _rounded(values: Floats) -> list[float]:
    positive = np.clip(values, 1e-250, 1e250)
    exponents = np.floor(np.log10(positive)) - _DIGITS + 1
    # Powers of ten are exact up to 10²², so this is then the float that prints with those digits.
    up, down = (_TENS[np.maximum(sign * exponents, 0).astype(int)] for sign in (1, -1))
    rounded: list[float] = (np.rint(positive * down / up) * up / down).tolist()
    return rounded
