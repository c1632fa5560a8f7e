import json

import pytest

from tests.support.sections import write_followers, write_outcrop

RATES = ("--rate-min", 2, "--rate-max", 5, "--n-members", 10)


def test_an_outcrop_is_dated_and_its_tuned_core_is_circular(glosa, tmp_path):
    outcrop, ashes = write_outcrop(tmp_path)
    tuned, figure = tmp_path / "tuned.json", tmp_path / "evidence.svg"
    known = ("--height", "--dates", ashes, "--dates-unit", "Ma")
    files = ("--tuned", tuned, "--plot", f"evidence={figure}")
    text = glosa("chronology", outcrop, *known, *RATES, *files).stdout
    assert "outcrop spans" in text
    assert "ash 140" in text
    assert "Mean sedimentation rate" in figure.read_text()
    [core] = json.loads(tuned.read_text())["cores"]
    assert core["age"][0] == pytest.approx(5000, abs=20)
    assert "circular" in glosa("analyze", tuned, "--period-min", 30, "--period-max", 60).stdout


def test_cores_are_aligned_to_a_file_and_their_stack_is_the_next_reference(glosa, tmp_path):
    reference, *cores = write_followers(tmp_path)
    stack = tmp_path / "stack.json"
    text = glosa("chronology", *cores, "--reference", reference, "--stack", stack).stdout
    assert "2 holes were stacked" in text
    again = json.loads(glosa("chronology", cores[0], "--reference", stack, "--json").stdout)
    assert again["cores"][0]["age"][-1] == pytest.approx(400, abs=8)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (("--dates", "ashes.csv"), "states no unit"),
        (("--dates", "outcrop.csv"), "no column is headed as an age"),
        (("--date", "1,500,2", "--date", "12,100,2"), "younger with depth"),
        (("--date", "1,500"), "a depth, an age and its error"),
        (("--hiatus", "other.csv=3"), "not one of the files"),
        (("--plot", "fits=fits.png"), "only ages, evidence, tuned"),
        (("--reference-value", "d18O"), "it needs --reference"),
        (("--reference", "outcrop.csv"), "a reference needs ages"),
        (("--dates", "ashes.csv", "--dates-unit", "Ma", "--csv", "ashes.csv"), "table of dates"),
    ],
)
def test_a_mistake_is_named(glosa, tmp_path, monkeypatch, flags, words):
    write_outcrop(tmp_path)
    monkeypatch.chdir(tmp_path)
    assert words in glosa("chronology", "outcrop.csv", *flags, status=2).output
