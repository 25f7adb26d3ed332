"""Combining one year's rules or assumptions with values from another year's.

Rules and assumptions may differ by sex and by group, and the two years may not name the same ones. Every function here
therefore makes its change for the scheme as a whole, and for each sex and group that either year has.
"""

from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, TypeVar

from longevity.core.valuation.assumptions import Assumptions, DemographicAssumptions, FinancialAssumptions, PayGrowth
from longevity.core.valuation.benefits import Benefits, Tranche
from longevity.core.valuation.variants import Variant

ACCRUAL = ("accrual", "accrual_amount", "groups")
DATES = ("first_increase", "declared", "past")

Copy = Callable[[Benefits, Benefits], Benefits]  # gives the first rules, with some of the values of the second

# Assumptions that a valuation needs all together or not at all.
OF_PAY = ("salary", "salary_scale", "scale_by_service")
OF_ACTIVES = ("withdrawal", "withdrawal_by_service", "retirement_rates", "exits_at_year_end")
OF_COMMUTING = ("commuted", "commutes_maximum")
OF_SPOUSES = ("proportion_married", "husband_older_by", "married_at_retirement")
Varied = TypeVar("Varied", Benefits, DemographicAssumptions)
GROWTHS = ("increase", "revaluation", "in_service")


def combine_variants(old: Varied, new: Varied, combine: Callable[[Varied, Varied], Varied]) -> Varied:
    """Combines two sets of rules or assumptions, for the scheme and for each sex and group that either names."""
    scheme = combine(old.for_members("", ""), new.for_members("", ""))
    kinds = _kinds(*old.variants, *new.variants)
    variants = tuple(Variant(*kind, combine(old.for_members(*kind), new.for_members(*kind))) for kind in kinds)
    return replace(scheme, variants=variants if any(each.values != scheme for each in variants) else ())


def with_unused_from(own: Assumptions, other: Assumptions, unused: Collection[str]) -> Assumptions:
    """One year's assumptions, completed from another year's: each `unused` field, and any index that they lack."""
    indices = {index.name: index for index in (*other.financial.indices, *own.financial.indices)}
    financial = replace(own.financial, indices=tuple(indices.values()))
    of_prices = [name for name in ("inflation", "inflation_volatility") if name in unused]
    financial = replace(financial, **fields_of(other.financial, of_prices))
    if "salary" in unused:
        financial = with_pay_of(financial, other.financial, OF_PAY)
    names = [name for family in (OF_ACTIVES, OF_COMMUTING, OF_SPOUSES) for name in family if name in unused]
    if "commuted" in unused:  # folders from before `commutes_maximum` do not list it
        names += OF_COMMUTING
    demographic = with_demographic_fields(own.demographic, other.demographic, names)
    return Assumptions(financial, demographic, own.mortality)


def with_demographic_fields(
    own: DemographicAssumptions, other: DemographicAssumptions, names: Sequence[str]
) -> DemographicAssumptions:
    """Demographic assumptions with the named fields taken from others, for every sex and group."""
    return combine_variants(own, other, lambda kept, taken: replace(kept, **fields_of(taken, names)))


def with_pay_of(own: FinancialAssumptions, other: FinancialAssumptions, names: Sequence[str]) -> FinancialAssumptions:
    """Some financial assumptions with the named ones of OF_PAY taken from others, for every sex and group."""

    def pay(sex: str, group: str) -> PayGrowth:
        origins = {name: other if name in names else own for name in OF_PAY}
        return PayGrowth(**{name: getattr(origin.for_members(sex, group), name) for name, origin in origins.items()})

    scheme = pay("", "")
    variants = tuple(Variant(*kind, pay(*kind)) for kind in _kinds(*own.variants, *other.variants))
    return replace(own, **vars(scheme), variants=variants if any(each.values != scheme for each in variants) else ())


def _kinds(*variants: Variant[Any]) -> list[tuple[str, str]]:
    """The sexes and groups of some variants, and each of those sexes within each of those groups."""
    kinds = dict.fromkeys((variant.sex, variant.group) for variant in variants)
    for (sex, _), (_, group) in product(list(kinds), repeat=2):
        if sex and group:
            kinds[sex, group] = None
    return list(kinds)


def copying(scheme: Sequence[str] = (), tranches: Sequence[str] = (), only: str | None = None) -> Copy:
    """A function that copies the named fields of `Benefits`, and of each `Tranche`, from other rules.

    Tranches are matched by name, and one that the other rules lack is left alone. `only` names a single tranche.

    >>> then, now = Benefits((Tranche("main", accrual=0.02),)), Benefits((Tranche("main"),), guarantee=5)
    >>> changed = copying(scheme=["guarantee"])(then, now)
    >>> changed.guarantee, changed.tranches[0].accrual
    (5, 0.02)
    """

    def copy(rules: Benefits, other: Benefits) -> Benefits:
        values = {each.name: fields_of(each, tranches) for each in other.tranches if only in (None, each.name)}
        changed = tuple(replace(each, **values.get(each.name, {})) for each in rules.tranches)
        return replace(rules, tranches=changed, **fields_of(other, scheme))

    return copy


def fields_of(source: object, names: Sequence[str]) -> dict[str, Any]:
    """The named fields of an object, ready to be passed to `replace`."""
    return {name: getattr(source, name) for name in names}


def without_accrual(tranche: Tranche) -> Tranche:
    """The same tranche, closed to accrual."""
    return replace(tranche, accrual=0.0, accrual_amount=0.0)


def copying_lump_sum(name: str) -> Copy:
    """A function that copies one lump sum from other rules. If they have none of that name, it is removed."""

    def copy(rules: Benefits, other: Benefits) -> Benefits:
        kept = [each for each in rules.lump_sums if each.name != name]
        return replace(rules, lump_sums=(*kept, *(each for each in other.lump_sums if each.name == name)))

    return copy
