"""pack.docx holds the report as Word's own structures, and `report.formats` chooses the files."""

import base64
import io
import json
import subprocess
import sys
import zipfile

import docx
import nbformat
import pytest
from docx.enum.text import WD_ALIGN_PARAGRAPH
from pypdf import PdfReader

import longevity as lv
from longevity.report.blocks import MIME, THEME, Block, Cover, Heading, KeyFigures, Table, Text
from longevity.report.export import DocxExporter, PdfExporter
from longevity.report.markdown import from_markdown
from longevity.report.sums import Sum
from longevity.storage.folders import publishing
from support import command, refusal

DRAWING = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><rect width="90" height="30"/></svg>'


def notebook(*blocks):
    logo = {"type": "image/svg+xml", "data": base64.b64encode(DRAWING.encode()).decode()}
    theme = THEME | {"paper": "letter", "draft": True, "firm": "Firm & Co", "logo": logo, "dated": "2025-03-31"}
    cover = Cover("東京年金基金 <b>", "IAS 19", "At 31 March 2025", [("Currency", "JPY")], "Simulated data", theme)
    bundles = [
        {MIME: block.content} | ({"image/svg+xml": DRAWING} if block.content["kind"] == "chart" else {})
        for block in (cover, *blocks)
    ]
    outputs = [nbformat.v4.new_output("display_data", bundle) for bundle in bundles]
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("x", execution_count=1, outputs=outputs)])


@pytest.fixture(scope="module")
def report():
    rows = [["Members"], ["A", 1.334], ["B", -0.333], ["C", 0.333], ["All", 1.334]]
    return notebook(
        Heading("The obligation", tag="IAS 19.140"),
        KeyFigures([("Liability", "¥1m", "A note")]),
        Heading("Movement", 2),
        Text("It rose.", lead="In short."),
        Table("By group", ["", "¥"], rows, "Unaudited.", [Sum()]),
        Block("chart", "", caption="Cash flows", note="Not discounted."),
        *from_markdown("3. three\n4. four\n   - inner\n\nThen\n\n1. one", "The text"),
    )


@pytest.fixture(scope="module")
def content(report):
    return DocxExporter().from_notebook_node(report)[0]


@pytest.fixture(scope="module")
def word(content):
    return docx.Document(io.BytesIO(content))


def test_headings_captions_and_lists_use_words_own_styles(word):
    styled = {(paragraph.style.name, paragraph.text) for paragraph in word.paragraphs}
    assert styled >= {
        ("Title", "東京年金基金 <b>"),
        ("Heading 1", "The obligation"),
        ("Heading 2", "Movement"),
        ("Normal", "In short. It rose."),
        ("Caption", "Table 1\u2002By group"),
        ("Caption", "Figure 1\u2002Cash flows"),
        ("List Bullet 2", "inner "),
    }


def test_each_numbered_list_starts_where_its_author_did(word):
    numbering = word.part.numbering_part.element
    lists = [line._p.pPr.numPr.numId.val for line in word.paragraphs if line.style.name == "List Number"]
    kinds = [numbering.num_having_numId(key).abstractNumId.val for key in lists]
    starts = [numbering.xpath(f"w:abstractNum[@w:abstractNumId={kind}]//w:start/@w:val") for kind in kinds]
    assert lists[0] == lists[1] != lists[2]
    assert starts == [["3"], ["3"], ["1"]]


def test_a_table_repeats_its_header_and_sets_figures_to_the_right(word):
    table = word.tables[-1]
    assert [cell.text for cell in table.columns[1].cells] == ["¥", "Members", "1.33", "(0.33)", "0.33", "1.33"]
    assert [bool(row._tr.xpath("w:trPr/w:tblHeader")) for row in table.rows] == [True, *[False] * 5]
    assert [cell.paragraphs[0].alignment for cell in table.rows[2].cells] == [None, WD_ALIGN_PARAGRAPH.RIGHT]
    assert table.rows[-1].cells[1].paragraphs[0].runs[0].bold


def test_a_control_character_is_removed_and_does_not_stop_the_export():
    content = DocxExporter().from_notebook_node(notebook(Text("a\x1bb")))[0]
    assert docx.Document(io.BytesIO(content)).paragraphs[-1].text == "ab"


def test_every_picture_has_alternative_text(word):
    described = [shape._inline.docPr.get("descr") for shape in word.inline_shapes]
    assert described == ["Logo Firm & Co", "Cash flows. Not discounted."]


def test_pages_have_the_firms_paper_and_are_numbered(word):
    page = word.sections[0]
    assert (page.page_width.inches, page.page_height.inches) == (8.5, 11)
    assert "DRAFT" in page.header.paragraphs[0].text
    assert page.footer._element.xpath(".//w:instrText/text()") == ["PAGE", "NUMPAGES"]


def test_files_bear_the_valuation_date_and_not_the_time_of_writing(report, content, word):
    pdf = PdfReader(io.BytesIO(PdfExporter().from_notebook_node(report)[0]))
    assert str(pdf.metadata.creation_date.date()) == str(word.core_properties.created.date()) == "2025-03-31"
    assert {part.date_time for part in zipfile.ZipFile(io.BytesIO(content)).infolist()} == {(1980, 1, 1, 0, 0, 0)}
    assert DocxExporter().from_notebook_node(report)[0] == content


@pytest.mark.slow
def test_nbconvert_writes_the_same_document_and_loads_python_docx_only_then(report, content, tmp_path):
    nbformat.write(report, tmp_path / "run.ipynb")
    script = (
        "import sys, longevity.report.build, longevity.report.export, nbconvert.nbconvertapp as app\n"
        "assert 'docx' not in sys.modules\n"
        "app.main()"
    )
    subprocess.run([sys.executable, "-c", script, "--to", "longevity_docx", "run.ipynb"], cwd=tmp_path, check=True)
    assert (tmp_path / "run.docx").read_bytes() == content


@pytest.mark.slow
def test_only_the_formats_asked_for_are_left_in_the_folder(scheme):
    everything = scheme.folder / "all"
    path = scheme.write(report={"formats": "Word", "sections": ["obligation"]})
    path = path.rename(path.with_name("staff.yaml"))
    with publishing(out := everything / "staff") as earlier:
        (earlier.path / "pack.pdf").write_bytes(b"an earlier run's")
    assert "1 done" in command("batch", path, "--out", everything).stdout
    assert sorted(path.name for path in out.glob("pack.*")) == ["pack.docx", "pack.ipynb"]
    assert "pack.docx" in json.loads((out / "manifest.json").read_bytes())["files"]
    assert "pack.docx" in (everything / "index.html").read_text("utf-8")
    assert "1 skipped" in command("batch", path, "--out", everything).stdout
    (out / "pack.docx").write_bytes(b"edited")
    checked = command("verify", out)
    assert checked.returncode == 1
    assert "pack.docx" in checked.stdout


def test_someone_elses_word_document_is_not_replaced(scheme):
    theirs = scheme.file("out/pack.docx", "theirs")
    assert "already holds pack.docx" in refusal(lv.build_pack, scheme.write(report={"formats": "docx"}), theirs.parent)


def test_an_unknown_format_is_refused(scheme):
    assert "docx" in refusal(lv.load, scheme.write(report={"formats": ["doc"]}))
