"""The simulator's moments against their formulas, and the rules for counting."""

import numpy as np
import pytest
from scipy.stats import binom, binomtest

from glosa_core.planning.trials import Trial, is_settled, share
from glosa_core.simulation.studies import SimulatedSite, Study

AGE = np.array([0.0, 3, 10, 30])
LAGS = np.abs(AGE[:, None] - AGE)


def site(steady=0, drifting=0, white=0, red=(), age_sigma=0, age=AGE):
    return SimulatedSite(
        age, np.array([steady]), np.array([drifting]), white, red, 0 * age + age_sigma, 0
    )


def covariance(*sites, width=0, shared=0):
    study = Study(sites, np.array([41.0]), np.array([width]), shared)
    rng = np.random.default_rng(0)
    draws = np.array([np.concatenate(study.draw(rng)) for _ in range(3000)])
    return draws.T @ draws / len(draws)


def test_red_noise_is_shared_as_stated_and_white_noise_is_not():
    red = ((1, 8),)
    found = covariance(site(red=red, white=0.5), site(red=red, age=AGE + 1), shared=0.6)
    assert found[:4, :4] == pytest.approx(np.exp(-LAGS / 8) + 0.25 * np.eye(4), abs=0.1)
    across = np.abs(AGE[:, None] - AGE - 1)
    assert found[:4, 4:] == pytest.approx(0.6 * np.exp(-across / 8), abs=0.07)


def test_a_wandering_cycle_has_its_strength_and_its_width():
    rate = np.pi * 0.01 / np.sqrt(np.sqrt(2) - 1)
    memory = (1 + rate * LAGS) * np.exp(-rate * LAGS)
    expected = (0.6**2 + 1.2**2 * memory) / 2 * np.cos(2 * np.pi * LAGS / 41)
    assert covariance(site(0.6, 1.2), width=0.01) == pytest.approx(expected, abs=0.07)


def test_age_errors_blur_a_cycle_between_cores():
    found = covariance(site(np.sqrt(2), age_sigma=7), site(np.sqrt(2)))
    assert found[:4, 4:].diagonal() == pytest.approx(
        np.exp(-((2 * np.pi * 7 / 41) ** 2) / 2), abs=0.07
    )


@pytest.mark.parametrize(("hits", "runs"), [(0, 40), (3, 7), (190, 200), (40, 40)])
def test_the_interval_is_wilsons(hits, runs):
    expected = binomtest(hits, runs).proportion_ci(method="wilson")
    assert share([True] * hits + [False] * (runs - hits))[1] == pytest.approx(
        tuple(expected), abs=1e-6
    )


def test_intervals_still_cover_though_the_runs_stop_early():
    """Exactly, over every way that 200 runs can fall."""
    chances = np.linspace(0.02, 0.98, 49)
    going, covered, done = np.ones((1, chances.size)), np.zeros(chances.size), 0
    for runs in (40, 80, 160, 200):
        step = binom.pmf(np.arange(runs - done + 1)[:, None], runs - done, chances)
        going = np.transpose([np.convolve(a, b) for a, b in zip(going.T, step.T, strict=True)])
        for hits in range(runs + 1):
            outcomes = [True] * hits + [False] * (runs - hits)
            trials = [Trial(finds=[], named=[o], any_found=o, any_named=o) for o in (True, False)]
            if runs == 200 or is_settled([trials[not o] for o in outcomes], True, 0.05):
                low, high = share(outcomes)[1]
                covered += going[hits] * (low <= chances) * (chances <= high)
                going[hits] = 0
        done = runs
    assert (covered.min() > 0.9, covered.mean()) == (True, pytest.approx(0.95, abs=0.01))


def test_a_steady_cycle_wanders_as_often_as_is_in_doubt():
    study = Study(
        [site(1, age=41.0 * np.arange(9))], np.array([41.0]), np.zeros(1), 0, {0: (0.3, 0.01)}
    )
    rng = np.random.default_rng(0)
    draws = np.array([study.draw(rng)[0] for _ in range(2000)])
    assert np.mean(np.ptp(draws, axis=1) > 1e-6) == pytest.approx(0.3, abs=0.03)
    assert np.mean(draws**2) == pytest.approx(0.5, abs=0.03)
