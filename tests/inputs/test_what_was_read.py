"""The file, cells, unit and measure of each input, as results.json and `check` give them."""

import pytest

from longevity.report.understood import understood


def test_each_input_is_recorded_with_its_cells_and_unit(scheme):
    rates = "".join(f"{age},,{min(1000, 1.1 ** (age - 45)):.3f}\n" for age in range(20, 121))
    scheme.file("table.csv", "age,note,q\n" + rates)
    study = scheme.load(
        "id,status,sex,age,pension\n1,pensioner,male,70,900\n2,pensioner,male,75,800\n",
        members={"file": "members.csv", "pension_period": "monthly"},
        mortality={"male": {"table": {"file": "table.csv", "unit": "per thousand"}}},
    )
    assert [list(record.values()) for record in study.results()["inputs_read"]] == [
        ["Census", "members.csv", "", "A2:E3", "monthly pensions in currency units", "members at the valuation date"],
        ["Mortality table, male", "table.csv", "", "C2:C102", "per thousand", "probabilities of death"],
    ]
    assert "table.csv, cells C2:C102. Read as probabilities of death. Unit: per thousand." in "".join(understood(study))


LEAVER = "id,status,sex,age,pension,date_of_leaving\n1,deferred,male,50,1000,2023-12-31\n"


def with_history(scheme, text):
    scheme.file("history.csv", text)
    tranche = {"revaluation": "inflation", "past_revaluation": "history.csv"}
    return scheme.load(
        LEAVER,
        members={"file": "members.csv", "deferred_pensions": "at leaving"},
        benefits={"retirement_age": 65, "tranches": {"pension": tranche}},
    )


def records(study):
    return [list(record.values()) for record in study.results()["inputs_read"]]


@pytest.mark.parametrize(
    ("header", "rises", "unit"),
    [
        ("CPI", ("0.04", "-0.001"), "fraction"),
        ("CPI (%)", ("4", "-0.1"), "percent"),
        ("CPI capped at 5%", ("0.04", "-0.001"), "fraction"),
        ("CPI capped at 5%", ("4", "-0.1"), "percent"),
        ("CPI", ("4%", "(0.1%)"), "percent"),
        ("CPI", ("4％", "-0.1％"), "percent"),
    ],
)
def test_a_history_of_revaluation_is_read_in_its_unit_and_recorded(scheme, header, rises, unit):
    study = with_history(scheme, f"year,{header}\n2024,{rises[0]}\n2025,{rises[1]}\n")
    assert study.scheme.members.pension.sum() == pytest.approx(1000 * 1.04 * 0.999)
    assert ["Past revaluation", "history.csv", "", "B2:B3", unit, "yearly rises"] in records(study)


def test_a_hedges_list_of_members_is_recorded(scheme):
    scheme.file("insured.csv", "name,id\nA,1\nB,2\n")
    census = "id,status,sex,age,pension\n" + "".join(f"{n},pensioner,male,7{n},900\n" for n in range(1, 5))
    study = scheme.load(census, hedges=[{"name": "Policy", "type": "buy-in", "members_file": "insured.csv"}])
    assert ["List of members", "insured.csv", "", "B2:B3", "", "members' ids"] in records(study)


@pytest.mark.parametrize(
    ("first", "keys", "warned"),
    [
        (21, {}, True),
        (21, {"values": "B2:B102", "ages": "20-120"}, True),
        (21, {"rows": "3-102"}, False),
        (50, {}, False),
    ],
)
def test_a_blank_first_rate_draws_a_warning_but_a_column_for_older_ages_does_not(scheme, first, keys, warned):
    rates = "".join(f"{age},{min(1, 1.1 ** (age - 118)) if age >= first else ''}\n" for age in range(20, 121))
    scheme.file("table.csv", "age,q\n" + rates)
    study = scheme.load(
        "id,status,sex,age,pension\n1,pensioner,male,70,900\n",
        mortality={"male": {"table": {"file": "table.csv", **keys}}},
    )
    said = [warning for warning in study.warnings if "has no rate for age" in warning]
    assert len(said) == warned
    assert all("no rate for age 20, so the table starts at age 21" in warning for warning in said)
