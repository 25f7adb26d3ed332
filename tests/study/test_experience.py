"""The scheme's own deaths, from a file of lives to the results and the pack."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import longevity as lv
from longevity.dates import MONTH
from longevity.findings import Kind
from longevity.study.disclosure_control import singles_out
from support import refusal, shared

HEADER = "id,sex,date_of_birth,pension,entry_date,exit_date,date_of_death\n"
PERIOD = {"file": "lives.csv", "from": "2020-12-31", "to": "2025-12-31"}
FORCE = -np.log(0.9)


def load(scheme, lives, mortality=None, **keys):
    """On a table whose q is 10% at every age from 20."""
    scheme.file("flat.csv", pd.DataFrame({"age": range(20, 121), "q": [0.1] * 100 + [1]}))
    scheme.file("lives.csv", lives)
    flat = {"male": {"table": "flat.csv"}, "female": {"table": "flat.csv"}}
    return scheme.load(mortality=flat | (mortality or {}), experience=PERIOD | keys)


def crowd(size=300, deaths=60):
    rng = np.random.default_rng(1)
    lives = pd.DataFrame(
        {
            "id": range(size),
            "sex": np.tile(["M", "F"], size // 2),
            "date_of_birth": pd.Timestamp("1935-01-01") + pd.to_timedelta(rng.integers(0, 8000, size), "D"),
            "pension": rng.lognormal(8.5, 0.7, size).round(2),
            "date_of_death": pd.Timestamp("2021-01-01") + pd.to_timedelta(rng.integers(0, 1800, size), "D"),
        }
    )
    lives.loc[deaths:, "date_of_death"] = pd.NaT
    return lives


def test_channing_house_is_matched_once_its_impossible_row_is_removed(scheme):
    data = pd.read_csv(shared("data/experience/channing_house.csv"))
    birth = np.datetime64("1964-01") - data["entry"].to_numpy() * MONTH
    entry, left = ((birth + data[age].to_numpy() * MONTH).astype("datetime64[D]") for age in ("entry", "exit"))
    lives = pd.DataFrame({"sex": data["sex"], "dob": birth.astype("datetime64[D]"), "entry": entry, "exit": left})
    lives["date_of_death"] = lives["exit"].where(data["cens"] == 1)
    settings = {
        "mortality": {"male": {"table": "soa:818"}, "female": {"table": "soa:817"}},
        "experience": {"file": "lives.csv", "from": "1960-01-01", "to": "1980-01-01"},
    }
    scheme.file("lives.csv", lives)
    assert "lives.csv, row 435: exit_date is before entry_date" in refusal(scheme.load, **settings)
    scheme.file("lives.csv", lives.drop(433))
    by_sex = scheme.load(**settings).experience.by("sex")
    assert by_sex["lives_actual"].tolist() == [46, 129]
    # The source's months are twelfths of a year, and ours are the calendar's.
    assert by_sex["years"].tolist() == pytest.approx([595.33, 2493.00], rel=5e-4)
    assert by_sex["lives_expected"].tolist() == pytest.approx([56.10, 146.26], rel=5e-4)


@pytest.mark.parametrize(
    ("dates", "years", "deaths", "words"),
    [
        (",,", 5, 0, ""),
        ("2010-05-05,2030-01-01,", 5, 0, ""),
        ("2022-01-01,2023-12-31,", 2, 0, ""),
        (",,2025-12-31", 5, 1, ""),
        (",,2021-01-01", 0, 1, ""),
        (",2023-01-01,2023-01-01", 2, 1, ""),
        (",2024-01-01,2023-01-01", 2, 1, ""),
        (",,2020-12-31", 0, 0, "row 3: the death is before the period"),
        (",,2026-01-01", 5, 0, "row 3: the death is after the period"),
        (",,1 Feb 26", 5, 0, "row 3: the death is after the period"),
        (",2022-01-01,2023-01-01", 1, 0, "row 3: the death is after exit_date"),
        ("2026-03-01,,", 0, 0, "row 3: the life was not observed"),
    ],
)
def test_only_time_and_deaths_under_observation_count(scheme, dates, years, deaths, words):
    study = load(scheme, f"{HEADER}A,F,1940-02-29,100,,,\nB,M,1950-06-15,100,{dates}\n")
    lives = study.experience.summary.loc["lives"]
    assert (lives.actual, lives.expected) == pytest.approx((deaths, (5 + years) * FORCE))
    named = [warning for warning in study.warnings if "lives.csv, row" in warning]
    assert len(named) == bool(words) and words in "".join(named)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("B,M,1950-06-15,100,2023-01-01,,2022-01-01", "row 3: date_of_death is before entry_date"),
        ("B,M,1950-06-15,100,,,1900-01-01", "row 3: date_of_death is before date_of_birth"),
        ("B,M,1950-06-15,100,,,soon", "row 3: date_of_death is not a date"),
        ("B,M,,100,,,", "row 3: date_of_birth is not a date"),
        ("B,M,1950-06-15,,,,2022-01-01", "row 3: the pension is missing"),
        ("B,X,1950-06-15,100,,,", "`experience.codes.sex`"),
        ("A,M,1950-06-15,100,,,", "duplicate id"),
        ("B,M,2010-06-15,100,,,", "row 3: the age when observed is outside"),
        ("B,M,1950-06-15,100,,,03/04/2022", "Under `experience`, set `date_order`"),
    ],
)
def test_a_row_that_cannot_be_right_is_named(scheme, row, words):
    assert words in refusal(load, scheme, f"{HEADER}A,F,1940-02-29,100,,,\n{row}\n")


def test_the_file_may_have_a_title_and_its_own_names_and_order_of_dates(scheme):
    lives = "Pensioner deaths\n\nRef;Gender;DOB;Annual pension;Ended\n1;W;25/12/1940;1.200,50;01/02/2021\n"
    study = load(scheme, lives, columns={"date_of_death": "Ended"}, codes={"sex": {"W": "female"}})
    assert (study.experience.deaths, study.experience.years) == pytest.approx((1, 31 / 365))


def test_a_file_of_deaths_alone_or_of_survivors_alone_is_doubted(scheme):
    assert "includes the survivors" in " ".join(load(scheme, crowd(deaths=300)).warnings)
    assert "includes those who died" in " ".join(load(scheme, crowd(deaths=0)).warnings)


def test_each_life_is_expected_to_die_on_its_own_basis(scheme):
    mortality = {
        "dependants": {"female": {"multiplier": "200%"}},
        "groups": {"large": {"pension_from": 5000, "male": {"multiplier": "50%"}}, "ill": {"male": {"multiplier": 3}}},
    }
    lives = "sex,dob,pension,status,group\nM,1950-01-01,100,pensioner,\nF,1950-01-01,200,widow,\n"
    lives += "M,1950-01-01,6000,pensioner,\nM,1950-01-01,7000,pensioner,Ill\n"
    expected = -5 * np.log(1 - np.array([0.1, 0.2, 0.05, 0.3]))
    found = load(scheme, lives, mortality).experience.summary["expected"]
    assert found.tolist() == pytest.approx([expected.sum(), expected @ [100, 200, 6000, 7000]])


def test_the_multiplier_is_relative_to_the_basis_and_is_never_applied(scheme):
    study = load(scheme, crowd()).change(multiplier="80%")
    found = study.results()["mortality_experience"]
    assert found["multiplier"] == pytest.approx(1 + found["credibility"] * (found["amounts"]["ratio"] - 1))
    assert found["table_multipliers"]["male"]["supported"] == pytest.approx(0.8 * found["multiplier"])
    assert found["liability"]["supported"] == pytest.approx(
        study.change(multiplier=0.8 * found["multiplier"]).liability
    )
    assert study.liability == study.change(experience=None).liability


@pytest.mark.slow
def test_a_dataframe_gives_what_its_file_does_and_every_split_adds_up(scheme):
    study = load(scheme, crowd())
    experience = study.change({"experience.file": crowd()}).experience
    pd.testing.assert_frame_equal(experience.summary, study.experience.summary)
    for split in ("sex", "age", "year", "pension", "group"):
        rows = experience.by(split)
        assert rows["lives_actual"].min() >= 5 and len(experience.plot(split).data) == len(rows)
        assert rows[["lives_actual", "lives_expected"]].sum().tolist() == pytest.approx(experience.summary.iloc[0, :2])
    assert study.change({"experience.from": "2022-12-31"}).experience.years < experience.years


@pytest.mark.parametrize("deaths", [0, 1, 2])
@pytest.mark.slow
def test_the_pensions_of_one_or_two_deaths_affect_no_published_figure(scheme, deaths):
    lives = crowd(deaths=deaths)
    study = load(scheme, lives)
    found = study.results()["mortality_experience"]
    assert "The scheme's own deaths" in repr(lv.Pack(study).section("experience"))
    if deaths:
        lives.loc[0, "pension"] += 1
        assert json.dumps(load(scheme, lives).results()["mortality_experience"]) == json.dumps(found)
    else:
        assert (found["credibility"], found["multiplier"]) == (0, 1)


@pytest.mark.parametrize("odd_one", [0, 200])  # a death, and a survivor
def test_a_group_that_is_one_sex_but_for_one_life_has_its_amounts_withheld(scheme, odd_one):
    lives = crowd().assign(group=lambda lives: lives["sex"] + " section")
    lives.loc[odd_one, "group"] = "F section"
    experience = load(scheme, lives).experience
    assert experience.by("sex")["amounts_actual"].notna().all()
    assert experience.by("group").filter(like="amounts").isna().all(axis=None)


def test_two_people_are_singled_out_by_a_difference_of_cells_but_three_are_not():
    people = np.arange(40)
    assert singles_out([people < 20, people < 22]) and not singles_out([people < 20, people < 23])


def test_with_no_experience_the_pack_and_results_have_none(scheme):
    study = scheme.load()
    assert "mortality_experience" not in study.results() and not lv.Pack(study).section("experience").blocks


def test_advice_on_the_file_of_lives_names_its_own_settings(scheme):
    lives = "sex,status,date_of_birth,pension\nM,dead,1940-01-01,1000\nF,pensioner,1941-01-01,1000\n"
    with pytest.raises(lv.InputError) as caught:
        load(scheme, lives)
    (finding,) = caught.value.findings
    assert (finding.kind, finding.place) == (Kind.INVALID, "lives.csv, row 2")
    assert "`experience.codes.status`" in str(finding)
    assert "For a life that has died or left, give the status" in str(finding)


def test_a_file_of_lives_keeps_its_name_in_messages_even_if_that_begins_with_members(scheme):
    scheme.file("members.old.csv", "sex,date_of_birth,pension\nX,1940-01-01,1000\n")
    with pytest.raises(lv.InputError, match=r"^members\.old\.csv, row 2: unknown sex"):
        load(scheme, HEADER, file="members.old.csv")


def test_excluded_years_lose_both_their_time_and_their_deaths(scheme):
    deaths = ["", "2019-12-31", "2020-01-01", "2021-12-31", "2022-01-01"]
    rows = [f"{row},M,1950-01-01,1000,,,{death}\n" for row, death in enumerate(deaths)]
    lives = HEADER + "".join(rows) + "9,F,1950-01-01,1000,2020-06-01,2021-06-01,\n"
    study = load(scheme, lives, exclude_years=[2010, 2020, 2021], **{"from": "2018-12-31"})
    found = study.experience
    # The first five are each observed throughout 2019, and the survivor for four more years from 2022.
    assert (found.count, found.deaths, found.results()["exclude_years"]) == (5, 2, [2020, 2021])
    assert [found.years, found.by("sex")["years"].sum()] == pytest.approx([9, 9])
    assert found.summary.loc["lives", ["actual", "expected"]].tolist() == pytest.approx([2, 9 * FORCE])
    section = " ".join(repr(lv.Pack(study).section("experience")).split())
    assert "2020 and 2021 are left out" in section
    assert "pandemic" not in section + " ".join(study.warnings)
    assert "no time observed" in refusal(load, scheme, lives, exclude_years=list(range(2021, 2026)))


@pytest.mark.parametrize(
    ("start", "excluded", "years"),
    [
        ("2018-12-31", [], ["2020 and 2021"]),
        ("2018-12-31", [2021], ["2020"]),
        ("2020-12-31", [], ["2021"]),
        ("2021-12-31", [], []),
    ],
)
def test_a_period_with_pandemic_years_is_warned_of(scheme, start, excluded, years):
    study = load(scheme, crowd(), exclude_years=excluded, **{"from": start})
    assert re.findall(r"the period includes (.*?), so", " ".join(study.warnings)) == years
