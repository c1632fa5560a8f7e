"""Fit a core's noise model to its residual by likelihood, adding time scales as they are needed."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import minimize

from glosa_core.arrays import Floats
from glosa_core.lines.record import VARIANCE_FLOOR, Record
from glosa_core.noise.covariance import Covariance, NoiseModel

MOST_TIME_SCALES = 2
# The drop in deviance that a time scale's two parameters must earn: their 5% point.
_PRICE = 6.0
_FEWEST_SPARE_BINS = 3
_SPARE_BINS_PER_TIME_SCALE = 15

_Deviance = Callable[[NoiseModel], float]


def fit_noise(record: Record, residual: Floats, fitted_terms: int, kind: str) -> NoiseModel:
    """The noise behind `residual`, which a fit of `fitted_terms` coefficients left over."""
    spare = residual.size - fitted_terms
    if spare < _FEWEST_SPARE_BINS:
        # The lines can match so short a core exactly; it must not earn weight by that.
        return NoiseModel(1.0)
    columns = np.column_stack(
        [residual * np.sqrt((residual.size - 1) / spare), np.ones(len(residual))]
    )

    def deviance(model: NoiseModel) -> float:
        """−2 log likelihood, with the mean integrated out."""
        covariance = Covariance(record, model)
        (energy, cross), (_, mean_weight) = columns.T @ covariance.solve(columns)
        misfit = energy - cross * cross / mean_weight
        return float(covariance.log_determinant + np.log(mean_weight) + misfit)

    white = float(np.sum(columns[:, 0] ** 2 / record.white_share)) / (residual.size - 1)
    white += VARIANCE_FLOOR
    best = NoiseModel(white)
    lowest = deviance(best)
    if record.known_variance.max() > 2 * VARIANCE_FLOOR:
        starts = [NoiseModel(white * 0.1**power) for power in range(8)]
        best, lowest = _polish(deviance, min(starts, key=deviance), record, white)

    most = 0 if kind == "white" else min(MOST_TIME_SCALES, spare // _SPARE_BINS_PER_TIME_SCALE)
    for _ in range(most):
        price = -np.inf if kind == "red" and not best.red else _PRICE
        score, start = min(
            ((deviance(m), m) for m in _extensions(best, record)), key=lambda p: p[0]
        )
        if price > 0 and not best.red and score > lowest:
            break
        model, score = _polish(deviance, start, record, white)
        if lowest - score < price:
            break
        best, lowest = model, score
    return best


def _extensions(model: NoiseModel, record: Record) -> list[NoiseModel]:
    """Starting points with one more time scale."""
    if model.red:
        variance, scale = model.red[0]
        return [
            NoiseModel(
                model.white * white,
                ((variance * old, scale * move), (variance * new, scale * ratio)),
            )
            for white, old, move, new, ratio in (
                (1.0, 0.7, 0.7, 0.4, 8.0),
                (1.0, 1.0, 1.0, 0.05, 8.0),
                (0.7, 1.0, 2.0, 0.1, 0.1),
                (0.7, 1.0, 1.3, 0.01, 0.02),
            )
        ]
    total = model.white * float(record.white_share.mean())
    scales = np.geomspace(record.span / record.time.size, record.span / 8, 4)
    return [
        NoiseModel(model.white * white, ((total * red, float(scale)),))
        for scale in scales
        for white, red in ((0.95, 0.05), (0.6, 0.4), (0.1, 0.9))
    ]


def _polish(
    deviance: _Deviance, start: NoiseModel, record: Record, white: float
) -> tuple[NoiseModel, float]:
    def unpack(logs: Floats) -> NoiseModel:
        first, *rest = np.exp(logs).tolist()
        return NoiseModel(first, tuple(zip(rest[::2], rest[1::2], strict=True)))

    variances = np.log([1e-9 * white, 1e3 * white])
    scales = np.log([np.median(np.diff(record.time)) / 10, 2 * record.span])
    bounds = np.array([variances, *[variances, scales] * len(start.red)])
    logs = np.log([start.white, *(number for term in start.red for number in term)])
    # Per bin, so that the optimiser's first step has about the right length.
    size, baseline = record.time.size, deviance(start)
    found = minimize(
        lambda point: (deviance(unpack(point)) - baseline) / size * 4,
        np.clip(logs, *bounds.T),
        method="L-BFGS-B",
        bounds=bounds,
        options={"eps": 1e-5, "ftol": 0.04 / size, "gtol": 0.4 / size, "maxiter": 40},
    )
    return unpack(found.x), baseline + float(found.fun) * size / 4
