"""Macmillan Cancer Support's accounts for 2023, note 30 (FRS 102), in £000.

docs/validation.md says what is invented.
"""

import pandas as pd
import pytest

import longevity as lv

K = 1000
PUBLISHED = {
    "liability": 28168 * K,
    "assets": 37969 * K,
    "ceiling_effect": 9801 * K,
    "asset_classes": {"Bonds": 36271 * K, "Other": 1698 * K},
    "life_expectancy": {"male": {"now": 21.4, "future": 22.7}, "female": {"now": 23.8, "future": 25.3}},
    "reconciliation": {"opening": 48641 * K, "interest": 866 * K, "benefits_paid": -1055 * K, "actuarial": -20284 * K},
    "accounts": {
        "assets": {"opening": 59276 * K, "interest": 866 * K, "benefits_paid": -1055 * K, "excess_return": -21118 * K},
        "profit_or_loss": {"net_interest": 0, "total": 0},
        "other_comprehensive_income": {
            "actuarial": -20284 * K,
            "excess_return": 21118 * K,
            "ceiling": -834 * K,
            "total": 0,
        },
    },
}


def study_of(pensioners, deferreds):
    """Four invented members, with these pensions for each sex."""
    census = pd.DataFrame(
        {
            "status": ["pensioner", "pensioner", "deferred", "deferred"],
            "sex": ["male", "female"] * 2,
            "age": [73, 73, 55, 55],
            "count": 100,
            "pension": [pensioners / 200] * 2 + [deferreds / 200] * 2,
        }
    )
    basis = {"base_year": 2003, "improvement": "1.25%"}
    return lv.load(
        {
            "scheme": {"name": "Macmillan, with simulated members", "currency": "GBP"},
            "valuation_date": "2023-12-31",
            "members": census,
            "financial": {"discount_rate": "4.5%", "inflation": "3.1%", "indices": {"cpi": "2.6%", "lpi": "3.0%"}},
            "benefits": {"retirement_age": 65, "tranches": {"pension": {"increase": "lpi", "revaluation": "cpi"}}},
            "mortality": {
                "male": {"table": "soa:2386", "life_expectancy": 21.1, **basis},
                "female": {"table": "soa:2382", "life_expectancy": 23.6, **basis},
            },
            "prior": {
                "valuation_date": "2022-12-31",
                "financial": {"discount_rate": "4.8%", "inflation": "3.2%", "indices": {"cpi": "2.5%", "lpi": "3.2%"}},
                "mortality": {"male": {"life_expectancy": 21.4}, "female": {"life_expectancy": 23.8}},
                "published": PUBLISHED,
            },
            "accounts": {
                "assets": 39338 * K,
                "asset_classes": {"Bonds": 35017 * K, "Other": 4321 * K},
                "benefits_paid": 1108 * K,
                "employer_contributions": 0,
                "asset_ceiling": 0,
            },
        }
    )


@pytest.fixture(scope="module")
def study():
    """The deferred pensions are set to give the published closing obligation, which is therefore an input."""
    trial = study_of(1108 * K, 1000 * K).by_status["liability"]
    return study_of(1108 * K, 1000 * K * (30024 * K - trial["pensioner"]) / trial["deferred"])


def test_the_published_movements_are_rebuilt_apart_from_the_timing_of_benefits(study):
    """The note's interest is that of payments at mid-year. Monthly in advance is half a month sooner."""
    obligation, found = study.note.reconciliation, study.note.movements
    timing = 1108 * K * 0.048 / 24
    ours = {
        1326: obligation["interest"] + timing,
        1638: obligation["experience"] + obligation["demographic"] + obligation["financial"] - timing,
        1796: found["assets"]["interest"] + timing,
        681: found["assets"]["excess_return"] - timing,
        470: found["ceiling"]["interest"],
        -957: found["ceiling"]["remeasurement"],
        9314: found["ceiling"]["closing"],
    }
    assert [amount / K for amount in ours.values()] == pytest.approx(list(ours), abs=1)


def test_an_unrecognised_surplus_leaves_both_statements_nil(study):
    found = study.note.movements
    assert found["profit_or_loss"]["total"] == pytest.approx(0, abs=0.01)
    assert found["other_comprehensive_income"]["total"] == pytest.approx(0, abs=0.01)
    assert study.note.position["net_liability"] == pytest.approx(0, abs=0.01)


def test_a_gain_that_was_not_analysed_is_shown_as_it_was_published(study):
    pack = lv.Pack(study)
    assert pack.before("reconciliation", "financial") is None
    for section in ("obligation", "accounts"):
        assert "not analysed" in repr(pack.section(section))
    assert "The preparer supplied the opening figures" in repr(pack.section("obligation"))
