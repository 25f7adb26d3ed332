import re

import pytest

import longevity as lv
from longevity.inputs.settings.schema import SECTIONS
from longevity.report.understood import understood
from longevity.samples.examples import write_starter
from support import refusal

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    """Each example's study, and the words of its pack."""
    found = {}
    for name in ("uk", "us", "japan"):
        write_starter(folder := tmp_path_factory.mktemp(name), example=name)
        study = lv.load(folder / "pack.yaml")
        pack = lv.Pack(study.change(risk=None) if name == "uk" else study)
        found[name] = study, "\n".join(repr(pack.section(section)) for section in SECTIONS)
    return found


@pytest.mark.parametrize("name", ["uk", "us", "japan"])
def test_an_example_makes_a_whole_pack_with_no_warning(examples, name):
    study, words = examples[name]
    assert study.warnings == []
    assert "are simulated, not real" in words
    assert not re.search(r"\b(Missing|nan|inf)\b|n/a", words)
    moved = study.note.reconciliation
    assert moved["past_service_cost"] == 0
    assert abs(moved["experience"]) < 0.02 * moved["opening"]


def test_the_sample_has_every_comparative_and_no_warning():
    study = lv.sample()
    pack = lv.Pack(study)
    words = "\n".join(repr(pack.section(name)) for name in ("obligation", "accounts", "sensitivities", "checklist"))
    assert study.warnings == study.scheme.prior.results["warnings"] == []
    assert not re.search("Missing|n/a", words)


@pytest.mark.parametrize(
    ("name", "phrase"),
    [
        ("uk", "CPI | 2.60% | 2.70%"),
        ("uk", "has its own increases from age 65 for men and 60 for women"),
        ("uk", "4.1% on 1 April 2026"),
        ("uk", "the whole period from the date of leaving"),
        ("uk", "anti-franking"),
        ("us", "mean salary over the last 5 years"),
        ("us", "$720 a year, for hourly"),
        ("us", "before retiring, the spouse receives 45%"),
        ("japan", "less than 3 years of service"),
        ("japan", "next general rise is on 1 April 2026"),
    ],
)
def test_the_pack_states_the_rules_that_were_valued(examples, name, phrase):
    assert phrase in examples[name][1]


def test_a_scheme_with_no_pensions_speaks_of_none(examples):
    study, words = examples["japan"]
    assert not re.findall("pension|spouse|annuit|life expectancy", words + " ".join(understood(study)), re.IGNORECASE)


def test_the_lump_sum_specimen_has_its_closed_form(scheme):
    scheme.file("none.csv", "age,q\n" + "".join(f"{age},0\n" for age in range(20, 120)) + "120,1\n")
    study = scheme.load(
        "id,status,sex,age,salary,service\n1,active,male,44,90000,3\n",
        financial={"discount_rate": "5%", "salary_growth": "2%"},
        benefits={"retirement_age": 60, "lump_sums": {"gratuity": {"multiples": {0: 0, 40: 4}}}},
        mortality={"male": {"table": "none.csv"}},
    )
    [line] = [line for line in understood(study) if "valued at" in line]
    assert "of 45" in line
    assert line.endswith(f"valued at {100_000 * (1.02 / 1.05) ** 15:,.0f}.")


def test_an_unknown_example_is_refused_before_anything_is_written(tmp_path):
    assert "uk, us, japan or group" in refusal(write_starter, tmp_path / "new", example="france")
    assert not (tmp_path / "new").exists()


def test_a_history_that_ends_too_soon_is_reported_once_and_not_as_missing(scheme):
    tranche = {"revaluation": "inflation", "past_revaluation": {2022: "2%", 2023: "2%"}}
    with pytest.raises(lv.InputError) as caught:
        scheme.load(
            "id,status,sex,age,pension,date_of_leaving\n1,deferred,M,50,1000,2022-06-30\n",
            members={"file": "members.csv", "deferred_pensions": "at leaving"},
            benefits={"retirement_age": 65, "tranches": {"pension": tranche}},
        )
    assert ["no rate for 2024 and 2025" in problem for problem in caught.value.problems] == [True]


def test_tranches_in_another_order_are_no_change_of_method(scheme):
    census, tranches = "id,status,sex,age,a,b\n1,pensioner,M,70,1000,2000\n", {"a": {"increase": "2%"}, "b": {}}
    scheme.load(census, valuation_date="2024-12-31", benefits={"tranches": tranches}).save(scheme.folder / "2024")
    assert not scheme.load(
        census, prior="2024", benefits={"tranches": dict(reversed(tranches.items()))}
    ).scheme.method_changes


def test_the_maturity_table_says_what_the_first_year_would_be_with_all_its_cash(scheme):
    scheme.file("none.csv", "age,q\n" + "".join(f"{age},{1 if age == 100 else 1e-12}\n" for age in range(20, 101)))
    study = scheme.load(
        "id,status,sex,age,pension\n1,deferred,M,64.25,1600\n",
        benefits={"retirement_age": 65, "commutation": {"fraction": "25%", "factor": 20}},
        mortality={"male": {"table": "none.csv"}},
    )
    assert "payments would be £8,300" in " ".join(
        repr(lv.Pack(study).section("obligation")).split()
    )  # 8,000 + 1,200 ÷ 4
