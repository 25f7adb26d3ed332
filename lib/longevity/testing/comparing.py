"""What of an output must stay the same. Only what differs between two runs of an unchanged notebook is set aside."""

import html
import re
import warnings
from typing import Any

from longevity.report.blocks import MIME, STORED
from longevity.testing.kernel import PLOT

PLAIN, HTML, SVG = "text/plain", "text/html", "image/svg+xml"
PICTURES = (SVG, "image/png", "image/jpeg")
WIDGET = "application/vnd.jupyter.widget-view+json"

_ADDRESS = re.compile(r"(?<= at )0x[0-9a-fA-F]+(?=[^<>]*>)")
_STYLER_ID = re.compile(r'(?<=<table id="T_)[0-9a-f]{5}(?=")')
_SVG_NOISE = re.compile(r'<dc:date>.*?</dc:date>|(?<=["#])(?:[pmh]|image)[0-9a-f]{10}\b')
_CHECKSUM = re.compile(r"\b[0-9a-f]{64}\b")  # of input files, whose unrounded figures differ between machines


def is_plain_text(notebook: Any) -> bool:
    """Whether release 1.0.0 stored this notebook. It kept only the plain text of each output."""
    shown = [output for cell in notebook.cells for output in cell.get("outputs", []) if "data" in output]
    bare = all(set(output.data) == {PLAIN} and not output.metadata for output in shown)
    return bare and notebook.metadata.get("language_info") == {"name": "python"}


def comparable(fresh: list[Any], stored: list[Any], plain_text: bool) -> tuple[list[Any], list[Any]]:
    """A cell's new and stored outputs, each cut down to what nbval should compare."""
    stored = [output for output in stored if output.get("metadata", {}).get(STORED) != "caption"]
    new = [output["data"] for output in fresh if "data" in output]
    old = [output["data"] for output in stored if "data" in output]
    if len(old) > len(new) and any(data.get(MIME, {}).get("kind") == "chart" for data in new):
        # Release 1.0.0 let pyplot show a chart's figure a second time.
        old = [data for data in old if PLOT in data or not data.get(PLAIN, "").startswith("<Figure size")]
    if len(old) != len(new):  # a failure, which the plain text explains best
        new, old = ([{PLAIN: data.get(PLAIN, ", ".join(data))} for data in side] for side in (new, old))
    else:
        pairs = [_pair(now, then, plain_text) for now, then in zip(new, old, strict=True)]
        new, old = [now for now, _ in pairs], [then for _, then in pairs]
    return _outputs(fresh, new), _outputs(stored, old)


def _outputs(outputs: list[Any], bundles: list[dict[str, Any]]) -> list[Any]:
    from nbformat import from_dict

    shown = [from_dict({"output_type": "display_data", "data": data}) for data in bundles]
    return [output for output in outputs if "data" not in output] + shown


def _pair(new: dict[str, Any], old: dict[str, Any], plain_text: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    if MIME in new:
        return _block_pair(new, old)
    if plain_text or WIDGET in new:
        if set(new) != {PLAIN} and WIDGET not in new and new.get(PLAIN, "").startswith("<"):
            _warn_unchecked(new)
        new, old = _only(new, PLAIN), _only(old, PLAIN)
    elif PLOT in new and PLOT in old:
        new, old = _only(new, PLAIN, PLOT), _only(old, PLAIN, PLOT)
    elif PLOT in new:
        _warn_unchecked(new)
        new = {kind: value for kind, value in new.items() if kind != PLOT}
    return _steady(new), _steady(old)


def _block_pair(new: dict[str, Any], old: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """One of our blocks: its complete plain text, and the words of its HTML where that was stored."""
    if "former" in new[MIME] and old.get(PLAIN) == new[MIME]["former"]:
        return _only(old, PLAIN), _only(old, PLAIN)
    now, then = _only(new, PLAIN), _only(old, PLAIN)
    if HTML in old:
        now[HTML], then[HTML] = _words(new[HTML]), _words(old[HTML])
    return now, then


def _only(data: dict[str, Any], *kinds: str) -> dict[str, Any]:
    return {kind: data[kind] for kind in kinds if kind in data}


def _words(markup: str) -> str:
    text = html.unescape(re.sub(r"<style>.*?</style>|<[^>]*>", " ", markup, flags=re.DOTALL))
    return _CHECKSUM.sub("checksum", " ".join(text.split()))


def _steady(data: dict[str, Any]) -> dict[str, Any]:
    """Without memory addresses and random ids."""
    data = dict(data)
    if PLAIN in data:
        data[PLAIN] = _ADDRESS.sub("0x", data[PLAIN])
    for random_id in _STYLER_ID.findall(data.get(HTML, "")):
        data[HTML] = data[HTML].replace(f"T_{random_id}", "T_")
    if SVG in data:
        data[SVG] = _SVG_NOISE.sub("", data[SVG])
    return data


def _warn_unchecked(data: dict[str, Any]) -> None:
    warnings.warn(
        f"Too little is stored of {_ADDRESS.sub('0x', data.get(PLAIN, 'an output'))} to notice a change in it. "
        "Run: python -m longevity.testing NOTEBOOK",
        stacklevel=1,
    )
