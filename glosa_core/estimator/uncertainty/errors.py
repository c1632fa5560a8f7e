"""Every error bar of a fit: noise, wandering and age errors together.

With the ages taken as exact, a cycle's frequency has the variance of its posterior over shapes,

    V₀ = spread + line_share·V_noise,

where V_noise is a steady line's (`noise_errors`), and the rest comes from `detection.form`.

Stated age errors add the paper's bias² = E[(f_pseudo − f)²], over draws of them (`pseudo_true`).
But the residual already holds the scatter that they cause, and the spread the share e of the drift
that they explain. So those are taken out, though never to less than V₀:

    V = max(V₀, (1 − e)·spread + line_share·V_noise′·MCRB/CRB + bias²).

The 95% interval reaches t(0.975; ν)·√V either way, or as far as V₀'s does. The degrees of freedom
ν are those of the estimated parts, by Satterthwaite's rule. An amplitude's or phase's variance
likewise gains its mean squared shift over the draws.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from glosa_core.common.arrays import Floats, Progress
from glosa_core.estimator.detection.form import Form
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.preparation.age_errors import EnsembleAgeError, draw_offsets
from glosa_core.estimator.uncertainty.noise_errors import NoiseErrors
from glosa_core.estimator.uncertainty.pseudo_true import AgeEffects, age_effects

# A standard error from n draws is good to 1/√(2n): 2%, 7% and 18%. Only exact draws cost a refit.
_LINEAR_DRAWS, _EXACT_DRAWS, _FEWEST_DRAWS = 1000, 100, 16
# Budgets that thin the draws for very large inputs: numbers held, and waves evaluated.
_MOST_OFFSETS, _MOST_WAVES = 10_000_000, 10_000_000
# In χ²: a refit then stops within 3% of a standard error.
_TOLERANCE = 1e-3
# A centre's posterior mixes narrow and wide peaks, so its tails are a little heavy.
_SHAPE_FREEDOM = 30


@dataclass(frozen=True)
class Errors:
    """Variances, unless the name says otherwise. Arrays are (cycle,), and then (core, cycle)."""

    frequency: Floats
    half_width: Floats
    crb: Floats
    """This and `mcrb` are the paper's, for a steady line under the fitted covariance."""
    mcrb: Floats
    bias: Floats
    bias_squared: Floats

    amplitude: Floats
    phase: Floats
    phase_difference: Floats
    amplitude_loss: Floats


def cycle_errors(model: Model, progress: Progress, *, rough: bool) -> Errors:
    """`rough` refits fewer age-error draws: weak lines are slow to fit, and noise rules them."""
    forms = [model.cycle(line).form for line in range(len(model.cycles))]
    spread, line_share = np.array([(form.spread, form.line_share) for form in forms]).T
    noise, crb = NoiseErrors(model), model.lines.fit.frequency_covariance.diagonal()
    plain = noise.variances()
    variance, half_width = _interval(line_share * plain.frequency, plain.degrees_of_freedom, spread)
    exact = Errors(
        frequency=variance,
        half_width=half_width,
        crb=crb,
        mcrb=crb,
        bias=np.zeros(crb.size),
        bias_squared=np.zeros(crb.size),
        amplitude=plain.amplitude,
        phase=plain.phase,
        phase_difference=plain.phase_difference,
        amplitude_loss=np.zeros_like(plain.amplitude),
    )
    ages = _age_effects(model, progress, _FEWEST_DRAWS if rough else _EXACT_DRAWS)
    if ages is None:
        return exact

    net, shifts = noise.variances(ages), ages.shifts
    loss = ages.amplitude_loss * [[core.age_error is not None] for core in model.prepared.cores]
    unexplained = [_unexplained_drift(*pair) for pair in zip(forms, loss.T, strict=True)]
    of_line = line_share * net.frequency * ages.mcrb.frequency / crb
    variance, half_width = _interval(
        of_line, net.degrees_of_freedom, spread * unexplained, ages.frequency_bias_squared
    )
    differences = shifts.phase - shifts.phase[:, [model.prepared.reference_core]]

    def widened(plain: Floats, net: Floats, shifts: Floats) -> Floats:
        variance: Floats = np.maximum(plain, net + np.mean(shifts**2, axis=0))
        return variance

    return Errors(
        frequency=np.maximum(variance, exact.frequency),
        half_width=np.maximum(half_width, exact.half_width),
        crb=crb,
        mcrb=ages.mcrb.frequency,
        bias=shifts.frequency.mean(axis=0),
        bias_squared=ages.frequency_bias_squared,
        amplitude=widened(plain.amplitude, net.amplitude, shifts.amplitude),
        phase=widened(plain.phase, net.phase, shifts.phase),
        phase_difference=widened(plain.phase_difference, net.phase_difference, differences),
        amplitude_loss=loss,
    )


def _interval(
    of_line: Floats, freedom: Floats, spread: Floats, bias_squared: Floats | float = 0.0
) -> tuple[Floats, Floats]:
    """The variance, and the 95% interval's half width."""
    variance = of_line + spread + bias_squared
    scatter = (of_line / variance) ** 2 / freedom + (spread / variance) ** 2 / _SHAPE_FREEDOM
    return variance, stdtrit(1 / np.maximum(scatter, 1e-6), 0.975) * np.sqrt(variance)


def _unexplained_drift(form: Form, loss: Floats) -> float:
    """1 − e. A line that keeps 1 − loss of its amplitude has the rest of its variance adrift."""
    from_ages = form.amplitude**2 @ (1 - (1 - loss) ** 2)
    return max(1 - float(from_ages / (form.drifting @ form.drifting + 1e-300)), 0.0)


def refitted_draws(samples: int, lines: int, most: int = _EXACT_DRAWS) -> int:
    return min(max(_MOST_WAVES // (samples * lines), _FEWEST_DRAWS), most)


def _age_effects(model: Model, progress: Progress, most: int) -> AgeEffects | None:
    prepared = model.prepared
    if not any(core.age_error for core in prepared.cores):
        return None
    sizes = [core.age.size for core in prepared.cores]
    exact = refitted_draws(sum(sizes), len(model.cycles), most)
    members = [
        len(core.age_error.offsets)
        for core in prepared.cores
        if isinstance(core.age_error, EnsembleAgeError)
    ]
    count = max([exact, min(_LINEAR_DRAWS, _MOST_OFFSETS // max(sizes)), *members])
    limits = model.lines.fitter.limits
    return age_effects(
        model.lines.fit,
        # The band's edges must not hold back a line that the age errors would move past them.
        replace(
            model.lines.fitter, limits=replace(limits, low=limits.low / 2, high=limits.high * 1.5)
        ),
        (
            draw_offsets(core.age_error, core.age, count, prepared.options.seed)
            for core in prepared.cores
        ),
        exact,
        prepared.reference_age,
        _TOLERANCE,
        lambda done: progress("bounds", 0.75 + 0.2 * done),
    )
