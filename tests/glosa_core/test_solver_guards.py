"""The convex solver on programs that rounding has spoilt."""

import numpy as np
import pytest

from glosa_core import analyze
from glosa_core.estimator.convex.admm import solve_admm
from glosa_core.estimator.convex.penalty import Penalty
from glosa_core.estimator.convex.program import Program
from tests.support.jobs import core


def program(*curvatures):
    """A core for each curvature, and three bands."""
    grams = np.multiply.outer(curvatures, np.eye(6))
    correlations = np.multiply.outer(curvatures, np.ones((2, 3)))
    return Program(grams, correlations, 1e3, Penalty(np.ones(3), np.ones((len(curvatures), 3))))


@pytest.mark.filterwarnings("ignore:invalid value")
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_the_solver_does_not_iterate_on_a_nan(bad):
    with pytest.raises(FloatingPointError, match="NaN"):
        solve_admm(program(100, bad), np.zeros((2, 2, 3)), 1e-6)


@pytest.mark.filterwarnings("error")
def test_a_core_whose_curvature_is_only_rounding_changes_nothing():
    alone = solve_admm(program(100, 0), np.zeros((2, 2, 3)), 1e-8)
    spoilt = solve_admm(program(100, -2e-14), np.zeros((2, 2, 3)), 1e-8)
    assert spoilt.converged
    assert spoilt.objective == pytest.approx(alone.objective)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(3))
def test_a_core_a_millionth_as_long_as_another_leaves_its_cycle_and_is_named(seed):
    short = core(seed=seed + 10)
    short["age"] = [age * 1e-6 for age in short["age"]]
    alone, result = (
        analyze({"cores": [core(seed=seed), *more], "options": {"detrend": "cubic"}})
        for more in ([], [short])
    )
    assert result.components[0].period == pytest.approx(alone.components[0].period, rel=1e-3)
    assert "spans_differ" in [warning.code for warning in result.warnings]
