"""What noise adds to each estimate's variance: the sandwich, filled from the residual.

To first order an estimate's error is Σ influence·noise. Its variance under the fitted covariance
is rescaled by the noise level near the line, by whether the noise is larger where the influence
is, and by what the cores share.

Let Jₘ be core m's information on the frequencies and C = (ΣJₘ)⁻¹. For line k, core m's part of the
variance is

    vₘ = (C·Jₘ·C)ₖₖ·max(Lₘ·max(uₘ, 1) − aₘ, 0.1·Lₘ·max(uₘ, 1)),

where L is the noise level near the line, from 2ν degrees of freedom (`spectrum.background`); u is
the mean squared whitened residual weighted by influence², over that weighted by information; and
a is the part of L·u that the age errors explain. The parts add as

    V_noise = max(Σₘₙ ρₘₙ·√(vₘvₙ), Σvₘ) / s²,

where ρ is the correlation of two cores' errors: the coherence c of their noise where they overlap,
times that of their influences. s is the share of the fitted power that is signal (`_signal_share`).
The degrees of freedom follow Satterthwaite's rule:

    ν_noise = (Σvₘ)² / Σₘₙ |cₘₙ|²·vₘvₙ/(2·√(νₘνₙ)).

Amplitudes and phases take their own core's scale, and the frequencies' errors by the delta method.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from glosa_core.common.arrays import Complexes, Floats
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.least_squares import JointFit
from glosa_core.estimator.spectrum.coherence import local_levels, windows_around
from glosa_core.estimator.uncertainty.misspecified import estimates, phase_lever, polar_gradients
from glosa_core.estimator.uncertainty.pseudo_true import AgeEffects

# Stated age errors may explain all of the residual and more; some of it is still noise.
_LEAST_NOISE_SHARE = 0.1
# Dividing by a smaller overlap would blow chance coherence up.
_LEAST_OVERLAP = 0.1
# A line that is nearly all noise has its error widened fivefold, not without limit.
_LEAST_SIGNAL_SHARE = 0.2


@dataclass(frozen=True)
class NoiseVariances:
    """Arrays are (line,) for the first two, and (core, line) for the rest."""

    frequency: Floats
    degrees_of_freedom: Floats
    amplitude: Floats
    phase: Floats
    phase_difference: Floats
    """Of each core less the reference core."""


class NoiseErrors:
    """What the errors of one fit's lines share, whether or not age errors are stated."""

    def __init__(self, model: Model) -> None:
        self.model, self.fit = model, model.lines.fit
        self.coherences = model.coherences(self.fit.frequencies)
        points = model.spectrum.points[model.spectrum.lines]
        self.levels: Floats = model.background.level[:, points]
        """(core, line), as is `level_variances`, which is of its logarithm."""
        self.level_variances = model.background.level_variance(points)

    def variances(self, ages: AgeEffects | None = None) -> NoiseVariances:
        """With `ages`, less the part of the noise that they explain."""
        fit, prepared, count = self.fit, self.model.prepared, self.fit.frequencies.size
        scales = [_NoiseScale(self.model, m, level, ages) for m, level in enumerate(self.levels)]
        shape = (2, len(fit.cores), count)
        own, by_frequency = np.empty(shape), np.empty((*shape, count))
        for index, (core, scale) in enumerate(zip(fit.cores, scales, strict=True)):
            for kind, gradient in enumerate(polar_gradients(core)):
                solved = core.gram_inverse @ gradient
                influence = core.weighted_design @ solved
                own[kind, index] = np.sum(gradient * solved, 0) * scale.of(influence)
                by_frequency[kind, index] = -gradient.T @ core.response
            by_frequency[1, index] += phase_lever(core, prepared.reference_age) * np.eye(count)

        frequency, freedom = self._of_frequencies(scales)
        frequency /= _signal_share(fit, own) ** 2
        inflation = np.sqrt(frequency / fit.frequency_covariance.diagonal())
        covariance = fit.frequency_covariance * np.outer(inflation, inflation)

        def through_frequencies(gradient: Floats) -> Floats:
            variance: Floats = np.einsum("...ki,ij,...kj->...k", gradient, covariance, gradient)
            return variance

        amplitude, phase = own + through_frequencies(by_frequency)

        reference = prepared.reference_core
        # The coherence is of Fourier sums at the first core's origin, so phases are taken there.
        at_origin = np.exp(1j * estimates(fit, fit.cores[0].record.origin).phase)
        coherence = self.coherences[:, :, reference].T
        correlation = (coherence * at_origin * at_origin[reference].conj()).real
        shared = 2 * correlation * np.sqrt(own[1] * own[1, reference])
        difference = own[1] + own[1, reference] - shared
        difference += through_frequencies(by_frequency[1] - by_frequency[1, reference])
        difference[reference] = 0
        return NoiseVariances(frequency, freedom, amplitude, phase, np.maximum(difference, 0))

    @cached_property
    def _influences(self) -> list[Floats]:
        """For each core, (sample, line): on the frequencies."""
        return [core.weighted_tangent @ self.fit.frequency_covariance for core in self.fit.cores]

    @cached_property
    def _correlations(self) -> Floats:
        """(line, core, core): ρ."""
        if not np.triu(self.coherences, 1).any():
            return self.coherences.real
        alike, overlap = _correlations(self.model, self._influences)
        return (_where_overlapping(self.coherences, np.abs(overlap)) * alike.conj()).real

    def _of_frequencies(self, scales: Sequence["_NoiseScale"]) -> tuple[Floats, Floats]:
        """The variances, and Satterthwaite's degrees of freedom for them."""
        bound = self.fit.frequency_covariance
        parts = np.array(
            [
                np.maximum((bound @ core.information @ bound).diagonal(), 1e-9 * bound.diagonal())
                * scale.of(influence)
                for core, scale, influence in zip(
                    self.fit.cores, scales, self._influences, strict=True
                )
            ]
        )
        roots, roughness = np.sqrt(parts.T), (parts * np.sqrt(self.level_variances / 2)).T
        # Chance anticorrelation between the cores is given no credit.
        together = np.einsum("km,kmn,kn->k", roots, self._correlations, roots)
        scatter = np.einsum("km,kmn,kn->k", roughness, np.abs(self.coherences) ** 2, roughness)
        return np.maximum(together, parts.sum(0)), parts.sum(axis=0) ** 2 / scatter


def _signal_share(fit: JointFit, variances: Floats) -> Floats:
    """The share of each line's fitted power that is not noise.

    Noise raises every core's fitted amplitude. That widens the scatter of the score, but adds
    nothing to the curvature that holds the frequency: with many weak cores, by a large factor.
    """
    bound = fit.frequency_covariance
    weights = np.array([(bound @ core.information @ bound).diagonal() for core in fit.cores])
    powers = np.abs([core.amplitudes for core in fit.cores]) ** 2
    from_noise = np.sum(weights * (variances[0] / np.maximum(powers, 1e-120) + variances[1]), 0)
    share: Floats = np.clip(1 - from_noise / bound.diagonal(), _LEAST_SIGNAL_SHARE, 1)
    return share


class _NoiseScale:
    """For one core: the real variance of an estimate over that under the fitted covariance."""

    def __init__(self, model: Model, core: int, level: Floats, ages: AgeEffects | None) -> None:
        frequencies = model.lines.fit.frequencies
        self._response = model.lines.whitening.responses[core]
        self._shares = self._response.shares(frequencies).T
        self._robust = model.prepared.is_coloured
        self._level = level
        self._squares = model.lines.fit.cores[core].weighted_residual ** 2
        self._age_level, self._age_squares = np.zeros(frequencies.size), self._squares
        if ages is not None:
            residuals = ages.weighted_residuals[core]
            power = model.lines.whitening.power(core, residuals.T) / len(residuals)
            self._age_squares = np.mean(residuals**2, axis=0)
            self._age_level = np.array(
                local_levels(model.spectrum, core, power, frequencies)
                if model.prepared.is_coloured
                else [np.mean(self._age_squares / self._response.inverse_diagonal)]
            )

    def of(self, influence: Floats) -> Floats:
        """The residual already holds the scatter that age errors cause, which is taken out here."""
        observed = self._level * np.maximum(self._unevenness(influence, self._squares), 1)
        from_ages = self._age_level * self._unevenness(influence, self._age_squares)
        scale: Floats = np.maximum(observed - from_ages, _LEAST_NOISE_SHARE * observed)
        return scale

    def _unevenness(self, influence: Floats, squares: Floats) -> Floats:
        """The noise's variance where the influence lies, over that where the level is measured."""
        if not self._robust:
            return np.ones(influence.shape[1])
        diagonal = self._response.inverse_diagonal
        local = squares / diagonal + 1e-100
        weights = influence**2 / diagonal[:, None] + 1e-100
        ratio: Floats = (local @ weights / weights.sum(0)) / (local @ self._shares)
        return ratio


def _correlations(model: Model, influences: Sequence[Floats]) -> tuple[Complexes, Complexes]:
    """Between the cores around each line: of its frequency's influences, and of its waves."""
    whitening, count = model.lines.whitening, len(model.cycles)
    windows = windows_around(whitening, model.lines.fit.frequencies) * 2
    around: list[list[Complexes]] = [[] for _ in windows]
    for index, (core, influence) in enumerate(zip(model.lines.fit.cores, influences, strict=True)):
        columns = np.concatenate([influence, core.weighted_design[:, core.cosines]], axis=1)
        columns /= np.abs(columns).max(axis=0) + 1e-300
        factor = whitening.alignment[index] * whitening.inverse_root[index]
        found = whitening.plans[index].sums_in(columns, windows)
        for of_line, sums, window in zip(around, found, windows, strict=True):
            of_line.append(sums * factor[window])
    both = whitening.correlation(np.array([z @ z.conj().T for z in map(np.array, around)]))
    return both[:count], both[count:]


def _where_overlapping(coherence: Complexes, overlap: Floats) -> Complexes:
    """The coherence over the ages that two cores share, from that over their whole spans."""
    return coherence / np.maximum(np.maximum(overlap, np.abs(coherence)), _LEAST_OVERLAP)
