"""Values a scheme along many simulated mortality paths at once, with the engine's weights.

On a path, each death rate is the basis's q times a ratio, capped at 1. A "life" is one mortality basis, such as that
for men, and a "person" is one whole age today on one of those bases. Survival S is held as (age today, life, path),
with its first two axes read as one, `person`. It is stepped a year at a time, and earlier years are not kept
unless `_AfterRetirement` needs them.

The engine's sum is regrouped by the year whose survival it needs. A spouse is paid with chance (1 − S[member])
S[spouse] = S[spouse] − S[member] S[spouse], so with d = S(k) − S(k + 1), year k adds

    Σ over persons of linear × S  −  Σ over couples of both_alive × S S  +  Σ over couples of both_die × d d

Where only a death before retirement counts, the member's S stops falling at retirement. The years from then on are
added at the end, by `_AfterRetirement`.

Results have a `row` axis: one row for the present value, or one for each year's payments.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from longevity.core.risk.joint_lives import JointLifeSum
from longevity.core.valuation.cells import Cells
from longevity.core.valuation.engine import Valuation
from longevity.threads import release_memory

Ratios = Callable[[int, slice | np.ndarray], np.ndarray]
"""Given a projection year and rising attained ages, what multiplies q: (age, life, path). Too few lives repeat."""

SKETCHED_AGES, SKETCHED_DISCOUNTS = 12, np.array([0.98, 0.96])
_CERTAIN_DEATH = 1e200  # stands in for the closing rate, so that no ratio brings it below the cap of 1


@dataclass(frozen=True, eq=False)
class _Year:
    """One valuation's terms in the survival at the start of a year, and in the deaths during it."""

    rows: slice  # those that `linear` feeds
    linear: np.ndarray  # (row, person)
    both_alive: dict[int, JointLifeSum]  # by row
    both_die: dict[int, JointLifeSum]

    def add_to(self, total: np.ndarray, survivors: np.ndarray, deaths: np.ndarray) -> None:
        """`total` is (row, path), and the others are (person, path)."""
        total[self.rows] += self.linear @ survivors
        for row, joint in self.both_alive.items():
            total[row] -= joint(survivors, survivors)
        for row, joint in self.both_die.items():
            total[row] += joint(deaths, deaths)


class _AfterRetirement:
    """The joint terms for spouses who are paid only on a death before retirement, in the years from retirement on.

    The member's survival is then fixed at R, the chance of having reached retirement. So each spouse adds

        − Σ over years of S[spouse, year] × Σ over that spouse's couples of weight[year, couple] × R[couple]

    The inner sum is one dense matrix product for all the years, which is far quicker than a sparse one in each year.

    weights: the spouses' `Weights`, as (couple, 3, year).
    married: (couple,), what multiplies them. It is nil for a couple to whom these terms do not apply.
    member, spouse, retires: (couple,), the two persons and the years until the member retires.
    persons_alive: (year,), how many persons can be alive at its start.
    """

    def __init__(
        self,
        weights: np.ndarray,
        married: np.ndarray,
        member: np.ndarray,
        spouse: np.ndarray,
        retires: np.ndarray,
        persons_alive: np.ndarray,
        by_year: bool,
    ) -> None:
        early = np.flatnonzero(married)
        self._spouses, self._years, self._by_year = np.unique(spouse[early]), len(persons_alive), by_year
        (self._members, self._retire), place = np.unique([member[early], retires[early]], axis=1, return_inverse=True)
        self._sums = []  # for each spouse: the years that count, the couples' places in R, and their weights
        for person in self._spouses:
            theirs = spouse[early] == person
            couples = early[theirs]
            # Couples that differ only in their status have the same place in R, so they are added together.
            places, column = np.unique(place.ravel()[theirs], return_inverse=True)
            adding = csr_array((married[couples], (column, np.arange(len(couples)))))
            opening, closing = adding @ weights[couples, 0], adding @ weights[couples, 1]
            years = np.arange(retires[couples].min(), np.count_nonzero(person < persons_alive))
            opening, closing = opening[:, years], closing[:, years - 1] * (years > 0)
            terms = np.array([opening.T, closing.T] if by_year else [(opening + closing).T], order="C")
            self._sums.append((years, places, terms * (years[:, None] >= self._retire[places])))

    def __len__(self) -> int:
        """The number of weights, which measures the work for each path."""
        return sum(terms.size for _, _, terms in self._sums)

    def empty_record(self, paths: int) -> tuple[np.ndarray, np.ndarray]:
        """Room for R, as (place, path), and for the spouses' survival, as (spouse, year, path)."""
        return np.zeros((len(self._members), paths)), np.empty((len(self._spouses), self._years, paths))

    def record(self, year: int, survivors: np.ndarray, reached: np.ndarray, spouses: np.ndarray) -> None:
        """Keeps what will be needed of the (person, path) survival to the start of a year."""
        if len(self._spouses):
            retiring = (self._retire == year) & (self._members < len(survivors))
            reached[retiring] = survivors[self._members[retiring]]
            living = self._spouses[self._spouses < len(survivors)]
            spouses[: len(living), year] = survivors[living]

    def add_to(self, total: np.ndarray, reached: np.ndarray, spouses: np.ndarray) -> None:
        """Adds the terms to the (row, path) `total`, once every year has been recorded."""
        for alive, (years, places, terms) in zip(spouses, self._sums, strict=True):
            sums = terms @ reached[places]  # (term, year, path)
            if self._by_year:
                total[years] -= sums[0] * alive[years]
                total[years - 1] -= sums[1] * alive[years]
            else:
                total[0] -= np.einsum("yp,yp->p", sums[0], alive[years])


@dataclass(frozen=True, eq=False)
class _PersonWeights:
    """One valuation's weights, by the persons whose survival they need."""

    single: np.ndarray  # (person, 2, year): on S(k) and S(k + 1), for members and spouses alike
    certain: np.ndarray  # (starter, year)
    starters: np.ndarray  # (2, starter): its person and its term
    joint: np.ndarray  # (couple, 3, year): on the terms of `engine.widowed`
    married: np.ndarray  # (couple,): what multiplies `joint`
    pairs: np.ndarray  # (2, couple): each couple's persons
    until: np.ndarray  # (couple,): the year from which the member's death no longer counts
    lives: int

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
        retiring = self.starters[1] == year
        np.add.at(linear.T, self.starters[0, retiring], self.certain[retiring, first:])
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
        counted = np.flatnonzero((year < self.until) & (self.pairs < persons).all(axis=0))
        return _Year(
            slice(first_row, first_row + len(linear)),
            np.ascontiguousarray(linear[:, :persons]),
            self._matrices(both_alive, counted),
            self._matrices(both_die, counted),
        )

    def _matrices(self, by_row: dict[int, np.ndarray], couples: np.ndarray) -> dict[int, JointLifeSum]:
        married, pairs = self.married[couples], self.pairs[:, couples]
        joints = {row: JointLifeSum.of(each[couples] * married, pairs, self.lives) for row, each in by_row.items()}
        return {row: joint for row, joint in joints.items() if joint is not None}


class PathValuer:
    """Values one or more sets of members along the same simulated mortality paths.

    The valuations must share their mortality assumptions, as a scheme and the parts of it that are hedged do. Their
    weights are arranged once, and the object is then called for each block of paths.

    by_year: give each year's undiscounted payments in place of the present value.
    """

    def __init__(self, valuations: Sequence[Valuation], by_year: bool = False) -> None:
        mortality, pools = valuations[0].mortality, [valuation.pool for valuation in valuations]
        ages = np.concatenate([np.append(pool.own["age"], pool.spouse["spouse_age"]) for pool in pools])
        if not len(ages):  # nothing is owed, so any one age will do
            ages = np.array([max(basis.closing_age for basis in mortality.bases.values())])
        self.lives, self._by_year = list(mortality.bases), by_year
        self._youngest, self._oldest = int(ages.min()), int(ages.max())
        self._closing = max(self._oldest, *(basis.closing_age for basis in mortality.bases.values()))
        self.years = self._closing + 1 - self._youngest
        rates = mortality.rates.copy()
        for life, basis in enumerate(mortality.bases.values()):
            rates[life, basis.closing_age :] = _CERTAIN_DEATH
        self._rates = np.ascontiguousarray(rates.T)[..., None]  # (year, age, life, 1)
        self._rows = max(pool.years for pool in pools) if by_year else 1
        self._terms, self._later = zip(*(self._lay_out(valuation) for valuation in valuations), strict=True)

    def __call__(self, ratios: Ratios, paths: int) -> np.ndarray:
        """The present values, as (valuation, path), when death rates are multiplied by `ratios`.

        With `by_year`, the result is the payments, as (valuation, year, path).
        """
        values = np.zeros((len(self._terms), self._rows, paths))
        alive = np.ones((self._ages_alive(0), len(self.lives), paths))
        dying = np.empty_like(alive)
        records = [later.empty_record(paths) for later in self._later]
        for year in range(self.years):
            size = self._ages_alive(year)
            ages = slice(self._youngest + year, self._youngest + year + size)
            alive, dying = alive[:size], dying[:size]
            _capped_product(self._rates[year, ages], ratios(year, ages), out=dying)
            dying *= alive
            survivors, deaths = alive.reshape(-1, paths), dying.reshape(-1, paths)  # (person, path)
            for total, terms, later, record in zip(values, self._terms, self._later, records, strict=True):
                if year < len(terms):
                    terms[year].add_to(total, survivors, deaths)
                    later.record(year, survivors, *record)
            alive -= dying
        for total, later, record in zip(values, self._later, records, strict=True):
            later.add_to(total, *record)
        return values if self._by_year else values[:, 0]

    @property
    def work(self) -> int:
        """About how many multiplications it takes to value one path. It decides whether a proxy would save time."""
        terms = [year for terms in self._terms for year in terms]
        joints = [joint for year in terms for kind in (year.both_alive, year.both_die) for joint in kind.values()]
        later = sum(map(len, self._later))
        return sum(year.linear.size for year in terms) + sum(joint.entries for joint in joints) + later

    @property
    def keeps_history(self) -> bool:
        """Whether some spouses' survival is kept for every year, so that a block of paths takes much more memory."""
        return any(self._later)

    def sketch(self, ratios: Ratios, paths: int) -> np.ndarray:
        """Simple annuity values along each path, as (feature, path), from which the proxy predicts the liability.

        Each is Σ vᵏ S(k) over k ≥ 0, where S(k) is the chance of surviving k + 1 years. They are taken at up to 12 ages
        and two discount factors v, on each of the first two mortality bases and on both jointly. They cost little, and
        the liability moves with them almost linearly.
        """
        today = np.unique(np.linspace(self._youngest, min(self._oldest, self._closing - 10), SKETCHED_AGES).astype(int))
        lives = min(len(self.lives), 2)
        alive = np.ones((len(today), lives + 1, paths))
        sums = np.zeros((len(SKETCHED_DISCOUNTS), *alive.shape))
        for year in range(self._closing - today[0]):
            ages = today[today + year < self._closing] + year
            alive = alive[: len(ages)]
            alive[:, :lives] *= np.maximum(1 - self._rates[year, ages, :lives] * ratios(year, ages)[:, :lives], 0)
            np.multiply(alive[:, 0], alive[:, lives - 1], out=alive[:, lives])
            for total, discount in zip(sums, SKETCHED_DISCOUNTS**year, strict=True):
                total[: len(ages)] += discount * alive
        return sums.reshape(-1, paths)

    def _ages_alive(self, year: int) -> int:
        """How many of today's ages, from the youngest, are not yet past the closing age."""
        return min(self._oldest, self._closing - year) + 1 - self._youngest

    def _persons_alive(self, year: int) -> int:
        return self._ages_alive(year) * len(self.lives)

    def _person(self, cells: Cells, whose: str = "") -> np.ndarray:
        """(cell,): the place on the `person` axis of the member or, with whose="spouse_", the spouse."""
        return (cells[whose + "age"] - self._youngest) * len(self.lives) + cells[whose + "life"]

    def _lay_out(self, valuation: Valuation) -> tuple[list[_Year], _AfterRetirement]:
        """A valuation's terms for each year, which are the same on every path, and those added at the end."""
        release_memory()
        own, couples = valuation.pool.own, valuation.pool.spouse.couples.distinct
        weights, married = valuation.weights(discounted=not self._by_year), valuation.married_share(couples)
        member, partner = self._person(couples), self._person(couples, "spouse_")

        single = np.zeros((self._persons_alive(0), 2, valuation.pool.years))
        np.add.at(single, self._person(own.couples.distinct), weights.own)
        if len(couples):
            by_partner = csr_array((married, (partner, np.arange(len(couples)))), (len(single), len(couples)))
            single += (by_partner @ weights.spouse.reshape(len(couples), -1)).reshape(len(single), 3, -1)[:, :2]

        # The joint terms are symmetric, so writing each couple with its earlier life first halves the matrix.
        pairs = np.where(couples["life"] <= couples["spouse_life"], [member, partner], [partner, member])
        early, retires = couples["early"] > 0, couples["retires"]

        starters = own.starters.distinct
        by_person = _PersonWeights(
            single=single,
            certain=weights.certain + valuation.retiming(discounted=False) if self._by_year else weights.certain,
            starters=np.array([self._person(starters), starters["term"]]),
            joint=weights.spouse,
            married=married,
            pairs=pairs,
            until=np.where(early, retires, self.years),
            lives=len(self.lives),
        )
        persons = np.array([self._persons_alive(year) for year in range(min(self.years, valuation.pool.years))])
        later = _AfterRetirement(weights.spouse, married * early, member, partner, retires, persons, self._by_year)
        return [by_person.terms(year, alive, self._by_year) for year, alive in enumerate(persons)], later


def _capped_product(rates: np.ndarray, ratios: np.ndarray, out: np.ndarray) -> None:
    """min(rates × ratios, 1), by (age, life, path). The cap starts at the first age that may need it."""
    repeats = (len(out), -1, ratios.shape[1])
    np.multiply(rates.reshape(*repeats, 1), ratios[:, None], out=out.reshape(*repeats, out.shape[2]))
    too_high = np.flatnonzero(rates.max(axis=(1, 2)) * ratios.max(axis=(1, 2)) > 1)
    if len(too_high):
        oldest = out[too_high[0] :]
        np.minimum(oldest, 1, out=oldest)
