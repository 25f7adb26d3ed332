"""Tables add up as printed, and their totals are formulas in the workbook."""

import io
import re
import zipfile

import numpy as np
import pytest

from longevity.report.blocks import THEME, Cover, Table
from longevity.report.formats import Money, number
from longevity.report.sums import Sum
from longevity.report.workbook import to_workbook


def column(values, *totals):
    table = Table("", ["", "£"], [["Line", number(value)] for value in values], totals=totals)
    return [row["cells"][1]["text"] for row in table.content["rows"]]


def read(text):
    return round(10 * float(re.sub(r"[,)]", "", text).replace("(", "-").replace("–", "0")))


@pytest.mark.parametrize(
    ("values", "totals", "expected"),
    [
        ([1.3, 1.4, 1.3, 4], [Sum()], ["1", "2", "1", "4"]),
        ([-1.3, -1.4, -1.3, -4], [Sum()], ["(1)", "(2)", "(1)", "(4)"]),
        ([10.45, 1.3, 1.2, 12.95], [Sum(kept=[0])], ["10", "2", "1", "13"]),
        ([0, 0.45, 5, 1.3, 6.75], [Sum()], ["–", "0", "5", "2", "7"]),
        ([None, 1.4, 1.3, 2.7], [Sum()], ["n/a", "2", "1", "3"]),
        ([10.4, -3.6, 6.8], [Sum(kept=[0, 1])], ["10", "(4)", "1", "7"]),
        ([1.4, 1.3, 2.7, 2.7, 5.4], [Sum(2), Sum(parts=[2, 3])], ["2", "1", "3", "2", "5"]),
        ([10.4, 20.4, 15.4], [Sum()], ["10", "20", "15"]),
        ([1.4, 1.3, 2.7], [Sum(skip=[1])], ["1", "1", "3"]),
        ([1.4, 1.3, 2.7], [-1], ["1", "1", "3"]),
    ],
)
def test_the_largest_remainders_take_the_difference(values, totals, expected):
    assert column(values, *totals) == expected


@pytest.mark.parametrize(
    ("kept", "expected"),
    [([], " | A | B | All\nx | 2 | 1 | 3"), ([1, 2], " | A | B | Rounding | All\nx | 1 | 1 | 1 | 3")],
)
def test_a_row_adds_up_across(kept, expected):
    rows = [["x", number(1.4), number(1.3), number(2.7)]]
    assert Table("", ["", "A", "B", "All"], rows, totals=[Sum(across=True, kept=kept)]).plain == expected


def test_any_movement_adds_up_and_keeps_its_ends_and_signs():
    random, money = np.random.default_rng(1), Money("£", 1e6, 1)
    for _ in range(300):
        parts = random.normal(size=random.integers(2, 9)) * 10.0 ** random.integers(4, 10)
        parts[1:] *= random.random(len(parts) - 1) < 0.7
        values = [*parts, parts.sum()]
        rows = Table("", ["", ""], [["", money(value)] for value in values], totals=[Sum(kept=[0])]).content["rows"]
        assert sum(read(row["cells"][1]["text"]) for row in rows[:-1]) == read(rows[-1]["cells"][1]["text"])
        cells = [row["cells"][1] for row in rows if row["style"] != "rounding"]
        assert [cell["value"] for cell in cells] == values
        assert [cells[0]["text"], cells[-1]["text"]] == [money(values[0]).text, money(values[-1]).text]
        for cell, value in zip(cells, values, strict=True):
            assert abs(read(cell["text"]) - value / 1e5) < 1
            assert read(cell["text"]) * value >= 0


def test_a_total_in_the_workbook_is_a_formula_with_its_value():
    rows = [["A", number(10.4), number(3)], ["B", number(-3.6), number(5)], ["All", number(6.8), number(4)]]
    table = Table("Net", ["", "£", "Mean"], rows, totals=[Sum(kept=[0, 1])]).content | {"number": "Table 1"}
    report = {"cover": Cover("Report", "", "", [], "", THEME).content, "theme": THEME, "blocks": [table]}
    with zipfile.ZipFile(io.BytesIO(to_workbook(report))) as book:
        sheet = book.read("xl/worksheets/sheet1.xml").decode()
    assert re.findall(r'<c r="(\w+)"[^>]*><f>(.*?)</f><v>(.*?)</v>', sheet) == [("B8", "SUM(B6:B7)", "6.8")]
