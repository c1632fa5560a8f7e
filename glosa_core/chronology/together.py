"""With no reference, holes of one interval lend each other their cycles.

Each hole is aligned to the one whose cycles are clearest. Those that match are stacked on the mean
of their depth scales, where the rate varies less and the noise is lower, and the stack is tuned as
one hole. Each is then aligned again, to the stack's cycles plus whatever else the others share
with it. Its age error is that of the stack, and that of its own match.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from glosa_core.chronology.alignment.ages import as_ensemble
from glosa_core.chronology.alignment.blocks import Draws
from glosa_core.chronology.dating import in_the_past, nudged_to_dates
from glosa_core.chronology.ensemble import Ensemble, solutions
from glosa_core.chronology.groups import Group, Tick
from glosa_core.chronology.inputs.holes import Dates, Hole, Series
from glosa_core.chronology.inputs.rates import RateRange
from glosa_core.chronology.inputs.targets import Targets
from glosa_core.chronology.paths import Path, extended
from glosa_core.chronology.placing import (
    Placed,
    as_anchor,
    cycles_in_time,
    make_reference,
    place,
    place_again,
)
from glosa_core.chronology.search.tuning import TunedGroup, central_path, tune
from glosa_core.common.arrays import Floats

# Each is a pass over the holes that are left, so a few keep the cost linear.
_MOST_ANCHORS = 3
# The first stack inherits the mistakes of its anchor, and the second is made of better matches.
_ROUNDS = 2
# The ratio of a hole's rate to the holes' median, beyond which it is taken for a break.
_MOST_UNLIKE = 1.5


def group_holes(
    tunings: Sequence[TunedGroup], targets: Targets, members: int, seed: int, tick: Tick
) -> Iterator[Group]:
    rng = np.random.default_rng(seed)
    waiting = sorted(tunings, key=lambda tuning: -tuning.log_bayes_factor)
    single: list[TunedGroup] = []
    for attempt in range(_MOST_ANCHORS):
        # Cycles cannot measure a hiatus, so a hole that has one gives no time scale to others.
        first = next((each for each in waiting if not each.hole.hiatuses.size), None)
        if first is None or len(waiting) < 2:
            break

        def told(done: float, start: float = 1 - 0.3**attempt) -> None:
            tick(start + 0.7 * (1 - start) * done)

        anchor = as_anchor(first)
        reference = make_reference([anchor], targets, *cycles_in_time(first, targets))
        placed, left = [anchor], []
        for index, other in enumerate(each for each in waiting if each is not first):
            told(0.3 * index / len(waiting))
            if found := place(other, anchor, reference, targets, rng):
                placed.append(found)
            else:
                left.append(other)
        if len(placed) == 1:
            single.append(first)
        else:
            yield _date_together(placed, targets, members, rng, lambda d: told(0.3 + 0.7 * d))
        waiting = left
    yield from (_group([each], [each.ensemble], each) for each in [*single, *waiting])


def _group(alone: Sequence[TunedGroup], ensembles: Sequence[Ensemble], common: TunedGroup) -> Group:
    rivals = solutions(common.durations, common.ensemble.weight)
    return Group(tuple(alone), tuple(ensembles), rivals, bool(common.hole.dates.age.size))


def _common_scale(placed: Sequence[Placed], time: Floats) -> Floats:
    """The depth at each time, from the mean of the holes' rates, each over its usual one."""
    rates = np.full((len(placed), time.size - 1), np.nan)
    for row, each in zip(rates, placed, strict=True):
        edges = each.draws.edges
        known = each.time(edges)
        inside = (time[:-1] >= known[0]) & (time[1:] <= known[-1])
        steps = np.diff(np.interp(time, known, edges))
        row[inside] = (steps * np.ptp(known) / np.ptp(edges) / np.diff(time))[inside]
    rates[:, np.isnan(rates).all(axis=0)] = 1.0
    # A break in one hole must not thicken or thin the stack.
    middle = np.exp(np.nanmedian(np.log(np.maximum(rates, 0.1)), axis=0))
    rates = np.clip(rates, middle / _MOST_UNLIKE, middle * _MOST_UNLIKE)
    return np.append(0, np.cumsum(np.nanmean(rates, axis=0) * np.diff(time)))


def _stack(placed: Sequence[Placed], targets: Targets) -> tuple[Hole, Floats, Floats]:
    """The stack, and its level at each of some times. Its mean rate is 1 cm/kyr on those."""
    ends = [each.time(np.array(each.alone.hole.reach)) for each in placed]
    time = np.arange(np.min(ends), np.max(ends) + targets.shortest, targets.shortest / 2)
    scale = _common_scale(placed, time)

    levels, values, dates = [], [], []
    for each in placed:
        (ages, value), known = each.in_time(targets), each.alone.hole.dates
        levels.append(np.interp(ages, time, scale))
        values.append(value)
        doubt = each.draws.ages(known.level).std(axis=0)
        sigma = np.hypot(known.sigma, np.maximum(doubt, 0.15 * targets.shortest))
        dates.append([np.interp(each.time(known.level), time, scale), known.age, sigma])
    level, pooled = np.concatenate(levels), np.hstack(dates)
    order = np.argsort(level, kind="stable")
    where, age, sigma = pooled[:, np.argsort(pooled[0], kind="stable")]
    series = Series(level[order], np.concatenate(values)[order])
    highest = placed[int(np.argmin(np.array(ends)[:, 0]))].alone.hole
    known = Dates(where, age, sigma, (None,) * age.size)
    cover = highest.cover and highest.cover / highest.thickness * np.ptp(levels[0])
    return Hole("stack", (series,), known, np.empty(0), cover=cover), time, scale


def _date_together(
    placed: list[Placed], targets: Targets, members: int, rng: np.random.Generator, tick: Tick
) -> Group:
    for turn in range(_ROUNDS):
        stack, time, scale = _stack(placed, targets)

        def told(done: float, turn: int = turn) -> None:
            tick((turn + 0.8 * done) / _ROUNDS)

        seed = int(rng.integers(2**62))
        tuning = tune(stack, _rates(placed), targets, members, seed, told, is_tested=False)
        path = central_path(tuning.ensemble, tuning.leading_weights())
        cycles, clock = cycles_in_time(tuning, targets), path.elapsed(scale)
        moved = [each.on_clock(time, clock) for each in placed]
        count = tuning.durations.size if turn == _ROUNDS - 1 else 40
        placed = []
        for index, each in enumerate(moved):
            told(1 + 0.25 * index / len(moved))
            # The nearest few hold as much as all of them would, at a cost that does not grow.
            others = (moved[index + 1 :] + moved[:index])[:4]
            placed.append(place_again(each, others, targets, *cycles, count, rng))
    ensembles = [_ensemble(each, tuning, path, rng) for each in placed]
    return _group([each.alone for each in placed], ensembles, tuning)


def _rates(placed: Sequence[Placed]) -> RateRange:
    """The stack's rates that every hole's range allows, and always the present one."""
    own = [each.draws.mean_rate for each in placed]
    low = max(each.alone.rates.low / rate for each, rate in zip(placed, own, strict=True))
    high = min(each.alone.rates.high / rate for each, rate in zip(placed, own, strict=True))
    usual = placed[0].alone.rates.usual
    return RateRange(float(np.clip(low, 0.2, 0.9)), max(high, 1.1), usual and usual / own[0])


def _ensemble(each: Placed, stack: TunedGroup, path: Path, rng: np.random.Generator) -> Ensemble:
    """A hole's members: each is a match to the stack, on one of the stack's age models."""
    common, hole = stack.ensemble, each.alone.hole

    def dated(times: Floats) -> Floats:
        levels = extended(times, path.elapsed(path.knots), path.knots)
        rows = zip(levels, common.clock, strict=True)
        return np.array([extended(at, common.knots, clock) for at, clock in rows])

    draws = Draws(each.draws.edges, dated(each.draws.upper), dated(each.draws.lower))
    ensemble = replace(as_ensemble(draws), weight=common.weight, detuning=common.detuning)
    if hole.dates.age.size:
        ensemble = nudged_to_dates(ensemble, hole.dates, rng)
    return in_the_past(ensemble, hole) if stack.hole.dates.age.size else ensemble
