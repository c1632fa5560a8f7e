"""One hole against a reference, from the first look to its rival matches.

A coarse search tries every mean rate, both signs and every age for the top. The places that it
favours are each matched again within a corridor, while the scale, the offset and the noise are
fitted in turn (stochastic EM). Those still in the running get a fine match, with a rate that is
smooth, and one that is rough.

The Bayes factor B is a sum over those corridors, each an average over its age models, so in noise
its expectation is about 1 or less, and P(B ≥ b) ≲ 1/b.

Any record of the same cycles beats noise, even if it is of another time. So a match is also weighed
against the best one to the reference's mirror image, which has those cycles in another order.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import logsumexp

from glosa_core.chronology.alignment.blocks import Draws, pooled
from glosa_core.chronology.alignment.frames import COARSE, FINE, Frame, Grain
from glosa_core.chronology.alignment.likeness import Likeness
from glosa_core.chronology.alignment.matching import Match
from glosa_core.chronology.groups import Tick, tempered
from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.rates import RateRange
from glosa_core.chronology.inputs.reference import Reference
from glosa_core.common.arrays import Floats, Mask

# In log rate, between the means that are searched.
RATE_STEP = 0.47
# The series that are searched, the matches that are drawn to look at, and the places kept.
MOST_SEARCHED, _LOOKS, _MOST_PLACES = 3, 24, 6
# The search compares its matches this often, and gives up any that trails by this log evidence
# and this share of the leader's.
_CHECKPOINTS, _TRAILING, _TRAILING_SHARE = 12, 14.0, 0.4
# Two matches are of one place if they differ by less than this share of their duration, and by
# less than so many time scales.
_SAME_PLACE, _FARTHEST_APART = 0.15, 8.0
# What the log evidence is at least divided by, before it becomes a weight.
_DOUBT = 1.5
# The odds beforehand that a core follows the reference that was chosen for it.
_TRUST = 10.0
# In log evidence: what noise can reach. A mirror image that does no better is ignored.
LEAST_DECOY = 3.0
# A place with less of the weight than this is dropped.
_LEAST_WEIGHT = 3e-3


@dataclass(frozen=True)
class AlignedSolution:
    draws: Draws
    log_evidence: float
    """Against noise, with the prior odds of its place and rate."""
    likenesses: tuple[Likeness, ...] = ()
    """One for each series; none if this is no match, but what the rates and dates alone allow."""

    @property
    def sign(self) -> float:
        """That of the series which follows the reference most."""
        return float(np.sign(max((each.scale for each in self.likenesses), key=abs, default=0)))


@dataclass(frozen=True)
class Alignment:
    matches: list[AlignedSolution]
    """The best first."""
    unmatched: list[AlignedSolution]
    """One for each mean rate. Their evidence adds up to 1."""
    log_evidence: Floats
    """For each mean rate that was searched. It is rough where no match was followed up."""
    weights: Floats
    """Of the matches, then of the unmatched."""

    @property
    def log_bayes_factor(self) -> float:
        return float(logsumexp([-1e3, *(each.log_evidence for each in self.matches)]))


def _tempered(log_evidence: Sequence[float]) -> Floats:
    return tempered(np.array(log_evidence), 1.0, _DOUBT)


def _course(hole: Hole, draws: Draws) -> Floats:
    return draws.ages(np.linspace(hole.top, hole.bottom, 21))


def _is_near(courses: Floats, course: Floats, scale: float) -> Mask:
    near = min(_SAME_PLACE * float(np.ptp(course)), _FARTHEST_APART * scale)
    return np.asarray(np.abs(courses - course).mean(axis=-1) < near)


def _places(hole: Hole, found: AlignedSolution, scale: float) -> Iterator[AlignedSolution]:
    courses = _course(hole, found.draws)
    left = np.arange(len(courses))
    while left.size:
        is_near = _is_near(courses[left], courses[left[0]], scale)
        evidence = found.log_evidence + np.log(is_near.sum() / _LOOKS)
        yield AlignedSolution(found.draws.only(left[is_near]), evidence, found.likenesses)
        left = left[~is_near]


def _distinct(hole: Hole, solutions: list[AlignedSolution], scale: float) -> list[AlignedSolution]:
    """The best of each place and sign, the best first."""
    kept: list[tuple[AlignedSolution, Floats]] = []
    for each in sorted(solutions, key=lambda solution: -solution.log_evidence):
        course = np.median(_course(hole, each.draws), axis=0)
        if not any(_is_near(course, at, scale) for other, at in kept if other.sign == each.sign):
            kept.append((each, course))
        if len(kept) == _MOST_PLACES:
            break
    return [each for each, _ in kept]


def _in_the_running(solutions: list[AlignedSolution], doubt: float = 1.0) -> list[AlignedSolution]:
    weights = _tempered([each.log_evidence / doubt for each in solutions] or [0.0])
    return [each for each, w in zip(solutions, weights, strict=False) if w > _LEAST_WEIGHT]


class Aligner:
    """`tick` is told the share that is done."""

    def __init__(
        self,
        hole: Hole,
        rates: RateRange,
        reference: Reference,
        rng: np.random.Generator,
        tick: Tick = lambda done: None,
    ) -> None:
        self.hole, self.rates, self.reference = hole, rates, reference
        self.rng, self.tick = rng, tick
        self.means: list[float] = rates.spaced(RATE_STEP).tolist()
        self.first_look = np.full(len(self.means), -np.inf)
        self.log_total = float(logsumexp([rates.log_odds(each) for each in self.means]))

    def _log_prior(self, rate: float) -> float:
        """Of the mean rates within a step of the search."""
        return self.rates.log_odds(rate) - self.log_total

    def _frame(self, rate: float, grain: Grain, near: Draws | None = None) -> Frame:
        return Frame(self.hole, self.reference, rate, grain, near)

    def _followed(self, match: Match, done: float) -> Match:
        for level in match.blocks.edges[200::200]:
            match.follow(level)
            self.tick(done)
        return match.follow()

    def unmatched(self, members: int, done: float) -> tuple[list[AlignedSolution], float]:
        """What the rates and dates alone allow, and the log likelihood of the dates."""
        grain = COARSE if self.hole.dates.age.size else replace(COARSE, block=np.inf)
        found = []
        for rate in self.means:
            match = self._followed(self._frame(rate, grain).match([]), done)
            if match.log_evidence > -np.inf:
                evidence = match.log_evidence + self._log_prior(rate)
                found.append(AlignedSolution(match.draw(members, self.rng), evidence))
        total = float(logsumexp([each.log_evidence for each in found]))
        return [replace(each, log_evidence=each.log_evidence - total) for each in found], total

    def search(self) -> list[AlignedSolution]:
        """The likely places, with no more than a rough evidence."""
        frames = [self._frame(rate, COARSE) for rate in self.means]
        places: list[AlignedSolution] = []
        longest = np.argsort([-np.ptp(each.level) for each in self.hole.series], kind="stable")
        searched = longest[:MOST_SEARCHED].tolist()
        levels = [*np.linspace(*self.hole.reach, _CHECKPOINTS + 1)[1:-1], np.inf]
        for turn, series in enumerate(searched):
            runs = [
                (frame.match([score]), self._log_prior(frame.rate))
                for frame in frames
                for score in frame.first_scores(series)
            ]
            every = [match for match, _ in runs]
            for index, level in enumerate(levels):
                for match, _ in runs:
                    match.follow(level)
                    self.tick(0.5 * (turn + (index / len(levels)) ** 0.5) / len(searched))
                if len({match.dates_met for match, _ in runs}) == 1:
                    best = max(match.log_evidence + prior for match, prior in runs)
                    least = best - _TRAILING - _TRAILING_SHARE * max(best, 0)
                    runs = [run for run in runs if run[0].log_evidence + run[1] > least]
            reached = np.reshape([match.log_evidence for match in every], (-1, 2)).max(axis=1)
            self.first_look = np.maximum(self.first_look, reached)
            runs.sort(key=lambda run: -run[0].log_evidence - run[1])
            for match, prior in runs[:_MOST_PLACES]:
                if match.log_evidence > -np.inf:
                    draws = match.draw(_LOOKS, self.rng)
                    found = AlignedSolution(
                        draws, match.log_evidence + prior, (match.scores[0].likeness,)
                    )
                    places += _places(self.hole, found, self.reference.time_scale)
        return _distinct(self.hole, places, self.reference.time_scale)

    def refined(
        self, near: Draws, grain: Grain, members: int, done: float = 1
    ) -> AlignedSolution | None:
        """The match in a corridor around `near`. Its evidence includes that of the dates."""
        rate = float(np.clip(near.mean_rate, self.rates.low, self.rates.high))
        frame = self._frame(rate, grain, near)
        if not frame.top.any():
            return None
        first = self._followed(frame.match(frame.fitted_scores(near)[0]), done)
        if first.log_evidence == -np.inf:
            return None
        scores, price = frame.fitted_scores(first.draw(8, self.rng))
        matches = [self._followed(frame.match(scores, each), done) for each in grain.roughnesses]
        evidence = np.array([each.log_evidence for each in matches])
        if (total := float(logsumexp(evidence))) == -np.inf:
            return None
        shares = np.exp(evidence - total)
        counts = self.rng.multinomial(members, shares / shares.sum())
        draws = pooled([m.draw(n, self.rng) for m, n in zip(matches, counts, strict=True) if n])
        if self.hole.dates.age.size and grain is not COARSE:
            # The dates must count the same as in the null, whose blocks are coarse.
            coarse = self._frame(rate, COARSE, near)
            bare = [self._followed(frame.match([], each), done) for each in grain.roughnesses]
            total -= float(logsumexp([each.log_evidence for each in bare]))
            total += coarse.match([]).follow().log_evidence if coarse.top.any() else -np.inf
        else:
            total -= np.log(evidence.size)
        total += price + self._log_prior(rate)
        likenesses = tuple(each.likeness for each in scores)
        found = AlignedSolution(draws.only(self.rng.permutation(members)), total, likenesses)
        return found if np.isfinite(total) else None

    def _round(
        self, places: list[AlignedSolution], grain: Grain, members: int, share: tuple[float, float]
    ) -> list[AlignedSolution]:
        steps = np.linspace(*share, len(places), endpoint=False).tolist()
        found = []
        for place, done in zip(places, steps, strict=True):
            self.tick(done)
            found.append(self.refined(place.draws, grain, members, done))
        return _distinct(self.hole, [each for each in found if each], self.reference.time_scale)

    def rough(self) -> list[AlignedSolution]:
        """The likely places, the best first, with their likeness fitted."""
        return self._round(_in_the_running(self.search(), doubt=2.0), COARSE, _LOOKS, (0.5, 0.65))

    def _by_rate(self, matches: list[AlignedSolution]) -> Floats:
        own = np.full(len(self.means), -np.inf)
        for each in matches:
            rate = each.draws.mean_rate
            at = np.abs(np.log(np.divide(self.means, rate))).argmin()
            own[at] = max(own[at], each.log_evidence - self._log_prior(rate))
        # What was not followed up is no better than what was.
        ceiling = own.max() - 3 if matches else 0.0
        return np.where(own > -np.inf, own, np.clip(self.first_look, -1e3, ceiling))

    def decoy(self) -> float:
        """The rough log evidence of the best match to the reference's mirror image."""
        mirror = self.reference.mirrored()
        found = Aligner(self.hole, self.rates, mirror, self.rng, lambda _: self.tick(0.9)).rough()
        return found[0].log_evidence if found else -np.inf

    def align(self, members: int) -> Alignment:
        is_dated = bool(self.hole.dates.age.size)
        unmatched, of_dates = self.unmatched(members, 0.0) if is_dated else ([], 0.0)
        rough = self.rough()
        places = self._round(_in_the_running(rough), FINE, members, (0.65, 0.9))
        matches = [replace(each, log_evidence=each.log_evidence - of_dates) for each in places]
        evidence, odds = [each.log_evidence for each in matches], [_TRUST] * len(matches)
        if matches and evidence[0] > LEAST_DECOY:
            decoy = evidence[0] + self.decoy() - rough[0].log_evidence
            if decoy > LEAST_DECOY:
                evidence, odds = [*evidence, decoy], [*odds, _TRUST]
        weights = tempered(np.append(evidence, 0.0), np.append(odds, 1.0), _DOUBT)
        weights, left = weights[: len(matches)], weights[len(matches) :].sum()
        if not is_dated and left > _LEAST_WEIGHT:
            unmatched, _ = self.unmatched(members, 1.0)
        weights = np.append(weights, left * np.exp([each.log_evidence for each in unmatched]))
        self.first_look -= of_dates
        return Alignment(matches, unmatched, self._by_rate(matches), weights / weights.sum())
