"""The answer in words, and a result in a notebook."""

import numpy as np
import pytest
from matplotlib.figure import Figure

from glosa_core import analyze, compute_bounds, read_file, reconstruct
from glosa_core.readers.joining import warnings_about
from glosa_core.schemas.base import Notice
from glosa_core.views.answer import place_warnings, summarise
from glosa_core.views.readable import readable
from glosa_core.views.wording import p_value


def test_the_headline_names_the_cycles_and_tuning_is_mentioned_once(known, odd_names):
    summary = summarise(known.result)
    assert summary.headline == "Together, the 2 cores show significant cycles of 100 and 41.0 kyr."
    assert " ".join(summary.details).count("tuned") == 1
    assert [warning.code for warning in summary.warnings] == ["ages_assumed_exact"]
    assert "tuned" not in " ".join(summarise(odd_names.result).details)


def test_with_nothing_found_it_says_what_could_have_been_and_names_a_near_miss(noise):
    close = noise.result.candidates[0].model_copy(update={"p_value": 0.001004})
    summary = summarise(noise.result.model_copy(update={"candidates": [close]}))
    assert summary.headline.startswith("No significant cycle")
    for words in ("(p = 0.001004)", "standard deviation", "You could"):
        assert words in " ".join(summary.details)
    assert not summary.notes
    assert p_value(0.0104, alpha=0.01) == "0.0104"


def test_a_warning_stands_beside_its_cycle_or_core_and_is_said_once(known):
    period = known.result.components[1].period
    of_file = warnings_about("ice.txt", [Notice(code="outlying_value", message="line 9")], "ice")
    again = Notice(code="outlying_value", message="row 7", core="ice")
    alias = Notice(code="alias", message="alias", period=period)
    result = known.result.model_copy(update={"warnings": [*of_file, again, alias, alias]})
    placed = place_warnings(result, summarise(result))
    assert (placed.by_core["ice"], placed.by_period[period], placed.general) == (
        of_file,
        [alias],
        [],
    )


def test_a_stored_notice_is_ranked_by_its_code_and_wandering_is_routine(drifting):
    stored = [Notice.model_validate({"code": c, "message": ""}) for c in ("unstable", "years_bc")]
    assert [notice.severity for notice in stored] == ["warning", "note"]
    (wanders,) = (notice for notice in drifting.result.warnings if notice.code == "unstable")
    assert (wanders.severity, wanders.period) == ("note", drifting.result.components[0].period)


def test_a_long_record_in_years_is_shown_as_it_would_be_in_kyr(make_core):
    core = make_core([41], size=100)
    in_years = core | {"age": 1000 * core["age"], "age_unit": "yr"}
    shown = readable(analyze([in_years], period_min=20_000))
    in_kyr = analyze([in_years], period_min=20, time_unit="kyr")
    assert (shown.time_unit, summarise(shown)) == ("kyr", summarise(in_kyr))
    assert shown.components[0].period_ci == pytest.approx(in_kyr.components[0].period_ci)
    areas = (
        np.trapezoid(r.power_spectrum.power, r.power_spectrum.frequency) for r in (shown, in_kyr)
    )
    assert next(areas) == pytest.approx(next(areas), rel=0.01)


def test_every_result_shows_itself(known, noise, changing, odd_names, pytestconfig):
    signal = {"age": list(range(99)), "amplitudes": [1], "phases": [0]}
    for result, rows in (
        (known.result, 2),
        (noise.result, 0),
        (odd_names.result, 1),
        (changing.result, sum(len(window.lines) or 1 for window in changing.result.windows)),
        (compute_bounds({"periods": [11], "noise_sigma": 1, "cores": [signal]}), 1),
        (reconstruct(odd_names.request, odd_names.result), 60 * len(odd_names.names)),
        (read_file(pytestconfig.rootpath / "examples/files/ice.txt"), 128),
    ):
        assert len(repr(result)) < 250
        assert not any(tag in result._repr_html_() for tag in ("<b>", "<script"))
        assert len(result.to_pandas()) == rows
        axes = Figure().add_subplot()
        assert result.plot(ax=axes) is axes
        assert axes.has_data()


def test_the_frame_has_only_the_components_with_every_digit(drifting):
    frame, cycles = drifting.result.to_pandas(), drifting.result.components
    assert list(frame[frame.significant].period) == [cycle.period for cycle in cycles]
    assert list(frame.p_value) == [cycle.p_value for cycle in cycles]


def test_one_window_in_many_is_not_announced_as_a_finding(changing):
    windows = changing.result.windows
    assert "10 kyr (in 3)" in summarise(changing.result).headline
    lone = [windows[0], *(window.model_copy(update={"lines": []}) for window in windows[1:])]
    assert "noise alone" in summarise(changing.result.model_copy(update={"windows": lone})).headline


@pytest.mark.parametrize(
    ("limits", "words"),
    [
        ({"age_min": 50}, "searched, only in ages from 50 kyr BP, at"),
        ({"age_max": 300}, "searched, only in ages up to 300 kyr BP, at"),
        ({"age_min": 0, "age_max": 300}, "searched, only in ages from 0 to 300 kyr BP, at"),
        ({}, "searched, at"),
    ],
)
def test_an_age_limit_is_named(known, limits, words):
    result, limits = known.result.model_copy(deep=True), {"age_max": None} | limits
    result.provenance.options = result.provenance.options.model_copy(update=limits)
    assert words in summarise(result).details[0]
