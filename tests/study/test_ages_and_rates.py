import numpy as np
import pandas as pd
import pytest

import longevity as lv
from support import refusal

CONVERGING = {"initial": "2.5%", "from_year": 2020, "long_term": "1%"}


@pytest.fixture(scope="module")
def basis():
    return lv.basis("S1PMA", "2025-09-30", base_year=2003, improvement="1.5%")


@pytest.mark.parametrize("ages", [[70, 60.5, 70], (65,), np.array([60, 65]), range(60, 63), []])
def test_functions_of_an_age_take_a_list(basis, ages):
    for function in (
        basis.life_expectancy,
        lambda age: basis.annuity(age=age, rate="4%", increase="2%"),
        lambda age: basis.joint_annuity(age, "4%", basis, 62),
    ):
        assert isinstance(function(65), float)
        assert list(function(ages).items()) == [(age, function(age)) for age in ages]


def test_survival_has_a_column_for_each_age(basis):
    frame = basis.survival([75, 65])
    for age in (75, 65):
        assert frame[age].dropna().to_dict() == basis.survival(age).to_dict()


def test_lists_of_ages_are_paired_and_a_series_keeps_its_index(basis):
    couples = pd.DataFrame({"age": [65, 70], "spouse": [62, 71]}, ["A", "B"])
    values = basis.annuity(couples["age"], "4%", spouse=basis, spouse_age=couples["spouse"])
    assert values["B"] == basis.annuity(70, "4%", spouse=basis, spouse_age=71)
    assert "differ in length" in refusal(basis.joint_annuity, [65, 70], "4%", basis, [60])
    assert "Age 200 is outside" in refusal(basis.life_expectancy, [65, 200])
    assert lv.compare([basis], ages=65).equals(lv.compare([basis], ages=np.array([65])))


@pytest.mark.parametrize("date", ["2025-01-01", "2024-02-29", "2025-03-31", "2025-06-30", "2025-09-30", "2025-12-31"])
@pytest.mark.parametrize("keys", [{"improvement": "1.5%"}, {"improvement": CONVERGING, "age_rating": -2}, {}])
def test_rates_given_back_as_a_table_give_the_same_values(date, keys):
    ours = lv.basis("S1PMA", date, base_year=2003, multiplier="90%", **keys)
    again, ages = lv.basis(ours.rates(), date), [25, 45.5, 65, 90]
    np.testing.assert_allclose(again.life_expectancy(ages), ours.life_expectancy(ages), rtol=1e-9)
    assert again.annuity(65, "4%") == pytest.approx(ours.annuity(65, "4%"), rel=1e-9)


def test_rates_are_those_of_the_calendar_year_whatever_the_date(basis):
    table = lv.basis("S1PMA").rates(1).iloc[:, 0]
    assert list(basis.rates(3)) == [2025, 2026, 2027]
    assert basis.rates().loc[70, 2026] == pytest.approx(table[70] * 0.985**23)
