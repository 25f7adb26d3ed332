"""Markdown to report blocks. HTML in it stays text, and nothing is fetched: a link prints as its words and address."""

from collections.abc import Iterator, Sequence
from typing import Any

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from longevity.errors import InputError
from longevity.findings import Kind
from longevity.report.blocks import Block, Entries, Heading, Span, Table, Text, unstyled


def from_markdown(source: str, label: str, least_level: int = 1) -> list[Block]:
    """Headings are moved down so that "#" is at `least_level`."""
    return [block for node in parse(source, label).children for block in _blocks(node, least_level)]


def parse(source: str, label: str, without: Sequence[str] = ()) -> SyntaxTreeNode:
    """`without` names rules of Markdown to turn off."""
    tree = SyntaxTreeNode(MarkdownIt("commonmark", {"html": False}).enable("table").disable(without).parse(source))
    if any(node.type == "image" for node in tree.walk()):
        raise InputError.that(
            Kind.INVALID,
            label,
            "has an image, which a report cannot take from Markdown. Remove it, or show it from a notebook cell.",
        )
    return tree


def inline(source: str) -> list[Span]:
    return spans(SyntaxTreeNode(MarkdownIt("commonmark", {"html": False}).parseInline(source)))


def preformatted(text: str) -> Block:
    return Block("code", text, text=text.rstrip("\n"))


def _blocks(node: Any, least_level: int) -> Iterator[Block]:
    if node.type == "heading":
        yield Heading(words(node), min(int(node.tag[1]) + least_level - 1, 3))
    elif node.type in ("paragraph", "blockquote"):
        yield Text(spans(node), callout=node.type == "blockquote")
    elif node.type.endswith("_list"):
        yield Entries(list(entries(node)))
    elif node.type == "table":
        header, *rows = cells(node)
        yield Table("", header, rows)
    elif node.type != "hr":
        yield preformatted(node.content)


def cells(table: Any) -> list[list[str]]:
    return [[words(cell) for cell in row.children] for part in table.children for row in part.children]


def entries(node: Any, depth: int = 0) -> Iterator[dict[str, Any]]:
    for place, item in enumerate(node.children, int(node.attrs.get("start", 1))):
        own = [span for child in item.children if not child.type.endswith("_list") for span in spans(child)]
        yield {"spans": own, "marker": f"{place}." if node.type == "ordered_list" else "•", "depth": depth}
        for child in item.children:
            if child.type.endswith("_list"):
                yield from entries(child, depth + 1)


def words(node: Any) -> str:
    return unstyled(spans(node)).strip()


def spans(node: Any, **style: bool) -> list[Span]:
    if not node.children:
        text = " " if node.type.endswith("break") else node.token.content if node.token else ""
        return [{"text": text, **style, **({"code": True} if node.type == "code_inline" else {})}]
    style |= {"strong": {"bold": True}, "em": {"italic": True}}.get(node.type, {})
    found = [span for child in node.children for span in spans(child, **style)]
    if node.type == "link" and node.attrs["href"] != found[0]["text"]:
        found.append({"text": f" ({node.attrs['href']})"})
    return found + [{"text": " "}] * (node.type == "paragraph")
