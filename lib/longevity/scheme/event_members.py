"""Finding the members whom an event affects, among last year's members and this year's census."""

from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.accounting.change import BenefitChange
from longevity.accounting.events import Event, Selection
from longevity.accounting.prior_census import PriorCensus
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import ACTIVE, DEFERRED, PENSIONER, STATUSES, Members
from longevity.core.valuation.terms import Terms
from longevity.errors import InputError, listing
from longevity.findings import ADVICE, Finding, Kind, from_cells
from longevity.inputs.census.groups import in_groups
from longevity.inputs.settings.schema.events import EventSpec
from longevity.inputs.sources import Sources
from longevity.inputs.tabular.sheets import mask
from longevity.scheme.member_ids import named_ids
from longevity.scheme.scheme import Scheme

WHERE = "`accounts.events`"
OUTGOING = ("settlement", "transfer out")


@dataclass(frozen=True, eq=False)
class EventMembers:
    """Finds the members whom each event names by id, group or status.

    Members who were settled are only in last year's file, those who were transferred in are only in this year's census,
    and those who left service are in both. So the arrays here are (source,): they have last year's rows and then this
    year's. Warnings go to the sources' log.
    """

    scheme: Scheme
    prior_census: PriorCensus | None
    rules: Benefits  # last year's
    sources: Sources

    def added_to(self, event: Event, given: EventSpec) -> Event:
        """The event with the members whom its settings name."""
        if not given.names_members:
            return self._with_those_removed(event) if given.type in OUTGOING else event
        if given.type == "transfer in":
            rows = self._chosen(given, self._is_this_years, "the census") & self._has_status(given)
            rows &= self._last_years_row[self._own_row] < 0
            return replace(event, joined=_at_least_one(rows, "none of these members is new since last year"))
        if given.type == "curtailment":
            return replace(event, leavers=self._leavers(given))
        return replace(event, gone=self._gone(given, event.time))

    def leaving_on_closure(self, change: BenefitChange) -> np.ndarray | None:
        """The members whose service a closure ended, marked in both years. None if it ended no one's.

        If most active members of the same groups are still active, the closure kept the link to salary. Those who
        became deferred are then ordinary leavers.
        """
        now, leavers = self.scheme.members, change.leavers
        if leavers is None:
            return None
        staying = (now.status == ACTIVE) & np.isin(now.group, now.group[leavers])
        if now.count[staying].sum() > now.count[leavers].sum():
            return None
        return self._in_both_years(np.append(np.zeros(self._first, bool), leavers))

    def _leavers(self, given: EventSpec) -> np.ndarray:
        """The members whose service a curtailment ended.

        They were active and are now deferred, or else are active in a census that is older than the event.
        """
        named, status, older = self._named(given) & self._has_status(given), self._status, self._older_than(given.date)
        left = self._is_this_years & (status == DEFERRED) & (self._own_row == np.arange(len(status)))
        if self.prior_census is not None:
            row = self._last_years_row
            left &= (row >= 0) & (status[row] == ACTIVE)
            named = self._in_both_years(named & (older | ~self._is_this_years))
        problem = "is deferred" if self.prior_census is None else "was active and is now deferred"
        return self._in_both_years(
            _at_least_one(named & (left | (older & (status == ACTIVE))), f"none of these members {problem}")
        )

    def _gone(self, given: EventSpec, time: float) -> Selection:
        """The members whom a settlement or a transfer out removed.

        Anyone who is still in a later census is left out.
        """
        older = self._older_than(given.date)
        if self.prior_census is None and not (self.scheme.roll and self.scheme.roll.whole_period):
            raise InputError.sentence(
                Kind.MISSING,
                WHERE,
                "an event can name members only if last year's members.csv can be read, and both years' censuses have "
                "ids. State the event's `obligation` instead.",
            )
        held, possible = self._has_status(given), self._departed | self._in_both_years(older)
        named = self._named(given)
        may_retire = self._retiring(time) & ("pensioner" in given.status)
        _at_least_one(named & (held | (may_retire & possible)), f"no one in {self._label} meets these conditions")
        if (staying := named & held & ~possible & ~self._is_this_years).any():
            count = len(np.unique(self._own_row[staying]))
            named_in = f"named in the {given.type} of {given.date}"
            remedy = "If they went, remove them from the census."
            words = (
                f"some members {named_in} are still in the census ({count:,}), so the event omits them. "
                f"{ADVICE}{remedy}"
            )
            formerly = f"members {named_in} who are still in the census ({count:,}) are left out of it. {remedy}"
            self.sources.log.warnings.append(Finding(Kind.CONFLICT, WHERE, words, formerly=formerly))
        named &= possible
        _at_least_one(named & (held | may_retire), "all these members are still in the census")
        return Selection(named, _statuses(given), held, held & self._departed, may_retire)

    def _with_those_removed(self, event: Event) -> Event:
        """Finds the members for a settlement or transfer out that names none.

        If last year's census is used again with some rows removed, and this is the only such event, those rows are its
        members.
        """
        roll, departed = self.scheme.roll, self._departed
        outgoing = [each for each in self.scheme.spec.accounts.events if each.type in OUTGOING]
        if not (roll and roll.same_dates and len(outgoing) == 1 and departed.any()):
            return event
        return replace(event, gone=Selection(departed, range(len(STATUSES)), departed, departed, departed))

    # Conditions

    def _named(self, given: EventSpec) -> np.ndarray:
        """The members whom an event names by id and group, in last year's file or in a census older than the event."""
        among = ~self._is_this_years | self._older_than(given.date) | (self.prior_census is None)
        return self._in_both_years(self._chosen(given, among, self._label))

    def _chosen(self, given: EventSpec, among: np.ndarray, label: str) -> np.ndarray:
        """Those of the rows `among` that have the event's ids and groups. The id A17 also names the row A17/spouse."""
        rows, named = among.copy(), named_ids(given, self.sources)
        if named or given.members_file:
            known = set(self._ids.filter(among).to_pylist())
            named = [text if text in known else text.lstrip("0") for text in named]
            if absent := [repr(text) for text in named if text not in known]:
                raise InputError.sentence(
                    Kind.CONFLICT,
                    WHERE,
                    f"some ids are not in {label} ({from_cells(listing(absent))}). Correct or remove them.",
                )
            by_id = mask(pc.is_in(self._ids, pa.array(named, pa.string())))
            rows &= by_id | by_id[self._own_row]
        if given.group:
            rows[among] &= in_groups(self._grouped.take(np.flatnonzero(among)), given.group, WHERE, label)
        return _at_least_one(rows, f"no one in {label} meets these conditions")

    def _has_status(self, given: EventSpec) -> np.ndarray:
        return np.isin(self._status[self._own_row], _statuses(given))

    def _retiring(self, time: float) -> np.ndarray:
        """Last year's members who have reached a retirement age by that time, and the pensioners of a rolled census."""
        rows = self.scheme.members.status == PENSIONER
        if self.prior_census is None:
            return rows
        then = self.prior_census.members
        due = then.age + time >= Terms(then, self.rules).retirement_age.min(axis=0)
        return np.append(due & (then.status >= DEFERRED), rows)

    def _older_than(self, day: date) -> np.ndarray:
        """This year's rows that come from a file dated before that day."""
        rows = np.zeros(len(self._ids), bool)
        if roll := self.scheme.roll:
            rows[self._first :] = np.array([dated < day for _, dated, _ in roll.files])[roll.file[roll.rolled.source]]
        return rows

    def _in_both_years(self, rows: np.ndarray) -> np.ndarray:
        """These rows, together with the same members' rows in the other year."""
        found, twin = rows.copy(), self._last_years_row[self._own_row]
        matched = np.flatnonzero(self._is_this_years & (twin >= 0))
        marked = np.zeros(len(rows), bool)
        marked[twin[matched[rows[matched]]]] = True
        found |= marked[self._own_row]
        found[matched] |= rows[twin[matched]]
        return found

    # The rows of both years

    @property
    def _label(self) -> str:
        return "the census" if self.prior_census is None else "last year's members.csv"

    @property
    def _first(self) -> int:
        """The source of the first row of this year's census."""
        return 0 if self.prior_census is None else len(self.prior_census.members)

    @cached_property
    def _is_this_years(self) -> np.ndarray:
        return np.arange(len(self._ids)) >= self._first

    @cached_property
    def _ids(self) -> pa.Array:
        years = [self.scheme.ids] if self.prior_census is None else [self.prior_census.ids, self.scheme.ids]
        return pa.array([text for ids in years for text in ids.to_pylist()], pa.string())

    @cached_property
    def _status(self) -> np.ndarray:
        """Each member's status, in last year's members.csv and in this year's census before any roll-forward."""
        roll = self.scheme.roll
        now = roll.census.status[roll.rolled.source] if roll else self.scheme.members.status
        return now if self.prior_census is None else np.append(self.prior_census.members.status, now)

    @cached_property
    def _grouped(self) -> Members:
        """The rows of both years as `Members`, with only their statuses and groups filled in."""
        years = [self.scheme.members] if self.prior_census is None else [self.prior_census.members, self.scheme.members]
        groups = tuple(dict.fromkeys(name for members in years for name in members.groups))
        group = np.concatenate([np.array([groups.index(name) for name in m.groups])[m.group] for m in years])
        blank = np.zeros(len(group), np.int8)
        return Members.of(self._status, blank, blank, blank, group=group, groups=groups)

    @cached_property
    def _own_row(self) -> np.ndarray:
        """The member's own row. For the row A17/spouse it is the row A17."""
        roll, rows = self.scheme.roll, np.arange(len(self.scheme.members))
        now = self._first + (np.flatnonzero(roll.first)[roll.rolled.source] if roll else rows)
        return now if self.prior_census is None else np.append(self.prior_census.own_row, now)

    @cached_property
    def _last_years_row(self) -> np.ndarray:
        if self.prior_census is None:
            return np.full(len(self._ids), -1)
        return np.append(np.arange(self._first), self.prior_census.place)

    @cached_property
    def _departed(self) -> np.ndarray:
        """Last year's rows whose member is no longer in the census."""
        present, row = self._is_this_years.copy(), self._last_years_row[self._first :]
        present[self._own_row[row[row >= 0]]] = True
        return ~present[self._own_row]


def _statuses(given: EventSpec) -> list[int]:
    return [STATUSES.index(status) for status in given.status or STATUSES]


def _at_least_one(rows: np.ndarray, problem: str) -> np.ndarray:
    """Returns the rows, or raises InputError with the `problem` if none is chosen."""
    if not rows.any():
        raise InputError.sentence(
            Kind.INVALID, WHERE, f"{problem}. Check which members the event names, or state its `obligation` instead."
        )
    return rows
