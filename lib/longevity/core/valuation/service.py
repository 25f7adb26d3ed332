"""An active member's future in service: pay, withdrawal, and the lump sums paid on going.

Arrays are (profile, …). A year's withdrawals are at its middle or, if the assumptions say so, at its end.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longevity.core.mortality.tables import AGES
from longevity.core.valuation.assumptions import DemographicAssumptions, FinancialAssumptions
from longevity.core.valuation.benefits import Benefits, Growth, LumpSum, Points, Tranche, along
from longevity.core.valuation.cells import LEAVERS, NEVER, STAYERS, Cells
from longevity.core.valuation.parts import HEADROOMS


class Exits(NamedTuple):
    """Lump sums for 1 of salary today, times the chance of going that way if there were no deaths."""

    withdrawal: np.ndarray  # (profile, year)
    death: np.ndarray  # (profile, year): for each death in that year
    retirement: np.ndarray  # (profile,)


@dataclass(frozen=True)
class FutureService:
    """Future service under one category's rules and assumptions. `years` covers the longest service to come."""

    benefits: Benefits
    demographic: DemographicAssumptions
    financial: FinancialAssumptions
    years: int

    @property
    def exits(self) -> np.ndarray:
        """(year,): when each year's leavers go."""
        return np.arange(self.years) + (1 if self.demographic.exits_at_year_end else 0.5)

    def on_scale(self, careers: Cells) -> np.ndarray:
        """(career,): where each stands on the salary scale today, which is an age or else years of service."""
        return careers.since if self.financial.scale_by_service else careers["age"]

    def pension(self, tranche: Tranche, careers: Cells, times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The effect of withdrawal on an active member's pension: `left` and `stays`, each as (career, time).

        The pension's expected growth by time t is left(t) + stays(t) × its growth in service, where

            left(t)  = Σ over exits e < t of P(leaves at e) × growth in service to e × revaluation from e to t
            stays(t) = 1 − Σ over exits e < t of P(leaves at e)

        With retirement rates, a career stands for either the leavers or the stayers, and the other term is 0.
        """
        exits, role = self.exits, careers["role"][:, None]
        leaves, gone = self._leaves(careers), exits[:, None] < times  # (career, exit) and (exit, time)
        stays = (1 - leaves @ gone) * (role != LEAVERS)
        kept = leaves * (role != STAYERS) * self._vested_leavers(careers, self.benefits.vesting)
        kept = kept * np.where(role == LEAVERS, self._not_retired(careers["age"]), 1)
        if tranche.in_service:
            kept = kept * self._steady(tranche.in_service, exits)
        else:
            kept = kept * self._pay_on_leaving(self.on_scale(careers), self.benefits.averaging)
        return kept @ (self.financial.growth(tranche.revaluation, exits[:, None], times) * gone), stays

    def in_service(self, tranche: Tranche, on_scale: np.ndarray, times: np.ndarray) -> np.ndarray:
        """The growth of a pension in service, from points on the salary scale to times. The two broadcast."""
        if tranche.in_service:
            return self._steady(tranche.in_service, times)
        return self._pay(on_scale, times, self.benefits.averaging)

    def staying(self, tranche: Tranche, careers: Cells, times: np.ndarray) -> np.ndarray:
        """(career, time): the growth of the pension of a member who stays. After retirement it is revalued."""
        on_scale = self.on_scale(careers)[:, None]
        if (careers["serving"] == NEVER).all():
            return self.in_service(tranche, on_scale, times)
        served = np.minimum(times, careers["serving"][:, None])
        return self.in_service(tranche, on_scale, served) * self.financial.growth(tranche.revaluation, served, times)

    def staying_to_start(self, tranche: Tranche, profiles: Cells) -> np.ndarray:
        """(profile,): the growth of the pension of a member who stays in service, by the time that it begins."""
        served = np.minimum(profiles["term"], profiles["serving"])
        revalued = self.financial.growth(tranche.revaluation, served, profiles["term"])
        if tranche.in_service:
            return self._steady(tranche.in_service, served) * revalued
        return self._pay_on_retiring(profiles, served, self.benefits.averaging) * revalued

    def lump_sums(self, benefit: LumpSum, profiles: Cells, credit: float) -> Exits:
        """The lump sums for 1 of salary that are attributed to the service so far and to `credit` further years.

        Profiles that differ only in their cap share a career, so all but the cap is worked out by career.
        """
        careers, career = profiles.apart_from_cap
        exits, term, each = self.exits, careers["term"], np.arange(len(careers))
        leaves = self._leaves(careers) * (exits < term[:, None])
        opening = 1 - np.cumsum(leaves, axis=1) + leaves  # in service at each year's start
        exposed = opening if self.demographic.exits_at_year_end else opening - leaves / 2
        exposed = exposed * (np.arange(self.years) < term[:, None])
        service = careers.since[:, None]
        cap = np.inf if benefit.cap is None else HEADROOMS[profiles["headroom"], None]

        def earned(multiples: Points, when: np.ndarray, pay: np.ndarray) -> np.ndarray:
            """(profile, time): the part of the capped sum for an exit at each time that is attributed as earned."""
            if not multiples:
                return np.zeros_like(pay)[career]
            so_far, at_exit, longest = service + np.minimum(credit, when), service + when, _last_rise(multiples)
            whole = np.minimum((along(multiples, at_exit) * pay)[career], cap)
            automatic = benefit.attribution == "automatic"
            if automatic and not (benefit.withdrawal or benefit.death) and (needed := service_that_counts(benefit)):
                return whole * _share_of_last_years(so_far, at_exit, needed)[career]
            by_formula = np.minimum((along(multiples, so_far) * pay)[career], whole)
            if benefit.attribution == "formula":
                return by_formula
            earning = np.minimum(at_exit, longest)
            served = np.divide(np.minimum(so_far, longest), earning, np.ones_like(pay), where=earning > 0)
            straight = whole * served[career]
            return np.maximum(by_formula, straight) if automatic else straight

        pay = self._pay_on_leaving(self.on_scale(careers), benefit.averaging)
        on_leaving = earned(benefit.withdrawal, exits, pay)
        on_death = on_leaving if benefit.death == benefit.withdrawal else earned(benefit.death, exits, pay)
        final = self._pay_on_retiring(careers, term, benefit.averaging)[:, None]
        retires = opening[each, term] * (1 - careers["unvested"])
        return Exits(
            on_leaving * (leaves * self._vested_leavers(careers, benefit.vesting))[career],
            on_death * exposed[career],
            earned(benefit.retirement, term[:, None], final)[:, 0] * retires[career],
        )

    def _leaves(self, careers: Cells) -> np.ndarray:
        """(career, exit): the chance of withdrawing then."""
        years = np.arange(self.years)
        rates = self.demographic.withdrawal_rate(careers["age"][:, None] + years, careers.since[:, None] + years)
        rates *= self.exits < careers["leaving"][:, None]
        return -np.diff(np.cumprod(1 - rates, axis=1), prepend=1)

    def _not_retired(self, ages: np.ndarray) -> np.ndarray:
        """(age, exit): the chance of not having taken an earlier retirement. Mid-year exits stand for the year's."""
        within = np.array([1.001]) if self.demographic.exits_at_year_end else (np.arange(12) + 0.5) / 12
        by_age = self.demographic.not_retired(np.arange(len(AGES) + self.years)[:, None] + within).mean(axis=1)
        return by_age[ages[:, None] + np.arange(self.years)]

    def _vested_leavers(self, careers: Cells, needed: float) -> np.ndarray:
        """(career, exit): the share of that year's leavers who have the service needed."""
        ends = np.arange(1, self.years + 1)
        if self.demographic.exits_at_year_end:
            return ends >= careers["vests"][:, None]
        return np.clip(careers.since[:, None] + ends - needed, 0, 1)

    # Pay, for 1 of salary today

    def _pay_on_leaving(self, on_scale: np.ndarray, averaging: float) -> np.ndarray:
        """(age, exit). Pay that rises in steps is averaged over the year, through which leavers are spread."""
        if self._in_steps(averaging) and not self.demographic.exits_at_year_end:
            return self._pay(on_scale[:, None], self.exits + 0.5, 1)
        return self._pay(on_scale[:, None], self.exits, averaging)

    def _pay_on_retiring(self, profiles: Cells, years: np.ndarray, averaging: float) -> np.ndarray:
        """(profile,). A cell knows how many rises its members have had, which the whole `years` could not tell."""
        if self._in_steps(averaging):
            return self._after_rises(profiles["steps"]) * self._promotion(self.on_scale(profiles), years)
        return self._pay(self.on_scale(profiles), years, averaging)

    def _in_steps(self, averaging: float) -> bool:
        return self.benefits.next_pay_rise is not None and not averaging

    def _pay(self, on_scale: np.ndarray, times: np.ndarray, averaging: float) -> np.ndarray:
        """The rate of pay just before each time, or its mean over the `averaging` years to then."""
        months = round(12 * averaging)
        if not months:
            return self._general(times) * self._promotion(on_scale, times)
        middles = (np.arange(-months, 12 * self.years) + 0.5) / 12
        distinct, row = np.unique(on_scale, return_inverse=True)
        monthly = self._general(middles) * self._promotion(distinct[:, None], middles)
        earned = np.pad(np.cumsum(monthly, axis=1), ((0, 0), (1, 0)))
        mean = (earned[:, months:] - earned[:, :-months]) / months  # (age, month from now)
        return mean[row.reshape(on_scale.shape), np.rint(12 * times).astype(int)]

    def _general(self, times: np.ndarray) -> np.ndarray:
        if self.benefits.next_pay_rise is None:
            return self._steady(self.financial.salary, times)
        rises = np.ceil(times - self.benefits.next_pay_rise - 1e-9).astype(int)
        return self._after_rises(np.where(times < 0, rises, np.maximum(rises, 0)))

    def _after_rises(self, rises: np.ndarray) -> np.ndarray:
        """Pay after that many rises. Past ones, counted below 0, are taken to have been like the next."""
        logs = self._log_pay_rises
        return np.exp(np.where(rises < 0, rises * logs[1], logs[np.maximum(rises, 0)]))

    @cached_property
    def _log_pay_rises(self) -> np.ndarray:
        dates = (self.benefits.next_pay_rise or 0) + np.arange(self.years + 2)
        return np.cumsum(np.log(np.append(1, self.financial.growth(self.financial.salary, dates - 1, dates))))

    def _steady(self, rule: Growth, times: np.ndarray) -> np.ndarray:
        """Smooth growth, with any floor and cap applied to each year. The past is like the first year."""
        years = np.arange(self.years + 2)
        logs = np.cumsum(np.log(np.append(1, self.financial.growth(rule, years[:-1], years[1:]))))
        return np.exp(np.where(times < 0, times * logs[1], np.interp(times, years, logs)))

    def _promotion(self, on_scale: np.ndarray, times: np.ndarray) -> np.ndarray:
        scale = self.financial.salary_scale or ((0, 1),)
        return along(scale, on_scale + times) / along(scale, on_scale)


def service_that_counts(benefit: LumpSum) -> float:
    """For a lump sum on retiring, the service at which its multiple stops rising, or the vesting period if longer."""
    longest = _last_rise(benefit.retirement)
    return max(0.0 if longest == np.inf else longest, benefit.vesting)


def _share_of_last_years(so_far: np.ndarray, at_exit: np.ndarray, needed: float) -> np.ndarray:
    """The share earned of a lump sum that is paid only on retiring, and for which only `needed` years count.

    Earlier service changes nothing, so the sum belongs to the last of those years. This follows the IFRS
    Interpretations Committee's agenda decision of May 2021. With n years to go, the share is
    max(0, 1 − n ÷ min(at_exit, needed)).

    >>> _share_of_last_years(np.array([8.0, 28.0]), np.array([40.0, 40.0]), 16).tolist()
    [0.0, 0.25]
    """
    period = np.minimum(at_exit, needed)
    return np.maximum(1 - np.divide(at_exit - so_far, period, np.zeros_like(period), where=period > 0), 0)


def _last_rise(multiples: Points) -> float:
    """The service after which more earns nothing. A multiple that never rises is earned over all of it.

    >>> _last_rise(((0, 0), (30, 15), (40, 15)))
    30
    """
    rising = [after[0] for before, after in pairwise(multiples) if after[1] > before[1]]
    return max(rising, default=np.inf)
