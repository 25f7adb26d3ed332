"""The engine: pooled pensions × payments × discount × survival.

Deaths are uniform within each projection year, so survival a fraction u through year k is
(1 − u) S(k) + u S(k + 1). A year's payments therefore reduce to weights on whole years' survival:

    value = Σ over cells, terms and years of amount[cell] × weight[profile, term, year] × chance[couple, term, year]

`Weights` knows nothing of mortality, so every stress and every simulated path reuses it. The axes are:

    cell      a point of the pool's grid
    profile   cells with the same payments
    couple    cells with the same survival
    year      k = 0, 1, …, from the valuation date
    payment   within a year
    term      the chances that a year's payments depend on: two in `alive`, three in `widowed`

docs/engine.md has a worked example.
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
    """For a pension of 1 a year, what multiplies each chance of survival.

    With p the payment at time k + u and v its discount factor, and summing over the payments of year k:

        own     = Σ p v (1 − u),  Σ p v u
        spouse  = Σ p v (1 − u),  Σ p v u,  Σ p v u (1 − u)
        certain = Σ p v, for guaranteed payments, plus the lump sum × v

    Undiscounted weights have v = 1, and give cash flows.
    """

    own: np.ndarray  # (profile, 2, year): on the terms of `alive`
    certain: np.ndarray  # (profile, year): on survival to retirement
    spouse: np.ndarray  # (profile, 3, year): on the terms of `widowed`

    @classmethod
    def of(cls, pool: Pool, schedule: Schedule, discounted: bool) -> "Weights":
        growth = schedule.financial.discount.growth if discounted else np.ones_like
        discount = 1 / growth(schedule.times)  # (year, payment)
        u = schedule.benefits.offsets  # (payment,)
        terms = np.stack([(1 - u) * discount, u * discount, u * (1 - u) * discount])  # (term, year, payment)
        own = schedule.own(pool.own.profiles.distinct)
        spouse = schedule.spouse(pool.spouse.profiles.distinct)
        lump_sums = own.lump_sums / growth(np.arange(schedule.years))
        return cls(
            own=sum_product(own.while_alive[:, None], terms[:2], axis=-1),
            certain=sum_product(own.guaranteed, discount, axis=-1) + lump_sums,
            spouse=sum_product(spouse[:, None], terms, axis=-1),
        )


def sum_product(a: np.ndarray, b: np.ndarray, axis: int) -> np.ndarray:
    """`(a * b).sum(axis)`, without holding the product in memory. Count `axis` from the end if `a` and `b` broadcast.

    >>> sum_product(np.array([[1, 2], [3, 4]]), np.array([10, 1]), axis=-1).tolist()
    [12, 34]
    """
    return np.einsum("...i,...i->...", np.moveaxis(a, axis, -1), np.moveaxis(b, axis, -1))


def alive(member: np.ndarray) -> np.ndarray:
    """(couple, 2, year) from a (couple, year + 1) survival S: the terms S(k) and S(k + 1)."""
    return np.stack([member[:, :-1], member[:, 1:]], axis=1)


def widowed(member: np.ndarray, spouse: np.ndarray) -> np.ndarray:
    """(couple, 3, year) from the member's and the spouse's (couple, year + 1) survivals, S and T.

    The chance that only the spouse lives is W = (1 − S) T. Both factors are linear within a year, so

        W(k + u) = (1 − u) W(k) + u W(k + 1) + u (1 − u) D(k)

    where D(k) is the chance that both die in year k. The terms are W(k), W(k + 1) and D(k).

    >>> widowed(member=np.array([[1, 0.5]]), spouse=np.array([[1, 0.75]])).ravel().tolist()
    [0.0, 0.375, 0.125]
    """
    only_spouse = (1 - member) * spouse
    both_die = np.diff(member) * np.diff(spouse)
    return np.stack([only_spouse[:, :-1], only_spouse[:, 1:], both_die], axis=1)


def pooled(cells: Cells, amounts: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """(couple, …) from (cell,) amounts and (profile, …) weights.

    pooled[couple] = Σ over the couple's cells of amount[cell] × weights[the cell's profile]
    """
    couples, profiles = cells.couples, cells.profiles
    held = csr_array((amounts, (couples.place, profiles.place)), (len(couples.distinct), len(profiles.distinct)))
    other_axes = weights.shape[1:]
    as_matrix = weights.reshape(len(weights), np.prod(other_axes))
    return (held @ as_matrix).reshape(-1, *other_axes)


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
        """The same members and mortality, on other financial assumptions."""
        return Valuation(self.pool, financial, self.mortality, self.schedule.start)

    def of_members(self, members: Members, start: float = 0.0) -> "Valuation":
        """Other members on the same assumptions."""
        pool = Pool(members, self.pool.benefits, self.pool.behaviour, self.pool.lives)
        return Valuation(pool, self.financial, self.mortality, start)

    def weights(self, discounted: bool = True) -> Weights:
        """Discounted weights give present values, and undiscounted ones give cash flows."""
        if discounted not in self._weights:
            self._weights[discounted] = Weights.of(self.pool, self.schedule, discounted)
        return self._weights[discounted]

    @cached_property
    def total(self) -> float:
        """The liability: the sum of `present_values`."""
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
        """Two (cell,) arrays: the value of 1 a year in each own cell, and in each spouse's cell.

        The total is own.amount @ the first + spouse.amount @ the second.
        """
        weights, own, spouse = self.weights(), self.pool.own, self.pool.spouse
        while_alive = _by_cell(own, weights.own, self._alive)
        certain = weights.certain.sum(axis=1)[own.profiles.place] * self._reaching_retirement
        return while_alive + certain, _by_cell(spouse, weights.spouse, self._widowed) * self.married_share

    @cached_property
    def married_share(self) -> np.ndarray:
        """(spouse's cell,): the proportion married now over the proportion that was assumed."""
        cells = self.pool.spouse
        if not self.pool.behaviour.married_at_retirement:
            return np.ones(len(cells))
        years = np.where(cells["married_age"] > 0, cells["married_age"] - cells["age"], 0)
        return self.mortality.married_share(cells["spouse_life"], cells["spouse_age"], years)

    def survival(self, cells: Cells, whose: str = "") -> np.ndarray:
        """(cell, year + 1): S(k) for the member or, with whose="spouse_", the spouse."""
        return self.mortality.survival[cells[whose + "life"], cells[whose + "age"], : self.pool.years + 1]

    def flows(self, weights: Weights, amounts: Sequence[np.ndarray] = ()) -> np.ndarray:
        """(status, year): amount × weight × chance, summed over cells and terms.

        amounts: two (cell,) arrays that stand in for the own and the spouses' cells' amounts.
        """
        own, spouse = self.pool.own, self.pool.spouse
        pensions, spouses_pensions = amounts or (own.amount, spouse.amount)

        # `pooled` and the chances are (couple, term, year), so these are (couple, year).
        to_members = sum_product(pooled(own, pensions, weights.own), self._alive, axis=1)
        to_members += pooled(own, pensions * self._reaching_retirement, weights.certain)
        spouses_pensions = spouses_pensions * self.married_share
        to_spouses = sum_product(pooled(spouse, spouses_pensions, weights.spouse), self._widowed, axis=1)
        return _by_status(own, to_members) + _by_status(spouse, to_spouses)

    @cached_property
    def _present_values(self) -> np.ndarray:
        return self.flows(self.weights())

    @property
    def _alive(self) -> np.ndarray:
        return alive(self.survival(self.pool.own.couples.distinct))

    @property
    def _widowed(self) -> np.ndarray:
        couples = self.pool.spouse.couples.distinct
        return widowed(self.survival(couples), self.survival(couples, "spouse_"))

    @property
    def _reaching_retirement(self) -> np.ndarray:
        """(own cell,): S(years to retirement)."""
        own = self.pool.own
        return self.mortality.survival[own["life"], own["age"], own.term]

    def _frame(self, flows: np.ndarray) -> pd.DataFrame:
        years = pd.RangeIndex(1, self.pool.years + 1, name="year")
        return pd.DataFrame(flows.T, years, list(STATUSES))[self.pool.statuses]


def _by_status(cells: Cells, flows: np.ndarray) -> np.ndarray:
    """(status, year) from (couple, year)."""
    status = cells.couples.distinct["status"]
    return np.array([flows[status == code].sum(axis=0) for code in range(len(STATUSES))])


def _by_cell(cells: Cells, weights: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """(cell,): its (profile, term, year) weights × its (couple, term, year) chances, summed over terms and years."""
    profile, couple = cells.profiles.place, cells.couples.place
    values = np.empty(len(cells))
    for start in range(0, len(cells), 256):  # a few cells at a time stay in cache
        part = slice(start, start + 256)
        values[part] = sum_product(weights[profile[part]], chances[couple[part]], axis=-1).sum(axis=1)
    return values
