"""Small seeded versions of benchmarks.wandering, and what a wandering cycle reports.

The limits leave about three standard deviations of room for so few runs.
"""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.crowds import DOUBLET, orbit_stretch, separates
from benchmarks.planning import with_added_cores
from benchmarks.support import workloads
from benchmarks.support.monte_carlo import false_alarms_in, repeat
from benchmarks.support.scenarios import Cycle, Noise
from benchmarks.wandering import AWKWARD, CYCLES, follow, pick
from glosa_core import analyze, reconstruct

BAND = {"period_min": 10, "period_max": 250}


def test_a_wandering_cycle_is_reported_once_and_its_interval_covers():
    names = ["age errors of 4 kyr", "age errors of 6 kyr", "Q = 10", "Q = 5"]
    runs = [repeat(follow, CYCLES[name], range(4)) for name in names]
    assert sum(np.sum(run["count"] == 1) for run in runs) >= 13
    assert sum(run["covered"].sum() for run in runs) >= 12
    assert np.median(runs[-1]["width"]) == pytest.approx(1 / 5, rel=0.5)


def test_a_strong_cycle_that_a_crowd_of_lines_fits_is_mostly_one():
    """In `benchmarks.wandering`, about one run in twelve has a second cycle on its flank."""
    cycle = Cycle(54, quality=5, rms=3, options=BAND)
    runs = [analyze(cycle.request(seed)).components for seed in (2007, 2009, 2015, 0, 1)]
    assert sum(map(len, runs)) <= len(runs) + 1
    for found in (max(run, key=lambda each: each.power) for run in runs):
        assert found.width > found.frequency / 20
        # The cores show one draw of the drift, so no strength can fix its centre much better.
        assert found.period_se > 0.6
        assert found.period == pytest.approx(54, abs=3 * found.period_se)


def test_a_blurred_cycles_interval_covers_and_is_narrower_than_its_peak():
    cycle = Cycle(28.5, age_sigma=4, is_stated=True, options=BAND | {"targets": []})
    for seed in range(3):
        found = max(analyze(cycle.request(seed)).components, key=lambda each: each.power)
        assert found.period_ci[0] < cycle.period < found.period_ci[1]
        # The peak is about 1.8 kyr wide.
        assert np.ptp(found.period_ci) < 1.8


def test_awkward_noise_rarely_gives_a_cycle_or_passes_a_target():
    runs = [repeat(false_alarms_in, noise, range(3)) for noise in AWKWARD.values()]
    assert sum(np.sum(run["cycle"] <= 0.05) for run in runs) <= 5
    assert sum(np.sum(run["target"] <= 0.05) for run in runs) <= 5


def test_poor_cores_do_not_hide_what_good_ones_show():
    assert [each.detection for each in with_added_cores(0.42, runs=2)] == [1, 1, 1]


def test_a_neighbour_that_many_cores_have_in_step_is_not_taken_for_drift():
    found = analyze(workloads.simulated(50, 300), targets=[]).components
    assert [each.period for each in found] == pytest.approx([100, 41, 23, 19], rel=0.005)
    assert not any(each.width for each in found)


def test_nightly_samples_are_searched_under_two_days_if_only_that_is_asked_for():
    rng = np.random.default_rng(0)
    nights = np.sort(rng.choice(300, 120, replace=False)).astype(float)
    age, band = nights + rng.uniform(-0.03, 0.03, 120), {"period_min": 0.3, "period_max": 1.2}
    value = np.cos(2 * np.pi * age / 0.613) + 0.05 * rng.standard_normal(120)
    (found,) = analyze([(age, value)], **band).components
    assert found.period == pytest.approx(0.613, abs=1e-4)
    with pytest.raises(ValueError, match="even sampling"):
        analyze([(nights, value)], **band)


def test_harmonics_tell_a_star_from_its_alias():
    assert pick(0.05, 1000)["glosa"]


@pytest.mark.parametrize("seed", range(3))
def test_stating_an_age_error_does_not_raise_the_p_value(seed):
    cycle = Cycle(28.5, age_sigma=6, options=BAND)
    unstated, stated = (
        min(each.p_value for each in analyze(given.request(seed)).components)
        for given in (cycle, replace(cycle, is_stated=True))
    )
    assert stated <= unstated


def test_steady_cycles_can_be_asked_for():
    result = analyze(Cycle(54, quality=10, options={"cycles": "steady"}).request(0))
    assert result.components
    assert not any(each.width for each in result.components + result.candidates)


@pytest.mark.parametrize("seed", range(3))
def test_a_doublet_stays_two_steady_lines(seed):
    rng = np.random.default_rng(seed)
    age = np.sort(rng.uniform(0, 1000, 400))
    value = sum(np.cos(2 * np.pi * (age / period + rng.uniform())) for period in (23.7, 22.4))
    lines = analyze({"cores": [{"age": age, "value": value + 0.7 * rng.normal(size=400)}]})
    assert [each.period for each in lines.components] == pytest.approx([23.7, 22.4], rel=0.005)


def test_lines_with_raised_flanks_are_not_merged_into_one_peak():
    assert repeat(separates, (orbit_stretch, 0.05, DOUBLET), range(8))["all"].sum() >= 7


@pytest.mark.parametrize("seed", [4, 5])
def test_the_background_cannot_swallow_a_strong_cycle(seed):
    rng, age = np.random.default_rng(seed), np.arange(0, 1500, 3.0)
    wave = np.cos(2 * np.pi * age / 41 + np.cumsum(0.17 * rng.standard_normal(age.size)))
    cores = [{"age": age, "value": a * wave + rng.normal(0, 0.5, age.size)} for a in (1.3, 1.3, 0)]
    (cycle,) = analyze({"cores": cores, "options": BAND}).components
    assert cycle.period == pytest.approx(41, abs=3 * cycle.period_se)
    assert cycle.width > 0
    assert cycle.cores[0].amplitude == pytest.approx(1.3, rel=0.15)
    assert cycle.cores[2].amplitude < 0.3


@pytest.fixture(scope="module")
def delayed():
    request, courses = Cycle(54, quality=5, rms=1.0, delay=4.0, options=BAND).draw(0)
    return request, courses, analyze(request)


def test_lags_of_a_wandering_cycle(delayed):
    (cycle,) = delayed[2].components
    assert cycle.width > 0
    assert [core.supports for core in cycle.cores] == [True] * 3
    for core, delay in zip(cycle.cores[1:], (4, 8), strict=True):
        assert core.lag == pytest.approx(delay, abs=3 * core.lag_se)
        assert core.lag_se < 2


def test_the_course_follows_the_true_one_within_its_errors(delayed):
    request, courses, result = delayed
    for core, true in zip(reconstruct(request, result).cores, courses, strict=True):
        (part,) = core.lines
        error = np.array(part.value) - true
        assert error.std() < 0.6 * true.std()
        assert 0.6 < np.std(error / part.value_se) < 1.3
        assert np.all(np.abs(part.value) <= np.array(part.envelope) + 1e-9)


@pytest.mark.parametrize(
    ("name", "code", "length"),
    [
        ("7-point running mean", "smoothed", "17."),
        ("interpolated from even steps", "interpolated", "under 18 kyr"),
        ("red", None, None),
    ],
)
def test_resampling_is_named(name, code, length):
    result = analyze(Noise(name, cores=1, even=True).request(0))
    found = {w.code: w.message for w in result.warnings if w.code in ("smoothed", "interpolated")}
    assert list(found) == ([code] if code else [])
    assert not code or length in found[code]


def test_a_smooth_trend_takes_the_slow_changes_and_leaves_the_cycle(make_core):
    core = make_core([23], size=500, span=(0, 1000))
    slow = 8 * np.sin(core["age"] / 130) ** 3
    request = {"cores": [core | {"value": core["value"] + slow}], "options": {"detrend": "smooth"}}
    result = analyze(request)
    cycle = max(result.components, key=lambda each: each.amplitude * (each.period < 100))
    assert cycle.period == pytest.approx(23, rel=0.005)
    assert cycle.cores[0].amplitude == pytest.approx(1, rel=0.1)
    assert np.std(reconstruct(request, result).cores[0].trend - slow) < 0.25 * slow.std()
