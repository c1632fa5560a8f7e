"""A model's cycles as components, in the user's units and conventions.

For a frequency f with the variance V and the half width h from `uncertainty.errors`,

    period_ci = (1/(f + h), 1/(f − h)),    period_se = √V/f².

A core's lag is its phase less the reference core's, wrapped to ±π, times period/2π. For a wandering
cycle both are of the fitted line at its peak, with no stated error, until `signals` replaces them.
"""

from collections.abc import Sequence

import numpy as np

from glosa_core.common.arrays import Progress
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.detection.significance import p_value
from glosa_core.estimator.detection.targets import TargetTest
from glosa_core.estimator.preparation.targets import Target
from glosa_core.estimator.uncertainty.errors import cycle_errors
from glosa_core.estimator.uncertainty.misspecified import (
    UNKNOWN_PHASE,
    estimates,
    phase_lever,
    wrap,
)
from glosa_core.estimator.uncertainty.upper_limits import mean_over_cores, target_amplitude
from glosa_core.schemas.bounds import FrequencyBound
from glosa_core.schemas.result import Component, CoreComponent, TargetResult


def describe(model: Model, progress: Progress, *, rough: bool = False) -> list[Component]:
    """`rough` is as for `cycle_errors`."""
    if not model.cycles:
        return []
    prepared, fit, alpha = model.prepared, model.lines.fit, model.prepared.options.alpha
    cycles = [model.cycle(line) for line in range(len(model.cycles))]
    errors, lines = (
        cycle_errors(model, progress, rough=rough),
        estimates(fit, prepared.reference_age),
    )
    frequencies, periods = model.centres, 1 / model.centres

    wanders = np.array([cycle.form.wanders for cycle in cycles])
    amplitude = np.where(wanders, np.transpose([c.form.amplitude for c in cycles]), lines.amplitude)
    of_peaks = np.transpose([cycle.form.amplitude_variance for cycle in cycles])
    amplitude_variance = np.where(wanders, of_peaks, errors.amplitude)
    amplitudes = mean_over_cores(amplitude, amplitude_variance)

    # A phase is fixed in the middle of its core, and carried from there at the reported frequency.
    levers = [phase_lever(core, prepared.reference_age) for core in fit.cores]
    phase = wrap(lines.phase + np.outer(levers, frequencies - fit.frequencies))
    phase_se = np.where(wanders, UNKNOWN_PHASE, np.minimum(np.sqrt(errors.phase), UNKNOWN_PHASE))
    # On an age axis time runs backwards, so a larger phase peaks at a younger age: later.
    per_radian, reference = periods / (2 * np.pi), prepared.reference_core
    direction = prepared.unit.direction if prepared.unit else 1
    lags = direction * wrap(phase - phase[reference]) * per_radian
    lag_se = np.minimum(np.sqrt(np.where(wanders, np.inf, errors.phase_difference)), UNKNOWN_PHASE)
    lag_se[reference] = 0

    lowest = np.maximum(frequencies - errors.half_width, prepared.modelled.low / 1e3)
    p_values = [p_value(c.log_evidence_within(prepared.band, prepared.modelled)) for c in cycles]
    return [
        Component(
            period=periods[k],
            period_se=np.sqrt(errors.frequency[k]) * periods[k] ** 2,
            period_ci=(1 / (frequencies[k] + errors.half_width[k]), 1 / lowest[k]),
            period_se_noise=np.sqrt(errors.frequency[k] - errors.bias_squared[k]) * periods[k] ** 2,
            period_se_age=np.sqrt(errors.bias_squared[k]) * periods[k] ** 2,
            frequency=frequencies[k],
            width=cycle.form.width * cycle.form.wanders,
            wandering_probability=model.wandering_probability(k),
            amplitude=amplitudes[k],
            power=amplitudes[k] ** 2 / 2,
            p_value=p_values[k],
            significant=bool(p_values[k] <= alpha),
            bounds=FrequencyBound(
                period=periods[k],
                pseudo_true_frequency=frequencies[k] + errors.bias[k],
                crb=errors.crb[k],
                mcrb=errors.mcrb[k],
                bias_squared=errors.bias_squared[k],
                lower_bound=errors.mcrb[k] + errors.bias_squared[k],
            ),
            cores=[
                CoreComponent(
                    name=core.name,
                    amplitude=core.scale * amplitude[m, k],
                    amplitude_se=core.scale * np.sqrt(amplitude_variance[m, k]),
                    phase=phase[m, k],
                    phase_se=phase_se[m, k],
                    lag=lags[m, k] + 0.0,
                    lag_se=lag_se[m, k] * per_radian[k],
                    p_value=np.exp(-cycle.by_core[m]),
                    supports=bool(np.exp(-cycle.by_core[m]) <= alpha),
                    amplitude_loss=errors.amplitude_loss[m, k],
                    drift_amplitude=core.scale * cycle.form.drifting[m] * cycle.form.wanders,
                )
                for m, core in enumerate(prepared.cores)
            ],
        )
        for k, cycle in enumerate(cycles)
    ]


def describe_targets(
    targets: Sequence[Target], tests: Sequence[TargetTest | None], alpha: float
) -> list[TargetResult]:
    described = []
    for target, test in zip(targets, tests, strict=True):
        found = target_amplitude(test) if test else None
        described.append(
            TargetResult(
                name=target.name,
                period=target.period,
                period_range=target.period_range,
                p_value=test.p_value if test else 1.0,
                significant=bool(test and test.p_value <= alpha),
                amplitude=found.amplitude if found else None,
                amplitude_limit=found.limit if found else None,
            )
        )
    return described
