"""What the passing of time does to survival, pay and pensions, and to the dates in the benefits.

Times are in years from the start of the period, and the benefits and assumptions are as seen from its start.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil

import numpy as np

from longevity.core.valuation.assumptions import Assumptions, FinancialAssumptions, MortalityAssumptions
from longevity.core.valuation.benefits import Benefits, Growth, Tranche
from longevity.core.valuation.members import ACTIVE, DEFERRED, Members
from longevity.core.valuation.payments import yearly_increases
from longevity.core.valuation.service import FutureService
from longevity.core.valuation.streams import Category, categories_of

TICK = 1e-6  # years, within which two times are the same
PAY = Tranche("pay")  # it grows in service as salary does


def survival(
    mortality: MortalityAssumptions, life: np.ndarray, age: np.ndarray, years: np.ndarray | float
) -> np.ndarray:
    """(row,): the chance that lives of these exact ages live for some years.

    At whole years it is the engine's. Between them its logarithm follows a parabola through the next three whole
    years, so that surviving two half-years is as likely as surviving the year. Where the table ends it is linear.
    """
    table = mortality.survival
    whole, year = np.clip(age.astype(int), 0, table.shape[1] - 2), np.maximum(years, 0).astype(int)
    older, part = np.clip(age - whole, 0, 1), years - year

    def after(time: np.ndarray) -> np.ndarray:
        return (1 - older) * table[life, whole, time] + older * table[life, whole + 1, time]

    if not np.any(part):
        return after(year)
    chances = np.array([after(year + more) for more in range(3)])
    first, second, third = np.log(np.maximum(chances, 1e-12))
    smooth = first + part * (second - first) + part * (part - 1) / 2 * (third - 2 * second + first)
    linear = chances[0] + part * (chances[1] - chances[0])
    return np.where(
        chances[2] > 0.1 * chances[0], np.exp(np.where(part < 0, smooth, np.minimum(smooth, first))), linear
    )


def seen_later(benefits: Benefits, financial: FinancialAssumptions, years: float) -> Benefits:
    """The benefits with their dates counted from some years later, and the assumed index added to their history."""

    def moved(tranche: Tranche) -> Tranche:
        past = tranche.past
        if past:
            index = replace(tranche.revaluation, floor=None, cap=None)
            since = float(financial.growth(index, np.array(0.0), np.array(years)))
            past = ((0.0, 1.0), *((ago + years, growth * since) for ago, growth in past))
        declared = tuple((when - years, rate) for when, rate in tranche.declared)
        return replace(tranche, first_increase=_next_day(tranche.first_increase, years), declared=declared, past=past)

    def later(rules: Benefits) -> Benefits:
        rise = None if rules.next_pay_rise is None else _next_day(rules.next_pay_rise, years)
        return replace(rules, tranches=tuple(map(moved, rules.tranches)), next_pay_rise=rise)

    return benefits.changed(later)


def _next_day(first: float, years: float) -> float:
    """The years to a yearly date, seen `years` later. One that falls on the day is past, unless `first` was 0.

    >>> _next_day(1, 0.25), _next_day(0.5, 0.5), _next_day(0, 1)
    (0.75, 1.0, 0.0)
    """
    remaining = (first - years) % 1
    return remaining if TICK < remaining < 1 - TICK else float(first > 0)


@dataclass(frozen=True, eq=False)
class ElapsedPeriod:
    """The growth of pay and pensions over a period, for members who have the same rules and assumptions.

    later: their benefits as seen from the end of the period.
    as_census: whether pensions in payment end as a census would show them. See `last_increase`.
    """

    years: float
    category: Category
    later: Benefits
    financial: FinancialAssumptions
    as_census: bool

    @cached_property
    def service(self) -> FutureService:
        """The engine's model of pay and withdrawal, over enough years to cover the period."""
        return FutureService(self.category.benefits, self.category.demographic, self.financial, ceil(self.years) + 1)

    # In service

    def on_scale(self, members: Members) -> np.ndarray:
        """(row,): where each member stands on the salary scale, which is an age or else years of service."""
        return np.nan_to_num(members.service) if self.category.pay_by_service else members.age

    def in_service(self, rules: Tranche, on_scale: np.ndarray, time: np.ndarray | float) -> np.ndarray:
        """(row,): the growth of an active member's pension, or of `PAY`, before any averaging of final salary."""
        service = replace(self.service, benefits=replace(self.category.benefits, averaging=0.0))
        if rules.in_service is None and (self.later.next_pay_rise or 0) > 1 - TICK:
            time = time + TICK  # a pay rise on the last day has been given
        return service.in_service(rules, on_scale, np.broadcast_to(time, on_scale.shape))

    def mean_pay(self, on_scale: np.ndarray, time: np.ndarray | float) -> np.ndarray:
        """(row,): pay at a time. If pay rises on a set day, the period's mean level is used, with promotion to then."""
        rise, financial = self.category.benefits.next_pay_rise, self.financial
        if rise is None:
            return self.in_service(PAY, on_scale, time)
        promotion = replace(self, financial=replace(financial, salary=Growth())).in_service(PAY, on_scale, time)
        raised = float(financial.growth(financial.salary, np.array(rise - 1), np.array(rise)))
        return promotion * (1 + (raised - 1) * max(1 - rise / self.years, 0))

    # In deferment

    def revaluation(
        self, rules: Tranche, code: int, start: np.ndarray, end: np.ndarray, before: np.ndarray
    ) -> np.ndarray:
        """(row,): growth in deferment, by the tranche's history as far back as that goes, and otherwise as assumed.

        before: the years since leaving at `start`, from which a floor or cap runs.
        """
        history, end = self.later.tranches[code], np.maximum(end, start)
        if not history.past:
            return self.financial.growth(rules.revaluation, start, end)
        known_from = self.years - history.past[-1][0]
        assumed = self.financial.growth(rules.revaluation, start, np.minimum(end, known_from))
        left = np.clip(known_from, start - before, end)

        def since_leaving(time: np.ndarray) -> np.ndarray:
            index = history.index_since(self.years - left) / history.index_since(self.years - time)
            return rules.revaluation.held(index, time - left)

        return assumed * since_leaving(end) / since_leaving(np.maximum(start, left))

    # In payment

    def last_increase(self, rules: Tranche, time: np.ndarray | float) -> np.ndarray:
        """The day of the last increase by a time. For a negative time, it is the last that the opening pension has.

        The engine counts payments from the valuation date, so an increase takes effect only with the next payment.
        Unless `as_census`, that later day is used here, which keeps values right when a step ends between payments.
        """
        first = self._effective(rules.first_increase)
        return first + np.where(np.less(time, 0), -1, np.floor(time - first + TICK))

    def closing_increase(self, code: int) -> float:
        """The day of the last increase that a tranche's pensions have at the end of the period."""
        return self.years + self._effective(self.later.tranches[code].first_increase) - 1

    def increases(self, rules: Tranche, since: np.ndarray | float, until: np.ndarray | float) -> np.ndarray:
        """The growth of a pension in payment. Between two increases, it is a share of the next one."""
        count = ceil(self.years) + 2
        days = self._effective(rules.first_increase) + np.arange(-1, count)
        logs = np.log(yearly_increases(rules, self.financial, rules.first_increase, count, declared=True))
        return np.exp(np.interp(until, days, logs) - np.interp(since, days, logs))

    def _effective(self, day: float) -> float:
        frequency = self.category.benefits.frequency
        return day if self.as_census else ceil(day * frequency - TICK) / frequency

    def growth(self, members: Members) -> np.ndarray:
        """(tranche, row): the growth of each pension over the period, for a member whose status stays the same."""
        start, end, factors = np.zeros(len(members)), np.full(len(members), self.years), []
        for code, rules in enumerate(self.category.benefits.tranches):
            active = self.in_service(rules, self.on_scale(members), self.years)
            deferred = self.revaluation(rules, code, start, end, np.nan_to_num(members.left))
            paid = self.increases(rules, self.last_increase(rules, -1.0), self.closing_increase(code))
            factors.append(np.select([members.status == ACTIVE, members.status == DEFERRED], [active, deferred], paid))
        return np.array(factors)


def by_category(
    members: Members, benefits: Benefits, assumptions: Assumptions, years: float, later: Benefits | None = None
) -> Iterator[tuple[np.ndarray, ElapsedPeriod]]:
    """The rows of each category of member, and the period on that category's rules and assumptions.

    later: the benefits as seen from the end, if they are known. Pensions then end as a census would show them.
    """
    categories, place = categories_of(members, benefits, assumptions)
    closing = later or seen_later(benefits, assumptions.financial, years)
    for number, category in enumerate(categories):
        if len(rows := np.flatnonzero(np.broadcast_to(place == number, len(members)))):
            who = category.sex, category.group
            financial = assumptions.financial.for_members(*who)
            yield rows, ElapsedPeriod(years, category, closing.for_members(*who), financial, later is not None)
