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
    """The members whom a settlement or a transfer out removes from the plan. Arrays are (source,).

    An event that names "pensioners" means those who are pensioners at its date. That includes members who retired
    earlier in the period, and the surviving spouses of pensioners who died.

    named: those who meet the event's conditions on id and group.
    statuses: the statuses that the event names.
    held: those who had one of these statuses at the start of the period.
    certain: those who are removed whatever their status has become.
    by_retiring: those who are due to have retired by the event's date, if it names pensioners.
    """

    named: np.ndarray
    statuses: Sequence[int]
    held: np.ndarray
    certain: np.ndarray
    by_retiring: np.ndarray

    @property
    def covered(self) -> np.ndarray:
        """(source,): those who are removed, including any who reach one of the statuses only during the period."""
        return self.named & (self.held | self.by_retiring)

    def rows(self, expected: ExpectedMembers) -> np.ndarray:
        """(row,): whether the event removes each of the members who are expected at its date."""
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
        """Whether only its effect on the obligation is known. It is then taken to affect every member in proportion."""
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
    """A set of assumptions, with the time in the period at which they were made.

    undone: the changes of rules that are classed as changes of assumption, and had not yet been made at that time.
    """

    time: float
    assumed: Assumptions
    undone: tuple[BenefitChange, ...] = ()

    def at(self, time: float) -> Assumptions:
        """The assumptions as seen from another time. Curves are rolled forward to a later one, and unchanged before."""
        if time >= self.time:
            return self.assumed.later(time - self.time)
        mortality = self.assumed.mortality
        return replace(self.assumed, mortality=replace(mortality, time=mortality.time + time - self.time))

    def with_demographic_of(self, other: "DatedAssumptions") -> "DatedAssumptions":
        """These financial assumptions, with the other's mortality and other demographic assumptions."""
        assumed = replace(other.at(self.time), financial=self.assumed.financial)
        undone = [c for c in self.undone if c.line == "financial"] + [c for c in other.undone if c.line != "financial"]
        return DatedAssumptions(self.time, assumed, tuple(undone))

    def with_values_of(self, changes: Sequence[BenefitChange], other: "DatedAssumptions") -> "DatedAssumptions":
        """These assumptions, with the other's value of each that the changes name. A pay cap names salary growth."""
        assumed = self.assumed
        for change in changes:
            if change.assume:
                assumed = change.assume(assumed, other.assumed)
        return self if assumed is self.assumed else replace(self, assumed=assumed)


@dataclass(frozen=True, eq=False)
class EventBases:
    """The assumptions in force `before` and `after` an event, and its `own`, on which its cost is measured."""

    before: DatedAssumptions
    own: DatedAssumptions
    after: DatedAssumptions


@dataclass(frozen=True, eq=False)
class History:
    """Everything that is known about the period, apart from the closing valuation.

    opening: last year's position, with its rules under this year's names for tranches and groups.
    first: last year's assumptions, at last year's date.
    last: this year's assumptions. Any that only last year's rules need have last year's values.
    members, benefits: this year's. An older census has been rolled forward here as if there had been no events.
    prior_census: last year's members, if they are known.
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
        """The assumptions around each event.

        An event with `financial` assumptions remeasures the plan, so those stay in force after it. Any other event is
        measured on the year-end's assumptions, or on the opening ones if it is on the first day, and the assumptions in
        force before it carry on.
        """
        found, running = list[EventBases](), self.opening_basis
        for place, event in enumerate(self.events):
            own = self._own_basis(place, running)
            after = own if event.financial else running.with_values_of(event.changes, own)
            found.append(EventBases(running, own, after))
            running = after
        return found

    def _own_basis(self, place: int, running: DatedAssumptions) -> DatedAssumptions:
        """The assumptions on which one event is measured.

        One that a later event changes still has its `running` value.
        """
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
        """The assumptions in force after the first `place` events."""
        return self.bases[place - 1].after if place else self.opening_basis


def _changes_of(events: Sequence[Event]) -> list[BenefitChange]:
    return [change for event in events for change in event.changes]
