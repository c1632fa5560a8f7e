"""The first page's form: what people type and drop, and what it then sends."""

import json

import numpy as np
import pytest
from playwright.sync_api import expect

from glosa_core.views import wording
from tests.service.web.browsing import core_file
from tests.support import jobs
from tests.support.sections import write_outcrop

READINGS = [
    ("readNumber", "2,5", "kyr", 2.5),
    ("readNumber", "0,125", "kyr", 0.125),
    ("readNumber", "2 kyr", "yr", 2000),
    ("readNumber", "1.2Ma", "kyr BP", 1200),
    ("readNumber", "12 ka BP", "yr BP", 12000),
    ("readNumber", "41 000", "yr", 41000),
    ("readNumber", "1,234,567.5", "yr", 1234567.5),
    ("readNumber", "1.234,5", "yr", 1234.5),
    ("readNumber", "\N{MINUS SIGN}5e-2", None, -0.05),
    ("readNumber", "± 30 cm", "m", 0.3),
    ("readNumber", "20 m/Myr", "cm/kyr", 2),
    ("readNumber", "1 %", "fraction", 0.01),
    ("readNumber", "41,000", "yr", "could be 41000 or 41"),
    ("readNumber", "2 m", "kyr", "Write the number in kyr"),
    ("readNumber", "2 ka", "yr CE", "Write the number in yr CE"),
    ("readNumber", "2 5", "kyr", "not a number"),
    ("readNumber", "10-20", "kyr", "not a number"),
    ("readNumber", "1e999", "kyr", "not a number"),
    ("readNumbers", "41,23", "kyr", [41, 23]),
    ("readNumbers", "405,100", "kyr", [405, 100]),
    ("readNumbers", "41, 23.7 19", "kyr", [41, 23.7, 19]),
    ("readNumbers", "41,5; 23,7", "kyr", [41.5, 23.7]),
    ("readNumbers", "41, 23 ka", "yr", [41000, 23000]),
    ("readNumbers", "0,5", "kyr", [0.5]),
    ("readNumbers", "41,000", "yr", "could be"),
    ("readNumbers", "41,000, 23,000", "yr", "could be"),
    ("readDepths", "12,5", "m", "one depth or two"),
    ("readDates", "28.78,781,3", "m", [{"depth": 28.78, "age": 781, "age_sigma": 3}]),
    ("readDates", "0,7\t22,5\t2", "m", [{"depth": 0.7, "age": 22.5, "age_sigma": 2}]),
    ("readDates", "70 cm 5.3 ± 0.1 Ma", "m", [{"depth": 0.7, "age": 5300, "age_sigma": 100}]),
    ("readDates", "1 2\n\n28,78,781,3", "m", "Line 3: It has 4 numbers"),
]


def alert(tab):
    return tab.page.locator("main form [role=alert]").first


def test_numbers_are_read_as_people_type_them_or_refused(tab):
    found = tab.page.evaluate(
        """async (cases) => {
            const typed = await import("./static/js/typed.js");
            return cases.map(([name, text, unit]) => {
                try { return typed[name](text, unit) } catch (error) { return error.message }
            });
        }""",
        [list(case) for case in READINGS],
    )
    for (_, text, _, right), got in zip(READINGS, found, strict=True):
        assert right in got if isinstance(right, str) else got == right, text


def test_the_example_is_marked_and_is_never_run_with_other_cores(tab, service, tmp_path):
    tab.button("Load the example").click()
    expect(tab.card("ice.txt").get_by_text("Simulated", exact=True)).to_be_visible()
    tab.field("Shortest period").fill("60")
    assert {core["name"][-11:] for core in tab.sent(service.http)["cores"]} == {"(simulated)"}
    tab.page.reload()
    tab.button("Change the options and run again").click()
    expect(tab.page.get_by_text("3 simulated cores ready.")).to_be_visible()

    tab.add_files(core_file(tmp_path / "noise.csv", periods=()))
    expect(tab.page.get_by_text("1 core ready.")).to_be_visible()
    tab.button("Load the example").click()
    tab.button("Cancel").click()
    tab.add_files(core_file(tmp_path / "second.csv"))
    tab.add_files(core_file(tmp_path / "third.csv"))
    expect(tab.page.get_by_text("3 cores ready.")).to_be_visible()
    expect(tab.card("third.csv")).to_be_in_viewport(ratio=0.99)
    tab.button("Remove noise.csv").dblclick(delay=100)
    expect(tab.page.locator("section.card")).to_have_count(2)


def test_set_options_stay_in_sight_and_never_change_their_unit(tab, service, examples):
    tab.add_files(examples / "lake.csv")
    tab.field("Shortest period (cm)").fill("30")
    tab.field("Also test").select_option("listed")
    tab.field("Expected periods (cm)").fill("120")
    tab.choose_files(tab.button("Attach an age model"), examples / "lake_ages.csv")
    expect(tab.page.get_by_text("cleared “Shortest period (cm): 30” and “Expected")).to_be_visible()
    expect(tab.field("Shortest period (kyr)")).to_have_value("")
    tab.field("Also test").select_option("none")

    tab.page.get_by_text("More options").click()
    tab.field("To age").fill("0,3 Ma")
    tab.field("Title").fill("Young part")
    tab.page.get_by_text("More options").click()
    tab.button("Remove lake.csv").click()
    tab.add_files(examples / "ice.txt")
    also = tab.page.get_by_role("group", name="Also set")
    expect(also).to_contain_text("To age (kyr BP): 0,3 Ma; Title: Young part")
    assert tab.sent(service.http)["options"] == {"age_max": 300, "targets": []}

    tab.page.reload()
    tab.press("Change the options and run again")
    expect(also).to_contain_text("To age (kyr BP): 300; Title: Young part")
    tab.press("Clear these")
    assert tab.sent(service.http)["options"] == {"targets": []}


def test_each_mistake_stands_beside_its_field_and_costs_no_choice(tab, service, examples):
    tab.expected_refusals = {(422, "/v1/analyses")}
    tab.add_files(examples / "marine.csv")
    tab.button("d18O (per mil)").click()
    tab.button("Run")
    tab.page.get_by_text("Sample rows and more choices").click()
    for label, wrong, words in [
        ("Constant age error", "a few", "not a number"),
        ("Text encoding", "morse", "morse"),
    ]:
        tab.field(label).fill(wrong)
        tab.page.keyboard.press("Enter")
        expect(tab.beside(tab.field(label))).to_contain_text(words)
        expect(tab.page.get_by_label("Age unit")).to_have_value("kyr BP")
    tab.field("Text encoding").fill("")
    tab.button("Run").click()
    expect(tab.field("Constant age error")).to_be_focused()
    for label, text in [("Constant age error", "2500 yr"), ("Correlation length", "20,5")]:
        tab.field(label).fill(text)
        tab.page.keyboard.press("Enter")

    shortest, longest = tab.field("Shortest period"), tab.field("Longest period")
    for typed, words in [("-1", "It must be greater than 0."), ("300", "“Longest period (kyr)”")]:
        shortest.fill(typed)
        longest.fill("150 ka")
        tab.button("Run").click()
        expect(tab.beside(shortest)).to_contain_text(words)
    shortest.fill("15,5")
    tab.field("Also test").select_option("listed")
    tab.button("Run").click()
    periods = tab.field("Expected periods (")
    expect(tab.beside(periods)).to_contain_text("Type one period or more")
    periods.fill("41,23")
    expect(tab.beside(periods)).to_have_text("Read as 41 and 23 kyr.")
    sent = tab.sent(service.http)
    assert sent["options"] == {"period_min": 15.5, "period_max": 150, "targets": [41, 23]}
    assert [sent["cores"][0][name] for name in ("age_sigma", "age_correlation")] == [2.5, 20.5]


def test_one_age_model_dates_any_number_of_cores(tab, service, tmp_path):
    model = tmp_path / "ties.csv"
    model.write_text("depth (cm),age (ka),age error (ka)\n0,0,1\n300,600,2\n600,1200,3\n")
    cores = [core_file(tmp_path / f"{name}.csv", at, "depth (cm)") for at, name in enumerate("ab")]
    tab.add_files(model, *cores)
    tab.button("Run").click()
    expect(alert(tab)).to_contain_text("ties.csv is an age model that dates no file")
    expect(tab.card("ties.csv").get_by_label("Value", exact=True)).to_be_hidden()
    tab.press("Date all that are in depth")
    sent = tab.sent(service.http)["cores"]
    assert [max(core["age"]) for core in sent] == pytest.approx([1200, 1200], rel=0.05)


def test_a_chronologys_dates_survive_a_reload_and_lead_to_an_analysis(tab, service, tmp_path):
    tab.expected_refusals = {(422, "/v1/chronologies")}
    tab.add_files(write_outcrop(tmp_path)[0])
    tab.page.get_by_role("radio", name="Chronology").check()
    tab.field("Lowest mean rate").fill("3")
    tab.field("Highest mean rate").fill("35 m/Myr")
    dates = tab.field("Dates, one a line")
    for typed, words in [("1,5 5000 20 3", "Line 1: It has 4 numbers"), ("1 9e9", "It must be at")]:
        dates.fill(typed)
        tab.button("Run").click()
        expect(tab.beside(dates)).to_contain_text(words)
    dates.fill("0.5,5000,30")
    first = tab.sent(service.http)
    assert first["cores"][0]["dates"] == [{"depth": 0.5, "age": 5000, "age_sigma": 30}]
    dated = tab.job()

    tab.page.reload()
    tab.button("Change the options and run again").click()
    expect(dates).to_have_value("0.5 5000 30")
    assert tab.sent(service.http) == first
    service.http.post(f"/v1/jobs/{tab.job()['id']}/cancel")

    tab.open(f"/#/jobs/{dated['id']}")
    saved = tab.download("Tuned cores (JSON)")
    saved.save_as(tmp_path / "tuned.json")
    tab.button("Analyse on these ages").click()
    expect(tab.card("outcrop")).to_contain_text("100 age models, tuned")
    tab.button("Remove outcrop").click()
    tab.add_files(tmp_path / "tuned.json")
    expect(tab.card("outcrop")).to_be_visible()
    (core,) = tab.sent(service.http)["cores"]
    service.http.post(f"/v1/jobs/{tab.job()['id']}/cancel")
    assert core["tuned_to"]
    assert core["age"] == jobs.result(service.http, dated)["cores"][0]["age"]


def test_a_reference_is_a_file_or_the_orbit(tab, service, tmp_path):
    tab.add_files(write_outcrop(tmp_path)[0], core_file(tmp_path / "stack.csv"))
    tab.page.get_by_role("radio", name="Chronology").check()
    expect(tab.page.get_by_text("It can be the reference.").first).to_be_visible()
    reference = tab.page.get_by_label("Reference", exact=True)

    def run_and_return():
        sent = tab.sent(service.http)
        service.http.post(f"/v1/jobs/{tab.job()['id']}/cancel")
        tab.page.reload()
        tab.button("Change the options and run again").click()
        assert [core["name"] for core in sent["cores"]] == ["outcrop"]
        return sent["reference"]

    reference.select_option(label="stack.csv")
    assert run_and_return()["name"] == "stack"
    expect(reference.locator(":checked")).to_have_text("stack")
    tab.button("Remove stack").click()
    reference.select_option(label="The orbit: obliquity")
    tab.field("Rough age").fill("0,5 Ma")
    assert run_and_return() == "obliquity"
    expect(reference.locator(":checked")).to_have_text("The orbit: obliquity")


def test_a_programs_job_is_run_again_just_as_it_was_sent(tab, service):
    years = jobs.core(age_unit="yr", name="long")
    years["age"] = [1000 * age for age in years["age"]]
    options = {"period_min": 15_000, "seed": 7, "noise": "red", "targets": "orbital"}
    job = jobs.submit(service.http, {"cores": [years], "options": options})
    tab.open(f"/#/jobs/{job['id']}")
    tab.button("Change the options and run again").click()
    expect(tab.page.get_by_role("group", name="Also set")).to_contain_text("Red; seed: 7")
    sent = tab.sent(service.http)
    assert (sent["options"], sent["cores"], sent["time_unit"]) == (options, [years], "yr BP")


def test_a_saved_result_opens_and_agrees_with_the_report(tab, service, tmp_path):
    request = jobs.analysis()
    request["options"]["targets"] = [41]
    result = jobs.result(service.http, jobs.submit(service.http, request))
    result["components"][0]["wandering_probability"] = 0.123
    result["targets"][0]["amplitude_limit"] = None
    saved = tmp_path / "result.json"
    for text, words in [("{", "not valid JSON"), ("[1]", "neither cores nor a result")]:
        saved.write_text(text)
        tab.add_files(saved)
        expect(tab.page.get_by_text(words)).to_be_visible()
    saved.write_text(json.dumps(result))
    tab.add_files(saved)
    tab.wait_for_result()
    expect(tab.page.locator(".verdict")).to_contain_text("significant cycle of 41")
    assert tab.rows("Cycles")[0][-1] == "12%"
    assert tab.rows("Named periods")[0][-1] == "No limit"
    tab.page.get_by_text("Each cycle in each core").click()
    own = result["components"][0]["cores"][0]
    phase = wording.with_error(*np.degrees([own["phase"], own["phase_se"]]))
    assert tab.rows("The cycle in each core")[0][2].replace("\N{MINUS SIGN}", "-") == phase
