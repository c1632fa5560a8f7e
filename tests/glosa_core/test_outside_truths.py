"""Files whose answers others have stated, with default options."""

import numpy as np
import pytest

from benchmarks import outside_truths
from benchmarks.support.workloads import cenozoic, seasonal
from glosa_core import analyze


def periods(result):
    return np.array([line.period for line in result.components])


def holds(found, expected, tolerance):
    return all(np.abs(found / period - 1).min() < tolerance for period in expected)


def test_the_papers_table(paper_cores):
    options = {"method": "paper", "n_components": 4, "period_min": 10, "period_max": 250}
    result = analyze({"time_unit": "kyr", "cores": paper_cores, "options": options})
    assert periods(result) == pytest.approx([110.9, 40.47, 23.09, 19.33], rel=0.015)


def test_the_redfit_pair(reference_data):
    result = analyze(outside_truths.redfit_pair(reference_data))
    assert 1 / periods(result) == pytest.approx([0.03, 0.2], rel=0.01)


def test_the_acycle_red_noise_holds_no_line(reference_data):
    assert not analyze(outside_truths.acycle_red_noise(reference_data)).components


def test_obliquity(reference_data):
    lines = analyze(outside_truths.obliquity(reference_data)).components
    assert max(lines, key=lambda line: line.amplitude).period == pytest.approx(41, rel=0.01)


def test_precession_with_its_doublet(reference_data):
    assert holds(
        periods(analyze(outside_truths.precession(reference_data))), [23.7, 22.4, 19], 0.01
    )


def test_eccentricity_over_5_myr_is_five_steady_lines_or_two_pairs(reference_data):
    request = outside_truths.eccentricity(reference_data)
    assert holds(periods(analyze(request, cycles="steady")), [405, 131, 124, 99, 95], 0.01)
    assert holds(periods(analyze(request)), [405, 127, 97], 0.035)


@pytest.mark.parametrize(
    ("make", "known"),
    [
        (outside_truths.epica, [100, 41]),
        (outside_truths.lr04, [100, 41, 23]),
        (outside_truths.deuterium, [100, 41, 23]),
        (outside_truths.sunspots, [11]),
    ],
)
def test_the_clear_cycles_that_everyone_knows_and_no_others(reference_data, make, known):
    found = periods(analyze(make(reference_data)))
    assert holds(found, known, 0.12)
    assert holds(np.array([*known, 23, 19]), found, 0.12)


def test_mauna_loa_has_one_year_and_its_harmonics(reference_data):
    found = periods(analyze(outside_truths.mauna_loa(reference_data)))
    assert 1 / found == pytest.approx(np.arange(1, found.size + 1), rel=0.002)
    assert found.size >= 2


@pytest.mark.parametrize(
    ("make", "known"),
    [(outside_truths.epica, [104, 41, 23]), (outside_truths.solar_modulation, [208, 88])],
)
def test_named_periods(reference_data, make, known):
    passed = [each.period for each in analyze(make(reference_data)).targets if each.significant]
    assert holds(np.array(passed), known, 0.01)


def test_a_line_far_above_the_mean_sampling_rate():
    request, frequency = seasonal(seed=0, noise=1.0)
    cell = 1 / np.ptp(request["cores"][0]["age"])
    assert analyze(request).components[0].frequency == pytest.approx(frequency, abs=cell / 2)


def test_the_default_search_of_66_myr_reaches_precession():
    assert holds(periods(analyze(cenozoic())), [405, 95, 41, 23.7, 19], 0.001)


def test_noise_far_below_the_papers_cores_own_hardly_moves_a_p_value(paper_cores):
    p_values = []
    for seed in range(3):
        rng = np.random.default_rng(seed)
        cores = [
            core | {"value": rng.normal(core["value"], 1e-3 * np.std(core["value"]))}
            for core in paper_cores
        ]
        p_values.append([each.p_value for each in analyze(cores, time_unit="kyr").targets])
    assert np.ptp(np.log(p_values), axis=0).max() < 0.3
