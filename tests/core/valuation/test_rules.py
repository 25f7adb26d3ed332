"""Conventions, on cases that can be worked by hand."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

import longevity as lv
from longevity.accounting import rates
from longevity.accounting.rates import expected_benefits
from longevity.core.valuation import cells, engine, pool
from longevity.core.valuation.curves import Curve
from longevity.dates import exact_ages
from longevity.samples.examples import write_starter
from support import refusal


def certain(scheme, census, *, until=70, financial=None, **benefits):
    """Everyone lives to `until`, and is paid once a year in advance."""
    scheme.file("certain.csv", pd.DataFrame({"age": range(18, until + 1), "q": [0] * (until - 18) + [1]}))
    return scheme.load(
        census,
        financial={"discount_rate": "5%", "inflation": "3%"} | (financial or {}),
        benefits={"payments": "annually in advance", "retirement_age": 65} | benefits,
        mortality={"male": {"table": "certain.csv"}},
    )


def one(status, age, **columns):
    return pd.DataFrame([{"id": 1, "status": status, "sex": "male", "age": age, "pension": 1000} | columns])


def flows(study):
    return study.by_year["cash_flow"].to_numpy()


def linked(**bounds):
    rule = {"index": "inflation", **bounds}
    return {"pension": {"increase": rule, "revaluation": rule}}


def test_a_pension_rises_on_each_anniversary(scheme):
    study = certain(scheme, one("pensioner", 68), tranches=linked())
    assert flows(study) == pytest.approx([1000, 1030, 1060.9])
    assert study.liability == pytest.approx(1000 + 1030 / 1.05 + 1060.9 / 1.05**2)


def test_a_payment_in_arrears_is_at_the_rate_of_the_period_that_it_ends(scheme):
    study = certain(scheme, one("pensioner", 68), tranches=linked(), payments="annually in arrears")
    assert study.liability == pytest.approx(1000 / 1.05 + 1030 / 1.05**2)


@pytest.mark.parametrize(("inflation", "rise"), [("7%", 1.05), ("4%", 1.04), ("-1%", 1)])
def test_the_cap_and_floor_bite(scheme, inflation, rise):
    study = certain(
        scheme, one("pensioner", 69), tranches=linked(floor="0%", cap="5%"), financial={"inflation": inflation}
    )
    assert flows(study) == pytest.approx([1000, 1000 * rise])


def test_a_revaluation_cap_covers_the_whole_deferment_and_a_cap_in_payment_each_year(scheme):
    scheme.file("spike.csv", f"term,rate\n1,0.08\n2,{1.08**0.5 - 1}\n")  # 8% and then nothing
    census = pd.concat([one("deferred", 63), one("pensioner", 63, id=2)])
    study = certain(scheme, census, tranches=linked(cap="5%"), financial={"inflation": {"file": "spike.csv"}})
    assert study.cash_flows.loc[3].to_dict() == pytest.approx({"deferred": 1080, "pensioner": 1050})


def test_with_volatility_ie01_does_not_jump_to_zero_at_the_cap(scheme):
    study = certain(scheme, one("pensioner", 60), tranches=linked(cap="3%"))
    uncapped = study.change(tranches=linked()).by_status.loc["total", "ie01"]
    assert study.by_status.loc["total", "ie01"] == pytest.approx(0, abs=1e-8)
    assert study.change(inflation_volatility="1%").by_status.loc["total", "ie01"] == pytest.approx(
        uncapped / 2, rel=0.05
    )


def test_duration_and_pv01_of_a_single_payment(scheme):
    total = certain(scheme, one("deferred", 55), until=65).by_status.loc["total"]
    assert total["pv01"] == pytest.approx(1000 * (1.0501**-10 - 1.05**-10))
    assert total["duration"] == pytest.approx(10 / 1.05, rel=1e-3)


def test_le01_carries_half_a_year_of_improvement_in_the_first_year(scheme):
    scheme.file("q.csv", "age,q\n80,0.2\n81,0.3\n82,1\n")
    study = scheme.load(
        one("pensioner", 80),
        financial={"discount_rate": 0},
        benefits={"payments": "annually"},
        mortality={"male": {"table": "q.csv"}},
    )
    first, second = 1 - 0.2 * 0.9999**0.5, 1 - 0.3 * 0.9999**1.5
    assert study.le01 == pytest.approx(1000 * (first + first * second - 0.8 - 0.8 * 0.7))


def test_31_december_is_the_next_1_january(scheme):
    census = "id,status,sex,date_of_birth,pension\n1,pensioner,M,1955-08-17,1000\n"
    assert scheme.load(census).liability == scheme.load(census, valuation_date="2026-01-01").liability


def test_exact_ages_are_whole_on_birthdays():
    births = np.array(["1960-03-01", "1960-02-29", "1960-09-01"], "datetime64[D]")
    assert exact_ages(births, date(2025, 3, 1)) == pytest.approx([65, 65, 64 + 181 / 365])


@pytest.mark.parametrize(
    ("census", "expected"),
    [
        (one("deferred", 40), "row 2: the member's age is outside the male table"),
        (one("pensioner", 121), "covers ages 50 to 120"),
        (one("pensioner", 70, sex="female"), "Add `mortality.female`"),
        (one("pensioner", 70, spouse_fraction=0.5), "the spouse is female"),
    ],
)
def test_a_life_that_the_tables_do_not_cover_is_an_error(scheme, census, expected):
    assert expected in refusal(scheme.load, census, mortality={"male": {"table": "soa:3534"}})


def test_pooling_in_chunks_changes_nothing(scheme, monkeypatch):
    benefits = {"retirement_age": 65, "spouse": {"fraction": "50%"}}
    whole = scheme.load(benefits=benefits).by_member["liability"].to_numpy()
    monkeypatch.setattr(pool, "CHUNK", 2)
    assert scheme.load(benefits=benefits).by_member["liability"].to_numpy() == pytest.approx(whole, rel=1e-12)


def test_curves_have_constant_forwards_and_either_extrapolation():
    curve = Curve((1, 3), (0.02, 0.04))
    forward = (1.04**3 / 1.02) ** 0.5
    assert curve.growth(np.array([0.5, 2, 5])) == pytest.approx([1.02**0.5, 1.02 * forward, 1.04**3 * forward**2])
    assert Curve((1, 3), (0.02, 0.04), "spot").spot(50) == pytest.approx(0.04)
    assert curve.rolled(1).spot(2) == pytest.approx(forward - 1)


@pytest.mark.slow
@pytest.mark.parametrize("crowded", [0, 2], ids=["by matrix product", "cell by cell"])
def test_chunks_blocks_and_threads_do_not_change_a_value(tmp_path, monkeypatch, crowded):
    for example in ("uk", "japan"):
        write_starter(tmp_path / example, example=example)
        scheme = lv.load(tmp_path / example / "pack.yaml").scheme
        whole = lv.Study(scheme).by_member.filter(["liability", "le01", "pv01", "service_cost"])
        with monkeypatch.context() as patch:
            patch.setattr(pool, "CHUNK", len(scheme.members) // 3)
            patch.setattr(cells, "BLOCK", 500)
            patch.setattr(cells, "FEW_CELLS", 0)
            patch.setattr(engine, "CROWDED", crowded)
            patch.setattr(rates, "ACTIVES_AT_ONCE", 150)
            studies = []
            for threads in "13":
                patch.setenv("LONGEVITY_THREADS", threads)
                studies.append(lv.Study(scheme))
                assert studies[-1].by_member[whole.columns].to_numpy() == pytest.approx(whole.to_numpy(), abs=1e-6)
                assert studies[-1].liability == pytest.approx(whole["liability"].sum(), rel=1e-12)
        assert studies[0].liability == studies[1].liability


def test_a_lump_sum_is_paid_in_the_year_of_retirement(scheme):
    scheme.file("none.csv", pd.DataFrame({"age": range(20, 101), "q": [1e-12] * 80 + [1]}))
    study = scheme.load(
        "id,status,sex,age,salary,service\n1,active,M,64.25,1000,40\n2,active,M,62.5,100,40\n",
        financial={"discount_rate": "0%", "salary_growth": "0%"},
        benefits={"retirement_age": 65, "lump_sums": {"gratuity": {"multiples": {0: 0, 30: 10}}}},
        mortality={"male": {"table": "none.csv"}},
    )
    assert study.cash_flows["active"].to_numpy()[:3] == pytest.approx([10_000, 0, 1000], abs=1e-6)
    assert study.by_year["present_value"].to_numpy()[:3] == pytest.approx([10_000, 0, 1000], abs=1e-6)
    assert study.explain(1)["lump_sum"].iloc[0] == pytest.approx(10_000)


def test_next_years_expected_benefits_hold_all_the_cash_that_its_retirements_take(scheme):
    scheme.file("none.csv", pd.DataFrame({"age": range(20, 101), "q": [1e-12] * 80 + [1]}))
    benefits = {"retirement_age": 65, "commutation": {"fraction": "25%", "factor": 20}}
    settings = {"financial": {"discount_rate": "0%"}, "mortality": {"male": {"table": "none.csv"}}}
    study = scheme.load("id,status,sex,age,pension\n1,deferred,M,64.25,1000\n", benefits=benefits, **settings)
    assert expected_benefits(study.valuation)[0][:2] == pytest.approx([5000 + 750 / 4, 750])
