"""The engine: pooled pensions × payments × discount × survival.

Deaths are uniform within each projection year, so survival a fraction u through year k is
(1 − u) S(k) + u S(k + 1). A year's payments therefore reduce to weights on whole years' survival:

    value = Σ over cells, terms and years of amount[cell] × weight[profile, term, year] × chance[couple, term, year]

`Weights` sums amount × weight by couple. It knows nothing of mortality, so every simulated path reuses it. Spouses make
too many couples to keep their weights, so their value is found from amount × chance, summed by profile. That knows
nothing of the financial assumptions, and is reused when they change. The axes are:

    cell      a point of the pool's grid
    profile   cells with the same payments
    couple    cells with the same survival
    starter   cells with the same chance of living until the pension begins
    year      k = 0, 1, …, from the valuation date
    payment   within a year
    term      the chances that a year's payments depend on: two in `alive`, three in `widowed`

docs/engine.md has a worked example.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from longevity.core.valuation.assumptions import (
    Assumptions,
    FinancialAssumptions,
    MortalityAssumptions,
)
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.cells import Cells, PoolBlock, numbered, slices
from longevity.core.valuation.members import STATUSES, Members
from longevity.core.valuation.payments import PaymentSchedule
from longevity.core.valuation.pool import Pool
from longevity.core.valuation.weights import Profiles, Weights
from longevity.threads import in_threads, one_blas_thread

CROWDED = 0.04  # the share of a matrix product's entries that must be wanted, for it to pay


def sum_product(a: np.ndarray, b: np.ndarray, axis: int) -> np.ndarray:
    """`(a * b).sum(axis)`, without holding the product in memory. Count `axis` from the end if `a` and `b` broadcast.

    >>> sum_product(np.array([[1, 2], [3, 4]]), np.array([10, 1]), axis=-1).tolist()
    [12, 34]
    """
    return np.einsum("...i,...i->...", np.moveaxis(a, axis, -1), np.moveaxis(b, axis, -1))


def alive(member: np.ndarray) -> np.ndarray:
    """The chances that a member's own payments depend on: being alive at the start of a year, and at its end.

    From a (couple, year + 1) survival S, this gives a (couple, 2, year) array of S(k) and S(k + 1).
    """
    return np.stack([member[:, :-1], member[:, 1:]], axis=1)


def widowed(member: np.ndarray, spouse: np.ndarray) -> np.ndarray:
    """The chances that a spouse's pension depends on, as a (couple, 3, year) array.

    The arguments are the member's and the spouse's survival, S and T, each (couple, year + 1).

    The chance that only the spouse lives is W = (1 − S) T. Both factors are linear within a year, so

        W(k + u) = (1 − u) W(k) + u W(k + 1) + u (1 − u) D(k)

    where D(k) is the chance that both die in year k. The terms are W(k), W(k + 1) and D(k).

    >>> widowed(member=np.array([[1, 0.5]]), spouse=np.array([[1, 0.75]])).ravel().tolist()
    [0.0, 0.375, 0.125]
    """
    only_spouse = (1 - member) * spouse
    both_die = np.diff(member) * np.diff(spouse)
    return np.stack([only_spouse[:, :-1], only_spouse[:, 1:], both_die], axis=1)


class Valuation:
    """Pooled members valued on one set of assumptions. Each result is computed once, when first wanted.

    start: leave out payments due before this many years from now.
    """

    def __init__(
        self, pool: Pool, financial: FinancialAssumptions, mortality: MortalityAssumptions, start: float = 0.0
    ) -> None:
        if not pool.serves(assumptions := Assumptions(financial, pool.demographic, mortality)):
            pool = Pool(pool.members, pool.benefits, assumptions, pool.earning)
        self.pool, self.financial, self.mortality = pool, financial, mortality
        self.start = start
        self.profiles, self.undiscounted = self._laid_out(discounted=True), self._laid_out(discounted=False)
        self._origin: Valuation | None = None  # one that differs from this only in its financial assumptions

    @classmethod
    def of(cls, members: Members, benefits: Benefits, assumptions: Assumptions) -> "Valuation":
        """Pools the members, and values their benefits on the assumptions.

        A pensioner has 100 a year, paid yearly in advance. He is paid today, and has an even chance of being paid
        once more. At 25% interest, that is worth 100 + 100 × 0.5 / 1.25:

        >>> from longevity.core.mortality.basis import Basis
        >>> from longevity.core.mortality.tables import LifeTable
        >>> from longevity.core.valuation.assumptions import DemographicAssumptions
        >>> from longevity.core.valuation.curves import Curve
        >>> from longevity.core.valuation.members import PENSIONER
        >>> man = Members.of(np.array([PENSIONER]), sex=np.array([0]), age=np.array([90.0]), pension=np.array([100.0]))
        >>> table = LifeTable("Example", 90, np.array([0.5, 1]))
        >>> mortality = MortalityAssumptions(2026.0, {("male", ""): Basis(table)})
        >>> assumptions = Assumptions(FinancialAssumptions(Curve.flat(0.25)), DemographicAssumptions(), mortality)
        >>> round(Valuation.of(man, Benefits(frequency=1), assumptions).total, 6)
        140.0
        """
        return cls(Pool(members, benefits, assumptions), assumptions.financial, assumptions.mortality)

    @property
    def assumptions(self) -> Assumptions:
        """The assumptions of this valuation."""
        return Assumptions(self.financial, self.pool.demographic, self.mortality)

    def with_mortality(self, mortality: MortalityAssumptions) -> "Valuation":
        """The same members and financial assumptions, on other mortality."""
        other = Valuation(self.pool, self.financial, mortality, self.start)
        if other.pool is self.pool:
            other.profiles, other.undiscounted = self.profiles, self.undiscounted
        return other

    def with_financial(self, financial: FinancialAssumptions) -> "Valuation":
        """The same members and mortality, on other financial assumptions."""
        other = Valuation(self.pool, financial, self.mortality, self.start)
        if other.pool is self.pool:
            other._origin = self._origin or self
        return other

    def of_members(self, members: Members, start: float = 0.0, earning: bool = False) -> "Valuation":
        """A valuation of other members, with the same benefits and assumptions. `earning` is as for `Pool`."""
        pool = Pool(members, self.pool.benefits, self.assumptions, earning)
        return Valuation(pool, self.financial, self.mortality, start)

    def _laid_out(self, discounted: bool) -> Profiles:
        """The payments of each profile, before mortality: discounted, or as they will be paid."""
        pool = self.pool
        schedule = PaymentSchedule(
            pool.streams, pool.benefits, self.financial, pool.years, self.start, pool.earning, discounted
        )
        return Profiles(pool, schedule)

    def weights(self, discounted: bool = True) -> Weights:
        """What multiplies each chance of survival. Discounted weights give present values, and others cash flows."""
        return Weights.of(self.profiles if discounted else self.undiscounted)

    @cached_property
    def total(self) -> float:
        """The liability: the sum of `present_values`."""
        return float(self._present_values.sum())

    @property
    def by_status(self) -> pd.Series:
        """The liability for each status that the census has."""
        return self._frame(self._present_values).sum()

    @cached_property
    def present_values(self) -> pd.DataFrame:
        """The value of each year's payments (from year 1), by status."""
        return self._frame(self._present_values + self.on_retiring(self.retiming(discounted=True)))

    @cached_property
    def cash_flows(self) -> pd.DataFrame:
        """Expected payments in each year (from year 1), by status. Spouses count under the member's status."""
        return self._frame(self._flows_of(self.undiscounted) + self.on_retiring(self.retiming(discounted=False)))

    def retiming(self, discounted: bool, commuted: bool = False) -> np.ndarray:
        """(starter, year): an adjustment to `certain` that puts each lump sum in the year when the member retires.

        A cell pays its lump sum at the start of a year, but some of its members retire during the year before. The
        adjustment moves their part back a year, so it adds up to nil and does not change the liability.

        commuted: move the cash that is exchanged for pension, in place of the benefits that are lump sums by right.
        """
        pool = self.pool
        if not (any(stream.pays_cash for stream in pool.streams) if commuted else pool.benefits.lump_sums):
            return np.zeros((len(pool.own.starters.distinct), pool.years))
        return np.diff(self.lump_sums(pool.retiring_sooner * (pool.is_lump_sum != commuted), discounted), append=0)

    def lump_sums(self, amounts: np.ndarray, discounted: bool) -> np.ndarray:
        """(starter, year): the lump sums on retiring that are in `certain`, if the own cells held these amounts."""
        profiles, own = self.profiles if discounted else self.undiscounted, self.pool.own
        sums, (starters, place) = np.zeros(len(own)), own.starters

        def fill(block: PoolBlock) -> None:
            if amounts[block.cells].any():
                sums[block.cells] = profiles.lump_sums(block)[block.place]

        list(in_threads(fill, own.blocks))
        totals = np.bincount(place, sums * amounts, len(starters))
        return totals[:, None] * (np.arange(self.pool.years) == starters["term"][:, None])

    def on_retiring(self, certain: np.ndarray) -> np.ndarray:
        """(status, year): (starter, year) weights × the chance of living until the pension begins."""
        starters = self.pool.own.starters.distinct
        return _by_status(starters, certain * self._reaching(starters)[:, None])

    def retired_by(self, year: int) -> float:
        """The value of the pensions that will have begun within `year` years, with their spouses' pensions."""
        return float(self.flows(Weights.of(self.profiles, *self.pool.begun(year))).sum())

    def by_member(self) -> np.ndarray:
        """(row,): the liability for each row of the census."""
        own = self.pool.by_member(spouse=False, factors=[self.own_factors()])
        return (own + self.pool.by_member(spouse=True, factors=[self.spouse_factors()]))[0]

    def own_factors(self) -> np.ndarray:
        """(own cell,): the value of 1 a year. Times the cells' amounts, it gives the members' own liability."""
        cells, factors = self.pool.own, np.empty(len(self.pool.own))
        chances, reaching = alive(self.survival(cells.couples.distinct)), self._reaching(cells.starters.distinct)

        def fill(block: PoolBlock) -> None:
            while_alive, certain = self.profiles.own(block)
            values = _by_cell(while_alive, block.place, chances, cells.couples.place[block.cells])
            on_starting = certain.sum(axis=1)[block.place] * reaching[cells.starters.place[block.cells]]
            factors[block.cells] = values + on_starting

        list(in_threads(fill, cells.blocks))
        return factors

    def spouse_factors(self) -> np.ndarray:
        """(spouse's cell,): the value of 1 a year. Times the cells' amounts, it gives the rest of the liability."""
        cells, factors, weights = self.pool.spouse, np.empty(len(self.pool.spouse)), self.profiles.spouse

        def fill(block: PoolBlock) -> None:
            profile = cells.profiles.place[block.cells]
            factors[block.cells] = _by_cell(weights, profile, self._widowed(block.groups), block.place)

        list(in_threads(fill, cells.couple_blocks))
        return factors

    def married_share(self, cells: Cells) -> np.ndarray:
        """(spouse's cell,): the factor that turns the proportion married at retirement into the proportion now."""
        if not cells["married_age"].any():
            return np.ones(len(cells))
        years = np.where(cells["married_age"] > 0, cells["married_age"] - cells["age"], 0)
        return self.mortality.married_share(cells["spouse_life"], cells["spouse_age"], years)

    def survival(self, cells: Cells, whose: str = "") -> np.ndarray:
        """(cell, year + 1): S(k) for the member or, with whose="spouse_", the spouse."""
        return self.mortality.survival[cells[whose + "life"], cells[whose + "age"], : self.pool.years + 1]

    def flows(self, weights: Weights) -> np.ndarray:
        """The expected payments or present values, by (status, year). Each is the sum of weight × chance."""
        return self._to_members(weights.own, weights.certain) + self._to_spouses(weights.spouse)

    @cached_property
    def _present_values(self) -> np.ndarray:
        """(status, year): the present values, before any lump sum is moved to the year of retirement."""
        return self._flows_of(self.profiles)

    def _flows_of(self, profiles: Profiles) -> np.ndarray:
        """(status, year): the flows to all the members and their spouses, from the weights of each profile."""
        flows = self._to_members(*profiles.of_members)
        if len(cells := self.pool.spouse):
            chances = (self._origin or self)._widowed_by_profile
            flows += _by_status(cells.profiles.distinct, sum_product(profiles.spouse, chances, axis=1))
        return flows

    def _to_members(self, own: np.ndarray, certain: np.ndarray) -> np.ndarray:
        """(status, year): the flows to the members themselves, from the weights of each couple and starter."""
        members = self.pool.own.couples.distinct
        return _by_status(members, sum_product(own, alive(self.survival(members)), axis=1)) + self.on_retiring(certain)

    def _to_spouses(self, weights: np.ndarray) -> np.ndarray:
        """(status, year): the flows to spouses, from (couple, 3, year) weights."""

        def of_block(block: PoolBlock) -> np.ndarray:
            return _by_status(block.groups, sum_product(weights[block.span], self._widowed(block.groups), axis=1))

        return sum(in_threads(of_block, self.pool.spouse.couple_blocks), np.zeros((len(STATUSES), self.pool.years)))

    @cached_property
    def _widowed_by_profile(self) -> np.ndarray:
        """(profile, 3, year): Σ amount × the terms of `widowed`, over the spouses' cells that have each profile."""
        cells = self.pool.spouse
        totals = np.zeros((len(cells.profiles.distinct), 3, self.pool.years))

        def summed(block: PoolBlock) -> tuple[np.ndarray, np.ndarray]:
            profiles, held = block.held(cells.profiles)
            return profiles, held @ self._widowed(block.groups).reshape(len(block.groups), -1)

        for profiles, sums in in_threads(summed, cells.couple_blocks):
            totals[profiles] += sums.reshape(len(profiles), 3, -1)
        return totals

    def _widowed(self, couples: Cells) -> np.ndarray:
        """(couple, 3, year). Where only a death before retirement counts, the member's survival then stops falling."""
        member, spouse = self.survival(couples), self.survival(couples, "spouse_")
        if (early := couples["early"] > 0).any():
            reaching = member[early, couples["retires"][early].clip(max=self.pool.years)]
            member[early] = np.maximum(member[early], reaching[:, None])
        if couples["married_age"].any():
            spouse *= self.married_share(couples)[:, None]
        return widowed(member, spouse)

    def _reaching(self, cells: Cells) -> np.ndarray:
        """(cell,): S(years until the pension begins)."""
        return self.mortality.survival[cells["life"], cells["age"], cells["term"]]

    def _frame(self, flows: np.ndarray) -> pd.DataFrame:
        years = pd.RangeIndex(1, self.pool.years + 1, name="year")
        return pd.DataFrame(flows.T, years, list(STATUSES))[self.pool.statuses]


def _by_status(groups: Cells, flows: np.ndarray) -> np.ndarray:
    """(status, year) from (group, year)."""
    status = groups["status"]
    return np.array([flows[status == code].sum(axis=0) for code in range(len(STATUSES))])


def _by_cell(weights: np.ndarray, profile: np.ndarray, chances: np.ndarray, couple: np.ndarray) -> np.ndarray:
    """(cell,): its (profile, term, year) weights × its (couple, term, year) chances, summed over terms and years.

    Where the cells are a fair share of all the pairs of a profile and a couple, one matrix product values every pair.
    """
    chances = chances[..., : weights.shape[2]]
    (row, profiles), (column, couples) = numbered(profile), numbered(couple)
    if len(profile) > CROWDED * len(profiles) * len(couples):
        with one_blas_thread():
            pairs = np.tensordot(weights[profiles], chances[couples], axes=((1, 2), (1, 2)))
        return pairs[row, column]
    values = np.empty(len(profile))
    for part in slices(len(profile), 96):  # a few cells at a time stay in cache
        values[part] = np.einsum("cty,cty->c", weights[profile[part]], chances[couple[part]])
    return values
