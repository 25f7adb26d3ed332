"""The auditor's workbook: LibreOffice recalculates its formulas from nothing, and reaches the engine's values."""

import errno
import io
import os
import random
import re
import shutil
import subprocess
import zipfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

from core.valuation.random_schemes import FEATURES, Example
from longevity.report.workings import member
from longevity.report.workings.member import workings
from longevity.storage.folders import write_file
from support import Scheme, command, refusal

pytestmark = pytest.mark.slow

CLOSE = 1e-8  # the formulas follow the engine's method, so they agree far more closely than the 0.1% that is promised
CENSUS = """id,status,sex,age,pension,spouse_age,count,guarantee
=1+1,pensioner,male,70.25,12000,66.6,3,2.3
B,deferred,female,58.4,5000,,1,
"""
RULES = {
    "retirement_age": 65,
    "payments": "quarterly in arrears",
    "spouse": {"fraction": "50%", "proportion_married": "80%"},
    "commutation": {"fraction": "20%", "factor": 18},
    "tranches": {"pension": {"increase": {"index": "inflation", "cap": "5%"}, "revaluation": "inflation"}},
}


def sheets_of(content):
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}


def total_of(sheets):
    return next(row[1] for row in sheets["Summary"] if row[0] == "Total of this workbook")


def edited(content, changes):
    """The workbook with no stored results, and with new values in some cells, given by name or as Sheet!A1."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        files = {name: archive.read(name).decode() for name in archive.namelist()}
    sheets = re.findall('<sheet name="(.*?)"', files["xl/workbook.xml"])
    names = dict(re.findall('<definedName name="(.*?)">(.*?)<', files["xl/workbook.xml"]))
    for cell, value in changes.items():
        sheet, address = names.get(cell, cell).replace("$", "").split("!")
        path = f"xl/worksheets/sheet{sheets.index(sheet) + 1}.xml"
        files[path], found = re.subn(rf'(<c r="{address}"[^>]*><v>)[^<]*', rf"\g<1>{value}", files[path])
        assert found == 1
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w") as archive:
        for name, text in files.items():
            archive.writestr(name, re.sub("</f><v>[^<]*</v>", "</f>", text))
    return result.getvalue()


@dataclass
class Trial:
    content: bytes
    changes: dict
    expected: float


def trial(study, member_id, changes=None, changed=None):
    expected = (changed or study).by_member.set_index("id").loc[member_id, "liability"]
    return Trial(workings(study, member_id).content, changes or {}, expected)


def recalculated(trials, folder):
    """Checks every trial, with one run of LibreOffice."""
    if not (soffice := shutil.which("soffice")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs LibreOffice on the path")
    paths = [folder / f"{number}.xlsx" for number in range(len(trials))]
    for path, each in zip(paths, trials, strict=True):
        path.write_bytes(edited(each.content, each.changes))
    options = [f"-env:UserInstallation={(folder / 'profile').as_uri()}", "--headless", "--convert-to", "xlsx"]
    subprocess.run([soffice, *options, "--outdir", folder / "done", *paths], check=True, capture_output=True)
    for path, each in zip(paths, trials, strict=True):
        found, stored = sheets_of((folder / "done" / path.name).read_bytes()), sheets_of(each.content)
        assert total_of(found) == pytest.approx(each.expected, rel=CLOSE), (path.name, each.changes)
        if each.changes:
            assert total_of(stored) != pytest.approx(each.expected, rel=1e-5)
            continue
        for name, rows in stored.items():  # every result that a previewer would show is the formula's own
            numbers = [(r, c) for r, row in enumerate(rows) for c, cell in enumerate(row) if isinstance(cell, float)]
            theirs, ours = ([table[r][c] for r, c in numbers] for table in (found[name], rows))
            np.testing.assert_allclose(theirs, ours, rtol=CLOSE, atol=1e-6, err_msg=f"{path.name} {name}")


def generated_studies(folder):
    """Schemes that between them have every feature of the generator."""
    table = folder / Scheme(folder).makeham()["table"]
    features = list(FEATURES)
    count = int(os.environ.get("LONGEVITY_EXAMPLES", 3))
    for seed in range(count):
        chosen = {*features[seed % 3 :: 3], "spouses", *random.Random(seed).sample(features, 8)}
        yield Example(tuple(chosen), seed).scheme().load(table)


def test_generated_members_are_recalculated_at_another_discount_rate(tmp_path):
    trials = []
    for study in generated_studies(tmp_path):
        lower = study.change(discount_rate="3.7%")
        for member_id in ("M0", "M4", "M6", "M8"):  # an active member, a deferred one, a pensioner and a dependant
            trials.append(trial(study, member_id, {"discount_rate": 0.037}, lower))
    recalculated(trials, tmp_path)


def test_changes_to_the_inputs_flow_through(tmp_path):
    scheme = Scheme(tmp_path / "scheme")
    table = scheme.makeham()
    study = scheme.load(CENSUS, benefits=RULES, mortality={"male": table, "female": table})
    larger = study.change(members=scheme.file("larger.csv", CENSUS.replace("12000", "15000")))
    trials = [trial(study, "=1+1"), trial(study, "B"), trial(study, "=1+1", {"pension_pension": 15000}, larger)]
    for name, value in (("discount_rate", 0.02), ("inflation", 0.06)):
        changed = study.change(**{name: value})
        trials += [trial(study, member_id, {name: value}, changed) for member_id in ("=1+1", "B")]

    # With no interest or increases, 100 a year is paid now, and in a year and in two if the member is alive.
    scheme.file("short.csv", "age,q\n90,0.5\n91,0.5\n92,1\n")
    plain = {"payments": "annually in advance", "tranches": {"pension": {"increase": 0}}}
    settings = {"benefits": plain, "financial": {"discount_rate": "0%"}, "mortality": {"male": {"table": "short.csv"}}}
    short = scheme.load("id,status,sex,age,pension\nA,pensioner,male,90,100\n", **settings)
    trials.append(Trial(workings(short, "A").content, {"Mortality!C5": 0.2}, 100 + 80 + 40))
    recalculated(trials, tmp_path)


def test_curves_indices_and_past_revaluation(tmp_path):
    scheme = Scheme(tmp_path / "scheme")

    def load(added=0.0, extrapolation="forward", **financial):
        scheme.file("spot.csv", f"term,rate\n1,3%\n5,{4 + added}%\n20,5%\n")
        scheme.file("prices.csv", "term,rate\n2,4%\n10,3%\n30,2.5%\n")
        financial |= {"discount_rate": {"file": "spot.csv", "extrapolation": extrapolation}, "inflation": "prices.csv"}
        financial["indices"] = {"cpi": {"index": "inflation", "margin": "-0.5%", "lag": "3 months"}}
        pension = {
            "increase": {"index": "cpi", "floor": "1%", "cap": "3%"},
            "revaluation": {"index": "cpi", "cap": "3.5%"},
            "past_revaluation": {2022: "10%", 2023: "2%", 2024: "1%", 2025: "1%"},
        }
        rules = RULES | {"next_increase": "1 April", "declared": {"2026-04-01": "1.8%"}}
        census = "id,status,sex,age,pension,date_of_leaving\nA,pensioner,male,80.3,9000,\n"
        census += "B,deferred,female,57.6,4000,2022-05-20\n"
        members = {"file": "members.csv", "deferred_pensions": "at leaving"}
        return scheme.load(
            census, benefits=rules | {"tranches": {"pension": pension}}, financial=financial, members=members
        )

    study, volatile = load(), load(extrapolation="spot", inflation_volatility="1.5%")
    trials = [trial(each, member_id) for each in (study, volatile) for member_id in "AB"]
    trials.append(trial(study, "B", {"Discount_curve!B7": 0.045}, load(0.5)))
    shifted = study.valuation.with_financial(study.scheme.financial.shifted(discount=0.005))
    expected = shifted.of_members(study.scheme.member("B")).total
    trials.append(Trial(trials[1].content, {"discount_rate_shift": 0.005}, expected))
    recalculated(trials, tmp_path)


def test_every_row_of_a_rolled_forward_census(tmp_path):
    census = CENSUS.replace("58.4", "63.4") + "C,dependant,male,22,800,,1,\n"
    rules = RULES | {"guarantee": 5, "children_until": 23}
    study = Scheme(tmp_path).load(census, benefits=rules, members={"file": "members.csv", "date": "2023-06-30"})
    assert len(study.by_member) > 3
    recalculated([trial(study, member_id) for member_id in study.by_member["id"]], tmp_path)


def test_a_member_with_nothing_and_the_very_old(tmp_path):
    census = "id,status,sex,age,pension\nA,deferred,male,50.5,0\nB,pensioner,female,109.5,1000\n"
    study = Scheme(tmp_path).load(census, benefits=RULES)
    assert [workings(study, name).total for name in "AB"] == pytest.approx(study.by_member["liability"].tolist())


def test_formulas_are_short_and_an_id_stays_text(tmp_path):
    content = workings(Scheme(tmp_path).load(CENSUS, benefits=RULES), "=1+1").content
    assert ["Id", "=1+1", ""] in sheets_of(content)["Inputs"]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        formulas = {name: re.findall("<f>(.*?)</f>", archive.read(name).decode()) for name in archive.namelist()}
    assert not formulas["xl/worksheets/sheet2.xml"]
    assert max(len(text) for texts in formulas.values() for text in texts) < 200


def test_a_total_that_misses_is_reported(tmp_path, monkeypatch):
    study = Scheme(tmp_path).load(CENSUS, benefits=RULES)
    assert not workings(study, "B").warnings
    monkeypatch.setattr(member.CaseSheet, "_add_spouse", lambda *arguments: None)
    book = workings(study, "B")
    assert "more than 0.1%" in str(book.warnings[0])
    assert "more than 0.1%" in sheets_of(book.content)["Summary"][-1][0]


def test_the_command_writes_the_workbook(tmp_path):
    pack, out = Scheme(tmp_path).write(), tmp_path / "audit" / "workings.xlsx"
    printed = command("explain", pack, "A-001", "--out", out).stdout
    total = total_of(sheets_of(out.read_bytes()))
    assert f"Total value: {total:.2f}" in printed
    assert "weighted by the expected payments" in printed
    assert os.listdir(out.parent) == [out.name]  # noqa: PTH208
    assert out.stat().st_mode == (tmp_path / "members.csv").stat().st_mode
    refused = command("explain", pack, "A-001", "--out", tmp_path / "members.csv")
    assert (refused.returncode, ".xlsx" in refused.stderr) == (2, True)


def test_no_input_output_or_open_file_is_replaced(tmp_path, monkeypatch):
    scheme = Scheme(tmp_path)
    scheme.load().save(tmp_path / "pack")
    census = scheme.file("census.xlsx", b"kept")
    assert "is an input" in refusal(write_file, tmp_path / "pack" / ".." / "census.xlsx", b"new", [census])
    assert "output folder" in refusal(write_file, tmp_path / "pack" / "members.csv", b"new", [])
    assert "cannot be written" in refusal(write_file, census / "workings.xlsx", b"new", [])

    def locked(*arguments):
        raise PermissionError(errno.EACCES, "in use")

    monkeypatch.setattr(Path, "open", locked)
    assert "open in another program" in refusal(write_file, census, b"new", [])
    monkeypatch.undo()
    assert census.read_bytes() == b"kept"


def test_explain_gives_the_death_rate_and_the_pension_before_survival(tmp_path):
    scheme = Scheme(tmp_path)
    scheme.file("short.csv", "age,q\n64,0.1\n65,0.2\n66,0.5\n67,1\n")
    rules = RULES | {"guarantee": 1, "tranches": {"pension": {"increase": "2%", "revaluation": "3%"}}, "spouse": {}}
    census = "id,status,sex,age,pension\nA,deferred,male,64,1000\n"
    years = scheme.load(census, benefits=rules, mortality={"male": {"table": "short.csv"}}).explain("A")
    assert years["death_rate"].tolist() == pytest.approx([0.1, 0.2, 0.5, 1])
    assert years["pension_if_alive"].tolist() == pytest.approx([0, 824, 824 * 1.02, 824 * 1.02**2])
