"""Aligning one tuned hole to others, and whether that match counts.

The reference is a tuned hole's fitted cycles, plus a share of what they leave of the holes that
are already placed. Its times count from the top of that hole.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy  # Loads its slower parts only when they are used.

from glosa_core.chronology.alignment.aligning import LEAST_DECOY, Aligner
from glosa_core.chronology.alignment.blocks import Draws
from glosa_core.chronology.alignment.frames import FINE
from glosa_core.chronology.ensemble import quantiles
from glosa_core.chronology.inputs.holes import NO_DATES, Hole
from glosa_core.chronology.inputs.rates import RateRange
from glosa_core.chronology.inputs.reference import SCALE_PER_PERIOD, Reference
from glosa_core.chronology.inputs.targets import Targets
from glosa_core.chronology.paths import extended
from glosa_core.chronology.search.binning import bin_hole, on_grid, slow_part
from glosa_core.chronology.search.recording import fitted_cycles
from glosa_core.chronology.search.tuning import TunedGroup, central_path, make_tracks
from glosa_core.common.arrays import Floats

# In log evidence: how much better a hole must match the reference than its mirror image.
_DECISIVE = 4.0
# The reference's steps in the shortest period.
_STEPS = 12
# In shortest periods: the σ of a high-pass filter that keeps half of obliquity.
_HIGH_PASS = 0.45


@dataclass(frozen=True)
class Placed:
    """A hole, and draws of its times on a reference."""

    alone: TunedGroup
    draws: Draws
    sign: float
    """That of its first series, against the reference."""

    def time(self, level: Floats) -> Floats:
        return np.asarray(np.median(self.draws.ages(level), axis=0))

    def in_time(self, targets: Targets) -> tuple[Floats, Floats]:
        """The first series, on a scale that all holes share, and without its slow trend, which
        would be a step where the hole ends."""
        bins = bin_hole(self.alone.hole, self.draws.mean_rate * targets.shortest)[0]
        time, value = self.time(bins.level), self.sign * bins.value
        slow = slow_part(time, value, targets.periods.max() / 2)
        return time, (value - slow) / _size_of_detail(time, value, targets)

    def on_clock(self, old: Floats, new: Floats) -> "Placed":
        upper, lower = (extended(each, old, new) for each in (self.draws.upper, self.draws.lower))
        return replace(self, draws=Draws(self.draws.edges, upper, lower))


def _size_of_detail(time: Floats, value: Floats, targets: Targets) -> float:
    return float((value - slow_part(time, value, _HIGH_PASS * targets.shortest)).std()) or 1.0


def _undated(hole: Hole) -> Hole:
    return replace(hole, dates=NO_DATES, series=hole.series[:1])


def as_anchor(tuning: TunedGroup) -> Placed:
    path = central_path(tuning.ensemble, tuning.leading_weights())
    time = path.elapsed(path.knots)[None]
    return Placed(tuning, Draws(path.knots, time[:, :-1], time[:, 1:]), 1.0)


def cycles_in_time(tuning: TunedGroup, targets: Targets) -> tuple[Floats, Floats]:
    """The fitted cycles of the first series: their times on the central path, and values."""
    hole, path = tuning.hole, central_path(tuning.ensemble, tuning.leading_weights())
    rate = hole.thickness / path.between(hole.top, hole.bottom)
    track = make_tracks(_undated(hole), rate * targets.shortest)[0]
    time, fit = path.elapsed(track.bins.level), fitted_cycles(track, targets, path).sum(axis=1)
    return time, fit / _size_of_detail(time, track.bins.value, targets)


def make_reference(
    placed: Sequence[Placed], targets: Targets, time: Floats, fit: Floats, share: float = 0.5
) -> Reference:
    """The fitted cycles, plus a share of what they leave of these holes."""
    step = targets.shortest / _STEPS
    grid = np.arange(time[0], time[-1] + step, step)
    cycles = scipy.interpolate.PchipInterpolator(time, fit)(np.minimum(grid, time[-1]))
    ages, values = np.hstack([each.in_time(targets) for each in placed])
    inside = (ages >= grid[0]) & (ages <= grid[-1])
    left = (values - np.interp(ages, grid, cycles))[inside]
    total, count = on_grid((ages[inside] - grid[0]) / step, left, grid.size, 1.2)
    value = cycles + share * total / (count + 0.1 * count.mean() + 1e-12)
    scale = SCALE_PER_PERIOD * targets.shortest
    return Reference(grid, value / (value.std() or 1.0), np.zeros(grid.size), known_scale=scale)


def place(
    other: TunedGroup,
    anchor: Placed,
    reference: Reference,
    targets: Targets,
    rng: np.random.Generator,
) -> Placed | None:
    # A hole that would be far longer or shorter than the anchor is not of its interval.
    rates = other.rates.within(*(other.hole.thickness / reference.span / np.array([3, 0.1])))
    if rates is None:
        return None
    aligner = Aligner(_undated(other.hole), rates, reference, rng)
    places = aligner.rough()
    if not places or places[0].log_evidence < LEAST_DECOY + _DECISIVE:
        return None
    if places[0].log_evidence < aligner.decoy() + _DECISIVE:
        return None
    match = aligner.refined(places[0].draws, FINE, 40)
    if match is None:
        return None
    found = Placed(other, match.draws, match.sign)
    return found if _is_plausible(found, anchor, targets) else None


def _is_plausible(found: Placed, anchor: Placed, targets: Targets) -> bool:
    """Whether the dates allow a match."""
    if not (found.alone.hole.dates.age.size and anchor.alone.hole.dates.age.size):
        return True
    here, edges = found.draws.edges, anchor.draws.edges
    there = np.interp(found.time(here), anchor.time(edges), edges)
    inside = (there > edges[0]) & (there < edges[-1])
    (low, high), (least, most) = (
        quantiles(each.ages(level[inside]), each.weight, (0.005, 0.995))
        for each, level in ((found.alone.ensemble, here), (anchor.alone.ensemble, there))
    )
    return bool(np.all((low < most + 2 * targets.shortest) & (least < high + 2 * targets.shortest)))


def place_again(
    each: Placed,
    others: Sequence[Placed],
    targets: Targets,
    clock: Floats,
    fit: Floats,
    count: int,
    rng: np.random.Generator,
) -> Placed:
    """Near its last place, with as much of the other holes in the reference as helps."""
    ages, value = each.in_time(targets)

    def likeness(reference: Reference) -> float:
        ours, theirs = np.diff(value), np.diff(reference.at(ages, 0.0))
        return float(ours @ theirs / (np.linalg.norm(theirs) + 1e-12))

    choices = (make_reference(others, targets, clock, fit, share) for share in (0.0, 0.3, 0.6, 1.0))
    hole, rate = _undated(each.alone.hole), each.draws.mean_rate
    aligner = Aligner(hole, RateRange(rate, rate), max(choices, key=likeness), rng)
    match = aligner.refined(each.draws, FINE, count)
    kept = each.draws.only(np.arange(count) % len(each.draws.upper))
    return replace(each, draws=match.draws if match else kept)
