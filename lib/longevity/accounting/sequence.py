"""The period as one sequence. Times are years from its start.

    opening members -> advance -> event -> advance -> event -> advance -> expected closing members

`forward` plays it from the opening members. Where there are none, `backward` retraces it from this year's census.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longevity.accounting.change import BenefitChange
from longevity.accounting.combining import DATES, combine_variants, copying
from longevity.accounting.events import DatedAssumptions, Event, History
from longevity.accounting.pensions import with_tranches_and_groups
from longevity.accounting.prior_census import PriorCensus
from longevity.accounting.rates import earns_benefits
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits, earlier
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE, Members
from longevity.membership.elapsed import TICK, seen_later
from longevity.membership.expected import ExpectedMembers
from longevity.membership.rollback import rolled_back
from longevity.membership.rollforward import Step, advance


@dataclass(frozen=True, eq=False)
class PlanAtDate:
    """The members and their rules at a time in the period.

    undone: the changes of rules that are classed as changes of assumption, and have not yet been made.
    prior_census: last year's members. A row's `source` counts those first, and then this year's census.
    """

    time: float
    expected: ExpectedMembers
    benefits: Benefits
    undone: tuple[BenefitChange, ...] = ()
    prior_census: PriorCensus | None = None

    @property
    def members(self) -> Members:
        return self.expected.members

    def with_members(self, members: Members, benefits: Benefits | None = None) -> "PlanAtDate":
        """The same rows, with other details or rules."""
        return replace(self, expected=replace(self.expected, members=members), benefits=benefits or self.benefits)

    def take(self, rows: np.ndarray) -> "PlanAtDate":
        return replace(self, expected=self.expected.take(np.flatnonzero(rows)))

    def with_change(self, change: BenefitChange) -> "PlanAtDate":
        """The plan with a change made. Rows from this year's census keep their pensions, which already show it."""
        source = self.expected.source
        of_last_year = source < (len(self.prior_census.members) if self.prior_census else 0)
        members, benefits = change.apply(self.members, self.benefits, np.where(of_last_year, source, -1))
        as_given = with_tranches_and_groups(self.members, benefits, self.members.groups).pension
        return self.with_members(replace(members, pension=np.where(of_last_year, members.pension, as_given)), benefits)

    def without_change(self, change: BenefitChange) -> "PlanAtDate":
        """The plan with a change undone."""
        if self.prior_census is None:
            return self.with_members(*change.undo(self.members, self.benefits))
        last_years_row = np.append(np.arange(len(self.prior_census.members)), self.prior_census.place)
        return self.with_members(*change.undo(self.members, self.benefits, last_years_row[self.expected.source]))

    def with_rules_of(self, basis: DatedAssumptions) -> "PlanAtDate":
        """The plan with each rule that is classed as an assumption set as it was when these assumptions were made."""
        plan = self
        for change in self.undone:
            if change not in basis.undone:
                plan = plan.with_change(change)
        for change in reversed(basis.undone):
            if change not in self.undone:
                plan = plan.without_change(change)
        return replace(plan, undone=basis.undone)

    def value(self, basis: DatedAssumptions) -> float:
        """The obligation at the plan's own time, on these assumptions."""
        plan = self.with_rules_of(basis)
        benefits = plan.benefits.changed(_to_the_month) if self.time else plan.benefits
        return Valuation.of(plan.members, benefits, basis.at(self.time)).total if len(plan.members) else 0.0

    def with_obligation_changed(self, amount: float, basis: DatedAssumptions) -> "PlanAtDate":
        """The plan with all earned benefits scaled by one factor, so that the obligation changes by `amount`."""
        value, members = self.value(basis), self.members
        factor = max(1 + amount / value, 0) if value else 1.0
        service = members.service * factor if self.benefits.lump_sums else members.service
        return self.with_members(replace(members, pension=members.pension * factor, service=service))

    def joined_by(self, others: ExpectedMembers) -> "PlanAtDate":
        """The plan with more members, who may have other groups and fewer tranches."""
        groups = tuple(dict.fromkeys((*self.members.groups, *others.members.groups)))
        parts = [
            replace(each, members=with_tranches_and_groups(each.members, self.benefits, groups))
            for each in (self.expected, others)
        ]
        return replace(self, expected=ExpectedMembers.joined(parts))


def _to_the_month(rules: Benefits) -> Benefits:
    """The rules with the next increases timed to the nearest month, as they are in a year-end valuation."""
    tranches = (replace(each, first_increase=round(12 * each.first_increase) / 12) for each in rules.tranches)
    return replace(rules, tranches=tuple(tranches))


@dataclass(frozen=True, eq=False)
class ServicePeriod:
    """A part of the accounting period with no event in it: the plan at its start, and the assumptions in force.

    later: the plan's rules as seen from its end, with the increases and revaluation that are now known.
    accrual: the pension earned, as a multiple of what is expected.
    """

    plan: PlanAtDate
    end: float
    basis: DatedAssumptions
    later: Benefits | None = None
    accrual: float = 1.0

    @property
    def start(self) -> float:
        return self.plan.time

    @property
    def length(self) -> float:
        return self.end - self.start

    @property
    def assumed(self) -> Assumptions:
        return self.basis.at(self.start)

    @property
    def is_open(self) -> bool:
        """Whether service earns benefits."""
        return earns_benefits(self.plan.benefits)

    @cached_property
    def step(self) -> Step:
        """The members advanced to its end, with the benefits paid and the service earned on the way."""
        plan = self.plan
        return advance(plan.expected, plan.benefits, self.assumed, self.length, later=self.later, accrual=self.accrual)

    @property
    def closing(self) -> PlanAtDate:
        return replace(self.plan, time=self.end, expected=self.step.expected, benefits=self.step.benefits)


@dataclass(frozen=True, eq=False)
class Transition:
    """The plan on both sides of an event.

    stages: the plan just before the event, and then after each of its changes of rules. The last is just after it.
    """

    stages: tuple[PlanAtDate, ...]
    lives: float | None = None  # of the members whom it moved

    @property
    def before(self) -> PlanAtDate:
        return self.stages[0]

    @property
    def after(self) -> PlanAtDate:
        return self.stages[-1]


@dataclass(frozen=True, eq=False)
class PeriodSequence:
    """The whole accounting period: its service periods in order, and the transition at each event, by its place."""

    periods: list[ServicePeriod]
    transitions: dict[int, Transition]
    last: PlanAtDate  # after the last event

    @property
    def closing(self) -> PlanAtDate:
        """The plan at the end of the accounting period."""
        return self.periods[-1].closing if self.periods and self.periods[-1].plan is self.last else self.last


def opening_plan(history: History, expected: ExpectedMembers, time: float = 0.0) -> PlanAtDate:
    """These members under last year's rules, with the increases that are now known."""
    rules, now, financial = history.opening.benefits, history.benefits, history.first.financial
    if not (rules.retirement_age or any(tranche.retirement_age for tranche in rules.tranches)):
        # Last year's retirement ages were in its census, or were not recorded.
        rules = combine_variants(rules, now, copying(scheme=["retirement_age"], tranches=["retirement_age"]))
    at_end = _with_dates(seen_later(rules, financial, history.years), now)
    benefits = earlier(at_end, seen_later(rules, financial, time), history.years - time)
    members = with_tranches_and_groups(expected.members, rules, expected.members.groups)
    return PlanAtDate(time, replace(expected, members=members), benefits, history.assumptions, history.prior_census)


def closing_plan(history: History) -> PlanAtDate:
    """This year's census and rules, at the end of the period."""
    expected = ExpectedMembers.of(history.members, history.first_source)
    return PlanAtDate(history.years, expected, history.benefits, (), history.prior_census)


def _with_dates(rules: Benefits, dated: Benefits) -> Benefits:
    """`rules`, with the days of increases, the declared increases and the history of revaluation that `dated` has."""
    return combine_variants(rules, dated, copying(scheme=["next_pay_rise"], tranches=DATES))


# Forward


def forward(
    history: History, plan: PlanAtDate, accrual: float = 1.0, skip: frozenset[int] = frozenset()
) -> PeriodSequence:
    """Advances a plan to the end of the period, making each event on the way.

    skip: the places of the events that the plan already shows.
    """
    periods, transitions = list[ServicePeriod](), dict[int, Transition]()
    for place, event in enumerate(history.events):
        if event.time > plan.time + TICK:
            periods.append(_service_period(history, plan, event.time, history.in_force(place), accrual))
            plan = periods[-1].closing
        if place not in skip:
            transitions[place] = _event_applied(history, place, plan)
            plan = transitions[place].after
        plan = plan.with_rules_of(history.bases[place].after)
    if history.years > plan.time + TICK:
        periods.append(_service_period(history, plan, history.years, history.in_force(len(history.events)), accrual))
    return PeriodSequence(periods, transitions, plan)


def _service_period(
    history: History, plan: PlanAtDate, end: float, basis: DatedAssumptions, accrual: float
) -> ServicePeriod:
    """The service period from the plan's time until `end`.

    It ends with pensions as a census at that date would show them, so an event is valued just as a year-end is.
    """
    financial, remaining = basis.at(plan.time).financial, history.years - end
    later = _with_dates(seen_later(plan.benefits, financial, history.years - plan.time), history.benefits)
    if remaining > TICK:
        later = earlier(later, seen_later(plan.benefits, financial, end - plan.time), remaining)
    return ServicePeriod(plan, end, basis, later, accrual)


def _event_applied(history: History, place: int, before: PlanAtDate) -> Transition:
    """Makes an event: members go, join or leave service, and then the rules change."""
    event, plan, lives = history.events[place], before, None
    if event.only_stated:
        return Transition((before, before.with_obligation_changed(event.obligation or 0.0, history.bases[place].own)))
    if event.gone:
        taken = event.gone.rows(plan.expected)
        plan, lives = replace(plan, expected=plan.expected.scaled(~taken)), plan.expected.lives[taken].sum()
    if event.joined is not None:
        arrivals = _arrivals(history, place, event.joined)
        plan, lives = plan.joined_by(arrivals.expected), arrivals.members.count.sum()
    if event.leavers is not None:
        leaving = event.leavers[plan.expected.source] & (plan.members.status == ACTIVE)
        plan, lives = replace(plan, expected=plan.expected.deferred(leaving)), plan.expected.lives[leaving].sum()
    stages = [before]
    for change in event.changes:
        plan = plan.with_change(change)
        stages.append(plan)
    return Transition(tuple(stages) if event.changes else (before, plan), lives)


def _arrivals(history: History, place: int, joined: np.ndarray) -> PlanAtDate:
    """The members whom a transfer brought in, as they were at its date. They are taken back from this year's census."""
    plan = closing_plan(history)
    plan = plan.take(joined[plan.expected.source])
    for later in reversed(range(place + 1, len(history.events))):
        plan = taken_back(plan, history.events[later].time, history.bases[later].after)
        for change in reversed(history.events[later].changes):
            rules = plan.without_change(change).benefits
            if len(rules.tranches) == len(plan.benefits.tranches):  # the members keep their own details
                plan = replace(plan, benefits=rules)
    return taken_back(plan, history.events[place].time, history.bases[place].after)


# Backward


def backward(history: History, first: int = 0, to_start: bool = True) -> PeriodSequence:
    """Takes this year's census back through the period, undoing each event on the way.

    It stops at the event in place `first`, and then goes on to the start of the period if `to_start` is set.
    """
    periods, transitions = list[ServicePeriod](), dict[int, Transition]()
    last = plan = closing_plan(history)
    for place in reversed(range(first, len(history.events))):
        event, basis = history.events[place], history.bases[place].after
        if event.time < plan.time - TICK:
            end, plan = plan.time, taken_back(plan, event.time, basis)
            periods.insert(0, ServicePeriod(plan.with_rules_of(basis), end, basis))
        transitions[place] = _event_undone(history, place, plan)
        plan = transitions[place].before
    if to_start and plan.time > TICK:
        basis = history.opening_basis
        periods.insert(0, ServicePeriod(taken_back(plan, 0.0, basis).with_rules_of(basis), plan.time, basis))
    return PeriodSequence(periods, transitions, last)


def taken_back(plan: PlanAtDate, time: float, basis: DatedAssumptions) -> PlanAtDate:
    """The same members at an earlier time, with ages, pay, service and pensions wound back as assumed."""
    years, assumed = plan.time - time, basis.at(time)
    if years < TICK or not len(plan.members):
        return replace(plan, time=time)
    benefits = earlier(plan.benefits, seen_later(plan.benefits, assumed.financial, -years), years)
    members = rolled_back(plan.members, years, benefits, assumed, same_rows=True)
    return replace(plan.with_members(members, benefits), time=time)


def _event_undone(history: History, place: int, after: PlanAtDate) -> Transition:
    """Undoes an event.

    Members who were settled cannot be brought back, so only a stated obligation can stand for them.
    """
    event, plan, stages, lives = history.events[place], after, [after], None
    if event.only_stated:
        return Transition((after.with_obligation_changed(-(event.obligation or 0.0), history.bases[place].own), after))
    for change in reversed(event.changes):
        plan = plan.without_change(change)
        stages.insert(0, plan)
    if event.joined is not None:
        joined = event.joined[plan.expected.source]
        plan, lives = replace(plan, expected=plan.expected.scaled(~joined)), plan.members.count[joined].sum()
    if event.leavers is not None:
        leavers = event.leavers[plan.expected.source]
        lives = plan.members.count[leavers].sum()
        plan = plan.with_members(_in_service(history, event, plan.members, leavers))
    return Transition((plan, *(stages[1:] or stages)), lives)


def _in_service(history: History, event: Event, members: Members, leavers: np.ndarray) -> Members:
    """This year's rows, with the leavers active again, on last year's pay where that is known."""
    members = replace(members, status=np.where(leavers, ACTIVE, members.status).astype(members.status.dtype))
    if (prior_census := history.prior_census) is None:
        return members
    salary = np.where(leavers, np.nan_to_num(prior_census.by_current_row(prior_census.members.salary)), members.salary)
    service = np.where(leavers, prior_census.by_current_row(prior_census.members.service) + event.time, members.service)
    return replace(members, salary=salary, service=service)
