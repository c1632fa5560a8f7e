"""Periods that were named beforehand."""

import numpy as np
import pytest

from glosa_core import InputError, analyze
from glosa_core.estimator.detection.targets import holm
from glosa_core.estimator.preparation.age_errors import ou_paths
from glosa_core.views.answer import summarise

BAND = {"period_min": 10, "period_max": 150}


def targets(cores, named, **options):
    request = {"cores": cores, "time_unit": "kyr", "options": BAND | {"targets": named} | options}
    return analyze(request).targets


def test_targets_keep_their_order_and_do_not_change_the_search(make_core):
    cores = [make_core([41]), make_core([41])]
    plain = analyze({"cores": cores, "options": BAND})
    named = analyze({"cores": cores, "options": BAND | {"targets": [23, 41, 46]}})
    assert named.components == plain.components
    assert [(t.period, t.significant) for t in named.targets] == [
        (23, False),
        (41, True),
        (46, False),
    ]
    assert named.targets[1].amplitude == pytest.approx(plain.components[0].amplitude, rel=0.02)


def test_a_target_pays_for_the_list_and_not_for_the_band(make_core):
    cores = [make_core([41], noise=2)]
    request = {"cores": cores, "options": BAND | {"n_components": 1}}
    (searched,), (alone,) = analyze(request).components, targets(cores, [41])
    assert searched.period == pytest.approx(41, rel=0.03)
    assert alone.p_value < searched.p_value / 5
    assert targets(cores, [41, 13, 17, 29])[0].p_value > 1.5 * alone.p_value


def test_the_limit_covers_the_true_amplitude_and_is_not_idle(make_core):
    ratios = []
    for _ in range(20):
        core = make_core([41], noise=6, size=150)
        ratios.append(targets([core], [41])[0].amplitude_limit * core["value"].std())
    assert np.sum(np.array(ratios) >= 1) >= 18
    # The standard error of an amplitude is noise·√(2/n), or 0.69.
    assert np.median(ratios) < 1 + 3 * 0.69


def test_a_target_outside_the_band_is_tested_if_the_cores_allow(make_core):
    outside, too_long = targets([make_core([7])], [7, 900])
    assert outside.significant
    assert (too_long.p_value, too_long.amplitude, too_long.amplitude_limit) == (1, None, None)


def test_orbital_targets_follow_the_ages(make_core):
    young, old = (
        targets([make_core(span=(age, age + 400))], "orbital")[2].period for age in (0, 375_000)
    )
    assert young == pytest.approx(41, rel=0.01)
    assert 30 < old < 35
    assert targets([make_core()], "orbital", epoch=375_200)[2].period == pytest.approx(old, 1e-3)


@pytest.mark.parametrize("named", ["orbital", "lunar", [0], [1.0] * 51, 41])
def test_targets_that_make_no_sense_are_refused(make_core, named):
    with pytest.raises(InputError, match="targets"):
        analyze({"cores": [make_core()], "options": {"targets": named}})


def test_holms_rule():
    assert holm(np.array([0.01, 0.04, 0.03, 0.005])) == pytest.approx([0.03, 0.06, 0.06, 0.02])


def test_a_period_that_interpolation_has_lost_is_not_tested(make_core):
    coarse = make_core([100], age=np.arange(0.0, 1001, 10))
    age = np.arange(1000.0)
    core = {"age": age, "value": np.interp(age, coarse["age"], coarse["value"])}
    kept, lost = targets([core], [100, 13])
    assert kept.significant
    assert (lost.p_value, lost.amplitude_limit) == (1, None)


def test_the_orbital_periods_are_tested_by_default_where_the_ages_allow(make_core):
    core = make_core([41])

    def tested(time_unit="kyr", core=core, **options):
        return analyze({"cores": [core], "time_unit": time_unit, "options": options})

    plain = tested()
    assert plain.targets == tested(targets="orbital").targets
    assert plain.provenance.resolved["targets"] == "orbital"
    assert "targets" not in plain.model_dump()["provenance"]["options"]
    assert "Of the orbital periods, 41 kyr passed the test." in summarise(plain).details
    assert [w.severity for w in plain.warnings if w.code == "target_not_tested"] == ["note"]
    floating = core | {"is_floating": True}
    for none in (
        *(tested(unit) for unit in (None, "yr")),
        tested(targets=[]),
        tested(method="paper", n_components=1),
        tested(period_max=10),
        tested(core=floating),
    ):
        assert none.targets == []
    assert tested(core=floating, epoch=200).targets
    assert "epoch_assumed" in {w.code for w in tested(core=floating, targets="orbital").warnings}


@pytest.mark.parametrize(("sigma", "correlation"), [(15, 1000), (100, 1000), (20, 0), (100, 0)])
def test_the_limit_holds_under_stated_age_errors(sigma, correlation):
    rng, age, limits = np.random.default_rng(sigma), np.arange(0, 9000, 22.0), []
    for _ in range(10):
        true = age + sigma * ou_paths(age, correlation, 1, rng)[0]
        value = 0.6 * np.cos(2 * np.pi * true / 88) + rng.standard_normal(age.size)
        core = {"age": age, "value": value, "age_sigma": sigma, "age_correlation": correlation}
        limit = analyze({"cores": [core], "options": {"targets": [88]}}).targets[0].amplitude_limit
        limits.append(np.inf if limit is None else limit * value.std())
    assert np.sum(np.array(limits) >= 0.6) >= 9
    assert np.isinf(np.median(limits)) == (sigma == 100)


def test_the_limit_covers_every_line_in_its_range(make_core):
    core = make_core([23.6, 22.4], noise=0.3, span=(0, 2000), size=600)
    (target,) = targets([core], [23])
    assert target.amplitude * core["value"].std() == pytest.approx(np.sqrt(2), rel=0.05)
    assert target.amplitude < target.amplitude_limit < 1.1 * target.amplitude
