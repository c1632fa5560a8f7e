import json

import pytest

from glosa_core import fit_chronology
from tests.support.jobs import problem, result, submit
from tests.support.sections import RATES, REFERENCE, chronology, follower, section, write_outcrop


def test_a_stored_core_with_a_date_gives_the_local_result_in_every_form(http):
    core, dates = section(name="deep")[0], [{"depth": 0.0, "age": 20.0, "age_sigma": 2.0}]
    assert http.put("/v1/cores/deep", json=core).is_success
    job = submit(http, chronology({"ref": "deep", "dates": dates}), "chronologies")
    local = fit_chronology(chronology(core | {"dates": dates}))
    assert result(http, job) == local.model_dump(mode="json")
    for link in ("summary", "result_csv", "plot_svg", "report_html"):
        assert "deep" in http.get(job["links"][link]).raise_for_status().text
    tuned = local.cores[0].as_core().model_dump(exclude_none=True)
    assert http.put("/v1/cores/deep-tuned", json=tuned).is_success


def test_a_form_takes_heights_and_a_table_of_dates(http, tmp_path):
    parts = zip(("file", "dates_file"), write_outcrop(tmp_path), strict=True)
    files = {field: (path.name, path.read_bytes()) for field, path in parts}
    refused = problem(http.post("/v1/chronologies", files=files), 422)
    assert "states no unit" in refused["detail"]

    known = json.dumps([{"is_height": True, "dates_unit": "Ma"}])
    answer = http.post("/v1/chronologies", files=files, data=RATES | {"stratigraphy": known})
    [core] = result(http, answer.raise_for_status().json())["cores"]
    assert core["age"][0] == pytest.approx(5000, abs=20)


def test_cores_are_aligned_to_a_stored_reference_and_stacked(http):
    assert http.put("/v1/cores/curve", json=REFERENCE).is_success
    cores = [follower(seed)[0] for seed in (0, 1)]
    cores = [core | {name: core[name].tolist() for name in ("depth", "value")} for core in cores]
    job = submit(http, {"cores": cores, "reference": {"ref": "curve"}}, "chronologies")
    stack = result(http, job)["stack"]
    table = http.get(job["links"]["result_csv"], params={"table": "stack"}).raise_for_status()
    assert len(table.text.splitlines()) == len(stack["age"]) + 1
    assert "Stack of 2 holes" in http.get(job["links"]["plot_svg"], params={"figure": "stack"}).text


def test_a_form_takes_a_reference_as_a_file_or_a_stored_core(http, tmp_path, pytestconfig):
    files = {"file": ("outcrop.csv", write_outcrop(tmp_path)[0].read_bytes())}
    marine = ("marine.csv", (pytestconfig.rootpath / "examples/files/marine.csv").read_bytes())
    http.put("/v1/cores/stack", files={"file": marine}, data={"value": "d18O"})

    def reference(files, **fields):
        job = http.post("/v1/chronologies", files=files, data=RATES | fields).json()
        http.post(job["links"]["cancel"])
        sent, cited = (http.get(f"/v1/jobs/{job['id']}/{end}") for end in ("request", "sources"))
        return sent.json()["reference"]["value"], cited.json()["reference"]

    read, _ = reference(files | {"reference": marine}, reference_choices='{"value": "d18O"}')
    assert reference(files, reference_json='{"ref": "stack"}') == (read, {"ref": "stack"})
