"""What multiplies each chance of survival: first for each profile, then summed over the pool."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from longevity.valuation.cells import Block
from longevity.valuation.payments import Schedule
from longevity.valuation.pool import Pool

FEW_BLOCKS = 3  # the weights of so few profiles are worth keeping
COUPLES = 2048  # at a time


class Profiles:
    """For a pension of 1 a year, what multiplies each chance of survival. It comes a block of profiles at a time.

    With p the payment at time k + u and v its discount factor, and summing over the payments of year k:

        own     = Σ p v (1 − u),  Σ p v u                        on the terms of `alive`
        spouse  = Σ p v (1 − u),  Σ p v u,  Σ p v u (1 − u)      on the terms of `widowed`
        certain = Σ p v for guaranteed payments, plus the lump sum × v, on survival to retirement

    Lump sums on leaving and on death are added to `own`. Undiscounted weights have v = 1, and give cash flows.
    """

    def __init__(self, pool: Pool, schedule: Schedule) -> None:
        self.pool, self.schedule = pool, schedule
        u = pool.benefits.offsets
        self._on = np.stack([1 - u, u, u * (1 - u)])  # (term, payment)

    def own(self, lump_sums_only: bool = False) -> Iterator[tuple[Block, np.ndarray, np.ndarray]]:
        """Each block, with its (profile, 2, year) `own` and its (profile, year) `certain`."""
        if lump_sums_only or len(self.pool.own.blocks) > FEW_BLOCKS:
            return self._own(lump_sums_only)
        return iter(self._kept_own)

    def spouse(self) -> Iterator[tuple[Block, np.ndarray]]:
        """Each block, with its (profile, 3, year) weights."""
        return self._spouse() if len(self.pool.spouse.blocks) > FEW_BLOCKS else iter(self._kept_spouse)

    def _own(self, lump_sums_only: bool) -> Iterator[tuple[Block, np.ndarray, np.ndarray]]:
        for block in self.pool.own.blocks:
            paid = self.schedule.own(block.profiles, self._on[:2])
            if lump_sums_only:
                yield block, paid.exits, paid.lump_sums
            else:
                yield block, paid.while_alive + paid.exits, paid.guaranteed + paid.lump_sums

    def _spouse(self) -> Iterator[tuple[Block, np.ndarray]]:
        return ((block, self.schedule.spouse(block.profiles, self._on)) for block in self.pool.spouse.blocks)

    @cached_property
    def _kept_own(self) -> list[tuple[Block, np.ndarray, np.ndarray]]:
        return list(self._own(False))

    @cached_property
    def _kept_spouse(self) -> list[tuple[Block, np.ndarray]]:
        return list(self._spouse())


@dataclass(frozen=True, eq=False)
class Weights:
    """Σ amount[cell] × the weights of its profile, over the cells that share each chance of survival."""

    own: np.ndarray  # (couple, 2, year)
    certain: np.ndarray  # (starter, year)
    spouse: np.ndarray  # (couple, 3, year)

    @classmethod
    def of(cls, profiles: Profiles, amounts: Sequence[np.ndarray] = (), lump_sums_only: bool = False) -> "Weights":
        """amounts: two (cell,) arrays that stand in for the own and the spouses' cells' amounts."""
        own, spouse, years = profiles.pool.own, profiles.pool.spouse, profiles.pool.years
        pensions, spouses_pensions = amounts or (own.amount, spouse.amount)
        found = cls(
            np.zeros((len(own.couples.distinct), 2, years)),
            np.zeros((len(own.starters.distinct), years)),
            np.zeros((len(spouse.couples.distinct), 3, years)),
        )
        for block, while_alive, certain in profiles.own(lump_sums_only):
            _add(found.own, *block.held(own.couples, pensions), while_alive)
            _add(found.certain, *block.held(own.starters, pensions), certain)
        for block, weights in () if lump_sums_only else profiles.spouse():
            _add(found.spouse, *block.held(spouse.couples, spouses_pensions), weights)
        return found


def _add(totals: np.ndarray, groups: np.ndarray, held: csr_array, weights: np.ndarray) -> None:
    """totals[group] += Σ over profiles of held[group, profile] × weights[profile]"""
    flat, weights = totals.reshape(len(totals), -1), weights.reshape(len(weights), -1)
    for part in slices(len(groups), 4 * COUPLES):
        flat[groups[part]] += held[part] @ weights


def slices(length: int, size: int) -> Iterator[slice]:
    return (slice(start, start + size) for start in range(0, length, size))
