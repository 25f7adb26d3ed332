"""Estimating the terms of last year's members, where members.csv has only each one's whole pension and liability.

Releases 1.0.0 and 1.1.0 wrote such files. A member who is still in the census is taken to have had the terms that it
now shows, and one who has gone is taken to be like those who remain. The pension is then moved between tranches until
it is worth the stored liability. Any difference that is left is made up by scaling the row's count.
"""

from dataclasses import replace

import numpy as np

from longevity.accounting.combining import fields_of
from longevity.accounting.opening import OpeningPosition
from longevity.accounting.pensions import totals_by_status
from longevity.accounting.prior_census import PriorCensus, opening_values
from longevity.accounting.rates import service_costs
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE, DEFERRED, PENSIONER, Members
from longevity.core.valuation.terms import Terms

USUAL_RETIREMENT_AGE = 65.0  # if neither year gives any
LASTING = ("own_retirement_age", "spouse_fraction", "spouse_scale", "married", "spouse_sex")  # time changes none
LASTING_BY_TRANCHE = ("retirement_ages", "from_age", "until_age")


def rebuilt(stored: PriorCensus, opening: OpeningPosition, now: Terms) -> PriorCensus:
    """Last year's members in last year's tranches. `now` has this year's, in the order of `stored.place`."""
    estimate = _Estimate(stored, opening, now)
    members = estimate.with_retirement_ages(estimate.with_pensions(estimate.with_terms()))
    members = estimate.with_pay(members)
    members = _with_split_worth(stored.liability, members, opening)
    census = replace(stored, members=members).scaled(opening_values(members, opening))
    if stored.service_cost is None and opening.service_cost:
        census = replace(census, members=_with_salaries_for_cost(census.members, opening))
    return census


class _Estimate:
    """Estimates the details of last year's members from what this year's census shows, in four steps."""

    def __init__(self, stored: PriorCensus, opening: OpeningPosition, now: Terms) -> None:
        self.then, self.pension, self.opening, self.now = stored.members, stored.pension, opening, now
        self.by_prior_row = stored.by_prior_row
        names = [tranche.name for tranche in now.benefits.tranches]
        self.tranche_now = [names.index(t.name) if t.name in names else -1 for t in opening.benefits.tranches]

    def _in_old_tranches(self, table: np.ndarray, otherwise: float) -> np.ndarray:
        """One of this year's (tranche, row) tables, with a line for each of last year's tranches."""
        return np.vstack([table, np.full(table.shape[1], otherwise)])[self.tranche_now]

    def with_terms(self) -> Members:
        """Last year's members with the terms that they have now, taken back to last year's date.

        They have no pension yet.
        """
        then, now, years = self.then, self.now.members, self.opening.years
        given = fields_of(then, ("count", "group", "groups", "salary", "service"))
        for name in LASTING:
            blank = getattr(then, name)
            given[name] = self.by_prior_row(getattr(now, name), blank).astype(blank.dtype)
        for name in LASTING_BY_TRANCHE:
            given[name] = np.array(
                [self.by_prior_row(line) for line in self._in_old_tranches(getattr(now, name), np.nan)]
            )
        same_status = self.by_prior_row(now.status) == then.status
        guarantee = np.where(same_status, self.by_prior_row(now.guarantee), np.nan)
        given["guarantee"] = guarantee + years * ((then.status < DEFERRED) & (guarantee > 0))
        given["spouse_age"] = np.maximum(self.by_prior_row(now.spouse_age) - years, 0)
        given["left"] = np.where(same_status, np.maximum(self.by_prior_row(now.left) - years, 0), np.nan)
        return Members.of(then.status, then.sex, then.age, np.zeros((len(self.tranche_now), len(then))), **given)

    def with_pensions(self, members: Members) -> Members:
        """Divides each pension between tranches as the member's own now is, or else as is usual for that status."""
        now = self.now.members
        amounts = self._in_old_tranches(now.pension, 0.0)
        totals = totals_by_status(np.abs(amounts), now)
        totals = totals / np.maximum(totals.sum(axis=0), 1e-9)
        whole = np.array([[not tranche.part_of] for tranche in self.opening.benefits.tranches])
        usual = (totals + 1e-6 * whole)[:, members.status]  # one who has gone may have had any tranche
        own = np.array([self.by_prior_row(line, 0.0) for line in amounts])
        known = Terms(replace(members, pension=own), self.opening.benefits).yearly > 0
        if -1 in self.tranche_now:  # a tranche has been renamed or merged, so this year's amounts do not show it
            known[:] = False
        mix = np.where(known, own, usual)
        yearly = Terms(replace(members, pension=mix), self.opening.benefits).yearly
        return replace(members, pension=mix / yearly * self.pension)

    def with_retirement_ages(self, members: Members) -> Members:
        """Gives a retirement age to each member for whom last year's stored rules have none.

        It is the age in last year's results, if they list only one. Otherwise it is the member's age in this year's
        terms, or else the usual one.
        """
        now, ages = self.now.members, members.retirement_ages.copy()
        lacking = (Terms(members, self.opening.benefits).retirement_age == 0) & (members.status >= DEFERRED)
        recorded = self.opening.retirement_ages
        for code, line in enumerate(self._in_old_tranches(self.now.retirement_age, 0.0)):
            waiting = (now.status >= DEFERRED) & (line > 0)
            usual = np.median(line[waiting]) if waiting.any() else max(recorded, default=USUAL_RETIREMENT_AGE)
            own = self.by_prior_row(np.where(waiting, line, usual), usual)
            ages[code] = np.where(lacking[code], recorded[0] if len(recorded) == 1 else own, ages[code])
        retired = members.status == PENSIONER  # an age that this year's census has reached was not yet reached then
        own_age = np.where(retired & (members.own_retirement_age > members.age), np.nan, members.own_retirement_age)
        return replace(members, retirement_ages=ages, own_retirement_age=own_age)

    def with_pay(self, members: Members) -> Members:
        """Estimates the salary and service of active members from this year's, where they were not stored.

        Release 1.0.0 never stored them, and release 1.1.0 did so only if there was a service cost.
        """
        now, active = self.now.members, members.status == ACTIVE
        financial, years = self.opening.assumptions.financial, self.opening.years
        growth = float(financial.growth(financial.salary, np.array(0.0), np.array(years)))
        salary = np.where(np.isnan(members.salary), self.by_prior_row(now.salary) / growth, members.salary)
        service = np.where(np.isnan(members.service), self.by_prior_row(now.service) - years, members.service)
        paid = active & (salary > 0)
        if self.pension[paid].sum() > 0:
            salary = np.where(np.isnan(salary), self.pension * salary[paid].sum() / self.pension[paid].sum(), salary)
        elif self.opening.service_cost:  # only the proportions matter, as these are then scaled to that cost
            salary = np.where(np.isnan(salary), self.pension, salary)
        return replace(
            members,
            salary=np.where(active, np.nan_to_num(salary), np.nan),
            service=np.where(active, np.maximum(np.nan_to_num(service), 0), np.nan),
        )


def _with_split_worth(liability: np.ndarray, members: Members, opening: OpeningPosition) -> Members:
    """Moves each pension between its tranches until it is worth the stored liability, if any division of it is.

    That finds the true division between two tranches. Among more, it finds the one nearest to the first estimate.
    """
    free = [code for code, tranche in enumerate(opening.benefits.tranches) if not tranche.part_of]
    rows = np.flatnonzero(((members.pension[free] > 0).sum(axis=0) > 1) & (members.pension >= 0).all(axis=0))
    if not len(rows):
        return members
    some = members.take(rows)
    amounts, value = some.pension[free], opening_values(some, opening)
    total, held = amounts.sum(axis=0), amounts > 0
    worth = np.empty(amounts.shape)  # what the whole pension would be worth in each tranche
    for place, code in enumerate(free):
        more = some.pension.copy()
        more[code] += total * held[place]
        worth[place] = opening_values(replace(some, pension=more), opening) - value
    shares = amounts / total
    target = liability[rows] - value + (shares * worth).sum(axis=0)
    low, high = np.where(held, worth, np.inf).min(axis=0), np.where(held, worth, -np.inf).max(axis=0)
    slack = 1e-6 * np.abs(high)
    possible = (high - low > slack) & (low - slack <= target) & (target <= high + slack)
    low, spread = low[possible], (high - low)[possible]
    heights = np.where(held[:, possible], (worth[:, possible] - low) / spread, 0)
    shares[:, possible] = _reweighted(shares[:, possible], heights, (target[possible] - low) / spread)
    pension = members.pension.copy()
    pension[np.ix_(np.array(free), rows)] = shares * total
    return replace(members, pension=pension)


def _reweighted(shares: np.ndarray, heights: np.ndarray, target: np.ndarray) -> np.ndarray:
    """(tranche, row) shares × exp(slope × height), with the slope at which the mean height is the target.

    Heights are from 0 to 1, and each row's slope is found by bisection.
    """
    slope, step = np.zeros(len(target)), 128.0
    for _ in range(40):
        tilted = shares * np.exp(slope * heights)
        tilted /= tilted.sum(axis=0)
        slope += np.where((tilted * heights).sum(axis=0) < target, step, -step)
        step /= 2
    return tilted


def _with_salaries_for_cost(members: Members, opening: OpeningPosition) -> Members:
    """With the estimated salaries scaled to give last year's service cost, unless the liability depends on them."""
    if opening.benefits.lump_sums:
        return members
    flat, whole = (
        service_costs(Valuation.of(each, opening.benefits, opening.assumptions)).sum()
        for each in (replace(members, salary=0 * members.salary), members)
    )
    if min(whole, opening.service_cost) <= flat:
        return members
    return replace(members, salary=members.salary * (opening.service_cost - flat) / (whole - flat))
