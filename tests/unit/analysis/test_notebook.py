"""The example notebook runs, and is stored without outputs.

In the sample book BATTERY-4 is the last to sell PQR at 17:00, so its ask is the price of its 25 MW.
"""

import nbformat
import pytest
from nbclient import NotebookClient

from tests.manual.pages import ROOT

pytestmark = pytest.mark.slow

NOTEBOOK = ROOT / "examples/backtest.ipynb"
MWH = 25 / 2
FIGURES = "print(*changes.revenue.revenueAfter, *curve.revenue, *tried.days.revenue)"


def code_cells(notebook):
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def test_it_is_stored_without_outputs_and_fetches_nothing():
    cells = code_cells(nbformat.read(NOTEBOOK, as_version=4))
    assert cells
    assert [cell.source for cell in cells if cell.outputs or cell.execution_count] == []
    assert [cell.source for cell in cells if "fetch_days" in cell.source] == []


def test_it_runs_without_a_warning_and_gives_the_figures_that_the_book_implies(tmp_path, monkeypatch):
    for name in ("IPYTHONDIR", "JUPYTER_RUNTIME_DIR"):
        monkeypatch.setenv(name, str(tmp_path / name))
    notebook = nbformat.read(NOTEBOOK, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell(FIGURES))
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": NOTEBOOK.parent}}).execute()

    outputs = [output for cell in code_cells(notebook) for output in cell.outputs]
    assert [output.text for output in outputs if "Warning" in output.get("text", "")] == []
    assert any("image/png" in output.get("data", {}) for output in outputs)
    what_if = [3.00]
    swept = [2.80, 7.80, 12.80, 22.80, 0]  # At £27.80 it asks more than the bid.
    undercut = [0.8 * 7.80, 0.8 * 8.05]
    expected = [MWH * price for price in (*what_if, *swept, *undercut)]
    assert [float(figure) for figure in outputs[-1].text.split()] == pytest.approx(expected)
