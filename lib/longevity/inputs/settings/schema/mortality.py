"""The settings of the mortality bases."""

from datetime import date
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, WrapValidator, model_validator

from longevity.dates import decimal_year
from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import Spec, file_or_name, is_number
from longevity.inputs.settings.schema.rates import PopulationValue, TableSpec
from longevity.inputs.tabular.sheets import plain

_RatesByAge = Annotated[dict[v.Age, v.SmallRate], Field(min_length=1)]
_LongTerm = Annotated[
    float | dict[float, float], v.one_of(lambda value: _RatesByAge if isinstance(value, dict) else v.SmallRate)
]
_APCI_KEYS = ("data", "last_year", "smoothing", "addition", "weights")


class IncludesSpec(Spec):
    """The assumptions with which an imported improvement scale was built."""

    long_term: Annotated[v.SmallRate, Holds.IMPROVEMENT]
    """The yearly long-term rate of improvement that the scale was built with, such as `1.25%`."""
    from_year: v.Year
    """The last calendar year of the data that the scale was built from."""


class ImprovementSpec(TableSpec):
    """Mortality improvements: a flat rate, a published scale, a file or a fitted model, which may converge to a
    long-term rate."""

    rate: Annotated[v.SmallRate, Holds.AS_PARENT] | None = None
    """One yearly rate of improvement for every age and year."""
    initial: ClassVar[Any]  # not a field, because `_initial` merges it into the other keys
    """The rates from which convergence starts: a yearly rate, a published scale, a file or `fitted`. By default they
    are `fitted`, unless `rate`, `name` or `file` is given."""
    method: Annotated[str, v.choice("apci", "rpec")] | None = None
    """The method of converging to `long_term`. `apci` fits a model to a population's `data`, but is not the CMI's
    model. `rpec` follows the US MP scales. By default the convergence is simple, over `convergence_years`."""
    long_term: Annotated[_LongTerm, Holds.IMPROVEMENT] | None = None
    """The yearly rate to which improvements converge. It can be given by age, as in `{62: 1.35%, 115: 0%}`, and then
    takes no `taper`. Beside `includes`, it moves an imported scale approximately to this rate."""
    from_year: v.Year | None = None
    """The last calendar year before convergence starts. It is required, except with `method: apci` or with `fitted`
    rates, whose default is the first projected year."""
    convergence_years: Annotated[int, Field(ge=1, le=100)] = 20
    """The years over which the initial rates converge, if there is no `method`."""
    taper: v.Span = (85, 110)
    """The ages between which the long-term rate, and any `addition`, fall to nil."""
    fade: v.Span | None = None
    """With `method: rpec`, the ages between which the projected rate falls to nil. With `95-115`, older ages take a
    falling share of the rate at 95."""
    includes: IncludesSpec | None = None
    """The long-term rate and last year of data behind an imported scale, as in `{long_term: 1.25%, from_year: 2023}`.
    It changes no liability, but lets the sensitivity move the long-term rate alone."""
    data: PopulationValue | None = None
    """With `method: apci`, the population to fit. By default it is `risk.data`."""
    last_year: v.Year | None = None
    """With `method: apci`, the last year of data to use. By default it is the latest, so newer files would change the
    basis."""
    smoothing: Annotated[float, Field(ge=4, le=10)] = 7
    """With `method: apci`, the period smoothing. A higher value responds less to recent years."""
    addition: Annotated[v.SmallRate, Holds.IMPROVEMENT] = 0
    """With `method: apci`, the initial addition to improvements, for members who have improved faster than the
    population."""
    weights: dict[v.Year, v.Share] | None = None
    """With `method: apci`, the weights of any years that do not count in full, as in `{2020: 0, 2022: 25%}`."""

    @model_validator(mode="before")
    @classmethod
    def _initial(cls, value: Any) -> Any:
        if not isinstance(value, dict):
            return value
        has_source = {"rate", "name", "file"} & set(value) or plain(str(value.get("method"))) == "apci"
        if "initial" in value or not has_source:
            value = dict(value)
            return _improvement(value.pop("initial", "fitted")) | value
        return value

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if self.method == "apci":
            self.require(
                self.rate is None and self.name is None and self.file is None,
                "`method: apci` fits its own initial rates to `data`, so remove `initial`, `rate`, `name` or `file`",
            )
            return self._only(("method", "label", "long_term", "taper", *_APCI_KEYS), "`method: apci`")
        for key in _APCI_KEYS:
            self.require(key not in self.model_fields_set, f"`{key}` goes with `method: apci`. Add that, or remove it")
        return self.require(
            sum(x is not None for x in (self.rate, self.name, self.file)) == 1, "give one of a rate, a scale or a file"
        )

    def _only(self, keys: tuple[str, ...], beside: str) -> Self:
        for key in sorted(self.model_fields_set - set(keys)):
            self.require(getattr(self, key) is None, f"`{key}` has no effect with {beside}. Remove it")
        return self

    @model_validator(mode="after")
    def _convergence(self) -> Self:
        given, by_age = self.model_fields_set, isinstance(self.long_term, dict)
        converging = {"from_year", "convergence_years", "taper"} & given
        if self.fade:
            self.require(self.method == "rpec", "`fade` goes with `method: rpec`. Add that, or remove it")
            self.require(self.fade[0] < self.fade[1], "`fade` must span at least two ages")
        if self.includes:
            self.require(
                self.rate is None and not (self.fitted or self.method),
                "`includes` says what a file or a published scale was built with. Remove it from any other form",
            )
            return self.require(
                not (converging or by_age),
                "a scale with `includes` has converged already. Remove `from_year`, `convergence_years`, `taper` and "
                "any `long_term` by age from beside it",
            )
        self.require(self.long_term is not None or not (converging or self.method), "convergence needs `long_term`")
        self.require(
            self.long_term is None or self.fitted or self.from_year or self.method == "apci",
            "give `from_year`, the last year of the initial rates",
        )
        self.require(
            not (self.method and "convergence_years" in given),
            f"`method: {self.method}` has its own periods of convergence. Remove `convergence_years`",
        )
        self.require(not (by_age and "taper" in given), "`long_term` by age is not tapered. Remove `taper`")
        return self.require(self.taper[0] < self.taper[1], "`taper` must span at least two ages")


def _improvement(value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return value
    return {"rate": 0} if plain(str(value)) == "none" else {"rate": value} if is_number(value) else file_or_name(value)


SINGLE = -1  # the key under which an unjoined table is held


def _joined(value: Any) -> Any:
    return (
        value if isinstance(value, dict) and value and all(str(key).isdecimal() for key in value) else {SINGLE: value}
    )


_Table = Annotated[TableSpec, v.shorthand(file_or_name)]
_JoinedTables = Annotated[dict[int, _Table], BeforeValidator(_joined), v.WrittenAs(_Table | dict[int, _Table])]
Improvements = Annotated[ImprovementSpec, v.shorthand(_improvement), Holds.IMPROVEMENT]


class ExpectancyTargetSpec(Spec):
    """A life expectancy to which the table is scaled."""

    years: Annotated[float, Field(gt=0.5, le=120)]
    """The expected years of life remaining at `age`, such as `22.5`."""
    age: Annotated[int, Field(ge=0, le=110)] = 65
    """The age, on the valuation date, of the people whose life expectancy is given."""
    period: bool = False
    """Whether it is a period life expectancy, which ignores future improvements. Otherwise it is a cohort life
    expectancy, which allows for them."""


def _year_or_date(value: Any, _: Any) -> Any:
    """A fault is reported only for the form that was written."""
    return TypeAdapter(v.Year if is_number(value) and str(value).count(".") < 2 else v.Date).validate_python(value)


def _whole_or_half(years: float) -> float:
    if years % 0.5:
        raise ValueError("must be in whole or half years, such as 2 or -0.5")
    return years if years % 1 else int(years)


class BasisSpec(Spec):
    """A mortality basis for one sex: a base table, adjustments to it, and improvements."""

    table: _JoinedTables | None = None
    """The base table: a published name such as `S1PMA` or `soa:3531`, a file, or `fitted` for the risk model's last
    fitted year, from its youngest age. To join tables, give each under its starting age, as in `{18: "soa:3531", 62:
    "soa:3533"}`. It is required unless inherited."""
    base_year: Annotated[int | date, WrapValidator(_year_or_date)] | None = None
    """The calendar year that the table describes, or the date on which that year starts, such as `2010-07-01` for
    Pub-2010. It is required with improvements."""
    multiplier: Annotated[dict[v.Age, v.Multiplier], v.shorthand(lambda value: {0: value}), Field(min_length=1)] = {
        0: 1
    }
    """The factor on the table's death rates, such as `95%`, or factors by age, as in `{65: 80%, 95: 100%}`."""
    life_expectancy: Annotated[ExpectancyTargetSpec, v.shorthand(lambda value: {"years": value})] | None = None
    """A life expectancy to which the table is scaled. Give the cohort figure at 65, or keys such as `{years: 28.5, age:
    60}`, with `period: true` for a period figure. A `multiplier` can go with it only if it is by age. Groups and
    statuses inherit the resulting multiplier, and not the target."""
    age_rating: Annotated[float, Field(ge=-30, le=30), AfterValidator(_whole_or_half)] = 0
    """The whole or half years added to each age when the table is read, such as `-0.5`. A half year takes the geometric
    mean of two rates."""
    improvement: Improvements | None = None
    """The improvements after the base year: a yearly rate, a published scale such as `soa:3609`, a file, or `fitted`
    for the risk model's history and central projection. To converge, give keys, as in `{initial: fitted, long_term:
    1.25%}`. In a status or a group, `none` turns off inherited improvements."""
    closing_age: Annotated[int, Field(ge=90, le=130)] = 120
    """The age to which a fitted table, or a table that stops short, is extended."""

    @property
    def base_time(self) -> float | None:
        """When the table's year starts, as a decimal year. It is an int if that is 1 January."""
        if not isinstance(self.base_year, date):
            return self.base_year
        time = decimal_year(self.base_year)
        return time if time % 1 else int(time)

    @model_validator(mode="after")
    def _one_level(self) -> Self:
        flat = "multiplier" in self.model_fields_set and len(self.multiplier) == 1
        return self.require(not (flat and self.life_expectancy), "`life_expectancy` sets the multiplier. Remove one")


class BySex(Spec):
    """The mortality bases for men and for women."""

    male: BasisSpec | None = None
    """The mortality basis for men."""
    female: BasisSpec | None = None
    """The mortality basis for women."""


class GroupSpec(BySex):
    """The mortality of one group of members, where it differs from the scheme's."""

    pension_from: v.Outgo | None = None
    """A yearly pension, in currency units. A member with no group in the census belongs to this group if their total
    pension is at least this amount. By default only the census decides who belongs."""


STATUS_KEYS = ("pensioners", "dependants", "deferred", "actives")  # in the order of the census's statuses


class MortalitySpec(BySex):
    """The mortality assumptions.

    A status or a group has its own `male` and `female`, which inherit whatever they leave out. A new table, however,
    needs its own base year. Each member keeps one basis for life, so for those yet to retire, join a table for working
    ages to one for pensioners.
    """

    pensioners: BySex | None = None
    """The bases for today's pensioners, where they differ, as in `{male: {multiplier: 95%}, female: {multiplier:
    98%}}`. The pack's life expectancies use these."""
    dependants: BySex | None = None
    """The bases for dependants in payment and for members' spouses, where they differ."""
    deferred: BySex | None = None
    """The bases for today's deferred members, where they differ."""
    actives: BySex | None = None
    """The bases for today's active members, where they differ. Future pensioners' life expectancies use these, or else
    those of `deferred`."""
    groups: Annotated[dict[v.Text, GroupSpec], Field(max_length=30)] = {}
    """The `male` and `female` bases for up to 30 census groups, by name, whatever the members' status. A group with
    `pension_from` also takes in members who have no group and at least that total yearly pension."""


class LifeExpectancySpec(Spec):
    """The ages at which the pack shows life expectancies."""

    age: Annotated[int, Field(ge=0, le=110)] = 65
    """The age from which life expectancy is measured."""
    future_age: Annotated[int, Field(ge=0, le=110)] = 45
    """The age today of the future pensioners shown, which cannot be above `age`."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        return self.require(
            self.future_age <= self.age,
            "`future_age` is the age now of those who reach `age` later, so it must be lower",
        )
