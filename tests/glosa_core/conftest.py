from types import SimpleNamespace

import numpy as np
import pytest

from glosa_core import analyze, analyze_evolutive

NAMES = (
    "<b>x</b>",
    r"$\frac{",
    "δ¹⁸O",
    "=1+1",
    "南极冰芯",
    "a\x00\x1b\n\uffff\u202e",
    "$x$" + "y" * 197,
)


def run(request, analysis=analyze):
    return SimpleNamespace(request=request, result=analysis(request))


@pytest.fixture(scope="session")
def known():
    """Two cores with lines at 100 and 41 kyr, unlike units, a trend, nulls and one long gap."""
    rng, cores, signals = np.random.default_rng(1), [], []
    for name, size, phase, per_kyr, unit in (("ice", 8, 0, 1000, "yr"), ("mud", 0.3, 1, 1, "kyr")):
        age = rng.permutation(np.r_[0:300:1.5, 400:700:1.5] + rng.uniform(0, 1, 400))
        waves = [np.cos(2 * np.pi * age / 100 + phase), 0.5 * np.cos(2 * np.pi * age / 41 - phase)]
        value = size * (sum(waves) + age / 200 - 40 + 0.2 * rng.standard_normal(age.size))
        cores.append(
            {"name": name, "age": (per_kyr * age).tolist(), "value": [None, *value[1:].tolist()]}
            | {"age_unit": unit, "value_unit": "‰"}
        )
        signals.append(size * np.array(waves))
    options = {"period_min": 15, "period_max": 200, "detrend": "linear", "age_max": 680}
    case = run({"cores": cores, "options": options})
    case.signals = signals
    return case


@pytest.fixture(scope="session")
def noise():
    """No line, and no time unit."""
    rng = np.random.default_rng(3)
    core = {"age": rng.uniform(0, 100, 80), "value": rng.standard_normal(80)}
    # This draw is one of the false alarms that a level of 5% allows.
    case = run({"cores": [core], "options": {"alpha": 0.001}})
    assert case.result.candidates
    assert not case.result.components
    return case


@pytest.fixture(scope="session")
def odd_names():
    rng, year = np.random.default_rng(2), np.arange(1900.0, 1960)
    cores = [
        {"name": name, "value_unit": name, "age": year, "age_unit": "CE", "age_sigma": 0.1}
        | {"value": np.cos(2 * np.pi * year / 11) + 0.3 * rng.standard_normal(year.size)}
        for name in NAMES
    ]
    case = run({"cores": cores, "options": {"noise": "white", "period_min": 5}})
    case.names = NAMES
    return case


@pytest.fixture(scope="session")
def changing():
    """The period goes from 10 to 25 at age 300. No core covers 600 to 800."""
    rng = np.random.default_rng(4)

    def core(name, age):
        age = age + rng.uniform(0, 1, age.size)
        wave = np.cos(2 * np.pi * age / np.where(age < 300, 10, 25))
        return {"name": name, "age": age, "value": wave + 0.3 * rng.standard_normal(age.size)}

    cores = [core("=long", np.r_[0:600:2, 800:1030:2]), core("short", np.r_[2:430:2])]
    cores.append(core("stuck", np.r_[2:400:2]))
    cores[-1]["value"][:101] = 1.0
    options = {"period_min": 6, "period_max": 50, "zoom": {"zeta": [4.5, 4.6, 4.7]}}
    request = {"cores": cores, "time_unit": "kyr", "window": 100, "step": 100, "options": options}
    return run(request, analyze_evolutive)


@pytest.fixture
def make_core():
    """Cores of unit cosines in white noise; each call draws new ages and noise."""
    rng = np.random.default_rng(11)

    def make(periods=(41, 23), *, age=None, size=200, span=(0, 400), noise=0.3, delay=0, **fields):
        age = np.sort(rng.uniform(*span, size)) if age is None else age
        signal = sum(np.cos(2 * np.pi * (age + delay) / period) for period in periods)
        return {"age": age, "value": signal + noise * rng.standard_normal(age.size)} | fields

    return make
