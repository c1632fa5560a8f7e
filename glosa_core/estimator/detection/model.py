"""The model: a background, and cycles that each count as far as they are probable.

Its one objective is a posterior: Whittle's likelihood of the cores' spectra, times
the priors on the background and on each cycle. It is improved in turns. The background is fitted
given the cycles, and then each cycle is weighed given the background and the others.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from glosa_core.common.arrays import Complexes, Floats, Indices
from glosa_core.estimator.detection.cycles import Cycle, Setting, weigh
from glosa_core.estimator.detection.excess import ABSENT, PRESENT, Excess
from glosa_core.estimator.detection.lines import Lines
from glosa_core.estimator.detection.significance import core_weights, sharing
from glosa_core.estimator.preparation.request import PreparedRequest
from glosa_core.estimator.settings import GREATEST_MISFIT, HOPELESS, MISFIT, PEAK_VALUES
from glosa_core.estimator.spectrum.background import Background, fit_background
from glosa_core.estimator.spectrum.coherence import noise_coherences
from glosa_core.estimator.spectrum.residual import Ordinates
from glosa_core.estimator.spectrum.weighting import FEWEST_SPARE


@dataclass(frozen=True)
class Model:
    lines: Lines
    background: Background
    cycles: Sequence[Cycle | Excess]
    """One for each line. Until it is weighed, it has only the excess that it is taken to add."""
    is_exhaustive: bool = False
    """Whether the search has gone over the whole band, and left only hopeless peaks."""

    @property
    def prepared(self) -> PreparedRequest:
        return self.lines.prepared

    @property
    def spectrum(self) -> Ordinates:
        return self.lines.ordinates

    @cached_property
    def counts(self) -> Floats:
        """(core, ordinate), as are `level` and `excess`."""
        return self.background.weighting.counts(self.spectrum)

    @cached_property
    def level(self) -> Floats:
        return self.background.level[:, self.spectrum.points]

    @cached_property
    def excess(self) -> Floats:
        return _total_excess(self.spectrum, self.cycles)

    def cycle(self, line: int) -> Cycle:
        cycle = self.cycles[line]
        assert isinstance(cycle, Cycle)
        return cycle

    @cached_property
    def centres(self) -> Floats:
        """(cycle,): the frequencies that they are reported at."""
        offsets = [c.form.offset if isinstance(c, Cycle) else 0.0 for c in self.cycles]
        band = self.prepared.modelled
        centres: Floats = np.clip(self.lines.frequencies + offsets, band.low, band.high)
        return centres

    def beside(self, line: int) -> Floats:
        """(core, ordinate): what the other cycles add."""
        return _without(self.excess, self.spectrum, self.cycles, line)

    def measured_coherences(self, frequencies: Floats) -> Complexes:
        """(frequency, core, core): that of the cores' noise."""
        return noise_coherences(self.spectrum, self.counts, self.level, self.excess, frequencies)[0]

    def coherences(self, frequencies: Floats) -> Complexes:
        """As they are taken to be: the paper's cores are independent."""
        if self.prepared.is_paper:
            return np.tile(np.identity(len(self.level), complex), (frequencies.size, 1, 1))
        return self.measured_coherences(frequencies)

    def null_coherences(self, frequencies: Floats) -> Complexes:
        """As they would be if a peak there were noise, and so were the most coherent of it."""
        if self.prepared.is_paper:
            return self.coherences(frequencies)
        measured, values = noise_coherences(
            self.spectrum, self.counts, self.level, self.excess, frequencies
        )
        size, share = np.abs(measured), PEAK_VALUES / (PEAK_VALUES + values[:, None, None])
        raised: Complexes = measured * (1 + share * (1 - size) / np.maximum(size, 0.5))
        return raised

    @cached_property
    def shared_among(self) -> Floats:
        """(core, grid): among how many cores each shares its noise, from a measure an octave."""
        grid = self.spectrum.grid
        low, high = self.prepared.modelled.low, self.prepared.modelled.high
        octaves = np.geomspace(low, high, int(np.log2(high / low)) + 2)
        edges = grid.frequencies.searchsorted(np.sqrt(octaves[1:] * octaves[:-1]))
        sizes = np.diff(edges, prepend=0, append=grid.size)
        return sharing(self.coherences(octaves)).T.repeat(sizes, axis=1)

    def weights(self, points: Indices | slice) -> Floats:
        """(core, grid point). The paper gives each core one vote."""
        weights = core_weights(self.background, points)
        return np.ones(weights.shape) if self.prepared.is_paper else weights

    def refitted(
        self, lines: Lines | None = None, cycles: Sequence[Cycle | Excess] | None = None
    ) -> "Model":
        """With the background fitted again, perhaps beside other lines under the same noise."""
        lines, cycles = lines or self.lines, self.cycles if cycles is None else cycles
        white, spare = _white_level(lines, cycles)
        background = self.background.refitted(
            lines.ordinates, _total_excess(lines.ordinates, cycles)
        )
        return Model(lines, replace(background, white=white, spare=spare), cycles)

    def keeping(self, kept: Indices) -> "Model":
        if kept.size == len(self.cycles):
            return self.refitted()
        return self.refitted(
            self.lines.at(self.lines.frequencies[kept]), [self.cycles[k] for k in kept]
        )

    def adding(self, frequencies: Floats) -> "Model":
        """With more lines. All are taken as steady, so earlier peaks leave no trace in the fit."""
        start = np.append(self.lines.frequencies, frequencies)
        return self.refitted(self.lines.at(start), [PRESENT] * start.size)

    def trying(self, frequencies: Floats, *, held: bool = False) -> tuple["Model", Indices]:
        """With more lines, each weighed as if the other new ones were noise; and their places."""
        start = np.append(self.lines.frequencies, frequencies)
        lines = self.lines.holding(frequencies) if held else self.lines.at(start)
        order = np.argsort(start, kind="stable")
        unsorted: list[Cycle | Excess] = [*self.cycles, *[ABSENT] * frequencies.size]
        places = np.argsort(order)[len(self.cycles) :]
        trial = Model(lines, self.background, [unsorted[k] for k in order])
        cycles, band = list(trial.cycles), self.prepared.modelled
        for line, coherence in zip(
            places, trial.null_coherences(lines.frequencies[places]), strict=True
        ):
            cycle = weigh(trial.setting(line, trial.excess, coherence), line)
            # What seems better than the search found it has borrowed from a cycle nearby.
            is_judged = self.is_exhaustive and band.low <= lines.frequencies[line] <= band.high
            most = -np.log(HOPELESS) if is_judged else np.inf
            cycles[line] = replace(cycle, log_evidence=min(cycle.log_evidence, most))
        return replace(trial, cycles=cycles), places

    @cached_property
    def _strongest_first(self) -> Indices:
        lines = self.spectrum.lines
        return np.argsort(-np.sum(self.spectrum.power[:, lines] / self.level[:, lines], axis=0))

    def merged(self, favour: float = 0) -> tuple["Model", Indices]:
        """Each cycle weighed afresh, beside the stronger ones; and whose part each line is."""
        cycles: list[Cycle | Excess] = [ABSENT] * len(self.cycles)
        owners, weaker = np.arange(len(cycles)), np.ones(len(cycles), dtype=bool)
        others, coherences = (
            np.zeros(self.level.shape),
            self.null_coherences(self.lines.frequencies),
        )
        for line in self._strongest_first:
            if weaker[line]:
                weaker[line] = False
                cycles[line] = cycle = weigh(
                    self.setting(line, others, coherences[line]), line, weaker, favour
                )
                owners[cycle.covered], weaker[cycle.covered] = line, False
                cycle.excess.add_to(others, self.spectrum, line)
        return replace(self, cycles=cycles), owners

    def tested(self) -> "Model":
        """Each cycle weighed beside all the others, and against a background fitted without it."""
        spectrum, cycles, excess = self.spectrum, list(self.cycles), self.excess
        if not cycles:
            return self
        besides = [self.beside(line) for line in range(len(cycles))]
        nulls, coherences = (
            self.background.rivals(spectrum, besides),
            self.null_coherences(self.centres),
        )
        fitted = self._cost(self.level + excess) + self.background.prior
        for line in self._strongest_first:
            null = nulls[line]
            margin = (
                self._cost(null.level[:, spectrum.points] + besides[line]) + null.prior - fitted
            )
            # The margin over the null is kept, while the stronger cycles have moved on.
            others = _without(excess, spectrum, cycles, line)
            gain = self._cost(self.level + others) - self._cost(self.level + excess) - margin
            setting = self.setting(line, others, coherences[line])
            cycles[line] = cycle = weigh(replace(setting, null_gain=np.maximum(gain, 0)), line)
            excess = others + cycle.excess.on(spectrum, line)
        return replace(self, cycles=cycles)

    def _cost(self, expected: Floats) -> Floats:
        """(core,): Whittle's −log likelihood."""
        each = self.spectrum.power / expected + self.spectrum.remaining * np.log(expected)
        cost: Floats = np.vecdot(self.counts, each)
        return cost

    def wandering_probability(self, line: int) -> float:
        """What the data say, even where the request has every cycle steady."""
        if self.prepared.may_wander:
            return self.cycle(line).form.wandering
        frequency = self.lines.frequencies[[line]]
        setting = self.setting(line, self.beside(line), self.coherences(frequency)[0])
        may_wander = bool(frequency[0] < self.prepared.band.sampling_rate)
        return weigh(replace(setting, may_wander=may_wander), line).form.wandering

    @cached_property
    def _score(self) -> Floats:
        expected = self.level + self.excess
        relative = self.spectrum.power / expected - self.spectrum.remaining
        return self.counts * self.level / expected * relative

    def setting(self, line: int, others: Floats, coherence: Complexes) -> Setting:
        """`others` is what the other cycles add, shaped (core, ordinate)."""
        own, level = self.spectrum.lines[line], self.level + others
        point, frequency = self.spectrum.points[own], self.spectrum.frequencies[own]
        # On another cycle's flank, the level is no better than that cycle's shape, and the cores
        # may share it.
        flank = others[:, own] / level[:, own]
        squares = self.background.misfit[:, point] ** 2 + (GREATEST_MISFIT * flank) ** 2
        if not self.prepared.is_paper:
            coherence = coherence + flank.mean() * (1 - coherence)
        # Cores with the same corner are wrong in the same way, so that does not average out.
        corners = np.maximum(self.background.misfit[:, point] ** 2 - MISFIT**2, 0)
        common = np.minimum.outer(corners, corners).sum(axis=1) - corners
        return Setting(
            spectrum=self.spectrum,
            background=self.background,
            counts=self.counts,
            level=level,
            score=self._score,
            coherence=coherence,
            weights=self.weights(np.array([point]))[:, 0],
            misfit=np.sqrt([squares, squares + common]),
            null_gain=None,
            band=self.prepared.modelled,
            may_wander=self.prepared.may_wander and frequency < self.prepared.band.sampling_rate,
        )


def new_model(lines: Lines, cycles: Sequence[Cycle | Excess] | None = None) -> Model:
    """With a background fitted from the start. By default every line is taken for a cycle."""
    cycles = [PRESENT] * lines.frequencies.size if cycles is None else cycles
    excess, white = _total_excess(lines.ordinates, cycles), _white_level(lines, cycles)
    coloured = lines.prepared.is_coloured
    background = fit_background(lines.ordinates, excess, lines.samplings, white, coloured=coloured)
    return Model(lines, background, cycles)


def _excess_of(cycle: Cycle | Excess) -> Excess:
    return cycle.excess if isinstance(cycle, Cycle) else cycle


def _total_excess(spectrum: Ordinates, cycles: Sequence[Cycle | Excess]) -> Floats:
    total = np.zeros(spectrum.power.shape)
    for line, cycle in enumerate(cycles):
        _excess_of(cycle).add_to(total, spectrum, line)
    return total


def _without(
    total: Floats, spectrum: Ordinates, cycles: Sequence[Cycle | Excess], line: int
) -> Floats:
    rest = np.maximum(total - _excess_of(cycles[line]).on(spectrum, line), 0)
    # At its own line a cycle is so much of the total that the difference would be rounding error.
    own = spectrum.lines[line]
    peaks = (
        _excess_of(c).peak_at(spectrum.frequencies[[own]])
        for k, c in enumerate(cycles)
        if k != line
    )
    rest[:, [own]] = sum(peaks, np.zeros((1, 1))) * spectrum.quarter_information[:, [own]]
    return rest


def _white_level(lines: Lines, cycles: Sequence[Cycle | Excess]) -> tuple[Floats, Floats]:
    """Each core's χ² over its freedom, and that. A line counts as far as it is noise."""
    spectrum = lines.ordinates
    noise = np.array([1 - c.probability if isinstance(c, Cycle) else 0 for c in cycles])
    misfit = [core.residual @ core.weighted_residual for core in lines.fit.cores]
    total, spare = (
        misfit + 2 * spectrum.power[:, spectrum.lines] @ noise,
        spectrum.spare + 2 * noise.sum(),
    )
    level = np.where(spectrum.spare >= FEWEST_SPARE, total / np.maximum(spare, 1), 1)
    return level[:, None], spare
