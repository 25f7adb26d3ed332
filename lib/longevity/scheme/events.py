"""The period's events, from the settings and from comparing this year's rules with last year's."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from longevity.accounting.change import BenefitChange
from longevity.accounting.combining import OF_ACTIVES, OF_PAY, OF_SPOUSES, with_unused_from
from longevity.accounting.events import Event, History
from longevity.accounting.opening import OpeningPosition
from longevity.accounting.prior_census import PriorCensus
from longevity.core.valuation.assumptions import Assumptions, FinancialAssumptions
from longevity.core.valuation.benefits import Growth
from longevity.core.valuation.members import ACTIVE
from longevity.core.valuation.terms import Terms
from longevity.dates import in_words, years_between
from longevity.errors import InputError
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.settings.schema.events import EventSpec
from longevity.inputs.sources import Sources
from longevity.scheme.event_members import EventMembers
from longevity.scheme.financial import with_events_salary_growth
from longevity.scheme.prior import Prior
from longevity.scheme.rule_changes import RuleChanges, compared
from longevity.scheme.scheme import Scheme


@dataclass(frozen=True, eq=False)
class HistoryMaker:
    """Builds the `History` of the period since `prior`.

    Each event under `accounts.events` is given its time, assumptions, members and changes of rules. A change of rules
    that belongs to no declared event becomes an event of its own, or else a change of assumption. Warnings go to the
    sources' log.

    by_id: whether the census has ids of its own, so that it can be matched with last year's.
    """

    scheme: Scheme
    prior: Prior
    sources: Sources
    by_id: bool

    def history(self) -> History:
        log, events = Log(), []
        for place, given in self._in_period:
            with log.collecting():
                events.append(self._event(place, given))
        log.stop_on_errors()
        self._check_overlap(events)
        self._check_everyone_went(events)
        events = [self._with_changes(event, *pair) for event, pair in zip(events, self._in_period, strict=True)]
        events += [self._found(change) for change in self._changes.undated if change.kind != "assumption"]
        events.sort(key=lambda event: (event.time, event.type != "correction", event.found))
        return History(
            opening=self._opening,
            first=self._opening.assumptions,
            last=self._closing_assumptions,
            members=self.scheme.members,
            benefits=self.scheme.benefits,
            prior_census=self._prior_census,
            events=tuple(events),
            assumptions=tuple(change for change in self._changes.undated if change.kind == "assumption"),
            approximations=tuple(self._approximations(events)),
        )

    def _check_overlap(self, events: list[Event]) -> None:
        gone = [event.gone.named & event.gone.held for event in events if event.gone]
        joined = [event.joined for event in events if event.joined is not None]
        leavers = [event.leavers for event in events if event.leavers is not None]
        if any(np.any(np.sum(named, axis=0) > 1) for named in (gone, joined, leavers)):
            where = self.scheme.file.where("accounts", "events")
            raise InputError.at(Kind.CONFLICT, where, "two events name the same members. Name each member in only one.")

    def _check_everyone_went(self, events: list[Event]) -> None:
        """A census may be empty only if the events account for all last year's members."""
        if len(self.scheme.members) or any(event.is_stated_departure for event in events):
            return
        taken = [event.gone.covered for event in events if event.gone]
        if not (taken and self._prior_census and np.any(taken, axis=0)[self._prior_census.liability > 0].all()):
            raise InputError.sentence(
                Kind.MISSING,
                "`members`",
                "The census has no members, but some of last year's members were not settled or transferred out. Name "
                "them all in the settlement or transfer, or add those who remain to the census.",
            )

    def _approximations(self, events: list[Event]) -> Iterator[str]:
        """A sentence for each charge to profit or loss that rests on estimated members. Each also gives a warning."""
        if self._prior_census is None or self._prior_census.exact:
            return
        prior_census, stayed = self._prior_census, self._prior_census.place[self.scheme.members.status == ACTIVE]
        left = np.setdiff1d(np.flatnonzero(prior_census.members.status == ACTIVE), stayed)
        measured = self.scheme.spec.accounts.service_cost is None and not self.scheme.roll
        if prior_census.service_cost is None and self._opening.service_cost and measured and len(left):
            text = (
                "The service cost of members who left or retired during the period is approximate. Last year's "
                "records do not hold salaries, so these members' salaries are estimated from their pensions."
            )
            remedy = f"{ADVICE}Give `accounts.service_cost`, or run last year again with this release."
            self.sources.log.warnings.append(Finding.sentence(Kind.APPROXIMATE, "`prior`", f"{text} {remedy}"))
            yield text
        last = max((place for place, event in enumerate(events) if event.gone), default=-1)
        for event in events[: last + 1]:
            if event.obligation is None and event.type not in ("transfer", "correction"):
                text = (
                    f"The cost of the {event.type} on {in_words(event.date)} is approximate. Last year's records give "
                    "each member's liability, but not all the details of their benefits. The missing details are "
                    "estimated from the members who remain."
                )
                remedy = f"{ADVICE}State its `obligation`, or run last year again with this release."
                self.sources.log.warnings.append(
                    Finding.sentence(Kind.APPROXIMATE, "`accounts.events`", f"{text} {remedy}")
                )
                yield text

    def _warn_of_events(self, kind: Kind, words: str, formerly: str = "") -> None:
        self.sources.log.warnings.append(Finding(kind, "`accounts.events`", words, formerly=formerly))

    @cached_property
    def _opening(self) -> OpeningPosition:
        return self._changes.comparison.opening.position

    @cached_property
    def _closing_assumptions(self) -> Assumptions:
        """This year's assumptions.

        One that this year's valuation does not need cannot have changed, so it is last year's.
        """
        scheme, first = self.scheme, self._opening.assumptions
        needed = {
            ("inflation",): scheme.spec.financial.inflation is not None,
            OF_PAY: scheme.assumes_pay_growth,
            OF_ACTIVES: (scheme.members.status == ACTIVE).any(),
            OF_SPOUSES: Terms(scheme.members, scheme.benefits).may_have_spouse,
        }
        unused = [name for names, used in needed.items() if not used for name in names]
        return with_unused_from(scheme.assumptions, first.later(self._opening.years), unused)

    @cached_property
    def _prior_census(self) -> PriorCensus | None:
        return self._changes.comparison.opening.census

    @property
    def _last_years_census(self) -> PriorCensus | None:
        scheme = self.scheme
        if not self.by_id or scheme.inferred:
            return None
        return self.prior.census(scheme.ids, Terms(scheme.members, scheme.benefits))

    # Changes of rules

    @cached_property
    def _changes(self) -> RuleChanges:
        comparison = compared(self.scheme, self.prior.opening, self._last_years_census, self.sources.log)
        return RuleChanges(self.scheme, comparison, self._in_period, self.prior.date, self.sources.log)

    def _found(self, change: BenefitChange) -> Event:
        """The event for a change that was found by comparing the rules, and that the user has not dated."""
        time = self._opening.years if change.time is None else change.time
        kind = "curtailment" if change.key == "closure" and change.kind == "amendment" else change.kind
        if kind == "correction":
            return Event(change.name, kind, self.scheme.spec.valuation_date, self._opening.years, (change,), found=True)
        leavers = self._members.leaving_on_closure(change)
        return Event(change.name, kind, self._changes.date_of(change), time, (change,), leavers, found=True)

    def _with_changes(self, event: Event, place: int, given: EventSpec) -> Event:
        """The event with the changes of rules that it made, and with the members whose service those ended."""
        changes, leavers = self._changes.of_event(place), event.leavers
        closed = [rows for change in changes if (rows := self._members.leaving_on_closure(change)) is not None]
        if leavers is None:
            leavers = closed[0] if closed else None
        elif any((rows & ~leavers).any() for rows in closed):
            self._warn_of_events(
                Kind.CONFLICT,
                f"the {given.type} of {given.date} does not name everyone who left service "
                "with the closure. The effect on the others is in experience.",
            )
        event = replace(event, changes=changes, leavers=leavers)
        if event.only_stated and given.obligation is None:
            raise InputError.at(
                Kind.MISSING,
                self.scheme.file.where("accounts", "events", place),
                f"this {given.type} has nothing to measure: no change of rules since last year belongs to it. Make the "
                "change under `benefits`, name it in the event's `changes`, or state the event's `obligation`.",
            )
        return event

    # Events in the settings

    @cached_property
    def _members(self) -> EventMembers:
        return EventMembers(self.scheme, self._prior_census, self._opening.benefits, self.sources)

    @cached_property
    def _in_period(self) -> list[tuple[int, EventSpec]]:
        """The declared events that fall in the period, in order of date, each with its place in `accounts.events`."""
        found = []
        for place, given in enumerate(self.scheme.spec.accounts.events):
            if self.prior.date < given.date <= self.scheme.spec.valuation_date:
                found.append((place, given))
                continue
            when = "left over from last year" if given.date <= self.prior.date else "after the valuation date"
            self._warn_of_events(
                Kind.UNUSED,
                f"the {given.type} of {given.date} is {when}, so it is not used. {ADVICE}Remove it, or correct its "
                "date.",
            )
        return sorted(found, key=lambda pair: pair[1].date)

    def _time(self, day: date) -> float:
        """The years from the start of the period to an event. One on the first day is at time 0."""
        if (day - self.prior.date).days <= 1:
            return 0.0
        years = self._opening.years
        return min(self._time_beside_increases(day, years_between(self.prior.date, day)), years)

    def _time_beside_increases(self, day: date, time: float) -> float:
        """The time of an event, moved by a day or two if that keeps it on the right side of a pension increase.

        Increases are timed in twelfths of a year, and events in days. So 2 July, which is 0.4986 of the way through a
        calendar year, would come before an increase on 1 July. An event on the day itself comes before the increase.
        """
        start = self.prior.date + timedelta(1)
        if start.day != 1 or day == self.scheme.spec.valuation_date:
            return time
        months = 12 * (day.year - start.year) + day.month - start.month
        rising = [tranche for tranche in self.scheme.benefits.tranches if tranche.increase != Growth()]
        increases = {round(12 * (self._opening.years + tranche.first_increase)) % 12 for tranche in rising}
        half_a_day = 0.5 / 365
        if months % 12 in increases:
            return max(time, months / 12) if day.day > 1 else min(time, months / 12 - half_a_day)
        if (months + 1) % 12 in increases and (months + 1) / 12 < self._opening.years:
            return min(time, (months + 1) / 12 - half_a_day)
        return time

    def _event(self, place: int, given: EventSpec) -> Event:
        """A declared event with its amounts and members, but not yet with its changes of rules."""
        kind, sign = given.type.split()[0], -1 if given.type in ("settlement", "transfer out") else 1
        price = given.price or 0.0
        event = Event(
            given.name or given.type.capitalize(),
            kind,
            given.date,
            self._time(given.date),
            obligation=None if given.obligation is None else sign * given.obligation,
            assets=given.paid_by_employer - price + sign * given.assets_transferred,
            price=price,
            financial=self._financial(given),
            assets_before=given.assets,
        )
        if given.financial is None and 0 < event.time < self._opening.years:
            self._warn_of_events(
                Kind.ASSUMED,
                f"the {given.type} of {given.date} has no `financial` assumptions of its own. It is therefore measured "
                "on the year-end's assumptions, and the service cost and net interest stay on the opening rates for "
                f"the whole period. {ADVICE}Give the discount rate at that date.",
                formerly=f"the {given.type} of {given.date} has no `financial` assumptions, so the year-end's measure "
                "it, and the service cost and net interest keep the opening rates. Give the discount rate at that "
                "date.",
            )
        try:
            return self._members.added_to(event, given)
        except InputError as error:
            raise InputError(error.placed(self.scheme.file.where("accounts", "events", place))) from None

    def _financial(self, given: EventSpec) -> FinancialAssumptions | None:
        """The financial assumptions at an event's date, if it gives any.

        Those that it leaves out are the year-end's, or the opening ones if it is on the first day.
        """
        if given.financial is None:
            return None
        own = given.financial
        assumed = self._closing_assumptions if self._time(given.date) > 0 else self._opening.assumptions
        financial = replace(assumed.financial, discount=self.sources.curve(own.discount_rate, given.date))
        if own.inflation:
            inflation = self.sources.curve(own.inflation, given.date, "inflation")
            move = float(inflation.spot(15) - financial.inflation.spot(15))  # other indices keep their gaps to it
            financial = replace(financial.with_indices(lambda curve: curve.shifted(move)), inflation=inflation)
        if any(plain.salary_growth for plain in own.for_each_sex):
            financial = with_events_salary_growth(financial, own, self.scheme.spec)
        return financial
