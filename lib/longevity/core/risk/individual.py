"""Individual risk: the chance that these particular members outlive the table, even if the table is right."""

import numpy as np

from longevity.core.mortality.projection import generator
from longevity.core.risk.lifetime_payments import LifetimePayments
from longevity.core.valuation.engine import Valuation

SIMULATED = 200  # the most valuable lives, whose lifetimes are drawn on every path
SAMPLED = 600  # rows whose exact variance stands for the rest


def individual_losses(
    valuation: Valuation, values: np.ndarray, paths: int, seed: int, simulated: int = SIMULATED
) -> np.ndarray:
    """Simulates the loss that comes from chance in who dies when, if the mortality basis is exactly right.

    The result is (path,): the present value of what is paid, less its expected value. `values` is (row,), the liability
    of each row of the census.

    The lifetimes of the `simulated` most valuable lives, and of their spouses, are drawn on every path. The rest are
    many and alike enough for their total to be taken as normal. Its variance is exact for up to 600 rows, and is
    estimated from a systematic sample beyond that, so the time taken hardly grows with the scheme.
    """
    if not len(values):
        return np.zeros(paths)
    members, rng = valuation.pool.members, generator(seed, 4)
    each = np.divide(values, members.count, out=np.zeros(len(values)), where=members.count > 0)
    whole = np.where(members.count >= 1, each, 0)
    rank = -min(simulated, len(whole))
    largest = np.flatnonzero((whole >= np.partition(whole, rank)[rank]) & (whole > 0))
    largest = largest[np.argsort(-whole[largest], kind="stable")][:simulated]
    drawn = np.diff(np.minimum(np.cumsum(np.floor(members.count[largest])), simulated), prepend=0).astype(int)

    losses = np.zeros(paths)
    if len(largest):
        lives = LifetimePayments.of(valuation, largest)
        means, _ = lives.moments()
        for row in np.repeat(np.arange(len(largest)), drawn):
            losses += lives.simulate(int(row), rng, paths) - means[row]
    rest = members.count.copy()
    rest[largest] -= drawn
    return losses + np.sqrt(_variance(valuation, rest, each)) * rng.standard_normal(paths)


def _variance(valuation: Valuation, count: np.ndarray, each: np.ndarray) -> float:
    """The variance of the total present value paid to `count` lives in each row, who are worth `each` on average.

    If there are many rows, they are sampled evenly by status and age, in proportion to count × value².
    """
    size = count * each**2
    rows = np.flatnonzero(size)
    if not len(rows):
        return 0.0
    weights = count[rows]
    if len(rows) > SAMPLED:
        members = valuation.pool.members
        status_then_age = members.status.astype(np.int16) * 200 + members.age.astype(np.int16)
        rows = rows[np.argsort(status_then_age[rows], kind="stable")]
        reach = np.cumsum(size[rows])
        rows = rows[np.searchsorted(reach, (np.arange(SAMPLED) + 0.5) * reach[-1] / SAMPLED)]
        weights = reach[-1] / SAMPLED / each[rows] ** 2
    return float(weights @ LifetimePayments.of(valuation, rows).moments()[1])
