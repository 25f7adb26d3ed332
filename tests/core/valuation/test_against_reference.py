"""The pooled engine against the plain reference, on seeded random members."""

import math
import random

import numpy as np
import pandas as pd
import pytest

from longevity.core.valuation.engine import Valuation
from reference import Life, Plan, Rule, Tranche, value

LPI = {"index": "inflation", "floor": "0%", "cap": "2.5%"}
LINKED = {"pension": Tranche(Rule(None), Rule(None))}
SPOUSE = {"fraction": "50%", "proportion_married": "80%", "husband_older_by": 3}
MARRIED = {"spouse_fraction": 0.5, "married": 0.8, "husband_older_by": 3}
AGES = {"pensioner": (55, 97), "dependant": (45, 97), "deferred": (30, 66), "active": (25, 64)}
TERMS, SPOTS, INFLATION = [1, 5, 10, 30], [0.03, 0.038, 0.045, 0.05], [0.045, 0.035, 0.028, 0.022]


def curve(spots):
    """Growth with constant forward rates, written out term by term."""
    logs = [t * math.log(1 + r) for t, r in zip(TERMS, spots, strict=True)]

    def growth(t):
        for (t0, l0), (t1, l1) in zip(
            [(0, 0), *zip(TERMS, logs, strict=True)], zip(TERMS, logs, strict=True), strict=False
        ):
            if t <= t1 or t1 == TERMS[-1]:
                return math.exp(l0 + (l1 - l0) * (t - t0) / (t1 - t0))

    return growth


# For each case: changes to pack.yaml, the same for the reference, and further census columns.
CASES = {
    "single lives": ({}, {}, {}),
    "spouses": ({"benefits.spouse": SPOUSE}, MARRIED, {}),
    "mid-year date": ({"valuation_date": "2026-05-27", "benefits.spouse": SPOUSE}, {"year": 2026.4, **MARRIED}, {}),
    "annually in advance": (
        {"payments": "annually in advance", "benefits.spouse": SPOUSE},
        {"frequency": 1, **MARRIED},
        {},
    ),
    "quarterly in arrears": (
        {"payments": "quarterly in arrears", "benefits.spouse": SPOUSE},
        {"frequency": 4, "in_advance": False, **MARRIED},
        {},
    ),
    "counts and own retirement ages": (
        {},
        {},
        {"count": lambda r, m: r.uniform(0.2, 3), "retirement_age": lambda r, m: r.uniform(58, 68)},
    ),
    "spouses' own ages": (
        {"benefits.spouse": SPOUSE},
        MARRIED,
        {
            "spouse_age": lambda r, m: r.choice([None, m["age"] + r.uniform(-10, 6)]),
            "spouse_fraction": lambda r, m: r.choice([None, 0, 0.66]),
        },
    ),
    "married at retirement": (
        {"benefits.spouse": SPOUSE | {"married_at": "retirement"}},
        {"married_at_retirement": True, **MARRIED},
        {},
    ),
    "tranches": (
        {
            "tranches": {
                "pension": {"increase": "3%", "revaluation": "4%", "retirement_age": 60},
                "later": {"increase": LPI, "revaluation": LPI},
            },
            "benefits.spouse": SPOUSE,
        },
        {
            "tranches": {
                "pension": Tranche(Rule(0.03), Rule(0.04), 60),
                "later": Tranche(Rule(None, 0, 0.025), Rule(None, 0, 0.025)),
            },
            **MARRIED,
        },
        {"later": lambda r, m: r.uniform(0, 9000)},
    ),
    "guarantees and commutation": (
        {"guarantee": 5, "commutation": {"fraction": "25%", "factor": 14}, "benefits.spouse": SPOUSE},
        {"guarantee": 5, "commuted": 0.25, "commutation_factor": 14, **MARRIED},
        {"guarantee": lambda r, m: r.uniform(0, 8) if m["status"] == "pensioner" else None},
    ),
    "guarantees in arrears": (
        {"guarantee": 10, "payments": "monthly in arrears"},
        {"guarantee": 10, "in_advance": False},
        {},
    ),
    "next increase": (
        {"next_increase": "1 April"},
        {"tranches": {"pension": Tranche(Rule(None), Rule(None), first_increase=0.25)}},
        {},
    ),
    "groups and dependants": (
        {
            "mortality.groups": {"ill": {"male": {"multiplier": "250%"}, "female": {"age_rating": 5}}},
            "mortality.dependants": {"female": {"multiplier": "120%"}},
            "benefits.spouse": SPOUSE,
        },
        {
            "extra_lives": {
                ("male", "ill"): Life(2.5, 0.015),
                ("female", "ill"): Life(0.8, 0.01, 5),
                ("female", "dependants"): Life(1.2, 0.01),
            },
            **MARRIED,
        },
        {"group": lambda r, m: r.choice([None, "ill"]) if m["age"] < 90 else None},
    ),
    "curves with a cap": (
        {
            "discount_rate": {"file": "discount.csv"},
            "inflation": {"file": "inflation.csv"},
            "tranches": {"pension": {"increase": LPI, "revaluation": LPI}},
        },
        {
            "discount": lambda t: 1 / curve(SPOTS)(t),
            "index": curve(INFLATION),
            "tranches": {"pension": Tranche(Rule(None, 0, 0.025), Rule(None, 0, 0.025))},
        },
        {},
    ),
    "inflation volatility": (
        {"inflation_volatility": "1.5%", "tranches": {"pension": {"increase": LPI, "revaluation": LPI}}},
        {"volatility": 0.015, "tranches": {"pension": Tranche(Rule(None, 0, 0.025), Rule(None, 0, 0.025))}},
        {},
    ),
    "final salary actives": (
        {"salary_growth": "4.5%", "withdrawal": {25: "12%", 55: "1%"}, "benefits.spouse": SPOUSE},
        {"salary_growth": 0.045, "withdrawal": lambda age, *_: np.interp(age, [25, 55], [0.12, 0.01]), **MARRIED},
        {"status": "active"},
    ),
    "career average actives": (
        {
            "withdrawal": "5%",
            "tranches": {
                "pension": {"basis": "career average", "in_service": "4%", "increase": "2%", "revaluation": LPI}
            },
        },
        {
            "withdrawal": lambda age, *_: 0.05,
            "tranches": {"pension": Tranche(Rule(0.02), Rule(None, 0, 0.025), career_average=Rule(0.04))},
        },
        {"status": "active"},
    ),
}


def random_members(columns, size=40):
    rng, columns, members = random.Random(7), dict(columns), []
    statuses = (
        [columns.pop("status")]
        if "status" in columns
        else ["pensioner", "pensioner", "dependant", "deferred", "deferred"]
    )
    for number in range(size // (3 - min(len(statuses), 2))):
        status = rng.choice(statuses)
        member = {
            "id": number,
            "status": status,
            "sex": rng.choice(["male", "female"]),
            "age": rng.uniform(*AGES[status]),
            "pension": rng.uniform(500, 30000),
        }
        members.append(
            member | {name: value for name, make in columns.items() if (value := make(rng, member)) is not None}
        )
    return members


def both(scheme, case):
    changes, plan, columns = CASES[case]
    members, plan = random_members(columns), dict(plan)
    table = scheme.makeham() | {"base_year": 2015}
    for name, spots in (("discount", SPOTS), ("inflation", INFLATION)):
        scheme.file(f"{name}.csv", pd.DataFrame({"term": TERMS, "rate": spots}))
    mortality = {
        "male": table | {"multiplier": "130%", "improvement": "1.5%"},
        "female": table | {"multiplier": "80%", "improvement": "1%"},
    }
    financial = {"discount_rate": "5%", "inflation": "3%", "salary_growth": "0%"}
    study = scheme.load(pd.DataFrame(members), mortality=mortality, financial=financial).change(changes)
    lives = {("male", ""): Life(1.3, 0.015), ("female", ""): Life(0.8, 0.01)} | plan.pop("extra_lives", {})
    return study, Plan(**({"lives": lives, "tranches": LINKED} | plan)), members


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_the_engine_agrees_with_the_reference(scheme, case):
    study, plan, members = both(scheme, case)
    values = np.array([value(plan, member) for member in members])
    le01 = np.array([value(plan, member, 1e-4) for member in members]) - values
    assert study.liability == pytest.approx(values.sum(), rel=0.0005)
    assert study.by_member["liability"].to_numpy() == pytest.approx(values, rel=0.002)
    assert study.le01 == pytest.approx(le01.sum(), rel=0.005)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.slow
def test_members_years_and_paths_all_add_up_to_the_total(scheme, case):
    from longevity.core.risk.paths import PathValuer

    study, _, _ = both(scheme, case)
    for name in ("liability", "le01", "pv01", "ie01"):
        total = pytest.approx(study.by_status.loc["total", name], rel=1e-8, abs=1e-6)
        assert study.by_member[name].sum() == total
        assert study.by_year[name.replace("liability", "present_value")].sum() == total

    # A path that scales every rate is the same as a stressed valuation, but for spouses fixed at retirement.
    scales = np.array([1, 0.7, 1.4] if not study.scheme.demographic.married_at_retirement else [1])
    stressed = [study.valuation.with_mortality(study.scheme.mortality.scaled(scale)) for scale in scales]
    values, flows = (
        PathValuer([study.valuation], by_year)(lambda year, ages: scales[None, None], len(scales))[0]
        for by_year in (False, True)
    )
    assert values == pytest.approx([valuation.total for valuation in stressed], rel=1e-9)
    assert (
        pytest.approx(np.array([valuation.cash_flows.sum(axis=1) for valuation in stressed]), rel=1e-8, abs=1e-2)
        == flows.T
    )


def test_a_financial_change_gives_the_same_as_valuing_afresh(scheme):
    """A changed valuation reuses the spouses' chances of payment, which a new one does not."""
    valuation = both(scheme, next(case for case in CASES if "spouse" in case))[0].valuation
    financial = valuation.financial.shifted(discount=0.01, inflation=-0.005)
    afresh = Valuation(valuation.pool, financial, valuation.mortality)
    assert len(valuation.pool.spouse)
    pd.testing.assert_frame_equal(valuation.with_financial(financial).present_values, afresh.present_values, rtol=1e-10)
    assert valuation.with_financial(valuation.financial).total == valuation.total
