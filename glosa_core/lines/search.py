"""Choose the lines: start from the zoom's peaks, add what the residual calls for, drop the rest.

Real lines that are left out pass for noise and hide each other. So the search first overshoots,
until a few of its lines are not significant, and then removes the weakest one at a time.
"""

from dataclasses import dataclass

import numpy as np

from glosa_core.arrays import Floats, Mask, Progress
from glosa_core.lines.significance import alpha_density
from glosa_core.lines.stage import Stage
from glosa_core.sparse.tuning import Tuning
from glosa_core.sparse.zoom import SparseSpectrum, local_maxima

_OVERSHOOT = 3
_MOST_SEEDS = 8
_RIVALS = 3


@dataclass(frozen=True)
class Selection:
    stage: Stage
    """The final fit: the significant lines, or as many as were asked for if that is more."""
    p_values: Floats
    rejected: list[tuple[float, float]]
    """The frequency and p-value of each line that was dropped, the last to go first."""
    cap: int | None
    """The most lines allowed, if that cost a significant one."""
    left_zoom: bool
    """Whether a line had to be sought outside the bands that the search was meant to keep to."""


def select_lines(
    stage: Stage, spectrum: SparseSpectrum, tuning: Tuning, progress: Progress
) -> Selection:
    study, frequencies = stage.study, stage.grid.frequencies
    band, options = study.band, study.options
    slack = stage.grid.step / 2
    shared = (frequencies > band.low - slack) & (frequencies < band.high + slack)
    shared &= tuning.is_shared(frequencies)
    seeds = spectrum.peaks(tuning.tau, apart=0.7 * band.cell)
    fewest = options.n_components or 0
    # White noise makes dozens of lines in a real core significant, so the paper's fit has just K.
    most = fewest if fewest and study.is_paper else max(fewest, options.max_components)
    search = _Search(
        allowed=shared
        if tuning.readmit
        else shared & spectrum.covers(frequencies, tuning.tau, slack),
        fallback=shared,
        alpha=options.alpha,
        fewest=fewest,
        most=min(most, study.most_lines),
        room=study.most_lines,
        progress=progress,
    )
    return search.select(stage, seeds)


@dataclass
class _Search:
    allowed: Mask
    """Where on the background's grid new lines are sought."""
    fallback: Mask
    """Where they are sought when `allowed` has too few."""
    alpha: float
    fewest: int
    most: int
    room: int
    """The most lines that can be fitted at all."""
    progress: Progress
    left_zoom: bool = False

    def select(self, stage: Stage, seeds: Floats) -> Selection:
        ceiling = min(self.most + _OVERSHOOT, self.room)
        stage = stage.with_lines(seeds[: min(_MOST_SEEDS, ceiling)]).with_new_noise()
        stage = self._overshoot(stage, ceiling)

        rejected: list[tuple[float, float]] = []
        stage = self._prune(self._exchange(self._prune(stage, rejected)), rejected)
        # The noise has changed since the last look at the residual.
        for _ in range(self.most - stage.count):
            larger = self._grown(stage)
            if larger is None or self._significant(larger) <= max(
                self._significant(stage), self.fewest - 1
            ):
                break
            stage = self._prune(larger, rejected)
            if stage.count < larger.count:
                break
        cap = self.most if any(p_value <= self.alpha for _, p_value in rejected) else None
        return Selection(stage.polished(), stage.p_values, rejected[::-1], cap, self.left_zoom)

    def _overshoot(self, stage: Stage, ceiling: int) -> Stage:
        while stage.count < ceiling:
            wanted = min(max(self._significant(stage), self.fewest) + _OVERSHOOT, ceiling)
            if stage.count >= wanted:
                break
            while stage.count < wanted:
                self.progress("search", 0.45)
                larger = self._grown(stage)
                if larger is None:
                    return stage
                stage = larger
            if stage.is_noise_stale:
                stage = stage.with_new_noise()
        return stage

    def _prune(self, stage: Stage, rejected: list[tuple[float, float]]) -> Stage:
        while True:
            self.progress("search", 0.6)
            # The second test costs a noise fit, so it waits until every line has passed the first.
            passed = self._significant(stage) == stage.count
            p_values = stage.p_values if passed else stage.evidence.p_values
            unwanted = (p_values > self.alpha) | self._splits_a_reported_line(stage)
            if stage.count <= self.fewest or (not unwanted.any() and stage.count <= self.most):
                if stage.is_noise_current:
                    return stage
                stage = stage.with_new_noise()
                continue
            weakest = np.lexsort((stage.weakness, unwanted))[-1]
            rejected.append((stage.fit.frequencies[weakest], p_values[weakest]))
            stage = stage.with_lines(np.delete(stage.fit.frequencies, weakest))

    def _splits_a_reported_line(self, stage: Stage) -> Mask:
        """Lines beyond those asked for, so close to one of those that it would be half a pair."""
        frequencies = stage.fit.frequencies
        reported = stage.best(self.fewest)
        distance = np.abs(frequencies[:, None] - frequencies[reported]).min(axis=1, initial=np.inf)
        splits: Mask = (distance > 0) & (distance < stage.study.band.cell)
        return splits

    def _exchange(self, stage: Stage) -> Stage:
        """Swap doubtful lines for rivals while the joint fit improves: rivals can be very close."""
        unchanged, index = 0, 0
        doubt_all = self.fewest == self.most or _has_aliases(stage)
        while unchanged < stage.count:
            self.progress("search", 0.65)
            doubtful = doubt_all or stage.evidence.p_values[index] > self.alpha
            better = self._best_rival(stage, index) if doubtful else None
            stage, unchanged = (better, 0) if better else (stage, unchanged + 1)
            index = (index + 1) % stage.count
        return stage

    def _best_rival(self, stage: Stage, index: int) -> Stage | None:
        old = stage.fit.frequencies[index]
        rest = stage.with_lines(np.delete(stage.fit.frequencies, index))
        trials = [
            rest.with_lines(np.append(rest.fit.frequencies, peak))
            for peak in self._peaks(rest, self.allowed, local=False)[:_RIVALS]
            if abs(peak - old) > stage.fitter.limits.gap
        ]
        best = min(trials, key=lambda trial: trial.fit.cost, default=stage)
        if best.fit.cost >= stage.fit.cost - 0.1 - 1e-9 * stage.fit.cost:
            return None
        # Where the noise model errs, a bump in the noise can fit better than a real line.
        is_real = not stage.background.local or self._significant(best) >= self._significant(stage)
        return best if is_real else None

    def _grown(self, stage: Stage) -> Stage | None:
        peaks = self._peaks(stage, self.allowed, local=stage.background.local)
        if not peaks.size and stage.count < self.fewest:
            self.left_zoom = True
            peaks = self._peaks(stage, self.fallback, local=stage.background.local)
            # With no peak left anywhere, the fit makes room for the line itself.
            peaks = np.append(peaks, stage.fitter.limits.low)
        return stage.with_lines(np.append(stage.fit.frequencies, peaks[0])) if peaks.size else None

    def _peaks(self, stage: Stage, where: Mask, *, local: bool) -> Floats:
        """The residual's peaks, strongest first, away from the lines already fitted."""
        evidence = np.where(where, stage.background.scan(local=local), -np.inf)
        frequencies = stage.background.grid.frequencies
        if not self.fewest:
            evidence += np.log(alpha_density(stage.study.band, frequencies))
        for line in stage.fit.frequencies:
            evidence[np.abs(frequencies - line) < stage.fitter.limits.gap] = -np.inf
        peaks = np.flatnonzero(local_maxima(evidence) & np.isfinite(evidence))
        return frequencies[peaks[np.argsort(-evidence[peaks], kind="stable")]]

    def _significant(self, stage: Stage) -> int:
        return int(np.count_nonzero(stage.evidence.p_values <= self.alpha))


def _has_aliases(stage: Stage) -> bool:
    """Whether the fitted lines could stand in for a wave at some distant frequency."""
    absorbed = stage.grid.frequencies[stage.background.remaining.mean(axis=0) < 0.5]
    lines = np.append(stage.fit.frequencies, 0)
    return bool((np.abs(absorbed[:, None] - lines).min(axis=1) > 1.5 * stage.study.band.cell).any())
