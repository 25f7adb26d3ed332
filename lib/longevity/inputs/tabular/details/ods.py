"""The details of the sheets in OpenDocument spreadsheets."""

import re
from itertools import product
from xml.etree.ElementTree import Element, iterparse
from zipfile import ZipFile

from longevity import limits
from longevity.inputs.tabular.details.common import NO_VALUE, NumberFormat, SheetDetails

_OFFICE, _TABLE, _STYLE, _NUMBER, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "style", "datastyle", "text")
)
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_PERCENT = NumberFormat(percent=True)


def read_details(archive: ZipFile) -> dict[str, SheetDetails]:
    reader = _Reader()
    for name in ("styles.xml", "content.xml"):
        if name in archive.namelist():
            with archive.open(name) as content:
                for _, element in iterparse(content):
                    reader.take(element)
    return reader.sheets


class _Reader:
    """Takes each element as it ends. Styles come before the tables, and a table's columns before its rows."""

    def __init__(self) -> None:
        self.sheets: dict[str, SheetDetails] = {}
        self.numbers: dict[str | None, NumberFormat | None] = {}  # by number style
        self.styles: dict[str | None, NumberFormat | None] = {}  # by cell style
        self.defaults: list[str | None] = []  # each column's cell style
        self.details, self.row = SheetDetails(), 0

    def take(self, element: Element) -> None:
        if element.tag == _TABLE + "table-row":
            self._take_row(element)
            element.clear()
        elif element.tag == _TABLE + "table-column":
            first, count = len(self.defaults), _count(element, "columns-repeated")
            if _hidden(element):
                self.details.hidden_columns.append(range(first, first + count))
            self.defaults += [element.get(_TABLE + "default-cell-style-name")] * min(count, limits.COLUMNS - first)
        elif element.tag == _TABLE + "table":
            self.sheets[element.get(_TABLE + "name", "")] = self.details
            self.details, self.row, self.defaults = SheetDetails(), 0, []
        elif element.tag in (_NUMBER + "number-style", _NUMBER + "currency-style", _NUMBER + "percentage-style"):
            self.numbers[element.get(_STYLE + "name", "")] = _meaning(element)
        elif element.tag == _STYLE + "style":
            inherited = self.styles.get(element.get(_STYLE + "parent-style-name"))
            own = element.get(_STYLE + "data-style-name")
            self.styles[element.get(_STYLE + "name", "")] = self.numbers.get(own) if own else inherited

    def _take_row(self, row: Element) -> None:
        rows, column = range(self.row, self.row + _count(row, "rows-repeated")), 0
        if _hidden(row):
            self.details.hidden_rows.append(rows)
        for cell in row:
            columns = range(column, column + _count(cell, "columns-repeated"))
            if cell.get(_OFFICE + "value-type") or cell.get(_TABLE + "formula"):
                self._take_cell(cell, rows, columns)
            column = columns.stop
        self.row = rows.stop

    def _take_cell(self, cell: Element, rows: range, columns: range) -> None:
        details, kind = self.details, cell.get(_OFFICE + "value-type")
        details.reach(rows[-1], columns[-1], len(rows) * len(columns))
        if details.filled > limits.SHEET_CELLS:
            return  # the sheet is going to be refused
        down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if down * across > 1:
            details.merged.append(((rows[0], columns[0]), (rows[0] + down - 1, columns[0] + across - 1)))
        if cell.get(_TABLE + "formula") or cell.get(_CALC_TYPE) == "error":
            lines = cell.findall(_TEXT + "p")
            text = "".join(lines[0].itertext()) if lines else ""
            if cell.get(_CALC_TYPE) == "error" or _ERROR.fullmatch(text):
                details.faults |= dict.fromkeys(product(rows, columns), text if text.startswith("#") else f"#{text}")
            elif kind is None and not lines:
                details.faults |= dict.fromkeys(product(rows, columns), NO_VALUE)
        for column in columns:
            default = self.defaults[column] if column < len(self.defaults) else None
            shown = _PERCENT if kind == "percentage" else self.styles.get(cell.get(_TABLE + "style-name", default))
            if shown:
                details.formats[shown] += [(row, column) for row in rows]


def _count(element: Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _hidden(element: Element) -> bool:
    return element.get(_TABLE + "visibility") in ("collapse", "filter")


def _meaning(style: Element) -> NumberFormat | None:
    if style.tag == _NUMBER + "percentage-style":
        return _PERCENT
    if "%" in "".join(style.itertext()):
        return NumberFormat(sign=True)
    for number in style.iterfind(_NUMBER + "number"):
        if (scale := int(float(number.get(_NUMBER + "display-factor", 1)))) > 1:
            return NumberFormat(scale=scale)
        if (digits := int(number.get(_NUMBER + "min-integer-digits", 0))) > 1:
            return NumberFormat(digits=digits)
    return None
