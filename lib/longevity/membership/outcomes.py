"""Adds deaths, spouses and payments to the members' careers over a period of up to a year.

Each path gives up to four rows: the pensions not yet due, those in payment, the spouse's, and the rest of a guarantee.
What would happen exactly at the end of the period is left to the valuation at that date.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from longevity.core.mortality.tables import MAX_AGE
from longevity.core.valuation.assumptions import MortalityAssumptions
from longevity.core.valuation.members import DEFERRED, DEPENDANT, PENSIONER, Members
from longevity.core.valuation.streams import Portion
from longevity.membership.careers import CareerPath, Careers, PensionStream
from longevity.membership.elapsed import TICK, ElapsedPeriod, survival
from longevity.membership.expected import GUARANTEE, LEFT, RETIRED, SPOUSE, ExpectedMembers

LEAST_KEPT = 1e-9  # of a pension that is wholly commuted, so that the spouse's can be a multiple of it


@dataclass(frozen=True, eq=False)
class PensionOnPath:
    """One stream's pension along one path. Arrays are (the path's row,), and times are from the period's start."""

    of: PensionStream
    retires: np.ndarray
    begins: np.ndarray
    ends: np.ndarray  # NaN if it is for life
    so_far: np.ndarray  # when it begins, or at the end of the period if that is sooner
    level: np.ndarray  # the same, with any factor for early or late retirement
    since: np.ndarray  # the time from which it has increases
    commuted: np.ndarray  # the share given up
    cash: np.ndarray  # the lump sum on retiring, for 1 of `level`


class Outcomes(Careers):
    """What becomes of members of one category in a period, allowing for deaths: what is paid, and who remains."""

    def __init__(
        self, start: ExpectedMembers, elapsed: ElapsedPeriod, mortality: MortalityAssumptions, accrual: float
    ) -> None:
        super().__init__(start.members, elapsed, list(mortality.bases), accrual)
        self.start, self.mortality = start, mortality
        self.spouses = self.terms.spouses(self.demographic, list(mortality.bases))
        self.age_at_end = np.minimum(np.round(self.age + self.years, 9), MAX_AGE)

    def _alive(self, rows: np.ndarray, time: np.ndarray | float) -> np.ndarray:
        return survival(self.mortality, self.splitter.life[rows], self.age[rows], time)

    def _spouse_alive(self, rows: np.ndarray, time: np.ndarray | float) -> np.ndarray:
        return survival(self.mortality, self.spouses.life[rows], self.spouses.age[rows], time)

    def _pensions(self, path: CareerPath) -> Iterator[PensionOnPath]:
        rows, age, waiting = path.rows, self.age[path.rows], self.waiting[path.rows]
        for pension in self.streams:
            code, rules, terms = pension.stream.code, pension.rules, pension.terms
            parent = self.benefits.parent_of(code)
            begins = np.fmax(path.retires[code], terms.from_age[rows] - age)
            ends = np.fmin(terms.until_age[rows] - age, begins + terms.term[rows])
            so_far = self.before_payment(pension, path, begins)
            adjusted = waiting & np.isnan(terms.from_age[rows])
            factor = self.splitter.factor(rules, age + path.retires[code], terms.retirement_age[rows])
            missed = self.elapsed.last_increase(rules, np.where(begins > 0, begins, -1))
            price = self.benefits.commutation_factor_at(age + begins)
            commuted = self.demographic.share_commuted(price, rules.cash) * (waiting & terms.for_life[rows])
            yield PensionOnPath(
                pension,
                retires=path.retires[code if parent is None else parent],
                begins=begins,
                ends=ends,
                so_far=so_far,
                level=so_far * np.where(adjusted, factor, 1),
                since=np.where(waiting, begins, missed),
                commuted=commuted,
                cash=(commuted * price + rules.cash) * waiting,
            )

    def _to_spouse(self, pension: PensionOnPath, rows: np.ndarray, time: np.ndarray | float) -> np.ndarray:
        """(row,): the chance that the member has died by a time, times the spouse's fraction for such a death."""
        after, before = pension.of.terms.spouse_fraction[rows], pension.of.terms.spouse_before[rows]
        share = after * (1 - self._alive(rows, time))
        if (before != after).any():
            share += (before - after) * (1 - self._alive(rows, np.minimum(pension.retires, time)))
        return share

    @cached_property
    def _married(self) -> np.ndarray:
        """(row,): the chance that there is a spouse at the start."""
        spouses = self.spouses
        if not self.demographic.married_at_retirement:
            return spouses.married
        to_retirement = np.where(spouses.known, 0, self.terms.first_retirement - self.age)
        age = np.clip(np.rint(spouses.age), 0, MAX_AGE).astype(int)
        whole, part = np.floor(to_retirement).astype(int), to_retirement % 1
        below, above = (self.mortality.married_share(spouses.life, age, whole + up) for up in (0, 1))
        return spouses.married * ((1 - part) * below + part * above)

    # The payments

    def paid(self) -> np.ndarray:
        """(2, row): the pensions and retirement cash paid in the period, and their value at its start."""
        found, discount = np.zeros((2, len(self.members))), self.elapsed.financial.discount
        for path in self.paths():
            for pension in self._pensions(path):
                lives = self.members.count[path.rows] * path.chance
                lives = lives * (1 + pension.of.rules.loading + self.benefits.loading)
                for time, amount in self._payments(pension, path.rows):
                    found[:, path.rows] += np.array([amount, amount / discount.growth(time)]) * lives
        return found

    def _payments(self, pension: PensionOnPath, rows: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Each (row,) time and expected amount. Part of the interval between two payments has its share of one."""
        rules, interval = pension.of.rules, 1 / self.benefits.frequency
        due = np.minimum(pension.retires, self.years)
        yield due, pension.level * pension.cash * self._alive(rows, due) * (pension.retires < self.years - TICK)
        reaching = self._alive(rows, np.minimum(pension.begins, self.years))
        dying = 1 - self._alive(rows, 1.0)  # the engine's payments have the year's deaths spread evenly
        guaranteed_until = pension.begins + pension.of.terms.guarantee[rows]
        for start in np.arange(ceil(self.years / interval - TICK)) * interval:
            end = np.clip(np.fmin(pension.ends, self.years), start, start + interval)
            first = np.clip(pension.begins, start, end)
            timing = -interval / 2 if self.benefits.in_advance else interval / 2
            time = (first + end) / 2 + timing
            increases = self.elapsed.increases(rules, pension.since, self.elapsed.last_increase(rules, start))
            rate = pension.level * np.where(pension.begins < end, increases, 1)
            certain = np.clip(guaranteed_until, first, end) - first
            own = certain * reaching + (end - first - certain) * (1 - time * dying)
            yield time, rate * (1 - pension.commuted) * own
            if self.terms.may_have_spouse:
                time = (start + end) / 2 + timing
                widowed = self._to_spouse(pension, rows, time) * self._married[rows] * self._spouse_alive(rows, time)
                yield time, rate * widowed * (end - start)

    # The members at the end

    def rows(self) -> Iterator[ExpectedMembers]:
        """The members at the end of the period, with separate rows for each path. `merged` combines them."""
        for path in self.paths():
            yield from self._rows_of(path)

    def _rows_of(self, path: CareerPath) -> Iterator[ExpectedMembers]:
        rows, years, start = path.rows, self.years, self.start.take(path.rows)
        then, alive, waiting = start.members, self._alive(rows, years), self.waiting[rows]
        unpaid, whole, paid, to_spouse, certain = np.zeros((5, *then.pension.shape))
        ends, guarantee, died = np.full(then.pension.shape, np.nan), np.zeros(len(rows)), np.zeros(len(rows))
        for pension in self._pensions(path):
            stream, terms = pension.of.stream, pension.of.terms
            if stream.portion is Portion.BEFORE_AGE:  # the GMP's main stream gives its amount
                continue
            code, parent = stream.code, self.benefits.parent_of(stream.code)
            taken_out = stream.portion is Portion.TAKEN_OUT
            place = parent if taken_out and parent is not None else code
            running, retired = ~(pension.ends <= years + TICK), pension.retires < years - TICK
            begun = retired & ~(terms.from_age[rows] > self.age_at_end[rows])
            since = np.where(begun, pension.since, years)
            increased = pension.level * self.elapsed.increases(
                pension.of.rules, since, self.elapsed.closing_increase(place)
            )
            to_spouse[place] += increased * running * self._to_spouse(pension, rows, years)
            if taken_out:
                whole[place] += increased * begun
                paid[place] += increased * begun
                continue
            ends[code] = self.age[rows] + pension.ends
            not_due = pension.so_far * running * ~retired
            in_payment = np.where(begun, increased, pension.level) * running * retired
            kept = in_payment * np.maximum(1 - pension.commuted, LEAST_KEPT)
            unpaid[code] += not_due
            whole[code] += in_payment
            paid[code] += kept
            if pension.of.rules.anti_franking and parent is not None:
                # A census counts a GMP in the whole pension until the GMP begins.
                within = terms.within_parent[rows] & ~begun
                unpaid[parent] += not_due * within
                whole[parent] += in_payment * within
                paid[parent] += in_payment * within
            remaining = (pension.begins + terms.guarantee[rows] - years) * begun * running
            if (covered := (remaining > TICK) & (kept != 0)).any():
                certain[code] += kept * covered * (self._alive(rows, np.minimum(pension.begins, years)) - alive)
                guarantee = np.maximum(guarantee, remaining * covered)
                died = np.maximum(died, covered * (self._alive(rows, np.minimum(pension.begins, years)) - alive))

        has_paid = paid.any(axis=0) | (~waiting & ~then.pension.any(axis=0))
        has_unpaid = unpaid.any(axis=0)
        if path.leaves is None:
            has_unpaid |= (path.last_due >= years - TICK) & (self.active[rows] | (waiting & ~has_paid))
        older, blank = self._older(then, rows), np.full(len(rows), np.nan)
        guarantee = np.where(guarantee > 0, guarantee, np.nan)

        def outcome(code: np.ndarray | int, members: Members, chance: np.ndarray, lives: np.ndarray) -> ExpectedMembers:
            members = replace(members, count=then.count * path.chance * chance)
            codes = np.broadcast_to(code, len(rows)).astype(np.int8)
            return ExpectedMembers(members, start.source, codes, lives * path.chance * chance)

        if path.leaves is None:
            salary, service = self.salary_at_end()[rows], then.service + years * self.active[rows]
            staying = replace(older, pension=unpaid, salary=salary, service=service, left=then.left + years)
            yield outcome(start.outcome, staying, alive * has_unpaid, start.lives).take(np.flatnonzero(waiting))
        else:
            leaver = replace(
                older, pension=unpaid, status=np.full_like(then.status, DEFERRED), left=years - path.leaves
            )
            yield outcome(LEFT, leaver, alive * has_unpaid, start.lives)

        for_a_term = np.array([~np.isnan(tranche.term[rows]) for tranche in self.terms.tranches])
        pensioner = replace(
            older,
            status=np.where(waiting, PENSIONER, then.status).astype(then.status.dtype),
            pension=paid,
            before_commuting=then.before_commuting * _ratio(whole, paid, 1),
            guarantee=guarantee,
            until_age=np.where(for_a_term & (paid != 0), ends, then.until_age),
        )
        retired_rows = outcome(
            np.where(waiting, RETIRED, start.outcome), pensioner, alive * has_paid, start.lives * ~has_unpaid
        )
        yield retired_rows.take(np.flatnonzero(has_paid | ~waiting))

        dependant = replace(
            older,
            status=np.full_like(then.status, DEPENDANT),
            from_age=np.full(ends.shape, np.nan),
            spouse_age=blank,
            spouse_alive=np.ones(len(rows)),
            before_commuting=np.ones(ends.shape),
        )
        until = np.fmin(ends, older.age + guarantee)
        payee = replace(dependant, pension=_ratio(certain, died, 0), guarantee=guarantee, until_age=until)
        yield outcome(GUARANTEE, payee, died, np.zeros(len(rows))).take(np.flatnonzero(died > 0))

        spouse = self._spouse(dependant, rows, _ratio(to_spouse * then.before_commuting, 1 - alive, 0), ends)
        widowed = (1 - alive) * self._married[rows] * self._spouse_alive(rows, years)
        yield outcome(SPOUSE, spouse, widowed, start.lives).take(np.flatnonzero(to_spouse.any(axis=0) & (widowed > 0)))

    def _older(self, then: Members, rows: np.ndarray) -> Members:
        """The members at their later ages, out of service, and still on the mortality basis that they began with."""
        may_die = self.spouses.valued[rows]
        if self.demographic.married_at_retirement:  # the valuation allows for an assumed spouse's death
            may_die = may_die & self.spouses.known[rows]
        blank = np.full(len(rows), np.nan)
        return replace(
            then,
            age=self.age_at_end[rows],
            basis_status=np.where(then.basis_status < 0, then.status, then.basis_status),
            spouse_age=then.spouse_age + self.years,
            spouse_alive=then.spouse_alive * np.where(may_die, self._spouse_alive(rows, self.years), 1),
            salary=blank,
            service=blank,
            left=blank,
        )

    def _spouse(self, dependant: Members, rows: np.ndarray, pension: np.ndarray, ends: np.ndarray) -> Members:
        """The spouses of members who have died. `ends` are the member's ages at which each tranche would stop."""
        age = np.clip(self.spouses.age[rows] + self.years, 0, MAX_AGE)
        ends = ends - dependant.age + age
        if self.benefits.children_until:  # a young spouse is not a child
            ends = np.where(np.isnan(ends) & (age < self.benefits.children_until), MAX_AGE, ends)
        return replace(
            dependant,
            age=age,
            sex=dependant.spouse_sex.astype(dependant.sex.dtype),
            spouse_sex=dependant.sex,
            widowed=np.ones(len(rows), bool),
            pension=pension,
            guarantee=np.full(len(rows), np.nan),
            until_age=ends,
        )


def _ratio(amounts: np.ndarray, divisors: np.ndarray, otherwise: float) -> np.ndarray:
    return np.divide(amounts, divisors, out=np.full(amounts.shape, otherwise, float), where=divisors != 0)
