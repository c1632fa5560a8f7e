import json

from benchmarks.support.related import Related
from glosa_core import Client, analyze_coherence
from tests.support.jobs import problem, result, submit

CORES = [
    core | {"name": name, "age": core["age"].tolist(), "value": core["value"].tolist()}
    for name, core in zip(("north", "south"), Related(samples=(200, 150)).cores(0), strict=True)
]


def test_stored_cores_give_the_local_result_in_every_form(http):
    for core in CORES:
        assert http.put(f"/v1/cores/{core['name']}", json=core | {"tags": ["pair"]}).is_success
    options = {"forcing": {"latitude": 65, "solar_longitude": 90}, "invert": ["south"]}
    job = submit(http, {"cores": [{"tag": "pair"}], "options": options}, "coherences")
    local = analyze_coherence(CORES, **options).model_dump(mode="json")
    assert result(http, job) == local
    for link in ("summary", "result_csv", "plot_svg"):
        assert "south" in http.get(job["links"][link]).raise_for_status().text
    periods = http.get(job["links"]["result_csv"], params={"table": "periods"}).text
    assert periods.count("\n") == 1 + sum(len(pair["frequency"]) for pair in local["pairs"])


def test_a_form_takes_files_and_a_mistake_is_refused_at_once(http):
    rows = [zip(core["age"], core["value"], strict=True) for core in CORES]
    texts = ["age (ka),value\n" + "".join(f"{a},{v}\n" for a, v in each) for each in rows]
    files = [("file", (f"{c['name']}.csv", text)) for c, text in zip(CORES, texts, strict=True)]
    data = {"reference_core": "south", "options": json.dumps({"targets": [41]})}
    job = http.post("/v1/coherences", files=files, data=data).raise_for_status().json()
    assert result(http, job)["pairs"][0]["bands"][0]["lag"] < 0
    data = {"forcing": "65,90", "invert": ["south"]}
    job = http.post("/v1/coherences", files=files, data=data).raise_for_status().json()
    options = result(http, job)["provenance"]["options"]
    assert (options["forcing"]["latitude"], options["invert"]) == (65, ["south"])
    refused = problem(http.post("/v1/coherences", files=files[:1]), 422)
    assert "name a forcing" in refused["detail"]


def test_the_client_runs_it_and_a_schedule_repeats_it(service, http, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with Client(service.url, api_key=http.headers["Authorization"].split()[1]) as client:
        local = analyze_coherence(CORES)
        assert client.analyze_coherence({"cores": CORES}) == local
        plan = {"cron": "@daily", "kind": "coherence", "request": {"cores": CORES}}
        schedule = http.post("/v1/schedules", json=plan).raise_for_status().json()
        job = http.post(f"/v1/schedules/{schedule['id']}/run").raise_for_status().json()
        assert client.result(client.wait(job["id"]).id) == local
