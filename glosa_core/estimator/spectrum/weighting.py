"""How each core's ordinates count, and which part of the continuum each belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glosa_core.common.arrays import Floats, Indices, Mask
from glosa_core.estimator.preparation.sampling import Sampling
from glosa_core.estimator.spectrum.continuum import CURVE_STEP, Continuum
from glosa_core.estimator.spectrum.residual import Ordinates, Whitening
from glosa_core.estimator.spectrum.ripple import Ripple

# In cells. Below this a core's spectrum holds only its trend, so the continuum is not extended.
_LOWEST_CELLS = 0.5
# The continuum is fitted to bins that span this share of their frequency, and to at least so many.
_BIN_PER_FREQUENCY, _FEWEST_BINS = 0.07, 16
# A residual with fewer degrees of freedom says nothing of its level.
FEWEST_SPARE = 3


@dataclass(frozen=True)
class Weighting:
    """What holds for every fit under one set of noise models."""

    whitening: Whitening
    is_fitted: Mask
    """(core,): whether its continuum is fitted; if not, its noise is taken as white."""
    density: Floats
    """(core, grid): the independent values that each grid point stands for."""
    folded: Floats
    """(core, grid): the log frequency whose continuum a point shares; its own, below Nyquist."""
    highest: Floats
    """(core,): the frequency above which an interpolated core holds no information."""
    is_smoothed: Mask
    ripples: Sequence[Ripple | None]

    @cached_property
    def continuum(self) -> Continuum:
        return Continuum(*self.whitening.grid.log_frequencies[[0, -1]].tolist())

    @cached_property
    def edges(self) -> Indices:
        """The first grid point of each bin."""
        grid = self.whitening.grid
        wanted = grid.step / (_BIN_PER_FREQUENCY * grid.frequencies)
        bins = np.floor(np.clip(wanted, _FEWEST_BINS / grid.size, 0.5).cumsum())
        return np.flatnonzero(np.diff(bins, prepend=-1))

    @cached_property
    def bins(self) -> tuple[Floats, Floats]:
        """Their mean log frequencies, and the spline's basis there."""
        grid, edges = self.whitening.grid, self.edges
        u = np.add.reduceat(grid.log_frequencies, edges) / np.diff(edges, append=grid.size)
        return u, self.continuum.basis(u)

    @cached_property
    def ripple(self) -> Floats:
        """(core, grid)."""
        pairs = zip(self.ripples, self.folded, strict=True)
        return np.array([r.at(np.exp(u)) if r else np.ones(u.size) for r, u in pairs])

    @cached_property
    def _places(self) -> tuple[Indices, Floats]:
        size = self.continuum.curve[0].size
        place = np.clip((self.folded - self.continuum.lowest) / CURVE_STEP, 0, size - 1.001)
        below = place.astype(np.intp)
        return below + size * np.arange(len(place))[:, None], place - below

    def on_grid(self, curves: Floats) -> Floats:
        """From (core, step of `Continuum.curve`) to (core, grid)."""
        below, part = self._places
        values: Floats = curves.take(below)
        values += part * (curves.take(below + 1) - values)
        return values

    def counts(self, ordinates: Ordinates) -> Floats:
        """(core, ordinate): what each ordinate's power and remaining share are multiplied by."""
        is_shown = ordinates.frequencies[ordinates.lines] <= self.highest[:, None]
        # The depth of a notch is the least certain part of a ripple.
        density = (
            self.density * np.minimum(1, 3 * self.ripple) if any(self.ripples) else self.density
        )
        return np.hstack([density, is_shown])


def even_weighting(
    ordinates: Ordinates, samplings: Sequence[Sampling], coloured: bool
) -> Weighting:
    """With one independent value in each cell that a core can show."""
    whitening, grid = ordinates.whitening, ordinates.grid
    spans = whitening.spans[:, None]
    highest = np.array([sampling.highest_frequency for sampling in samplings])
    lowest = _LOWEST_CELLS / spans
    is_own = (grid.frequencies >= lowest) & (grid.frequencies <= highest[:, None])
    folded = np.maximum(grid.log_frequencies, np.log(lowest))
    for row, sampling in enumerate(samplings):
        if sampling.step:
            below_nyquist = sampling.fold(grid.frequencies)
            is_own[row] &= below_nyquist == grid.frequencies
            folded[row] = np.log(np.maximum(below_nyquist, lowest[row]))
    density = is_own * (grid.step * spans)
    return Weighting(
        whitening=whitening,
        is_fitted=(ordinates.spare >= FEWEST_SPARE) & (density.sum(axis=1) >= 2) & coloured,
        density=capped(density, whitening),
        folded=folded,
        highest=highest,
        is_smoothed=np.array([bool(sampling.mean_length) for sampling in samplings]),
        ripples=[None] * len(samplings),
    )


def capped(density: Floats, whitening: Whitening) -> Floats:
    """However wide the band, there are no more independent values than samples."""
    most = np.array([[response.record.time.size] for response in whitening.responses])
    within: Floats = density / np.maximum(density.sum(axis=1, keepdims=True) / most, 1)
    return within
