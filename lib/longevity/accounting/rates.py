"""Figures that summarise one valuation: single equivalent rates, the service cost and the maturity profile."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from longevity.core.valuation.assumptions import FinancialAssumptions
from longevity.core.valuation.benefits import INFLATION, Benefits, Growth
from longevity.core.valuation.curves import Curve
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE

BANDS = (0, 1, 5, 10, 20, 30, 40, 50)
_EARNED: WeakKeyDictionary[Valuation, Valuation | None] = WeakKeyDictionary()


def single_equivalent(valuation: Valuation, name: str) -> float | None:
    """The flat rate that gives the same liability as the "discount" or "inflation" curve, if there is just one."""

    def flattened(flat: Curve) -> FinancialAssumptions:
        change: dict[str, Any] = {name: flat}
        return replace(valuation.financial, **change)

    return _equivalent(valuation, getattr(valuation.financial, name), flattened)


def index_rates(valuation: Valuation, inflation: float | None) -> dict[str, float | None]:
    """Each further index as a single rate. One that follows another is that one's rate plus its margin."""
    indices = {index.name: index for index in valuation.financial.indices}

    @cache
    def rate(name: str) -> float | None:
        if name == INFLATION:
            return inflation
        index = indices[name]

        def flattened(flat: Curve) -> FinancialAssumptions:
            changed = indices | {name: replace(index, curve=flat)}
            return replace(valuation.financial, indices=tuple(changed.values()))

        base = _equivalent(valuation, index.curve, flattened) if index.curve else rate(index.base)
        return None if base is None else base + index.margin

    return {name: rate(name) for name in indices}


def yearly_growth(
    rule: Growth, indices: Mapping[str, float | None], volatility: float, years: float = 1.0
) -> float | None:
    """A rule's expected growth as a yearly rate, with each index at its single rate and any cap applied over `years`.

    >>> round(yearly_growth(Growth(linked=True, cap=0.025), {"inflation": 0.03}, 0), 6)
    0.025
    """
    index = indices[rule.index] if rule.linked else 0.0
    if index is None:
        return None
    return float(rule.over(np.zeros(1), np.full(1, years), Curve.flat(index), volatility)[0]) ** (1 / years) - 1


def _equivalent(valuation: Valuation, curve: Curve, flattened: Callable[[Curve], FinancialAssumptions]) -> float | None:
    """The flat rate that can replace a curve without changing the liability. `flattened` makes that replacement."""
    if curve.is_flat:
        return float(curve.spot(1))
    from scipy.optimize import brentq

    def gap(rate: float) -> float:
        return valuation.with_financial(flattened(Curve.flat(rate))).total - valuation.total

    growth = curve.growth(np.arange(12 * valuation.pool.years + 1) / 12)
    forwards = (growth[1:] / growth[:-1]) ** 12 - 1
    low, high = max(forwards.min() - 0.01, -0.5), forwards.max() + 0.01
    return float(brentq(gap, low, high, xtol=1e-12)) if gap(low) * gap(high) < 0 else None


def earns_benefits(benefits: Benefits) -> bool:
    """Whether service earns anything under these rules: pension in an open tranche, or a lump sum."""
    return benefits.is_open or bool(benefits.lump_sums)


def service_cost(valuation: Valuation) -> float:
    """The value now of what the coming year's service earns, up to retirement if sooner (projected unit credit)."""
    earning = earned_in_a_year(valuation)
    return earning.total if earning else 0.0


def service_costs(valuation: Valuation) -> np.ndarray:
    """(row,): each member's part of the service cost."""
    members, earning = valuation.pool.members, earned_in_a_year(valuation)
    costs = np.zeros(len(members))
    if earning:
        costs[members.status == ACTIVE] = row_values(earning)
    return costs


def expected_benefits(valuation: Valuation) -> tuple[np.ndarray, np.ndarray]:
    """Each future year's payments and their present values, which next year's reconciliation needs.

    The first year's payments include the whole lump sum of each member who goes in that year, with the part that the
    year's own service earns.
    """

    def by_year(of: Valuation) -> np.ndarray:
        moved = [of.on_retiring(of.retiming(discounted, commuted=True)).sum(axis=0) for discounted in (False, True)]
        return np.array([of.cash_flows.sum(axis=1), of.present_values.sum(axis=1)]) + moved

    found = by_year(valuation)
    if valuation.pool.benefits.lump_sums and (earning := earned_in_a_year(valuation)):
        found[:, 0] += by_year(earning)[:, 0]
    return found[0], found[1]


def earned_in_a_year(valuation: Valuation) -> Valuation | None:
    """The valuation of the benefits that the coming year's service earns, or None if it earns none.

    It is worked out once, and kept for as long as `valuation` is.
    """
    if valuation not in _EARNED:
        _EARNED[valuation] = _earned(valuation)
    return _EARNED[valuation]


def _earned(valuation: Valuation) -> Valuation | None:
    members, benefits = valuation.pool.members, valuation.pool.benefits
    rows = np.flatnonzero(members.status == ACTIVE)
    if not len(rows) or not earns_benefits(benefits):
        return None
    return valuation.of_members(members.take(rows), earning=True)


def maturity_profile(by_year: pd.DataFrame) -> pd.DataFrame:
    """Expected payments and their present value, in bands of payment years from `first` to `last`."""
    starts = [start for start in BANDS if start < len(by_year)]
    sums = {name: np.add.reduceat(by_year[name].to_numpy(), starts) for name in ("cash_flow", "present_value")}
    return pd.DataFrame({"last": [*starts[1:], len(by_year)], **sums}, pd.Index(np.add(starts, 1), name="first"))


def row_values(valuation: Valuation) -> np.ndarray:
    """(row,): each member's liability."""
    return valuation.pool.by_member(*(factors[None] for factors in valuation.factors))[0]
