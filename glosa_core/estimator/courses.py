"""The course of each wandering cycle through a core: a band-pass filter with no interpolation.

A cycle of centre f and width w is Re(c(t)·exp(2πi·f·t)). Its envelope c is a constant plus two
Ornstein-Uhlenbeck processes of time scale 1/(πw), which give its spectrum that Lorentzian peak.
With the core's noise they form one Gauss-Markov model, and the posterior mean of c is the Kalman
smoother's, found here by one banded solve. The
constants and the trend are fitted by generalised least squares. Errors are the scatter of draws
from the posterior, given the cycle's centre, width and strength.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Complexes, Floats
from glosa_core.estimator.least_squares import PRIOR_DEVIATION, CoreFit
from glosa_core.estimator.noise.covariance import Covariance, NoiseModel
from glosa_core.estimator.noise.fitting import fit_noise
from glosa_core.estimator.preparation.record import Record

# The standard errors are then good to 7%.
_DRAWS = 100
# A cycle with no drift in a core keeps this much, so that its precision stays finite.
_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True)
class Drift:
    frequency: float
    width: float
    amplitude: float
    """That of the part that drifts: √2 times its root mean square."""


@dataclass(frozen=True)
class Course:
    frequency: float
    origin: float
    time: Floats
    envelope: Complexes
    draws: Complexes
    """The envelope's error, a column a draw."""

    def envelope_at(self, age: Floats) -> Complexes:
        envelope: Complexes = np.interp(age - self.origin, self.time, self.envelope)
        return envelope

    def analytic(self, age: Floats) -> Complexes:
        """The cycle is the real part of this."""
        return self.envelope_at(age) * np.exp(2j * np.pi * self.frequency * (age - self.origin))

    def errors(self, age: Floats) -> tuple[Floats, Floats]:
        """The standard errors of the cycle, and of its envelope's height."""
        time = age - self.origin
        power = np.interp(time, self.time, np.mean(np.abs(self.draws) ** 2, axis=1))
        skew = np.interp(time, self.time, np.mean(self.draws**2, axis=1))
        turned = (skew * np.exp(4j * np.pi * self.frequency * time)).real
        heights = np.abs(self.envelope[:, None] + self.draws) - np.abs(self.envelope)[:, None]
        height = np.interp(time, self.time, np.mean(heights**2, axis=1))
        return np.sqrt(np.maximum(power + turned, 0) / 2), np.sqrt(height)


def trace_courses(
    record: Record,
    value: Floats,
    drifts: Sequence[Drift],
    noise: NoiseModel,
    seed: int,
    draws: int = _DRAWS,
) -> list[Course]:
    """`value` is the record's, less any steady lines."""
    frequencies = np.array([drift.frequency for drift in drifts])
    processes = [
        (max(drift.amplitude**2 / 2, _LEAST_VARIANCE), 1 / (np.pi * drift.width))
        for drift in drifts
    ]
    waves = record.waves(frequencies)
    loadings = np.vstack([waves.real.T, waves.imag.T, np.ones((len(noise.red), len(waves)))])
    model = NoiseModel(noise.white, (*processes, *processes, *noise.red))
    covariance = Covariance(record, model, loadings)
    fit = CoreFit(record, covariance, value, frequencies, PRIOR_DEVIATION**-2)

    rng, count = np.random.default_rng(seed), len(drifts)
    values, vectors = np.linalg.eigh(fit.gram_inverse)
    shifts = vectors * np.sqrt(np.maximum(values, 0)) @ rng.standard_normal((values.size, draws))
    means = covariance.processes(np.column_stack([fit.residual, fit.design]))[: 2 * count]
    errors = covariance.process_errors(rng, draws)[: 2 * count] - means[..., 1:] @ shifts
    latent = np.concatenate([means[..., :1], errors], axis=2)
    constants = np.column_stack([fit.coefficients, shifts])[:, None]
    envelopes = latent[:count] + constants[fit.cosines]
    envelopes = envelopes - 1j * (latent[count:] + constants[fit.sines])
    return [
        Course(drift.frequency, record.origin, record.time, envelope[:, 0], envelope[:, 1:])
        for drift, envelope in zip(drifts, envelopes, strict=True)
    ]


def noise_beside(
    record: Record, value: Floats, drifts: Sequence[Drift], noise: NoiseModel, kind: str, seed: int
) -> NoiseModel:
    """The noise without the cycles' drift, from `noise`, which was fitted with it left in.

    It is fitted to what one draw of the cycles leaves; their mean would leave a dip.
    """
    waves = record.waves(np.array([drift.frequency for drift in drifts]))
    courses = trace_courses(record, value, drifts, noise, seed + 1, draws=1)
    drawn = np.array([course.envelope + course.draws[:, 0] for course in courses]).T
    left = value - np.sum(drawn * waves, axis=1).real
    left -= record.trend @ np.linalg.lstsq(record.trend, left)[0]
    return fit_noise(record, left, record.trend.shape[1], kind, noise)
