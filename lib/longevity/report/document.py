"""From an executed notebook to a numbered document. Every format of the report is made from this."""

import base64
import math
import re
from collections import Counter
from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from itertools import groupby
from typing import Any

from longevity.errors import InputError
from longevity.findings import Finding, Kind
from longevity.pictures import printable_picture
from longevity.report.blocks import MIME, STORED, THEME, Cover
from longevity.report.cell_names import named_cells
from longevity.report.formulas import latex_blocks, markdown_blocks
from longevity.report.markdown import preformatted
from longevity.report.terminal import as_last_shown, without_controls

HIDDEN = "not-in-report"  # a cell tag
SKIPPED = "skip-execution"  # Jupyter's tag for a cell that is not to be run
IMAGES = ("image/svg+xml", "image/png", "image/jpeg", "image/gif", "image/webp")
PAGE = (670, 800)  # the room for a picture, in pixels at matplotlib's 100 to the inch

# What a plotting call returns, and Jupyter prints: <Axes: >, [<matplotlib.lines.Line2D at 0x1>], Text(0.5, 1, 'Title')
_ARTIST = re.compile(
    r"<(Axes\w*|PolarAxes|\w+Container object)[:> ]|<(matplotlib|mpl_toolkits|seaborn)\.|^[\[(]*Text\(-?\d"
    r"|^<Figure size \S+ with 0 Axes>"
)
_SETS_LIMITS = re.compile(r"\.((set_)?[xy](lim|ticks)|axis|set)\(.*\s*\Z")


def check_ran(notebook: Any) -> None:
    """A notebook that was not run to its end would make a report with parts missing."""
    remedy = "Run the notebook with papermill, and export the notebook that papermill writes."
    for name, cell in named_cells(notebook):
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                cause = without_controls(output.evalue)
                raise InputError.that(Kind.INVALID, name, f"failed with {output.ename}: {cause}")
            if output.get("metadata", {}).get(STORED) == "block":
                raise InputError.sentence(
                    Kind.INVALID,
                    "The notebook",
                    f"This notebook's outputs are stored for testing, and are not whole. {remedy}",
                )
        if _is_missing(cell) and SKIPPED not in cell.metadata.get("tags", []):
            raise InputError.that(Kind.MISSING, name, f"has not been run. {remedy}")


def skipped_cells(notebook: Any) -> list[Finding]:
    """A warning for each cell that the report lacks because it is tagged not to be run."""
    words = (
        f"is tagged {SKIPPED}, so it was not run and the report has nothing from it. Remove the tag to run it, or "
        f"add the tag {HIDDEN} if that is what you want."
    )
    return [
        Finding.sentence(Kind.UNUSED, name, f"{name} {words}")
        for name, cell in named_cells(notebook)
        if _is_missing(cell) and SKIPPED in cell.metadata.get("tags", [])
    ]


def _is_missing(cell: Any) -> bool:
    """Whether a cell has code that belongs in the report and has not been run."""
    has_code = cell.cell_type == "code" and bool(cell.source.strip())
    return has_code and cell.execution_count is None and HIDDEN not in cell.metadata.get("tags", [])


def document(notebook: Any) -> dict[str, Any]:
    blocks = [without_controls(block) for name, cell in named_cells(notebook) for block in _cell_blocks(cell, name)]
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


def dated(report: dict[str, Any]) -> datetime:
    """The date in a file's properties. It is that of the figures, so that a rerun gives the same bytes."""
    given = report["theme"].get("dated")
    return datetime.combine(date.fromisoformat(given) if given else date.today(), time(12), UTC)


def _cell_blocks(cell: Any, name: str) -> Iterator[dict[str, Any]]:
    if HIDDEN in cell.metadata.get("tags", []):
        return
    if cell.cell_type == "markdown":
        yield from markdown_blocks(without_controls(cell.source), name)
    elif cell.cell_type == "raw":
        yield preformatted(cell.source).content
    shown = []
    for output in _joined(cell.get("outputs", [])):
        data = output.get("data", {})
        if not _is_plotting_noise(output, cell.source) and data not in shown:
            yield from _output_blocks(data, output.get("metadata", {}), name)
            if output["output_type"] == "execute_result" and data.get("text/plain", "").startswith("<Figure size"):
                shown.append(data)  # pyplot shows it again at the end of the cell


def _joined(outputs: list[Any]) -> Iterator[Any]:
    """The outputs, with each run of printed pieces as one text. stderr is left out: the runner passes it on."""
    kept = [output for output in outputs if output.get("name") != "stderr"]
    for is_printed, run in groupby(kept, lambda output: output.output_type == "stream"):
        if is_printed:
            yield {"output_type": "stream", "data": {"text/plain": "".join(output.text for output in run)}}
        else:
            yield from run


def _is_plotting_noise(output: Any, source: str) -> bool:
    data = output.get("data", {})
    if set(data) != {"text/plain"} or output["output_type"] == "stream":
        return False
    is_limits = output.output_type == "execute_result" and data["text/plain"].startswith(("(", "["))
    return bool(_ARTIST.search(data["text/plain"]) or (is_limits and _SETS_LIMITS.search(source)))


def _picture(encoded: str, asked: dict[str, Any], name: str) -> dict[str, Any]:
    """A block's `image`, and its `width`: its own or the one asked for, shrunk to fit, in percent of the page's."""
    try:
        content = base64.b64decode(encoded)
    except ValueError:
        content = b""
    picture = printable_picture(content, f"The picture in {name[0].lower()}{name[1:]}")
    wanted = asked["width"] if isinstance(asked.get("width"), int | float) else picture.width
    return {
        "image": {"type": picture.media_type, "data": base64.b64encode(picture.content).decode()},
        "width": math.ceil(100 * min(wanted, PAGE[0], PAGE[1] * picture.width / picture.height) / PAGE[0]),
    }


def _output_blocks(data: dict[str, Any], metadata: dict[str, Any], name: str) -> Iterator[dict[str, Any]]:
    kind = next((kind for kind in IMAGES if kind in data), None)
    if kind:
        block = dict(data.get(MIME, {"kind": "chart", "caption": "", "note": ""}))
        if kind == "image/svg+xml":
            encoded = base64.b64encode(without_controls(data[kind]).encode()).decode()
            yield block | {"image": {"type": kind, "data": encoded}}
        else:
            yield block | _picture(data[kind], metadata.get(kind, {}), name)
    elif MIME in data:
        yield data[MIME]
    elif "text/markdown" in data:
        yield from markdown_blocks(as_last_shown(data["text/markdown"]), name)
    elif "text/latex" in data and "text/html" not in data:
        yield from latex_blocks(without_controls(data["text/latex"]), name)
    elif set(data) == {"text/plain"}:
        if (text := as_last_shown(data["text/plain"])).strip():
            yield preformatted(text).content
    else:
        raise InputError.that(
            Kind.INVALID,
            name,
            f"has an output that a report cannot place ({', '.join(data) or 'an error'}). "
            f"Show a DataFrame with longevity.Table.from_frame, or tag the cell {HIDDEN}.",
        )
