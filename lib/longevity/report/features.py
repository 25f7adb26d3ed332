"""Which kinds of member and benefit a scheme has, so that the pack and `check` speak only of those."""

from functools import cached_property

import numpy as np

from longevity.checks.categories import MemberCategory, member_categories
from longevity.core.valuation.benefits import Benefits, Growth, LumpSum, Tranche
from longevity.core.valuation.members import ACTIVE, DEFERRED
from longevity.study.study import Study


class Features:
    """The kinds of member and benefit that a scheme has. Templates know it as `has`, as in `has.spouses`."""

    def __init__(self, study: Study) -> None:
        self._study, self._scheme = study, study.scheme
        self._members = study.scheme.census

    @cached_property
    def categories(self) -> list[MemberCategory]:
        """The members who share the same rules and assumptions, with those rules."""
        return member_categories(self._scheme.as_given)

    @cached_property
    def benefits(self) -> list[Benefits]:
        """The rules of each category."""
        return [category.benefits for category in self.categories]

    @cached_property
    def tranches(self) -> list[Tranche]:
        """Every tranche of every category."""
        return [tranche for rules in self.benefits for tranche in rules.tranches]

    @cached_property
    def lump_sum_rules(self) -> list[LumpSum]:
        """Every lump sum of every category."""
        return [lump_sum for rules in self.benefits for lump_sum in rules.lump_sums]

    @cached_property
    def actives(self) -> bool:
        return bool((self._members.status == ACTIVE).any())

    @cached_property
    def yet_to_retire(self) -> bool:
        return bool((self._members.status >= DEFERRED).any())

    @cached_property
    def pensions(self) -> bool:
        """Whether any pension has been earned, or is being earned."""
        earning = self.actives and any(tranche.is_open for tranche in self.tranches)
        return bool(earning or self._members.pension.any() or not self.lump_sum_rules)

    @property
    def lump_sums(self) -> bool:
        return self.actives and bool(self.lump_sum_rules)

    @property
    def spouses(self) -> bool:
        return self.pensions and len(self._study.valuation.pool.spouse) > 0

    @cached_property
    def salaries(self) -> bool:
        """Whether any benefit depends on pay."""
        accruing = self.actives and any(tranche.accrual for tranche in self.tranches)
        return self._scheme.on_salary or self.lump_sums or accruing

    @cached_property
    def dates_of_leaving(self) -> bool:
        return bool(np.isfinite(self._members.left).any())

    @property
    def withdrawal(self) -> bool:
        return self.actives and any(category.demographic.anyone_leaves for category in self.categories)

    @property
    def retirement_rates(self) -> bool:
        return self.actives and any(category.demographic.retirement_rates for category in self.categories)

    @property
    def retirement_factors(self) -> bool:
        owners: list[Benefits | Tranche] = [*self.benefits, *self.tranches]
        return self.pensions and self.yet_to_retire and any(owner.retirement_factors for owner in owners)

    @cached_property
    def windows(self) -> list[Tranche]:
        """The tranches that are not simply paid from retirement to death, by the rules or by the census."""
        stated = np.isfinite(self._members.from_age).any(axis=1) | np.isfinite(self._members.until_age).any(axis=1)
        pairs = [pair for rules in self.benefits for pair in zip(rules.tranches, stated, strict=True)]
        return list(dict.fromkeys(tranche for tranche, in_census in pairs if in_census or not tranche.for_life))

    @property
    def rules(self) -> list[Growth]:
        """The growth rules that apply to somebody."""
        tranches = self.tranches if self.pensions else ()
        rules = [tranche.increase for tranche in tranches]
        rules += [tranche.revaluation for tranche in tranches if self.revalues(tranche)]
        return rules + [tranche.in_service for tranche in tranches if tranche.in_service and self.actives]

    def revalues(self, tranche: Tranche) -> bool:
        """Whether this tranche's revaluation in deferment can apply to anybody."""
        return self.yet_to_retire or bool(tranche.from_age)
