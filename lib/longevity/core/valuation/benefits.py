"""The scheme's rules: what is paid, when, and how it grows."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from longevity.core.valuation.curves import Curve
from longevity.core.valuation.variants import HasVariants, Variant

Points = tuple[tuple[float, float], ...]  # (x, y), x rising; joined by straight lines, and level beyond the ends
INFLATION = "inflation"
CAUSES = ("retirement", "withdrawal", "death")


def along(points: Points, x: np.ndarray | float) -> np.ndarray:
    """The value at `x` on the straight lines that join some points. It is level beyond the first and last.

    >>> along(((60, 0.8), (65, 1.0)), np.array([55, 62.5])).tolist()
    [0.8, 0.9]
    """
    return np.asarray(np.interp(x, *np.transpose(points)))


@dataclass(frozen=True)
class Growth:
    """A fixed yearly `rate` or, if `linked`, the named `index` plus `rate`, held between a yearly floor and cap."""

    rate: float = 0.0
    linked: bool = False
    floor: float | None = None
    cap: float | None = None
    index: str = INFLATION

    @property
    def bounded(self) -> bool:
        """Whether it follows an index and has a floor or a cap."""
        return self.linked and (self.floor is not None or self.cap is not None)

    def held(self, growth: np.ndarray, years: np.ndarray) -> np.ndarray:
        """A known growth over some years, held between the floor and the cap."""
        floor = 0 if self.floor is None else (1 + self.floor) ** years
        cap = np.inf if self.cap is None else (1 + self.cap) ** years
        return np.clip(growth, floor, cap)

    def over(
        self,
        start: np.ndarray,
        end: np.ndarray,
        inflation: Curve,
        volatility: float,
        before: np.ndarray | float = 0.0,
        so_far: np.ndarray | float = 1.0,
    ) -> np.ndarray:
        """Expected growth from `start` to `end`, with the floor and cap applied once, to the whole period.

        Over n years, with X the growth of the index, F = (1 + floor)ⁿ and C = (1 + cap)ⁿ:

            E[min(max(X, F), C)] = F + E[max(X − F, 0)] − E[max(X − C, 0)]

        With a volatility X is lognormal, and the two expectations are Black's formula. If the period began `before`
        years earlier, in which the index grew by `so_far`, then X and n include those. The arguments broadcast.

        >>> Growth(linked=True, cap=0.05).over(np.zeros(1), np.array([1, 2]), Curve.flat(0.08), 0).round(4).tolist()
        [1.05, 1.1025]
        """
        years = np.maximum(end - start, 0)
        if not self.linked:
            return (1 + self.rate) ** years
        curve = inflation.shifted(self.rate)
        index = so_far * curve.growth(start + years) / curve.growth(start)
        spread = volatility * np.sqrt(years)
        growth = index
        if self.floor is not None:
            floor = (1 + self.floor) ** (before + years)
            growth = floor + _excess(index, floor, spread)
        if self.cap is not None:
            growth = growth - _excess(index, (1 + self.cap) ** (before + years), spread)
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
    declared: (years from now, rate) for known increases. Each replaces the assumed increase nearest to its date.
    past: (years ago, growth since then) of the revaluation's index with its margin, before any floor or cap.
    from_age, until_age: for men and for women. It is paid only between them. The census may give others.
    term: years for which it is paid from retirement; None is for life.
    part_of: the tranche that it splits out of when it begins, as a GMP does.
    accrual_amount: the pension earned by a year's service, in currency units.
    groups: the census groups that accrue in it; none means all.
    spouse: whether a spouse has a share of it.
    retirement_factors: in place of the scheme's.
    loading: a share added to its value.
    retirement_age: its own, if it has one.
    cash: a lump sum on retiring, as a multiple of the pension before any commutation.
    spouse_fraction: in place of the scheme's.
    anti_franking: for a GMP, whether it and the rest of the pension are revalued apart.
    final_salary: whether it follows salary in service even for a member whose census row gives a starting age.
    """

    name: str
    increase: Growth = Growth()
    revaluation: Growth = Growth()
    in_service: Growth | None = None
    accrual: float = 0.0
    first_increase: float = 1.0
    declared: Points = ()
    past: Points = ()
    from_age: tuple[float, float] | None = None
    until_age: tuple[float, float] | None = None
    term: float | None = None
    part_of: str | None = None
    accrual_amount: float = 0.0
    groups: tuple[str, ...] = ()
    spouse: bool = True
    retirement_factors: Points = ()
    loading: float = 0.0
    retirement_age: float | None = None
    cash: float = 0.0
    spouse_fraction: float | None = None
    anti_franking: bool = False
    final_salary: bool = False

    @property
    def is_open(self) -> bool:
        """Whether service still earns pension in it."""
        return bool(self.accrual or self.accrual_amount)

    @property
    def for_life(self) -> bool:
        """Whether the rules pay it from retirement until death. A member's own terms may differ."""
        return not (self.from_age or self.until_age or self.term or self.part_of)

    @property
    def revalued_if_delayed(self) -> bool:
        """Whether it grows in service by its revaluation, and not with pay, if the census gives a starting age."""
        only_flat = bool(self.accrual_amount) and not self.accrual and self.in_service == Growth()
        return (self.in_service is None or only_flat) and not (self.from_age or self.final_salary)

    def index_since(self, years_ago: np.ndarray) -> np.ndarray:
        """The growth of the revaluation index since some years ago. It is steady between the points of `past`."""
        then, growth = np.transpose(self.past)
        return np.exp(np.interp(years_ago, then, np.log(growth)))

    def revalued_since(self, years_ago: np.ndarray) -> np.ndarray:
        """What 1 of pension at leaving has become by today. With no `past`, the revaluation must be a fixed rate."""
        if not self.past:
            return (1 + self.revaluation.rate) ** years_ago
        return self.revaluation.held(self.index_since(years_ago), years_ago)


@dataclass(frozen=True)
class LumpSum:
    """A multiple of yearly salary, paid when an active member goes.

    retirement, withdrawal, death: the multiple by years of service then; none if that cause pays nothing.
    vesting: the service needed for any but the death benefit.
    cap: the most that is paid, in currency units.
    attribution: "formula", "straight line", or "automatic". docs/benefits.md gives the formula of each.
    averaging: the years over which salary is averaged; 0 for the rate at exit.
    groups: the census groups that have it; none means all.
    """

    name: str
    retirement: Points = ()
    withdrawal: Points = ()
    death: Points = ()
    vesting: float = 0.0
    cap: float | None = None
    attribution: str = "automatic"
    averaging: float = 0.0
    groups: tuple[str, ...] = ()


@dataclass(frozen=True)
class Benefits(HasVariants):
    """The scheme's rules. `Terms` combines them with the census, and the engine reads that.

    frequency: payments a year.
    guarantee: years for which a pension not yet begun will be paid, once begun, whether or not the member lives.
    commutation_factor: the lump sum for each 1 a year of pension given up.
    spouse_before: the spouse's fraction on a death before retirement; None if it is the same as after.
    retirement_age: for a member and tranche that have none of their own.
    retirement_factors: on the pension, by the age at which it begins.
    averaging: the years over which final salary is averaged; 0 for the rate at exit.
    next_pay_rise: years to it, after which pay rises yearly; None if pay grows steadily.
    vesting: the service that a leaver needs to keep a pension.
    children_until: the age at which the pension of a dependant who is now younger stops.
    loading: a share added to the value of every benefit.
    commutation_factors: by the age at retirement, in place of `commutation_factor`.
    variants: the rules of each sex or group that has its own. They have the same tranches, and are paid as often.
    """

    tranches: tuple[Tranche, ...] = (Tranche("pension"),)
    frequency: int = 12
    in_advance: bool = True
    spouse_fraction: float = 0.0
    guarantee: float = 0.0
    commutation_factor: float = 0.0
    lump_sums: tuple[LumpSum, ...] = ()
    spouse_before: float | None = None
    retirement_age: float | None = None
    retirement_factors: Points = ()
    averaging: float = 0.0
    next_pay_rise: float | None = None
    vesting: float = 0.0
    children_until: float | None = None
    loading: float = 0.0
    commutation_factors: Points = ()
    variants: "tuple[Variant[Benefits], ...]" = ()

    @property
    def is_open(self) -> bool:
        """Whether service still earns pension in any tranche, for any sex or group."""
        return any(tranche.is_open for rules in self.every for tranche in rules.tranches)

    def changed(self, change: Callable[["Benefits"], "Benefits"]) -> "Benefits":
        """The rules with one change made both to the scheme's and to each variant's."""
        variants = tuple(replace(variant, values=change(variant.values)) for variant in self.variants)
        return replace(change(self), variants=variants)

    def commutation_factor_at(self, age: np.ndarray) -> np.ndarray:
        """The lump sum for each 1 a year of pension given up, by members who retire at these ages."""
        return along(self.commutation_factors or ((0, self.commutation_factor),), age)

    def retirement_factor(
        self, tranche: Tranche, age: np.ndarray, normal: np.ndarray, usual: float | None
    ) -> np.ndarray:
        """The factor on a pension that begins at `age` and is due at `normal`, for early or late retirement.

        With f the scheme's factors, it is f(age) ÷ f(normal) × f(usual), where `usual` is the age that they are written
        for. A tranche's own factors apply as they stand, and a GMP has none.
        """
        factors = self.retirement_factors
        if tranche.retirement_factors:
            return along(tranche.retirement_factors, age)
        if tranche.from_age or not factors:
            return np.ones(1)
        return along(factors, age) / along(factors, normal) * (1 if usual is None else along(factors, usual))

    def parent_of(self, code: int) -> int | None:
        """The place of the tranche that another is part of, as a GMP is. None if it is part of none."""
        name = self.tranches[code].part_of
        return [tranche.name for tranche in self.tranches].index(name) if name else None

    @property
    def offsets(self) -> np.ndarray:
        """(payment,): the fraction u of the year at which each payment falls.

        >>> Benefits(frequency=4, in_advance=False).offsets.tolist()
        [0.25, 0.5, 0.75, 1.0]
        """
        first = 0 if self.in_advance else 1
        return (first + np.arange(self.frequency)) / self.frequency


def earlier(rules: Benefits, dates: Benefits, years: float) -> Benefits:
    """The `rules` as seen from some `years` before: the dates of increases and the past revaluation are moved back.

    dates: the rules of that earlier time. Their days of the next increase and pay rise are only to the nearest month,
        so they serve just to choose which year's comes next.
    """

    def aligned(first: float, first_then: float) -> float:
        """A whole number of years before the one that is next now."""
        if first_then == 1:  # it may have no day of its own then, and take one from last year's valuation now
            return first + years - ceil(first + years - 1.05)
        return first + years - round(first + years - first_then)

    def moved(tranche: Tranche, then: Tranche) -> Tranche:
        first, past = tranche.first_increase, tranche.past
        if past:
            since = float(tranche.index_since(np.array(years)))
            past = ((0.0, 1.0), *((ago - years, growth / since) for ago, growth in past if ago > years))
        if (first, then.first_increase) != (1, 1):  # with no day of their own, increases are a year from any date
            first = aligned(first, then.first_increase)
        declared = tuple((when + years, rate) for when, rate in tranche.declared)
        return replace(tranche, first_increase=first, declared=declared, past=past)

    rise = None if rules.next_pay_rise is None else aligned(rules.next_pay_rise, dates.next_pay_rise or 0)
    return rules.changed(
        lambda each: replace(each, tranches=tuple(map(moved, each.tranches, dates.tranches)), next_pay_rise=rise)
    )
