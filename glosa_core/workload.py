"""Check a request without running it, and say how large it is."""

import math
from dataclasses import dataclass

from glosa_core.lines.record import BINS_PER_SHORTEST_PERIOD, FEWEST_BINS
from glosa_core.preparation.cores import prepare_core
from glosa_core.preparation.study import prepare
from glosa_core.schemas.base import core_label
from glosa_core.schemas.bounds import BoundsRequest
from glosa_core.schemas.request import AnalysisOptions, AnalysisRequest, Core
from glosa_core.sparse.tuning import tune
from glosa_core.uncertainty.scenario import prepare_scenario


@dataclass(frozen=True)
class Workload:
    cores: int
    samples: int
    search_size: int
    """Resolution cells in the band."""
    cost: float
    """Seconds on one thread, to within a factor of several: it depends on the lines found."""


def check_analysis(request: AnalysisRequest) -> Workload:
    """Raise `InputError` for whatever `analyze` would refuse."""
    study = prepare(request)
    tuning = tune(study.without_copies(), [])
    cores, cells = len(study.cores), study.band.cells
    samples = sum(core.age.size for core in study.cores)
    rows = sum(
        core.age.size
        if study.is_paper
        else min(
            core.age.size, FEWEST_BINS + BINS_PER_SHORTEST_PERIOD * core.span * study.band.high
        )
        for core in study.cores
    )
    lines = max(study.options.n_components or 0, study.options.max_components / 2)
    cost = 0.03 * cores + 1e-6 * samples + lines**2 * (1e-6 * rows + 1e-6 * cores * cells)
    cost += 3e-7 * cores * tuning.grid(tuning.steps - 1).size
    cost *= 3 if any(core.age_error for core in study.cores) else 1
    cost += 10 * cores if study.options.solver == "cvxpy" else 0
    return Workload(cores, samples, math.ceil(cells), cost)


def check_bounds(request: BoundsRequest) -> Workload:
    """Raise `InputError` for whatever `compute_bounds` would refuse."""
    scenario = prepare_scenario(request)
    cores, samples = len(scenario.cores), sum(core.age.size for core in scenario.cores)
    cost = (1 + scenario.draws) * (1e-3 * cores + 5e-7 * samples * scenario.periods.size)
    return Workload(cores, samples, 0, cost)


def check_core(core: Core) -> None:
    """Raise `InputError` for a core that no analysis could use."""
    prepare_core(core, core_label(core.name, 0), None, AnalysisOptions(), [])
