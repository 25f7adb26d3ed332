"""The inverse of `advance`: the membership as it probably stood some time before its census.

It serves to estimate what an earlier valuation expected of the months that followed it: the benefits to be paid, and
the service cost. It is not fit to measure the earlier obligation.
"""

from dataclasses import replace

import numpy as np

from longevity.core.valuation.assumptions import Assumptions, DemographicAssumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import ACTIVE, DEFERRED, DEPENDANT, PENSIONER, Members
from longevity.core.valuation.terms import Terms
from longevity.core.valuation.variants import variant_for
from longevity.membership.elapsed import PAY, ElapsedPeriod, by_category, seen_later, survival


def rolled_back(
    members: Members, years: float, benefits: Benefits, assumptions: Assumptions, same_rows: bool = False
) -> Members:
    """Estimates the membership `years` before its census, as if the assumptions of that date had come true.

    Each life stands for 1 / p lives, where p is its chance of having stayed. Those who have since joined are left out,
    and a pensioner who has since reached retirement age is deferred. The census cannot show who retired from service,
    so the actives who are now as near to retirement stand in for them, with their salaries but no pensions.

    same_rows: whether to keep every row, and add none.
    """
    terms, active = Terms(members, benefits), members.status == ACTIVE
    retirement = terms.last_retirement_age
    earned = years * np.array([t.accrual * np.nan_to_num(members.salary) + t.accrual_amount for t in terms.tranches])
    by_pension = members.pension.sum(axis=0) < 0.95 * earned.sum(axis=0)  # pay may have risen since it was earned
    joined = active & np.where(np.isnan(members.service), by_pension, members.service < years)
    stayed = np.flatnonzero(~joined & (members.age >= years))
    stand_ins = np.flatnonzero(active & (members.age < retirement) & (members.age + years >= retirement))
    if same_rows:
        stayed, stand_ins = np.arange(len(members)), np.arange(0)
    rows = np.concatenate([stayed, stand_ins])
    now, own = members.take(rows), np.arange(len(rows)) < len(stayed)
    back = years * own
    age = np.maximum(now.age - back, 0)
    retired = (now.status == PENSIONER) & (age < retirement[rows]) & (retirement[rows] <= now.age)

    then = replace(
        now,
        status=np.where(retired, DEFERRED, now.status).astype(now.status.dtype),
        age=age,
        service=np.maximum(now.service - back, 0),
        spouse_age=np.maximum(now.spouse_age - back, 0),
        guarantee=np.where(retired, np.nan, np.where(now.guarantee > 0, now.guarantee + back, now.guarantee)),
        left=np.maximum(now.left - back, 0),
    )
    salary, pension = np.empty(len(rows)), np.empty(now.pension.shape)
    later = seen_later(benefits, assumptions.financial, years)
    for some, elapsed in by_category(then, benefits, assumptions, years, later):
        part = then.take(some)
        salary[some] = part.salary / elapsed.in_service(PAY, elapsed.on_scale(part), years)
        pension[:, some] = _earlier_pensions(replace(part, salary=salary[some]), retired[some], elapsed) * own[some]
    alive = survival(assumptions.mortality, then.life(list(assumptions.mortality.bases)), age, years)
    alive = np.maximum(alive, 0.5**years)  # the very old stand for two lives a year at most
    working = np.maximum(staying_in_service(then, assumptions.demographic, years), 0.5**years)
    stayed_share = np.where(own, alive * np.where(now.status == ACTIVE, working, 1), 1)
    count = now.count / stayed_share * _not_yet_widowed(now, alive, benefits, assumptions)
    then = replace(then, pension=pension, salary=salary, count=count)
    return replace(then, count=count * _not_yet_left(then, now.status == DEFERRED, assumptions.demographic, years))


def _earlier_pensions(members: Members, retired: np.ndarray, elapsed: ElapsedPeriod) -> np.ndarray:
    """(tranche, row): the earlier pensions of members who are as they were then, but have today's pensions."""
    benefits, demographic = elapsed.category.benefits, elapsed.category.demographic
    terms, pension, growth = Terms(members, benefits), members.pension.astype(float), elapsed.growth(members)
    in_deferment = elapsed.growth(replace(members, status=np.full_like(members.status, DEFERRED)))
    apart = [(code, benefits.parent_of(code)) for code, rules in enumerate(benefits.tranches) if rules.anti_franking]
    for code, parent in apart:
        pension[parent] -= pension[code] * terms.tranches[code].within_parent
    for code, (rules, line) in enumerate(zip(benefits.tranches, terms.tranches, strict=True)):
        not_begun = (members.status < DEFERRED) & (line.from_age > members.age + elapsed.years)
        commuted = demographic.share_commuted(benefits.commutation_factor_at(line.retirement_age), rules.cash)
        pension[code] /= np.maximum(1 - commuted * (retired & line.for_life), 0.01)
        pension[code] /= np.where(not_begun, in_deferment[code], growth[code])
    pension = np.maximum(pension - elapsed.years * terms.earned_in_a_year(elapsed.financial), np.minimum(pension, 0))
    for code, parent in apart:
        pension[parent] += pension[code] * terms.tranches[code].within_parent
    return pension


def staying_in_service(
    members: Members, demographic: DemographicAssumptions, years: float, *, retiring: bool = True
) -> np.ndarray:
    """(row,): the chance of neither leaving nor, if `retiring`, retiring early. Unknown service is taken to be long."""
    chance, service, middle = np.ones(len(members)), np.nan_to_num(members.service, nan=100), (years - 1) / 2
    own = members.look_up(lambda sex, group: id(variant_for(demographic.variants, sex, group)))
    for variant in (None, *demographic.variants):
        assumed = variant.values if variant else demographic
        staying = (1 - assumed.withdrawal_rate(members.age + middle, service + middle)) ** years
        before, after = assumed.not_retired(members.age), assumed.not_retired(members.age + years)
        working = np.divide(after, before, out=np.ones(len(members)), where=(before > 0) & retiring)
        chance = np.where(own == id(variant), staying * working, chance)
    return chance


def _not_yet_widowed(members: Members, alive: np.ndarray, benefits: Benefits, assumptions: Assumptions) -> np.ndarray:
    """(row,): 1, or for a dependant the share of dependants' pensions that the period's deaths do not account for."""
    terms, dependant = Terms(members, benefits), members.status == DEPENDANT
    paid = terms.yearly * members.count
    if not paid[dependant].any():
        return np.ones(len(members))
    new = paid * (1 / alive - 1) @ terms.spouses(assumptions.demographic, list(assumptions.mortality.bases)).share
    return np.where(dependant, max(1 - new / paid[dependant].sum(), 1e-9), 1)


def _not_yet_left(then: Members, deferred: np.ndarray, demographic: DemographicAssumptions, years: float) -> np.ndarray:
    """(row,): 1, or for one now `deferred` the share of deferred pensions that the period's leavers do not account for.

    Those leavers are already counted among the earlier actives. Each ten years of age is taken apart.
    """
    pensions, band = then.pension.sum(axis=0) * then.count, (then.age // 10).astype(int)
    leaving = (1 - staying_in_service(then, demographic, years, retiring=False)) * (then.status == ACTIVE)
    left, held = np.bincount(band, pensions * leaving)[band], np.bincount(band, pensions * deferred)[band]
    return np.maximum(1 - np.divide(left, held, out=np.zeros(len(then)), where=deferred & (held > 0)), 1e-9)
