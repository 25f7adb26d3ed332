"""Pooling: one pass over the members puts their pensions on a grid of whole ages.

Expected cash flows are linear in the pension, so after this pass no valuation depends on the number of members.
A member between whole ages (and retirement ages, and spouse's ages) is shared among the corners of the
surrounding simplex. The shares keep the exact ages on average, and never put a corner past retirement.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product

import numpy as np
import pandas as pd

from longevity.mortality.basis import YEARS
from longevity.valuation.assumptions import Behaviour, Life
from longevity.valuation.benefits import Benefits
from longevity.valuation.members import ACTIVE, DEFERRED, STATUSES, Members

CHUNK = 2**17  # rows at a time, so that memory stays small and in cache

# A cell is one integer, with these fields packed from the lowest bit up.
_BITS = {
    "age": 8,
    "retirement_age": 8,  # the age itself, for a pension in payment
    "spouse_age": 8,
    "married_age": 8,  # the member's age when the proportion married applies; 0 for "now"
    "guaranteed": 10,  # payments
    "status": 2,
    "tranche": 6,  # pack.yaml's limits keep tranches and lives within 64
    "life": 6,
    "spouse_life": 6,
}
_UNIT = {name: 1 << sum(list(_BITS.values())[:i]) for i, name in enumerate(_BITS)}


@dataclass(frozen=True, eq=False)
class Cells:
    """Occupied cells in order of key, and the yearly pension in each."""

    keys: np.ndarray
    amount: np.ndarray

    def __getitem__(self, name: str) -> np.ndarray:
        return self.keys // _UNIT[name] % (1 << _BITS[name])

    @cached_property
    def term(self) -> np.ndarray:
        """Whole years to retirement."""
        return self["retirement_age"] - self["age"]

    @cached_property
    def profiles(self) -> tuple["Cells", np.ndarray]:
        """One cell for each distinct pattern of payments, and each cell's place among them."""
        age = np.where(self["status"] == ACTIVE, self["age"], 0)  # age matters only through withdrawal
        retired = np.where(self["status"] < DEFERRED, 0, self["status"])
        key = _pack(
            age=age,
            retirement_age=age + self.term,
            status=retired,
            tranche=self["tranche"],
            guaranteed=self["guaranteed"],
        )
        keys, place = np.unique(key, return_inverse=True)
        return Cells(keys, np.ones(len(keys))), place

    @cached_property
    def couples(self) -> tuple["Cells", np.ndarray]:
        """One cell for each distinct status and life (with spouse, if any), and each cell's place among them."""
        names = ("status", "life", "age", "spouse_life", "spouse_age")
        keys, place = np.unique(_pack(**{name: self[name] for name in names}), return_inverse=True)
        return Cells(keys, np.ones(len(keys))), place


@dataclass(frozen=True, eq=False)
class Share:
    """What some rows put into one corner: row `rows[i]` puts `amount[i]` into cell `keys[codes[i]]`."""

    rows: np.ndarray | slice
    keys: np.ndarray
    codes: np.ndarray
    amount: np.ndarray
    ages: dict[str, np.ndarray]  # the rows' exact ages


class Pool:
    """The members' own pensions and their spouses', pooled."""

    def __init__(self, members: Members, benefits: Benefits, behaviour: Behaviour, lives: Sequence[Life]) -> None:
        self.members, self.benefits, self.behaviour, self.lives = members, benefits, behaviour, tuple(lives)
        self.own, self.spouse = self._gather(False), self._gather(True)
        youngest = min(self.own["age"].min(initial=YEARS - 1), self.spouse["spouse_age"].min(initial=YEARS - 1))
        guaranteed = (self.own.term + self.own["guaranteed"] // benefits.frequency).max(initial=0)
        self.years = int(min(max(YEARS - youngest, guaranteed + 1), YEARS))
        self.statuses = [name for code, name in enumerate(STATUSES) if (members.status == code).any()]

    def shares(self, spouse: bool) -> Iterator[Share]:
        """Every row's shares. They are worked out again when wanted, not kept."""
        for start in range(0, len(self.members), CHUNK):
            rows = slice(start, start + CHUNK)
            yield from (self._spouse_shares if spouse else self._own_shares)(self.members.take(rows), rows)

    def placed(self, spouse: bool) -> Iterator[tuple[Share, np.ndarray]]:
        """Each share, with its rows' cells. A key that has no cell holds no pension, so any cell serves for it."""
        keys = (self.spouse if spouse else self.own).keys
        for share in self.shares(spouse) if len(keys) else ():
            yield share, np.minimum(np.searchsorted(keys, share.keys), len(keys) - 1)[share.codes]

    def by_member(self, own: np.ndarray, spouse: np.ndarray) -> np.ndarray:
        """Look up each row's values, given (measure, cell) values of 1 a year. Returns (measure, row)."""
        values = np.zeros((len(own), len(self.members)))
        for factors, is_spouse in ((own, False), (spouse, True)):
            for share, cell in self.placed(is_spouse):
                for total, factor in zip(values, factors, strict=True):
                    total[share.rows] += share.amount * factor[cell]
        return values

    def begun(self, year: int) -> list[np.ndarray]:
        """The own and the spouses' amounts in each cell, for pensions that begin within `year` years exactly."""
        return [
            cells.amount * (cells.term <= year) - ahead * (cells.term == year)
            for cells, ahead in zip((self.own, self.spouse), self._ahead, strict=True)
        ]

    @cached_property
    def _ahead(self) -> list[np.ndarray]:
        """The part of each cell's amount that is from members who retire during the year after the cell does."""
        amounts = [np.zeros(len(self.own.keys)), np.zeros(len(self.spouse.keys))]
        for ahead, cells, is_spouse in zip(amounts, (self.own, self.spouse), (False, True), strict=True):
            for share, cell in self.placed(is_spouse):
                later = share.ages["retirement_age"] - share.ages["age"] > cells.term[cell]
                ahead += np.bincount(cell, share.amount * later, len(ahead))
        return amounts

    def _gather(self, spouse: bool) -> Cells:
        keys: list[np.ndarray] = [np.empty(0, np.int64)]
        amounts: list[np.ndarray] = [np.empty(0)]
        for share in self.shares(spouse):
            amount = np.bincount(share.codes, share.amount, len(share.keys))
            keys.append(share.keys[amount > 0])
            amounts.append(amount[amount > 0])
            if sum(map(len, keys[1:])) > 16 * CHUNK:
                merged = _merge(keys, amounts)
                keys, amounts = [merged.keys], [merged.amount]
        return _merge(keys, amounts)

    def _own_shares(self, members: Members, rows: slice) -> Iterator[Share]:
        guarantee = np.where(members.status >= DEFERRED, self.benefits.guarantee, 0.0)
        guarantee = np.where(np.isnan(members.guarantee), guarantee, members.guarantee)
        periods = guarantee * self.benefits.frequency
        payments = np.ceil(periods - 1e-9) if self.benefits.in_advance else np.floor(periods + 1e-9)
        key = _pack(status=members.status, life=members.life(self.lives), guaranteed=payments)
        for tranche, amount, ages in self._tranches(members):
            yield from _corners(rows, key + tranche * _UNIT["tranche"], amount, ages)

    def _spouse_shares(self, members: Members, rows: slice) -> Iterator[Share]:
        if not self.benefits.spouse_fraction and not (members.spouse_fraction > 0).any():
            return
        spouses = members.spouses(self.benefits, self.behaviour, self.lives)
        chosen = np.flatnonzero(spouses.share > 0)
        members = members.take(chosen)
        key = _pack(status=members.status, life=members.life(self.lives), spouse_life=spouses.life[chosen])
        spouse_age = np.minimum(_snapped(spouses.age[chosen]), YEARS - 1)
        if self.behaviour.married_at_retirement:
            retired = members.retirement_age.min(axis=0)
            retired = np.where(
                members.status >= DEFERRED, np.maximum(retired, members.age), np.minimum(retired, members.age)
            )
        for tranche, amount, ages in self._tranches(members):
            ages["spouse_age"] = spouse_age
            if self.behaviour.married_at_retirement:
                ages["married_age"] = np.where(spouses.known[chosen], 0, _snapped(retired))
            amount = amount * spouses.share[chosen]
            yield from _corners(chosen + rows.start, key + tranche * _UNIT["tranche"], amount, ages)

    def _tranches(self, members: Members) -> Iterator[tuple[int, np.ndarray, dict[str, np.ndarray]]]:
        age, waiting = _snapped(members.age), members.status >= DEFERRED
        for tranche, (pension, retirement_age) in enumerate(zip(members.pension, members.retirement_age, strict=True)):
            retires = np.where(waiting, np.maximum(_snapped(retirement_age), age), age)
            yield tranche, pension * members.count, {"age": age, "retirement_age": retires}


def _snapped(ages: np.ndarray) -> np.ndarray:
    """To within a second, so that ages a whole number of years apart have exactly the same fraction."""
    return np.rint(ages * 2.0**24) / 2.0**24


def _pack(**values: np.ndarray) -> np.ndarray:
    return reduce(np.add, (value.astype(np.int64) * _UNIT[name] for name, value in values.items()))


def _merge(keys: list[np.ndarray], amounts: list[np.ndarray]) -> Cells:
    distinct, place = np.unique(np.concatenate(keys), return_inverse=True)
    return Cells(distinct, np.bincount(place, np.concatenate(amounts), len(distinct)))


def _corners(
    rows: np.ndarray | slice, key: np.ndarray, amount: np.ndarray, ages: dict[str, np.ndarray]
) -> Iterator[Share]:
    """A corner's share is the least fraction among the ages it rounds up, less the greatest among the rest."""
    whole = {name: np.floor(age) for name, age in ages.items()}
    fractions = {name: ages[name] - whole[name] for name in ages}
    codes, keys = pd.factorize(key + _pack(**whole))
    for choice in product((False, True), repeat=len(ages)):
        up = [name for name, chosen in zip(ages, choice, strict=True) if chosen]
        down = [name for name in ages if name not in up]
        share = np.subtract(
            reduce(np.minimum, (fractions[name] for name in up)) if up else 1,
            reduce(np.maximum, (fractions[name] for name in down)) if down else 0,
        )
        if share.max(initial=0) > 0:
            yield Share(rows, keys + sum(_UNIT[name] for name in up), codes, amount * np.maximum(share, 0), ages)
