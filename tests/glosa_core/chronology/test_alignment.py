"""Aligning to a reference, as its users see it, and the match against brute force."""

from itertools import product

import numpy as np
import pytest

import glosa_core
from glosa_core import InputError, analyze, fit_chronology
from glosa_core.chronology.alignment.blocks import Blocks
from glosa_core.chronology.alignment.matching import Match
from glosa_core.chronology.inputs.holes import NO_DATES
from glosa_core.chronology.inputs.reference import Template
from glosa_core.views.chronology_methods import chronology_methods
from tests.support.sections import REFERENCE, follower

CORE, AGE = follower(0)


def codes(result):
    return {notice.code for notice in result.warnings}


def aligned(core, **options):
    return fit_chronology([core], **{"reference": REFERENCE} | options)


def assert_found(core, age, within=3):
    assert np.median(np.abs(core.age - age)) < within
    assert np.mean((core.age_low <= age) & (age <= core.age_high)) > 0.8
    assert (np.diff(core.age_ensemble) > 0).all()


@pytest.fixture(scope="module")
def three():
    made = [follower(0), follower(1, scale=-30), follower(2, start=120, stop=500)]
    result = fit_chronology([core for core, _ in made], reference=REFERENCE)
    return result, [age for _, age in made]


def test_each_core_gets_the_ages_of_the_reference_and_its_own_scale(three):
    result, ages = three
    assert result.significant
    for core, age, scale in zip(result.cores, ages, (2, -30, 2), strict=True):
        assert_found(core, age)
        assert core.is_dated
        assert min(core.age_low) >= -0.1
        assert core.scale == pytest.approx(scale, rel=0.15)
        shape = np.interp(core.age, REFERENCE["age"], REFERENCE["value"])
        assert core.fit == pytest.approx(core.offset + core.scale * shape)
    assert not codes(result) & {"break_found", "rival_solutions", "beyond_reference"}


def test_the_stack_has_an_honest_error_and_is_the_next_reference(three):
    stack = three[0].stack
    misfit = stack.value - np.interp(stack.age, REFERENCE["age"], REFERENCE["value"])
    assert 0.6 < np.std(misfit / stack.value_se) < 1.4
    assert np.interp([50, 200, 480], stack.age, stack.n_cores).tolist() == [2, 3, 1]
    core, age = follower(3, stop=300)
    [again] = aligned(core, reference=stack.as_core()).cores
    assert_found(again, age)
    assert again.aligned_to == "stack"
    assert len(glosa_core.render_csv(stack).splitlines()) == len(stack.age) + 1


def test_the_views_name_the_reference_as_text(three):
    report = glosa_core.render_report(three[0])
    assert report.count("<figure>") == 4
    assert "=&lt;i&gt;$stack$" in report
    assert "<i>" not in report
    assert "'=<i>$stack$" in glosa_core.render_csv(three[0])
    assert "hidden Markov" in chronology_methods(three[0])


def test_an_analysis_of_aligned_ages_says_what_is_circular(three):
    result = analyze([three[0].cores[0].as_core()], period_min=30, period_max=60, cycles="steady")
    [notice] = [each for each in result.warnings if each.code == "circular"]
    assert "zero by construction" in notice.message
    assert "finding orbital cycles here is circular" in notice.message


def test_the_provenance_repeats_the_run_and_progress_only_rises():
    seen, first = [], aligned(CORE)
    request = {"cores": [CORE], "reference": REFERENCE, "options": first.provenance.options}
    assert fit_chronology(request, lambda stage, done: seen.append(done)) == first
    assert seen == sorted(seen)
    assert len(set(seen)) > 10
    assert first.stack is None


def test_a_core_may_outrun_the_reference():
    short = REFERENCE | {name: REFERENCE[name][:300] for name in ("age", "value")}
    result = aligned(CORE, reference=short)
    [core], inside = result.cores, AGE < 290
    assert np.median(np.abs(core.age - AGE)[inside]) < 3
    assert core.age_low[-1] < AGE[-1] < core.age_high[-1]
    assert "beyond_reference" in codes(result)


def test_a_shape_that_comes_twice_has_two_matches_until_a_date_decides():
    twice = REFERENCE | {"value": np.resize(REFERENCE["value"][:700], len(REFERENCE["age"]))}
    core, age = follower(4, start=100, stop=450)
    core |= {"depth": -core["depth"], "is_height": True}
    result = aligned(core, reference=twice)
    assert [each.weight > 0.1 for each in result.alternatives] == [True, True]
    assert result.cores[0].age_high[0] - result.cores[0].age_low[0] > 690
    date = {"depth": core["depth"][50], "age": age[50] + 700, "age_sigma": 40}
    assert_found(aligned(core | {"dates": [date]}, reference=twice).cores[0], age + 700)


def test_an_exact_date_is_met():
    date = {"depth": CORE["depth"][70], "age": AGE[70] + 1.5}
    [fitted] = aligned(CORE | {"dates": [date]}).cores[0].dates
    assert fitted.model_age_ci == pytest.approx([date["age"]] * 2, abs=0.2)


def test_a_hiatus_is_measured_if_stated_and_found_if_not():
    kept = np.r_[:90, 125 : AGE.size]
    core = CORE | {"depth": CORE["depth"][: kept.size], "value": CORE["value"][kept]}
    [stated] = aligned(core | {"hiatuses": [core["depth"][89:91].mean()]}).cores
    assert_found(stated, AGE[kept])
    assert stated.hiatuses[0].duration == pytest.approx(AGE[124] - AGE[89], abs=8)
    unstated = aligned(core)
    assert_found(unstated.cores[0], AGE[kept])
    assert "break_found" in codes(unstated)


def test_a_proxy_of_noise_takes_the_ages_of_its_hole():
    noise = CORE | {"name": "noise", "value": np.random.default_rng(0).normal(size=AGE.size)}
    result = fit_chronology([each | {"hole": "A"} for each in (noise, CORE)], reference=REFERENCE)
    assert result.cores[0].age == result.cores[1].age
    assert_found(result.cores[0], AGE)


def test_the_errors_of_the_reference_widen_the_band_and_are_shared():
    result = fit_chronology([CORE, follower(1)[0]], reference=REFERENCE | {"age_sigma": 10})
    first, second = (np.array(core.age_ensemble)[:, 100] for core in result.cores)
    assert first.std() == pytest.approx(10, rel=0.25)
    assert np.corrcoef(first, second)[0, 1] > 0.9
    assert np.median(result.stack.age_sigma) == pytest.approx(10, rel=0.25)
    assert min(result.cores[0].age_low) >= -0.1 - 1e-9


def test_noise_matches_nothing_and_says_so_on_its_figure():
    result = aligned(CORE | {"value": np.random.default_rng(0).normal(size=AGE.size).cumsum()})
    assert not result.significant
    assert {"match_not_significant", "ages_too_uncertain"} <= codes(result)
    assert b"Not significant" in glosa_core.render_figure(result)


@pytest.mark.parametrize(
    ("core", "reference", "words"),
    [
        ({}, {"age_unit": None}, "need a unit"),
        (
            {},
            {"age": None, "age_unit": None, "depth": REFERENCE["age"], "depth_unit": "m"},
            "depths",
        ),
        ({}, {"age": [1, 2, 3], "value": [1, 2, 1]}, "too few samples"),
        ({"dates": [{"depth": 1, "age": 50_000}]}, {}, "far outside"),
        ({"dates": [{"depth": 1, "age": 50}]}, {"is_floating": True}, "floating"),
    ],
)
def test_a_bad_reference_is_named(core, reference, words):
    with pytest.raises(InputError, match=words):
        aligned(CORE | core, reference=REFERENCE | reference)


def test_the_evidence_and_the_draws_are_those_of_every_path_summed():
    rng, size = np.random.default_rng(0), 60
    blocks = Blocks(np.arange(4.0), [False] * 3, 3.0, 3, 0.5, breaks=0.0, lost=2.0)
    ratios = rng.lognormal(size=(3, 3, size)).astype(np.float32)
    top = np.append(rng.dirichlet(np.ones(5)), np.zeros(size - 5))
    template = Template(0.0, 1.0, np.zeros(size), np.zeros(size), np.ones(size, bool))

    def score(block, first, width):
        return ratios[block, :, first : first + width]

    match = Match(template, blocks, [score], NO_DATES, top).follow()
    (usual, change), advances = blocks.changes(), blocks.advances()
    chances, ends = [], []
    for place, *spans in product(range(5), *[range(3)] * 3):
        chance = top[place] * usual[spans[0]] * change[spans[:-1], spans[1:]].prod()
        for block, span in enumerate(spans):
            chance *= ratios[block, span, place]
            place += advances[block, span]
        chances.append(chance)
        ends.append(place)
    assert match.log_evidence == pytest.approx(np.log(np.sum(chances)), abs=1e-4)
    drawn = match.draw(4000, rng).lower[:, -1]
    assert drawn.mean() == pytest.approx(np.average(ends, weights=chances), abs=0.3)


def test_the_orbit_is_a_reference_and_says_that_it_is_circular():
    share = np.linspace(0, 1, 250)
    age = 3000 + 600 * (share + 0.03 * np.sin(7 * share))
    value = glosa_core.orbital_forcing("etp", age) + np.random.default_rng(0).normal(size=250)
    core = {"depth": 18 * share, "depth_unit": "m", "value": value}
    result = aligned(core, reference="etp", epoch=3000, rate_min=1, rate_max=6)
    assert_found(result.cores[0], age)
    assert result.cores[0].tuned_to[0] == 405
    assert [each.severity for each in result.warnings if each.code == "circular"] == ["warning"]


def test_the_same_cycles_in_another_order_give_no_confident_ages():
    def cycles(age, seed):
        phases = np.random.default_rng(seed).uniform(0, 7, 4)
        return np.cos(2 * np.pi * age[:, None] / [100, 41, 23.7, 19] + phases).sum(axis=1)

    reference = REFERENCE | {"value": cycles(np.array(REFERENCE["age"]), 0)}
    value = cycles(2.0 * np.arange(AGE.size), 1) + np.random.default_rng(0).normal(0, 0.5, AGE.size)
    result = aligned(CORE | {"value": value, "depth": CORE["depth"] - 1}, reference=reference)
    assert result.significant
    assert result.cores[0].age_high[0] - result.cores[0].age_low[0] > 400
