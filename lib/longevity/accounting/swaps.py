"""Arithmetic on the legs of a longevity swap. A leg is an array of payments by year, starting with the first year."""

from collections.abc import Sequence

import numpy as np

from longevity.accounting.timeline import Flow
from longevity.core.valuation.assumptions import FinancialAssumptions
from longevity.core.valuation.engine import Valuation


def payments(covered: Valuation) -> np.ndarray:
    """The pensions that the covered members are expected to be paid, by year."""
    return covered.cash_flows.sum(axis=1).to_numpy()


def by_year(flows: Sequence[Flow]) -> np.ndarray:
    """Dated payments as a leg. A payment on an anniversary of the valuation date belongs to the year that it ends."""
    years = np.ceil([time for time, _ in flows]).astype(int) - 1
    return np.bincount(years, [amount for _, amount in flows])


def rolled(leg: np.ndarray, years: float) -> np.ndarray:
    """What is left of a leg some years on. For part of a year, the running total is joined by a monotone curve.

    >>> rolled(np.array([30.0, 20.0, 10.0]), 1).round(6).tolist()
    [20.0, 10.0, 0.0]
    """
    from scipy.interpolate import PchipInterpolator

    ends = np.arange(len(leg) + 1)
    paid_by = PchipInterpolator(ends, np.concatenate([[0], np.cumsum(leg)]))
    return np.diff(paid_by(np.minimum(ends + years, len(leg))))


def reindexed(leg: np.ndarray, covered: Valuation, before: FinancialAssumptions) -> np.ndarray:
    """A fixed leg, adjusted for the change in the financial assumptions since `before`.

    A swap fixes how many members survive, but not their pension increases, so the fixed leg follows inflation.
    """
    return leg * _ratios(payments(covered), payments(covered.with_financial(before)), np.ones(len(leg)))


def value(leg: np.ndarray, covered: Valuation) -> float:
    """The present value of a leg, with each year's payments timed in the same way as the covered pensions."""
    mid_year = 1 / covered.financial.discount.growth(np.arange(len(leg)) + 0.5)
    return float(leg @ _ratios(covered.present_values.sum(axis=1).to_numpy(), payments(covered), mid_year))


def _ratios(top: np.ndarray, bottom: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """top ÷ bottom in each year in which `bottom` has payments, and `otherwise` in the other years."""
    found = otherwise.copy()
    years = np.flatnonzero(bottom[: len(found)] > 0)
    found[years] = top[years] / bottom[years]
    return found
