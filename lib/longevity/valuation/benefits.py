"""The scheme's rules: what is paid, when, and how it grows."""

from dataclasses import dataclass

import numpy as np

from longevity.valuation.curves import Curve


@dataclass(frozen=True)
class Growth:
    """A fixed yearly `rate` or, if `linked`, inflation plus `rate`, held between a yearly floor and cap."""

    rate: float = 0.0
    linked: bool = False
    floor: float | None = None
    cap: float | None = None

    def over(self, start: np.ndarray, end: np.ndarray, inflation: Curve, volatility: float) -> np.ndarray:
        """Expected growth from `start` to `end`, with the floor and cap applied once, to the whole period.

        Over n years, with X the growth of the index, F = (1 + floor)ⁿ and C = (1 + cap)ⁿ:

            E[min(max(X, F), C)] = F + E[max(X − F, 0)] − E[max(X − C, 0)]

        With a volatility X is lognormal, and the two expectations are Black's formula. The result has the shape
        of `end - start`.

        >>> Growth(linked=True, cap=0.05).over(np.zeros(1), np.array([1, 2]), Curve.flat(0.08), 0).round(4).tolist()
        [1.05, 1.1025]
        """
        years = np.maximum(end - start, 0)
        if not self.linked:
            return (1 + self.rate) ** years
        curve = inflation.shifted(self.rate)
        index = curve.growth(start + years) / curve.growth(start)
        spread = volatility * np.sqrt(years)
        growth = index
        if self.floor is not None:
            floor = (1 + self.floor) ** years
            growth = floor + _excess(index, floor, spread)
        if self.cap is not None:
            growth = growth - _excess(index, (1 + self.cap) ** years, spread)
        return growth


def _excess(mean: np.ndarray, strike: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """E[max(X − strike, 0)] for a lognormal X whose log has standard deviation `spread`."""
    if not spread.any():
        return np.maximum(mean - strike, 0)
    from scipy.special import ndtr

    spread = np.maximum(spread, 1e-12)
    upper = np.log(mean / strike) / spread + spread / 2
    return mean * ndtr(upper) - strike * ndtr(upper - spread)


@dataclass(frozen=True)
class Tranche:
    """A part of the pension with its own rules.

    in_service: how an active member's pension grows; None follows salary (final salary).
    accrual: the share of salary earned as pension by a year's service; 0 if the tranche is closed.
    first_increase: years to the next increase of pensions now in payment.
    """

    name: str
    increase: Growth = Growth()
    revaluation: Growth = Growth()
    in_service: Growth | None = None
    accrual: float = 0.0
    first_increase: float = 1.0


@dataclass(frozen=True)
class Benefits:
    """
    frequency: payments a year.
    guarantee: years for which a pension not yet begun will be paid, once begun, whether or not the member lives.
    commutation_factor: the lump sum for each 1 a year of pension given up.
    """

    tranches: tuple[Tranche, ...] = (Tranche("pension"),)
    frequency: int = 12
    in_advance: bool = True
    spouse_fraction: float = 0.0
    guarantee: float = 0.0
    commutation_factor: float = 0.0

    @property
    def offsets(self) -> np.ndarray:
        """(payment,): the fraction u of the year at which each payment falls.

        >>> Benefits(frequency=4, in_advance=False).offsets.tolist()
        [0.25, 0.5, 0.75, 1.0]
        """
        first = 0 if self.in_advance else 1
        return (first + np.arange(self.frequency)) / self.frequency
