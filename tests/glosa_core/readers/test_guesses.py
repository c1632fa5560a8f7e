"""A guess is a question, a warning or a note, by what is at stake and never by who made it."""

import math

import pytest

from glosa_core.readers.tables.guesses import Guess, OpenQuestion, Rivals, settle, unless
from glosa_core.schemas.files import Option


def table(header, row, rows=60):
    return header + "\n" + "".join(",".join(map(str, row(i))) + "\n" for i in range(rows))


def wave(i):
    return round(50 + 5 * math.sin(i / 2) + math.sin(i * i), 2)


def told(reading):
    return {notice.code: notice.severity for notice in reading.warnings}


@pytest.mark.parametrize(
    ("stakes", "severity"),
    [
        ({"lost": 5, "rows": 1000}, "note"),
        ({"lost": 6, "rows": 1000}, "warning"),
        ({"lost": 3, "rows": 20}, "warning"),
        ({"decides": "time"}, "warning"),
        ({}, "note"),
    ],
)
def test_the_rule(stakes, severity):
    notice = settle(Guess("code", "chosen", unless("missing", "none", "not"), **stakes))
    assert (notice.severity, notice.message) == (severity, "chosen. If not, set missing to 'none'")
    alike = Rivals("missing", [Option(answer=1, label="a")], own=Option(answer=2, label="a"))
    if severity == "note":
        assert settle(Guess("code", "chosen", alike, **stakes)).severity == "note"
    else:
        with pytest.raises(OpenQuestion, match=r"2 = a \[2\], 1 = a \[1\]"):
            settle(Guess("code", "chosen", alike, **stakes))


def with_zeros(heading):
    return table(f"Depth (cm),{heading}", lambda i: [i, wave(i) if i % 12 < 7 else 0])


@pytest.mark.parametrize(
    ("heading", "samples", "notices"),
    [
        ("Daphnia abundance", 60, {}),
        ("CaCO3 (%)", 60, {"missing_code_possible": "warning"}),
        ("d18O", 35, {"missing_code_assumed": "warning"}),
    ],
)
def test_the_heading_says_whether_zeros_can_be_real(read, heading, samples, notices):
    reading = read(with_zeros(heading))
    assert (len(reading.cores[0].value), told(reading)) == (samples, notices)


def test_zeros_are_asked_about_and_the_answer_spares_the_top_depth(read, asks):
    question = asks(text := with_zeros("Daphnia"))
    cores = [read(text, missing=option.answer).cores[0] for option in question.options]
    assert [(len(core.value), core.depth[0]) for core in cores] == [(35, 0), (60, 0)]


@pytest.mark.parametrize(("bottom", "severity"), [(15, "warning"), (57, "note")])
def test_rows_beyond_an_age_model(read, bottom, severity):
    core = table("Depth (cm),Ca", lambda i: [i, wave(i)])
    reading = read(core, f"Depth (cm),Age (ka)\n0,0\n{bottom},30\n")
    assert told(reading)["outside_age_model"] == severity


def test_many_cells_under_a_detection_limit(read):
    text = table("Depth (cm),Fe", lambda i: [i, wave(i) if i % 3 else "<5"])
    assert told(read(text))["cells_flagged"] == "warning"


@pytest.mark.parametrize(
    ("titles", "severity"), [(("Zumaia", "Contessa"), "warning"), (("Unit I", "Unit II"), "note")]
)
def test_titled_parts_that_run_on_are_joined_and_can_be_split(read, titles, severity):
    first, second = (
        table(t, lambda i, k=k: [20 * k + i, wave(i)], 20) for k, t in enumerate(titles)
    )
    text = "Age (ka),d18O\n" + first + second
    assert told(read(text)) == {"parts_joined": severity}
    assert [core.name for core in read(text, core_column=3).cores] == list(titles)


def test_dates_beside_a_depth(read):
    scan = table("Depth (cm),Date,Ca", lambda i: [i, f"2021-05-13 10:{59 - i:02}", wave(i)])
    monthly = table("Depth (m),Date,T", lambda i: [i, f"{1990 + i // 12}-{i % 12 + 1:02}", wave(i)])
    assert told(read(scan)) == {"columns_assumed": "note"}
    assert told(read(monthly)) == {"columns_assumed": "warning"}
    assert (read(scan).cores[0].depth_unit, read(monthly, age=2).cores[0].age_unit) == (
        "cm",
        "yr CE",
    )


def test_a_second_scale_of_the_same_samples_is_no_second_record(read, asks):
    header = "Depth (mbsf),Age (ka),Ca,Depth (mcd),Age LR04 (ka),Fe"
    text = table(header, lambda i: [2 * i, i, wave(i), 2.1 * i, i + wave(i) / 50, wave(i + 3)])
    assert told(read(text, age=2, value="Fe")) == {}
    assert [option.label for option in asks(text, age=2).options] == ["Ca", "Fe"]


def test_an_age_model_beside_the_core_takes_the_unit_that_it_asks_for(read, asks):
    header = "Depth (m),Ca,,Depth,Age (ka)"
    text = table(header, lambda i: [i / 10, wave(i), "", *([i * 70, i * 7] if i < 10 else [])])
    assert asks(text, axis="age", value="Ca").choice == "model_depth_unit"
    (core,) = read(text, axis="age", value="Ca", model_depth_unit="cm").cores
    assert core.age[-1] == pytest.approx(59)


@pytest.mark.parametrize(("step", "is_warned"), [(300, True), (100_000, False)])
def test_ages_too_old_for_radiocarbon_are_not_called_so(read, step, is_warned):
    notes = "# yrBP   radiocarbon years B.P. (Libby half-life)\n# d18O   oxygen isotopes\n"
    reading = read(notes + table("yrBP,d18O", lambda i: [i * step, wave(i)]))
    assert ("radiocarbon_ages" in told(reading)) == is_warned


@pytest.mark.parametrize(
    ("heading", "start", "step"),
    [
        ("JD", 2_451_544.5, 1),
        ("MJD", 51_544, 1),
        ("time", 946_684_800, 86_400),
        ("epoch_ms", 946_684_800_000, 86_400_000),
    ],
)
def test_running_counts_of_time_join_the_calendar(read, heading, start, step):
    text = table(f"{heading},level", lambda i: [start + i * step, wave(i)])
    reading = read(text)
    assert reading.cores[0].age[:2] == pytest.approx([2000 * 365.25, 2000 * 365.25 + 1], abs=1e-6)
    assert read(text, **reading.choices.model_dump()).cores == reading.cores
    assert read(text, age_unit="yr CE").cores[0].age[0] == pytest.approx(2000)


def test_errors_in_per_cent_of_the_values(read):
    text = table("Depth (cm),Fe (ppm),error (%)", lambda i: [i, wave(i), 2])
    (core,) = read(text, value_sigma=3).cores
    assert core.value_sigma == pytest.approx([value / 50 for value in core.value])
