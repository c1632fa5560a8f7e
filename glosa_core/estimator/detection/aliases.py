"""Exchanging a line for a distant rival, which no step of the fit can reach.

In a sparse, seasonal record a sinusoid fits an alias almost as well as the true frequency. A cycle
that is no sinusoid has harmonics, though, and those lie at multiples of the true frequency only.
So the strongest line's rivals are also compared by the χ² of a short Fourier series. The harmonics
may lie outside the band.
"""

import numpy as np

from glosa_core.common.arrays import Floats, Mask
from glosa_core.estimator.detection.lines import Lines
from glosa_core.estimator.detection.scan import best_fitting
from glosa_core.estimator.spectrum.residual import line_power

# Peaks tried in a line's place, each at the cost of a refit: itself, and an alias on either side.
_RIVALS = 3
# Peaks whose harmonics are tried: daily and yearly aliases come in families.
_ALIASES = 8
_ORDERS = np.array([1.0, 2.0, 3.0])
# In standard deviations of χ², how far the harmonics' gain must pass that of noise to count.
_DECISIVE = 4.0
# In cells: a fundamental that was fitted alone may be off by this much.
_SLIPS = np.linspace(-0.1, 0.1, 5)


def has_aliases(lines: Lines) -> bool:
    """Whether the fitted lines could stand in for a wave at some distant frequency."""
    # Each core counts with its own resolution: a short one's wide peak is no alias.
    cells, grid = 1 / lines.whitening.spans[:, None], lines.whitening.grid
    taken = 1 - lines.ordinates.remaining[:, : grid.size]
    points = np.flatnonzero(taken.mean(axis=0) > 0.5)
    absorbed = grid.frequencies[points]
    distance = np.abs(absorbed[:, None] - np.append(lines.frequencies, 0)).min(axis=1)
    # A trend of many terms absorbs the lowest frequencies, which is no aliasing.
    lowest = np.array([[core.trend_terms] for core in lines.prepared.cores]) * cells
    is_distant = (distance > 1.5 * cells) & (absorbed > lowest)
    return bool(((taken[:, points] * is_distant).mean(axis=0) > 0.5).any())


def without_aliases(lines: Lines) -> Lines:
    """Less the weakest line, again and again, until each gains more than a chance peak would."""
    cores = len(lines.fit.cores)
    chance = cores + 2 * np.sqrt(cores) + np.log1p(lines.prepared.modelled.cells)
    while (
        lines.frequencies.size > 1 and (power := line_power(lines.fit).sum(axis=0)).min() < chance
    ):
        lines = lines.at(np.delete(lines.frequencies, power.argmin()))
    return lines


def exchanged(lines: Lines, allowed: Mask) -> Lines:
    """Swap each line for its best rival, for as long as the joint fit improves."""
    unchanged, index, count = 0, 0, lines.frequencies.size
    while unchanged < count:
        rest = lines.at(np.delete(lines.frequencies, index))
        trials = [
            rest.at(np.append(rest.frequencies, peak))
            for peak in best_fitting(rest, allowed)[:_RIVALS]
            if abs(peak - lines.frequencies[index]) > lines.fitter.limits.gap
        ]
        best = min(trials, key=lambda trial: trial.fit.cost, default=lines)
        is_better = best.fit.cost < lines.fit.cost * (1 - 1e-9) - 0.1
        lines, unchanged = (best, 0) if is_better else (lines, unchanged + 1)
        index = (index + 1) % count
    return lines


def unaliased(lines: Lines, allowed: Mask) -> Lines:
    """Exchanged, or begun again from the rival of the strongest line that shows harmonics."""
    lines, band = exchanged(lines, allowed), lines.prepared.modelled
    if lines.prepared.is_paper or not lines.frequencies.size:
        return lines
    peaks = best_fitting(lines.at(np.empty(0)), allowed)[:_ALIASES]
    # A few aliases can stand in for one line together, and no single exchange undoes that.
    lines = min([lines, *map(lines.at, peaks[:, None])], key=lambda trial: trial.fit.cost)
    strongest = np.abs([core.amplitudes for core in lines.fit.cores]).sum(axis=0).argmax()
    rivals = np.append(lines.frequencies[strongest], peaks)
    best = _best_by_harmonics(lines, rivals)
    if best is None:
        return lines
    true = min(rivals[best], band.high)
    return lines.at(_ORDERS[_ORDERS * true <= band.high][: lines.prepared.most_lines] * true)


def _best_by_harmonics(lines: Lines, rivals: Floats) -> int | None:
    """The index of the rival whose harmonics fit best, if they are decisively there."""
    fitter, cell = lines.fitter, lines.prepared.band.cell
    fits = [
        min((fitter.at(_ORDERS * (rival + slip * cell)) for slip in _SLIPS), key=lambda f: f.cost)
        for rival in rivals
    ]
    best = int(np.argmin([fit.cost for fit in fits]))
    spare = sum(core.spare for core in fits[best].cores)
    if spare <= 0:
        return None
    alone = min(fitter.at(rivals[[index]]).cost for index in {0, best})
    terms = 2 * (_ORDERS.size - 1) * len(fitter.records)
    gain = (alone - fits[best].cost) * spare / max(fits[best].cost, 1e-300)
    return best if gain > terms + _DECISIVE * np.sqrt(2 * terms) else None
