"""Running a notebook through papermill, in a kernel of this same Python."""

import os
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from longevity.errors import InputError, RunError
from longevity.files import plain_path
from longevity.findings import Kind, from_cells
from longevity.parameters import assigned_names
from longevity.report import kernel
from longevity.report.cell_names import ERROR_MARKER, named_cells
from longevity.report.terminal import without_controls

Progress = Callable[[str], None]

PATIENCE = 600  # seconds to wait for the kernel: a virus scanner or a network drive can make its first start very slow

# Importing libraries makes many lasting objects, which the garbage collector would otherwise scan again and again.
# The kernel goes without its debugger, which is slow to import and which nothing could attach to.
_LAUNCH = (
    "import gc, runpy, sys; gc.set_threshold(50_000); sys.modules['debugpy'] = None; "
    "runpy.run_module('ipykernel_launcher', run_name='__main__')"
)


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
            f"{path} needs a cell of valid Python, tagged `parameters`, that sets {' and '.join(missing)}. "
            "`longevity init --notebooks` writes one to start from.",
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
    cells = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", [])]
    return {name for cell in cells for name in assigned_names(cell.source)}


def run_notebook(
    notebook: Any,
    parameters: dict[str, Any],
    folder: Path,
    progress: Progress,
    extensions: Sequence[str] = (),
    modules: Path | None = None,
) -> Any:
    """Run in `folder` and return the executed notebook. A cell's `step` metadata is passed to `progress`.

    The notebook can import the modules in the folder `modules`, which is `folder` unless it is given.
    """
    with started_kernel(folder, extensions, modules=modules) as manager:
        return run_in_kernel(manager, notebook, parameters, progress)


@contextmanager
def started_kernel(
    folder: Path,
    extensions: Sequence[str] = (),
    environment: Mapping[str, str] | None = None,
    modules: Path | None = None,
) -> Iterator[Any]:
    """Starts a kernel in `folder`, gives its manager without waiting for it to be ready, and kills it at the end.

    papermill could start the kernel itself, but this way the two load side by side.
    """
    import asyncio

    from jupyter_core.utils import run_sync

    if sys.platform == "win32":  # as papermill does, since ZeroMQ cannot use the default event loop there
        asyncio.set_event_loop_policy(asyncio.WindowsSelectorEventLoopPolicy())
    manager = _manager({**(environment or {}), kernel.MODULES_VARIABLE: str((modules or folder).resolve())})
    try:
        arguments = [f"--ext={name}" for name in (kernel.__name__, *extensions)]
        run_sync(manager.start_kernel)(extra_arguments=arguments, cwd=_short(folder))
        yield manager
    finally:
        try:
            if manager.has_kernel:
                run_sync(manager.shutdown_kernel)(now=True)
                for client in manager.clients:
                    client.stop_channels()
        finally:  # in case Ctrl-C has cut the shutdown short
            if process := getattr(manager.provisioner, "process", None):
                process.kill()


def run_in_kernel(manager: Any, notebook: Any, parameters: dict[str, Any], progress: Progress) -> Any:
    """Has papermill run the notebook in a kernel from `started_kernel`, and returns the executed notebook."""
    import papermill
    from nbclient.exceptions import DeadKernelError

    state = {"notebook": notebook}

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
            km=manager,
            start_timeout=PATIENCE,
            iopub_timeout=PATIENCE,
            shutdown_kernel="immediate",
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


def _manager(environment: Mapping[str, str]) -> Any:
    """A kernel manager that needs no installed kernelspec, and keeps its `clients` so that they can be closed."""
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
        "--HistoryManager.hist_file=:memory:",
        "--IPKernelApp.ignore_cwd=True",  # IPython before 9.7 takes no notice of -P
    ]
    variables = {name: value.replace("$", "$$") for name, value in environment.items()}  # Jupyter would expand a lone $

    class OwnPython(AsyncKernelManager):
        def __init__(self) -> None:
            super().__init__(kernel_name="python3")
            self.clients: list[Any] = []

        def client(self, **options: Any) -> Any:
            self.clients.append(super().client(**options))
            return self.clients[-1]

        @property
        def kernel_spec(self) -> KernelSpec:
            return KernelSpec(argv=command, env=variables, display_name="Python 3", language="python")

    return OwnPython()
