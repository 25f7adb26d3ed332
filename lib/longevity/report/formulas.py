"""A notebook's Markdown, with its LaTeX typeset.

As in Jupyter, the formulas are taken out before the Markdown is read, and put back afterwards. One in a line of text
becomes a span with a `formula`. A displayed one becomes a picture as wide as the page, which any template can place.
"""

import base64
import re
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from longevity.errors import InputError
from longevity.findings import Kind
from longevity.report.blocks import Span, Text, unstyled
from longevity.report.markdown import from_markdown
from longevity.report.mathtext import Drawing, draw

_PAGE, _PHONE = 48, 21  # the width of the text, in ems

_CANDIDATE = re.compile(
    r"""(?P<literal>(?P<ticks>`+).*?(?P=ticks) | https?://\S+ | \\\$)
    | \$\$(?P<display>(?:\\.|[^\\$`])+)\$\$
    | \$(?P<inline>(?:\\.|(?!\n\s*\n)[^\\$`])+)\$
    | \\\\?\[(?P<display_bracket>[^`]+?)\\\\?\]
    | \\\\?\((?P<inline_bracket>[^`]+?)\\\\?\)
    | (?P<display_environment>\\begin\{(?P<name>[a-zA-Z*]+)\}.*?\\end\{(?P=name)\})""",
    re.VERBOSE | re.DOTALL,
)
_COMMAND = re.compile(r"\\[a-zA-Z]")
_NOTATION = re.compile(r"\\[a-zA-Z]|[_^][\w{]|=")
_WORDS = re.compile(r"[^\W\d]{2}[,.;:]?\s+\(?\w|\w[,.;:]?\s+\(?[^\W\d]{2}")
_LINES = re.compile(r"\\(begin|end)\{(equation|displaymath|align|aligned|gather|gathered|eqnarray|split|multline)\*?\}")
_ALIGNMENT_MARK = re.compile(r"(\\text\w*\{[^{}]*\}|\\&)|&")  # but the one in \text{P&L} is kept
_PLACEHOLDER = re.compile("\ufdd2(\\d+)\ufdd3")  # code points that Unicode keeps for a program's own use


def markdown_blocks(source: str, label: str) -> Iterator[dict[str, Any]]:
    """The content of the blocks that some Markdown makes. `label` names its cell in an error."""
    marked, formulas = _taken_out(source)

    def as_typed(text: str) -> str:
        return _PLACEHOLDER.sub(lambda place: formulas[int(place[1])][0], text)

    def typeset(spans: list[Span]) -> Iterator[Span]:
        for span in spans:
            for place, piece in enumerate(_PLACEHOLDER.split(span["text"])):
                if place % 2:
                    yield from _formula_spans(formulas[int(piece)], label)
                elif piece:
                    yield span | {"text": piece}

    for block in from_markdown(marked, label):
        content = block.content
        if content["kind"] == "code":
            content["text"] = as_typed(content["text"])
        for holder in _text_holders(content):
            key = "label" if "label" in holder else "text"
            if "spans" in holder:
                holder["spans"] = list(typeset(holder["spans"]))
            elif _PLACEHOLDER.search(holder.get(key, "")):
                holder["spans"], holder[key] = list(typeset([{"text": holder[key]}])), as_typed(holder[key])
        if content["kind"] == "text" and not content["callout"]:
            yield from _split_at_displays(content["spans"])
        else:
            yield content


def latex_blocks(source: str, label: str) -> Iterator[dict[str, Any]]:
    """The content of the blocks for a cell's LaTeX output, which is one formula or plain words with formulas."""
    if alone := re.fullmatch(r"\$((?:\\.|[^\\$])+)\$", source.strip(), re.DOTALL):
        source = f"$${alone[1]}$$"
    if _COMMAND.search(_taken_out(source)[0]):
        raise _refusal(label, source, "a report takes only formulas, between dollar signs")
    return markdown_blocks(source, label)


def _text_holders(block: dict[str, Any]) -> list[dict[str, Any]]:
    """The parts of a block that can have spans: itself, a list's entries, and a table's headings and cells."""
    cells = [cell for row in block.get("rows", []) for cell in row["cells"]]
    return [block, *block.get("entries", []), *block.get("columns", []), *cells]


def formulas_in_lines(blocks: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The `formula` of every span that has one."""
    spans = [span for block in blocks for part in _text_holders(block) for span in part.get("spans", [])]
    return [span["formula"] for span in spans if "formula" in span]


def _taken_out(source: str) -> tuple[str, list[re.Match[str]]]:
    """The source with a numbered placeholder for each formula, and the formulas."""
    formulas: list[re.Match[str]] = []
    marked, copied, start = "", 0, 0
    while found := _CANDIDATE.search(source, start):
        if found["literal"]:
            start = found.end()
        elif _is_formula(found):
            marked += f"{source[copied : found.start()]}\ufdd2{len(formulas)}\ufdd3"
            formulas.append(found)
            copied = start = found.end()
        else:
            start = found.start() + 1  # its closing sign may open a formula
    return marked + source[copied:], formulas


def _is_formula(found: re.Match[str]) -> bool:
    """Whether this is LaTeX, and not the words between two amounts of dollars or two escaped brackets."""
    inside = found[str(found.lastgroup)]
    before, after = found.string[: found.start()][-1:], found.string[found.end() :][:1]
    if found.lastgroup != "inline":
        if found[0].startswith((r"\(", r"\[")):
            return bool(_NOTATION.search(inside))
        return bool(_NOTATION.search(inside) or (inside.strip() and not _WORDS.search(inside)))
    if after.isdigit():  # $5m-$6m
        return False
    if _COMMAND.search(inside):
        return True
    if before.isalnum() or inside[0] in ")],.;:/'’":  # US$1,000; amounts ($)
        return False
    if re.match(r"\s*\d", inside) and (_WORDS.search(inside) or inside[-1].isspace() or inside.endswith("US")):
        return False  # $5m, in US$
    if _NOTATION.search(inside):
        return not (inside[-1].isspace() and after.isalpha())
    if inside != inside.strip() or _WORDS.search(inside) or inside.endswith(("(", "/")):
        return False
    return len(inside) == 1 or not after.isalpha()  # the $n$th year, but not $m-$bn


def _formula_spans(found: re.Match[str], label: str) -> Iterator[Span]:
    """A span for each line of a formula. Its text is the LaTeX, which is all that an older template shows."""
    displayed = str(found.lastgroup).startswith("display")
    latex, has_lines = _LINES.subn("", found[str(found.lastgroup)])
    if environment := re.search(r"\\begin\{.*?\}", latex):
        raise _refusal(label, found[0], f"{environment[0]} is not supported")
    lines = [latex] if r"\substack" in latex else re.split(r"\\\\(?:\[\w+\])?", latex)
    for line in filter(str.strip, lines):
        try:
            drawing = draw(_ALIGNMENT_MARK.sub(r"\1", line) if has_lines else line, displayed)
        except ValueError as reason:
            raise _refusal(label, found[0], str(reason)) from None
        formula = vars(drawing) | {"svg": drawing.svg(), "displayed": displayed}
        yield {"text": f"${' '.join(line.split())}$", "formula": formula}


def _split_at_displays(spans: list[Span]) -> Iterator[dict[str, Any]]:
    """A paragraph as its runs of text, with a picture for each displayed formula between them."""
    for displayed, group in groupby(spans, lambda span: span.get("formula", {}).get("displayed", False)):
        run = list(group)
        if displayed:
            yield from map(_picture, run)
        elif unstyled(run).strip():
            yield Text([run[0] | {"text": run[0]["text"].lstrip()}, *run[1:]]).content


def _picture(span: Span) -> dict[str, Any]:
    drawing = Drawing(*(span["formula"][key] for key in ("outlines", "width", "height", "depth")))
    wide, narrow = (base64.b64encode(drawing.svg(room).encode()).decode() for room in (_PAGE, _PHONE))
    image = {"type": "image/svg+xml", "data": wide}
    return {"kind": "chart", "caption": "", "note": "", "alt": span["text"], "image": image, "narrow": narrow}


def _refusal(label: str, typed: str, reason: str) -> InputError:
    return InputError.that(
        Kind.INVALID,
        label,
        f"has LaTeX that cannot be typeset, because {reason}: {' '.join(typed.split())}\n"
        r"Rewrite it with the commands of matplotlib's mathtext, or tag the cell not-in-report. For a dollar sign, "
        r"write \$.",
    )
