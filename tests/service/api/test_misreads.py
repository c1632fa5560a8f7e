"""The files that were once misread, sent to a running service."""

import json

import pytest

from tests.support.fault_cases import CASES, fault
from tests.support.fault_readings import DATES, READINGS
from tests.support.jobs import problem, result


@pytest.fixture(scope="module")
def http(new_owner):
    with new_owner() as client:
        yield client


def part(name, field="file"):
    return field, (name, fault(name).read_bytes())


def submitted(http, route, files, **fields):
    """The cores of the request that a form makes. The job itself is not needed."""
    job = http.post(f"/v1/{route}", files=files, data=fields).raise_for_status().json()
    cores = http.get(f"/v1/jobs/{job['id']}/request").json()["cores"]
    http.delete(f"/v1/jobs/{job['id']}")
    return cores


@pytest.mark.parametrize("case", READINGS, ids=str)
def test_the_right_cores(http, case):
    files = [part(case.file)] + ([part(case.age_model, "age_model")] if case.age_model else [])
    notices = http.post("/v1/files/preview", files=files, data=case.choices).json()["warnings"]
    warnings = [each["code"] for each in notices if each["severity"] == "warning"]
    case.check(submitted(http, "analyses", files, **case.choices), warnings)


@pytest.mark.parametrize("table", DATES)
def test_the_right_dates(http, table):
    date, cycle = DATES[table]
    files = [part("section.csv"), part(table, "dates_file")]
    (core,) = submitted(http, "chronologies", files, targets=cycle, n_members=10)
    assert (core["dates"][1]["age"], core["dates"][1]["age_sigma"]) == pytest.approx(date)


@pytest.mark.parametrize("case", CASES, ids=str)
def test_the_right_result(http, case):
    files = [part(name) for name in case.files.split()]
    files += [part(case.age_model, "age_model")] if case.age_model else []
    route = "files/preview" if case.samples and not case.period else "analyses"
    answer = http.post(f"/v1/{route}", files=files, data=case.choices)
    if case.refusal:
        assert case.refusal in problem(answer, 422)["errors"][0]["message"]
        return
    if case.period:
        case.check_result(outcome := result(http, answer.json()))
    else:
        case.check_cores((outcome := answer.json())["cores"])
    assert case.warning in (None, *(warning["code"] for warning in outcome["warnings"]))


def test_lists_and_constant_errors_as_fields_and_as_json(http):
    fields = {"value": "Ti,Ce", "value_sigma_value": "2.5", "missing": "-1"}
    preview = http.post("/v1/files/preview", files=[part("xrf_cerium.csv")], data=fields).json()
    assert [(c["value_name"], c["depth_unit"]) for c in preview["cores"]] == [
        ("Ti", "cm"),
        ("Ce", "cm"),
    ]
    assert preview["choices"]["value_sigma_value"] == 2.5
    choices = json.dumps([{"group": ["ST1", "ST3"], "age_unit": "yr", "age_sigma_value": 40}])
    job = http.post("/v1/analyses", files=[part("entities.csv")], data={"choices": choices}).json()
    outcome = result(http, job)
    assert [core["name"] for core in outcome["cores"]] == ["ST1", "ST3"]
    assert "ages_assumed_exact" not in [warning["code"] for warning in outcome["warnings"]]


def test_a_well_log_is_stored_in_depth(http):
    stored = http.put("/v1/cores/well", files=[part("log.las")], data={"value": "GR"}).json()
    assert (stored["n_rows"], stored["depth_unit"], stored["value_name"]) == (58, "m", "GR")
