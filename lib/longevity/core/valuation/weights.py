"""Weights: the discounted payments that multiply each chance of survival, by profile and then summed over the pool."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longevity.core.valuation.cells import PoolBlock
from longevity.core.valuation.payments import PaymentSchedule
from longevity.core.valuation.pool import Pool
from longevity.threads import in_threads

FEW_PROFILES = 7000  # the weights of so few are worth keeping


class Profiles:
    """For a pension of 1 a year, what multiplies each chance of survival, for each profile of a pool.

    With p the payment at time k + u and v its discount factor, and summing over the payments of year k:

        own     = Σ p v (1 − u),  Σ p v u                        on the terms of `alive`
        spouse  = Σ p v (1 − u),  Σ p v u,  Σ p v u (1 − u)      on the terms of `widowed`
        certain = Σ p v for guaranteed payments, plus the lump sum × v, on survival to retirement

    Lump sums on leaving and on death are added to `own`. Undiscounted weights have v = 1, and give cash flows.
    """

    def __init__(self, pool: Pool, schedule: PaymentSchedule) -> None:
        self.pool, self.schedule = pool, schedule
        u = pool.benefits.offsets
        self._on = np.stack([1 - u, u, u * (1 - u)])  # (term, payment)
        self._own: dict[PoolBlock, tuple[np.ndarray, np.ndarray]] = {}
        self._lump_sums: dict[PoolBlock, np.ndarray] = {}

    def own(self, block: PoolBlock) -> tuple[np.ndarray, np.ndarray]:
        """The (profile, 2, year) `own` and the (profile, year) `certain`. Years with nothing to pay may be cut off."""
        if block in self._own:
            return self._own[block]
        while_alive, certain, lump_sums, exits = self.schedule.own(block.groups, self._on[:2], brief=True)
        self._lump_sums[block] = lump_sums
        while_alive[..., : exits.shape[2]] += exits
        certain[np.arange(len(certain)), block.groups["term"]] += lump_sums
        if len(self.pool.own.profiles.distinct) <= FEW_PROFILES:
            self._own[block] = while_alive, certain
        return while_alive, certain

    def lump_sums(self, block: PoolBlock) -> np.ndarray:
        """(profile,): the part of `certain` that is the lump sum on retiring."""
        if block not in self._lump_sums:
            self.own(block)
        return self._lump_sums[block]

    @cached_property
    def spouse(self) -> np.ndarray:
        """(profile, 3, year): the weights of a spouse's pension of 1 a year, for all the spouses' profiles at once."""
        profiles = self.pool.spouse.profiles.distinct
        weights = np.empty((len(profiles), 3, self.pool.years))

        def fill(block: PoolBlock) -> None:
            weights[block.span] = self.schedule.spouse(block.groups, self._on)

        list(in_threads(fill, self.pool.spouse.blocks))
        return weights

    @cached_property
    def of_members(self) -> tuple[np.ndarray, np.ndarray]:
        """The `own` and `certain` of the whole pool's `Weights`, which every stress of mortality reuses."""
        return own_weights(self)


@dataclass(frozen=True, eq=False)
class Weights:
    """The pool's payments, summed so that a value is just Σ weight × chance of survival.

    Each entry is Σ amount[cell] × the weight of the cell's profile, over the cells that have the same chances.
    """

    own: np.ndarray  # (couple, 2, year)
    certain: np.ndarray  # (starter, year)
    spouse: np.ndarray  # (couple, 3, year)

    @classmethod
    def of(cls, profiles: Profiles, own: np.ndarray | None = None, spouse: np.ndarray | None = None) -> "Weights":
        """Sums the profiles' weights over the pool.

        own, spouse: (cell,) arrays to use in place of the cells' amounts, so as to value a part of them.
        """
        of_members = profiles.of_members if own is None else own_weights(profiles, own)
        return cls(*of_members, _spouses_weights(profiles, spouse))


def own_weights(profiles: Profiles, amounts: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """The `own` and `certain` of `Weights`, without the spouses'. Any (cell,) `amounts` replace the pool's."""
    cells, years = profiles.pool.own, profiles.pool.years
    totals = np.zeros((len(cells.couples.distinct), 2, years)), np.zeros((len(cells.starters.distinct), years))

    def summed(block: PoolBlock) -> list[tuple[np.ndarray, np.ndarray]]:
        found = []
        for grouping, weights in zip((cells.couples, cells.starters), profiles.own(block), strict=True):
            groups, held = block.held(grouping, amounts)
            found.append((groups, (held @ weights.reshape(len(weights), -1)).reshape(-1, *weights.shape[1:])))
        return found

    for of_block in in_threads(summed, cells.blocks):
        for total, (groups, sums) in zip(totals, of_block, strict=True):
            total[groups, ..., : sums.shape[-1]] += sums
    return totals


def _spouses_weights(profiles: Profiles, amounts: np.ndarray | None) -> np.ndarray:
    cells, years = profiles.pool.spouse, profiles.pool.years
    weights, totals = profiles.spouse.reshape(-1, 3 * years), np.empty((len(cells.couples.distinct), 3, years))

    def fill(block: PoolBlock) -> None:
        present, held = block.held(cells.profiles, amounts)
        totals[block.span] = (held.T @ weights[present]).reshape(-1, 3, years)

    list(in_threads(fill, cells.couple_blocks))
    return totals
