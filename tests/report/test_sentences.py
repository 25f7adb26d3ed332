"""What the pack says, against results.json, for schemes and years of different kinds."""

import re

import pytest

import longevity as lv
from longevity.inputs.settings.schema import SECTIONS
from support import Scheme, refusal

CENSUS = """id,status,sex,age,pension,salary
1,pensioner,male,{},1000000,
2,pensioner,female,{},800000,
3,active,male,{},500000,3000000
"""
BENEFITS = {"retirement_age": 65, "tranches": {"pension": {"increase": "2%", "revaluation": "2%", "accrual": "1/60"}}}
FUNDED = {"assets": 20e6, "employer_contributions": 1e6, "benefits_paid": 1.8e6, "expected_contributions": 1.1e6}
CASES = {
    "deficit": (FUNDED, "2025-12-31"),
    "surplus": (FUNDED | {"assets": 60e6, "refundable": "60%", "minimum_funding": 5e6}, "2025-12-31"),
    "unfunded": ({"assets": 0, "benefits_paid": 1.8e6, "benefits_paid_by_employer": 1.8e6}, "2025-12-31"),
    "interim": (FUNDED, "2025-06-30"),
    "long": (FUNDED, "2026-03-31"),
}
AMOUNT = r"£([\d,.]+m?)"


def load(folder, years=0.0, rate="5%", **settings):
    census = CENSUS.format(70 + years, 75 + years, 50 + years)
    financial = {"discount_rate": rate, "salary_growth": "3%"}
    return Scheme(folder).load(census, benefits=BENEFITS, financial=financial, **settings)


def two_years(folder, accounts, day="2025-12-31", **settings):
    published = {"liability": 26e6, "assets": accounts["assets"], "ceiling_effect": 0}
    first = {"valuation_date": "2023-12-31", "financial": {"discount_rate": "5%"}, "published": published}
    load(folder, valuation_date="2024-12-31", accounts=accounts, prior=first).save(folder / "last")
    years = int(day[:4]) - 2025 + int(day[5:7]) / 12
    return load(folder, years, "5.5%", valuation_date=day, accounts=accounts, prior="last", **settings)


def words(study, *sections):
    return "\n".join(repr(lv.Pack(study).section(name)) for name in sections)


def amount(text):
    return float(text.rstrip("m").replace(",", "")) * (1e6 if text.endswith("m") else 1)


def said(pattern, text):
    """The amount that a sentence gives, to within half of its last digit."""
    printed = re.search(pattern.replace("£", AMOUNT), text)[1].rstrip(".,")
    if printed.endswith("m"):
        return pytest.approx(amount(printed), abs=0.5e6 / 10 ** len(printed[:-1].partition(".")[2]))
    return pytest.approx(amount(printed), rel=0.005)


@pytest.fixture(scope="module", params=CASES)
def case(request, tmp_path_factory):
    return request.param, two_years(tmp_path_factory.mktemp(request.param), *CASES[request.param])


@pytest.mark.slow
def test_the_summary_gives_the_results_with_their_signs(case):
    text, accounts = words(case[1], "summary"), case[1].results()["accounts"]
    for figure, rise, fall, pattern in [
        (accounts["position"]["net_liability"], "liability", "asset", "a net {} of £"),
        (accounts["profit_or_loss"]["total"], "charge", "credit", "{} to profit or loss is £"),
        (accounts["other_comprehensive_income"]["total"], "loss", "gain", "are a {} of £"),
        (accounts["next_year"]["total"], "charge", "credit", "projected {} for the coming year is £"),
    ]:
        assert abs(figure) == said(pattern.format(rise if figure > 0 else fall), text)


def test_the_summary_names_every_movement_under_its_own_name(case):
    text, moved = words(case[1], "summary"), case[1].results()["reconciliation"]
    rises, falls = re.search(r"It was increased by (.*?)\. It was reduced by (.*?)\.$", text, re.MULTILINE).groups()
    assert moved["opening"] == said("liability was £", text)
    named = {"service_cost": "service cost", "benefits_paid": "benefits paid", "financial": "financial assumptions"}
    for line in ("service_cost", "interest", "benefits_paid", "experience", "financial"):
        assert abs(moved[line]) == said(named.get(line, line) + r" \(£\)", rises if moved[line] > 0 else falls)
    net = sum(map(amount, re.findall(AMOUNT, rises))) - sum(map(amount, re.findall(AMOUNT, falls)))
    assert net == pytest.approx(moved["closing"] - moved["opening"], abs=25_000)


@pytest.mark.slow
def test_an_amount_has_the_same_digits_in_every_table_and_sentence(case):
    pack, moved = lv.Pack(case[1]), case[1].results()["reconciliation"]
    printed = {}
    for block in (block for name in SECTIONS for block in pack.section(name).blocks):
        for cell in (cell for row in block.content.get("rows", ()) for cell in row["cells"]):
            if cell["value"] and abs(cell["value"]) > 1000:
                printed.setdefault(round(abs(cell["value"]), 2), set()).add(cell["text"].strip("()"))
    assert not [texts for texts in printed.values() if len(texts) > 1]
    for line in ("opening", "interest", "financial", "closing"):
        [digits] = printed[round(abs(moved[line]), 2)]
        assert f"£{digits}m" in words(case[1], "summary")


def test_the_chart_runs_from_the_opening_to_the_closing_net_liability(case):
    *steps, closing = lv.Pack(case[1]).section("summary").blocks[-1].data["amount"]
    net = case[1].results()["accounts"]["net_liability"]
    assert (steps[0], sum(steps), closing) == pytest.approx((net["opening"], net["closing"], net["closing"]))


@pytest.mark.slow
def test_a_period_that_is_not_a_year_is_not_called_one(case):
    text = words(case[1], "summary", "obligation", "accounts", "sensitivities")
    wrong = r"[Tt]he year\b|[Ll]ast year" if case[0] in ("interim", "long") else r"[Tt]he period\b"
    assert not re.findall(wrong, text)


@pytest.mark.slow
def test_with_two_earlier_years_every_amount_has_its_comparative(case):
    assert "n/a" not in words(case[1], "summary", "obligation", "accounts", "sensitivities")
    assert "Comparatives | Computed" in words(case[1], "checklist")
    before = case[1].scheme.prior.results["reconciliation"]["interest"]
    printed = re.search(r"Interest cost \| \S+ \| (\S+)", words(case[1], "obligation"))[1]
    assert float(printed) == pytest.approx(before / 1e6, abs=0.01)


def test_the_checklist_names_each_comparative_that_is_missing(tmp_path):
    published = {"liability": 26e6, "assets": 19e6, "duration": 11}
    prior = {"valuation_date": "2024-12-31", "financial": {"discount_rate": "5%"}, "published": published}
    study = load(tmp_path, accounts=FUNDED, prior=prior)
    missing = re.findall(r"Comparative for (.*) \| Missing", words(study, "checklist"))
    assert {"the movement in the obligation", "the sensitivities", "the expected contributions"} <= set(missing)
    assert not {"the duration", "the balance sheet"} & set(missing)
    assert "the figure that was projected at 31 December 2024" in words(study, "obligation")
    assert re.search(r"^Pensioners .* \| n/a$", words(study, "obligation"), re.MULTILINE)


@pytest.mark.parametrize(
    ("given", "subject", "status"),
    [
        ({"asset_ceiling": 1e6}, "How the asset ceiling was set", "Missing"),
        ({"asset_ceiling": 1e6, "ceiling_available_as": "both"}, "How the asset ceiling was set", "Supplied"),
        ({"asset_classes": {"Bonds": 60e6}}, "has a quoted price", "Missing"),
        ({"asset_classes": {"Bonds (quoted)": 59e6, "Cash": 1e6}}, "has a quoted price", "Supplied"),
        ({"asset_classes": {"Bonds": 60e6}, "quoted_assets": {"Bonds": 4e6}}, "has a quoted price", "Supplied"),
    ],
)
def test_an_item_is_complete_only_if_all_of_it_is_there(tmp_path, given, subject, status):
    text = words(load(tmp_path, accounts={"assets": 60e6} | given), "accounts", "checklist")
    assert f"{subject} | {status}" in text
    assert not re.search(r"^13[56] ", text, re.MULTILINE)


def test_an_age_rating_is_not_called_a_year_of_life(tmp_path):
    study = load(tmp_path, sensitivities={"life_expectancy": "age rating"})
    text, stress = words(study, "summary", "sensitivities"), study.results()["sensitivities"]["life_expectancy"]
    low, high = sorted(stress["achieved"]["up"].values())
    assert f"is {low:.2f} to {high:.2f} years longer" in text
    assert stress["up"] == said("liability rises by £", text)
    assert not re.search("one year longer|One more year", text)


def test_the_preparer_sets_the_units_and_the_names(tmp_path):
    report = {"addressee": "The board", "signatory": "The actuary", "discount_rate_source": "From AA bonds."}
    study = load(tmp_path, report=report | {"units": "thousands"})
    assert f"Liability, £000 | {study.liability / 1000:,.0f}\n" in words(study, "summary")
    assert "Prepared for: The board\nSignatory: The actuary" in repr(lv.Pack(study).cover())
    assert "derived. From AA bonds." in words(study, "assumptions")
    assert "millions" in refusal(load, tmp_path, report={"units": "milions"})


def test_each_event_has_its_own_line_and_the_tables_still_add_up(tmp_path):
    events = [
        {"name": "Buy-out", "type": "settlement", "date": "2025-06-30", "obligation": 2e6, "price": 2.5e6},
        {"name": "Sale", "type": "transfer out", "date": "2025-09-30", "obligation": 1e6, "assets_transferred": 7e5},
    ]
    events[0]["paid_by_employer"] = 3e5
    study = two_years(tmp_path, FUNDED).change({"accounts.events": events})
    text = words(study, "summary", "obligation", "accounts")
    assert "Buy-out | Settlement | 30 June 2025 | (2.00) | (2.20) | 0.50" in text
    assert "Sale | Transfer | 30 September 2025 | (1.00) | (0.70) | –" in text
    statements = re.findall(r"^(?:Reconciliation of .*|Profit or loss)\n.*\n((?:.* \| .*\n)+)", text, re.MULTILINE)
    assert len(statements) == 4
    for statement in statements:
        cells = [row.split(" | ")[1] for row in statement.splitlines()]
        *lines, total = (float(cell.replace("–", "0").replace("(", "-").strip(")")) for cell in cells)
        assert sum(lines) == pytest.approx(total)


@pytest.mark.parametrize(
    ("given", "phrase"),
    [({}, "who were actually in service"), ({"service_cost": 5e5}, "The preparer supplied it")],
)
def test_the_pack_says_how_the_service_cost_was_found(tmp_path, given, phrase):
    text = words(two_years(tmp_path, FUNDED | given), "obligation")
    assert phrase in text
    assert "valued at the start of the year" in text


def test_a_buy_in_and_an_additional_liability_are_stated_as_valued(tmp_path):
    hedge = {"name": "Policy", "type": "buy-in", "status": "pensioner", "included_in_assets": False}
    accounts = {"assets": 20e6, "asset_classes": {"Bonds": 20e6}, "quoted_assets": {"Bonds": 15e6}}
    study = load(tmp_path, accounts=accounts | {"refundable": "60%", "minimum_funding": 5e6}, hedges=[hedge])
    text, position = words(study, "accounts"), study.results()["accounts"]["position"]
    assert f"Policy | Buy-in | {position['policies'] / 1e6:.2f}" in text
    assert re.search(rf"Total \| 100% \| {position['assets'] / 1e6:.2f} \| 15.00", text)
    assert said("Of these, £ could not be recovered", text) == 0.4 * 5e6
