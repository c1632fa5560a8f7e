"""The search for the cycles. It knows nothing of alpha, of the orbit, or of a narrower band.

It starts from the convex zoom's peaks, and from any more lines that plainly stand out. Then it
repeats three moves until they gain no cycle: add what the residual calls for, merge lines that are
better explained as one wandering cycle, and drop those that are hopeless. Where the sampling
repeats, lines are first exchanged for their aliases. Last, the model is tested.
"""

from dataclasses import dataclass, replace

import numpy as np

from glosa_core.common.arrays import Floats, Indices, Mask, Progress
from glosa_core.estimator.convex.tuning import Tuning
from glosa_core.estimator.convex.zoom import SparseSpectrum
from glosa_core.estimator.detection.aliases import (
    exchanged,
    has_aliases,
    unaliased,
    without_aliases,
)
from glosa_core.estimator.detection.cycles import Cycle
from glosa_core.estimator.detection.lines import Lines
from glosa_core.estimator.detection.model import Model, new_model
from glosa_core.estimator.detection.scan import best_fitting, propose
from glosa_core.estimator.preparation.request import room_in
from glosa_core.estimator.settings import CLEAR, DYNAMIC_RANGE, HOPELESS, MULTIPLET_ODDS, PROMISING

# The zoom's weaker peaks are mostly noise; a real one returns from the residual.
_MOST_SEEDS = 8
# Lines that are added at once: enough for a few that hide each other to emerge.
_OVERSHOOT = 3
# The model has settled when a turn moves no probability by more than this.
_SETTLED, _MOST_TURNS = 0.05, 5


def find_cycles(lines: Lines, zoomed: SparseSpectrum, tuning: Tuning, progress: Progress) -> Model:
    prepared, grid, band = lines.prepared, lines.whitening.grid, lines.prepared.modelled
    seeds, slack = zoomed.peaks(tuning.tau, apart=0.7 * band.cell), grid.step / 2
    in_band = (grid.frequencies > band.low - slack) & (grid.frequencies < band.high + slack)
    shared = in_band & tuning.is_shared(grid.frequencies)
    allowed = shared & (tuning.readmit or zoomed.covers(grid.frequencies, tuning.tau, slack))
    if prepared.is_paper and (count := prepared.options.n_components):
        return _tested(new_model(_best_lines(lines, seeds, (allowed, shared), count)))
    room = min(prepared.most_lines, room_in(band))
    lines = lines.at(seeds[: min(_MOST_SEEDS, room)])
    search = _Search(allowed, room, _OVERSHOOT, progress)
    if has_aliases(lines):
        # Aliases that are fitted together leave each other no evidence.
        search = replace(search, step=1)
        lines = unaliased(search.with_plain_lines(without_aliases(lines)).lines, allowed)
    model = search.grown(_pruned(search.with_plain_lines(lines)))
    own = [line for line, cycle in enumerate(model.cycles) if isinstance(cycle, Cycle)]
    lines = (
        model.lines.at(model.lines.frequencies[own])
        if len(own) < len(model.cycles)
        else model.lines
    )
    model = _tested(new_model(lines.with_new_noise().polished(), [model.cycles[k] for k in own]))
    had_room = len(own) < min(_most(model), search.room)
    return replace(model, is_exhaustive=had_room and np.array_equal(allowed, in_band))


def ranking(log_evidence: Floats, amplitude: Floats, clear: float = CLEAR) -> Indices:
    """The best first. Those that noise gives less often than `clear` rank by amplitude."""
    return np.lexsort((-amplitude, -np.minimum(log_evidence, -np.log(clear))))


@dataclass(frozen=True)
class _Search:
    allowed: Mask
    room: int
    """The most lines that can be fitted at all."""
    step: int
    """The most that are added at once."""
    progress: Progress

    def with_plain_lines(self, lines: Lines) -> Model:
        """A doublet is told from a peak only if both of its lines are there to be weighed."""
        model = new_model(lines.with_new_noise(rough=True) if lines.is_noise_stale else lines)
        while (count := min(_most(model) + _OVERSHOOT, self.room) - len(model.cycles)) > 0:
            self.progress("search", 0.45)
            found = propose(model, self.allowed, 10 * _OVERSHOOT, lines_only=True)
            order = ranking(found.log_evidence, found.amplitude)
            plain = order[found.log_evidence[order] > -np.log(CLEAR)][: min(count, self.step)]
            if not plain.size:
                break
            model = _with_current_noise(model.adding(found.frequencies[plain]))
        return model

    def grown(self, model: Model) -> Model:
        untried, frequencies = self.allowed, model.spectrum.grid.frequencies
        while (count := min(self.step, self.room - len(model.cycles))) > 0:
            self.progress("search", 0.6)
            found = propose(model, untried, 10 * _OVERSHOOT)
            # A strong cycle lifts the background under itself, and must not wait for faint ones.
            order = ranking(found.log_evidence, found.amplitude, HOPELESS)
            order = order[found.log_evidence[order] > -np.log(PROMISING)]
            promising = found.frequencies[order[:count]]
            if not promising.size:
                break
            distance = np.abs(frequencies[:, None] - promising).min(axis=1)
            untried = untried & (distance > model.prepared.band.cell)
            before, model = model, _with_current_noise(_pruned(model.adding(promising)))
            if len(model.cycles) <= len(before.cycles):
                break
        return model


def _pruned(model: Model) -> Model:
    """Lines that a peak covers stay in the fit, so that a later turn can part them again."""
    wanted = model.prepared.options.n_components or 0
    for favour in (0, MULTIPLET_ODDS):
        merged, owners = model.merged(favour)
        own = np.unique(owners)
        cycles = [merged.cycle(line) for line in own]
        # A request for more cycles than are clear says that close lines are probably apart.
        if own.size == owners.size or sum(c.probability > 0.5 for c in cycles) >= wanted:
            break
    evidence = np.array([cycle.log_evidence for cycle in cycles])
    amplitudes = np.abs([core.amplitudes[own] for core in model.lines.fit.cores]).mean(axis=0)
    is_kept = evidence > -np.log(HOPELESS)
    is_faint = amplitudes * DYNAMIC_RANGE < amplitudes.max(initial=0, where=is_kept)
    is_kept &= ~(is_faint & np.array([cycle.form.wanders for cycle in cycles], dtype=bool))
    order = ranking(evidence, amplitudes)
    kept = own[order[is_kept[order]]][: _most(model)]
    covered = np.flatnonzero(np.isin(owners, kept) & (owners != np.arange(owners.size)))
    return merged.keeping(np.sort(np.append(kept, covered[: _most(model)])))


def _most(model: Model) -> int:
    options = model.prepared.options
    return max(options.max_components, options.n_components or 0, 20) + _OVERSHOOT


def _with_current_noise(model: Model) -> Model:
    if not model.lines.is_noise_stale:
        return model
    return new_model(model.lines.with_new_noise(rough=True), model.cycles)


def _tested(model: Model) -> Model:
    """The background and the cycles in turn, until they agree."""
    tested = model.tested()
    for _ in range(_MOST_TURNS - 1):
        if np.allclose(_beliefs(model), _beliefs(tested), rtol=0, atol=_SETTLED):
            break
        model = tested.refitted()
        tested = model.tested()
    return tested


def _beliefs(model: Model) -> list[tuple[float, float]]:
    """For each cycle, the probabilities that it is there, and that it is there and wanders."""
    return [
        (c.probability, c.probability * c.form.wandering) if isinstance(c, Cycle) else (1, 0)
        for c in model.cycles
    ]


def _best_lines(lines: Lines, seeds: Floats, places: tuple[Mask, Mask], count: int) -> Lines:
    """The paper's fit of so many lines. White noise would make dozens in a real core significant.

    They are sought in the first of `places`, the zoom's bands, for as long as those hold a peak.
    """
    most = min(count + _OVERSHOOT, lines.prepared.most_lines, room_in(lines.prepared.band))
    lines = lines.at(seeds[:most]).with_new_noise()
    while lines.frequencies.size < most:
        peaks = best_fitting(lines, places[0])
        if not peaks.size and lines.frequencies.size >= count:
            break
        if not peaks.size:
            # With no peak left anywhere, the fit makes room for the line itself.
            peaks = np.append(best_fitting(lines, places[1]), lines.fitter.limits.low)
        lines = lines.at(np.append(lines.frequencies, peaks[0]))
    while lines.frequencies.size > count:
        weakest = lines.ordinates.power[:, lines.ordinates.lines].sum(axis=0).argmin()
        lines = lines.at(np.delete(lines.frequencies, weakest))
    return exchanged(lines.with_new_noise(), places[0]).with_new_noise().polished()
