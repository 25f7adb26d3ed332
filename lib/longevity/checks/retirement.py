"""The rules on pensions that begin before or after the age at which they are due."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from longevity.checks.categories import MemberCategory, member_categories
from longevity.checks.rule import Reading, Rule
from longevity.checks.statements import statements
from longevity.core.valuation.benefits import Benefits, Growth, Tranche, along
from longevity.core.valuation.members import ACTIVE, DEFERRED
from longevity.findings import Kind
from longevity.scheme.scheme import Scheme


def retirement_range(scheme: Scheme, category: MemberCategory, code: int) -> tuple[np.ndarray, np.ndarray]:
    """The (row,) earliest and latest ages at which a tranche may begin, for the members of a category."""
    members, rates = scheme.members, category.demographic.retirement_rates
    age = members.age
    due = np.fmax(scheme.terms.tranches[code].retirement_age * (members.status >= DEFERRED), age)
    if not rates:
        return due, due
    latest = np.fmax(scheme.terms.last_retirement_age, age)
    if rates[-1][0] >= (category.age_of_rates or 0):
        latest = np.maximum(latest, rates[-1][0])
    earliest = due
    for listed, rate in rates:
        if rate:
            earliest = np.where(age <= listed, np.minimum(earliest, listed), earliest)
        if rate == 1:
            latest = np.minimum(latest, np.maximum(age, listed))
    active = members.status == ACTIVE
    return np.where(active, np.minimum(earliest, latest), due), np.where(active, latest, due)


class LatePensions(NamedTuple):
    """The members of one category who may take one tranche after it is due. Arrays have an entry for each."""

    benefits: Benefits
    tranche: Tranche
    rows: np.ndarray
    due: np.ndarray
    latest: np.ndarray
    age_of_factors: float | None

    def uplift(self, age: np.ndarray) -> np.ndarray:
        """The pension if it begins at that age, for each 1 if it begins when due."""
        factors = self.tranche.retirement_factors or self.benefits.retirement_factors or ((0, 1),)
        return along(factors, age) / along(factors, self.due)


def _late_pensions(scheme: Scheme) -> Iterator[LatePensions]:
    """For each category and tranche, the members who may begin that pension after its retirement age."""
    has_rates = any(assumed.retirement_rates for assumed in scheme.demographic.every)
    if not (has_rates or statements(scheme, "retirement_factors")):
        return
    waiting = scheme.members.status >= DEFERRED
    for category in member_categories(scheme):
        for code, line in enumerate(scheme.terms.tranches):
            _, latest = retirement_range(scheme, category, code)
            late = category.rows & waiting & line.held & line.for_life & (latest > line.retirement_age + 1e-6)
            if len(rows := np.flatnonzero(late)):
                tranche = category.benefits.tranches[code]
                yield LatePensions(
                    category.benefits, tranche, rows, line.retirement_age[rows], latest[rows], category.age_of_factors
                )


def delayed_without_uplift(scheme: Scheme) -> Iterator[Reading]:
    """Whether a tranche may begin late with no increase for lateness.

    With retirement rates an active member takes every tranche at once, which may be after some are due.
    """
    for late in _late_pensions(scheme):
        has_own_age = late.due < scheme.terms.last_retirement_age[late.rows]
        has_own_age |= late.tranche.retirement_age not in (None, late.benefits.retirement_age)
        delayed = has_own_age & (late.latest > scheme.members.age[late.rows])
        yield Reading(
            "`benefits.retirement_rates`", (delayed & (late.uplift(late.latest) <= 1)).any(), late.tranche.name
        )


def revalued_and_uplifted(scheme: Scheme) -> Iterator[Reading]:
    """Whether a deferred pension that is overdue earns both revaluation and a late retirement factor."""
    for late in _late_pensions(scheme):
        if late.tranche.revaluation != Growth():
            twice = (scheme.members.status[late.rows] == DEFERRED) & (late.uplift(late.latest) > 1)
            yield Reading(_factors_key(late.tranche), twice.any(), late.tranche.name)


def reductions_turned_to_uplift(scheme: Scheme) -> Iterator[Reading]:
    """The largest increase that the scheme's early retirement factors give to any pension.

    They are rescaled for a member or tranche with an earlier retirement age, so reductions can become increases.
    """
    largest = 1.0
    for late in _late_pensions(scheme):
        usual = late.age_of_factors
        if usual is not None and not late.tranche.retirement_factors:
            early = (late.due < usual) & (late.latest > scheme.members.age[late.rows])
            largest = late.uplift(np.minimum(late.latest, usual))[early].max(initial=largest)
    yield Reading("`benefits.retirement_factors`", largest)


def _factors_key(tranche: Tranche) -> str:
    owner = f"tranches.{tranche.name}." if tranche.retirement_factors else ""
    return f"`benefits.{owner}retirement_factors`"


RULES: list[Rule[Scheme]] = [
    Rule(
        delayed_without_uplift,
        "an active member takes every tranche on retiring, so {detail} may begin after its own retirement age, with "
        "no uplift",
        "Give that tranche `retirement_factors` for late retirement, if the scheme has them",
        kind=Kind.ASSUMED,
    ),
    Rule(
        revalued_and_uplifted,
        "some deferred members are past their retirement age, and their pension in {detail} earns both revaluation "
        "and the late retirement factor for the years since",
        "If the scheme gives only the factor, give their pensions as revalued to the retirement age",
        kind=Kind.ASSUMED,
    ),
    Rule(
        reductions_turned_to_uplift,
        "the factors are rescaled for a member or tranche with an earlier retirement age, so the reductions become an "
        "uplift, to as much as {value:.0%} of the pension",
        "If that age only means that the pension is unreduced, put it in a tranche with its own `retirement_factors`",
        high=1,
        kind=Kind.ASSUMED,
    ),
]
