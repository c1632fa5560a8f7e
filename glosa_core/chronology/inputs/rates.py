"""The mean sedimentation rates to try in a hole, in cm/kyr."""

import math
from dataclasses import dataclass

import numpy as np

from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.odds import USUAL_RATE, YOUNGEST, rate_log_odds
from glosa_core.chronology.inputs.reference import Reference
from glosa_core.chronology.inputs.targets import FEWEST_PER_PERIOD, Targets
from glosa_core.common.arrays import Floats
from glosa_core.errors import refusal
from glosa_core.schemas.chronology import ChronologyOptions

# In log rate: about how far the rate strays from a stratum's mean, so that none falls between two.
_STEP = 0.25
# How many of the shortest cycles a hole may hold: by default, and at the least.
_USUAL_CYCLES, _FEWEST_CYCLES = (5.0, 2000.0), 2.0
# By default a step is at most this many shortest periods: four samples in an eccentricity cycle.
_WIDEST_STEP = 1.3
# The dates may leave out cycles' worth of the hole, so their rate is widened by this factor.
_BEYOND_DATES = 1.6
# Why a rate can be too slow, and too fast.
_OF_TARGETS = ("too coarse for every target", "under two of the shortest target")
_OF_A_REFERENCE = (
    "too coarse for the reference, or makes the core ten times as long as it",
    "too short to be found in the reference",
)


@dataclass(frozen=True)
class RateRange:
    low: float
    high: float
    usual: float | None = None
    """Rates near this are favoured, unless the user gave the range."""

    @property
    def strata(self) -> Floats:
        return self.spaced(_STEP)

    def spaced(self, step: float) -> Floats:
        return np.geomspace(self.low, self.high, math.ceil(self.width / step - 0.3) + 1)

    def log_odds(self, rate: float) -> float:
        return rate_log_odds(rate / self.usual) if self.usual else 0.0

    def within(self, low: float, high: float) -> "RateRange | None":
        low, high = max(low, self.low), min(high, self.high)
        return RateRange(low, high, self.usual) if low <= high else None

    @property
    def width(self) -> float:
        return math.log(self.high / self.low)


def choose_rates(hole: Hole, targets: Targets, options: ChronologyOptions) -> RateRange:
    shortest, longest = targets.shortest, float(targets.periods.max())
    slowest = FEWEST_PER_PERIOD * hole.spacing / longest
    fastest = hole.thickness / (_FEWEST_CYCLES * shortest)
    step = max(shortest / 2.5, min(longest / 8, _WIDEST_STEP * shortest))
    low = max(hole.spacing / step, hole.thickness / (_USUAL_CYCLES[1] * shortest))
    high = max(low, hole.thickness / (_USUAL_CYCLES[0] * shortest))
    return _chosen(hole, options, (low, high), (slowest, fastest), _OF_TARGETS)


def rates_against(hole: Hole, reference: Reference, options: ChronologyOptions) -> RateRange:
    scale, span = reference.time_scale, reference.span
    slowest = max(hole.spacing / (8 * scale), hole.thickness / (10 * span))
    fastest = hole.thickness / max(scale / 2, span / 2000)
    low = max(hole.spacing / (2.5 * scale), hole.thickness / (3 * span))
    high = max(low, hole.thickness / max(2 * scale, span / 500))
    return _chosen(hole, options, (low, high), (slowest, fastest), _OF_A_REFERENCE)


def _chosen(
    hole: Hole,
    options: ChronologyOptions,
    usual: tuple[float, float],
    limits: tuple[float, float],
    reasons: tuple[str, str],
) -> RateRange:
    (low, high), (slowest, fastest) = _by_dates(hole) or usual, limits
    least = _least_by_dates(hole)
    low, high = max(low, least), max(high, 3 * least)
    if options.rate_min is not None:
        low, high = options.rate_min, high if high > options.rate_min else 3 * options.rate_min
    if options.rate_max is not None:
        high = options.rate_max
        low = low if options.rate_min or low < high else high / 3

    name = hole.proxies[0].name
    if high < least:
        raise refusal(
            f"at {high:.3g} cm/kyr or less, its dates would put its top in the future",
            core=name,
            field="options.rate_max",
        )
    if high < slowest:
        raise refusal(
            f"at {high:.3g} cm/kyr or less, the samples are {hole.spacing / high:.3g} kyr or more "
            f"apart, which is {reasons[0]}. Rates are in cm/kyr, and ages in kyr",
            core=name,
            field="dates" if options.rate_max is None else "options.rate_max",
        )
    if low > fastest:
        raise refusal(
            f"at {low:.3g} cm/kyr or more, the core lasts at most {hole.thickness / low:.3g} kyr, "
            f"which is {reasons[1]}. Rates are in cm/kyr, and ages in kyr",
            core=name,
            field="dates" if options.rate_min is None else "options.rate_min",
        )
    is_assumed = options.rate_min is None or options.rate_max is None
    return RateRange(max(low, slowest), min(high, fastest), USUAL_RATE if is_assumed else None)


def _least_by_dates(hole: Hole) -> float:
    """Any slower, and the top would be in the future. A date near the top says little of that."""
    below = hole.dates.level - hole.top
    oldest = np.maximum(hole.dates.age + 3 * hole.dates.sigma - YOUNGEST, 1e-3)
    return float(np.max(np.maximum(below, 0) ** 2 / hole.thickness / oldest, initial=0) / 1.3)


def _by_dates(hole: Hole) -> tuple[float, float] | None:
    """The rates within 3σ of a straight line through the dates, if they span much of the hole."""
    dates = hole.dates
    if dates.age.size < 2:
        return None
    section = np.searchsorted(hole.hiatuses, dates.level)
    weight = 1 / (dates.sigma**2 + (0.01 * np.ptp(dates.age)) ** 2 + 1e-18)
    total = np.maximum(np.bincount(section, weight), 1e-300)
    level = dates.level - (np.bincount(section, weight * dates.level) / total)[section]
    if np.ptp(level) < hole.thickness / 2:
        return None
    information = weight @ level**2
    slowness, error = float(weight @ (level * dates.age) / information), 3 / math.sqrt(information)
    if slowness < error:
        return None
    return 1 / (_BEYOND_DATES * (slowness + error)), _BEYOND_DATES / max(
        slowness - error, slowness / 5
    )
