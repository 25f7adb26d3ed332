"""The period's service cost, from who was in service and what they were paid (IAS 19.70 and 122A).

The cost of each service period is valued at the date of the assumptions in force. That is the start of the accounting
period, unless an event has remeasured the plan.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from longevity.accounting import rates
from longevity.accounting.events import History
from longevity.accounting.pensions import (
    expected_pensions,
    ratio,
    separate_pensions,
    time_to_the_month,
    with_tranches_and_groups,
    yearly_accrual,
)
from longevity.accounting.prior_census import PriorCensus
from longevity.accounting.sequence import PlanAtDate, ServicePeriod, closing_plan, taken_back
from longevity.accounting.timeline import Flow
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE
from longevity.core.valuation.terms import Terms
from longevity.membership.elapsed import PAY, TICK, by_category, seen_later, survival
from longevity.membership.expected import ExpectedMembers
from longevity.membership.rollback import staying_in_service


class DivisionCorrection(NamedTuple):
    """Factors on the service periods' cost and pay, so that merely dividing the accounting period changes neither."""

    cost: float = 1.0
    pay: float = 1.0


@dataclass(frozen=True, eq=False)
class ServiceCost:
    """Chooses the best estimate of the period's service cost that the data allow.

    If the two censuses can be matched, it is the "actual" cost that `ActualService` finds. Otherwise it is last year's
    "projected" cost, adjusted for the period's length and events. If the preparer gives the payroll, either is scaled
    by the actual payroll over the expected, and then counts as actual.

    opening: the plan before any event.
    rolled: whether the census is older than the period's end, and so shows nothing of what really happened.
    """

    history: History
    opening: PlanAtDate
    periods: Sequence[ServicePeriod]
    rolled: bool

    def cost(self, payroll: float | None) -> tuple[str, list[Flow]]:
        """Whether the cost is "actual" or "projected", and its parts with the times at which they are valued."""
        expected = [_of_actives(period) for period in self.periods]
        correction = _correction_for_dividing(expected)
        prior_census = None if self.rolled else self.history.prior_census
        if prior_census and (actual := ActualService(self.history, prior_census, expected, correction)).matched:
            if payroll is not None and (pay := actual.payroll):
                return "actual", _scaled(actual.flows, payroll / pay)
            return "actual", actual.flows
        if payroll is not None and (pay := correction.pay * _payroll(expected)):
            flows = self._projected(expected) if self.rolled else [_earned(period) for period in expected]
            return "actual", _scaled(flows, correction.cost * payroll / pay)
        return "projected", _scaled(self._projected(expected), correction.cost)

    @property
    def _unknown_departure(self) -> float:
        """The time of the first settlement or transfer out of members of whom there is no record, or infinity.

        Last year's projection includes their service, so it cannot be used after that time.
        """
        if self.history.prior_census is not None or self.rolled:
            return np.inf
        times = [event.time for event in self.history.events if event.is_stated_departure and event.only_stated]
        return min(times, default=np.inf)

    def _projected(self, expected: Sequence[ServicePeriod]) -> list[Flow]:
        """The cost of the expected service, scaled so that a year with no events gives last year's projection."""
        projection = self.history.opening.service_cost
        if len(expected) == 1 and expected[0].length == 1 and self.periods[0].plan is self.opening:
            return [(0.0, projection)]
        _, year = _earned(_of_actives(ServicePeriod(self.opening, 1.0, self.history.opening_basis)))
        if year:
            known = [period for period in expected if period.start < self._unknown_departure - TICK]
            later = [_earned(period) for period in expected[len(known) :]]
            return _scaled([_earned(period) for period in known], projection / year) + later
        if not projection:
            return [_earned(period) for period in expected]
        return [(period.basis.time, projection * period.length * period.is_open) for period in expected]


@dataclass(frozen=True, eq=False)
class ActualService:
    """The cost of the service that the two censuses show to have been given.

    It starts from the active members who were expected in each service period. Those who stayed are given their actual
    salaries. Each member's cost is then scaled by the time actually served over the time expected. The benefits that
    new members have earned are added at the end.
    """

    history: History
    prior_census: PriorCensus
    expected: Sequence[ServicePeriod]
    correction: DivisionCorrection

    @property
    def flows(self) -> list[Flow]:
        earned = _scaled([_earned(period) for period in self._periods], self.correction.cost)
        return [*earned, (self.history.years, self._cost_of_joiners)]

    @property
    def payroll(self) -> float:
        """The payroll that corresponds to this cost."""
        now, years = self.history.members, self.history.years
        accrual = np.maximum(yearly_accrual(now, self.history.benefits).sum(axis=0), 1e-9)
        served = np.where(np.isnan(now.service), now.pension.sum(axis=0) / accrual, now.service)
        of_joiners = np.nan_to_num(now.salary) * np.clip(served, 0, years) * self._joiners @ now.count
        return self.correction.pay * _payroll(self._periods) + float(of_joiners)

    @property
    def matched(self) -> bool:
        """Whether the two censuses can be compared by id.

        They cannot if many long-serving members seem to be new while last year's are missing: the ids have changed.
        """
        found = np.isin(np.flatnonzero(self.prior_census.members.status == ACTIVE), self.prior_census.place)
        return not ((self._long_serving & ~self._acquired).sum() > found.sum() and not found.all())

    # This year's rows

    @cached_property
    def _new(self) -> np.ndarray:
        """(row,): the actives who were not active last year, and whom no event names."""
        rows = (self.history.members.status == ACTIVE) & (self.prior_census.previous_status != ACTIVE)
        for event in self.history.events:
            if event.joined is not None:
                rows &= ~event.joined[self.history.first_source :]
        return rows

    @cached_property
    def _long_serving(self) -> np.ndarray:
        """(row,): the new members who have far more pension or service than the period could give."""
        now, years = self.history.members, self.history.years
        earned = yearly_accrual(now, self.history.benefits).sum(axis=0) * 2 * years
        long_serving = ((now.pension.sum(axis=0) > earned) & (earned > 0)) | (now.service > 2 * years)
        return self._new & (self.prior_census.place < 0) & long_serving

    @cached_property
    def _stated_arrival(self) -> float | None:
        """The time of a transfer in that names no one."""
        stated = [event for event in self.history.events if event.type == "transfer" and event.only_stated]
        return min((event.time for event in stated if (event.obligation or 0) > 0), default=None)

    @property
    def _acquired(self) -> np.ndarray:
        """(row,): the long-serving new members, if there was a transfer in that names no one. They came with it."""
        return self._long_serving & (self._stated_arrival is not None)

    @property
    def _joiners(self) -> np.ndarray:
        return self._new & ~self._acquired

    @property
    def _cost_of_joiners(self) -> float:
        """The value at the year-end of what new members have earned, up to the most that the period could earn."""
        if not self._joiners.any():
            return 0.0
        last, years, rows = self.expected[-1], self.history.years, np.flatnonzero(self._joiners)
        benefits = seen_later(last.plan.benefits, last.assumed.financial, last.length)
        members = self.history.members.take(rows)
        members = with_tranches_and_groups(members, benefits, members.groups)
        pension = np.minimum(members.pension, years * yearly_accrual(members, benefits))
        earned = np.maximum(
            members.pension.sum(axis=0)
            - np.nan_to_num(self.prior_census.by_current_row(self.prior_census.pension))[rows],
            0,
        )
        pension = pension * np.minimum(earned / np.maximum(pension.sum(axis=0), 1e-9), 1)
        members = replace(members, pension=pension, service=np.fmin(members.service, years))
        return Valuation.of(members, benefits, last.basis.at(years)).total

    # Last year's rows

    @cached_property
    def _periods(self) -> list[ServicePeriod]:
        """The service periods, with the actual salaries and time in service of last year's members.

        A member who stayed has this year's salary, taken back to each period at the rate of growth then assumed.
        """
        now, found = self.history.members, list[ServicePeriod]()
        salary = self.prior_census.by_prior_row(np.where(now.status == ACTIVE, now.salary, np.nan))
        salary = np.append(salary, np.full(len(now), np.nan))  # by source
        for period in reversed(self.expected):
            plan, source = period.plan, period.plan.expected.source
            salary[source] /= _pay_growth(period)
            members = replace(
                plan.members,
                salary=np.where(np.isnan(salary[source]), plan.members.salary, salary[source]),
                count=plan.members.count * np.append(self._actual_over_expected(period), np.ones(len(now)))[source],
            )
            plan = plan.with_members(members)
            if self._acquired.any() and period.start > (self._stated_arrival or 0.0) - TICK:
                acquired = taken_back(closing_plan(self.history).take(self._acquired), period.start, period.basis)
                plan = plan.joined_by(acquired.expected)
            found.insert(0, replace(period, plan=plan))
        return found

    def _actual_over_expected(self, period: ServicePeriod) -> np.ndarray:
        """(last year's row,): the time that the member served in a service period, divided by the time expected.

        If just as many members die, leave and retire as was assumed, the total cost is last year's projection.
        """

        def served(staying: np.ndarray, until: np.ndarray | float) -> np.ndarray:
            return staying + (1 - staying) * np.clip((until - period.start) / period.length, 0, 1)

        history, then = self.history, self.prior_census.members
        stayed, until, as_expected = self._exits
        expected = served(staying_in_service(then, history.first.demographic, history.years), self._usual_exit)
        factor = np.where(as_expected, 1, served(stayed, until) / np.maximum(expected, 1e-9))
        if self.prior_census.exact:
            return factor
        return factor * ratio(self.prior_census.lives, then.count, otherwise=1.0)

    @property
    def _usual_exit(self) -> float:
        """When a member who left is taken to have done so, if the census does not show it."""
        return self.history.years * (1.0 if self.history.first.demographic.exits_at_year_end else 0.5)

    @cached_property
    def _exits(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """What became of last year's members. There are three (last year's row,) arrays.

        The first is the share still in service, leaving aside deaths that were expected. The second is when the rest
        left. The third is whether the sequence already allows for their going, as it does for a retirement or an event.
        """
        history, prior_census, now = self.history, self.prior_census, self.history.members
        then, years = prior_census.members, history.years
        lives = prior_census.by_prior_row(now.count * (now.status == ACTIVE), otherwise=0.0)
        stayed = ratio(lives, prior_census.lives, otherwise=1.0)
        mortality = history.first.mortality
        alive = np.maximum(survival(mortality, then.life(list(mortality.bases)), then.age, years), 0.01)
        stayed = np.where(stayed < 1, np.minimum(stayed / alive, 1), stayed)

        until = np.full(len(then), self._usual_exit)
        if (leavers := prior_census.left_service(now)).any():
            until[prior_census.place[leavers]] = self._time_served(np.flatnonzero(leavers))
        retiring = then.age + years >= Terms(then, history.opening.benefits).last_retirement_age - TICK
        as_expected = retiring & (stayed == 0)
        for event in history.events:
            if event.leavers is not None:
                as_expected |= event.leavers[: len(then)]
            if event.gone and ACTIVE in event.gone.statuses:
                as_expected |= event.gone.named[: len(then)]
        return stayed, until, as_expected

    def _time_served(self, rows: np.ndarray) -> np.ndarray:
        """How long each of these leavers served in the period, from the date of leaving if the census gives it.

        Otherwise it is estimated from the member's deferred pension. A pension that is halfway between those for
        leaving on the first day and on the last shows six months' service.
        """
        history, years = self.history, self.history.years
        now, then = history.members.take(rows), self.prior_census.members.take(self.prior_census.place[rows])
        at_once = ExpectedMembers.of(then).deferred(np.ones(len(rows), bool)).members
        first, last = (
            expected_pensions(members, history.opening.benefits, history.first, years)[0].sum(axis=0)
            for members in (at_once, then)
        )
        usual = np.full(len(rows), self._usual_exit / years)
        actual = separate_pensions(now, history.benefits).sum(axis=0)
        share = np.divide(actual - first, last - first, out=usual, where=last > first)
        served = np.where(np.isnan(now.left), time_to_the_month(share, years), years - now.left)
        return np.clip(served, 0, years)


def _pay_growth(period: ServicePeriod) -> np.ndarray:
    """(row,): the assumed growth of each member's pay."""
    members, growth = period.plan.members, np.ones(len(period.plan.members))
    for rows, elapsed in by_category(members, period.plan.benefits, period.assumed, period.length):
        growth[rows] = elapsed.in_service(PAY, elapsed.on_scale(members.take(rows)), period.length)
    return growth


def _of_actives(period: ServicePeriod) -> ServicePeriod:
    """The service period with its active members alone, earning just what is expected."""
    plan = period.plan.take(period.plan.members.status == ACTIVE)
    return replace(period, plan=plan, accrual=1.0)


def _correction_for_dividing(periods: Sequence[ServicePeriod]) -> DivisionCorrection:
    """Compares the opening plan's service with no events, in one piece and divided at the events' dates.

    A part of a year is charged as a share of the whole year that begins with it. So the parts add up to too much if
    the cost is rising, as it does when career average pay outgrows revaluation.
    """
    if len(periods) == 1:
        return DivisionCorrection()
    first, parts = periods[0], [periods[0]]
    for period in periods[1:]:
        parts.append(_of_actives(ServicePeriod(parts[-1].closing, period.end, first.basis)))
    whole = ServicePeriod(first.plan, periods[-1].end, first.basis)
    cost, pay = sum(amount for _, amount in map(_earned, parts)), _payroll(parts)
    return DivisionCorrection(_earned(whole)[1] / cost if cost else 1.0, _payroll([whole]) / pay if pay else 1.0)


def _earned(period: ServicePeriod) -> Flow:
    """The benefits that the active members earn in a service period, valued at the date of its assumptions."""
    plan, basis = period.plan, period.basis
    if not len(plan.members) or not period.is_open:
        return basis.time, 0.0
    if period.length == 1:  # the same as the step's, and quicker
        cost = rates.service_cost(Valuation.of(plan.members, plan.benefits, period.assumed))
    else:
        cost = period.step.service_cost
    return basis.time, cost / float(basis.assumed.financial.discount.growth(period.start - basis.time))


def _payroll(periods: Sequence[ServicePeriod]) -> float:
    """The pay while benefits were being earned."""
    return sum(period.step.payroll for period in periods if period.is_open)


def _scaled(flows: Sequence[Flow], factor: float) -> list[Flow]:
    return [(time, amount * factor) for time, amount in flows]
