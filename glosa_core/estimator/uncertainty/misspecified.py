"""The Cramér-Rao bound and its misspecified form A⁻¹BA⁻¹, block by block.

The cores are coupled only through the frequencies, so no matrix over all parameters is formed.
The gradient vanishes at the pseudo-true parameters, so the bound on a line's cosine and sine
coefficients carries over to its amplitude and phase by the plain Jacobian.

For the model's signal μ(θ), the true signal less it ε, and the covariance Σ, at the pseudo-true θ,

    B = (∂μ/∂θ)ᵀΣ⁻¹(∂μ/∂θ),    A = B − εᵀΣ⁻¹·∂²μ/∂θ²,    CRB = B⁻¹,    MCRB = A⁻¹BA⁻¹,

up to a sign of A that cancels. See the paper's section on the misspecified bound.
"""

from dataclasses import dataclass

import numpy as np

from glosa_core.common.arrays import Floats
from glosa_core.estimator.least_squares import CoreFit, JointFit

# The deviation of an angle about which nothing is known.
UNKNOWN_PHASE = float(np.pi / np.sqrt(3))


@dataclass(frozen=True)
class Parameters:
    """A number for each line's frequency, and for its amplitudes and phases (a row a core)."""

    frequency: Floats
    amplitude: Floats
    phase: Floats


def wrap(angle: Floats) -> Floats:
    wrapped: Floats = (angle + np.pi) % (2 * np.pi) - np.pi
    return wrapped


def phase_lever(core: CoreFit, reference_age: float) -> float:
    """How far the phase at the reference age turns for a unit of frequency."""
    return 2 * np.pi * (reference_age - core.record.origin)


def estimates(fit: JointFit, reference_age: float) -> Parameters:
    amplitudes = np.array([core.amplitudes for core in fit.cores])
    turns = np.outer([phase_lever(core, reference_age) for core in fit.cores], fit.frequencies)
    return Parameters(fit.frequencies, np.abs(amplitudes), wrap(np.angle(amplitudes) + turns))


def polar_gradients(core: CoreFit) -> tuple[Floats, Floats]:
    """Each line's amplitude and phase, differentiated by the coefficients: one line a column."""
    lines = np.arange(core.amplitudes.size)
    cosines, sines = core.cosines.start + lines, core.sines.start + lines
    length = np.maximum(np.abs(core.amplitudes), 1e-60)
    direction = np.exp(1j * np.angle(core.amplitudes))
    amplitude, phase = np.zeros((2, core.coefficients.size, lines.size))
    amplitude[cosines, lines], amplitude[sines, lines] = direction.real, -direction.imag
    phase[cosines, lines], phase[sines, lines] = -direction.imag, -direction.real
    return amplitude, phase / length


def misspecified_bound(fit: JointFit, reference_age: float) -> Parameters:
    """The MCRB's variances, given a fit to the noise-free signal at the true ages.

    That fit's residual is the paper's waveform error, which brings in the Hessian term of A.
    Where the residual is zero, this is the CRB.
    """
    inverse_a = np.linalg.pinv(fit.curvature * _scaling(fit), hermitian=True) * _scaling(fit)
    b = fit.information + sum(c.response_shift.T @ c.gram @ c.response_shift for c in fit.cores)
    frequency = inverse_a @ b @ inverse_a

    variances = np.empty((2, len(fit.cores), fit.frequencies.size))
    for index, core in enumerate(fit.cores):
        levers = (0.0, phase_lever(core, reference_age))
        for kind, (gradient, lever) in enumerate(zip(polar_gradients(core), levers, strict=True)):
            by_frequency = lever * np.eye(len(b)) - gradient.T @ (
                core.response - core.response_shift
            )
            variances[kind, index] = (
                gradient.T @ core.gram_inverse @ gradient
                + 2 * gradient.T @ core.response_shift @ inverse_a @ by_frequency.T
                + by_frequency @ frequency @ by_frequency.T
            ).diagonal()
    return Parameters(frequency.diagonal(), variances[0], variances[1])


def _scaling(fit: JointFit) -> Floats:
    scale = 1 / np.sqrt(np.abs(fit.information.diagonal()))
    return np.outer(scale, scale)
