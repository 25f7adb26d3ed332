"""Last year's position, from which the reconciliation opens."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from longevity.accounting.combining import (
    ACCRUAL,
    DATES,
    GROWTHS,
    combine_variants,
    fields_of,
    with_unused_from,
    without_accrual,
)
from longevity.core.valuation.assumptions import Assumptions, Index, MortalityAssumptions
from longevity.core.valuation.benefits import INFLATION, Benefits, Tranche


@dataclass(frozen=True)
class OpeningPosition:
    """Last year's published figures and assumptions, `years` before this valuation."""

    years: float
    liability: float
    service_cost: float
    discount_rate: float  # the single equivalent rate
    cash_flows: tuple[float, ...]  # expected, by year
    present_values: tuple[float, ...]
    benefits: Benefits
    assumptions: Assumptions
    unused: frozenset[str] = frozenset()  # the assumptions that last year's valuation had no need of
    retirement_ages: tuple[float, ...] = ()  # those of the scheme and its tranches, for rules that do not hold them

    @property
    def interest(self) -> float:
        """The interest on 1 that is held for the whole period."""
        return (1 + self.discount_rate) ** self.years - 1

    @property
    def expected_benefits(self) -> float:
        """The benefits that last year's valuation expected to be paid in the period."""
        return self._within_period(self.cash_flows)

    @property
    def interest_on_benefits(self) -> float:
        """The interest to the end of the period on 1 of benefits, paid at the times that were expected."""
        if not self.expected_benefits:
            return (1 + self.interest) ** 0.5 - 1
        growth = float(self.assumptions.financial.discount.growth(self.years))
        return self._within_period(self.present_values) * growth / self.expected_benefits - 1

    def _within_period(self, by_year: tuple[float, ...]) -> float:
        """The part of some yearly amounts that falls within the period."""
        return float(np.dot(by_year, np.clip(self.years - np.arange(len(by_year)), 0, 1)))

    def mortality_at(self, now: MortalityAssumptions) -> MortalityAssumptions:
        """Last year's bases at this year's date. A sex that was not valued last year takes this year's."""
        new = {life: basis for life, basis in now.bases.items() if life[0] not in self.assumptions.mortality.main}
        return MortalityAssumptions(now.time, new | dict(self.assumptions.mortality.bases))

    def assumptions_at(self, now: Assumptions) -> Assumptions:
        """Last year's assumptions, rolled forward to this year's date.

        An assumption that last year's valuation did not need cannot have changed, so it takes this year's value.
        """
        then = self.assumptions
        rolled = Assumptions(then.financial.rolled(self.years), then.demographic, self.mortality_at(now.mortality))
        return with_unused_from(rolled, now, self.unused)

    def completed_by(self, now: Assumptions) -> "OpeningPosition":
        """The position at last year's date, with this year's value for each assumption that was not needed then."""
        then = replace(self, years=0.0).assumptions_at(now)
        mortality = replace(then.mortality, time=now.mortality.time - self.years)
        return replace(self, assumptions=replace(then, mortality=mortality))

    def with_indices_of(self, now: Benefits) -> "OpeningPosition":
        """The position with this year's names for indices, at the same value.

        An increase of "inflation less 0.5%" last year may be written as "cpi" this year. Last year's rule then becomes
        "cpi" too, and last year's assumption for that index becomes inflation less 0.5%.
        """
        found = dict[str, Index]()
        known = {INFLATION, *(index.name for index in self.assumptions.financial.indices)}

        def renamed(then: Benefits, today: Benefits) -> Benefits:
            old = {tranche.name: tranche for tranche in then.tranches}
            for tranche, key in product(today.tranches, GROWTHS):
                was, rule = getattr(old.get(tranche.name), key, None), getattr(tranche, key)
                if not (was and rule and was.linked and rule.linked) or rule.index in known or was.index not in known:
                    continue
                if was.rate != rule.rate or was.index.casefold() == rule.index.casefold():
                    index = Index(rule.index, base=was.index, margin=was.rate - rule.rate)
                    if found.setdefault(rule.index, index) == index:
                        growth: dict[str, Any] = {key: replace(was, index=rule.index, rate=rule.rate)}
                        old[tranche.name] = replace(old[tranche.name], **growth)
            return replace(then, tranches=tuple(old.values()))

        benefits = combine_variants(self.benefits, now, renamed)
        financial = replace(self.assumptions.financial, indices=(*self.assumptions.financial.indices, *found.values()))
        return replace(self, benefits=benefits, assumptions=replace(self.assumptions, financial=financial))

    def rules_for(self, now: Benefits, accrual_as_then: bool = False) -> Benefits:
        """Last year's rules, in a form that can be applied to this year's census.

        They have this year's tranches, days of increase and declared increases. They have last year's accrual only if
        `accrual_as_then` is set, and every tranche that was open is still there.
        """
        last = self.with_indices_of(now).benefits
        was_open = {tranche.name for rules in last.every for tranche in rules.tranches if tranche.is_open}
        accrual_as_then &= was_open <= {tranche.name for tranche in now.tranches}
        return combine_variants(last, now, lambda old, new: _with_last_years_rules(old, new, accrual_as_then))


def _with_last_years_rules(last: Benefits, now: Benefits, accrual_as_then: bool) -> Benefits:
    """The work of `rules_for`, for one sex and group."""
    old, tranches = {tranche.name: tranche for tranche in last.tranches}, list[Tranche]()
    for tranche in now.tranches:
        was = old.get(tranche.name, without_accrual(tranche))
        earning = was if accrual_as_then else tranche
        if was.part_of != tranche.part_of:  # the census's columns mean something else
            was = tranche
        tranches.append(replace(was, **fields_of(tranche, DATES), **fields_of(earning, ACCRUAL)))
    current = ("frequency", "in_advance", "next_pay_rise", "retirement_age")
    return replace(last, tranches=tuple(tranches), **fields_of(now, current))
