"""A result's cycles as curves through one core, and the phases and lags that follow from them.

A wandering cycle has no one phase. Its `phase` is that of its course at the reference age. Its lag
is the angle of Σ a·conj(a_ref) over the ages that two cores share, where a is the course as a
complex wave. That angle's variance is the larger of what the courses' own errors give and of its
scatter between blocks, each as long as the cycle's memory 1/width.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.estimator.courses import Course, Drift, noise_beside, trace_courses
from glosa_core.estimator.noise.covariance import NoiseModel
from glosa_core.estimator.preparation.cores import PreparedCore
from glosa_core.estimator.preparation.record import binned_record
from glosa_core.estimator.preparation.request import PreparedRequest
from glosa_core.estimator.uncertainty.misspecified import UNKNOWN_PHASE, wrap
from glosa_core.schemas.result import Component

# Ages at which two courses are compared, for each block.
_POINTS_PER_BLOCK = 8


@dataclass(frozen=True)
class Signal:
    """The cycles of one core, in units of its standard deviation."""

    frequencies: Floats
    amplitudes: Floats
    phases: Floats
    reference_age: float
    courses: dict[int, Course]
    """Those of the wandering cycles, by their place in the result."""
    noise: NoiseModel

    def at(self, age: Floats) -> Floats:
        """One cycle a row."""
        angles = 2 * np.pi * np.outer(self.frequencies, age - self.reference_age)
        parts: Floats = self.amplitudes[:, None] * np.cos(angles + self.phases[:, None])
        for index, course in self.courses.items():
            parts[index] = course.analytic(age).real
        return parts


def signal_of(
    prepared: PreparedRequest,
    index: int,
    cycles: Sequence[Component],
    noise: NoiseModel,
    *,
    refit_noise: bool,
) -> Signal:
    """`refit_noise` says that `noise` still holds the cycles' drift."""
    core, options = prepared.cores[index], prepared.options
    frequencies = np.array([cycle.frequency for cycle in cycles])
    amplitudes = np.array([c.cores[index].amplitude * (not c.width) for c in cycles]) / core.scale
    phases = np.array([cycle.cores[index].phase for cycle in cycles])
    steady = Signal(frequencies, amplitudes, phases, prepared.reference_age, {}, noise)
    drifts = {
        k: Drift(cycle.frequency, cycle.width, cycle.cores[index].drift_amplitude / core.scale)
        for k, cycle in enumerate(cycles)
        if cycle.width
    }
    if not drifts:
        return steady
    record = binned_record(core, prepared.modelled, core.trend_terms)
    value = record.bins.average(core.value - steady.at(core.age).sum(axis=0))
    if refit_noise:
        noise = noise_beside(record, value, [*drifts.values()], noise, options.noise, options.seed)
    traced = trace_courses(record, value, [*drifts.values()], noise, options.seed)
    courses = dict(zip(drifts, traced, strict=True))
    return Signal(frequencies, amplitudes, phases, prepared.reference_age, courses, noise)


def with_phases(
    cycle: Component, courses: Sequence[Course], prepared: PreparedRequest
) -> Component:
    """A wandering cycle, with each core's phase and lag taken from its course there."""
    per_radian = cycle.period / (2 * np.pi) * (prepared.unit.direction if prepared.unit else 1)
    reference, entries = courses[prepared.reference_core], []
    for entry, core, course in zip(cycle.cores, prepared.cores, courses, strict=True):
        phase, phase_se = _phase(course, core, prepared.reference_age, cycle.width)
        angle, error = (0.0, 0.0) if course is reference else _lag(course, reference, cycle.width)
        update = {"phase": phase, "phase_se": phase_se}
        update |= {"lag": angle * per_radian + 0.0, "lag_se": error * abs(per_radian)}
        entries.append(entry.model_copy(update=update))
    return cycle.model_copy(update={"cores": entries})


def _phase(course: Course, core: PreparedCore, age: float, width: float) -> tuple[float, float]:
    nearest = np.abs(course.origin + course.time - age).argmin()
    turns = np.angle(1 + course.draws[nearest] / (course.envelope[nearest] + 1e-300))
    # Beyond the core, the phase goes on as a random walk.
    variance = np.mean(turns**2) + 2 * np.pi * width * max(core.age[0] - age, age - core.age[-1], 0)
    phase = np.angle(course.analytic(np.array([age])))
    return float(wrap(phase)[0]), float(min(np.sqrt(variance), UNKNOWN_PHASE))


def _lag(course: Course, reference: Course, width: float) -> tuple[float, float]:
    first = max(each.origin + each.time[0] for each in (course, reference))
    last = min(each.origin + each.time[-1] for each in (course, reference))
    if last <= first:
        return 0.0, UNKNOWN_PHASE
    blocks = max(int((last - first) * width), 3)
    ages = np.linspace(first, last, blocks * _POINTS_PER_BLOCK)
    products = course.analytic(ages) * reference.analytic(ages).conj()
    total = products.sum() + 1e-300
    across = (products / total).imag.reshape(blocks, -1).sum(axis=1)
    from_scatter = across @ across * blocks / (blocks - 1)
    from_noise = 0.0
    for each in (course, reference):
        rows = np.minimum(np.searchsorted(each.origin + each.time, ages), each.time.size - 1)
        errors = products / (each.envelope[rows] + 1e-300)
        errors = errors.conj() if each is reference else errors
        drawn = 1 + errors @ each.draws[rows] / (total.conj() if each is reference else total)
        from_noise += np.mean(np.angle(drawn) ** 2)
    error = np.sqrt(max(from_scatter, from_noise))
    return float(np.angle(total)), float(min(error, UNKNOWN_PHASE))
