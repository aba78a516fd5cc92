"""Run the notebooks and store their outputs in them: python notebooks/execute.py [NOTEBOOK ...]"""

import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient

from yearclass.files import write_text

HERE = Path(__file__).parent


def executed(path, settings=None):
    """`settings` is code to stand in place of the cell tagged "parameters"."""
    notebook = nbformat.read(path, as_version=4)
    for cell in notebook.cells:
        if settings and "parameters" in cell.metadata.get("tags", []):
            cell.source = settings
    NotebookClient(notebook, timeout=1800, record_timing=False).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":  # libraries' warnings name paths of this machine
            cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    return notebook


if __name__ == "__main__":
    for path in sys.argv[1:] or sorted(HERE.glob("*.ipynb")):
        write_text(path, nbformat.writes(executed(path)) + "\n")
