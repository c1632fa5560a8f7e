"""The files that were once misread, and the flags that came with their mending."""

import json
import re

import pytest

from service.cli.terminal import flag
from tests.support.fault_cases import CASES, fault
from tests.support.fault_readings import DATES, READINGS


def flags_of(case):
    flags = [word for name, choice in case.choices.items() for word in (flag(name), choice)]
    return flags + (["--age-model", fault(case.age_model)] if case.age_model else [])


@pytest.mark.parametrize("case", READINGS, ids=str)
def test_the_right_cores(glosa, case):
    done = glosa("read", fault(case.file), *flags_of(case), "--json")
    case.check(json.loads(done.stdout)["cores"], re.findall(r"warning \((\w+)\)", done.stderr))


@pytest.mark.parametrize("table", DATES)
def test_the_right_dates(glosa, table):
    date, cycle = DATES[table]
    flags = ("--dates", fault(table), "--targets", cycle, "--n-members", 10, "--json")
    (core,) = json.loads(glosa("chronology", fault("section.csv"), *flags).stdout)["cores"]
    assert (core["dates"][1]["age"], core["dates"][1]["age_sigma"]) == pytest.approx(date)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_right_result(glosa, case):
    arguments = [fault(name) for name in case.files.split()]
    arguments += flags_of(case)
    command = "read" if case.samples and not case.period else "analyze"
    done = glosa(command, *arguments, "--json", status=2 if case.refusal else 0)
    assert (case.refusal or case.warning or "") in done.stderr
    if case.period:
        case.check_result(json.loads(done.stdout))
    elif not case.refusal:
        (core,) = json.loads(done.stdout)["cores"]
        counts = {"n_samples": len(core["age"]), "n_members": len(core.get("age_ensemble", []))}
        ends = {"first": core["age"][:1], "last": core["age"][-1:]}
        case.check_cores([{"age_unit": core.get("age_unit")} | counts | ends])


def cores(glosa, *arguments):
    return json.loads(glosa("read", *arguments, "--json").stdout)["cores"]


def test_bacons_bounds_give_thirty_years(glosa):
    (core,) = cores(glosa, fault("core_cm.csv"), "--age-model", fault("model_bacon_ages.txt"))
    assert core["age_sigma"] == pytest.approx([120 / 3.92] * 60, rel=1e-3)


@pytest.mark.parametrize("flags", ["d18O,d13C", "d18O --value d13C", "all"])
def test_several_values_of_one_file(glosa, flags):
    found = cores(glosa, "marine.csv", "--value", *flags.split())
    assert [(core["name"], core["value_name"]) for core in found] == [
        ("marine d18O", "d18O"),
        ("marine d13C", "d13C"),
    ]


def test_constant_errors(glosa):
    (core,) = cores(glosa, "ice.txt", "--age-sigma-value", 400, "--value-sigma-value", 0.5)
    assert (core["age_sigma"], core["value_sigma"]) == (400, 0.5)
    refused = glosa("read", "ice.txt", "--age-sigma-value", "four", status=2)
    assert "--age-sigma-value: 'four' is not a number" in refused.stderr


def test_calendar_years_join_the_same_years_before_present(glosa):
    done = glosa("analyze", fault("time_years_ce.csv"), fault("partner_bp.csv"), "--json")
    first, second = json.loads(done.stdout)["cores"]
    assert (
        (first["age_min"], first["age_max"]) == (second["age_min"], second["age_max"]) == (-49, 50)
    )


def test_a_daily_cycle_in_days(glosa):
    done = glosa("analyze", fault("dates.xlsx"), "--time-unit", "day", "--json")
    assert json.loads(done.stdout)["components"][0]["period"] == pytest.approx(1, rel=0.03)


def test_the_proxy_reaches_the_table_and_the_report(glosa, tmp_path):
    table, report = tmp_path / "lines.csv", tmp_path / "report.html"
    glosa("analyze", fault("minus_one_value.csv"), "--csv", table, "--report", report)
    for written in (table, report):
        assert "CH4" in written.read_text()
        assert "ppb" in written.read_text()
