"""The one step through time: members, with their benefits and assumptions, taken from one date to a later one.

If everything goes as assumed, then with all four amounts discounted to the start,

    value at the start + service earned − benefits paid = value at the end

Two steps give the same members as one step of their combined length, so events can be put between steps.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits, earlier
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE, Members
from longevity.core.valuation.pool import CHUNK, Pool
from longevity.core.valuation.terms import Terms
from longevity.membership.careers import Careers
from longevity.membership.elapsed import TICK, by_category, seen_later
from longevity.membership.expected import ExpectedMembers
from longevity.membership.outcomes import Outcomes


@dataclass(frozen=True, eq=False)
class Step:
    """The result of `advance`: the members, benefits and assumptions at the later date, and what the interval brought.

    The amounts are totals, and are worked out only when asked for. Values are at the start of the interval.
    """

    expected: ExpectedMembers
    benefits: Benefits
    assumptions: Assumptions
    _years: tuple[tuple[float, "_YearOfStep"], ...]  # each with the discount factor to its start

    @property
    def benefits_paid(self) -> float:
        """The pensions and lump sums paid."""
        return float(sum(year.paid[0] for _, year in self._years))

    @property
    def benefits_paid_value(self) -> float:
        """The present value of the pensions and lump sums paid."""
        return float(sum(discount * year.paid[1] for discount, year in self._years))

    @property
    def service_cost(self) -> float:
        """The present value of the benefits that service earns."""
        return float(sum(discount * year.service_cost for discount, year in self._years))

    @property
    def payroll(self) -> float:
        """The pay of active members."""
        return float(sum(year.payroll for _, year in self._years))


def advance(
    members: Members | ExpectedMembers,
    benefits: Benefits,
    assumptions: Assumptions,
    years: float,
    *,
    later: Benefits | None = None,
    accrual: float = 1.0,
) -> Step:
    """The members as they are expected to be some years on. The benefits and assumptions are as seen from the start.

    later: the same benefits as seen from the end, if they are known. Their days of increases and their history of
    revaluation then apply, and pensions end as a census would show them.
    accrual: the pension earned, as a multiple of what is expected, where the actual payroll is known.
    """
    expected = members if isinstance(members, ExpectedMembers) else ExpectedMembers.of(members)
    passed, done = 0.0, []
    while years - passed > TICK:
        length = years - passed if years - passed < 1 + TICK else 1.0
        assumed, remaining = assumptions.later(passed), years - passed - length
        known = later
        if later and remaining > TICK:
            known = earlier(later, seen_later(benefits, assumed.financial, length), remaining)
        year = _YearOfStep(expected, benefits, assumed, length, known, accrual)
        done.append((float(1 / assumptions.financial.discount.growth(passed)), year))
        expected, benefits = year.closing(), known or seen_later(benefits, assumed.financial, length)
        passed += length
    return Step(expected, benefits, assumptions.later(years), tuple(done))


@dataclass(frozen=True, eq=False)
class _YearOfStep:
    """A year of a step, or the part of a year with which it ends."""

    opening: ExpectedMembers
    benefits: Benefits
    assumptions: Assumptions
    length: float
    later: Benefits | None
    accrual: float

    def _outcomes(self) -> Iterator[Outcomes]:
        """Some rows at a time, so that memory stays small."""
        for start in range(0, len(self.opening.members), CHUNK):
            some = self.opening.take(slice(start, start + CHUNK))
            for rows, elapsed in by_category(some.members, self.benefits, self.assumptions, self.length, self.later):
                yield Outcomes(some.take(rows), elapsed, self.assumptions.mortality, self.accrual)

    def closing(self) -> ExpectedMembers:
        """The members who are expected at the end of the year."""
        parts = [ExpectedMembers.joined(list(outcomes.rows())).merged() for outcomes in self._outcomes()]
        return ExpectedMembers.joined(parts).merged() if parts else self.opening

    @cached_property
    def paid(self) -> np.ndarray:
        """The benefits paid, and their value at the start."""
        return sum((outcomes.paid().sum(axis=1) for outcomes in self._outcomes()), self._lump_sums())

    @cached_property
    def payroll(self) -> float:
        """The pay of active members during the year."""
        return sum(float(careers.payroll().sum()) for _, careers in self._careers(self.length))

    @cached_property
    def service_cost(self) -> float:
        """The engine's cost of a year's service, for the share of that service which falls within the period."""
        actives, served = self._actives, np.zeros((2, len(self._actives)))
        if not len(actives) or not (self.benefits.is_open or self._has_lump_sums):
            return 0.0
        for place, length in enumerate((self.length, 1.0)):
            for rows, careers in self._careers(length):
                served[place, rows] = careers.served()
        share = np.divide(served[0], served[1], out=np.zeros(len(actives)), where=served[1] > 0)
        return self.accrual * self._earning(replace(actives, count=actives.count * share), self.benefits).total

    @cached_property
    def _actives(self) -> Members:
        return self.opening.members.take(np.flatnonzero(self.opening.members.status == ACTIVE))

    @property
    def _has_lump_sums(self) -> bool:
        return any(rules.lump_sums for rules in self.benefits.every)

    def _careers(self, length: float) -> Iterator[tuple[np.ndarray, Careers]]:
        for rows, elapsed in by_category(self._actives, self.benefits, self.assumptions, length):
            yield rows, Careers(self._actives.take(rows), elapsed, list(self.assumptions.mortality.bases))

    def _earning(self, members: Members, benefits: Benefits) -> Valuation:
        pool = Pool(members, benefits, self.assumptions, earning=True)
        return Valuation(pool, self.assumptions.financial, self.assumptions.mortality)

    def _lump_sums(self) -> np.ndarray:
        """The lump sums that are multiples of salary, as the engine pays them, with what the period's service adds."""
        actives = self._actives
        if not len(actives) or not self._has_lump_sums:
            return np.zeros(2)

        def closed(rules: Benefits) -> Benefits:
            return replace(rules, tranches=tuple(replace(t, accrual=0.0, accrual_amount=0.0) for t in rules.tranches))

        due = Terms(actives, self.benefits).last_retirement_age
        members = replace(actives, pension=np.zeros(actives.pension.shape), own_retirement_age=due)
        benefits = self.benefits.changed(closed)
        earned = _paid_within(Valuation.of(members, benefits, self.assumptions), self.length)
        return earned + self.accrual * _paid_within(self._earning(members, benefits), self.length)


def _paid_within(valuation: Valuation, years: float) -> np.ndarray:
    """A valuation's payments within up to a year, and their value. A lump sum at retirement falls on the day itself."""
    retired = valuation.pool.part_of_cells(False, lambda exact, _: exact < years - TICK)
    found = []
    for discounted in (False, True):
        every, due = (valuation.lump_sums(amounts, discounted) for amounts in (valuation.pool.own.amount, retired))
        others = (valuation.flows(valuation.weights(discounted)) - valuation.on_retiring(every)).sum(axis=0)
        found.append(others[0] * years + valuation.on_retiring(due).sum())
    return np.array(found)
