"""What members would do in a period of up to a year if they lived: stay, leave or retire, and with what pension.

Times are in years from the start of the period.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longevity.core.valuation.assumptions import Life
from longevity.core.valuation.benefits import Tranche
from longevity.core.valuation.cells import WHOLE
from longevity.core.valuation.members import DEFERRED, Members
from longevity.core.valuation.parts import BenefitSplitter
from longevity.core.valuation.streams import Stream, streams_of
from longevity.core.valuation.terms import Terms, TrancheTerms
from longevity.membership.elapsed import PAY, TICK, ElapsedPeriod


@dataclass(frozen=True, eq=False)
class CareerPath:
    """One way through the period, if the member lived. Arrays are (row,) unless marked."""

    rows: np.ndarray
    chance: np.ndarray
    retires: np.ndarray  # (tranche, row): when each is due, which may be after the period
    last_due: np.ndarray  # when the last tranche that the member holds is due
    credited: float  # the years of accrual, for one who does not retire first
    leaves: np.ndarray | None = None  # when an active member withdraws


@dataclass(frozen=True, eq=False)
class PensionStream:
    """One of the engine's streams of pension, with the members' terms in it and their (row,) yearly accrual."""

    stream: Stream
    rules: Tranche
    terms: TrancheTerms
    accrual: np.ndarray


class Careers:
    """The ways in which members of one category may stay, leave or retire during a period, ignoring deaths.

    accrual: the pension actually earned, as a multiple of the accrual that is expected.
    """

    def __init__(self, members: Members, elapsed: ElapsedPeriod, lives: list[Life], accrual: float = 1.0) -> None:
        self.members, self.elapsed, self.years, self.accrual = members, elapsed, elapsed.years, accrual
        self.benefits, self.demographic = elapsed.category.benefits, elapsed.category.demographic
        self.terms = Terms(members, self.benefits)
        self.splitter = BenefitSplitter(self.terms, elapsed.category, lives, {})
        self.age, self.active, self.waiting = members.age, self.splitter.active, self.splitter.waiting
        self.service, self.on_scale = np.nan_to_num(members.service), elapsed.on_scale(members)
        # The engine reads a year's rates at its start, so a shorter period has those of the year that it is central to.
        self.rates_at = (self.years - 1) / 2

    def paths(self) -> Iterator[CareerPath]:
        """Each way through the period: one path for each age of retirement, and one for members who withdraw.

        The service cost gives a whole year's accrual to a member who leaves in the middle of the year. So in a period
        of any length a leaver is credited with half a year beyond its middle, and two half-years match a year.
        """
        size, at_end = len(self.members), self.demographic.exits_at_year_end
        normal = np.maximum(self.terms.retirement_age - self.age, 0) * self.waiting
        last = np.maximum(self.terms.last_retirement_age - self.age, 0) * self.waiting
        rate = self.demographic.withdrawal_rate(self.age + self.rates_at, self.service + self.rates_at) * self.active
        leavers = np.zeros(size)
        for outcome in self.splitter.outcomes(np.arange(size), self.terms.last_retirement_age, leavers=False):
            rows, retires = outcome.rows, np.round(outcome.age - self.splitter.age[outcome.rows], 7)
            exposed = np.clip(np.minimum(retires, last[rows]) - at_end * self.years, 0, self.years)
            staying = (1 - rate[rows]) ** exposed
            leavers[rows] += outcome.weight * (1 - staying)
            due = normal[:, rows] if outcome.role == WHOLE else np.broadcast_to(retires, (len(normal), len(rows)))
            yield CareerPath(rows, outcome.weight * staying, due, retires, self.years)
        if len(rows := np.flatnonzero(leavers)):
            when = np.minimum(self.years, last[rows]) * (1 if at_end else 0.5)
            due = np.maximum(normal[:, rows], when) if self.demographic.retirement_rates else normal[:, rows]
            yield CareerPath(rows, leavers[rows], due, last[rows], (self.years + 1) / 2, when)

    def served(self) -> np.ndarray:
        """(row,): the years of accrual that each member is expected to be credited with."""
        years = np.zeros(len(self.members))
        for path in self.paths():
            years[path.rows] += path.chance * np.minimum(path.last_due, path.credited)
        return years * self.active

    def payroll(self) -> np.ndarray:
        """(row,): the pay expected for the years in `served`, for all the lives in each row."""
        middle = np.clip(self.terms.last_retirement_age - self.age, 0, self.years) / 2
        pay = np.nan_to_num(self.members.salary) * self.elapsed.mean_pay(self.on_scale, middle)
        return self.members.count * pay * self.served()

    def salary_at_end(self) -> np.ndarray:
        """(row,): each member's salary at the end of the period. Only an active member's grows."""
        return self.members.salary * np.where(self.active, self.elapsed.in_service(PAY, self.on_scale, self.years), 1)

    @cached_property
    def streams(self) -> list[PensionStream]:
        """The streams in which anyone has a pension or is earning one."""
        found, earned = [], self._earned_in_a_year()
        for stream in streams_of(self.elapsed.category):
            if isinstance(stream.rules, Tranche):
                terms = stream.terms(self.terms, self.members.pension)
                accrual = stream.terms(self.terms, earned, earning=True).pension
                if terms.pension.any() or accrual.any():
                    found.append(PensionStream(stream, stream.rules, terms, accrual))
        return found

    def _earned_in_a_year(self) -> np.ndarray:
        """(tranche, row): the yearly rate of accrual, in the terms of the opening pensions."""
        earned, salary = np.zeros(self.members.pension.shape), np.nan_to_num(self.members.salary)
        for code, (rules, terms) in enumerate(zip(self.benefits.tranches, self.terms.tranches, strict=True)):
            if rules.is_open and rules.in_service:
                pay = salary * self.elapsed.mean_pay(self.on_scale, self.rates_at)
                growth = self.elapsed.in_service(rules, self.on_scale, self.rates_at)
                earned[code] = (terms.accrual * pay + terms.accrual_amount) / growth
            elif rules.is_open:
                earned[code] = terms.accrual * salary + terms.accrual_amount
        return earned

    def before_payment(self, pension: PensionStream, path: CareerPath, begins: np.ndarray) -> np.ndarray:
        """(row,): a stream's pension when it `begins`, or at the end of the period if that is sooner."""
        rows, code, rules, elapsed = path.rows, pension.stream.code, pension.rules, self.elapsed
        amount, service_ends = pension.terms.pension[rows].astype(float), np.zeros(len(rows))
        if (active := self.active[rows]).any():
            serving, due, on_scale = rows[active], path.retires[code][active], self.on_scale[rows[active]]
            leaves = np.full(len(serving), np.inf) if path.leaves is None else path.leaves[active]
            until = np.minimum(np.minimum(begins[active], leaves), self.years)
            final = elapsed.service.in_service(rules, on_scale, until)
            if path.leaves is None:
                # One who retires on the last day misses its pay rise. Any averaging is left to the valuation then.
                retired = due < self.years + (-TICK if self.benefits.averaging else TICK)
                growth = np.where(retired, final, elapsed.in_service(rules, on_scale, until))
            elif rules.in_service or self.benefits.averaging or self.demographic.exits_at_year_end:
                growth = final * self._vested(serving, leaves, due)
            else:  # leavers are spread through the period, so some have had its pay rise
                growth = elapsed.mean_pay(on_scale, until) * self._vested(serving, leaves, due)
            earned = pension.accrual[serving] * self.accrual * np.minimum(due, path.credited)
            amount[active], service_ends[active] = (amount[active] + earned) * growth, until
        before = np.nan_to_num(self.members.left[rows]) * (self.members.status[rows] == DEFERRED)
        return amount * elapsed.revaluation(rules, code, service_ends, np.minimum(begins, self.years), before)

    def _vested(self, rows: np.ndarray, leaves: np.ndarray, due: np.ndarray) -> np.ndarray:
        """(row,): the share of the leavers who keep a pension. One that is already due is always kept."""
        beyond = self.service[rows] + leaves - self.benefits.vesting
        if self.demographic.exits_at_year_end:
            return (beyond > -TICK) | (due < leaves)
        return np.where(due < leaves, 1, np.clip(beyond / (2 * leaves) + 0.5, 0, 1))
