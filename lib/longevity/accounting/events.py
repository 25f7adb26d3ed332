"""What happened in the period: its events, and the assumptions that were in force between them.

A row's `source` says where it came from. Last year's rows are numbered first, and this year's census rows follow.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np

from longevity.accounting.change import BenefitChange
from longevity.accounting.opening import OpeningPosition
from longevity.accounting.prior_census import PriorCensus
from longevity.core.valuation.assumptions import Assumptions, FinancialAssumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import Members
from longevity.membership.expected import SPOUSE, ExpectedMembers


@dataclass(frozen=True, eq=False)
class Selection:
    """The members whom a settlement or a transfer takes out. Arrays are (source,).

    named: those who meet the conditions other than status.
    statuses: the statuses that are taken, as they stand at the event's date.
    held: those who had such a status at the start. Their spouses go too.
    certain: those who go whatever has become of them.
    by_retiring: those who are due to be pensioners by then, if pensioners are taken.
    """

    named: np.ndarray
    statuses: Sequence[int]
    held: np.ndarray
    certain: np.ndarray
    by_retiring: np.ndarray

    @property
    def covered(self) -> np.ndarray:
        """Those who are taken, counting any who reach such a status only in the period."""
        return self.named & (self.held | self.by_retiring)

    def rows(self, expected: ExpectedMembers) -> np.ndarray:
        """(row,): whether each of the expected members is taken."""
        source, survivor = expected.source, expected.outcome >= SPOUSE
        matching = np.isin(expected.members.status, self.statuses)
        follows_member = survivor & (self.held[source] | np.isin(source, source[matching & ~survivor]))
        return self.named[source] & (matching | follows_member | self.certain[source])


@dataclass(frozen=True, eq=False)
class Event:
    """Something that changed the members or their terms, `time` years into the period.

    type: amendment, curtailment, settlement, transfer or correction.
    changes: the changes of rules that it made.
    leavers: (source,) those whose service it ended.
    joined: (source,) those whom it brought into the plan.
    gone: those whom it took out.
    obligation: the change in it, if that is stated.
    assets: the change in them.
    price: of a settlement, whoever paid it.
    financial: the assumptions at its date, on which the plan is then remeasured.
    assets_before: their fair value at its date.
    found: whether it comes from comparing the rules, and not from the settings.
    """

    name: str
    type: str
    date: date
    time: float
    changes: tuple[BenefitChange, ...] = ()
    leavers: np.ndarray | None = None
    joined: np.ndarray | None = None
    gone: Selection | None = None
    obligation: float | None = None
    assets: float = 0.0
    price: float = 0.0
    financial: FinancialAssumptions | None = None
    assets_before: float | None = None
    found: bool = False

    @property
    def only_stated(self) -> bool:
        """Whether nothing is known of it but its obligation, which is then taken to be like the rest of the scheme."""
        return not self.changes and self.leavers is None and self.joined is None and self.gone is None

    @property
    def confirmed(self) -> bool:
        """Whether the user has declared it, or has classed each of the changes in which it was found."""
        return not self.found or all(change.confirmed for change in self.changes)

    @property
    def moves_members(self) -> bool:
        return self.type in ("settlement", "transfer")

    @property
    def is_stated_departure(self) -> bool:
        """Whether it is a settlement or a transfer out whose obligation the preparer has stated."""
        return self.moves_members and (self.obligation or 0) < 0


@dataclass(frozen=True, eq=False)
class DatedAssumptions:
    """Assumptions made at a time in the period. `undone` are the rules, classed as assumptions, that they predate."""

    time: float
    assumed: Assumptions
    undone: tuple[BenefitChange, ...] = ()

    def at(self, time: float) -> Assumptions:
        """As seen from another time. Looking back, the curves keep their shape."""
        if time >= self.time:
            return self.assumed.later(time - self.time)
        mortality = self.assumed.mortality
        return replace(self.assumed, mortality=replace(mortality, time=mortality.time + time - self.time))

    def with_demographic_of(self, other: "DatedAssumptions") -> "DatedAssumptions":
        """With the other's demographic assumptions."""
        assumed = replace(other.at(self.time), financial=self.assumed.financial)
        undone = [c for c in self.undone if c.line == "financial"] + [c for c in other.undone if c.line != "financial"]
        return DatedAssumptions(self.time, assumed, tuple(undone))

    def with_values_of(self, changes: Sequence[BenefitChange], other: "DatedAssumptions") -> "DatedAssumptions":
        """With the other's value of each assumption that one of these changes names, such as a cap on pay rises."""
        assumed = self.assumed
        for change in changes:
            if change.assume:
                assumed = change.assume(assumed, other.assumed)
        return self if assumed is self.assumed else replace(self, assumed=assumed)


@dataclass(frozen=True, eq=False)
class EventBases:
    """The assumptions in force `before` an event and `after` it, and its `own`, on which it is measured."""

    before: DatedAssumptions
    own: DatedAssumptions
    after: DatedAssumptions


@dataclass(frozen=True, eq=False)
class History:
    """All that is known of the period besides the closing valuation.

    opening: last year's position, with its rules in this year's tranches and groups.
    first: last year's assumptions at its date.
    last: this year's, with last year's for any that only the old rules need.
    members, benefits: this year's. An older census is rolled forward here as if there had been no events.
    events: in order of time.
    assumptions: the changes of rules that are classed as changes of assumption.
    approximations: what had to be estimated, in sentences for the pack.
    """

    opening: OpeningPosition
    first: Assumptions
    last: Assumptions
    members: Members
    benefits: Benefits
    prior_census: PriorCensus | None = None
    events: tuple[Event, ...] = ()
    assumptions: tuple[BenefitChange, ...] = ()
    approximations: tuple[str, ...] = ()

    @property
    def years(self) -> float:
        return self.opening.years

    @property
    def changes(self) -> list[BenefitChange]:
        """Every change since last year, whether it is classed as an assumption or made by an event."""
        return [*self.assumptions, *_changes_of(self.events)]

    @property
    def first_source(self) -> int:
        """The source of the first row of this year's census."""
        return 0 if self.prior_census is None else len(self.prior_census.members)

    @cached_property
    def opening_basis(self) -> DatedAssumptions:
        return DatedAssumptions(0.0, self.first, self.assumptions)

    @cached_property
    def closing_basis(self) -> DatedAssumptions:
        return DatedAssumptions(self.years, self.last)

    @cached_property
    def bases(self) -> list[EventBases]:
        """Each event's. One with no financial assumptions has the year-end's or, on the first day, the opening ones."""
        found, running = list[EventBases](), self.opening_basis
        for place, event in enumerate(self.events):
            own = self._own_basis(place, running)
            after = own if event.financial else running.with_values_of(event.changes, own)
            found.append(EventBases(running, own, after))
            running = after
        return found

    def _own_basis(self, place: int, running: DatedAssumptions) -> DatedAssumptions:
        event = self.events[place]
        if event.type == "correction":
            return running.with_values_of(event.changes, self.closing_basis)
        own = self.opening_basis if event.time == 0 else self.closing_basis
        if event.financial:
            own = DatedAssumptions(event.time, replace(own.at(event.time), financial=event.financial), own.undone)
        if event.time == 0:
            own = own.with_values_of(_changes_of(self.events[: place + 1]), self.closing_basis)
        return own.with_values_of(_changes_of(self.events[place + 1 :]), running)

    def in_force(self, place: int) -> DatedAssumptions:
        """The assumptions after that many events."""
        return self.bases[place - 1].after if place else self.opening_basis


def _changes_of(events: Sequence[Event]) -> list[BenefitChange]:
    return [change for event in events for change in event.changes]
