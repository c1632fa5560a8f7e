"""The fast solver: ADMM on the Gram matrices with the closed-form proximal map.

Anderson extrapolation is kept only while it shrinks the fixed-point residual, and the duality
gap says when to stop.

For the misfit F and penalty h of `program`, ADMM is run in its Douglas-Rachford form, on a state s:

    z = prox_h(s),    x = prox_F(2z − s),    s ← s + relaxation·(x − z).

The extrapolation is Anderson's acceleration.
"""

import numpy as np
from scipy.linalg import lapack

from glosa_core.common.arrays import Floats
from glosa_core.estimator.convex.program import Program, Solution, magnitudes

# Only a guard: a run that reaches it is reported as not converged.
_MOST_ITERATIONS = 20_000
# The duality gap costs about as much as a step.
_CHECK_EVERY = 10
# Past steps to extrapolate from; more make their least-squares problem ill-conditioned.
_MEMORY = 10
# Within the range of 1.5 to 1.8 that Boyd et al. report to speed convergence.
_RELAXATION = 1.7


def solve_admm(program: Program, start: Floats, tolerance: float) -> Solution:
    """Solve to a duality gap of `tolerance` times the objective."""
    shape, penalty = start.shape, program.penalty
    rho = _rho(program)
    doubled = np.concatenate([rho, rho], axis=1)
    root = np.sqrt(doubled).reshape(shape)
    # In variables scaled by √ρ, the least-squares step is one fixed affine map.
    scaled = 2 * program.grams / root.reshape(len(root), -1, 1) / root.reshape(len(root), 1, -1)
    inverse = _positive_inverses(scaled + np.eye(doubled.shape[1]))
    linear_term = 2 * program.correlations / root

    def iterate(state: Floats) -> tuple[Floats, Floats]:
        """One Douglas-Rachford step: the sparse iterate, and the move of the state."""
        length = np.maximum(magnitudes(state) / root[:, 0], 1e-300)
        sparse = state * (penalty.shrink(length, rho) / length)[:, None]
        target = (linear_term + 2 * sparse - state).reshape(len(root), -1, 1)
        return sparse, _RELAXATION * ((inverse @ target).reshape(shape) - sparse)

    state = start * root
    if start.any():  # the state that would be the fixed point, were `start` the solution
        state += linear_term - (scaled @ state.reshape(len(root), -1, 1)).reshape(shape)
    sparse, move = iterate(state)
    history = _Anderson(state.size)
    for iteration in range(_MOST_ITERATIONS):
        if iteration % _CHECK_EVERY == 0:
            objective, gap = program.objective_and_gap(sparse / root)
            if not np.isfinite(gap):  # no later step could mend it, and none would stop the loop
                raise FloatingPointError("the convex program holds a NaN or an infinity")
            if gap <= tolerance * objective:
                return Solution(sparse / root, objective, True)
        trial = history.extrapolate(state, move)
        trial_sparse, trial_move = iterate(trial)
        if history.count and np.vdot(trial_move, trial_move) > np.vdot(move, move):
            history.count = 0
            trial = state + move
            trial_sparse, trial_move = iterate(trial)
        history.add(trial - state, trial_move - move)
        state, sparse, move = trial, trial_sparse, trial_move
    return Solution(sparse / root, program.objective_and_gap(sparse / root)[0], False)


def _positive_inverses(matrices: Floats) -> Floats:
    """In place, by Cholesky factors: a third of the work of a general inverse."""
    for matrix in matrices:
        root = lapack.dtrtri(lapack.dpotrf(matrix.T, lower=1)[0], lower=1, overwrite_c=1)[0]
        matrix[:] = root.T @ root
    return matrices


def _rho(program: Program) -> Floats:
    """ADMM's ρ for each core and band: the columns' curvature, less where the penalty is weak."""
    diagonal = np.einsum("mii->mi", program.grams).reshape(program.correlations.shape).sum(1)
    # A core so short that its trend takes up every band has only rounding here, of either sign.
    largest = np.maximum(diagonal.max(axis=1, keepdims=True), 1e-3 * max(diagonal.max(), 0))
    diagonal = np.maximum(diagonal, 1e-6 * largest + 1e-30)
    gradient_norms = 2 * magnitudes(program.correlations)
    threshold = np.minimum(program.penalty.caps, program.penalty.sparsity)
    weakness = (threshold / np.maximum(gradient_norms.max(axis=1, keepdims=True), threshold)).mean(
        1
    )
    rho: Floats = diagonal * weakness[:, None]
    return rho


class _Anderson:
    """The last few steps, combined so as to cancel the fixed-point residual."""

    def __init__(self, size: int) -> None:
        self.count = 0
        self._steps, self._changes = np.empty((2, _MEMORY, size))

    def add(self, step: Floats, change: Floats) -> None:
        slot = self.count % _MEMORY
        self._steps[slot], self._changes[slot] = (step + change).ravel(), change.ravel()
        self.count += 1

    def extrapolate(self, state: Floats, move: Floats) -> Floats:
        kept = min(self.count, _MEMORY)
        if not kept:
            return state + move
        changes = self._changes[:kept]
        normal = changes @ changes.T
        normal.flat[:: kept + 1] += 1e-10 * normal.trace() + 1e-300
        weights = lapack.dgesv(normal, changes @ move.ravel())[2]
        extrapolated: Floats = state + move - (weights @ self._steps[:kept]).reshape(state.shape)
        return extrapolated
