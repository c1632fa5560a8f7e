"""Do the intervals cover, and do the p-values keep their promise?"""

from dataclasses import dataclass

import numpy as np

from benchmarks.support.monte_carlo import (
    AGE_MODEL_SNR,
    OTHER_DESIGNS,
    Scenario,
    command_line,
    detect,
    estimate,
    print_false_alarms,
)
from benchmarks.support.reference import read_paper_cores, reference_folder
from benchmarks.support.scenarios import Cycle
from benchmarks.support.tables import percent, print_header, print_row
from glosa_core import analyze
from glosa_core.estimator.preparation.age_errors import ou_paths
from glosa_core.simulation import SamplingModel
from glosa_core.simulation.cores import STANDARD_SAMPLING

VARIANTS = {
    "white, 0 dB": {"snr_db": 0},
    "jitter, 24 dB": {"variant": "jitter", "snr_db": 24},
    "red, 3 dB": {"variant": "red", "snr_db": 3},
    "shared, 3 dB": {"variant": "shared", "snr_db": 3},
    "age model": {"variant": "age_model", "snr_db": AGE_MODEL_SNR},
}
MANY_SPARSE = [SamplingModel.thinning(100, span) for span in np.linspace(420, 300, 12)]


@dataclass(frozen=True)
class RedNoiseOn:
    """One core of real ages. Each term of the noise is a standard deviation and a time scale."""

    age: np.ndarray
    terms: tuple

    def request(self, seed):
        rng = np.random.default_rng(seed)
        value = sum(sigma * ou_paths(self.age, scale, 1, rng)[0] for sigma, scale in self.terms)
        options = {"period_min": 10, "period_max": 250}
        return {"cores": [{"age": self.age, "value": value}], "options": options}


class Sparse:
    """A strong cycle in white noise, at so few random ages that chance peaks prop each other up."""

    period = 62

    def request(self, seed):
        rng = np.random.default_rng(seed)
        age = np.sort(rng.uniform(0, 600, 120))
        value = np.cos(2 * np.pi * age / self.period) + 0.3 * rng.standard_normal(age.size)
        return {"cores": [{"age": age, "value": value}], "options": {"period_min": 15}}


def widths_with_a_copy(scenario, seed):
    _, request = scenario.draw(seed)
    request["options"]["n_components"] = 4
    core = request["cores"][0]
    # As another archive might hold it: rounded, and with every tenth row gone.
    near = {key: np.delete(np.round(core[key], 2), np.s_[::10]) for key in ("age", "value")}
    results = [
        analyze(request | {"cores": request["cores"] + extra}) for extra in ([], [core], [near])
    ]
    widths = np.array([[np.ptp(line.period_ci) for line in r.components] for r in results])
    return {"exact": widths[1] / widths[0], "near": widths[2] / widths[0]}


def coverage(repeat):
    print_header("variant", "coverage", "by line, longest first", "width / CRB's", "wandering")
    others = {
        f"{name}, {variant}": design | VARIANTS[variant]
        for (name, design), variant in zip(
            OTHER_DESIGNS.items(), ("shared, 3 dB", "red, 3 dB"), strict=True
        )
    }
    others |= {
        f"12 cores of 100, {snr} dB": {"sampling": MANY_SPARSE, "snr_db": snr} for snr in (-3, -6)
    }
    for name, design in (VARIANTS | others).items():
        runs = repeat(estimate, Scenario(design))
        width = np.mean(runs["half_width"] / (1.96 * np.sqrt(runs["crb"])))
        by_line = ", ".join(percent(line) for line in runs["covered"].T)
        print_row(name, percent(runs["covered"]), by_line, f"{width:.2f}", percent(runs["wanders"]))


def false_alarms(repeat):
    designs = {variant: {"variant": variant} for variant in ("white", "red", "shared")} | {
        "red, one core": {"variant": "red", "sampling": STANDARD_SAMPLING[:1]},
        "red, two cores of 60": {
            "variant": "red",
            "sampling": [SamplingModel.thinning(60, 100)] * 2,
        },
        "shared, 12 cores of 100": {"variant": "shared", "sampling": MANY_SPARSE},
    }
    age = np.sort(read_paper_cores(reference_folder())[1]["age"]) / 1000
    noises = {name: Scenario(design, lines=False) for name, design in designs.items()} | {
        "Taylor Dome's ages, red": RedNoiseOn(age, ((1, 5.0),)),
        "Taylor Dome's ages, white + 3 yr + 20 kyr": RedNoiseOn(
            age, ((0.5, 0.0), (1, 0.003), (1, 20.0))
        ),
    }
    beside = {"red, beside a strong cycle": Cycle(62, rms=2), "red, beside a weak one": Cycle(62)}
    beside["white, at 120 random ages, beside a strong one"] = Sparse()
    print_false_alarms(repeat, noises | beside)


def limit_on(case, seed):
    """An 88 yr cycle in white noise: whether its limit holds, and whether it has one."""
    amplitude, sigma, correlation = case
    rng, age = np.random.default_rng(seed), np.arange(0, 9000, 22.0)
    true = age + sigma * ou_paths(age, correlation, 1, rng)[0]
    value = amplitude * np.cos(2 * np.pi * (true / 88 + rng.uniform()))
    value += rng.standard_normal(age.size)
    core = {"age": age, "value": value, "age_sigma": sigma, "age_correlation": correlation}
    limit = analyze({"cores": [core], "options": {"targets": [88]}}).targets[0].amplitude_limit
    return {"holds": limit is None or limit * value.std() >= amplitude, "none": limit is None}


def limits(repeat):
    print_header("amplitude, stated age error, its correlation", "the limit holds", "there is none")
    for case in (
        *((amplitude, 0, 0) for amplitude in (0.25, 0.6)),
        *((0.6, *error) for error in ((8, 0), (8, 1000), (20, 1000), (100, 1000))),
    ):
        print_row(", ".join(map(str, case)), *map(percent, repeat(limit_on, case).values()))


def detection(repeat):
    print_header("SNR", "exactly the four lines")
    for snr in (0, -3):
        print_row(f"{snr} dB", percent(repeat(detect, Scenario({"snr_db": snr}))["exact"]))


def copies(repeat):
    print_header(
        "a core sent twice", "exact copy: narrowest", "near copy: median", "5th percentile"
    )
    for name, design in {
        "one core, white": {"sampling": STANDARD_SAMPLING[:1]},
        "three cores, red": VARIANTS["red, 3 dB"],
    }.items():
        runs = repeat(widths_with_a_copy, Scenario(design))
        ratios = runs["exact"].min(), *np.quantile(runs["near"], [0.5, 0.05])
        print_row(name, *(f"{ratio:.2f}" for ratio in ratios))


def main():
    parts = {part.__name__: part for part in (coverage, false_alarms, limits, detection, copies)}
    chosen, repeat = command_line(__doc__, runs=500, parts=list(parts))
    for name in chosen:
        parts[name](repeat)


if __name__ == "__main__":
    main()
