"""From a section's template to its blocks. docs/reports.md describes what a template may hold.

Jinja fills the template in, and the result is read as Markdown. In between, each value travels as a sealed token of
letters and digits, which is opened only once the Markdown has been read. So no value is ever taken for markup.
"""

import os
import re
import secrets
import traceback
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
from jinja2.ext import Extension

from longevity.errors import InputError, listing, suggestion
from longevity.findings import Kind
from longevity.report import formats, markdown
from longevity.report.blocks import Block, Entries, Heading, KeyFigures, Section, Span, Table, Text, unstyled
from longevity.report.charts import Chart
from longevity.report.sums import Sum
from longevity.resources import TEMPLATES_VARIABLE, resource
from longevity.version import __version__

SUFFIX = ".md.j2"
_SEAL = "Z" + secrets.token_hex(12)  # no input can know it, so none can forge a token
_VALUE = re.compile(_SEAL + "V([0-9a-f]*)Z")
_BLOCK = re.compile(_SEAL + r"B(\d+)Z")
_NOTHING = _SEAL + "NZ"  # keeps a line that prints nothing from being a blank line, which would end its paragraph


@dataclass(frozen=True)
class UncaptionedTable:
    """A table that awaits its caption and note. `totals` are the places of rows to set in bold, or `Sum`s."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    totals: Sequence[int | Sum] = ()

    def captioned(self, caption: str, note: str = "") -> Table:
        return Table(caption, self.header, self.rows, note, self.totals)


def own_templates(folder: str | Path | None) -> Path | None:
    """A firm's templates folder: the one given, or else the one that `--templates` passed to this kernel."""
    folder = folder or os.environ.get(TEMPLATES_VARIABLE)
    if not folder:
        return None
    if not Path(folder).is_dir():
        raise InputError.that(
            Kind.UNREADABLE,
            str(folder),
            "is not a folder. `longevity init --templates` writes templates to start from.",
        )
    known = sorted(f"sections/{file.name}" for file in resource("templates", "sections").glob(f"*{SUFFIX}"))
    for file in [*Path(folder).glob(f"*{SUFFIX}"), *Path(folder).glob(f"sections/*{SUFFIX}")]:
        name = file.relative_to(folder).as_posix()
        if name not in known and not file.name.startswith("."):
            raise InputError.that(
                Kind.UNUSED,
                str(file),
                f"is no section's template, so it would not be used. {suggestion(name, known)} Files to include "
                "belong in sections/parts.",
            )
    return Path(folder).resolve()


def worded(name: str, names: dict[str, Any], own: Path | None = None, filters: Any = ()) -> list[Block]:
    """The blocks of sections/`name`.md.j2, from the folder `own` if it is there and otherwise from the package."""
    placed: list[Any] = []

    def seal(value: Any) -> str:
        if isinstance(value, UncaptionedTable | Block | Section):
            placed.append(value)
            return f"\n\n{_SEAL}B{len(placed) - 1}Z"
        text = _printed(value)
        return f"{_SEAL}V{text.encode(errors='surrogatepass').hex()}Z" if text else _NOTHING

    environment = jinja2.Environment(
        loader=_Loader([folder / "sections" for folder in (own, resource("templates")) if folder], "utf-8-sig"),
        undefined=jinja2.StrictUndefined,
        extensions=["jinja2.ext.do", _QuietTags],
        finalize=seal,
        optimized=False,  # a template is used once, so optimising it takes longer than it saves
    )
    environment.filters.update(formats.FILTERS, listing=listing, text=_text, **dict(filters))
    environment.globals.update(table=UncaptionedTable, key_figures=KeyFigures, version=__version__)
    try:
        template = environment.get_template(name + SUFFIX)
        filled = template.render(names)
    except InputError:
        raise
    except Exception as error:
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.endswith(SUFFIX)]
        if not frames:
            raise
        raise InputError.at(
            Kind.INVALID,
            f"{frames[-1].filename}, line {frames[-1].lineno}",
            f"{str(error).splitlines()[0].rstrip('.')}. Correct the "
            "template, or remove your copy to use the standard wording.",
        ) from error
    source = re.sub(rf"^[ \t]*(?:{_NOTHING}[ \t]*)+\n", "", filled, flags=re.MULTILINE).replace(_NOTHING, "")
    # Without these rules a template may be indented, and `---` is always a page break.
    tree = markdown.parse(source, str(template.filename), without=("code", "lheading", "fence"))
    return [block for node in tree.children for block in _blocks(node, placed)]


class _Loader(jinja2.FileSystemLoader):
    def get_source(self, environment: jinja2.Environment, template: str) -> Any:
        try:
            return super().get_source(environment, template)
        except UnicodeDecodeError:
            raise InputError.sentence(
                Kind.UNREADABLE, template, f"{Path(self.searchpath[0], template)} is not UTF-8 text. Save it as UTF-8."
            ) from None


class _QuietTags(Extension):
    """Only a line that is blank in the template ends a paragraph, whatever the tags on other lines leave out."""

    def preprocess(self, source: str, name: str | None, filename: str | None = None) -> str:
        return re.sub(r"(?<!-)([%#]\})[ \t]*$", rf"\1{_NOTHING}", source, flags=re.MULTILINE)


def _printed(value: Any) -> str:
    if isinstance(value, jinja2.Undefined):
        return str(value)  # an error, unless it comes from an `if` with no `else`
    if value is None:
        raise ValueError("this has no value for this scheme, so it needs an {% if %} around it")
    if callable(value):
        raise ValueError("this needs () after its name")
    if isinstance(value, formats.Cell):
        return value.text
    text = _text(str(value)) if _SEAL in str(value) else str(value)
    if _SEAL[1:] in text.lower():
        raise ValueError("a macro or `set` block cannot hold a table or chart, and needs `| text` before any filter")
    return text


def _text(captured: str) -> str:
    """What a macro or a `set` block printed, as one line of plain text."""
    return _opened(" ".join(captured.replace(_NOTHING, "").split()))


def _opened(text: str) -> str:
    return _VALUE.sub(lambda token: bytes.fromhex(token[1]).decode(errors="surrogatepass"), text)


def _blocks(node: Any, placed: list[Any]) -> Iterator[Block]:
    if node.type == "heading":
        words = markdown.words(node)
        tagged = re.fullmatch(r"(.*?)\s*\[([^\[\]]*)\]", words)
        title, tag = tagged.groups() if tagged else (words, "")
        page = node.previous_sibling is not None and node.previous_sibling.type == "hr"
        yield Heading(_text(title), min(int(node.tag[1]), 3), _text(tag), page=page)
    elif node.type == "paragraph" and (token := _BLOCK.match(node.children[0].content)):
        caption, _, note = node.children[0].content[token.end() :].partition("\n")
        yield from _place(placed[int(token[1])], _unmarked(caption), _unmarked(note))
    elif node.type in ("paragraph", "blockquote"):
        yield Text(_tidy(markdown.spans(node)), callout=node.type == "blockquote")
    elif node.type.endswith("_list"):
        yield Entries([entry | {"spans": _tidy(entry["spans"])} for entry in markdown.entries(node)])
    elif node.type == "table":
        header, *rows = ([_text(cell) for cell in row] for row in markdown.cells(node))
        yield Table("", header, rows)


def _place(item: Any, caption: str, note: str) -> Iterator[Block]:
    if isinstance(item, UncaptionedTable):
        yield item.captioned(caption, note)
    elif isinstance(item, Chart):
        yield Chart(caption, item.figure, item.data, note) if caption or note else item
    else:
        yield from item.blocks if isinstance(item, Section) else [item]
        if caption or note:
            yield Text(f"{caption} {note}".strip())


def _unmarked(source: str) -> str:
    return _text(unstyled(markdown.inline(source)))


def _tidy(parts: list[Span]) -> list[Span]:
    """One span for each run of a style, with single spaces and the values opened."""
    runs: list[Span] = []
    for part in parts:
        words = part["text"].lstrip(" ")
        if runs and words != part["text"]:  # a space belongs to the run before it
            runs[-1]["text"] += " "
        if runs and runs[-1] | {"text": ""} == part | {"text": ""}:
            runs[-1]["text"] += words
        elif words:
            runs.append(part | {"text": words})
    if runs:
        runs[-1]["text"] = runs[-1]["text"].rstrip(" ")
    return [run | {"text": _opened(re.sub(" +", " ", run["text"]))} for run in runs]
