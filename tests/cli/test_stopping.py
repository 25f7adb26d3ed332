"""A run that fails or is stopped leaves the earlier pack as it was, and no kernel."""

import os
import signal
import subprocess
import sys
import time
from functools import partial

import nbformat
import psutil
import pytest

from support import ROOT, Scheme, command, contents

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def earlier(tmp_path_factory):
    scheme = Scheme(tmp_path_factory.mktemp("stopping"))
    assert command("pack", scheme.write(), "--out", scheme.folder / "out").returncode == 0
    scheme.write(financial={"discount_rate": "1%", "inflation": "3%"})
    return scheme, contents(scheme.folder / "out")


def arguments(scheme, last_cell):
    """The usual notebook's opening cells, and then this one."""
    notebook = nbformat.read(ROOT / "notebooks" / "disclosure_pack.ipynb", 4)
    notebook.cells[3:] = [notebook.cells[-1], nbformat.v4.new_code_cell(last_cell, metadata={"step": "Last cell"})]
    nbformat.write(notebook, scheme.folder / "own.ipynb")
    return [
        "pack",
        scheme.folder / "pack.yaml",
        "--out",
        scheme.folder / "out",
        "--notebook",
        scheme.folder / "own.ipynb",
    ]


@pytest.mark.skipif(os.name == "nt", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_a_run_stopped_part_way(earlier, name):
    scheme, before = earlier
    line = [sys.executable, "-m", "longevity", *arguments(scheme, "import time; time.sleep(300)")]
    heed = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a shell's background job inherits "ignore"
    with subprocess.Popen(line, stderr=subprocess.PIPE, text=True, preexec_fn=heed) as run:
        assert any("Last cell" in printed for printed in run.stderr)
        kernels = psutil.Process(run.pid).children(recursive=True)
        run.send_signal(getattr(signal, name))
        assert run.wait(60) == (-9 if name == "SIGKILL" else 1)
        assert kernels
        for _ in range(300):
            if not (kernels := [kernel for kernel in kernels if running(kernel)]):
                break
            time.sleep(0.1)
        assert not kernels
        assert "Traceback" not in run.stderr.read()
    assert contents(scheme.folder / "out") == before


def running(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("1 / 0", "ZeroDivisionError: division by zero"),
        ("import sys; sys.exit(0)", "stopped the notebook early"),
        ("import os; os._exit(1)", "kernel died"),
    ],
)
def test_a_failed_notebook_is_kept_and_the_cause_is_one_line(earlier, cell, cause):
    scheme, before = earlier
    run = command(*arguments(scheme, cell))
    message = run.stderr.splitlines()[-1]
    assert (run.returncode, "Traceback" in run.stderr) == (1, False)
    assert cause in message
    assert nbformat.read(message.rpartition("kept as ")[2].rstrip(")"), 4).cells[-1].source == cell
    assert contents(scheme.folder / "out") == before
    assert not list(scheme.folder.glob(".out.longevity-*"))


def test_bad_input_found_in_the_kernel_is_an_ordinary_message(earlier):
    scheme, before = earlier
    bad = Scheme(scheme.folder / "bad").write("id,status,sex,age,pension\n1,gone,M,170,1\n")
    run = command("pack", bad, "--out", scheme.folder / "out")
    assert (run.returncode, "Traceback" in run.stderr) == (2, False)
    assert "2 problems" in run.stderr
    assert contents(scheme.folder / "out") == before


@pytest.mark.parametrize("module", ["typer", "pandas"])
def test_ctrl_c_while_a_library_loads_prints_no_traceback(module):
    script = f"""
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.addaudithook(lambda event, given: event == "import" and given[0] == {module!r} and signal.raise_signal(2))
runpy.run_module("longevity", run_name="__main__")
"""
    run = subprocess.run([sys.executable, "-c", script, "check", "pack.yaml"], capture_output=True, text=True)
    assert (run.returncode, run.stderr.split(":")[0]) == (1, "Interrupted")


def test_ctrl_c_while_the_kernel_starts_leaves_none_behind(earlier):
    """papermill is imported just after the kernel has been launched."""
    scheme, before = earlier
    script = """
import atexit, psutil, runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt(event, given):
    if event == "import" and given[0] == "papermill":
        print(len(psutil.Process().children()))
        signal.raise_signal(2)
sys.addaudithook(interrupt)
atexit.register(lambda: print(len(psutil.Process().children())))
runpy.run_module("longevity", run_name="__main__")
"""
    line = [sys.executable, "-c", script, "pack", scheme.folder / "pack.yaml", "--out", scheme.folder / "out"]
    run = subprocess.run(line, capture_output=True, text=True)
    assert (run.returncode, run.stdout.split()) == (1, ["1", "0"])
    assert run.stderr.splitlines()[-1].startswith("Interrupted") and "Traceback" not in run.stderr
    assert contents(scheme.folder / "out") == before
