"""The rules for each kind of rate, factor, age and date, wherever in the settings it is given."""

from collections.abc import Callable, Iterator
from datetime import timedelta
from typing import Any

import numpy as np

from longevity.checks.rule import Reading, Rule
from longevity.core.valuation.members import ACTIVE
from longevity.errors import listing
from longevity.findings import Kind
from longevity.inputs.settings.kinds import Holds, Setting
from longevity.scheme.scheme import Scheme

Measure = Callable[[Scheme], Iterator[Reading]]


def given(scheme: Scheme, *kinds: Holds) -> Iterator[Setting]:
    """The settings of these kinds. Nil means that there is none, except as an age, and is left out."""
    found = (setting for setting in scheme.numbers if setting.holds in kinds)
    return (setting for setting in found if setting.value or setting.holds is Holds.RETIREMENT_AGE)


def by_place(scheme: Scheme, *kinds: Holds) -> dict[str, list[Any]]:
    """The values of each setting of these kinds, under its key. A setting such as a scale holds several."""
    found: dict[str, list[Any]] = {}
    for setting in given(scheme, *kinds):
        found.setdefault(setting.where, []).append(setting.value)
    return found


def each(*kinds: Holds) -> Measure:
    """Measures every value of these kinds."""
    return lambda scheme: (Reading(setting.where, setting.value) for setting in given(scheme, *kinds))


def sizes(*kinds: Holds) -> Measure:
    """Measures every value of these kinds, without its sign."""
    return lambda scheme: (Reading(setting.where, abs(setting.value)) for setting in given(scheme, *kinds))


def largest(kind: Holds) -> Measure:
    """Measures the largest value of each setting of this kind."""
    return lambda scheme: (Reading(where, max(values)) for where, values in by_place(scheme, kind).items())


def _factors(scheme: Scheme) -> Iterator[Reading]:
    """The least and the greatest of each set of retirement factors."""
    for where, factors in by_place(scheme, Holds.RETIREMENT_FACTOR).items():
        yield from (Reading(where, factor) for factor in (min(factors), max(factors)))


def _multiples_for_one_year(scheme: Scheme) -> Iterator[Reading]:
    """Whether each lump sum's multiple looks like the accrual for one year of service.

    It does if it is tiny, or is a lone fraction such as 15/26 that is no whole number of months.
    """
    for where, multiples in by_place(scheme, Holds.SALARY_MULTIPLE).items():
        most = max(multiples)
        odd_fraction = len(set(multiples)) == 1 and most < 1 and abs(12 * most - round(12 * most)) > 0.01
        yield Reading(where, most < 0.1 or odd_fraction, most)


def _caps(scheme: Scheme) -> Iterator[Reading]:
    """Each cap on a lump sum, as a multiple of the median salary."""
    salaries = scheme.members.salary[(scheme.members.status == ACTIVE) & (scheme.members.salary > 0)]
    if len(salaries):
        yield from (Reading(cap.where, cap.value / np.median(salaries)) for cap in given(scheme, Holds.LUMP_SUM_CAP))


def _declared_ahead(scheme: Scheme) -> Iterator[Reading]:
    """The years from the valuation date to the last of each set of declared increases."""
    for where, days in by_place(scheme, Holds.DATE_DECLARED).items():
        yield Reading(where, (max(days) - scheme.spec.valuation_date).days / 365, max(days))


def _outside_period(scheme: Scheme) -> Iterator[Reading]:
    """How many dates of each setting are outside their accounting period.

    A period whose start is not known is taken to be up to eighteen months long.
    """
    longest, today = timedelta(549), scheme.spec.valuation_date
    start = scheme.prior.date if scheme.prior else today - longest
    periods = {Holds.DATE_IN_PERIOD: (start, today), Holds.DATE_IN_LAST_PERIOD: (start - longest, start)}
    for kind, (after, until) in periods.items():
        for where, days in by_place(scheme, kind).items():
            if outside := [str(day) for day in days if not after < day <= until]:
                yield Reading(where, len(outside), f"the period that ends on {until} ({listing(outside)})")


def _already_due(scheme: Scheme) -> Iterator[Reading]:
    """How many of each setting's future payments are dated on or before the valuation date."""
    for where, days in by_place(scheme, Holds.DATE_DUE).items():
        if past := [str(day) for day in days if day <= scheme.spec.valuation_date]:
            yield Reading(where, len(past), listing(past))


AS_PERCENT = "Write a rate with its % sign, as in 5.4%, or as a fraction, as in 0.054; for a file, check `unit`"
DIVIDED_TWICE = "{value:.4%} may have been divided by 100 twice"
IN_YEARS = "Give an age in years"
NOT_MONTHS = "Give years, not months"

RULES: list[Rule[Scheme]] = [
    Rule(
        each(Holds.MARGIN),
        "a margin of {value:.2%} is unusually wide",
        "Write 0.2% for a fifth of a point",
        -0.04,
        0.05,
    ),
    Rule(sizes(Holds.MARGIN), DIVIDED_TWICE, AS_PERCENT, low=0.0001),
    Rule(sizes(Holds.LOADING), DIVIDED_TWICE, AS_PERCENT, low=0.0005),
    Rule(sizes(Holds.PERCENTAGE, Holds.VOLATILITY), DIVIDED_TWICE, AS_PERCENT, low=0.00095),
    Rule(largest(Holds.DECREMENT), DIVIDED_TWICE, AS_PERCENT, low=0.0025),
    Rule(each(Holds.VOLATILITY), "{value:.1%} a year is unusually volatile", AS_PERCENT, high=0.05),
    Rule(
        each(Holds.ACCRUAL), "an accrual of {value:.3%} of salary is unusual", "Write it as 1/60 or 1.667%", 0.002, 0.05
    ),
    Rule(each(Holds.SHARE), "{value:.2%} is unusually small", "Write a half as 50% or 0.5", low=0.02),
    Rule(each(Holds.LOADING), "a loading of {value:.1%} is unusual", "Give only the share added, as in 1%", -0.05, 0.1),
    Rule(
        each(Holds.MULTIPLIER),
        "a multiplier of {value:.2%} on the table's death rates is unusually far from 100%",
        "Write 105% or 1.05 for rates a twentieth heavier",
        0.3,
        3,
        formerly="a multiplier of {value:.2%} is far from the table",
    ),
    Rule(_factors, "a factor of {value:.0%} is unusual", "Give the share that is paid: 80% for a cut of 20%", 0.3, 2.5),
    Rule(
        each(Holds.COMMUTATION_FACTOR), "{value:g} to 1 is unusual", "Give the lump sum for 1 a year of pension", 5, 50
    ),
    Rule(
        largest(Holds.SALARY_MULTIPLE),
        "{value:g} times yearly salary is unusually large",
        "Divide months' pay by 12",
        high=25,
    ),
    Rule(
        _multiples_for_one_year,
        "the whole lump sum is at most {detail:.4g} times yearly salary, however long the service",
        "If that is for each year of service, give a scale by service: 3/80 a year is {0: 0, 40: 1.5}",
    ),
    Rule(each(Holds.RETIREMENT_AGE), "{value:g} is an unusual retirement age", IN_YEARS, 40, 80),
    Rule(each(Holds.STARTING_AGE), "{value:g} is an unusual age for a pension to begin", IN_YEARS, 40, 90),
    Rule(each(Holds.CHILDS_AGE), "{value:g} is an unusual age for a child's pension to end", IN_YEARS, 15, 27),
    Rule(each(Holds.VESTING_YEARS), "{value:g} years is an unusually long time to vest", NOT_MONTHS, high=20),
    Rule(
        each(Holds.AVERAGING_YEARS),
        "{value:g} years is an unusually long time over which to average salary",
        NOT_MONTHS,
        high=10,
        formerly="{value:g} years is an unusually long average",
    ),
    Rule(each(Holds.LAG), "a lag of {value:g} years is unusually long", "Write months as in 3 months", high=1.5),
    Rule(
        each(Holds.PENSION),
        "{value:g} a year is a very small pension",
        "Give an amount in currency units, or use `accrual` for a share of salary",
        low=1,
    ),
    Rule(_caps, "the cap is under a tenth of the typical salary", "Give it in currency units, not as a multiple", 0.1),
    Rule(_declared_ahead, "{detail} is too far ahead for an increase to be known", "Check the year", high=3),
    Rule(
        _outside_period,
        "some dates are outside {detail}",
        "Correct them, or remove what belongs to another period",
    ),
    Rule(
        _already_due,
        "payments due by the valuation date ({detail}) are taken as made",
        "Remove them, or give a later date for any that is still owed",
        kind=Kind.STALE,
    ),
]
