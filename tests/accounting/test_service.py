"""Projected unit credit, on a lump sum that can be worked by hand."""

import pandas as pd
import pytest

from support import refusal

CENSUS = "id,status,sex,age,salary,service\n1,active,male,62,30000,20\n"


def lump_sum(scheme, census=CENSUS, **benefits):
    """All of the pension is commuted at 65, at 3 to 1, and nobody dies before then."""
    scheme.file("certain.csv", pd.DataFrame({"age": range(18, 71), "q": [0] * 52 + [1]}))
    return scheme.load(
        census,
        financial={"discount_rate": "10%", "salary_growth": "7%"},
        benefits={
            "retirement_age": 65,
            "commutation": {"fraction": 1, "factor": 3},
            "tranches": {"pension": {"accrual": "1/60"}},
        }
        | benefits,
        mortality={"male": {"table": "certain.csv"}},
    )


def test_final_salary_obligation_and_service_cost(scheme):
    study = lump_sum(scheme)
    one_year = 3 * 30000 / 60 * 1.07**3 / 1.1**3
    assert (study.liability, study.note.service_cost) == pytest.approx((20 * one_year, one_year))


def test_leavers_stop_getting_salary_growth_in_the_middle_of_the_year(scheme):
    growth = 0.1 * 1.07**0.5 + 0.09 * 1.07**1.5 + 0.081 * 1.07**2.5 + 0.729 * 1.07**3
    assert lump_sum(scheme, withdrawal="10%").liability == pytest.approx(3 * 10000 * growth / 1.1**3)


def test_a_career_average_pension_follows_its_own_rate(scheme):
    tranches = {"pension": {"accrual": "2%", "basis": "career average", "in_service": "2%"}}
    study = lump_sum(scheme, "id,status,sex,age,salary,pension\n1,active,male,62,30000,5000\n", tranches=tranches)
    assert (study.liability, study.note.service_cost) == pytest.approx(
        [3 * pension * 1.02**3 / 1.1**3 for pension in (5000, 600)]
    )
    assert "salary_growth" not in study.note.sensitivities.index


def test_service_ends_at_retirement(scheme):
    study = lump_sum(scheme, CENSUS.replace("62", "64.75"))
    assert study.note.service_cost == pytest.approx(study.liability / 20 / 4)


def test_salary_growth_is_not_assumed_to_be_nil(scheme):
    assert "financial.salary_growth" in refusal(lump_sum(scheme).change, salary_growth=None)
