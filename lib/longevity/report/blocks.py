"""The pieces of a report. Each shows in a notebook as plain text, as HTML, and as JSON for the exporters.

Text is held as text and escaped at the last step, so nothing that a user wrote is ever read as markup.
The plain form is complete and rounded, which is what nbval compares.
"""

import math
import re
from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

import pandas as pd

from longevity.report.formats import Cell, calendar_year, number
from longevity.report.sums import ROUNDING, AddedUp, Sum, added_up
from longevity.resources import resource

MIME = "application/vnd.longevity+json"
STORED = "longevity"  # in the metadata of an output that `longevity.testing` stored
BLUE = "#1f4e79"
THEME = {"colour": BLUE, "paper": "a4", "draft": False, "firm": "", "logo": None, "footer": ""}
Span = dict[str, Any]  # text, and optionally bold, italic, code


@cache
def html_template(name: str) -> Any:
    from jinja2 import Environment, FileSystemLoader

    return Environment(loader=FileSystemLoader(resource("templates")), autoescape=True).get_template(name)


class Block:
    former = ""  # the plain form that release 1.0.0 stored in notebooks, if it was another

    def __init__(self, kind: str, plain: str, **content: Any) -> None:
        self.plain, self.content = plain, {"kind": kind, **content}

    def __repr__(self) -> str:
        return self.plain

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        return self._bundle(self.content)

    def _bundle(self, shown: dict[str, Any]) -> dict[str, Any]:
        return {
            "text/plain": self.plain,
            "text/html": str(html_template("blocks.html.j2").module.in_notebook(shown)),
            MIME: self.content if self.former in ("", self.plain) else self.content | {"former": self.former},
        }


def spans(text: str, lead: str = "") -> list[Span]:
    return [{"text": f"{lead} ", "bold": True}] * bool(lead) + [{"text": text}]


def unstyled(parts: Sequence[Span]) -> str:
    return "".join(part["text"] for part in parts)


class Heading(Block):
    """A heading in a report.

    level: 1 starts a numbered section, and higher numbers are subheadings.
    tag: a label beside the heading, such as a paragraph of the standard.
    page: whether it starts a new page.
    """

    def __init__(self, text: str, level: int = 1, tag: str = "", *, page: bool = False) -> None:
        super().__init__(
            "heading", f"{'#' * level} {text}" + f" [{tag}]" * bool(tag), text=text, level=level, tag=tag, page=page
        )


class Text(Block):
    """A paragraph, with `lead` in bold before it. A callout is set in a tinted box."""

    def __init__(self, text: str | list[Span], lead: str = "", *, callout: bool = False) -> None:
        parts = spans(text, lead) if isinstance(text, str) else text
        super().__init__("text", unstyled(parts), spans=parts, callout=callout)


class Entries(Block):
    """A list. Each entry has `spans`, a `marker` and a `depth`."""

    def __init__(self, entries: list[dict[str, Any]]) -> None:
        super().__init__("list", "\n".join(f"- {unstyled(entry['spans'])}" for entry in entries), entries=entries)


class KeyFigures(Block):
    """Large figures side by side: (label, figure, note)."""

    def __init__(self, figures: Sequence[tuple[str, str, str]]) -> None:
        super().__init__(
            "figures", "\n".join(" | ".join(figure) for figure in figures), figures=[list(f) for f in figures]
        )


class Cover(Block):
    """The first page, and the look of the whole report."""

    def __init__(
        self, title: str, subtitle: str, date: str, facts: Sequence[tuple[str, str]], notice: str, theme: dict[str, Any]
    ) -> None:
        plain = "\n".join(filter(None, [title, subtitle, date, *(": ".join(fact) for fact in facts), notice]))
        super().__init__(
            "cover",
            plain,
            title=title,
            subtitle=subtitle,
            date=date,
            facts=[list(f) for f in facts],
            notice=notice,
            theme=theme,
        )


class Table(Block):
    """A numbered table, whose cells are text or numbers. A row with a single cell is a subheading.

    totals: the positions of the rows to set in bold.

    A total given as a `Sum` is also made to add up as printed:

    >>> Table("Thirds", ["", "£"], [["A", 0.334], ["B", 0.333], ["C", 0.333], ["All", 1.0]], totals=[Sum()])
    Thirds
     | £
    A | 0.33
    B | 0.33
    C | 0.33
    Rounding | 0.01
    All | 1.00
    """

    def __init__(
        self,
        caption: str,
        header: Sequence[str],
        rows: Iterable[Sequence[object]],
        note: str = "",
        totals: Sequence[int | Sum] = (),
    ) -> None:
        body = [[_cell(item) for item in row] for row in rows]
        sums = [total for total in totals if isinstance(total, Sum)]
        places = [total for total in totals if not isinstance(total, Sum)]
        places += [rule.total for rule in sums if not rule.across]
        full = [row for row in body if len(row) == len(header)]
        numeric = [
            place > 0 and any(row[place].value is not None or row[place].text == "n/a" for row in full)
            for place in range(len(header))
        ]
        columns: list[dict[str, Any]] = [
            {"label": label, "numeric": flag} for label, flag in zip(header, numeric, strict=True)
        ]
        strong = {place % len(body) for place in places}
        styles = [
            "total" if at in strong else "" if len(row) == len(header) else "group" for at, row in enumerate(body)
        ]
        columns, shown = _with_rounding(columns, styles, added_up(body, sums))

        def plain(labels: Iterable[str], texts: Iterable[list[str]]) -> str:
            lines = [caption, " | ".join(labels).replace("\n", " "), *map(" | ".join, texts), note]
            return "\n".join(filter(None, lines))

        printed = plain((column["label"] for column in columns), ([c["text"] for c in row["cells"]] for row in shown))
        super().__init__("table", printed, caption=caption, note=note, columns=columns, rows=shown)
        self.former = plain(header, ([cell.text for cell in row] for row in body))

    @classmethod
    def from_frame(
        cls, caption: str, frame: pd.DataFrame, decimals: int | dict[str, int] | None = None, note: str = ""
    ) -> "Table":
        """Every row of a DataFrame, with its index first.

        `decimals` may differ by column. Without it, amounts have two and small rates keep three figures.
        Years, in a column named as such, have no comma.

        >>> Table.from_frame("Rates", pd.DataFrame({"year": [2025], "q": [0.004311], "pension": [2025.0]}))
        Rates
         | year | q | pension
        0 | 2025 | 0.00431 | 2,025.00
        """
        header = [" ".join(str(name) for name in frame.index.names if name), *map(str, frame.columns)]
        keys = [" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in frame.index]
        columns, fixed = [], []
        for name, column in frame.items():
            places = decimals.get(str(name), decimals.get(name)) if isinstance(decimals, dict) else decimals
            columns.append(_column(str(name), list(column), places))
            fixed.append([_cell(item, 2 if places is None else places) for item in column])
        table = cls(caption, header, zip(keys, *columns, strict=True), note)
        table.former = cls(caption, header, zip(keys, *fixed, strict=True), note).plain
        return table


def _with_rounding(
    columns: list[dict[str, Any]], styles: list[str], table: AddedUp
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The columns and rows, with a line for rounding before any total that needs one.

    A total's `sum` gives the places of its parts, not counting those lines, which the workbook leaves out.
    """
    wide = {column for _, column in table.gaps_across}
    tall = {row for row, _ in table.gaps}

    def cells(row: int, given: list[Cell], is_rounding: bool = False) -> list[dict[str, Any]]:
        found: list[dict[str, Any]] = []
        for column, cell in enumerate(given):
            if column in wide:
                gap = Cell("") if is_rounding else table.gaps_across.get((row, column), Cell(""))
                found.append({"text": gap.text, "value": None, "format": ""})
            found.append({"text": cell.text, "value": cell.value, "format": cell.format})
            if (row, column) in table.parts and not is_rounding:
                found[-1]["sum"] = [list(place) for place in table.parts[row, column]]
        return found

    rows = []
    for row, (style, given) in enumerate(zip(styles, table.rows, strict=True)):
        if row in tall:
            gaps = [
                table.gaps.get((row, column), Cell("–" if (row, column) in table.parts else ""))
                for column in range(1, len(given))
            ]
            rows.append({"style": "rounding", "cells": cells(row, [Cell(ROUNDING), *gaps], is_rounding=True)})
        rows.append({"style": style, "cells": cells(row, given)})
    heads = []
    for column, head in enumerate(columns):
        if column in wide:
            heads.append({"label": ROUNDING, "numeric": True, "rounding": True})
        heads.append(head)
    return heads, rows


def _column(name: str, items: list[Any], decimals: int | None) -> list[Cell]:
    numbers = [item for item in items if _is_finite(item)]
    named_as_years = re.search(r"(?<![a-z])(years?|cohort|born|birth|from|to)(?![a-z])", name.lower())
    if named_as_years and all(1700 <= value <= 2300 and value % 1 == 0 for value in numbers):
        return [calendar_year(item) if _is_finite(item) else _cell(item) for item in items]
    if decimals is not None:
        return [_cell(item, decimals) for item in items]
    if all(abs(value) < 10 for value in numbers):  # rates, which read best with their points in line
        shared = max(map(_decimals, numbers), default=2)
        return [_cell(item, shared) for item in items]
    return [_cell(item, _decimals(item) if _is_finite(item) and abs(item) < 0.1 else 2) for item in items]


def _is_finite(item: Any) -> bool:
    return (pd.api.types.is_float(item) or pd.api.types.is_integer(item)) and math.isfinite(item)


def _decimals(value: float) -> int:
    """Enough for three figures, from two to eight, without a trailing zero. Less than that shows is rounding error."""
    if abs(value) < 5e-9:
        return 2
    most = min(max(2 - math.floor(math.log10(abs(value))), 2), 8)
    return next(places for places in range(2, most + 1) if round(value, places) == round(value, most))


def _cell(item: Any, decimals: int = 2) -> Cell:
    if isinstance(item, Cell):
        return item
    if pd.api.types.is_bool(item):
        return Cell("Yes" if item else "No")
    if pd.api.types.is_number(item):
        return number(item, 0 if pd.api.types.is_integer(item) else decimals)
    return Cell(str(item))


class Section:
    """A part of a report: headings, text, tables and charts that are shown one after another."""

    def __init__(self, blocks: Iterable[Block] = ()) -> None:
        self.blocks = list(blocks)

    def __repr__(self) -> str:
        return "\n\n".join(block.plain for block in self.blocks)

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for block in self.blocks:
            display(block)
