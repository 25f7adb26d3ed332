"""Tables saved as HTML or as XML Spreadsheet 2003, which administration systems often export under the name .xls.

Nothing that such a file links to is fetched, and no entity that it declares is expanded.
"""

import io
import re
from dataclasses import dataclass, field
from html.parser import HTMLParser
from xml.etree import ElementTree

from longevity import limits
from longevity.errors import InputError
from longevity.files import File, Log, check_size
from longevity.findings import Kind
from longevity.inputs.tabular.details.common import NO_VALUE, NumberFormat, SheetDetails, format_meaning

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_BLOCKS = {"p", "div", "br", "caption", "li", "h1", "h2", "h3", "h4", "h5", "h6"}
_UNSEEN = {"script", "style", "title", "xml"}


@dataclass
class MarkupSheet:
    """The values of one sheet, by row and then by column, both counted from 0."""

    cells: dict[int, dict[int, object]] = field(default_factory=dict)
    details: SheetDetails = field(default_factory=SheetDetails)

    def put(self, row: int, column: int, value: object) -> None:
        if value != "":
            self.cells.setdefault(row, {})[column] = value
            self.details.reach(row, column)

    def rows(self) -> list[tuple[int, list[object]]]:
        """Each row that holds something, from column A."""
        return [
            (row, [values.get(column, "") for column in range(max(values) + 1)])
            for row, values in sorted(self.cells.items())
        ]


def is_markup(file: File) -> bool:
    """Whether the file is HTML or XML, whatever its name."""
    start = _start(file)
    return start.startswith(b"<") and bool(re.search(rb"<(\?xml|!doctype|!--|html|body|table|(\w+:)?workbook)", start))


def _start(file: File) -> bytes:
    return file.content[:20_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").lower()


def read_markup(file: File, log: Log, encoding: str | None) -> dict[str, MarkupSheet]:
    """The sheets by name. An HTML file is one sheet, as it is in Excel."""
    check_size(file.label, len(file.content), limits.MARKUP_BYTES)
    text = file.text(log, encoding).lstrip()
    is_page = re.search(rb"<(!doctype html|html|head|body)\b", _start(file))
    if not is_page and re.search(rb"<(\?xml|(\w+:)?workbook\b)", _start(file)):
        return _xml_sheets(file.label, text)
    return {"HTML": _html_sheet(file.label, text)}


# XML Spreadsheet 2003


def _xml_sheets(label: str, text: str) -> dict[str, MarkupSheet]:
    if re.search("<!(DOCTYPE|ENTITY)", text):
        raise InputError.that(
            Kind.UNREADABLE,
            label,
            "declares XML entities, which can expand without limit and are not allowed. Remove the DOCTYPE.",
        )
    sheets: dict[str, MarkupSheet] = {}
    formats: dict[str | None, NumberFormat | None] = {}
    sheet, row, column = MarkupSheet(), 0, 0
    try:
        for _, element in ElementTree.iterparse(io.StringIO(text)):
            if element.tag == f"{_SS}Style":
                formats[_attribute(element, "ID")] = _style_format(element, formats)
            elif element.tag == f"{_SS}Column":
                column = _span(element, column, sheet.details.hidden_columns).stop
            elif element.tag == f"{_SS}Row":
                rows = _span(element, row, sheet.details.hidden_rows)
                _read_row(element, rows.start, sheet, formats)
                row = rows.stop
                element.clear()
            elif element.tag == f"{_SS}Worksheet":
                sheets[_attribute(element, "Name") or f"Sheet{len(sheets) + 1}"] = sheet
                sheet, row, column = MarkupSheet(), 0, 0
    except (ElementTree.ParseError, ValueError):
        raise InputError.that(
            Kind.UNREADABLE, label, "is XML that is damaged or incomplete. Export it again, as xlsx or CSV."
        ) from None
    if not sheets:
        raise InputError.that(
            Kind.UNREADABLE, label, "is an XML file, but not a workbook. Supply the table as CSV or Excel."
        )
    return sheets


def _attribute(element: ElementTree.Element, name: str) -> str | None:
    return element.get(_SS + name, element.get(name))


def _whole_number(element: ElementTree.Element, name: str) -> int:
    """An attribute that counts rows or columns, or 0 if it is absent."""
    number = int(_attribute(element, name) or 0)
    if not 0 <= number <= limits.ROWS:
        raise ValueError(name)
    return number


def _place(element: ElementTree.Element, following: int) -> int:
    """A row, column or cell comes straight after the one before, unless its Index skips some."""
    index = _whole_number(element, "Index")
    if 0 < index <= following:
        raise ValueError("Index")
    return index - 1 if index else following


def _span(element: ElementTree.Element, following: int, hidden: list[range]) -> range:
    """The rows or columns that an element stands for. They are added to `hidden` if Excel does not show them."""
    first = _place(element, following)
    span = range(first, first + 1 + _whole_number(element, "Span"))
    if _attribute(element, "Hidden") == "1":
        hidden.append(span)
    return span


def _style_format(style: ElementTree.Element, formats: dict[str | None, NumberFormat | None]) -> NumberFormat | None:
    number_format = style.find(f"{_SS}NumberFormat")
    if number_format is None:
        return formats.get(_attribute(style, "Parent"))
    code = _attribute(number_format, "Format") or ""
    return format_meaning("0.00%" if code == "Percent" else code)


def _read_row(
    element: ElementTree.Element, row: int, sheet: MarkupSheet, formats: dict[str | None, NumberFormat | None]
) -> None:
    column = 0
    for cell in element.iterfind(f"{_SS}Cell"):
        column, data = _place(cell, column), cell.find(f"{_SS}Data")
        if data is not None:
            text, kind = "".join(data.itertext()), _attribute(data, "Type")
            sheet.put(row, column, _value(text, kind))
            if kind == "Error":
                sheet.details.faults[row, column] = text
        elif _attribute(cell, "Formula"):
            sheet.put(row, column, NO_VALUE)
            sheet.details.faults[row, column] = NO_VALUE
        if shown := formats.get(_attribute(cell, "StyleID")):
            sheet.details.formats[shown].append((row, column))
        down, across = _whole_number(cell, "MergeDown"), _whole_number(cell, "MergeAcross")
        if down or across:
            sheet.details.merged.append(((row, column), (row + down, column + across)))
        column += across + 1


def _value(text: str, kind: str | None) -> object:
    if kind == "Number" and re.fullmatch(r"[-+]?\d*\.?\d+([eE][-+]?\d+)?", text.strip()):
        return float(text)
    if kind == "DateTime":
        return text.partition("T")[0]
    if kind == "Boolean":
        return text.strip() == "1"
    return text


# HTML


def _html_sheet(label: str, text: str) -> MarkupSheet:
    page = _Page()
    try:
        page.feed(text)
        page.close()
    except (AssertionError, ValueError):  # the parser asserts that declarations are well formed
        raise InputError.that(
            Kind.UNREADABLE, label, "is HTML that is damaged or too wide. Export it again, as xlsx or CSV."
        ) from None
    page.end_text()
    rows = [list(map(str, values.values())) for values in page.sheet.cells.values() if len(values) > 1]
    has_figures = any(re.fullmatch(r"\W*\d[\d\W]*", cell) for row in rows for cell in row)
    if page.asks_for_password or len(rows) < 2 or not has_figures:
        raise InputError.that(
            Kind.UNREADABLE,
            label,
            "is a web page, not data: probably a log-in page that was saved in place of the download. Log in to the "
            "site, then download the file again. If it opens in Excel as a table, save it from there as xlsx.",
        )
    if page.open_tables:
        raise InputError.that(
            Kind.UNREADABLE, label, "is an HTML table with no end, so rows may be missing. Download or export it again."
        )
    return page.sheet


class _Page(HTMLParser):
    """Lays a page out as a sheet: its tables one under another, and any other paragraph in a row of its own."""

    def __init__(self) -> None:
        super().__init__()
        self.sheet = MarkupSheet()
        self.asks_for_password = False
        self.open_tables = 0
        self._row = -1
        self._column = 0  # of the next cell
        self._cell: int | None = None  # the column of the cell that is open
        self._merged_to: dict[int, int] = {}  # by column, the last row that a cell above reaches down to
        self._text: list[str] = []
        self._unseen: str | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        attributes = {name: (value or "").strip().lower() for name, value in attrs}
        self._break_at(tag)
        if tag in _UNSEEN:
            self._unseen = tag
        elif tag == "input" and attributes.get("type") == "password":
            self.asks_for_password = True
        elif tag == "table":
            self.open_tables += 1
            self._merged_to, self._column = {}, 0
        elif tag == "tr":
            self._row, self._column = self._row + 1, 0
            if re.search(r"display:\s*none", attributes.get("style", "")):
                self.sheet.details.hidden_rows.append(range(self._row, self._row + 1))
        elif tag in ("td", "th"):
            self._start_cell(int(attributes.get("rowspan") or 1), int(attributes.get("colspan") or 1))

    def handle_endtag(self, tag: str) -> None:
        self._break_at(tag)
        if tag == self._unseen:
            self._unseen = None
        elif tag == "table":
            self.open_tables = max(self.open_tables - 1, 0)

    def handle_data(self, data: str) -> None:
        if not self._unseen:
            self._text.append(data)

    def _break_at(self, tag: str) -> None:
        """A paragraph inside a cell is part of that cell."""
        if tag in ("table", "tr", "td", "th") or (tag in _BLOCKS and self._cell is None):
            self.end_text()
        elif tag in _BLOCKS:
            self._text.append(" ")

    def _start_cell(self, height: int, width: int) -> None:
        self._row = max(self._row, 0)
        while self._merged_to.get(self._column, -1) >= self._row:
            self._column += 1
        self._cell, self._column = self._column, self._column + max(width, 1)
        if self._column > limits.COLUMNS:
            raise ValueError("colspan")
        bottom = self._row + max(height, 1) - 1
        if height > 1:
            self._merged_to |= dict.fromkeys(range(self._cell, self._column), bottom)
        if height > 1 or width > 1:
            self.sheet.details.merged.append(((self._row, self._cell), (bottom, self._column - 1)))

    def end_text(self) -> None:
        """Puts the text so far into the open cell, or else into a new row."""
        text = " ".join("".join(self._text).split())
        if self._cell is not None:
            self.sheet.put(self._row, self._cell, text)
        elif text and not (self.open_tables and self._column):  # stray text between cells must not split their row
            self._row += 1
            self.sheet.put(self._row, 0, text)
        self._text, self._cell = [], None
