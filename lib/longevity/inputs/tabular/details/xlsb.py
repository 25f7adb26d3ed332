"""The details of the sheets in xlsb files. Records are laid out as in Microsoft's specification, [MS-XLSB]."""

from collections.abc import Iterator
from struct import unpack_from
from zipfile import ZipFile

from longevity.inputs.tabular.details.common import BUILT_IN_FORMATS, ERRORS, NumberFormat, SheetDetails, format_meaning
from longevity.inputs.tabular.details.xlsx import part, sheet_parts

_ROW, _FORMAT, _STYLE, _COLUMNS, _PROPERTIES, _SHEET, _MERGED, _CELL_STYLES = 0, 44, 47, 60, 153, 156, 176, 617
_FILLED_CELLS, _ERROR_CELLS = range(2, 12), (3, 11)


def read_details(archive: ZipFile, name: str) -> SheetDetails:
    details, links = SheetDetails(), {}
    for kind, data in _records(archive, "xl/workbook.bin"):
        if kind == _PROPERTIES:
            details.from_1904 = bool(data[0] & 1)
        elif kind == _SHEET:
            link = _string(data, 8)
            links[_string(data, 12 + 2 * len(link))] = link
    formats, row = _formats(archive), 0
    for kind, data in _records(archive, sheet_parts(archive, "workbook.bin")[links[name]]):
        if kind in _FILLED_CELLS:
            column, style = unpack_from("<II", data)
            details.reach(row, column)
            if kind in _ERROR_CELLS:
                details.faults[row, column] = ERRORS.get(data[8], "#N/A")
            elif shown := formats.get(style & 0xFFFFFF):
                details.formats[shown].append((row, column))
        elif kind == _ROW:
            [row] = unpack_from("<I", data)
            if data[11] & 0x10:
                details.hidden_rows.append(range(row, row + 1))
        elif kind == _COLUMNS and data[16] & 1:
            first, last = unpack_from("<II", data)
            details.hidden_columns.append(range(first, last + 1))
        elif kind == _MERGED:
            top, bottom, left, right = unpack_from("<IIII", data)
            details.merged.append(((top, left), (bottom, right)))
    return details


def _formats(archive: ZipFile) -> dict[int, NumberFormat | None]:
    codes = dict(BUILT_IN_FORMATS)
    styles: list[int] = []
    for kind, data in _records(archive, "xl/styles.bin"):
        if kind == _FORMAT:
            codes[unpack_from("<H", data)[0]] = _string(data, 2)
        elif kind == _CELL_STYLES:
            styles = []  # those so far were named styles, to which no cell refers
        elif kind == _STYLE:
            styles.append(unpack_from("<H", data, 2)[0])
    return {place: format_meaning(codes.get(code, "")) for place, code in enumerate(styles)}


def _string(data: bytes, start: int) -> str:
    [length] = unpack_from("<i", data, start)
    return data[start + 4 : start + 4 + 2 * max(length, 0)].decode("utf-16-le")


def _records(archive: ZipFile, name: str) -> Iterator[tuple[int, bytes]]:
    found = part(archive, name)
    content, place = archive.read(found) if found else b"", 0
    while place < len(content):
        kind, place = _number(content, place)
        size, place = _number(content, place)
        yield kind, content[place : place + size]
        place += size


def _number(content: bytes, place: int) -> tuple[int, int]:
    """A number written seven bits to the byte, and the place after it."""
    value = 0
    for shift in (0, 7, 14, 21):
        byte = content[place]
        value, place = value | (byte & 127) << shift, place + 1
        if byte < 128:
            break
    return value, place
