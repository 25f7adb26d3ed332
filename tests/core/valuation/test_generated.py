"""Properties of random schemes that have several features at once.

Each test takes a few examples. For a longer run, set LONGEVITY_EXAMPLES to the number wanted.
"""

import os

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, settings

from core.valuation.random_schemes import SEXES, examples
from longevity.core.risk.lifetime_payments import LifetimePayments
from longevity.core.risk.paths import PathValuer
from reference import resolve, service_cost, value
from reference.resolve import for_sex, number, rules_for
from support import Scheme

pytestmark = pytest.mark.slow


def generated(test):
    count = int(os.environ.get("LONGEVITY_EXAMPLES", 4))
    seeded = settings(
        max_examples=count,
        derandomize=True,
        phases=[Phase.generate],
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )
    return seeded(given(example=examples())(test))


@pytest.fixture(scope="module")
def table(tmp_path_factory):
    scheme = Scheme(tmp_path_factory.mktemp("table"))
    return scheme.folder / scheme.makeham()["table"]


def by_member(study):
    """(2, row): each member's liability and service cost."""
    valuation = study.valuation
    earning = valuation.of_members(valuation.pool.members, earning=True)
    return np.array([each.by_member() for each in (valuation, earning)])


def assert_same(scheme, other, table):
    assert by_member(other.load(table)) == pytest.approx(by_member(scheme.load(table)), rel=1e-6)


def known_gap(plan, member):
    """A lump sum can miss 0.5% if it has no pension beside it, or is due within a year. See docs/validation.md."""
    if member["status"] != "active" or not plan.lump_sums:
        return 0
    due_soon = 0 < plan.latest_age(member) - member["age"] < 1
    return 0.012 * member["salary"] if due_soon or not member["pension"] else 0


@generated
def test_each_member_agrees_with_the_reference(table, example):
    scheme = example.scheme()
    study, resolved = scheme.load(table), [resolve(scheme.settings, row) for row in scheme.rows]
    liabilities, costs = by_member(study)
    for (plan, member), *found in zip(resolved, liabilities, costs, strict=True):
        expected = value(plan, member), service_cost(plan, member)
        assert found == pytest.approx(expected, rel=0.005, abs=known_gap(plan, member)), member
    assert (study.liability, study.note.service_cost) == pytest.approx((liabilities.sum(), costs.sum()))


# A term gives the same value from pack.yaml as from the census


def drop(scheme, key):
    """Takes a dotted key out of the scheme's benefits and out of each group's."""
    *parents, last = key.split(".")
    for within in (scheme.benefits, *scheme.benefits.get("groups", {}).values()):
        for parent in parents:
            within = within.get(parent, {})
        within.pop(last, None)


def moved_to_the_census(scheme):
    """The same scheme, with each term that has a census column given there for every member."""
    moved = scheme.copy()
    for row in moved.rows:
        rules = rules_for(scheme.settings, row["sex"], row["group"])
        waiting = row["status"] in ("active", "deferred")
        latest = row["age"] if row["status"] == "pensioner" else 100  # a later age would delay the pension
        stated = {"retirement_age": min(rules["retirement_age"], latest)}
        if waiting:
            stated["guarantee"] = rules.get("guarantee")
        if "old" not in rules["tranches"]:  # a fraction in the census would take the place of that tranche's own
            stated["spouse_fraction"] = number(rules.get("spouse", {}).get("fraction"))
        for name, tranche in rules["tranches"].items():
            if "retirement_age" in tranche and row["status"] != "dependant":
                stated[f"{name}_retirement_age"] = min(tranche["retirement_age"], latest)
            if name == "step" and row["status"] != "dependant":
                stated["step_from_age"] = tranche["from_age"]
            if name == "bridge" and "term" not in tranche:
                stated["bridge_until_age"] = tranche["until_age"]
        row |= {column: cell for column, cell in stated.items() if cell is not None and row.get(column) is None}

    tranches = scheme.benefits["tranches"]
    for key in ["retirement_age", "guarantee", "tranches.step.from_age"]:
        drop(moved, key)
    for name in tranches:
        drop(moved, f"tranches.{name}.retirement_age")
    if "old" not in tranches:
        drop(moved, "spouse.fraction")
    if "term" not in tranches.get("bridge", {}):
        drop(moved, "tranches.bridge.until_age")
    groups = moved.benefits.get("groups", {})
    if groups.get("works") == {}:  # which would mean that nobody in it withdraws
        del groups["works"]
    moved.set("retirement_age", 65)  # the age that the retirement rates and factors were written for
    return moved


@generated
def test_a_term_is_worth_the_same_from_the_census(table, example):
    scheme = example.scheme()
    assert_same(scheme, moved_to_the_census(scheme), table)


# Changes that change nothing


@generated
def test_an_unused_tranche_or_group_changes_nothing(table, example):
    scheme = example.scheme()
    other = scheme.copy()
    other.set("tranches.unused", {"retirement_age": example.rng().choice([55, 70]), "cash": 3, "increase": "5%"})
    other.set("groups.nobody", {"retirement_age": 55, "withdrawal": "20%", "spouse": {"fraction": "100%"}})
    for row in other.rows:
        row["unused"] = 0
    assert_same(scheme, other, table)


@generated
def test_features_at_their_neutral_values_change_nothing(table, example):
    scheme = example.scheme()
    other = scheme.copy()
    neutral = {
        "guarantee": 0,
        "loading": "0%",
        "vesting": 0,
        "final_salary_years": 0,
        "withdrawal": "0%",
        "retirement_rates": {55: "0%"},
        "retirement_factors": {55: "100%", 70: "100%"},
        "commutation": {"fraction": "0%", "factor": {55: 20, 65: 15}},
    }
    other.settings["benefits"] = neutral | other.benefits
    other.settings["financial"].setdefault("salary_scale", {"by_service": {0: 100, 10: 100}})
    for tranche in other.benefits["tranches"].values():
        tranche.setdefault("cash", 0)
        tranche.setdefault("loading", "0%")
    other.set("groups.staff.guarantee", other.benefits["guarantee"])
    other.settings["mortality"].setdefault("pensioners", {"male": {"multiplier": "130%"}})
    assert_same(scheme, other, table)


@generated
def test_splitting_a_tranche_changes_nothing(table, example):
    scheme = example.scheme()
    other = scheme.copy()
    name = example.rng().choice([name for name in scheme.benefits["tranches"] if name != "gmp"])
    for rules in (other.benefits, *other.benefits.get("groups", {}).values()):
        if tranche := rules.get("tranches", {}).get(name):
            for key in {"accrual", "accrual_amount"} & set(tranche):
                halves = {sex: number(for_sex(tranche[key], sex)) / 2 for sex in SEXES}
                tranche[key] = halves if isinstance(tranche[key], dict) else halves["male"]
            rules["tranches"]["twin"] = dict(tranche)
    for row in other.rows:
        row |= {f"twin_{age}": row[f"{name}_{age}"] for age in ("from_age", "until_age") if f"{name}_{age}" in row}
        row["twin"] = row[name] = row[name] / 2
    assert_same(scheme, other, table)


# Signs and directions


def has_franked_gmp(scheme):
    return not scheme.benefits["tranches"].get("gmp", {}).get("anti_franking", True)


def warns_of_the_gmp(study):
    return any("anti_franking" in str(warning) for warning in study.warnings)


@generated
def test_no_cash_flow_is_negative(table, example):
    scheme = example.scheme()
    study = scheme.load(table)
    members = study.valuation.pool.members
    for row in range(len(members)):
        flows = study.valuation.of_members(members.take(slice(row, row + 1))).cash_flows.to_numpy()
        assert flows.min() > -1e-6 or (has_franked_gmp(scheme) and warns_of_the_gmp(study))


def raised(setting):
    if isinstance(setting, dict) and set(setting) == set(SEXES):
        return {sex: raised(each) for sex, each in setting.items()}
    if setting == "inflation":
        return {"index": "inflation", "margin": "0.5%"}
    if isinstance(setting, dict):
        return setting | {"cap": raised(setting["cap"])}
    return f"{100 * number(setting) + 0.5:g}%"


@generated
def test_a_better_benefit_is_never_worth_less(table, example):
    scheme, rng = example.scheme(), example.rng()
    study = scheme.load(table)
    if has_franked_gmp(scheme):
        for row in scheme.rows:
            plan, _ = resolve(scheme.settings, row)
            gmp, whole = (plan.grown(plan.tranches[name].revaluation, 0, 1) for name in ("gmp", "pension"))
            if row["gmp"] and row["status"] == "deferred" and row["age"] < 60 and gmp > whole:
                assert warns_of_the_gmp(study)
        return
    before = by_member(study)
    for key in ("increase", "revaluation", "fraction"):
        better = scheme.copy()
        within = better.benefits["tranches"][rng.choice(list(better.benefits["tranches"]))]
        if key == "fraction":
            within = better.benefits.setdefault("spouse", {})
        within[key] = raised(within.get(key, 0))
        assert (by_member(better.load(table)) >= before * (1 - 1e-9)).all(), key


# Everything that is built on the engine agrees with it


@generated
def test_explain_paths_and_lifetimes_agree_with_the_engine(table, example):
    scheme = example.scheme()
    study = scheme.load(table)
    valuation, values = study.valuation, study.by_member["liability"].to_numpy()

    row = example.rng().randrange(len(values))
    lines = study.explain(scheme.rows[row]["id"])
    assert lines["value"].sum() == pytest.approx(values[row])
    if not has_franked_gmp(scheme):  # which can make a year's pension negative
        payments = lines[["pension", "lump_sum", "spouse_pension"]].sum(axis=1)
        assert (payments * lines["discount"]).sum() == pytest.approx(values[row])

    scales = np.array([1, 0.7])
    on_paths = PathValuer([valuation], False)(lambda year, ages: scales[None, None], len(scales))[0]
    stressed = [valuation.with_mortality(study.scheme.mortality.scaled(scale)).total for scale in scales]
    compared = 1 if "married_at_retirement" in example.features else 2  # paths hold the proportion married fixed
    assert on_paths[:compared] == pytest.approx(stressed[:compared])

    mean, _ = LifetimePayments.of(valuation, np.arange(len(values))).moments()
    assert mean == pytest.approx(values, rel=0.005)
