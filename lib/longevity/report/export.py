"""nbconvert exporters for the report: self-contained HTML, PDF/A through Typst, and Word."""

import base64
import copy
import json
import re
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import jinja2
import typst
from nbconvert.exporters.exporter import Exporter
from nbconvert.exporters.templateexporter import TemplateExporter
from nbconvert.preprocessors.tagremove import TagRemovePreprocessor
from traitlets import List, Unicode, default

from longevity.errors import InputError
from longevity.findings import Finding, Kind
from longevity.report.cell_names import NAME, named_cells
from longevity.report.document import HIDDEN, check_ran, dated, document, skipped_cells
from longevity.report.fonts import FAMILIES, font_files, web_fonts
from longevity.report.formulas import formulas_in_lines
from longevity.resources import resource


class _Template(TemplateExporter):
    """Renders one of our templates, or the user's copy of it, with the document as `resources.report`."""

    def __init__(self, template: str, folders: Sequence[Path]) -> None:
        loaders = [jinja2.FileSystemLoader([*folders, resource("templates")])]
        super().__init__(template_file=template, extra_loaders=loaders, default_preprocessors=[])
        self.environment.autoescape = template.endswith(".html.j2")
        self.register_filter("typst_string", lambda value: json.dumps(json.dumps(value), ensure_ascii=False))

    def get_template_names(self) -> list[str]:
        return []  # nbconvert's stock templates, which load scripts from the web, are never searched

    def render(self, notebook: Any, **resources: Any) -> str:
        try:
            return self.from_notebook_node(notebook, resources)[0]
        except jinja2.TemplateError as error:
            line = f", line {error.lineno}" if isinstance(error, jinja2.TemplateSyntaxError) else ""
            template = getattr(error, "name", None) or self.template_file
            raise InputError.sentence(
                Kind.INVALID, str(template), f"The template {template}{line} has an error: {error}"
            ) from None


class _TagRemover(TagRemovePreprocessor):
    """nbconvert's removal by tags, with its options. A report shows only a code cell's outputs and another's source."""

    @default("enabled")
    def _enabled_default(self) -> bool:
        return True

    def preprocess_cell(self, cell: Any, resources: Any, cell_index: int) -> Any:
        removing = self.remove_all_outputs_tags if cell.cell_type == "code" else self.remove_input_tags
        if removing.intersection(tags := cell.metadata.get("tags", [])) and HIDDEN not in tags:
            tags.append(HIDDEN)
        return super().preprocess_cell(cell, resources, cell_index)


class LongevityExporter(Exporter):
    """What every format shares. A format gives `render`, a file extension and an entry point in pyproject.toml."""

    templates = List(Unicode(), help="Folders of templates and fonts, searched before the package's.").tag(config=True)
    extension = ""

    @default("file_extension")
    def _file_extension_default(self) -> str:
        return self.extension

    @default("default_preprocessors")
    def _default_preprocessors_default(self) -> list[Any]:
        """Each does nothing unless asked for. Tags are heeded again after --execute, which makes new outputs."""
        return [_TagRemover, "nbconvert.preprocessors.ExecutePreprocessor", _TagRemover]

    def from_notebook_node(self, nb: Any, resources: Any = None, **options: Any) -> Any:
        for folder in self.folders:
            if not folder.is_dir():
                raise InputError.that(
                    Kind.UNREADABLE,
                    str(folder),
                    "is not a folder. `longevity init --templates` writes templates to edit.",
                )
        notebook = copy.deepcopy(nb)
        for name, cell in named_cells(notebook):
            cell.metadata[NAME] = name
        notebook, resources = super().from_notebook_node(notebook, resources, **options)
        check_ran(notebook)
        report = document(notebook)
        for warning in export_warnings(notebook, report, self.folders):
            self.log.warning("%s", warning)
        return self.render(notebook, report), resources

    @property
    def folders(self) -> list[Path]:
        return [Path(folder) for folder in self.templates]

    def render(self, notebook: Any, report: dict[str, Any]) -> str | bytes:
        raise NotImplementedError


class HtmlExporter(LongevityExporter):
    """`jupyter nbconvert --to longevity_html`: one file that loads nothing."""

    extension, output_mimetype, export_from_notebook = ".html", "text/html", "Longevity report (HTML)"

    def render(self, notebook: Any, report: dict[str, Any]) -> str:
        return _Template("pack.html.j2", self.folders).render(notebook, report=report, web_fonts=web_fonts())


class PdfExporter(LongevityExporter):
    """`jupyter nbconvert --to longevity_pdf`: PDF/A, because without it a missing glyph is silent."""

    extension, output_mimetype, export_from_notebook = ".pdf", "application/pdf", "Longevity report (PDF)"

    def render(self, notebook: Any, report: dict[str, Any]) -> bytes:
        source = _Template("pack.typ.j2", self.folders).render(notebook, report=_without_images(report), fonts=FAMILIES)
        with _workspace(source, report) as file:
            options = {"pdf_standards": ["a-2b"], "timestamp": int(dated(report).timestamp())}
            return _compile(file, self.templates, "The PDF", options)


class DocxExporter(LongevityExporter):
    """`jupyter nbconvert --to longevity_docx`: a Word document, with each picture as a PNG."""

    extension, export_from_notebook = ".docx", "Longevity report (Word)"
    output_mimetype = "application/vnd.openxmlformats-officedocument.wordprocessingml.document"

    def render(self, notebook: Any, report: dict[str, Any]) -> bytes:
        from longevity.report.word import to_word

        return to_word(report, self._pictures(report))

    def _pictures(self, report: dict[str, Any]) -> dict[str, bytes]:
        """Typst draws each on a page of its own size, since Word's older releases cannot show an SVG."""
        sizes = {block["id"]: f"width: {1.7 * block.get('width', 100)}mm" for block in report["blocks"]}
        files = {Path(name).stem: name for name in _images(report)}
        pages = {key: f'#image("{name}", {sizes.get(key, "height: 16mm")})' for key, name in files.items()}
        for formula in formulas_in_lines(report["blocks"]):
            pages[formula["svg"]] = f"#image(bytes({json.dumps(formula['svg'])}), height: {20 * formula['height']}pt)"
        if not pages:
            return {}
        source = "#set page(width: auto, height: auto, margin: 0pt)\n" + "\n#pagebreak()\n".join(pages.values())
        with _workspace(source, report) as file:
            drawn = _compile(file, self.templates, "The Word document", {"format": "png", "ppi": 220})
        return dict(zip(pages, drawn if isinstance(drawn, list) else [drawn], strict=True))


def export_warnings(notebook: Any, report: dict[str, Any], folders: Sequence[Path]) -> list[Finding]:
    """What the report lacks: cells that were skipped, and formulas that a user's older templates cannot draw."""
    warnings = skipped_cells(notebook)
    if formulas_in_lines(report["blocks"]):
        for file in (folder / name for folder in folders for name in ("blocks.html.j2", "pack.typ.j2")):
            if file.is_file() and b".formula" not in file.read_bytes():
                words = (
                    "this template prints a formula within a line of text as its LaTeX. Replace it with a new copy "
                    "from `longevity init --templates`, or put each formula between $$ and $$ in a paragraph."
                )
                warnings.append(Finding(Kind.STALE, str(file), words))
    return warnings


def to_html(notebook: Any, report: dict[str, Any], folders: Sequence[Path] = ()) -> bytes:
    return HtmlExporter(templates=list(map(str, folders))).render(notebook, report).encode()


def to_pdf(notebook: Any, report: dict[str, Any], folders: Sequence[Path] = ()) -> bytes:
    return PdfExporter(templates=list(map(str, folders))).render(notebook, report)


def to_docx(notebook: Any, report: dict[str, Any], folders: Sequence[Path] = ()) -> bytes:
    return DocxExporter(templates=list(map(str, folders))).render(notebook, report)


@contextmanager
def _workspace(source: str, report: dict[str, Any]) -> Iterator[Path]:
    """A Typst file, with the report's images and our fonts beside it."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        work = Path(name)
        (work / "main.typ").write_bytes(source.encode())
        for file_name, image in _images(report).items():
            (work / file_name).write_bytes(base64.b64decode(image["data"]))
        # Typst takes whole folders, and matplotlib's holds a font of boxes that would hide a missing glyph.
        for file in font_files():
            shutil.copyfile(file, work / file.name)
        yield work / "main.typ"


def _compile(source: Path, font_folders: list[str], product: str, options: dict[str, Any]) -> Any:
    """System fonts are tried only if those in the folders, and beside the source, lack a character."""
    options = options | {"font_paths": [*font_folders, str(source.parent)]}
    for ours_only in (True, False):
        try:
            return typst.compile(str(source), ignore_system_fonts=ours_only, **options)
        except typst.TypstError as error:
            problem = str(error)
            if "could not be displayed" not in problem:
                raise InputError.that(
                    Kind.INVALID,
                    product,
                    f"could not be made: {problem}. Check the logo, and any template of your own.",
                ) from None
    missing = re.search(r'text `?"?(.*?)"?`? could not', problem)
    raise InputError.sentence(
        Kind.MISSING,
        product,
        f"No installed font can print {missing[1] if missing else 'some of the text'!r} in the PDF. Reword it, or put "
        "a font that has it in a folder and pass that as --templates.",
    )


def _file_name(holder: dict[str, Any], image: dict[str, str]) -> str:
    return f"{holder.get('id', 'logo')}.{image['type'].removeprefix('image/').removesuffix('+xml')}"


def _images(report: dict[str, Any]) -> dict[str, dict[str, str]]:
    holders = [(report["theme"], "logo"), *((block, "image") for block in report["blocks"])]
    return {_file_name(holder, holder[key]): holder[key] for holder, key in holders if holder.get(key)}


def _without_images(report: dict[str, Any]) -> dict[str, Any]:
    """Typst reads images as files, so each is replaced by its name."""

    def named(holder: dict[str, Any], key: str) -> dict[str, Any]:
        return holder | {key: _file_name(holder, holder[key])} if holder.get(key) else holder

    theme = named(report["theme"], "logo")
    return {
        "cover": report["cover"] | {"theme": theme},
        "theme": theme,
        "blocks": [named(block, "image") | {"narrow": None} for block in report["blocks"]],
    }
