"""The bounds against finite differences and Monte Carlo, with no code of the product's."""

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import least_squares

from glosa_core import InputError, compute_bounds
from glosa_core.estimator.preparation.age_errors import ou_paths

PERIODS, SIGMAS = np.array([60.0, 23.0]), (0.3, 0.6)


def scenario(seed, jitter):
    rng = np.random.default_rng(seed)
    cores = [
        {
            "age": np.sort(rng.uniform(20, span, size)),
            "amplitudes": rng.uniform(0.6, 1.2, 2),
            "phases": rng.uniform(-1, 1, 2),
            "noise_sigma": sigma,
            "age_offsets": jitter * rng.standard_normal(size),
        }
        for span, size, sigma in zip((250, 180), (70, 50), SIGMAS, strict=True)
    ]
    return {"periods": PERIODS, "cores": cores}


def true_parameters(request):
    own = [np.concatenate([core["amplitudes"], core["phases"]]) for core in request["cores"]]
    return np.concatenate([1 / PERIODS, *own])


def whitened_signal(request, parameters, *, true_ages=False):
    parts = []
    for core, (amplitudes, phases) in zip(
        request["cores"], parameters[2:].reshape(-1, 2, 2), strict=True
    ):
        age = core["age"] + true_ages * core["age_offsets"]
        waves = np.cos(2 * np.pi * np.outer(age, parameters[:2]) + phases)
        parts.append(waves @ amplitudes / core["noise_sigma"])
    return np.concatenate(parts)


def least_squares_fit(request, data):
    return least_squares(
        lambda parameters: whitened_signal(request, parameters) - data,
        true_parameters(request),
        jac="3-point",
        x_scale="jac",
        diff_step=1e-6,
        **dict.fromkeys(("xtol", "ftol", "gtol"), 1e-15),
    ).x


def derivative(function, at):
    steps = np.where(np.arange(at.size) < 2, 2e-7, 1e-4)
    return np.array(
        [(function(at + step) - function(at - step)) / (2 * step.sum()) for step in np.diag(steps)]
    )


def flattened(result, field):
    """In the order of `true_parameters`."""
    lines = result.components
    own = [
        getattr(getattr(line.cores[m], kind), field)
        for m in range(2)
        for kind in ("amplitude", "phase")
        for line in lines
    ]
    name = "pseudo_true_frequency" if field == "pseudo_true" else field
    return np.array([getattr(line, name) for line in lines] + own)


@pytest.mark.parametrize("seed", range(4))
def test_the_bounds_match_finite_differences(seed):
    request = scenario(seed, jitter=1.5)
    truth = true_parameters(request)
    data = whitened_signal(request, truth, true_ages=True)
    pseudo_true = least_squares_fit(request, data)

    def jacobian(at):
        return derivative(lambda parameters: whitened_signal(request, parameters), at)

    b = jacobian(pseudo_true) @ jacobian(pseudo_true).T
    a = derivative(lambda at: jacobian(at) @ (whitened_signal(request, at) - data), pseudo_true)
    mcrb = np.diag(np.linalg.solve(a, np.linalg.solve(a, b).T))
    expected = {
        "crb": np.diag(np.linalg.inv(jacobian(truth) @ jacobian(truth).T)),
        "pseudo_true": pseudo_true,
        "mcrb": mcrb,
        "lower_bound": mcrb + (pseudo_true - truth) ** 2,
    }
    result = compute_bounds(request)
    for field, values in expected.items():
        np.testing.assert_allclose(flattened(result, field), values, rtol=1e-4, err_msg=field)
    # Without the Hessian term the bound would be B⁻¹, which this test can tell apart.
    assert np.abs(mcrb / np.diag(np.linalg.inv(b)) - 1).max() > 1e-2


@pytest.mark.parametrize("jitter", [0, 1e-9])
def test_with_no_age_error_every_bound_is_the_crb(jitter):
    result = compute_bounds(scenario(0, jitter))
    for field in ("mcrb", "lower_bound"):
        np.testing.assert_allclose(flattened(result, field), flattened(result, "crb"), rtol=1e-6)


def test_the_bounds_match_the_scatter_of_least_squares():
    request, rng = scenario(1, jitter=1.0), np.random.default_rng(0)
    truth = true_parameters(request)
    data = whitened_signal(request, truth, true_ages=True)
    fits = np.array(
        [least_squares_fit(request, data + rng.standard_normal(data.size)) for _ in range(250)]
    )
    result = compute_bounds(request)
    # A variance from 250 draws is good to 9%.
    np.testing.assert_allclose(fits.var(0), flattened(result, "mcrb"), rtol=0.3)
    squared_error = np.mean((fits - truth) ** 2, axis=0)
    np.testing.assert_allclose(squared_error, flattened(result, "lower_bound"), rtol=0.3)


def test_age_sigma_averages_over_drawn_offsets():
    request, rng = scenario(2, jitter=0), np.random.default_rng(0)
    drawn = []
    for _ in range(300):
        for core in request["cores"]:
            core["age_offsets"] = ou_paths(core["age"], 50.0, 1, rng)[0]
        drawn.append([line.bias_squared for line in compute_bounds(request).components])
    for core in request["cores"]:
        core.update(age_offsets=None, age_sigma=1.0, age_correlation=50.0)
    averaged = [line.bias_squared for line in compute_bounds(request).components]
    np.testing.assert_allclose(averaged, np.mean(drawn, axis=0), rtol=0.25)


def test_lines_come_longest_first_whatever_their_order():
    request = scenario(0, jitter=0.5)
    backwards = [
        core | {key: core[key][::-1] for key in ("amplitudes", "phases")}
        for core in request["cores"]
    ]
    swapped = compute_bounds({"periods": PERIODS[::-1], "cores": backwards})
    assert swapped.components == compute_bounds(request).components


@pytest.mark.parametrize(
    ("periods", "change", "cause"),
    [
        ([41, 41], {}, "repeated"),
        ([60, 23], {"phases": [0.0]}, "unequal lengths"),
        ([60, 23], {"amplitudes": [1.0, 0.0]}, "no amplitude"),
        ([60, 2], {}, "aliased"),
        ([60, 23], {"age": [1.0, 2.0, 3.0]}, "too few samples"),
    ],
)
def test_a_scenario_with_no_bound_is_refused(periods, change, cause):
    core = {"age": np.arange(200.0), "amplitudes": [1.0, 1.0], "phases": [0.0, 0.0]} | change
    with pytest.raises(InputError, match=cause):
        compute_bounds({"periods": periods, "noise_sigma": 0.3, "cores": [core]})


@pytest.mark.parametrize("time_scale", [1e-3, 8, 1e4])
def test_the_bound_in_red_noise_is_the_inverse_of_the_dense_information(time_scale):
    request = scenario(0, jitter=0) | {"noise_timescale": time_scale}
    request["cores"][1]["noise_timescale"] = 0
    red, white = (core["age"] for core in request["cores"])
    covariance = block_diag(np.exp(-np.abs(red[:, None] - red) / time_scale), np.eye(white.size))
    slopes = derivative(lambda at: whitened_signal(request, at), true_parameters(request))
    expected = np.linalg.inv(slopes @ np.linalg.solve(covariance, slopes.T)).diagonal()
    lines = compute_bounds(request).components
    assert [line.crb for line in lines] == pytest.approx(expected[:2], rel=0.01)
    assert [line.cores[0].amplitude.crb for line in lines] == pytest.approx(expected[2:4], rel=0.01)
