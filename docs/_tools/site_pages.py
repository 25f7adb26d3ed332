"""A Sphinx extension that lets the pages be plain Markdown, as a git host shows it."""

import re

from pygments.lexers.special import TextLexer
from sphinx.application import Sphinx


def setup(app: Sphinx) -> None:
    app.add_lexer("output", TextLexer)  # the fence for what an example prints
    app.connect("source-read", _add_navigation)


def hidden_toctree(pages: list[str], caption: str = "") -> str:
    """The directive that puts these pages in the site's navigation."""
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "```{toctree}", *options, *pages, "```", ""])


def _add_navigation(app: Sphinx, page: str, source: list[str]) -> None:
    """The navigation follows index.md: each heading is a group, of the pages that begin its list's items."""
    if page != "index":
        return
    for section in source[0].split("\n## ")[1:]:
        pages = re.findall(r"^- \[(.+?)\]\(([\w-]+)\.md\)", section, re.MULTILINE)
        source[0] += hidden_toctree([f"{title} <{name}>" for title, name in pages], section.splitlines()[0])
