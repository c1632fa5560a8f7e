"""The background under the cycles: each core's level L(f), and how well it is known.

No simple covariance is right across a whole band, so the fitted one only whitens. The level is

    L(f) = I(f)·(H(f)·S(f) + floor),

with the continuum S (`continuum`), a ripple H if the core was smoothed (`ripple`), and the floor
that the stated measurement errors give. The cycles add their excess X to it, and an ordinate of
power P that counts n times costs n·(P/V + R·log V), with V = L + X. This is Whittle's likelihood.

S is fitted to ordinates that have the same score and information with no X. With s = L/V, each
counts n·R·s² times, with the power L + P/R − V. So a cycle cannot lift the background under it.

If the noise is declared white, L is the residual's χ² over its d degrees of freedom, and log L has
the variance 2/d.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter1d

from glosa_core.common.arrays import Floats, Indices
from glosa_core.estimator.preparation.sampling import Sampling
from glosa_core.estimator.settings import (
    BLURRED_MISFIT,
    GENTLE_BEND,
    GREATEST_MISFIT,
    MISFIT,
    SAMPLES_SELECTED,
    WIDEST,
)
from glosa_core.estimator.spectrum.continuum import CURVE_STEP, WhittleProblems
from glosa_core.estimator.spectrum.dispersion import dispersion
from glosa_core.estimator.spectrum.residual import Ordinates
from glosa_core.estimator.spectrum.ripple import RIPPLE_PRICE, propose_ripple
from glosa_core.estimator.spectrum.weighting import Weighting, capped, even_weighting

# The power that stands in for a bin's may be negative under a cycle. It is held to this share of L.
_LEAST_RATIO = 1e-3


@dataclass(frozen=True)
class Background:
    weighting: Weighting
    parameters: Floats
    """(core, parameter) of the continuum."""
    white: Floats
    """(core, 1): the level of a core whose continuum is not fitted."""
    spare: Floats
    """(core,): the degrees of freedom behind that."""
    problems: WhittleProblems
    """What the parameters were fitted to."""

    @cached_property
    def level(self) -> Floats:
        """(core, grid)."""
        weighting, whitening = self.weighting, self.weighting.whitening
        smooth = weighting.on_grid(np.exp(self._curves)) * weighting.ripple
        fitted = whitening.information * (smooth + whitening.floor)
        white = np.maximum(self.white, whitening.information * whitening.floor)
        return np.where(weighting.is_fitted[:, None], fitted, white)

    @cached_property
    def prior(self) -> Floats:
        """(core,): the −log density of the parameters."""
        return self.weighting.continuum.prior(self.parameters)[0]

    @cached_property
    def _curves(self) -> Floats:
        family = self.weighting.continuum
        return np.minimum(family.log_density(self.parameters, *family.curve), 300)

    @cached_property
    def _modes(self) -> Floats:
        root = np.linalg.cholesky(_definite(self.problems.slope(self.parameters)[2]))
        modes = np.linalg.inv(root) @ self.problems.expected(self.parameters)[1]
        return modes.swapaxes(1, 2) * self.weighting.is_fitted[:, None, None]

    def modes(self, points: Indices) -> Floats:
        """(core, point, mode): the error of log L is this times independent unit normals."""
        u = self.problems.u
        bins = np.searchsorted((u[1:] + u[:-1]) / 2, self.weighting.folded[:, points])
        return self._modes[np.arange(len(bins))[:, None], bins]

    def level_variance(self, points: Indices) -> Floats:
        """(core, point): that of log L, from the fit's error and its misfit."""
        variance: Floats = np.sum(self.modes(points) ** 2, axis=2) + self.misfit[:, points] ** 2
        return variance

    @cached_property
    def misfit(self) -> Floats:
        """(core, grid): the share by which L may be off, beyond what `modes` allow."""
        weighting = self.weighting
        bend = -np.diff(self._curves, 2, prepend=np.nan, append=np.nan) / CURVE_STEP**2
        # The corner may be anywhere within a peak's width.
        bend = maximum_filter1d(np.nan_to_num(bend), 2 * int(WIDEST / CURVE_STEP) + 1)
        misfit = np.clip(MISFIT * bend / GENTLE_BEND, MISFIT, GREATEST_MISFIT)
        # A running mean with no ripple to follow leaves a shape that the continuum does not have.
        misfit[weighting.is_smoothed & [not ripple for ripple in weighting.ripples]] = (
            BLURRED_MISFIT
        )
        spare = np.maximum(self.spare, 1)[:, None]
        of_fitted = np.hypot(
            weighting.on_grid(misfit), SAMPLES_SELECTED / (SAMPLES_SELECTED + spare)
        )
        return np.where(weighting.is_fitted[:, None], of_fitted, np.sqrt(2 / spare))

    def refitted(
        self, ordinates: Ordinates, excess: Floats, *, afresh: bool = False
    ) -> "Background":
        """To these ordinates, beside cycles that add `excess`, shaped (core, ordinate)."""
        weighting = self.weighting
        problems = self._problems(ordinates, excess)
        starts = [self.parameters, *(problems.starts() if afresh else [])]
        parameters = self.parameters
        if weighting.is_fitted.any():
            parameters = problems.solve(np.concatenate(starts), len(starts))
        return replace(self, parameters=parameters, problems=problems)

    def rivals(self, ordinates: Ordinates, excesses: Iterable[Floats]) -> list["Background"]:
        """As `refitted` for each of several excesses, which is quicker together."""
        each = [self._problems(ordinates, excess) for excess in excesses]
        if not self.weighting.is_fitted.any():
            return [self] * len(each)
        counts, power, floor = map(
            np.vstack, zip(*((p.counts, p.power, p.floor) for p in each), strict=True)
        )
        together = replace(self.problems, counts=counts, power=power, floor=floor)
        found = together.solve(np.tile(self.parameters, (len(each), 1)))
        return [replace(self, parameters=own) for own in np.split(found, len(each))]

    @cached_property
    def _in_bins(self) -> Floats:
        return self.problems.expected(self.parameters)[0]

    def _problems(self, ordinates: Ordinates, excess: Floats) -> WhittleProblems:
        return _binned(self.weighting, ordinates, self.level, self._in_bins, excess)


def _binned(
    weighting: Weighting, ordinates: Ordinates, level: Floats, in_bins: Floats, excess: Floats
) -> WhittleProblems:
    """Powers are binned as ratios to a level, so its slope within a bin does no harm."""
    size, edges, points = ordinates.grid.size, weighting.edges, ordinates.points
    # These arrays are the largest of an analysis, so few are made.
    both, level = np.empty((2, *excess.shape)), np.hstack([level, level[:, points[size:]]])
    counts, totals = both
    inverse = np.reciprocal(level + excess)
    share = np.multiply(level, inverse, out=level)
    np.multiply(share, ordinates.remaining, out=counts)
    np.multiply(ordinates.power, inverse, out=totals)
    totals += counts
    totals -= ordinates.remaining
    both *= np.multiply(share, weighting.counts(ordinates), out=share)
    binned = np.add.reduceat(both[..., :size], edges, axis=2)
    is_in_bin = edges.searchsorted(points[size:], "right")[:, None] - 1 == np.arange(edges.size)
    binned += (both[..., size:] * (weighting.density[:, points[size:]] > 0)) @ is_in_bin
    binned *= weighting.is_fitted[:, None]
    ratios = np.maximum((binned[1] + 1e-30) / (binned[0] + 1e-30), _LEAST_RATIO)
    floor = weighting.whitening.floor
    return WhittleProblems(weighting.continuum, *weighting.bins, binned[0], ratios * in_bins, floor)


def _definite(hessian: Floats) -> Floats:
    """Rounding may leave a Hessian of very unequal parts slightly indefinite."""
    lifted: Floats = hessian * (1 + 1e-9 * np.identity(hessian.shape[1]))
    return lifted


def fit_background(
    ordinates: Ordinates,
    excess: Floats,
    samplings: Sequence[Sampling],
    white: tuple[Floats, Floats],
    *,
    coloured: bool,
) -> Background:
    """From the start, with the weighting measured anew. `white` is a level and its freedom."""
    weighting, whitening = even_weighting(ordinates, samplings, coloured), ordinates.whitening
    grid = ordinates.grid
    in_bins = 1 / whitening.information[:, grid.nearest(np.exp(weighting.bins[0]))]
    problems = _binned(weighting, ordinates, np.ones(weighting.density.shape), in_bins, excess)
    starts = problems.starts()
    if not weighting.is_fitted.any():
        return Background(weighting, starts[0], *white, problems)
    parameters = problems.solve(np.concatenate(starts), len(starts))
    first = _with_ripples(Background(weighting, parameters, *white, problems), ordinates, excess)
    sums, expected = ordinates.sums[:, : grid.size], first.level + excess[:, : grid.size]
    is_used = weighting.density > 0
    density = [
        is_used[m] * grid.step * span / dispersion(sums[m], expected[m], is_used[m], grid, span)
        for m, span in enumerate(whitening.spans)
    ]
    weighting = replace(first.weighting, density=capped(np.array(density), whitening))
    return replace(first, weighting=weighting).refitted(ordinates, excess)


def _with_ripples(plain: Background, ordinates: Ordinates, excess: Floats) -> Background:
    weighting, whitening, on_grid = (
        plain.weighting,
        ordinates.whitening,
        np.s_[:, : ordinates.grid.size],
    )
    expected = plain.level + excess[on_grid]
    ratios = ordinates.power[on_grid] / (ordinates.remaining[on_grid] * expected)
    counts = weighting.density * ordinates.remaining[on_grid] * weighting.is_fitted[:, None]
    densities = plain.level / whitening.information
    proposed = [
        propose_ripple(*of_core, ordinates.grid)
        for of_core in zip(ratios, counts, densities, whitening.spans, strict=True)
    ]
    if not any(proposed):
        return plain
    rippled = replace(plain, weighting=replace(weighting, ripples=proposed))
    rippled = rippled.refitted(ordinates, excess, afresh=True)
    relative = (rippled.level + excess[on_grid]) / expected
    gains = np.sum(counts * (ratios * (1 - 1 / relative) - np.log(relative)), axis=1)
    is_kept = gains > RIPPLE_PRICE
    kept = [ripple if earns else None for ripple, earns in zip(proposed, is_kept, strict=True)]
    parameters = np.where(is_kept[:, None], rippled.parameters, plain.parameters)
    return replace(plain, weighting=replace(weighting, ripples=kept), parameters=parameters)
