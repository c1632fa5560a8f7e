"""The spectrum must not be open to misreading."""

import numpy as np
import pytest

from glosa_core import InputError, analyze, draw_figure
from glosa_core.common.astronomy import orbital_cycles

pytestmark = pytest.mark.filterwarnings("error")


def curve(axes, name):
    (line,) = (line for line in axes.lines if line.get_gid() == name)
    return line.get_xydata()


@pytest.mark.parametrize("case", ["known", "noise", "odd_names", "drifting"])
def test_the_markers_carry_the_verdict_over_the_results_own_curves(request, case):
    result = request.getfixturevalue(case).result
    figure, spectrum = draw_figure(result), result.power_spectrum
    axes = figure.axes[0]
    assert curve(axes, "threshold")[:, 1].tolist() == spectrum.threshold
    drawn = [list(line.get_ydata()) for line in axes.lines]
    assert spectrum.pointwise_95 in drawn
    assert spectrum.pointwise_99 in drawn
    dots = [x for line in axes.lines if line.get_marker() == "o" for x in line.get_xdata()]
    assert dots == [cycle.period for cycle in result.components]
    legend = " ".join(text.get_text() for text in figure.legends[0].get_texts())
    assert "for a steady cycle" in legend
    assert "Pointwise 95 and 99% (not a test)" in legend


@pytest.mark.parametrize("width", ["page", "column"])
def test_labels_hide_no_curve(drifting, width):
    figure = draw_figure(drifting.result, width=width)
    axes = figure.axes[0]
    boxes = [text.get_window_extent() for text in axes.texts]
    assert len(boxes) == 2
    for name in ("power", "threshold"):
        points = axes.transData.transform(curve(axes, name))
        assert [box.count_contains(points) for box in boxes] == [0, 0]


def test_widths_and_tested_targets_are_shown(drifting):
    axes, cycle = draw_figure(drifting.result).axes[0], drifting.result.components[0]
    (band,) = (patch for patch in axes.patches if patch.get_gid() == "width")
    ends = np.array([band.get_x(), band.get_x() + band.get_width()])
    assert 1 / ends == pytest.approx(cycle.frequency + np.array([0.5, -0.5]) * cycle.width)
    marks = [line for line in axes.lines if line.get_marker() == "^"]
    assert [(list(m.get_xdata()), m.get_mfc() == "white") for m in marks] == [
        ([17], False),
        ([120], True),
    ]


def test_each_cores_spectrum_has_no_threshold_and_marks_what_it_supports(drifting):
    panels = draw_figure(drifting.result, figure="cores").axes
    for axes, core in zip(panels, drifting.result.power_spectrum.cores, strict=True):
        assert curve(axes, "power")[:, 1].tolist() == core.power
        assert "threshold" not in [line.get_gid() for line in axes.lines]
        (dots,) = (line for line in axes.lines if line.get_marker() == "o")
        assert (dots.get_mfc() == "white") == (core.name == "blank")


def test_a_first_release_result_is_drawn_with_no_threshold(first_release):
    axes = draw_figure(first_release).axes[0]
    assert [line.get_gid() for line in axes.lines if line.get_gid()] == ["power"]
    assert {text.get_text() for text in axes.texts} == {"100", "41.0"}
    with pytest.raises(InputError, match="run the analysis again"):
        draw_figure(first_release, figure="cores")


@pytest.mark.parametrize("options", [{}, {"epoch": 380_200}])
def test_orbital_markers_are_those_of_the_epoch(make_core, options):
    core = make_core([31], span=(0, 400) if options else (380_000, 380_400))
    band = {"period_min": 12, "period_max": 60, "targets": []}
    result = analyze({"cores": [core], "time_unit": "kyr", "options": band | options})
    axes = draw_figure(result, orbital=True).axes[0]
    places = [line.get_xdata()[0] for line in axes.lines if line.get_gid() == "orbital"]
    assert places == pytest.approx([c.period for c in orbital_cycles(380_200)[2:]], rel=1e-4)
    assert axes.child_axes[0].get_xlabel() == "Orbital periods at 380 Ma (kyr)"
