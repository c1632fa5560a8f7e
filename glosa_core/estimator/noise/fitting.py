"""Fit a core's noise model to its residual by likelihood, adding time scales as they earn it.

The residual r is first scaled up for the degrees of freedom that the fit took. Its restricted
deviance (REML), with m its weighted mean, is

    D = log det Σ + log(1ᵀΣ⁻¹1) + (r − m)ᵀΣ⁻¹(r − m).

D is minimised by Newton steps with the average information as the Hessian. A time scale is kept
if it passes a likelihood-ratio test.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from glosa_core.common.arrays import Floats
from glosa_core.estimator.noise.covariance import Covariances, NoiseModel
from glosa_core.estimator.preparation.record import VARIANCE_FLOOR, Record

# Two can bend the spectrum twice; what they miss is left to the local level.
_MOST_TIME_SCALES = 2
# The drop in deviance that a time scale's two parameters must earn: their 5% point.
_CRITICAL_DEVIANCE = 6.0
# With fewer degrees of freedom, the reciprocal of an estimated variance has no mean.
_FEWEST_SPARE_BINS = 3
# A variance and a time scale from fewer values would follow chance.
_SPARE_BINS_PER_TIME_SCALE = 15

# The search runs in the logarithms of the parameters, none of which a step changes by more than a
# factor of about 12.
_MOST_ITERATIONS, _DIFFERENCE_STEP, _LONGEST_STEP = 40, 1e-4, 2.5
# It stops at a gain in deviance far below the critical one, or for a rough fit, near it.
_TOLERANCE, _ROUGH_TOLERANCE = 0.25, 4.0
# A trial time scale is given up once this many times its next gain would not pass the test.
_GAIN_EXTRAPOLATION = 3
# Nor is it tried unless its best start gains this much: a first one, and a second.
_LEAST_GAINS = (0.5, 1.0)

# Starts. With no time scale: shares of the variance that are red, at each of four time scales.
_RED_SHARES = (0.1, 0.6, 0.95)
# From an earlier fit: factors on its white variance, red variance and time scale.
_AROUND = np.array([(1, 1, 1), (1, 0.4, 0.4), (1, 2.5, 2.5)])
# For a second time scale: factors on those three, and on the last two again.
_BESIDE = np.array(
    [(1, 0.7, 0.7, 0.4, 8), (1, 1, 1, 0.05, 8), (0.7, 1, 2, 0.1, 0.1), (0.7, 1, 1.3, 0.01, 0.02)]
)
_IS_VARIANCE = np.array([1.0, *[1.0, 0.0] * _MOST_TIME_SCALES])
_PERTURBATIONS = _DIFFERENCE_STEP * np.eye(_IS_VARIANCE.size + 1, _IS_VARIANCE.size, -1)


def fit_noise(
    record: Record,
    residual: Floats,
    fitted_terms: int,
    kind: str,
    earlier: NoiseModel | None = None,
    *,
    rough: bool = False,
) -> NoiseModel:
    """The noise behind `residual`, which a fit of `fitted_terms` coefficients left over.

    `earlier` is that of a similar residual. A `rough` fit has one time scale at most.
    """
    spare = residual.size - fitted_terms
    if spare < _FEWEST_SPARE_BINS:
        # The lines can match so short a core exactly; it must not earn weight by that.
        return NoiseModel(1.0)
    likelihood = Likelihood(record, residual * np.sqrt((residual.size - 1) / spare))
    tolerance = _ROUGH_TOLERANCE if rough else _TOLERANCE
    best, lowest = likelihood.best_white()

    most = min(1 if rough else _MOST_TIME_SCALES, spare // _SPARE_BINS_PER_TIME_SCALE)
    for scales in range(0 if kind == "white" else most):
        if kind == "red" and not scales:
            lowest = np.inf
        start, score = likelihood.best_of(np.log(_starts(np.exp(best), record, earlier)))
        if score > lowest - _LEAST_GAINS[scales]:
            break
        found, score = likelihood.descend(start, lowest - _CRITICAL_DEVIANCE, tolerance)
        if score > lowest - _CRITICAL_DEVIANCE:
            break
        best, lowest = found, score
    return NoiseModel.of(np.exp(best))


def _starts(parameters: Floats, record: Record, earlier: NoiseModel | None) -> Floats:
    """With one more time scale than `parameters` has, a row each."""
    known = earlier.parameters if earlier else parameters
    if parameters.size > 1:
        starts: Floats = parameters[[0, 1, 2, 1, 2]] * _BESIDE
        return np.vstack([starts, known]) if known.size == starts.shape[1] else starts
    white, size = float(parameters[0]), record.time.size
    total = white * float(record.white_share.sum()) / size
    # A fit that starts with next to no white noise cannot gain any, so the whiter starts are kept.
    shares = _RED_SHARES[:2] if known.size == 3 else _RED_SHARES
    starts = np.array(
        [
            (white * (1 - share), total * share, record.span / size * (size / 8) ** (rung / 3))
            for rung in range(4)
            for share in shares
        ]
    )
    return np.vstack([starts, known * _AROUND]) if known.size == 3 else starts


@dataclass(frozen=True)
class _Slope:
    deviance: float
    gradient: Floats
    hessian: Floats


class Likelihood:
    """The deviance, −2 log likelihood with the mean integrated out, by the log parameters."""

    def __init__(self, record: Record, residual: Floats) -> None:
        self._record, self._freedom = record, residual.size - 1
        self._columns = np.array([residual, np.ones(residual.size)])
        self._white = float(residual.dot(residual / record.white_share)) / self._freedom
        self._white += VARIANCE_FLOOR
        self._is_scalable = record.known_variance.max() <= 2 * VARIANCE_FLOOR < 1e-4 * self._white
        variances = [1e-9 * self._white, 1e3 * self._white]
        scales = [record.median_gap / 10, 2 * record.span]
        self._bounds = np.log([variances, *[variances, scales] * _MOST_TIME_SCALES]).T

    def best_white(self) -> tuple[Floats, float]:
        if self._record.known_variance.max() <= 2 * VARIANCE_FLOOR:
            return self.best_of(np.log([[self._white]]))
        start, _ = self.best_of(np.log(self._white / 10.0 ** np.arange(8)[:, None]))
        return self.descend(start, np.inf, _TOLERANCE)

    def best_of(self, points: Floats) -> tuple[Floats, float]:
        """With no stated errors, Σ can be scaled as a whole, and the best factor is known."""
        points = self._inside(points)
        spreads, misfits = self._evaluate(points)[:2]
        if not self._is_scalable:
            best = (spreads + misfits).argmin()
            return points[best], float(spreads[best] + misfits[best])
        log_factors = np.log(np.maximum(misfits / self._freedom, 1e-300))
        deviances = spreads + self._freedom * (1 + log_factors)
        best = deviances.argmin()
        scaled = points[best] + log_factors[best] * _IS_VARIANCE[: points.shape[1]]
        return self._inside(scaled), float(deviances[best])

    def descend(self, point: Floats, target: float, tolerance: float) -> tuple[Floats, float]:
        """Damped Newton steps, until they gain little or `target` is out of reach."""
        here, damping = self._slope(point), 0.1
        for iteration in range(_MOST_ITERATIONS):
            free = self._inside(point - 1e-6 * np.sign(here.gradient)) != point
            system, descent = here.hessian * (free[:, None] & free), -here.gradient * free
            diagonal = system.ravel()[:: point.size + 1]
            diagonal += damping
            step = lapack.dgesv(system, descent)[2]
            gain = float(step.dot(descent)) / 2
            if gain < tolerance or (
                iteration and here.deviance - _GAIN_EXTRAPOLATION * gain > target
            ):
                break
            if (longest := max(map(abs, step.tolist()))) > _LONGEST_STEP:
                # Damping holds back the flat directions only, where scaling would hold all.
                diagonal += np.abs(descent * (np.abs(step) > _LONGEST_STEP)) / _LONGEST_STEP
                step = lapack.dgesv(system, descent)[2]
                longest = max(map(abs, step.tolist()))
            trial = self._inside(point + step * min(1, _LONGEST_STEP / longest))
            there = self._slope(trial)
            damping = _next_damping(damping, (here.deviance - there.deviance) / gain)
            if there.deviance < here.deviance:
                point, here = trial, there
        return point, here.deviance

    def _slope(self, point: Floats) -> _Slope:
        """The Hessian is the average information, which needs only how Σ⁻¹y moves."""
        perturbed = point + _PERTURBATIONS[: point.size + 1, : point.size]
        spreads, misfits, weighted, covariances = self._evaluate(perturbed)
        deviances = spreads + misfits
        hessian = covariances.inner((weighted[1:] - weighted[0]).T) / _DIFFERENCE_STEP**2
        return _Slope(
            float(deviances[0]), (deviances[1:] - deviances[0]) / _DIFFERENCE_STEP, hessian
        )

    def _evaluate(self, points: Floats) -> tuple[Floats, Floats, Floats, Covariances]:
        """D's two logarithms together, its last term, and Σ⁻¹(r − m)."""
        covariances = Covariances(self._record, np.exp(points))
        solved = covariances.solve(np.concatenate([self._columns] * len(points), axis=1).T)
        values, ones = solved = solved.T.reshape(2, len(points), -1)
        weighted_sum, mean_weight = solved.dot(self._columns[1])
        weighted = values - ones * (weighted_sum / mean_weight)[:, None]
        spreads = covariances.log_determinants + np.log(mean_weight)
        return spreads, weighted.dot(self._columns[0]), weighted, covariances

    def _inside(self, points: Floats) -> Floats:
        size = points.shape[-1]
        raised = np.maximum(points, self._bounds[0, :size])
        inside: Floats = np.minimum(raised, self._bounds[1, :size])
        return inside


def _next_damping(damping: float, kept_promise: float) -> float:
    """Less where a Newton step gained most of what its quadratic promised, and more where not."""
    if kept_promise > 0.6:
        return max(damping / 3, 0.1)
    if kept_promise > 0.25:
        return damping
    return 2 * damping + 0.3 if kept_promise > 0 else 4 * damping + 1
