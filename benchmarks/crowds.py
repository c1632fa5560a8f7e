"""Close, strong lines: does each stay a line of its own?"""

from functools import cache, partial

import numpy as np
from inso import astro

from benchmarks.support.monte_carlo import command_line
from benchmarks.support.tables import percent, print_header, print_row
from glosa_core import analyze

ECCENTRICITY = (405, 131, 124, 99, 95)
DOUBLET = (23.7, 22.4)


def laskar_subsamples(seed, noise=0.3):
    rng, whole, cores = np.random.default_rng(seed), laskars_orbit()[2, :10_000], []
    for size in (1500, 1200, 900):
        age = np.sort(rng.choice(whole.size, size, replace=False))
        value = whole[age] + noise * whole.std() * rng.standard_normal(size)
        cores.append({"age": age.astype(float), "value": value})
    return {"time_unit": "kyr", "cores": cores, "options": {"n_components": 5}}


@cache
def laskars_orbit():
    """Precession, obliquity and eccentricity over 12 Myr, a row each."""
    orbit, time = astro.AstroLaskar2004(), -np.arange(12_000.0)
    eccentricity = orbit.eccentricity(time)
    precession = eccentricity * np.sin(orbit.precession_angle(time))
    return np.array([precession, orbit.obliquity(time), eccentricity])


def orbit_stretch(seed, noise, span=2000):
    """The sum of the three, each scaled, over some stretch of that time."""
    rng = np.random.default_rng(seed)
    stretch = laskars_orbit()[:, rng.integers(12_000 - span) :][:, :span]
    whole = (stretch / stretch.std(axis=1, keepdims=True)).sum(axis=0)
    age = np.sort(rng.choice(span, span * 2 // 5, replace=False))
    value = whole[age] + noise * whole.std() * rng.standard_normal(age.size)
    return {"cores": [{"age": age.astype(float), "value": value}]}


def doublet(seed, noise):
    rng = np.random.default_rng(seed)
    age = np.sort(rng.uniform(0, 1000, 400))
    value = sum(np.cos(2 * np.pi * (age / period + rng.uniform())) for period in DOUBLET)
    return {"cores": [{"age": age, "value": value + noise * rng.standard_normal(age.size)}]}


def separates(case, seed):
    make, noise, periods = case
    found = np.array([line.period for line in analyze(make(seed, noise)).components])
    return {"all": all(np.any(np.abs(found / period - 1) < 0.012) for period in periods)}


def crowds(repeat):
    print_header("close lines", "each is reported")
    for name, case in {
        "a doublet, in noise of 0.7": (doublet, 0.7, DOUBLET),
        "a doublet, in noise of 1.5": (doublet, 1.5, DOUBLET),
        "the orbit's doublet over 1 Myr": (partial(orbit_stretch, span=1000), 0.1, DOUBLET),
        "the orbit's doublet over 2 Myr": (orbit_stretch, 0.05, DOUBLET),
        "eccentricity, in noise of 0.3": (laskar_subsamples, 0.3, ECCENTRICITY),
        "eccentricity, in noise of 1": (laskar_subsamples, 1.0, ECCENTRICITY),
    }.items():
        print_row(name, percent(repeat(separates, case)["all"]))


if __name__ == "__main__":
    crowds(command_line(__doc__, runs=50)[1])
