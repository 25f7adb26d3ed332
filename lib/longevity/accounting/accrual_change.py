"""Finding a closure or a change in the rate of accrual since last year, and estimating its date."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from longevity.accounting.change import BenefitChange
from longevity.accounting.combining import ACCRUAL, copying
from longevity.accounting.edits import RuleEdit
from longevity.accounting.pensions import expected_pensions, ratio, separate_pensions, time_to_the_month, tranche_index
from longevity.accounting.tranche_matching import NEW
from longevity.accounting.two_years import TwoYears
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import ACTIVE, DEFERRED, Members
from longevity.core.valuation.terms import Terms
from longevity.membership.expected import ExpectedMembers

NO_PRIOR_CENSUS = (
    "Last year's members are not known, so no curtailment is measured unless an event names those who became "
    "deferred, or states its `obligation`."
)


@dataclass(frozen=True, eq=False)
class AccrualComparison:
    """Compares the pension that a year's service earns under last year's rules and under this year's.

    Any difference is treated as one change. It is a closure if the scheme has closed, or if some members have lost
    their accrual and become deferred. Otherwise it is a change of accrual.
    """

    two_years: TwoYears

    @cached_property
    def _edit(self) -> RuleEdit:
        return self.two_years.edit(copying(tranches=ACCRUAL))

    @cached_property
    def is_real(self) -> bool:
        """Whether any member's accrual has changed, as opposed to the way in which the settings state it.

        Tranches that have been merged are counted as one. If last year's members are not known, any of this year's
        deferred members may have been in service, so they are compared too.
        """
        then = self.two_years.then.benefits
        for members in (self.two_years.members_then, self.two_years.members_now):
            serving = members.status >= (ACTIVE if self.two_years.census else DEFERRED)
            before, after = (
                _accrual_rates(members.take(np.flatnonzero(serving)), rules) for rules in (then, self.two_years.now)
            )
            for old in self.two_years.tranches.removed:
                name, into = self.two_years.tranches.name_if_removed(old), self.two_years.tranches.destination(old)
                if into and self.two_years.is_like(name, into):
                    before[tranche_index(then, into)] += before[tranche_index(then, name)]
                    before[tranche_index(then, name)] = 0
            if not np.allclose(before, after, rtol=1e-9, atol=0):
                return True
        return False

    def differences(self) -> Iterator[tuple[BenefitChange, bool]]:
        """The change if there is one, and whether it alters anyone's entitlement.

        One change covers every tranche, since one tranche often closes as another opens.
        """
        if not self.two_years.differs(self._edit.copy):
            return
        leavers = np.zeros(len(self.two_years.members), bool)
        if self.two_years.census:
            before, after = (
                _accrual_rates(self.two_years.members_now, rules).any(axis=(0, 1))
                for rules in (self.two_years.then.benefits, self.two_years.now)
            )
            leavers = self.two_years.census.left_service(self.two_years.members) & before & ~after
        closed = not self.two_years.benefits.is_open
        key, name = ("closure", "Closure to accrual") if closed or leavers.any() else ("accrual", "Change of accrual")
        change = BenefitChange(key, name, (self._edit,))
        if not self.is_real:
            yield change, False
            return
        reading = NO_PRIOR_CENSUS if closed and self.two_years.census is None else ""
        time = self._time(leavers)
        yield replace(change, time=time, reading=reading, leavers=leavers if leavers.any() else None), True

    def _time(self, leavers: np.ndarray) -> float | None:
        """When the change happened, in years from the start and to the nearest month.

        None if the censuses do not show it.

        Each member's pension is projected twice: with the change made on the first day, and with it made on the last.
        If the actual pensions lie a quarter of the way from the first figure to the second, the change is dated a
        quarter of the way through the period. Where most members left service, the median of the leavers' dates is
        used. Otherwise the share is fitted by least squares to those who stayed.
        """
        census, old, years = self.two_years.then.census, self.two_years.then.benefits, self.two_years.last.years
        if census is None:
            return None
        staying = (self.two_years.members.status == ACTIVE) & (census.previous_status == ACTIVE)
        by_leavers = leavers.sum() > staying.sum()
        rows = np.flatnonzero(leavers if by_leavers else staying)
        if len(rows) == 0:
            return None
        then, now = census.members.take(census.place[rows]), self.two_years.members_now.take(rows)
        _, new = self._edit.apply(then, old, rows)
        at_once = ExpectedMembers.of(then).deferred(np.full(len(rows), by_leavers)).members
        last, salary = expected_pensions(then, old, self.two_years.then.assumptions, years)
        first, _ = expected_pensions(at_once, new, self.two_years.then.assumptions, years)
        on_pay = np.array([[tranche.in_service is None] for tranche in old.tranches])
        surprise = np.where(on_pay & (salary > 0) & (now.salary > 0), ratio(now.salary, salary), 1)
        sources = self.two_years.tranches.sources
        granted = [sources.get(each.name) == NEW and not each.is_open for each in self.two_years.now.tranches]
        actual = separate_pensions(now, self.two_years.now)[~np.array(granted)].sum(axis=0)
        first, last = (first * surprise).sum(axis=0), (last * surprise).sum(axis=0)
        earned, possible = np.nan_to_num(actual - first), np.nan_to_num(last - first)
        if by_leavers:
            shares = np.where(np.isnan(now.left), ratio(earned, possible), 1 - now.left / years)
            known = (possible != 0) | ~np.isnan(now.left)
            share = np.quantile(shares[known], 0.5, method="higher") if known.any() else 0.5
        elif possible.any():
            share = earned @ (possible * now.count) / (possible @ (possible * now.count))
        else:
            return None
        return float(time_to_the_month(share, years))


def _accrual_rates(members: Members, benefits: Benefits) -> np.ndarray:
    """(tranche, 2, row): the share of salary, and the flat amount, that each member would earn if in service."""
    terms = Terms(replace(members, status=np.full(len(members), ACTIVE)), benefits)
    return np.array([[tranche.accrual, tranche.accrual_amount] for tranche in terms.tranches], float)
