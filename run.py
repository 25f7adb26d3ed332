"""Set up .venv when needed, then run the tests or a `longevity` command.

python run.py demo        build the sample pack in outputs/
python run.py lab         open JupyterLab on the notebooks; further arguments go to it
python run.py test        run every test, notebooks included; further arguments go to pytest
python run.py docs        build the manual as a site: open docs/_build/index.html
python run.py references  rewrite docs/api.md and docs/pack-yaml.md from the docstrings
python run.py refresh     rerun the notebooks and store their outputs as the expected ones
python run.py benchmark   measure speed against the targets; further arguments choose benchmarks
python run.py ...         any other `longevity` command
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
UNPINNED = """The tested versions in constraints.txt could not be installed: some have no build for Intel Macs, or for
Python 3.15 and later. Trying the newest versions that do. Figures may then differ in their last digits."""
FAILED = """The installation failed: see pip's message above. Check the network, or try Python 3.11 to 3.14.
On Windows, a folder with a long path can also be the cause: move this one nearer the top of the drive."""
LAB = [
    *("-m", "jupyterlab", "--ServerApp.ip=127.0.0.1", "--LabApp.default_url=/lab/tree/notebooks"),
    # JupyterLab would otherwise look for news, updates and extensions on the web.
    "--LabApp.news_url=None",
    "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
    "--LabApp.extension_manager=readonly",
]
SPHINX = ["-m", "sphinx", "--fail-on-warning", "--fresh-env", "--quiet", "docs", "docs/_build"]
TASKS = {  # the arguments to Python, and the extras that they need
    "lab": (LAB, {"lab"}),
    "test": (["-m", "pytest", "--numprocesses=auto", "--maxprocesses=4"], {"lab", "test"}),
    "docs": (SPHINX, {"docs"}),
    "references": (["docs/_tools/references.py"], set()),
    "refresh": (["-m", "longevity.testing", "notebooks"], {"lab", "test"}),
    "benchmark": (["benchmarks/run.py"], {"lab", "test"}),
}


def install(extras: set[str]) -> None:
    """Install the project, unless these pins and extras are already in place for this folder."""
    pins = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(pins + os.fsencode(ROOT)).hexdigest()
    stamp = VENV / "installed.txt"
    installed = set(stamp.read_text("ascii").split()) if PYTHON.exists() and stamp.exists() else set()
    if digest in installed:
        if extras <= installed:
            return
        extras = extras | (installed - {digest})
    project = f".[{','.join(sorted(extras))}]" if extras else "."
    print("Installing into .venv. This takes a minute or two, once.", file=sys.stderr, flush=True)
    if not installed:
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--only-binary=:all:"]
    if subprocess.run([*pip, "-c", "constraints.txt", "-e", project], cwd=ROOT, capture_output=True).returncode:
        print(UNPINNED, file=sys.stderr, flush=True)
        if subprocess.call([*pip, "-e", project], cwd=ROOT, stdout=sys.stderr):
            sys.exit(FAILED)
    stamp.write_text(" ".join([digest, *sorted(extras)]), "ascii")


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("longevity needs Python 3.11 or later.")
    task, extras = TASKS.get(arguments[0] if arguments else "", ([], set()))
    install(extras)
    command = [*task, *arguments[1:]] if task else ["-m", "longevity", *arguments]
    if task:
        os.chdir(ROOT)
    if arguments[:1] == ["test"]:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already use every core
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), *command])  # signals then reach the command itself
    return subprocess.call([str(PYTHON), *command])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
