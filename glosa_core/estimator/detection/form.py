"""What is reported of a cycle: its centre, width and amplitudes, as averages over its shapes."""

from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.estimator.detection.shapes import ShapeFits, Surroundings
from glosa_core.estimator.settings import CENTROID

# What a 95% interval may leave out: a peak that is less probable hardly widens it.
_OUTSIDE = 0.05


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


def form_of(around: Surroundings, fits: ShapeFits, posterior: Floats, extent: Floats) -> Form:
    """`posterior` and `extent` are (way, shape), as in `posterior.ShapeOdds`.

    By Wiener's filter, a drift that is the share s of V has s²·y + s·n of a bin's power.
    """
    shapes, weights = fits.shapes, posterior.sum(axis=0)
    cores, is_peak = max(len(fits.ratio) - 1, 1), shapes.drifting == 1
    # Like a median, the centre stays on the line until a peak is about as probable.
    peaked = float(np.clip(weights @ is_peak, 1e-300, 1))
    offset = weights @ shapes.offset * peaked / (peaked**2 + (1 - peaked) ** 2)
    spread = weights @ (is_peak * ((shapes.offset - offset) ** 2 + extent[0] ** 2 / 12))
    # One draw of a drift fixes its centre no better than this, however clearly it is recorded.
    of_one_draw = weights @ (is_peak * shapes.width) * around.cell[-1, 0] / CENTROID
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
