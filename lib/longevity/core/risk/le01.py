"""LE01, PV01 and IE01: the change in value for one basis point, each by full revaluation."""

from functools import cached_property

import numpy as np
import pandas as pd

from longevity.core.valuation.engine import Valuation
from longevity.threads import release_memory

BASIS_POINT = 1e-4


def le01(valuation: Valuation, units: float = 1) -> float:
    """LE01: the rise in the liability when every future mortality improvement rate is 0.01% a year higher.

    Projection year k = 0, 1, … is centred k + ½ years out, so it carries k + ½ years of the extra improvement. With f
    the assumed improvement rate, that year's death rates become about

        q × (1 − 0.0001 / (1 − f))^(k + ½)

    and LE01 is the liability on those rates less the liability. With `units`, the change is that many times 0.01%.

    This pensioner is paid 1,000,000 now, and again in a year if he survives. With no interest, and his q of 0.5 lower
    by half of 0.01%, LE01 is 1,000,000 × 0.5 × 0.00005:

    >>> from longevity.core.mortality.basis import Basis, LifeTable
    >>> from longevity.core.valuation import assumptions, benefits, curves, members
    >>> basis = Basis(LifeTable("a short table", 99, np.array([0.5, 1.0])))
    >>> assumed = assumptions.Assumptions(
    ...     assumptions.FinancialAssumptions(discount=curves.Curve.flat(0)),
    ...     assumptions.DemographicAssumptions(),
    ...     assumptions.MortalityAssumptions(2026.0, {("male", ""): basis}),
    ... )
    >>> man = members.Members.of(status=np.array([0]), sex=np.array([0]), age=np.array([99.0]), pension=np.array([1e6]))
    >>> valuation = Valuation.of(man, benefits.Benefits(frequency=1), assumed)
    >>> round(valuation.total), round(le01(valuation))
    (1500000, 25)
    """
    improved = valuation.mortality.with_improvement_stress(extra=units * BASIS_POINT)
    return valuation.with_mortality(improved).total - valuation.total


def with_total(parts: pd.DataFrame) -> pd.DataFrame:
    """Adds a row, "total", and two columns to a table of the liability, le01, pv01 and ie01 of parts of a scheme.

    duration = −PV01 / (liability × 0.01%), which is the modified duration
    ratio = −LE01 / PV01
    """
    frame = parts.copy()
    frame.loc["total"] = frame.sum()
    return frame.assign(
        duration=-frame["pv01"] / (frame["liability"] * BASIS_POINT), ratio=-frame["le01"] / frame["pv01"]
    )


class BasisPoints:
    """A liability with its LE01, PV01 and IE01, split by status, by payment year, by tranche and by member.

    Each is the change in the liability, by full revaluation, when one assumption is 0.01% a year higher: future
    mortality improvements for LE01, discount rates for PV01, and inflation for IE01. So PV01 is negative.
    """

    def __init__(self, base: Valuation) -> None:
        self.base = base
        self._bumped = {
            "le01": base.with_mortality(base.mortality.with_improvement_stress(extra=BASIS_POINT)),
            "pv01": base.with_financial(base.financial.shifted(discount=BASIS_POINT)),
            "ie01": base.with_financial(base.financial.shifted(inflation=BASIS_POINT)),
        }

    @cached_property
    def by_status(self) -> pd.DataFrame:
        """The liability and its three sensitivities, with a row for each status. `with_total` completes it."""
        liability = self.base.by_status
        frame = pd.DataFrame(
            {"liability": liability} | {name: v.by_status - liability for name, v in self._bumped.items()}
        )
        return with_total(frame).rename_axis("status")

    @cached_property
    def le01(self) -> float:
        """The LE01 of all the members together."""
        return float((self._bumped["le01"].by_status - self.base.by_status).sum())

    def units(self, amount: float) -> float:
        """An amount of money divided by LE01. It is NaN if LE01 is nil."""
        return amount / (self.le01 or float("nan"))

    @cached_property
    def by_year(self) -> pd.DataFrame:
        """Each payment year's cash flow, its present value, and its part of each sensitivity."""
        value = self.base.present_values.sum(axis=1)
        changes = {name: bumped.present_values.sum(axis=1) - value for name, bumped in self._bumped.items()}
        frame = pd.DataFrame({"cash_flow": self.base.cash_flows.sum(axis=1), "present_value": value} | changes)
        return frame.iloc[: np.flatnonzero(value).max(initial=0) + 1]

    @property
    def by_member(self) -> pd.DataFrame:
        """The liability and its three sensitivities for each row of the census, in the census's order."""
        return self._from_cells[0]

    @property
    def by_tranche(self) -> pd.DataFrame:
        """The liability and its three sensitivities for each tranche, and then for each lump sum.

        A tranche includes its spouses' pensions, and the cash taken from it on retiring.
        """
        return self._from_cells[1]

    @cached_property
    def _from_cells(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """`by_member` and `by_tranche`. They are found together, since the cells' values are too large to keep."""
        pool, columns = self.base.pool, ["liability", *self._bumped]
        names = [tranche.name for tranche in pool.benefits.tranches]
        names += [f"{each.name} (lump sum)" if each.name in names else each.name for each in pool.benefits.lump_sums]
        of_stream = np.array([stream.benefit for stream in pool.streams], np.int32)

        def split(spouse: bool) -> tuple[np.ndarray, np.ndarray]:
            cells, measures = pool.spouse if spouse else pool.own, self._by_cell(spouse)
            benefit = of_stream[cells.stored("stream")]
            by_benefit = np.array([np.bincount(benefit, cells.amount * each, len(names)) for each in measures])
            return pool.by_member(spouse, measures), by_benefit

        own_by_member, own_by_benefit = split(spouse=False)
        by_member, by_benefit = split(spouse=True)
        by_member += own_by_member
        by_benefit = by_benefit + own_by_benefit
        return pd.DataFrame(by_member.T, columns=columns, copy=False), pd.DataFrame(by_benefit.T, names, columns)

    def _by_cell(self, spouse: bool) -> list[np.ndarray]:
        """Four (cell,) arrays, for the own cells or the spouses': the value of 1 a year, and its sensitivities."""
        release_memory()
        factors = Valuation.spouse_factors if spouse else Valuation.own_factors
        base = factors(self.base)
        return [base, *(factors(bumped) - base for bumped in self._bumped.values())]
