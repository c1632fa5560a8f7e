"""Stored cores and schedules on the page."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from glosa_core import read_file
from tests.service.web.browsing import PHONE, core_file
from tests.support import jobs, services
from worker.scheduling.schedules import fire_due
from worker.settings import Settings
from worker.store import Store

TIMINGS = {
    "@hourly": "Every hour",
    "15 * * * *": "Every hour, at 15 past",
    "*/10 * * * *": "Every 10 minutes",
    "*/7 * * * *": "By the cron expression */7 * * * *",
    "5 6 * * 7": "Every Sunday at 06:05",
    "0 6 * * 1-5": "Monday to Friday at 06:00",
    "0 6 * * 2-4": "By the cron expression 0 6 * * 2-4",
    "0 18 15 * *": "On day 15 of every month at 18:00",
    "0 18 15 * 1": "By the cron expression 0 18 15 * 1",
    "30 3 2 7 *": "Every 2 July at 03:30",
}


@pytest.fixture
def http(service):
    return service.http


def last_run(http, schedule):
    job = http.get(f"/v1/schedules/{schedule['id']}").json()["last_run"]
    return jobs.ended(http, job)


def test_a_name_is_reused_only_after_a_question(tab, http, tmp_path):
    http.put("/v1/cores/site", json=jobs.core(seed=5))
    tab.add_files(core_file(tmp_path / "site.csv"))
    tab.button("Run")
    tab.page.get_by_text("Sample rows and more choices").click()
    tab.field("Tags").fill("north, lake")
    question = tab.page.get_by_role("dialog", name="A stored core is already named site")

    def versions():
        return [
            (c["name"], c["version"]) for c in http.get("/v1/cores?search=site").json()["items"]
        ]

    for key, stored in [("Escape", [("site", 1)]), ("Enter", [("site", 1), ("site (2)", 1)])]:
        tab.press("Store as a core")
        expect(question).to_contain_text("120 rows")
        tab.page.keyboard.press(key)
        expect(tab.button("Store as a core")).not_to_have_attribute("aria-busy", "true")
        expect(tab.button("Store as a core")).to_be_focused()
        assert versions() == stored
    tab.press("Store as a core")
    tab.press("Store as a new version")
    expect(tab.page.get_by_text("Stored as site (version 2).")).to_be_visible()
    assert http.get("/v1/cores/site").json()["tags"] == ["lake", "north"]


def test_a_core_has_a_history_a_plot_downloads_and_details(tab, http, tmp_path):
    name = "MD01/2444 <b>?#%"
    path = f"/v1/cores/{quote(name, safe='')}"
    first = jobs.core(value_name="=d18O", value_unit="‰", age_sigma=2.0, value_sigma=0.1)
    http.put(path, json=first | {"metadata": {"depth_m": 2637, "ship": "x"}, "tags": ["iberia"]})
    http.put(path, json=jobs.core(samples=90))
    tab.open("/#/cores")
    tab.reach(tab.field("Search")).type("md01")
    expect(tab.page.locator("tbody tr")).to_have_count(1)
    tab.reach(tab.page.get_by_role("link", name=name)).press("Enter")
    assert [row[2] for row in tab.rows("List of versions")] == ["90", "120"]
    tab.reach(tab.page.get_by_role("link", name="Version 1")).press("Enter")
    expect(tab.page.get_by_text("Version 1; the latest is 2")).to_be_visible()
    tab.wait_for_result()
    assert tab.page.locator(".chart").evaluate("chart => chart.data[0].y") == first["value"]
    assert (tab.page.locator("main b").count(), tab.unlabelled()) == (0, 0)

    tab.download("Download CSV").save_as(table := tmp_path / "core.csv")
    assert '"\'=d18O (‰)"' in table.read_text()
    (read,) = read_file(table, age_sigma=3, value_sigma=4).cores
    assert (read.age, read.value, read.age_unit) == (first["age"], first["value"], "kyr BP")
    assert (set(read.age_sigma), set(read.value_sigma)) == ({2}, {0.1})
    tab.download("Download JSON").save_as(saved := tmp_path / "core.json")

    tab.reach(tab.field("Latitude")).type("137 N\n")
    expect(tab.beside(tab.field("Latitude"))).to_contain_text("to 90")
    tab.field("Latitude").fill("37,56 N")
    tab.field("Longitude").fill("10.14°W")
    tab.field("Metadata").fill("depth_m: 2637\ndoi: https://doi.org/10.1/x")
    tab.press("Save the details")
    expect(tab.page.get_by_text("Saved, for every version.")).to_be_visible()
    now = http.get(path).json()
    assert (now["version"], now["latitude"], now["longitude"]) == (2, 37.56, -10.14)
    assert now["metadata"] == {"depth_m": 2637, "doi": "https://doi.org/10.1/x"}

    tab.press("Analyse this version")
    expect(tab.card(name).get_by_label("Version")).to_have_value("1")
    assert tab.sent(http)["cores"] == [{"ref": name, "version": 1}]
    tab.page.go_back()
    tab.card(name).get_by_label("Version").select_option("")
    expect(tab.card(name)).to_contain_text("90 rows")
    tab.button(f"Remove {name}").click()
    tab.add_files(saved)
    expect(tab.card(name)).to_contain_text("120 rows")
    assert tab.sent(http)["cores"] == [first | {"name": name}]


def test_a_job_becomes_a_schedule_that_follows_a_tag(new_tab, service, http, tmp_path):
    tab = new_tab(service.url, timezone_id="Europe/Oslo")
    tab.expected_refusals = {(422, "/v1/schedules")}
    tab.open()
    files = [core_file(tmp_path / f"{name}.csv", seed) for seed, name in enumerate("ab")]
    files[1].write_text(files[1].read_text() + "\n601,")
    tab.add_files(*files)
    tab.field("Shortest period").fill("15")
    tab.field("Longest period").fill("150")
    tab.run()
    tab.press("Repeat on a schedule")
    tab.reach(tab.field("Also take any core")).type("basin")
    rhythm = tab.page.get_by_label("Run", exact=True)
    rhythm.select_option("cron")
    tab.field("Cron expression").fill("0 0 31 2 *")
    tab.press("Make the schedule")
    expect(tab.beside(tab.field("Cron expression"))).to_contain_text("It ")
    rhythm.select_option("week")
    tab.page.get_by_label("At", exact=True).fill("6.30 pm")
    expect(tab.page.get_by_text("Every Monday at 18:30 (Europe/Oslo).")).to_be_visible()
    assert tab.unlabelled() == 0
    tab.press("Make the schedule")
    assert tab.rows("List of schedules")[0][1] == "Every Monday at 18:30 (Europe/Oslo)"
    (schedule,) = http.get("/v1/schedules").json()["items"]
    assert (schedule["cron"], schedule["labels"]) == ("30 18 * * 1", {"title": "Tagged basin"})
    assert [core["ref"] for core in last_run(http, schedule)["cores"]] == ["a", "b"]
    assert [len(http.get(f"/v1/cores/{name}").json()["warnings"]) for name in "ab"] == [0, 1]

    http.patch("/v1/cores/a", json={"tags": []})
    for seed, name in enumerate("bc"):
        http.put(f"/v1/cores/{name}", json=jobs.core([23], seed, tags=["basin"]))
    tab.button("Run now: Tagged basin").click()
    news = tab.page.locator("main .panel").filter(visible=True).first
    expect(news).to_contain_text(re.compile(r"Gained a cycle of 2[23]\.\d+ ± [\d.]+ kyr"))
    expect(news).to_contain_text(re.compile(r"Lost the cycle of 4[01]\.\d+ ± [\d.]+ kyr"))
    expect(news).to_contain_text("a went.b changed from version 1 to 2.c came, as version 1.")
    tab.button("Keep the job").click()
    expect(tab.button("Stop keeping the job")).to_be_visible()
    for section in ("Schedules", "Jobs"):
        tab.page.get_by_role("link", name=section, exact=True).click()
        brief = tab.page.get_by_role("region", name=f"List of {section.lower()}").locator(".beside")
        expect(brief).to_contain_text("kyr. 1 core went, 1 core changed, 1 core came.")
    tab.field("Only kept jobs").check()
    expect(tab.page.locator("tbody .badge")).to_have_text(["Succeeded", "Kept"])
    http.delete(f"/v1/schedules/{schedule['id']}")


def test_a_refused_run_says_why(new_tab, tmp_path):
    with services.Redis(tmp_path) as redis, services.api(tmp_path, redis.url) as api:
        http = api.wait_until("/healthz").http
        http.put("/v1/cores/gone", json=jobs.core())
        plan = {"cron": "@yearly", "request": jobs.analysis({"ref": "gone"})}
        http.post("/v1/schedules", json=plan).raise_for_status()
        http.delete("/v1/cores/gone")
        fire_due(Store(Settings(redis_url=redis.url)), datetime.now(UTC) + timedelta(days=400))
        tab = new_tab(api.url)
        for section in ("schedules", "jobs"):
            tab.open(f"/#/{section}")
            rows = tab.page.get_by_role("region", name=f"List of {section}")
            expect(rows).to_contain_text(re.compile("Refused: .*'gone'.*no stored core"))
        rows.get_by_role("link").click()
        expect(tab.page.get_by_text("This scheduled run could not start.")).to_be_visible()
        expect(tab.page.get_by_role("group", name="Next")).to_have_count(0)


def test_timings_are_put_in_words_only_where_the_words_are_exact(tab):
    said = tab.page.evaluate(
        """async (crons) => {
            const { timingInWords } = await import("./static/js/schedules/timing.js");
            return crons.map((cron) => timingInWords({ cron, timezone: "UTC" }));
        }""",
        list(TIMINGS),
    )
    assert said == [f"{words} (UTC)" for words in TIMINGS.values()]


def test_long_names_fit_a_phone_on_every_screen(new_tab, service, http):
    tab, name, tag = new_tab(service.url, **PHONE), "N" * 150, "T" * 64
    for seed in range(2):
        http.put(f"/v1/cores/{name}", json=jobs.core(seed=seed, tags=[tag], value_name="V" * 150))
    http.put("/v1/cores/other", json=jobs.core(seed=2, tags=[tag]))

    def fits():
        tab.page.locator("details").evaluate_all("all => all.forEach((d) => (d.open = true))")
        assert tab.overflow() <= 0

    tab.open(f"/#/cores?tag={tag}")
    assert len(tab.rows("List of cores")) == 2
    fits()
    tab.page.get_by_role("link", name=name).click()
    tab.wait_for_result()
    fits()
    tab.button("Analyse this core").click()
    tab.button("Use stored cores").click()
    expect(tab.page.get_by_role("checkbox", name=name)).to_be_checked()
    tab.page.get_by_label("Tag", exact=True).select_option(tag)
    tab.reach(tab.field("Every core tagged")).press("Space")
    expect(tab.page.get_by_text("2 cores ready.")).to_be_visible()
    fits()
    tab.field("Shortest period").fill("30")
    assert tab.sent(http)["cores"] == [{"ref": name}, {"tag": tag}]
    tab.wait_for_figure()
    expect(tab.page.get_by_label("Width")).to_have_value("column")
    fits()
    tab.button("Repeat on a schedule").click()
    expect(tab.page.get_by_text(f"Every core that is tagged {tag}")).to_be_visible()
    fits()
