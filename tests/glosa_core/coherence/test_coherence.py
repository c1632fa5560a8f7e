from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from benchmarks.support.related import Related
from glosa_core import CoherenceResult, InputError, analyze_coherence, orbital_forcing, read_file

JUNE = {"latitude": 65, "solar_longitude": 90}
# Only the bands are looked at, so a narrow range of periods saves time.
QUICK = {"targets": [41, 23], "period_min": 38, "period_max": 44}


def band_of(cores, **options):
    return analyze_coherence(cores, **QUICK | options).pairs[0].bands[0]


def codes(result):
    return {warning.code for warning in result.warnings}


def test_even_samples_agree_with_scipy():
    rng = np.random.default_rng(0)
    time, x = np.arange(4097.0), rng.standard_normal(4097)
    y = signal.lfilter([0, 0.5, 1, 0.5], 1, x) + rng.standard_normal(x.size)
    cores = [{"age": time, "value": each, "age_unit": "CE"} for each in (x, y)]
    pair = analyze_coherence(cores, segments=63).pairs[0]
    frequency, coherence = signal.coherence(x, y, nperseg=128, nfft=4096)
    cross = np.interp(pair.frequency, frequency, signal.csd(x, y, nperseg=128, nfft=4096)[1])
    coherence = np.interp(pair.frequency, frequency, coherence)
    assert np.abs(pair.coherence - coherence).mean() < 0.02
    assert pair.coherence == pytest.approx(coherence, abs=0.08)
    strong = coherence > 0.5
    # scipy's phase is negative where y is the later.
    turn = np.angle(cross * np.exp(1j * np.radians(pair.phase)), deg=True)
    assert np.abs(turn[strong]).max() < 5
    assert np.median(np.array(pair.lag)[strong]) == pytest.approx(2, abs=0.05)


@pytest.mark.parametrize("case", [Related(sampling="thinning"), Related(is_uneven=True)])
def test_unrelated_cores_pass_the_threshold_at_one_period_in_twenty(case):
    pairs = [analyze_coherence(replace(case, share=0).cores(seed)).pairs[0] for seed in range(25)]
    passed = np.concatenate([np.greater(pair.coherence, pair.threshold) for pair in pairs])
    assert 0.02 < passed.mean() < 0.07
    assert sum(bool(pair.ranges) for pair in pairs) <= 3


@pytest.mark.parametrize("age_sigma", [0, 2])
def test_a_known_lag_and_coherence_are_recovered(age_sigma):
    case = Related(age_sigma=age_sigma)
    runs = [analyze_coherence(case.cores(seed), **QUICK).pairs[0].bands for seed in range(60)]
    bands = [band for run in runs for band in run]
    assert 0.88 < np.mean([b.lag_ci[0] < case.lag < b.lag_ci[1] for b in bands]) < 0.995
    assert np.mean([b.age_corrected_coherence or 0 for b in bands]) == pytest.approx(0.64, abs=0.07)


def test_sparse_samples_of_one_signal_are_still_coherent():
    case = Related(share=1, lag=0, samples=(300, 200))
    found = [band_of(case.cores(seed), targets=[41]).coherence for seed in range(20)]
    assert np.mean(found) > 0.85  # 0.71 if the sampling is not allowed for


def test_a_lag_behind_precession_is_not_bent_by_the_period_that_was_named():
    age = np.random.default_rng(1).uniform(0, 600, 500)
    core = {"age": age, "value": orbital_forcing("precession", age + 7), "age_unit": "ka"}
    bands = analyze_coherence([core], forcing="precession", targets=[23, 19]).pairs[0].bands
    assert [band.lag for band in bands] == pytest.approx([7, 7], abs=0.1)


def test_a_forcing_explains_nothing_where_it_has_no_power():
    age = np.random.default_rng(1).uniform(0, 400, 300)
    core = {"age": age, "value": orbital_forcing("obliquity", age + 7), "age_unit": "ka"}
    result = analyze_coherence([core], forcing="obliquity", targets=[100, 41, 23, 1000])
    bands = result.pairs[0].bands
    assert [band.significant for band in bands] == [False, True, False, False]
    assert [(band.coherence, band.lag) for band in bands[2:]] == [(0, None), (None, None)]
    assert {"lag_reflects_tuning", "target_not_tested"} <= codes(result)


@settings(max_examples=8)
@given(seed=st.integers(0, 999), sampling=st.sampled_from(["random", "thinning", "hole"]))
def test_order_units_and_signs_change_only_what_they_should(seed, sampling):
    first, second = Related(share=0.9, sampling=sampling).cores(seed)
    band = band_of([first, second])
    swapped = band_of([first, second], reference_core="core 2")
    assert (swapped.coherence, -swapped.lag) == pytest.approx((band.coherence, band.lag))
    turned = second | {"value": 5 - 3 * second["value"]}
    assert band_of([first, turned], invert=["core 2"]).lag == pytest.approx(band.lag, abs=1e-3)
    dates = [c | {"age": 1950 - 1e3 * c["age"], "age_unit": "CE"} for c in (first, second)]
    in_years = {"targets": [41_000], "period_min": 38_000, "period_max": 44_000}
    assert band_of(dates, **in_years).lag / 1e3 == pytest.approx(band.lag, abs=0.3)


def test_age_errors_add_unless_the_cores_share_them():
    first, second = Related().cores(0)
    exact = band_of([first, second])
    shift = {"age_sigma": 3, "age_correlation": 1e9}
    apart = band_of([first | shift, second | shift])
    assert apart.lag_se_age == pytest.approx(3 * 2**0.5, rel=0.1)
    assert (apart.lag, apart.coherence) == (exact.lag, exact.coherence)
    together = band_of([first | shift, second | shift], age_scales=[["core 1", "core 2"]])
    assert together.lag_ci == exact.lag_ci

    other_proxy = first | shift | {"value": [None] * 50 + list(np.roll(first["value"], 2)[50:])}
    hole = analyze_coherence([first | shift, other_proxy], **QUICK)
    assert (hole.pairs[0].shares_age_scale, hole.pairs[0].bands[0].lag_se_age) == (True, 0)
    assert "age_scale_shared" in codes(hole)
    assert band_of([first | shift, other_proxy], age_scales=[]).lag_se_age > 3


def test_ensembles_that_were_made_together_cancel():
    cores, shifts = Related().cores(0), np.random.default_rng(0).normal(0, 3, (2, 100, 1))
    made = [[c | {"age_ensemble": c["age"] + shift} for c in cores] for shift in shifts]
    assert band_of(made[0]).lag_se_age == pytest.approx(0, abs=1e-9)
    assert band_of([made[0][0], made[1][1]]).lag_se_age == pytest.approx(3 * 2**0.5, rel=0.2)


def test_pooling_gains_nothing_from_what_the_cores_share():
    group = Related(samples=(400,) * 7, forcing="obliquity", share=0.3)

    def gain(cores, **options):
        result = analyze_coherence(cores, **QUICK, forcing="obliquity", **options)
        return np.mean([p.bands[0].lag_se for p in result.pairs]) / result.pooled[0].lag_se

    assert np.median([gain(group.cores(seed)) for seed in range(5)]) > 1.8
    assert np.median([gain(replace(group, weather=1).cores(seed)) for seed in range(5)]) < 1.3
    dated = [core | {"age_sigma": 10} for core in group.cores(0)]
    assert gain(dated, age_scales=[[f"core {n + 1}" for n in range(7)]]) < 1.1


def test_the_spread_between_cores_is_found_and_a_copy_counts_once():
    age = np.random.default_rng(2).uniform(0, 900, (3, 400))
    cores = [
        {"age": own, "value": orbital_forcing("obliquity", own + lag), "age_unit": "ka"}
        for own, lag in zip(age, (18, 20, 22), strict=True)
    ]
    pooled = analyze_coherence([*cores, cores[0]], **QUICK, forcing="obliquity").pooled[0]
    assert pooled.cores == ["core 1", "core 2", "core 3"]
    assert pooled.lag % 41 == pytest.approx(20, abs=0.4)
    assert (pooled.spread, pooled.excess_spread) == pytest.approx((2, 2), abs=0.4)


def test_doubtful_lags_are_warned_of():
    first, second = Related(share=0.95, lag=0).cores(0)

    def warned(core, **options):
        return codes(analyze_coherence([first, second | core], **QUICK | options))

    assert warned({}) == {"ages_assumed_exact"}
    assert "opposite_sign" in warned({"value": -second["value"]})
    assert "circular" in warned({"aligned_to": "core 1"})
    assert "circular" in warned({"tuned_to": [41]}, forcing="etp")
    assert "circular" not in warned({"tuned_to": [41]})
    assert "floating_ages" in warned({"is_floating": True})
    assert "orbit_uncertain" in warned({"age": second["age"] + 30_000}, forcing="etp")
    shifted = analyze_coherence([first, first | {"age": first["age"] - 3}], **QUICK)
    assert shifted.pooled[0].lag == pytest.approx(3, abs=0.2)
    assert "duplicate_core" in codes(shifted)
    far = second | {"age": second["age"] + 900}
    result = analyze_coherence([first, second, far], **QUICK)
    assert (len(result.pairs), "not_compared" in codes(result)) == (1, True)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"age": np.arange(300) + 900}, {}, "core 2.*no age in common"),
        ({"age": np.arange(300) + 795}, {}, "fewer than 8 samples"),
        ({}, {"period_min": 500}, "no period over 39"),
        ({}, {"invert": ["core2"]}, "options.invert: .*nearest is 'core 2'"),
        ({}, {"forcing": "etp", "reference_core": "core 1"}, "either a forcing or"),
        ({}, {"forcing": {"latitude": 85, "solar_longitude": 270}}, "does not rise"),
        ({"age_unit": "Ma"}, {"forcing": "etp"}, "101 Myr ago"),
        ({}, {"age_scales": [["core 1"], ["core 1"]]}, "one age scale only"),
        ({}, {"forcng": "etp"}, "nearest known is 'forcing'"),
    ],
)
def test_a_mistake_is_named(change, options, words):
    first, second = Related().cores(0)
    with pytest.raises(InputError, match=words):
        analyze_coherence([first, second | change], **options)


def test_the_orbit_needs_a_unit_and_a_core_needs_a_partner():
    pair = (np.arange(100.0), np.sin(np.arange(100.0)))
    with pytest.raises(InputError, match="ages with a unit"):
        analyze_coherence([pair], forcing="etp")
    with pytest.raises(InputError, match="add a second, or name a forcing"):
        analyze_coherence([pair])


@settings(max_examples=25)
@given(st.data())
def test_odd_cores_give_a_refusal_or_a_result_that_repeats(data):
    rng = np.random.default_rng(data.draw(st.integers(0, 9999)))

    def core():
        size = data.draw(st.sampled_from([8, 12, 40, 150]))
        place = rng.random(size)
        ages = [
            place,
            np.linspace(0, 1, size),
            place**6,
            place.round(1),
            place % 0.02 + place // 0.5,
        ]
        age = 400 * data.draw(st.sampled_from(ages))
        values = [rng.standard_normal(size), np.cos(age / 6), age, np.arange(size) == 3]
        errors = [{}, {"age_sigma": 9}, {"value_sigma": 2.0}, {"age_ensemble": [age, age + 1]}]
        value = data.draw(st.sampled_from(values)) * 1.0
        return {"age": age, "value": value, "age_unit": "ka"} | data.draw(st.sampled_from(errors))

    choices = [{}, {"forcing": "etp"}, {"segments": 30}, {"period_min": 1}, {"detrend": "cubic"}]
    cores = [core() for _ in range(3)]
    try:
        result = analyze_coherence(cores, **data.draw(st.sampled_from(choices)))
    except InputError:
        return
    assert CoherenceResult.model_validate_json(result.model_dump_json()) == result
    assert all(pair.frequency for pair in result.pairs) or "not_compared" in codes(result)
    assert analyze_coherence({"cores": cores, "options": result.provenance.resolved}).pairs == (
        result.pairs
    )


def test_redfit_xs_pair_is_coherent_at_its_two_frequencies(reference_data):
    files = [reference_data / f"redfit/{name}.dat" for name in "xy"]
    pair = analyze_coherence(files, targets=[1 / 0.03, 1 / 0.1, 1 / 0.2]).pairs[0]
    assert [band.p_value < 0.01 for band in pair.bands] == [True, False, True]


@pytest.mark.parametrize(
    ("file", "options", "lag"),
    [
        ("cheng2016composite.txt", {"forcing": JUNE, "targets": [23]}, 3),
        ("lisiecki2005-d18o-stack-noaa.txt", {"forcing": "obliquity", "targets": [41]}, 7),
    ],
)
def test_published_lags(reference_data, file, options, lag):
    record = reference_data / "noaa_template" / file
    result = analyze_coherence([record], time_unit="kyr", invert=["*"], age_max=1500, **options)
    assert result.pooled[0].lag == pytest.approx(lag, abs=0.5)


def test_antarctica_leads_greenland_at_millennial_periods(reference_data):
    folder = reference_data / "noaa_legacy"
    south = read_file(folder / "edc3deuttemp2007.txt", value="Deuterium")
    north = read_file(folder / "gisp2_temp_accum_alley2000.txt", table=1)
    band = analyze_coherence([south, north], time_unit="kyr", targets=[5]).pairs[0].bands[0]
    assert band.significant
    assert 30 < band.phase < 120
