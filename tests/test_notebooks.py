"""nbval runs the notebooks themselves. These tests show that it would notice a change."""

import subprocess
import sys

import nbformat

from support import ROOT


def nbval(notebook, folder):
    nbformat.write(notebook, folder / "copy.ipynb")
    line = [
        sys.executable,
        "-m",
        "pytest",
        "--nbval",
        "--nbval-current-env",
        "-p",
        "longevity.testing",
        "-x",
        "copy.ipynb",
    ]
    return subprocess.run(line, cwd=folder, capture_output=True, encoding="utf-8", errors="replace")


def test_changing_an_assumption_makes_nbval_fail(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "disclosure_pack.ipynb", 4)
    [cell] = [cell for cell in notebook.cells if "lv.sample()" in cell.source]
    cell.source = cell.source.replace("lv.sample()", 'lv.sample().change(multiplier="101%")')
    run = nbval(notebook, tmp_path)
    assert run.returncode == 1
    assert "mismatch 'text/plain'" in run.stdout
    assert "Liability" in run.stdout


def test_a_notebook_that_was_never_run_does_not_pass(tmp_path):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("1 + 1")])
    assert "no stored output" in nbval(notebook, tmp_path).stdout
