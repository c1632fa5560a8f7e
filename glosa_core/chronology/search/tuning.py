"""One hole's search over every mean rate, from the first look to a weighted ensemble.

Each mean rate has two strata, a rough and a smooth one. Each has particles of its own, so a rival
never dies out for a weak start.
A first sweep finds an age model in each; the cycles' strengths and the noise are fitted to it; and
a second sweep measures the stratum's evidence. Those still in the running get a third, as several
islands, so that no answer rests on one population's luck.

The Bayes factor B, of the cycles against the best-fitting noise, is an average over every age
model. Were the noise known, its expectation in noise would be 1, and P(B ≥ b) ≤ 1/b by Markov's
inequality. The noise and the cycles' strengths are fitted, and B is itself a Monte Carlo estimate,
so 1/B is an estimate of a p-value, whose false alarms are measured in benchmarks/.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import logsumexp

from glosa_core.chronology.dating import anchored, bent_to_dates, with_likely_tops
from glosa_core.chronology.ensemble import Ensemble, equally_likely, quantiles, solutions
from glosa_core.chronology.groups import Evidence, Tick, tempered
from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.rates import RateRange
from glosa_core.chronology.inputs.targets import Targets
from glosa_core.chronology.paths import Path, elapsed
from glosa_core.chronology.search.background import fit_background
from glosa_core.chronology.search.binning import bin_hole
from glosa_core.chronology.search.particles import Stratum, Sweep, sweep
from glosa_core.chronology.search.recording import (
    Recording,
    Track,
    expected_recording,
    learn_recording,
)
from glosa_core.common.arrays import Floats, Indices

# The particles in each stratum of each sweep, and the number of strata in the third.
FIRST, SECOND, THIRD, ISLANDS = 100, 160, 360, 10
# The share of its usual strength that every cycle keeps in the second sweep, so that one which the
# first missed can still be found.
_OPEN_MIND = 0.2
# What the log evidence is at least divided by, before it becomes a weight.
_DOUBT = 2.0
# A stratum with less of the weight than this is not worth drawing from.
_LEAST_WEIGHT = 1e-3
# In log rate: how quickly a solution is doubted once its mean rate leaves the range.
_EDGE = 0.05
_FEWEST_KNOTS = 6
# Between these log Bayes factors, the third sweep is made so many times more.
_UNDECIDED, REPEATS = (0.0, 11.0), 4
# The members that are drawn to see whether a stratum suits the dates.
_TRIAL = 24


@dataclass(frozen=True)
class TunedGroup(Evidence):
    ensemble: Ensemble

    @property
    def durations(self) -> Floats:
        return self.ensemble.time_between(self.hole.top, self.hole.bottom)

    def leading_weights(self) -> Floats:
        weight = self.ensemble.weight
        return np.asarray(weight * solutions(self.durations, weight)[0])


def central_path(ensemble: Ensemble, weight: Floats) -> Path:
    """The members' median, from an age of 0 at the first knot."""
    clock = ensemble.clock - ensemble.clock[:, :1]
    median = replace(ensemble, clock=quantiles(clock, weight, (0.5,)))
    # A path takes the slowness at its knots, so they must be close for the ages to be kept.
    knots = np.interp(np.arange(0, len(clock.T) - 0.9, 0.25), range(len(clock.T)), ensemble.knots)
    slowness = np.gradient(median.recorded(knots)[0], knots)
    return Path(knots, slowness, float(quantiles(ensemble.detuning, weight, (0.5,))[0]))


def make_tracks(hole: Hole, wavelength: float) -> list[Track]:
    tracks = []
    for bins in bin_hole(hole, wavelength):
        background = fit_background(bins)
        sigma = float(np.sqrt(np.mean(background.flattened() ** 2)))
        tracks.append(Track(bins, background, 1.0, max(sigma, 1e-3)))
    repeats = np.ones(len(tracks))
    for first, second in combinations(range(len(tracks)), 2):
        repeats[[first, second]] += _likeness(tracks[first], tracks[second])
    return [replace(track, weight=1 / n) for track, n in zip(tracks, repeats.tolist(), strict=True)]


def _likeness(first: Track, second: Track) -> float:
    """The size of the correlation between two series' innovations, at the nearest levels."""
    here, there = first.bins.level, second.bins.level
    nearest = np.rint(np.interp(here, there, np.arange(there.size))).astype(int)
    shared = (here >= there[0]) & (here <= there[-1])
    products = first.background.innovations * second.background.innovations[nearest]
    return min(abs(float(np.mean(products * shared))), 1.0)


def place_knots(hole: Hole, wavelength: float) -> Floats:
    top, bottom = hole.reach
    step = min(max(wavelength, 3 * hole.spacing), hole.thickness / _FEWEST_KNOTS)
    ends = np.array([top, *hole.hiatuses, bottom])
    counts = np.ceil(np.diff(ends) / step).astype(int)
    stretches = map(np.linspace, ends[:-1], ends[1:], counts + 1)
    return np.unique(np.concatenate(list(stretches)))


def tune(
    hole: Hole,
    rates: RateRange,
    targets: Targets,
    members: int,
    seed: int,
    tick: Tick,
    is_tested: bool = True,
) -> TunedGroup:
    """Unless it `is_tested`, only the ages matter, and the Bayes factor is left rough."""
    rng = np.random.default_rng(seed)
    tracks = make_tracks(hole, rates.low * targets.shortest)
    knots = place_knots(hole, rates.low * targets.shortest)

    def run(strata: list[Stratum], size: int, start: float, stop: float) -> Sweep:
        def told(done: float) -> None:
            tick(start + done * (stop - start))

        seen = tracks if strata[0].recordings else []
        return sweep(hole, seen, targets, knots, strata, size, rng, told)

    def learnt(found: Sweep, index: int, floor: float) -> tuple[Recording, ...]:
        slowness, detuning = found.draw(index, 1, rng)
        path = Path(knots, slowness[0], detuning[0])
        return tuple(learn_recording(track, targets, path, floor) for track in tracks)

    centres = rates.strata.tolist()
    strata = []
    for rate in centres:
        steady = Path(knots, np.full(knots.size, 1 / rate))
        expected = tuple(expected_recording(track, targets, steady) for track in tracks)
        strata += [Stratum(rate, is_smooth, expected) for is_smooth in (False, True)]
    first = run(strata, FIRST, 0.0, 0.2)
    better = first.log_evidence.reshape(-1, 2).argmax(axis=1).tolist()
    recordings = [learnt(first, 2 * i + style, _OPEN_MIND) for i, style in enumerate(better)]
    del first
    strata = [replace(each, recordings=recordings[i // 2]) for i, each in enumerate(strata)]
    second = run(strata, SECOND, 0.25, 0.55)
    of_dates = 0.0
    if hole.dates.age.size > 1:
        alone = run([replace(each, recordings=()) for each in strata], 3 * SECOND, 0.55, 0.6)
        of_dates = float(logsumexp(alone.log_evidence) - np.log(len(strata)))

    def odds_of_dates(found: Sweep, index: int) -> float:
        if not hole.dates.age.size:
            return 1.0
        few = _members(hole, targets, *found.draw(index, _TRIAL, rng), knots, 1.0, rng)
        return float(few.weight.sum())

    of_rates = np.exp([rates.log_odds(each.rate) for each in strata])
    odds = of_rates * [odds_of_dates(second, i) for i in range(len(strata))]
    evidence = second.log_evidence - of_dates
    promise = np.sqrt(tempered(evidence + [each.log_prior for each in strata], odds, _DOUBT))
    finalists = equally_likely(-promise, promise * (promise > 0.2 * promise.max()), ISLANDS, rng)
    islands = [replace(strata[i], recordings=learnt(second, i, 0.0)) for i in finalists]
    third = run(islands, THIRD, 0.65, 0.95)
    repeats = np.bincount(finalists, minlength=len(strata))
    # The second sweep is one more island of each stratum.
    index = np.append(np.arange(len(strata)), finalists)
    each = np.append(evidence, third.log_evidence - of_dates) - np.log(repeats + 1)[index]
    sources = [(second, i) for i in range(len(strata))] + [(third, i) for i in range(ISLANDS)]
    of_noise = sum(track.weight * track.background.smoothing_gain() for track in tracks)
    tried, estimates = index, np.append(evidence, third.log_evidence - of_dates) - of_noise
    evidence, factor = _bayes_factor(tried, estimates, of_rates)
    # The estimate is random. Where that could change the verdict, it gets more islands.
    latest = dict(zip(index.tolist(), sources, strict=True))
    for _ in range(REPEATS if is_tested and _UNDECIDED[0] < factor < _UNDECIDED[1] else 0):
        share = _by_stratum(tried, estimates) + np.log(of_rates)
        chosen = equally_likely(-share, np.exp((share - share.max()) / 1.5), ISLANDS, rng)
        more = [replace(strata[i], recordings=learnt(*latest[i], 0.0)) for i in chosen]
        found = run(more, THIRD, 0.95, 0.95)
        latest |= {i: (found, island) for island, i in enumerate(chosen.tolist())}
        tried = np.append(tried, chosen)
        estimates = np.append(estimates, found.log_evidence - of_dates - of_noise)
        evidence, factor = _bayes_factor(tried, estimates, of_rates)

    each += [stratum.log_prior for stratum in (*strata, *islands)]
    odds = np.append(odds, of_rates[finalists] * [odds_of_dates(third, i) for i in range(ISLANDS)])
    # The members take the odds of their dates one by one.
    shares, likely = tempered(each, of_rates[index], _DOUBT), tempered(each, odds, _DOUBT)
    effort = np.sqrt(likely) * (likely > _LEAST_WEIGHT)
    counts = np.maximum(np.ceil(members * effort / effort.sum()), 6 * (effort > 0)).astype(int)
    drawn = [
        _members(hole, targets, *found.draw(place, count, rng), knots, share, rng)
        for (found, place), share, count in zip(sources, shares, counts, strict=True)
        if count
    ]
    ensemble = _within(_pooled(drawn), hole, rates)
    return TunedGroup(hole, rates, rates.strata, evidence, factor, ensemble)


def _by_stratum(stratum: Indices, estimates: Floats) -> Floats:
    """The log of the mean of each stratum's estimates of its evidence."""
    counts = np.bincount(stratum)
    return np.array([logsumexp(estimates[stratum == i], b=1 / n) for i, n in enumerate(counts)])


def _bayes_factor(stratum: Indices, estimates: Floats, odds: Floats) -> tuple[Floats, float]:
    """In logs: for each mean rate, which has two strata, and over all."""
    each = _by_stratum(stratum, estimates)
    return logsumexp(each.reshape(-1, 2), 1, 0.5), float(logsumexp(each, b=odds / odds.sum()))


def _members(
    hole: Hole,
    targets: Targets,
    slowness: Floats,
    detuning: Floats,
    knots: Floats,
    share: float,
    rng: np.random.Generator,
) -> Ensemble:
    count = len(slowness)
    scale = 1 + targets.scale_error * rng.standard_normal((count, 1))
    clock = scale * elapsed(knots, slowness, knots)
    gaps = np.zeros((count, hole.hiatuses.size))
    ensemble = Ensemble(knots, clock, np.full(count, share / count), hole.hiatuses, gaps, detuning)
    if hole.dates.age.size > 1:
        ensemble = bent_to_dates(ensemble, hole.dates, rng)
    if hole.dates.age.size:
        ensemble = with_likely_tops(anchored(ensemble, hole.dates, rng), hole, rng)
    return ensemble


def _pooled(parts: list[Ensemble]) -> Ensemble:
    fields = ("clock", "weight", "gaps", "detuning")
    joined = {name: np.concatenate([getattr(part, name) for part in parts]) for name in fields}
    return replace(parts[0], **joined)


def _within(ensemble: Ensemble, hole: Hole, rates: RateRange) -> Ensemble:
    rate = hole.thickness / ensemble.time_between(hole.top, hole.bottom)
    outside = np.log(rate / np.clip(rate, rates.low, rates.high)) / _EDGE
    # Not a Gaussian: a clear solution just outside the range should be seen, and warned of.
    weight = ensemble.weight / (1 + outside**2) ** 2
    return replace(ensemble, weight=weight / weight.sum())
