"""Arithmetic on the table of members' pensions, which has a line for each tranche and a column for each row."""

from dataclasses import replace
from typing import Any

import numpy as np

from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import BY_TRANCHE, STATUSES, Members
from longevity.core.valuation.terms import Terms
from longevity.membership.rollforward import advance


def tranche_index(benefits: Benefits, name: str) -> int:
    """The place of a tranche among the benefits'."""
    return [tranche.name for tranche in benefits.tranches].index(name)


def same(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Whether each pair of values is equal, or blank in both."""
    return np.isclose(one, other, rtol=0, atol=1e-9, equal_nan=True)


def with_tranches(members: Members, codes: list[int]) -> Members:
    """The members with these of their tranches, in this order. A code of -1 gives an empty tranche."""
    blanks, columns = {"pension": 0.0, "before_commuting": 1.0}, dict[str, Any]()
    for name in BY_TRANCHE:
        blank = np.full(len(members), blanks.get(name, np.nan))
        columns[name] = np.vstack([getattr(members, name), blank])[codes]
    return replace(members, **columns)


def separate_pensions(members: Members, benefits: Benefits) -> np.ndarray:
    """(tranche, row): the pensions, with a GMP taken out of any tranche in which the census still counts it."""
    return members.pension - _counted_twice(members.pension, members, benefits)


def with_separate_pensions(pension: np.ndarray, members: Members, benefits: Benefits) -> Members:
    """The members with these pensions, counted as a census counts them. It is the inverse of `separate_pensions`."""
    return replace(members, pension=pension + _counted_twice(pension, members, benefits))


def _counted_twice(pension: np.ndarray, members: Members, benefits: Benefits) -> np.ndarray:
    """(tranche, row): the GMP that a census includes in each tranche, as well as in the GMP's own."""
    twice, terms = np.zeros(pension.shape), Terms(members, benefits)
    for code in range(len(pension)):
        if (parent := benefits.parent_of(code)) is not None:
            twice[parent] += pension[code] * terms.tranches[code].within_parent
    return twice


def yearly_accrual(members: Members, benefits: Benefits) -> np.ndarray:
    """(tranche, row): the pension that a year earns at today's salary."""
    salary = np.nan_to_num(members.salary)
    return np.array([each.accrual * salary + each.accrual_amount for each in Terms(members, benefits).tranches])


def more_than_earned(members: Members, benefits: Benefits, code: int, years: float) -> np.ndarray:
    """(row,): those with more in a tranche than some years' service can have earned.

    A margin of 25% allows for pay that has since fallen.
    """
    return members.pension[code] > 1.25 * years * yearly_accrual(members, benefits)[code]


def with_tranches_and_groups(members: Members, benefits: Benefits, groups: tuple[str, ...]) -> Members:
    """The members with as many tranches as these rules have, and with this list of groups. Added tranches are empty."""
    if groups != members.groups:
        codes = np.array([groups.index(name) if name in groups else 0 for name in members.groups])
        members = replace(members, group=codes[members.group], groups=groups)
    wanted, held = len(benefits.tranches), len(members.pension)
    if wanted == held:
        return members
    return with_tranches(members, [code if code < held else -1 for code in range(wanted)])


def expected_pensions(
    then: Members, benefits: Benefits, assumed: Assumptions, years: float, accrual: float = 1.0
) -> tuple[np.ndarray, np.ndarray]:
    """The (tranche, row) pensions and (row,) salaries that members who keep their status will have some years later.

    They are NaN for a member whose status must change, such as one who reaches retirement age.
    """
    step = advance(then, benefits, assumed, years, accrual=accrual)
    later, source = step.expected.members, step.expected.source
    first = np.unique(source, return_index=True)[1]
    first = first[later.status[first] == then.status[source[first]]]
    pension, salary = np.full(then.pension.shape, np.nan), np.full(len(then), np.nan)
    pension[:, source[first]] = separate_pensions(later, step.benefits)[:, first]
    salary[source[first]] = later.salary[first]
    return pension, salary


def ratio(part: np.ndarray, whole: np.ndarray, otherwise: float = 0.0) -> np.ndarray:
    """part ÷ whole, or `otherwise` where the whole is nil."""
    return np.divide(part, whole, out=np.full(np.shape(part), otherwise), where=whole != 0)


def totals_by_status(amounts: np.ndarray, members: Members) -> np.ndarray:
    """(line, status): the totals of some (line, row) amounts, over all the lives of each status."""
    return np.array([np.bincount(members.status, line * members.count, len(STATUSES)) for line in amounts])


def time_to_the_month(share: np.ndarray | float, years: float) -> np.ndarray:
    """The time that is a share of the way through a period, to the nearest month and within the period.

    >>> time_to_the_month(np.array([0.27, 1.3]), 1.0).tolist()
    [0.25, 1.0]
    """
    months = max(round(12 * years), 1)
    return np.asarray(years * np.clip(np.round(share * months) / months, 0, 1))
