"""The edits that make up a change of rules.

Each edit has `apply`, which makes it to some members and their rules, and `undo`, which reverses it. Both work at any
date in the period. Their argument `source` gives each row's row in last year's census, or -1 for a new member.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from longevity.accounting.combining import Copy, combine_variants
from longevity.accounting.pensions import (
    more_than_earned,
    same,
    separate_pensions,
    tranche_index,
    with_separate_pensions,
    with_tranches,
)
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import Members
from longevity.core.valuation.terms import Terms

MembersAndRules = tuple[Members, Benefits]


@dataclass(frozen=True, eq=False)
class RuleEdit:
    """An edit to some rules, for every sex and group.

    `copy` picks them from `before` or `after`, the two years' rules.
    """

    copy: Copy
    before: Benefits
    after: Benefits

    def apply(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        return members, combine_variants(benefits, self.after, self.copy)

    def undo(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        return members, combine_variants(benefits, self.before, self.copy)


@dataclass(frozen=True, eq=False)
class ColumnEdit:
    """An edit to some of the census's columns.

    `before` and `after` hold the old and new values, for last year's rows.
    """

    columns: tuple[str, ...]
    before: Members
    after: Members

    def apply(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        return self._rewritten(members, source, self.before, self.after), benefits

    def undo(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        return self._rewritten(members, source, self.after, self.before), benefits

    def _rewritten(self, members: Members, source: np.ndarray, old: Members, new: Members) -> Members:
        """Replaces the old values with the new.

        A surviving spouse, or a row that no longer has the old value, is left.
        """
        columns = dict[str, Any]()
        for name in self.columns:
            values = getattr(members, name).astype(float)
            was, will_be = (getattr(each, name)[..., source] for each in (old, new))
            shared = slice(min(len(values), len(was)))  # a tranche that is being removed comes last
            chosen = same(values[shared], was[shared]) & (source >= 0) & ~members.widowed
            values[shared] = np.where(chosen, will_be[shared], values[shared])
            columns[name] = values
        return replace(members, **columns)


@dataclass(frozen=True, eq=False)
class RepeatedAges:
    """An edit that blanks each retirement age in the census that only repeats the rules' age.

    Those members then follow a change to the rule. It is needed only if last year's columns are not known.
    """

    def apply(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        own, ages = members.own_retirement_age, members.retirement_ages
        blank = replace(members, retirement_ages=np.full(ages.shape, np.nan))
        normal = Terms(blank, benefits).rule(lambda rules: rules.retirement_age)
        blank = replace(blank, own_retirement_age=np.where(own == normal, np.nan, own))
        by_rule = Terms(blank, benefits).retirement_age
        return replace(blank, retirement_ages=np.where(ages == by_rule, np.nan, ages)), benefits

    undo = apply


@dataclass(frozen=True, eq=False)
class Grant:
    """An edit that gives members pension in a new tranche. The pension is extra, or is split from the tranche `out_of`.

    share: (last year's row,) the grant, as a share of the member's other pension.
    amount: (last year's row,) the grant as an amount, for a member who has no other pension.
    usual: (status,) the share for a member who was not in last year's census.
    years: the length of the period. Pension that this much service can have earned is service cost, and is no grant.
    """

    tranche: str
    out_of: str | None
    share: np.ndarray
    amount: np.ndarray
    usual: np.ndarray
    years: float

    def apply(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        code, pension = tranche_index(benefits, self.tranche), separate_pensions(members, benefits)
        share = np.where(source < 0, self.usual[members.status], np.append(self.share, 0)[source])
        granted = share * (pension.sum(axis=0) - pension[code]) + np.append(self.amount, 0)[source] * ~members.widowed
        pension[code] += granted
        if self.out_of:
            pension[tranche_index(benefits, self.out_of)] -= granted
        return with_separate_pensions(pension, members, benefits), benefits

    def undo(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        code, pension = tranche_index(benefits, self.tranche), separate_pensions(members, benefits)
        granted = pension[code] * more_than_earned(members, benefits, code, self.years)
        pension[code] -= granted
        if self.out_of:
            pension[tranche_index(benefits, self.out_of)] += granted
        return with_separate_pensions(pension, members, benefits), benefits


@dataclass(frozen=True, eq=False)
class Removal:
    """An edit that removes a tranche. Its pension is moved `into` another tranche or, if that is None, is lost.

    before: last year's rules, which have the tranche.
    share: (last year's row,) its pension, as a share of the member's other pension. A new member has the mean share.
    """

    tranche: str
    into: str | None
    before: Benefits
    share: np.ndarray

    def apply(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        code, pension = tranche_index(benefits, self.tranche), separate_pensions(members, benefits)
        if self.into:
            pension[tranche_index(benefits, self.into)] += pension[code]
        pension[code] = 0
        kept = [other for other in range(len(pension)) if other != code]
        rest = benefits.changed(lambda rules: replace(rules, tranches=tuple(rules.tranches[other] for other in kept)))
        return with_tranches(with_separate_pensions(pension, members, benefits), kept), rest

    def undo(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        def restored(rules: Benefits, before: Benefits) -> Benefits:
            tranche = before.tranches[tranche_index(before, self.tranche)]
            tranche = replace(tranche, first_increase=rules.tranches[0].first_increase, declared=())
            return replace(rules, tranches=(*rules.tranches, tranche))

        usual = self.share.mean() if len(self.share) else 0.0
        pension, share = separate_pensions(members, benefits), np.append(self.share, usual)[source]
        if self.into:
            own = pension.sum(axis=0) * share / (1 + share)
            pension[tranche_index(benefits, self.into)] -= own
        else:
            own = pension.sum(axis=0) * share
        members = with_tranches(members, [*range(len(pension)), -1])
        benefits = combine_variants(benefits, self.before, restored)
        return with_separate_pensions(np.vstack([pension, own]), members, benefits), benefits


@dataclass(frozen=True, eq=False)
class Recount:
    """An edit to `part_of`. Members' pensions are unchanged, but the census starts or stops counting a GMP twice."""

    edit: RuleEdit

    def apply(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        _, after = self.edit.apply(members, benefits, source)
        return with_separate_pensions(separate_pensions(members, benefits), members, after), after

    def undo(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        _, before = self.edit.undo(members, benefits, source)
        return with_separate_pensions(separate_pensions(members, benefits), members, before), before


Edit = RuleEdit | ColumnEdit | RepeatedAges | Grant | Removal | Recount
