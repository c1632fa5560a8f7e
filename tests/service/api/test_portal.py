"""What a portal relies on. `make check-client` does the same through a generated client."""

from tests.support.jobs import analysis, result


def test_a_submission_can_wait_and_its_request_be_fetched_back(http, new_owner, pytestconfig):
    files = {"file": ("ice.txt", (pytestconfig.rootpath / "examples/files/ice.txt").read_bytes())}
    fields = {"targets": "41, 23", "time_unit": "kyr", "period_min": "15"}
    answer = http.post("/v1/analyses?wait=90", files=files, data=fields)
    job = answer.json()
    assert (answer.status_code, job["status"]) == (202, "succeeded")
    assert "Glosa-Unknown-Parameters" not in answer.headers
    first = result(http, job)
    assert (first["kind"], first["warnings"][0]["core"]) == ("analysis", "ice")
    assert "kyr" in http.get(job["links"]["summary"]).json()["headline"]

    request = http.get(job["links"]["request"]).json()
    assert request["options"]["targets"] == [41, 23]
    (again,) = http.post("/v1/batches?wait=90", json={"jobs": [{"request": request}]}).json()[
        "items"
    ]
    assert again["status"] == "succeeded"
    assert result(http, again)["components"] == first["components"]
    with new_owner() as stranger:
        assert stranger.get(job["links"]["request"]).status_code == 404
    assert http.post("/v1/analyses", files=files, data={"targets": "lunar"}).status_code == 422


def test_an_unknown_query_parameter_is_named_in_a_header(http):
    answer = http.get("/v1/jobs", params={"limit": 1, "staus": "failed", "é\r\n": 1})
    assert answer.status_code == 200
    assert answer.headers["Glosa-Unknown-Parameters"] == "staus, %C3%A9%0D%0A"
    assert http.post("/v1/analyses?wait=-1", json=analysis()).status_code == 422


def test_the_schema_tells_results_apart_and_describes_the_webhook(http):
    schema = http.get("/openapi.json").json()
    content = schema["paths"]["/v1/jobs/{job_id}/result"]["get"]["responses"]["200"]["content"]
    discriminator = content["application/json"]["schema"]["discriminator"]
    kinds = {"analysis", "bounds", "evolutive", "chronology", "coherence", "plan"}
    assert set(discriminator["mapping"]) == kinds
    headers = schema["webhooks"]["jobEnded"]["post"]["parameters"]
    assert {header["name"] for header in headers} == {"Glosa-Timestamp", "Glosa-Signature"}
