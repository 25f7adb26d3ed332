"""Rolling forward a census that is older than the valuation date.

The members are advanced on last year's rules and assumptions, or on this year's if there is no `prior`. Each row of the
census becomes several rows, one for each outcome, such as retiring or dying and leaving a spouse. The result is then
adjusted for the payroll and the benefits actually paid.

There are two passes. `rolled_census` ignores the period's events, because finding them needs this year's members.
`rolled_through_events` then repeats the period with them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from math import ceil
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.accounting.events import History
from longevity.accounting.opening import OpeningPosition
from longevity.accounting.rolled import RolledPeriod
from longevity.accounting.sequence import PeriodSequence, PlanAtDate
from longevity.core.risk.hedges import Hedge
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits, earlier
from longevity.core.valuation.members import Members
from longevity.dates import in_words, instant, years_between
from longevity.errors import InputError
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.census.members import Census
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.sources import Sources
from longevity.membership.elapsed import TICK
from longevity.membership.expected import OUTCOMES, ExpectedMembers
from longevity.membership.rollforward import advance
from longevity.scheme.benefits import benefits_from
from longevity.scheme.first_year import PublishedYear
from longevity.scheme.opening_members import OpeningMembers
from longevity.scheme.prior import Prior

LONGEST = 20  # years for which a census may be rolled forward
USUAL = 3.01  # years between full valuations
LARGE_ADJUSTMENT = 0.05
NOT_ADJUSTED = (
    "The rolled-forward census is not adjusted for the benefits actually paid. The members who were settled or "
    "transferred are not known, so the payments to them cannot be separated from the payments to other members."
)


@dataclass(frozen=True, eq=False)
class RolledCensus:
    """A census as it was given, and the expected members to which it has been rolled forward."""

    census: Members
    census_ids: pa.Array
    rolled: ExpectedMembers
    files: tuple[tuple[str, date, float], ...]  # each one's label, date and age in years
    file: np.ndarray  # (census row,): its place in `files`
    checksums: frozenset[str]  # of the files
    starts: tuple[PlanAtDate, ...]  # the census at the start of the period, and then each file that is dated within it
    on_last_years: bool  # whether the assumptions are last year's
    same_dates: bool  # whether the files have the dates of last year's
    first_without_events: np.ndarray  # (census row,): its first row, when rolled forward with no events
    same_as_last_year: bool = False
    adjustments: Mapping[str, Any] = field(default_factory=dict)  # for actual figures, and from earlier year-ends
    # By type of event, and then by status in the census: the lives that the period's events took out.
    taken: Mapping[str, np.ndarray] = field(default_factory=dict)
    sequence: PeriodSequence | None = None  # the period's sequence, if the reconciliation can be read from it
    # If there is a `prior` and the census is no later: the period's expected benefits, and their value at its start.
    expected_benefits: tuple[float, float] | None = None

    @property
    def whole_period(self) -> bool:
        """Whether there is a `prior` and no census file is later, so that the roll-forward covers the whole period."""
        return self.on_last_years and not self.starts[-1].time

    @property
    def at_last_year(self) -> Members | None:
        """The members at last year's valuation date, if the roll-forward covers the whole period."""
        return self.starts[0].members if self.whole_period else None

    @property
    def dates(self) -> list[date]:
        return sorted({day for _, day, _ in self.files})

    @property
    def earliest(self) -> date:
        return self.dates[0]

    @property
    def years(self) -> float:
        return max(years for _, _, years in self.files)

    @cached_property
    def first(self) -> np.ndarray:
        """(row,): whether it is the first that comes from its census row."""
        return np.diff(self.rolled.source, prepend=-1) > 0

    @cached_property
    def ids(self) -> pa.Array:
        """The rolled rows' ids.

        A member's first row keeps the census's id, and the others add an outcome: A17/spouse.
        """
        outcomes = pa.array(["", *(f"/{name}" for name in OUTCOMES)])
        endings = outcomes.take(np.where(self.first, 0, self.rolled.outcome + 1))
        return pc.binary_join_element_wise(self.census_ids.take(self.rolled.source), endings, "")

    def covering(self, hedge: Hedge) -> Hedge:
        """The hedge on the rolled rows. It covers every row that comes from a census row that it names."""
        return replace(hedge, rows=np.flatnonzero(np.isin(self.rolled.source, hedge.rows, kind="table")))

    def opening(self, opening: OpeningPosition) -> OpeningPosition:
        """The opening position, with the period's expected benefits replaced by those that the roll-forward pays.

        Those are better than last year's projection, since they allow for declared increases and exact dates.
        """
        if self.expected_benefits is None:
            return opening
        years = ceil(opening.years)
        flows, values = (
            (total / opening.years,) * years + later[years:]
            for total, later in zip(self.expected_benefits, (opening.cash_flows, opening.present_values), strict=True)
        )
        return replace(opening, cash_flows=flows, present_values=values)

    def results(self) -> dict[str, Any]:
        """The record of the roll-forward, for results.json."""
        return {
            "date": self.earliest.isoformat(),
            "method": "roll-forward",
            "years": self.years,
            "assumptions": "last year's" if self.on_last_years else "this year's",
            "files": [{"file": label, "date": day.isoformat()} for label, day, _ in self.files],
            **self.adjustments,
        }


def is_rolled(spec: PackSpec) -> bool:
    """Whether any census file is dated before the valuation date."""
    return any(part.date and instant(part.date) < instant(spec.valuation_date) for part in spec.members)


def rolled_census(
    spec: PackSpec,
    file: PackFile,
    sources: Sources,
    census: Census,
    benefits: Benefits,
    assumptions: Assumptions,
    before: Prior | PublishedYear | None,
) -> RolledCensus:
    """The census rolled forward as if the period had no events.

    `census.members` are as they will be valued. `before` is last year's folder, or its published figures.
    """
    if isinstance(before, PublishedYear):
        length, start = years_between(before.spec.valuation_date, spec.valuation_date), before.spec.valuation_date
        last = _basis_only(length, before.benefits, before.assumptions)
    elif before:
        length, start, last = before.opening.years, before.date, before.opening
    else:  # the cache keeps the basis first loaded, so a changed study has the same past
        first = sources.once(("elapsed", spec.valuation_date), lambda _: (benefits, assumptions))
        length, start, last = 1.0, None, _basis_only(0.0, *first)
    rules = last.rules_for(benefits, accrual_as_then=True)
    assumed = last.with_indices_of(benefits).assumptions_at(assumptions)

    def rules_at(day: date | None, years_ago: float) -> Benefits:
        dates = benefits_from(spec.model_copy(update={"valuation_date": day}), file, sources, Log()) if day else rules
        return earlier(rules, dates, years_ago)

    files, opening_rules = _files(spec, census), rules_at(start, length)
    of_file = np.repeat(np.arange(len(files)), [len(sheet) for sheet in census.sheets])
    opening, starts = list[ExpectedMembers](), list[PlanAtDate]()
    for place, (_, day, years) in enumerate(files):
        members = ExpectedMembers.of(census.members).take(np.flatnonzero(of_file == place))
        if years < length - TICK:
            starts.append(PlanAtDate(length - years, members, rules_at(day, years)))
            continue
        step = advance(members, rules_at(day, years), assumed.later(-years), years - length, later=opening_rules)
        opening.append(step.expected.as_census())
    if opening:
        starts.insert(0, PlanAtDate(0.0, ExpectedMembers.joined(opening), opening_rules))

    position = _basis_only(length, opening_rules, assumed.later(-length))
    period = RolledPeriod(History(position, position.assumptions, assumed, census.members, rules), starts)
    if before is None:
        period = _with_payroll(period, spec)
    rolled = ExpectedMembers.joined(period.closing).merged().as_census()
    roll = RolledCensus(
        census=census.members,
        census_ids=census.ids,
        rolled=rolled,
        files=files,
        file=of_file,
        checksums=frozenset(census.checksums),
        starts=tuple(starts),
        on_last_years=before is not None,
        same_dates=isinstance(before, Prior) and _same_dates(before, files),
        first_without_events=np.searchsorted(rolled.source, np.arange(len(census.members))),
    )
    sources.log.warnings += _stale(roll)
    if before:
        return roll
    unknown = [event for event in spec.accounts.events if roll.earliest < event.date <= spec.valuation_date]
    if unknown:
        text = (
            f"The {unknown[0].type} of {unknown[0].date} is after the census date, but with no `prior` the "
            f"roll-forward does not allow for it. {ADVICE}Give `prior`, or edit the census to show the event."
        )
        formerly = (
            f"The {unknown[0].type} of {unknown[0].date} is after the census date, and the roll-forward moves no one "
            "for it. Check that the census has been edited to hold only the members who remained."
        )
        sources.log.warnings.append(Finding.sentence(Kind.APPROXIMATE, "`accounts.events`", text, formerly))
    moved = any(event.type not in ("amendment", "curtailment") for event in unknown)
    return _with_actual_figures(roll, period, spec, file, sources.log, moved)


def rolled_through_events(
    roll: RolledCensus, prior: Prior, history: History, spec: PackSpec, file: PackFile, log: Log
) -> tuple[RolledCensus, list[str]]:
    """The census rolled forward through the period's events, and a sentence for each approximation that this needed."""
    opening = OpeningMembers(roll, prior, history)
    carried, accrual = opening.carried
    period = _with_payroll(RolledPeriod(history, opening.starts, opening.shown, accrual), spec)
    log.warnings += opening.doubts()

    approximations, unknown = [], False
    for place, event in enumerate(history.events):
        if event.only_stated and roll.earliest < event.date:
            unknown |= event.moves_members
            if place in opening.shown:
                effect = "The census is taken to have been edited to allow for it"
            else:
                effect = "Every member's benefits are scaled by one factor, so that the obligation changes as stated"
            approximations.append(
                f"The {event.type} on {in_words(event.date)} came after the census date, and the members whom it "
                f"affected are not known. {effect}."
            )
            remedy = f"{ADVICE}Check that this is so, or use a later census."
            log.warnings.append(
                Finding.sentence(Kind.APPROXIMATE, "`accounts.events`", f"{approximations[-1]} {remedy}")
            )
    if unknown and spec.accounts.benefits_paid is not None:
        approximations.append(NOT_ADJUSTED)

    names_members = any(event.gone or event.leavers is not None for event in history.events)
    needs_sequence = history.prior_census is None and names_members
    complete = not opening.shown and (opening.carries_on or not opening.shows_changes)
    roll = replace(
        roll,
        rolled=opening.as_census(period.closing),
        same_as_last_year=opening.is_same and not any(event.moves_members for event in history.events),
        taken=opening.taken(period.sequences),
        adjustments={"carried": carried} if carried != 1 else {},
        sequence=period.sequences[0]
        if roll.whole_period and (complete or (needs_sequence and not opening.shown))
        else None,
        expected_benefits=period.benefits if roll.whole_period and not opening.shown else None,
    )
    return _with_actual_figures(roll, period, spec, file, log, unknown), approximations


def _with_payroll(period: RolledPeriod, spec: PackSpec) -> RolledPeriod:
    """The period with its accrual multiplied by the actual payroll over the expected, if the actual is given."""
    payroll = spec.accounts.payroll
    return replace(period, accrual=payroll / period.payroll) if payroll is not None and period.payroll else period


def _with_actual_figures(
    roll: RolledCensus, period: RolledPeriod, spec: PackSpec, file: PackFile, log: Log, unknown_members: bool
) -> RolledCensus:
    """Adjusts the rolled members for the benefits actually paid, and records the payroll.

    Any excess over the expected benefits reduces every rolled row in proportion. No adjustment is made if some
    `unknown_members` were settled or transferred, because the difference may be due to them.
    """
    adjustments, paid, factor = dict(roll.adjustments), spec.accounts.benefits_paid, 1.0
    if spec.accounts.payroll is not None and period.payroll:
        adjustments["payroll"] = {"actual": spec.accounts.payroll, "expected": period.payroll}
    if paid is not None and unknown_members:
        log.warnings.append(Finding.sentence(Kind.UNUSED, "`accounts.benefits_paid`", NOT_ADJUSTED))
    elif paid is not None:
        expected, _ = period.benefits
        factor = period.factor_for_excess_paid(paid - expected)
        adjustments["benefits_paid"] = {"actual": paid, "expected": expected, "factor": factor}
    if factor <= 0:
        raise InputError.at(
            Kind.INVALID,
            file.where("accounts", "benefits_paid"),
            "this is more than the whole obligation of the census. Check that both are in whole currency units.",
        )
    if abs((overall := factor * adjustments.get("carried", 1.0)) - 1) > LARGE_ADJUSTMENT:
        text = (
            "The benefits actually paid, and earlier year-ends, change the rolled-forward obligation by "
            f"{overall - 1:+.1%}, spread over all members. {ADVICE}Check `accounts.benefits_paid`, or use a later "
            "census."
        )
        log.warnings.append(Finding.sentence(Kind.IMPLAUSIBLE, "`accounts.benefits_paid`", text))
    older = np.array([years > 0 for _, _, years in roll.files])[roll.file[roll.rolled.source]]
    members = replace(roll.rolled.members, count=roll.rolled.members.count * np.where(older, factor, 1))
    return replace(roll, rolled=replace(roll.rolled, members=members), adjustments=adjustments)


def _files(spec: PackSpec, census: Census) -> tuple[tuple[str, date, float], ...]:
    """The label, date and age in years of each census file."""
    files = []
    for given, sheet in zip(spec.members, census.sheets, strict=True):
        day = given.date or spec.valuation_date
        years = max(years_between(day, spec.valuation_date), 0)
        if years > LONGEST:
            raise InputError.at(
                Kind.INVALID,
                sheet.label,
                f"`members.date` is {day}, over {LONGEST} years before the valuation date. Correct it, "
                "or use a later census.",
            )
        files.append((sheet.label, day, years))
    return tuple(files)


def _basis_only(years: float, benefits: Benefits, basis: Assumptions) -> OpeningPosition:
    """An opening position that has rules and assumptions, but no figures."""
    return OpeningPosition(years, 0, 0, 0, (), (), benefits, basis)


def _same_dates(prior: Prior, files: Sequence[tuple[str, date, float]]) -> bool:
    """Whether the census files have the same dates as those that last year's valuation used."""
    dates = [date.fromisoformat(file["date"]) for file in prior.figure("census", "files") or ()] or [prior.date]
    return {instant(day) for day in dates} == {instant(day) for _, day, _ in files}


def _stale(roll: RolledCensus) -> Iterator[Finding]:
    for label, day, years in roll.files:
        if years > USUAL:
            yield Finding.sentence(
                Kind.STALE,
                label,
                f"{label} is dated {day}, so it is rolled forward {years:.1f} years. Beyond three years the "
                f"members may differ materially from those expected. {ADVICE}Use a later census.",
            )
