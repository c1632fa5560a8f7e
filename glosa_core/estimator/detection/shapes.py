"""The shapes that a cycle may have, and how well each fits the spectrum around its line.

A cycle has a centre c, and a share δ of its variance that drifts, in a peak of full width w at
half height. The rest is a steady line. With d = f − c, the peak's density is

    K(d) ∝ (1 + (2^(1/p) − 1)·(2d/w)²)^(−p),

which a core's finite length widens a little and gives tails. In a core where the cycle has the
amplitude A, an ordinate is expected at V = 1 + A²·T times the level L, where

    T = (δ·K(d)·cell + (1 − δ)·[it is the cycle's own line])·I/(4L).

For n ordinates whose powers over L sum to y, Whittle's log likelihood ratio against no cycle is

    Λ = Σ y·(1 − 1/V) − n·log V.

Each core's A² is fitted to each shape, by Fisher scoring.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import beta

from glosa_core.common.arrays import Complexes, Floats, Indices, Mask
from glosa_core.estimator.settings import (
    DRIFTING_SHARES,
    NARROWEST,
    STEEPNESS,
    STEEPNESS_WIDTHS,
    WIDEST,
)
from glosa_core.estimator.spectrum.residual import Ordinates

# The shapes that are tried: widths in steps of about their standard error, and centres within a
# width of the line, which marks a high point of the peak.
_WIDTH_STEP, _CENTRES = 0.42, np.linspace(-1, 1, 11)
CENTRE_STEP = float(_CENTRES[1] - _CENTRES[0])
# (3, shape): the centre in widths, δ, and its prior. A peak under a line is centred on it.
_AT_EACH_WIDTH = np.transpose(
    [
        (centre, share, weight)
        for share, weight in DRIFTING_SHARES.items()
        for centre in (_CENTRES if share == 1 else [0.0])
        if share
    ]
)
# Bins are half a cell wide at the line, and span this share of their distance from it further off.
_BIN_PER_DISTANCE = 1 / 6
# A record's finite length widens every peak by about this many cells.
_WINDOW_WIDTH = 0.5
_SCORING_STEPS = 4


@dataclass(frozen=True)
class Shapes:
    """Arrays are (shape,). The first shape is the steady line."""

    offset: Floats
    """The centre, less the line's frequency."""
    width: Floats
    drifting: Floats
    weight: Floats
    """The prior probability of its width and δ."""
    steepness: Floats

    def take(self, chosen: Indices) -> "Shapes":
        return Shapes(*(values[chosen] for values in vars(self).values()))


def shapes_at(frequency: float, cell: float, *, may_wander: bool) -> Shapes:
    extent = math.log(WIDEST * frequency / (NARROWEST * cell)) if may_wander else 0
    count = max(math.ceil(extent / _WIDTH_STEP), 0)
    widths = NARROWEST * cell * np.exp(extent * (np.arange(count) + 0.5) / max(count, 1))
    # Where there is hardly room for a peak, its prior fades in favour of the line's.
    each = min(extent / _WIDTH_STEP, 1) / max(count, 1)
    centre, drifting, weight = _AT_EACH_WIDTH.repeat(count, axis=1)
    width, steady = (
        np.tile(widths, _AT_EACH_WIDTH.shape[1]),
        1 - (1 - DRIFTING_SHARES[0]) * each * count,
    )
    peaks = np.array([centre * width, width, drifting, weight * each])
    offset, width, drifting, weight = np.insert(peaks, 0, (0, cell, 0, steady), axis=1)
    steepness = np.interp(width / cell, STEEPNESS_WIDTHS, STEEPNESS)
    return Shapes(offset, width, drifting, weight, steepness)


@dataclass(frozen=True)
class Surroundings:
    """The ordinates around a line, in bins: its own, then each other line's, then the grid's.

    Arrays are (row, bin). There is a row for each core and, if there are several, a last one for
    their stack, which has them in step at the line.
    """

    frequency: float
    """The line's."""
    ordinates: Indices
    """Bin by bin."""
    starts: Indices
    """(bin,): where each begins in `ordinates`."""
    other_lines: Indices
    offset: Floats
    """(bin,): from the line's frequency."""
    power: Floats
    counts: Floats
    gain: Floats
    """I/(4L): the power over the level of a line of unit amplitude."""
    cell: Floats
    """(row, 1): the resolution, from where along the core the information lies."""
    thinning: Floats
    """(row, 1): the cells for each ordinate that the grid counts."""

    def sums(self, values: Floats) -> Floats:
        """From (row, ordinate of `ordinates`) to (row, bin)."""
        return np.add.reduceat(values, self.starts, axis=1)


def surroundings(
    spectrum: Ordinates,
    line: int,
    counts: Floats,
    level: Floats,
    background: Floats,
    coherence: Complexes,
    weaker: Mask | None,
) -> Surroundings:
    """`counts` and `level` are (core, ordinate), `background` is (core, grid), and `coherence` is
    that of the cores' noise.

    Other lines count as thinly as the grid does, unless they are among the `weaker` that are being
    weighed against this one.
    """
    whitening, own = spectrum.whitening, spectrum.grid.size + line
    frequency, cell = spectrum.frequencies[own], 1 / whitening.spans.max()
    on_grid, lines = spectrum.within(frequency, max(frequency, 3 * cell))
    others = lines[lines != own]
    near = np.concatenate([[own], others, on_grid])
    offset = spectrum.frequencies[near] - frequency
    slots = np.floor(np.arcsinh(offset * 2 * _BIN_PER_DISTANCE / cell) / _BIN_PER_DISTANCE)
    slots[: others.size + 1] = -1e6 * (1 + np.arange(others.size + 1))
    starts = np.flatnonzero(np.diff(slots, prepend=0.5))

    cells = (12 * whitening.time_variance[:, spectrum.points[[own]]] + 1e-300) ** -0.5
    counts, level = counts[:, near], level[:, near]
    per_cell = counts[:, others.size + 1 :].max(axis=1, keepdims=True) * cells / spectrum.grid.step
    is_rival = weaker[others - spectrum.grid.size] if weaker is not None else False
    counts[:, 1 : others.size + 1] *= np.where(is_rival, 1, np.minimum(per_cell, 1))
    rows = np.array(
        [
            counts * spectrum.power[:, near] / level,
            counts * spectrum.remaining[:, near],
            spectrum.quarter_information[:, near] / level,
        ]
    )
    if len(level) > 1:
        scaled = spectrum.sums[:, near] * np.sqrt(counts / level)
        direction = (scaled[:, 0] + 1e-100) / np.linalg.norm(scaled[:, 0] + 1e-100)
        shares, noise = np.abs(direction) ** 2, (direction.conj() @ coherence @ direction).real
        stack = shares @ rows
        stack[0] = np.abs(direction.conj() @ scaled) ** 2 / max(noise, 1)
        # Another cycle may be in step in all the cores, and so gain as much as this one does.
        of_cycles = 1 - shares @ (background[:, spectrum.points[near]] / level)
        stack[::2] /= 1 + of_cycles * max(np.abs(direction).sum() ** 2 / max(noise, 1) - 1, 0)
        rows, cells = np.concatenate([rows, stack[:, None]], 1), np.vstack([cells, shares @ cells])
        per_cell = np.vstack([per_cell, shares @ per_cell])
    thinning = 1 / (per_cell + 1e-9)
    power, binned, gain = np.add.reduceat(rows, starts, axis=2)
    sizes = np.diff(starts, append=near.size)
    offset = np.add.reduceat(offset, starts) / sizes
    others = others - spectrum.grid.size
    return Surroundings(
        frequency, near, starts, others, offset, power, binned, gain / sizes, cells, thinning
    )


@dataclass(frozen=True)
class ShapeFits:
    shapes: Shapes
    templates: Floats
    """(row, shape, bin): T."""
    squared_amplitude: Floats
    """(row, shape): A²."""
    inverse: Floats
    """(row, shape, bin): 1/V."""
    ratio: Floats
    """(row, shape): Λ."""
    unthinned: Floats
    """(row, shape): Λ with every cell counted where the cycle outweighs the noise. A cycle, unlike
    noise in bursts, is spread along the core."""
    line_power: Floats
    """(row, shape): the power of the cycle's own line, over the level and the drift's peak."""


def fit_shapes(around: Surroundings, shapes: Shapes, is_counted: Mask) -> ShapeFits:
    """`is_counted` is (shape, bin): false for another line that the shape need not explain."""
    cell, squares = around.cell[..., None], (around.offset - shapes.offset[:, None]) ** 2
    squared_width = shapes.width[:, None] ** 2 + (_WINDOW_WIDTH * cell) ** 2
    steepness = shapes.steepness[:, None]
    sharpness = 4 * (2 ** (1 / steepness) - 1) / squared_width
    templates = (1 + squares * sharpness) ** -steepness
    templates *= cell * np.sqrt(sharpness) / beta(0.5, steepness - 0.5)
    templates += cell**2 / (2 * np.pi**2) / (squares + (squared_width + cell**2))
    templates *= shapes.drifting[:, None] * is_counted
    templates *= around.gain[:, None]
    under_line = templates[..., 0].copy()
    templates[..., 0] += (1 - shapes.drifting) * around.gain[:, :1]

    power, counts = around.power[..., None], around.counts[..., None]
    squared, shares, inverse = np.zeros(under_line.shape), templates, np.ones(1)
    for _ in range(_SCORING_STEPS):
        observed, expected = (
            ((shares * inverse) @ power)[..., 0],
            (shares @ counts)[..., 0] + 1e-300,
        )
        scored = squared + (observed - expected) / (((shares * shares) @ counts)[..., 0] + 1e-300)
        # Scoring overshoots on the way down, where scaling by the ratio does not.
        squared = np.maximum(scored, squared * observed / expected)
        inverse = 1 / (1 + squared[..., None] * templates)
        shares = templates * inverse
    explained = 1 - inverse
    by_bin = explained * around.power[:, None] + np.log(inverse) * around.counts[:, None]
    ratio, on_grid = by_bin.sum(axis=2), np.s_[..., around.other_lines.size + 1 :]
    missing = np.vecdot(explained[on_grid] ** 2, by_bin[on_grid])
    unthinned = ratio + np.maximum(around.thinning - 1, 0) * missing
    line_power = around.power[:, :1] / (1 + squared * under_line)
    return ShapeFits(shapes, templates, squared, inverse, ratio, unthinned, line_power)
