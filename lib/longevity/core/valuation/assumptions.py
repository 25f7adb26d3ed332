"""The actuary's assumptions, split as IAS 19 splits them: financial and demographic."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from longevity.core.mortality.basis import YEARS, Basis, ImprovementStress
from longevity.core.mortality.scenarios import Scenario
from longevity.core.mortality.tables import AGES
from longevity.core.valuation.benefits import INFLATION, Growth, Points, along
from longevity.core.valuation.curves import Curve
from longevity.core.valuation.variants import HasVariants, Variant, variant_for

Life = tuple[str, str]  # sex and mortality group, "" for the main one
DEPENDANTS = "dependants"
PENSIONER_BASIS, DEFERRED_BASIS, ACTIVE_BASIS = "pensioner members", "deferred members", "active members"
_DIAGONALS = np.minimum(AGES[:, None] + np.arange(YEARS), AGES[-1]) * YEARS + np.arange(YEARS)  # where (age + k, k) is


@dataclass(frozen=True)
class Index:
    """A price or earnings index other than the main inflation assumption, such as CPI beside RPI.

    It has its own `curve`, or else follows the index named `base`. `margin` is added to either, and a benefit that is
    linked to it gets the growth of `lag` years earlier.
    """

    name: str
    curve: Curve | None = None
    base: str = INFLATION
    margin: float = 0.0
    lag: float = 0.0


@dataclass(frozen=True)
class PayGrowth:
    """How the pay of one sex or group grows, where that differs from the scheme's. The fields are as below."""

    salary: Growth
    salary_scale: Points = ()
    scale_by_service: bool = False


@dataclass(frozen=True)
class FinancialAssumptions:
    """Curves for discounting and inflation, salary growth, and the yearly volatility of the log of each index.

    salary_scale: (age, level) points. Promotion moves pay in proportion to the level, on top of `salary`.
    scale_by_service: whether the scale's points are years of service, and not ages.
    variants: the growth of pay for each sex or group that has its own.
    """

    discount: Curve
    inflation: Curve = field(default_factory=lambda: Curve.flat(0))
    salary: Growth = field(default_factory=Growth)
    inflation_volatility: float = 0.0
    indices: tuple[Index, ...] = ()
    salary_scale: Points = ()
    scale_by_service: bool = False
    variants: tuple[Variant[PayGrowth], ...] = ()

    def for_members(self, sex: str, group: str) -> "FinancialAssumptions":
        """The assumptions for the members of one sex in one census group."""
        if not self.variants:
            return self
        variant = variant_for(self.variants, sex, group)
        return replace(self, variants=(), **(vars(variant.values) if variant else {}))

    def index(self, name: str) -> tuple[Curve, float]:
        """An index's curve, and its lag in years."""
        if name == INFLATION:
            return self.inflation, 0.0
        index = next(index for index in self.indices if index.name == name)
        curve, lag = (index.curve, 0.0) if index.curve else self.index(index.base)
        return curve.shifted(index.margin), lag + index.lag

    def growth(self, rule: Growth, start: np.ndarray, end: np.ndarray, **past: np.ndarray) -> np.ndarray:
        """The expected growth under a rule from `start` to `end`. `Growth.over` has the formula."""
        curve, lag = self.index(rule.index) if rule.linked else (self.inflation, 0.0)
        return rule.over(start - lag, end - lag, curve, self.inflation_volatility, **past)

    def shifted(self, *, discount: float = 0, inflation: float = 0, salary: float = 0) -> "FinancialAssumptions":
        """These assumptions with amounts added to their rates. Every index moves with inflation."""

        def raised(growth: Growth) -> Growth:
            return replace(growth, rate=growth.rate + salary)

        variants = [
            replace(each, values=replace(each.values, salary=raised(each.values.salary))) for each in self.variants
        ]
        return replace(
            self.with_indices(lambda curve: curve.shifted(inflation)),
            discount=self.discount.shifted(discount),
            salary=raised(self.salary),
            variants=tuple(variants),
        )

    def rolled(self, years: float) -> "FinancialAssumptions":
        """These assumptions seen some years from now, if every curve's forward rates come true."""
        return replace(self.with_indices(lambda curve: curve.rolled(years)), discount=self.discount.rolled(years))

    def with_indices(self, change: Callable[[Curve], Curve]) -> "FinancialAssumptions":
        """These assumptions with one change made to the curve of inflation and of every other index."""
        indices = tuple(replace(index, curve=index.curve and change(index.curve)) for index in self.indices)
        return replace(self, inflation=change(self.inflation), indices=indices)


@dataclass(frozen=True)
class DemographicAssumptions(HasVariants):
    """The demographic assumptions other than mortality.

    withdrawal: the yearly chance of leaving service, by age.
    commuted: the share of the pension exchanged for a lump sum at retirement.
    withdrawal_by_service: by years of service. Beyond its last point, the rates by age take over if there are any.
    retirement_rates: (age, an active member's chance of retiring at exactly that age).
    exits_at_year_end: whether leaving, and the payment of a lump sum on death, are at a year's end and not its middle.
    commutes_maximum: whether members take the most cash that UK tax rules allow, in place of `commuted`.
    variants: the assumptions of each sex or group that has its own.
    """

    proportion_married: float = 1.0
    husband_older_by: float = 0.0
    married_at_retirement: bool = False
    withdrawal: Points = ((0, 0),)
    commuted: float = 0.0
    withdrawal_by_service: Points = ()
    retirement_rates: Points = ()
    exits_at_year_end: bool = False
    commutes_maximum: bool = False
    variants: "tuple[Variant[DemographicAssumptions], ...]" = ()

    @property
    def commutes(self) -> bool:
        """Whether members exchange any pension for cash."""
        return bool(self.commuted or self.commutes_maximum)

    @property
    def anyone_leaves(self) -> bool:
        """Whether there is any chance of leaving service before retirement."""
        return any(rate for _, rate in (*self.withdrawal, *self.withdrawal_by_service))

    def share_commuted(self, factor: np.ndarray | float, cash: float = 0.0) -> np.ndarray:
        """The share of a pension that is given up, at a commutation factor, beside a `cash` sum that is paid anyway.

        The UK's maximum cash is a quarter of the benefits' value, with the pension that is left counted at 20 times
        its amount. So the share is (20 − 3 × cash) ÷ (3 × factor + 20).

        >>> DemographicAssumptions(commutes_maximum=True).share_commuted(20).item()
        0.25
        """
        if self.commutes_maximum:
            return np.asarray(max(20 - 3 * cash, 0) / (3 * factor + 20))
        return np.full(np.shape(factor), self.commuted)

    def withdrawal_rate(self, age: np.ndarray, service: np.ndarray) -> np.ndarray:
        """The chance of leaving in the year that begins at some age and service. The arguments broadcast."""
        by_age = along(self.withdrawal or ((0, 0),), age)
        if not self.withdrawal_by_service:
            return by_age
        # The rates by age take over for the part of the year that is beyond the last year of service listed.
        beyond = np.clip(service - self.withdrawal_by_service[-1][0], 0, 1) * any(rate for _, rate in self.withdrawal)
        return beyond * by_age + (1 - beyond) * along(self.withdrawal_by_service, service)

    def not_retired(self, age: np.ndarray) -> np.ndarray:
        """The chance of not having retired before an age: Π (1 − rate), over the retirement rates at lower ages."""
        ages, rates = np.reshape(self.retirement_rates, (-1, 2)).T
        return np.cumprod(np.append(1, 1 - rates))[np.searchsorted(ages, age - 1e-6)]


@dataclass(frozen=True, eq=False)
class MortalityAssumptions:
    """A basis for each kind of life, seen from the valuation date (`time`, as a decimal year)."""

    time: float
    bases: Mapping[Life, Basis]

    def changed(self, change: Callable[[Life, Basis], Basis]) -> "MortalityAssumptions":
        """These assumptions with each basis replaced by `change(life, basis)`."""
        return replace(self, bases={life: change(life, basis) for life, basis in self.bases.items()})

    def scaled(self, factor: float) -> "MortalityAssumptions":
        """These assumptions with every death rate multiplied by `factor`."""
        return self.changed(lambda _, basis: basis.scaled(factor))

    def with_improvement_stress(self, **outlook: Any) -> "MortalityAssumptions":
        """With future improvements changed; the arguments are those of `ImprovementStress`."""
        return self.changed(lambda _, basis: basis.with_improvement_stress(ImprovementStress(**outlook)))

    def with_scenario(self, scenario: Scenario | None) -> "MortalityAssumptions":
        """These assumptions with this scenario on every basis, in place of any other."""
        return self.changed(lambda _, basis: replace(basis, scenario=scenario))

    @property
    def main(self) -> dict[str, Basis]:
        """The basis of each sex, for members whose group has none of its own."""
        return {sex: basis for (sex, group), basis in self.bases.items() if not group}

    def disclosed(self, *, future: bool = False) -> dict[str, Basis]:
        """The basis on which each sex's life expectancy is quoted: that of pensioners, or of `future` pensioners."""
        found = self.main
        for name in (DEFERRED_BASIS, ACTIVE_BASIS) if future else (PENSIONER_BASIS,):
            found |= {sex: basis for (sex, group), basis in self.bases.items() if group == name}
        return found

    @cached_property
    def rates(self) -> np.ndarray:
        """(life, age, k): q in projection year k at that attained age."""
        return np.array([basis.rates(self.time) for basis in self.bases.values()])

    @cached_property
    def survival(self) -> np.ndarray:
        """(life, age, k): the chance that a life now of that age is alive in k years.

        S(0) = 1, and S(k + 1) = S(k) × (1 − rates[life, age + k, k])
        """
        alive = np.ones((len(self.bases), len(AGES), YEARS + 1))
        np.cumprod(1 - self.rates.reshape(len(self.bases), -1).take(_DIAGONALS, axis=1), axis=2, out=alive[..., 1:])
        return alive

    def survival_from(self, life: np.ndarray, age: np.ndarray) -> np.ndarray:
        """(row, k): `survival` from (row,) exact ages. At age x + f it is (1 − f) S[x] + f S[x + 1]."""
        whole = np.clip(age.astype(int), 0, len(AGES) - 2)
        share = np.clip(age - whole, 0, 1)[:, None]
        return (1 - share) * self.survival[life, whole] + share * self.survival[life, whole + 1]

    @cached_property
    def _past_rates(self) -> np.ndarray:
        """(life, age): the rates at the valuation date, without any scenario, since that cannot change the past."""
        has_scenario = any(basis.scenario for basis in self.bases.values())
        return (self.with_scenario(None) if has_scenario else self).rates[..., 0]

    def married_share(self, life: np.ndarray, age: np.ndarray, years: np.ndarray) -> np.ndarray:
        """The number of spouses of `age` alive now, for each one who is alive `years` from now (or ago, if negative).

        Looking ahead it is 1 / S(years). Looking back it is the chance of having survived since, on the rates at the
        valuation date. The arguments and the result are (cell,).
        """
        past = np.cumsum(np.log1p(-np.minimum(self._past_rates, 1 - 1e-12)), axis=1)
        past = np.pad(past, ((0, 0), (1, 0)))
        since = np.exp(past[life, age] - past[life, np.clip(age + years, 0, age)])
        until = self.survival[life, age, np.maximum(years, 0)]
        return np.divide(since, until, out=np.zeros_like(since), where=until > 0)


@dataclass(frozen=True, eq=False)
class Assumptions:
    """All the actuary's assumptions, as seen from one date. With the members and their benefits, they fix a value."""

    financial: FinancialAssumptions
    demographic: DemographicAssumptions
    mortality: MortalityAssumptions

    def later(self, years: float) -> "Assumptions":
        """The same assumptions seen some years on, as if they had come true. Negative years look back."""
        if not years:
            return self
        mortality = replace(self.mortality, time=self.mortality.time + years)
        return Assumptions(self.financial.rolled(years), self.demographic, mortality)
