"""The columns that give service, dates of leaving, spouses' pensions, and the ages at which tranches start and stop."""

import numpy as np
import pytest

from support import refusal

LUMP_SUM = {"retirement_age": 60, "lump_sums": {"gratuity": {"multiples": {0: 0, 40: 40}}}}
SALARIED = {"discount_rate": "5%", "inflation": "3%", "salary_growth": "3%"}
AT_LEAVING = {"file": "members.csv", "deferred_pensions": "at leaving"}
GMP = {"main": {}, "gmp": {"part_of": "main", "from_age": 65}}


def census(header, *rows):
    """Rows begin with the status and the age. All are men."""
    return "\n".join([f"id,sex,status,age,{header}", *(f"{n},M,{row}" for n, row in enumerate(rows, 1))]) + "\n"


def rules(tranches=None, **more):
    return {"retirement_age": 65, "tranches": tranches or {"pension": {}}} | more


def warned(loaded):
    return " ".join(loaded.warnings)


def values(scheme, text, **settings):
    return scheme.load(text, **settings).by_member["liability"].to_numpy()


def test_a_pensioners_own_later_retirement_age_starts_the_tranche(scheme):
    text = census("main,stepup,stepup_retirement_age", "pensioner,58,0,1000,65", "deferred,58,0,1000,65")
    settings = {
        "benefits": rules({"main": {}, "stepup": {"retirement_age": 65}}),
        "mortality": {"male": {"table": "S1PMA"}},
    }
    assert values(scheme, text, **settings) == pytest.approx([7642, 7642], abs=0.5)
    assert "row 2: a pensioner's stepup_retirement_age is still to come" in warned(scheme.load(text, **settings))
    early = scheme.load(census("main,stepup", "pensioner,58,0,1000"), **settings)
    assert np.isnan(early.scheme.members.from_age).all()


@pytest.mark.parametrize(
    ("header", "cell"),
    [("Spouse's pension", 900), ("Spouse Pension", 900), ("End date", "01/02/2030"), ("Term", 5), ("Hire date", "?")],
)
def test_a_column_that_nothing_calls_for_changes_nothing_under_another_name(scheme, header, cell):
    text = census(f"pension,{header}", f"pensioner,70,1000,{cell}")
    assert values(scheme, text) == values(scheme, census("pension", "pensioner,70,1000"))
    assert f"the column '{header}' was not used. If it is" in warned(scheme.load(text))


def test_a_tranche_may_have_the_name_of_an_optional_column(scheme):
    loaded = scheme.load(
        census("term,spouse_pension", "pensioner,70,9,500"), benefits=rules({"term": {}, "spouse_pension": {}})
    )
    assert loaded.scheme.members.pension.ravel().tolist() == [9, 500]
    assert np.isnan([*loaded.scheme.members.until_age.ravel(), *loaded.scheme.members.spouse_fraction]).all()


def test_lump_sums_need_no_pension_and_total_the_salaries(scheme):
    rows = ["active,30,100,2020-12-31", "active,40,200,2016-01-01", "active,50,300,1995-07-02"]
    loaded = scheme.load(census("Salary,Date of hire", *rows), benefits=LUMP_SUM, financial=SALARIED)
    assert loaded.scheme.members.service == pytest.approx([5, 10, 30.5], abs=0.002)
    assert "members.csv" not in warned(loaded)
    total = loaded.membership.totals.loc["total"]
    assert total[["pension", "salary", "age"]].tolist() == [0, 600, 40]


def test_the_salaries_of_a_few_are_withheld(scheme):
    text = census("pension,salary,service", "active,30,,100,5", "active,40,,200,5", "deferred,50,10,,")
    totals = scheme.load(text, benefits=LUMP_SUM, financial=SALARIED).membership.totals
    assert totals.loc[["active", "total"], "salary"].isna().all()


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ({"lump_sums": {"gratuity": {"multiples": 1, "groups": ["Staff"]}}}, "lump sums"),
        ({"groups": {"Staff": {"withdrawal_by_service": {0: "10%", 5: "2%"}}}}, "withdrawal by service"),
    ],
)
def test_service_is_required_of_just_those_whose_rules_depend_on_it(scheme, more, reason):
    text = census("pension,salary,group", "active,40,10,100,works", "active,40,10,100,STAFF", "deferred,40,10,,staff")
    message = refusal(scheme.load, text, benefits=rules(**more), financial=SALARIED)
    assert f"row 3: service is missing for an active member, and is needed for {reason}" in message


def test_a_pension_is_earned_in_the_open_tranche_of_the_members_group(scheme):
    tranches = {
        "staff": {"accrual": "1/60", "groups": ["Staff"]},
        "works": {"accrual_amount": 120, "groups": ["Works"]},
    }
    text = census("salary,service,group", "active,40,30000,10,staff", "active,40,,5,works")
    loaded = scheme.load(text, benefits=rules(tranches), financial=SALARIED)
    assert loaded.scheme.members.pension == pytest.approx(np.array([[5000, 0], [0, 600]]))
    assert "members.csv" not in warned(loaded)
    message = refusal(scheme.load, text.replace("30000", ""), benefits=rules(tranches), financial=SALARIED)
    assert "row 2: salary is missing" in message
    message = refusal(scheme.load, text.replace("works", "wroks"), benefits=rules(tranches), financial=SALARIED)
    assert "row 3: an active member has no pension, and is in no group that earns" in message


def test_an_upper_header_gives_a_spouses_pension_its_period_too(scheme):
    text = ",,,,Monthly,Monthly\n" + census("pension,spouse_pension", "pensioner,70,100,60")
    members = scheme.load(text).scheme.members
    assert [members.pension[0, 0], members.spouse_fraction[0]] == pytest.approx([1200, 0.6])


def test_a_deferred_pension_and_its_spouses_share_are_revalued_from_leaving(scheme):
    text = census("pension,spouse_pension,Date left", "deferred,50,1000,600,31/12/2015", "pensioner,70,1000,600,n/k")
    benefits = rules({"pension": {"revaluation": "4%"}})
    members = scheme.load(text, members=AT_LEAVING, benefits=benefits).scheme.members
    assert members.pension[0] == pytest.approx([1000 * 1.04**10, 1000])
    assert members.left == pytest.approx([10, np.nan], nan_ok=True)
    assert members.spouse_fraction == pytest.approx([0.6, 0.6])
    as_given = scheme.load(text, benefits=benefits)
    assert as_given.scheme.members.pension[0, 0] == 1000
    assert "the date of leaving was not used" in warned(as_given)


@pytest.mark.parametrize(
    ("past", "left", "problem"),
    [
        ({}, "2023-12-31", "pension follows an index, whose past rises are not known"),
        ({"past_revaluation": {2024: "2%", 2025: "3%"}}, "2023-06-30", "the member left before"),
        ({"past_revaluation": "2%"}, "", "date_of_leaving is missing"),
        ({"past_revaluation": "2%"}, "2026-06-30", "date_of_leaving is after the valuation date"),
        ({"past_revaluation": "2%"}, "1980-06-30", "date_of_leaving is before age 14"),
    ],
)
def test_a_pension_that_cannot_be_revalued_is_refused(scheme, past, left, problem):
    text, tranche = census("pension,date_of_leaving", f"deferred,50,1000,{left}"), {"revaluation": "inflation"} | past
    assert f"row 2: {problem}" in refusal(scheme.load, text, members=AT_LEAVING, benefits=rules({"pension": tranche}))


def test_a_spouses_pension_is_a_share_of_the_tranches_that_a_spouse_shares(scheme):
    tranches = GMP | {"bridge": {"until_age": 66, "spouse": False}}
    text = census(
        "main,gmp,bridge,spouse_pension,pension_before_commutation",
        "pensioner,62,100,40,50,120,",
        "pensioner,70,100,60,0,,200",
        "pensioner,70,100,60,0,0,",
    )
    monthly = {"file": "members.csv", "pension_period": "monthly"}
    loaded = scheme.load(text, members=monthly, benefits=rules(tranches, spouse={"fraction": "50%"}))
    assert loaded.scheme.members.spouse_fraction == pytest.approx([1.2, 100 / 160, 0])
    assert loaded.membership.pension.tolist() == [1800, 1920, 1920]


def test_a_gmp_may_not_exceed_the_pension_that_still_holds_it(scheme):
    text = census("main,gmp", "pensioner,70,100,400", "pensioner,62,100,400")
    assert "row 3: gmp is more than main" in refusal(scheme.load, text, benefits=rules(GMP))


def test_an_age_a_date_and_a_term_end_a_pension_alike(scheme):
    rows = [
        "pensioner,60,1000,65,,",
        "pensioner,60,1000,,2030-12-31,",
        "pensioner,60,1000,,,5",
        "pensioner,60,1000,59,,",
    ]
    text = census("pension,until_age,end_date,term", *rows)
    loaded = scheme.load(text)
    assert loaded.scheme.members.until_age[0] == pytest.approx([65, 65, 65, 59])
    assert "row 5: the end of pension has passed" in warned(loaded)
    assert values(scheme, text)[3] == 0


def test_a_remaining_term_is_needed_and_ends_only_the_tranche_with_a_term(scheme):
    benefits = rules({"life": {}, "certain": {"term": 10}})
    text = census("life,certain,Remaining term", "pensioner,62,500,1000,8", "deferred,50,500,1000,")
    ends = scheme.load(text, benefits=benefits).scheme.members.until_age
    assert ends == pytest.approx(np.array([[np.nan, np.nan], [70, np.nan]]), nan_ok=True)
    assert "row 2: certain is paid for 10 years" in refusal(scheme.load, text.replace(",8", ","), benefits=benefits)


def test_a_child_younger_than_the_table_takes_its_first_rate(scheme):
    scheme.file("table.csv", "age,q\n" + "".join(f"{age},{0.01 if age < 120 else 1}\n" for age in range(50, 121)))
    text, mortality = census("pension", "dependant,15,1000"), {"male": {"table": "table.csv"}}
    benefits = rules(children_until=18, payments="annually in advance")
    expected = 1000 * sum((0.99 / 1.05) ** year for year in range(3))
    assert values(scheme, text, benefits=benefits, mortality=mortality) == pytest.approx([expected])
    assert "paid for life" not in warned(scheme.load(text, benefits=benefits, mortality=mortality))
    assert "outside the male table" in refusal(scheme.load, text, mortality=mortality)


def test_late_retirement_that_the_rules_provide_for_draws_no_warning(scheme):
    text = census("pension", "deferred,67,1000", "active,67,1000", "deferred,72,1000", "active,72,1000")
    benefits = rules(retirement_factors={65: 1, 70: 1.3}, retirement_rates={65: "50%", 70: "100%"})
    late = [
        w.split(":")[0]
        for w in scheme.load(text, benefits=benefits, financial=SALARIED).warnings
        if "past retirement" in w
    ]
    assert late == ["members.csv, row 4", "members.csv, row 5"]


def test_absent_columns_take_no_memory_when_files_are_joined(scheme):
    scheme.file("more.csv", "id,sex,status,age,pension\nA,M,deferred,50,10\nB,M,deferred,51,10\n")
    members = scheme.load(members=["members.csv", "more.csv"]).scheme.members
    assert {getattr(members, name).strides[-1] for name in ("service", "left", "from_age", "until_age")} == {0}


def test_an_end_date_that_stands_for_never_leaves_a_pension_for_life(scheme):
    never = values(scheme, census("pension,end_date", "pensioner,70,1000,9999-12-31"))
    assert never == pytest.approx(values(scheme, census("pension", "pensioner,70,1000")))
