"""What stating an age error does to the errors, and what is said of it."""

import numpy as np
import pytest

from benchmarks.support.scenarios import Cycle
from glosa_core import analyze, compute_bounds
from glosa_core.views.report import render_report


@pytest.mark.parametrize("cycle", [Cycle(41), Cycle(28.5, age_sigma=4), Cycle(54, quality=5)])
@pytest.mark.parametrize(("sigma", "correlation"), [(0.5, 0), (4, 100), (6, 2000)])
def test_stating_an_age_error_never_narrows_an_interval(cycle, sigma, correlation):
    request = cycle.request(0) | {"options": {"targets": []}}
    stated = [c | {"age_sigma": sigma, "age_correlation": correlation} for c in request["cores"]]
    (plain,), (dated,) = (analyze(r).components for r in (request, request | {"cores": stated}))
    assert (dated.period, dated.p_value) == (plain.period, plain.p_value)
    assert dated.period_ci[0] <= plain.period_ci[0] < plain.period_ci[1] <= dated.period_ci[1]
    assert np.hypot(dated.period_se_noise, dated.period_se_age) == pytest.approx(dated.period_se)
    if not plain.width:
        assert dated.cores[1].lag_se >= plain.cores[1].lag_se
    if correlation == 2000 and not plain.width:
        assert dated.period_se > 1.01 * plain.period_se


def test_each_cores_age_error_is_shown_and_those_without_are_named(make_core):
    cores = [
        make_core([41]) | {"name": "dated", "age_sigma": 2},
        make_core([41]) | {"name": "bare"},
    ]
    result = analyze({"cores": cores, "time_unit": "kyr"})
    assert [core.age_sigma for core in result.cores] == [2, None]
    (warning,) = (w for w in result.warnings if w.code == "ages_assumed_exact")
    assert "for bare," in warning.message
    assert "<td>2 kyr</td>" in (report := render_report(result))
    assert "<td>taken as exact</td>" in report


def test_the_bounds_are_the_papers_under_the_fitted_noise(make_core):
    cores = [make_core([41], noise=noise) for noise in (0.5, 1.5)]
    result = analyze({"cores": cores, "options": {"noise": "white", "n_components": 1}})
    (line,) = result.components
    known = [
        {"age": core["age"], "noise_sigma": fit.noise.white_sigma}
        | {"amplitudes": [own.amplitude], "phases": [own.phase]}
        for core, fit, own in zip(cores, result.cores, line.cores, strict=True)
    ]
    (bound,) = compute_bounds({"cores": known, "periods": [line.period]}).components
    assert line.bounds.crb == pytest.approx(bound.crb, rel=0.06)
    assert line.bounds.lower_bound == line.bounds.mcrb == line.bounds.crb


def test_wandering_widens_the_interval_and_not_the_bound():
    (cycle,) = analyze(Cycle(54, quality=5).request(0)).components
    assert cycle.wandering_probability > 0.9
    assert cycle.frequency_se**2 > 10 * cycle.bounds.lower_bound
