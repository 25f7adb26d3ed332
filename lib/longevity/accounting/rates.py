"""Single equivalent rates, the service cost and the maturity profile."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from longevity.valuation.curves import Curve
from longevity.valuation.engine import Valuation
from longevity.valuation.members import ACTIVE

BANDS = (0, 1, 5, 10, 20, 30, 40, 50)


def single_equivalent(valuation: Valuation, name: str) -> float | None:
    """The flat rate that gives the same liability as the "discount" or "inflation" curve, if there is just one."""
    curve = getattr(valuation.financial, name)
    if curve.is_flat:
        return float(curve.spot(1))
    from scipy.optimize import brentq

    def gap(rate: float) -> float:
        flat: dict[str, Any] = {name: Curve.flat(rate)}
        return valuation.at(replace(valuation.financial, **flat)).total - valuation.total

    growth = curve.growth(np.arange(12 * valuation.pool.years + 1) / 12)
    forwards = (growth[1:] / growth[:-1]) ** 12 - 1
    low, high = max(forwards.min() - 0.01, -0.5), forwards.max() + 0.01
    return float(brentq(gap, low, high, xtol=1e-12)) if gap(low) * gap(high) < 0 else None


def service_cost(valuation: Valuation) -> float:
    """The value now of the pension earned in the coming year, or until retirement if sooner (projected unit credit)."""
    members, tranches = valuation.pool.members, valuation.pool.benefits.tranches
    if not any(tranche.accrual for tranche in tranches) or not (members.status == ACTIVE).any():
        return 0.0
    active = members.take(np.flatnonzero(members.status == ACTIVE))
    accrual = np.array([[tranche.accrual] for tranche in tranches])
    earned = accrual * active.salary * np.clip(active.retirement_age - active.age, 0, 1)
    return valuation.of_members(replace(active, pension=earned)).total


def maturity_profile(by_year: pd.DataFrame) -> pd.DataFrame:
    """Expected payments and their present value, in bands of payment years from `first` to `last`."""
    starts = [start for start in BANDS if start < len(by_year)]
    sums = {name: np.add.reduceat(by_year[name].to_numpy(), starts) for name in ("cash_flow", "present_value")}
    return pd.DataFrame({"last": [*starts[1:], len(by_year)], **sums}, pd.Index(np.add(starts, 1), name="first"))
