"""What a cycle adds to the level that the background and the other cycles see.

They see it at its expected precision: with the probability π that it is there at all, they take the
level as L/(1 − π + π·E[1/V]).
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit

from glosa_core.common.arrays import Floats
from glosa_core.estimator.detection.shapes import (
    Surroundings,
)
from glosa_core.estimator.settings import (
    EVEN_ODDS,
)
from glosa_core.estimator.spectrum.residual import Ordinates


@dataclass(frozen=True)
class Excess:
    """What a cycle adds to the level, as the squared amplitude of a line with as much power."""

    at_line: Floats | float
    """(core,): at its own line's ordinate."""
    edges: Floats = field(default_factory=lambda: np.zeros(1))
    """(bin + 1,): frequencies."""
    peak: Floats = field(default_factory=lambda: np.zeros((1, 0)))
    """(core, bin)."""

    def peak_at(self, frequencies: Floats) -> Floats:
        """(core, frequency)."""
        padded = np.zeros((len(self.peak), self.edges.size + 1))
        padded[:, 1:-1] = self.peak
        return padded[:, self.edges.searchsorted(frequencies)]

    def on(self, spectrum: Ordinates, line: int) -> Floats:
        """(core, ordinate), in the level's own unit."""
        total = np.zeros(spectrum.power.shape)
        self.add_to(total, spectrum, line)
        return total

    def add_to(self, total: Floats, spectrum: Ordinates, line: int) -> None:
        """Only where it is not zero, which in a wide band is a small part."""
        under = slice(*spectrum.grid.frequencies.searchsorted(self.edges[[0, -1]], "right"))
        total[:, under] += (
            self.peak_at(spectrum.frequencies[under]) * spectrum.quarter_information[:, under]
        )
        lines = slice(spectrum.grid.size, None)
        at_lines = self.peak_at(spectrum.frequencies[lines]) * np.ones((len(total), 1))
        at_lines[:, line] = self.at_line
        total[:, lines] += at_lines * spectrum.quarter_information[:, lines]


# A line that has not been weighed yet is taken either for a cycle or for noise.
PRESENT, ABSENT = Excess(1e6), Excess(0.0)


def excess_of(around: Surroundings, inverse: Floats, log_evidence: float, misfit: Floats) -> Excess:
    """`inverse` is E[1/V], shaped (core, bin)."""
    absent = expit(-log_evidence - np.log(EVEN_ODDS))
    # If it is no cycle, it is in part the background's own error, as in Student's distribution.
    as_noise = 1 / (1 + misfit[:, None] ** 2 * (1 / inverse - 1))
    squared = (1 / (absent * as_noise + (1 - absent) * inverse) - 1) / around.gain[: len(inverse)]
    first = around.other_lines.size + 1
    centres = around.frequency + around.offset[first:]
    edges = np.concatenate([centres[:1], (centres[1:] + centres[:-1]) / 2, centres[-1:]])
    return Excess(np.maximum(squared[:, 0], 0), edges, np.maximum(squared[:, first:], 0))
