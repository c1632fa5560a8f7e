"""Seeded requests of the sizes that the speed benchmark times."""

import numpy as np

from glosa_core.estimator.preparation.age_errors import ou_paths
from glosa_core.simulation import SamplingModel, simulate


def simulated(cores, samples, **design):
    spans = np.linspace(420, 230, cores)
    sampling = [SamplingModel.thinning(samples, span) for span in spans]
    return simulate(**{"snr_db": 3, "sampling": sampling} | design).request


def stack():
    """57 cores of 1,000 samples over up to 5 Myr."""
    sampling = [SamplingModel.thinning(1000, span) for span in np.geomspace(5000, 300, 57)]
    periods = (405, 124, 95, 41, 23.7, 22.4, 19)
    request = simulate(snr_db=0, variant="shared", periods=periods, sampling=sampling).request
    return request | {"options": {"period_min": 10, "period_max": 500}}


def fifty():
    """50 cores of 300 samples."""
    return simulated(50, 300)


def dense():
    """3 cores of 300,000 samples."""
    return simulated(3, 300_000, variant="red")


def ensemble():
    """3 cores of 1,000 samples, each with 1,000 age models."""
    request, rng = simulated(3, 1000, variant="age_model"), np.random.default_rng(1)
    for core in request["cores"]:
        age, sigma = np.array(core["age"]), np.array(core.pop("age_sigma"))
        members = age + sigma * ou_paths(age, core.pop("age_correlation"), 1000, rng)
        core["age_ensemble"] = members.tolist()
    return request


def seasonal(seed, noise):
    """Five series of 60 samples in ten summers, a band of 10,000 cells, and one line in it.

    Gives the request and the line's frequency. Time is in days.
    """
    rng = np.random.default_rng(seed)
    span = 9 * 365.25 + 90
    low, high = 20 / span, 10_020 / span
    frequency = rng.uniform(low, high)
    cores = []
    for _ in range(5):
        age = np.sort(365.25 * rng.integers(0, 10, 60) + rng.uniform(0, 90, 60))
        wave = np.cos(2 * np.pi * frequency * age + rng.uniform(0, 2 * np.pi))
        cores.append({"age": age, "value": wave + noise * rng.standard_normal(60)})
    options = {"period_min": 1 / high, "period_max": 1 / low, "n_components": 1}
    return {"cores": cores, "options": options}, frequency


def cenozoic():
    """One core of 24,000 samples over 66 Myr, with default options."""
    rng = np.random.default_rng(0)
    age = np.sort(rng.uniform(0, 66_000, 24_000))
    value = ou_paths(age, 30.0, 1, rng)[0] + 2 * ou_paths(age, 3000.0, 1, rng)[0]
    for period, amplitude in ((405, 0.6), (95, 0.3), (41, 0.3), (23.7, 0.15), (19, 0.15)):
        value += amplitude * np.cos(2 * np.pi * age / period + rng.uniform(0, 2 * np.pi))
    return {"time_unit": "kyr", "cores": [{"age": age, "value": value}]}


def banded(cells):
    """3 cores of 3,000 samples, searched over so many resolution cells."""
    request = simulated(3, 3000)
    return request | {"options": {"period_min": 420 / cells, "period_max": 250}}
