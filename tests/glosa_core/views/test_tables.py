import io

import pandas as pd
import pytest

from glosa_core import compute_bounds, reconstruct, render_csv


def exactly(numbers):
    return pytest.approx(numbers, rel=1e-12, abs=0)


def table(result):
    return pd.read_csv(io.StringIO(render_csv(result)))


def test_a_row_for_each_line_with_every_digit(known):
    rows, lines = table(known.result), known.result.components
    assert known.result.targets
    assert list(rows["wandering_probability"]) == exactly([c.wandering_probability for c in lines])
    assert list(rows["period"]) == exactly([line.period for line in lines])
    assert list(rows["period_ci_high"]) == exactly([line.period_ci[1] for line in lines])
    assert list(rows["lag [mud]"]) == exactly([line.cores[1].lag for line in lines])
    assert list(rows["significant"]) == [True, True]
    assert set(rows["time_unit"]) == {"kyr"}


def test_widths_and_targets_have_columns_of_their_own(drifting):
    rows, result = table(drifting.result), drifting.result
    lines, targets = rows[rows["period"].notna()], rows[rows["target_period"].notna()]
    assert (len(lines), len(targets), len(rows)) == (2, 3, 5)
    assert list(lines["behaviour"]) == ["wandering", "steady"]
    widths = 1 / lines["period_range_low"] - 1 / lines["period_range_high"]
    assert list(widths) == pytest.approx([cycle.width for cycle in result.components])
    assert list(targets["target_significant"]) == [True, False, False]
    assert list(targets["target_p_value"].isna()) == [False, False, True]
    limits = [target.amplitude_limit for target in result.targets[:2]]
    assert list(targets["target_amplitude_limit"].dropna()) == exactly(limits)


def test_released_columns_keep_their_places(known):
    headings = list(table(known.result).columns)
    assert headings[23:26] == ["amplitude_loss [ice]", "value_unit [ice]", "amplitude [mud]"]
    assert headings[headings.index("value_name [mud]") + 1] == "width"


def test_the_reconstruction_has_envelopes_and_errors(drifting):
    parts = reconstruct(drifting.request, drifting.result)
    rows, line = table(parts).query("core == 'b'"), parts.cores[1].lines[0]
    name = rows.filter(regex="^line_").columns[0].removeprefix("line_")
    assert list(rows[f"se_{name}"]) == exactly(line.value_se)
    assert list(rows[f"envelope_{name}"]) == exactly(line.envelope)
    assert list(rows[f"envelope_se_{name}"]) == exactly(line.envelope_se)


def test_with_no_line_the_candidates_are_listed_as_not_reported(noise):
    rows = table(noise.result).dropna(subset="period")
    assert list(rows["period"]) == exactly([line.period for line in noise.result.candidates])
    assert set(rows["reported"]) == set(rows["significant"]) == {False}
    assert noise.result.to_pandas().empty


def test_windows_keep_their_gaps(changing):
    rows = table(changing.result)
    assert rows["age"].nunique() == len(changing.result.windows)
    assert list(rows["gap"].notna()) == list(rows["period"].isna())
    assert rows["gap"].count() == 2
    assert set(rows["significant"].dropna()) == {True, False}
    assert rows["cores"][0] == "'=long; short"


def test_bounds_with_a_phase_that_is_undefined():
    cores = [{"age": list(range(50)), "amplitudes": [size], "phases": [0]} for size in (1, 0)]
    result = compute_bounds({"periods": [7], "noise_sigma": 0.3, "cores": cores})
    (row,), (line,) = table(result).to_dict("records"), result.components
    assert (row["crb"], row["phase_crb [core 1]"]) == exactly((line.crb, line.cores[0].phase.crb))
    assert pd.isna(row["phase_crb [core 2]"])


def test_the_reconstruction_adds_up(known):
    rows = table(reconstruct(known.request, known.result))
    assert list(rows["core"].value_counts(sort=False)) == [c.n_samples for c in known.result.cores]
    parts = rows.filter(regex="^(line_|trend|residual)")
    assert parts.shape[1] == 4
    assert (parts.sum(axis=1) - rows["value"]).abs().max() < 1e-9


def test_names_are_never_formulas(odd_names):
    samples = reconstruct(odd_names.request, odd_names.result)
    names = list(table(samples)["core"].unique())
    assert names[:5] == ["<b>x</b>", r"$\frac{", "δ¹⁸O", "'=1+1", "南极冰芯"]
    assert len(render_csv(samples).splitlines()) == 1 + 60 * len(names)
    lines = table(odd_names.result)
    assert lines["value_unit [=1+1]"][0] == "'=1+1"
    assert not any(heading.startswith("=") for heading in lines.columns)
