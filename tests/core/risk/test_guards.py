"""A doubtful model is warned of everywhere, and each warning's remedy removes it."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

import longevity as lv
from longevity.checks.model import fit_warnings, model_doubts
from longevity.report.index import BatchEntry, write_index
from support import command, population, shared


def kinds(study):
    return [doubt.facts["rule"] for doubt in model_doubts(study.scheme)]


def words(study, section):
    return " ".join(repr(lv.Pack(study).section(section)).split())


def remedied(study, warning):
    """The study with the settings that the warning names."""
    changes = dict.fromkeys(re.findall(r"no `(\w+)`", warning))
    for setting in re.findall(r"`(\w+: [^`]+)`", warning):
        changes = yaml.safe_load(setting) | changes
    return study.change(changes)


@pytest.mark.parametrize(
    ("country", "settings", "kind", "plain_words"),
    [
        ("JPN", {"model": "m7", "years": "1990-2019"}, "rates_rise", "death rates rising"),
        ("GBR_NP", {"model": "m7", "years": "1990-2019"}, "sexes_cross", "overtaking men's"),
        ("USA", {"years": "1990-2021", "drift_years": "2010-2021"}, "rates_rise", "death rates rising"),
        ("GBR_NP", {"years": "1940-2019"}, "early_years", "as far back as 1940"),
        ("GBR_NP", {"years": "1990-2022", "exclude_years": [2020]}, "pandemic", "deaths in 2021"),
        ("GBR_NP", {"years": "1980-2010"}, "old_data", "ends in 2010, 15 years before"),
        ("GBR_NP", {"drift_years": "2005-2019"}, "short_window", "only 15 years"),
        ("GBR_NP", {"years": "2005-2019"}, "short_window", "only 15 years"),
        ("GBR_NP", {"level": "99.5%"}, "few_paths", "too few"),
    ],
)
@pytest.mark.slow
def test_a_doubt_reaches_the_warnings_and_the_summary_and_its_remedy_works(
    scheme, country, settings, kind, plain_words
):
    study = scheme.load(risk=scheme.risk(data=str(shared(f"data/hmd/{country}")), **settings))
    [warning] = [str(doubt) for doubt in model_doubts(study.scheme) if doubt.facts["rule"] == kind]
    assert warning in study.warnings
    assert plain_words in words(study, "summary")
    assert set(kinds(remedied(study, warning))) <= {"last_year"}  # in real data, much can rest on 2022 or 2023


@pytest.mark.parametrize("country", ["GBR_NP", "JPN", "USA"])
def test_a_sound_model_draws_no_warning(scheme, country):
    risk = scheme.risk(data=str(shared(f"data/hmd/{country}")), years="1970-2019")
    assert scheme.load(risk=risk).warnings == []


def test_a_heavy_last_year_is_warned_of_and_its_remedy_works(scheme):
    risk = scheme.risk(data=str(shared("data/hmd/GBR_NP")), years="1973-2022", exclude_years=[2020, 2021])
    study = scheme.load(risk=risk)
    [warning] = study.warnings
    assert "`exclude_years: [2020, 2021, 2022]`" in warning
    assert "leans heavily on one year, 2022" in words(study, "summary")
    assert "exclude" not in words(study, "membership")
    assert remedied(study, warning).warnings == []


@pytest.mark.parametrize(("excess", "warned"), [(1.01, False), (1.15, True), (0.85, True)])
def test_the_last_years_warning_gives_both_life_expectancies(excess, warned):
    """Rates never change until the last year, so without it the cohort's expectancy is that of a known table."""
    ages = np.arange(60, 120)
    q = pd.Series(1 / (1 + np.exp(11 - 0.1 * ages)), ages)
    cells = pd.MultiIndex.from_product([range(1980, 2020), range(60, 100)], names=["year", "age"]).to_frame(index=False)
    cells["deaths"] = 1e6 * cells["age"].map(q) * np.where(cells["year"] == 2019, excess, 1)
    cells["exposure"] = 1e6 - cells["deaths"] / 2
    fitted = lv.fit(cells, "male", drift_years=(1980, 2018))
    found = [warning for warning in fit_warnings(fitted) if "last fitted year" in warning]
    assert len(found) == warned
    if warned:
        kept, dropped = map(float, re.findall(r"\d+\.\d\d", found[0]))
        assert dropped == pytest.approx(0.5 + (1 - q.loc[65:]).cumprod().sum(), abs=0.006)
        assert (kept < dropped) == (excess > 1)
        assert "`--exclude-years 2019`" in found[0]


@pytest.mark.slow
def test_a_poor_backtest_is_mentioned_beside_the_var_and_by_check(scheme):
    study = scheme.load(risk=scheme.risk(data=str(shared("data/hmd/GBR_NP")), years="1973-2022", backtest_years=10))
    assert "poor backtest" in words(study, "summary")
    assert "backtest" not in words(study.change(backtest_years=0), "summary")
    assert "Note: `risk`: the backtest from 2012 is poor" in command("check", scheme.folder / "pack.yaml").stderr


def test_a_fit_that_ends_in_the_pandemic_is_warned_of_once(scheme):
    study = scheme.load(risk=scheme.risk(years="1980-2021"))
    assert len(study.warnings) == 1
    assert "pandemic" in words(study, "summary")
    assert "pandemic" not in kinds(remedied(study, study.warnings[0]))


def test_either_remedy_for_old_data_is_enough(scheme):
    study = scheme.load(risk=scheme.risk(years="1970-2010", exclude_years=[2020, 2021]))
    assert kinds(study) == ["old_data"]
    assert kinds(study.change(years="last 50")) == kinds(study.change(simulate_gap=True)) == []


@pytest.mark.slow
def test_an_implausible_projection_gives_no_verdict_even_when_reviewed(scheme, tmp_path):
    risk = scheme.risk(data=str(shared("data/hmd/JPN")), model="m7", years="1990-2019", compare_models=["cbd"])
    study = scheme.load(risk=risk, reviewed={"implausible": "Seen."})
    results = study.results()
    assert results["warnings"] == []
    assert results["risk"]["implausible"] is True
    assert {year["material"] for year in results["risk"]["table_update"]} == {None}
    assert {name: row["implausible"] for name, row in results["risk"]["models"].items()} == {"m7": True, "cbd": False}
    for section in ("summary", "risk"):
        assert "gives no verdict" in words(study, section)
        assert "The corridor test's limit is" not in words(study, section)
    assert words(study, "risk").count("(implausible)") == 1

    study.save(folder := tmp_path / "batch" / "japan")
    write_index(folder.parent, [BatchEntry(scheme.folder / "pack.yaml", folder, "done", "")])
    assert pd.read_csv(folder.parent / "summary.csv")["material"].isna().all()
    assert ">No verdict<" in (folder.parent / "index.html").read_text("utf-8")


@pytest.mark.parametrize(("improvement", "said"), [("1%", False), ({"initial": "fitted", "long_term": "1%"}, True)])
@pytest.mark.slow
def test_the_summary_says_if_the_liability_rests_on_an_implausible_projection(scheme, improvement, said):
    risk = scheme.risk(data=str(shared("data/hmd/GBR_NP")), model="m7", years="1990-2019", paths=50)
    study = scheme.load(risk=risk).change(improvement=improvement)
    assert ("liability is in doubt" in words(study, "summary")) == said


@pytest.mark.parametrize(("threshold", "verdict"), [("0.5%", "limit is exceeded"), ("20%", "limit is not exceeded")])
@pytest.mark.slow
def test_the_verdict_is_worded_as_the_result_of_a_test(scheme, threshold, verdict):
    summary = words(scheme.load(risk=scheme.risk(corridor={"threshold": threshold})), "summary")
    assert verdict in summary
    assert "material" not in summary


def test_a_single_fit_names_its_remedies_as_options():
    early, pandemic = fit_warnings(lv.fit(population("GBR_NP"), "male", years=(1940, 2022)))
    assert "`--years 1973-2022`" in early
    assert "`--exclude-years 2020,2021`" in pandemic
