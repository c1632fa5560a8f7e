import csv
import io
import re
from xml.etree import ElementTree

import pytest

import glosa_core
from glosa_core.evolutive import analyze_evolutive
from glosa_core.reconstruction import reconstruct
from glosa_core.views.figures import render_figure
from glosa_core.views.tables import reconstruction_csv, result_csv
from service.api.contract import examples
from tests.support.jobs import analysis, core, ended, evolutive, problem, result, submit

NAMES = ["<b>x</b>", "$\\frac{", "δ¹⁸O", "=1+1"]
REQUEST = analysis(*(core(seed=seed, name=name) for seed, name in enumerate(NAMES)))


@pytest.fixture(scope="module")
def owner(new_owner):
    with new_owner() as client:
        yield client


@pytest.fixture(scope="module")
def jobs(owner):
    requests = {"analyses": REQUEST, "evolutive": evolutive(), "bounds": examples.BOUNDS}
    submitted = [submit(owner, request, route) for route, request in requests.items()]
    return {job["kind"]: ended(owner, job) for job in submitted}


def test_each_kind_links_the_forms_that_it_has_and_refuses_the_others(owner, jobs):
    pictures = {"summary", "plot_svg", "plot_png", "plot_pdf", "report_html"}
    beyond_all = {
        "analysis": pictures | {"reconstruction", "reconstruction_csv"},
        "evolutive": pictures,
        "bounds": set(),
    }
    starts = {"png": b"\x89PNG", "pdf": b"%PDF", "svg": b"<", "html": b"<!"}
    paths = owner.get("/openapi.json").json()["paths"]
    for kind, job in jobs.items():
        of_all = {"self", "cancel", "request", "result", "result_csv"}
        assert set(job["links"]) == of_all | beyond_all[kind]
        for name in {"result_csv"} | beyond_all["analysis"]:
            answer = owner.get(f"{job['links']['self']}/{name.replace('_', '.')}")
            if name not in job["links"]:
                assert f"kind {kind} has no" in problem(answer, 404)["detail"]
                continue
            assert (answer.status_code, answer.url.path) == (200, job["links"][name])
            assert answer.content.startswith(starts.get(name.rpartition("_")[2], b""))
            documented = paths[answer.url.path.replace(job["id"], "{job_id}")]["get"]["responses"]
            assert answer.headers["content-type"].split(";")[0] in documented["200"]["content"]
            disposition = answer.headers["content-disposition"]
            assert re.fullmatch(r'(inline|attachment); filename="[a-z0-9.-]+"', disposition)


def test_tables_and_figures_are_those_made_locally(owner, jobs):
    links, local = jobs["analysis"]["links"], glosa_core.analyze(REQUEST)
    parts = reconstruct(REQUEST, local)
    assert owner.get(links["result_csv"]).text == result_csv(local)
    assert owner.get(links["reconstruction"]).json() == parts.model_dump(mode="json")
    assert owner.get(links["reconstruction_csv"]).text == reconstruction_csv(parts)
    for choices in ({"orbital": True, "width": "column"}, {"figure": "phases"}):
        drawn = owner.get(links["plot_svg"], params=choices).content
        assert drawn == render_figure(local, REQUEST, **choices)


def test_an_evolutive_job_on_one_slot_equals_the_local_result(owner, jobs):
    job = jobs["evolutive"]
    assert result(owner, job) == analyze_evolutive(evolutive()).model_dump(mode="json")
    assert (job["attempts"], job["progress"]) == (1, 1)


def test_names_stay_text_and_documents_can_run_nothing(owner, jobs):
    links = jobs["analysis"]["links"]
    figure, report = owner.get(links["plot_svg"] + "?figure=fits"), owner.get(links["report_html"])
    drawn = "".join(ElementTree.fromstring(figure.content).itertext())
    assert all(name in drawn for name in NAMES)
    assert "&lt;b&gt;x&lt;/b&gt;" in report.text
    assert "<b>x" not in report.text
    for answer in (figure, report):
        policy = answer.headers["content-security-policy"].split("; ")
        assert {"default-src 'none'", "sandbox"} <= set(policy)
        assert answer.headers["x-content-type-options"] == "nosniff"
    rows = csv.DictReader(io.StringIO(owner.get(links["reconstruction_csv"]).text))
    assert {row["core"] for row in rows} == {*NAMES[:3], "'=1+1"}


@pytest.mark.parametrize(
    ("kind", "query"),
    [
        ("analysis", "figure=evolutive"),
        ("evolutive", "figure=fits"),
        ("analysis", "figure=pie"),
        ("analysis", "width=3"),
    ],
)
def test_a_figure_that_does_not_apply_is_named(owner, jobs, kind, query):
    (error,) = problem(owner.get(f"{jobs[kind]['links']['plot_png']}?{query}"), 422)["errors"]
    assert error["field"] == query.partition("=")[0]


def test_with_the_renderers_frozen_jobs_are_still_taken_and_the_api_draws_nothing(
    service, owner, jobs
):
    def draws(process):
        return any("matplotlib" in library.path for library in process.memory_maps())

    owner.get(jobs["analysis"]["links"]["plot_png"]).raise_for_status()
    api = service.child("api")
    renderers = list(filter(draws, api.children()))
    assert renderers
    assert not draws(api)
    try:
        for renderer in renderers:
            renderer.suspend()
        owner.put("/v1/cores/gisp", json=core())
        assert result(owner, submit(owner, analysis({"ref": "gisp"})))["components"]
    finally:
        for renderer in renderers:
            renderer.resume()


def test_a_saved_result_gets_the_summary_of_its_job(http):
    job = submit(http)
    saved = result(http, job)
    summary = http.get(f"/v1/jobs/{job['id']}/summary").json()
    assert http.post("/v1/summaries", json=saved).json() == summary
    for other in ({"kind": "bounds"}, {"kind": [1]}, [], saved | {"cores": None}):
        problem(http.post("/v1/summaries", json=other), 422)
