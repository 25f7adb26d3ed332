"""Writing a workbook of formulas. Each result is stored too, for viewers that do not calculate."""

import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import xlsxwriter
from scipy.special import ndtr
from xlsxwriter.utility import xl_col_to_name

MONEY, FACTOR, PERCENT, PLAIN = "#,##0.00", "0.000000", "0.0000%", "General"
TOP = 5  # the row, counted from 1, in which every table's figures begin
BLUE, GREY = "#0000ff", "#59626a"

# The functions that a formula may use. Excel and LibreOffice both have them all.
FUNCTIONS = {
    "EXP": np.exp,
    "IF": np.where,
    "INDEX": lambda cells, place: cells.take(np.asarray(place, int) - 1, mode="clip"),  # IF works out both branches
    "INT": np.floor,
    "LN": np.log,
    "LOOKUP": lambda value, keys, cells: cells[np.searchsorted(keys, value, side="right") - 1],
    "MAX": np.maximum,
    "MIN": np.minimum,
    "NORMSDIST": ndtr,
    "ROUND": np.round,
    "ROUNDUP": lambda value, _: np.ceil(value),
    "SQRT": np.sqrt,
    "SUM": np.sum,
    "SUMPRODUCT": np.dot,
}


@dataclass(frozen=True, eq=False)
class Formula:
    """A formula's text and its result. For a whole column, # stands for the row and the result is an array."""

    text: str
    value: Any

    @property
    def whole(self) -> "Formula":
        """For a reference to a column's cell in the same row, the range of the whole column."""
        sheet, letter = self.text.removesuffix("#").split("!")
        return Formula(f"{sheet}!${letter}${TOP}:${letter}${TOP + len(self.value) - 1}", self.value)


def formula(template: str, **terms: Formula | int) -> Formula:
    """Puts terms in place of the lower-case words of a template, and works out the result.

    The template is evaluated as Python, so it must be the library's own text and never a user's.

    >>> formula("MAX(a,b)^2", a=Formula("B5", 3), b=formula("c+1", c=Formula("C5", 1)))
    Formula(text='MAX(B5,(C5+1))^2', value=np.int64(9))
    """
    given = {name: term if isinstance(term, Formula) else Formula(str(term), term) for name, term in terms.items()}

    def spelled(word: re.Match[str]) -> str:
        text = given[word[0]].text
        return text if re.fullmatch(r"[\w$!:#.]+", text) else f"({text})"

    with np.errstate(all="ignore"):
        values = {name: np.asarray(term.value)[()] for name, term in given.items()}
        value = eval(template.replace("^", "**"), FUNCTIONS | values)
    return Formula(re.sub("[a-z_]+", spelled, template), value)


def joined(sign: str, terms: Iterable[Formula]) -> Formula:
    """The sum of some terms if the sign is +, or their product if it is *. With no terms it is 0."""
    named = {"x" * place: term for place, term in enumerate(terms, 1)}
    return formula(sign.join(named) or "0", **named)


class TableSheet:
    """A worksheet that holds one table, under a title and a note. Columns are known by their headings."""

    def __init__(self, name: str, title: str, note: str, rows: int = 0) -> None:
        self.name, self.title, self.note, self.rows = name, title, note, rows
        self.headings: list[str] = []
        self.widths: dict[str, int] = {}
        self.cells: dict[tuple[int, int], tuple[str, Any, dict[str, Any]]] = {}  # a formula or "", a value and a look

    def put(self, row: int, heading: str, content: Any, form: str = FACTOR, **look: Any) -> Formula:
        """Fills one cell with a formula, a number or text, and gives a reference to it."""
        if heading not in self.headings:
            self.headings.append(heading)
        column = self.headings.index(heading)
        text, value = (content.text, content.value) if isinstance(content, Formula) else ("", content)
        if not text and not isinstance(value, str):
            look = {"font_color": GREY, "italic": True} | look
        self.cells[row, column] = text, value, {"num_format": form, **look}
        return Formula(f"{self.name}!${xl_col_to_name(column)}${TOP + row}", value)

    def add(self, heading: str, content: Any, form: str = FACTOR, **look: Any) -> Formula:
        """Fills a column with a formula or an array, unless the sheet already has it, and gives a reference to it."""
        if heading not in self.headings:
            is_formula = isinstance(content, Formula)
            for row, value in enumerate(np.broadcast_to(content.value if is_formula else content, self.rows).tolist()):
                self.put(row, heading, Formula(content.text, value) if is_formula else value, form, **look)
        return self.column(heading)

    def column(self, heading: str) -> Formula:
        """A reference to a column's cell in the same row."""
        column = self.headings.index(heading)
        values = np.array([self.cells[row, column][1] for row in range(self.rows)], float)
        return Formula(f"{self.name}!{xl_col_to_name(column)}#", values)

    def running_product(self, heading: str, factor: Formula) -> Formula:
        """A column that starts at 1, in which each cell is the one above it times the factor of the row above."""
        column = self.add(heading, np.cumprod(np.append(1, factor.value[:-1])))
        step = formula("above*factor", above=column, factor=factor).text
        for row in range(1, self.rows):
            self.put(row, heading, Formula(step.replace("#", str(TOP + row - 1)), column.value[row]))
        return column

    def new_row(self) -> "SheetRow":
        """A further row, for a table whose rows do not all have the same formulas."""
        self.rows += 1
        return SheetRow(self, self.rows - 1)


@dataclass(frozen=True)
class SheetRow:
    """One row of a sheet."""

    sheet: TableSheet
    row: int

    def add(self, heading: str, content: Any, form: str = FACTOR, **look: Any) -> Formula:
        """Fills the row's cell under a heading, and gives a reference to it."""
        return self.sheet.put(self.row, heading, content, form, **look)


class InputCells:
    """The labelled cells of the Inputs sheet, in sections. Each is made when a formula first needs it."""

    def __init__(self) -> None:
        self._sections: dict[str, dict[str, tuple[str, Any, dict[str, Any]]]] = {}
        self._names: set[str] = set()

    def cell(self, section: str, label: str, name: str, value: float, form: str = PLAIN) -> Formula:
        """A named cell that the reader may change."""
        lines = self._sections.setdefault(section, {})
        if label not in lines:
            name = re.sub("[^a-z0-9]+", "_", name.lower())[:60]
            while name in self._names:
                name += "_"
            self._names.add(name)
            lines[label] = name, float(value), {"form": form, "font_color": BLUE, "italic": False}
        return Formula(*lines[label][:2])

    def fact(self, section: str, label: str, value: Any) -> None:
        """A line that is only for reading, since the layout of the workbook depends on it."""
        self._sections.setdefault(section, {})[label] = "", value, {"form": PLAIN, "font_color": GREY, "italic": True}

    def laid_out(self, sheet: TableSheet) -> dict[str, Formula]:
        """Writes the cells on a sheet, and gives a reference to each by its name."""
        references = {}
        sheet.widths = {"Input": 62, "Value": 44, "Name in formulas": 44}
        for section, lines in self._sections.items():
            sheet.new_row().add("Input", section, bold=True, bottom=1)
            for label, (name, value, look) in lines.items():
                row = sheet.new_row()
                row.add("Input", label, align="left", indent=1)
                reference = row.add("Value", value, align="right", **look)
                row.add("Name in formulas", name, align="left", indent=1)
                if name:
                    references[name] = reference
            sheet.new_row()
        return references


def to_bytes(sheets: Sequence[TableSheet], names: dict[str, Formula]) -> bytes:
    """The .xlsx file. Text is always written as a string, so that it can never be a formula."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        style = cache(lambda **look: book.add_format({"valign": "top", **look}))
        for sheet in sheets:
            if sheet.cells:
                _write(book.add_worksheet(sheet.name), sheet, style)
        for name, reference in names.items():
            book.define_name(name, f"={reference.text}")
    return content.getvalue()


def _write(page: Any, sheet: TableSheet, style: Any) -> None:
    widths = [sheet.widths.get(heading, 15) for heading in sheet.headings]
    page.set_landscape()
    page.fit_to_pages(1, 0)
    page.repeat_rows(TOP - 2)
    page.freeze_panes(TOP - 1, 0)
    page.write_string(0, 0, sheet.title, style(bold=True, font_size=14))
    page.merge_range(1, 0, 1, min(max(len(widths) - 1, 2), 7), "", style())
    page.write_string(1, 0, sheet.note, style(text_wrap=True))
    page.set_row(1, 15 * (len(sheet.note) // max(sum(widths[:8]), 45) + 1))
    page.set_row(TOP - 2, 15 * max(len(heading) // 13 + 1 for heading in sheet.headings))
    for column, (heading, width) in enumerate(zip(sheet.headings, widths, strict=True)):
        page.set_column(column, column, width)
        look = style(bold=True, text_wrap=True, font_color="white", bg_color=GREY, align="center")
        page.write_string(TOP - 2, column, heading, look)
    own_sheet = re.compile(rf"\b{sheet.name}!")
    for (row, column), (text, value, look) in sheet.cells.items():
        place = TOP - 1 + row, column
        if text:
            text = own_sheet.sub("", text).replace("#", str(TOP + row))
            page.write_formula(*place, f"={text}", style(**look), float(value))
        elif isinstance(value, str):
            page.write_string(*place, value, style(text_wrap=True, **look))
        else:
            page.write_number(*place, float(value), style(**look))
