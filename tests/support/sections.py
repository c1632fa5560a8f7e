"""Short cores in depth, with clear cycles or the shape of a reference."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from glosa_core.simulation import simulate_sections

RATES = {"rate_min": 2, "rate_max": 5, "n_members": 20}


def section(seed=0, duration=500, **fields):
    """The core, and its true ages."""
    simulation = simulate_sections(seed, duration=duration, signal=3)
    return simulation.request["cores"][0] | fields, simulation.ages[0]


def _reference():
    shocks = np.random.default_rng(99).standard_normal((2, 1400))
    value = 4 + gaussian_filter1d(shocks[0], 3.0) + 3 * gaussian_filter1d(shocks[1], 10.0)
    age = np.arange(1400.0).tolist()
    return {"name": "=<i>$stack$", "age": age, "age_unit": "ka", "value": value.tolist()}


REFERENCE = _reference()


def follower(seed, start=1.0, stop=400.0, scale=2.0):
    """A core that follows `REFERENCE` at a varying rate near 4 cm/kyr, and its true ages."""
    rng, share = np.random.default_rng(seed), np.linspace(0, 1, 200)
    age = start + (stop - start) * (share + 0.05 * np.sin(2 * np.pi * share) * rng.choice([-1, 1]))
    value = np.interp(age, REFERENCE["age"], REFERENCE["value"]) + rng.normal(0, 0.15, age.size)
    depth = 0.04 * np.linspace(start, stop, age.size)
    return {"name": f"hole {seed}", "depth": depth, "depth_unit": "m", "value": scale * value}, age


def chronology(*cores, **options):
    return {"cores": list(cores or [section()[0]]), "options": RATES | {"epoch": 0} | options}


def write_outcrop(folder):
    """A section in height, and its dates in Ma beside a decoy depth. Its top is at 5 Ma."""
    core, age = section()
    height = core["depth"][-1] - np.array(core["depth"])
    rows = (f"{at:.4f},{value}" for at, value in zip(height, core["value"], strict=True))
    (folder / "outcrop.csv").write_text("\n".join(["depth (m),grey", *rows]))
    dates = (f"ash {i},{5 + age[i] / 1000},0.02,{height[i]},{core['depth'][i]}" for i in (20, 140))
    (folder / "ashes.csv").write_text("\n".join(["id,age,age_sd,height,depth", *dates]))
    return folder / "outcrop.csv", folder / "ashes.csv"


def write_followers(folder):
    """The reference, then two cores that follow it."""
    tables = {"curve": ("age (ka)", REFERENCE["age"], REFERENCE["value"])}
    for name, (core, _) in {"north": follower(0), "south": follower(1)}.items():
        tables[name] = "depth (m)", core["depth"], core["value"]
    for name, (heading, *columns) in tables.items():
        rows = (f"{at:.4f},{value:.3f}" for at, value in zip(*columns, strict=True))
        (folder / f"{name}.csv").write_text("\n".join([f"{heading},d18O", *rows]))
    return [folder / f"{name}.csv" for name in tables]
