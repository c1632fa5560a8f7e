"""The same values are one core, whatever their ages."""

import numpy as np
import pytest

from glosa_core import Core
from glosa_core.estimator.preparation.copies import find_originals
from glosa_core.estimator.preparation.cores import prepare_core
from glosa_core.schemas.request import AnalysisOptions

RNG = np.random.default_rng(0)
AGE = np.sort(RNG.uniform(0, 400, 200))
VALUE = (np.sin(AGE / 6.5) + RNG.normal(0, 0.3, AGE.size)).round(2)
KEPT = np.delete(np.arange(AGE.size), [0, 1, 2, 77, 140])
EVEN = np.arange(200.0)


def is_copy(first, second, detrend="mean"):
    options, notices = AnalysisOptions(detrend=detrend), []
    cores = [Core(age=age, value=value) for age, value in (first, second)]
    originals = find_originals([prepare_core(c, "", None, options, []) for c in cores], notices)
    assert len(notices) == (originals == (0, 0))
    return originals == (0, 0)


@pytest.mark.parametrize("detrend", ["mean", "cubic"])
@pytest.mark.parametrize("rows", [np.arange(AGE.size), KEPT], ids=["whole", "less some rows"])
def test_another_age_scale_is_the_same_core(rows, detrend):
    other = 1.1 * AGE + 8 * np.sin(AGE / 50), 2 * VALUE + 0.64
    assert is_copy((AGE, VALUE), [each[rows] for each in other], detrend)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (VALUE, VALUE + RNG.normal(0, 1e-3, AGE.size)),
        (np.sin(2 * np.pi * EVEN / 20), np.sin(2 * np.pi * (EVEN - 3) / 20)),
        tuple(RNG.integers(0, 2, (2, 200))),
        tuple(RNG.poisson(0.1, (2, 200))),
    ],
    ids=["nearly alike", "a pure cycle with a lag", "presence", "mostly zeros"],
)
def test_other_values_are_another_core(first, second):
    assert not is_copy((EVEN, first), (EVEN, second))
