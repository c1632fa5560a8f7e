"""A bounds request, checked: the stated signal as a fit to itself, and its age errors.

A core's signal is Σₖ Aₖ·cos(2π·age/periodₖ + φₖ)/σ, so that its noise has unit variance.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats, Indices
from glosa_core.errors import refusal
from glosa_core.estimator.least_squares import Fitter, JointFit, Limits
from glosa_core.estimator.noise.covariance import Covariance, NoiseModel
from glosa_core.estimator.preparation.age_errors import (
    AgeError,
    EnsembleAgeError,
    GaussianAgeError,
    draw_offsets,
    gaussian_age_error,
)
from glosa_core.estimator.preparation.cores import check_age_error, check_ages
from glosa_core.estimator.preparation.record import plain_record
from glosa_core.estimator.preparation.request import distinct_names
from glosa_core.schemas.base import Notice
from glosa_core.schemas.bounds import BoundsCore, BoundsRequest

# Beyond these, rounding would leave a bound fewer than about seven good digits.
_WORST_CONDITION = 1e9
_WIDEST_RATIO = 1e9
# In sample spacings. Beyond it, the floors in the noise's covariance would move a bound by 1%.
_LONGEST_MEMORY = 1e5


@dataclass(frozen=True)
class ScenarioCore:
    name: str
    age: Floats
    sigma: float
    noise: NoiseModel
    amplitudes: Floats
    phases: Floats
    age_error: AgeError | None


@dataclass(frozen=True)
class Scenario:
    """Lines run from the longest period. Each core's signal is in units of its noise."""

    periods: Floats
    cores: list[ScenarioCore]
    fitter: Fitter
    truth: JointFit
    draws: int
    """How many age-error draws to refit: none for exact ages, one for given offsets."""
    notices: list[Notice]

    def offsets(self, count: int, seed: int) -> Iterator[Floats]:
        return (draw_offsets(core.age_error, core.age, count, seed) for core in self.cores)


def prepare_scenario(request: BoundsRequest) -> Scenario:
    order = np.argsort(request.periods)[::-1]
    periods = np.array(request.periods)[order]
    if (np.diff(periods) == 0).any():
        raise refusal("a period is repeated", field="periods")
    notices: list[Notice] = []
    names = distinct_names([core.name for core in request.cores])
    cores = [
        _prepare_core(core, name, request, order, notices)
        for core, name in zip(request.cores, names, strict=True)
    ]
    span = max(float(np.ptp(core.age)) for core in cores)
    if periods[0] > _WIDEST_RATIO * span or periods[-1] < span / _WIDEST_RATIO:
        raise refusal("a period is out of all proportion to the cores' span", field="periods")
    silent = ~np.any([core.amplitudes for core in cores], axis=0)
    if silent.any():
        raise refusal(
            f"period {periods[silent][0]:g} has no amplitude in any core", field="periods"
        )

    records = [
        plain_record(
            core.age,
            np.cos(2 * np.pi * core.age[:, None] / periods + core.phases)
            @ core.amplitudes
            / core.sigma,
            trend_terms=0,
        )
        for core in cores
    ]
    fitter = Fitter(
        records=records,
        noises=[Covariance(r, core.noise) for r, core in zip(records, cores, strict=True)],
        values=[record.value for record in records],
        limits=Limits(0.01 / periods[0], 100 / periods[-1], 1 / span, gap=0, ridge=0),
    )
    truth = fitter.at(1 / periods)
    _check_identifiable(truth, names)
    errors = [core.age_error for core in cores]
    random = any(isinstance(error, GaussianAgeError) for error in errors)
    return Scenario(
        periods, cores, fitter, truth, request.draws if random else any(errors), notices
    )


def _prepare_core(
    core: BoundsCore, name: str, request: BoundsRequest, order: Indices, notices: list[Notice]
) -> ScenarioCore:
    for field, given in (("amplitudes", core.amplitudes), ("phases", core.phases)):
        if len(given) != order.size:
            message = f"unequal lengths: {len(given)} {field} for {order.size} periods"
            raise refusal(message, core=name, field=field)
    sigma = core.noise_sigma or request.noise_sigma
    if sigma is None:
        raise refusal("it is needed, here or for the whole request", core=name, field="noise_sigma")
    if not 1e-100 < sigma < 1e100 or any(
        amplitude and not 1 / _WIDEST_RATIO < amplitude / sigma < _WIDEST_RATIO
        for amplitude in core.amplitudes
    ):
        raise refusal(
            "it is out of all proportion to the amplitudes", core=name, field="noise_sigma"
        )

    rows = np.argsort(core.age, kind="stable")
    age = np.array(core.age, dtype=float)[rows]
    check_ages(name, age, 2 * order.size + 1)
    error: AgeError | None
    if core.age_offsets is not None:
        offsets = np.array([core.age_offsets])[:, rows]
        check_age_error(name, "age_offsets", offsets, age)
        error = EnsembleAgeError(offsets) if offsets.any() else None
    else:
        age_sigma = np.broadcast_to(np.array(core.age_sigma or 0.0), age.size)[rows]
        check_age_error(name, "age_sigma", age_sigma, age)
        error = gaussian_age_error(name, age, age_sigma, core.age_correlation, notices)
    phases = np.array(core.phases)[order] % (2 * np.pi)
    scale = request.noise_timescale if core.noise_timescale is None else core.noise_timescale
    if scale and scale > _LONGEST_MEMORY * (age[-1] - age[0]) / age.size:
        message = "it is out of all proportion to the spacing of the ages"
        raise refusal(message, core=name, field="noise_timescale")
    noise = NoiseModel(0.0, ((1.0, max(scale, 1e-200)),)) if scale else NoiseModel(1.0)
    return ScenarioCore(name, age, sigma, noise, np.array(core.amplitudes)[order], phases, error)


def _check_identifiable(truth: JointFit, names: list[str]) -> None:
    cause = "a period is aliased, far longer than the record, or too close to another"
    for core, name in zip(truth.cores, names, strict=True):
        if np.linalg.cond(core.gram) > _WORST_CONDITION:
            raise refusal(f"no bound exists for these ages: {cause}", core=name, field="age")
    scale = np.sqrt(sum(c.record.angular_times[1] @ c.quadratures**2 for c in truth.cores))
    if np.linalg.eigvalsh(truth.information / np.outer(scale, scale))[0] < 1 / _WORST_CONDITION:
        raise refusal(f"no bound exists: there are too few samples, or {cause}", field="periods")
