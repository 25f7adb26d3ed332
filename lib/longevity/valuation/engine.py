"""The engine: pooled pensions × payments × survival × discount.

Deaths are uniform within each projection year, so survival a fraction u through year k is
(1 − u) S(k) + u S(k + 1). A year's payments therefore reduce to weights on whole years' survival.
`Weights` holds those and knows nothing of mortality; every stress and every simulated path reuses them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from longevity.valuation.assumptions import Behaviour, Financial, Mortality
from longevity.valuation.benefits import Benefits
from longevity.valuation.members import STATUSES, Members
from longevity.valuation.payments import Schedule
from longevity.valuation.pool import Cells, Pool


@dataclass(frozen=True, eq=False)
class Weights:
    """For each profile and year, what multiplies each survival term."""

    own: np.ndarray  # (profile, 2, year): S(k) and S(k + 1)
    certain: np.ndarray  # (profile, year): S(retirement), for guaranteed payments and lump sums
    spouse: np.ndarray  # (profile, 3, year): the terms of `widowed`

    @classmethod
    def of(cls, pool: Pool, schedule: Schedule, discounted: bool) -> "Weights":
        u, years = schedule.benefits.offsets, np.arange(schedule.years)
        discount = schedule.financial.discount.growth if discounted else np.ones_like
        moments = np.stack([1 - u, u, u * (1 - u)])[:, None] / discount(schedule.times)
        own, guaranteed, lump_sums = schedule.own(pool.own.profiles[0])
        spouse = schedule.spouse(pool.spouse.profiles[0])
        return cls(
            np.einsum("pkj,mkj->pmk", own, moments[:2]),
            np.einsum("pkj,kj->pk", guaranteed, moments[0] + moments[1]) + lump_sums / discount(years),
            np.einsum("pkj,mkj->pmk", spouse, moments),
        )


def widowed(member: np.ndarray, spouse: np.ndarray) -> np.ndarray:
    """(couple, 3, year) from two (couple, year + 1) survivals.

    The chance that only the spouse lives is quadratic in u. These are its terms in 1 − u, u and u(1 − u).
    """
    alone = (1 - member) * spouse
    return np.stack([alone[:, :-1], alone[:, 1:], np.diff(member) * np.diff(spouse)], axis=1)


def pooled(cells: Cells, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Sum amount × the profile's weights over each couple's cells: (couple, *the weights' other axes)."""
    (couples, couple), (profiles, profile) = cells.couples, cells.profiles
    matrix = csr_array((amounts, (couple, profile)), (len(couples.keys), len(profiles.keys)))
    return (matrix @ weights.reshape(len(weights), np.prod(weights.shape[1:]))).reshape(-1, *weights.shape[1:])


class Valuation:
    """Pooled members valued on one set of assumptions. Each result is computed once, when first wanted.

    start: leave out payments due before this many years from now.
    """

    def __init__(self, pool: Pool, financial: Financial, mortality: Mortality, start: float = 0.0) -> None:
        assert tuple(mortality.bases) == pool.lives
        self.pool, self.financial, self.mortality = pool, financial, mortality
        self.schedule = Schedule(pool.benefits, pool.behaviour, financial, pool.years, start)
        self._weights: dict[bool, Weights] = {}

    @classmethod
    def of(
        cls, members: Members, benefits: Benefits, behaviour: Behaviour, financial: Financial, mortality: Mortality
    ) -> "Valuation":
        return cls(Pool(members, benefits, behaviour, list(mortality.bases)), financial, mortality)

    def on(self, mortality: Mortality) -> "Valuation":
        """The same members and financial assumptions, on other mortality."""
        other = Valuation(self.pool, self.financial, mortality, self.schedule.start)
        other._weights = self._weights
        return other

    def at(self, financial: Financial) -> "Valuation":
        return Valuation(self.pool, financial, self.mortality, self.schedule.start)

    def of_members(self, members: Members, start: float = 0.0) -> "Valuation":
        """Other members on the same assumptions."""
        pool = Pool(members, self.pool.benefits, self.pool.behaviour, self.pool.lives)
        return Valuation(pool, self.financial, self.mortality, start)

    def weights(self, discounted: bool = True) -> Weights:
        if discounted not in self._weights:
            self._weights[discounted] = Weights.of(self.pool, self.schedule, discounted)
        return self._weights[discounted]

    @cached_property
    def total(self) -> float:
        return float(self._present_values.sum())

    @property
    def by_status(self) -> pd.Series:
        return self.present_values.sum()

    @property
    def present_values(self) -> pd.DataFrame:
        """The value of each year's payments (from year 1), by status."""
        return self._frame(self._present_values)

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """Expected payments in each year (from year 1), by status. Spouses count under the member's status."""
        return self._frame(self.flows(self.weights(discounted=False)))

    def retired_by(self, year: int) -> float:
        """The value of the pensions that will have begun within `year` years, with their spouses' pensions."""
        return float(self.flows(self.weights(), self.pool.begun(year)).sum())

    @cached_property
    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """The value of 1 a year in each own cell and each spouse's cell."""
        weights, own = self.weights(), self.pool.own
        certain = weights.certain.sum(axis=1)[own.profiles[1]] * self._reaching_retirement
        spouse = _by_cell(self.pool.spouse, weights.spouse, self._widowed) * self.married_share
        return _by_cell(own, weights.own, self._alive) + certain, spouse

    @cached_property
    def married_share(self) -> np.ndarray:
        """For each spouse's cell, the proportion married now over the proportion that was assumed."""
        cells = self.pool.spouse
        if not self.pool.behaviour.married_at_retirement:
            return np.ones(len(cells.keys))
        years = np.where(cells["married_age"] > 0, cells["married_age"] - cells["age"], 0)
        return self.mortality.married_share(cells["spouse_life"], cells["spouse_age"], years)

    def survival(self, cells: Cells, whose: str = "") -> np.ndarray:
        """(cell, year + 1), for the member or, with whose="spouse_", the spouse."""
        return self.mortality.survival[cells[whose + "life"], cells[whose + "age"], : self.pool.years + 1]

    @cached_property
    def _present_values(self) -> np.ndarray:
        return self.flows(self.weights())

    @property
    def _alive(self) -> np.ndarray:
        alive = self.survival(self.pool.own.couples[0])
        return np.stack([alive[:, :-1], alive[:, 1:]], axis=1)

    @property
    def _widowed(self) -> np.ndarray:
        couples = self.pool.spouse.couples[0]
        return widowed(self.survival(couples), self.survival(couples, "spouse_"))

    @property
    def _reaching_retirement(self) -> np.ndarray:
        own = self.pool.own
        return self.mortality.survival[own["life"], own["age"], own.term]

    def flows(self, weights: Weights, amounts: Sequence[np.ndarray] = ()) -> np.ndarray:
        """Weights times survival, by (status, year). `amounts` stand in for the own and the spouses' cells' amounts."""
        own, spouse = self.pool.own, self.pool.spouse
        pensions, spouses_pensions = amounts or (own.amount, spouse.amount)
        to_members = np.einsum("cmk,cmk->ck", pooled(own, pensions, weights.own), self._alive)
        to_members += pooled(own, pensions * self._reaching_retirement, weights.certain)
        to_spouses = np.einsum(
            "cmk,cmk->ck", pooled(spouse, spouses_pensions * self.married_share, weights.spouse), self._widowed
        )
        return np.array(
            [
                to_members[own.couples[0]["status"] == code].sum(axis=0)
                + to_spouses[spouse.couples[0]["status"] == code].sum(axis=0)
                for code in range(len(STATUSES))
            ]
        )

    def _frame(self, flows: np.ndarray) -> pd.DataFrame:
        years = pd.RangeIndex(1, self.pool.years + 1, name="year")
        return pd.DataFrame(flows.T, years, list(STATUSES))[self.pool.statuses]


def _by_cell(cells: Cells, weights: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Each cell's weights (by profile) times its chances (by couple), summed over the years."""
    profile, couple = cells.profiles[1], cells.couples[1]
    values = np.empty(len(profile))
    for start in range(0, len(values), 256):
        part = slice(start, start + 256)
        values[part] = np.einsum("cmk,cmk->c", weights[profile[part]], chances[couple[part]])
    return values
