import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest

from glosa_core import InputError, analyze, draw_figure, render_figure

pytestmark = pytest.mark.filterwarnings("error")


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).findall(".//{*}text")]


def marked(axes, marker):
    lines = [line.get_xydata() for line in axes.lines if line.get_marker() == marker]
    return np.concatenate(lines or [np.empty((0, 2))])


@pytest.mark.parametrize("module", ["matplotlib", "scipy.optimize"])
def test_a_plain_analysis_starts_without_the_slow_imports(module):
    code = f"import sys, service.cli.outputs; sys.exit({module!r} in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_lines_are_drawn_where_they_are_and_candidates_look_different(known):
    axes = draw_figure(known.result).axes[0]
    lines, candidates = known.result.components, known.result.candidates
    assert marked(axes, "o")[:, 0].tolist() == [line.period for line in lines]
    spectrum = known.result.power_spectrum
    peaks = np.interp([line.frequency for line in lines], spectrum.frequency, spectrum.power)
    assert marked(axes, "o")[:, 1] == pytest.approx(peaks, rel=0.02)
    assert set() < set(marked(axes, "x")[:, 0]) <= {line.period for line in candidates}
    bars = np.array(axes.containers[0].lines[2][0].get_segments())[:, :, 0]
    assert bars == pytest.approx(np.array([line.period_ci for line in lines]))
    assert axes.get_xlabel() == "Period (kyr)"


def test_a_forced_line_never_looks_significant(noise):
    request = noise.request | {"options": noise.request["options"] | {"n_components": 1}}
    result = analyze(request)
    for figure in ("spectrum", "phases"):
        drawn = draw_figure(result, figure=figure)
        assert not any(marked(axes, "o").size for axes in drawn.axes)
        assert marked(drawn.axes[0], "x").size
    assert any(
        "1 not significant" in x for x in texts(render_figure(result, request, figure="fits"))
    )


@pytest.mark.parametrize(("unit", "per_kyr"), [("yr", 1000), ("kyr", 1), ("Myr", 0.001)])
def test_orbital_markers_follow_the_time_unit(known, unit, per_kyr):
    options = {"period_min": 21 * per_kyr, "period_max": 200 * per_kyr, "n_components": 1}
    result = analyze(known.request["cores"][1:], time_unit=unit, targets=[], **options)
    lines = draw_figure(result, orbital=True).axes[0].lines
    places = [line.get_xdata()[0] / per_kyr for line in lines if line.get_gid() == "orbital"]
    assert places == pytest.approx([104.4, 41, 23], rel=1e-3)


def test_the_fit_follows_the_signal_but_not_across_a_gap(known):
    age, fit = draw_figure(known.result, known.request, figure="fits").axes[1].lines[1].get_data()
    (missing,) = age[np.isnan(fit)]
    assert 300 < missing < 400
    assert np.count_nonzero((age > 301) & (age < 399)) == 1
    waves = np.cos(2 * np.pi * age / 100 + 1) + 0.5 * np.cos(2 * np.pi * age / 41 - 1)
    assert np.nanmax(np.abs(fit / 0.3 - (waves + age / 200 - 40))) < 0.15


def test_a_slow_trend_is_followed_and_named():
    rng, age = np.random.default_rng(6), np.arange(0, 3000, 6.0)
    slow = 4 * np.tanh((age - 1500) / 500)
    value = slow + np.cos(2 * np.pi * age / 41) + 0.3 * rng.standard_normal(age.size)
    request = {"cores": [{"age": age, "value": value}], "options": {"period_max": 150}}
    figure = draw_figure(analyze(request), request, figure="fits")
    at, trend = figure.axes[0].lines[2].get_data()
    assert trend == pytest.approx(np.interp(at, age, slow), abs=0.35)
    assert "Fit: slow trend and 1 cycle" in [text.get_text() for text in figure.legends[0].texts]


def test_a_cycles_course_and_envelope_are_those_that_were_put_in(drifting):
    panels = draw_figure(drifting.result, drifting.request, figure="cycles").axes
    standing = [axes.get_title("right") for axes in panels]
    unseen = "not seen in this core"
    assert standing == ["wandering", "wandering", unseen, "steady", "steady", unseen]
    for line, truth in zip(panels[0].lines, (drifting.wave, drifting.size), strict=False):
        error = np.interp(drifting.age, *line.get_data()) - truth
        assert np.sqrt(np.mean(error**2)) < 0.3
    assert panels[3].lines[1].get_ydata() == pytest.approx(0.6, abs=0.1)


@pytest.mark.parametrize("figure", ["cores", "cycles"])
def test_names_in_titles_stay_text(odd_names, figure):
    shown = texts(render_figure(odd_names.result, odd_names.request, figure=figure))
    for name in odd_names.names[:5]:
        assert any(text.endswith(name) for text in shown)


def test_phases_are_lags_in_degrees(known):
    *_, slow, fast = draw_figure(known.result, known.request, figure="phases").axes
    for axes, radians in ((slow, 1), (fast, -1)):
        angles = marked(axes, "o")[:, 0]
        assert angles[np.abs(angles) < 180] == pytest.approx([0, np.degrees(radians)], abs=8)


def test_the_map_marks_only_significant_lines_as_such(changing):
    _strip, axes, _bar = draw_figure(changing.result).axes
    lines = [(w.age, line) for w in changing.result.windows for line in w.lines]
    assert marked(axes, "o").tolist() == [[age, x.period] for age, x in lines if x.significant]
    assert "Not analysed" in texts(render_figure(changing.result, width="column", orbital=True))


def test_many_samples_make_a_small_file():
    age = np.linspace(0, 400, 300_000)
    value = np.cos(2 * np.pi * age / 41) + np.random.default_rng(0).standard_normal(age.size)
    options = {"period_min": 20, "n_components": 1, "noise": "white"}
    request = {"cores": [{"age": age, "value": value}], "options": options}
    assert len(render_figure(analyze(request), request, figure="fits")) < 500_000


@pytest.mark.parametrize("figure", ["fits", "phases"])
def test_names_stay_text(odd_names, figure):
    shown = texts(render_figure(odd_names.result, odd_names.request, figure=figure))
    assert set(odd_names.names[:5]) <= set(shown)
    assert r"a\x00\x1b\n\uffff\u202e" in shown
    assert any(text.startswith("$x$yy") and "…" in text for text in shown)
    png = render_figure(
        odd_names.result, odd_names.request, figure=figure, format="png", width="column"
    )
    assert int.from_bytes(png[16:20]) == pytest.approx(85 / 25.4 * 300, abs=1)


@pytest.mark.parametrize(
    ("format", "start"), [("svg", b"<?xml"), ("png", b"\x89PNG"), ("pdf", b"%PDF")]
)
def test_files_repeat_whatever_the_settings_and_threads(noise, format, start):
    first = render_figure(noise.result, format=format)
    with matplotlib.rc_context({"font.size": 30, "savefig.bbox": "tight"}):
        settings = matplotlib.rcParams.copy()
        with ThreadPoolExecutor(2) as pool:
            again = [pool.submit(render_figure, noise.result, format=format) for _ in range(2)]
        assert dict.items(matplotlib.rcParams) == dict.items(settings)
    assert first.startswith(start)
    assert {future.result() for future in again} == {first}


@pytest.mark.parametrize(
    ("choices", "cause"),
    [
        ({"figure": "fits"}, "needs the request"),
        ({"figure": "cycles"}, "needs the request"),
        ({"figure": "phases"}, "no cycle was reported"),
        ({"figure": "evolutive"}, "needs an evolutive result"),
        ({"figure": "pie"}, "figure: 'pie' is not one of"),
        ({"format": "gif"}, "format: 'gif'"),
        ({"width": "poster"}, "width: 'poster'"),
        ({"orbital": True}, "the ages have no unit"),
    ],
)
def test_a_figure_that_does_not_apply_is_refused(noise, choices, cause):
    with pytest.raises(InputError, match=cause):
        render_figure(noise.result, **choices)
