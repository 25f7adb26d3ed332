"""The future payments that come from 1 of pension, or 1 of salary, today, before allowing for deaths.

With n the whole years until a pension begins, each payment in a year k ≥ n is

    growth up to n × the increases since × (1 − share commuted) ÷ payments a year

A year's payments are discounted and summed against some multipliers `on`, which is (term, payment within the year).
So results are (profile, term, year), and no array has an entry for every profile's every payment.

A payment in arrears belongs to the period that it ends, so it is at that period's rate and falls in that period's year.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from longevity.core.valuation.assumptions import FinancialAssumptions
from longevity.core.valuation.benefits import Benefits, LumpSum, Tranche
from longevity.core.valuation.cells import Cells
from longevity.core.valuation.members import ACTIVE, DEFERRED
from longevity.core.valuation.service import FutureService
from longevity.core.valuation.streams import Category, Stream


class OwnPayments(NamedTuple):
    """A member's own payments, split by the survival that they need."""

    while_alive: np.ndarray  # (profile, term, year): the member must be alive at the time
    guaranteed: np.ndarray  # (profile, year): the member must have reached retirement
    lump_sums: np.ndarray  # (profile,): likewise, and paid at the start of the year in which the pension begins
    exits: np.ndarray  # (profile, 2, year of service): lump sums on leaving and death, as weights on S(k) and S(k + 1)


@dataclass(frozen=True)
class PaymentSchedule:
    """The payments of each profile of a pool, before mortality.

    streams: the pool's. A profile's `stream` is a place among them.
    benefits: the scheme's, from which only the timing of payments is taken.
    start: payments due before this many years from now are left out.
    earning: a lump sum is only the part that the coming year's service earns.
    """

    streams: Sequence[Stream]
    benefits: Benefits
    financial: FinancialAssumptions
    years: int
    start: float = 0.0
    earning: bool = False
    discounted: bool = True

    def own(self, profiles: Cells, on: np.ndarray, brief: bool = False) -> OwnPayments:
        """The pension from retirement, less the share commuted, and every lump sum.

        lump sum = yearly pension at retirement × (share commuted × commutation factor + the multiple paid as cash)

        brief: if there are only lump sums, end the `year` axis with the last of them.
        """
        size, discount = len(profiles), self._discount(np.arange(self.years))
        lump_sums = [isinstance(self.streams[number].rules, LumpSum) for number, _, _ in profiles.by_stream]
        serving = profiles["term"].max() + 1 if any(lump_sums) else 0
        span = serving if brief and all(lump_sums) else self.years
        shapes = (size, len(on), span), (size, span), (size,), (size, 2, serving)
        found = OwnPayments(*map(np.zeros, shapes))
        for category, rules, rows, part in self._by_stream(profiles):
            term = part["term"]
            if isinstance(rules, LumpSum):
                exits, at_retirement = self._lump_sums(category, rules, part)
                found.exits[rows, :, : exits.shape[2]] = exits
            else:
                level, _ = self._growth(category, rules, part, frequency=1)
                factor = category.benefits.commutation_factor_at(part["starting_age"])
                commuted = category.demographic.share_commuted(factor, rules.cash) * part["commuted"]
                at_retirement = level * (commuted * factor + rules.cash * (part["status"] >= DEFERRED))
                found.while_alive[rows], found.guaranteed[rows] = self._paid(rules, part, level * (1 - commuted), on)
            found.lump_sums[rows] = at_retirement * discount[term] * (term >= self.start - 1e-9)
        return found

    def spouse(self, profiles: Cells, on: np.ndarray) -> np.ndarray:
        """(profile, term, year): the pension that the member would have had, before any commutation.

        Before retirement it is the pension so far, G(t).
        """
        found = np.empty((len(profiles), len(on), self.years))
        for category, tranche, rows, part in self._by_stream(profiles):
            assert isinstance(tranche, Tranche)
            level, (growth, career) = self._growth(category, tranche, part, self.benefits.frequency)
            paid, _ = self._paid(tranche, part, level, on)
            longest = (growth.shape[1] - 1) // self.benefits.frequency
            when_paid = growth[:, :-1] if self.benefits.in_advance else growth[:, 1:]
            values = when_paid.reshape(len(growth), longest, self.benefits.frequency) * self._per_payment[:longest]
            before = np.arange(longest) < np.minimum(part["term"], part["ends"])[:, None]
            paid[..., :longest] += (values @ on.T).swapaxes(1, 2)[career] * before[:, None]
            found[rows] = paid
        return found

    def _by_stream(self, profiles: Cells) -> Iterator[tuple[Category, Tranche | LumpSum, slice, Cells]]:
        for number, rows, part in profiles.by_stream:
            yield self.streams[number].category, self.streams[number].rules, rows, part

    def _service(self, category: Category, profiles: Cells) -> FutureService:
        financial = self.financial.for_members(category.sex, category.group)
        return FutureService(category.benefits, category.demographic, financial, int(profiles["term"].max()) + 1)

    # Once a pension has begun

    def _paid(
        self, tranche: Tranche, profiles: Cells, level: np.ndarray, on: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """For pensions that begin at the (profile,) `level`: the payments while alive, and the guaranteed ones."""
        annuities, place = profiles.annuities
        alive, guaranteed = (paid[place] for paid in self._annuities(tranche, annuities, on))
        alive *= level[:, None, None]
        guaranteed *= level[:, None]
        return alive, guaranteed

    def _annuities(self, tranche: Tranche, profiles: Cells, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The same two arrays, for pensions that begin at 1 a year."""
        years, frequency = np.arange(self.years), self.benefits.frequency
        term, waiting = profiles["term"], profiles["status"] >= DEFERRED
        steps, pattern = np.unique(np.where(waiting, -1, profiles["steps"]), return_inverse=True)
        yearly = self._increases(tranche, 1)  # for a member not yet retired, it rises on each anniversary of today
        values = np.empty((len(steps), *self._per_payment.shape))
        for value, missed in zip(values, steps, strict=True):
            value[:] = self._per_payment * (yearly[: self.years, None] if missed < 0 else self._rates(tranche, missed))
        level = 1 / np.where(waiting, yearly[term], 1)
        scale = level[:, None] * ((years >= term[:, None]) & (years < profiles["ends"][:, None]))  # (profile, year)
        alive, guaranteed = (values @ on.T).swapaxes(1, 2)[pattern], np.zeros_like(scale)

        if len(some := np.flatnonzero(profiles["guaranteed"])):
            # The first so many of a year's payments are guaranteed, so keep running totals through each year.
            first = np.clip(profiles["guaranteed"][some, None] - (years - term[some, None]) * frequency, 0, frequency)
            totals = np.cumsum(values[..., None] * np.vstack([on, np.ones(frequency)]).T, axis=2)
            totals = np.pad(totals, ((0, 0), (0, 0), (1, 0), (0, 0)))  # (pattern, year, payments, term)
            within = totals[pattern[some, None], years, first]  # (profile, year, term)
            alive[some] = (totals[pattern[some], :, -1, :-1] - within[..., :-1]).swapaxes(1, 2)
            guaranteed[some] = within[..., -1]
        alive *= scale[:, None]
        return alive, guaranteed * scale

    def _rates(self, tranche: Tranche, missed: int) -> np.ndarray:
        """(year, payment): the growth of a pension in payment, once the first `missed` increases have passed it by."""
        increases = self._increases(tranche, tranche.first_increase, declared=True)
        so_far = np.floor(self._period_starts - tranche.first_increase + 1 + 1e-9).astype(int)
        return increases[np.maximum(so_far, missed)] / increases[missed]

    def _increases(self, tranche: Tranche, first: float, declared: bool = False) -> np.ndarray:
        """(year + 2,): growth after 0, 1, 2, … yearly increases, the first of which is `first` years from now."""
        return yearly_increases(tranche, self.financial, first, self.years + 1, declared)

    # Before it begins

    def _growth(
        self, category: Category, tranche: Tranche, profiles: Cells, frequency: int
    ) -> tuple[np.ndarray, tuple[np.ndarray, np.ndarray]]:
        """The (profile,) growth G(n) until the pension begins; and G by career, `frequency` times a year.

        Profiles that differ only in what happens from retirement share a career. The last array is each one's.
        """
        term = profiles["term"]
        times = np.arange(term.max() * frequency + 1) / frequency
        careers, career = profiles.careers
        growth = self._revaluation(tranche, careers.since * (careers["status"] == DEFERRED), times)
        level = growth[career, term * frequency]
        if (active := careers["status"] == ACTIVE).any():
            service = self._service(category, profiles)
            left, stays = service.pension(tranche, careers.take(active), times)
            growth[active] = left + stays * service.staying(tranche, careers.take(active), times)
            serving = active[career]
            at = (np.cumsum(active) - 1)[career[serving]], term[serving] * frequency
            level[serving] = left[at] + stays[at] * service.staying_to_start(tranche, profiles.take(serving))
        return level, (growth, career)

    def _revaluation(self, tranche: Tranche, since: np.ndarray, times: np.ndarray) -> np.ndarray:
        """(career, time): growth in deferment. A floor or cap runs from leaving, `since` years ago."""
        years, place = np.unique(since, return_inverse=True)
        if not years.any():
            return self.financial.growth(tranche.revaluation, np.zeros((1, 1)), times)[place]
        past = {"before": years[:, None], "so_far": tranche.index_since(years)[:, None]}
        growth = self.financial.growth(tranche.revaluation, np.zeros(1), times, **past)
        return (growth / tranche.revalued_since(years)[:, None])[place]

    def _lump_sums(self, category: Category, benefit: LumpSum, profiles: Cells) -> tuple[np.ndarray, np.ndarray]:
        """The (profile, 2, year) weights for leaving and death, and the (profile,) undiscounted sum at retirement.

        A leaver must be alive, with chance S(k + u). A death in year k has chance S(k) − S(k + 1).
        """
        service = self._service(category, profiles)
        withdrawal, death, retirement = service.lump_sums(benefit, profiles, credit=0)
        if self.earning:
            later = service.lump_sums(benefit, profiles, credit=1)
            withdrawal, death = later.withdrawal - withdrawal, later.death - death
            retirement = later.retirement - retirement
        u, value = service.exits[0], self._discount(service.exits) * (service.exits > self.start)
        exits = np.empty((len(profiles), 2, service.years))
        death = death * value
        np.add(withdrawal * ((1 - u) * value), death, out=exits[:, 0])
        np.subtract(withdrawal * (u * value), death, out=exits[:, 1])
        return exits, retirement

    # Timing

    def _discount(self, times: np.ndarray) -> np.ndarray:
        return 1 / self.financial.discount.growth(times) if self.discounted else np.ones(times.shape)

    @cached_property
    def _period_starts(self) -> np.ndarray:
        """(year, payment): the start of the period that each payment is for."""
        return np.arange(self.years)[:, None] + np.arange(self.benefits.frequency) / self.benefits.frequency

    @cached_property
    def _per_payment(self) -> np.ndarray:
        """(year, payment): the value of each payment of 1 a year."""
        times = np.arange(self.years)[:, None] + self.benefits.offsets
        return self._discount(times) * (self._period_starts >= self.start - 1e-9) / self.benefits.frequency


def yearly_increases(
    tranche: Tranche, financial: FinancialAssumptions, first: float, count: int, declared: bool
) -> np.ndarray:
    """(count + 1,): a pension of 1 after each of its increases, which are as assumed unless `declared` ones apply."""
    dates = first + np.arange(count)
    rises = financial.growth(tranche.increase, dates - 1, dates)
    for when, rate in tranche.declared if declared else ():
        if 0 <= round(when - first) < len(rises):
            rises[round(when - first)] = 1 + rate
    return np.cumprod(np.append(1, rises))
