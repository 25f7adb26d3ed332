import pydoc
import re
import subprocess
import sys
from dataclasses import FrozenInstanceError

import numpy as np
import pandas as pd
import pytest

import longevity as lv
from longevity.findings import Kind
from longevity.report.views import VIEWS
from support import ROOT, Scheme, refusal

CONVERGING = {"initial": "2%", "from_year": 2020, "long_term": "1%"}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    scheme = Scheme(tmp_path_factory.mktemp("exploring"))
    accounts = {"assets": 4e5, "employer_contributions": 0}
    scheme.load(valuation_date="2024-12-31", accounts=accounts).save(scheme.folder / "2024")
    lives = pd.DataFrame({"id": range(200), "sex": "M", "date_of_birth": "1940-06-15", "pension": 5000})
    scheme.file("lives.csv", lives.assign(date_of_death=["2023-03-15"] * 50 + [None] * 150))
    return scheme.load(
        prior="2024",
        accounts=accounts,
        risk=scheme.risk(model="plat", paths=50, backtest_years=5),
        hedges=[{"name": "$x$", "type": "swap", "status": "pensioner"}],
        le01={"proposals": [{"change": "0.5%"}]},
        experience={"file": "lives.csv", "from": "2020-12-31", "to": "2025-12-31"},
    )


def spoil(value):
    if isinstance(value, pd.DataFrame):
        value.loc[:, value.select_dtypes(float).columns] = -1.0
        value.index.names = [None] * value.index.nlevels
    elif isinstance(value, np.ndarray | pd.Series):
        value[:] = -1
    elif isinstance(value, dict | list):
        for item in list(value.values() if isinstance(value, dict) else value):
            spoil(item)
        value.clear()


@pytest.mark.slow
def test_a_result_is_the_users_to_edit(study):
    fit = study.risk.projection.first
    public = {
        study: "warnings by_status by_year by_member cash_flows life_expectancy",
        study.note: "assumptions sensitivities maturity reconciliation position movements",
        study.context: "figures proposals contributions",
        study.hedging: "table sensitivities monitoring trigger_years",
        study.risk: "table_update run_off one_year split fan models",
        fit: "rates observed residuals indices cohort_effects cells drift covariance",
    }
    before = study.results()
    for thing, names in public.items():
        for name in names.split():
            shown = repr(getattr(thing, name))
            spoil(getattr(thing, name))
            assert repr(getattr(thing, name)) == shown, name
    spoil(study.results())
    spoil(study.risk.losses())
    assert study.results() == before
    deaths = lv.sample_population().deaths["male"]
    deaths.iloc[:] = 0
    assert lv.sample_population().deaths["male"].to_numpy().any()


def test_a_scheme_is_frozen(study):
    with pytest.raises(FrozenInstanceError):
        study.scheme.prior = None
    with pytest.raises(ValueError, match="read-only"):
        study.scheme.members.pension[0, 0] = 0


def test_change_finds_nested_keys(scheme):
    study = scheme.load().change(improvement=CONVERGING, spouse={"fraction": "50%"})
    pairs = [
        ({"long_term": "2%"}, {"improvement": CONVERGING | {"long_term": "2%"}}),
        ({"male.improvement.long_term": "2%"}, {"mortality.male.improvement": CONVERGING | {"long_term": "2%"}}),
        ({"convergence_years": 5}, {"improvement": CONVERGING | {"convergence_years": 5}}),
        ({"fraction": "60%"}, {"benefits.spouse": {"fraction": "60%"}}),
        ({"increase.cap": "2%"}, {"benefits.tranches.pension.increase": {"index": "inflation", "cap": "2%"}}),
        ({"discount_rate.margin": "1%"}, {"discount_rate": "6%"}),
    ]
    for short, full in pairs:
        assert study.change(short).liability == pytest.approx(study.change(full).liability, rel=1e-12), short
        assert study.change(short).liability != study.liability
    assert "Did you mean 'long_term'" in refusal(study.change, longterm="2%")
    assert "benefits.tranches.pension.increase.cap" in refusal(study.change, cap="2%")


def test_change_reaches_into_a_list(study):
    assert study.change({"hedges.0.share": "50%"}).hedging.hedge_ratio == pytest.approx(study.hedging.hedge_ratio / 2)
    assert "list of 1" in refusal(study.change, {"hedges.1.share": "50%"})


def test_a_grid_has_a_row_for_each_pair(scheme):
    study = scheme.load()
    grid = study.grid(discount_rate=["4%", "5%"], multiplier=np.array([0.9, 1.0]))
    assert grid[["discount_rate", "multiplier"]].to_numpy().tolist() == [["4%", 0.9], ["4%", 1], ["5%", 0.9], ["5%", 1]]
    assert grid.loc[0, "le01"] == study.change(discount_rate="4%", multiplier="90%").le01
    assert (grid.loc[3, "liability"], grid.loc[3, "change"]) == (study.liability, 0)
    assert study.plot("grid", grid=grid).data.loc["4%", "90%"] == grid.loc[0, "liability"]


def test_the_losses_are_those_behind_each_measure(study):
    risk = study.risk
    assert np.sort(risk.losses("run_off"))[47] == risk.run_off["var"]  # 48 of the 50 paths are at or below 95%
    assert risk.losses("one_year").mean() == risk.one_year["mean"]
    assert risk.losses("table_update", year=2).mean() == risk.table_update.loc[2, "mean"]
    assert risk.losses(view="net").std() < risk.losses().std()
    assert "Did you mean 'run_off'" in refusal(risk.losses, "runoff")


def test_a_cohort_runs_along_the_diagonal_of_fitted_and_projected_rates():
    fit = lv.fit(lv.sample_population(), "male", years=(1980, 2019))
    projection = lv.Projection(fit)
    cohort = projection.cohort(1950)
    rates = pd.concat([fit.rates, projection.central()], axis=1)
    diagonal = np.array([rates.loc[age, 1950 + age] for age in range(60, 100)])
    assert cohort.loc[:99, "rate"].to_numpy() == pytest.approx(diagonal)
    assert cohort.loc[100, "survival"] == pytest.approx(np.prod(1 - diagonal))
    assert cohort.loc[65, "observed"] == fit.observed.loc[65, 2015]
    assert cohort.loc[70, "survival_5"] == pytest.approx(cohort.loc[70, "survival_95"])  # the past is known
    assert cohort.loc[90, "survival_5"] < cohort.loc[90, "survival"] < cohort.loc[90, "survival_95"]


@pytest.mark.slow
def test_objects_display_and_help_lists_their_plots(study):
    projection = study.risk.projection
    things = [
        *(lv.sample_population(), projection.first, projection, study.risk.backtests[0], study.basis("male")),
        *(projection.life_table(sex="male"), study, study.risk, study.hedging, study.note, study.context),
        *(study.experience, lv.estimate(pd.DataFrame({"year": [1, 2], "cash_flow": [9, 5]}), "3%")),
    ]
    needed = {"cohort": {"born": 1950}, "grid": {"grid": study.grid(discount_rate=["4%", "5%"])}}
    assert {type(thing) for thing in things} == set(VIEWS)
    for thing in things:
        assert "<table" in thing._repr_mimebundle_()["text/html"]
        for kind in VIEWS[type(thing)][1]:
            assert re.search(rf'"{kind}"|^ *{kind}:', pydoc.render_doc(thing.plot), re.M)
            assert thing.plot(kind, **needed.get(kind, {})).data.size
    for thing in (*things, projection.model, lv.Pack(study)):
        assert " at 0x" not in repr(thing)


@pytest.mark.slow
def test_mypy_sees_the_real_types(tmp_path):
    (tmp_path / "user.py").write_text("import longevity as lv\nname: str = lv.sample().le01\nlv.basis('x').plot('y')\n")
    line = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "user.py"]
    found = subprocess.run(line, cwd=ROOT, capture_output=True, text=True).stdout
    assert 'expression has type "float", variable has type "str"' in found
    assert 'Argument 1 to "plot"' in found


def test_a_change_pools_again_only_if_the_members_or_their_terms_change(scheme):
    study = scheme.load()
    for change in ({"discount_rate": "4%"}, {"inflation": "2%"}, {"multiplier": "90%"}):
        changed = study.change(change)
        assert changed.valuation.pool is study.valuation.pool
        assert changed.by_status.equals(lv.Study(changed.scheme).by_status)
    census = pd.DataFrame({"id": [1], "status": "pensioner", "sex": "M", "age": 70, "pension": 9000})
    for change in (
        {"retirement_age": 60},
        {"members": census},
        {"valuation_date": "2024-12-31", "payments": "annually"},
    ):
        changed = study.change(change)
        assert changed.valuation.pool is not study.valuation.pool
        assert changed.liability == lv.Study(changed.scheme).liability != study.liability


def test_a_table_of_both_sexes_asks_for_the_sex():
    table = pd.DataFrame({"age": range(60, 100), "male": 0.02, "female": 0.01})
    with pytest.raises(lv.InputError, match='If it has both sexes, give sex="male"') as caught:
        lv.basis(table)
    assert [finding.kind for finding in caught.value.findings] == [Kind.WHICH_SEX]
