"""nbconvert exporters for the report: self-contained HTML, and PDF/A through Typst."""

import base64
import json
import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import typst
from nbconvert.exporters.templateexporter import TemplateExporter

from longevity.errors import InputError
from longevity.report.fonts import FAMILIES, font_files, web_fonts
from longevity.resources import resource


class ReportExporter(TemplateExporter):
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
            raise InputError(
                f"The template {getattr(error, 'name', None) or self.template_file}{line} has an error: {error}"
            ) from None


def to_html(notebook: Any, report: dict[str, Any], folders: Sequence[Path] = ()) -> bytes:
    return ReportExporter("pack.html.j2", folders).render(notebook, report=report, web_fonts=web_fonts()).encode()


def to_pdf(notebook: Any, report: dict[str, Any], folders: Sequence[Path] = ()) -> bytes:
    """PDF/A, because without it a missing glyph is silent. System fonts are tried only if ours lack one."""
    source = ReportExporter("pack.typ.j2", folders).render(notebook, report=_without_images(report), fonts=FAMILIES)
    files: Any = {"main.typ": source.encode()} | {
        name: base64.b64decode(image["data"]) for name, image in _images(report).items()
    }
    # Typst takes whole folders, and matplotlib's holds a font of placeholder boxes that would hide a missing glyph.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as ours:
        for file in font_files():
            shutil.copyfile(file, Path(ours, file.name))
        options: dict[str, Any] = {"font_paths": [*map(str, folders), ours], "pdf_standards": ["a-2b"], "timestamp": 0}
        for ours_only in (True, False):
            try:
                return typst.compile(files, ignore_system_fonts=ours_only, **options)
            except typst.TypstError as error:
                problem = str(error)
                if "could not be displayed" not in problem:
                    raise InputError(
                        f"The PDF could not be made: {problem}. Check the logo, and any template of your own."
                    ) from None
    missing = re.search(r'text `?"?(.*?)"?`? could not', problem)
    raise InputError(
        f"No installed font can print {missing[1] if missing else 'some of the text'!r} in the PDF. Reword it, or put "
        "a font that has it in a folder and pass that as --templates."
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
        "blocks": [named(block, "image") for block in report["blocks"]],
    }
