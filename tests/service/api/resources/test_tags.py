"""Tags, positions and metadata over HTTP, and the jobs and schedules that cite a tag."""

import json

import pytest

from tests.support.jobs import analysis, core, problem, result, submit


def put(http, name, body=None, **details):
    answer = http.put(f"/v1/cores/{name}", json=(body or core()) | details)
    assert answer.is_success, answer.text
    return answer.json()


def names(http, **filters):
    answer = http.get("/v1/cores", params=filters)
    assert answer.is_success, answer.text
    return [each["name"] for each in answer.json()["items"]]


def test_details_change_with_no_new_version_and_outlast_one(http):
    notes = {"ship": "JOIDES", "leg": 138, "notes": {"by": None, "seen": []}}
    first = put(http, "a/b", tags=["pacific", "δ¹⁸O"], latitude=-3.1, longitude=0, metadata=notes)
    assert (first["tags"], first["longitude"], first["metadata"]) == (["pacific", "δ¹⁸O"], 0, notes)
    assert put(http, "a/b", add_tags=["deep"])["version"] == 1
    change = {"remove_tags": ["pacific"], "latitude": None}
    assert http.patch("/v1/cores/a/b", json=change).json()["version"] == 1

    second = put(http, "a/b", core(seed=1))
    assert (second["version"], second["tags"], second["latitude"]) == (2, ["deep", "δ¹⁸O"], None)
    assert http.get("/v1/cores/a/b?version=1").json()["metadata"] == notes
    assert [each["tag"] for each in http.get("/v1/tags").json()["items"]] == ["deep", "δ¹⁸O"]

    http.delete("/v1/cores/a/b")
    problem(http.patch("/v1/cores/a/b", json={"tags": ["x"]}), 404)
    assert put(http, "a/b")["tags"] == http.get("/v1/tags").json()["items"] == []


def test_a_history_is_paged_and_starts_after_the_last_deletion(http):
    put(http, "a")
    http.delete("/v1/cores/a")
    for seed in range(3):
        put(http, "a", core(seed=seed))
    first = http.get("/v1/core-versions/a?limit=2").json()
    second = http.get("/v1/core-versions/a", params={"cursor": first["next"]}).json()
    assert [each["version"] for each in first["items"] + second["items"]] == [4, 3, 2]
    assert second["next"] is None


@pytest.mark.parametrize(
    "details",
    [
        {"tags": ["a,b"]},
        {"tags": [" a"]},
        {"tags": "atlantic"},
        {"add_tags": [f"t{n}" for n in range(32)]},
        {"latitude": 91},
        {"longitude": 190},
        {"metadata": {"text": "x" * 17_000}},
        {"metadata": {"deep": [[[[[[[[[1]]]]]]]]]}},
    ],
)
def test_details_past_a_limit_are_refused_and_change_nothing(http, details):
    before = put(http, "a", tags=["one"])
    for answer in (
        http.patch("/v1/cores/a", json=details),
        http.put("/v1/cores/a", json=core(seed=1) | details),
    ):
        assert problem(answer, 422)["errors"][0]["field"] == next(iter(details))
    assert http.get("/v1/cores").json()["items"] == [before]


def test_the_list_filters_on_each_detail(http, new_owner):
    put(http, "Fiji", tags=["sea", "deep"], latitude=-17, longitude=179, metadata={"leg": 1})
    put(http, "Samoa", tags=["sea"], latitude=-14, longitude=-172, metadata={"leg": "1", "x": True})
    put(http, "Vostok", tags=["deep"], latitude=-78, longitude=107, metadata={"x": "a=b"})
    put(http, "nowhere")
    assert names(http, tag="sea") == ["Fiji", "Samoa"]
    assert names(http, tag=["sea", "deep"]) == ["Fiji"]
    assert names(http, tag="none") == names(new_owner(), tag="sea") == names(http, name="Fi") == []
    assert names(http, search="vOS") == names(http, name="Vostok") == ["Vostok"]
    assert names(http, latitude_max=-17) == ["Fiji", "Vostok"]
    assert names(http, longitude_min=170, longitude_max=-170) == ["Fiji", "Samoa"]
    assert names(http, metadata="leg=1") == ["Fiji", "Samoa"]
    assert names(http, metadata=["leg=1", "x=true"]) == ["Samoa"]
    assert names(http, metadata="x=a=b") == ["Vostok"]
    assert names(http, metadata="absent=word") == []
    problem(http.get("/v1/cores?latitude_min=5&latitude_max=1"), 422)


def test_a_tag_stands_for_each_of_its_cores_once_and_the_job_can_say_so(http):
    for seed, (name, tags) in enumerate([("c", ["x"]), ("b", ["x", "y"]), ("a", ["x"])]):
        put(http, name, core(seed=seed), tags=tags)
    put(http, "a", core(seed=5))
    put(http, "b", core(seed=6))
    cores = [{"tag": "x", "age_sigma": 1}, core(seed=7), {"ref": "a", "version": 1}]
    job = submit(http, analysis(*cores, {"tag": "y"}))
    assert [tuple(each.values()) for each in job["cores"]] == [("b", 2), ("c", 1), ("a", 1)]
    assert [each["name"] for each in result(http, job)["cores"]] == ["b", "c", "core 3", "a"]
    written = http.get(job["links"]["request"]).json()["cores"]
    assert [each.get("age_sigma") for each in written] == [1, 1, None, None]
    sources = http.get(f"/v1/jobs/{job['id']}/sources").json()
    assert sources == analysis(*cores, {"tag": "y"}) | {"warnings": []}


@pytest.mark.parametrize(
    ("cited", "words"),
    [
        ({"tag": "X"}, "no stored core has the tag 'X'"),
        ({"tag": "x", "version": 1}, "a tag stands for several"),
        ({"tag": "x", "value": [1]}, "either tag"),
    ],
)
def test_a_tag_that_cannot_be_used_is_refused(http, cited, words):
    put(http, "a", tags=["x"])
    assert words in problem(http.post("/v1/analyses", json=analysis(cited)), 422)["detail"]


def test_a_tagged_core_with_no_unit_is_not_given_one_in_silence(http):
    put(http, "a", core(age_unit=None), tags=["x"])
    found = result(http, submit(http, analysis({"tag": "x"}, time_unit="kyr")))
    assert (found["warnings"][0]["code"], found["warnings"][0]["core"]) == ("age_unit_assumed", "a")


def test_a_form_tags_a_file_and_cites_it(http, pytestconfig):
    file = {"file": ("ice.txt", (pytestconfig.rootpath / "examples/files/ice.txt").read_bytes())}
    details = {"tags": ["a, b", '["c"]'], "latitude": "-75.1", "metadata": '{"drill": "x"}'}
    stored = http.put("/v1/cores/ice", files=file, data=details).json()
    assert (stored["tags"], stored["latitude"]) == (["a", "b", "c"], -75.1)
    assert http.put("/v1/cores/ice", files=file).json() == stored

    def sources(**fields):
        job = http.post("/v1/analyses", files={k: (None, v) for k, v in fields.items()}).json()
        http.post(job["links"]["cancel"])
        return http.get(f"/v1/jobs/{job['id']}/sources").json()

    assert sources(tag="b")["cores"] == [{"tag": "b"}]
    doubt = {"code": "x", "message": "y"}
    again = sources(cores='[{"ref": "ice", "version": 1}]', warnings=json.dumps([doubt]))
    assert again["cores"] == [{"ref": "ice", "version": 1}]
    assert [each["code"] for each in again["warnings"]] == ["x"]
