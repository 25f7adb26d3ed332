"""Running a notebook through papermill, in a kernel of this same Python."""

import os
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from longevity.errors import InputError, RunError
from longevity.files import plain_path
from longevity.findings import Kind, from_cells
from longevity.report import kernel
from longevity.report.cell_names import ERROR_MARKER, named_cells
from longevity.report.terminal import without_controls

Progress = Callable[[str], None]

PATIENCE = 600  # seconds to wait for the kernel: a virus scanner or a network drive can make its first start very slow

# Importing libraries makes many lasting objects, which the garbage collector would otherwise scan again and again.
_LAUNCH = "import gc, runpy; gc.set_threshold(50_000); runpy.run_module('ipykernel_launcher', run_name='__main__')"


class NotebookError(RunError):
    """A cell failed for some reason other than bad input. `notebook` is as it stood."""

    def __init__(self, cause: str, notebook: Any) -> None:
        super().__init__(cause)
        self.notebook = notebook


def read_notebook(path: Path, parameters: dict[str, Any]) -> Any:
    """The notebook with no outputs. papermill only warns of a parameter that a notebook lacks, so check here."""
    import nbformat

    try:
        notebook = nbformat.reads(path.read_text("utf-8-sig"), as_version=4)
        nbformat.v4.upgrade(notebook)
        names = declared_parameters(notebook)
    except Exception as error:  # nbformat has no one error for a file that is not a notebook
        raise InputError.sentence(
            Kind.UNREADABLE, str(path), f"{path} could not be read as a notebook ({error})."
        ) from None
    if missing := [name for name in parameters if name not in names]:
        raise InputError.sentence(
            Kind.MISSING,
            str(path),
            f"{path} needs a cell tagged `parameters` that sets {' and '.join(missing)}. `longevity init --notebooks` "
            "writes one to start from.",
        )
    notebook.metadata.kernelspec = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook.metadata.papermill = {"default_parameters": {}, "parameters": {}, "environment_variables": {}}
    for cell in notebook.cells:
        cell.metadata.setdefault("tags", [])
        cell.metadata.papermill = {}
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    return notebook


def declared_parameters(notebook: Any) -> set[str]:
    """The names that are set in the cell tagged `parameters`."""
    code = "\n".join(cell.source for cell in notebook.cells if "parameters" in cell.metadata.get("tags", []))
    return set(re.findall(r"^\s*(\w+)\s*(?::[^=\n]*)?=", code, re.MULTILINE))


def run_notebook(
    notebook: Any,
    parameters: dict[str, Any],
    folder: Path,
    progress: Progress,
    extensions: Sequence[str] = (),
    environment: Mapping[str, str] | None = None,
    modules: Path | None = None,
) -> Any:
    """Run in `folder` and return the executed notebook. A cell's `step` metadata is passed to `progress`.

    The notebook can import the modules in the folder `modules`, which is `folder` unless it is given.
    """
    import papermill
    from nbclient.exceptions import DeadKernelError

    managers: list[Any] = []
    state = {"notebook": notebook}
    variables = {**(environment or {}), kernel.MODULES_VARIABLE: str((modules or folder).resolve())}

    def starting(cell: Any, **_: Any) -> None:
        if "step" in cell.metadata:
            progress(cell.metadata["step"])

    try:
        executed = papermill.execute_notebook(
            notebook,
            None,
            parameters,
            kernel_name="python3",
            progress_bar=False,
            request_save_on_cell_execute=False,
            kernel_manager_class=_manager_class(managers, variables),
            extra_arguments=[f"--ext={name}" for name in (kernel.__name__, *extensions)],
            start_timeout=PATIENCE,
            iopub_timeout=PATIENCE,
            shutdown_kernel="immediate",
            resources={"metadata": {"path": _short(folder)}},
            on_notebook_start=lambda notebook: state.update(notebook=notebook),
            on_cell_start=starting,
        )
    except papermill.PapermillExecutionError as error:
        if error.ename == "InputError" and (findings := kernel.findings_sent(state["notebook"])):
            raise InputError(*findings) from None
        cause = from_cells((without_controls(error.evalue).strip().splitlines() or [""])[0])
        # papermill counts the cells before it adds its own markers of the error.
        names = [name for name, cell in named_cells(state["notebook"]) if ERROR_MARKER not in cell.metadata.tags]
        raise NotebookError(
            f"{names[error.cell_index]} failed with {error.ename}: {cause}", state["notebook"]
        ) from None
    except DeadKernelError:
        raise NotebookError("The notebook's kernel died, perhaps for lack of memory.", state["notebook"]) from None
    finally:
        for manager in managers:
            if process := getattr(manager.provisioner, "process", None):
                process.kill()
    del executed.metadata["papermill"]
    for name, cell in named_cells(executed):
        cell.metadata = {key: value for key, value in cell.metadata.items() if key not in ("papermill", "execution")}
        for output in cell.get("outputs", []):
            if output.output_type == "error":  # papermill reports success after sys.exit(0)
                raise NotebookError(f"{name} stopped the notebook early with {output.ename}.", executed)
            if output.get("name") == "stderr":
                print(output.text, end="", file=sys.stderr)
    return executed


def _short(folder: Path) -> str:
    """Windows cannot start a program in a very deep folder, so use the nearest one above it that will do."""
    if os.name != "nt":
        return str(folder)
    return plain_path(next(place for place in (folder, *folder.parents) if len(str(place)) < 250))


def _manager_class(managers: list[Any], environment: Mapping[str, str]) -> type:
    """A kernel manager that needs no installed kernelspec, and adds each instance to `managers`."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    # Ctrl-C in a terminal does not reach the kernel's own session, and it exits by itself if we are killed.
    command = [
        sys.executable,
        "-Xfrozen_modules=off",
        "-P",
        "-c",
        _LAUNCH,
        "-f",
        "{connection_file}",
        "--log-level=ERROR",
        "--IPKernelApp.ignore_cwd=True",  # IPython before 9.7 takes no notice of -P
    ]
    variables = {name: value.replace("$", "$$") for name, value in environment.items()}  # Jupyter would expand a lone $

    class OwnPython(AsyncKernelManager):
        def __init__(self, **options: Any) -> None:
            super().__init__(**options)
            managers.append(self)

        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(argv=command, env=variables, display_name="Python 3", language="python")

    return OwnPython
