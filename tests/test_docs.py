"""The examples in the docs run, and the docs name everything that users may rely on."""

import os
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml

import longevity as lv
from longevity.inputs.settings import schema
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema.group import GroupFileSpec
from support import ROOT, command

pytestmark = pytest.mark.slow

PAGES = {path.name: path.read_text("utf-8") for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}
WITH_EXAMPLES = [page for page in PAGES if page != "tutorial.md"]  # test_tutorial.py follows that page


def examples(page, *languages):
    return [
        (kind, code)
        for kind, code in re.findall(r"^```(\w+)\n(.*?)^```", PAGES[page], re.M | re.S)
        if kind in languages
    ]


@pytest.fixture(scope="module")
def starter(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs") / "myscheme"
    assert command("init", folder).returncode == 0
    settings = (folder / "pack.yaml").read_text("utf-8")
    (folder / "pack.yaml").write_text(settings.replace("paths: 10000", "paths: 250"), "utf-8")
    return folder


@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if examples(page, "python", "sh")])
def test_the_examples_run(page, starter, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    if "longevity init myscheme\n" not in PAGES[page]:
        shutil.copytree(starter, "myscheme")
    names = {}
    for kind, code in examples(page, "python", "output", "sh"):
        printed = " ".join(capsys.readouterr().out.split())
        if kind == "output":  # of the block before it. An ellipsis stands for lines that are left out
            assert re.fullmatch(".*".join(re.escape(" ".join(part.split())) for part in code.split("…")), printed), (
                printed
            )
            continue
        if kind == "python":
            exec(code, names)
            continue
        for program, *arguments in map(shlex.split, code.splitlines()):
            line = [sys.executable, *([] if program == "python" else ["-m", program]), *arguments]
            utf8 = os.environ | {"PYTHONIOENCODING": "utf-8"}
            run = subprocess.run(line, capture_output=True, encoding="utf-8", errors="replace", env=utf8)
            assert run.returncode == 0, run.stdout + run.stderr
            print(run.stdout.replace(os.sep, "/"))


@pytest.mark.parametrize("page", [page for page in WITH_EXAMPLES if examples(page, "yaml")])
def test_the_settings_shown_are_valid(page, starter):
    for _, code in examples(page, "yaml"):
        shown = yaml.load(code, yaml.BaseLoader)
        if page == "group.md":
            least = {"group": {"currency": "EUR"}, "plans": {"Ireland": "ireland/pack"}}
            assert set(shown) <= PackFile.of(least | shown).validated(GroupFileSpec).model_fields_set
            continue
        spec = PackFile.of(PackFile.read(starter / "pack.yaml").settings | shown).validated(schema.PackSpec)
        assert set(shown) <= spec.model_fields_set


def test_every_setting_and_public_name_is_documented():
    from longevity.inputs.settings.schema.base import Spec

    def kinds(spec):
        return [spec, *(kind for child in spec.__subclasses__() for kind in kinds(child))]

    models = kinds(Spec)
    keys = {key for model in models for key in model.model_fields}
    assert not [key for key in keys if not re.search(rf"`{key}`|[`{{ ]{key}: ", PAGES["pack-yaml.md"])]
    assert not [
        name
        for name in lv.__all__
        if name != "__version__" and not (getattr(lv, name) and f"### `{name}`" in PAGES["api.md"])
    ]


def test_links_between_pages_lead_somewhere():
    for page, text in PAGES.items():
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            path = (ROOT if page == "README.md" else ROOT / "docs") / (target or page)
            assert path.exists(), (page, target)
            headings = [
                re.sub(r"[^\w -]", "", title).lower().replace(" ", "-")
                for title in re.findall(r"^#+ (.*)", PAGES.get(path.name, ""), re.M)
            ]
            assert not anchor or anchor in headings, (page, anchor)
