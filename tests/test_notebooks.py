import runpy
from pathlib import Path

import nbformat
import pytest

FOLDER = Path(__file__).parents[1] / "notebooks"
SMALL = (
    'sampler = {"draws": 10, "tune": 10, "chains": 2, "target_accept": 0.6, "progress": False}\nstarts = 1\npeels = 2'
)


def figures(notebook):
    return sum("image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", []))


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_is_stored_with_its_figures(path):
    ran = runpy.run_path(str(FOLDER / "execute.py"))["executed"](path, SMALL)
    assert figures(nbformat.read(path, as_version=4)) == figures(ran) > 0
