"""Writing the two reference pages, docs/api.md and docs/pack-yaml.md. Run it with `python run.py references`.

The templates beside this file give each page's order and its introduction. Everything else comes from the docstrings.
"""

import re
from pathlib import Path
from typing import Any

import jinja2

import api_reference
from settings_reference import SettingsTables

TOOLS = Path(__file__).resolve().parent


def pages() -> dict[Path, str]:
    """The text that each reference page should have."""
    tables = SettingsTables()
    texts = {
        TOOLS.parent / "api.md": _render("api.md.j2", entry=api_reference.entry),
        TOOLS.parent / "pack-yaml.md": _render("pack-yaml.md.j2", keys=tables.keys),
    }
    if missing := tables.undocumented():
        raise LookupError(f"Give the sections of these keys a place in pack-yaml.md.j2: {', '.join(missing)}.")
    return texts


def _render(template: str, **functions: Any) -> str:
    source = (TOOLS / template).read_text("utf-8")
    text = jinja2.Template(source, undefined=jinja2.StrictUndefined).render(functions)
    notice = f"<!-- Written by `python run.py references`. Edit the docstrings or _tools/{template}, not this page. -->"
    return re.sub(r"\n{3,}", "\n\n", f"{text}\n\n{notice}\n")


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_bytes(text.encode())
