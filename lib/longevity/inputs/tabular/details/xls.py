"""The details of the sheets in xls files."""

import io

import xlrd

from longevity.inputs.tabular.details.common import ERRORS, SheetDetails, format_meaning


def read_details(content: bytes) -> dict[str, SheetDetails]:
    book = xlrd.open_workbook(
        file_contents=content,
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
        logfile=io.StringIO(),
    )
    codes = {key: entry.format_str or "" for key, entry in book.format_map.items()}
    formats = {place: format_meaning(codes.get(style.format_key, "")) for place, style in enumerate(book.xf_list)}
    found = {}
    for sheet in book.sheets():
        details = found[sheet.name] = SheetDetails(from_1904=bool(book.datemode))
        details.hidden_rows = [range(row, row + 1) for row, info in sheet.rowinfo_map.items() if info.hidden]
        details.hidden_columns = [range(place, place + 1) for place, info in sheet.colinfo_map.items() if info.hidden]
        for row in range(sheet.nrows):
            for column, kind in enumerate(sheet.row_types(row)):
                if kind in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                    continue
                details.reach(row, column)
                if kind == xlrd.XL_CELL_ERROR:
                    details.faults[row, column] = ERRORS.get(sheet.cell_value(row, column), "#N/A")
                elif kind == xlrd.XL_CELL_NUMBER and (shown := formats.get(sheet.cell_xf_index(row, column))):
                    details.formats[shown].append((row, column))
    return found
