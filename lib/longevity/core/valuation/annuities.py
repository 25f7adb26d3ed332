"""A mortality basis seen from one date: its rates, survival, life expectancies and annuities."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import wraps
from inspect import signature
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from longevity.core.mortality.basis import YEARS, Basis
from longevity.core.mortality.tables import AGES
from longevity.core.valuation.assumptions import (
    Assumptions,
    DemographicAssumptions,
    FinancialAssumptions,
    MortalityAssumptions,
)
from longevity.core.valuation.benefits import Benefits, Growth, Tranche
from longevity.core.valuation.curves import Curve
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import DEFERRED, PENSIONER, Members
from longevity.dates import decimal_year
from longevity.display import Shown, draw
from longevity.errors import InputError, listing
from longevity.findings import Kind
from longevity.percentages import parsed, proportion
from longevity.percentages import rate as read_rate

if TYPE_CHECKING:
    from longevity.report.charts import Chart

Bases = Iterable["DatedBasis"] | Mapping[str, "DatedBasis"]
Ages = float | Iterable[float]


def for_each_age(method: Callable[..., Any]) -> Callable[..., Any]:
    """Lets a method that is written for one age take a list, an array or a range as `age`, `spouse_age` or `from_age`.

    Lists of the same length are paired off. The results are labelled by age or, if the ages are a Series, by its index.
    """

    @wraps(method)
    def of_ages(*arguments: Any, **options: Any) -> Any:
        given = signature(method).bind(*arguments, **options).arguments
        lists = {name: given[name] for name in ("age", "spouse_age", "from_age") if is_list_like(given.get(name))}
        if not lists:
            return method(*arguments, **options)
        ages = {name: list(values) for name, values in lists.items()}
        if len({len(values) for values in ages.values()}) > 1:
            names = listing(f"`{name}`" for name in ages)
            raise InputError.sentence(Kind.CONFLICT, "`age`", f"{names} differ in length. Give one of each for a life.")
        lives = list(zip(*ages.values(), strict=True))
        found = {life: method(**given | dict(zip(ages, life, strict=True))) for life in dict.fromkeys(lives)}
        results, first = [found[life] for life in lives], next(iter(lists))
        index = lists[first].index if isinstance(lists[first], pd.Series) else pd.Index(ages[first], name=first)
        if results and isinstance(results[0], pd.Series):
            return pd.concat(results, axis=1).set_axis(index, axis=1).rename_axis(columns="from").sort_index()
        return pd.Series(results, index, float, method.__name__)

    return of_ages


@dataclass(frozen=True, eq=False, repr=False)
class DatedBasis(Shown):
    """A mortality basis as seen from one date. `basis` and `Study.basis` make one.

    Ages are exact ages on that date. `age`, `spouse_age` and `from_age` can each be a list, an array or a range. A life
    expectancy or an annuity is then a Series by age, and `survival` has a column for each age. Two lists are paired
    off, and a Series of ages keeps its index.

    date: the date on which ages are taken.
    """

    basis: Basis
    date: date

    @property
    def multiplier(self) -> float:
        """The factor on the table's rates, on top of any that varies by age."""
        return self.basis.multiplier

    @property
    def name(self) -> str:
        """A description of the table, its adjustments and its improvements."""
        basis = self.basis
        rating = f", rated {basis.age_rating:+}" if basis.age_rating else ""
        return f"{basis.multiplier * 100:.4g}% of {basis.table.name}{rating}; improvements: {basis.improvement.name}"

    def rates(self, years: int = YEARS) -> pd.DataFrame:
        """q by age and calendar year: the chance that a life of exactly that age on 1 January dies during the year.

        That is how a generational table is read, so the result can be given back as a `table`. It starts with the year
        of `date`, and by default has enough years for any life.
        """
        ages = AGES[self.basis.first_age : self.basis.closing_age + 1]
        calendar = pd.RangeIndex(int(self._time), int(self._time) + years, name="year")
        return pd.DataFrame(self.basis.rates(calendar.start, years)[ages], pd.Index(ages, name="age"), calendar)

    @for_each_age
    def survival(self, age: float) -> pd.Series:
        """The chance of reaching each later birthday, or anniversary of an exact age, with future improvements."""
        self.basis.check_age(age)
        alive = MortalityAssumptions(self._time, {("", ""): self.basis}).survival_from(
            np.zeros(1, int), np.array([age])
        )[0]
        alive = alive[: np.count_nonzero(alive) + 1]
        return pd.Series(alive, pd.Index(age + np.arange(len(alive)), name="age"), name="survival")

    @for_each_age
    def life_expectancy(self, age: float, *, after: int = 0, period: bool = False) -> float:
        """Complete years left at `age`, reached `after` years from now. `period` leaves out later improvements."""
        self.basis.check_age(age)
        if after < 0:
            raise InputError.sentence(
                Kind.INVALID, "`after`", "`after` must not be negative. For an earlier year, give the basis that date."
            )
        below, above = (
            self.basis.life_expectancy(int(age) + up, self._time, after=after, period=period) for up in (0, 1)
        )
        return below + age % 1 * (above - below)

    @for_each_age
    def annuity(
        self,
        age: float,
        rate: float | str,
        *,
        increase: float | str = 0,
        frequency: int = 12,
        in_advance: bool = True,
        from_age: float | None = None,
        spouse: "DatedBasis | None" = None,
        spouse_age: float | None = None,
        spouse_fraction: float | str = 1,
    ) -> float:
        """The value of 1 a year for life, paid `frequency` times a year and rising by `increase` once in payment.

        from_age: when a deferred annuity starts.
        spouse, spouse_age: a second life's basis and age. `spouse_fraction` of the annuity is paid to that life after
            the first has died, so by default this is a last-survivor annuity.
        """
        self.basis.check_age(age)
        if frequency not in range(1, 13) or (from_age or 0) >= YEARS - 1:
            raise InputError.sentence(
                Kind.INVALID,
                "`frequency`",
                "`frequency` must be from 1 to 12 payments a year, and `from_age` within the table.",
            )
        bases, fraction = {("male", ""): self.basis}, 0.0
        if spouse is not None or spouse_age is not None:
            if spouse is None or spouse_age is None or spouse._time != self._time:
                raise InputError.sentence(
                    Kind.MISSING,
                    "`spouse_age`",
                    "For two lives, give `spouse_age`, and as `spouse` a basis with the same date.",
                )
            spouse.basis.check_age(spouse_age)
            bases["female", ""] = spouse.basis  # the engine's two lives: their sexes play no part here
            fraction = parsed("`spouse_fraction`", lambda value: proportion(value, 0, 1, 1), spouse_fraction)
        life = Members.of(
            status=np.array([PENSIONER if from_age is None else DEFERRED]),
            sex=np.zeros(1, int),
            age=np.array([age], float),
            pension=np.ones(1),
            own_retirement_age=float(from_age or 0),
            spouse_age=np.nan if spouse_age is None else float(spouse_age),
        )
        tranche = Tranche("pension", Growth(parsed("`increase`", read_rate, increase)))
        financial = FinancialAssumptions(Curve.flat(parsed("The rate of interest", read_rate, rate)))
        benefits = Benefits((tranche,), frequency, in_advance, fraction)
        assumptions = Assumptions(financial, DemographicAssumptions(), MortalityAssumptions(self._time, bases))
        return Valuation.of(life, benefits, assumptions).total

    @for_each_age
    def joint_annuity(
        self,
        age: float,
        rate: float | str,
        spouse: "DatedBasis",
        spouse_age: float,
        *,
        increase: float | str = 0,
        frequency: int = 12,
        in_advance: bool = True,
    ) -> float:
        """The value of 1 a year while both lives survive: the two single annuities less the last-survivor one."""
        terms: dict[str, Any] = {"increase": increase, "frequency": frequency, "in_advance": in_advance}
        either = self.annuity(age, rate, spouse=spouse, spouse_age=spouse_age, **terms)
        return self.annuity(age, rate, **terms) + spouse.annuity(spouse_age, rate, **terms) - either

    def scaled_to(self, life_expectancy: float, age: int = 65, *, period: bool = False) -> "DatedBasis":
        """This basis with the multiplier that gives that many years of life left at `age`."""
        return replace(self, basis=self.basis.with_life_expectancy(life_expectancy, age, self._time, period=period))

    def plot(
        self,
        kind: Literal["survival", "rates", "life_expectancy", "improvements"] = "survival",
        *,
        age: int | None = None,
        against: Bases = (),
    ) -> "Chart":
        """A chart of "survival" from `age`, of the death "rates" met from then on, or of "life_expectancy" by age.

        "improvements" is a heat map of the yearly falls in death rates up to age 100, for up to 30 years before `date`
        and 40 after. Its `data` has the rates, in per cent.

        age: the youngest age drawn. By default it is 65, or 50 for "improvements".
        against: other bases to draw beside this one, as a list or by name.
        """
        if age is None:
            return draw(self, kind, against=against)
        return draw(self, kind, age=age, against=against)

    def __repr__(self) -> str:
        return f"<Basis at {self.date}: {self.name}>"

    @property
    def _time(self) -> float:
        return decimal_year(self.date)


def by_name(bases: Bases) -> dict[str, DatedBasis]:
    """Gives each basis a label for a table or chart. If two bases have the same name, all are numbered and dated."""
    if isinstance(bases, Mapping):
        return dict(bases)
    listed = list(bases)
    if len({basis.name for basis in listed}) == len(listed):
        return {basis.name: basis for basis in listed}
    return {f"{place}: {basis.name}, at {basis.date}": basis for place, basis in enumerate(listed, 1)}


def compare_bases(bases: Bases, ages: Ages, rate: float | str) -> pd.DataFrame:
    """A row for each basis and age: q, life_expectancy, annuity, and the annuity's `change` from the first basis's."""
    listed = list(ages) if isinstance(ages, Iterable) else [ages]
    rows = {
        (name, age): [1 - basis.survival(age).iloc[1], basis.life_expectancy(age), basis.annuity(age, rate)]
        for name, basis in by_name(bases).items()
        for age in listed
    }
    index = pd.MultiIndex.from_tuples(rows, names=["basis", "age"])
    frame = pd.DataFrame(rows.values(), index, ["q", "life_expectancy", "annuity"])
    return frame.assign(change=frame["annuity"] / frame["annuity"].groupby("age").transform("first") - 1)
