"""The tutorial's cells. Run it to make the notebook and the pictures again: `make tutorial`."""

import io
import json
import re
import shutil
import tempfile
from contextlib import chdir, redirect_stdout
from pathlib import Path

from matplotlib import pyplot

ROOT = Path(__file__).resolve().parents[2]
GUIDE = ROOT / "docs/guide"
TEXT = (GUIDE / "tutorial.md").read_text(encoding="utf-8")


def blocks(language, text=TEXT):
    return re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)


def notebook():
    """The tutorial, less the outputs and pictures that running it will give."""
    text = re.sub(r"^```text\n.*?^```\n\n|^!\[.*?\n\n", "", TEXT, flags=re.MULTILINE | re.DOTALL)
    text = text.replace("[a notebook](tutorial.ipynb)", "[a page with pictures](tutorial.md)")
    cells = []
    for index, part in enumerate(re.split(r"^```(?:python)?$", text, flags=re.MULTILINE)):
        cell = {"cell_type": "code" if index % 2 else "markdown", "id": f"cell-{index}"}
        cell |= {"metadata": {}, "source": part.strip().splitlines(keepends=True)}
        cells.append(cell | {"execution_count": None, "outputs": []} if index % 2 else cell)
    kernel = {"display_name": "Python 3", "language": "python", "name": "python3"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def run(cells, scratch, folder="."):
    """What the cells print, and their figures, when run in this folder of a copy of the project."""
    shutil.copytree(ROOT / "examples", scratch / "examples")
    (scratch / folder).mkdir(parents=True, exist_ok=True)
    pyplot.switch_backend("agg")
    pyplot.close("all")  # another test may have left one open
    names = {}
    with chdir(scratch / folder), redirect_stdout(io.StringIO()) as printed:
        for cell in cells:
            exec(cell, names)
    figures = [pyplot.figure(number) for number in pyplot.get_fignums()]
    pyplot.close("all")
    return printed.getvalue(), figures


if __name__ == "__main__":
    document = json.dumps(notebook(), indent=1, ensure_ascii=False)
    (GUIDE / "tutorial.ipynb").write_text(document + "\n", encoding="utf-8")
    with tempfile.TemporaryDirectory() as name:
        for number, figure in enumerate(run(blocks("python"), Path(name))[1], 1):
            figure.savefig(GUIDE / f"images/tutorial-{number}.png", dpi=110)
