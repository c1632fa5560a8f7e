"""The covariance Σ of white noise plus Ornstein-Uhlenbeck (OU) processes, inverted in O(n).

Each OU process is Markov, so its precision is tridiagonal. With the processes as latent
variables, interleaved, solving for them is one banded system, and Σ⁻¹y is what they leave
unexplained over the white variance.

    Σᵢⱼ = Dᵢ·[i = j] + Σₚ vₚ·exp(−|tᵢ − tⱼ|/τₚ),    Dᵢ = known_varianceᵢ + white·white_shareᵢ,

for processes p of variance v and time scale τ. At uneven times each is the autoregression
xᵢ = aᵢ·xᵢ₋₁ + shock, with aᵢ = exp(−(tᵢ − tᵢ₋₁)/τ) (`memory`) and a shock of variance v·(1 − aᵢ²):
the red noise that REDFIT also assumes. With Q the processes' joint
precision and H the matrix that sums them (times any loadings), Woodbury's identity gives

    Σ⁻¹ = D⁻¹ − D⁻¹H·(Q + HᵀD⁻¹H)⁻¹·HᵀD⁻¹,    det Σ = det D·det(Q + HᵀD⁻¹H) / det Q.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from glosa_core.common.arrays import Floats
from glosa_core.estimator.preparation.record import Record

# Both bound the banded system's condition number.
_LEAST_WHITE_PER_RED = 1e-7
_LEAST_DECAY = 1e-7


@dataclass(frozen=True)
class NoiseModel:
    white: float
    """The variance of one sample, beyond its stated error."""
    red: tuple[tuple[float, float], ...] = ()
    """The variance and time scale of each OU process."""

    @classmethod
    def of(cls, parameters: Floats) -> "NoiseModel":
        white, *rest = parameters.tolist()
        return cls(white, tuple(zip(rest[::2], rest[1::2], strict=True)))

    @property
    def parameters(self) -> Floats:
        return np.array([self.white, *(number for term in self.red for number in term)])


class Covariances:
    """Several noise models, one a row of `parameters`, as the blocks of one system.

    At these sizes a call costs more than its arithmetic, so a fit tries many models at once.
    """

    def __init__(self, record: Record, parameters: Floats, loadings: Floats | None = None) -> None:
        """`loadings` has a row a process, which is multiplied by it; by default all are 1."""
        variances, scales = parameters[:, 1::2, None], parameters[:, 2::2, None]
        (count, order, _), size = variances.shape, record.time.size
        self._order = order
        self._loadings = np.ones((order, 1)) if loadings is None else loadings
        floor = _LEAST_WHITE_PER_RED * variances.sum(axis=1)
        inverse_white = 1 / (parameters[:, :1] * record.white_share + record.known_variance + floor)
        self._inverse_white, self._count = inverse_white.reshape(-1, 1), count
        if not order:
            return

        self._memory = memory = np.exp(record.gaps * (-1 / scales) - _LEAST_DECAY)
        self._inverse_shock = inverse_shock = (1 / variances) / (1 - memory * memory)
        # A first bin has no memory, so a shift by one couples no two processes or models.
        coupling = np.zeros(memory.shape)
        np.multiply(memory.ravel()[1:], -inverse_shock.ravel()[1:], out=coupling.ravel()[:-1])
        diagonal = inverse_white[:, None] * (1 if loadings is None else loadings**2) + inverse_shock
        diagonal.ravel()[:-1] -= memory.ravel()[1:] * coupling.ravel()[:-1]
        if order == 1:  # LAPACK's tridiagonal solver is several times quicker than its banded one.
            *self._factor, failed = lapack.dpttrf(diagonal.ravel(), coupling.ravel()[:-1], 1, 1)
        else:
            banded = np.zeros((count, size, order, order + 1))
            for index in range(order):
                banded[:, :, index, 0] = diagonal[:, index]
                banded[:, :, index, order] = coupling[:, index]
                for other in range(index + 1, order):
                    both = self._loadings[index] * self._loadings[other]
                    banded[:, :, index, other - index] = inverse_white * both
            matrix = banded.reshape(-1, order + 1).T
            *self._factor, failed = lapack.dpbtrf(matrix, lower=1, overwrite_ab=1)
        if failed:
            raise np.linalg.LinAlgError("the noise covariance is not positive definite")

    @property
    def log_determinants(self) -> Floats:
        """Each bin's factors are multiplied first, since logarithms are most of the cost."""
        factors = 1 / self._inverse_white.reshape(self._count, -1)
        for index in range(self._order):
            pivots = self._factor[0]
            pivots = pivots if self._order == 1 else pivots[0, index :: self._order] ** 2
            factors *= pivots.reshape(factors.shape) / self._inverse_shock[:, index]
        determinants: Floats = np.log(factors).sum(axis=1)
        return determinants

    def solve(self, columns: Floats) -> Floats:
        """Σ⁻¹ times a matrix with one row a bin, for one model after another."""
        weighted: Floats = self._inverse_white * columns
        if not self._order or not columns.size:
            return weighted
        if self._order == 1:
            red = lapack.dpttrs(*self._factor, weighted)[0]
        else:
            pairs = zip(self.processes(columns), self._loadings, strict=True)
            red = sum(process * loading[:, None] for process, loading in pairs)
        red *= self._inverse_white
        weighted -= red
        return weighted

    def processes(self, columns: Floats) -> Floats:
        """The posterior mean of two or more processes, shaped (process, bin, column)."""
        weighted = (self._inverse_white * columns).T
        stacked = np.empty((*weighted.shape, self._order))
        for index, loading in enumerate(self._loadings):
            np.multiply(weighted, loading, out=stacked[..., index])
        flat = stacked.reshape(len(stacked), -1).T
        latent: Floats = lapack.dpbtrs(*self._factor, flat, lower=1, overwrite_b=1)[0]
        return latent.T.reshape(stacked.shape).T

    def process_errors(self, rng: np.random.Generator, count: int) -> Floats:
        """Draws of the errors of `processes`, in the same shape."""
        shocks = rng.standard_normal((count, self._inverse_white.size * self._order))
        errors: Floats = lapack.dtbtrs(self._factor[0], shocks.T, uplo="L", trans="T")[0]
        return errors.T.reshape(count, -1, self._order).T

    def inner(self, columns: Floats) -> Floats:
        """columnsᵀ·Σ·columns, for the first model."""
        products: Floats = columns.T @ (columns / self._inverse_white[: len(columns)])
        for index in range(self._order):
            # What each shock adds to the columns, by running the process backwards.
            memory = self._memory[0, index]
            recursion = np.array([-memory, memory])
            effects = lapack.dtbtrs(recursion, columns, uplo="U", diag="U")[0]
            products += effects.T @ (effects / self._inverse_shock[0, index, :, None])
        return products


class Covariance(Covariances):
    """One noise model at one record's times."""

    def __init__(self, record: Record, model: NoiseModel, loadings: Floats | None = None) -> None:
        super().__init__(record, model.parameters[None], loadings)
        self.model = model
