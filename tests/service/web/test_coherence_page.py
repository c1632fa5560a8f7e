import numpy as np
import pytest
from playwright.sync_api import expect

from benchmarks.support.related import Related
from tests.support.services import served


@pytest.fixture
def service(browser, tmp_path_factory):
    with served(tmp_path_factory.mktemp("web")) as running:
        yield running


def test_two_cores_are_compared_with_the_orbit_and_then_with_each_other(new_tab, service, tmp_path):
    files = [tmp_path / "north.csv", tmp_path / "<i>south.csv"]
    cores = Related(forcing="obliquity", share=0.9, lag=7).cores(0)
    for file, core, sign in zip(files, cores, (1, -1), strict=True):
        table = np.column_stack([core["age"], sign * core["value"]])
        np.savetxt(file, table, delimiter=",", header="age (ka),value", comments="")
    tab = new_tab(service.url)
    tab.open()
    tab.add_files(*files)
    tab.page.get_by_label("Coherence and lag").check()
    tab.page.get_by_label("Compare with").select_option("Insolation")
    tab.page.get_by_label("Latitude").fill("70")
    tab.page.get_by_role("checkbox", name="<i>south").check()
    tab.run()
    tab.wait_for_figure()

    expect(tab.page.get_by_text("coherent with insolation at 70°N, June solstice")).to_be_visible()
    lags = {row[0]: float(row[4]) for row in tab.rows("Bands") if row[1] == "41"}
    assert lags == pytest.approx({"north": 7, "<i>south": 7}, abs=3)

    tab.button("Change the options and run again").click()
    expect(tab.page.get_by_label("Latitude")).to_have_value("70")
    expect(tab.page.get_by_role("checkbox", name="<i>south")).to_be_checked()
    tab.page.get_by_label("Compare with").select_option("One of the cores")
    tab.page.get_by_label("Reference core").select_option("<i>south")
    tab.run()
    expect(tab.page.get_by_text("north is coherent with <i>south")).to_be_visible()
    tab.wait_for_figure()
