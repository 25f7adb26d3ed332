"""The rules on a mortality model: what it is fitted to, what it projects, and how it is simulated."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple, TypeVar
from weakref import WeakKeyDictionary

import numpy as np

from longevity import limits
from longevity.checks.rule import Reading, Rule
from longevity.core.mortality.backtests import Backtest
from longevity.core.mortality.fits import PANDEMIC_YEARS, Fit
from longevity.core.mortality.plausibility import RISE, YEARS_AHEAD, judged_rates
from longevity.core.mortality.projection import Projection
from longevity.core.mortality.tables import CLOSING_AGE
from longevity.errors import InputError, listing
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.settings.schema import RiskSpec
from longevity.scheme.scheme import Scheme

T = TypeVar("T")

FIRST_MODERN_YEAR = 1950
TAIL_PATHS = 100  # a remedy asks for enough paths to put this many beyond the VaR
EXPECTANCY_AGE = 65
BACKTEST_FAULTS = {
    "outside": "the outcome strayed further than chance explains",
    "far off": "the central rates ended far from the actual ones",
    "too wide": "the ranges were too wide to be useful",
    "rising": "some central death rates rise",
}


class Run(NamedTuple):
    """A projection, with the settings of its simulation and the valuation date."""

    projection: Projection
    spec: RiskSpec
    date: date


def model_doubts(scheme: Scheme) -> list[Finding]:
    """Every doubt about the scheme's chosen mortality model, the gravest first.

    Each one's `facts` have the name of the broken `rule`, and the figures that the pack words for itself.
    """
    risk = scheme.spec.risk
    if risk is None:
        return []
    projection = scheme.projections[risk.model]
    return [*_every_doubt(projection), *_broken(RUN_RULES, Run(projection, risk, scheme.spec.valuation_date))]


def _every_doubt(projection: Projection) -> list[Finding]:
    """Every doubt about a projection.

    The last year is tested only if the model is otherwise usable, since that needs a second fit.
    """
    doubts = projection_doubts(projection)
    if any(doubt.kind in (Kind.IMPLAUSIBLE, Kind.PANDEMIC) for doubt in doubts):
        return doubts
    return [*doubts, *_broken(REFIT_RULES, projection)]


def projection_doubts(projection: Projection) -> list[Finding]:
    """The doubts about what a model is fitted to and what it projects."""
    # A fit that ends in a pandemic year says so itself. Its words are used here too, so that it is said only once.
    said = next((found for found in projection.first.findings if found.kind == Kind.PANDEMIC), None)
    return [
        replace(said, facts=doubt.facts) if said and doubt.kind == Kind.PANDEMIC else doubt
        for doubt in _broken(PROJECTION_RULES, projection)
    ]


def is_implausible(projection: Projection) -> bool:
    """Whether the central projection has death rates that rise, or women's rates overtaking men's."""
    return any(doubt.kind == Kind.IMPLAUSIBLE for doubt in projection_doubts(projection))


def fit_findings(fit: Fit) -> list[Finding]:
    """Every warning about a fit that stands alone. Each is a whole sentence, since there is no pack.yaml to name."""
    found = [*fit.findings, *_every_doubt(Projection(fit, parameter_uncertainty=False))]
    kinds = {each.words[0].upper() + each.words[1:]: each.kind for each in found}
    return [Finding(kind, "", words) for words, kind in kinds.items()]


def fit_warnings(fit: Fit) -> list[str]:
    """The messages of `fit_findings`, with each setting written as the option of `longevity fit`."""
    return [re.sub(r"`(\w+)(?:: ([^`]+))?`", _as_option, str(finding)) for finding in fit_findings(fit)]


def backtest_notes(tests: Sequence[Backtest]) -> list[Finding]:
    """A note for each poor backtest. It is not a warning, because there may be no input to correct."""
    notes = []
    for test in tests:
        if test.poor:
            words = (
                f"the backtest from {test.fit.last_year} is poor for the {test.fit.data.sex} model: "
                f"{listing(BACKTEST_FAULTS[fault] for fault in test.faults)}. The pack says so beside the VaR. "
                f"{ADVICE}Try another `model`, `trend` or `years` before relying on it."
            )
            notes.append(Finding(Kind.MODEL, "`risk`", words))
    return notes


def _as_option(setting: re.Match[str]) -> str:
    """A setting such as `exclude_years: [2020, 2021]`, as the option `--exclude-years 2020,2021`."""
    option = "--" + setting[1].replace("_", "-")
    if setting[2] is None:
        return f"`{option}`"
    value = setting[2].strip("[]").replace(", ", ",")
    return f'`{option} "{value}"`' if " " in value else f"`{option} {value}`"


def _broken(rules: Mapping[str, Rule[T]], subject: T) -> Iterator[Finding]:
    """A warning for each broken rule. Each reading's `detail` is a mapping that fills in the reason and the remedy."""
    for name, rule in rules.items():
        for reading in filter(rule.is_broken_by, rule.measure(subject)):
            assert isinstance(reading.detail, dict)
            facts = {"rule": name, "value": reading.value, **reading.detail}
            yield Finding(
                rule.kind, reading.where, f"{rule.reason}. {ADVICE}{rule.remedy}.".format(**facts), facts=facts
            )


# What the model projects


def _worst(projection: Projection, ages: np.ndarray, excess: np.ndarray, **facts: str) -> Reading:
    """The largest value of an (age, year) array, with the age and year at which it occurs."""
    row, step = np.unravel_index(np.argmax(excess), excess.shape)
    place = {"age": int(ages[row]), "year": projection.last_year + int(step)}
    return Reading("`risk`", float(excess.max()), place | facts | _model_facts(projection))


def _model_facts(projection: Projection) -> dict[str, str]:
    """The model's title, and the settings that would make it the plain one on recent years."""
    fit = projection.first
    changes = [] if fit.model.name == "cbd" else ["`model: cbd`"]
    if _first_fitted(fit) < FIRST_MODERN_YEAR or len(fit.indices) < 40 or fit.last_year < 2010:
        changes += _latest_years(fit)
    elif _pandemic_years(fit):
        changes.append(_without_pandemic(fit))
    if fit.drift_years:
        changes.append("no `drift_years`")
    if projection.trend != "random walk":
        changes.append("`trend: random walk`")
    remedy = f"Use {listing(changes)}" if changes else "Check the data, or use that of a larger, similar population"
    return {"model": fit.model.title, "remedy": remedy}


def _largest_rise(projection: Projection) -> Iterator[Reading]:
    """The most by which any projected death rate rises above its starting level."""
    ages, rates = judged_rates(projection)
    readings = [_worst(projection, ages, q / q[:, :1] - 1, sex=sex) for sex, q in rates.items()]
    yield max(readings, key=lambda reading: reading.value)


def _mean_rise(projection: Projection) -> Iterator[Reading]:
    """The mean rise in death rates over the ages, for the worse sex. It is skipped if one rate rises steeply."""
    if any(map(PROJECTION_RULES["rates_rise"].is_broken_by, _largest_rise(projection))):
        return
    rises = {sex: float(np.mean(q[:, -1] / q[:, 0])) - 1 for sex, q in judged_rates(projection)[1].items()}
    sex = max(rises, key=rises.__getitem__)
    facts = {"sex": sex, "year": projection.last_year + YEARS_AHEAD}
    yield Reading("`risk`", rises[sex], facts | _model_facts(projection))


def _womens_excess(projection: Projection) -> Iterator[Reading]:
    """The most by which women's projected death rates exceed men's, at ages where they start lower."""
    ages, rates = judged_rates(projection)
    if {"male", "female"} <= set(rates):
        excess = rates["female"] / rates["male"] - 1
        lower = excess[:, 0] <= 0
        if lower.any():
            yield _worst(projection, ages[lower], excess[lower])


# What it is fitted to


def _first_fitted(fit: Fit) -> int:
    return int(fit.indices.index[0])


def _pandemic_years(fit: Fit) -> list[int]:
    return [year for year in PANDEMIC_YEARS if year in fit.indices.index]


def _without_pandemic(fit: Fit) -> str:
    """The setting that would exclude the pandemic's years, as well as those already excluded."""
    return f"`exclude_years: {sorted({*map(int, fit.exclude_years), *PANDEMIC_YEARS})}`"


def _latest_years(fit: Fit) -> list[str]:
    """The settings for the data's last fifty years, which must not bring in the pandemic."""
    if set(PANDEMIC_YEARS) <= set(fit.exclude_years):
        return ["`years: last 50`"]
    return ["`years: last 50`", _without_pandemic(fit)]


def _first_year(projection: Projection) -> Iterator[Reading]:
    """The first fitted year, with the settings that would start the fit no earlier than 1950."""
    fit = projection.first
    last = int(fit.data.years[-1])
    if last - 49 >= FIRST_MODERN_YEAR:
        years = f"`years: {last - 49}-{last}` or, to follow the end of the data, `years: last 50`"
    elif last - 19 >= FIRST_MODERN_YEAR:
        years = f"`years: {FIRST_MODERN_YEAR}-{last}`"
    else:
        years = "newer data and `years: last 50`"
    if fit.drift_years and fit.drift_years[0] < max(last - 49, FIRST_MODERN_YEAR):
        years += ", and no `drift_years`"
    yield Reading("`risk`", _first_fitted(fit), {"years": years})


def _pandemic(projection: Projection) -> Iterator[Reading]:
    years = _pandemic_years(projection.first)
    yield Reading("`risk`", len(years), {"years": listing(years), "setting": _without_pandemic(projection.first)})


def _drift_window(projection: Projection) -> Iterator[Reading]:
    """How many years the trend is estimated from. A gap as short as the pandemic's is not deducted."""
    fit = projection.first
    years = fit.trend_indices.index
    length = min(int(years[-1] - years[0]) + 1, len(years) + len(PANDEMIC_YEARS))
    changes = ["no `drift_years`"] if fit.drift_years else []
    if len(fit.indices) < 20:
        changes += _latest_years(fit)
    yield Reading("`risk`", length, {"count": len(years), "changes": listing(changes)})


# How much rests on its last year

_REFITS: WeakKeyDictionary[Fit, Fit] = WeakKeyDictionary()


def _without_last_year(fit: Fit) -> Fit:
    """The fit with its last year excluded too. It is made once, and shared by every study that shares the fit."""
    if fit not in _REFITS:
        _REFITS[fit] = replace(fit, exclude_years=tuple(sorted({*fit.exclude_years, fit.last_year}))).refit()
    return _REFITS[fit]


def _cohort_expectancy(projection: Projection, sex: str, age: int, year: int) -> float:
    """The complete expectation of life of someone of this age in this year, on the central projection."""
    ages, first = np.arange(age, CLOSING_AGE), year - projection.last_year
    paths = projection.central_paths(first + len(ages))
    rates = [projection.probabilities(sex, paths, first + i, ages[i : i + 1]).item() for i in range(len(ages))]
    return 0.5 + float(np.cumprod(1 - np.array(rates)).sum())


def _weight_of_last_year(projection: Projection) -> Iterator[Reading]:
    """How far life expectancy would move without the last fitted year, for the sex that it moves most."""
    try:
        without = projection.with_(*map(_without_last_year, projection.fits.values()))
    except InputError:  # too few years are left to fit, and the short window has its own warning
        return
    last, age = projection.last_year, max(EXPECTANCY_AGE, int(projection.ages[0]))
    pairs = {
        sex: [_cohort_expectancy(each, sex, age, last + 1) for each in (projection, without)] for sex in projection.fits
    }
    sex = max(pairs, key=lambda sex: abs(pairs[sex][0] - pairs[sex][1]))
    kept, dropped = pairs[sex]
    facts = {"sex": sex, "age": age, "last": last, "year": last + 1, "kept": kept, "dropped": dropped}
    remedy = {"previous": without.last_year, "excluded": [int(year) for year in without.first.exclude_years]}
    yield Reading("`risk`", abs(kept - dropped), facts | remedy)


# How it is used


def _age_of_data(run: Run) -> Iterator[Reading]:
    """The whole years since the last fitted one. The pandemic's are not counted, as they are better left out."""
    if run.spec.simulate_gap:
        return
    last = run.projection.last_year
    ended = run.date.year if (run.date.month, run.date.day) == (12, 31) else run.date.year - 1
    unseen = [year for year in range(last + 1, ended + 1) if year not in PANDEMIC_YEARS]
    changes = listing(_latest_years(run.projection.first))
    yield Reading("`risk`", len(unseen), {"last": last, "gap": ended - last, "changes": changes})


def _paths_in_tail(run: Run) -> Iterator[Reading]:
    """How many simulated paths lie beyond the VaR."""
    spec = run.spec
    tail = 1 - spec.level
    enough = math.ceil(round(TAIL_PATHS / tail, 6))
    remedy = f"Set `paths: {enough}` or more" if enough <= limits.PATHS else "Lower `level`, and raise `paths`"
    facts = {"paths": spec.paths, "level": f"{spec.level * 100:g}%", "remedy": remedy}
    yield Reading("`risk`", round(spec.paths * tail, 6), facts)


NOT_PLAUSIBLE = "the {model} model's central projection is implausible: "
PROJECTION_RULES: dict[str, Rule[Projection]] = {
    "rates_rise": Rule(
        _largest_rise,
        NOT_PLAUSIBLE + "{sex} death rates rise, by {value:.0%} at age {age} by {year}",
        "{remedy}",
        high=RISE,
    ),
    "no_improvement": Rule(
        _mean_rise,
        NOT_PLAUSIBLE + "{sex} death rates rise, by {value:.0%} on average by {year}",
        "{remedy}",
        high=0.01,
    ),
    "sexes_cross": Rule(
        _womens_excess,
        NOT_PLAUSIBLE + "the sexes cross, and women's death rate at age {age} is {value:.0%} above men's by {year}",
        "{remedy}",
        high=0.02,
    ),
    "early_years": Rule(
        _first_year,
        "the fit reaches back to {value}, and wars and epidemics before 1950 can distort the trend and the risk",
        "Use {years}",
        low=FIRST_MODERN_YEAR,
        kind=Kind.MODEL,
    ),
    "pandemic": Rule(
        _pandemic,
        "the fit includes {years}, so it takes the pandemic's deaths for ordinary experience",
        "Use {setting}",
        kind=Kind.PANDEMIC,
    ),
    "short_window": Rule(
        _drift_window,
        "the drift window is short: the trend and its volatility rest on only {count} years. It needs 20 years "
        "of data or more",
        "Use {changes}",
        low=20,
        kind=Kind.MODEL,
    ),
}
REFIT_RULES: dict[str, Rule[Projection]] = {
    "last_year": Rule(
        _weight_of_last_year,
        "the projection leans heavily on its last fitted year, {last}: {sex} cohort life expectancy at {age} in "
        "{year} is {kept:.2f} years with it, and {dropped:.2f} without it",
        "If {last} was not a typical year, use `exclude_years: {excluded}`. If {previous} was the unusual one, exclude "
        "that instead. If both were typical, keep them",
        high=0.5,
        kind=Kind.MODEL,
    ),
}
RUN_RULES: dict[str, Rule[Run]] = {
    "old_data": Rule(
        _age_of_data,
        "the data is old: the fit ends in {last}, {gap} years before the valuation date",
        "Use the latest data, with {changes}. If there is none newer, allow for those years with `simulate_gap: true`",
        high=5,
        kind=Kind.STALE,
    ),
    "few_paths": Rule(
        _paths_in_tail,
        "{paths:,} paths are too few for a level of {level}, so the VaR depends on the seed",
        "{remedy}",
        low=25,
        kind=Kind.MODEL,
    ),
}
