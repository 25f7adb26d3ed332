import pytest
import yaml

import longevity as lv
from support import refusal

TEXT = """valuation_date: 2025-12-31
members: members.csv
financial: {discount_rate: 5%, inflation: 3%}
benefits: {retirement_age: 65}
mortality:
  male: {table: S1PMA}
  female: {table: S1PFA}
"""


def written(scheme, old, new):
    scheme.write()
    return scheme.file("pack.yaml", TEXT.replace(old, new) if old else TEXT + new)


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("65}", "65, tranches: {pension: {increase:3%}}}", "space after the colon"),
        ("65}", "65, tranches: {pension:3%}}", "space after the colon"),
        ("65}", "65, withdrawal: {20: 5%, 40:2%}}", "space after the colon"),
        ("65}", "65, withdrawal: {20: 0,05}}", "0,05 is read as 0"),
        ("65}", "65, withdrawal: {20: 5%, 20.0: 2%}}", "duplicate key"),
        ("65}", "65, guarantee：5}", "full-width colon"),
        ("65}", "65, guarantee:\u00a05}", "no-break space"),
        ("65}", "65, guarantee: 1:05}", "guarantee"),
        ("65}", "65, gaurantee: }", "Did you mean 'guarantee'?"),
        ("5%,", "0,05,", "0,05 is read as 0"),
        ("members.csv", "{file: members.csv, columns: {id:Ref}}", "space after the colon"),
        ("members.csv", "{file: members.csv, columns: {id: Member #}}", "starts a comment"),
        ("members.csv", '"data\\members.csv"', "forward slashes"),
        ("members.csv", '["data\\table.csv"]', "forward slashes"),
        ("  male", "\u00a0\u00a0male", "no-break space"),
        ("  ", "\u00a0\u00a0", "no-break space"),
        ("members: ", "members：", "full-width colon"),
        ("", "  groups: {large: {pension_from: 10,000}}", "10,000 is read as 10"),
        ("", "accounts: {assets: 1, asset_classes: {Bonds: 1,500}}", "1,500 is read as 1"),
        ("", "le01: {proposals: [{change: 0,25%}]}", "0,25% is read as 0"),
        ("", "scheme: {name: Smith, Jones and Co}", "comma inside braces"),
        ("", "scheme:\n  currency:GBP", "space after the colon"),
        ("", "priro:", "line 8, priro: unknown key. Did you mean 'prior'?"),
    ],
)
def test_a_slip_is_refused_by_name(scheme, old, new, expected):
    assert expected in refusal(lv.load, written(scheme, old, new))


@pytest.mark.parametrize(
    ("new", "expected"), [("scheme: Plan #2", "starts a comment"), ("  groups:\n    large:", "has no value")]
)
def test_what_may_have_been_left_out_draws_a_warning(scheme, new, expected):
    assert expected in " ".join(lv.load(written(scheme, "", new)).warnings)


@pytest.mark.parametrize(
    "new", ["prior:", "prior: # none yet", "scheme: Plan #renamed", "scheme: {name: , currency: GBP}"]
)
def test_comments_and_known_keys_left_blank_are_sound(scheme, new):
    assert lv.load(written(scheme, "", new)).warnings == []


def test_a_leading_zero_is_not_octal(scheme):
    assert lv.load(written(scheme, "65}", "065}")).scheme.spec.benefits.retirement_age == 65


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"benefits": {"tranches": {"pension": {"increase:3%": None}}}}, "space after the colon"),
        ({"benefits": {"withdrawal": {20: "5%", "40:2%": None}}}, "40:2%"),
        ({"benefits": {"withdrawal": {20: "5%", "20": "2%"}}}, "Remove one"),
        ({"members": "data\table.csv"}, "forward slashes"),
    ],
)
def test_settings_from_memory_lose_nothing(settings, expected):
    assert expected in refusal(lv.load, yaml.safe_load(TEXT) | settings)
