"""Stock papermill and nbconvert make the report, with whatever pictures its cells show."""

import re
import subprocess
import sys

import nbformat
import pandas as pd
import pytest
from pypdf import PdfReader

import longevity as lv
from longevity.report.blocks import MIME
from longevity.report.document import document
from longevity.report.export import HtmlExporter, PdfExporter
from longevity.report.runner import read_notebook, run_notebook
from support import ROOT, command, refusal


def tool(folder, *arguments):
    run = subprocess.run([sys.executable, "-m", *map(str, arguments)], cwd=folder, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


def pdf_text(path):
    return [page.extract_text() for page in PdfReader(path).pages]


@pytest.mark.slow
@pytest.mark.parametrize(("formats", "drawn_for_phones"), [(["html", "pdf"], True), (["pdf", "docx"], False)])
def test_a_chart_is_drawn_again_for_phones_only_if_there_is_to_be_html(scheme, formats, drawn_for_phones):
    pack = lv.Pack(lv.load(scheme.write()).change({"report.formats": formats}))
    [chart] = [block for block in pack.section("membership").blocks if block.content["kind"] == "chart"]
    assert ("narrow" in chart._repr_mimebundle_()[MIME]) == drawn_for_phones


@pytest.mark.slow
def test_papermill_and_nbconvert_make_the_same_pack_as_our_command(scheme):
    path, folder = scheme.write(), scheme.folder
    style = scheme.file("firm/pack.css", "body { color: teal; }")
    assert command("pack", path, "--out", folder / "out", "--templates", style.parent).returncode == 0
    tool(folder, "papermill", ROOT / "notebooks" / "disclosure_pack.ipynb", "run.ipynb", "-p", "pack_file", path)
    tool(folder, "jupyter", "nbconvert", "--to", "longevity_pdf", "run.ipynb")
    tool(folder, "jupyter", "nbconvert", "--to", "longevity_html", "run.ipynb", "--LongevityExporter.templates=firm")
    assert pdf_text(folder / "run.pdf") == pdf_text(folder / "out" / "pack.pdf")
    assert (folder / "run.html").read_text("utf-8") == (folder / "out" / "pack.html").read_text("utf-8")
    assert "color: teal" in (folder / "run.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("count", "outputs", "reason"),
    [
        (None, [], "has not been run"),
        (1, [nbformat.v4.new_output("error", ename="KeyError", evalue="x")], "failed with KeyError"),
        (1, [nbformat.v4.new_output("display_data", {"text/plain": "x"}, metadata={"longevity": "block"})], "stored"),
        (1, [nbformat.v4.new_output("display_data", {"image/png": "AAAA"})], "not a readable PNG"),
    ],
)
def test_a_notebook_that_is_not_whole_is_refused(count, outputs, reason):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell("x", execution_count=count, outputs=outputs)])
    assert reason in refusal(PdfExporter().from_notebook_node, notebook)


def test_a_misspelt_templates_folder_is_refused(tmp_path):
    exporter = HtmlExporter(templates=[str(tmp_path / "none")])
    assert "not a folder" in refusal(exporter.from_notebook_node, nbformat.v4.new_notebook())


@pytest.mark.slow
def test_each_picture_is_placed_once_and_without_matplotlibs_chatter(tmp_path):
    pictures = [
        "plt.plot([1, 2])\nplt.show()",
        "plt.plot([1, 3])",
        "pd.Series([1, 4]).plot()",
        "plt.plot([1, 5])\nplt.title('Five')",
        "plt.plot([1, 6])\nplt.ylim(0, 7)",
        "plt.hist([1, 7])",
        "pd.DataFrame({'a': [1, 8], 'b': [1, 2]}).plot(subplots=True)",
        "figure, panel = plt.subplots()\npanel.plot([1, 9])\nfigure",
        "data = pd.DataFrame({'x': [1, 10]})\nlv.Chart('Ten', data.plot().figure, data)",
        "Image.new('RGBA', (67, 67), 'teal')",
        "Image.new('RGB', (400, 4000), 'teal').save('tall.jpg')\nIPython.display.Image('tall.jpg')",
    ]
    imports = "import IPython, matplotlib.pyplot as plt, pandas as pd, longevity as lv\nfrom PIL import Image"
    cells = [nbformat.v4.new_code_cell(source) for source in (imports, *pictures, "(1, 2)")]
    nbformat.write(nbformat.v4.new_notebook(cells=cells), tmp_path / "plots.ipynb")
    notebook = run_notebook(read_notebook(tmp_path / "plots.ipynb", {}), {}, tmp_path, print)
    blocks = document(notebook)["blocks"]
    assert [block["kind"] for block in blocks] == ["chart"] * len(pictures) + ["code"]
    assert [block["width"] for block in blocks[-3:-1]] == [10, 12]  # 67 of 670 wide, and shrunk to 80 by 800
    assert len(re.findall("<img ", HtmlExporter().from_notebook_node(notebook)[0])) == len(pictures)
    (tmp_path / "plots.pdf").write_bytes(PdfExporter().from_notebook_node(notebook)[0])
    drawn = {image.data for page in PdfReader(tmp_path / "plots.pdf").pages for image in page.images}
    assert len(drawn) == len(pictures) - 1  # our chart is a drawing


def test_a_chart_keeps_its_caption_and_note_in_jupyter():
    from matplotlib.figure import Figure

    shown = lv.Chart("A <b> caption", Figure(), pd.DataFrame({"x": [1]}), "A note.")._repr_mimebundle_()["text/html"]
    assert ">A &lt;b&gt; caption</figcaption>" in shown
    assert "A note." in shown


@pytest.mark.parametrize(
    ("name", "values", "decimals", "expected"),
    [
        ("year", [1999, 2025], None, ["1999", "2025"]),
        ("first_year", [2025.0, None], 2, ["2025", "n/a"]),
        ("members", [1999, 2025], None, ["1,999", "2,025"]),
        ("years lived", [2025, 60000], None, ["2,025", "60,000"]),
        ("q", [0.000431, 0.25, 1.0], None, ["0.000431", "0.250000", "1.000000"]),
        ("rate", [0.045, 0.05], None, ["0.045", "0.050"]),
        ("mixed", [1234.5, 0.0043, 1e-13], None, ["1,234.50", "0.0043", "0.00"]),
        ("q", [0.004311], 2, ["0.00"]),
        ("q", [0.004311], {"q": 6}, ["0.004311"]),
        ("q", [0.004311], {"other": 0}, ["0.00431"]),
    ],
)
def test_a_frames_years_and_small_rates_print_sensibly(name, values, decimals, expected):
    table = lv.Table.from_frame("", pd.DataFrame({name: values}), decimals)
    assert [row["cells"][1]["text"] for row in table.content["rows"]] == expected
