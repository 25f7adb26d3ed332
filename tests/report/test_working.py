"""The working cells of the pack's notebook. A false assertion would stop a pack, so they must hold for any scheme.

For a longer run on generated schemes, set LONGEVITY_EXAMPLES and LONGEVITY_YEARS.
"""

from functools import cache

import nbformat
import pytest

import longevity as lv
from accounting.test_generated_years import FORMS, YEARS, Reports
from core.valuation.test_generated import generated, table
from longevity.core.mortality.fits import Fit
from longevity.core.mortality.models import MODELS
from longevity.core.risk.simulation import Simulation
from longevity.samples.examples import write_starter
from longevity.study.note import Note
from longevity.study.stochastic import Risk
from longevity.study.study import Study
from study.test_nil_obligation import NEW, PLAN
from support import CENSUS, ROOT, Scheme, refusal

__all__ = ["table"]
pytestmark = pytest.mark.slow

STEPS = ["basis", "obligation", "movement", "le01", "fit", "indicators"]
FIRST_YEAR = {"valuation_date": "2024-12-31", "published": {"liability": 4e5}}


@cache
def cells():
    return {cell.id: cell for cell in nbformat.read(ROOT / "notebooks" / "disclosure_pack.ipynb", 4).cells}


def worked(study, steps=STEPS):
    """Runs the working cells, and gives the text of what each shows. A step that shows nothing is left out."""
    names, shown = {"lv": lv, "study": study, "pack": lv.Pack(study)}, {}
    exec(cells()["working-intro"].source, names)
    for step in steps:
        tables = []
        exec(cells()[f"working-{step}"].source, names | {"display": tables.append})
        if tables:
            shown[step] = "\n".join(map(repr, tables))
    return shown


@pytest.fixture(scope="module")
def plan(tmp_path_factory):
    return Scheme(tmp_path_factory.mktemp("working"))


@pytest.fixture(scope="module")
def whole(plan):
    return plan.load(prior=FIRST_YEAR, risk=plan.risk(paths=100, horizon=2))


def test_each_step_has_a_formula_and_then_its_working_and_neither_is_in_the_report():
    order = list(cells())
    for step in STEPS:
        words, working = cells()[f"explain-{step}"], cells()[f"working-{step}"]
        assert order.index(words.id) + 1 == order.index(working.id)
        assert "$$" in words.source
        assert words.metadata.tags == working.metadata.tags == ["not-in-report"]


def test_every_step_is_shown_and_none_gives_a_members_details(whole):
    shown = worked(whole)
    assert list(shown) == STEPS
    for row in CENSUS.splitlines()[1:]:
        member, *_, pension = row.split(",")
        for detail in (member, pension, f"{float(pension):,.0f}"):
            assert detail not in "\n".join(shown.values())


def with_line(line):
    return lambda lines: lines | {line: lines[line] * 1.001}


def with_column(name, factor=1.001):
    return lambda frame: frame.assign(**{name: frame[name] * factor + 1e-4})


TAMPERED = {
    "life expectancy": ("basis", Study, "life_expectancy", with_column("now")),
    "liability": ("obligation", Study, "liability", lambda amount: amount * 1.001),
    "cash flows": ("obligation", Study, "by_year", with_column("cash_flow", 1.05)),
    "interest": ("movement", Note, "reconciliation", with_line("interest")),
    "opening": ("movement", Note, "reconciliation", with_line("opening")),
    "le01": ("le01", Study, "le01", lambda amount: amount * 1.001),
    "deviance": ("fit", Fit, "deviance", lambda amount: amount * 1.001),
    "drift": ("fit", Fit, "drift", lambda drift: drift * 1.001),
    "indices": ("fit", Fit, "indices", with_column("k2")),
} | {
    name: ("indicators", Risk, "table_update", with_column(name))
    for name in ("var", "tvar", "probability_of_deficit", "probability_beyond_corridor")
}


@pytest.mark.parametrize("name", TAMPERED)
def test_a_figure_that_is_not_the_packs_stops_the_run(whole, monkeypatch, name):
    step, owner, figure, tamper = TAMPERED[name]
    assert step in worked(whole, [step])
    honest = vars(owner)[figure]
    monkeypatch.setattr(owner, figure, property(lambda self: tamper(honest.__get__(self, owner))))
    with pytest.raises(AssertionError, match=r"pack's|do not give"):
        worked(whole, [step])


@pytest.mark.parametrize("name", ["uk", "us", "japan"])
def test_the_examples(tmp_path, name):
    write_starter(tmp_path, example=name)
    study = lv.load(tmp_path / "pack.yaml")
    assert {"obligation", "movement", "le01"} <= set(worked(study.change(paths=100) if study.risk else study))


@pytest.mark.parametrize("name", ["pack", "pack-doubtful", "pack-rolled", "pack-curves"])
def test_stored_schemes_with_hedges_curves_and_an_older_census(name):
    study = lv.load(ROOT / "tests/stored/release-1.1.0" / f"{name}.yaml")
    assert {"basis", "obligation", "le01"} <= set(worked(study.change(paths=100) if study.risk else study))


@generated
def test_generated_schemes(table, example):
    assert {"obligation", "le01"} <= set(worked(example.scheme().load(table)))


@pytest.mark.parametrize(("seed", "kinds"), YEARS)
@pytest.mark.parametrize("form", FORMS)
def test_generated_years_with_events(scheme, form, seed, kinds):
    reports = Reports(scheme, seed, form, kinds)
    assert "movement" in worked(reports.study(0, 6 if seed % 2 else 12, reports.opening))


RISKS = [{"model": model, "ages": "65-85", "years": "2000-2019"} for model in MODELS] + [
    {"level": "99.5%", "paths": 10, "horizon": 1},  # no loss is beyond the VaR
    {"level": "55%", "paths": 100},  # 0.55 × 100 is a little over 55 in floating point
    {"level": "90%", "paths": 333, "horizon": 10, "corridor": {"threshold": "0.5%"}},
    {"exclude_years": [2010, 2019], "drift_years": "1990-2015", "clip_cohorts": 3},
    {"trend": "wandering drift", "start": "observed", "simulate_gap": True},
]


@pytest.mark.parametrize("risk", RISKS, ids=str)
def test_other_models_levels_and_horizons(plan, risk):
    assert {"fit", "indicators"} <= set(worked(plan.load(risk=plan.risk(**{"paths": 50, "horizon": 2} | risk))))


MEN = {"table": "soa:2386", "base_year": 2003, "improvement": "1.5%"}
ONE_MAN = "id,status,sex,age,pension,group\n1,pensioner,male,70,1000,pensioners\n"
OTHERS = {
    "a negative rate": {"financial": {"discount_rate": "-0.5%", "inflation": "1%"}},
    "no interest": {"financial": {"discount_rate": "0%", "inflation": "1%"}},
    "yearly in advance": {"benefits": {"retirement_age": 65, "payments": "annually in advance"}},
    "mid-year": {"valuation_date": "2025-09-30", "life_expectancy": {"age": 60, "future_age": 40}},
    "an age below the table": {"life_expectancy": {"age": 5, "future_age": 0}},
    "one sex": {"census": ONE_MAN, "mortality": {"male": MEN}},
    "the pensioners' own basis": {
        "census": ONE_MAN,
        "mortality": {"male": MEN, "pensioners": {"male": {"multiplier": "80%"}}},
    },
    "a group called pensioners": {
        "census": ONE_MAN,
        "mortality": {"male": MEN, "groups": {"pensioners": {"male": {"multiplier": "80%"}}}},
    },
}


@pytest.mark.parametrize("name", OTHERS)
def test_unusual_schemes_with_no_prior_and_no_risk(scheme, name):
    assert set(worked(scheme.load(**OTHERS[name]))) - {"basis"} == {"obligation", "le01"}


def test_a_scheme_that_has_only_cash_flows(plan):
    flows = plan.load().by_year[["cash_flow"]].reset_index()
    study = plan.load(members={"cash_flows": plan.file("flows.csv", flows).name}, risk=plan.risk(paths=50, horizon=1))
    assert set(worked(study)) == set(STEPS) - {"movement"}


def test_nothing_is_simulated_for_a_section_that_the_pack_leaves_out(plan, monkeypatch):
    risk = plan.risk()
    gratuity = {"retirement_age": 60, "lump_sums": {"gratuity": {"multiples": {0: 0, 40: 4}}}}
    monkeypatch.setattr(Simulation, "__init__", lambda *_, **__: pytest.fail("It simulated."))
    assert worked(plan.load(risk=risk, report={"sections": ["membership"]})) == {}
    assert list(worked(plan.load(risk=risk, report={"sections": ["le01", "model"]}))) == ["le01", "fit"]
    nil = plan.load(NEW, **PLAN, risk=risk)
    lump_sums = plan.load(NEW.replace(",0\n", ",5\n"), **PLAN | {"benefits": gratuity}, risk=risk)
    assert list(worked(nil)) == list(worked(lump_sums)) == ["basis", "obligation", "le01"]


def test_an_extra_improvement_has_its_closed_form(scheme):
    scheme.file("short.csv", "age,q\n99,0.5\n100,1\n")
    study = scheme.load(
        "id,status,sex,age,pension\n1,pensioner,male,99,1000\n",
        financial={"discount_rate": "0%"},
        benefits={"payments": "annually in advance"},
        mortality={"male": {"table": "short.csv", "closing_age": 100}},
    )
    assert study.liability_if_improved("4%") == pytest.approx(1000 * (2 - 0.5 * 0.96**0.5))
    assert "between -10% and 10%" in refusal(study.liability_if_improved, "50%")
