"""Whatever last year's report gave is in this year's too, and the pack says what changed in the basis."""

import re

import pytest

import longevity as lv
from support import Scheme

CENSUS = """id,status,sex,age,pension,salary
1,pensioner,male,{},1000000,
2,pensioner,female,{},800000,
3,{},male,{},500000,{}
"""
MORTALITY = {
    "male": {"table": "soa:2386", "base_year": 2003, "improvement": "1.5%"},
    "female": {"table": "soa:2382", "base_year": 2003, "improvement": "1.5%"},
}


def benefits(increase="2%", married="80%", **tranche):
    pension = {"increase": increase, "revaluation": "2%"} | tranche
    return {
        "retirement_age": 65,
        "spouse": {"fraction": "50%", "proportion_married": married},
        "tranches": {"pension": pension},
    }


def words(study, *sections):
    return "\n".join(repr(lv.Pack(study).section(name)) for name in sections)


@pytest.fixture(scope="module")
def closed(tmp_path_factory):
    """The year in which a scheme closed, and changed its mortality, its increases and the size of a sensitivity."""
    scheme = Scheme(tmp_path_factory.mktemp("closed"))
    scheme.file("curve.csv", "term,rate\n1,4%\n10,5%\n30,5.5%\n")
    scheme.load(
        CENSUS.format(70, 75, "active", 50, 3000000),
        valuation_date="2024-12-31",
        financial={"discount_rate": {"file": "curve.csv"}, "salary_growth": "3.25%"},
        benefits=benefits(accrual="1/60"),
        mortality=MORTALITY,
        sensitivities={"discount_rate": "0.25%"},
        life_expectancy={"age": 60, "future_age": 40},
        accounts={"assets": 9e6, "asset_classes": {"Gilts": 9e6}},
        hedges=[{"name": "Old policy", "type": "buy-in", "status": "pensioner", "included_in_assets": False}],
    ).save(scheme.folder / "last")
    study = scheme.load(
        CENSUS.format(71, 76, "deferred", 51, ""),
        financial={"discount_rate": "5.5%", "inflation": "3%"},
        benefits=benefits("inflation", "75%"),
        mortality=MORTALITY | {"male": MORTALITY["male"] | {"multiplier": "95%"}},
        accounts={"assets": 30e6, "employer_contributions": 0, "rule_changes": "amendment"},
        prior="last",
    )
    return study, words(study, "assumptions", "sensitivities", "accounts", "checklist")


@pytest.mark.parametrize(
    "row",
    [
        r"Salary growth \| Not used \| 3\.25%",
        r"Inflation \| 3\.00% \| Not used",
        r"Increases in payment: pension \| 3\.00% \| 2\.00%",
        r"Revaluation in deferment: pension \| 2\.00% \| 2\.00%",
        r"Discount rate, 2024 \| 4\.00% \| \S+ \| 5\.00%",
        r"Men now aged 60 \(from age 60\) \| n/a \| \d\d\.\d",
        r"Salary growth 0\.5% higher \| n/a \| n/a \| \d",
        r"Gilts \| n/a \| n/a \| 9\.00",
        r"Old policy \| Buy-in \| – \| \d",
    ],
)
def test_a_figure_that_only_one_year_has_is_still_shown(closed, row):
    assert re.search(f"^{row}", closed[1], re.MULTILINE)


def test_a_sensitivity_of_another_size_is_shown_as_it_was(closed):
    study, text = closed
    then = study.scheme.prior.figure("sensitivities", "discount_rate", "down")
    assert f"Discount rate 0.25% lower | n/a | n/a | {then / 1e6:.2f}\n" in text
    assert "Comparative for the sensitivities" not in text


def test_the_changes_in_the_basis_are_listed_and_nothing_else(closed):
    table = closed[1].partition("Assumptions that have changed\n")[2].partition("\nNo other")[0]
    rows = {row.split(" | ")[0]: row.split(" | ")[1:] for row in table.splitlines()[1:]}
    assert list(rows) == ["Discount rate", "Base table: men", "Proportion married"]
    assert rows["Proportion married"] == ["75%", "80%"]
    assert [basis.partition(" of ")[0] for basis in rows["Base table: men"]] == ["95%", "100%"]


def test_new_rates_under_an_old_file_name_are_a_change(tmp_path):
    scheme = Scheme(tmp_path)

    def load(level, **settings):
        scheme.file(
            "table.csv", "age,q\n" + "".join(f"{age},{level * 1.09**age}\n" for age in range(20, 105)) + "105,1"
        )
        return scheme.load(mortality={sex: {"table": "table.csv"} for sex in MORTALITY}, **settings)

    load(5e-5, valuation_date="2024-12-31").save(tmp_path / "last")
    same = words(load(5e-5, prior="last"), "assumptions")
    assert "The basis at 31 December 2024 was the same" in same
    assert "No assumption that both valuations use has changed" in same
    assert "with revised rates" in words(load(4e-5, prior="last"), "assumptions")


def test_a_published_sensitivity_of_another_size_is_shown(tmp_path):
    published = {"liability": 4e5, "sensitivities": {"discount_rate": {"size": "1%", "up": -41000, "down": 52000}}}
    prior = {"valuation_date": "2024-12-31", "financial": {"discount_rate": "5%"}, "published": published}
    text = words(Scheme(tmp_path).load(prior=prior), "sensitivities", "checklist")
    assert "Discount rate 1% higher | n/a | n/a | (41.0)" in text
    assert "Comparative for the sensitivities | Missing" in text  # the other assumptions have none


def test_what_may_not_apply_is_not_called_missing(tmp_path):
    study = Scheme(tmp_path).load()
    text = words(study, "checklist")
    assert re.search(r"^138 \| .* \| Not needed for a single plan", text, re.MULTILINE)
    assert "140(b) | Movement in reimbursement rights | Needed only if there are any" in text
    supplied = words(study.change({"narrative": {"140": "There are none."}}), "checklist")
    assert "reimbursement rights | Supplied by the preparer" in supplied
