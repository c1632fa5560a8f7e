import pytest
from playwright.sync_api import expect

from tests.support.sections import write_followers, write_outcrop
from tests.support.services import served


@pytest.fixture(scope="module")
def service(browser, tmp_path_factory):
    with served(tmp_path_factory.mktemp("web")) as running:
        yield running


def test_an_outcrop_is_dated_and_stored(new_tab, service, tmp_path):
    outcrop, ashes = write_outcrop(tmp_path)
    tab = new_tab(service.url)
    tab.open()
    tab.add_files(outcrop)
    tab.page.get_by_label("Chronology").check()
    expect(tab.page.get_by_label("Shortest period")).to_be_hidden()
    tab.page.get_by_label("Lowest mean rate").fill("2")
    tab.page.get_by_label("Highest mean rate").fill("5")
    tab.page.get_by_label("These are heights").check()
    tab.choose_files(tab.button("Attach a table of dates"), ashes)
    tab.page.get_by_label("Unit of the table's ages").select_option("Ma")
    tab.page.get_by_label("Dates, one a line").fill("0 5500 30")
    tab.button("Run").click()
    tab.wait_for_figure()

    assert float(tab.rows("Durations")[0][1]) == pytest.approx(500, abs=20)
    assert len(tab.rows("Dates")) == 3
    tab.button("Store as cores").click()
    expect(tab.page.get_by_text("Stored as outcrop tuned.")).to_be_visible()


def test_cores_are_aligned_and_their_stack_is_stored(new_tab, service, tmp_path):
    tab = new_tab(service.url)
    tab.open()
    tab.add_files(*write_followers(tmp_path))
    tab.page.get_by_label("Chronology").check()
    tab.page.get_by_label("Reference", exact=True).select_option("0")
    tab.button("Run").click()
    tab.wait_for_figure()

    assert [float(row[3]) for row in tab.rows("Ages")] == pytest.approx([400, 400], abs=8)
    with tab.page.expect_download() as download:
        tab.button("Stack (CSV)").click()
    assert "value_se" in download.value.path().read_text()
    tab.button("Store the stack").click()
    expect(tab.page.get_by_text("Stored as stack")).to_be_visible()
