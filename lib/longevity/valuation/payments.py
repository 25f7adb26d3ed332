"""What a pension of 1 a year today will pay, before mortality and discounting.

Arrays are (profile, year, payment within the year). With n the whole years to retirement, the payment in year k ≥ n is

    growth up to retirement × the increases since × (1 − share commuted) ÷ payments a year

A payment in arrears belongs to the period that it ends, so it is at that period's rate and falls in that period's year.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from longevity.valuation.assumptions import Behaviour, Financial
from longevity.valuation.benefits import Benefits, Growth, Tranche
from longevity.valuation.members import ACTIVE, DEFERRED
from longevity.valuation.pool import Cells


class OwnPayments(NamedTuple):
    """A member's own payments, split by the survival that they need."""

    while_alive: np.ndarray  # (profile, year, payment): the member must be alive at the time
    guaranteed: np.ndarray  # (profile, year, payment): the member must have reached retirement
    lump_sums: np.ndarray  # (profile, year): likewise, and paid at the start of the year


@dataclass(frozen=True)
class Schedule:
    """The terms that fix payments. Those due before `start`, in years, are left out."""

    benefits: Benefits
    behaviour: Behaviour
    financial: Financial
    years: int
    start: float = 0.0

    @property
    def times(self) -> np.ndarray:
        """(year, payment): when each payment falls, in years from now."""
        return np.arange(self.years)[:, None] + self.benefits.offsets

    def spouse(self, profiles: Cells) -> np.ndarray:
        """(profile, year, payment): the pension that the member would have had, before any commutation."""
        return self._pension(profiles) * self._counted

    def own(self, profiles: Cells) -> OwnPayments:
        """The pension from retirement, less the share commuted.

        lump sum = yearly pension at retirement × share commuted × commutation factor
        """
        pension, frequency = self._pension(profiles), self.benefits.frequency
        commuted = np.where(profiles["status"] >= DEFERRED, self.behaviour.commuted, 0.0)
        term, each = profiles.term, np.arange(len(profiles))

        at_retirement = pension[each, term, 0] * frequency * (term >= self.start - 1e-9)
        lump_sums = np.zeros((len(profiles), self.years))
        lump_sums[each, term] = at_retirement * commuted * self.benefits.commutation_factor

        # Payments are numbered 0, 1, 2, … from now, and then from each profile's retirement.
        from_now = np.arange(self.years * frequency).reshape(self.years, frequency)
        from_retirement = from_now - (term * frequency)[:, None, None]
        due = (from_retirement >= 0) & self._counted
        paid = pension * (1 - commuted)[:, None, None] * due
        guaranteed = paid * (from_retirement < profiles["guaranteed"][:, None, None])
        return OwnPayments(paid - guaranteed, guaranteed, lump_sums)

    @property
    def _period_starts(self) -> np.ndarray:
        """(year, payment): the start of the period that each payment is for."""
        return np.arange(self.years)[:, None] + np.arange(self.benefits.frequency) / self.benefits.frequency

    @property
    def _counted(self) -> np.ndarray:
        """(year, payment): false for those left out by `start`."""
        return self._period_starts >= self.start - 1e-9

    def _growth(self, rule: Growth, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return rule.over(start, end, self.financial.inflation, self.financial.inflation_volatility)

    def _pension(self, profiles: Cells) -> np.ndarray:
        """(profile, year, payment): one period's pension. It has a value before retirement too, for spouses."""
        pension = np.empty((len(profiles), *self.times.shape))
        waiting = profiles["status"] >= DEFERRED
        for code, tranche in enumerate(self.benefits.tranches):
            in_tranche = profiles["tranche"] == code
            pension[in_tranche & ~waiting] = self._in_payment(tranche)
            not_retired = in_tranche & waiting
            if not_retired.any():
                pension[not_retired] = self._not_retired(tranche, profiles.take(not_retired))
        return pension / self.benefits.frequency

    def _increases(self, tranche: Tranche, first: float) -> np.ndarray:
        """(year + 2,): growth after 0, 1, 2, … yearly increases, the first of which is `first` years from now."""
        dates = first + np.arange(self.years + 1)
        return np.cumprod(np.append(1, self._growth(tranche.increase, dates - 1, dates)))

    def _in_payment(self, tranche: Tranche) -> np.ndarray:
        """(year, payment): the yearly rate of a pension that is in payment now."""
        increases_so_far = np.floor(self._period_starts - tranche.first_increase + 1 + 1e-9).astype(int)
        return self._increases(tranche, tranche.first_increase)[increases_so_far]

    def _not_retired(self, tranche: Tranche, profiles: Cells) -> np.ndarray:
        """(profile, year, payment): the yearly rate of a pension that begins in n years.

        With G the growth before retirement and I the increases from now, it is G(t) at a time t before
        retirement, and G(n) × I(k) / I(n) in each year k from then on.
        """
        term, longest = profiles.term, int(profiles.term.max())
        frequency = self.benefits.frequency
        period_bounds = np.arange(longest * frequency + 1) / frequency
        growth = self._before_retirement(tranche, profiles, period_bounds)

        at_retirement = growth[np.arange(len(profiles)), term * frequency]
        increases = self._increases(tranche, 1)[: self.years]
        by_year = (at_retirement / increases[term])[:, None] * increases
        pension = np.repeat(by_year[..., None], frequency, axis=2)

        when_paid = growth[:, :-1] if self.benefits.in_advance else growth[:, 1:]
        before_retirement = (np.arange(longest) < term[:, None])[..., None]
        np.copyto(pension[:, :longest], when_paid.reshape(len(profiles), longest, frequency), where=before_retirement)
        return pension

    def _before_retirement(self, tranche: Tranche, profiles: Cells, times: np.ndarray) -> np.ndarray:
        """(profile, time): expected growth from now. A deferred pension revalues throughout."""
        growth = np.tile(self._growth(tranche.revaluation, np.zeros(1), times), (len(profiles), 1))
        active = profiles["status"] == ACTIVE
        if active.any():
            growth[active] = self._staying_or_leaving(tranche, profiles["age"][active], times)
        return growth

    def _staying_or_leaving(self, tranche: Tranche, ages: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(age, time): the expected growth of an active member's pension. Exits e are in the middle of each year.

        G(t) = Σ over e < t of P(leaves at e) × in service(e) × revaluation(e, t) + P(stays to t) × in service(t)
        """
        years = np.arange(int(times[-1]) + 1)
        exits = years + 0.5
        withdrawal_ages, withdrawal_rates = np.transpose(self.behaviour.withdrawal)
        rates = np.interp(ages[:, None] + years, withdrawal_ages, withdrawal_rates)  # (age, exit)
        leaves = -np.diff(np.cumprod(1 - rates, axis=1), prepend=1)  # (age, exit)
        gone = exits[:, None] < times  # (exit, time)
        stays = 1 - leaves @ gone  # (age, time)
        revaluation = self._growth(tranche.revaluation, exits[:, None], times)  # (exit, time)
        if_left = self._in_service(tranche, exits)[:, None] * revaluation * gone
        return leaves @ if_left + stays * self._in_service(tranche, times)

    def _in_service(self, tranche: Tranche, times: np.ndarray) -> np.ndarray:
        """(time,): salary, or a career average pension, grows smoothly; any floor and cap apply to each year."""
        rule, years = tranche.in_service or self.financial.salary, np.arange(int(times[-1]) + 2)
        rises = self._growth(rule, years[:-1], years[1:])
        log_growth = np.cumsum(np.log(np.append(1, rises)))
        return np.exp(np.interp(times, years, log_growth))
