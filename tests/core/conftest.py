import numpy as np
import pytest


@pytest.fixture
def make_core():
    """Cores of unit cosines in white noise; each call draws new ages and noise."""
    rng = np.random.default_rng(11)

    def make(periods=(41, 23), *, age=None, size=200, span=(0, 400), noise=0.3, delay=0, **fields):
        age = np.sort(rng.uniform(*span, size)) if age is None else age
        signal = sum(np.cos(2 * np.pi * (age + delay) / period) for period in periods)
        return {"age": age, "value": signal + noise * rng.standard_normal(age.size)} | fields

    return make
