"""The engine's weights applied to many mortality paths at once.

Survival is held as (age today, life, path) and stepped a year at a time, so memory does not depend on the
length of the projection. The joint-life term is a product with a member-by-spouse matrix.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from longevity.valuation.engine import Valuation, pooled

Ratios = Callable[[int, slice], np.ndarray]
"""Given a projection year and attained ages, what multiplies q: (age, life, path)."""

_CERTAIN_DEATH = 1e200  # stands in for the closing rate, so that no ratio brings it below the cap of 1


@dataclass(frozen=True, eq=False)
class _Joint:
    """A sum over couples of weight × X[one life] × X[the other], for each path."""

    cells: np.ndarray  # the rows that the matrix has
    matrix: csr_array

    @classmethod
    def of(cls, weights: np.ndarray, first: np.ndarray, second: np.ndarray, size: int) -> "_Joint | None":
        kept = (weights != 0) & (first < size) & (second < size)
        cells, row = np.unique(first[kept], return_inverse=True)
        return cls(cells, csr_array((weights[kept], (row, second[kept])), (len(cells), size))) if kept.any() else None

    def __call__(self, chances: np.ndarray) -> np.ndarray:
        return np.einsum("cp,cp->p", chances.take(self.cells, axis=0, mode="clip"), self.matrix @ chances)


@dataclass(frozen=True, eq=False)
class _Year:
    """One valuation's terms in the survival S at the start of a year, and the deaths during it."""

    rows: slice  # the years of payment that `linear` feeds
    linear: np.ndarray  # (row, cell) × S
    both_alive: list[tuple[int, _Joint]]  # taken from those rows
    both_die: _Joint | None  # added to this year's row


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
            capped = dying[np.argmax(np.append(dying.max(axis=(1, 2)) > 1, True)) :]  # as a rule, the oldest ages only
            np.minimum(capped, 1, out=capped)
            dying *= alive
            survivors, deaths = alive.reshape(-1, paths), dying.reshape(-1, paths)
            for total, terms in zip(values, self._terms, strict=True):
                if year < len(terms):
                    total[terms[year].rows] += terms[year].linear @ survivors
                    for row, joint in terms[year].both_alive:
                        total[row] -= joint(survivors)
                    if both_die := terms[year].both_die:
                        total[year if self._by_year else 0] += both_die(deaths)
            alive -= dying
        return values if self._by_year else values[:, 0]

    def _ages_alive(self, year: int) -> int:
        return min(self._oldest, self._closing - year) + 1 - self._youngest

    def _cell(self, age: np.ndarray, life: np.ndarray) -> np.ndarray:
        return (age - self._youngest) * len(self.lives) + life

    def _lay_out(self, valuation: Valuation) -> list[_Year]:
        own, spouse, weights = valuation.pool.own, valuation.pool.spouse, valuation.weights(not self._by_year)
        singles, couples = own.couples[0], spouse.couples[0]
        member, partner = (self._cell(couples[who + "age"], couples[who + "life"]) for who in ("", "spouse_"))
        joint = pooled(spouse, spouse.amount * valuation.married_share, weights.spouse)

        # A spouse is paid while alive, less while both are alive: a linear term and a joint one.
        linear = np.zeros((self._ages_alive(0) * len(self.lives), 2, valuation.pool.years))
        np.add.at(linear, self._cell(singles["age"], singles["life"]), pooled(own, own.amount, weights.own))
        np.add.at(linear, partner, joint[:, :2])
        own_cell, profile = self._cell(own["age"], own["life"]), own.profiles[1]
        has_certain = weights.certain.sum(axis=1)[profile] > 0

        # The joint term is symmetric, so writing each couple with its earlier life first halves the matrix.
        pair = np.where(couples["life"] <= couples["spouse_life"], [member, partner], [partner, member])

        years = []
        for year in range(min(self.years, valuation.pool.years)):
            size, before = self._ages_alive(year) * len(self.lives), max(year - 1, 0)
            by_row = np.zeros((valuation.pool.years - before, len(linear)))
            by_row[year - before] = linear[:, 0, year]
            parts = [(year, joint[:, 0, year])]
            if year:
                by_row[0] = linear[:, 1, before]
                parts.append((before, joint[:, 1, before]))
            retiring = np.flatnonzero(has_certain & (own.term == year))
            np.add.at(
                by_row.T, own_cell[retiring], own.amount[retiring, None] * weights.certain[profile[retiring], before:]
            )
            if self._by_year:
                by_row = by_row[: np.flatnonzero(by_row.any(axis=1)).max(initial=0) + 1]
            else:
                by_row, before = by_row.sum(axis=0, keepdims=True), 0
                parts = [(0, np.sum([part for _, part in parts], axis=0))]
            matrices = [(row, found) for row, part in parts if (found := _Joint.of(part, pair[0], pair[1], size))]
            rows = slice(before, before + len(by_row))
            years.append(
                _Year(
                    rows,
                    np.ascontiguousarray(by_row[:, :size]),
                    matrices,
                    _Joint.of(joint[:, 2, year], pair[0], pair[1], size),
                )
            )
        return years
