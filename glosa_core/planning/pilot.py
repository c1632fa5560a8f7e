"""What real cores say about the cycles and the noise that a study will meet."""

import math
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from glosa_core.analysis import analyze
from glosa_core.common.arrays import Floats, Progress
from glosa_core.errors import InputError, refusal
from glosa_core.estimator.preparation.age_errors import (
    DEFAULT_CORRELATION_PER_SPAN,
    EnsembleAgeError,
)
from glosa_core.estimator.preparation.cores import PreparedCore
from glosa_core.estimator.preparation.request import PreparedRequest, prepare
from glosa_core.estimator.settings import WIDEST
from glosa_core.reconstruction import reconstruct
from glosa_core.schemas.base import Notice, ResultModel
from glosa_core.schemas.planning import PlannedCycle, PlanRequest
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest
from glosa_core.schemas.result import AnalysisResult, Component, Noise, RedNoise
from glosa_core.simulation.studies import SimulatedSite, Study

# Were the pilot held to these, the simulations would assume just what the analysis assumes.
_ON_TRIAL = {"method", "noise", "cycles", "n_components", "zoom", "solver"}
# Below this p-value, a cycle would have been found even if chance had not added to it.
_CLEAR = 1e-3
# Of a line's amplitude, no more than this is put down to age errors and given back.
_MOST_LOSS = 0.5
# In the pilot's cells: the width of a peak that it could have taken for a line.
_HIDDEN_WIDTH = 2.0
# Pairs among this many cores, in this many simulations, measure the shared noise.
_CORES_COMPARED, _DRAWS = 8, 8


class AssumedCycle(ResultModel):
    period: float
    width: float
    steady: list[float]
    """Its amplitude in each of the pilot's cores; or one for every core."""
    drifting: list[float]
    doubt: tuple[float, float] | None = None
    """For one that is probably steady: the chance that it wanders, and its width if so."""


class Assumptions(ResultModel):
    """All that the simulations take from the pilot's fit, or from the stated cycles."""

    cycles: list[AssumedCycle]
    noises: list[Noise]
    """Those of the pilot's cores."""
    shared_noise: float | None
    """Null unless two of them overlap."""
    warnings: list[Notice]


@dataclass(frozen=True)
class Pilot:
    request: AnalysisRequest
    prepared: PreparedRequest


def prepare_pilot(request: PlanRequest) -> Pilot | None:
    """The pilot is fitted as well as it can be, whichever analysis is to be tried on its like."""
    if request.pilot is None:
        return None
    options = AnalysisOptions(**request.options.model_dump(exclude_unset=True, exclude=_ON_TRIAL))
    if request.cycles is not None:  # as a target, a cycle that has no amplitude gets one
        options.targets = [cycle.period for cycle in request.cycles if cycle.amplitude is None]
    analysis = AnalysisRequest(cores=request.pilot, time_unit=request.time_unit, options=options)
    try:
        prepared = prepare(analysis)
    except InputError as error:
        problems = (replace(p, message=f"{p.message} (in the pilot)") for p in error.problems)
        raise InputError(*problems) from None
    for target in prepared.targets if request.cycles else ():
        if not target.is_testable:
            message = f"the pilot cannot show a period of {target.period:g}, so give its amplitude"
            raise refusal(message, field="cycles")
    return Pilot(analysis, prepared)


def age_errors(core: PreparedCore) -> tuple[Floats, float | None]:
    """Each sample's 1σ error, and the errors' correlation length if it is known."""
    if isinstance(core.age_error, EnsembleAgeError):
        return np.sqrt(np.mean(core.age_error.offsets**2, axis=0)), None
    if core.age_error is None:
        return np.zeros(core.age.size), None
    return core.age_error.sigma, core.age_error.correlation


def terms_of(noise: Noise) -> tuple[tuple[float, float], ...]:
    terms = ((term.sigma, term.time_scale) for term in noise.red)
    return tuple(sorted(terms, key=lambda term: -term[1]))


def before_fitting(request: PlanRequest, pilot: Pilot | None) -> Assumptions:
    """Exact without a pilot. With one, rough: enough to check a request and judge its cost."""
    noises = []
    for core in pilot.prepared.cores if pilot else ():
        memory = float(np.clip(1 - np.mean(np.diff(core.value) ** 2) / 2, 0.01, 0.999))
        scale = core.span / core.age.size / -math.log(memory)
        noises.append(Noise(white_sigma=0, red=[RedNoise(sigma=core.scale, time_scale=scale)]))
    cycles = [_stated(cycle, [cycle.amplitude or 0]) for cycle in request.cycles or ()]
    return Assumptions(cycles=cycles, noises=noises, shared_noise=None, warnings=[])


def fit_pilot(request: PlanRequest, pilot: Pilot, progress: Progress) -> Assumptions:
    result = analyze(pilot.request, progress)
    warnings = [
        notice.model_copy(update={"message": f"The pilot: {notice.message}", "period": None})
        for notice in result.warnings
        if notice.severity == "warning"
    ]
    if request.cycles is None:
        cycles = [_fitted(line, pilot, warnings) for line in _shown_in(result)]
        if not cycles:
            message = (
                "The pilot shows no significant cycle, so only false alarms were counted. "
                "State the cycles that you hope to find."
            )
            warnings.append(Notice(code="pilot_has_no_cycle", message=message))
    else:
        cycles = [_completed(cycle, result, pilot, warnings) for cycle in request.cycles]
    stated = {c.period for c in request.cycles or () if (c.amplitude, c.width) != (None, None)}
    if request.designs and any(not c.width and c.period not in stated for c in cycles):
        message = (
            "A cycle that seems steady in the pilot wanders in only as many runs as the pilot "
            "leaves room for. If it wanders in the new cores, or the pilot's ages were tuned, the "
            "error of its period can be several times larger. Try it with a width as well."
        )
        warnings.append(Notice(code="pilot_taken_as_steady", message=message))
    shared = _shared_noise(pilot, result, [cycle.period for cycle in cycles])
    noises = [core.noise for core in result.cores]
    return Assumptions(cycles=cycles, noises=noises, shared_noise=shared, warnings=warnings)


def _shown_in(result: AnalysisResult) -> list[Component]:
    """The significant cycles, and the best of the others at each named period that passed."""
    lines = list(result.components)
    for low, high in (target.period_range for target in result.targets if target.significant):
        near = [
            line
            for line in (*result.components, *result.candidates)
            if 1 / high
            <= line.frequency + (reach := line.width / 2 + line.period_se / line.period**2)
            and line.frequency - reach <= 1 / low
        ]
        if near and not any(line in lines for line in near):
            lines.append(min(near, key=lambda line: line.p_value))
    return sorted(lines, key=lambda line: line.frequency)


def _stated(cycle: PlannedCycle, amplitudes: list[float]) -> AssumedCycle:
    zeros = [0.0] * len(amplitudes)
    steady, drifting = (zeros, amplitudes) if cycle.width else (amplitudes, zeros)
    return AssumedCycle(
        period=cycle.period, width=cycle.width or 0, steady=steady, drifting=drifting
    )


def _fitted(line: Component, pilot: Pilot, warnings: list[Notice]) -> AssumedCycle:
    if line.p_value > _CLEAR:
        warnings.append(_uncertain(line.period))
    drifting = np.array([core.drift_amplitude for core in line.cores])
    whole = np.array([core.amplitude for core in line.cores])
    steady = np.sqrt(np.maximum(whole**2 - drifting**2, 0))
    doubt = None
    if not line.width:  # the simulated age errors will take this off again
        steady /= 1 - np.minimum([core.amplitude_loss for core in line.cores], _MOST_LOSS)
        width = min(_HIDDEN_WIDTH * pilot.prepared.band.cell, WIDEST * line.frequency)
        doubt = line.wandering_probability or 0, width
    return AssumedCycle(
        period=line.period,
        width=line.width,
        steady=steady.tolist(),
        drifting=drifting.tolist(),
        doubt=doubt,
    )


def _uncertain(period: float) -> Notice:
    message = (
        f"The pilot does not show the cycle of {period:.4g} clearly, so its amplitude there may "
        "be largely noise, and the chances too high. Try a smaller amplitude as well."
    )
    return Notice(code="pilot_amplitude_uncertain", message=message, period=period)


def _completed(
    cycle: PlannedCycle, result: AnalysisResult, pilot: Pilot, warnings: list[Notice]
) -> AssumedCycle:
    """A stated cycle, with the amplitude of the pilot's own at that period if it gives none."""
    if cycle.amplitude is not None:
        return _stated(cycle, [cycle.amplitude])
    cell = pilot.prepared.band.cell
    lines = (*result.components, *result.candidates)
    near = [c for c in lines if abs(c.frequency - 1 / cycle.period) < cell + c.width]
    if not near:
        warnings.append(_uncertain(cycle.period))
        tested = next(each for each in result.targets if each.period == cycle.period)
        amplitudes = [(tested.amplitude or 0) * core.scale for core in pilot.prepared.cores]
        return _stated(cycle, amplitudes)
    found = _fitted(max(near, key=lambda line: line.amplitude), pilot, warnings)
    if cycle.width is None:
        return found.model_copy(update={"period": cycle.period})
    return _stated(cycle, np.hypot(found.steady, found.drifting).tolist())


def _shared_noise(pilot: Pilot, result: AnalysisResult, periods: list[float]) -> float | None:
    """The share ρ with which simulated noise is as alike between the cores as their residuals.

    Likeness is the mean squared correlation L of changes over half a typical period. A correlation
    is proportional to ρ, so ρ² = (L − L₀)/(L₁ − L₀), where L₀ and L₁ are simulated at ρ = 0 and 1.
    """
    prepared = pilot.prepared
    kept = sorted(set(prepared.originals))[:_CORES_COMPARED]
    band = prepared.band.period_min, prepared.band.period_max
    lag = float(np.exp(np.mean(np.log(periods or band)))) / 2
    sites = []
    for index in kept:
        core, noise, none = prepared.cores[index], result.cores[index].noise, np.zeros(0)
        sigma, correlation = age_errors(core)
        if correlation is None:
            correlation = DEFAULT_CORRELATION_PER_SPAN * core.span
        terms = terms_of(noise)
        sites.append(
            SimulatedSite(core.age, none, none, noise.white_sigma, terms, sigma, correlation)
        )
    overlaps = {
        (a, b): np.linspace(first, last - lag, 500)
        for a, b in combinations(range(len(sites)), 2)
        for first, last in [
            (max(sites[a].age[0], sites[b].age[0]), min(sites[a].age[-1], sites[b].age[-1]))
        ]
        if last - first > 4 * lag
    }
    if not overlaps:
        return None

    def likeness(values: list[Floats]) -> float:
        squares = []
        for pair, grid in overlaps.items():
            at = ([np.interp(t, sites[m].age, values[m]) for t in (grid, grid + lag)] for m in pair)
            a, b = ((later - now) / (np.linalg.norm(later - now) or 1) for now, later in at)
            squares.append((a @ b) ** 2)
        return float(np.mean(squares))

    def simulated(share: float) -> float:
        study, rng = Study(sites, np.zeros(0), np.zeros(0), share), np.random.default_rng(0)
        return float(np.mean([likeness(study.draw(rng)) for _ in range(_DRAWS)]))

    fits = reconstruct(pilot.request, result).cores
    residuals = [np.array(fits[i].residual)[np.argsort(fits[i].age, kind="stable")] for i in kept]
    apart, alike = simulated(0), simulated(1)
    if alike <= apart:  # the noise is white, which cores do not share
        return 0.0
    return math.sqrt(np.clip((likeness(residuals) - apart) / (alike - apart), 0, 1))
