"""One table written in each workbook format. xlsb and ods are put together from their specifications."""

import io
import struct
import zipfile
from dataclasses import dataclass

import xlsxwriter
import xlwt

NA = object()


@dataclass
class Shown:
    value: float
    code: str


def zipped(parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        for name, part in parts.items():
            archive.writestr(name, part)
    return content.getvalue()


def cells(rows):
    numbered = rows.items() if isinstance(rows, dict) else enumerate(rows)
    return [(r, [(c, cell) for c, cell in enumerate(row) if cell is not None]) for r, row in numbered]


def xlsx(rows, merged=(), hidden_rows=(), hidden_columns=(), **options):
    """Each of `merged` is a first row, last row, first column and last column, counting from 0."""
    with xlsxwriter.Workbook(content := io.BytesIO(), {"in_memory": True, **options}) as book:
        sheet = book.add_worksheet("S")
        for top, bottom, left, right in merged:
            sheet.merge_range(top, left, bottom, right, "")
        for r, row in cells(rows):
            for c, cell in row:
                if cell is NA:
                    sheet.write_formula(r, c, "=NA()", None, "#N/A")
                elif isinstance(cell, Shown):
                    sheet.write(r, c, cell.value, book.add_format({"num_format": cell.code}))
                else:
                    sheet.write(r, c, cell)
        for r in hidden_rows:
            sheet.set_row(r, options={"hidden": True})
        for c in hidden_columns:
            sheet.set_column(c, c, options={"hidden": True})
    return content.getvalue()


def xls(rows, merged=(), hidden_rows=(), hidden_columns=()):
    book = xlwt.Workbook()
    sheet = book.add_sheet("S", cell_overwrite_ok=True)
    for corners in merged:
        sheet.merge(*corners)
    for r, row in cells(rows):
        for c, cell in row:
            if cell is NA:
                sheet.row(r).set_cell_error(c, 42)
            elif isinstance(cell, Shown):
                sheet.write(r, c, cell.value, xlwt.easyxf(num_format_str=cell.code))
            else:
                sheet.write(r, c, cell)
    for r in hidden_rows:
        sheet.row(r).hidden = True
    for c in hidden_columns:
        sheet.col(c).hidden = True
    book.save(content := io.BytesIO())
    return content.getvalue()


def xlsb(rows, merged=(), hidden_rows=(), hidden_columns=()):
    def record(kind, layout="", *values, tail=b""):
        data = struct.pack("<" + layout, *values) + tail
        return b"".join(bytes([n] if n < 128 else [n & 127 | 128, n >> 7]) for n in (kind, len(data))) + data

    def string(text):
        return struct.pack("<I", len(text)) + text.encode("utf-16-le")

    codes, sheet = ["General"], record(129) + record(148, "4I", 0, 0, 0, 0)
    sheet += b"".join(record(60, "4IH", c, c, 0, 0, 1) for c in hidden_columns) + record(145)
    for r, row in cells(rows):
        sheet += record(0, "IIH3BI", r, 0, 300, 0, 16 * (r in hidden_rows), 0, 0)
        for c, cell in row:
            if cell is NA:
                sheet += record(3, "IIB", c, 0, 42)
            elif isinstance(cell, Shown):
                codes.append(cell.code)
                sheet += record(5, "IId", c, len(codes) - 1, cell.value)
            else:
                sheet += (
                    record(6, "II", c, 0, tail=string(cell)) if isinstance(cell, str) else record(5, "IId", c, 0, cell)
                )
    sheet += record(146) + b"".join(record(176, "4I", *corners) for corners in merged) + record(130)
    styles = record(615, "I", len(codes))
    styles += b"".join(record(44, "H", 164 + n, tail=string(code)) for n, code in enumerate(codes))
    styles += record(617, "I", len(codes)) + b"".join(record(47, "HH12x", 0, 164 + n) for n in range(len(codes)))
    link = '<Relationships><Relationship Id="rId1" Target="worksheets/sheet1.bin"/></Relationships>'
    book = record(156, "II", 0, 1, tail=string("rId1") + string("S")) + record(144) + record(157, "26x") + record(132)
    parts = {
        "workbook.bin": book,
        "_rels/workbook.bin.rels": link,
        "styles.bin": styles,
        "worksheets/sheet1.bin": sheet,
    }
    return zipped({f"xl/{name}": part for name, part in parts.items()})


def ods(rows, merged=(), hidden_rows=(), hidden_columns=()):
    numbers = {
        "00000": '<number:number number:min-integer-digits="5"/>',
        "#,##0,": '<number:number number:display-factor="1000"/>',
        '0.0"%"': "<number:number/><number:text>%</number:text>",
    }
    styles = "".join(
        f'<number:number-style style:name="N{n}">{number}</number:number-style>'
        f'<style:style style:name="c{n}" style:data-style-name="N{n}"/>'
        for n, number in enumerate(numbers.values())
    )

    def element(r, c, cell):
        spans = "".join(
            f' table:number-rows-spanned="{bottom - r + 1}" table:number-columns-spanned="{right - c + 1}"'
            for top, bottom, left, right in merged
            if (top, left) == (r, c)
        )
        if cell is NA:
            rest = 'table:formula="of:=NA()" office:value-type="string" office:string-value=""><text:p>#N/A</text:p>'
        elif isinstance(cell, Shown):
            kind = "percentage" if cell.code.endswith("%") else "float"
            style = list(numbers).index(cell.code) if cell.code in numbers else ""
            rest = f'table:style-name="c{style}" office:value-type="{kind}" office:value="{cell.value}">'
        elif isinstance(cell, str):
            rest = f'office:value-type="string"><text:p>{cell}</text:p>'
        else:
            rest = ">" if cell is None else f'office:value-type="float" office:value="{cell}">'
        return f"<table:table-cell{spans} {rest}</table:table-cell>"

    hide, done = ' table:visibility="collapse"', 0
    table = "".join(f"<table:table-column{hide * (c in hidden_columns)}/>" for c in range(10))
    for r, row in rows.items() if isinstance(rows, dict) else enumerate(rows):
        if r > done:
            table += f'<table:table-row table:number-rows-repeated="{r - done}"><table:table-cell/></table:table-row>'
        inside = "".join(element(r, c, cell) for c, cell in enumerate(row))
        table += f"<table:table-row{hide * (r in hidden_rows)}>{inside}</table:table-row>"
        done = r + 1
    names = {"office": "office", "table": "table", "style": "style", "text": "text", "number": "datastyle"}
    spaces = " ".join(f'xmlns:{p}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"' for p, name in names.items())
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>{styles}</office:automatic-styles><office:body>"
        f'<office:spreadsheet><table:table table:name="S">{table}</table:table></office:spreadsheet></office:body>'
        "</office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})
