"""What the engine pays: streams of benefit, each with one rule for its growth, for each category of member.

Most tranches are one stream. A tranche is more than one where parts of it grow in different ways:

    MAIN          the tranche itself
    FLAT          the flat amount in a final salary tranche, which does not follow salary
    STARTS_LATER  the pension of a member whose census row gives a starting age, which is revalued in service too
    TAKEN_OUT     a GMP leaves the rest of the pension at its starting age, and is taken off with its increases
    BEFORE_AGE    with anti-franking, the GMP is a pension of its own, and is paid from retirement until that age
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import product

import numpy as np

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import Assumptions, DemographicAssumptions
from longevity.core.valuation.benefits import Benefits, Growth, LumpSum, Tranche, along
from longevity.core.valuation.members import ACTIVE, Members, compact
from longevity.core.valuation.terms import Terms, TrancheTerms
from longevity.core.valuation.variants import variant_for


@dataclass(frozen=True, eq=False)
class Category:
    """Members who have the same rules and assumptions. `sex` and `group` are those of one of them."""

    sex: str
    group: str
    benefits: Benefits
    demographic: DemographicAssumptions
    pay_by_service: bool  # whether their salary scale is by service
    age_of_rates: float | None  # the retirement age that their retirement rates were written for
    age_of_factors: float | None  # the same, for their retirement factors


def categories_of(members: Members, benefits: Benefits, assumptions: Assumptions) -> tuple[list[Category], np.ndarray]:
    """Sorts members into categories, within each of which the rules and assumptions are the same.

    Returns the categories and each member's place among them, which is (row,), or (1,) if there is only one.
    """
    demographic, financial = assumptions.demographic, assumptions.financial
    categories, places, by_variants = list[Category](), dict[tuple[str, str], int](), dict[tuple[int, ...], int]()
    for sex, group in product(SEXES, members.groups):
        variants = (
            id(variant_for(benefits.variants, sex, group)),
            id(variant_for(demographic.variants, sex, group)),
            id(variant_for(financial.variants, sex, group)),
        )
        if variants not in by_variants:
            by_variants[variants] = len(categories)
            own = benefits.for_members(sex, group), demographic.for_members(sex, group)
            by_service = financial.for_members(sex, group).scale_by_service
            categories.append(Category(sex, group, *own, by_service, *_written_for(*own, benefits, demographic)))
        places[sex, group] = by_variants[variants]
    return categories, members.look_up(lambda sex, group: places[sex, group])


def _written_for(
    rules: Benefits, assumed: DemographicAssumptions, benefits: Benefits, demographic: DemographicAssumptions
) -> tuple[float | None, float | None]:
    """The retirement ages that a category's retirement rates and retirement factors were written for.

    A table that comes from the whole scheme goes with the scheme's age, even for a group that retires at another. That
    group is then treated just as if the census gave its age. If the scheme's age differs by sex, the rates go with the
    later age, and the factors with the one at which they are nearer to 100%.
    """
    of_rates, of_factors = [], []
    for sex in SEXES:
        scheme = benefits.for_members(sex, "")
        if scheme.retirement_age is None:
            continue
        if demographic.for_members(sex, "").retirement_rates == assumed.retirement_rates:
            of_rates.append(scheme.retirement_age)
        if scheme.retirement_factors and scheme.retirement_factors == rules.retirement_factors:
            of_factors.append(scheme.retirement_age)
    return (
        max(of_rates, default=rules.retirement_age),
        min(of_factors, key=lambda age: abs(along(rules.retirement_factors, age) - 1), default=rules.retirement_age),
    )


class Portion(Enum):
    """Which part of a tranche a stream pays. The list at the top of this file describes each."""

    MAIN = auto()
    FLAT = auto()
    STARTS_LATER = auto()
    TAKEN_OUT = auto()
    BEFORE_AGE = auto()


@dataclass(frozen=True, eq=False)
class Stream:
    """One stream of one category. `rules` say how it grows, and `code` is the place of its tranche or lump sum."""

    category: Category
    rules: Tranche | LumpSum
    code: int
    portion: Portion = Portion.MAIN

    @property
    def pays_cash(self) -> bool:
        """Whether it is a pension that may come with a lump sum, by commutation or as a separate cash sum."""
        return isinstance(self.rules, Tranche) and (self.category.demographic.commutes or self.rules.cash > 0)

    @property
    def benefit(self) -> int:
        """The place, among the tranches and then the lump sums, of the benefit that this stream's value belongs to.

        What is taken out of a pension when its GMP begins comes off that pension, so the GMP shows its whole value.
        """
        benefits = self.category.benefits
        if isinstance(self.rules, LumpSum):
            return len(benefits.tranches) + self.code
        parent = benefits.parent_of(self.code)
        return parent if parent is not None and self.portion is Portion.TAKEN_OUT else self.code

    def terms(self, terms: Terms, pensions: np.ndarray, earning: bool = False) -> TrancheTerms:
        """The members' terms in this stream of pension. Their `pension` is the stream's part of `pensions`.

        pensions: (tranche, row), the members' whole pensions or, if `earning`, a year's accrual.
        """
        line, parent = terms.tranches[self.code], terms.benefits.parent_of(self.code)
        if self.portion in (Portion.MAIN, Portion.FLAT, Portion.STARTS_LATER):
            return replace(line, pension=self._share_of_tranche(terms, pensions, earning))
        assert parent is not None
        within, whole = pensions[self.code] * line.within_parent, terms.tranches[parent]
        if self.portion is Portion.TAKEN_OUT:
            spouse = {"spouse_fraction": whole.spouse_fraction, "spouse_before": whole.spouse_before}
            return replace(line, pension=-within, **spouse)
        blank, nil = np.broadcast_to(np.nan, len(within)), np.broadcast_to(0.0, len(within))
        bridge = replace(line, pension=within, from_age=blank, until_age=line.from_age, guarantee=whole.guarantee)
        return replace(bridge, spouse_fraction=nil, spouse_before=nil)  # the GMP's main stream pays the spouse

    def _share_of_tranche(self, terms: Terms, pensions: np.ndarray, earning: bool) -> np.ndarray:
        tranches, members = self.category.benefits.tranches, terms.members
        tranche, line, pension = tranches[self.code], terms.tranches[self.code], pensions[self.code]
        for code, other in enumerate(tranches):
            if other.anti_franking and other.part_of == tranche.name:
                pension = pension - pensions[code] * terms.tranches[code].within_parent
        shares = {Portion.MAIN: pension}
        if tranche.revalued_if_delayed and not np.isnan(compact(line.from_age)).all():
            shares[Portion.STARTS_LATER] = pension * (~np.isnan(line.from_age) & (members.status == ACTIVE))
            shares[Portion.MAIN] = pension = pension - shares[Portion.STARTS_LATER]
        if _has_flat_part(tranche):
            shares[Portion.FLAT] = _flat_part(pension, line, members, earning)
            shares[Portion.MAIN] = pension - shares[Portion.FLAT]
        return shares.get(self.portion, np.broadcast_to(0.0, len(pension)))


def streams_of(category: Category) -> Iterator[Stream]:
    """Every stream that a member of the category could have. One that nobody has costs nothing."""
    benefits = category.benefits
    for code, tranche in enumerate(benefits.tranches):
        yield Stream(category, tranche, code)
        if _has_flat_part(tranche):
            yield Stream(category, replace(tranche, in_service=Growth()), code, Portion.FLAT)
        if tranche.revalued_if_delayed:
            yield Stream(category, replace(tranche, in_service=tranche.revaluation), code, Portion.STARTS_LATER)
        if (parent := benefits.parent_of(code)) is None:
            continue
        whole = benefits.tranches[parent]
        if tranche.anti_franking:
            rules = replace(tranche, increase=tranche.revaluation, declared=(), cash=whole.cash)
            yield Stream(category, rules, code, Portion.BEFORE_AGE)
        else:
            rules = replace(tranche, increase=whole.increase, first_increase=whole.first_increase)
            yield Stream(
                category, replace(rules, declared=whole.declared, loading=whole.loading), code, Portion.TAKEN_OUT
            )
    for code, lump_sum in enumerate(benefits.lump_sums):
        yield Stream(category, lump_sum, code)


def _has_flat_part(tranche: Tranche) -> bool:
    return bool(tranche.accrual and tranche.accrual_amount) and tranche.in_service is None


def _flat_part(pension: np.ndarray, line: TrancheTerms, members: Members, earning: bool) -> np.ndarray:
    """(row,): the flat amount for each year of service. If service is not known, it is in proportion to the formula."""
    if earning:
        return np.minimum(line.accrual_amount, pension)
    yearly = line.accrual * np.nan_to_num(members.salary) + line.accrual_amount
    implied = np.divide(pension, yearly, out=np.zeros(len(pension)), where=yearly > 0)
    service = np.where(np.isnan(members.service), implied, members.service)
    return np.minimum(line.accrual_amount * service, pension)
