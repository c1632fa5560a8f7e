"""`glosa store`, and the client's methods behind it, against a real service."""

import shutil

import pytest

from glosa_core import Client, InputError
from tests.support.jobs import analysis, core

PANGAEA = """/* DATA DESCRIPTION:
Citation:\tSomeone (2020): A made-up record
Coverage:\tLATITUDE: 18.5 * LONGITUDE: -21.25
*/
Age [ka BP]\td18O
"""


def rows(seed):
    made = core(seed=seed)
    return "".join(f"{a:.3f}\t{v:.3f}\n" for a, v in zip(made["age"], made["value"], strict=True))


@pytest.fixture
def key(http):
    return http.headers["Authorization"].removeprefix("Bearer ")


@pytest.fixture
def client(service, key, monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with Client(service.url, api_key=key) as client:
        yield client


def test_a_folder_is_stored_under_a_tag_and_what_cannot_be_is_named(
    glosa, service, key, client, tmp_path
):
    (tmp_path / "site.tab").write_text(PANGAEA + rows(0))
    (tmp_path / "bare.txt").write_text("age\td18O\n" + rows(1))
    (tmp_path / "site.txt").write_text("age\td18O\n" + rows(2))
    (tmp_path / ".hidden").write_text("x")
    for name in ("marine.csv", "lake_ages.csv"):
        shutil.copy(name, tmp_path)
    command = ("store", tmp_path, "--server", service.url, "--api-key", key, "--age-unit", "yr")

    said = glosa(*command, "--tag", "a,b", status=2).stderr
    assert "stored: 2; already there: 0" in said
    assert "marine.csv, --value: several columns" in said
    assert "lake_ages.csv: it is an age model" in said
    assert "site.txt: another file has already given a core named 'site'" in said
    assert "stored: 0; already there: 2" in glosa(*command, "--tag", "c", status=2).stderr

    bare, site = client.list_cores(tag="b")
    assert (bare.age_unit, site.age_unit) == ("yr BP", "kyr BP")
    assert (site.tags, site.latitude, site.longitude) == (["a", "b", "c"], 18.5, -21.25)
    assert "made-up record" in site.metadata["citation"]


def test_a_header_never_undoes_a_correction(client, tmp_path):
    file = tmp_path / "site.tab"
    file.write_text(PANGAEA + rows(0))
    client.store_files(file)
    client.describe_core("site", latitude=-18.5)
    file.write_text(PANGAEA.replace("-21.25", "-22") + rows(1))
    (again,) = client.store_files([file], tags="x")
    assert (again.version, again.latitude, again.longitude, again.tags) == (2, -18.5, -22, ["x"])


def test_records_are_stored_from_python_and_analysed_by_their_tag(client):
    for seed, name in enumerate(["MD01/2444", "v1.2"]):
        assert client.store_core(name, core(seed=seed), tags=["x"]).is_new
    found = client.analyze(analysis({"tag": "x"}))
    assert [each.name for each in found.cores] == ["MD01/2444", "v1.2"]
    with pytest.raises(InputError, match="nearest known is 'tags'"):
        client.describe_core("v1.2", tag="y")
