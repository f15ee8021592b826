"""The example notebook, in a real kernel."""

import sys

import nbformat
import pytest
from nbclient import NotebookClient

from docs.examples import ROOT

CHECKS = """
assert bays["mean"].is_sorted() and bays["difference"][-1] > 0
assert same_rack.differences["growth_factor=1.5"]["racked_share"].high < 0
"""


@pytest.mark.slow
def test_the_notebook_goes_from_a_table_to_a_compared_plan(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", f"{sys.prefix}/bin", prepend=":")
    for folder in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(folder, str(tmp_path))
    notebook = nbformat.read(ROOT / "examples" / "rack-from-a-table.ipynb", as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(CHECKS))
    NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    shown = [output.get("data", {}).get("text/html", "") for output in outputs]
    assert sum(each.startswith("<iframe sandbox") for each in shown) == 2
    assert any(output.output_type == "display_data" for output in outputs), "a search shows its progress"
    assert not [output.text for output in outputs if output.get("name") == "stderr"]
