"""The actuary's assumptions, split as IAS 19 splits them: financial and demographic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from longevity.mortality.basis import YEARS, Basis, Outlook
from longevity.mortality.tables import AGES
from longevity.valuation.benefits import Growth
from longevity.valuation.curves import Curve

Life = tuple[str, str]  # sex and mortality group, "" for the main one
DEPENDANTS = "dependants"


@dataclass(frozen=True)
class Financial:
    """Curves for discounting and inflation, salary growth, and the yearly volatility of the log of the index."""

    discount: Curve
    inflation: Curve = field(default_factory=lambda: Curve.flat(0))
    salary: Growth = field(default_factory=Growth)
    inflation_volatility: float = 0.0

    def shifted(self, *, discount: float = 0, inflation: float = 0, salary: float = 0) -> "Financial":
        return replace(
            self,
            discount=self.discount.shifted(discount),
            inflation=self.inflation.shifted(inflation),
            salary=replace(self.salary, rate=self.salary.rate + salary),
        )


@dataclass(frozen=True)
class Behaviour:
    """The demographic assumptions other than mortality.

    withdrawal: (age, yearly chance of leaving service) points, joined by straight lines.
    commuted: the share of the pension exchanged for a lump sum at retirement.
    """

    proportion_married: float = 1.0
    husband_older_by: float = 0.0
    married_at_retirement: bool = False
    withdrawal: tuple[tuple[float, float], ...] = ((0, 0),)
    commuted: float = 0.0


@dataclass(frozen=True, eq=False)
class Mortality:
    """A basis for each kind of life, seen from the valuation date (`time`, as a decimal year)."""

    time: float
    bases: Mapping[Life, Basis]

    def changed(self, change: Callable[[Life, Basis], Basis]) -> "Mortality":
        return replace(self, bases={life: change(life, basis) for life, basis in self.bases.items()})

    def scaled(self, factor: float) -> "Mortality":
        return self.changed(lambda _, basis: basis.scaled(factor))

    def looking(self, **outlook: Any) -> "Mortality":
        """With future improvements changed; the arguments are those of `Outlook`."""
        return self.changed(lambda _, basis: basis.looking(Outlook(**outlook)))

    @property
    def main(self) -> dict[str, Basis]:
        return {sex: basis for (sex, group), basis in self.bases.items() if not group}

    @cached_property
    def rates(self) -> np.ndarray:
        """(life, age, k): q in projection year k at that attained age."""
        return np.array([basis.rates(self.time) for basis in self.bases.values()])

    @cached_property
    def survival(self) -> np.ndarray:
        """(life, age, k): the chance that a life now of that age is alive in k years.

        S(0) = 1, and S(k + 1) = S(k) × (1 − rates[life, age + k, k])
        """
        years = np.arange(YEARS)
        attained = np.minimum(AGES[:, None] + years, AGES[-1])  # (age, k)
        alive = np.ones((len(self.bases), len(AGES), YEARS + 1))
        np.cumprod(1 - self.rates[:, attained, years], axis=2, out=alive[..., 1:])
        return alive

    def survival_from(self, life: np.ndarray, age: np.ndarray) -> np.ndarray:
        """(row, k): `survival` from (row,) exact ages. At age x + f it is (1 − f) S[x] + f S[x + 1]."""
        whole = np.clip(age.astype(int), 0, len(AGES) - 2)
        share = np.clip(age - whole, 0, 1)[:, None]
        return (1 - share) * self.survival[life, whole] + share * self.survival[life, whole + 1]

    def married_share(self, life: np.ndarray, age: np.ndarray, years: np.ndarray) -> np.ndarray:
        """Spouses of `age` alive now, for each one alive `years` from now (or ago, if negative).

        It is 1 / S(years) looking ahead, and the chance of having survived since looking back. Past survival uses
        the rates at the valuation date. The arguments and the result are (cell,).
        """
        past = np.cumsum(np.log1p(-np.minimum(self.rates[..., 0], 1 - 1e-12)), axis=1)
        past = np.pad(past, ((0, 0), (1, 0)))
        since = np.exp(past[life, age] - past[life, np.clip(age + years, 0, age)])
        until = self.survival[life, age, np.maximum(years, 0)]
        return np.divide(since, until, out=np.zeros_like(since), where=until > 0)
