"""The page in Chromium, against `glosa serve`. `new_tab` checks the console and the requests."""

import json
import re

import numpy as np
import pytest
from playwright.sync_api import expect

from glosa_core.views import wording
from tests.service.web.browsing import PHONE, core_file
from tests.support import jobs
from tests.support.fault_cases import fault

NAMES = ["<b>x</b>", "$\\frac{", "δ¹⁸O", "=1+1"]


def periods_shown(tab):
    return [float(row[0].split()[0]) for row in tab.rows("Cycles")]


def test_three_files_become_a_figure(tab, service, examples):
    tab.add_files(*(examples / n for n in ("marine.csv", "ice.txt", "lake.csv", "lake_ages.csv")))
    assert tab.rows("Cores in ice.txt") == [
        ["ice", "128 rows", "not stated", "245, −419.1", "398161, −437.3"]
    ]
    expect(tab.card("ice.txt").get_by_label("Age unit")).to_have_value("yr BP")
    expect(tab.card("ice.txt")).to_contain_text("left out 2 rows")
    expect(tab.card("ice.txt").get_by_role("img", name="The record of ice")).to_be_visible()
    tab.button("Run").click()
    expect(tab.page.locator("main form [role=alert]").first).to_contain_text("about marine.csv")
    tab.button("d18O (per mil)").click()
    tab.button("Use lake_ages.csv").click()
    tab.run()

    assert periods_shown(tab) == pytest.approx([100, 41, 23], rel=0.01)
    expect(tab.page.locator(".verdict")).to_contain_text("and 23.0 kyr")
    expect(tab.page.locator(".notes")).to_contain_text("ice.txt: left out 2 rows")
    expect(tab.page.locator(".notes li").first).to_be_hidden()
    result = jobs.result(service.http, tab.job())
    first = result["components"][0]
    period = wording.with_error(first["period"], first["period_se"])
    assert tab.rows("Cycles")[0][0] == period
    expect(tab.hover_over_line()).to_contain_text(f"{period} kyr, significant")

    figure = tab.download("Figure (SVG)")
    assert figure.suggested_filename.endswith(".svg")
    assert "<svg" in figure.path().read_text()
    assert tab.download("Figure (PNG)").path().read_bytes().startswith(b"\x89PNG")
    assert period in tab.download("Report (HTML)").path().read_text()
    assert "period" in tab.download("Table (CSV)").path().read_text()
    assert "residual" in tab.download("Fits (CSV)").path().read_text()
    assert json.loads(tab.download("Result (JSON)").path().read_text()) == result
    with tab.page.expect_response(re.compile(r"plot\.svg\?figure=phases")) as answer:
        tab.page.get_by_label("Figure", exact=True).select_option("phases")
    assert answer.value.ok
    tab.wait_for_figure()

    tab.page.reload()
    assert tab.rows("Cycles")[0][0] == period


def test_named_periods_and_each_cores_own_spectrum(tab, service, tmp_path):
    tab.add_files(core_file(tmp_path / "a.csv"), core_file(tmp_path / "b.csv", seed=1))
    tab.page.get_by_label("Also test expected periods").select_option("listed")
    periods = tab.page.get_by_label("Expected periods (kyr)")
    tab.button("Run").click()
    expect(periods).to_have_attribute("aria-invalid", "true")
    periods.fill("41, 23 9000")
    tab.page.get_by_text("More options").click()
    tab.page.get_by_label("Cycles", exact=True).select_option("steady")
    tab.page.get_by_label("Remove from each core").select_option("smooth")
    tab.page.get_by_label("Rough age").fill("300")
    tab.run()

    result = jobs.result(service.http, tab.job())
    options = result["provenance"]["options"]
    assert [options[name] for name in ("cycles", "detrend", "epoch")] == ["steady", "smooth", 300]
    assert [row[2] for row in tab.rows("Named periods")] == ["Yes", "No", "Not tested"]
    assert tab.rows("Cycles")[0][6] == "Steady"

    def curves():
        script = "chart => chart.data.filter((t) => t.mode === 'lines').map((t) => t.y)"
        return tab.page.locator(".chart").evaluate(script)

    spectrum = result["power_spectrum"]
    drawn = ("power", "background", "threshold", "pointwise_95", "pointwise_99")
    assert curves() == [spectrum[name] for name in drawn]
    tab.page.get_by_label("Spectrum of").select_option(label="b")
    expect(tab.page.locator(".legend")).not_to_contain_text("Threshold")
    assert curves() == [spectrum["cores"][1][name] for name in ("power", "background")]
    for figure in ("cores", "cycles"):
        with tab.page.expect_response(re.compile(rf"plot\.svg\?figure={figure}")) as answer:
            tab.page.get_by_label("Figure", exact=True).select_option(figure)
        assert answer.value.ok


def test_a_first_release_result_opens_with_no_threshold(tab, service):
    job = jobs.submit(service.http)
    stored = jobs.result(service.http, job)
    del stored["power_spectrum"], stored["targets"]
    for line in stored["components"] + stored["candidates"]:
        del line["width"]
    tab.page.route("**/result", lambda route: route.fulfill(json=stored))
    tab.open(f"/#/jobs/{job['id']}")
    expect(tab.page.locator(".legend")).to_contain_text("Periodogram")
    expect(tab.page.locator(".legend")).not_to_contain_text("Threshold")
    expect(tab.hover_over_line()).to_contain_text("kyr, significant")
    assert periods_shown(tab) == pytest.approx([41], rel=0.01)


def test_a_bad_file_gets_a_helpful_message(tab, examples):
    dropped = tab.page.evaluate_handle(
        """() => {
            const transfer = new DataTransfer();
            transfer.items.add(new File(["<!doctype html><html><p>Log in</html>"], "core.csv"));
            return transfer;
        }"""
    )
    tab.page.dispatch_event(".drop-zone", "drop", {"dataTransfer": dropped})
    expect(tab.card("core.csv").get_by_role("alert")).to_contain_text("web page")
    tab.add_files(examples / "ice.txt")
    tab.button("Run").click()
    problem = tab.page.locator("main form [role=alert]").first
    expect(problem).to_contain_text("core.csv cannot be read")

    tab.button("Remove core.csv").click()
    expect(tab.page.get_by_text("1 core ready.")).to_be_visible()


def test_no_unit_is_assumed_or_carried_over_in_silence(tab, examples, tmp_path):
    tab.add_files(examples / "marine.csv", core_file(tmp_path / "bare.csv", age_heading="age"))
    tab.button("d18O (per mil)").click()
    tab.button("Run").click()
    expect(tab.page.locator("main form [role=alert]").first).to_contain_text("bare has no age unit")
    tab.card("bare.csv").get_by_label("Age unit").select_option("kyr BP")
    expect(tab.page.get_by_text("2 cores ready.")).to_be_visible()

    marine = tab.card("marine.csv")
    marine.get_by_label("Age unit").select_option("Myr BP")
    expect(marine).to_contain_text("was read as Myr BP")
    marine.get_by_label("Age", exact=True).select_option("1")
    expect(marine).to_contain_text("is a depth")
    expect(marine.get_by_label("Age unit")).to_have_value("")


def test_a_refused_age_model_can_be_corrected(tab, examples, tmp_path):
    model = tmp_path / "ties.csv"
    model.write_text("depth (m),age (ka),revised\n0,0,0\n4,130,130\n8,120,260\n12,400,400\n")
    tab.add_files(examples / "lake.csv")
    tab.choose_files(tab.button("Attach an age model"), model)
    expect(tab.card("lake.csv").get_by_role("alert")).to_contain_text("reverse with depth")
    tab.page.get_by_label("Age (in the model)").select_option("3")
    expect(tab.page.get_by_text("1 core ready.")).to_be_visible()


def test_a_job_gets_the_bytes_that_were_previewed(tab, tmp_path):
    path = core_file(tmp_path / "edited.csv")
    tab.add_files(path)
    assert tab.rows("Cores in edited.csv")[0][1] == "120 rows"
    path.write_text("\n".join(path.read_text().splitlines()[:60]))
    tab.button("Run").click()
    assert tab.rows("Cores")[0][1:3] == ["<i>y</i>", "120"]


def test_odd_names_stay_text_and_survive_the_curl_command(tab, service, tmp_path):
    file_names = ["<b>it's; a,b.csv", '$(x) "\\frac{.csv', "-δ¹⁸O `x`.csv", "@=1+1.csv"]
    tab.add_files(*(core_file(tmp_path / name, seed) for seed, name in enumerate(file_names)))
    for file_name, name in zip(file_names, NAMES, strict=True):
        tab.card(file_name).get_by_label("Name").fill(name)
        tab.page.keyboard.press("Enter")
    expect(tab.page.get_by_text("4 cores ready.")).to_be_visible()
    assert tab.page.locator("main b, main i").count() == 0
    tab.page.get_by_label("Shortest period").fill("15")
    tab.run()

    assert [row[0] for row in tab.rows("Cores")] == NAMES
    label = tab.hover_over_line()
    for name in NAMES:
        expect(label).to_contain_text(name)
    assert tab.page.locator("main b, main i").count() == 0

    tab.page.get_by_text("The same with curl").click()
    again = tab.run_command("Command that starts the job", tmp_path)
    assert jobs.result(service.http, again) == jobs.result(service.http, tab.job())
    tab.page.get_by_role("link", name="Jobs").click()
    assert tab.rows("List of jobs")[0][0] == ", ".join(NAMES)
    tab.page.get_by_role("link", name="Analyse").click()
    tab.button("Go to the analysis").click()
    expect(tab.button("Run")).to_be_focused()
    tab.button("Remove all").click()
    expect(tab.page.locator("section.card")).to_have_count(0)


def test_the_example_runs_from_the_keyboard(tab):
    press = tab.press
    press("Load the example")
    expect(tab.page.get_by_text("3 simulated cores ready.")).to_be_visible()
    unit = tab.card("marine.csv").get_by_label("Age unit")
    unit.press("ArrowDown")
    expect(tab.card("marine.csv")).to_contain_text("was read as Myr BP")
    expect(unit).to_be_focused()
    unit.press("ArrowUp")
    assert tab.unlabelled() == 0
    press("Run")
    tab.wait_for_result()
    expect(tab.page.get_by_role("heading", level=1)).to_be_focused()

    ticks = tab.page.locator(".chart .xtick text")
    expect(ticks.filter(has_text=re.compile("^20$"))).to_be_visible()  # not Plotly's own "2"
    longest = ticks.last.text_content()
    press("Zoom in")
    expect(ticks.last).not_to_have_text(longest)
    assert float(ticks.last.text_content()) < float(longest)
    with tab.page.expect_download() as download:
        press("Download SVG")
    assert "<svg" in download.value.path().read_text()


def test_a_line_that_is_not_significant_never_looks_it(tab, service):
    noise = np.random.default_rng(3).standard_normal(120).tolist()
    request = jobs.analysis(jobs.core(value=noise))
    request["options"] |= {"n_components": 2, "alpha": 0.001}
    tab.open(f"/#/jobs/{jobs.submit(service.http, request)['id']}")
    tab.wait_for_result()
    expect(tab.page.locator(".verdict")).to_contain_text("No significant cycle")
    assert [row[2] for row in tab.rows("Cycles")] == ["No", "No"]
    fills = tab.page.locator(".chart .point").evaluate_all("all => all.map((p) => p.style.fill)")
    assert set(fills) == {"none"}
    expect(tab.page.locator(".legend")).not_to_contain_text("Significant")
    assert tab.page.locator(".chart .annotation").count() == 0


def test_a_phone_stores_a_core_and_runs_it_in_windows(new_tab, service, tmp_path):
    tab, name = new_tab(service.url, **PHONE), "a_long_name_with_no_break/" * 4

    def check_width():
        tab.page.locator("details").evaluate_all("all => all.forEach((d) => (d.open = true))")
        assert tab.overflow() <= 0

    tab.open()
    tab.add_files(core_file(tmp_path / f"{'w' * 80}.csv"))
    tab.page.get_by_label("Name").fill(name)
    tab.page.keyboard.press("Enter")
    expect(tab.page.get_by_role("rowheader", name=name)).to_be_visible()
    check_width()
    tab.button("Store as a core").click()
    expect(tab.page.get_by_text(f"Stored as {name}.")).to_be_visible()
    tab.page.get_by_role("button", name="Remove").click()

    tab.button("Use stored cores").click()
    tab.page.get_by_role("checkbox", name=name).check()
    tab.page.get_by_label("Shortest period").fill("15")
    tab.run()
    tab.wait_for_figure()
    check_width()

    tab.page.go_back()
    tab.page.get_by_label("Evolutive spectrum").check()
    tab.page.get_by_label("Window (kyr)").fill("300")
    tab.page.get_by_label("Step (kyr)").fill("150")
    tab.run()
    tab.wait_for_figure()
    leading = [float(row[2].split()[0]) for row in tab.rows("Windows")]
    assert len(leading) >= 2
    assert leading == pytest.approx([41] * len(leading), rel=0.03)
    check_width()
    for section in ("Jobs", "Cores"):
        tab.page.get_by_role("link", name=section).click()
        assert tab.rows(f"List of {section.lower()}")[0][0] == name
        check_width()


def test_digits_are_those_of_the_report(tab):
    cases = [(41.0712, 0.123), (99.97, 0.0996), (41234.5, 678), (-0.004, 0.31), (7.5, 0), (0, 0)]
    shown = tab.page.evaluate(
        """async (cases) => {
            const { toError, pValue } = await import("./static/js/format.js");
            return [...cases.map((each) => toError(...each)), pValue(0.0503, 0.05)];
        }""",
        [list(case) for case in cases],
    )
    assert shown == [*(wording.to_error(*case) for case in cases), "0.0503"]


def test_the_page_works_behind_a_proxy_that_strips_a_prefix(new_tab, service):
    tab = new_tab(f"{service.url}/lab")
    asked = []

    def strip(route):
        asked.append(route.request.url)
        route.fulfill(response=route.fetch(url=route.request.url.replace("/lab", "", 1)))

    tab.page.route("**/*", strip)
    tab.open("/#/schedules")
    expect(tab.page.get_by_text("No schedules.")).to_be_visible()
    assert f"{service.url}/lab/v1/schedules?limit=25" in asked
    tab.page.unroute_all(behavior="wait")  # a request still under way would fail the next test


def test_the_schema_is_browsed_and_tried_with_no_other_host(tab):
    tab.page.get_by_role("link", name="API").click()
    tab.page.locator("#operations-jobs-list_jobs .opblock-summary-control").click()
    tab.button("Try it out").click()
    tab.button("Execute").click()
    expect(tab.page.locator(".live-responses-table")).to_contain_text('"items"')


def test_cores_in_depth_need_no_choice(tab):
    tab.add_files(fault("depth_m.csv"), fault("depth_cm.csv"))
    expect(tab.card("depth_cm.csv")).to_contain_text("First depth (cm), value")
    tab.add_files(fault("sheet.ods"))
    expect(tab.page.get_by_text("depth_m has depths, but other cores").first).to_be_visible()
    tab.button("Remove sheet.ods").click()
    tab.run()
    assert periods_shown(tab) == pytest.approx([4], rel=0.02)


def test_groups_and_a_constant_error_are_typed(tab, service):
    tab.add_files(fault("iodp_two_holes.csv"))
    card = tab.card("iodp_two_holes.csv")
    card.get_by_text("Sample rows and more choices").click()
    for label, text in (("Keep only these cores", "B"), ("Constant age error (1σ), in kyr", "4")):
        card.get_by_label(label).fill(text)
        card.get_by_label(label).press("Enter")
        expect(tab.page.get_by_text("1 core ready.")).to_be_visible()
    tab.run()
    result = jobs.result(service.http, tab.job())
    assert [core["name"] for core in result["cores"]] == ["B"]
    assert "ages_assumed_exact" not in [warning["code"] for warning in result["warnings"]]
