"""How every message names a notebook's cell: by its place, counted from 1 as JupyterLab does, and its first line."""

from typing import Any

from longevity.report.terminal import without_controls

NAME = "longevity_name"  # in a cell's metadata: the name that it had before other cells were removed
ERROR_MARKER = "papermill-error-cell-tag"
_ADDED_BY_PAPERMILL = {"injected-parameters", ERROR_MARKER}


def named_cells(notebook: Any) -> list[tuple[str, Any]]:
    """Each cell with its name. Those that papermill adds are not counted, since the user's own file lacks them."""
    named, place = [], 0
    for cell in notebook.cells:
        if _ADDED_BY_PAPERMILL.intersection(cell.metadata.get("tags", [])):
            name = "The cell that papermill added"
        else:
            place += 1
            name = f"Cell {place} of the notebook"
        if line := without_controls(cell.source).strip().partition("\n")[0]:
            shortened = line if len(line) <= 60 else f"{line[:59]}…"
            name += f' ("{shortened}")'
        named.append((cell.metadata.get(NAME, name), cell))
    return named
