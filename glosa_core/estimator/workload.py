"""Check a request without running it, and say how large it is.

The cost's coefficients are rough seconds on the machine of docs/speed.md, for the jobs of
`benchmarks.cost_estimate`. They assume a handful of cycles, as how many there are is not yet known.
A steep spectrum is the one sign of more work that shows beforehand: it takes a second time scale
in the noise and bends in the background, and its cycles mostly wander.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from glosa_core.estimator.convex.tuning import tune
from glosa_core.estimator.preparation.cores import PreparedCore, prepare_core
from glosa_core.estimator.preparation.record import BINS_PER_SHORTEST_PERIOD, FEWEST_BINS
from glosa_core.estimator.preparation.request import prepare
from glosa_core.estimator.uncertainty.errors import refitted_draws
from glosa_core.estimator.uncertainty.scenario import prepare_scenario
from glosa_core.schemas.base import core_label
from glosa_core.schemas.bounds import BoundsRequest
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest, Core

_TYPICAL_CYCLES = 4


@dataclass(frozen=True)
class Workload:
    cores: int
    samples: int
    search_size: int
    """Resolution cells in the band."""
    cost: float
    """Seconds on one thread, for a typical number of cycles."""


def check_analysis(request: AnalysisRequest) -> Workload:
    """Raise `InputError` for whatever `analyze` would refuse."""
    prepared = prepare(request)
    tuning = tune(prepared.without_copies(), [])
    cores, cells = len(prepared.cores), prepared.modelled.cells
    samples = sum(core.age.size for core in prepared.cores)
    rows = sum(
        core.age.size
        if prepared.is_paper
        else min(
            core.age.size,
            max(FEWEST_BINS, BINS_PER_SHORTEST_PERIOD * core.span * prepared.modelled.high),
        )
        for core in prepared.cores
    )
    cost = 0.055 + 0.013 * cores + 1.8e-5 * rows + 8.4e-6 * cores * cells
    if any(core.age_error for core in prepared.cores):
        draws = refitted_draws(samples, _TYPICAL_CYCLES)
        cost += draws * (1.9e-4 * cores + 4e-7 * rows + 1.6e-8 * samples)
    cost *= 2 if prepared.is_paper else 1 + 2.6 * _steepness(prepared.cores)
    # Each step of the search refits every line, and there are more steps for more lines.
    cost *= max((prepared.options.n_components or 0) / _TYPICAL_CYCLES, 1) ** 1.5
    cost *= 1 if prepared.may_wander or prepared.is_paper else 0.75
    members = sum(len(core.positions) * len(core.age_ensemble or ()) for core in request.cores)
    cost += 8.4e-7 * samples + 3e-7 * (members + cores * tuning.grid(tuning.steps - 1).size)
    cost += 10 * cores if prepared.options.solver == "cvxpy" else 0
    return Workload(cores, samples, math.ceil(prepared.band.cells), cost)


def _steepness(cores: Sequence[PreparedCore]) -> float:
    """From 0 to 1, as the correlation ρ of neighbouring samples rises from 0.73 to 0.96."""
    one_less_rho = [np.mean(np.diff(core.value) ** 2) / (2 * core.value.var()) for core in cores]
    mean = np.average(-np.log(one_less_rho), weights=[core.age.size for core in cores])
    return float(np.clip((mean - 1.3) / 2, 0, 1))


def check_bounds(request: BoundsRequest) -> Workload:
    """Raise `InputError` for whatever `compute_bounds` would refuse."""
    scenario = prepare_scenario(request)
    cores, samples = len(scenario.cores), sum(core.age.size for core in scenario.cores)
    cost = (1 + scenario.draws) * (4.2e-4 * cores + 2e-7 * samples * scenario.periods.size)
    return Workload(cores, samples, 0, cost)


def check_core(core: Core) -> None:
    """Raise `InputError` for a core that no analysis could use."""
    prepare_core(core, core_label(core.name, 0), None, AnalysisOptions(), [])
