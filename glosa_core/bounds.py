"""The bounds job: how well a stated signal could be estimated from stated cores."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from glosa_core.common.arrays import Floats, Progress
from glosa_core.common.running import input_hash, no_progress, one_thread
from glosa_core.common.units import parse_axis_unit
from glosa_core.common.version import __version__
from glosa_core.estimator.uncertainty.misspecified import Parameters, misspecified_bound, wrap
from glosa_core.estimator.uncertainty.pseudo_true import age_effects
from glosa_core.estimator.uncertainty.scenario import Scenario, prepare_scenario
from glosa_core.schemas.base import Notice, parse_request
from glosa_core.schemas.bounds import (
    BoundsProvenance,
    BoundsRequest,
    BoundsResult,
    ComponentBounds,
    CoreBounds,
    ParameterBound,
)

# Linear draws need no refit, and ten times as many cut the sampling error to a third.
_LINEAR_DRAWS_PER_EXACT = 10
# Bounds a core's draws to 80 MB.
_MOST_OFFSETS = 10_000_000


def compute_bounds(
    request: BoundsRequest | Mapping[str, Any], progress: Progress | None = None
) -> BoundsResult:
    """Bound how well a known signal could be estimated from given ages, in white or red noise.

    The mean squared error is at least ``mcrb + bias_squared``: the misspecified Cramér-Rao bound,
    and the squared shift that the age errors cause. With exact ages, that is the plain `crb`.
    For the chance of finding a cycle, and the errors that an analysis really has, use `plan_study`.

    Parameters
    ----------
    request : BoundsRequest or dict
        The periods, and each core's ages, amplitudes, phases and age errors.
    progress : callable, optional
        Called as ``progress(stage, fraction)``. An exception that it raises stops the work.

    Returns
    -------
    BoundsResult
        Variances: of a frequency in (cycles per time unit)², and of a phase in radians².

    Raises
    ------
    InputError
        If the request is malformed, or no bound exists, as for an aliased period.

    Examples
    --------
    The least standard error of a 41 kyr period, from a sample every kyr for 400 kyr:

    >>> from glosa_core import compute_bounds
    >>> core = {"age": list(range(400)), "amplitudes": [1], "phases": [0]}
    >>> request = {"periods": [41], "noise_sigma": 0.5, "cores": [core]}
    >>> (line,) = compute_bounds(request).components
    >>> round(line.crb**0.5 * line.period**2, 2)
    0.08
    """
    parsed = parse_request(BoundsRequest, request)
    report = progress or no_progress
    with one_thread():
        report("prepare", 0.0)
        scenario = prepare_scenario(parsed)
        components, converged = _components(scenario, parsed.seed, report)
    notices = list(scenario.notices)
    if not converged:
        notices.append(
            Notice(
                code="not_converged",
                message="The pseudo-true parameters were not found for every draw: the age errors "
                "are a large part of a period, and the bounds are rough.",
            )
        )
    return BoundsResult(
        time_unit=parse_axis_unit(parsed.time_unit).scale if parsed.time_unit else None,
        components=components,
        warnings=notices,
        provenance=BoundsProvenance(
            software_version=__version__,
            input_sha256=input_hash(parsed),
            draws=scenario.draws,
            seed=parsed.seed,
        ),
    )


def _components(
    scenario: Scenario, seed: int, report: Progress
) -> tuple[list[ComponentBounds], bool]:
    crb = mcrb = misspecified_bound(scenario.truth, 0.0)
    zeros = np.zeros((1, *crb.amplitude.shape))
    shifts, converged = Parameters(zeros[:, 0], zeros, zeros), True
    bias_squared = zeros[0, 0]
    if exact := scenario.draws:
        affordable = _MOST_OFFSETS // max(core.age.size for core in scenario.cores)
        count = max(exact, min(_LINEAR_DRAWS_PER_EXACT * exact, affordable))
        effects = age_effects(
            scenario.truth,
            scenario.fitter,
            scenario.offsets(count, seed),
            exact,
            reference_age=0.0,
            tolerance=1e-14,
            report=lambda done: report("bounds", done),
        )
        shifts, mcrb, converged = effects.shifts, effects.mcrb, effects.converged
        bias_squared = effects.frequency_bias_squared

    def core_bounds(m: int, k: int) -> CoreBounds:
        core = scenario.cores[m]
        amplitude = _bound(
            core.amplitudes[k],
            core.sigma * shifts.amplitude[:, m, k],
            core.sigma**2 * crb.amplitude[m, k],
            core.sigma**2 * mcrb.amplitude[m, k],
        )
        phase = _bound(core.phases[k], shifts.phase[:, m, k], crb.phase[m, k], mcrb.phase[m, k])
        phase.pseudo_true = float(wrap(np.array(phase.pseudo_true)))
        return CoreBounds(
            name=core.name, amplitude=amplitude, phase=phase if core.amplitudes[k] else None
        )

    components = [
        ComponentBounds(
            period=period,
            pseudo_true_frequency=1 / period + shifts.frequency[:, k].mean(),
            crb=crb.frequency[k],
            mcrb=mcrb.frequency[k],
            bias_squared=bias_squared[k],
            lower_bound=mcrb.frequency[k] + bias_squared[k],
            cores=[core_bounds(m, k) for m in range(len(scenario.cores))],
        )
        for k, period in enumerate(scenario.periods)
    ]
    return components, converged


def _bound(true: float, shifts: Floats, crb: float, mcrb: float) -> ParameterBound:
    bias_squared = float(np.mean(shifts**2))
    return ParameterBound(
        pseudo_true=true + float(shifts.mean()),
        crb=crb,
        mcrb=mcrb,
        bias_squared=bias_squared,
        lower_bound=mcrb + bias_squared,
    )
