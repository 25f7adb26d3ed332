"""What a pension of 1 a year today will pay, before mortality and discounting.

Arrays are (profile, year, payment within the year). A payment in arrears belongs to the period that it ends,
so it is at that period's rate and falls in that period's year.
"""

from dataclasses import dataclass

import numpy as np

from longevity.valuation.assumptions import Behaviour, Financial
from longevity.valuation.benefits import Benefits, Tranche
from longevity.valuation.members import ACTIVE, DEFERRED
from longevity.valuation.pool import Cells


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
        return np.arange(self.years)[:, None] + self.benefits.offsets

    def spouse(self, profiles: Cells) -> np.ndarray:
        """The pension that the member would have had at each time, before any commutation."""
        return self._pension(profiles) * self._counted

    def own(self, profiles: Cells) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Payments that need the member alive at the time; guaranteed ones; and (profile, year) lump sums.

        The last two need the member alive at retirement.
        """
        pension, frequency = self._pension(profiles), self.benefits.frequency
        commuted = np.where(profiles["status"] >= DEFERRED, self.behaviour.commuted, 0.0)
        term, everyone = profiles.term, np.arange(len(commuted))
        lump_sums = np.zeros(pension.shape[:2])
        at_retirement = pension[everyone, term, 0] * frequency * (term >= self.start - 1e-9)
        lump_sums[everyone, term] = at_retirement * commuted * self.benefits.commutation_factor
        number = np.arange(self.times.size).reshape(self.times.shape) - (term * frequency)[:, None, None]
        paid = pension * (1 - commuted)[:, None, None] * ((number >= 0) & self._counted)
        guaranteed = paid * (number < profiles["guaranteed"][:, None, None])
        return paid - guaranteed, guaranteed, lump_sums

    @property
    def _period_starts(self) -> np.ndarray:
        return np.arange(self.years)[:, None] + np.arange(self.benefits.frequency) / self.benefits.frequency

    @property
    def _counted(self) -> np.ndarray:
        return self._period_starts >= self.start - 1e-9

    def _pension(self, profiles: Cells) -> np.ndarray:
        pension = np.empty((len(profiles.keys), *self.times.shape))
        waiting = profiles["status"] >= DEFERRED
        for code, tranche in enumerate(self.benefits.tranches):
            chosen = profiles["tranche"] == code
            pension[chosen & ~waiting] = self._in_payment(tranche)
            if (rows := chosen & waiting).any():
                pension[rows] = self._not_retired(tranche, Cells(profiles.keys[rows], profiles.amount[rows]))
        return pension / self.benefits.frequency

    def _increases(self, tranche: Tranche, first: float) -> np.ndarray:
        """Growth after 0, 1, 2, … yearly increases, the first of which is `first` years from now."""
        dates = first + np.arange(self.years + 1)
        rises = tranche.increase.over(dates - 1, dates, self.financial.inflation, self.financial.inflation_volatility)
        return np.cumprod(np.append(1, rises))

    def _in_payment(self, tranche: Tranche) -> np.ndarray:
        count = np.floor(self._period_starts - tranche.first_increase + 1 + 1e-9).astype(int)
        return self._increases(tranche, tranche.first_increase)[count]

    def _not_retired(self, tranche: Tranche, profiles: Cells) -> np.ndarray:
        term, longest = profiles.term, int(profiles.term.max())
        frequency = self.benefits.frequency
        before = self._before_retirement(tranche, profiles, np.arange(longest * frequency + 1) / frequency)
        increases = self._increases(tranche, 1)[: self.years]
        after = (before[np.arange(len(term)), term * frequency] / increases[term])[:, None] * increases
        pension = np.repeat(after[..., None], frequency, axis=2)
        paid_at = before[:, :-1] if self.benefits.in_advance else before[:, 1:]
        early = (np.arange(longest) < term[:, None])[..., None]
        np.copyto(pension[:, :longest], paid_at.reshape(len(term), longest, frequency), where=early)
        return pension

    def _before_retirement(self, tranche: Tranche, profiles: Cells, times: np.ndarray) -> np.ndarray:
        """(profile, time): expected growth so far. Members who leave service do so in the middle of a year."""
        market = self.financial.inflation, self.financial.inflation_volatility
        growth = np.tile(tranche.revaluation.over(np.zeros(1), times, *market), (len(profiles.keys), 1))
        active = profiles["status"] == ACTIVE
        if active.any():
            exits = np.arange(int(times[-1]) + 1) + 0.5
            leaving = np.interp(profiles["age"][active, None] + exits - 0.5, *np.transpose(self.behaviour.withdrawal))
            leavers = -np.diff(np.cumprod(1 - leaving, axis=1), prepend=1)
            gone = exits[:, None] < times
            deferred = self._in_service(tranche, exits)[:, None] * tranche.revaluation.over(
                exits[:, None], times, *market
            )
            growth[active] = leavers @ (deferred * gone) + (1 - leavers @ gone) * self._in_service(tranche, times)
        return growth

    def _in_service(self, tranche: Tranche, times: np.ndarray) -> np.ndarray:
        """Salary, or a career average pension, grows smoothly; any floor and cap apply to each year."""
        rule, years = tranche.in_service or self.financial.salary, np.arange(int(times[-1]) + 2)
        rises = rule.over(years[:-1], years[1:], self.financial.inflation, self.financial.inflation_volatility)
        return np.exp(np.interp(times, years, np.cumsum(np.log(np.append(1, rises)))))
