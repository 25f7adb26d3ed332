"""The scheme's members, divided into those who share the same rules and assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from longevity.core.valuation.assumptions import DemographicAssumptions, FinancialAssumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.streams import Category, categories_of
from longevity.core.valuation.variants import Variant, variant_for
from longevity.errors import listing
from longevity.scheme.scheme import Scheme

PEOPLE = {"male": "men", "female": "women"}


@dataclass(frozen=True, eq=False)
class MemberCategory:
    """Some members and their resolved rules. `sex` and `group` are empty unless a rule singles them out."""

    name: str  # such as "women in works"
    sex: str
    group: str
    rows: np.ndarray  # (row,): who they are
    benefits: Benefits
    demographic: DemographicAssumptions
    financial: FinancialAssumptions
    age_of_rates: float | None  # the retirement age that their retirement rates are written for
    age_of_factors: float | None  # the same, for their retirement factors


def member_categories(scheme: Scheme) -> list[MemberCategory]:
    """The categories that have members. A scheme with no terms by sex or group has one."""
    categories, places = categories_of(scheme.members, scheme.benefits, scheme.assumptions)
    present = {int(place): categories[place] for place in np.unique(places)} or {0: categories[0]}
    singled_out = {place: _singled_out(scheme, category) for place, category in present.items()}
    by_group = any(group for _, group in singled_out.values())
    found = []
    for place, category in present.items():
        sex, group = singled_out[place]
        name = PEOPLE.get(sex, "members")
        if group:
            name = f"{name} in {group}"
        elif by_group or (not sex and len(present) > 1):
            name = f"other {name}"
        rows = np.broadcast_to(places == place, len(scheme.members))
        financial = scheme.financial.for_members(category.sex, category.group)
        rules = category.benefits, category.demographic, financial, category.age_of_rates, category.age_of_factors
        found.append(MemberCategory(name, sex, group, rows, *rules))
    return sorted(found, key=lambda category: (not category.group, category.group))


def members_in_words(some: Sequence[MemberCategory], every: Sequence[MemberCategory]) -> str:
    """A short name for some categories together. It is empty if they are all that there are."""
    if len(some) == len(every):
        return ""
    for sex, people in PEOPLE.items():
        if all(category.sex for category in every) and list(some) == [each for each in every if each.sex == sex]:
            return people
    for group in {category.group for category in some}:
        if len(some) > 1 and list(some) == [each for each in every if each.group == group]:
            return f"members in {group}" if group else "other members"
    return listing((category.name for category in some), len(every))


def _singled_out(scheme: Scheme, category: Category) -> tuple[str, str]:
    """The category's sex, if the other sex has other rules; and its group, if that has rules of its own."""
    men, women = (_variants(scheme, sex, category.group) for sex in PEOPLE)
    by_sex = any(his is not hers for his, hers in zip(men, women, strict=True))
    by_group = any(variant and variant.group for variant in _variants(scheme, category.sex, category.group))
    return category.sex if by_sex else "", category.group if by_group else ""


def _variants(scheme: Scheme, sex: str, group: str) -> list[Variant[Any] | None]:
    """The terms that this sex and group have of their own, if any: benefits, demographic and financial."""
    return [
        variant_for(scheme.benefits.variants, sex, group),
        variant_for(scheme.demographic.variants, sex, group),
        variant_for(scheme.financial.variants, sex, group),
    ]
