import json
import os
import shutil
import socket
import subprocess
import sys

import pandas as pd
import pytest
from pypdf import PdfReader

import longevity as lv
from support import CENSUS, command, contents, results, shared


@pytest.mark.slow
def test_init_writes_files_that_check_and_value_accept(tmp_path):
    assert command("init", tmp_path).returncode == 0
    before = contents(tmp_path)
    assert command("init", tmp_path).returncode == 2
    assert contents(tmp_path) == before
    assert "No errors, 0 warnings" in command("check", tmp_path / "pack.yaml").stdout

    lv.load(tmp_path / "pack.yaml").change(paths=100).save(tmp_path / "out")
    figures, members, flows = (
        results(tmp_path / "out"),
        *(pd.read_csv(tmp_path / "out" / name) for name in ("members.csv", "cashflows.csv")),
    )
    assert list(members.columns[:4]) == ["id", "liability", "le01", "pv01"]
    assert members["liability"].sum() == pytest.approx(figures["liability"]["total"]) == flows["present_value"].sum()
    explained = command("explain", tmp_path / "pack.yaml", members["id"][0]).stdout
    assert f"Total value: {members['liability'][0]:.2f}" in explained


@pytest.mark.slow
def test_bad_input_exits_with_2_and_no_traceback(scheme):
    path = scheme.write()
    for line in (
        ["check", "absent.yaml"],
        ["explain", path, "nobody"],
        ["value", path, "--out", path],
        ["fit", scheme.folder, "--sex", "male", "--out", "x"],
        ["value", path],
    ):
        run = command(*line, cwd=scheme.folder)
        assert (run.returncode, "Traceback" in run.stderr) == (2, False), line


@pytest.mark.slow
def test_fit_with_a_report(tmp_path):
    run = command(
        "fit",
        shared("data/hmd/JPN"),
        "--sex",
        "male",
        "--ages",
        "60-99",
        "--years",
        "1990-2021",
        "--report",
        "--out",
        tmp_path,
    )
    assert run.returncode == 0, run.stderr
    assert "starts from 2021" in run.stderr
    saved = json.loads((tmp_path / "fit.json").read_bytes())
    assert (saved["format"], saved["parameters"], saved["observations"]) == (1, 64, 1280)
    assert list(pd.read_csv(tmp_path / "rates.csv")) == ["year", "age", "rate"]
    text = " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages)
    assert all(
        words in text
        for words in ("Standardised residuals", "Lee-Carter", "Coverage is", "Human Mortality Database", "09 Dec 2024")
    )
    assert "Backtest" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.slow
def test_tables_searches_by_word():
    assert "soa:3534" in command("tables", "pri-2012", "retiree").stdout


def test_help_imports_no_numerical_library():
    run = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "longevity", "--help"], capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in run.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "scipy", "statsmodels", "matplotlib", "pyarrow"}


@pytest.mark.slow
def test_results_are_byte_identical_on_any_threads_and_locale(scheme):
    path = scheme.write(
        risk=scheme.risk(model="apc", ages="60-80", backtest_years=5), scheme={"name": "年金", "currency": "JPY"}
    )
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    for threads, extra in (("1", ascii_only), ("3", {})):
        environment = os.environ | {"LONGEVITY_THREADS": threads, "OPENBLAS_NUM_THREADS": threads} | extra
        if os.name == "nt":  # Windows ignores LC_ALL, and writes to a pipe in its own code page
            environment["PYTHONIOENCODING"] = "ascii" if extra else "utf-8"
        run = command("value", path, "--out", scheme.folder / threads, env=environment)
        assert run.returncode == 0
        assert run.stdout.startswith("Liability JPY " if extra else "Liability ¥")
    assert contents(scheme.folder / "1") == contents(scheme.folder / "3")


@pytest.mark.slow
def test_a_valuation_opens_no_socket(scheme, monkeypatch):
    monkeypatch.setattr(socket, "socket", lambda *_, **__: pytest.fail("opened a socket"))
    assert scheme.load(risk=scheme.risk(paths=20)).save(scheme.folder / "out") == []


@pytest.mark.slow
def test_verify_says_whether_the_figures_agree_and_which_input_changed(tmp_path):
    from support import Scheme

    Scheme(tmp_path / "first").load().save(tmp_path / "first" / "out")
    folder = shutil.move(tmp_path / "first", tmp_path / "moved")
    run = command("verify", folder / "out")
    assert (run.returncode, run.stdout.splitlines()[0]) == (0, "The figures agree.")

    (folder / "members.csv").write_text(CENSUS.replace("12345.67", "12345.68"))
    run = command("verify", folder / "out")
    assert run.returncode == 1
    assert "liability.total: was" in run.stdout
    assert "Changed inputs: members.csv." in run.stdout

    (folder / "members.csv").write_text(CENSUS.replace("male", "?"))
    assert "members.csv has changed" in command("verify", folder / "out").stderr
