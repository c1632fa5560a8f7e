"""The page under a prefix, with keys, and with a worker that stalls or fails when told to."""

import json

import pytest
from playwright.sync_api import expect

from service.api.contract import examples
from tests.support import jobs, services, troubled_worker

KEYS = [f"sesame-{number}" for number in range(10)]


@pytest.fixture(scope="module")
def service(browser, tmp_path_factory):
    folder = tmp_path_factory.mktemp("keyed")
    gate = folder / "never-opened"
    settings = {"api_keys": ",".join(f"{key}:{key}" for key in KEYS), "root_path": "/glosa"}
    with (
        services.Redis(folder) as redis,
        services.api(folder, redis.url, **settings) as api,
        services.worker(folder, redis.url, glosa=troubled_worker.COMMAND, test_gate=gate),
    ):
        yield api.wait_until()


@pytest.fixture(scope="module")
def unused_keys():
    return iter(KEYS)


@pytest.fixture
def key(unused_keys):
    return next(unused_keys)


@pytest.fixture
def http(service, key):
    with service.client(key) as client:
        yield client


@pytest.fixture
def tab(new_tab, service):
    return new_tab(f"{service.url}/glosa")


def enter(tab, key):
    tab.page.get_by_label("API key").fill(key)
    tab.page.keyboard.press("Enter")


def sign_in(tab, key, path):
    # With no slash after the prefix, as people type it.
    tab.open(f"#/{path}")
    tab.expected_refusals.add((401, f"/glosa/v1/{path}"))
    enter(tab, key)


def test_a_key_is_asked_for_once_and_serves_figures_downloads_and_curl(tab, key, http, tmp_path):
    tab.expected_refusals = {(401, "/glosa/v1/files/preview")}
    tab.open()
    tab.button("Load the example").click()
    enter(tab, "a wrong one")
    expect(tab.page.get_by_text("That key was not accepted.")).to_be_visible()
    enter(tab, key)
    tab.run()
    tab.page.reload()
    tab.wait_for_figure()
    assert "<svg" in tab.download("Figure (SVG)").path().read_text()

    tab.page.get_by_text("The same with curl").click()
    again = tab.run_command("Command that starts the job", tmp_path, GLOSA_API_KEY=key)
    tab.run_command("Command that fetches the result", tmp_path, GLOSA_API_KEY=key)
    assert json.loads((tmp_path / "result.json").read_text()) == jobs.result(http, again)
    assert key not in tab.page.content() + "".join(tab.requests)

    tab.expected_refusals.add((401, f"/glosa/v1/jobs/{tab.job()['id']}"))
    tab.button("Forget key").click()
    tab.button("Not now").click()
    expect(tab.page.get_by_role("alert").first).to_contain_text("needs an API key")


def test_each_kind_and_status_of_job_has_a_link(tab, key, http):
    stalled = jobs.submit(http, jobs.analysis(seed=troubled_worker.WAITS))
    sign_in(tab, key, f"jobs/{stalled['id']}")
    expect(tab.page.get_by_role("progressbar")).to_have_attribute("value", "0.5")
    tab.page.reload()
    tab.button("Cancel the job").click()
    expect(tab.page.get_by_text("This job was cancelled")).to_be_visible()

    failed = jobs.ended(http, jobs.submit(http, jobs.analysis(seed=troubled_worker.RAISES)))
    tab.open(f"#/jobs/{failed['id']}")
    expect(tab.page.get_by_text(failed["error"]["message"])).to_be_visible()

    bounds = jobs.submit(http, examples.BY_KIND["bounds"], "bounds")
    tab.open(f"#/jobs/{bounds['id']}")
    line = jobs.result(http, bounds)["components"][0]
    shown = float(tab.rows("Bounds on the periods")[0][1])
    assert shown == pytest.approx(line["lower_bound"] ** 0.5 * line["period"] ** 2, rel=0.01)

    tab.button("Keep the job").dblclick(delay=100)
    expect(tab.button("Stop keeping the job")).to_be_focused()
    assert jobs.fetch(http, bounds)["kept"]
    tab.button("Stop keeping the job").click()
    tab.page.on("dialog", lambda dialog: dialog.accept())
    tab.button("Delete the job").click()
    assert [row[2] for row in tab.rows("List of jobs")] == ["Failed", "Cancelled"]
    tab.expected_refusals.add((404, f"/glosa/v1/jobs/{bounds['id']}"))
    tab.open(f"#/jobs/{bounds['id']}")
    expect(tab.page.get_by_text("There is no such job.")).to_be_visible()


def test_jobs_are_paged_and_schedules_are_managed(tab, key, http):
    waiting = {"kind": "analysis", "request": jobs.analysis(seed=troubled_worker.WAITS)}
    batch = http.post("/v1/batches", json={"jobs": [waiting] * 27}).json()["items"]
    for job in reversed(batch):
        http.post(job["links"]["cancel"]).raise_for_status()
    sign_in(tab, key, "jobs")
    links = tab.page.locator("tbody a")
    expect(links).to_have_count(25)
    tab.button("Show more").click()
    expect(links).to_have_text([job["id"][:8] for job in reversed(batch)])
    expect(tab.button("Show more")).to_be_hidden()
    tab.page.get_by_label("Status").select_option("failed")
    expect(tab.page.get_by_text("No jobs to show.")).to_be_visible()

    plan = {"cron": "@yearly", "request": jobs.analysis(), "labels": {"title": "<b>x</b>"}}
    schedule = http.post("/v1/schedules", json=plan).json()
    tab.page.get_by_role("link", name="Schedules").click()
    tab.button("Pause or resume <b>x</b>").click()
    expect(tab.page.get_by_role("cell", name="Paused")).to_be_visible()
    assert http.get(f"/v1/schedules/{schedule['id']}").json()["paused"]
    expect(tab.page.get_by_role("cell", name="Every 1 January at 00:00 (UTC)")).to_be_visible()
    tab.button("Run now: <b>x</b>").click()
    tab.page.get_by_role("link", name="All its runs").click()
    expect(links).to_have_text(["<b>x</b>"])


def test_the_schema_browser_finds_its_schema_under_the_prefix(tab):
    tab.open("/docs")
    expect(tab.button("Authorize")).to_be_visible()


def test_a_job_in_depth_shows_lengths_and_its_proxy(tab, key, http):
    core = jobs.depth_core(value_name="<b>Ca</b>", value_unit="cps")
    job = jobs.ended(http, jobs.submit(http, jobs.analysis(core)))
    sign_in(tab, key, f"jobs/{job['id']}")
    tab.wait_for_figure()
    assert tab.rows("Cores")[0][1] == "<b>Ca</b> (cps)"
    expect(tab.page.get_by_role("columnheader", name="Depths (cm)")).to_be_visible()
    expect(tab.page.get_by_label("Mark the orbital periods")).to_be_hidden()

    job = jobs.ended(http, jobs.submit(http, jobs.evolutive(core)))
    tab.open(f"#/jobs/{job['id']}")
    expect(tab.page.get_by_text("Window's mid-depth (cm)")).to_be_visible()
    expect(tab.page.get_by_text("Measured: <b>Ca</b> (cps).")).to_be_visible()
