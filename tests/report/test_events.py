"""What the pack says of the period's events, corrections and approximations."""

import re

import pytest

import longevity as lv
from support import Scheme

HEADER = "id,status,sex,age,pension,group\n"
BUY_OUT = {"name": "Buy-out", "type": "settlement", "date": "2025-06-30", "group": "sold", "price": 5e6}
REMEASURED = {"financial": {"discount_rate": "6.25%", "inflation": "3.4%"}, "assets": 9e6}


def census(years, groups=("kept", "sold")):
    rows = [f"{group}{n},pensioner,male,{70 + n + years},100000,{group}\n" for group in groups for n in range(4)]
    return HEADER + "".join(rows)


def benefits(increase="inflation"):
    return {"tranches": {"pension": {"increase": increase}}}


@pytest.fixture(scope="module")
def this_year(tmp_path_factory):
    scheme = Scheme(tmp_path_factory.mktemp("events"))
    first = scheme.load(census(0), valuation_date="2024-12-31", benefits=benefits(), accounts={"assets": 9e6})
    first.save(scheme.folder / "last")

    def load(rows, increase="inflation", settings=None, **accounts):
        accounts = {"assets": 4e6, "employer_contributions": 0} | accounts
        study = scheme.load(rows, benefits=benefits(increase), prior="last", accounts=accounts, **settings or {})
        pack = lv.Pack(study)
        return study.results(), lambda name: repr(pack.section(name))

    return load


def test_an_event_is_named_with_its_assumptions_and_its_members(this_year):
    results, text = this_year(census(1, ["kept"]), events=[BUY_OUT | REMEASURED])
    gain = re.search(r"Buy-out, on 30 June 2025, settled \S+ of the liability, at a gain of £([\d,]+)", text("summary"))
    assert -float(gain[1].replace(",", "")) == pytest.approx(results["events"][0]["cost"], abs=500)
    assert "nconfirmed" not in text("summary")
    assert "Buy-out | The assumptions at its own date | 6.25% | 3.40% | 4\n" in text("obligation")
    assert "Bought out or otherwise settled | (4) | (4)" in text("membership")
    assert "Died or left | – | –" in text("membership")


def test_a_change_is_unconfirmed_until_it_is_classed(this_year):
    _, text = this_year(census(1), "4%")
    assert "Unconfirmed. Profit or loss includes a charge of £" in text("summary")
    assert "(unconfirmed) | Amendment" in text("obligation")
    _, text = this_year(census(1), "4%", rule_changes={"increase": "amendment"})
    assert "gave a past service cost of £" in text("summary")
    assert "nconfirmed" not in text("summary") + text("obligation")


def test_a_correction_is_disclosed(this_year):
    results, text = this_year(census(1), "4%", rule_changes={"increase": "correction"})
    [correction] = results["corrections"]
    assert f"{correction['name']}: a rise of £" in text("obligation")
    for section in ("summary", "obligation"):
        assert "IAS 8 requires the earlier" in text(section)


def test_each_approximation_is_printed(this_year):
    stated = {"type": "settlement", "date": "2025-06-30", "obligation": 4e6, "price": 5e6}
    older = {"members": {"file": "members.csv", "date": "2024-12-31"}}
    results, text = this_year(census(0), settings=older, events=[stated], benefits_paid=6e5)
    assert results["approximations"]
    for sentence in results["approximations"]:
        assert sentence.replace("2025-06-30", "30 June 2025") in text("obligation")
    assert "Approximations. The figures for the year rest on" in text("summary")
