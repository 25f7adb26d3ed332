"""The reconciliation from last year's obligation to this year's (IAS 19.99 to 110, 140 and 141).

A rise in the obligation is positive.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from math import log

import numpy as np

from longevity.accounting import rates
from longevity.accounting.events import DatedAssumptions, Event, EventBases, History
from longevity.accounting.sequence import (
    PeriodSequence,
    PlanAtDate,
    ServicePeriod,
    Transition,
    backward,
    closing_plan,
    forward,
    opening_plan,
)
from longevity.accounting.service_cost import ServiceCost
from longevity.accounting.timeline import Flow, Timeline
from longevity.core.valuation.engine import Valuation


@dataclass(frozen=True, eq=False)
class ValuedEvent:
    """An event, with its effect on the obligation.

    transition: the plan just before and just after it.
    obligation: the change in the obligation that is recognised. It is the preparer's figure, or else is measured.
    demographic, financial: the effects of changes of assumption that are recognised at its date.
    """

    event: Event
    bases: EventBases
    transition: Transition
    obligation: float
    demographic: float
    financial: float

    @property
    def cost(self) -> float:
        """The charge to profit or loss. For a settlement it is the price, less the obligation that was settled."""
        if self.event.type in ("transfer", "correction"):
            return 0.0
        return self.obligation + self.event.price

    @cached_property
    def by_change(self) -> list[float]:
        """The measured effect of each of its changes of rules, when they are made one after another."""
        changes, bases = self.event.changes, self.bases
        if len(changes) < 2 and self.event.obligation is None:
            return [self.obligation] * len(changes)
        stages = enumerate(self.transition.stages if changes else ())
        values = [plan.value(bases.own.with_values_of(changes[made:], bases.before)) for made, plan in stages]
        return [after - before for before, after in pairwise(values)]


@dataclass(frozen=True, eq=False)
class ObligationReconciliation:
    """The movement in the obligation over the period, line by line.

    The members are taken through the period's sequence, which gives the service cost, the expected benefits and the
    cost of each event. Interest runs on the opening obligation and on each of those from its own date. The closing
    members are then valued on the assumptions that were last in force, then with this year's demographic assumptions,
    and then with this year's financial ones. The two differences are the effects of changing assumptions. Experience is
    whatever remains, so the lines add up exactly.

    benefits_paid, service_cost, past_service_cost, payroll: the preparer's figures. One that is None is calculated.
    rolled: the sequence of an older census, if the period closes with its expected members.
    """

    history: History
    closing: Valuation
    benefits_paid: float | None = None
    service_cost: float | None = None
    past_service_cost: float | None = None
    payroll: float | None = None
    rolled: PeriodSequence | None = None

    @cached_property
    def lines(self) -> dict[str, float]:
        """The lines in order, from the opening obligation to the closing one."""
        history, measured, timeline = self.history, self.measured, self.timeline
        in_force = history.in_force(len(measured))
        demographic, financial = _effects(self._closing_on, in_force, history.closing_basis, self.closing.total)
        paid = self.expected_benefits if self.benefits_paid is None else self.benefits_paid
        settled = [each for each in measured if each.event.type == "settlement"]
        lines = {
            "opening": history.opening.liability,
            "service_cost": sum(amount for _, amount in self.service[1]),
            "interest": timeline.interest_on([*self.flows, *self.payments]),
            "benefits_paid": -paid,
            "past_service_cost": self._past_service_cost,
        }
        if settled:
            lines["settlement"] = sum(each.cost for each in settled)
            lines["settlement_payments"] = -sum(each.event.price for each in settled)
        if transfers := [each.obligation for each in measured if each.event.type == "transfer"]:
            lines["transfers"] = sum(transfers)
        gap = self._gap_from_curve([*self.flows, *self.payments] if self._has_midyear_event else self.flows)
        lines |= {
            "experience": 0.0,
            "demographic": demographic + sum(each.demographic for each in measured),
            "financial": financial + sum(each.financial for each in measured) + gap,
        }
        return lines | {"experience": self.closing.total - sum(lines.values()), "closing": self.closing.total}

    # The sequence

    @cached_property
    def _sequence(self) -> PeriodSequence:
        """The period played forward from last year's members if they are known, and otherwise back from this year's."""
        history = self.history
        if self.rolled:
            return self.rolled
        if history.prior_census is None:
            return backward(history)
        return forward(history, opening_plan(history, history.prior_census.expected))

    @cached_property
    def _transitions(self) -> dict[int, Transition]:
        """The plan before and after each event, by the event's place in the history.

        Events are usually measured on last year's members, advanced to their dates. This year's census is used instead
        where it shows the members better: for events on the last day, and for all events if last year's members had to
        be estimated. It cannot be used for an event that removed members, or for any before that one.
        """
        history, prior_census, first = self.history, self.history.prior_census, len(self.history.events)
        if self.rolled or prior_census is None:
            return self._sequence.transitions
        for event in reversed(history.events):
            if event.gone or event.is_stated_departure or (prior_census.exact and event.time < history.years):
                break
            first -= 1
        return (self._sequence.transitions if first else {}) | backward(history, first, to_start=False).transitions

    @property
    def _has_midyear_event(self) -> bool:
        """Whether there was an event before the last day of the period."""
        return any(event.time < self.history.years for event in self.history.events)

    @cached_property
    def measured(self) -> list[ValuedEvent]:
        pairs = enumerate(zip(self.history.events, self.history.bases, strict=True))
        return [_valued(event, bases, self._transitions[place]) for place, (event, bases) in pairs]

    @property
    def _past_service_cost(self) -> float:
        """The cost of amendments and curtailments. A stated figure replaces those that were found but not declared."""
        amended = [each for each in self.measured if each.event.type in ("amendment", "curtailment")]
        if self.past_service_cost is None:
            return float(sum(each.cost for each in amended))
        return self.past_service_cost + sum(each.cost for each in amended if not each.event.found)

    def _closing_on(self, basis: DatedAssumptions) -> float:
        """The closing obligation on other assumptions."""
        history, pool, assumed = self.history, self.closing.pool, basis.at(self.history.years)
        if not basis.undone and (assumed.demographic, tuple(assumed.mortality.bases)) == (pool.demographic, pool.lives):
            return Valuation(pool, assumed.financial, assumed.mortality).total
        if not basis.undone:
            return Valuation.of(pool.members, pool.benefits, assumed).total
        plan = self.rolled.closing if self.rolled else closing_plan(history)
        if pool.members is plan.members:
            return plan.value(basis)
        now = plan.value(history.closing_basis)
        return plan.value(basis) * self.closing.total / now if now else 0.0

    # Interest

    @cached_property
    def timeline(self) -> Timeline:
        """The discount rate for interest: last year's single equivalent rate, and then that of each remeasurement."""
        changes = []
        for event in self.history.events:
            if financial := event.financial:
                rate = rates.single_equivalent(self.closing.with_financial(financial), "discount")
                changes.append((event.time, float(financial.discount.spot(1)) if rate is None else rate))
        return Timeline(self.history.years, self.history.opening.discount_rate, tuple(changes))

    @cached_property
    def flows(self) -> list[Flow]:
        """The amounts that bear interest, other than the benefits paid: the opening obligation, service and events."""
        events = [(each.event.time, each.obligation + each.demographic + each.financial) for each in self.measured]
        return [(0.0, self.history.opening.liability), *self.service[1], *events]

    def _gap_from_curve(self, flows: Sequence[Flow]) -> float:
        """The interest that a yield curve gives, less that charged at its single equivalent rate.

        A curve unwinds at its earliest rates, which differ from the single rate. The gap is reported as a change of
        financial assumptions, so that it does not appear as experience.
        """
        bases = [self.history.opening_basis, *(each.bases.after for each in self.measured if each.event.financial)]
        if all(basis.assumed.financial.discount.is_flat for basis in bases):
            return 0.0
        gap = 0.0
        for time, amount in flows:
            growth = 1.0
            for basis, (start, end, _) in zip(bases, self.timeline.parts, strict=True):
                curve = basis.assumed.financial.discount
                growth *= float(curve.growth(end - start) / curve.growth(np.clip(time, start, end) - start))
            gap += amount * (growth - 1 - self.timeline.interest(time))
        return gap

    # Benefits and service

    @property
    def expected_benefits(self) -> float:
        return sum(amount for _, amount in self._expected_payments)

    @cached_property
    def _timing(self) -> float:
        """The share of the period that had passed, on average, when last year's valuation expected its payments."""
        opening = self.history.opening
        if abs(opening.interest) < 1e-9:
            return 0.5
        return float(np.clip(1 - log(1 + opening.interest_on_benefits) / log(1 + opening.interest), 0, 1))

    @cached_property
    def _expected_payments(self) -> list[Flow]:
        """The benefits that were expected to be paid, with their times.

        With no event before the last day they are last year's projection, and otherwise they are what the sequence
        pays. If last year's members had to be estimated, the sequence's payments are scaled by the factor that would
        give last year's projection had there been no events.
        """
        history, projected = self.history, self.history.opening.expected_benefits
        if not self._has_midyear_event:
            return self.timeline.evenly(projected, self._timing)
        periods = self._sequence.periods
        flows = [_payments_in(period) for period in periods]
        if self.rolled or (history.prior_census and history.prior_census.exact):
            return flows
        first = periods[0].plan if history.events[0].time else self._sequence.transitions[0].before
        basis = history.opening_basis
        if whole := ServicePeriod(first.with_rules_of(basis), history.years, basis).step.benefits_paid:
            return [(time, amount * projected / whole) for time, amount in flows]
        until = max((event.time for event in history.events if event.moves_members), default=history.years)
        return [(self._timing * until, projected * until / history.years)]  # no one is left to judge by

    @cached_property
    def payments(self) -> list[Flow]:
        """The benefits paid, as negative amounts at the times from which they would have earned interest."""
        flows, expected = self._expected_payments, self.expected_benefits
        if self.benefits_paid is None:
            return [(time, -amount) for time, amount in flows]
        if expected <= 0:
            return self.timeline.evenly(-self.benefits_paid, self._timing)
        return [(time, -amount * self.benefits_paid / expected) for time, amount in flows]

    @cached_property
    def service(self) -> tuple[str, list[Flow]]:
        """The service cost's basis, and its parts with the times at which they are valued."""
        if self.service_cost is not None:
            return "given", [(0.0, self.service_cost)]
        rules = (self.history.opening.benefits, self.history.benefits)
        if not self.history.opening.service_cost and not any(map(rates.earns_benefits, rules)):
            return "actual" if self.history.prior_census and not self.rolled else "projected", [(0.0, 0.0)]
        sequence = self._sequence
        opening: PlanAtDate = sequence.periods[0].plan
        if self.history.events and not self.history.events[0].time:
            opening = sequence.transitions[0].before.with_rules_of(self.history.opening_basis)
        return ServiceCost(self.history, opening, sequence.periods, bool(self.rolled)).cost(self.payroll)


def _valued(event: Event, bases: EventBases, transition: Transition) -> ValuedEvent:
    """Measures an event as the value of the plan after it less the value before, on the event's own assumptions.

    If the event has financial assumptions, the whole plan is first remeasured on them, and the effects of that are
    recognised at its date. If it has none, the plan stays on the assumptions in force, although the event is measured
    on others. The event's effect on the assumptions in force, less its effect as measured, is then counted as a change
    of assumptions, so that it does not appear as experience.
    """

    def effect(basis: DatedAssumptions) -> float:
        after, before = (basis.with_values_of(event.changes, side) for side in (bases.own, bases.before))
        return transition.after.value(after) - transition.before.value(before)

    own = bases.own.with_values_of(event.changes, bases.before)
    obligation = effect(own) if event.obligation is None else event.obligation
    valued = partial(ValuedEvent, event, bases, transition, obligation)
    if event.financial:
        return valued(*_effects(transition.before.value, bases.before, own))
    if bases.own is bases.before:
        return valued(0.0, 0.0)
    measured = obligation if event.obligation is None else None
    demographic, financial = _effects(effect, bases.before, own, measured)
    return valued(-demographic, -financial)


def _payments_in(period: ServicePeriod) -> Flow:
    """The benefits paid between two events, as one payment at the time that gives it the same present value."""
    paid, value = period.step.benefits_paid, period.step.benefits_paid_value
    growth = log(float(period.assumed.financial.discount.growth(period.length)))
    share = log(paid / value) / growth if value > 0 and abs(growth) > 1e-9 else 0.5
    return period.start + float(np.clip(share, 0, 1)) * period.length, paid


def _effects(
    value: Callable[[DatedAssumptions], float], old: DatedAssumptions, new: DatedAssumptions, end: float | None = None
) -> tuple[float, float]:
    """The effects on a value of changing the demographic assumptions, and then the financial ones.

    end: the value on the new assumptions, if it is already known.
    """
    halfway = value(old.with_demographic_of(new))
    return halfway - value(old), (value(new) if end is None else end) - halfway
