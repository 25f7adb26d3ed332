"""Choosing the members with whom the period opens, when the census is older than the valuation date."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pyarrow.compute as pc

from longevity.accounting.events import History
from longevity.accounting.rates import service_cost
from longevity.accounting.sequence import PeriodSequence, PlanAtDate, closing_plan, opening_plan
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import DEFERRED, STATUSES
from longevity.core.valuation.terms import Terms
from longevity.findings import Finding, Kind
from longevity.membership.expected import OUTCOMES, SPOUSE, ExpectedMembers
from longevity.scheme.prior import Prior

if TYPE_CHECKING:
    from longevity.scheme.rolling import RolledCensus


@dataclass(frozen=True, eq=False)
class OpeningMembers:
    """The members at the start of a rolled-forward period.

    If last year's results were for the same census, the period carries on from last year's members.csv, which holds the
    effects of earlier events and actual payments. If that file cannot be used, the census is advanced to the start of
    the period and scaled to last year's obligation. A different census is advanced, and is not scaled.

    roll: the census, rolled forward with no events. Its rows are this year's census in `history`.
    """

    roll: "RolledCensus"
    prior: Prior
    history: History

    @cached_property
    def starts(self) -> list[PlanAtDate]:
        """The opening members, and then each file that is dated within the period."""
        starts = [self._from_census(plan) for plan in self.roll.starts]
        prior_census = self.history.prior_census
        if starts[0].time:
            return starts
        plan = starts[0].take(~self._acquired[starts[0].expected.source]) if self.roll.whole_period else starts[0]
        if prior_census is None:
            return [self._as_last_year(plan), *starts[1:]]
        if self.carries_on:
            stays = self._last_years.take(self._census_row[: len(prior_census.members)] >= 0)
            plan = stays.joined_by(plan.take(self._is_new[plan.expected.source]).expected)
        else:
            plan = self._as_last_year(plan)
        if self._removed.any():
            plan = plan.joined_by(self._last_years.take(self._removed).expected)
        return [plan, *starts[1:]]

    def as_census(self, closing: list[ExpectedMembers]) -> ExpectedMembers:
        """The expected closing members, each under the row of this year's census that it comes from."""
        expected = ExpectedMembers.joined(closing)
        expected = expected.take(np.flatnonzero(self._census_row[expected.source] >= 0))
        source = self._census_row[expected.source]
        members = replace(expected.members, group=self.roll.census.group[source])
        return replace(expected, members=members, source=source).merged().as_census()

    def taken(self, sequences: list[PeriodSequence]) -> dict[str, np.ndarray]:
        """The lives that the events removed, by type of event and then by status in the census.

        Spouses are not counted.
        """
        found = dict[str, np.ndarray]()
        for place, transition in (pair for sequence in sequences for pair in sequence.transitions.items()):
            event, before = self.history.events[place], transition.before.expected
            if event.gone:
                row = self._census_row[before.source]
                rows = event.gone.rows(before) & (before.outcome < SPOUSE) & (row >= 0)
                lives = np.bincount(self.roll.census.status[row[rows]], before.lives[rows], len(STATUSES))
                found[event.type] = found.get(event.type, 0.0) + lives
        return found

    # Whether it is last year's census

    @cached_property
    def is_same(self) -> bool:
        """Whether last year's results are of this census, though members may have been taken out of it or added."""
        if not self.roll.same_dates:
            return False
        return self._totals_agree or (self.history.prior_census is not None and (self._edited or self.shows_changes))

    @property
    def carries_on(self) -> bool:
        """Whether the period opens with last year's members.csv.

        If last year's census was not rolled forward, and has not been edited to show a change, the census itself is
        used.
        """
        known_in_full = self.history.prior_census is not None and self.history.prior_census.exact
        return self.is_same and known_in_full and (self._was_rolled or self.shows_changes)

    @cached_property
    def shows_changes(self) -> bool:
        """Whether the census's own details already show a change of rules, such as a new tranche of pension."""
        history = self.history
        for event in history.events:
            own = self.roll.first & (history.members.status == DEFERRED)
            if event.leavers is not None and (event.leavers[history.first_source :] & own).any():
                return True
        plan = closing_plan(history)
        return any(not plan.without_change(change).members.same_as(history.members) for change in history.changes)

    @property
    def _was_rolled(self) -> bool:
        """Whether last year's census was itself rolled forward."""
        return bool(self.prior.figure("census"))

    @cached_property
    def _totals_agree(self) -> bool:
        """Whether the census has the lives, women, total pension and mean age that last year's results record."""
        census = self.roll.census
        paid = Terms(census, self.history.benefits).yearly * census.count
        totals = {"lives": census.count.sum(), "women": census.count @ census.sex, "pension": paid.sum()}
        if paid.sum():
            totals["age"] = paid @ census.age / paid.sum()
        stored = {name: self.prior.figure("membership", "total", name) for name in totals}
        if stored["pension"] is None and self._file_differs:  # too few members for it to have been recorded
            return False
        return all(total is None or np.isclose(total, totals[name]) for name, total in stored.items())

    @property
    def _file_differs(self) -> bool:
        return not self.roll.checksums <= set((self.prior.figure("inputs") or {}).values())

    @property
    def _edited(self) -> bool:
        """Whether some members have been taken out or added, while others remain."""
        kept = self._census_row[: self.history.first_source] >= 0
        return bool(kept.any() and (not kept.all() or self._is_new.any()))

    def doubts(self) -> Iterator[Finding]:
        if not (self.roll.same_dates and self._was_rolled):
            return
        if not self.is_same:
            text = (
                "The census has the same date as last year's, but its totals differ, so it is taken to be another "
                "census and is rolled forward afresh. The adjustments made at earlier year-ends, for actual payments "
                "and for events, are not carried forward, and their effect appears in this year's experience."
            )
            yield Finding.sentence(Kind.CONFLICT, "`members`", text)
        elif self.carries_on and self._file_differs:
            text = (
                "The census file differs from last year's, but has the same date. Its members are carried forward "
                "from last year's members.csv, so edits to their details are ignored. Only a change of group, or a "
                "row that was added or removed, has any effect."
            )
            yield Finding.sentence(Kind.ASSUMED, "`members`", text)

    # Sources

    @cached_property
    def _census_row(self) -> np.ndarray:
        """(source,): the row of the census as given, or -1 for last year's members who are not in it."""
        now, prior_census = self.roll.rolled.source, self.history.prior_census
        if prior_census is None:
            return now
        then, matched = np.full(len(prior_census.members), -1), self.roll.first & (prior_census.place >= 0)
        then[prior_census.place[matched]] = now[matched]
        return np.append(then[prior_census.own_row], now)

    @cached_property
    def _is_new(self) -> np.ndarray:
        """(source,): this year's rows whose member was not in last year's file."""
        rows = self._census_row
        return (rows >= 0) & ~np.isin(rows, rows[: self.history.first_source])

    @cached_property
    def _acquired(self) -> np.ndarray:
        """(source,): those who join by an event."""
        joined = [event.joined for event in self.history.events if event.joined is not None]
        return np.any([np.zeros(len(self._census_row), bool), *joined], axis=0)

    @cached_property
    def _removed(self) -> np.ndarray:
        """(last year's row,): those whom an event takes out, and who have already been taken out of the census."""
        first, taken = self.history.first_source, np.zeros(self.history.first_source, bool)
        for event in self.history.events:
            if event.gone:
                taken |= event.gone.named[:first]
        return taken & (self._census_row[:first] < 0)

    # Plans

    def _from_census(self, plan: PlanAtDate) -> PlanAtDate:
        """Rows of the census, with their sources in the history, under last year's rules."""
        history = self.history
        source = history.first_source + self.roll.first_without_events[plan.expected.source]
        return opening_plan(history, replace(plan.expected, source=source), plan.time)

    @cached_property
    def _last_years(self) -> PlanAtDate:
        """The rows of last year's members.csv as a plan.

        An id such as A17/spouse shows which outcome the row stands for.
        """
        prior_census = self.history.prior_census
        assert prior_census is not None
        expected = prior_census.expected
        outcome = np.where(prior_census.members.widowed, SPOUSE, expected.outcome)
        derived = prior_census.own_row != np.arange(len(outcome))
        for code, name in enumerate(OUTCOMES):
            outcome[derived & np.asarray(pc.ends_with(prior_census.ids, f"/{name}"))] = code
        return opening_plan(self.history, replace(expected, outcome=outcome.astype(np.int8)))

    def _as_last_year(self, plan: PlanAtDate) -> PlanAtDate:
        """The census advanced, without those whom earlier events took out, and scaled to last year's obligation."""
        if self.history.prior_census is not None and self.roll.same_dates:
            rows, prior_census = self._census_row[: self.history.first_source], self.history.prior_census
            gone = np.setdiff1d(rows, rows[prior_census.members.count > 0])
            plan = replace(plan, expected=plan.expected.scaled(~np.isin(self._census_row[plan.expected.source], gone)))
        added = self._is_new[plan.expected.source] & (self.history.prior_census is not None)
        scale = np.where(added, 1, self.carried[0])
        return plan.with_members(replace(plan.members, count=plan.members.count * scale))

    @cached_property
    def carried(self) -> tuple[float, float]:
        """Two factors that bring the advanced census into line with last year's results.

        The first is on the members' counts. It is last year's obligation divided by the value of the advanced census,
        and differs from 1 because of the actual payments, events and assumptions of earlier years. The second is on the
        accrual, so that the service cost agrees too. It is 1 if the period opens with members.csv, which has the
        salaries.
        """
        if not (self.is_same and self._was_rolled) or self.roll.starts[0].time:
            return 1.0, 1.0
        opening, prior_census = self.history.opening, self.history.prior_census
        plan = self._from_census(self.roll.starts[0])
        liability = opening.liability
        if prior_census is not None:
            rows = self._census_row[: len(prior_census.members)]
            liability = prior_census.liability[rows >= 0].sum()
            plan = plan.take(np.isin(self._census_row[plan.expected.source], rows[prior_census.members.count > 0]))
        if not len(plan.members) or not (then := Valuation.of(plan.members, plan.benefits, self.history.first)).total:
            return 1.0, 1.0
        carried, accrual = float(liability / then.total), 1.0
        if not (self.carries_on or self._edited) and opening.service_cost and (cost := service_cost(then)):
            accrual = opening.service_cost / (carried * cost)
        return 1.0 if abs(carried - 1) < 1e-9 else carried, 1.0 if abs(accrual - 1) < 1e-9 else accrual

    @cached_property
    def shown(self) -> frozenset[int]:
        """The places of the events that state only an obligation, if the census has already been edited to show them.

        It is taken to have been edited if its opening value is nearer to last year's obligation with those events than
        without them.
        """
        history = self.history
        stated = {
            place: event.obligation or 0.0
            for place, event in enumerate(history.events)
            if event.only_stated and (event.moves_members or (self.roll.same_dates and not self.is_same))
        }
        if not stated:
            return frozenset()
        gap = sum(plan.value(history.opening_basis) for plan in self.starts) - history.opening.liability
        return frozenset(stated if abs(gap - sum(stated.values())) < abs(gap) else ())
