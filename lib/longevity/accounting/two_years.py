"""Last year's members and rules beside this year's, with the same tranches and groups."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longevity.accounting.combining import Copy, combine_variants, without_accrual
from longevity.accounting.edits import RuleEdit
from longevity.accounting.group_matching import with_groups_of
from longevity.accounting.opening import OpeningPosition
from longevity.accounting.pensions import tranche_index, with_tranches_and_groups
from longevity.accounting.prior_census import OpeningWithCensus, PriorCensus
from longevity.accounting.tranche_matching import TrancheMatch, rule_gap
from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import Members
from longevity.core.valuation.terms import Terms

SexAndGroup = tuple[str, str]  # a sex and a group


@dataclass(frozen=True, eq=False)
class TwoYears:
    """Last year's members and rules (`then`) and this year's (`now`), with the same tranches and groups in both.

    The first five fields are as they were given. Once the two years are in the same form, any rule can be compared.

    origins: the user's statement, for a new tranche, of which of last year's held its pension, or NEW.
    """

    last: OpeningPosition
    census: PriorCensus | None
    members: Members
    benefits: Benefits
    assumptions: Assumptions
    origins: Mapping[str, str]

    @cached_property
    def tranches(self) -> TrancheMatch:
        """The match between last year's tranches and this year's."""
        last = replace(self._regrouped, position=self._regrouped.position.completed_by(self.assumptions))
        return TrancheMatch(last, self.members, self.benefits, self.origins)

    @cached_property
    def then(self) -> OpeningWithCensus:
        """Last year's position, under this year's names for groups, tranches and indices."""
        then = self.tranches.opening
        position = replace(then.position, assumptions=self._regrouped.assumptions).with_indices_of(self.benefits)
        then = OpeningWithCensus(position.completed_by(self.assumptions), then.census)
        return then.with_members(then.members, then.benefits if self.exact else self._with_recorded_ages(then.benefits))

    @cached_property
    def _regrouped(self) -> OpeningWithCensus:
        """Last year's position with this year's names for groups. It lacks the indices that only this year has."""
        return with_groups_of(OpeningWithCensus(self.last, self.census), self.members, self.benefits)

    @property
    def exact(self) -> bool:
        """Whether last year's census is known in full."""
        return bool(self.census and self.census.exact)

    def _with_recorded_ages(self, then: Benefits) -> Benefits:
        """Puts last year's retirement ages into rules from release 1.0.0, which did not record whose they were.

        If there was only one age, everyone had it. Otherwise the ages that have gone are paired in order with the new.
        """
        has_ages = then.retirement_age or any(tranche.retirement_age for tranche in self.last.benefits.tranches)
        if has_ages or not self.last.retirement_ages:
            return then
        before = set(self.last.retirement_ages)
        now = set(filter(None, (self.benefits.retirement_age, *(t.retirement_age for t in self.benefits.tranches))))
        gone, come = sorted(before - now), sorted(now - before)

        def recorded(age: float | None) -> float | None:
            if age and len(before) == 1:
                return min(before)
            return gone[come.index(age)] if age in come and len(gone) == len(come) else age

        def with_ages(old: Benefits, new: Benefits) -> Benefits:
            ages = {tranche.name: recorded(tranche.retirement_age) for tranche in new.tranches}
            tranches = tuple(replace(each, retirement_age=ages.get(each.name)) for each in old.tranches)
            return replace(old, tranches=tranches, retirement_age=recorded(new.retirement_age))

        return combine_variants(then, self.benefits, with_ages)

    @cached_property
    def now(self) -> Benefits:
        """This year's rules, followed by the tranches that were removed, which no longer accrue."""

        def with_removed(new: Benefits, old: Benefits) -> Benefits:
            removed = (without_accrual(each) for each in old.tranches[len(new.tranches) :])
            return replace(new, tranches=(*new.tranches, *removed))

        return combine_variants(self.benefits, self.then.benefits, with_removed)

    @cached_property
    def members_now(self) -> Members:
        """This year's rows, with nothing in the tranches that were removed."""
        return with_tranches_and_groups(self.members, self.now, self.members.groups)

    @property
    def members_then(self) -> Members:
        """Last year's rows or, if they are unknown, this year's in their place."""
        return self.members_now if self.then.members is None else self.then.members

    def kinds(self, code: int | None = None) -> list[SexAndGroup]:
        """The sexes and groups that have members in either year, or that have members in one tranche."""
        found = set[SexAndGroup]()
        for members, benefits in ((self.members_then, self.then.benefits), (self.members_now, self.now)):
            rows = slice(None) if code is None else Terms(members, benefits).tranches[code].held
            found |= kinds_of(members, rows)
        return sorted(found)

    def rules(self, kinds: list[SexAndGroup]) -> Iterator[tuple[SexAndGroup, Benefits, Benefits]]:
        """Last year's rules and this year's, for each of some kinds of member."""
        for kind in kinds:
            yield kind, self.then.benefits.for_members(*kind), self.now.for_members(*kind)

    def edit(self, copy: Copy) -> RuleEdit:
        """The edit that takes some rules from last year's values to this year's."""
        return RuleEdit(copy, self.then.benefits, self.now)

    def differs(self, copy: Copy) -> bool:
        """Whether the two years' settings differ in some rule, for any sex or group."""
        then = self.then.benefits
        return combine_variants(then, self.now, copy) != combine_variants(then, self.now, lambda old, _: old)

    def is_like(self, one: str, other: str) -> bool:
        """Whether two tranches had the same rules last year."""
        codes = [tranche_index(self.then.benefits, name) for name in (one, other)]
        return not any(rule_gap(*(rules.tranches[code] for code in codes)) for rules in self.then.benefits.every)


def kinds_of(members: Members, rows: np.ndarray | slice) -> set[SexAndGroup]:
    """The sexes and groups whose rules some rows have."""
    sex = np.where(members.widowed, members.spouse_sex, members.sex)[rows]
    codes = np.flatnonzero(np.bincount(members.group[rows].astype(int) * len(SEXES) + sex))
    return {(SEXES[code % len(SEXES)], members.groups[code // len(SEXES)]) for code in codes}
