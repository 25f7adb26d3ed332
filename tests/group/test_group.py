import json
import re
import shutil

import numpy as np
import pytest
from pypdf import PdfReader
from pytest import approx

import longevity as lv
from longevity.report.group_pack import SECTIONS
from support import ROOT, command, contents, results

POUNDS = {"GBP": {"opening": 1.21, "average": 1.17, "closing": 1.14}}
LAST_YEAR = {"start": "2023-12-31", "end": "2024-12-31"}
LAST_YEARS_POUNDS = {"GBP": {"opening": 1.15, "average": 1.18, "closing": 1.21}}


def text(group, *sections):
    pack = lv.GroupPack(group)
    return "\n".join([repr(pack.cover()), *(repr(pack.section(name)) for name in sections or SECTIONS)])


def refused(call, *arguments, **options):
    with pytest.raises(lv.InputError) as error:
        call(*arguments, **options)
    return str(error.value)


def assert_adds_up(figures):
    """Each reconciliation adds up to its line of the position, for the group and for every plan."""
    for each in (figures, *figures["plans"].values()):
        statements = {"obligation": each["reconciliation"], "assets": each["accounts"]["assets"]}
        statements |= {"ceiling_effect": each["accounts"]["ceiling"], "net": each["accounts"]["net_liability"]}
        for balance, lines in statements.items():
            assert sum(lines.values()) - lines["closing"] == approx(lines["closing"], abs=1e-5)
            assert lines["closing"] == approx(each.get("position", {}).get(balance, 0), abs=1e-5)


def test_c_and_c_groups_published_note(plan, group):
    """C&C Group's 2015 annual report, note 21, in EUR million.

    The note gives euros only. The sterling amounts here are its figures at roughly that year's exchange rates, so the
    exchange line is checked to the one decimal that was published. Opening assets are our own.
    """
    rates = {"opening": 1.21, "average": 1.26, "closing": 1.37}
    dates = {"start": "2014-02-28", "end": "2015-02-28"}
    plans = {
        "Republic of Ireland": plan("ROI", "EUR", 186.6e6, 229.9e6, (160e6, 192.6e6), **dates),
        "Northern Ireland": plan("NI", "GBP", 6.2e6 / 1.21, 7.0e6 / 1.37, (6e6, 10.7e6 / 1.37), **dates),
    }
    study = group(plans, exchange_rates={"GBP": rates})
    found = study.results()
    assert found["reconciliation"]["opening"] == approx(186.6e6 + 6.2e6)
    assert round(found["reconciliation"]["exchange"] / 1e6, 1) == 0.8
    assert found["liability"]["total"] == found["reconciliation"]["closing"] == approx(236.9e6)
    assert (found["position"]["net_liability"], found["position"]["net_asset"]) == approx((37.3e6, 3.7e6))
    printed = text(study)
    assert "Obligation at the end | 229.9 | 7.0 | " in printed
    assert "a liability of €37.3m for the plans in deficit and, separately, an asset of €3.7m" in printed
    assert study.warnings == []


def test_each_line_is_translated_at_its_own_rate(plan, group):
    found = group({"UK": plan("UK", "gbp", 100.0, 110.0, (80.0, 90.0))}, exchange_rates=POUNDS).results()
    assert found["reconciliation"] == approx(
        {"opening": 121, "interest": 5.85, "financial": 5.85, "exchange": -7.3, "closing": 125.4}
    )
    assert found["accounts"]["profit_or_loss"]["total"] == approx(5 * 1.17)
    assert found["accounts"]["net_liability"]["exchange"] == approx(20 * (1.14 - 1.21))
    assert (found["le01"]["total"], found["pv01"]["total"]) == approx((125.4 / 2000, -125.4 / 700))


def test_a_surplus_is_set_against_a_deficit_only_if_settled_net(plan, group):
    plans = {
        "A": {"folder": plan("A", "EUR", 100.0, 100.0, (70.0, 70.0)), "region": "Ireland"},
        "B": {"folder": plan("B", "EUR", 100.0, 100.0, (150.0, 150.0), ceiling=10.0), "region": "Ireland"},
        "C": plan("C", "EUR", 100.0, 100.0, (95.0, 95.0)),
    }
    apart = group(plans)
    assert [apart.results()["position"][side] for side in ("net_asset", "net_liability")] == [40, 35]
    assert re.search(r"\| Ireland € \| C € \|.*\nDeficits, shown as a liability \| 30.0 \| 5.0 \| 35.0", text(apart))
    both = {"plans": ["A", "B"], "right": True, "intention": True}
    net = group(plans, settled_net=[both])
    assert [net.results()["position"][side] for side in ("net_asset", "net_liability", "offset")] == [10, 5, 30]
    assert "the right and the intention to settle A and B net" in text(net)
    assert "both the `right` and the `intention`" in refused(group, plans, settled_net=[both | {"right": False}])
    assert "no plan 'D'" in refused(group, plans, settled_net=[both | {"plans": ["A", "D"]}])
    assert "named twice" in refused(group, plans, settled_net=[both, both | {"plans": ["B", "C"]}])


def test_assumptions_are_weighted_by_the_translated_obligation_of_the_plans_that_use_them(plan, group):
    plans = {
        "A": plan("A", "EUR", None, 114.0, assumptions={"discount_rate": 0.03, "inflation": None}),
        "B": plan("B", "GBP", None, 300.0, assumptions={"discount_rate": 0.05, "inflation": 0.03}),
    }
    found = group(plans, exchange_rates={"GBP": {"closing": 1.14}}).results()
    assert found["assumptions"]["discount_rate"] == approx({"average": 0.045, "low": 0.03, "high": 0.05})
    assert found["assumptions"]["inflation"]["average"] == approx(0.03)
    assert "reconciliation" not in found


def test_unlike_sensitivities_and_bands_are_shown_apart(plan, group):
    def bands(*ends):
        return [{"first": first, "last": last, "cash_flow": 10.0, "present_value": 8.0} for first, last in ends]

    quarter = {"discount_rate": {"size": 0.0025, "up": -3.0, "down": 3.5}}
    plans = {
        "A": plan("A", "EUR", None, 100.0, maturity=bands((1, 1), (2, 5), (6, 8))),
        "B": plan("B", "EUR", None, 200.0, maturity=bands((1, 1), (2, 3))),
    }
    alike = group(plans).results()
    assert alike["sensitivities"]["discount_rate"] == {"by 0.5%": approx({"up": -18, "down": 21})}
    assert {band: each["cash_flow"] for band, each in alike["maturity"].items()} == {"1-1": 20, "2-5": 20, "6-10": 10}

    unlike = group(plans | {"C": plan("C", "EUR", None, 100.0, sensitivities=quarter, maturity=bands((1, 3), (4, 9)))})
    printed = text(unlike, "sensitivities")
    assert "Discount rate up by 0.5% (A and B only) | (6.0) | (12.0) | n/a | (18.0)" in printed
    assert "Discount rate up by 0.25% (C only) | n/a | n/a | (3.0) | (3.0)" in printed
    assert "not changed in the same way" in printed and "different bands of years" in printed
    assert unlike.results()["maturity"] is None


def test_le01_adds_up_and_var_is_totalled_only_with_its_assumption(plan, group):
    def risk(level, var):
        return {"level": level, "table_update": [{"year": 5, "var": var}], "run_off": {"var": 2 * var}}

    plans = {
        "A": plan("A", "EUR", None, 6000.0, hedging={"hedge_ratio": 0.5}, risk=risk(0.95, 300.0)),
        "B": plan("B", "EUR", None, 2000.0, risk=risk(0.95, 100.0)),
        "C": plan("C", "EUR", None, 2000.0),
    }
    study = group(plans)
    assert (study.results()["le01"]["total"], study.results()["hedge_ratio"]) == approx((5, 0.3))
    assert "Total, if all the populations move together | 400 | 800\nNo VaR was worked out for C." in text(study)
    mixed = text(group(plans | {"C": plan("C", "EUR", None, 2000.0, risk=risk(0.995, 150.0))}), "risk")
    assert "move together | n/a | n/a | n/a | n/a" in mixed and "different levels or horizons" in mixed


def test_a_plan_with_no_reconciliation_or_assets_is_in_the_closing_position(plan, group):
    study = group({"A": plan("A", "EUR", 100.0, 110.0, (80.0, 90.0)), "B": plan("B", "EUR", None, 50.0)})
    found = study.results()
    assert (found["reconciliation"]["opening"], found["reconciliation"]["not_analysed"]) == (100, 50)
    assert found["position"]["net_liability"] == 70
    assert_adds_up(found)
    assert "Missing | A reconciliation from the previous valuation, for B" in text(study, "checklist")
    assert (
        "No assets were given for B" in text(study, "summary") and "B: its assets were not given" in study.warnings[0]
    )


@pytest.fixture
def last_year(plan, group, tmp_path):
    plans = {
        "Ireland": plan("Ireland", "EUR", 90.0, 100.0, (80.0, 85.0), **LAST_YEAR),
        "UK": plan("UK", "GBP", 190.0, 200.0, (150.0, 160.0), **LAST_YEAR),
    }
    group(plans, exchange_rates=LAST_YEARS_POUNDS).save(tmp_path / "2024")
    return {"prior": "2024", "exchange_rates": {"GBP": {"average": 1.17, "closing": 1.14}}}


def test_plans_that_join_or_leave_have_their_own_lines(plan, group, last_year):
    ireland = plan("Ireland", "EUR", 100.0, 120.0, (85.0, 95.0))
    bought = plan("New", "GBP", 50.0, 55.0, (40.0, 41.0), start="2025-06-30")
    sold = plan("UK", "GBP", 200.0, 210.0, (160.0, 170.0), end="2025-09-30")

    undeclared = group({"Ireland": ireland, "New": bought}, **last_year)
    lines = undeclared.results()["reconciliation"]
    assert [lines[name] for name in ("opening", "joined", "left")] == approx([342, 50 * 1.17, -242])
    assert [warning.partition(":")[0] for warning in undeclared.warnings] == ["New", "UK", "New"]

    all_year = group({"Ireland": ireland, "New": plan("New", "GBP", 50.0, 55.0)}, **last_year)
    assert all_year.results()["reconciliation"]["joined"] == approx(50 * 1.21)  # last year's closing rate

    plans = {
        "Ireland": ireland,
        "New": {"folder": bought, "joined": "2025-07-01", "exchange_rates": {"opening": 1.16, "average": 1.15}},
        "UK": {"folder": sold, "left": "2025-09-30", "exchange_rates": {"average": 1.18, "closing": 1.15}},
    }
    declared = group(plans, **last_year)
    found = declared.results()
    assert [found["reconciliation"][name] for name in ("joined", "left")] == approx([50 * 1.16, -210 * 1.15])
    assert found["accounts"]["profit_or_loss"]["total"] == approx(5 + 2.5 * 1.15 + 10 * 1.18)
    assert found["liability"]["total"] == approx(120 + 55 * 1.14)
    assert declared.warnings == []
    for study in (undeclared, declared):
        assert_adds_up(study.results())
        assert "Plans that left the group" in text(study) and "New joined the group. UK left" in text(study)


def test_the_opening_balance_is_always_last_years_closing_one(plan, group, last_year):
    plans = {
        "Eire": plan("Ireland", "EUR", 100.0, 120.0, (85.0, 95.0)),
        "UK": plan("UK", "GBP", 205.0, 210.0, (160, 170)),
    }
    study = group(plans, prior="2024", exchange_rates={"GBP": POUNDS["GBP"] | {"opening": 1.15}})
    lines = study.results()["reconciliation"]
    assert (lines["opening"], lines["restated"]) == approx((342, 5 * 1.21))
    assert "joined" not in lines  # Ireland was only renamed
    assert "last year's closing rate of 1.21 was used" in study.warnings[0] and "other figures" in study.warnings[1]
    assert re.search(r"Obligation at the end \| 120.0 \| 239.4 \|.* 359.4 \| 342.0", text(study, "movements"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_generated_groups_add_up_and_carry_over(plan, group, tmp_path, seed):
    """Plans come, go, change currency's worth and lose parts of their results, over three years."""
    random = np.random.default_rng(seed)
    currencies = {f"Plan {number}": random.choice(["EUR", "GBP", "JPY"]) for number in range(9)}
    sizes = {name: random.uniform(50e6, 150e6, (4, 2)).tolist() for name in currencies}
    worth = {code: (usual * random.uniform(0.95, 1.05, 7)).tolist() for code, usual in (("GBP", 1.17), ("JPY", 0.0065))}
    before = None
    for year in range(3):
        plans, dates = {}, {"start": f"{2022 + year}-12-31", "end": f"{2023 + year}-12-31"}
        for name in (name for name in currencies if name == "Plan 0" or random.random() < 0.8):
            (opening, opening_assets), (closing, assets) = sizes[name][year : year + 2]
            opening = opening if name == "Plan 0" or random.random() < 0.7 else None
            funded = (opening_assets, assets) if random.random() < 0.8 else None
            plans[name] = {"folder": plan(name, str(currencies[name]), opening, closing, funded, **dates)}
            plans[name] |= {"region": "Others"} if seed % 2 and name > "Plan 3" else {}
        rates = {code: dict(zip(POUNDS["GBP"], path[2 * year :], strict=False)) for code, path in worth.items()}
        study = group(plans, exchange_rates=rates, **({"prior": str(year - 1)} if year else {}))
        found = study.results()
        assert_adds_up(found)
        expected = sum(sizes[name][year + 1][0] * worth.get(currencies[name], [1] * 7)[2 * year + 2] for name in plans)
        assert found["liability"]["total"] == approx(expected)
        if before:
            assert found["reconciliation"]["opening"] == approx(before["liability"]["total"])
            assert found["accounts"]["net_liability"]["opening"] == approx(before["position"]["net"])
        study.save(tmp_path / str(year))
        before = found
    printed = text(study, *(name for name in SECTIONS if name != "risk"))
    assert "`" not in printed and "None" not in printed


@pytest.mark.parametrize(
    ("currency", "rates", "inverted"),
    [
        ("GBP", (1.21, 1.17, 1.14), 0),
        ("GBP", (0.826, 0.855, 0.877), 3),
        ("GBP", (1.21, 0.855, 1.14), 1),
        ("GBP", (0.826, 0.855, 1.14), 2),
        ("JPY", (163, 169, 184), 3),
        ("USD", (0.96, 0.89, 0.85), 0),
        ("KES", (0.0074, 146, 0.0066), 1),
    ],
)
def test_a_rate_that_looks_inverted(plan, group, currency, rates, inverted):
    given = {currency: dict(zip(POUNDS["GBP"], rates, strict=True))}
    study = group({"A": plan("A", currency, 100.0, 110.0, (80.0, 90.0))}, exchange_rates=given)
    warnings = study.warnings
    assert ("An exchange rate looks wrong" in text(study, "summary")) == bool(inverted)
    assert sum("looks inverted" in warning for warning in warnings) == inverted
    assert inverted or not warnings


def test_bad_input_is_refused_with_its_remedy(plan, group, tmp_path, last_year):
    a, uk = plan("A", "EUR", 100.0, 110.0), plan("UK", "GBP", 200.0, 210.0)
    march = plan("B", "EUR", 1.0, 2.0, end="2026-03-31")
    assert "2025-12-31 for 'A' and 2026-03-31 for 'B'" in refused(group, {"A": a, "B": march})
    assert "start on different dates" in refused(group, {"A": a, "B": plan("B", "EUR", 1.0, 2.0, start="2025-06-30")})
    assert "GBP, which has no opening, average or closing exchange rate" in refused(group, {"UK": uk})
    assert "no average exchange" in refused(group, {"UK": uk}, exchange_rates={"GBP": {"opening": 1.2, "closing": 1.1}})
    assert "counted twice" in refused(group, {"A": a, "B": f"./{a}/../{a}"})
    assert "has no results.json" in refused(group, {"A": "nowhere"})
    assert "is a group's folder" in refused(group, {"A": "2024"})
    assert "one plan's folder" in refused(group, {"A": a}, prior=a)
    assert "states no currency" in refused(group, {"A": plan("A", "", 1.0, 2.0)})
    assert "is in GBP, not USD" in refused(group, {"A": {"folder": uk, "currency": "USD"}})
    assert "damaged" in refused(group, {"A": plan("A", "EUR", 1.0, 2.0, le01=None)})
    assert "later release" in refused(group, {"A": plan("A", "EUR", 1.0, 2.0, format=99)})
    assert "Did you mean 'region'" in refused(group, {"A": {"folder": a, "regoin": "Europe"}})
    assert "Remove `joined`" in refused(group, {"UK": {"folder": uk, "joined": "2024-12-31"}}, **last_year)
    assert "Value it at the day" in refused(group, {"A": a, "UK": {"folder": uk, "left": "2025-06-30"}}, **last_year)
    assert "now reports in GBP" in refused(group, {"UK": uk}, prior="2024", group={"currency": "GBP"})
    assert "is an input" in refused(group({"UK": uk}, **last_year).save, tmp_path / "2024")
    assert "will not replace" in refused(group({"A": a}).save, tmp_path / a)


def test_a_copied_folder_draws_a_warning_that_can_be_reviewed(plan, group, tmp_path):
    a = plan("A", "EUR", 100.0, 110.0, (80.0, 90.0))
    shutil.copytree(tmp_path / a, tmp_path / "copy")
    assert "may be counted twice" in group({"A": a, "B": "copy"}).warnings[0]
    reviewed = group({"A": a, "B": "copy"}, reviewed={"may be counted twice": "They are two sections."})
    assert reviewed.warnings == [] and "They are two sections." in text(reviewed, "method")


@pytest.mark.parametrize(
    "stored", sorted(ROOT.glob("tests/stored/*/output*")), ids=lambda path: "/".join(path.parts[-2:])
)
def test_folders_from_every_release_can_be_used(group, stored):
    own = results(stored)
    study = group({"Plan": str(stored)}, exchange_rates={"GBP": dict.fromkeys(POUNDS["GBP"], 1.25)})
    found = study.results()
    assert found["liability"]["total"] == approx(1.25 * own["liability"]["total"])
    for line, amount in own.get("reconciliation", {}).items():
        assert found["reconciliation"][line] == approx(1.25 * amount)
    printed = text(study, "summary", "movements", "checklist")
    assert "Simulated data" in printed and not any("add up" in warning for warning in study.warnings)


def test_the_stored_group_folder_serves_as_prior(plan, group):
    stored = ROOT / "tests/stored/group-1/group"
    then = results(stored)
    opening = then["liability"]["total"] / then["plans"]["United Kingdom"]["exchange_rates"]["closing"]
    dates = {"start": then["valuation_date"], "end": "2026-12-31"}
    rates = {"GBP": {"average": 1.15, "closing": 1.16}}
    study = group(
        {"United Kingdom": plan("UK", "GBP", opening, opening, **dates)}, prior=str(stored), exchange_rates=rates
    )
    assert study.results()["reconciliation"]["opening"] == approx(then["liability"]["total"])
    assert "last year's figures by plan" in text(study)


@pytest.mark.slow
def test_the_example_builds_without_members_data(tmp_path):
    assert command("init", tmp_path, "--example", "group").returncode == 0
    for file in tmp_path.rglob("members*.csv"):
        file.unlink()
    settings = tmp_path / "group.yaml"
    settings.write_text(settings.read_text("utf-8").replace("xlsx]", "xlsx, docx]"), "utf-8")
    run = command("group", settings, "--out", tmp_path / "pack")
    assert run.returncode == 0 and "Warning" not in run.stderr, run.stderr
    formats = {f"pack.{name}" for name in ("html", "pdf", "xlsx", "docx", "ipynb")}
    assert {path.name for path in (tmp_path / "pack").iterdir()} == {"results.json", "manifest.json", *formats}

    found, rates = results(tmp_path / "pack"), {"uk": 1.14, "us": 0.85, "japan": 0.0054}
    for figure in ("liability", "le01"):
        own = [results(tmp_path / name / "pack")[figure]["total"] * rate for name, rate in rates.items()]
        assert found[figure]["total"] == approx(sum(own))
    assert_adds_up(found)
    pdf = " ".join(page.extract_text() for page in PdfReader(tmp_path / "pack" / "pack.pdf").pages)
    assert f"€{found['liability']['total'] / 1e6:.1f}m" in pdf and "Simulated data" in pdf
    assert command("verify", tmp_path / "pack").returncode == 0

    before = contents(tmp_path / "uk" / "pack")
    assert command("group", settings, "--out", tmp_path / "uk" / "pack").returncode == 2
    assert contents(tmp_path / "uk" / "pack") == before
    edited = results(tmp_path / "us" / "pack")
    edited["le01"]["total"] *= 2
    (tmp_path / "us" / "pack" / "results.json").write_text(json.dumps(edited))
    assert "Changed inputs: us/pack/results.json" in command("verify", tmp_path / "pack").stdout
