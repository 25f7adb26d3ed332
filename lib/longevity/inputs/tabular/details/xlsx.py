"""The details of the sheets in xlsx and xlsm files. The XML is searched, since parsing it is many times slower."""

import re
from collections.abc import Iterator
from functools import cache
from typing import IO
from xml.etree import ElementTree
from zipfile import ZipFile

from longevity.inputs.tabular.details.common import (
    BUILT_IN_FORMATS,
    NO_VALUE,
    Cell,
    NumberFormat,
    SheetDetails,
    format_meaning,
)
from longevity.inputs.tabular.sheets import column_place, letter

_PLACE = rb'<c(?=[^>]*?\sr="([A-Z]{1,3})(\d{1,9})")'
_FILLED = re.compile(rb'<c[^>]*?\sr="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>(?!</c>)')
_ERROR = re.compile(_PLACE + rb'[^>]*\st="e"[^>]*(?<!/)>(.*?)</c>', re.DOTALL)
_FORMULA = re.compile(_PLACE + rb"([^>]*)(?<!/)>\s*(<f\b.*?)</c>", re.DOTALL)
_VALUE = re.compile(rb"<v\b[^>/]*>([^<]+)")
_TRUE = ("1", "true")


def part(archive: ZipFile, name: str) -> str | None:
    """A part's name as the archive spells it."""
    return next((n for n in archive.namelist() if n.replace("\\", "/").casefold() == name.casefold()), None)


def sheet_parts(archive: ZipFile, workbook: str) -> dict[str, str]:
    """The file that each of the workbook's relationship ids stands for."""
    parts = {}
    for link in _tree(archive, f"xl/_rels/{workbook}.rels"):
        target = link.attrib["Target"].lstrip("/")
        parts[link.attrib["Id"]] = part(archive, f"xl/{target}") or part(archive, target) or target
    return parts


def read_details(archive: ZipFile, name: str) -> SheetDetails:
    book = _tree(archive, "xl/workbook.xml")
    sheet = next(sheet for sheet in book.iterfind("{*}sheets/{*}sheet") if sheet.get("name") == name)
    link = next(value for key, value in sheet.items() if key.endswith("}id"))
    details = SheetDetails(from_1904=any(e.get("date1904") in _TRUE for e in book.iterfind("{*}workbookPr")))
    waiting = any(e.get("fullCalcOnLoad") in _TRUE for e in book.iterfind("{*}calcPr"))
    formats = _formats(archive)
    styled = re.compile(_PLACE + rb'[^>]*?\ss="(' + b"|".join(formats) + rb')"[^>]*(?<!/)>')
    calculated: set[int] = set()  # columns in which some formula has a result other than 0
    with archive.open(sheet_parts(archive, "workbook.xml")[link]) as content:
        for chunk in _chunks(content):
            if cells := _FILLED.findall(chunk):
                last_row = max(map(int, {row for _, row in cells})) - 1
                details.reach(last_row, max(map(_column, {letters for letters, _ in cells})), len(cells))
            if formats:
                for letters, row, style in styled.findall(chunk):
                    details.formats[formats[style]].append(_cell(letters, row))
            _find_faults(chunk, details, calculated)
            _find_hidden(chunk, details)
    details.uncalculated = [cell for cell in details.uncalculated if waiting and cell[1] not in calculated]
    return details


def _tree(archive: ZipFile, name: str) -> ElementTree.Element:
    found = part(archive, name)
    return ElementTree.fromstring(archive.read(found).lstrip() if found else b"<none/>")


def _formats(archive: ZipFile) -> dict[bytes, NumberFormat]:
    """By style number, for the styles that matter."""
    styles = _tree(archive, "xl/styles.xml")
    codes = dict(BUILT_IN_FORMATS)
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[int(entry.attrib["numFmtId"])] = entry.get("formatCode", "")
    found = (format_meaning(codes.get(int(xf.get("numFmtId", 0)), "")) for xf in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % place: shown for place, shown in enumerate(found) if shown}


def _chunks(content: IO[bytes]) -> Iterator[bytes]:
    """Whole rows, spelt as Excel spells them: no prefixes, double quotes, and an address on every row and cell."""
    row = column = -1

    def addressed(tag: re.Match[bytes]) -> bytes:
        nonlocal row, column
        given = re.search(rb'\sr="([A-Z]*)(\d+)"', tag[2])
        if tag[1] == b"row":
            row, column = int(given[2]) - 1 if given else row + 1, -1
            address = str(row + 1)
        else:
            column = _column(given[1]) if given else column + 1
            address = f"{letter(column)}{row + 1}"
        return tag[0] if given else b'<%s r="%s"%s' % (tag[1], address.encode(), tag[2])

    rest, irregular = b"", None
    while (more := content.read(2**22)) or rest:
        chunk = rest + more
        end = chunk.rfind(b"row>") + 4 if more and b"row>" in chunk else len(chunk)
        chunk, rest = chunk[:end], chunk[end:]
        if irregular is None:
            irregular = b"<sheetData" not in chunk or b" r='" in chunk
        if irregular:
            chunk = re.sub(rb"<(/?)\w+:", rb"<\1", chunk).replace(b"'", b'"')
        if re.search(rb'<(?:c|row)\b(?![^>]*?\sr=")', chunk):
            chunk = re.sub(rb"<(c|row)\b([^>]*>)", addressed, chunk)
        yield chunk


def _find_faults(chunk: bytes, details: SheetDetails, calculated: set[int]) -> None:
    if b' t="e"' in chunk:
        for letters, row, inside in _ERROR.findall(chunk):
            value = _VALUE.search(inside)
            details.faults[_cell(letters, row)] = value[1].decode() if value else "#N/A"
    if b"<f" in chunk:
        for letters, row, attributes, inside in _FORMULA.findall(chunk):
            value = _VALUE.search(inside)
            empty_text = b't="str"' in attributes and b"<v" in inside
            if not value and not empty_text and b"<is>" not in inside:
                details.faults[_cell(letters, row)] = NO_VALUE
            elif value and value[1] == b"0":
                details.uncalculated.append(_cell(letters, row))
            else:
                calculated.add(_column(letters))


def _find_hidden(chunk: bytes, details: SheetDetails) -> None:
    if b"hidden=" not in chunk:
        return
    for tag, attributes in re.findall(rb'<(row|col)(\s[^>]*?hidden="(?:1|true)"[^>]*)>', chunk):
        numbers = {key: int(value) for key, value in re.findall(rb'\s(r|min|max)="(\d+)"', attributes)}
        if tag == b"row":
            details.hidden_rows.append(range(numbers[b"r"] - 1, numbers[b"r"]))
        else:
            details.hidden_columns.append(range(numbers[b"min"] - 1, numbers[b"max"]))


def _cell(letters: bytes, row: bytes) -> Cell:
    return int(row) - 1, _column(letters)


@cache
def _column(letters: bytes) -> int:
    return column_place(letters.decode())
