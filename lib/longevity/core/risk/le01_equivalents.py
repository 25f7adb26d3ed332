"""Other longevity figures, in money and in units of LE01."""

from collections.abc import Mapping
from dataclasses import replace
from statistics import NormalDist

from longevity.core.mortality.basis import Basis, ImprovementStress
from longevity.core.mortality.improvements import NO_IMPROVEMENT, Improvement
from longevity.core.risk.le01 import BASIS_POINT
from longevity.core.valuation.assumptions import Life
from longevity.core.valuation.engine import Valuation

SOLVENCY_FALL, SOLVENCY_LEVEL = 0.2, 0.995


def solvency_stress(valuation: Valuation, level: float = SOLVENCY_LEVEL) -> float:
    """The rise in the liability under the Solvency II longevity stress: every death rate 20% lower, for good.

    The stress is that of Article 138 of Delegated Regulation (EU) 2015/35, and stands for a confidence level of 99.5%.
    For another `level`, the rise is multiplied by `normal_scaling`.
    """
    stressed = valuation.with_mortality(valuation.mortality.scaled(1 - SOLVENCY_FALL))
    return (stressed.total - valuation.total) * normal_scaling(level)


def normal_scaling(level: float) -> float:
    """The factor that converts a normally distributed loss at 99.5% confidence to `level`: Φ⁻¹(level) / Φ⁻¹(99.5%).

    >>> round(80 * normal_scaling(0.95))
    51
    """
    return NormalDist().inv_cdf(level) / NormalDist().inv_cdf(SOLVENCY_LEVEL)


def without_improvements(valuation: Valuation, *, past_too: bool) -> float:
    """The change in the liability if there are no mortality improvements after the valuation date.

    With `past_too`, those between the table's base year and the valuation date are removed as well.
    """

    def stop(_: Life, basis: Basis) -> Basis:
        if past_too or (basis.base_year or 0) >= valuation.mortality.time:  # then none is before the valuation date
            return replace(basis, improvement=NO_IMPROVEMENT)
        return basis.with_improvement_stress(ImprovementStress(towards=NO_IMPROVEMENT))

    return valuation.with_mortality(valuation.mortality.changed(stop)).total - valuation.total


def new_improvements(valuation: Valuation, by_sex: Mapping[str, Improvement], share: float = 1) -> float:
    """The change in the liability if improvements after the valuation date move to other scales.

    Each rate moves `share` of the way to its sex's scale in `by_sex`. A sex that is not given keeps its own.
    """
    outlooks = {sex: ImprovementStress(towards=rates, share=share) for sex, rates in by_sex.items()}
    moved = valuation.mortality.changed(
        lambda life, basis: basis.with_improvement_stress(outlooks.get(life[0], ImprovementStress()))
    )
    return valuation.with_mortality(moved).total - valuation.total


def extra_return(buffer: float, liability: float, pv01: float, years: int | None) -> float:
    """The extra yearly investment return that would earn `buffer`, on assets equal to the liability.

    over `years`:  (1 + buffer / liability)^(1 / years) − 1
    over the life of the payments, if `years` is None:  0.01% × buffer / −PV01, which is right to first order

    >>> round(extra_return(buffer=21, liability=100, pv01=-0.15, years=2), 4)
    0.1
    """
    if years is not None:
        return (1 + buffer / liability) ** (1 / years) - 1 if liability else float("nan")
    return buffer / -pv01 * BASIS_POINT if pv01 else float("nan")
