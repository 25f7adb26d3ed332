"""Implausible values are named, sound ones pass in silence, and a warning can be reviewed."""

import pytest

import longevity as lv
from support import command, refusal

ONE = "id,status,sex,age,pension\n1,pensioner,male,65,{}\n"


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"discount_rate": "0.054%"}, "`financial.discount_rate`: 0.0540% is so small"),
        ({"discount_rate": 0.2}, "discount rate less inflation"),
        ({"inflation": "0.03%"}, "`financial.inflation`: 0.0300%"),
        ({"benefits.tranches.pension.increase": 0.2}, "pension.increase`: 20.00% a year"),
        ({"benefits.tranches.pension.increase": {"index": "inflation", "cap": "0.05%"}}, "increase.cap`"),
        ({"benefits.tranches.pension.increase": "20%", "discount_rate": -0.01}, "duration is implausibly long"),
        ({"benefits.tranches.pension.increase": "11%", "discount_rate": "0%"}, "implausibly high compared with"),
        ({"benefits.spouse": {"fraction": "0.5%"}}, "`benefits.spouse.fraction`"),
        ({"benefits.spouse": {"proportion_married": "80%"}}, "no spouse's fraction"),
        ({"mortality.female.multiplier": 9.5}, "`mortality.female.multiplier`"),
        ({"mortality.male.base_year": 1903}, "`mortality.male.base_year`"),
        ({"mortality.male.improvement": -0.015}, "mortality worsens"),
        ({"mortality.male.improvement": "0.015%"}, "divided by 100 twice"),
        ({"scheme.currency": "JPY", "members": "small.csv"}, "implausibly small for JPY"),
        ({"accounts.assets": 5e7}, "times the liability"),
    ],
)
def test_an_implausible_value_is_named(scheme, changes, words):
    scheme.file("small.csv", ONE.format(1200))
    study = scheme.load()
    assert study.warnings == []
    assert words in " ".join(study.change(changes).warnings)


@pytest.mark.parametrize(
    ("currency", "pension", "discount", "inflation"),
    [
        ("JPY", 900_000, "-0.1%", "0%"),
        ("JPY", 900_000, "0.05%", "0.5%"),
        ("CHF", 40_000, "-0.3%", "0.8%"),
        ("GBP", 4_000, "1.2%", "3.4%"),
        ("INR", 200_000, "7.2%", "5%"),
        ("TRY", 200_000, "28%", "24%"),
    ],
)
def test_sound_inputs_draw_no_warning(scheme, currency, pension, discount, inflation):
    financial = {"discount_rate": discount, "inflation": inflation}
    assert scheme.load(ONE.format(pension), scheme={"currency": currency}, financial=financial).warnings == []


def test_a_reviewed_warning_is_kept_with_its_reason_and_the_pack_prints_it(scheme):
    study = scheme.load(ONE.format(900_000), reviewed={"typical pension": "One former chair."})
    assert study.warnings == study.results()["warnings"] == []
    assert study.results()["reviewed"][0]["reason"] == "One former chair."
    printed = " ".join(block.plain for block in lv.Pack(study).section("membership").blocks)
    assert "implausibly large for GBP" in printed and "One former chair." in printed


def test_a_review_needs_a_reason_and_a_warning(scheme):
    assert "no warning has the words" in scheme.load(reviewed={"typical pension": "Checked."}).warnings[0]
    assert "reviewed" in refusal(scheme.load, reviewed={"typical pension": ""})
    assert "a few more" in refusal(scheme.load, reviewed={"a": "Checked."})


@pytest.mark.slow
def test_check_ends_by_saying_what_it_understood(scheme):
    benefits = {"payments": "annually in advance", "tranches": {"pension": {"increase": "none"}}}
    pack = scheme.write(ONE.format(4321), benefits=benefits, mortality={"male": scheme.makeham()})
    said = command("check", pack).stdout.partition("No errors")[2]
    assert "discount rate is 5.000% a year" in said and "Increases in payment: none" in said and "GBP" in said
    assert "A man of 65 (pensioner) with 1,000 a year is valued at 13,550" in said  # the SOA's annuity is 13.5498
