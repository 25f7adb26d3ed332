import pandas as pd
import pytest

import longevity as lv
from longevity.explore import load_overridden
from support import command, refusal, results

CURVE = pd.DataFrame({"term": [1, 10, 30, 131], "rate": [0.03, 0.04, 0.045, 0.04]})
STAFF = pd.DataFrame(
    {
        "id": range(4),
        "status": "active",
        "sex": ["M", "F", "M", "F"],
        "age": 45,
        "pension": 5000,
        "salary": 40_000,
        "group": ["staff", "staff", "No. 2 works", "No. 2 works"],
    }
)


def on_curve(scheme, curve=CURVE, **options):
    scheme.file("curve.csv", curve)
    return {"discount_rate": {"file": "curve.csv", "compounding": "annual", **options}, "inflation": "3%"}


@pytest.mark.parametrize(
    ("amount", "rate"), [("0.5%", "5.5%"), ("+0.5%", "5.5%"), (0.005, "5.5%"), ("-25bp", "4.75%"), ("-5%", "0%")]
)
def test_a_shift_adds_to_a_flat_rate(scheme, amount, rate):
    study = scheme.load()
    assert study.shift(discount_rate=amount).liability == study.change(discount_rate=rate).liability


@pytest.mark.parametrize("options", [{"kind": "spot"}, {"kind": "par"}, {"kind": "spot", "margin": "0.3%"}])
def test_a_shifted_curve_agrees_with_the_packs_sensitivity(scheme, options):
    study = scheme.load(financial=on_curve(scheme, **options))
    size, up, down = study.note.sensitivities.loc["discount_rate", ["size", "up", "down"]]
    assert study.shift(discount_rate=size).liability - study.liability == pytest.approx(up, rel=1e-9)
    assert study.shift(discount_rate=-size).liability - study.liability == pytest.approx(down, rel=1e-9)


def test_a_shifted_curve_agrees_with_one_shifted_by_hand(scheme):
    curve = pd.DataFrame({"term": range(1, 132), "rate": [0.03 + 0.0001 * term for term in range(131)]})
    yearly = {"payments": "annually in advance", "retirement_age": 65}  # so that every payment falls on a term
    study = scheme.load(benefits=yearly)
    given, by_hand = (
        study.change(discount_rate={"file": frame, "compounding": "annual", "kind": "spot"})
        for frame in (curve, curve.assign(rate=curve["rate"] + 0.005))
    )
    assert given.shift(discount_rate="0.5%").liability == pytest.approx(by_hand.liability, rel=1e-10)


def test_shifts_and_changes_chain_in_either_order(scheme):
    study = scheme.load(financial=on_curve(scheme, kind="spot"))
    up = study.shift(discount_rate="0.5%")
    assert up.shift(discount_rate="25bp").liability == study.shift(discount_rate="0.75%").liability
    assert up.shift(discount_rate="-0.5%").liability == study.liability
    assert up.shift(discount_rate="-0.5%").warnings == study.warnings
    flat = study.change(discount_rate="4%").liability
    assert up.change(discount_rate="4%").liability == flat
    assert study.change(discount_rate="3%").shift(discount_rate="1%").liability == flat
    assert up.change(inflation="2%").liability == study.change(inflation="2%").shift(discount_rate="0.5%").liability


def paid(scheme, growth, works="4%", increase="2%"):
    return scheme.load(
        STAFF,
        financial={"discount_rate": "5%", "inflation": "3%", "indices": {"cpi": "2.5%"}, "salary_growth": growth},
        benefits={
            "retirement_age": 65,
            "tranches": {"pension": {"increase": increase}},
            "groups": {"No. 2 works": {"salary_growth": works}},
        },
    )


@pytest.mark.parametrize(
    "growth",
    [
        "3%",
        "inflation",
        {"male": "3%", "female": {"index": "cpi", "margin": "1%"}},
        {"index": "inflation", "margin": {"male": "1%", "female": "0.5%"}},
    ],
)
@pytest.mark.parametrize("name", ["salary_growth", "inflation"])
def test_every_sex_group_and_index_moves_as_in_the_packs_sensitivity(scheme, growth, name):
    study = paid(scheme, growth, increase={"index": "cpi", "cap": "5%"})
    size, up = study.note.sensitivities.loc[name, ["size", "up"]]
    assert study.shift({name: size}).liability - study.liability == pytest.approx(up, rel=1e-9)


@pytest.mark.parametrize(
    ("key", "by_hand"),
    [
        ("financial.salary_growth", {"growth": "4%"}),
        ("salary_growth.female", {"growth": {"male": "3%", "female": "4%"}, "works": {"male": "4%", "female": "5%"}}),
        ("groups.No. 2 works.salary_growth", {"growth": "3%", "works": "5%"}),
        ("increase", {"growth": "3%", "increase": "3%"}),
        ("tranches.pension.increase.male", {"growth": "3%", "increase": {"male": "3%", "female": "2%"}}),
    ],
)
def test_a_longer_key_chooses_what_moves(scheme, key, by_hand):
    assert paid(scheme, "3%").shift({key: "1%"}).liability == pytest.approx(paid(scheme, **by_hand).liability)


@pytest.mark.parametrize(("before", "after"), [("1%", "1.25%"), ({60: "1%", 100: "0%"}, {60: "1.25%", 100: "0.25%"})])
def test_a_shift_adds_to_the_long_term_rate(scheme, before, after):
    study = scheme.load().change(improvement={"initial": "2%", "from_year": 2020, "long_term": before})
    for key in ("long_term", "improvement"):
        assert study.shift({key: "0.25%"}).liability == study.change(long_term=after).liability
    men = "mortality.male.improvement.long_term"
    assert study.shift({men: "0.25%"}).liability == study.change({men: after}).liability


def test_an_imported_scale_is_shifted_from_the_rate_that_it_includes(scheme):
    scheme.file("scale.csv", pd.DataFrame({"age": range(20, 121), "improvement": 0.01}))
    study = scheme.load().change(improvement="scale.csv")
    assert "no flat or long-term rate" in refusal(study.shift, improvement="0.25%")
    study = study.change({"improvement.includes": {"long_term": "1%", "from_year": 2020}})
    assert study.shift(long_term="0.25%").liability == study.change(long_term="1.25%").liability > study.liability


def test_a_shift_adds_to_flat_improvements(scheme):
    study = scheme.load()
    assert study.shift(improvement="0.5%").liability == study.change(improvement="2%").liability


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"multiplier": "1%"}, "Choose discount_rate, inflation, increase"),
        ({"long_term": "1%"}, "no such yearly rate"),
        ({"discount_rate.male": "1%"}, "no such yearly rate"),
        ({"discount_rate": 0.5}, "would mean 50%"),
        ({"discount_rate": "up"}, "is not a rate"),
    ],
)
def test_a_shift_that_cannot_be_made_is_refused(scheme, keys, words):
    assert words in refusal(scheme.load().shift, keys)


@pytest.mark.parametrize(("signed", "rate"), [("+0.5%", 0.005), ("-0.5%", -0.005)])
def test_a_change_with_a_sign_sets_the_rate_and_points_to_shift(scheme, signed, rate):
    def pointers(study):
        return [warning for warning in study.warnings if "`shift`" in warning]

    study = scheme.load()
    with pytest.warns(UserWarning, match="`shift`") as caught:
        changed = study.change(discount_rate=signed)
    with pytest.warns(UserWarning, match="`shift`") as in_grid:
        grid = study.grid(discount_rate=[signed, "5%"])
    assert caught[0].filename == in_grid[0].filename == __file__
    assert changed.liability == study.change(discount_rate=rate).liability == pytest.approx(grid["liability"][0])
    assert pointers(changed) == pointers(changed.change(inflation="2%")) == [str(caught[0].message)]
    assert not pointers(study) and not pointers(changed.change(discount_rate="4%"))


def test_a_sign_is_usual_on_a_margin_or_an_age_rating(scheme):
    changed = scheme.load().change({"discount_rate.margin": "+0.5%", "age_rating": "-1"})
    assert not any("shift" in warning for warning in changed.warnings)


@pytest.mark.slow
def test_a_shifted_study_is_next_years_prior(scheme):
    shifted = scheme.load(valuation_date="2024-12-31", financial=on_curve(scheme, kind="spot")).shift(
        discount_rate="1%"
    )
    shifted.save(scheme.folder / "shifted")
    written = scheme.load(valuation_date="2024-12-31", financial=on_curve(scheme, kind="spot", margin="1%"))
    written.save(scheme.folder / "written")
    assert results(scheme.folder / "shifted")["liability"] == results(scheme.folder / "written")["liability"]
    assert scheme.load(prior="shifted").note.reconciliation == scheme.load(prior="written").note.reconciliation


@pytest.mark.slow
def test_a_shifted_study_is_saved_reported_and_verified(scheme):
    study = scheme.load(financial=on_curve(scheme, kind="par"), report={"formats": ["html"]})
    shifted = study.shift(discount_rate="0.5%", increase="-25bp").shift(discount_rate="0.25%", improvement="0.1%")
    shifted.save(scheme.folder / "saved")
    lv.build_pack(shifted, scheme.folder / "pack")
    for name in ("saved", "pack"):
        assert results(scheme.folder / name)["liability"]["total"] == pytest.approx(shifted.liability)
        assert command("verify", scheme.folder / name).returncode == 0


def test_a_parameter_with_a_sign_points_to_shift(scheme):
    study = load_overridden(scheme.write(), [("discount_rate", "+0.5%")])
    assert any("`shift`" in warning for warning in study.warnings)


def test_studies_are_compared_by_name_or_in_a_list(scheme):
    study = scheme.load()
    other = study.shift(discount_rate="1%")
    frame = lv.compare({"ours": study, "theirs": other})
    assert frame.loc["theirs"].drop("change").to_dict() == other.by_status.loc["total"].to_dict()
    assert frame["change"].to_dict() == pytest.approx({"ours": 0, "theirs": other.liability - study.liability})
    in_euros = lv.compare([study, study.change({"scheme.currency": "EUR"})])
    assert in_euros["change"].isna().to_dict() == {"1: Test Scheme": False, "2: Test Scheme": True}
    assert "Compare either" in refusal(lv.compare, [study, study.basis("male")])


def test_a_study_shows_its_warnings(scheme):
    study = scheme.load(reviewed={"<b>none such</b>": "a reason"}).change(discount_rate="19%")
    shown = study._repr_mimebundle_()
    assert len(study.warnings) > 1 and all(warning in shown["text/plain"] for warning in study.warnings)
    assert f"{len(study.warnings)} warnings" in shown["text/html"] and "&lt;b&gt;none such" in shown["text/html"]
    assert "warning" not in scheme.load()._repr_mimebundle_()["text/plain"]
