"""Pooling: one pass over the members puts their pensions on a grid of whole ages.

Expected cash flows are linear in the pension, so after this pass no valuation depends on the number of members.
A point of the grid is a cell. A member between whole ages is shared among the cells around them:

    amount[cell] = Σ over members of pension × count × share[member, cell]

A member's shares add to 1, keep each exact age on average, and never put a cell past its retirement age.
Spouses' pensions are pooled apart, times the spouse's fraction and the chance that there is a spouse.
docs/engine.md follows two members through.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import accumulate, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from longevity.mortality.basis import YEARS
from longevity.valuation.assumptions import Behaviour, Life
from longevity.valuation.benefits import Benefits
from longevity.valuation.members import ACTIVE, DEFERRED, PENSIONER, STATUSES, Members

CHUNK = 2**17  # rows at a time, so that memory stays small and in cache

# The fields that identify a cell, and the bits that each takes in the cell's key. One integer is far quicker to
# group by than nine columns. Only `_key` and `_field` know the layout.
_BITS = {
    "age": 8,
    "retirement_age": 8,  # the age itself, for a pension in payment
    "spouse_age": 8,
    "married_age": 8,  # the member's age when the proportion married applies; 0 for "now"
    "guaranteed": 10,  # payments
    "status": 2,
    "tranche": 6,  # pack.yaml's limits keep tranches and lives within 64
    "life": 6,  # the place of the member's mortality basis in `Pool.lives`
    "spouse_life": 6,
}
_FIRST_BIT = dict(zip(_BITS, accumulate(_BITS.values(), initial=0), strict=False))


def _key(**fields: np.ndarray | int) -> np.ndarray:
    """Whole-number fields as one integer. A field left out is 0, and adding keys adds their fields.

    >>> key = _key(age=64, retirement_age=65) + _key(age=1)
    >>> int(_field(key, "age")), int(_field(key, "retirement_age"))
    (65, 65)
    """
    key = np.zeros((), np.int64)
    for name, value in fields.items():
        key = key + (np.asarray(value, np.int64) << _FIRST_BIT[name])
    return key


def _field(keys: np.ndarray, name: str) -> np.ndarray:
    """One field, read back from keys."""
    return (keys >> _FIRST_BIT[name]) & (2 ** _BITS[name] - 1)


class Grouping(NamedTuple):
    """Cells grouped by some of their fields: cell `i` belongs to `distinct`'s entry `place[i]`."""

    distinct: "Cells"  # (group,), with the other fields 0
    place: np.ndarray  # (cell,)

    @classmethod
    def by(cls, **fields: np.ndarray) -> "Grouping":
        keys, place = np.unique(_key(**fields), return_inverse=True)
        return cls(Cells(keys, np.ones(len(keys))), place)


@dataclass(frozen=True, eq=False)
class Cells:
    """The occupied cells. Read it as a table with a row for each: `cells["age"]` is a (cell,) column."""

    keys: np.ndarray  # (cell,), ascending
    amount: np.ndarray  # (cell,): yearly pension

    def __len__(self) -> int:
        return len(self.keys)

    def __getitem__(self, name: str) -> np.ndarray:
        return _field(self.keys, name)

    def take(self, cells: np.ndarray) -> "Cells":
        return Cells(self.keys[cells], self.amount[cells])

    @cached_property
    def term(self) -> np.ndarray:
        """(cell,): whole years to retirement."""
        return self["retirement_age"] - self["age"]

    @cached_property
    def profiles(self) -> Grouping:
        """Grouped by what fixes the payments. The cells of one profile have the same weights."""
        age = np.where(self["status"] == ACTIVE, self["age"], 0)  # age matters only through withdrawal
        return Grouping.by(
            age=age,
            retirement_age=age + self.term,
            status=np.where(self["status"] < DEFERRED, PENSIONER, self["status"]),
            tranche=self["tranche"],
            guaranteed=self["guaranteed"],
        )

    @cached_property
    def couples(self) -> Grouping:
        """Grouped by status and by what fixes survival. In the members' own cells, a couple is the member alone."""
        return Grouping.by(**{name: self[name] for name in ("status", "life", "age", "spouse_life", "spouse_age")})


@dataclass(frozen=True, eq=False)
class Share:
    """What some rows put into one corner: row `rows[i]` puts `amount[i]` into the cell with key `keys[codes[i]]`."""

    rows: np.ndarray | slice  # in the census
    keys: np.ndarray  # distinct, so usually far fewer than the rows
    codes: np.ndarray  # (row,)
    amount: np.ndarray  # (row,)
    ages: dict[str, np.ndarray]  # each (row,): the exact ages


class Pool:
    """The members' own pensions and their spouses', pooled.

    own, spouse: the `Cells` of each.
    years: how many projection years can hold a payment; the length of every `year` axis.
    statuses: those that the census has.
    """

    def __init__(self, members: Members, benefits: Benefits, behaviour: Behaviour, lives: Sequence[Life]) -> None:
        self.members, self.benefits, self.behaviour, self.lives = members, benefits, behaviour, tuple(lives)
        self.own, self.spouse = self._gather(spouse=False), self._gather(spouse=True)
        youngest = min(self.own["age"].min(initial=YEARS - 1), self.spouse["spouse_age"].min(initial=YEARS - 1))
        last_guaranteed = (self.own.term + self.own["guaranteed"] // benefits.frequency).max(initial=0)
        self.years = int(min(max(YEARS - youngest, last_guaranteed + 1), YEARS))
        self.statuses = [name for code, name in enumerate(STATUSES) if (members.status == code).any()]

    def shares(self, spouse: bool) -> Iterator[Share]:
        """Every row's shares. They are worked out again when wanted, not kept."""
        shares_of = self._spouse_shares if spouse else self._own_shares
        for start in range(0, len(self.members), CHUNK):
            rows = slice(start, start + CHUNK)
            yield from shares_of(self.members.take(rows), rows)

    def placed(self, spouse: bool) -> Iterator[tuple[Share, np.ndarray]]:
        """Each share, with a (row,) array of its rows' places among the cells."""
        cells = self.spouse if spouse else self.own
        if not len(cells):
            return
        for share in self.shares(spouse):
            # A key that has no cell holds no pension, so any cell serves for it.
            place = np.minimum(np.searchsorted(cells.keys, share.keys), len(cells) - 1)
            yield share, place[share.codes]

    def by_member(self, own: np.ndarray, spouse: np.ndarray) -> np.ndarray:
        """(measure, row) values, from the (measure, cell) values of 1 a year in the own and the spouses' cells.

        value[row] = Σ over cells of what the row put into the cell × the cell's value of 1 a year
        """
        values = np.zeros((len(own), len(self.members)))
        for factors, is_spouse in ((own, False), (spouse, True)):
            for share, cell in self.placed(is_spouse):
                for total, factor in zip(values, factors, strict=True):
                    total[share.rows] += share.amount * factor[cell]
        return values

    def begun(self, year: int) -> list[np.ndarray]:
        """The own and the spouses' (cell,) amounts, for pensions that begin within `year` years exactly."""
        return [
            cells.amount * (cells.term <= year) - later * (cells.term == year)
            for cells, later in zip((self.own, self.spouse), self._retiring_later, strict=True)
        ]

    @cached_property
    def _retiring_later(self) -> list[np.ndarray]:
        """The part of each cell's amount that is from members who retire during the year after the cell does."""
        amounts = []
        for cells, is_spouse in ((self.own, False), (self.spouse, True)):
            amount = np.zeros(len(cells))
            for share, cell in self.placed(is_spouse):
                exact_term = share.ages["retirement_age"] - share.ages["age"]
                amount += np.bincount(cell, share.amount * (exact_term > cells.term[cell]), len(cells))
            amounts.append(amount)
        return amounts

    def _gather(self, spouse: bool) -> Cells:
        """Add up the shares by cell, merging as they mount so that memory stays small."""
        merged = Cells(np.empty(0, np.int64), np.empty(0))
        waiting: list[Cells] = []
        for share in self.shares(spouse):
            amount = np.bincount(share.codes, share.amount, len(share.keys))
            waiting.append(Cells(share.keys, amount).take(amount > 0))
            if sum(map(len, waiting)) > 16 * CHUNK:
                merged, waiting = _merge([merged, *waiting]), []
        return _merge([merged, *waiting])

    def _own_shares(self, members: Members, rows: slice) -> Iterator[Share]:
        by_rule = np.where(members.status >= DEFERRED, self.benefits.guarantee, 0.0)
        guarantee = np.where(np.isnan(members.guarantee), by_rule, members.guarantee)
        periods = guarantee * self.benefits.frequency
        payments = np.ceil(periods - 1e-9) if self.benefits.in_advance else np.floor(periods + 1e-9)
        key = _key(status=members.status, life=members.life(self.lives), guaranteed=payments)
        for tranche, amount, ages in self._tranches(members):
            yield from _spread(rows, key + _key(tranche=tranche), amount, ages)

    def _spouse_shares(self, members: Members, rows: slice) -> Iterator[Share]:
        if not self.benefits.spouse_fraction and not (members.spouse_fraction > 0).any():
            return
        spouses = members.spouses(self.benefits, self.behaviour, self.lives)
        chosen = np.flatnonzero(spouses.share > 0)
        members = members.take(chosen)
        key = _key(status=members.status, life=members.life(self.lives), spouse_life=spouses.life[chosen])
        spouse_ages = {"spouse_age": np.minimum(_snapped(spouses.age[chosen]), YEARS - 1)}
        if self.behaviour.married_at_retirement:
            spouse_ages["married_age"] = np.where(spouses.known[chosen], 0, _snapped(_first_retirement(members)))
        for tranche, amount, ages in self._tranches(members):
            amount = amount * spouses.share[chosen]
            yield from _spread(chosen + rows.start, key + _key(tranche=tranche), amount, ages | spouse_ages)

    def _tranches(self, members: Members) -> Iterator[tuple[int, np.ndarray, dict[str, np.ndarray]]]:
        """Each tranche's number, with its (row,) pensions and exact ages."""
        age, waiting = _snapped(members.age), members.status >= DEFERRED
        for tranche, (pension, retirement_age) in enumerate(zip(members.pension, members.retirement_age, strict=True)):
            retires = np.where(waiting, np.maximum(_snapped(retirement_age), age), age)
            yield tranche, pension * members.count, {"age": age, "retirement_age": retires}


def corners(fractions: dict[str, np.ndarray]) -> Iterator[tuple[list[str], np.ndarray]]:
    """Each way to round the ages that some row uses: the ages that go up, and every row's (row,) share.

        share = max(least fraction among the ages rounded up − greatest fraction among the rest, 0)

    The least of none is 1, and the greatest of none is 0. This is linear interpolation on a simplex: a row with
    n ages has at most n + 1 corners. For a member of 65.25 with a spouse of 64.5:

    >>> for rounded_up, share in corners({"age": np.array([0.25]), "spouse_age": np.array([0.5])}):
    ...     print(rounded_up, share)
    [] [0.5]
    ['spouse_age'] [0.25]
    ['age', 'spouse_age'] [0.25]
    """
    for choice in product((False, True), repeat=len(fractions)):
        up = [name for name, chosen in zip(fractions, choice, strict=True) if chosen]
        down = [name for name in fractions if name not in up]
        least = reduce(np.minimum, [fractions[name] for name in up]) if up else 1
        greatest = reduce(np.maximum, [fractions[name] for name in down]) if down else 0
        share = np.subtract(least, greatest)
        if share.max(initial=0) > 0:
            yield up, np.maximum(share, 0, out=share)


def _spread(
    rows: np.ndarray | slice, key: np.ndarray, amount: np.ndarray, ages: dict[str, np.ndarray]
) -> Iterator[Share]:
    """Share each row's amount among the cells around its exact ages. `key` has the fields that are not ages."""
    whole = {name: np.floor(age) for name, age in ages.items()}
    fractions = {name: ages[name] - whole[name] for name in ages}
    codes, rounded_down = pd.factorize(key + _key(**whole))
    for rounded_up, share in corners(fractions):
        a_year_older = _key(**dict.fromkeys(rounded_up, 1))
        yield Share(rows, rounded_down + a_year_older, codes, amount * share, ages)


def _merge(parts: list[Cells]) -> Cells:
    """One entry for each key, holding the sum of its amounts."""
    keys, place = np.unique(np.concatenate([part.keys for part in parts]), return_inverse=True)
    return Cells(keys, np.bincount(place, np.concatenate([part.amount for part in parts]), len(keys)))


def _first_retirement(members: Members) -> np.ndarray:
    """(row,): the age at which the first tranche begins. It is not past if they wait, nor ahead if they are paid."""
    first = members.retirement_age.min(axis=0)
    return np.where(members.status >= DEFERRED, np.maximum(first, members.age), np.minimum(first, members.age))


def _snapped(ages: np.ndarray) -> np.ndarray:
    """To within a second, so that ages a whole number of years apart have exactly the same fraction."""
    return np.rint(ages * 2.0**24) / 2.0**24
