"""Each fast path against the plain one, on random, clustered and evenly spaced ages."""

from types import SimpleNamespace

import numpy as np
import pytest
from astropy.timeseries import LombScargle
from scipy.optimize import minimize

from glosa_core import AnalysisRequest
from glosa_core.common.phasors import phasors
from glosa_core.estimator.fourier import FourierPlan, Grid, fourier_sums
from glosa_core.estimator.least_squares import Fitter, JointFit, Limits
from glosa_core.estimator.noise.covariance import Covariance, NoiseModel
from glosa_core.estimator.noise.fitting import fit_noise
from glosa_core.estimator.noise.information import LineInformation
from glosa_core.estimator.preparation.age_errors import ou_paths
from glosa_core.estimator.preparation.record import binned_record, plain_record
from glosa_core.estimator.preparation.request import prepare
from glosa_core.estimator.spectrum.periodograms import baselines

MODELS = [NoiseModel(0.5), NoiseModel(0.2, ((1.0, 6.0),)), NoiseModel(0.1, ((0.5, 0.8), (2, 30)))]


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(params=["random", "clustered", "even"])
def age(request, rng):
    return {
        "random": np.sort(rng.uniform(0, 300, 150)),
        "clustered": np.sort(30.0 * rng.integers(0, 11, 150) + rng.uniform(0, 2, 150)),
        "even": 2.0 * np.arange(150),
    }[request.param]


def dense(model, time):
    distance = np.abs(time[:, None] - time)
    red = sum(variance * np.exp(-distance / scale) for variance, scale in model.red)
    return model.white * np.eye(time.size) + red


@pytest.mark.parametrize("grid", [Grid(0.004, 0.0007, 301), Grid(3.0, 0.02, 50_000)])
def test_fourier_sums_equal_the_direct_sums(age, rng, grid):
    weights = rng.standard_normal((2, age.size))
    some = rng.integers(0, grid.size, 200)
    direct = weights @ np.exp(2j * np.pi * np.outer(age, grid.frequencies[some]))
    np.testing.assert_allclose(fourier_sums(age, weights, grid, 1e-10)[:, some], direct, atol=1e-6)
    rough = FourierPlan(age, grid).sums(weights.T)[some].T
    np.testing.assert_allclose(rough, direct, atol=1e-4 * np.linalg.norm(weights[0]))


@pytest.mark.parametrize("size", [50, 800, 1500, 5000])
def test_summed_powers_are_the_same_by_columns_by_pairs_and_for_a_short_core(rng, size):
    times = [np.sort(rng.uniform(-half, half, n)) for half, n in ((50, 30), (50, 45), (9, 60))]
    grid = Grid(0.013, 0.002, size)
    plans, columns = zip(
        *((FourierPlan(time, grid), rng.standard_normal((time.size, 6))) for time in times),
        strict=True,
    )
    assert plans[1].is_sparse == (size == 5000)
    found = zip(*FourierPlan.sums_and_powers(plans, columns), times, columns, strict=True)
    for sums, powers, time, own in found:
        direct = np.exp(2j * np.pi * np.outer(grid.frequencies, time)) @ own
        np.testing.assert_allclose(sums, direct[:, 0], atol=1e-3)
        np.testing.assert_allclose(powers, np.sum(np.abs(direct[:, 1:]) ** 2, axis=1), atol=0.02)


@pytest.mark.parametrize("size", [400, 30_000])
def test_sums_in_windows_equal_the_direct_sums(age, rng, size):
    grid, columns = Grid(0.013, 0.0008, size), rng.standard_normal((age.size, 2))
    windows = [slice(20, 90), slice(size - 30, size + 50)]
    found = FourierPlan(age, grid).sums_in(columns, windows)
    for sums, window, column in zip(found, windows, columns.T, strict=True):
        direct = np.exp(2j * np.pi * np.outer(grid.frequencies[window], age)) @ column
        np.testing.assert_allclose(sums, direct, atol=1e-3)


def test_information_that_rounding_left_indefinite_still_gives_positive_variances():
    information = 1e12 * np.array([[1.0, 1.001], [1.001, 1.0]])
    core = SimpleNamespace(information=information, record=SimpleNamespace(span=100.0))
    covariance = JointFit(np.array([0.01, 0.02]), (core,)).frequency_covariance
    np.testing.assert_allclose(np.linalg.eigvalsh(covariance), [0.5e-12, 1e-9], rtol=0.01)


@pytest.mark.parametrize(("count", "most"), [(20, 50), (1000, 50), (20_000, 1e9)])
def test_phasors_equal_the_complex_exponential(rng, count, most):
    turns = np.append(rng.uniform(-most, most, count), np.arange(-8, 8) / 4).reshape(2, -1).T
    expected = np.exp(2j * np.pi * (turns % 1))
    np.testing.assert_allclose(phasors(turns), expected, atol=1e-14, rtol=0)


@pytest.mark.parametrize("grid", [Grid(0.004, 0.0007, 301), Grid(0.004, 0.0001, 2001)])
def test_the_periodograms_equal_astropys(age, rng, grid):
    def astropys(*cores):
        joined = (np.concatenate([getattr(c, key) for c in cores]) for key in ("age", "value"))
        return LombScargle(*joined).power(grid.frequencies, method="cython")

    sent = [{"age": t, "value": np.sin(t / 4) + rng.normal(size=t.size)} for t in (age, age[60:])]
    cores = prepare(AnalysisRequest(cores=sent)).cores
    mean, stacked = baselines(cores, grid)
    np.testing.assert_allclose(mean, np.mean(list(map(astropys, cores)), axis=0), atol=1e-6)
    np.testing.assert_allclose(stacked, astropys(*cores), atol=1e-6)


@pytest.mark.parametrize("model", MODELS)
def test_the_banded_covariance_equals_the_dense_one(age, rng, model):
    covariance, full = Covariance(plain_record(age, age, 1), model), dense(model, age)
    columns = rng.standard_normal((age.size, 3))
    np.testing.assert_allclose(covariance.solve(columns), np.linalg.solve(full, columns), atol=1e-3)
    np.testing.assert_allclose(covariance.inner(columns), columns.T @ full @ columns, rtol=1e-3)
    assert covariance.log_determinants[0] == pytest.approx(np.linalg.slogdet(full)[1], abs=1e-2)


@pytest.mark.parametrize("model", MODELS)
def test_probed_information_is_near_the_dense_one(rng, model):
    record = plain_record(*[np.sort(rng.uniform(0, 300, 300))] * 2, 1)
    grid = Grid(0.004, 0.001, 100)
    waves = np.exp(2j * np.pi * np.outer(record.time, grid.frequencies))
    exact = np.sum(waves.conj() * np.linalg.solve(dense(model, record.time), waves), 0).real
    response = LineInformation(record, Covariance(record, model), grid)
    np.testing.assert_allclose(response.information(grid.frequencies), exact, rtol=0.05)


def test_the_noise_fit_reaches_the_dense_likelihoods_maximum(age, rng):
    value = ou_paths(age, 12.0, 1, rng)[0] + 0.4 * rng.standard_normal(age.size)
    ones = np.ones(age.size)

    def deviance(log_parameters):
        full = dense(NoiseModel.of(np.exp(log_parameters)), age)
        weighted, weights = np.linalg.solve(full, np.column_stack([value, ones])).T
        misfit = value @ weighted - weighted.sum() ** 2 / weights.sum()
        return np.linalg.slogdet(full)[1] + np.log(weights.sum()) + misfit

    best = minimize(deviance, np.log([0.16, 1, 12]), method="Nelder-Mead", tol=1e-2).fun
    fitted = fit_noise(plain_record(age, value, 1), value, 1, "auto")
    assert deviance(np.log(fitted.parameters)) < best + 1


def test_binned_waves_are_the_means_of_the_samples_waves(rng):
    core = {"age": rng.uniform(0, 400, 5000), "value": rng.standard_normal(5000)}
    prepared = prepare(AnalysisRequest(cores=[core], options={"period_min": 10}))
    record, frequencies = binned_record(prepared.cores[0], prepared.band, 1), np.array([0.01, 0.1])
    direct = record.bins.average(np.exp(2j * np.pi * np.outer(frequencies, record.sample_time)))
    assert record.time.size < 500
    np.testing.assert_allclose(record.waves(frequencies), direct.T, atol=1e-8)


def test_the_fits_derivatives_equal_finite_differences(age, rng):
    record = plain_record(age, np.cos(age / 7) + rng.standard_normal(age.size), 2)
    limits = Limits(0.001, 0.2, 1 / 300, 0, 0.1)
    fitter = Fitter([record], [Covariance(record, MODELS[1])], [record.value], limits)
    at, steps = np.array([0.0225, 0.051]), 1e-6 * np.eye(2)

    def descent(frequencies):
        return fitter.at(frequencies).cores[0].derivatives.descent

    slopes = [(fitter.at(at - step).cost - fitter.at(at + step).cost) / 4e-6 for step in steps]
    bends = [(descent(at - step) - descent(at + step)) / 2e-6 for step in steps]
    np.testing.assert_allclose(descent(at), slopes, rtol=1e-5)
    np.testing.assert_allclose(fitter.at(at).curvature, bends, rtol=1e-4)


def test_ou_paths_have_the_stated_covariance(age, rng):
    paths = ou_paths(age, 20.0, 20_000, rng)
    expected = dense(NoiseModel(0.0, ((1.0, 20.0),)), age)
    np.testing.assert_allclose(paths.T @ paths / len(paths), expected, atol=0.05)
