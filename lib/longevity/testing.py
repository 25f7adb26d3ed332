"""Regression tests for notebooks, with nbval.

`pytest --nbval --nbval-current-env -p longevity.testing` compares each output's complete, rounded plain text.
`python -m longevity.testing FOLDER_OR_NOTEBOOK...` reruns notebooks and stores their outputs as the expected ones.
"""

import sys
from pathlib import Path
from typing import Any

import pytest

RICH = ("text/html", "image/svg+xml", "image/png", "application/vnd.longevity+json")


def pytest_collectstart(collector: Any) -> None:
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += RICH


def pytest_runtest_setup(item: Any) -> None:
    """nbval would pass a cell that was never run, whatever it now shows."""
    cell = getattr(item, "cell", None)
    if cell is not None and cell.source.strip() and cell.execution_count is None:
        pytest.fail(
            "This cell has no stored output to compare with. Run: python -m longevity.testing NOTEBOOK", pytrace=False
        )


def refresh(path: Path) -> None:
    """Only the plain text is stored, so that a change reads clearly in a diff."""
    import nbformat

    from longevity.report.runner import read_notebook, run_notebook

    notebook = run_notebook(read_notebook(path, {}), {}, path.resolve().parent, lambda step: None)
    for cell in notebook.cells:
        for output in cell.get("outputs", []):
            if "data" in output:
                output.data, output.metadata = {"text/plain": output.data["text/plain"]}, {}
    notebook.metadata.language_info = {"name": "python"}
    path.write_bytes((nbformat.writes(notebook) + "\n").encode())


if __name__ == "__main__":
    for given in map(Path, sys.argv[1:]):
        for found in sorted(given.glob("*.ipynb")) if given.is_dir() else [given]:
            print(f"Refreshing {found}", flush=True)
            refresh(found)
