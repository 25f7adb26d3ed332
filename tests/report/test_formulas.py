"""LaTeX in a notebook is typeset in every format, or refused by name. Dollar amounts are left alone."""

import io
import zipfile

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from pypdf import PdfReader

from longevity.report.blocks import unstyled
from longevity.report.document import document
from longevity.report.export import DocxExporter, HtmlExporter, PdfExporter
from longevity.report.markdown import from_markdown
from support import ROOT, refusal

EVERYWHERE = r"""# The index $\kappa_t$

A life aged $x$ survives with chance ${}_tp_x = \prod_{s<t} (1 - q_{x+s})$, on $5m and $6m.
$$
\ddot{a}_x = \sum_{t=0}^{\infty} v^t \, {}_tp_x
- \frac{m-1}{2m}
$$
where $v = \frac{1}{1+i}$.

- **The tail**, $\operatorname{TVaR}_\alpha = \mathbb{E}[L \mid L \ge \text{VaR}_\alpha]$

| Sign $s_1$ | Meaning |
|---|---|
| $|\mu_x|$ | Force |
"""


def blocks(source, **metadata):
    return document(new_notebook(cells=[new_markdown_cell(source, metadata=metadata)]))["blocks"]


def formulas(found):
    inline = [span["text"] for block in found for span in block.get("spans", []) if "formula" in span]
    return inline + [block["alt"] for block in found if "alt" in block]


@pytest.mark.parametrize(
    "prose",
    [
        "It rose from $5m to $6m, or by $1m.",
        "US$1,000 and A$2,000",
        "Between $5m-$6m, or $5/$6.",
        "In US$, not A$.",
        "Pay ($) and pensions ($), in $m and $bn ($m/$bn).",
        "It is $5m (in US$).",
        "$ 5 and $ 6, or 5 $ and 6 $, or 5$ and 6$",
        "Both $'000 and $000 are used; x = $4 and y = $ 5.",
        "$5m for plan_a and $bn for plan_b",
        "Big $$ and bigger $$",
    ],
)
def test_dollar_amounts_stay_as_typed(prose):
    (block,) = blocks(prose)
    assert not formulas([block])
    assert unstyled(block["spans"]).strip() == prose


@pytest.mark.parametrize(
    ("source", "expected"),
    [
        ("It costs $5m if $q_x$ falls, and $6m if $i$ does.", ["$q_x$", "$i$"]),
        ("The $n$th of $1 - q$, $a*b*c$ and $ x^2 $", ["$n$", "$1 - q$", "$a*b*c$", "$x^2$"]),
        (r"\\(x\\) and \(y^2\), but not \[1\], \$x\$ or `$x$`", ["$x$", "$y^2$"]),
        ("```\n$x$\n```\n\n    $\\nonsense$", []),
        ("\\begin{align}\na &= b \\\\\nc &\\le \\tfrac12\n\\end{align}", ["$a &= b$", r"$c &\le \tfrac12$"]),
    ],
)
def test_formulas_are_found_as_jupyter_finds_them(source, expected):
    assert formulas(blocks(source)) == expected


@pytest.mark.parametrize(
    "formula", [r"$\annuity{n}$", r"$$\frac{1}{$$", r"$$\begin{cases} 1 & x \end{cases}$$", r"$x_{年}$"]
)
def test_a_formula_that_cannot_be_set_is_refused_unless_it_is_not_in_the_report(formula):
    message = refusal(blocks, f"Our method\n\n{formula}")
    assert 'Cell 1 of the notebook ("Our method")' in message
    assert formula in message
    assert blocks(formula, tags=["not-in-report"]) == []


def test_latex_output_is_typeset_or_refused():
    def shown(latex):
        output = new_output("display_data", {"text/latex": latex, "text/plain": "<Math>"})
        return document(new_notebook(cells=[new_code_cell("x", outputs=[output])]))["blocks"]

    assert [block["kind"] for block in shown(r"$\displaystyle e^{-\mu t}$")] == ["chart"]
    assert formulas(shown("The rate is $q_x$.")) == ["$q_x$"]
    assert r"\textbf{Bold}" in refusal(shown, r"\textbf{Bold}")


def test_an_ampersand_in_words_is_drawn_and_one_that_aligns_is_not():
    def drawn(source):
        return blocks(source)[0]["image"]

    assert drawn(r"\begin{align} \text{P&L} &= 1 \end{align}") == drawn(r"$$\text{P&L} = 1$$")
    assert drawn(r"$$\text{P&L} = 1$$") != drawn(r"$$\text{PL} = 1$$")


def test_a_narrative_has_no_formulas():
    assert repr(from_markdown("Either $x$ or $y$", "narrative.139")[0]).strip() == "Either $x$ or $y$"


@pytest.mark.slow
def test_every_format_draws_each_formula():
    notebook = new_notebook(cells=[new_markdown_cell(EVERYWHERE)])
    assert HtmlExporter().from_notebook_node(notebook)[0].count("<img ") == 9  # one of them in the contents
    pages = PdfReader(io.BytesIO(PdfExporter().from_notebook_node(notebook)[0])).pages
    text = "".join(page.extract_text() for page in pages)
    assert "$5m and $6m" in text
    assert text.count("$") == 2
    word = zipfile.ZipFile(io.BytesIO(DocxExporter().from_notebook_node(notebook)[0]))
    assert word.read("word/document.xml").count(b"<pic:pic") == 8


@pytest.mark.slow
@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_earlier_templates_draw_displayed_formulas_and_print_the_rest(release, caplog):
    notebook = new_notebook(cells=[new_markdown_cell(EVERYWHERE)])
    templates = [str(ROOT / "tests" / "stored" / f"release-{release}" / "templates")]
    page = HtmlExporter(templates=templates).from_notebook_node(notebook)[0]
    assert page.count("<img ") == 1
    assert "aged $x$" in page
    assert "blocks.html.j2: this template prints a formula" in caplog.text
    assert PdfExporter(templates=templates).from_notebook_node(notebook)[0].startswith(b"%PDF")
