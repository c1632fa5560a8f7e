import numpy as np
import pytest
from astropy.timeseries import LombScargle

from glosa_core import (
    EvolutiveRequest,
    InputError,
    analyze,
    analyze_evolutive,
    draw_figure,
    read_file,
)
from glosa_core.evolutive import analyze_windows, check_evolutive, combine_windows, count_windows


def leading_period(window):
    significant = [line for line in window.lines if line.significant]
    return max(significant, key=lambda line: line.amplitude).period if significant else None


def map_peak(result, window):
    return 1 / result.frequency[np.nanargmax(np.array(window.power, dtype=float))]


@pytest.mark.parametrize(
    "settings", [{}, {"options": {"period_min": 15, "period_max": 150}, "step": 125}]
)
def test_lr04_passes_from_41_to_100_kyr(reference_data, settings):
    cores = read_file(reference_data / "csv/LR04.csv").cores
    result = analyze_evolutive({"cores": cores} | settings)
    late = [window for window in result.windows if window.age < 700]
    early = [window for window in result.windows if window.age_min > 1200]
    assert len(late) >= 2
    for window in late:
        assert map_peak(result, window) == pytest.approx(100, rel=0.15)
        strongest = max(window.lines, key=lambda line: line.amplitude)
        assert strongest.period == pytest.approx(100, rel=0.15)
    obliquity = pytest.approx(41, rel=0.05)
    assert np.mean([map_peak(result, window) == obliquity for window in early]) > 2 / 3
    leading = list(filter(None, map(leading_period, early)))
    assert len(leading) > len(early) / 2
    assert np.mean([period == obliquity for period in leading]) > 0.9


def test_a_change_of_period_is_followed(changing):
    periods = [leading_period(window) for window in changing.result.windows]
    assert periods[6:8] == [None, None]
    assert periods[:6] + periods[8:] == pytest.approx([10] * 3 + [25] * 5, rel=0.04)


def test_cores_sit_out_and_a_window_with_none_is_a_gap(changing):
    result = changing.result
    assert [window.cores for window in result.windows[1:7]] == [
        ["=long", "short"],  # "stuck" is constant here
        ["=long", "short", "stuck"],
        ["=long", "short", "stuck"],
        ["=long"],  # "short" has 15 samples, but covers under half
        ["=long"],
        [],
    ]
    gap = result.windows[6]
    assert (gap.lines, set(gap.power)) == ([], {None})
    assert "no core" in gap.gap
    assert [core.n_windows for core in result.cores] == [8, 4, 2]
    codes = [warning.code for warning in result.warnings]
    assert len(codes) == len(set(codes))
    assert {"p_values_per_window", "window_gaps", "cores_sat_out", "end_left_out"} <= set(codes)


def test_a_window_is_the_analysis_between_its_ages(changing):
    window, request = changing.result.windows[3], changing.request
    options = request["options"] | {"age_min": window.age_min, "age_max": window.age_max}
    alone = analyze({"cores": request["cores"], "time_unit": "kyr", "options": options})
    assert [(x.period_ci, x.p_value) for x in window.lines if x.significant] == [
        (x.period_ci, x.p_value) for x in alone.components
    ]


def test_the_map_is_astropys_periodogram(changing):
    window, core = changing.result.windows[5], changing.request["cores"][0]
    inside = (core["age"] >= window.age_min) & (core["age"] <= window.age_max)
    expected = LombScargle(core["age"][inside], core["value"][inside])
    assert window.power == pytest.approx(expected.power(changing.result.frequency), abs=0.04)


def test_any_split_of_the_windows_gives_the_same_result(changing):
    request, fractions = EvolutiveRequest(**changing.request), []
    count = count_windows(request)
    odd = analyze_windows(request, range(count - 1, 0, -2), lambda _, done: fractions.append(done))
    even = analyze_windows(request, range(0, count, 2))
    assert combine_windows(request, odd + even) == changing.result
    assert 0 == min(fractions) < 0.8 < max(fractions) <= 1
    with pytest.raises(ValueError, match="exactly once"):
        combine_windows(request, odd + odd)


def test_periods_that_even_sampling_cannot_show_are_blank():
    age = np.r_[0:100:1.0, 100:201:4.0]
    core = {"age": age, "value": np.random.default_rng(0).standard_normal(age.size)}
    options = {"period_min": 3, "period_max": 30}
    result = analyze_evolutive({"cores": [core], "window": 100, "step": 100, "options": options})
    fine, coarse = (np.array(window.power, dtype=float) for window in result.windows)
    period = 1 / np.array(result.frequency)
    assert not np.isnan(fine).any()
    assert np.isnan(coarse[period < 8]).all()
    assert not np.isnan(coarse[period > 8.5]).any()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"window": 5000}, "window: 5000 is longer than the cores"),
        ({"window": 5, "step": 5}, "window: too short"),
        ({"step": 1}, "step: too many windows: the limit is 500"),
        ({"step": 1e-320}, "step: too many windows"),
        ({"options": {"period_min": 120, "period_max": 200}}, "the band is empty"),
        ({"options": {"n_components": 30}}, "n_components: too few samples"),
    ],
)
def test_what_would_fail_is_refused_first(changing, change, cause):
    with pytest.raises(InputError, match=cause):
        check_evolutive(EvolutiveRequest(**changing.request | change))


def test_a_plain_analysis_refuses_a_window_rather_than_ignore_it():
    core = {"age": np.arange(50.0), "value": np.sin(np.arange(50.0))}
    with pytest.raises(InputError, match="window"):
        analyze(EvolutiveRequest(cores=[core], window=20))


def test_amplitudes_are_in_the_cores_own_unit_and_lags_keep_one_reference():
    rng = np.random.default_rng(5)

    def core(name, span, size, lag):
        age = rng.uniform(0, span, span)
        wave = np.cos(2 * np.pi * (age + lag) / 20) + 3 * (age < 200) * np.cos(2 * np.pi * age / 45)
        return {"name": name, "age": age, "value": size * (wave + rng.normal(0, 0.2, age.size))}

    cores = [core("ice", 610, 8, 3), core("mud", 400, 0.5, 0)]
    options = {"period_min": 10, "period_max": 60, "reference_core": "mud"}
    result = analyze_evolutive({"cores": cores, "window": 200, "step": 200, "options": options})
    lines = [min(w.lines, key=lambda line: abs(line.period - 20)) for w in result.windows]
    assert lines[0].amplitude < 0.5 * lines[1].amplitude
    assert [line.cores[0].amplitude for line in lines] == pytest.approx([8] * 3, rel=0.15)
    assert [line.cores[0].lag for line in lines] == pytest.approx([3, 3, None], abs=0.4)
    table = result.to_pandas()
    assert lines[1].cores[1].amplitude in table["amplitude [mud]"].tolist()
    dots = draw_figure(result, figure="amplitudes").axes[0].collections[1].get_offsets()
    assert lines[2].cores[0].amplitude in dots[:, 1]


def test_one_core_on_two_age_scales_is_one_core_in_every_window(make_core):
    core = make_core(periods=[23])
    cores = [core, core | {"age": 0.7 * core["age"] + 60}]
    result = analyze_evolutive({"cores": cores, "window": 190, "step": 190})
    assert [window.cores for window in result.windows] == [["core 1"]] * 2
