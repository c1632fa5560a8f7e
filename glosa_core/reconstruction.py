"""A result's cycles put back into each core: the fitted signal, its parts and the residuals."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.common.running import input_hash, one_thread
from glosa_core.errors import refusal
from glosa_core.estimator.noise.covariance import NoiseModel
from glosa_core.estimator.preparation.request import PreparedRequest, prepare
from glosa_core.estimator.preparation.trends import spline_terms, without_trend
from glosa_core.estimator.results.signals import Signal, signal_of
from glosa_core.schemas.base import parse_request
from glosa_core.schemas.reconstruction import CoreReconstruction, LinePart, Reconstruction
from glosa_core.schemas.request import AnalysisRequest
from glosa_core.schemas.result import AnalysisResult, Component

# A result holds these as the analysis resolved them, which need not be as they were sent.
_RESOLVED = {
    "period_min",
    "period_max",
    "noise",
    "cycles",
    "targets",
    "epoch",
    "reference_age",
    "reference_core",
    "zoom",
}
# A slow trend is a spline whose knots are this many of the longest periods apart, so that it takes
# nothing from a cycle. It is shown if it holds this share of what the cycles leave.
_PERIODS_PER_KNOT, _MOST_INTERVALS, _LEAST_SLOW_SHARE = 2, 8, 0.25


@dataclass(frozen=True)
class FittedCore:
    rows: Indices
    age: Floats
    value: Floats
    deviation: float
    """The standard deviation of the detrended values."""
    signal: Signal
    trend: Floats
    residual: Floats
    has_slow_trend: bool
    """Whether `trend` follows more than the `detrend` option asked for."""

    def cycles_at(self, age: Floats) -> Floats:
        """One cycle a row, in the core's own unit."""
        return self.deviation * self.signal.at(age)


def reconstruct(
    request: AnalysisRequest | Mapping[str, Any], result: AnalysisResult
) -> Reconstruction:
    """Split each core's analysed samples into ``trend + signal + residual``.

    Parameters
    ----------
    request : AnalysisRequest or dict
        The request that was analysed, which holds the samples.
    result : AnalysisResult
        Its result.

    Returns
    -------
    Reconstruction
        Values are in each core's own unit, and ages in the result's `age_unit`.

    Raises
    ------
    InputError
        If `result` is not the analysis of `request`.

    Examples
    --------
    >>> from glosa_core import analyze, reconstruct
    >>> from glosa_core.simulation import simulate
    >>> request = simulate(periods=[41]).request
    >>> core = reconstruct(request, analyze(request)).cores[0]
    >>> len(core.residual), round(core.lines[0].period)
    (400, 41)
    """
    fitted, cores = fit_cores(request, result), []
    for index, (summary, core) in enumerate(zip(result.cores, fitted, strict=True)):
        cores.append(
            CoreReconstruction(
                name=summary.name,
                value_name=summary.value_name,
                value_unit=summary.value_unit,
                variance_explained=summary.variance_explained,
                row=(core.rows + 1).tolist(),
                age=core.age.tolist(),
                value=core.value.tolist(),
                trend=core.trend.tolist(),
                signal=core.cycles_at(core.age).sum(axis=0).tolist(),
                residual=core.residual.tolist(),
                lines=_line_parts(core, result.components, index),
            )
        )
    return Reconstruction(time_unit=result.time_unit, age_unit=result.age_unit, cores=cores)


def fit_cores(
    request: AnalysisRequest | Mapping[str, Any], result: AnalysisResult
) -> list[FittedCore]:
    """The reconstruction as arrays."""
    if not isinstance(result, AnalysisResult):
        raise refusal("only the result of an analysis has a reconstruction", field="result")
    parsed = parse_request(AnalysisRequest, request)
    with one_thread():
        prepared = prepare(parsed)
        _check_belonging(parsed, result)
        return [
            _fitted(prepared, index, np.array(sent.value, dtype=float), result)
            for index, sent in enumerate(parsed.cores)
        ]


def _check_belonging(request: AnalysisRequest, result: AnalysisResult) -> None:
    another = "the result belongs to another request"
    if input_hash(request) != result.provenance.input_sha256:
        raise refusal(f"{another}: the cores or the time unit differ", field="result")
    for option, sent in request.options:
        if option not in _RESOLVED and sent != getattr(result.provenance.options, option):
            raise refusal(f"{another}: options.{option} differs", field="result")


def _fitted(
    prepared: PreparedRequest, index: int, sent: Floats, result: AnalysisResult
) -> FittedCore:
    core, stated = prepared.cores[index], result.cores[index].noise
    noise = NoiseModel(
        max((stated.white_sigma / core.scale) ** 2 - float(np.mean(core.value_sigma**2)), 0),
        tuple(((term.sigma / core.scale) ** 2, term.time_scale) for term in stated.red),
    )
    prepared = replace(prepared, reference_age=result.reference_age)
    signal = signal_of(prepared, index, result.components, noise, refit_noise=False)
    cycles = signal.at(core.age).sum(axis=0)
    left = core.detrended(core.value - cycles)
    longest = max((cycle.period for cycle in result.components), default=0)
    terms = spline_terms(core.age, max(_PERIODS_PER_KNOT * longest, core.span / _MOST_INTERVALS))
    faster = without_trend(core.age, left, terms) if noise.red else left
    is_slow = terms > core.trend_terms and faster.var() < (1 - _LEAST_SLOW_SHARE) * left.var()
    residual = core.scale * (faster if is_slow else left)
    value = sent[core.rows]
    trend = value - core.scale * cycles - residual
    return FittedCore(
        core.rows, core.age, value, core.scale, signal, trend, residual, bool(is_slow)
    )


def _line_parts(core: FittedCore, cycles: Sequence[Component], index: int) -> list[LinePart]:
    parts = []
    for k, (cycle, value) in enumerate(zip(cycles, core.cycles_at(core.age), strict=True)):
        if course := core.signal.courses.get(k):
            envelope = core.deviation * np.abs(course.envelope_at(core.age))
            value_se, envelope_se = core.deviation * np.array(course.errors(core.age))
        else:
            own = cycle.cores[index]
            envelope, envelope_se = np.outer([own.amplitude, own.amplitude_se], np.ones(value.size))
            # The period's error turns the phase more, the further from the middle of the core.
            turn = 2 * np.pi * cycle.frequency_se * (core.age - core.age.mean())
            value_se = np.sqrt(envelope_se**2 + np.minimum(turn**2, 1) * envelope**2 / 2)
        parts.append(
            LinePart(
                period=cycle.period,
                width=cycle.width,
                significant=cycle.significant,
                value=value.tolist(),
                value_se=value_se.tolist(),
                envelope=envelope.tolist(),
                envelope_se=envelope_se.tolist(),
            )
        )
    return parts
