"""The rule on a GMP that is valued as part of a pension which may not be enough to cover it."""

from collections.abc import Iterator

import numpy as np

from longevity.checks.categories import MemberCategory, member_categories
from longevity.checks.retirement import retirement_range
from longevity.checks.rule import Reading, Rule
from longevity.core.valuation.benefits import Growth, Tranche, along
from longevity.core.valuation.members import ACTIVE, DEFERRED
from longevity.findings import Kind
from longevity.scheme.scheme import Scheme

YEARS = np.arange(50.0)


def uncovered(scheme: Scheme) -> Iterator[Reading]:
    """Each GMP that may grow larger than the pension of which it is part.

    Without anti-franking, the rest of the pension is the whole less the GMP, and that can fall below nil.
    """
    if not any(tranche.part_of for tranche in scheme.benefits.tranches):
        return
    for category in member_categories(scheme):
        for code, gmp in enumerate(category.benefits.tranches):
            parent, line = category.benefits.parent_of(code), scheme.terms.tranches[code]
            rows = category.rows & line.held & line.within_parent
            if parent is None or gmp.anti_franking or not rows.any():
                continue
            name = category.benefits.tranches[parent].name
            where = f"`benefits.tranches.{gmp.name}`"
            if _outgrows(scheme, category, code, parent, rows):
                yield Reading(where, 1, f"it is part of {name}, and for some members it is revalued faster than {name}")
            elif _may_exceed(scheme, category, code, parent, rows):
                yield Reading(
                    where, 1, f"it is part of {name}, and for some members it may exceed what is paid of {name}"
                )


def _outgrows(scheme: Scheme, category: MemberCategory, code: int, parent: int, rows: np.ndarray) -> bool:
    """Whether the GMP grows faster in deferment, in service, or between retirement and the age at which it begins."""
    members, gmp, whole = scheme.members, category.benefits.tranches[code], category.benefits.tranches[parent]
    earliest, latest = retirement_range(scheme, category, parent)
    unretired, active = rows & (members.status >= DEFERRED) & (latest > members.age), members.status == ACTIVE
    paid_early = rows & (_begins(scheme, code) > earliest)
    deferred = unretired & (~active | category.demographic.anyone_leaves)

    revalued, in_service = _rises(category, gmp.revaluation), _in_service(category, gmp)
    increased = _rises(category, whole.increase)
    for when, rate in whole.declared:
        if when > 0:
            increased = np.minimum(increased, 1 + rate)
    holder_in_service = _in_service(category, whole)
    if whole.accrual and whole.accrual_amount and not whole.in_service:  # its flat part does not follow salary
        holder_in_service = np.minimum(holder_in_service, 1)
    periods = [
        (deferred, _rises(category, gmp.revaluation, True), _rises(category, whole.revaluation, True)),
        (deferred, revalued, _rises(category, whole.revaluation)),
        (unretired & active, in_service, holder_in_service),
        (paid_early, np.maximum(revalued, _rises(category, gmp.revaluation, True)), increased),
        (paid_early & active, in_service, increased),
    ]
    return any(who.any() and (own > holders + 1e-9).any() for who, own, holders in periods)


def _may_exceed(scheme: Scheme, category: MemberCategory, code: int, parent: int, rows: np.ndarray) -> bool:
    """Whether the GMPs are more than is left of the pension after commutation and any reduction for early payment."""
    members, benefits, lines = scheme.members, category.benefits, scheme.terms.tranches
    gmp, whole, line = benefits.tranches[code], benefits.tranches[parent], lines[parent]
    earliest, latest = retirement_range(scheme, category, parent)
    factor = np.minimum(
        *(
            benefits.retirement_factor(whole, age, line.retirement_age, category.age_of_factors)
            for age in (earliest, latest)
        )
    )
    commuted = category.demographic.share_commuted(benefits.commutation_factor_at(latest), whole.cash)
    left = line.pension * np.where(members.status >= DEFERRED, factor * (1 - commuted), 1)
    begins = _begins(scheme, code)
    unpaid = ~np.isnan(line.until_age) | (line.from_age > begins)
    unpaid |= (members.status >= DEFERRED) & (line.retirement_age > np.fmax(begins, members.age))

    # A GMP is revalued steadily, while increases and pay rises come in steps and averaged pay lags behind.
    lag = np.where(begins > earliest, 1.0, 0.0)
    lag += (members.status == ACTIVE) * (benefits.averaging + (benefits.next_pay_rise is not None))
    rise = max(_rises(category, gmp.revaluation).max(), _in_service(category, whole).max(), 1)
    held = [lines[each] for each, tranche in enumerate(benefits.tranches) if tranche.part_of == whole.name]
    within = sum(each.pension * each.within_parent for each in held)
    return bool((rows & (unpaid | (within * rise**lag > left + 1e-9))).any())


def _begins(scheme: Scheme, code: int) -> np.ndarray:
    """(row,): the age at which this tranche begins for each member."""
    line = scheme.terms.tranches[code]
    return np.fmax(line.from_age, line.retirement_age * (scheme.members.status >= DEFERRED))


def _rises(category: MemberCategory, rule: Growth, cumulative: bool = False) -> np.ndarray:
    """(year,): the growth in each year, with a floor or cap on each year or else on the whole period from today."""
    if not cumulative:
        return category.financial.growth(rule, YEARS, YEARS + 1)
    return category.financial.growth(rule, np.zeros(1), YEARS + 1) / category.financial.growth(rule, np.zeros(1), YEARS)


def _in_service(category: MemberCategory, tranche: Tranche) -> np.ndarray:
    """(year,): the growth in service. For final salary it has the least promotion at any point of the scale."""
    if tranche.in_service:
        return _rises(category, tranche.in_service)
    levels = along(category.financial.salary_scale or ((0, 1),), np.arange(71))
    return _rises(category, category.financial.salary) * (levels[1:] / levels[:-1]).min()


RULES: list[Rule[Scheme]] = [
    Rule(
        uncovered,
        "{detail}. The rest of the pension then shrinks, and cash flows can be negative",
        "For a GMP, give `anti_franking: true`, which revalues the GMP and the excess apart",
        kind=Kind.CONFLICT,
    ),
]
