"""Overrides given as a notebook's parameters or with `pack -p`. The expected figures come from editing the file."""

import json
import re
import shlex
import subprocess
import sys

import nbformat
import pytest

import longevity as lv
from longevity.report.overrides import overrides_in_words
from longevity.report.runner import declared_parameters
from longevity.storage.folders import is_current
from support import ROOT, Scheme, command, refusal, results

NOTEBOOK = ROOT / "notebooks" / "disclosure_pack.ipynb"
LOWER = {"discount_rate": "4.5%", "inflation": "3%"}
SHORT = {"formats": "html", "sections": ["summary", "method"]}


@pytest.fixture
def lower(tmp_path):
    """The liability with 4.5% written in pack.yaml."""
    return pytest.approx(Scheme(tmp_path / "edited").load(financial=LOWER).liability, rel=1e-12)


def run(folder, *line):
    return subprocess.run(
        [sys.executable, "-m", *map(str, line)], cwd=folder, capture_output=True, encoding="utf-8", errors="replace"
    )


@pytest.mark.parametrize(
    "given",
    [
        {"discount_rate": 0.045},
        {"discount_rate": "4.5%", "inflation": None},
        {"discount_rate": "{rate: 4.5%}"},
        {"changes": {"financial.discount_rate": 0.045}},
        {"changes": '{"discount_rate": 0.045}'},
        {"changes": "discount_rate: 4.5%"},
        {"discount_rate": 0.045, "changes": {"financial": {"discount_rate": "9%", "inflation": "3%"}}},
    ],
)
def test_each_form_of_a_parameter_is_the_same_as_editing_the_file(scheme, lower, given):
    assert lv.from_parameters(scheme.write(), **given).liability == lower


@pytest.mark.parametrize("financial", [{"inflation": "3%"}, {"discount_rate": "to come", "inflation": "3%"}])
def test_an_override_supplies_what_the_file_lacks_or_has_wrong(scheme, lower, financial):
    assert lv.from_parameters(scheme.write(financial=financial), discount_rate=0.045).liability == lower


def test_zero_is_a_value_and_the_overrides_are_put_into_words(scheme):
    path = scheme.write(risk=scheme.risk())
    study = lv.from_parameters(path, {"male.multiplier": 1.1}, discount_rate=0.045, inflation=0, paths=2000, seed=0)
    assert study.scheme.spec.risk.seed == 0
    assert overrides_in_words(study.scheme) == [
        ["Discount rate", "5%", "4.5%"],
        ["Inflation", "3%", "0%"],
        ["Mortality, men, multiplier on death rates", "not given", "110%"],
        ["Number of simulated paths", "500", "2,000"],
        ["Seed of the simulation's random numbers", "not given", "0"],
    ]


def test_the_words_name_no_member_and_no_private_folder(scheme):
    path = scheme.write()
    other = scheme.file("private/other.csv", (scheme.folder / "members.csv").read_text("utf-8"))
    hedge = {"name": "Trial", "type": "swap", "members": ["A-001", "A-002"], "share": 0.5}
    study = lv.from_parameters(path, {"members": str(other), "hedges": [hedge]})
    assert overrides_in_words(study.scheme) == [
        ["Membership data", "members.csv", "other.csv"],
        ["Hedges", "not given", "(name: Trial; type: swap; members: 2 members; share: 50%)"],
    ]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"changes": {"discount": "4%"}}, "no setting 'discount'.*discount_rate"),
        ({"discount_rate": 0.04, "changes": {"financial.discount_rate": 0.05}}, "given twice"),
        ({"changes": "{inflation: 2%, inflation: 3%}"}, "duplicate key"),
        ({"changes": "4%"}, "must hold keys"),
        ({"paths": 100}, "no `risk` section"),
        ({"discount_rate": ""}, "discount_rate"),
    ],
)
def test_a_bad_parameter_is_refused(scheme, given, message):
    assert re.search(message, refusal(lv.from_parameters, scheme.write(), **given))


def test_an_argument_in_the_parameter_cell_is_not_one_of_the_notebooks_parameters():
    """If it were, `-p inflation 3%` would set a variable that nothing reads, and leave the setting alone."""
    code = "%matplotlib inline\npack_file: str = ''\nchanges = dict(\n    inflation=0.02,\n)"
    cell = nbformat.v4.new_code_cell(code, metadata={"tags": ["parameters"]})
    assert declared_parameters(nbformat.v4.new_notebook(cells=[cell])) == {"pack_file", "changes"}


def test_a_name_may_be_a_whole_number(scheme, monkeypatch):
    scheme.write().rename(scheme.folder / "2024")
    monkeypatch.chdir(scheme.folder)
    study = lv.from_parameters(2024)
    study.save(2025)
    assert results(scheme.folder / "2025")["liability"]["total"] == study.liability
    assert "-r in place of -p" in refusal(study.save, 2025.1)
    assert "--cwd" in refusal(lv.from_parameters, "../missing.yaml")


@pytest.mark.slow
def test_overrides_leave_last_year_alone_as_change_does_and_verify_agrees(scheme):
    path = scheme.write(prior={"valuation_date": "2024-12-31", "published": {"liability": 400_000}})
    study = lv.from_parameters(path, discount_rate=0.045)
    assert study.scheme.prior.opening.discount_rate == pytest.approx(0.05)
    changed = lv.load(path).change(discount_rate=0.045)
    assert study.results() == changed.results()
    changed.change({"inflation": "2%", "male.improvement": None}).save(scheme.folder / "out")
    assert command("verify", scheme.folder / "out").returncode == 0


@pytest.mark.slow
def test_members_inferred_from_cash_flows_are_those_of_the_plain_file(scheme):
    flows = scheme.load().cash_flows["pensioner"].rename("pensioner").reset_index()
    scheme.file("flows.csv", flows)
    path = scheme.write(members={"cash_flows": "flows.csv"})
    study = lv.from_parameters(path, inflation="4%")
    assert study.liability == pytest.approx(lv.load(path).change(inflation="4%").liability, rel=1e-12)
    assert study.liability > 1.05 * lv.load(path).liability


@pytest.mark.slow
def test_pack_prints_and_stores_its_overrides(scheme, lower):
    path, out = scheme.write(report=SHORT), scheme.folder / "out"
    done = command("pack", path, "-p", "discount_rate", "0.045", "--out", out, "-p", "report.colour", "#336699")
    assert done.returncode == 0, done.stderr
    assert results(out)["liability"]["total"] == lower
    page = (out / "pack.html").read_text("utf-8")
    assert "Discount rate: 4.5% (5% in the settings file)." in page
    assert "Settings changed for this run" in page
    assert "changes = {'report.colour': '#336699'}" in (out / "pack.ipynb").read_text("utf-8")
    assert json.loads((out / "manifest.json").read_bytes())["overrides"][0] == {
        "key": ["financial", "discount_rate"],
        "was": "5%",
        "now": 0.045,
    }
    assert command("verify", out).returncode == 0
    assert not is_current(out, path, ["results.json"])
    next_year = Scheme(scheme.folder / "next").load(valuation_date="2026-12-31", prior=str(out))
    assert next_year.results()["reconciliation"]["opening"] == lower


@pytest.mark.slow
@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_pack_overrides_with_an_earlier_notebook_and_sets_its_own_parameters(scheme, lower, release):
    stored = ROOT / "tests" / "stored" / f"release-{release}"
    notebook = nbformat.read(stored / "notebooks" / "disclosure_pack.ipynb", 4)
    notebook.cells[1].source += "\ncopies = 1"
    notebook.cells.append(nbformat.v4.new_code_cell("lv.Text(f'Print {copies + 1} copies.')"))
    nbformat.write(notebook, scheme.folder / "own.ipynb")
    path, out = scheme.write(report=SHORT), scheme.folder / "out"
    own = ["--notebook", scheme.folder / "own.ipynb", "--templates", stored / "templates"]
    done = command("pack", path, "--out", out, *own, "-p", "discount_rate", "4.5%", "-p", "copies", "6")
    assert done.returncode == 0, done.stderr
    assert results(out)["liability"]["total"] == lower
    page = (out / "pack.html").read_text("utf-8")
    assert "Print 7 copies." in page
    assert "Discount rate: 4.5% (5% in the settings file)." in page


@pytest.mark.slow
@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("-p discount 4%", "no setting 'discount'"),
        ("-p seed 1 -p seed 2", "given twice"),
        ("-p discount_rate=4%", "has no value"),
        ("-p output_dir elsewhere", "Leave it out"),
    ],
)
def test_pack_refuses_a_bad_parameter(scheme, given, message):
    done = command("pack", scheme.write(), *given.split(), "--out", scheme.folder / "out")
    assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert not (scheme.folder / "out").exists()


@pytest.mark.slow
def test_papermill_passes_overrides_and_is_stopped_by_a_misspelt_one(scheme, lower):
    scheme.write(report=SHORT)
    line = ["papermill", NOTEBOOK, "run.ipynb", "-p", "pack_file", "pack.yaml", "-p", "output_dir", "2025"]
    done = run(scheme.folder, *line, "-p", "discount", "0.045")
    assert done.returncode != 0
    assert "no parameter 'discount'" in done.stderr
    done = run(scheme.folder, *line, "-p", "discount_rate", "0.045", "-y", "changes: {draft: true}", "--inject-paths")
    assert done.returncode == 0, done.stderr
    assert results(scheme.folder / "2025")["liability"]["total"] == lower


@pytest.mark.slow
def test_the_recipe_for_testing_a_pack_guards_the_users_own_scheme(tmp_path):
    scheme = Scheme(tmp_path / "myscheme")
    path = scheme.write()
    assert command("init", scheme.folder, "--notebooks").returncode == 0
    copies = {file.stem: file.read_text("utf-8") for file in (scheme.folder / "notebooks").iterdir()}
    about_a_scheme = [text for text in copies.values() if "pack_file = " in text]
    assert len(about_a_scheme) == 5
    assert all("../pack.yaml" in text and "output_type" not in text for text in about_a_scheme)

    page = (ROOT / "docs" / "notebooks.md").read_text("utf-8").partition("## Regression-testing your own pack")[2]
    store, compare = (shlex.split(line)[2:] for line in re.findall(r"```sh\n(.*)\n```", page)[:2])
    assert run(tmp_path, *store).returncode == 0
    assert "Test Scheme" in (scheme.folder / "notebooks" / "disclosure_pack.ipynb").read_text("utf-8")
    checkout = tmp_path / "checkout"  # CI has the files somewhere else
    checkout.mkdir()
    folder = scheme.folder.rename(checkout / "myscheme")
    done = run(checkout, *compare)
    assert done.returncode == 0, done.stdout
    for name, old, new in ((path.name, "discount_rate: 5%", "discount_rate: 5.1%"), ("members.csv", "12345", "13345")):
        original = (folder / name).read_text("utf-8")
        (folder / name).write_text(original.replace(old, new), "utf-8")
        done = run(checkout, *compare, "-x")
        assert (done.returncode, "mismatch" in done.stdout) == (1, True), done.stdout
        (folder / name).write_text(original, "utf-8")
