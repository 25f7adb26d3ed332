"""nbval runs the notebooks themselves. These tests show that it would notice a change, and only a change."""

import json
import re
import subprocess
import sys

import nbformat
import numpy as np
import pytest

from longevity.report.runner import read_notebook, run_notebook
from longevity.testing import refresh
from support import ROOT, shared

pytestmark = pytest.mark.slow

IMPORTS = """
import ipywidgets, matplotlib.pyplot as plt, numpy as np, pandas as pd
from IPython.display import HTML, SVG, Latex, Markdown
import longevity as lv
"""
# Each shows the number 1.25, which a test changes.
CELLS = {
    "print": "print(1.25)",
    "frame": "pd.DataFrame({'x': [1.25]})",
    "html": "HTML('<b>1.25</b>')",
    "markdown": "Markdown('**1.25**')",
    "latex": "Latex('$1.25$')",
    "svg": """SVG('<svg xmlns="http://www.w3.org/2000/svg"><text>1.25</text></svg>')""",
    "styler": "pd.DataFrame({'x': [1.25]}).style.highlight_max()",
    "table": "lv.Table.from_frame('Rates', pd.DataFrame({'year': [2025], 'q': [1.25 / 1000]}))",
    "chart": "data = pd.DataFrame({'x': [1, 1.25]})\nlv.Chart('Rising', data.plot().figure, data, 'A note.')",
    "line": "plt.plot([1, 1.25, 2])",
    "title": "plt.title('1.25')\nplt.show()",
    "bars": "pd.Series({'a': 1.25, 'b': 2}).plot.bar()",
    "categories": "plt.bar(['1.25', 'b'], [1, 2]);",
    "scatter": "plt.scatter([1, 2, 3], [1, 2, 3], c=[1, 1.25, 2]);",
    "band": "plt.fill_between([0, 1], [0, 0], [1.25, 2]);",
    "image": "plt.imshow([[1, 1.25], [2, 3]]);",
    "mesh": "plt.pcolormesh([[1, 1.25], [2, 3]]); plt.colorbar();",
    "log": "plt.semilogy([1.25e-7, 1]);",
    "dates": "pd.Series([1, 1.25], pd.date_range('2025-01-01', periods=2)).plot();",
    "slider": "ipywidgets.interact(lambda x=2: lv.Text(f'{x * 1.25}'));",
    "slider plot": "@ipywidgets.interact(x=(1, 3))\ndef draw(x):\n    plt.plot([x, 1.25])\n    plt.show()",
}


def notebook_of(*sources):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])


def nbval(notebook, folder, *options):
    nbformat.write(notebook, folder / "copy.ipynb")
    line = [sys.executable, "-m", "pytest", "--nbval", "--nbval-current-env", "-p", "longevity.testing", *options]
    return subprocess.run([*line, "copy.ipynb"], cwd=folder, capture_output=True, encoding="utf-8", errors="replace")


def edited(notebook, old, new):
    copy = nbformat.from_dict(json.loads(json.dumps(notebook)))
    for cell in copy.cells:
        cell.source = cell.source.replace(old, new)
    return copy


def failures(run):
    return {int(place) for place in re.findall(r"^FAILED copy.ipynb::Cell (\d+)", run.stdout, re.M)}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    path = tmp_path_factory.mktemp("stored") / "kinds.ipynb"
    nbformat.write(notebook_of(IMPORTS, *CELLS.values()), path)
    refresh(path)
    return nbformat.read(path, 4)


def outputs(stored, name):
    return [output.data for output in stored.cells[1 + list(CELLS).index(name)].outputs]


def test_an_unchanged_notebook_passes_whatever_the_machines_fonts_and_last_digits(stored, tmp_path):
    elsewhere = edited(stored, "import longevity as lv", "import longevity as lv\nplt.rc('font', family='serif')")
    elsewhere = edited(elsewhere, "[1, 1.25", "[1, 1.25 + 1e-14")
    run = nbval(elsewhere, tmp_path)
    assert run.returncode == 0, run.stdout
    assert "Too little is stored" not in run.stdout


def test_a_changed_number_fails_in_every_kind_of_output(stored, tmp_path):
    run = nbval(edited(stored, "1.25", "1.26"), tmp_path)
    assert [name for place, name in enumerate(CELLS, 1) if place not in failures(run)] == []
    assert run.stdout.partition("short test summary")[0].count(": Cell outputs differ\n\nInput") == len(CELLS)


def test_a_stored_chart_is_a_small_picture_between_its_caption_and_note(stored):
    caption, chart, note = outputs(stored, "chart")
    assert "<strong>Rising</strong>" in caption["text/html"]
    assert "A note." in note["text/html"]
    assert set(chart) == {"text/plain", "image/png"}
    assert len(chart["image/png"]) < 30_000
    assert "1.25" not in chart["text/plain"]
    assert "<table" in outputs(stored, "table")[0]["text/html"]


def test_a_stored_slider_shows_its_first_result_and_needs_no_kernel(stored):
    assert "2.5" in [data["text/plain"] for data in outputs(stored, "slider")]
    assert "vnd.jupyter.widget" not in nbformat.writes(stored)


def test_a_notebook_saved_from_jupyter_is_compared_too(tmp_path):
    names = ["html", "markdown", "styler", "table", "chart", "line"]
    nbformat.write(notebook_of(IMPORTS, *(CELLS[name] for name in names)), tmp_path / "saved.ipynb")
    saved = run_notebook(read_notebook(tmp_path / "saved.ipynb", {}), {}, tmp_path, print)
    run = nbval(saved, tmp_path)
    assert run.returncode == 0, run.stdout
    assert "Too little is stored of <Figure" in run.stdout
    assert failures(nbval(edited(saved, "1.25", "1.26"), tmp_path)) == {1, 2, 3, 4, 5}


def test_a_notebook_stored_by_the_first_release_passes_until_a_figure_changes(tmp_path):
    notebook = nbformat.read(ROOT / "tests" / "stored" / "notebook-1" / "plain.ipynb", 4)
    run = nbval(notebook, tmp_path)
    assert run.returncode == 0, run.stdout
    assert "Too little is stored of <IPython.core.display.HTML object>" in run.stdout
    assert failures(nbval(edited(notebook, "1.25", "1.26"), tmp_path)) == {1, 2, 3}


def test_changing_an_assumption_makes_nbval_fail(tmp_path):
    notebook = nbformat.read(ROOT / "notebooks" / "disclosure_pack.ipynb", 4)
    changed = edited(notebook, "changes = {}", 'changes = {"multiplier": "101%"}')
    run = nbval(changed, tmp_path, "--maxfail=2")  # the cover lists the change, and the summary has its effect
    assert run.returncode == 1
    assert "mismatch 'text/plain'" in run.stdout
    assert "Liability" in run.stdout


def test_a_notebook_that_was_never_run_does_not_pass(tmp_path):
    assert "no stored output" in nbval(notebook_of("1 + 1"), tmp_path).stdout


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_shipped_notebook_shows_its_tables_and_charts_before_it_is_trusted(path):
    outputs = [output for cell in nbformat.read(path, 4).cells for output in cell.get("outputs", [])]
    blocks = [output.data for output in outputs if output.get("metadata", {}).get("longevity") == "block"]
    assert blocks
    for data in blocks:
        assert "image/png" in data or not re.search("<style|<img", data["text/html"])
    assert path.stat().st_size < 450_000


def test_a_picture_is_drawn_again_only_if_its_data_change(tmp_path):
    def pictures(notebook):
        nbformat.write(notebook, tmp_path / "drawn.ipynb")
        refresh(tmp_path / "drawn.ipynb")
        stored = nbformat.read(tmp_path / "drawn.ipynb", 4)
        shown = [output.data for cell in stored.cells for output in cell.outputs]
        return stored, [data["image/png"] for data in shown if "image/png" in data]

    stored, first = pictures(notebook_of(IMPORTS, CELLS["chart"], CELLS["line"]))
    elsewhere = edited(stored, "import longevity as lv", "import longevity as lv\nplt.rc('font', family='serif')")
    _, (chart, line) = pictures(edited(elsewhere, "plt.plot([1, 1.25", "plt.plot([1, 1.5"))
    assert chart == first[0]
    assert line != first[1]


def test_the_japanese_example_is_close_to_the_published_table(tmp_path):
    parameters = {"hmd_dir": str(shared("data/hmd/JPN"))}
    notebook = read_notebook(ROOT / "notebooks" / "japan_2005.ipynb", parameters)
    cells = run_notebook(notebook, parameters, tmp_path, print).cells
    shown = "\n".join(output.data["text/plain"] for cell in cells for output in cell.get("outputs", []))
    assert "PV(2005) is 34,841" in shown  # Fujisawa and Li have 34,677

    def rows(label):
        lines = re.findall(rf"{label} \| (.*)", shown)
        return np.array([line.replace(",", "").split("|") for line in lines], float)

    theirs, ours = rows("Fujisawa and Li"), rows("Ours")
    assert theirs.shape == ours.shape == (6, 5)
    amounts, chances = [0, 1, 3], [4, 5]  # VaR, TVaR and mean deficit; the median is not compared
    gaps = np.abs(ours[amounts] / theirs[amounts] - 1)
    assert np.argwhere(gaps > 0.06).tolist() == [[0, 1]]  # VaR in 2007, as docs/validation.md reports
    assert gaps[0, 1] == pytest.approx(0.065, abs=0.001)
    assert ours[chances] == pytest.approx(theirs[chances], abs=3)
