"""The covariance Σ of white noise plus Ornstein-Uhlenbeck (OU) processes, inverted in O(n).

Each OU process is Markov, so its precision is tridiagonal. With the processes as latent
variables, interleaved, solving for them is one banded system, and Σ⁻¹y is what they leave
unexplained over the white variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from glosa_core.arrays import Floats
from glosa_core.lines.record import Record

# Both bound the banded system's condition number.
_LEAST_WHITE_PER_RED = 1e-7
_LEAST_DECAY = 1e-7


@dataclass(frozen=True)
class NoiseModel:
    white: float
    """The variance of one sample, beyond its stated error."""
    red: tuple[tuple[float, float], ...] = ()
    """The variance and time scale of each OU process."""


class Covariance:
    """A noise model at one record's times."""

    def __init__(self, record: Record, model: NoiseModel) -> None:
        self.model = model
        self._order = order = len(model.red)
        floor = _LEAST_WHITE_PER_RED * sum(variance for variance, _ in model.red)
        self._inverse_white = 1 / (record.known_variance + model.white * record.white_share + floor)
        self.log_determinant = -float(np.log(self._inverse_white).sum())
        if not order:
            return

        size = record.time.size
        gaps = record.time[1:] - record.time[:-1]
        banded = np.zeros((size, order, order + 1))
        for index, (variance, time_scale) in enumerate(model.red):
            memory = np.exp(-gaps / time_scale - _LEAST_DECAY)
            inverse_shock = 1 / (variance * (1 - memory * memory))
            self.log_determinant += np.log(variance) - np.log(inverse_shock).sum()
            column = banded[:, index]
            column[:, : order - index] = self._inverse_white[:, None]
            column[0, 0] += 1 / variance
            column[1:, 0] += inverse_shock
            column[:-1, order] = -memory * inverse_shock
            column[:-1, 0] -= memory * column[:-1, order]
        matrix = banded.reshape(size * order, order + 1).T
        if order == 1:  # LAPACK's tridiagonal solver is several times quicker than its banded one.
            *self._factor, failed = lapack.dpttrf(matrix[0], matrix[1, :-1])
            self.log_determinant += np.log(self._factor[0]).sum()
        else:
            *self._factor, failed = lapack.dpbtrf(matrix, lower=1, overwrite_ab=1)
            self.log_determinant += 2 * np.log(self._factor[0][0]).sum()
        if failed:
            raise np.linalg.LinAlgError("the noise covariance is not positive definite")

    def solve(self, columns: Floats) -> Floats:
        """Σ⁻¹ times a matrix with one row a bin."""
        weighted = self._inverse_white[:, None] * columns
        if not self._order or not columns.size:
            return weighted
        if self._order == 1:
            red = lapack.dpttrs(*self._factor, weighted)[0]
        else:
            stacked = np.repeat(weighted.T, self._order, axis=1).T
            latent = lapack.dpbtrs(*self._factor, stacked, lower=1, overwrite_b=1)[0]
            red = sum(latent[index :: self._order] for index in range(self._order))
        weighted -= self._inverse_white[:, None] * red
        return weighted
