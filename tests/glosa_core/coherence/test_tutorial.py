import re

import pytest

from tests.support.tutorial import GUIDE, blocks, run

TEXT = (GUIDE / "lags.md").read_text(encoding="utf-8")


def numbers(text):
    return [float(each) for each in re.findall(r"-?\d+\.\d", text)]


def test_the_tutorial_prints_what_it_says_and_covers_the_true_lags(tmp_path):
    printed = numbers(run(blocks("python", TEXT), tmp_path)[0])
    # The alignment draws its ages at random, and rounding may send a draw elsewhere.
    assert printed == pytest.approx(numbers("".join(blocks("text", TEXT))), abs=0.35)
    for low, truth, high in zip(printed[2::4], (-5, -3, 3, 2), printed[3::4], strict=True):
        assert low < truth < high
