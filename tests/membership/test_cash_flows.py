"""A scheme whose members are inferred from its cash flows. The truth is the census that gave the flows."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import longevity as lv
from longevity.report.understood import control_totals, understood
from support import refusal, results, shared

LINKED = {"increase": "inflation", "revaluation": "inflation"}
SPOUSES = {"fraction": "50%", "proportion_married": "80%", "husband_older_by": 3}
EVERYONE = ["pensioner", "pensioner", "dependant", "deferred", "active"]
TWO = {"level": {"revaluation": "inflation"}, "linked": LINKED}
SCHEMES = {
    "pensioners": (["pensioner"], {}),
    "deferred": (["deferred"], {}),
    "active": (["active"], {"spouse": SPOUSES}),
    "whole": (EVERYONE, {"spouse": SPOUSES, "commutation": {"fraction": "20%", "factor": 16}}),
    "tranches": (EVERYONE, {"tranches": TWO}),
}


@cache
def truth(name):
    if name == "sample":
        return lv.sample().change(paths=200, hedges=None, compare_models=None)
    (statuses, benefits), rng, size = SCHEMES[name], np.random.default_rng(2), 400
    benefits = {"retirement_age": 65, "tranches": {"pension": LINKED}} | benefits
    status = rng.choice(statuses, size)
    paid = np.isin(status, ["pensioner", "dependant"])
    census = {
        "id": range(size),
        "status": status,
        "sex": rng.choice(["male", "female"], size, p=[0.65, 0.35]),
        "age": np.where(paid, rng.triangular(58, 68, 98, size), rng.uniform(30, 65, size)),
        "salary": np.where(status == "active", 40_000, np.nan),
    } | dict.fromkeys(benefits["tranches"], rng.lognormal(8.5, 0.6, size))
    basis = {"base_year": 2003, "improvement": "1.5%"}
    return lv.load(
        {
            "scheme": {"currency": "GBP"},
            "valuation_date": "2025-12-31",
            "members": pd.DataFrame(census),
            "financial": {"discount_rate": "5%", "inflation": "3%", "salary_growth": "4%"},
            "benefits": benefits,
            "mortality": {"male": {"table": "S1PMA", **basis}, "female": {"table": "S1PFA", **basis}},
            "risk": {"data": lv.sample_population(), "years": "1980-2019", "paths": 200, "backtest_years": 0},
        }
    )


def from_flows(flows, name="pensioners", **stated):
    return truth(name).change(members={"cash_flows": flows, **stated})


@cache
def inferred(name, split=True):
    stated = {"tranche_shares": {"level": "50%", "linked": "50%"}} if name == "tranches" else {}
    return from_flows(truth(name).cash_flows if split else truth(name).by_year["cash_flow"], name, **stated)


def new_warnings(study, name="pensioners"):
    return [warning for warning in study.warnings if warning not in truth(name).warnings]


def monthly_value(flows, rate):
    months = np.arange(len(flows))[:, None] + np.arange(12) / 12
    return np.asarray(flows) @ ((1 + rate) ** -months).mean(axis=1)


@pytest.mark.parametrize("split", [True, False])
@pytest.mark.parametrize("name", [*SCHEMES, "sample"])
@pytest.mark.slow
def test_a_schemes_own_flows_give_its_liability_le01_and_var(name, split):
    found, true = inferred(name, split), truth(name)
    assert found.liability == pytest.approx(true.liability, rel=1e-5 if split else 5e-4)
    assert found.le01 == pytest.approx(true.le01, rel=0.01)
    assert found.risk.run_off["var"] == pytest.approx(true.risk.run_off["var"], rel=0.03)
    assert found.risk.table_update["var"].iloc[-1] == pytest.approx(true.risk.table_update["var"].iloc[-1], rel=0.03)
    # Flows that are not split by status give no active members, so the sample's withdrawal rates then reach nobody.
    expected = ["`benefits.withdrawal`"] if name == "sample" and not split else []
    assert [warning.partition(":")[0] for warning in new_warnings(found, name)] == expected


@pytest.mark.slow
def test_our_own_cashflows_file_is_read_even_with_statuses_withheld(scheme):
    first = scheme.load()
    first.save(scheme.folder / "out")
    found = scheme.load(members={"cash_flows": "out/cashflows.csv"})
    assert found.liability == pytest.approx(first.liability, rel=1e-5)
    assert found.by_status.liability.deferred == pytest.approx(first.by_status.liability.deferred, rel=1e-5)
    assert not found.warnings


@pytest.mark.slow
def test_a_poor_fit_is_reported_and_the_liability_is_still_that_of_the_flows():
    flows = truth("pensioners").cash_flows
    flows.loc[10] *= 4
    found = from_flows(flows)
    assert "poor fit" in new_warnings(found)[0]
    # Deaths within each year bring its payments forward a little.
    assert found.liability == pytest.approx(monthly_value(flows.pensioner, 0.05), rel=5e-4)
    dearer = found.change(discount_rate="2%")
    assert dearer.liability == pytest.approx(monthly_value(flows.pensioner, 0.02), rel=5e-4)


@pytest.mark.slow
def test_flows_cut_short_are_valued_as_given_with_a_warning():
    found = from_flows(truth("pensioners").cash_flows.loc[:20])
    assert found.liability == pytest.approx(truth("pensioners").by_year.present_value.loc[:20].sum(), rel=1e-5)
    assert ["stop at year 20" in warning for warning in new_warnings(found)] == [True]


@pytest.mark.parametrize("change", [{"multiplier": "90%"}, {"inflation": "3.5%"}, {"discount_rate": "4%"}])
@pytest.mark.slow
def test_a_change_of_assumption_moves_the_liability_as_it_would_with_the_census(change):
    found, true = inferred("whole"), truth("whole")
    moved = found.change(change)
    assert moved.liability - found.liability == pytest.approx(true.change(change).liability - true.liability, rel=0.01)
    assert moved.scheme.inferred.changed == ("discount_rate" not in change)


@pytest.mark.slow
def test_changes_give_the_same_in_any_order_and_new_flows_start_afresh():
    found = inferred("pensioners")
    lighter = found.change(multiplier="90%")
    grid = found.grid(men=["70%"], multiplier=["90%", "100%"])
    assert lighter.change(men="70%").liability == pytest.approx(grid.liability[0])
    assert grid.liability[0] > 1.02 * grid.liability[1]
    doubled = lighter.change(cash_flows=2 * truth("pensioners").cash_flows)
    assert doubled.liability == pytest.approx(2 * found.liability, rel=1e-4)


@pytest.mark.slow
def test_giving_a_retirement_age_lets_rising_flows_be_fitted():
    flows = truth("deferred").by_year["cash_flow"]
    without = truth("deferred").change(members={"cash_flows": flows}, retirement_age=None)
    assert "poor fit" in new_warnings(without, "deferred")[0]
    assert without.change(retirement_age=65).le01 == pytest.approx(truth("deferred").le01, rel=0.01)


@pytest.mark.slow
def test_a_column_of_non_pensioners_is_read_as_deferred_members():
    flows = truth("deferred").cash_flows.rename(columns={"deferred": "Non-pensioners"})
    assert from_flows(flows).by_status.liability.deferred == pytest.approx(truth("deferred").liability, rel=1e-5)


@pytest.mark.slow
def test_a_hedge_by_status_covers_what_it_would_with_the_census():
    hedge = {"name": "Swap", "type": "swap", "status": ["pensioner", "dependant"], "share": "80%"}
    found, true = (study.change(hedges=[hedge]).hedging.hedge_ratio for study in (inferred("whole"), truth("whole")))
    assert found == pytest.approx(true, rel=0.01)
    assert "no ids or groups" in refusal(inferred("whole").change, hedges=[hedge | {"group": "a"}])


@pytest.mark.slow
def test_other_layouts_give_the_same_scheme():
    flows, expected = truth("pensioners").cash_flows.pensioner, inferred("pensioners").liability
    for frame, stated in [
        ({"Year": flows.index + 2025, "Pensioners": flows}, {}),
        ({"year": flows.index, "status": "Pensioner", "amount": flows}, {}),
        ({"n": flows.index, "Outgo": flows / 1000}, {"columns": {"year": "n", "cash_flow": "Outgo"}}),
    ]:
        unit = {"money_unit": "thousands"} if stated else {}
        found = from_flows(pd.DataFrame(frame).reset_index(drop=True)[::-1], **stated, **unit)
        assert found.liability == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        ({"year": [1, 3], "cash_flow": [9, 8]}, "no row for year 2"),
        ({"year": [1, 1], "cash_flow": [9, 8]}, "given twice"),
        ({"year": [0, 1], "cash_flow": [9, 8]}, "Number the years from 1"),
        ({"year": [2025, 2026], "cash_flow": [9, 8]}, "is 2026"),
        ({"year": [1, 2], "cash_flow": [9, -8]}, "negative"),
        ({"year": [1, 2], "cash_flow": [9, None]}, "missing"),
        ({"year": [1, 2], "cash_flow": [0, 0]}, "no payments"),
        ({"year": [1, 2], "pensioner": [5, 4], "total": [9, 8]}, "do not add up"),
        ({"year": [1, 2], "outgo": [9, 8]}, "members.columns"),
    ],
)
def test_flows_that_cannot_be_right_are_refused(frame, words):
    assert words in refusal(from_flows, pd.DataFrame(frame))


@pytest.mark.slow
def test_the_outputs_say_that_the_members_are_inferred_and_count_no_heads(tmp_path):
    study = inferred("whole")
    study.save(tmp_path / "out")
    saved = results(tmp_path / "out")
    assert saved["inferred_members"]["fit"]["total"]["present_value"] == pytest.approx(study.liability)
    assert saved["membership"]["total"]["lives"] is None
    assert study.by_member["count"].isna().all()
    assert "inferred" in control_totals(study) and "census says" not in " ".join(understood(study))
    for name in ("summary", "membership", "method"):
        assert "inferred" in repr(lv.Pack(study).section(name)).lower()


@pytest.mark.slow
def test_individual_risk_needs_the_number_of_lives_and_halves_with_four_times_as_many():
    found = inferred("pensioners")
    few, many = (found.change(lives=lives, paths=2000).risk.split.sd.individual for lives in (1000, 4000))
    assert found.risk.split.sd.individual == 0
    assert few / many == pytest.approx(2, rel=0.1)


@pytest.mark.slow
def test_a_real_plans_rising_flows_are_fitted_where_the_estimate_points_here(scheme):
    path = shared("data/cashflows/texas_trs_2024.csv")
    assert "cash_flows" in refusal(lv.estimate, path, "7%")
    study = scheme.load(
        members={"cash_flows": str(path)}, financial={"discount_rate": "7%"}, benefits={"retirement_age": 62}
    )
    assert study.liability == pytest.approx(monthly_value(pd.read_csv(path).iloc[:, 1], 0.07), rel=5e-4)
    assert study.scheme.inferred.fit.misfit.total < 0.02
