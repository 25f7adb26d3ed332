"""Matching last year's census groups with this year's, so that renaming a group is not taken for a change of rules.

A group is traced through its members. If most of those in "staff" last year are in "office" now, last year's rules and
assumptions for "staff" are given the name "office". If last year's members are not known, the groups are matched by the
rules that they have.
"""

from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from longevity.accounting.prior_census import OpeningWithCensus, PriorCensus
from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import Members


def with_groups_of(last: OpeningWithCensus, members: Members, benefits: Benefits) -> OpeningWithCensus:
    """Last year's position under this year's names for its groups. A member who really moved stays in the old group."""
    origins = _group_origins(last, members, benefits)
    renamed = {new: old for new, old in origins.items() if new and new != old}

    def with_variants(values: Any) -> Any:
        kept = [each for each in values.variants if each.group not in renamed]
        for new, old in renamed.items():
            kept += [replace(each, group=new) for each in values.variants if old and each.group == old]
        return replace(values, variants=tuple(kept))

    def covering(benefit: Any) -> Any:
        groups = [name for name in benefit.groups if name not in renamed]
        groups += [new for new, old in renamed.items() if old in benefit.groups]
        return replace(benefit, groups=tuple(sorted(groups or benefit.groups)))

    def with_names(rules: Benefits) -> Benefits:
        return replace(
            rules, tranches=tuple(map(covering, rules.tranches)), lump_sums=tuple(map(covering, rules.lump_sums))
        )

    assumed = last.assumptions
    bases = {life: basis for life, basis in assumed.mortality.bases.items() if life[1] not in renamed}
    for (new, old), sex in product(renamed.items(), SEXES):
        if old and (sex, old) in assumed.mortality.bases:
            bases[sex, new] = assumed.mortality.bases[sex, old]
    assumed = Assumptions(
        with_variants(assumed.financial), with_variants(assumed.demographic), replace(assumed.mortality, bases=bases)
    )
    last = OpeningWithCensus(replace(last.position, assumptions=assumed), last.census)
    then = _regrouped(last.census, members, origins) if last.census else None
    return last.with_members(then, with_variants(last.benefits).changed(with_names))


def _group_origins(last: OpeningWithCensus, members: Members, benefits: Benefits) -> dict[str, str]:
    """For each of this year's groups, last year's name for it."""
    present = {members.groups[code] for code in np.unique(members.group)}
    origins = {name: name for name in members.groups}
    if last.census is None:
        return origins | _renamed_in_rules(last.benefits, benefits, present)
    then, moves = last.census.members, _moves(last.census, members)
    for code, name in enumerate(members.groups):
        if not moves[:, code].any():
            continue
        if name in then.groups:  # it keeps its name unless most of those who had that name now have another
            own = moves[then.groups.index(name)]
            if own.any() and 2 * own[code] >= own.sum():
                continue
        origins[name] = then.groups[moves[:, code].argmax()]
    for code in np.unique(then.group):  # a name cannot be taken over while some of last year's members still need it
        if then.groups[code] not in [old for new, old in origins.items() if new]:
            origins[then.groups[code]] = then.groups[code]
    return origins


def _renamed_in_rules(before: Benefits, now: Benefits, present: set[str]) -> dict[str, str]:
    """Matches new names of groups with old ones when last year's members are not known.

    If one name has gone from the rules and one has come, they are the same group. Otherwise a new name is matched only
    if exactly one of the old names had the same number of tranches and lump sums, retirement age and accrual.
    """

    def place(rules: Benefits, group: str) -> list[object]:
        own = rules.for_members("male", group)
        listed = [sum(group in each.groups for each in part) for part in (own.tranches, own.lump_sums)]
        has_rules = any(variant.group == group for variant in rules.variants)
        return [*listed, has_rules and (own.retirement_age, [tranche.accrual for tranche in own.tranches])]

    gone, come = _named_groups(before) - present, (_named_groups(now) - _named_groups(before)) & present
    if len(gone) == len(come) == 1:
        return {min(come): min(gone)}
    alike = {new: [old for old in gone if place(before, old) == place(now, new)] for new in come}
    return {new: old[0] for new, old in alike.items() if len(old) == 1}


def _named_groups(benefits: Benefits) -> set[str]:
    names = {variant.group for variant in benefits.variants}
    for rules in benefits.every:
        names.update(*(each.groups for each in rules.tranches), *(each.groups for each in rules.lump_sums))
    return names - {""}


def _moves(census: PriorCensus, members: Members) -> np.ndarray:
    """(last year's group, this year's): the lives who went from one to the other."""
    moves, known = np.zeros((len(census.members.groups), len(members.groups))), census.place >= 0
    np.add.at(moves, (census.members.group[census.place[known]], members.group[known]), members.count[known])
    return moves


def _regrouped(census: PriorCensus, members: Members, origins: Mapping[str, str]) -> Members:
    """Last year's members, with this year's list of groups followed by any old group that has no new name."""
    then, moves = census.members, _moves(census, members)
    is_heir = np.array(
        [[origins[new] == old and bool(new or not old) for new in members.groups] for old in then.groups]
    )
    groups, usual = list(members.groups), []
    for code, name in enumerate(then.groups):
        if is_heir[code].any():
            usual.append(int(np.where(is_heir[code], moves[code], -1).argmax()))
            continue
        if name not in groups:
            groups.append(name)
        usual.append(groups.index(name))
    group, rows = np.array(usual)[then.group], np.flatnonzero(census.place >= 0)
    rows = rows[is_heir[then.group[census.place[rows]], members.group[rows]]]
    group[census.place[rows]] = members.group[rows]
    return replace(then, group=group, groups=tuple(groups))
