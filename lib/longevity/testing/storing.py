"""Rerunning a notebook, and storing outputs that are small, read well unopened and can be compared."""

import base64
import html
import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from longevity.report.blocks import MIME, STORED
from longevity.report.runner import read_notebook, run_notebook
from longevity.testing.comparing import HTML, PICTURES, PLAIN, SVG, WIDGET
from longevity.testing.kernel import PLOT

PNG = "image/png"


def refresh(path: Path) -> None:
    """Rerun the notebook in its own folder, and store its outputs as the expected ones.

    A stored picture is kept if its cell draws the same data and words, since pixels differ between machines.
    """
    import nbformat

    notebook = read_notebook(path, {})
    notebook = run_notebook(notebook, {}, path.resolve().parent, lambda step: None, ["longevity.testing.kernel"])
    cells = [cell for cell in notebook.cells if cell.cell_type == "code"]
    earlier = [cell for cell in nbformat.reads(path.read_text("utf-8-sig"), 4).cells if cell.cell_type == "code"]
    for cell, before in zip(cells, earlier, strict=True):
        pictures = _pictures(before)
        cell.outputs = [nbformat.from_dict(kept) for output in cell.outputs for kept in _stored(output, pictures)]
    notebook.metadata.pop("widgets", None)
    notebook.metadata.language_info = {"name": "python"}
    path.write_bytes((nbformat.writes(notebook) + "\n").encode())


def _pictures(cell: Any) -> dict[str, list[str]]:
    """The pictures that were stored for a cell, under the description of what each draws."""
    pictures: dict[str, list[str]] = {}
    for output in cell.outputs:
        if STORED in output.get("metadata", {}) and PNG in output.data:
            pictures.setdefault(_description(output.data), []).append(output.data[PNG])
    return pictures


def _description(data: dict[str, Any]) -> str:
    return data.get(PLAIN, "") + data.get(PLOT, "")


def _picture(data: dict[str, Any], pictures: dict[str, list[str]]) -> str:
    """The stored picture of the same data, or else a new one."""
    if same := pictures.get(_description(data)):
        return same.pop(0)
    return _small(base64.b64decode(data[PNG]) if PNG in data else _drawn(data[SVG]))


def _stored(output: Any, pictures: dict[str, list[str]]) -> Iterator[dict[str, Any]]:
    """GitHub and an untrusted JupyterLab both show plain HTML and a PNG, but not a picture inside HTML."""
    if "data" not in output:
        yield output
        return
    data, block = dict(output.data), output.data.get(MIME, {})
    is_chart = block.get("kind") == "chart"
    if is_chart:
        data = {PLAIN: data[PLAIN], PNG: _picture(data, pictures)}
    elif block:
        data = {PLAIN: data[PLAIN], HTML: data[HTML]}
    elif WIDGET in data:
        data = {PLAIN: data[PLAIN], HTML: "<p><em>Run the notebook to use this cell's controls.</em></p>"}
    elif PLOT in data and (PNG in data or SVG in data):
        data = {kind: value for kind, value in data.items() if kind not in PICTURES} | {PNG: _picture(data, pictures)}
    if is_chart and block["caption"]:
        yield _caption(block["caption"], "strong")
    yield dict(output, data=data, metadata=dict(output.metadata) | {STORED: "block" if block else "output"})
    if is_chart and block["note"]:
        yield _caption(block["note"], "small")


def _caption(text: str, tag: str) -> dict[str, Any]:
    markup = f'<p class="tex2jax_ignore mathjax_ignore"><{tag}>{html.escape(text)}</{tag}></p>'
    return {"output_type": "display_data", "data": {PLAIN: text, HTML: markup}, "metadata": {STORED: "caption"}}


def _drawn(svg: str) -> bytes:
    import typst

    page = '#set page(width: auto, height: auto, margin: 0pt)\n#image("chart.svg", width: 6.7in)'
    files: Any = {"main.typ": page.encode(), "chart.svg": svg.encode()}
    picture: Any = typst.compile(files, format="png", ppi=120, ignore_system_fonts=True)
    return picture


def _small(png: bytes) -> str:
    """With a palette, which takes about a third of the space."""
    from PIL import Image

    small = io.BytesIO()
    picture = Image.open(io.BytesIO(png)).convert("RGBA")
    on_white = Image.alpha_composite(Image.new("RGBA", picture.size, "white"), picture).convert("RGB")
    on_white.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(small, "PNG", optimize=True)
    return base64.b64encode(small.getvalue()).decode()
