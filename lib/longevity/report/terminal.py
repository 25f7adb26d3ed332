"""Removing the control characters that a terminal acts on, which a PDF or a Word document cannot hold."""

import re
from typing import Any

# Colours and cursor movements; links and window titles; the short codes that programs commonly send.
_ESCAPE_CODE = re.compile(r"\x1b(\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(\x07|\x1b\\)|[()][0-9A-Z]|[78=>M])")
_LINE_END = re.compile(r"\r\n?|[\v\f\x85]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f\x7f-\x9f]")
_NOT_A_CHARACTER = re.compile("[\ud800-\udfff\ufffe\uffff]")


def as_last_shown(printed: str) -> str:
    r"""Printed text as it is left on the screen: a carriage return starts its line again, and a backspace rubs out.

    >>> as_last_shown("10%\r\x1b[32m100%\x1b[0m\r\nDonee\b")
    '100%\nDone'
    """
    lines = []
    for line in _ESCAPE_CODE.sub("", printed).split("\n"):
        kept: list[str] = []
        for character in line.rstrip("\r").rpartition("\r")[2]:
            if character == "\b":
                del kept[-1:]
            else:
                kept.append(character)
        lines.append("".join(kept))
    return without_controls("\n".join(lines))


def without_controls(content: Any) -> Any:
    """A copy of some text, or of lists and mappings of it, with no control characters but tabs and new lines."""
    if isinstance(content, str):
        text = _LINE_END.sub("\n", _ESCAPE_CODE.sub("", content))
        return _NOT_A_CHARACTER.sub("\ufffd", _CONTROL.sub("", text))
    if isinstance(content, dict):
        return {key: without_controls(value) for key, value in content.items()}
    if isinstance(content, list):
        return [without_controls(item) for item in content]
    return content
