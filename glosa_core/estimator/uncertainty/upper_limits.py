"""The greatest true amplitude that the data allow in a target's range, at 95%.

Take a steady line of the same amplitude A in every core. Age errors leave the share r of it in
step, which is 1 where none are stated. The weighted sum x of the cores' powers over their levels is
then a scaled noncentral χ², whose noncentrality is A²·Σ w·r²·I/(4L). The limit is the A at which

    mean over draws of the age errors of  P(x or less | A) / P(x or less | 0) = 0.05.

That ratio keeps a lucky lull in the noise from giving a limit near zero. A cycle that wanders may
instead have its whole peak's amplitude, plus 1.645 standard errors. Several cycles in one range add
in quadrature.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chndtr, chndtrinc, ndtr, ndtri

from glosa_core.common.arrays import Floats
from glosa_core.common.phasors import phasors
from glosa_core.estimator.detection.model import Model
from glosa_core.estimator.detection.targets import TargetTest
from glosa_core.estimator.preparation.age_errors import GaussianAgeError, draw_offsets

_TAIL = 0.05
# The amplitude of a cycle that is all of a core's variance. A limit above it says nothing.
_WHOLE = np.sqrt(2)
# Draws of the age errors, the most samples of a core that stand for it, and the frequencies tried.
_DRAWS, _MOST_SAMPLES, _SHIFTS = 200, 400, 9
# Beyond this the series for the χ² is slow, and its normal limit is exact enough.
_NORMAL_FROM = 1e3


@dataclass(frozen=True)
class TargetAmplitude:
    amplitude: float
    limit: float | None


def target_amplitude(test: TargetTest) -> TargetAmplitude:
    model, amplitudes, exact, limits = test.model, [], [], []
    for line in test.lines:
        own = _LinePower(model, line)
        amplitude, allowed = own.amplitude, 0.0
        if (form := model.cycle(line).form).wanders and line not in model.lines.fit.held:
            amplitude = float(mean_over_cores(form.amplitude, form.amplitude_variance))
            # The cores' errors are added as if they were shared, which they may be.
            error = mean_over_cores(np.sqrt(form.amplitude_variance), form.amplitude_variance)
            allowed = amplitude + ndtri(1 - _TAIL) * float(error)
        amplitudes.append(amplitude)
        exact.append(max(own.limit(None), allowed))
        retained = _retained(model, line, own.weights * own.gain, test.band.high - test.band.low)
        limits.append(exact[-1] if retained is None else max(own.limit(retained), exact[-1]))
    limit = float(np.linalg.norm(limits))
    is_lost = limit > max(_WHOLE, 1.2 * float(np.linalg.norm(exact)))
    return TargetAmplitude(float(np.linalg.norm(amplitudes)), None if is_lost else limit)


def mean_over_cores(amplitudes: Floats, variances: Floats) -> Floats:
    """A core too short to fix a cycle's amplitude must not swamp the mean with its guess."""
    counted = variances <= np.maximum(1, variances.min(axis=0))
    mean: Floats = np.sum(amplitudes * counted, axis=0) / counted.sum(axis=0)
    return mean


class _LinePower:
    """x for one line. Arrays are (core,)."""

    def __init__(self, model: Model, line: int) -> None:
        spectrum, own = model.spectrum, model.spectrum.lines[line]
        at, power = spectrum.frequencies[[own]], spectrum.power[:, own]
        level = model.level[:, own] + model.beside(line)[:, own]
        squares = np.abs([core.amplitudes[line] for core in model.lines.fit.cores]) ** 2
        self.amplitude = float(mean_over_cores(np.sqrt(squares), squares * level / (2 * power)))
        # The line's power for a unit amplitude, less what its neighbours and the trend absorb.
        gain = np.minimum(spectrum.quarter_information[:, own], power / (squares + 1e-300))
        # An uncertain level may be too low.
        doubt = 1 + 2 * model.background.level_variance(spectrum.points[[own]])[:, 0]
        self.gain = gain / (level * doubt) * np.maximum(model.counts[:, own], 1e-9)
        self.weights = weights = self.gain / self.gain.max()
        self._scale = weights @ np.abs(model.coherences(at)[0]) ** 2 @ weights / weights.sum()
        self._observed = 2 * weights @ (power / level) / self._scale
        self._freedom = 2 * weights.sum() / self._scale

    def _below(self, noncentrality: Floats) -> float:
        """P(x or less), as a mean over these noncentralities."""
        if self._observed > _NORMAL_FROM:
            mean = np.sqrt(noncentrality + self._freedom - 1)
            return float(ndtr(np.sqrt(self._observed) - mean).mean())
        return float(chndtr(self._observed, self._freedom, np.minimum(noncentrality, 1e4)).mean())

    def limit(self, retained: Floats | None) -> float:
        """`retained` is r², shaped (draw, core); None for exact ages."""
        observed, goal = self._observed, _TAIL * self._below(np.zeros(1))
        per_square = 2 * self.weights * self.gain / self._scale
        if retained is None:
            as_normal = (np.sqrt(observed) + ndtri(1 - _TAIL)) ** 2
            is_normal = observed > _NORMAL_FROM or goal < 1e-12
            noncentrality = as_normal if is_normal else chndtrinc(observed, self._freedom, goal)
            return float(np.sqrt(noncentrality / per_square.sum()))
        from scipy.optimize import brentq  # Slow to load, and seldom needed.

        drawn = retained @ per_square
        top = float((np.sqrt(observed) + 10) / np.sqrt(np.quantile(drawn, _TAIL / 5) + 1e-300))
        if not self._below(top**2 * drawn) < goal:
            return top
        return float(brentq(lambda a: self._below(a * a * drawn) - goal, 0, top, xtol=1e-9 * top))


def _retained(model: Model, line: int, weights: Floats, reach: float) -> Floats | None:
    """(draw, core): r², at the frequency of the range where the line would have been found."""
    prepared, frequency = model.prepared, model.lines.frequencies[line]
    if not any(core.age_error for core in prepared.cores):
        return None
    shifts, by_core = np.linspace(-reach / 2, reach / 2, _SHIFTS), []
    for core in prepared.cores:
        rows = np.unique(np.linspace(0, core.age.size - 1, _MOST_SAMPLES).astype(int))
        error = core.age_error
        if isinstance(error, GaussianAgeError):
            error = replace(error, sigma=error.sigma[rows])
        elif error:
            error = replace(error, offsets=error.offsets[:, rows])
        offsets = draw_offsets(error, core.age[rows], _DRAWS, prepared.options.seed)
        moved = phasors(np.outer(core.age[rows] - core.age.mean(), shifts))
        by_core.append(np.abs(phasors(frequency * offsets) @ moved / rows.size) ** 2)
    retained = np.stack(by_core, axis=-1)
    best: Floats = retained[np.arange(_DRAWS), (retained @ weights).argmax(axis=1)]
    return best
