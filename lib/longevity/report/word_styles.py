"""The styles and numbering of pack.docx. The look is held in styles, so that pasted text takes its new document's."""

from typing import Any

from docx.enum.style import WD_STYLE_TYPE
from docx.oxml import OxmlElement, parse_xml
from docx.oxml.ns import nsdecls, qn
from docx.shared import Pt, RGBColor

INK, MUTED, RULE = "22272B", "59626A", "DDE1E4"
FONT, JAPANESE_FONT = "Arial", "Yu Gothic"
TABLE = "Report Table"
# What follows borders and shading among a paragraph's properties. Word refuses any other order.
_AFTER_SHADING = ("w:tabs", "w:spacing", "w:ind", "w:contextualSpacing", "w:jc", "w:outlineLvl")


def element(tag: str, **attributes: object) -> Any:
    return OxmlElement(f"w:{tag}", {qn(f"w:{name}"): str(value) for name, value in attributes.items()})


def tint(colour: str) -> str:
    return "".join(f"{round(int(colour[i : i + 2], 16) * 0.07 + 255 * 0.93):02X}" for i in (0, 2, 4))


def set_styles(document: Any, colour: str) -> None:
    """`colour` is six hexadecimal digits."""
    styles = document.styles
    looks = {  # size, colour, bold, points before and after, kept with the next paragraph
        "Normal": (10, INK, False, 0, 7, False),
        "Title": (30, colour, True, 150, 18, False),
        "Subtitle": (16, INK, False, 0, 6, False),
        "Heading 1": (15, colour, True, 22, 6, True),
        "Heading 2": (12, colour, True, 14, 4, True),
        "Heading 3": (10, colour, True, 10, 4, True),
        "TOC Heading": (15, colour, True, 0, 8, True),
        "toc 1": (10, INK, True, 5, 0, False),
        "toc 2": (10, INK, False, 0, 0, False),
        "Caption": (9.5, colour, True, 12, 4, True),
        "Header": (8, MUTED, False, 0, 0, False),
        "Footer": (8, MUTED, False, 0, 0, False),
        "Reference": (8.5, MUTED, False, 0, 5, True),
        "Callout": (10, INK, False, 8, 10, False),
        "Table Text": (8.5, INK, False, 0, 0, False),
        "Table Heading": (8.5, colour, True, 0, 0, True),
        "Key Figure": (16, colour, True, 2, 2, False),
        "Source Note": (8, MUTED, False, 4, 10, False),
        "Code": (8.5, INK, False, 0, 7, False),
    }
    for name, (size, shade, bold, before, after, keep) in looks.items():
        if name not in styles:
            styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, builtin=name.startswith("toc"))
        style = styles[name]
        for old in style.element.xpath(
            "w:rPr | w:pPr/w:pBdr | w:pPr/w:tabs | w:pPr/w:contextualSpacing | w:pPr/w:numPr"
        ):
            old.getparent().remove(old)
        if name != "Normal":
            style.base_style = styles["Normal"]
        style.font.size, style.font.bold, style.font.color.rgb = Pt(size), bold, RGBColor.from_string(shade)
        layout = style.paragraph_format
        layout.space_before, layout.space_after, layout.keep_with_next = Pt(before), Pt(after), keep
        layout.line_spacing = 1.05
    styles["Code"].font.name = "Consolas"
    for name in ("toc 1", "toc 2"):
        styles[name].paragraph_format.tab_stops.add_tab_stop(Pt(30))
    for name in ("Title", "Heading 1", "TOC Heading"):
        _border(styles[name], "bottom", colour, 8)
    _border(styles["Callout"], "left", colour, 18)
    shading = element("shd", val="clear", color="auto", fill=tint(colour))
    styles["Callout"].element.pPr.insert_element_before(shading, *_AFTER_SHADING)
    for spacing in styles.element.xpath("w:style[starts-with(@w:styleId, 'List')]/w:pPr/w:contextualSpacing"):
        spacing.getparent().remove(spacing)
    _set_language(styles)
    _add_table_style(styles, colour)
    _number_headings(document)


def _border(style: Any, side: str, colour: str, eighths: int) -> None:
    borders = element("pBdr")
    borders.append(element(side, val="single", sz=eighths, space=4, color=colour))
    style.element.pPr.insert_element_before(borders, "w:shd", *_AFTER_SHADING)


def _set_language(styles: Any) -> None:
    [defaults] = styles.element.xpath("w:docDefaults/w:rPrDefault/w:rPr")
    fonts = element("rFonts", ascii=FONT, hAnsi=FONT, cs=FONT, eastAsia=JAPANESE_FONT)
    defaults.replace(defaults.find(qn("w:rFonts")), fonts)
    defaults.replace(defaults.find(qn("w:lang")), element("lang", val="en-GB", eastAsia="ja-JP"))


def _add_table_style(styles: Any, colour: str) -> None:
    margins = "".join(
        f'<w:{side} w:w="{twips}" w:type="dxa"/>'
        for side, twips in (("top", 45), ("left", 80), ("bottom", 45), ("right", 80))
    )
    rules = "".join(f'<w:{side} w:val="single" w:sz="4" w:color="{RULE}"/>' for side in ("bottom", "insideH"))
    style = styles.add_style(TABLE, WD_STYLE_TYPE.TABLE).element
    for part in (
        f"<w:tblPr {nsdecls('w')}><w:tblBorders>{rules}</w:tblBorders><w:tblCellMar>{margins}</w:tblCellMar></w:tblPr>",
        f'<w:tblStylePr {nsdecls("w")} w:type="firstRow"><w:tcPr><w:tcBorders>'
        f'<w:bottom w:val="single" w:sz="8" w:color="{colour}"/></w:tcBorders></w:tcPr></w:tblStylePr>',
    ):
        style.append(parse_xml(part))


def _number_headings(document: Any) -> None:
    indent = '<w:pPr><w:ind w:left="567" w:hanging="567"/></w:pPr>'
    levels = [
        f'<w:pStyle w:val="Heading{level}"/><w:lvlText w:val="{text}"/>{indent}'
        for level, text in ((1, "%1"), (2, "%1.%2"))
    ]
    sequence = _add_sequence(document, levels, 1)
    for depth in range(2):
        set_number(document.styles[f"Heading {depth + 1}"].element, sequence, depth)


def new_list(document: Any, depth: int, start: int) -> int:
    """The identifier of a numbered list that counts from `start`."""
    indent = f'<w:pPr><w:ind w:left="{360 * (depth + 1)}" w:hanging="360"/></w:pPr>'
    return _add_sequence(document, [f'<w:lvlText w:val="%1."/>{indent}'], start)


def set_number(holder: Any, sequence: int, depth: int = 0) -> None:
    """Number the element of a paragraph or of a style."""
    numbered = holder.get_or_add_pPr().get_or_add_numPr()
    numbered.get_or_add_ilvl().val = depth
    numbered.get_or_add_numId().val = sequence


def _add_sequence(document: Any, levels: list[str], start: int) -> int:
    numbering = document.part.numbering_part.element
    key = 1 + max(map(int, numbering.xpath("w:abstractNum/@w:abstractNumId")))
    body = "".join(
        f'<w:lvl w:ilvl="{depth}"><w:start w:val="{start}"/><w:numFmt w:val="decimal"/>{level}</w:lvl>'
        for depth, level in enumerate(levels)
    )
    definition = parse_xml(f'<w:abstractNum {nsdecls("w")} w:abstractNumId="{key}">{body}</w:abstractNum>')
    numbering.xpath("w:abstractNum")[-1].addnext(definition)
    return numbering.add_num(key).numId
