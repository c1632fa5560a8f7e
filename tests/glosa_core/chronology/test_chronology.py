"""`fit_chronology` as its users see it."""

import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

import glosa_core
from glosa_core import InputError, analyze, fit_chronology
from glosa_core.chronology.inputs.targets import resolve_targets
from glosa_core.schemas.chronology import ChronologyOptions
from glosa_core.simulation import simulate_sections
from tests.support.sections import RATES, chronology, section

CORE, AGE = section(name="=<b>$x$")


def codes(result):
    return {notice.code for notice in result.warnings}


def date(row, age, sigma=1.0):
    return {"depth": CORE["depth"][row], "age": age, "age_sigma": sigma}


@pytest.fixture(scope="module")
def result():
    return fit_chronology(chronology(CORE))


def test_the_ages_are_found_with_an_honest_band(result):
    [core] = result.cores
    assert result.significant
    assert core.age[0] == 0
    assert np.abs(core.age - AGE).max() < 12
    assert np.mean((core.age_low <= AGE) & (core.age_high >= AGE)) > 0.9
    assert core.duration_ci[0] < 500 < core.duration_ci[1] < 550
    assert (np.diff(core.age_ensemble) > 0).all()
    assert np.shape(core.age_ensemble) == (20, AGE.size)
    assert np.corrcoef(core.rate, 100 * np.gradient(core.depth, AGE))[0, 1] > 0.8
    assert np.std(np.subtract(core.value, core.fit)) < 0.5 * np.std(core.value)


def test_the_provenance_repeats_the_run_and_progress_only_rises(result):
    seen = []
    request = {"cores": [CORE], "options": result.provenance.options}
    assert fit_chronology(request, lambda stage, done: seen.append(done)) == result
    assert seen == sorted(seen)
    assert len(seen) > 10


def test_noise_is_not_significant_and_its_interval_spans_every_rival():
    result = fit_chronology(simulate_sections(duration=500, signal=0).request)
    low, high = result.cores[0].duration_ci
    assert not result.significant
    assert "cannot tell" in str(result)
    assert high > 2 * low
    assert all(low - 1e-3 <= each.durations[0] <= high + 1e-3 for each in result.alternatives)


def test_smoothed_noise_is_not_significant():
    request = simulate_sections(1001, signal=0, duration=800).request
    request["cores"][0]["value"] = gaussian_filter1d(request["cores"][0]["value"], 1.5)
    assert not fit_chronology(request).significant


def test_a_lone_cycle_could_be_either_target():
    depth = np.linspace(0, 10, 200)
    value = np.sin(2 * np.pi * depth) + np.random.default_rng(0).normal(0, 0.4, 200)
    core = {"depth": depth, "depth_unit": "m", "value": value}
    result = fit_chronology([core], targets=[41, 23], rate_min=1.5, rate_max=7)
    found = sorted(each.durations[0] for each in result.alternatives[:2])
    assert found == pytest.approx([230, 410], rel=0.03)
    assert "rival_solutions" in codes(result)


def test_heights_in_another_unit_give_the_same_ages(result):
    height = 5000 - 100 * np.array(CORE["depth"])
    [core] = fit_chronology(
        chronology(CORE | {"depth": height, "depth_unit": "cm", "is_height": True})
    ).cores
    assert core.depth == height.tolist()
    assert core.age == pytest.approx(result.cores[0].age, abs=6)


def test_dates_fix_the_ages_and_measure_a_hiatus():
    gap = (CORE["depth"][80] + CORE["depth"][81]) / 2
    age = 900 + AGE + 300 * (np.arange(AGE.size) > 80)
    dates = [date(row, age[row], 3.0) for row in (10, 70, 150)]
    [core] = fit_chronology(chronology(CORE | {"dates": dates, "hiatuses": [gap]})).cores
    assert np.abs(core.age - age).max() < 15
    assert core.hiatuses[0].duration_ci[0] < 300 < core.hiatuses[0].duration_ci[1] < 360

    undated = fit_chronology(chronology(CORE | {"hiatuses": [gap]}))
    assert undated.cores[0].duration == pytest.approx(500, rel=0.05)
    assert "hiatus_unmeasured" in codes(undated)


def test_proxies_of_a_hole_share_their_ages_and_a_copy_is_no_new_evidence(result):
    both = fit_chronology(chronology(*(CORE | {"name": n, "hole": "A"} for n in "ab")))
    assert both.cores[0].age == both.cores[1].age
    assert np.log(both.p_value) > 1.4 * np.log(result.p_value)


def test_cores_of_one_interval_are_dated_together_and_noise_is_left_out():
    simulation = simulate_sections(cores=2, duration=600, signal=2)
    noise = simulate_sections(1, duration=400, signal=0).request["cores"][0] | {"name": "noise"}
    first, second = simulation.request["cores"]
    upside_down = second | {"value": [-value for value in second["value"]]}
    result = fit_chronology(chronology(first, upside_down, noise))
    assert [core.correlated_with for core in result.cores] == [["core 2"], ["core 1"], []]
    for core, age in zip(result.cores, simulation.ages, strict=False):
        assert np.abs(core.age - age).max() < 15
        assert (np.diff(core.age_ensemble) > 0).all()
    assert "break_found" not in [notice.code for notice in result.warnings]
    assert result.stack.cores == ["core 1", "core 2"]
    assert result.stack.as_core().is_floating
    stacked = np.interp(result.cores[0].age, result.stack.age, result.stack.value)
    assert np.corrcoef(stacked, first["value"])[0, 1] > 0.9


def test_an_unstated_hiatus_in_one_of_three_cores_is_bridged_and_named():
    simulation = simulate_sections(cores=3, signal=2, shared=0.5)
    first, *others = simulation.request["cores"]
    kept = np.r_[:200, 215:401]
    cut = first | {"depth": first["depth"][: kept.size], "value": np.array(first["value"])[kept]}
    result = fit_chronology(chronology(cut, *others))
    assert result.cores[0].duration == pytest.approx(1200, abs=15)
    [notice] = [each for each in result.warnings if each.code == "break_found"]
    assert notice.core == "core 1"
    place = float(re.search(r"near (\S+) m it lacks", notice.message)[1])
    assert place == pytest.approx(first["depth"][200], abs=1)


def test_an_analysis_of_tuned_ages_says_that_they_are_circular_and_floating(result, tmp_path):
    core, band = result.cores[0], {"period_min": 30, "period_max": 60, "cycles": "steady"}
    assert {"circular", "floating_ages"} <= codes(analyze([core.as_core()], **band))
    assert "circular" not in codes(analyze([(core.age, core.value)], **band))
    (tmp_path / "ages.csv").write_text(glosa_core.render_csv(result))
    assert {"circular", "floating_ages"} <= codes(analyze([tmp_path / "ages.csv"], **band))
    marked_by_release_2 = np.round(core.age, 4) + 7.31e-6
    assert "circular" in codes(analyze([(marked_by_release_2, core.value)], **band))


def test_one_date_at_the_base_puts_no_sediment_in_the_future():
    weak = simulate_sections(duration=500, signal=0.7).request["cores"][0]
    base = {"depth": weak["depth"][-1], "age": 503, "age_sigma": 3}
    [core] = fit_chronology([weak | {"dates": [base]}]).cores
    assert np.min(core.age_ensemble) >= -0.1 - 1e-9
    assert core.duration == pytest.approx(500, rel=0.05)
    glosa_core.analyze([core.as_core()], period_min=30, period_max=60, cycles="steady")


def test_clear_cycles_overrule_the_odds_on_a_young_top():
    [core] = fit_chronology([CORE | {"dates": [date(-1, 800.0)]}], n_members=2).cores
    assert core.age[0] == pytest.approx(300, abs=15)


def test_ages_too_uncertain_to_use_are_refused_with_what_would_help(result):
    core = result.cores[0].as_core()
    wild = core.model_copy(update={"age_ensemble": np.outer([0.1, 5, 8], core.age).tolist()})
    with pytest.raises(InputError, match=r"too uncertain to use.*a narrower range of rates"):
        analyze([wild])


def test_deep_time_widens_the_interval_by_the_drift_of_eccentricity():
    today, permian = (resolve_targets(ChronologyOptions(epoch=each)) for each in (0, 250_000))
    assert today.scale_error == 0.001
    assert 0.004 < permian.scale_error < 0.006


def test_every_view_keeps_a_name_as_text(result):
    assert "\n'=<b>$x$," in glosa_core.render_csv(result)
    for page in (glosa_core.render_report(result), result._repr_html_()):
        assert "=&lt;b&gt;$x$" in page
        assert "<b>" not in page
    assert result.to_pandas()["age [kyr]"].tolist() == result.cores[0].age
    with pytest.raises(InputError, match="needs the result of an analysis"):
        glosa_core.draw_figure(result, figure="spectrum")


def test_a_file_of_heights_with_two_proxies_is_one_hole(tmp_path):
    rows = (f"{20 - at},{y},{y**3}" for at, y in zip(CORE["depth"], CORE["value"], strict=True))
    (tmp_path / "cliff.csv").write_text("\n".join(["height (m),Ca,Fe", *rows]))
    reading = glosa_core.read_file(tmp_path / "cliff.csv", value="all")
    first, second = fit_chronology([reading], **RATES).cores
    assert first.is_height
    assert first.depth[0] == 20
    assert first.age == second.age


@pytest.mark.parametrize(
    ("core", "options", "words"),
    [
        ({"depth": None, "depth_unit": None, "age": CORE["depth"]}, {}, "needs depth"),
        ({"depth": CORE["depth"][:12], "value": CORE["value"][:12]}, {}, "too few samples"),
        ({"value": [1.0] * AGE.size}, {}, "constant"),
        ({"depth": [*CORE["depth"][:-1], 9999]}, {}, "row 168.*the depth 9999 lies far"),
        ({"depth": np.add(CORE["depth"], 1e4 * (AGE > 250))}, {}, "no samples from"),
        ({"dates": [date(0, -50)]}, {}, "in the future"),
        ({"dates": [date(-1, 100)]}, {}, "top in the future"),
        ({"hiatuses": [900]}, {}, "not between the top and bottom"),
        ({"dates": [{"depth": 900, "age": 1}]}, {}, "Is its depth in m"),
        ({"dates": [date(0, 500), date(150, 20)]}, {}, "set is_height"),
        ({"dates": [date(0, 0), date(9, 90), date(10, 20), date(150, 450)]}, {}, "out of order"),
        ({}, {"rate_min": 6}, "range is empty"),
        ({}, {"rate_min": 500, "rate_max": 900}, "under two of the shortest"),
        ({}, {"rate_min": 0.001, "rate_max": 0.01}, "too coarse"),
        ({}, {"targets": []}, "from 1 to 12"),
        ({}, {"rate_mni": 1}, "rate_min"),
    ],
)
def test_bad_input_names_its_cause(core, options, words):
    with pytest.raises(InputError, match=words):
        fit_chronology(chronology(CORE | core, **options))
