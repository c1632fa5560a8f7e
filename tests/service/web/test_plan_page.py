import pytest
from playwright.sync_api import expect

from tests.support.jobs import core, ended, submit
from tests.support.services import served

OPTIONS = {"period_min": 20, "period_max": 100, "noise": "white", "cycles": "steady"}


@pytest.fixture
def service(browser, tmp_path_factory):
    with served(tmp_path_factory.mktemp("web")) as running:
        yield running


def test_an_analysis_leads_to_plans(new_tab, service):
    http, tab = service.http, new_tab(service.url)
    lake = core(samples=40, name="<i>lake", age_sigma=1)
    analysis = ended(http, submit(http, {"cores": [lake], "options": OPTIONS}))
    for offer in ("Check the test on these cores", "See what more data would buy"):
        tab.open(f"#/jobs/{analysis['id']}")
        tab.button(offer).click()
        expect(tab.page.get_by_role("heading", name="Plan of a study")).to_be_visible()
        tab.button("Cancel the job").click()
        expect(tab.page.get_by_text("This job was cancelled")).to_be_visible()
    request = http.get(f"/v1/jobs/{tab.job()['id']}/request").json()
    assert [design["name"] for design in request["designs"]][1::3] == [
        "one more core",
        "exact ages",
    ]

    shorter = request | {"runs": 5, "designs": request["designs"][1:4:2]}
    tab.open(f"#/jobs/{ended(http, submit(http, shorter, 'plans'))['id']}")
    expect(tab.page.get_by_alt_text("Figure: The chance of finding each cycle")).to_be_visible()
    more, longer = tab.rows("What was simulated")
    assert (more[1], longer[2]) == ("2 like <i>lake", "79")
    assert tab.rows("The chance of finding each cycle")[0][2] == "100% (57 to 100%)"
    assert len(tab.rows("The period's error, where the cycle is found")) == 2
