import csv

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

from glosa_core import (
    InputError,
    PlanRequest,
    analyze,
    plan_study,
    render_csv,
    render_figure,
    render_report,
)
from glosa_core.common.running import no_progress
from glosa_core.planning import check_plan
from glosa_core.planning.pilot import fit_pilot, prepare_pilot
from glosa_core.planning.rounds import Piece, Plan, compute_pieces, next_round
from glosa_core.planning.trials import Find, Trial
from glosa_core.simulation import simulate

CORE = {"span": 300, "spacing": 5, "noise_sigma": 1}
ODD_NAME = "=<b>$loud$"
REQUEST = {
    "time_unit": "kyr",
    "cycles": [{"period": 41, "amplitude": 2}],
    "designs": [
        {"name": ODD_NAME, "cores": [CORE | {"noise_sigma": 30}]},
        {"name": "quiet", "cores": [CORE]},
    ],
    "runs": 12,
    "options": {"period_min": 20, "period_max": 100, "noise": "white", "cycles": "steady"},
}


@pytest.fixture(scope="module")
def result():
    return plan_study(REQUEST)


def best_period(core):
    def misfit(period):
        angle = 2 * np.pi * np.array(core.age) / period
        return np.linalg.lstsq(np.c_[np.cos(angle), np.sin(angle), 0 * angle + 1], core.value)[1][0]

    return minimize_scalar(misfit, bounds=(38, 44)).x


def test_a_clear_cycle_is_found_as_precisely_as_theory_says_and_a_buried_one_is_not(result):
    (buried,), (clear,) = (design.cycles for design in result.designs)
    assert (buried.detection < 0.2, buried.period_error, buried.coverage) == (True, None, None)
    assert (clear.detection, clear.named_detection, clear.coverage > 0.7) == (1, 1, True)
    # For n even samples over T, the frequency's variance is 24σ²/(n·A²·(2πT)²).
    theory = 41**2 * np.sqrt(24 / 61) / (2 * 2 * np.pi * 305)
    assert (clear.period_crb, clear.period_se) == pytest.approx((theory, theory), rel=0.25)
    plan = Plan(PlanRequest(**REQUEST), [])
    errors = [best_period(plan.simulated(1, True, run).cores[0]) - 41 for run in range(12)]
    assert clear.period_error == pytest.approx(np.sqrt(np.mean(np.square(errors))), rel=0.05)
    assert all(design.false_alarms < 0.3 for design in result.designs)


def test_a_design_does_not_depend_on_the_others_but_on_the_seed(result):
    seen = []
    alone = plan_study(REQUEST, lambda _, done: seen.append(done), designs=REQUEST["designs"][1:])
    assert alone.designs == result.designs[1:]
    assert (seen == sorted(seen), seen[0], seen[-1] > 0.9) == (True, 0, True)
    first, other = (
        Plan(PlanRequest(**REQUEST | {"options": {"seed": seed}}), []).simulated(1, True, 0)
        for seed in (0, 1)
    )
    assert first.cores[0].value != other.cores[0].value


def test_only_what_is_unsettled_gets_more_runs():
    request = PlanRequest(**REQUEST | {"runs": 200})
    find = Find(error=0, period_se=1, crb=1, bound=1, is_covered=True)
    hit, miss = (
        Trial(finds=[f], named=[bool(f)], any_found=False, any_named=False) for f in (find, None)
    )
    known = [
        Piece(design=0, with_cycles=True, trials=[hit, miss] * 20),
        Piece(design=1, with_cycles=True, trials=[hit] * 40),
        *(Piece(design=design, trials=[miss] * 80) for design in (0, 1)),
    ]
    batches = Plan(request, known).batches()
    assert {(batch.design, batch.with_cycles) for batch in batches} == {(0, True)}
    assert [run for batch in batches for run in batch.runs] == list(range(40, 80))
    assert next_round(request.model_copy(update={"precision": 0}), known).pieces == 56


@pytest.mark.parametrize(("variant", "shared"), [("red", 0), ("shared", 0.8)])
def test_a_pilot_gives_back_what_it_was_made_of(variant, shared):
    truth = simulate(periods=[23], variant=variant, snr_db=3)
    on_trial = {"method": "paper", "n_components": 3}
    request = PlanRequest(pilot=truth.request["cores"], options=truth.request["options"] | on_trial)
    fitted = fit_pilot(request, prepare_pilot(request), no_progress)
    (cycle,) = fitted.cycles
    assert cycle.period == pytest.approx(23, rel=0.02)
    amplitudes = [core.amplitudes[0] for core in truth.cores]
    assert np.hypot(cycle.steady, cycle.drifting) == pytest.approx(amplitudes, rel=0.3)
    assert fitted.shared_noise == pytest.approx(shared, abs=0.25)
    study = Plan(request, [Piece(assumptions=fitted)]).layout(0).study
    noises = study.draw(np.random.default_rng(0), with_cycles=False)
    for site, noise, core in zip(study.sites, noises, truth.cores, strict=True):
        assert np.array_equal(site.age, core.age)
        assert np.diff(noise).std() == pytest.approx(np.diff(core.noise).std(), rel=0.25)


def test_a_design_changes_only_what_it_states_of_a_pilot_core():
    core = simulate(periods=[41], variant="age_model").request["cores"][0]
    like = {"like": "core 1"}
    cores = [like | {"count": 2}, like | {"spacing": 10, "age_sigma": 0}, like | {"noise_sigma": 9}]
    cycles = [{"period": 41}, {"period": 15}, {"period": 23, "amplitude": 7}]
    request = PlanRequest(pilot=[core], cycles=cycles, designs=[{"cores": cores}])
    known = compute_pieces(request, [], [0], no_progress)
    layout = Plan(request, known).layout(0)
    same, coarse, noisy = layout.cores
    assert "pilot_taken_as_steady" in [each.code for each in known[0].assumptions.warnings]
    (line,) = analyze([core]).components
    assert layout.study.doubts[0] == pytest.approx((line.wandering_probability, 2 / same.span))
    assert 2 not in layout.study.doubts
    assert same.amplitudes == [pytest.approx(1, abs=0.3), pytest.approx(0, abs=0.1), 7]
    assert [each.period for each in known[0].assumptions.warnings if each.period] == [15]
    assert (coarse.n_samples, coarse.age_sigma) == (same.span // 10 + 1, 0)
    assert same.age_sigma == pytest.approx(np.median(core["age_sigma"]), rel=0.02)
    assert np.hypot.reduce(
        [noisy.noise.white_sigma, *(r.sigma for r in noisy.noise.red)]
    ) == pytest.approx(9)
    first, second, *_ = layout.study.sites
    assert (np.array_equal(first.age, core["age"]), np.array_equal(second.age, first.age)) == (
        True,
        False,
    )


def test_a_pilot_in_depth_with_no_cycle_gets_its_false_alarms_and_says_so():
    rng = np.random.default_rng(0)
    core = {"depth": np.arange(60.0), "depth_unit": "cm", "value": rng.standard_normal(60)}
    result = plan_study([core], runs=3, alpha=1e-4)
    (design,) = result.designs
    assert (result.time_unit, design.cycles, design.noise_runs) == ("cm", [], 3)
    assert "pilot_has_no_cycle" in [warning.code for warning in result.warnings]
    assert "In noise alone" in render_report(result)
    assert len(result.to_pandas()) == 1


def test_a_cycle_that_the_search_leaves_out_and_unstated_sharing_are_warned_of():
    design = {"cores": [CORE | {"count": 2, "noise_timescale": 8}]}
    cycles = [{"period": 11, "amplitude": 1}]
    result = plan_study(REQUEST, designs=[design], cycles=cycles, runs=2, targets=[41])
    assert {w.code for w in result.warnings} >= {"cycle_outside_band", "noise_taken_as_independent"}
    assert result.designs[0].cycles[0].named_detection is None
    assert render_figure(result, width="column", format="png")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"spacing": 1e-9}, "more than 2,000,000 samples"),
        ({"spacing": 100}, "too few samples.*design 'mine'"),
        ({"age_sigma": 1e4}, "exceed the core's whole span.*design 'mine'"),
        ({"noise_sigma": None}, "needs a noise_sigma"),
        ({"like": "Vostok"}, "there is no pilot"),
        ({"age": [1, 2]}, "either age, or span"),
        ({"spcing": 2}, "nearest known is 'spacing'"),
    ],
)
def test_a_bad_design_is_named_before_any_run(change, words):
    designs = [{"cores": [CORE]}, {"name": "mine", "cores": [CORE | change]}]
    with pytest.raises(InputError, match=words):
        plan_study(REQUEST, lambda *_: pytest.fail("it ran"), designs=designs)


def test_the_cost_counts_every_run():
    few, many = (check_plan(PlanRequest(**REQUEST | {"runs": runs})).cost for runs in (10, 1000))
    assert many == pytest.approx(100 * few)


def test_every_view_compares_the_designs_and_keeps_names_as_text(result):
    assert str(result).startswith("Only “quiet” finds the cycle of 41 kyr")
    loud, quiet = csv.DictReader(render_csv(result).splitlines())
    assert (loud["design"], loud["period_error"], quiet["detection"]) == (f"'{ODD_NAME}", "", "1.0")
    for page in (render_report(result), result._repr_html_(), render_figure(result).decode()):
        assert "=&lt;b&gt;$loud$" in page
    assert [label.get_text() for label in result.plot().get_yticklabels()][1] == "quiet"
