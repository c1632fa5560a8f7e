"""Does a plan promise what other simulations, and the other half of a real record, then give?"""

import argparse
import csv
import time
from unittest import mock

import numpy as np

from benchmarks.support.reference import reference_folder
from benchmarks.support.tables import print_header, print_row
from glosa_core import analyze, plan_study

PERIOD, OPTIONS = 41.0, {"period_min": 10, "period_max": 150}
CORE = {"span": 400, "spacing": 4, "noise_sigma": 1}
RED = CORE | {"noise_timescale": 8}
# The cycle's amplitude and width, and the design.
DESIGNS = {
    "one core, white": (0.6, 0, {"cores": [CORE]}),
    "one core, red": (1.05, 0, {"cores": [RED]}),
    "three cores, red": (0.65, 0, {"cores": [RED | {"count": 3}]}),
    "the same, 70% shared": (0.95, 0, {"cores": [RED | {"count": 3}], "shared_noise": 0.7}),
    "two cores, wrong ages": (0.85, 0, {"cores": [RED | {"count": 2, "age_sigma": 4}]}),
    "one long core, wandering": (0.85, 0.003, {"cores": [RED | {"span": 1200}]}),
}
LONG_SPAN = 1000
GOOD_CORES = [RED | {"span": span, "spacing": 2.5} for span in (1500, 1300, 1000)]
ADDED_CORES = {
    "none": [],
    "ten short ones": [RED | {"count": 10, "span": 100, "spacing": 2.5}],
    "ten of noise": [RED | {"count": 10, "span": 1000, "spacing": 2.5, "noise_sigma": 1000}],
}


def gaussian(rng, times, correlation):
    """By a dense square root of the covariance, which the product never forms."""
    covariance = correlation(np.abs(times[:, None] - times)) + 1e-9 * np.eye(times.size)
    return np.linalg.cholesky(covariance) @ rng.standard_normal(times.size)


def separately_simulated(rng, amplitude, width, design):
    """A request, made with none of the product's code. The ages are drawn anew each time."""
    (core,), shared = design["cores"], design.get("shared_noise", 0)
    even = np.arange(0, core["span"] + 1e-9, core["spacing"])
    ages = even + core["spacing"] * rng.uniform(-0.25, 0.25, (core.get("count", 1), even.size))
    sigma, scale = core.get("age_sigma", 0), core.get("noise_timescale", 1e-9)
    errors = [gaussian(rng, age, lambda lag: np.exp(-4 * lag / core["span"])) for age in ages]
    true = (ages + sigma * np.array(errors)).ravel()
    envelope = np.exp(2j * np.pi * rng.uniform())
    if width:  # the transform of a squared Lorentzian is Matérn's covariance of order 3/2
        rate = np.pi * width / np.sqrt(np.sqrt(2) - 1)
        parts = [gaussian(rng, true, lambda t: (1 + rate * t) * np.exp(-rate * t)) for _ in "ri"]
        envelope = (parts[0] + 1j * parts[1]) / np.sqrt(2)
    values = amplitude * (envelope * np.exp(2j * np.pi * true / PERIOD)).real
    values += np.sqrt(shared) * gaussian(rng, true, lambda lag: np.exp(-lag / scale))
    own = np.array([gaussian(rng, age, lambda lag: np.exp(-lag / scale)) for age in ages])
    values = values.reshape(ages.shape) + np.sqrt(1 - shared) * own
    cores = [{"age": a, "value": v, "age_sigma": sigma} for a, v in zip(ages, values, strict=True)]
    return {"cores": cores, "options": OPTIONS | {"targets": []}}


def detection(runs, seed):
    print_header("design", "promised", "its interval", "separately", "error promised", "separately")
    for name, (amplitude, width, design) in DESIGNS.items():
        cycles = [{"period": PERIOD, "amplitude": amplitude, "width": width}]
        plan = plan_study(cycles=cycles, designs=[design], runs=runs, seed=seed, **OPTIONS)
        (promise,), rng, errors = plan.designs[0].cycles, np.random.default_rng(seed), []
        for _ in range(2 * runs):
            lines = analyze(separately_simulated(rng, amplitude, width, design)).components
            reach = 1 / design["cores"][0]["span"] + width
            errors += [c.period - PERIOD for c in lines if abs(c.frequency - 1 / PERIOD) < reach][
                :1
            ]
        low, high = promise.detection_ci
        shares = (
            f"{promise.detection:.1%}",
            f"{low:.1%} to {high:.1%}",
            f"{len(errors) / (2 * runs):.1%}",
        )
        spread = np.sqrt(np.mean(np.square(errors)))
        print_row(name, *shares, f"{promise.period_error or np.nan:.2f}", f"{spread:.2f}")


def long_records():
    folder = reference_folder() / "marine"
    for path in sorted(folder.glob("*.csv")):
        rows = list(csv.DictReader(path.read_text().splitlines()))
        age, value = np.array([(row["age_kyr"], row["value"]) for row in rows], dtype=float).T
        if np.ptp(age) >= LONG_SPAN:
            yield path.stem, age, value


def _halves(is_pilot, runs, seed):
    """The design has the other half's ages."""
    print_header("record", "cycle", "error promised", "reported on the other half", "ratio")
    for name, age, value in long_records():
        halves = is_pilot(age), ~is_pilot(age)
        pilot, other = ({"name": name, "age": age[half], "value": value[half]} for half in halves)
        design = {"cores": [{"like": name, "age": other["age"]}]}
        options = {"time_unit": "kyr", "period_min": 15, "period_max": 150, "seed": seed}
        plan = plan_study([pilot], designs=[design], runs=max(runs // 5, 10), **options)
        lines = analyze([other], **options).components
        pairs = []
        for promise in plan.designs[0].cycles if lines else ():
            line = min(lines, key=lambda line: abs(line.period - promise.period))
            if promise.period_error and abs(line.period / promise.period - 1) < 0.1:
                pairs.append((promise.period, promise.period_error, line.period_se))
        if not pairs:
            print_row(name, "none in both halves", "", "", "")
        for period, promised, reported in pairs:
            errors = (f"{error:.2g}" for error in (promised, reported, promised / reported))
            print_row(name, f"{period:.1f}", *errors)


def younger_half(runs, seed):
    _halves(lambda age: age < (age.min() + age.max()) / 2, runs, seed)


def alternate_samples(runs, seed):
    """Here both halves hold the same climate."""
    _halves(lambda age: np.arange(age.size) % 2 == 0, runs, seed)


def with_added_cores(amplitude, runs, seed=0):
    """The outlook for a steady cycle in each of `ADDED_CORES`."""
    designs = [{"name": name, "cores": GOOD_CORES + added} for name, added in ADDED_CORES.items()]
    cycles = [{"period": 28.5, "amplitude": amplitude}]
    plan = plan_study(cycles=cycles, designs=designs, runs=runs, seed=seed, **OPTIONS)
    return [design.cycles[0] for design in plan.designs]


def added_cores(runs, seed):
    """Do poor cores hide what three good ones show?"""
    print_header("amplitude", *ADDED_CORES)
    for amplitude in (0.42, 0.3):
        found = with_added_cores(amplitude, runs // 5, seed)
        print_row(amplitude, *(f"{each.detection:.0%}" for each in found))


def cost(runs, seed):
    """Processor time, over that spent inside the analyses of simulated cores."""
    spent = []

    def timed(*arguments):
        began = time.process_time()
        result = analyze(*arguments)
        spent.append(time.process_time() - began)
        return result

    print_header("design", "analyses", "time over theirs")
    analyze(separately_simulated(np.random.default_rng(0), *DESIGNS["one core, red"]))
    for name, (amplitude, width, design) in DESIGNS.items():
        cycles, began = (
            [{"period": PERIOD, "amplitude": amplitude, "width": width}],
            time.process_time(),
        )
        with mock.patch("glosa_core.planning.rounds.analyze", timed):
            plan_study(cycles=cycles, designs=[design], runs=runs // 10, seed=seed, **OPTIONS)
        print_row(name, len(spent), f"{(time.process_time() - began) / sum(spent):.2f}")
        spent.clear()


def main():
    parts = {
        part.__name__: part
        for part in (detection, younger_half, alternate_samples, added_cores, cost)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    options = parser.parse_args()
    for name in options.only:
        parts[name](options.runs, options.seed)


if __name__ == "__main__":
    main()
