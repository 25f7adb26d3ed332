"""From last year's obligation to this year's (IAS 19.99 to 110, 140 and 141). A rise in the obligation is positive.

The lines are read from the period's sequence. An event costs the value after it less the value before it. Demographic
assumptions change before financial ones. Experience is what remains, so the lines add up exactly.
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
    """An event with its effect on the obligation, as recognised.

    demographic, financial: the effects of assumptions that were recognised at its date.
    """

    event: Event
    bases: EventBases
    transition: Transition
    obligation: float
    demographic: float
    financial: float

    @property
    def cost(self) -> float:
        """To profit or loss."""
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
    """The movement in the obligation. A figure that is None is taken as expected or, for service, as measured.

    rolled: the sequence with whose expected members the period closes, if there is no later census.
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
        history, measured, timeline = self.history, self.measured, self.timeline
        in_force = history.in_force(len(measured))
        demographic, financial = _effects_of_assumptions(
            self._closing_value_on, in_force, history.closing_basis, self.closing.total
        )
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
        history = self.history
        if self.rolled:
            return self.rolled
        if history.prior_census is None:
            return backward(history)
        return forward(history, opening_plan(history, history.prior_census.expected))

    @cached_property
    def _transitions(self) -> dict[int, Transition]:
        """The last events are measured on this year's census if it shows the members better than last year's can.

        That is so on the last day, and all through the period if last year's members had to be rebuilt.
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
        """Whether there was an event before the last day."""
        return any(event.time < self.history.years for event in self.history.events)

    @cached_property
    def measured(self) -> list[ValuedEvent]:
        pairs = enumerate(zip(self.history.events, self.history.bases, strict=True))
        return [_valued(event, bases, self._transitions[place]) for place, (event, bases) in pairs]

    @property
    def _past_service_cost(self) -> float:
        """A stated figure stands for the changes that have no event of their own."""
        amended = [each for each in self.measured if each.event.type in ("amendment", "curtailment")]
        if self.past_service_cost is None:
            return float(sum(each.cost for each in amended))
        return self.past_service_cost + sum(each.cost for each in amended if not each.event.found)

    def _closing_value_on(self, basis: DatedAssumptions) -> float:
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
        changes = []
        for event in self.history.events:
            if financial := event.financial:
                rate = rates.single_equivalent(self.closing.with_financial(financial), "discount")
                changes.append((event.time, float(financial.discount.spot(1)) if rate is None else rate))
        return Timeline(self.history.years, self.history.opening.discount_rate, tuple(changes))

    @cached_property
    def flows(self) -> list[Flow]:
        """What bears interest, apart from the `payments`."""
        events = [(each.event.time, each.obligation + each.demographic + each.financial) for each in self.measured]
        return [(0.0, self.history.opening.liability), *self.service[1], *events]

    def _gap_from_curve(self, flows: Sequence[Flow]) -> float:
        """Interest is charged at the single rate, while a curve unwinds at its first rates. That gap is financial."""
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
        """Last year's projection or, after an event, what the sequence pays.

        Members who had to be estimated are scaled, so that without the events they would give last year's projection.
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
    """With financial assumptions of its own, the whole plan is remeasured first.

    Without them the old assumptions run on, so the part of its cost that comes from other assumptions is taken out of
    the remeasurement at the year-end.
    """

    def effect(basis: DatedAssumptions) -> float:
        after, before = (basis.with_values_of(event.changes, side) for side in (bases.own, bases.before))
        return transition.after.value(after) - transition.before.value(before)

    own = bases.own.with_values_of(event.changes, bases.before)
    obligation = effect(own) if event.obligation is None else event.obligation
    valued = partial(ValuedEvent, event, bases, transition, obligation)
    if event.financial:
        return valued(*_effects_of_assumptions(transition.before.value, bases.before, own))
    if bases.own is bases.before:
        return valued(0.0, 0.0)
    demographic, financial = _effects_of_assumptions(
        effect, bases.before, own, obligation if event.obligation is None else None
    )
    return valued(-demographic, -financial)


def _payments_in(period: ServicePeriod) -> Flow:
    """Its payments, at the one time that gives them their value."""
    paid, value = period.step.benefits_paid, period.step.benefits_paid_value
    growth = log(float(period.assumed.financial.discount.growth(period.length)))
    share = log(paid / value) / growth if value > 0 and abs(growth) > 1e-9 else 0.5
    return period.start + float(np.clip(share, 0, 1)) * period.length, paid


def _effects_of_assumptions(
    value: Callable[[DatedAssumptions], float], old: DatedAssumptions, new: DatedAssumptions, end: float | None = None
) -> tuple[float, float]:
    """The effects on a value of changing the demographic assumptions, and then the financial ones."""
    halfway = value(old.with_demographic_of(new))
    return halfway - value(old), (value(new) if end is None else end) - halfway
