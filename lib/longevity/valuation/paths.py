"""The engine's weights applied to many mortality paths at once.

On a path, each rate is q × a ratio, capped at 1. Survival S is held as (age today, life, path) and stepped a year
at a time, so memory does not depend on the length of the projection. Its first two axes are read as one, `person`.

The engine's sum is regrouped by the year whose survival it needs. A spouse is paid with chance
(1 − S[member]) S[spouse] = S[spouse] − S[member] S[spouse], so with d = S(k) − S(k + 1), year k adds

    Σ over persons of linear × S  −  Σ over couples of both_alive × S S  +  Σ over couples of both_die × d d

Results have a `row` axis: one row for the present value, or one for each year's payments.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from longevity.valuation.engine import Valuation, Weights, pooled, sum_product
from longevity.valuation.pool import Cells

Ratios = Callable[[int, slice], np.ndarray]
"""Given a projection year and attained ages, what multiplies q: (age, life, path)."""

_CERTAIN_DEATH = 1e200  # stands in for the closing rate, so that no ratio brings it below the cap of 1


@dataclass(frozen=True, eq=False)
class _Joint:
    """Σ over couples of weight × X[first person] × X[second person], as a sparse matrix of the weights."""

    first: np.ndarray  # the persons who come first in some couple
    matrix: csr_array  # (those persons, person)

    @classmethod
    def of(cls, weights: np.ndarray, pairs: np.ndarray, persons: int) -> "_Joint | None":
        """From (couple,) weights and (2, couple) persons; None if the sum is nil. Only the first `persons` live."""
        kept = (weights != 0) & (pairs < persons).all(axis=0)
        if not kept.any():
            return None
        first, place = np.unique(pairs[0][kept], return_inverse=True)
        return cls(first, csr_array((weights[kept], (place, pairs[1][kept])), (len(first), persons)))

    def __call__(self, chances: np.ndarray) -> np.ndarray:
        """(path,) from X, which is (person, path)."""
        of_first = chances.take(self.first, axis=0, mode="clip")  # chances[self.first], without checking bounds
        return sum_product(of_first, self.matrix @ chances, axis=0)


@dataclass(frozen=True, eq=False)
class _Year:
    """One valuation's terms in the survival at the start of a year, and in the deaths during it."""

    rows: slice  # those that `linear` feeds
    linear: np.ndarray  # (row, person)
    both_alive: dict[int, _Joint]  # by row
    both_die: dict[int, _Joint]  # by row

    def add_to(self, total: np.ndarray, survivors: np.ndarray, deaths: np.ndarray) -> None:
        """`total` is (row, path), and the others are (person, path)."""
        total[self.rows] += self.linear @ survivors
        for row, joint in self.both_alive.items():
            total[row] -= joint(survivors)
        for row, joint in self.both_die.items():
            total[row] += joint(deaths)


@dataclass(frozen=True, eq=False)
class _PersonWeights:
    """One valuation's amounts × weights, by the persons whose survival they need."""

    single: np.ndarray  # (person, 2, year): on S(k) and S(k + 1), for members and spouses alike
    joint: np.ndarray  # (couple, 3, year): on the terms of `engine.widowed`
    pairs: np.ndarray  # (2, couple): each couple's persons
    own: Cells
    member: np.ndarray  # (own cell,): its person
    weights: Weights

    def linear(self, year: int) -> np.ndarray:
        """(year of payment, person): what multiplies S(year). The rows run from the year before, if there is one.

        S(year) closes the year before and opens this one. For members who retire now, it also carries the lump sum
        and all the guaranteed payments to come.
        """
        first = max(year - 1, 0)
        linear = np.zeros((self.single.shape[2] - first, len(self.single)))
        linear[year - first] = self.single[:, 0, year]
        if year:
            linear[0] = self.single[:, 1, year - 1]
        profile = self.own.profiles.place
        has_certain = self.weights.certain.sum(axis=1) > 0  # (profile,)
        retiring = np.flatnonzero(self.own.term == year)
        retiring = retiring[has_certain[profile[retiring]]]
        certain = self.own.amount[retiring, None] * self.weights.certain[profile[retiring], first:]
        np.add.at(linear.T, self.member[retiring], certain)
        return linear

    def terms(self, year: int, persons: int, by_year: bool) -> _Year:
        """The terms of one year, at whose start only the first `persons` can be alive."""
        linear = self.linear(year)
        both_alive = {year: self.joint[:, 0, year]}
        if year:
            both_alive[year - 1] = self.joint[:, 1, year - 1]
        both_die = {year: self.joint[:, 2, year]}
        if by_year:
            first_row = max(year - 1, 0)
            last_used = np.flatnonzero(linear.any(axis=1)).max(initial=0)
            linear = linear[: last_used + 1]
        else:
            first_row = 0
            linear = linear.sum(axis=0, keepdims=True)
            both_alive = {0: np.sum(list(both_alive.values()), axis=0)}
            both_die = {0: both_die[year]}
        return _Year(
            slice(first_row, first_row + len(linear)),
            np.ascontiguousarray(linear[:, :persons]),
            self._matrices(both_alive, persons),
            self._matrices(both_die, persons),
        )

    def _matrices(self, by_row: dict[int, np.ndarray], persons: int) -> dict[int, _Joint]:
        joints = {row: _Joint.of(weights, self.pairs, persons) for row, weights in by_row.items()}
        return {row: joint for row, joint in joints.items() if joint is not None}


class PathValuer:
    """Values several sets of members, which share one mortality basis, along the same paths.

    by_year: give each year's undiscounted payments in place of the present value.
    """

    def __init__(self, valuations: Sequence[Valuation], by_year: bool = False) -> None:
        mortality, pools = valuations[0].mortality, [valuation.pool for valuation in valuations]
        ages = np.concatenate([np.append(pool.own["age"], pool.spouse["spouse_age"]) for pool in pools])
        self.lives, self._by_year = list(mortality.bases), by_year
        self._youngest, self._oldest = int(ages.min()), int(ages.max())
        self._closing = max(self._oldest, *(basis.closing_age for basis in mortality.bases.values()))
        self.years = self._closing + 1 - self._youngest
        rates = mortality.rates.copy()
        for life, basis in enumerate(mortality.bases.values()):
            rates[life, basis.closing_age :] = _CERTAIN_DEATH
        self._rates = np.ascontiguousarray(rates.T)[..., None]  # (year, age, life, 1)
        self._rows = max(pool.years for pool in pools) if by_year else 1
        self._terms = [self._lay_out(valuation) for valuation in valuations]

    def __call__(self, ratios: Ratios, paths: int) -> np.ndarray:
        """(valuation, path) present values or, by year, (valuation, year, path) payments."""
        values = np.zeros((len(self._terms), self._rows, paths))
        alive = np.ones((self._ages_alive(0), len(self.lives), paths))
        dying = np.empty_like(alive)
        for year in range(self.years):
            size = self._ages_alive(year)
            ages = slice(self._youngest + year, self._youngest + year + size)
            alive, dying = alive[:size], dying[:size]
            np.multiply(self._rates[year, ages], ratios(year, ages), out=dying)
            _cap_at_one(dying)
            dying *= alive
            survivors, deaths = alive.reshape(-1, paths), dying.reshape(-1, paths)  # (person, path)
            for total, terms in zip(values, self._terms, strict=True):
                if year < len(terms):
                    terms[year].add_to(total, survivors, deaths)
            alive -= dying
        return values if self._by_year else values[:, 0]

    def _ages_alive(self, year: int) -> int:
        """How many of today's ages, from the youngest, are not yet past the closing age."""
        return min(self._oldest, self._closing - year) + 1 - self._youngest

    def _persons_alive(self, year: int) -> int:
        return self._ages_alive(year) * len(self.lives)

    def _person(self, cells: Cells, whose: str = "") -> np.ndarray:
        """(cell,): the place on the `person` axis of the member or, with whose="spouse_", the spouse."""
        return (cells[whose + "age"] - self._youngest) * len(self.lives) + cells[whose + "life"]

    def _lay_out(self, valuation: Valuation) -> list[_Year]:
        """A valuation's terms for each year. They are the same on every path."""
        own, spouse = valuation.pool.own, valuation.pool.spouse
        weights = valuation.weights(discounted=not self._by_year)
        couples = spouse.couples.distinct
        member, partner = self._person(couples), self._person(couples, "spouse_")
        joint = pooled(spouse, spouse.amount * valuation.married_share, weights.spouse)

        single = np.zeros((self._persons_alive(0), 2, valuation.pool.years))
        np.add.at(single, self._person(own.couples.distinct), pooled(own, own.amount, weights.own))
        np.add.at(single, partner, joint[:, :2])

        # The joint terms are symmetric, so writing each couple with its earlier life first halves the matrix.
        pairs = np.where(couples["life"] <= couples["spouse_life"], [member, partner], [partner, member])

        by_person = _PersonWeights(single, joint, pairs, own, self._person(own), weights)
        years = range(min(self.years, valuation.pool.years))
        return [by_person.terms(year, self._persons_alive(year), self._by_year) for year in years]


def _cap_at_one(rates: np.ndarray) -> None:
    """Cap (age, life, path) rates in place, from the first age that needs it: as a rule, only the oldest do."""
    too_high = np.flatnonzero(rates.max(axis=(1, 2)) > 1)
    if len(too_high):
        oldest = rates[too_high[0] :]
        np.minimum(oldest, 1, out=oldest)
