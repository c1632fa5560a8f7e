"""A small seeded version of the accuracy and calibration benchmarks, and what errors are made of.

The limits leave about three standard deviations of room for so few runs.
"""

import numpy as np
import pytest
from astropy.timeseries import LombScargle

from benchmarks.calibration import MANY_SPARSE, VARIANTS
from benchmarks.support.monte_carlo import (
    OTHER_DESIGNS,
    Scenario,
    analyzed,
    detect,
    estimate,
    repeat,
    score,
)
from glosa_core import analyze
from glosa_core.estimator.preparation.age_errors import ou_paths

BAND = {"period_min": 10, "period_max": 150}


def one_line(cores, **options):
    request = {"cores": cores, "options": BAND | {"n_components": 1} | options}
    return analyze(request).components[0]


@pytest.mark.parametrize("name", VARIANTS)
def test_intervals_cover_the_truth(name):
    design = VARIANTS[name]
    runs = repeat(estimate, Scenario(design), range(10 if "age" in name or "jit" in name else 20))
    assert runs["covered"].mean() >= 0.85
    if "variant" not in design:
        assert 0.4 < runs["squared_error"].sum() / runs["crb"].sum() < 2
        # A weak line may be the top of a peak, and its interval allows for that.
        assert np.median(runs["half_width"] / (1.96 * np.sqrt(runs["crb"]))) < 1.25


@pytest.mark.parametrize("variant", ["white", "red", "shared"])
def test_noise_alone_rarely_gives_a_line(variant):
    assert repeat(detect, Scenario({"variant": variant}, lines=False), range(25))["any"].sum() <= 4


def test_the_number_of_lines_is_found():
    assert repeat(detect, Scenario({"snr_db": 0}), range(15))["exact"].sum() >= 12


def test_a_core_sent_twice_is_counted_once(make_core):
    cores = [make_core([41], name="a"), make_core([41], name="b")]
    copy = {"name": "c", "age": cores[0]["age"][::-1], "value": 3 * cores[0]["value"][::-1] + 7}
    once = one_line(cores)
    result = analyze({"cores": [*cores, copy], "options": BAND | {"reference_core": "c"}})
    twice = result.components[0]
    assert twice.period_ci == pytest.approx(once.period_ci, rel=1e-6)
    assert [core.name for core in twice.cores] == [core.name for core in result.cores] == [*"abc"]
    assert twice.cores[2].amplitude == pytest.approx(3 * once.cores[0].amplitude, rel=1e-5)
    assert result.reference_core == "c"
    assert "duplicate_core" in {warning.code for warning in result.warnings}


def test_a_near_copy_is_no_new_evidence(make_core):
    core = make_core([41], noise=1)
    once, twice = one_line([core]), one_line([core, core | {"value": core["value"].round(2)}])
    assert twice.period_se == pytest.approx(once.period_se, rel=0.1)
    assert np.log(twice.p_value) == pytest.approx(np.log(once.p_value), rel=0.15)


def test_a_dense_core_of_red_noise_does_not_outvote_good_ones(make_core):
    age = np.linspace(0, 400, 20_000)
    loud = {"age": age, "value": ou_paths(age, 10.0, 1, np.random.default_rng(0))[0]}
    result = analyze({"cores": [make_core([41]), make_core([41]), loud], "options": BAND})
    (line,) = result.components
    assert line.period == pytest.approx(41, abs=3 * line.period_se)
    assert line.period_se < 0.1
    assert [core.p_value < 1e-4 for core in line.cores] == [True, True, False]
    assert result.cores[2].noise.red[-1].time_scale == pytest.approx(10, rel=0.5)


def test_value_sigma_is_honoured(make_core):
    core, rng = make_core([41], noise=0), np.random.default_rng(0)
    sigma = np.where(np.arange(200) % 2, 0.05, 3.0)
    core["value"] += sigma * rng.standard_normal(200)
    stated = one_line([core | {"value_sigma": sigma}])
    assert stated.period_se < one_line([core]).period_se / 10
    assert stated.period == pytest.approx(41, abs=3 * stated.period_se)


def test_amplitude_and_phase_are_in_the_cores_own_terms(make_core):
    core = make_core([41], delay=41 / 8)
    found = one_line([core | {"value": 5 * core["value"] - 30}]).cores[0]
    assert found.amplitude == pytest.approx(5, abs=3 * found.amplitude_se)
    assert found.amplitude_se == pytest.approx(5 * 0.3 * np.sqrt(2 / 200), rel=0.3)
    assert found.phase == pytest.approx(np.pi / 4, abs=3 * found.phase_se)


@pytest.mark.parametrize(("unit", "sign"), [("yr BP", 1), ("yr CE", -1)])
def test_a_core_that_peaks_later_has_a_positive_lag(make_core, unit, sign):
    # With `delay` the peaks lie at ages smaller by 3, and a smaller age BP is later.
    cores = [make_core([41]), make_core([41], delay=3)]
    line = one_line([core | {"age": sign * core["age"], "age_unit": unit} for core in cores])
    assert (line.cores[0].lag, line.cores[0].lag_se) == (0, 0)
    assert line.cores[1].lag == pytest.approx(3, abs=3 * line.cores[1].lag_se)
    assert line.cores[1].lag_se == pytest.approx(0.3 * np.sqrt(4 / 200) * 41 / (2 * np.pi), rel=0.3)


def test_an_ensemble_gives_the_errors_of_the_model_that_drew_it(make_core):
    core = make_core([41])
    members = core["age"] + 2 * ou_paths(core["age"], 100.0, 1000, np.random.default_rng(0))
    stated = one_line([core | {"age_sigma": 2, "age_correlation": 100}])
    drawn = one_line([core | {"age_ensemble": members.round()}])
    assert drawn.period_se_age == pytest.approx(stated.period_se_age, rel=0.15)
    assert stated.period_se == pytest.approx(np.hypot(stated.period_se_noise, stated.period_se_age))
    assert stated.period_se_age > 3 * one_line([core]).period_se


def test_independent_age_errors_cost_the_amplitude_of_the_papers_appendix(make_core):
    line = one_line([make_core([23], size=400, age_sigma=2, age_correlation=0)])
    expected = 1 - np.exp(-((2 * np.pi * 2 / line.period) ** 2) / 2)
    assert line.cores[0].amplitude_loss == pytest.approx(expected, rel=0.05)


def test_the_significance_curve_parts_reported_lines_from_the_rest(make_core):
    result = analyze({"cores": [make_core(noise=1.5) for _ in range(3)], "options": BAND})
    curve = result.significance
    assert len(result.components) == 2
    for line in result.components + result.candidates:
        needed = np.interp(line.frequency, curve.frequency, curve.amplitude)
        assert (line.amplitude > needed) == line.significant


@pytest.mark.parametrize("seed", [137, 168])
def test_a_strong_line_is_not_split_in_two(seed):
    """In these draws, two lines a quarter of a cell apart can share the 39 kyr wave."""
    _, request = Scenario(OTHER_DESIGNS["other spans"] | {"snr_db": 24}).draw(seed)
    periods = [line.period for line in analyze(request).components]
    assert periods == pytest.approx([405, 97, 39, 21], rel=1e-3)


def test_one_line_asked_of_an_unresolved_pair_is_the_best_single_wave():
    rng = np.random.default_rng(0)
    age = np.sort(rng.uniform(0, 400, 300))
    value = np.cos(2 * np.pi * age / 40) + 0.6 * np.cos(2 * np.pi * age * (1 / 40 + 0.6 / 400))
    value += 0.02 * rng.standard_normal(age.size)
    grid = np.linspace(1 / 50, 1 / 30, 4000)
    best = grid[LombScargle(age, value).power(grid, method="slow").argmax()]
    line = one_line([{"age": age, "value": value}], method="paper")
    assert line.frequency == pytest.approx(best, abs=0.02 / 400)


@pytest.mark.parametrize(
    ("design", "seed"),
    [
        (OTHER_DESIGNS["other spans"] | {"snr_db": 0}, 11),
        (OTHER_DESIGNS["other periods and phases"] | VARIANTS["shared, 3 dB"], 38),
    ],
)
def test_a_line_of_few_cycles_outranks_a_chance_peak(design, seed):
    """In these draws the longest line passes its test only narrowly, or not quite."""
    simulation, result = analyzed(Scenario(design), seed)
    cell = 1 / max(np.ptp(core.age) for core in simulation.cores)
    assert np.sqrt(score(simulation, result)["squared_error"].max()) < cell / 2


@pytest.mark.parametrize("seed", [1229, 1268])
def test_peaks_of_shared_noise_do_not_vouch_for_each_other(seed):
    """Fitting three or four of them lowers the coherence so far that each would pass."""
    noise = Scenario({"variant": "shared", "sampling": MANY_SPARSE}, lines=False)
    assert not analyze(noise.request(seed)).components
