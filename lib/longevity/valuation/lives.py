"""The distribution of what each life is paid, for the risk that comes from not knowing who will die when."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from longevity.valuation.engine import Valuation


@dataclass(frozen=True, eq=False)
class Lives:
    """For one life of each row. Time is in payment periods, and arrays are (row, period).

    A member alive for the first m periods, with a spouse alive for the first n, is paid in present value
    own[m] + max(spouse[n] − spouse[m], 0).
    """

    alive: np.ndarray  # the chance of being alive at each period's start, ending with 0
    spouse_alive: np.ndarray
    own: np.ndarray
    spouse: np.ndarray
    married: np.ndarray  # (row,)

    @classmethod
    def of(cls, valuation: Valuation, rows: np.ndarray) -> "Lives":
        members = replace(valuation.pool.members.take(rows), count=np.ones(len(rows)))
        chosen = valuation.of_members(members)
        pool, spouses = chosen.pool, members.spouses(chosen.pool.benefits, chosen.pool.behaviour, chosen.pool.lives)
        times = np.arange(pool.years * pool.benefits.frequency + 2) / pool.benefits.frequency
        year = np.minimum(times.astype(int), pool.years - 1)
        part = np.minimum(times - year, 1)

        def survival(life: np.ndarray, age: np.ndarray) -> np.ndarray:
            yearly = chosen.mortality.survival_from(life, age)
            return ((1 - part) * yearly[:, year] + part * yearly[:, year + 1]) * (times <= pool.years)

        own, spouse = _cumulative(chosen, False), _cumulative(chosen, True)
        spouse /= np.where(spouses.married > 0, spouses.married, 1)[:, None]
        return cls(
            survival(members.life(pool.lives), members.age),
            survival(spouses.life, spouses.age),
            own,
            spouse,
            spouses.married * (spouse[:, -1] > 0),
        )

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Each life's exact mean and variance."""
        dies, spouse_dies = (-np.diff(alive, prepend=1) for alive in (self.alive, self.spouse_alive))

        def later(values: np.ndarray) -> np.ndarray:
            return np.cumsum((spouse_dies * values)[:, ::-1], axis=1)[:, ::-1]

        chance, first, second = later(np.ones(1)), later(self.spouse), later(self.spouse**2)
        widowed = self.married[:, None] * (first - self.spouse * chance)
        squared = self.married[:, None] * (second - 2 * self.spouse * first + self.spouse**2 * chance)
        mean = (dies * (self.own + widowed)).sum(axis=1)
        return mean, np.maximum((dies * (self.own**2 + 2 * self.own * widowed + squared)).sum(axis=1) - mean**2, 0)

    def simulate(self, row: int, rng: np.random.Generator, paths: int) -> np.ndarray:
        def periods_lived(alive: np.ndarray) -> np.ndarray:
            counts = rng.multinomial(paths, np.maximum(-np.diff(alive, prepend=1), 0))
            return rng.permutation(np.repeat(np.arange(len(alive)), counts))

        periods = periods_lived(self.alive[row])
        paid = self.own[row, periods]
        if self.married[row]:
            spouse_periods = periods_lived(self.married[row] * self.spouse_alive[row])  # no spouse lives no period
            paid += np.maximum(self.spouse[row, spouse_periods] - self.spouse[row, periods], 0)
        return paid


def _cumulative(valuation: Valuation, spouse: bool) -> np.ndarray:
    """(row, m): the value of the payments that depend on being alive at the starts of the first m periods."""
    pool, schedule = valuation.pool, valuation.schedule
    cells, frequency = pool.spouse if spouse else pool.own, pool.benefits.frequency
    profiles, profile = cells.profiles
    discount, size = 1 / valuation.financial.discount.growth(schedule.times), schedule.times.size
    paid, first = np.zeros((len(profiles.keys), size + 2)), 1 if pool.benefits.in_advance else 2
    if spouse:
        paid[:, first : first + size] = (schedule.spouse(profiles) * discount).reshape(-1, size)
    else:
        paid[:, first : first + size] = (schedule.own(profiles)[0] * discount).reshape(-1, size)
        paid[np.arange(len(paid)), profiles.term * frequency + 1] += valuation.weights().certain.sum(axis=1)
    held = csr_array((len(pool.members), len(paid)))
    for share, cell in pool.placed(spouse):
        amount = share.amount * (valuation.married_share[cell] if spouse else 1)
        held += csr_array((amount, (np.arange(len(pool.members))[share.rows], profile[cell])), held.shape)
    return held @ np.cumsum(paid, axis=1)
