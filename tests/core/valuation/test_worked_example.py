"""Every figure in the tables of docs/engine.md, against the engine and against sums done by hand."""

import re

import numpy as np
import pytest

from longevity.core.mortality.basis import Basis
from longevity.core.mortality.tables import LifeTable
from longevity.core.risk.paths import PathValuer
from longevity.core.valuation.assumptions import (
    Assumptions,
    DemographicAssumptions,
    FinancialAssumptions,
    MortalityAssumptions,
)
from longevity.core.valuation.benefits import Benefits, Growth, Tranche
from longevity.core.valuation.curves import Curve
from longevity.core.valuation.engine import Valuation, widowed
from longevity.core.valuation.members import DEFERRED, PENSIONER, STATUSES, Members
from support import ROOT

PAGE = (ROOT / "docs/engine.md").read_text("utf-8")
YEARS = range(4)
SCALES = (0.9, 2.5)

# Each cell's member, share, whole pension, age, spouse's age and years to retirement.
CELLS = {
    "Pensioner 65": ("A", 1 - 0.25, 1000, 65, None, 0),
    "Pensioner 66": ("A", 0.25, 1000, 66, None, 0),
    "Deferred 64": ("B", 1 - 0.5, 2000, 64, None, 1),
    "Deferred 65": ("B", 0.5, 2000, 65, None, 0),
    "Pensioner 65, spouse 64": ("A", 1 - 0.5, 500, 65, 64, 0),
    "Pensioner 65, spouse 65": ("A", 0.5 - 0.25, 500, 65, 65, 0),
    "Pensioner 66, spouse 65": ("A", 0.25, 500, 66, 65, 0),
}


def printed():
    """The page's tables of figures, as {first heading: {row: [text of each figure]}}."""
    tables = {}
    for table in re.findall(r"(?:^\|.*\n)+", PAGE, re.M):
        headings, rule, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        if rule[-1] == "--:":
            tables[headings[0]] = {label: figures for label, *figures in rows}
    return tables


def payment(n, k):
    return 1.03**n * 1.02 ** (k - n) / 2 if k >= n else 0


def survival(age, time, scale=1):
    chance = 1
    for k in range(int(time) + 1):
        q = min(scale * {64: 0.1, 65: 0.2, 66: 0.5}[age + k], 1) if age + k < 67 else 1
        chance *= 1 - q * min(time - k, 1)
    return chance


def chance_paid(age, spouse_age, time, scale=1):
    if spouse_age is None:
        return survival(age, time, scale)
    return (1 - survival(age, time, scale)) * survival(spouse_age, time, scale)


def value(cells, years=YEARS, interest=0.05, scale=1):
    """Payment by payment, with no weights."""
    total = 0
    for cell in cells:
        _, share, pension, age, spouse_age, n = CELLS[cell]
        for k in years:
            for time in (k, k + 0.5):
                expected = share * pension * payment(n, k) * chance_paid(age, spouse_age, time, scale)
                total += expected / (1 + interest) ** time
    return total


def weight(name, n, k):
    on_survival = {"a": lambda u: 1 - u, "b": lambda u: u, "c": lambda u: u * (1 - u)}[name]
    return sum(payment(n, k) / 1.05 ** (k + u) * on_survival(u) for u in (0, 0.5))


def dies(age, k):
    return survival(age, k) - survival(age, k + 1)


def by_hand():
    amounts = {cell: share * pension for cell, (_, share, pension, *_) in CELLS.items()}
    weights = [("a", 0), ("b", 0), ("c", 0), ("a", 1), ("b", 1)]
    return {
        "Cell": {cell: [CELLS[cell][1], amounts[cell]] for cell in CELLS},
        "Payment": {f"n = {n}": [payment(n, k) for k in YEARS] for n in (0, 1)},
        "Weight": {f"{name}, n = {n}": [weight(name, n, k) for k in YEARS] for name, n in weights},
        "Survival": {f"Age {age}": [survival(age, k) for k in range(5)] for age in (64, 65, 66)},
        "Chance": {"W": [chance_paid(65, 64, k) for k in YEARS], "D": [dies(65, k) * dies(64, k) for k in YEARS]},
        "Valued cell": {cell: [value([cell]) / amounts[cell], value([cell])] for cell in CELLS},
        "Member": {
            "A, with his wife": [value(cell for cell in CELLS if CELLS[cell][0] == "A")],
            "B": [value(cell for cell in CELLS if CELLS[cell][0] == "B")],
            "Liability": [value(CELLS)],
        },
        "Year": {
            "Cash flow": [value(CELLS, [k], interest=0) for k in YEARS],
            "Present value": [value(CELLS, [k]) for k in YEARS],
        },
        "Path": {f"Every q × {scale}": [value(CELLS, scale=scale)] for scale in SCALES},
    }


def labels(cells):
    names = []
    for status, age, spouse_age in zip(cells["status"], cells["age"], cells["spouse_age"], strict=True):
        name = f"{STATUSES[status].title()} {age}"
        names.append(f"{name}, spouse {spouse_age}" if spouse_age else name)
    return names


def valued():
    """The page's two members and assumptions."""
    members = Members.of(
        status=np.array([PENSIONER, DEFERRED]),
        sex=np.array([0, 0]),  # male
        age=np.array([65.25, 64.5]),
        pension=np.array([1000.0, 2000.0]),
        own_retirement_age=65.0,
        spouse_age=[64.5, np.nan],
        spouse_fraction=[0.5, 0.0],
    )
    benefits = Benefits((Tranche("pension", increase=Growth(0.02), revaluation=Growth(0.03)),), frequency=2)
    basis = Basis(LifeTable("Example", 64, np.array([0.1, 0.2, 0.5, 1])))
    mortality = MortalityAssumptions(2026.0, {("male", ""): basis, ("female", ""): basis})
    assumptions = Assumptions(FinancialAssumptions(Curve.flat(0.05)), DemographicAssumptions(), mortality)
    return Valuation.of(members, benefits, assumptions)


@pytest.fixture(scope="module")
def by_engine():
    valuation = valued()
    own, spouse = valuation.pool.own, valuation.pool.spouse
    (on_own, _), on_spouse = valuation.profiles.own(own.blocks[0]), valuation.profiles.spouse
    cells = labels(own) + labels(spouse)
    amounts = dict(zip(cells, np.append(own.amount, spouse.amount), strict=True))
    factors = dict(zip(cells, np.append(valuation.own_factors(), valuation.spouse_factors()), strict=True))
    profile = dict(zip(labels(own), own.profiles.place, strict=True))
    now, later = profile["Pensioner 65"], profile["Deferred 64"]
    payments = valuation.undiscounted.schedule.own(own.profiles.distinct, np.eye(2)).while_alive
    chances = widowed(valuation.survival(spouse), valuation.survival(spouse, "spouse_"))
    couple = chances[labels(spouse).index("Pensioner 65, spouse 64")]
    members = valuation.by_member()
    paths = PathValuer([valuation])(lambda year, ages: np.array([[SCALES]]), len(SCALES))[0]
    return {
        "Cell": {cell: [amount / CELLS[cell][2], amount] for cell, amount in amounts.items()},
        "Payment": {"n = 0": payments[now, 0, :4], "n = 1": payments[later, 0, :4]},
        "Weight": {
            "a, n = 0": on_own[now, 0, :4],
            "b, n = 0": on_own[now, 1, :4],
            "c, n = 0": on_spouse[0, 2, :4],
            "a, n = 1": on_own[later, 0, :4],
            "b, n = 1": on_own[later, 1, :4],
        },
        "Survival": {f"Age {age}": row[:5] for age, row in zip(own["age"], valuation.survival(own), strict=True)},
        "Chance": {"W": couple[0, :4], "D": couple[2, :4]},
        "Valued cell": {cell: [factors[cell], amounts[cell] * factors[cell]] for cell in cells},
        "Member": {"A, with his wife": [members[0]], "B": [members[1]], "Liability": [valuation.total]},
        "Year": {
            "Cash flow": valuation.cash_flows.sum(axis=1).to_numpy()[:4],
            "Present value": valuation.present_values.sum(axis=1).to_numpy()[:4],
        },
        "Path": {f"Every q × {scale}": [total] for scale, total in zip(SCALES, paths, strict=True)},
    }


def as_printed(figure, example):
    decimals = len(example.partition(".")[2])
    return f"{figure:z,.{decimals}f}"


def test_the_page_prints_the_tables_that_are_checked():
    assert list(printed()) == list(by_hand())


@pytest.mark.parametrize("table", by_hand())
def test_the_page_prints_what_the_engine_and_sums_by_hand_both_give(table, by_engine):
    page, hand, engine = printed()[table], by_hand()[table], by_engine[table]
    assert page.keys() == hand.keys() == engine.keys()
    for row, texts in page.items():
        assert list(engine[row]) == pytest.approx(hand[row], rel=1e-12, abs=1e-14), row
        for figures in (hand[row], engine[row]):
            assert [as_printed(figure, text) for figure, text in zip(figures, texts, strict=True)] == texts, row
