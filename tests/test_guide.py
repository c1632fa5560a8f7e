"""The tutorial, its notebook and the README's example run, and the docs hold together."""

import json
import re

import pytest

from glosa_core.schemas.severity import usual_severity
from tests.support.tutorial import GUIDE, ROOT, blocks, notebook, run

NOTEBOOK = json.loads((GUIDE / "tutorial.ipynb").read_text(encoding="utf-8"))
CELLS = ["".join(cell["source"]) for cell in NOTEBOOK["cells"] if cell["cell_type"] == "code"]


@pytest.mark.parametrize(
    ("cells", "folder"), [(blocks("python"), "."), (CELLS, "docs/guide")], ids=["page", "notebook"]
)
def test_the_tutorial_prints_what_it_says(cells, folder, tmp_path):
    printed, figures = run(cells, tmp_path, folder)
    for output in blocks("text"):
        assert output in printed
    assert len(figures) == len(list(GUIDE.glob("images/tutorial-*.png")))


def test_the_notebook_is_the_tutorial():
    assert notebook() == NOTEBOOK, "run `make tutorial`"


def test_five_lines_give_a_table_and_a_figure(tmp_path):
    (code,) = blocks("python", (ROOT / "README.md").read_text(encoding="utf-8"))
    printed, (figure,) = run([code], tmp_path)
    assert len([line for line in code.splitlines() if line]) == 5
    assert "period" in printed
    assert figure.axes[0].get_xlabel() == "Period (kyr)"


def test_every_warning_is_listed_with_its_rank():
    source = "".join(file.read_text("utf-8") for file in (ROOT / "glosa_core").rglob("*.py"))
    raised = set(re.findall(r'(?:code=|(?:warn|Guess|left_out)\(\s*)"(\w+)"', source))
    rows = re.findall(
        r"^\| (`.*`) \| (warning|note) \|", (GUIDE / "warnings.md").read_text("utf-8"), re.M
    )
    listed = {code: rank for codes, rank in rows for code in re.findall(r"\w+", codes)}
    assert raised <= set(listed)
    assert all(f'"{code}"' in source for code in listed)
    # These two are notes where they are allowed for, which the table takes as the usual case.
    assert {c for c in listed if listed[c] != usual_severity(c)} == {"unstable", "shared_noise"}
