"""How improvements move from their initial rates to a long-term rate. UK and US projections share this step."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from longevity.core.mortality.tables import AGES


def by_age(points: Mapping[float, float]) -> np.ndarray:
    """A value for every age from 0: in straight lines between the ages given, and level beyond them.

    >>> by_age({60: 10, 70: 20})[[50, 65, 80]].tolist()
    [10.0, 15.0, 20.0]
    """
    ages = sorted(points)
    return np.interp(AGES, ages, [points[age] for age in ages])


UK_TAPER_AGES = (85, 110)  # the long-term rate falls to nil between these ages
# The years that convergence takes, by age in the starting year.
UK_AGE_PERIODS = by_age({50: 10, 60: 20, 80: 20, 95: 5})
UK_COHORT_PERIODS = by_age({20: 10, 50: 40, 60: 40, 95: 5, 105: 5, 110: 0})
US_AGE_PERIOD = 10
US_COHORT_PERIOD = 20
US_LAST_AGE = 120  # a cohort converges sooner if it reaches this age first


def progress(elapsed: np.ndarray, period: np.ndarray | float) -> np.ndarray:
    """The weight on the long-term rate after `elapsed` years: 3s² − 2s³, where s = elapsed / period, from 0 to 1.

    The improvement is then initial + (long-term − initial) × weight. A period of nil is over at once.

    >>> progress(np.array([-1, 5, 10, 30]), 20).tolist()
    [0.0, 0.15625, 0.5, 1.0]
    """
    s = np.clip(elapsed / np.maximum(period, 1e-9), 0, 1)
    return 3 * s**2 - 2 * s**3


def us_projection(
    initial: np.ndarray, long_term: np.ndarray, elapsed: np.ndarray, fade: tuple[int, int] | None
) -> np.ndarray:
    """The improvements `elapsed` years after the initial rates, as (age, year), by the method of the MP scales.

    The source is the Society of Actuaries' Retirement Plans Experience Committee (RPEC).

    The improvements are the mean of two projections. One holds the age fixed. The other follows each cohort, towards
    the long-term rate of the age at which it finishes converging. `initial` and `long_term` are by age, from 0.

    With `fade`, ages above its first are not projected: they take that age's rate, falling in a straight line to nil at
    its second. MP-2016 to MP-2019 do this from 95 to 115.
    """
    own_rate = long_term[:, None]
    along_ages = initial[:, None] + (own_rate - initial[:, None]) * progress(elapsed, US_AGE_PERIOD)

    starting_age = np.maximum(AGES[:, None] - elapsed, 0)
    period = np.clip(US_LAST_AGE - starting_age, 0, US_COHORT_PERIOD)
    target = np.where(elapsed < period, long_term[starting_age + period], own_rate)
    along_cohorts = initial[starting_age] + (target - initial[starting_age]) * progress(elapsed, period)
    rates = (along_ages + along_cohorts) / 2
    if fade:
        return rates[np.minimum(AGES, fade[0])] * by_age({fade[0]: 1, fade[1]: 0})[:, None]
    return rates


@dataclass(frozen=True, eq=False)
class LongTermRate:
    """A long-term rate of improvement at every age from 0.

    rates: the rate at each age.
    share: how much of a change in the long-term rate reaches each age.
    words: its description, for the name of a scale.
    """

    rates: np.ndarray
    share: np.ndarray
    words: str

    @classmethod
    def of(cls, rate: float | Mapping[float, float], taper: tuple[int, int] = UK_TAPER_AGES) -> "LongTermRate":
        """One rate, which falls to nil between the two ages in `taper`, or rates by age.

        A change to rates by age moves the largest in full, and the others in proportion.

        >>> LongTermRate.of(0.015).rates[[65, 90, 110]].round(4).tolist()
        [0.015, 0.012, 0.0]
        """
        tapered = by_age({taper[0]: 1, taper[1]: 0})
        if not isinstance(rate, Mapping):
            words = f"a long-term rate of {rate * 100:g}% a year, which tapers to nil between ages"
            return cls(rate * tapered, tapered, f"{words} {taper[0]} and {taper[1]}")
        rates, largest = by_age(rate), max(abs(each) for each in rate.values())
        points = ", ".join(f"{rate[age] * 100:g}% at age {age:g}" for age in sorted(rate))
        return cls(rates, abs(rates) / largest if largest else tapered, f"yearly long-term rates of {points}")
