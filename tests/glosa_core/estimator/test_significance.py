"""The parts of the one test, each against something independent."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from glosa_core import AnalysisRequest, analyze
from glosa_core.estimator.detection.cycles import weigh
from glosa_core.estimator.detection.lines import no_lines
from glosa_core.estimator.detection.model import new_model
from glosa_core.estimator.detection.shapes import fit_shapes, shapes_at, surroundings
from glosa_core.estimator.detection.significance import NullSum, p_value
from glosa_core.estimator.preparation.request import prepare


def model_of(cores, periods, **options):
    lines = no_lines(prepare(AnalysisRequest(cores=cores, options=options)))
    return new_model(lines.at(1 / np.array(periods)).with_new_noise())


def setting_of(model, line=0):
    coherence = model.null_coherences(model.lines.frequencies)[line]
    return model.setting(line, model.beside(line), coherence)


@pytest.mark.parametrize(("cores", "shared"), [(1, 0), (3, 0), (13, 0), (13, 0.7), (40, 0.3)])
def test_the_tail_of_the_cores_sum_matches_monte_carlo(cores, shared):
    coherence = shared + (1 - shared) * np.eye(cores)
    shocks = np.random.default_rng(0).standard_normal((cores, 100_000, 2)) @ [1, 1j] / np.sqrt(2)
    null = NullSum(np.linspace(1, 0.4, cores), coherence)
    totals = null.weights @ np.abs(np.linalg.cholesky(coherence) @ shocks) ** 2
    chances = np.array([0.3, 0.02, 0.001])
    surprise = null.surprise(np.quantile(totals, 1 - chances))
    np.testing.assert_allclose(np.exp(-surprise), chances, rtol=0.25)
    np.testing.assert_allclose(null.surprise(null.total_at(surprise)), surprise, rtol=1e-6)


@pytest.mark.parametrize("cycles", [2, 5, 12, 3000])
def test_the_prior_on_the_shape_sums_to_one(cycles):
    shapes = shapes_at(cycles, 1, may_wander=True)
    assert shapes.weight[shapes.offset == 0].sum() == pytest.approx(1)
    assert shapes.weight[0] >= 0.5


@pytest.mark.parametrize("noise", [2, 0.05])
def test_each_shapes_amplitude_is_the_likeliest(make_core, noise):
    model = model_of([make_core([41], noise=noise)], [41])
    around = surroundings(
        model.spectrum, 0, model.counts, model.level, model.background.level, np.ones((1, 1)), None
    )
    shapes = shapes_at(1 / 41, model.prepared.band.cell, may_wander=True)
    fits = fit_shapes(around, shapes, np.ones((shapes.width.size, around.offset.size), bool))
    for template, ratio in zip(fits.templates[0], fits.ratio[0], strict=True):

        def cost(log_square, template=template):
            level = 1 + np.exp(log_square) * template
            return around.counts[0] @ np.log(level) - around.power[0] @ (1 - 1 / level)

        best = -minimize_scalar(cost, bounds=(-15, 10), method="bounded").fun
        assert ratio == pytest.approx(best, abs=0.3, rel=0.02)


@pytest.mark.parametrize("noise", [1.5, 2, 3])
def test_a_steady_lines_p_value_is_rices_in_known_white_noise(noise):
    """Peaks above the power z turn up √(4π·z·var t)·exp(−z) times in each unit of frequency."""
    rng, age = np.random.default_rng(1), np.arange(4000.0)
    value = 0.2 * np.cos(2 * np.pi * age / 41) + noise * rng.standard_normal(age.size)
    model = model_of([{"age": age, "value": value}], [41], noise="white", cycles="steady")
    cycle, band = model.tested().cycle(0), model.prepared.band
    power = model.spectrum.power[0, -1] / model.level[0, -1]
    tail = (1 + power / 2000) ** -2000
    peaks = np.sqrt(4 * np.pi * power * age.var()) * tail / band.prior(np.array([1 / 41]))[0]
    assert cycle.log_evidence == pytest.approx(-np.log(peaks), abs=0.25)
    assert p_value(cycle.log_evidence) == pytest.approx(-np.expm1(-peaks), rel=0.3)


def test_a_background_that_may_be_off_costs_evidence_as_in_the_f_test(make_core):
    model = model_of([make_core([41], noise=0.6)], [41], noise="white", cycles="steady")
    setting, power = setting_of(model), model.spectrum.power[0, -1] / model.level[0, -1]
    for misfit in (0.1, 0.4):
        cycle = weigh(replace(setting, misfit=np.full((2, 1), misfit)), 0)
        assert cycle.by_core[0] == pytest.approx(np.log1p(power * misfit**2) / misfit**2, rel=0.04)


def test_a_cycle_is_tested_against_a_background_fitted_without_it(make_core):
    model = model_of([make_core([100], noise=1)], [100])
    known = weigh(replace(setting_of(model), null_gain=np.zeros(1)), 0)
    assert 3 < model.tested().cycle(0).log_evidence < 0.7 * known.log_evidence


def test_the_threshold_is_what_a_steady_line_needs(make_core):
    ratios = []
    for _ in range(12):
        cores = [make_core([23], noise=3.5) for _ in range(3)]
        result = analyze({"cores": cores, "options": {"cycles": "steady"}})
        spectrum = result.power_spectrum
        for line in result.components + result.candidates:
            power, threshold = (
                np.interp(line.frequency, spectrum.frequency, curve)
                for curve in (spectrum.power, spectrum.threshold)
            )
            ratios.append((power / threshold, line.significant))
    assert all(passed for ratio, passed in ratios if ratio > 1.25)
    assert not any(passed for ratio, passed in ratios if ratio < 0.8)
    assert 4 <= sum(passed for _, passed in ratios) < len(ratios)


def test_the_threshold_is_not_bent_and_noise_passes_the_pointwise_levels_as_labelled(make_core):
    cores = [make_core([41], noise=0.5, age=np.arange(1000.0)) for _ in range(2)]
    spectrum = analyze({"cores": cores}).power_spectrum
    frequency, power = np.array(spectrum.frequency), np.array(spectrum.power)
    near = np.abs(frequency * 41 - 1) < 0.15
    assert np.ptp(np.log(np.divide(spectrum.threshold, spectrum.background))[near]) < 0.1
    assert np.all(np.less(spectrum.pointwise_95, spectrum.pointwise_99))
    assert np.all(np.less(spectrum.pointwise_99, spectrum.threshold))
    # Each drawn point of a narrow band is a point of the grid, not a peak among several.
    narrow = analyze({"cores": cores, "options": {"period_min": 4, "period_max": 8}}).power_spectrum
    assert 0.015 < np.mean(np.greater(narrow.power, narrow.pointwise_95)) < 0.09
    assert power[near].max() > 10 * np.array(spectrum.threshold)[near].max()


def test_two_lines_that_share_one_wave_do_not_hide_it(make_core):
    core = make_core([41], noise=0.5)
    alone = model_of([core], [41]).lines
    pair = replace(alone, fit=alone.fitter.at(alone.frequencies + np.array([-1, 1]) / 3000))
    assert pair.ordinates.power[0, -2:].sum() == pytest.approx(
        alone.ordinates.power[0, -1], rel=0.1
    )
