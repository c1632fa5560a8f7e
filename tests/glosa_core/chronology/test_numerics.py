"""Each part of the chronology against something independent."""

import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from glosa_core.chronology.dating import anchored, bent_to_dates
from glosa_core.chronology.ensemble import Ensemble, solutions
from glosa_core.chronology.inputs.holes import NO_DATES, Dates, Hole, Series
from glosa_core.chronology.inputs.targets import resolve_targets
from glosa_core.chronology.paths import Path, elapsed
from glosa_core.chronology.search import particles
from glosa_core.chronology.search.background import DepthBackground, factor
from glosa_core.chronology.search.recording import Terms, learn_recording, sinusoids
from glosa_core.chronology.search.tuning import make_tracks
from glosa_core.schemas.chronology import ChronologyOptions

TARGETS = resolve_targets(ChronologyOptions(targets=[41, 23]))


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def drifting_covariance(age, columns, variances):
    lag = np.abs(age - age[:, None])
    terms = zip(columns.T, np.tile(variances, 2), np.tile(TARGETS.coherence, 2), strict=True)
    return sum(size * np.outer(x, x) * np.exp(-lag / memory) for x, size, memory in terms)


def test_ages_are_the_integral_of_the_slowness(rng):
    knots, slowness = np.array([0.0, 2, 3, 7]), rng.uniform(0.1, 3, 4)
    level = np.linspace(0, 7, 7001)
    expected = cumulative_trapezoid(np.interp(level, knots, slowness), level, initial=0)
    np.testing.assert_allclose(elapsed(knots, slowness, level), expected, atol=1e-9)


def test_the_filter_whitens_red_noise_on_uneven_depths(rng):
    level, count = np.sort(rng.uniform(0, 50, 40)), rng.uniform(0.5, 2, 40)
    factors = factor(np.diff(level, prepend=-np.inf), count, 4.0, 0.3)
    whitening = DepthBackground(*factors, None, None, None).whiten(np.eye(40))
    covariance = np.exp(-np.abs(level - level[:, None]) / 4) + np.diag(0.3 / count)
    np.testing.assert_allclose(whitening @ covariance @ whitening.T, np.eye(40), atol=1e-9)


def test_the_banded_fit_is_that_of_the_dense_gaussian_process(rng):
    path, variances = Path(np.array([0.0, 900]), np.ones(2)), np.array([0.5, 0.2])
    age, columns = sinusoids(TARGETS, path, np.sort(rng.uniform(0, 900, 250)))
    prior = drifting_covariance(age, columns, variances)
    value = rng.multivariate_normal(np.zeros(250), prior + np.eye(250))
    terms = Terms(TARGETS, age, columns)
    fit = terms.by_term(terms.solve(terms.project(value[:, None]), variances)).sum(axis=1)
    assert np.std(fit - prior @ np.linalg.solve(prior + np.eye(250), value)) < 0.05 * fit.std()


def test_at_a_fixed_rate_the_evidence_is_nearly_the_dense_likelihood(rng, monkeypatch):
    monkeypatch.setattr(particles, "_SIZES", np.zeros((2, 3), np.float32))
    level, knots = np.sort(rng.uniform(0, 1200, 400)), np.linspace(0, 1200, 60)
    value = np.cos(2 * np.pi * level / 41) + np.sin(2 * np.pi * level / 23) + rng.normal(size=400)
    hole, path = Hole("", (Series(level, value),), NO_DATES, np.empty(0)), Path(knots, np.ones(60))
    [track] = make_tracks(hole, 5.0)
    recording = learn_recording(track, TARGETS, path)
    stratum = particles.Stratum(1.0, True, (recording,))
    found = particles.sweep(hole, [track], TARGETS, knots, [stratum], 2, rng, lambda done: None)

    age, columns = sinusoids(TARGETS, path, track.bins.level)
    white = track.background.whiten(columns) * np.tile(recording.gains, 2)
    covariance = drifting_covariance(age, white, recording.strengths) + np.eye(age.size)
    misfit = recording.values @ np.linalg.solve(covariance, recording.values)
    exact = (age.size - misfit - np.linalg.slogdet(covariance)[1]) / 2 + recording.log_offset
    assert exact > 20
    assert found.log_evidence[0] == pytest.approx(exact, abs=4)


def steady_members(count, hiatuses=()):
    knots = np.linspace(0, 100, 21)
    gaps = np.zeros((count, len(hiatuses)))
    clock = np.tile(5 * knots, (count, 1))
    return Ensemble(knots, clock, np.ones(count), np.array(hiatuses), gaps, np.zeros(count))


def test_exact_dates_are_met(rng):
    dates = Dates(np.array([7.0, 52, 96]), np.array([1040.0, 1250, 1500]), np.zeros(3), ())
    tied = anchored(bent_to_dates(steady_members(5), dates, rng), dates, rng)
    np.testing.assert_allclose(tied.ages(dates.level), np.tile(dates.age, (5, 1)), atol=0.2)
    assert (np.diff(tied.clock) > 0).all()


def test_a_hiatus_follows_the_truncated_gaussian_of_its_dates(rng):
    dates = Dates(np.array([20.0, 80]), np.array([100.0, 410]), np.array([30.0, 40]), ())
    gaps = anchored(steady_members(3000, [50.0]), dates, rng).gaps[:, 0]
    free = rng.normal(10, 50, 100_000)
    shares = [0.1, 0.5, 0.9]
    assert np.quantile(gaps, shares) == pytest.approx(np.quantile(free[free > 0], shares), abs=4)


def test_peaks_are_solutions_and_a_broad_one_is_not_split(rng):
    duration = np.exp(np.append(rng.normal(0, 0.05, 300), rng.normal(-0.55, 0.01, 100)))
    assert [each.sum() for each in solutions(duration, np.ones(400))] == [300, 100]
