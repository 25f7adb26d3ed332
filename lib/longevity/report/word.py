"""pack.docx: the report as Word's own headings, tables, captions and lists, to be pasted into an annual report."""

import io
import unicodedata
import zipfile
from collections.abc import Iterable, Mapping
from typing import Any

import docx
from docx.enum.table import WD_CELL_VERTICAL_ALIGNMENT
from docx.enum.text import WD_ALIGN_PARAGRAPH, WD_TAB_ALIGNMENT
from docx.opc.constants import RELATIONSHIP_TYPE
from docx.oxml.ns import qn
from docx.shared import Emu, Mm, Pt

from longevity.report.blocks import Span
from longevity.report.document import dated
from longevity.report.word_styles import TABLE, element, new_list, set_number, set_styles, tint

PAPER = {"a4": (210, 297), "letter": (215.9, 279.4)}  # millimetres
MARGIN = 20
TEXT_SIZE = 10  # points, for a formula in a line of text
LONGEST_UNBROKEN = 16  # rows of a table that is kept on one page


def to_word(report: dict[str, Any], pictures: Mapping[str, bytes]) -> bytes:
    """`pictures` are PNGs, by the id of their block, as "logo", or by the SVG of a formula in the text."""
    writer = _Writer(report, pictures)
    writer.set_pages()
    writer.cover()
    writer.contents()
    for block in report["blocks"]:
        getattr(writer, f"add_{block['kind']}")(block)
    return _reproducible(writer.document)


class _Writer:
    def __init__(self, report: dict[str, Any], pictures: Mapping[str, bytes]) -> None:
        self.report, self.pictures, self.theme = report, pictures, report["theme"]
        self.colour = self.theme["colour"].removeprefix("#").upper()
        self.width = Mm(PAPER[self.theme["paper"]][0] - 2 * MARGIN)
        self.document: Any = docx.Document()
        set_styles(self.document, self.colour)
        self.style_ids = {style.name: style.style_id for style in self.document.styles}

    def paragraph(self, text: str = "", style: str = "Normal") -> Any:
        return self.fill(self.document.add_paragraph(), text, style)

    def fill(self, paragraph: Any, text: str, style: str, bold: bool = False) -> Any:
        paragraph._p.style = self.style_ids[style]  # by name, python-docx would search every style each time
        self.write(paragraph, [{"text": text, "bold": bold}] if text else [])
        return paragraph

    def fill_from(self, paragraph: Any, holder: dict[str, Any], key: str, style: str, bold: bool = False) -> Any:
        """Write a heading or a table's cell, which has spans if there is a formula in it."""
        self.fill(paragraph, "" if "spans" in holder else holder[key], style, bold)
        self.write(paragraph, holder.get("spans", []))
        return paragraph

    def write(self, paragraph: Any, spans: Iterable[Span]) -> None:
        for span in spans:
            if "formula" in span:
                self.formula(paragraph.add_run(), span["formula"], span["text"])
                continue
            run = paragraph.add_run(span["text"])
            for look in ("bold", "italic"):
                if span.get(look):
                    setattr(run, look, True)

    def formula(self, run: Any, formula: dict[str, Any], latex: str) -> None:
        """A picture in a line of text, lowered so that it stands on the line."""
        shape = run.add_picture(io.BytesIO(self.pictures[formula["svg"]]), height=Pt(TEXT_SIZE * formula["height"]))
        shape._inline.docPr.set("descr", latex)
        shape._inline.attrib.update({"distL": "0", "distR": "0"})
        half_points = round(-2 * TEXT_SIZE * formula["depth"])
        run._r.get_or_add_rPr().append(element("position", val=str(half_points)))

    def set_pages(self) -> None:
        cover, page = self.report["cover"], self.document.sections[0]
        about = self.document.core_properties
        about.title, about.subject = (cover[key][:255] for key in ("title", "subtitle"))
        about.author = about.last_modified_by = self.theme["firm"][:255]
        about.created = about.modified = dated(self.report)
        about.comments, about.language = "", "en-GB"
        for setting in self.document.settings.element.xpath("w:compat/*[@w:name='compatibilityMode']"):
            setting.set(qn("w:val"), "15")
        page.page_width, page.page_height = map(Mm, PAPER[self.theme["paper"]])
        page.left_margin = page.right_margin = Mm(MARGIN)
        page.top_margin, page.bottom_margin = Mm(23), Mm(21)
        page.different_first_page_header_footer = True
        when = " · ".join(filter(None, ["DRAFT" * self.theme["draft"], cover["date"]]))
        header = self.fill(page.header.paragraphs[0], f"{cover['title']}\t{when}", "Header")
        footer = self.fill(page.footer.paragraphs[0], f"{self.theme['footer']}\tPage ", "Footer")
        _field(footer, "PAGE", "1")
        footer.add_run(" of ")
        _field(footer, "NUMPAGES", "1")
        for line in (header, footer):
            line.paragraph_format.tab_stops.add_tab_stop(self.width, WD_TAB_ALIGNMENT.RIGHT)

    def cover(self) -> None:
        cover = self.report["cover"]
        if "logo" in self.pictures:
            self.picture("logo", f"Logo {self.theme['firm']}".strip(), height=Mm(16))
        self.paragraph(cover["title"], "Title")
        self.paragraph(cover["subtitle"], "Subtitle")
        self.paragraph(cover["date"], "Subtitle").paragraph_format.space_after = Pt(40)
        for name, fact in cover["facts"]:
            layout = self.paragraph(f"{name}\t{fact}").paragraph_format
            layout.left_indent, layout.first_line_indent = Mm(35), Mm(-35)
        if cover["notice"]:
            self.paragraph(cover["notice"], "Callout")

    def contents(self) -> None:
        """Links, without page numbers: only Word knows where its pages will end."""
        self.paragraph("Contents", "TOC Heading").paragraph_format.page_break_before = True
        headings = [block for block in self.report["blocks"] if block["kind"] == "heading" and block["level"] < 3]
        for block in headings:
            line = self.paragraph(style=f"toc {block['level']}")
            if block is headings[0]:
                _begin_field(line, r'TOC \o "1-2" \n \h')
            link = element("hyperlink", anchor=_bookmark(block))
            link.append(line.add_run(f"{block['number']}\t{block['text']}")._r)
            line._p.append(link)
            if block is headings[-1]:
                _mark(line, "end")

    def add_heading(self, block: dict[str, Any]) -> None:
        heading = self.fill_from(self.document.add_paragraph(), block, "text", f"Heading {block['level']}")
        if block["page"] or block is self.report["blocks"][0]:
            heading.paragraph_format.page_break_before = True
        key = block["id"].removeprefix("block-")
        heading._p.pPr.addnext(element("bookmarkStart", id=key, name=_bookmark(block)))
        heading._p.append(element("bookmarkEnd", id=key))
        if block["tag"]:
            self.paragraph(block["tag"], "Reference")

    def add_text(self, block: dict[str, Any]) -> None:
        self.write(self.paragraph(style="Callout" if block["callout"] else "Normal"), block["spans"])

    def add_code(self, block: dict[str, Any]) -> None:
        self.paragraph(block["text"], "Code")

    def add_list(self, block: dict[str, Any]) -> None:
        counting: dict[int, tuple[int, int]] = {}  # by depth: the list, and the number that it would give next
        for entry in block["entries"]:
            depth, digits = entry["depth"], entry["marker"].rstrip(".")
            style = f"List {'Number' if digits.isdecimal() else 'Bullet'}" + ("", " 2", " 3")[min(depth, 2)]
            paragraph = self.paragraph(style=style)
            self.write(paragraph, entry["spans"])
            if digits.isdecimal():
                sequence, expected = counting.get(depth, (0, -1))
                if int(digits) != expected:
                    sequence = new_list(self.document, depth, int(digits))
                counting[depth] = sequence, int(digits) + 1
                set_number(paragraph._p, sequence)

    def add_figures(self, block: dict[str, Any]) -> None:
        table = self.table([1.0] * len(block["figures"]))
        table._tbl.tblPr.find(qn("w:tblLook")).attrib.update({qn("w:firstRow"): "0", qn("w:val"): "0400"})
        for cell, (label, figure, note) in zip(_add_row(table).cells, block["figures"], strict=True):
            self.shade(cell)
            self.fill(cell.paragraphs[0], label, "Table Text")
            self.fill(cell.add_paragraph(), figure, "Key Figure")
            self.fill(cell.add_paragraph(), note, "Source Note").paragraph_format.space_after = Pt(2)
        self.note("")

    def add_chart(self, block: dict[str, Any]) -> None:
        self.caption(block)
        words = (
            ". ".join(filter(None, [block["caption"], block["note"], block.get("alt")])) or "A picture with no caption"
        )
        paragraph = self.picture(block["id"], words, width=Emu(self.width * block.get("width", 100) // 100))
        if block["note"]:
            paragraph.paragraph_format.keep_with_next = True
            self.note(block["note"])

    def add_table(self, block: dict[str, Any]) -> None:
        self.caption(block)
        columns, rows = block["columns"], block["rows"]
        table = self.table(_widths(block, self.width.pt))
        head = _add_row(table)
        head._tr.trPr.append(element("tblHeader"))
        for cell, column in zip(head.cells, columns, strict=True):
            cell.vertical_alignment = WD_CELL_VERTICAL_ALIGNMENT.BOTTOM
            _align(self.fill_from(cell.paragraphs[0], column, "label", "Table Heading"), column)
        for place, row in enumerate(rows, 1):
            cells = _add_row(table).cells
            if row["style"] == "group":
                cells = [cells[0].merge(cells[-1])]
                row = row | {"cells": [{"text": " ".join(cell["text"] for cell in row["cells"])}]}
            if place == len(rows):
                keep = bool(block["note"])
            else:
                keep = len(rows) <= LONGEST_UNBROKEN or row["style"] == "group" or place == len(rows) - 1
            for cell, column, content in zip(cells, columns, row["cells"], strict=False):
                paragraph = self.fill_from(
                    cell.paragraphs[0], content, "text", "Table Text", row["style"] in ("total", "group")
                )
                paragraph.paragraph_format.keep_with_next = keep or None
                _align(paragraph, column)
                if row["style"] == "total":
                    self.shade(cell)
        self.note(block["note"])

    def table(self, shares: list[float]) -> Any:
        table = self.document.add_table(0, len(shares))
        table._tbl.tblStyle_val, table.autofit = self.style_ids[TABLE], False
        table._tbl.tblPr.find(qn("w:tblW")).attrib.update({qn("w:type"): "pct", qn("w:w"): "5000"})
        for column, share in zip(table.columns, shares, strict=True):
            column.width = Emu(round(self.width * share / sum(shares)))
        return table

    def shade(self, cell: Any) -> None:
        cell._tc.get_or_add_tcPr().append(element("shd", val="clear", color="auto", fill=tint(self.colour)))

    def caption(self, block: dict[str, Any]) -> None:
        """Its number is a field, so that Word can renumber it and refer to it."""
        if block["caption"]:
            kind, count = block["number"].split()
            paragraph = self.paragraph(f"{kind} ", "Caption")
            _field(paragraph, rf"SEQ {kind} \* ARABIC", count)
            self.write(paragraph, [{"text": f"\u2002{block['caption']}"}])

    def note(self, text: str) -> None:
        """Even an empty one is needed after a table, or Word would join it to the next."""
        paragraph = self.paragraph(text, "Source Note")
        if not text:
            paragraph.paragraph_format.space_before = paragraph.paragraph_format.space_after = Pt(0)

    def picture(self, name: str, description: str, **size: int) -> Any:
        paragraph = self.paragraph()
        shape = paragraph.add_run().add_picture(io.BytesIO(self.pictures[name]), **size)
        shape._inline.docPr.set("descr", description)
        return paragraph


def _add_row(table: Any) -> Any:
    row = table.add_row()
    row._tr.get_or_add_trPr().append(element("cantSplit"))
    return row


def _align(paragraph: Any, column: dict[str, Any]) -> None:
    """Figures are set to the right, with a closing bracket outside the line of their digits."""
    if column["numeric"]:
        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
        if not paragraph.text.endswith(")"):
            paragraph.paragraph_format.right_indent = Pt(2.7)


def _widths(table: dict[str, Any], room: float) -> list[float]:
    """In points. Each column has room for its longest word, and the columns of words share the rest by their length."""
    full = [row["cells"] for row in table["rows"] if row["style"] != "group"]
    least, wanted = [], []
    for place, column in enumerate(table["columns"]):
        texts = [cells[place]["text"] for cells in full]
        words = " ".join([column["label"], *texts]).split()
        least.append(min(max(map(_room, words), default=20), 125))
        whole = texts if column["numeric"] else [*texts, *column["label"].splitlines()]
        wanted.append(max(least[-1], 72, min(0.9 * max(map(_room, whole), default=0), 450)))
    if sum(least) >= room:
        return least
    if sum(wanted) > room:
        share = (room - sum(least)) / (sum(wanted) - sum(least))
        return [low + share * (high - low) for low, high in zip(least, wanted, strict=True)]
    wordy = [not column["numeric"] for column in table["columns"]]
    return [width + flag * (room - sum(wanted)) / sum(wordy) for width, flag in zip(wanted, wordy, strict=True)]


def _room(text: str) -> float:
    """The points that text needs in a cell, generously, since the reader's font may not be ours."""
    return 17 + sum(9 if unicodedata.east_asian_width(letter) in "WF" else 5.6 for letter in text)


def _bookmark(block: dict[str, Any]) -> str:
    return block["id"].replace("block-", "_Toc")


def _mark(paragraph: Any, kind: str) -> None:
    paragraph.add_run()._r.append(element("fldChar", fldCharType=kind))


def _begin_field(paragraph: Any, instruction: str) -> None:
    _mark(paragraph, "begin")
    code = element("instrText")
    code.text = instruction
    paragraph.add_run()._r.append(code)
    _mark(paragraph, "separate")


def _field(paragraph: Any, instruction: str, shown: str) -> None:
    _begin_field(paragraph, instruction)
    paragraph.add_run(shown)
    _mark(paragraph, "end")


def _reproducible(document: Any) -> bytes:
    """Without the time of writing, or the thumbnail of python-docx's blank document."""
    links = document.part.package.rels
    for key in [key for key, link in links.items() if link.reltype == RELATIONSHIP_TYPE.THUMBNAIL]:
        del links[key]
    document.save(written := io.BytesIO())
    with zipfile.ZipFile(written) as source, zipfile.ZipFile(content := io.BytesIO(), "w") as target:
        for name in source.namelist():
            target.writestr(zipfile.ZipInfo(name), source.read(name), zipfile.ZIP_DEFLATED)
    return content.getvalue()
