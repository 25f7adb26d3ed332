"""Making a whole output folder: run the notebook, export it, and only then replace the earlier pack."""

import json
import os
import pickle
import tempfile
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from longevity.errors import InputError
from longevity.files import FORMATS, HANDED_OVER, OVERRIDES, USUAL_FORMATS, long_path
from longevity.findings import Kind
from longevity.report.runner import (
    NotebookError,
    Progress,
    declared_parameters,
    read_notebook,
    run_in_kernel,
    started_kernel,
)
from longevity.resources import TEMPLATES_VARIABLE, resource
from longevity.storage.folders import check_not_inputs, check_not_prior, origin, publishing, read_manifest

if TYPE_CHECKING:
    from longevity.study.study import Study

_EXPORTERS = ("export", "document", "workbook")


def report_files(formats: Sequence[str]) -> list[str]:
    return [*(f"pack.{name}" for name in formats), "pack.ipynb", "results.json", "members.csv", "cashflows.csv"]


def formats_in(folder: Path) -> list[str]:
    """The report's formats that the settings behind a folder asked for."""
    return read_manifest(long_path(folder)).get("formats", list(USUAL_FORMATS))


def build_pack(
    pack_file: "str | Path | Mapping[str, Any] | Study",
    folder: str | Path,
    *,
    notebook: str | Path | None = None,
    templates: str | Path | None = None,
    parameters: Mapping[str, Any] | None = None,
    progress: Progress = lambda step: None,
) -> list[str]:
    """Build a pack in `folder`, as `longevity pack` does.

    pack_file: a pack.yaml, a mapping of its settings, or a `Study`.
    notebook, templates: your own notebook, and your own folder of templates.
    parameters: a mapping of what `-p` takes. Those that the notebook declares are passed to it, and the rest override
        settings.

    Returns notes on anything left out of the report, set aside or removed.
    """
    builder = _PackBuilder(folder, notebook, "disclosure_pack.ipynb", templates, progress)
    declared = declared_parameters(read_notebook(builder.source, {})) if parameters else set()
    for_notebook, overrides = _sorted_parameters(parameters or {}, declared)
    expected = report_files(_foreseen(pack_file, builder.folder, overrides))
    with _handed_over(pack_file) as (path, settings_file):
        builder.environment[HANDED_OVER] = "" if path == settings_file else str(path)
        builder.environment[OVERRIDES] = json.dumps({str(path.resolve()): list(overrides.items())}, default=_as_text)
        passed = {"pack_file": str(path), **for_notebook}
        recorded = passed | {"pack_file": str(settings_file or "")}
        if overrides and "changes" in declared:
            from longevity.inputs.settings.overrides import named_changes

            recorded["changes"] = dict(named_changes([("changes", passed.get("changes")), *overrides.items()]))
        return builder.build("study", settings_file, expected, passed, recorded)


def build_group_pack(
    group_file: Path, folder: Path, notebook: Path | None, templates: Path | None, progress: Progress
) -> list[str]:
    """Do what `longevity group` does. Returns notes on anything left out of the report, set aside or removed."""
    from longevity.group.study import load_group

    builder = _PackBuilder(folder, notebook, "group_pack.ipynb", templates, progress)
    group_file = group_file.resolve()
    group = load_group(group_file)  # this is quick, and finds any fault before a kernel is started
    check_not_inputs(builder.folder, group.log.files)
    expected = ["results.json", *(f"pack.{name}" for name in (*group.settings.report.formats, "ipynb"))]
    parameters = {"group_file": str(group_file)}
    return builder.build("group", group_file, expected, parameters, parameters)


class _PackBuilder:
    """The steps that a scheme's pack and a group's share. `usual` names our notebook, for a user who gives none."""

    def __init__(
        self,
        folder: str | Path,
        notebook: str | Path | None,
        usual: str,
        templates: str | Path | None,
        progress: Progress,
    ) -> None:
        if templates and not Path(templates).is_dir():
            raise InputError.that(
                Kind.UNREADABLE,
                str(templates),
                "is not a folder. `longevity init --templates` writes templates to start from.",
            )
        self.folder, self.progress = long_path(Path(folder)).resolve(), progress
        self.source = Path(notebook) if notebook else resource("notebooks", usual)
        self.cwd = self.source.parent if notebook else None
        self.templates = [Path(templates)] if templates else []
        self.environment = {TEMPLATES_VARIABLE: str(Path(templates).resolve()) if templates else ""}
        check_not_inputs(self.folder, [self.source])

    def build(
        self,
        variable: str,
        settings_file: Path | None,
        expected: list[str],
        passed: dict[str, Any],
        recorded: dict[str, Any],
    ) -> list[str]:
        """Run the notebook, export it and replace the earlier pack. Returns the notes for the user.

        variable: the notebook's name for the results that it must save.
        expected: the files that will be written.
        passed, recorded: the parameters of this run, and those with which pack.ipynb will give the same pack again.
        """
        with publishing(self.folder, expected=expected) as staging:
            passed, cwd = passed | {"output_dir": str(staging.path)}, self.cwd or staging.path.parent
            executed = _run(self.source, passed, cwd, self.folder, self.progress, self.environment)
            saved = read_manifest(staging.path)
            if not saved:
                raise InputError.that(
                    Kind.MISSING,
                    str(self.source),
                    f"did not save its results. End it with {variable}.save(output_dir).",
                )
            check_not_prior(self.folder, saved.get("prior"))
            _record(executed, recorded)
            warnings = _export(executed, staging.path / "pack", formats_in(staging.path), self.templates, self.progress)
            staging.details = saved | origin(settings_file, self.folder)
        return [*warnings, *staging.notes]


def _sorted_parameters(parameters: Mapping[str, Any], declared: set[str]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The notebook's own parameters, typed as papermill's -p would type them, and the overrides of settings."""
    for_notebook, overrides = {}, {}
    for name, value in parameters.items():
        if name in ("pack_file", "output_dir"):
            raise InputError.sentence(
                Kind.CONFLICT, name, f"'{name}' is set from the pack.yaml and the output folder. Leave it out."
            )
        if name in declared:
            for_notebook[name] = _typed(value) if isinstance(value, str) else value
        else:
            overrides[name] = value
    return for_notebook, overrides


def _as_text(value: Any) -> str:
    """A path or a date can travel to the notebook as text. Other objects, such as a DataFrame, cannot."""
    if isinstance(value, os.PathLike | date):
        return str(value)
    raise InputError.sentence(
        Kind.INVALID, "parameters", f"A {type(value).__name__} cannot be a parameter. Give a changed study instead."
    )


def _typed(text: str) -> Any:
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    return {"True": True, "False": False, "None": None}.get(text, text)


def _foreseen(
    source: "str | Path | Mapping[str, Any] | Study", folder: Path, overrides: Mapping[str, Any]
) -> Sequence[str]:
    """The formats to check for a clash before the work starts. The settings are read only if there might be one."""
    ours = read_manifest(folder).get("files", {})
    if all(f"pack.{name}" in ours or not os.path.lexists(folder / f"pack.{name}") for name in FORMATS):
        return ()
    from longevity.explore import load, load_overridden
    from longevity.study.study import Study

    with suppress(InputError):  # the notebook's own parameters may put it right. If not, the notebook will say so
        if isinstance(source, str | os.PathLike):
            source = load_overridden(Path(source), list(overrides.items()))
        return (source if isinstance(source, Study) else load(source)).scheme.spec.report.formats
    return ()


@contextmanager
def _handed_over(source: "str | Path | Mapping[str, Any] | Study") -> Iterator[tuple[Path, Path | None]]:
    """The file for the notebook to load, and the pack.yaml behind it, if any. A study travels as a private pickle."""
    if isinstance(source, str | os.PathLike):
        yield Path(source).resolve(), Path(source).resolve()
        return
    from longevity.explore import load
    from longevity.study.study import Study

    study = source if isinstance(source, Study) else load(source)
    with tempfile.TemporaryDirectory() as private:
        path = Path(private, "study.pickle")
        path.write_bytes(pickle.dumps(Study(study.scheme)))
        yield path, study.scheme.provenance.pack_file


def build_model_report(save: Callable[[Path], object], folder: Path, manifest: str, progress: Progress) -> list[str]:
    """`save` writes a fit into a folder. This adds report.html, report.pdf, report.xlsx and report.ipynb."""
    with publishing(folder, manifest) as staging:
        save(staging.path)
        source, parameters = resource("notebooks", "model_report.ipynb"), {"fit_dir": str(staging.path)}
        executed = _run(source, parameters, staging.path.parent, folder.resolve(), progress)
        _record(executed, {"fit_dir": str(folder.resolve())})
        _export(executed, staging.path / "report", USUAL_FORMATS, [], progress)
    return staging.notes


def _record(notebook: Any, parameters: Mapping[str, Any]) -> None:
    """Replace the parameters that named the staging folder, which will not outlast the run."""
    for cell in notebook.cells:
        if "injected-parameters" in cell.metadata.tags:
            cell.source = "\n".join(["# Parameters", *(f"{name} = {value!r}" for name, value in parameters.items())])


def _run(
    source: Path,
    parameters: dict[str, Any],
    cwd: Path,
    folder: Path,
    progress: Progress,
    environment: Mapping[str, str] | None = None,
) -> Any:
    """Run a notebook in the folder `cwd`. If it fails, it is kept beside the output `folder`."""
    exporters = threading.Thread(target=lambda: [import_module(f"longevity.report.{name}") for name in _EXPORTERS])

    def step(name: str) -> None:
        if exporters.ident is None:  # load them while the kernel works
            exporters.start()
        progress(name)

    progress("Starting")
    try:
        with started_kernel(cwd, ["longevity.report.preload"], environment, source.parent) as kernel:
            return run_in_kernel(kernel, read_notebook(source, parameters), parameters, step)
    except NotebookError as error:
        raise NotebookError(f"{error.marked}{_keep(error.notebook, folder)}", None) from None
    finally:
        if exporters.ident is not None:
            exporters.join()


def _keep(notebook: Any, folder: Path) -> str:
    """Save a failed notebook beside the output folder, which stays as it was."""
    import nbformat

    names = (folder.with_name(f"{folder.name}.failed{f'-{n}' * (n > 1)}.ipynb") for n in range(1, 10_000))
    path = next(name for name in names if not os.path.lexists(name))
    with suppress(OSError):
        path.write_bytes(nbformat.writes(notebook).encode())
        return f" (the notebook is kept as {path})"
    return ""


def _export(
    notebook: Any, stem: Path, formats: Sequence[str], templates: Sequence[Path], progress: Progress
) -> list[str]:
    """Write the report in each format, and return warnings of anything that it lacks."""
    import nbformat

    from longevity.report.document import document
    from longevity.report.export import export_warnings, to_docx, to_html, to_pdf
    from longevity.report.workbook import to_workbook

    progress("Writing the report")
    report = document(notebook)
    exporters = {"html": to_html, "pdf": to_pdf, "docx": to_docx}
    for name in formats:
        content = to_workbook(report) if name == "xlsx" else exporters[name](notebook, report, templates)
        stem.with_suffix(f".{name}").write_bytes(content)
    stem.with_suffix(".ipynb").write_bytes(nbformat.writes(notebook).encode())
    return [str(warning) for warning in export_warnings(notebook, report, templates)]
