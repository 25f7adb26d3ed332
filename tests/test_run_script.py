"""run.py installs each extra once, in whatever order its tasks are run."""

import runpy
import shutil
import subprocess
import venv

from support import ROOT


def test_tasks_in_any_order_install_each_extra_once(tmp_path, monkeypatch):
    for name in ("run.py", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    script = runpy.run_path(str(tmp_path / "run.py"))
    installed = []

    def create(folder, **options):
        script["PYTHON"].parent.mkdir(parents=True)
        script["PYTHON"].touch()

    def pip(line, **options):
        installed.append(line[-1])
        return subprocess.CompletedProcess(line, 0)

    monkeypatch.setattr(venv, "create", create)
    monkeypatch.setattr(subprocess, "run", pip)
    for task in ("references", "docs", "test", "docs", "lab", "references", "test"):
        script["install"](script["TASKS"][task][1])
    assert installed == [".", ".[docs]", ".[docs,lab,test]"]

    (tmp_path / "constraints.txt").write_text("# other pins\n", "utf-8")
    script["install"]({"docs"})
    assert installed[3:] == [".[docs]"]
