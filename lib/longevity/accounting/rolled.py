"""A period that closes with expected members, because the census is older than the valuation date."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longevity.accounting.events import History
from longevity.accounting.pensions import with_tranches_and_groups
from longevity.accounting.sequence import PeriodSequence, PlanAtDate, ServicePeriod, forward
from longevity.membership.elapsed import TICK
from longevity.membership.expected import ExpectedMembers


@dataclass(frozen=True, eq=False)
class RolledPeriod:
    """Rolls an older census forward through the period's events, and gives the payroll and benefits that are expected.

    starts: the opening members, and then each census file that is dated within the period. Each has its own sequence.
    shown: the places of the events for which the census has already been edited.
    accrual: the pension earned in the period, as a multiple of what was expected.
    """

    history: History
    starts: Sequence[PlanAtDate]
    shown: frozenset[int] = frozenset()
    accrual: float = 1.0

    @cached_property
    def sequences(self) -> list[PeriodSequence]:
        return [self._sequence(plan) for plan in self.starts]

    def _sequence(self, plan: PlanAtDate) -> PeriodSequence:
        """The sequence for one start.

        A file dated within the period already shows the events up to its date, and holds any members who were acquired.
        """
        skip, history = set(self.shown), self.history
        for place, event in enumerate(history.events if plan.time else ()):
            if event.time < plan.time + TICK:
                for change in event.changes:
                    plan = plan.with_change(change)
                skip.add(place)
        if len(self.starts) > 1 or plan.time:
            skip |= {place for place, event in enumerate(history.events) if event.joined is not None}
        return forward(self._with_share_of_stated(plan), plan, self.accrual, frozenset(skip))

    def _with_share_of_stated(self, plan: PlanAtDate) -> History:
        """The history for one of several starts.

        An obligation that is only stated is shared among them by their value.
        """
        history, basis = self.history, self.history.opening_basis
        if len(self.starts) == 1 or not any(event.only_stated for event in history.events):
            return history
        events = []
        for event in history.events:
            if event.only_stated and event.obligation:
                whole = sum(each.value(basis) for each in self.starts if not each.time or each.time < event.time)
                event = replace(event, obligation=event.obligation * plan.value(basis) / whole if whole else 0.0)
            events.append(event)
        return replace(history, events=tuple(events))

    @cached_property
    def closing(self) -> list[ExpectedMembers]:
        """The expected closing members of each start, in this year's tranches and groups."""
        history, found = self.history, []
        for sequence in self.sequences:
            expected = sequence.closing.with_rules_of(history.closing_basis).expected
            members = with_tranches_and_groups(expected.members, history.benefits, history.members.groups)
            found.append(replace(expected, members=members))
        return found

    @cached_property
    def _periods_of_full_length(self) -> list[list[ServicePeriod]]:
        """For each start, the service periods that cover the whole accounting period.

        The preparer's payroll and benefits are for the whole period. A file dated within it is therefore projected for
        the period's full length from its own date, to give figures that can be compared with those.
        """
        history, found = self.history, []
        for plan, sequence in zip(self.starts, self.sequences, strict=True):
            stand_in = ServicePeriod(plan, plan.time + history.years, history.opening_basis, accrual=self.accrual)
            found.append([stand_in] if plan.time else sequence.periods)
        return found

    @property
    def payroll(self) -> float:
        """The expected payroll while benefits were being earned.

        If none were earned at any time, it is all of the payroll.
        """
        periods = [period for each in self._periods_of_full_length for period in each]
        return sum(period.step.payroll for period in [each for each in periods if each.is_open] or periods)

    @cached_property
    def _paid_by_start(self) -> np.ndarray:
        return np.array([sum(period.step.benefits_paid for period in each) for each in self._periods_of_full_length])

    @property
    def benefits(self) -> tuple[float, float]:
        """The benefits expected to be paid in the period, and their value at its start."""
        discount, value = self.history.first.financial.discount, 0.0
        for periods in self._periods_of_full_length:
            for period in periods:
                value += period.step.benefits_paid_value / float(discount.growth(period.start - periods[0].start))
        return float(self._paid_by_start.sum()), value

    def factor_for_excess_paid(self, excess: float) -> float:
        """Adjusts a rolled-forward census for the benefits that were actually paid.

        Paying more than expected leaves less to pay. Returns the factor on every member's count:

            1 − (actual − expected) × interest ÷ obligation

        Only the part of the excess that falls after the census date is counted.
        """
        history = self.history
        since = np.array([history.years - plan.time for plan in self.starts])
        weights = self._paid_by_start if self._paid_by_start.any() else np.ones(len(since))
        interest = history.first.financial.discount.growth(since / 2)
        taken = excess * float(np.average(since / history.years * interest, weights=weights))
        basis = history.in_force(len(history.events))
        rolled = [each.closing for each, years in zip(self.sequences, since, strict=True) if years > TICK]
        value = sum(plan.value(basis) for plan in rolled)
        return 1 - taken / value if value > 0 else 1.0
