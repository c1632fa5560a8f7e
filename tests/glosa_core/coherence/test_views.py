import csv
import io

import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.support.related import Related
from glosa_core import InputError, analyze_coherence, draw_figure, render_csv, render_report

NAME = "=$a$ <b>"


@pytest.fixture(scope="module")
def cores():
    """In years, which the views turn into kyr."""
    made = Related(forcing="obliquity", share=0.9, lag=7, samples=(400, 300)).cores(0)
    made = [core | {"age": 1e3 * core["age"], "age_unit": "yr"} for core in made]
    return [made[0] | {"name": NAME}, made[1]]


@pytest.fixture(scope="module")
def result(cores):
    return analyze_coherence(cores, forcing="obliquity")


def test_the_table_holds_every_band_and_the_pool(result):
    rows = list(csv.DictReader(io.StringIO(render_csv(result))))
    assert [row["core"] for row in rows[2::5]] == [f"'{NAME}", "core 2", "all cores"]
    assert float(rows[-3]["lag"]) == result.pooled[2].lag == pytest.approx(7000, abs=500)
    assert result.to_pandas()["significant"].sum() == 3


def test_with_no_targets_the_table_holds_every_period(cores):
    result = analyze_coherence(cores, targets=[])
    assert result.to_pandas()["coherence"].tolist() == result.pairs[0].coherence
    with pytest.raises(InputError, match="name targets"):
        draw_figure(result, figure="wheels")


def test_the_words_are_in_kyr_and_names_stay_text(result):
    assert str(result).startswith("Together, the 2 cores are coherent with obliquity at 41 kyr.")
    report = render_report(result)
    assert report.count("<img") == 3
    for page in (report, result._repr_html_()):
        assert f"the pooled lag is {result.pooled[2].lag / 1e3:.1f}"[:-1] in page
        assert "<b>" not in page


def test_the_band_passed_course_is_the_cores_own_wave(cores, result):
    age, wave = draw_figure(result, figure="bands").axes[0].lines[1].get_data()
    drawn = np.interp(cores[0]["age"] / 1e3, age, wave)
    assert np.corrcoef(drawn, cores[0]["value"])[0, 1] > 0.9
    assert drawn.std() == pytest.approx(0.95, abs=0.1)


def test_a_later_core_points_clockwise_on_the_wheel(result):
    (wheel,) = draw_figure(result, figure="wheels", width="column").axes
    assert wheel.get_theta_direction() == -1
    assert wheel.lines[0].get_xdata()[0] == pytest.approx(2 * np.pi * 7 / 41, abs=0.1)


def test_it_draws_on_the_callers_axes(result):
    axes = result.plot(Figure().subplots())
    assert np.nanmax(axes.lines[0].get_ydata()) == max(result.pairs[0].coherence)
