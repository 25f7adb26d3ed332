"""Figures that summarise one valuation: single equivalent rates, the service cost and the maturity profile."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from longevity.core.valuation.assumptions import FinancialAssumptions
from longevity.core.valuation.benefits import INFLATION, Benefits, Growth
from longevity.core.valuation.cells import slices
from longevity.core.valuation.curves import Curve
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE
from longevity.threads import in_threads, release_memory

BANDS = (0, 1, 5, 10, 20, 30, 40, 50)
ACTIVES_AT_ONCE = 2**15


class _YearOfService(NamedTuple):
    """What the coming year's service earns."""

    costs: np.ndarray  # (row,): its value now
    paid_in_year: np.ndarray  # with lump sums, how much of it is paid within that year, and the value of that


_EARNED: WeakKeyDictionary[Valuation, _YearOfService] = WeakKeyDictionary()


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
    return float(_year_of_service(valuation).costs.sum())


def service_costs(valuation: Valuation) -> np.ndarray:
    """(row,): each member's part of the service cost."""
    return _year_of_service(valuation).costs.copy()


def expected_benefits(valuation: Valuation) -> tuple[np.ndarray, np.ndarray]:
    """Each future year's payments and their present values, which next year's reconciliation needs.

    The first year's payments include the whole lump sum of each member who goes in that year, with the part that the
    year's own service earns.
    """
    found = _payments(valuation)
    found[:, 0] += _year_of_service(valuation).paid_in_year
    return found[0], found[1]


def _payments(valuation: Valuation) -> np.ndarray:
    """(2, year): each year's payments and their present value, with commuted cash in the year when it is paid."""
    moved = [valuation.retiming(discounted, commuted=True) for discounted in (False, True)]
    totals = np.array([valuation.cash_flows.sum(axis=1), valuation.present_values.sum(axis=1)])
    return totals + [valuation.on_retiring(weights).sum(axis=0) for weights in moved]


def _year_of_service(valuation: Valuation) -> _YearOfService:
    """Values what the coming year's service earns. The result is kept for as long as `valuation` is.

    A large scheme's active members are pooled one band of ages at a time, so that memory stays small.
    """
    if valuation in _EARNED:
        return _EARNED[valuation]
    members, benefits = valuation.pool.members, valuation.pool.benefits
    actives = np.flatnonzero((members.status == ACTIVE) & earns_benefits(benefits))
    by_age = actives[np.argsort(members.age[actives], kind="stable")]
    costs = np.zeros(len(members))

    def value(band: slice) -> np.ndarray:
        earning = valuation.of_members(members.take(by_age[band]), earning=True)
        costs[by_age[band]] = earning.by_member()
        return _payments(earning)[:, 0] if benefits.lump_sums else np.zeros(2)

    release_memory()
    paid = sum(in_threads(value, slices(len(by_age), ACTIVES_AT_ONCE)), np.zeros(2))
    return _EARNED.setdefault(valuation, _YearOfService(costs, paid))


def maturity_profile(by_year: pd.DataFrame) -> pd.DataFrame:
    """Expected payments and their present value, in bands of payment years from `first` to `last`."""
    starts = [start for start in BANDS if start < len(by_year)]
    sums = {name: np.add.reduceat(by_year[name].to_numpy(), starts) for name in ("cash_flow", "present_value")}
    return pd.DataFrame({"last": [*starts[1:], len(by_year)], **sums}, pd.Index(np.add(starts, 1), name="first"))
