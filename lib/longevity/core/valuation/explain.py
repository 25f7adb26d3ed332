"""One member's valuation, laid out for checking."""

from dataclasses import replace

import numpy as np
import pandas as pd

from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.terms import Terms
from longevity.core.valuation.weights import Weights, own_weights


def explain(valuation: Valuation) -> pd.DataFrame:
    """A line for each projection year, for a valuation of a single census row. Amounts are for all its lives.

        value = (pension + lump_sum + spouse_pension) × discount

    The payments are expected ones, so they already allow for survival. `discount` is the year's average factor,
    weighted by those payments. Ages and survival are at the start of the year. `death_rate` is the chance that a member
    who is alive then dies within the year, and `pension_if_alive` is the year's pension before allowing for survival.
    """
    pool, member = valuation.pool, valuation.pool.members
    weights = valuation.weights(discounted=False)
    # A lump sum that is a multiple of salary has cells of its own, while cash for pension is in the pension's cells.
    on_leaving_or_death, _ = own_weights(valuation.undiscounted, pool.own.amount * pool.is_lump_sum)
    cash = Weights(on_leaving_or_death, valuation.lump_sums(pool.own.amount, discounted=False), 0 * weights.spouse)
    parts = {"lump_sum": cash, "spouse_pension": replace(weights, own=0 * weights.own, certain=0 * weights.certain)}
    payments = {name: valuation.flows(part).sum(axis=0) for name, part in parts.items()}
    payments["lump_sum"] += valuation.on_retiring(valuation.retiming(discounted=False)).sum(axis=0)
    total, value = (frame.sum(axis=1).to_numpy() for frame in (valuation.cash_flows, valuation.present_values))
    years = np.arange(pool.years)

    def survival(life: np.ndarray, age: np.ndarray) -> np.ndarray:
        return valuation.mortality.survival_from(life, age)[0, : pool.years + 1]

    alive = survival(member.life(pool.lives), member.age)
    if_alive = (weights.own - cash.own).sum(axis=(0, 1)) + (weights.certain - cash.certain).sum(axis=0)
    spouse = Terms(member, pool.benefits).spouses(pool.demographic, pool.lives)
    mid_year = 1 / valuation.financial.discount.growth(years + pool.benefits.offsets.mean())
    columns = {
        "age": member.age[0] + years,
        "survival": alive[:-1],
        "spouse_survival": survival(spouse.life, spouse.age)[:-1] if spouse.valued[0] else 0.0,
        "pension": np.maximum(total - sum(payments.values()), 0),
        **payments,
        "discount": np.divide(value, total, out=mid_year, where=total > 0),
        "value": value,
        "death_rate": 1 - np.divide(alive[1:], alive[:-1], out=np.zeros(pool.years), where=alive[:-1] > 0),
        "pension_if_alive": np.maximum(if_alive, 0),
    }
    return pd.DataFrame(columns, pd.Index(years + 1, name="year")).iloc[: np.flatnonzero(value).max(initial=0) + 1]
