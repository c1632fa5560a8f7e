"""How much work a chronology is. The coefficients are rough seconds on one thread."""

import numpy as np

from glosa_core.chronology.alignment.aligning import MOST_SEARCHED, RATE_STEP
from glosa_core.chronology.alignment.frames import COARSE, FINE, blocks_in
from glosa_core.chronology.inputs.holes import Hole
from glosa_core.chronology.inputs.plan import ChronologyPlan
from glosa_core.chronology.inputs.rates import RateRange
from glosa_core.chronology.inputs.reference import Reference
from glosa_core.chronology.inputs.targets import Targets
from glosa_core.chronology.search.binning import BINS_PER_PERIOD
from glosa_core.chronology.search.tuning import FIRST, ISLANDS, SECOND, THIRD, place_knots
from glosa_core.estimator.workload import Workload


def _tuning(hole: Hole, rates: RateRange, targets: Targets) -> float:
    """The filter steps through every bin, and through every knot, be there samples near or not."""
    wavelength = rates.low * targets.shortest
    most = 1.5 * BINS_PER_PERIOD * hole.thickness / wavelength
    bins = sum(min(each.level.size, most) for each in hole.series)
    steps = 0.7 * bins + 1.2 * place_knots(hole, wavelength).size
    particles = 2 * (FIRST + SECOND) * rates.strata.size + ISLANDS * THIRD
    return float(0.16 + steps * (2.7e-4 + 1.8e-7 * particles))


def _aligning(hole: Hole, rates: RateRange, reference: Reference) -> float:
    """The search and its decoy, where a short block has many places; then a few fine matches."""
    means = rates.spaced(RATE_STEP)
    blocks = np.array([blocks_in(hole, reference, rate, COARSE) for rate in means])
    places = COARSE.steps * blocks * (reference.span * means / np.ptp(hole.reach) + 1)
    search = 1e-4 * blocks.sum() + 3e-7 * np.minimum(blocks, 60) @ places
    fine = 2e-3 * blocks_in(hole, reference, float(np.quantile(means, 0.2)), FINE)
    series = len(hole.series)
    return float(0.4 + 3 * search * min(series, MOST_SEARCHED) + fine * (1 + series) / 2)


def workload_of(plan: ChronologyPlan) -> Workload:
    cost, cycles, clock = (2e-5 + 2e-6 * plan.options.n_members) * plan.samples, 0.0, plan.clock
    for hole, rates in zip(plan.holes, plan.rates, strict=True):
        if isinstance(clock, Targets):
            cost += _tuning(hole, rates, clock) * (1 if len(plan.holes) == 1 else 2.4)
        else:
            cost += _aligning(hole, rates, clock.record)
        cycles = max(cycles, place_knots(hole, rates.low * clock.shortest).size)
    cores = sum(len(hole.proxies) for hole in plan.holes)
    return Workload(cores, plan.samples, round(cycles), cost)
