"""The tutorial is followed from its own blocks, and gives the messages and figures that it quotes."""

import html
import os
import re
import shlex
import shutil
import subprocess
import sys

import pandas as pd
import pytest

from support import ROOT, results

pytestmark = pytest.mark.slow

PAGE = (ROOT / "docs" / "tutorial.md").read_text("utf-8")
DOWNLOADS = ROOT / "docs" / "tutorial"
WORKBOOKS = re.findall(r"\]\(tutorial/(.*?\.xlsx)\)", PAGE)
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.M | re.S)


def sections(settings):
    """Each top-level key of a settings file, with its lines as they were typed."""
    return {match[1]: match[0] for match in re.finditer(r"^(\w+):.*\n(?: .*\n)*", settings, re.M)}


def run(line, folder):
    """The exit code of a command, and all that the terminal shows."""
    done = subprocess.run(
        [sys.executable, "-m", *shlex.split(line)],
        cwd=folder,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"},
    )
    return done.returncode, done.stdout


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The reader's folder at the end, and each output on the page with what the terminal really showed."""
    top = tmp_path_factory.mktemp("tutorial")
    settings, outputs, printed = {}, [], ""
    blocks = BLOCK.findall(PAGE)
    for (kind, code), (_, following) in zip(blocks, [*blocks[1:], ("", "")], strict=True):
        if kind == "yaml":  # its first line names the file, and its sections replace those typed before
            settings |= sections(code)
            (top / code.splitlines()[0].removeprefix("# ")).write_text("".join(settings.values()), "utf-8")
        elif kind == "output":
            outputs.append((code, printed))
        elif kind == "sh":
            printed = ""
            for line in code.splitlines():
                exit_code, shown = run(line, top)
                assert exit_code == (2 if following.startswith("Error:") else 0), shown
                printed += shown
                if line.startswith("longevity init"):
                    for name in WORKBOOKS:
                        shutil.copy(DOWNLOADS / name, top / "example")
    return top / "example", outputs


def test_the_terminal_shows_what_the_page_says(followed):
    _, outputs = followed
    assert outputs
    for quoted, printed in outputs:  # an ellipsis stands for words that are left out
        pattern = ".*".join(re.escape(" ".join(part.split())) for part in quoted.split("…"))
        assert re.fullmatch(pattern, " ".join(printed.split())), f"{quoted}\nis not\n{printed}"


def test_every_amount_in_the_prose_is_the_packs(followed):
    def millions(amount):
        return f"{'−' if amount < 0 else ''}£{abs(amount) / 1e6:.2f}m"

    folder, _ = followed
    first, second = results(folder / "pack-2024"), results(folder / "pack-2025")
    causes = ["opening", "interest", "benefits_paid", "experience", "demographic", "financial"]
    lines = [round(second["reconciliation"][cause], -4) for cause in causes]
    closing = round(second["reconciliation"]["closing"], -4)
    accounts = second["accounts"]

    prose = re.sub(r"^>.*", "", BLOCK.sub("", PAGE), flags=re.M)
    assert re.findall(r"−?£[\d,.]*\dm?", prose) == [
        millions(first["liability"]["total"]),
        millions(first["accounts"]["position"]["net_liability"]),
        millions(first["sensitivities"]["discount_rate"]["down"]),
        millions(first["sensitivities"]["life_expectancy"]["up"]),
        f"£{first['le01']['total']:,.0f}",
        *map(millions, [*lines, closing - sum(lines), closing]),
        millions(accounts["profit_or_loss"]["total"]),
        millions(-accounts["other_comprehensive_income"]["total"]),
        millions(accounts["position"]["net_liability"]),
    ]


def test_the_sections_named_are_in_the_pack(followed):
    folder, _ = followed
    report = html.unescape((folder / "pack-2025" / "pack.html").read_text("utf-8"))
    headings = " ".join(re.findall(r"<h[1-4].*?</h[1-4]>", report, re.S))
    named = re.findall(r"\*\*(.*?)\*\*", re.sub(r"^>.*", "", PAGE.partition("## 4.")[2], flags=re.M))
    assert named
    assert not [name for name in named if name not in headings]


def test_the_settings_hold_every_rate_and_amount_in_the_letters():
    letters = "".join(re.findall(r"^>.*", PAGE, re.M))
    typed = "".join(code for kind, code in BLOCK.findall(PAGE) if kind == "yaml")
    stated = {figure.strip("£").replace(",", "") for figure in re.findall(r"[\d.]+%|£[\d,]*\d", letters)}
    assert stated == set(re.findall(r"[\d.]+%|\d{5,}", typed))


def test_the_workbooks_are_those_that_the_script_makes(tmp_path):
    def cells(path):
        return pd.read_excel(path, header=None, engine="calamine")

    subprocess.run([sys.executable, DOWNLOADS / "make_workbooks.py", tmp_path], check=True)
    assert sorted(path.name for path in tmp_path.iterdir()) == WORKBOOKS
    for name in WORKBOOKS:
        pd.testing.assert_frame_equal(cells(tmp_path / name), cells(DOWNLOADS / name))

    member, status, sex, born, pre97, post97 = cells(DOWNLOADS / WORKBOOKS[0]).iloc[4]
    assert f"{member} {status} {sex} {born:%d/%m/%Y} £{pre97:.2f} £{post97:.2f}" in " ".join(PAGE.split())
