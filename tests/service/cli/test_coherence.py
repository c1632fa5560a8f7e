import json

import pytest

FILES = ("ice.txt", "marine.csv", "--value", "marine.csv=d18O", "--time-unit", "kyr")


def test_two_files_give_a_table_of_lags_and_its_files(glosa, tmp_path):
    wheels, periods = tmp_path / "wheels.svg", tmp_path / "periods.csv"
    text = glosa("coherence", *FILES, "--plot", f"wheels={wheels}", "--periods-csv", periods).stdout
    assert "marine is coherent with ice at" in text
    assert "lag (kyr)" in text
    assert "Clockwise" in wheels.read_text()
    assert periods.read_text().startswith("core,reference,period,frequency,coherence")


def test_the_flags_become_options(glosa):
    flags = ("--forcing", "-45,270", "--invert", "marine.csv", "--age-scales", "ice,marine")
    options = json.loads(glosa("coherence", *FILES, *flags, "--json").stdout)["provenance"][
        "options"
    ]
    assert options["forcing"] == {"latitude": -45, "solar_longitude": 270}
    assert (options["invert"], options["age_scales"]) == (["marine"], [["ice", "marine"]])


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--forcing", "june"), "--forcing: give eccentricity"),
        (("--invert", "marin"), "--invert: no core is named 'marin'"),
        (("--plot", "fits=fits.png"), "only coherence, wheels, bands"),
    ],
)
def test_a_mistake_is_named(glosa, flags, words):
    assert words in glosa("coherence", *FILES, *flags, status=2).output
