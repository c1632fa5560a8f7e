"""The numerics of the background and of the courses, each against something independent."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize

from glosa_core import AnalysisRequest
from glosa_core.estimator.courses import Drift, trace_courses
from glosa_core.estimator.detection.lines import no_lines
from glosa_core.estimator.detection.model import new_model
from glosa_core.estimator.fourier import Grid, fourier_sums
from glosa_core.estimator.least_squares import PRIOR_DEVIATION
from glosa_core.estimator.noise.covariance import NoiseModel
from glosa_core.estimator.preparation.band import Band
from glosa_core.estimator.preparation.record import plain_record
from glosa_core.estimator.preparation.request import prepare
from glosa_core.estimator.preparation.sampling import sampling_of
from glosa_core.estimator.spectrum.continuum import Continuum, WhittleProblems
from glosa_core.estimator.spectrum.dispersion import dispersion


@pytest.fixture
def rng():
    return np.random.default_rng(3)


@pytest.fixture
def problem(rng):
    u = np.linspace(-6, -1, 60)
    power = true_continuum(u) * rng.gamma(8, 1 / 8, (1, u.size))
    family = Continuum(-6, -1)
    return WhittleProblems(family, u, family.basis(u), np.full((1, 60), 8), power, np.zeros((1, 1)))


def true_continuum(u):
    return 1 / (1 + np.exp(2 * (u + 4))) + 0.01


@pytest.mark.parametrize("slope", [-0.6, 0.6])
def test_the_continuums_derivatives_equal_finite_differences(problem, rng, slope):
    point = problem.starts()[1] + 0.1 * rng.standard_normal(problem.continuum.size)
    point[0, 1] = slope
    steps = 1e-6 * np.eye(point.size)
    slopes = [
        np.log(problem.expected(point + s)[0] / problem.expected(point - s)[0]) for s in steps
    ]
    np.testing.assert_allclose(problem.expected(point)[1], np.stack(slopes, 1) / 2e-6, atol=1e-6)
    falls = [problem.slope(point - s)[0] - problem.slope(point + s)[0] for s in steps]
    np.testing.assert_allclose(problem.slope(point)[1], np.stack(falls, 1) / 2e-6, atol=1e-5)


def test_the_whittle_fit_reaches_the_minimum(problem):
    start = problem.starts()[1]
    best = minimize(lambda point: problem.slope(point[None])[0][0], start[0]).fun
    found = problem.solve(start)
    assert problem.slope(found)[0][0] < best + 0.2
    np.testing.assert_allclose(problem.expected(found)[0][0], true_continuum(problem.u), rtol=0.3)


@pytest.mark.parametrize(("loud", "expected"), [(1000, 1), (250, 4)])
def test_noise_in_part_of_a_core_has_fewer_independent_values(rng, loud, expected):
    time, grid = np.arange(1000.0), Grid(0.001, 0.00025, 1900)
    sums = fourier_sums(time, rng.standard_normal(1000) * (time < loud), grid)
    level = np.ones(grid.size)
    assert np.median(dispersion(sums, level, level > 0, grid, 1000)) == pytest.approx(
        expected, rel=0.2
    )


@pytest.mark.parametrize("shortest", [0.5, 30, 380])
def test_the_prior_on_the_period_sums_to_one(shortest):
    band = Band(shortest, 400, 1 / 800, 5)
    total = quad(lambda f: band.prior(np.array([f]))[0], band.low, band.high, limit=200)[0]
    assert total == pytest.approx(1, rel=1e-6)


def test_a_course_equals_the_dense_posterior(rng):
    age, value = np.sort(rng.uniform(0, 400, 120)), rng.standard_normal(120)
    lag = age[:, None] - age
    cycle = np.cos(2 * np.pi * lag / 41) * (
        0.8**2 / 2 * np.exp(-np.pi * 0.004 * np.abs(lag)) + PRIOR_DEVIATION**2
    )
    total = cycle + 0.5 * np.exp(-np.abs(lag) / 8) + 0.2 * np.eye(120) + 1e6
    gain = np.linalg.solve(total, cycle).T
    record, noise = plain_record(age, value, 1), NoiseModel(0.2, ((0.5, 8.0),))
    (course,) = trace_courses(record, value, [Drift(1 / 41, 0.004, 0.8)], noise, 0, draws=4000)
    np.testing.assert_allclose(course.analytic(age).real, gain @ value, atol=1e-4)
    expected = np.sqrt(np.diag(cycle - gain @ cycle))
    np.testing.assert_allclose(course.errors(age)[0], expected, rtol=0.06)


def test_only_interpolated_values_are_called_so(rng):
    age, coarse = np.arange(600.0), np.arange(0, 605, 5.0)
    interpolated = np.interp(age, coarse, rng.standard_normal(coarse.size))
    for decimals in (3, 12):
        assert sampling_of(age, interpolated.round(decimals)).original_step == pytest.approx(5, 0.1)
    smooth, counts = np.sin(age / 40), rng.poisson(2, 600).astype(float)
    spiky = rng.standard_normal(600) + 1e3 * (age % 37 == 0)
    for value in (smooth, smooth.round(2), smooth.round(4), counts, spiky, spiky.round()):
        assert sampling_of(age, value).original_step is None


def test_only_a_running_mean_is_called_one(rng):
    age, noise = np.sort(rng.uniform(0, 600, 600)), rng.standard_normal(620)
    for raw in (noise, noise.cumsum()):
        smoothed = np.convolve(raw, np.ones(21) / 21, mode="valid")
        assert sampling_of(age, smoothed).mean_length == pytest.approx(21, rel=0.02)
        assert sampling_of(age, raw[:600]).mean_length is None
    for period in (6, 7.3, 12, 40):
        wave = np.sign(np.sin(2 * np.pi * np.arange(600) / period + 0.1)) + 0.1 * noise[:600]
        assert sampling_of(age, wave).mean_length is None


def test_the_coherence_at_long_periods_is_not_diluted_by_short_ones_that_are_not_shared(rng):
    """White noise, of which the first 22 Fourier terms are common to the cores."""
    terms = np.fft.rfft(rng.standard_normal((4, 400)))
    terms[:, :22] = terms[0, :22]
    cores = [{"age": np.arange(400.0), "value": value} for value in np.fft.irfft(terms)]
    model = new_model(no_lines(prepare(AnalysisRequest(cores=cores))).with_new_noise())
    long, short = np.abs(model.coherences(np.array([2, 100]) / 400))
    pairs = np.triu_indices(4, 1)
    assert long[pairs].min() > 0.85
    assert short[pairs].max() < 0.2
