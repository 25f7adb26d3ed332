"""The distribution of what each life is paid, for the risk that comes from not knowing who will die when."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csc_array

from longevity.core.valuation.cells import Cells, slices
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.terms import Terms


@dataclass(frozen=True, eq=False)
class LifetimePayments:
    """The distribution of the present value X that is paid to a member and spouse, according to when each dies.

    It describes one life from each of some census rows. Time is in payment periods, and arrays are (row, period) unless
    marked. If the member is alive at the starts of the first m periods, and the spouse at the starts of the first n,
    then

        X = own[m] + fraction[m] × max(spouse[n] − spouse[m], 0)

    where `own` and `spouse` are running totals of discounted payments. `married` is the chance that there is a spouse.
    The two lives are independent.
    """

    alive: np.ndarray  # the chance of being alive at each period's start, ending with 0
    spouse_alive: np.ndarray
    own: np.ndarray
    spouse: np.ndarray
    married: np.ndarray  # (row,)
    fraction: np.ndarray  # of `spouse`, by when the member dies: 1 unless a death before retirement has its own terms

    @classmethod
    def of(cls, valuation: Valuation, rows: np.ndarray) -> "LifetimePayments":
        """The distributions for one life from each of these rows of the valuation's census."""
        members = replace(valuation.pool.members.take(rows), count=np.ones(len(rows)))
        pool = valuation.pool
        spouses = Terms(members, pool.benefits).spouses(pool.demographic, pool.lives)

        chosen = valuation.of_members(members)
        spouse_alive = _survival(chosen, spouses.life, spouses.age)
        gains, fraction = _spouses_gains(chosen, spouse_alive)

        # The pool's spouses' pensions allow for the chance of being married, which is kept apart here.
        spouse = np.cumsum(gains, axis=1) / np.where(spouses.married > 0, spouses.married, 1)[:, None]
        return cls(
            alive=_survival(chosen, members.life(pool.lives), members.age),
            spouse_alive=spouse_alive,
            own=np.cumsum(_gains(chosen, _holdings(chosen, spouse=False), chosen.pool.own, spouse=False), axis=1),
            spouse=spouse,
            married=spouses.married * (spouse[:, -1] > 0),
            fraction=fraction,
        )

    def moments(self) -> tuple[np.ndarray, np.ndarray]:
        """The exact mean and variance of X for each life, as two (row,) arrays.

        With Y the spouse's part of X, and P the chance of being alive at the starts of exactly that many periods:

            E[X]  = Σ P(m) (own[m] + E[Y | m])
            E[X²] = Σ P(m) (own[m]² + 2 own[m] E[Y | m] + E[Y² | m])
            E[Yʳ | m] = married × fraction[m]ʳ × Σ over n ≥ m of P(n) (spouse[n] − spouse[m])ʳ
        """
        dies, spouse_dies = _deaths(self.alive), _deaths(self.spouse_alive)
        married, spouse = self.married[:, None], self.spouse

        # Expanding the power leaves three sums over n ≥ m, each found for every m at once.
        outlives = _sum_onwards(spouse_dies)
        first = _sum_onwards(spouse_dies * spouse)
        second = _sum_onwards(spouse_dies * spouse**2)
        mean_y = married * self.fraction * (first - spouse * outlives)
        mean_y_squared = married * self.fraction**2 * (second - 2 * spouse * first + spouse**2 * outlives)

        mean = (dies * (self.own + mean_y)).sum(axis=1)
        mean_square = (dies * (self.own**2 + 2 * self.own * mean_y + mean_y_squared)).sum(axis=1)
        return mean, np.maximum(mean_square - mean**2, 0)

    def simulate(self, row: int, rng: np.random.Generator, paths: int) -> np.ndarray:
        """Draws the lifetimes of one row's member and spouse, and returns X on each path, as (path,)."""

        def periods_lived(alive: np.ndarray) -> np.ndarray:
            counts = rng.multinomial(paths, np.maximum(_deaths(alive), 0))
            return rng.permutation(np.repeat(np.arange(len(alive)), counts))

        periods = periods_lived(self.alive[row])
        paid = self.own[row, periods]
        if self.married[row]:
            spouse_periods = periods_lived(self.married[row] * self.spouse_alive[row])  # no spouse lives no period
            widowed = np.maximum(self.spouse[row, spouse_periods] - self.spouse[row, periods], 0)
            paid += self.fraction[row, periods] * widowed
        return paid


def _deaths(alive: np.ndarray) -> np.ndarray:
    """P(m) = alive[m − 1] − alive[m]: the chance of being alive at the starts of exactly m periods.

    >>> _deaths(np.array([1, 0.75, 0])).tolist()
    [0.0, 0.25, 0.75]
    """
    return np.diff(-alive, prepend=-1)


def _sum_onwards(values: np.ndarray) -> np.ndarray:
    """(row, m): the sum of values[row, n] over n ≥ m."""
    return np.cumsum(values[:, ::-1], axis=1)[:, ::-1]


def _survival(valuation: Valuation, life: np.ndarray, age: np.ndarray) -> np.ndarray:
    """(row, period): (1 − u) S(k) + u S(k + 1) at each period's start, and 0 once the projection has ended."""
    years, frequency = valuation.pool.years, valuation.pool.benefits.frequency
    times = np.arange(years * frequency + 2) / frequency
    k = np.minimum(times.astype(int), years - 1)
    u = np.minimum(times - k, 1)
    yearly = valuation.mortality.survival_from(life, age)
    return ((1 - u) * yearly[:, k] + u * yearly[:, k + 1]) * (times <= years)


def _spouses_gains(valuation: Valuation, spouse_alive: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (row, period) values of the spouse's pension, and the fraction of it paid on a death in each period.

    A death before retirement may bring more or less, and tranches may differ in that and in when they are due. The
    fraction is the one that gives the right expected value for a death in that period.
    """
    cells, held = valuation.pool.spouse, _holdings(valuation, spouse=True)
    early, retires = cells["early"] > 0, cells["retires"]
    gains = _gains(valuation, held[:, ~early], cells.take(~early), spouse=True)
    if not early.any():
        return gains, np.ones_like(gains)

    def still_to_come(by_period: np.ndarray, alive: np.ndarray) -> np.ndarray:
        """The expected value of what the spouse is paid after each period."""
        return np.pad(_sum_onwards(by_period[:, 1:] * alive[:, :-1]), ((0, 0), (0, 1)))

    expected, extra = still_to_come(gains, spouse_alive), np.zeros_like(gains)
    for years in np.unique(retires[early]):
        chosen = early & (retires == years)
        rows = np.unique(held[:, chosen].nonzero()[0])
        difference = _gains(valuation, held[:, chosen][rows], cells.take(chosen), spouse=True)
        in_time = slice(years * valuation.pool.benefits.frequency + 1)
        expected[rows, in_time] += still_to_come(difference, spouse_alive[rows])[:, in_time]
        extra[rows] += difference
    gains += np.maximum(extra, 0)  # the greater of the two pensions, since either may be nil
    whole = still_to_come(gains, spouse_alive)
    return gains, np.divide(expected, whole, out=np.zeros_like(whole), where=whole != 0)


def _gains(valuation: Valuation, held: csc_array, cells: Cells, spouse: bool) -> np.ndarray:
    """(row, m): the value of what is gained by being alive at the start of the m-th period. `held` is (row, cell)."""
    gained = np.zeros((held.shape[0], valuation.pool.years * valuation.pool.benefits.frequency + 2))
    profiles, place = cells.profiles
    by_profile = held @ csc_array((np.ones(len(cells)), (np.arange(len(cells)), place)), (len(cells), len(profiles)))
    for part in slices(len(profiles), 1024):
        gained += by_profile[:, part] @ _by_period(valuation, profiles.take(part), spouse)
    return gained


def _by_period(valuation: Valuation, profiles: Cells, spouse: bool) -> np.ndarray:
    """(profile, m): for 1 a year, the value of what is gained by being alive at the start of the m-th period."""
    benefits, schedule = valuation.pool.benefits, valuation.profiles.schedule
    frequency, each_payment = benefits.frequency, np.eye(benefits.frequency)
    periods = valuation.pool.years * frequency
    paid = np.zeros((len(profiles), periods + 2))
    if spouse:
        payments = schedule.spouse(profiles, each_payment)
    else:
        payments, guaranteed, lump_sums, exits = schedule.own(profiles, each_payment)
        paid[np.arange(len(profiles)), profiles["term"] * frequency + 1] = guaranteed.sum(axis=1) + lump_sums
        year_starts = paid[:, 1::frequency]
        year_starts[:, : exits.shape[2]] += exits[:, 0]  # alive at the start of a year
        year_starts[:, 1 : exits.shape[2] + 1] += exits[:, 1]  # and at its end

    # The first payment needs m ≥ 1. In arrears it falls at the start of the second period, so it needs m ≥ 2.
    first = 1 if benefits.in_advance else 2
    paid[:, first : first + periods] += payments.swapaxes(1, 2).reshape(-1, periods)
    return paid


def _holdings(valuation: Valuation, spouse: bool) -> csc_array:
    """(row, cell): the yearly pension that each row has in each cell."""
    pool = valuation.pool
    cells = pool.spouse if spouse else pool.own
    married = valuation.married_share(cells) if spouse else np.ones(len(cells))
    entries = []
    for share, places in pool.placed(spouse):
        for amount, cell in zip(share.amount, places[share.codes], strict=True):
            entries.append((amount * married[cell], share.rows, cell))
    if not entries:
        return csc_array((len(pool.members), len(cells)))
    amounts, rows, places = map(np.concatenate, zip(*entries, strict=True))
    held = csc_array((amounts, (rows, places)), (len(pool.members), len(cells)))
    held.eliminate_zeros()
    return held
