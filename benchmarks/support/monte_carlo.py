"""Single seeded runs on simulated cores, and what the statistical benchmarks share."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from benchmarks.support.tables import percent, print_header, print_row
from glosa_core import analyze, compute_bounds
from glosa_core.simulation import SamplingModel, simulate

# The noise of the age-model variant is fixed at σ = 0.3 against the lines' variance of 1.18.
AGE_MODEL_SNR = 10 * np.log10(1.18 / 0.3**2)

ALPHAS = (0.01, 0.05, 0.2)

OTHER_DESIGNS = {
    "other periods and phases": {"periods": (135, 54, 29, 11.5), "phase_spread": 2 * np.pi},
    "other spans": {
        "periods": (405, 97, 39, 21),
        "sampling": [
            SamplingModel.thinning(*core) for core in ((500, 1500), (250, 900), (200, 400))
        ],
        "phase_spread": 2 * np.pi,
    },
}


@dataclass(frozen=True)
class Scenario:
    """Arguments for `simulate`, and what is changed in the request that it gives."""

    design: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    lines: bool = True
    state_age_errors: bool = True

    def draw(self, seed):
        simulation = simulate(seed=seed, **self.design)
        request = simulation.request
        request["options"] |= self.options
        for entry, core in zip(request["cores"], simulation.cores, strict=True):
            if not self.lines:
                entry["value"] = core.noise.tolist()
            if not self.state_age_errors:
                entry.pop("age_sigma", None)
                entry.pop("age_correlation", None)
        return simulation, request

    def request(self, seed):
        return self.draw(seed)[1]


def analyzed(scenario, seed):
    """One run with the number of lines given: the simulation, and the result."""
    simulation, request = scenario.draw(seed)
    request["options"] |= {"n_components": len(simulation.periods), "targets": []}
    return simulation, analyze(request)


def estimate(scenario, seed):
    return score(*analyzed(scenario, seed))


def score(simulation, result):
    """The k-th longest estimate answers for the k-th longest line."""
    bounds = compute_bounds(simulation.bounds_request).components
    periods = np.sort(simulation.periods)[::-1]
    low, high = np.array([line.period_ci for line in result.components]).T
    return {
        "squared_error": (np.array([line.frequency for line in result.components]) - 1 / periods)
        ** 2,
        "covered": (low <= periods) & (periods <= high),
        "wanders": np.array([line.width > 0 for line in result.components]),
        "half_width": (1 / low - 1 / high) / 2,
        "crb": np.array([line.crb for line in bounds]),
        "lower_bound": np.array([line.lower_bound for line in bounds]),
    }


def detect(scenario, seed):
    """One run with the number of lines left open."""
    simulation, request = scenario.draw(seed)
    found = np.array([line.frequency for line in analyze(request).components])
    truth = np.sort(1 / np.array(simulation.periods))
    cell = 1 / max(np.ptp(core.age) for core in simulation.cores)
    exact = found.size == truth.size and np.abs(found - truth).max() < cell / 2
    return {"any": found.size > 0, "exact": exact}


def false_alarms_in(noise, seed):
    """The least p-values of one run on noise, apart from those of a cycle that it truly has."""
    request, true = noise.request(seed), getattr(noise, "period", None)
    options = request["options"] | {"targets": [100, 41, 23], "alpha": max(ALPHAS)}
    result = analyze(request | {"options": options})
    false = [each for each in result.components if not true or abs(each.period / true - 1) > 0.02]
    return {
        "cycle": min((each.p_value for each in false), default=1),
        "target": min(each.p_value for each in result.targets),
    }


def print_false_alarms(repeat, noises):
    levels = ", ".join(map(str, ALPHAS))
    print_header("noise", f"a false cycle at {levels}", f"a false target at {levels}")
    for name, noise in noises.items():
        runs = repeat(false_alarms_in, noise)
        shares = (", ".join(percent(p <= alpha) for alpha in ALPHAS) for p in runs.values())
        print_row(name, *shares)


def repeat(run, scenario, seeds, processes=1):
    """Every run's figures, stacked. A run that raises stops the benchmark: none is left out."""
    if processes == 1:
        rows = [run(scenario, seed) for seed in seeds]
    else:
        with ProcessPoolExecutor(processes) as pool:
            rows = list(pool.map(partial(run, scenario), seeds, chunksize=10))
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def command_line(description, runs, parts=()):
    """Parse the options; gives the parts to run, and `repeat` with its seeds filled in."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--runs", type=int, default=runs)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--processes", type=int, default=2)
    if parts:
        parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.runs)
    return getattr(args, "only", ()), partial(repeat, seeds=seeds, processes=args.processes)
