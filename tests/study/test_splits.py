import numpy as np
import pandas as pd
import pytest

import longevity as lv
from support import refusal

AMOUNTS = ["liability", "le01", "pv01", "ie01"]
MEMBERS = pd.DataFrame(
    {
        "id": list("ABCDEFGH"),
        "status": ["pensioner"] * 3 + ["dependant", "deferred", "deferred", "active", "active"],
        "sex": list("MFMFMFMF"),
        "age": [70.3, 66.5, 62.2, 80.1, 50.7, 55.2, 45.4, 58.9],
        "old": [5000, 3000, 4000, 2000, 1500, 2500, 1000, 3500],
        "new": [1000, 2000, 3000, 500, 2500, 1200, 4000, 6000],
        "gmp": [800, 500, 700, 0, 300, 400, 200, 600],
        "salary": [None] * 6 + [40_000, 50_000],
        "service": [None] * 6 + [10, 20],
        "group": ["staff", "works"] * 4,
        "Cost centre": ["10", "9", "", "10", "total", "", "9", "9"],
    }
)
TRANCHES = {
    "old": {"increase": "3%", "revaluation": "2%", "cash": 3, "spouse_fraction": "67%"},
    "new": {"increase": "inflation", "revaluation": "inflation", "accrual": "1/60"},
    "gmp": {"part_of": "old", "from_age": 65, "revaluation": "4%"},
}


def load(scheme, members=MEMBERS, tranches=TRANCHES, lump_sums=None, date=None):
    benefits = {
        "retirement_age": 63,
        "spouse": {"fraction": "50%"},
        "guarantee": 5,
        "commutation": {"fraction": "20%", "factor": 15},
        "tranches": tranches,
        "lump_sums": lump_sums,
    }
    financial = {"discount_rate": "5%", "inflation": "3%", "salary_growth": "4%"}
    scheme.write(members, benefits=benefits, financial=financial, members={"file": "members.csv", "date": date})
    return lv.load(scheme.folder / "pack.yaml")


@pytest.mark.parametrize("date", [None, "2024-06-30"])
@pytest.mark.parametrize("anti_franking", [False, True])
def test_the_parts_add_up_to_the_total(scheme, date, anti_franking):
    tranches = TRANCHES | {"gmp": TRANCHES["gmp"] | {"anti_franking": anti_franking}}
    study = load(scheme, tranches=tranches, lump_sums={"gratuity": {"multiples": {0: 0, 40: 2}}}, date=date)
    rows = {
        "tranche": ["old", "new", "gmp", "gratuity"],
        "status": ["pensioner", "dependant", "deferred", "active"],
        "sex": ["male", "female"],
        "group": ["staff", "works"],
        "cost_centre": ["9", "10", "total (Cost centre)", "(blank)"],
    }
    for name, labels in rows.items():
        frame = study.by(name)
        assert list(frame.index) == [*labels, "total"] and list(frame) == list(study.by_status)
        assert (frame["liability"] > 0).all()
        np.testing.assert_allclose(frame[AMOUNTS].iloc[:-1].sum(), study.by_status.loc["total", AMOUNTS], rtol=1e-8)


@pytest.mark.parametrize("date", [None, "2024-06-30"])
def test_a_part_is_worth_what_it_is_alone(scheme, date):
    study = load(scheme, date=date)
    tranches, centres = study.by("tranche"), study.by("Cost centre")
    alone = load(scheme, MEMBERS.drop(columns=["old", "gmp"]), {"new": TRANCHES["new"]}, date=date)
    np.testing.assert_allclose(tranches.loc["new"], alone.by_status.loc["total"], rtol=1e-7)
    blank = load(scheme, MEMBERS[MEMBERS["Cost centre"] == ""], date=date)
    np.testing.assert_allclose(centres.loc["(blank)"], blank.by_status.loc["total"], rtol=1e-7)


def test_a_gmp_has_its_whole_value_and_the_pension_the_rest(scheme):
    deferred = MEMBERS.iloc[4:6].drop(columns="new")
    split = load(scheme, deferred, {"old": {"increase": "3%"}, "gmp": TRANCHES["gmp"]}).by("tranche")
    alone = load(scheme, deferred.drop(columns="old"), {"gmp": {"from_age": 65, "revaluation": "4%"}})
    np.testing.assert_allclose(split.loc["gmp"], alone.by_status.loc["total"], rtol=1e-7)


def test_a_column_follows_its_members_through_titles_and_several_files(scheme):
    header = "id,status,sex,age,pension"
    scheme.file("more.csv", f"{header}\nC,pensioner,M,70,4000\n")
    census = f"Pensioners\n\n{header},Region\nA,pensioner,M,70,1000,North\n\nB,pensioner,M,70,2000,South\n"
    study = scheme.load(census, members=["members.csv", "more.csv"])
    sevenths = study.by("region")["liability"] / study.liability * 7
    assert sevenths.to_dict() == pytest.approx({"North": 1, "South": 2, "(blank)": 4, "total": 7})
    assert list(study.by("group").index) == ["(blank)", "total"]
    assert "Choose tranche, status, sex, group, id, age, pension or Region" in refusal(study.by, "county")
    scheme.file("members.csv", census.replace("North", "South"))
    assert "has changed since the study was loaded" in refusal(study.by, "region")


def test_a_census_in_memory_is_split_too(scheme):
    study = load(scheme)
    in_memory = study.change(members=MEMBERS.rename(columns={"Cost centre": "Site"}))
    np.testing.assert_allclose(in_memory.by("site"), study.by("Cost centre"))


@pytest.mark.parametrize(
    ("holders", "shown"),
    [
        ({"a": 6, "b": 4, "c": 3}, ["a", "b", "c"]),
        ({"a": 6, "b": 4, "c": 0}, ["a", "b"]),
        ({"a": 6, "b": 1, "c": 4}, ["a", "b and c"]),
        ({"a": 6, "b": 2, "c": 2}, []),  # the same two people have both of the small tranches
        ({"a": 6}, []),
    ],
)
def test_the_pack_shows_no_tranche_of_one_or_two_people(scheme, holders, shown):
    pensions = {name: [1000] * lives + [0] * (6 - lives) for name, lives in holders.items()}
    members = pd.DataFrame({"id": range(6), "status": "pensioner", "sex": "M", "age": 70, **pensions})
    study = scheme.load(members, benefits={"tranches": {name: {} for name in holders}})
    each = study.liability / sum(holders.values())
    expected = {label: each * sum(holders[name] for name in label.split(" and ")) for label in shown}
    assert study.results()["liability"].get("by_tranche", {}) == pytest.approx(expected)
    tables = [block for block in lv.Pack(study).section("obligation").blocks if "by tranche" in block.plain]
    labels = [row["cells"][0]["text"] for table in tables for row in table.content["rows"] if not row["style"]]
    assert labels == shown
