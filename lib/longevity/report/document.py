"""From an executed notebook to a numbered document. The HTML, the PDF and the workbook are all made from this."""

import base64
from collections import Counter
from collections.abc import Iterator
from typing import Any

from longevity.errors import InputError
from longevity.report.blocks import MIME, THEME, Cover
from longevity.report.markdown import from_markdown, preformatted

HIDDEN = "not-in-report"  # a cell tag
IMAGES = ("image/svg+xml", "image/png", "image/jpeg")


def document(notebook: Any) -> dict[str, Any]:
    blocks = [dict(block) for place, cell in enumerate(notebook.cells, 1) for block in _cell_blocks(cell, place)]
    cover = next(
        (block for block in blocks if block["kind"] == "cover"), Cover("Report", "", "", [], "", THEME).content
    )
    counts: Counter[str] = Counter()
    for place, block in enumerate(blocks):
        block["id"], block["number"] = f"block-{place}", ""
        if block["kind"] == "heading" and block["level"] < 3:
            counts["1"] += block["level"] == 1
            counts["2"] = counts["2"] + 1 if block["level"] == 2 else 0
            block["number"] = f"{counts['1']}.{counts['2']}".removesuffix(".0")
        elif block.get("caption"):
            counts[block["kind"]] += 1
            block["number"] = f"{'Table' if block['kind'] == 'table' else 'Figure'} {counts[block['kind']]}"
    return {"cover": cover, "theme": cover["theme"], "blocks": [block for block in blocks if block["kind"] != "cover"]}


def _cell_blocks(cell: Any, place: int) -> Iterator[dict[str, Any]]:
    if HIDDEN in cell.metadata.get("tags", []):
        return
    if cell.cell_type == "markdown":
        yield from (block.content for block in from_markdown(cell.source, f"Cell {place} of the notebook"))
    elif cell.cell_type == "raw":
        yield preformatted(cell.source).content
    for output in cell.get("outputs", []):
        if output.output_type != "stream":
            yield from _output_blocks(output.get("data", {}), place)
        elif output.name == "stdout":  # stderr is passed on to the terminal by the runner
            yield preformatted(output.text).content


def _output_blocks(data: dict[str, Any], place: int) -> Iterator[dict[str, Any]]:
    kind = next((kind for kind in IMAGES if kind in data), None)
    if kind:
        encoded = base64.b64encode(data[kind].encode()).decode() if "svg" in kind else "".join(data[kind].split())
        yield data.get(MIME, {"kind": "chart", "caption": "", "note": ""}) | {"image": {"type": kind, "data": encoded}}
    elif MIME in data:
        yield data[MIME]
    elif "text/markdown" in data:
        yield from (block.content for block in from_markdown(data["text/markdown"], f"The output of cell {place}"))
    elif set(data) == {"text/plain"}:
        yield preformatted(data["text/plain"]).content
    else:
        raise InputError(
            f"Cell {place} of the notebook has an output that a report cannot place ({', '.join(data) or 'an error'}). "
            f"Show a DataFrame with longevity.Table.from_frame, or tag the cell {HIDDEN}."
        )
