"""The noise as it really is near a frequency: its level in each core, and how much is shared.

No simple covariance is right across a whole band. So the fitted one only whitens, and every test
and error bar uses the level that the residual shows around the line, with the uncertainty of
that level. A level of 1 means that the fitted covariance is right there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import digamma

from glosa_core.arrays import Complexes, Floats, Mask
from glosa_core.fourier import Grid, fourier_sums
from glosa_core.lines.fit import CoreFit, JointFit
from glosa_core.noise.response import Response
from glosa_core.preparation.band import Band

OVERSAMPLING = 4
# A window reaches this share of its frequency either way, within these numbers of the core's cells.
_REACH, _LEAST_REACH, _MOST_REACH = 0.6, 10, 40
# The level may tilt across a window as frequency^slope; the slope has a unit normal prior.
_SLOPES = np.linspace(-4, 4, 25)
_FEWEST_ORDINATES = 0.5


def background_grid(band: Band, shortest_span: float) -> Grid:
    """The band and the windows around it."""
    margin = np.clip(_REACH * band.high, _LEAST_REACH / shortest_span, _MOST_REACH / shortest_span)
    margin = min(margin, max(2 * (band.high - band.low), 2 * _MOST_REACH * band.cell))
    step = min(band.cell / OVERSAMPLING, max((band.high - band.low) / 4, band.cell / 16))
    below = int(min(margin, band.low - step / 2) / step) if band.low > step else 0
    above = max(band.high + margin, 2 * _LEAST_REACH * band.cell) - band.low
    return Grid(band.low - below * step, step, below + int(above / step) + 2)


@dataclass(frozen=True)
class Levels:
    """One row a core, one column a frequency."""

    level: Floats
    ordinates: Floats
    """The number of independent values behind each level: half its degrees of freedom."""


class Background:
    """The spectrum of a fit's residuals."""

    def __init__(
        self, fit: JointFit, responses: Sequence[Response], grid: Grid, *, local: bool
    ) -> None:
        self.fit, self.responses, self.grid, self.local = fit, responses, grid, local
        self._unit = np.sqrt([response.information(grid.frequencies) for response in responses])
        frequency_root = _root(fit.frequency_covariance)
        sums, remaining = [], []
        for index, core in enumerate(fit.cores):
            fitted = [
                core.weighted_design @ _root(core.gram_inverse),
                core.weighted_tangent @ frequency_root,
            ]
            spectra = self.spectra(index, np.column_stack([core.weighted_residual, *fitted]).T)
            sums.append(spectra[0])
            remaining.append(1 - np.sum(spectra[1:].real ** 2 + spectra[1:].imag ** 2, axis=0))
        self.sums: Complexes = np.array(sums)
        self.power: Floats = np.abs(self.sums) ** 2
        self.remaining: Floats = np.clip(remaining, 1e-3, 1)
        """The share of the noise at each frequency that the fit has not absorbed."""

    def spectra(self, core: int, weighted: Floats) -> Complexes:
        """Fourier sums of weighted rows, scaled so that the model's noise has unit power."""
        time = self.responses[core].record.time
        spectra: Complexes = fourier_sums(time, weighted, self.grid, 1e-4) / self._unit[core]
        return spectra

    def window(self, frequency: float, span: float) -> slice:
        first, last = self._edges(np.array([frequency]), span)
        return slice(int(first[0]), int(last[0]))

    def common_window(self, frequency: float) -> slice:
        return self.window(frequency, float(np.median(self._spans)))

    def levels(self, frequencies: Floats) -> Levels:
        found = np.array([self._core_levels(m, frequencies) for m in range(len(self.responses))])
        return Levels(found[:, 0], found[:, 1])

    def scan(self) -> Floats:
        """The evidence, on the scale of a log likelihood, for one more line at each frequency."""
        evidence = np.zeros(self.grid.size)
        everywhere = np.arange(self.grid.size)
        for index, response in enumerate(self.responses):
            power, remaining, span = self.power[index], self.remaining[index], response.record.span
            level: Floats | float = self._overall_level(self.fit.cores[index])
            ordinates: Floats | float = max(_spare(self.fit.cores[index]) / 2, _FEWEST_ORDINATES)
            if self.local:
                # The window less the peak itself, which must not raise its own bar.
                lobe = min(int(1 / (span * self.grid.step)), self.grid.size // 8)
                first, last = self._edges(self.grid.frequencies, span)
                hole = np.maximum(everywhere - lobe, first), np.minimum(everywhere + lobe + 1, last)
                totals = np.pad(np.cumsum([power, remaining], axis=1), ((0, 0), (1, 0)))
                seen, room = (
                    totals[:, last] - totals[:, first] - totals[:, hole[1]] + totals[:, hole[0]]
                )
                level = seen / np.maximum(room, 1e-9)
                ordinates = np.clip(room * self.grid.step * span, _FEWEST_ORDINATES, ordinates)
            level = np.maximum(level, self._floor(index, self.grid.frequencies))
            evidence += ordinates * np.log1p(
                power / (np.maximum(remaining, 0.05) * level * ordinates)
            )
        return evidence

    def coherence(self, frequency: float) -> Complexes:
        """The correlation between the cores' noise at a frequency, less what chance would give."""
        window = self.common_window(frequency)
        observed = self.correlation(self.aligned(self.sums[:, window], window))
        width = (window.stop - window.start) * self.grid.step
        ordinates = self.remaining[:, window].mean(axis=1) * [
            response.independent_ordinates(frequency, width) for response in self.responses
        ]
        squared = np.maximum(np.abs(observed) ** 2, 1e-300)
        chance = (1 - squared) ** 2 / np.maximum.outer(ordinates, ordinates)
        coherence: Complexes = observed * np.sqrt(np.maximum(1 - chance / squared, 0))
        np.fill_diagonal(coherence, 1)
        return coherence

    def aligned(self, spectra: Complexes, window: slice) -> Complexes:
        """Spectra, one a core, moved from each core's own origin to a common one."""
        origins = np.array([response.record.origin for response in self.responses])
        turns = np.outer(origins - origins[0], self.grid.frequencies[window])
        return spectra * np.exp(2j * np.pi * turns)

    def correlation(self, spectra: Complexes) -> Complexes:
        """Normalised inner products of aligned spectra; zero for cores with no age in common."""
        unit = spectra / np.maximum(np.linalg.norm(spectra, axis=1, keepdims=True), 1e-300)
        correlation: Complexes = unit @ unit.conj().T * self._overlapping
        return correlation

    def level_of(self, core: int, power: Floats, frequency: float) -> tuple[float, float]:
        """The level of a residual spectrum at a frequency, and the ordinates it rests on.

        Whittle's likelihood is integrated over the level and a tilt. Near the ends of the
        spectrum the tilt extrapolates, and the count of ordinates falls to say so.
        """
        response = self.responses[core]
        window = self.window(frequency, response.record.span)
        remaining = self.remaining[core, window]
        width = remaining.size * self.grid.step
        count = response.independent_ordinates(frequency, width) * float(remaining.mean())
        count = max(min(count, _spare(self.fit.cores[core]) / 2), _FEWEST_ORDINATES)

        offset = 1 / response.record.span
        distance = np.log((self.grid.frequencies[window] + offset) / (frequency + offset))
        tilted = np.exp(-np.outer(_SLOPES, distance)) @ power[window] / remaining.sum()
        log_level = np.log(tilted + 1e-300)
        centre = distance @ remaining / remaining.sum()
        log_posterior = -count * (log_level + _SLOPES * centre) - _SLOPES**2 / 2
        posterior = np.exp(log_posterior - log_posterior.max())
        posterior /= posterior.sum()
        mean = posterior @ log_level
        ordinates = max(1 / (1 / count + posterior @ (log_level - mean) ** 2), _FEWEST_ORDINATES)
        correction = np.log(count / ordinates) - digamma(count) + digamma(ordinates)
        return float(np.exp(mean + correction)), float(ordinates)

    def _core_levels(self, core: int, frequencies: Floats) -> Floats:
        fit = self.fit.cores[core]
        found = np.empty((2, frequencies.size))
        for index, frequency in enumerate(frequencies):
            found[:, index] = (
                self.level_of(core, self.power[core], frequency)
                if self.local and _spare(fit) >= 3
                else (self._overall_level(fit), max(_spare(fit) / 2, _FEWEST_ORDINATES))
            )
        found[0] = np.maximum(found[0], self._floor(core, frequencies))
        return found

    @staticmethod
    def _overall_level(core: CoreFit) -> float:
        spare = _spare(core)
        return float(core.residual @ core.weighted_residual) / spare if spare >= 3 else 1.0

    def _floor(self, core: int, frequencies: Floats) -> Floats:
        """The level of the stated measurement errors alone, which no residual can undercut."""
        response = self.responses[core]
        return response.information(frequencies) / float(np.sum(1 / response.record.known_variance))

    def _edges(self, frequencies: Floats, span: float) -> tuple[Floats, Floats]:
        reach = np.clip(_REACH * frequencies, _LEAST_REACH / span, _MOST_REACH / span)
        first = np.maximum((frequencies - reach - self.grid.start) / self.grid.step, 0)
        last = np.minimum(first + 2 * reach / self.grid.step + 1, self.grid.size)
        return first.astype(int), last.astype(int)

    @cached_property
    def _spans(self) -> Floats:
        return np.array([response.record.span for response in self.responses])

    @cached_property
    def _overlapping(self) -> Mask:
        ends = np.array([r.record.origin + r.record.time[[0, -1]] for r in self.responses])
        overlapping: Mask = (ends[:, :1] < ends[:, 1]) & (ends[:, 1:] > ends[:, 0])
        return overlapping


def _spare(core: CoreFit) -> int:
    return core.design.shape[0] - core.design.shape[1]


def _root(covariance: Floats) -> Floats:
    """R with RRᵀ equal to a covariance that rounding may have left slightly indefinite."""
    scale = np.sqrt(np.abs(covariance.diagonal()))
    values, vectors = np.linalg.eigh(covariance / np.outer(scale, scale))
    root: Floats = scale[:, None] * vectors * np.sqrt(np.maximum(values, 0))
    return root
