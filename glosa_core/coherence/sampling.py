"""How much of a record's power no differently sampled record could share.

Samples fold a record's fast wiggles into every band, in a way that depends on where they fall. Two
records of the very same signal would therefore seem less than coherent. An amplitude is a sum gᴴr
over the samples. If the red noise of record a, of covariance K, were sampled at
the ages of both, the power that a has alone would be

    U = gₐᴴ·K·gₐ − Re gₐᴴ·K·g_b,

which is 0 for the same ages and noise. Where the two are only whitened differently, their U have
opposite signs and cancel. White noise is not counted: it belongs to the record.
"""

import numpy as np
from scipy.linalg import lapack

from glosa_core.coherence.segments import Amplitudes, Whitened
from glosa_core.common.arrays import Complexes, Floats

# Beyond this share, what is left of the record is too little to correct by.
_MOST_UNSHARED = 0.7


class SamplingLoss:
    def __init__(self, first: Whitened, second: Whitened) -> None:
        self._sides = first, second
        ages = np.concatenate([first.age, second.age])
        self._order = np.argsort(ages, kind="stable")
        gaps = np.diff(ages[self._order], prepend=-np.inf)
        self._processes = [
            [(variance, np.exp(-gaps / scale)) for variance, scale in side.noise.model.red]
            for side in self._sides
        ]

    def unshared(
        self, first: Amplitudes, second: Amplitudes, weights: Floats
    ) -> tuple[Floats, Floats]:
        """For each side, U and all its expected power, as sums over the weighted segments."""
        sides = zip(self._sides, (first, second), strict=True)
        (ours, our_total), (theirs, their_total) = (_filters(*each, weights) for each in sides)
        filters = np.zeros((self._order.size, 4), complex)
        filters[: len(ours), :2], filters[len(ours) :, 2:] = ours, theirs
        merged = filters[self._order].view(float)
        alone = np.zeros(2)
        for side, processes in enumerate(self._processes):
            for variance, memory in processes:
                # What each shock adds to the sums, by running the process backwards.
                effects = lapack.dtbtrs(np.array([-memory, memory]), merged, uplo="U", diag="U")[0]
                own, other = np.hsplit(effects, 2)[:: 1 - 2 * side]
                alone[side] += variance * np.sum((1 - memory**2) @ (own * (own - other)))
        totals = np.array([our_total, their_total])
        return np.clip(alone, -totals, _MOST_UNSHARED * totals), totals


def _filters(side: Whitened, found: Amplitudes, weights: Floats) -> tuple[Complexes, float]:
    """g, summed over the even segments and over the odd ones, as neither set overlaps itself."""
    is_odd = np.arange(weights.size)[:, None] % 2 == [0, 1]
    direct, mirrored = (
        found.windows.T @ (is_odd * x[:, None]) for x in np.sqrt(weights) * found.mixture
    )
    waves = direct * found.probe[:, None] + mirrored * found.probe.conj()[:, None]
    filters = side.solve(waves)
    return filters, float(np.vdot(waves, filters).real)
