"""What people do in any notebook works in ours: modules, tags, colours, progress bars and pictures."""

import base64
import io
import zipfile

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image, ImageCms
from pypdf import PdfReader
from traitlets.config import Config

import longevity as lv
from longevity.pictures import printable_picture
from longevity.report.document import document
from longevity.report.export import DocxExporter, HtmlExporter, PdfExporter
from longevity.report.runner import NotebookError, read_notebook, run_notebook
from longevity.report.workbook import to_workbook
from support import command, refusal


def ran(*outputs, tags=()):
    return new_code_cell("x", execution_count=1, outputs=list(outputs), metadata={"tags": list(tags)})


def printed(text, name="stdout"):
    return new_output("stream", name=name, text=text)


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        ([printed("Total: "), printed("careful", "stderr"), printed("12"), printed("3\nEnd\n")], ["Total: 123\nEnd"]),
        ([printed("\x1b[1;3"), printed("1mRed\x1b(B\x1b[0m\a")], ["Red"]),
        ([printed(" 10%\r"), printed("\x1b[2K100%\r\nDone\r")], ["100%\nDone"]),
        ([printed("Working |\b/\bdone\n")], ["Working done"]),
        ([printed("\x1b]8;;file:a\x1b\\A link\x1b]8;;\x1b\\")], ["A link"]),
        ([printed("\x1b[0m\n")], []),
        ([printed("a"), new_output("display_data", {"text/plain": "\x1b[31mb"}), printed("c")], ["a", "b", "c"]),
    ],
)
def test_printed_text_is_placed_as_it_was_left_on_the_screen(pieces, expected):
    assert [block["text"] for block in document(new_notebook(cells=[ran(*pieces)]))["blocks"]] == expected


@pytest.mark.slow
def test_no_control_character_stops_any_format():
    text = "\x1b[31mRed\x1b[0m\n" + " ".join(map(chr, [*range(27), *range(28, 32), *range(127, 160)]))
    blocks = [lv.Heading(text), lv.Text(text), lv.Table(text, [text], [[text]])]
    bundles = [{"text/markdown": text}, *(block._repr_mimebundle_() for block in blocks)]
    notebook = new_notebook(cells=[ran(printed(text), *(new_output("display_data", each) for each in bundles))])
    pages = PdfReader(io.BytesIO(PdfExporter().from_notebook_node(notebook)[0])).pages
    shown = [
        "".join(page.extract_text() for page in pages),
        HtmlExporter().from_notebook_node(notebook)[0],
        zipfile.ZipFile(io.BytesIO(DocxExporter().from_notebook_node(notebook)[0])).read("word/document.xml").decode(),
        zipfile.ZipFile(io.BytesIO(to_workbook(document(notebook)))).read("xl/sharedStrings.xml").decode(),
    ]
    assert all("Red" in each and "[31m" not in each for each in shown)


@pytest.mark.parametrize(
    ("option", "gone"),
    [
        ("remove_cell_tags", {"Prose", "First", "Second"}),
        ("remove_input_tags", {"Prose"}),
        ("remove_all_outputs_tags", {"First", "Second"}),
        ("remove_single_output_tags", {"Second"}),
    ],
)
def test_each_of_nbconverts_tag_options_works(option, gone):
    second = new_output("display_data", {"text/plain": "Second"}, metadata={"tags": ["drop"]})
    prose = new_markdown_cell("Prose", metadata={"tags": ["drop"]})
    notebook = new_notebook(cells=[prose, ran(printed("First"), second, tags=["drop"]), ran(printed("Last"))])
    page = HtmlExporter(config=Config({"TagRemovePreprocessor": {option: {"drop"}}})).from_notebook_node(notebook)[0]
    assert {word for word in ("Prose", "First", "Second", "Last") if f">{word}" not in page} == gone


def test_a_cell_keeps_its_number_when_others_are_removed_or_added():
    cells = [ran(tags=["drop"]), ran(tags=["injected-parameters"]), new_code_cell("\ntotal = 1\ntotal")]
    exporter = HtmlExporter(config=Config({"TagRemovePreprocessor": {"remove_cell_tags": {"drop"}}}))
    message = refusal(exporter.from_notebook_node, new_notebook(cells=cells))
    assert 'Cell 2 of the notebook ("total = 1") has not been run' in message


def test_the_exporters_warn_of_a_skipped_cell(caplog):
    tags = (["skip-execution"], ["skip-execution", "not-in-report"])
    HtmlExporter().from_notebook_node(new_notebook(cells=[new_code_cell("x", metadata={"tags": t}) for t in tags]))
    (warning,) = caplog.messages
    assert warning.startswith('Cell 1 of the notebook ("x") is tagged skip-execution')


@pytest.mark.slow
@pytest.mark.parametrize("parameters", [{}, {"a": 2}])
@pytest.mark.parametrize("source", ["1 / 0", "raise SystemExit(0)"])
def test_a_failed_cell_has_its_number_in_the_users_own_file(tmp_path, source, parameters):
    cells = [new_code_cell("a = 1", metadata={"tags": ["parameters"]}), new_markdown_cell("B"), new_code_cell(source)]
    nbformat.write(new_notebook(cells=cells), tmp_path / "own.ipynb")
    with pytest.raises(NotebookError) as error:
        run_notebook(read_notebook(tmp_path / "own.ipynb", parameters), parameters, tmp_path, print)
    assert str(error.value).startswith(f'Cell 3 of the notebook ("{source}")')


@pytest.mark.slow
def test_a_pack_with_its_own_module_a_skipped_cell_and_a_cmyk_logo(scheme):
    path, folder = scheme.write(report={"logo": "logo.png"}), scheme.folder
    (folder / "logo.png").write_bytes(saved(Image.new("CMYK", (40, 20), (0, 255, 255, 0)), "JPEG"))
    scheme.file("own/firm.py", "VIEW = 'Our considered view'")
    for stray in ("own/random.py", "own/longevity.py", "own/pandas.py", "own/wave.py", "packs/random.py"):
        scheme.file(stray, "raise RuntimeError('a stray file was imported')")
    cells = [
        new_code_cell("pack_file = ''\noutput_dir = ''", metadata={"tags": ["parameters"]}),
        new_code_cell("import wave, firm, longevity as lv\nstudy = lv.load(pack_file)\nlv.Pack(study).cover()"),
        new_code_cell("print('Never')", metadata={"tags": ["skip-execution"]}),
        new_code_cell("print(firm.VIEW)\nstudy.save(output_dir);"),
    ]
    nbformat.write(new_notebook(cells=cells), folder / "own" / "own.ipynb")
    run = command("pack", path, "--out", "packs/out", "--notebook", "own/own.ipynb", cwd=folder)
    assert run.returncode == 0, run.stderr
    assert "Cell 3 of the notebook" in " ".join((run.stdout + run.stderr).split())
    pages = PdfReader(folder / "packs" / "out" / "pack.pdf").pages
    assert pages[0].images[0].image.getpixel((5, 5)) == pytest.approx((255, 0, 0), abs=3)
    assert "Our considered view" in pages[-1].extract_text()


@pytest.mark.slow
def test_nothing_is_imported_from_a_working_folder_that_is_not_the_notebooks(tmp_path):
    (tmp_path / "stray.py").write_text("", "utf-8")
    nbformat.write(new_notebook(cells=[new_code_cell("import stray")]), tmp_path / "own.ipynb")
    with pytest.raises(NotebookError, match="ModuleNotFoundError"):
        run_notebook(read_notebook(tmp_path / "own.ipynb", {}), {}, tmp_path, print, modules=tmp_path / "notebooks")


def saved(picture, kind, **options):
    picture.save(content := io.BytesIO(), kind, **options)
    return content.getvalue()


def pictures():
    """Each is 40 by 20 when upright, and comes with its colour."""
    red, size = (255, 0, 0, 255), (40, 20)
    plain = Image.new("RGB", size, "red")
    turned = Image.Exif()
    turned[0x0112] = 6
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    # Exchanging the names of two primaries makes a profile in which stored blue means red.
    swapped = srgb.replace(b"rXYZ", b"____").replace(b"bXYZ", b"rXYZ").replace(b"____", b"bXYZ")
    return {
        "cmyk": (saved(plain.convert("CMYK"), "JPEG"), red),
        "16-bit": (saved(Image.new("I;16", size, 128 * 257), "PNG"), (128, 128, 128, 255)),
        "palette": (saved(plain.quantize(2), "PNG", transparency=0), (255, 0, 0, 0)),
        "grey": (saved(Image.new("LA", size, (50, 100)), "PNG"), (50, 50, 50, 100)),
        "turned": (saved(Image.new("RGB", (20, 40), "red"), "JPEG", exif=turned), red),
        "profile": (saved(Image.new("RGB", size, "blue"), "PNG", icc_profile=swapped), red),
        "damaged profile": (saved(plain, "JPEG", icc_profile=b"nonsense"), red),
        **{kind: (saved(plain, kind), red) for kind in ("JPEG", "GIF", "BMP", "TIFF", "WEBP")},
    }


@pytest.mark.parametrize("name", pictures())
def test_a_picture_keeps_its_look(name):
    content, colour = pictures()[name]
    made = printable_picture(content, "logo.png")
    picture = Image.open(io.BytesIO(made.content))
    assert (picture.size, picture.get_format_mimetype()) == ((40, 20), made.media_type)
    assert picture.mode in ("RGB", "RGBA")
    assert picture.convert("RGBA").getpixel((5, 5)) == pytest.approx(colour, abs=3)


@pytest.mark.slow
def test_a_cell_can_show_any_of_them_whatever_type_it_claims():
    bundles = [{"image/png": base64.b64encode(content).decode()} for content, _ in pictures().values()]
    notebook = new_notebook(cells=[ran(*(new_output("display_data", bundle) for bundle in bundles))])
    assert PdfExporter().from_notebook_node(notebook)[0].startswith(b"%PDF")
    word = zipfile.ZipFile(io.BytesIO(DocxExporter().from_notebook_node(notebook)[0]))
    assert word.read("word/document.xml").count(b"<pic:pic") == len(bundles)


def test_a_picture_that_is_cut_short_is_refused():
    content = saved(Image.effect_noise((80, 80), 50), "PNG")
    assert "logo.png is not a readable" in refusal(printable_picture, content[:2000], "logo.png")
