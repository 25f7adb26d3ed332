"""pack.xlsx: every table of the report as real, formatted numbers, with a sheet for each section."""

import io
import re
from functools import cache
from itertools import compress
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from longevity.report.document import dated


def to_workbook(report: dict[str, Any]) -> bytes:
    """Amounts are in whole currency units, and the cell's format shows them in the table's unit."""
    sections: list[tuple[str, list[dict[str, Any]]]] = [("Report", [])]
    for block in report["blocks"]:
        if block["kind"] == "heading" and block["level"] == 1:
            sections.append((f"{block['number']} {block['text']}", []))
        elif block["kind"] == "table":
            sections[-1][1].append(_unrounded(block))
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        book.set_properties({"title": report["cover"]["title"], "created": dated(report)})
        style = cache(lambda **properties: book.add_format({"valign": "top", **properties}))
        for title, tables in sections:
            if tables:
                name = re.sub(r"[\[\]:*?/\\']", "", title)
                _write_sheet(
                    book.add_worksheet(name if len(name) <= 31 else name[:32].rpartition(" ")[0]),
                    title,
                    tables,
                    report,
                    style,
                )
    return content.getvalue()


def _unrounded(table: dict[str, Any]) -> dict[str, Any]:
    """Without the lines for rounding, since the workbook holds whole values."""
    kept = [not column.get("rounding") for column in table["columns"]]
    rows = [row | {"cells": list(compress(row["cells"], kept))} for row in table["rows"] if row["style"] != "rounding"]
    return table | {"columns": list(compress(table["columns"], kept)), "rows": rows}


def _formula(parts: list[list[int]], top: int) -> str:
    """
    >>> _formula([[0, 1], [1, 1], [2, 1]], 5), _formula([[0, 1], [2, 1]], 5)
    ('=SUM(B6:B8)', '=SUM(B6,B8)')
    """
    places = sorted((top + row, column) for row, column in parts)
    first, last = places[0], places[-1]
    if sum(last) - sum(first) == len(places) - 1:
        return f"=SUM({xl_range(*first, *last)})"
    return f"=SUM({','.join(xl_rowcol_to_cell(*place) for place in places)})"


def _write_sheet(sheet: Any, title: str, tables: list[dict[str, Any]], report: dict[str, Any], style: Any) -> None:
    """Text is always written as a string, so that it can never be a formula."""
    cover, theme = report["cover"], report["theme"]
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    wordy = {
        i for table in tables for row in table["rows"] for i, cell in enumerate(row["cells"]) if len(cell["text"]) > 24
    }
    for column in range(max(len(table["columns"]) for table in tables)):
        sheet.set_column(column, column, 48 if column in {0, *wordy} else 16)
    sheet.write_string(0, 0, title, style(bold=True, font_size=14, font_color=theme["colour"]))
    sheet.write_string(
        1, 0, " · ".join(filter(None, [cover["title"], cover["date"], theme["footer"], "Draft" * theme["draft"]]))
    )
    line = 3
    for table in tables:
        sheet.write_string(line, 0, f"{table['number']}  {table['caption']}".strip(), style(bold=True))
        for column, head in enumerate(table["columns"]):
            look = style(
                bold=True,
                font_color="white",
                bg_color=theme["colour"],
                text_wrap=True,
                align="right" if head["numeric"] else "left",
            )
            sheet.write_string(line + 1, column, head["label"], look)
        line += 2
        top = line
        for row in table["rows"]:
            for column, cell in enumerate(row["cells"]):
                marks = {"bold": bool(row["style"]), "top": int(row["style"] == "total")}
                if cell["value"] is None:
                    side = "right" if table["columns"][column]["numeric"] else "left"
                    sheet.write_string(line, column, cell["text"], style(text_wrap=True, align=side, **marks))
                elif "sum" in cell:
                    look = style(num_format=cell["format"], **marks)
                    sheet.write_formula(line, column, _formula(cell["sum"], top), look, cell["value"])
                else:
                    sheet.write_number(line, column, cell["value"], style(num_format=cell["format"], **marks))
            line += 1
        if table["note"]:
            sheet.write_string(line, 0, table["note"], style(italic=True, font_color="#59626a"))
        line += 2
