"""An output folder is replaced only by a complete set of files, and never loses anything of the user's."""

import errno
import subprocess
import sys
from pathlib import Path

import pytest

from longevity.storage.folders import publishing, recover
from support import contents, refusal


def publish(folder, **files):
    with publishing(folder) as staging:
        for name, text in files.items():
            (staging.path / name).write_text(text)
    return staging.notes


@pytest.fixture
def out(tmp_path):
    publish(tmp_path / "out", a="old", b="old")
    (tmp_path / "out" / "notes.txt").write_text("mine")
    return tmp_path / "out"


def test_our_files_are_replaced_and_the_users_are_kept(out):
    (out / "a").write_text("edited")
    notes = publish(out, a="new")
    assert sorted(text for name, text in contents(out).items() if name.name != "manifest.json") == [
        b"edited",
        b"mine",
        b"new",
    ]
    assert len(notes) == 2
    assert list(out.parent.iterdir()) == [out]


def test_the_users_own_census_is_never_overwritten(scheme):
    study = scheme.load()
    before = contents(scheme.folder)
    assert "members.csv, which longevity did not write" in refusal(study.save, scheme.folder)
    assert contents(scheme.folder) == before


@pytest.mark.parametrize("failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize("step", range(7))
def test_a_failure_at_any_step_leaves_the_earlier_files(out, monkeypatch, failure, step):
    before, real, calls = contents(out.parent), Path.replace, iter(range(100))

    def failing(source, target):
        if next(calls) == step:
            raise failure
        return real(source, target)

    monkeypatch.setattr(Path, "replace", failing)
    with pytest.raises(type(failure)):
        publish(out, a="new", c="new")
    assert contents(out.parent) == before


def test_a_full_disk_while_writing_leaves_the_earlier_results(scheme, monkeypatch):
    study = scheme.load()
    study.save(scheme.folder / "out")
    before = contents(scheme.folder)

    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("longevity.storage.outputs.write_csv", full)
    with pytest.raises(OSError, match="No space"):
        study.change(discount_rate="1%").save(scheme.folder / "out")
    assert contents(scheme.folder) == before


def test_a_kill_in_the_middle_of_the_swap_is_undone_on_next_use(out):
    script = """
import os, sys
from pathlib import Path
from longevity.storage.folders import publishing
real, calls = Path.replace, iter(range(100))
Path.replace = lambda source, target: os._exit(9) if next(calls) == 5 else real(source, target)
with publishing(Path(sys.argv[1])) as staging:
    (staging.path / "a").write_text("new"), (staging.path / "b").write_text("new")
"""
    before = contents(out.parent)
    assert subprocess.run([sys.executable, "-c", script, out]).returncode == 9
    assert contents(out.parent) != before
    recover(out)
    assert contents(out.parent) == before


def test_a_manifest_cannot_name_files_outside_its_folder(out):
    (out.parent / "precious").write_text("mine")
    (out / "manifest.json").write_text('{"written_by": "longevity", "files": {"../precious": "0"}}')
    assert "did not write" in refusal(publish, out, c="new")
    assert (out.parent / "precious").read_text() == "mine"
