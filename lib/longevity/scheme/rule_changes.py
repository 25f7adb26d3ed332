"""Classing each change since last year as the user's `events` and `rule_changes` say, and warning of the rest."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from typing import cast

from longevity.accounting.change import BenefitChange, ChangeKind, changes_of_assumption
from longevity.accounting.comparison import BenefitComparison
from longevity.accounting.opening import OpeningPosition
from longevity.accounting.prior_census import PriorCensus
from longevity.accounting.tranche_matching import NEW
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.settings.schema.events import EVERY_CHANGE, EventSpec
from longevity.scheme.scheme import Scheme

NEW_AS_WRITTEN = "new"
RULE_CHANGES = "`accounts.rule_changes`"


def compared(scheme: Scheme, last: OpeningPosition, census: PriorCensus | None, log: Log) -> BenefitComparison:
    """Compares the two years' benefits. Raises InputError if the origin of a large tranche cannot be told."""
    old, origins = [tranche.name for tranche in last.benefits.tranches], {}
    for name, origin in scheme.spec.accounts.tranche_origins.items():
        if name in old or name not in scheme.spec.benefits.tranches:
            words = f"`accounts.tranche_origins` names '{name}', which is not a new tranche. {ADVICE}Remove it."
            log.warnings.append(Finding.sentence(Kind.UNUSED, "`accounts.tranche_origins`", words))
        elif origin not in (*old, NEW_AS_WRITTEN):
            where = scheme.file.where("accounts", "tranche_origins", name)
            known = listing([*old, NEW_AS_WRITTEN], last="or")
            raise InputError.at(Kind.INVALID, where, f"last year had no tranche '{origin}'. Give {known}.")
        else:
            origins[name] = NEW if origin == NEW_AS_WRITTEN else origin
    comparison = BenefitComparison(last, census, scheme.members, scheme.benefits, scheme.assumptions, origins)
    sources, doubts = comparison.tranches.sources, comparison.tranches.doubts
    if doubts:
        choices = "; ".join(
            f"the origin of {name} may be {listing(options, last='or')}" for name, options in doubts.items()
        )
        guesses = ", ".join(f"{name}: {source}" for name, source in sources.items() if name not in old)
        choices, guesses = (text.replace(NEW, NEW_AS_WRITTEN) for text in (choices, guesses))
        raise InputError.sentence(
            Kind.AMBIGUOUS,
            "`accounts.tranche_origins`",
            f"The figures do not show where the pension in some of this year's tranches came from ({choices}), and "
            f"the past service cost depends on it. Add `tranche_origins: {{{guesses}}}` under `accounts`, and correct "
            "any origin that is wrong. An origin is the name of one of last year's tranches, or "
            f"`{NEW_AS_WRITTEN}` for pension that was granted in the period.",
        )
    return comparison


@dataclass(frozen=True, eq=False)
class RuleChanges:
    """Decides whether each change since last year is an amendment, a change of assumption or a correction.

    events: those of the period, in order of date, each with its place in `accounts.events`.
    start: last year's valuation date.
    """

    scheme: Scheme
    comparison: BenefitComparison
    events: Sequence[tuple[int, EventSpec]]
    start: date
    log: Log

    def of_event(self, place: int) -> tuple[BenefitChange, ...]:
        """The changes that the event at this place in `accounts.events` made. All are amendments."""
        return self._by_event.get(place, ())

    @cached_property
    def undated(self) -> tuple[BenefitChange, ...]:
        """The changes that no event made. An amendment among them is an event of its own, on the day of `date_of`."""
        dated = {change.key for changes in self._by_event.values() for change in changes}
        found = []
        for change in self._changes:
            if change.key in dated:
                continue
            change = self._classed(change)
            if change.assume and change.kind == "assumption":
                continue
            found.append(change)
            if words := self._doubt(change):
                self.log.warnings.append(Finding.sentence(Kind.ASSUMED, "`benefits`", words))
        for written in self._classes:
            if written != EVERY_CHANGE and not self._named(written, restated=True):
                words = f"{RULE_CHANGES} names '{written}', which has not changed. {ADVICE}{self._known_changes}"
                self.log.warnings.append(Finding.sentence(Kind.UNUSED, RULE_CHANGES, words))
        return tuple(found)

    def date_of(self, change: BenefitChange) -> date:
        """The day of a change that no event dates: that which the censuses show, or else the year-end."""
        if change.time is None or change.time == self.comparison.last.years:
            return self.scheme.spec.valuation_date
        return self.start + timedelta(max(round(365.25 * change.time), 1))

    @cached_property
    def _changes(self) -> list[BenefitChange]:
        """All the changes of rules and of assumption.

        Pay growth has not changed if this year's valuation assumes none.
        """
        assumed = changes_of_assumption(self.comparison.opening.assumptions, self.scheme.assumptions)
        has_pay = self.scheme.assumes_pay_growth
        return [*self.comparison.changes, *(each for each in assumed if has_pay or each.line != "financial")]

    @property
    def _classes(self) -> Mapping[str, str]:
        return self.scheme.spec.accounts.rule_changes

    def _named(self, written: str, restated: bool = False) -> list[BenefitChange]:
        """The changes that a key names, and with `restated` the differences that alter no one's entitlement too.

        An assumption is named only by the last part of its key, so `spouse` does not name `spouse.proportion_married`.
        """
        changes = [*self._changes, *(self.comparison.restatements if restated else ())]
        named = [change for change in changes if change.is_named_by(written)]
        return [each for each in named if not each.assume or written.endswith(each.key.rpartition(".")[2])]

    @property
    def _known_changes(self) -> str:
        keys = [f"`{change.key}`" for change in self.comparison.changes]
        return f"Remove it, or name one of the changes found: {listing(keys)}." if keys else "Remove it."

    def _classed(self, change: BenefitChange) -> BenefitChange:
        """The change with the class that `rule_changes` gives it. If several keys name it, the longest decides.

        The catch-all `others` does not cover a change that only the census shows, or a change of assumption.
        """
        naming = [written for written in self._classes if change in self._named(written)]
        if naming:
            kind, taken_in_by = self._classes[max(naming, key=len)], ""
        elif EVERY_CHANGE in self._classes and self._may_be_taken_in(change):
            kind, taken_in_by = self._classes[EVERY_CHANGE], RULE_CHANGES
        else:
            return change
        if change.of_accrual and (kind == "assumption" or not naming):
            return replace(change, confirmed=bool(naming))
        return replace(change, kind=cast(ChangeKind, kind), confirmed=True, taken_in_by=taken_in_by)

    def _may_be_taken_in(self, change: BenefitChange) -> bool:
        return change.kind != "correction" and not change.assume and not change.confirmed

    def _doubt(self, change: BenefitChange) -> str:
        """What the user should know of a change that no event made, or "" if nothing."""
        if change.of_accrual and change.kind == "amendment":
            source = "the end of the period" if change.time is None else "the pensions that members have earned"
            day = self.date_of(change)
            return (
                f"{described(change)} It is dated {day}, from {source}. {ADVICE}Give its date under `accounts.events`."
            )
        if change.confirmed:
            return described(change) if change.reading and not change.key.startswith("members.") else ""
        lines = {"amendment": "past service cost", "correction": "experience"}
        line = lines.get(change.kind, f"{change.line} assumptions")
        return (
            f"{described(change)} Any effect is in {line}. {ADVICE}Class it under {RULE_CHANGES}, or date it "
            "under `accounts.events`."
        )

    @cached_property
    def _by_event(self) -> dict[int, tuple[BenefitChange, ...]]:
        """The changes that each event made, by its place in `accounts.events`.

        An event has the changes that it names. One that names none has the amendments that no other event claims.
        """
        free, taken = list(self._changes), dict[int, list[BenefitChange]]()
        for place, given in self.events:
            for written in given.changes:
                if not (named := self._named(written, restated=True)):
                    where = self.scheme.file.where("accounts", "events", place, "changes")
                    raise InputError.at(
                        Kind.CONFLICT, where, f"'{written}' has not changed since last year. {self._known_changes}"
                    )
                real = [change for change in named if change in self._changes]
                taken.setdefault(place, []).extend([change for change in real if change in free] if real else named)
                free = [change for change in free if change not in named]
        for kind in ("curtailment", "amendment"):
            for place, given in self.events:
                if given.type == kind and not given.changes:
                    taken[place] = [change for change in free if self._takes_in(given, change)]
                    free = [change for change in free if change not in taken[place]]
        return {place: tuple(self._made_by(given, taken[place])) for place, given in self.events if place in taken}

    def _takes_in(self, given: EventSpec, change: BenefitChange) -> bool:
        """Whether an event that names no changes is taken to have made this one."""
        if self._classed(change).kind != "amendment":
            return False
        if given.names_members:  # then it is the closure only if nothing else can be
            rivals = [other for _, other in self.events if other.type in ("amendment", "curtailment")]
            alone = sum(not other.changes for other in rivals) == 1
            return alone and change.key == "closure"
        return given.type == "amendment" or change.of_accrual

    def _made_by(self, given: EventSpec, changes: list[BenefitChange]) -> Iterator[BenefitChange]:
        """An event's changes as confirmed amendments, in the order in which they are made.

        Each that the user has not named is marked, so that it draws a warning. A curtailment need not name its change
        of accrual.
        """
        for change in [each for each in (*self._changes, *self.comparison.restatements) if each in changes]:
            named = given.changes or given.type == "curtailment"
            named = named or any(change in self._named(written) for written in self._classes)
            settled = change.leavers is not None or given.names_members or given.obligation is not None
            if change.reading and not settled and not change.key.startswith("members."):
                self.log.warnings.append(Finding.sentence(Kind.ASSUMED, "`benefits`", described(change)))
            taken_in_by = "" if named else f"the {given.type} of {given.date}"
            yield replace(change, kind="amendment", confirmed=True, taken_in_by=taken_in_by)


def described(change: BenefitChange) -> str:
    """The sentence with which a warning about a change begins."""
    name = change.name[0].lower() + change.name[1:]
    subject = "Members' terms" if change.key.startswith("members.") else "The benefit rules"
    return f"{subject} differ from last year's: `{change.key}` ({name}). {change.reading}".strip()
