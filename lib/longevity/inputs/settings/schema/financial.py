"""The settings of the financial assumptions, and of the rules by which pay and pensions grow."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import Spec, file_or_name, is_number
from longevity.inputs.settings.schema.rates import CurveSpec, CurveValue
from longevity.inputs.settings.varying import OrBySex, SameForAll, VariesBySex
from longevity.inputs.tabular.matching import matching
from longevity.inputs.tabular.sheets import plain
from longevity.percentages import proportion

LARGEST_RISE = 0.24  # a salary scale with nothing above this holds yearly rises, and any other holds levels


class GrowthSpec(Spec):
    """A growth rule says how pensions or salaries rise each year.

    You can write the rate or the index alone, as in `3%` or `inflation`, or `none` for no growth.
    """

    rate: Annotated[v.Rate, Holds.AS_PARENT] | None = None
    """A fixed yearly rate. Give this or `index`."""
    index: v.Text | None = None
    """The index followed: `inflation`, or a name under `financial.indices`."""
    margin: Annotated[v.Rate, Holds.MARGIN] = 0
    """An amount added to the index's yearly rise, such as `-0.5%`."""
    floor: Annotated[v.Rate, Holds.FLOOR] | None = None
    """The lowest yearly rise, such as `0%`."""
    cap: Annotated[v.Rate, Holds.CAP] | None = None
    """The highest yearly rise, such as `5%`."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require((self.rate is None) != (self.index is None), "give either a fixed rate or `index: inflation`")
        self.require(self.index or self.model_fields_set == {"rate"}, "a margin, floor or cap needs `index: inflation`")
        return self.require(
            self.floor is None or self.cap is None or self.floor <= self.cap, "the floor is above the cap"
        )


def _growth(value: Any) -> dict[str, Any]:
    if plain(str(value)) in ("none", "level", "nil"):
        return {"rate": 0}
    return {"rate" if is_number(value) else "index": value}


GrowthValue = Annotated[GrowthSpec, v.shorthand(_growth), Holds.GROWTH]


def _lag(value: Any) -> float:
    found = re.fullmatch(r"(\d+\.?\d*|\.\d+)\s*(months?|years?|)", str(value).strip().casefold())
    if not found:
        raise ValueError(f"'{value}' is not a lag. Write it as in 3 months, or 1 year")
    years = float(found[1]) / (12 if found[2].startswith("month") else 1)
    if years > 2:
        raise ValueError(f"a lag of {years:g} years is over the limit of 2. If it is in months, write {years:g} months")
    return years


class IndexSpec(CurveSpec):
    """A further index, such as CPI or earnings. It is a rate, a curve, or another index plus a margin."""

    index: v.Text | None = None
    """The index that this one follows, as in `{index: inflation, margin: -0.5%}`. Only `margin` and `lag` can go
    with it."""
    lag: Annotated[float, BeforeValidator(_lag), Holds.LAG] = 0
    """The time by which rises lag the index, up to 2 years, such as `3 months`."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        self.require(
            [self.rate, self.file, self.index].count(None) == 2,
            "give one of a rate, a `file`, or the `index` that it follows, as in {index: inflation, margin: -0.5%}",
        )
        return self.require(
            self.index is None or self.model_fields_set <= {"index", "margin", "lag"},
            "an index that follows another takes only `margin` and `lag`",
        )


def _index(value: Any) -> dict[str, Any]:
    if "file" in file_or_name(value):
        return {"file": value}
    return {"rate" if is_number(value) else "index": value}


def _one_kind(scale: dict[float, float]) -> dict[float, float]:
    if max(scale.values()) <= LARGEST_RISE:
        return scale
    if len(scale) < 2 or min(scale.values()) * 30 < max(scale.values()):
        raise ValueError("give either levels, as in {25: 100, 45: 160}, or yearly rises, as in {25: 3%, 45: 0%}")
    return scale


_ScalePoint = Annotated[float, BeforeValidator(lambda value: proportion(v.money(value), -0.2, 1e9, 1e9))]


_ScaleByAge = Annotated[dict[v.Age, _ScalePoint], Field(min_length=1), AfterValidator(_one_kind)]


class ScaleByServiceSpec(Spec):
    """A promotional salary scale by years of service."""

    by_service: Annotated[dict[v.Service, _ScalePoint], Field(min_length=1), AfterValidator(_one_kind)]
    """The scale at each number of years of service. Give levels, as in `{0: 100, 20: 160}`, or yearly rises, as in
    `{1: 6%, 10: 1%}`."""


def _form_of_scale(value: Any) -> Any:
    has_words = isinstance(value, dict) and any(str(key)[:1].isalpha() for key in value)
    return ScaleByServiceSpec if has_words else _ScaleByAge


SalaryScale = Annotated[_ScaleByAge | ScaleByServiceSpec, v.one_of(_form_of_scale)]


class FinancialSpec(VariesBySex, Spec):
    """The financial assumptions."""

    discount_rate: Annotated[CurveValue, Holds.DISCOUNT_RATE]
    """The yearly discount rate, or a file that holds a yield curve."""
    inflation: Annotated[CurveValue, Holds.INFLATION] | None = None
    """The yearly rate of inflation, or a file that holds a curve. It is required if anything is linked to it."""
    indices: Annotated[
        dict[v.Text, Annotated[IndexSpec, v.shorthand(_index)]], Field(max_length=20), Holds.INFLATION
    ] = {}
    """Up to 20 further indices for growth rules to follow, by name. A change since last year in the gap between two
    indices is a change of assumptions, however it was written. Moving a tranche to another index with the same margin
    is a change of rules."""
    inflation_volatility: Annotated[
        float, BeforeValidator(lambda value: proportion(value, 0, 0.2, 0.2)), Holds.VOLATILITY
    ] = 0
    """The yearly standard deviation of each index, such as `1.5%`, for valuing caps and floors."""
    salary_growth: OrBySex[GrowthValue | None] = None
    """The growth rule for salaries, such as `{index: inflation, margin: 0.5%}`. It is required if any benefit follows
    salary."""
    next_pay_rise: SameForAll[str | None] = None
    """The day on which pay steps up each year, such as `1 April`. By default pay grows continuously."""
    salary_scale: OrBySex[SalaryScale | None] = None
    """Promotional rises, on top of `salary_growth`. Give levels by age, as in `{25: 100, 45: 160}`, or yearly rises, as
    in `{25: 3%, 45: 0%}`. For either by service, write `{by_service: {1: 6%, 10: 1%}}`."""

    @property
    def has_index(self) -> bool:
        return bool(self.inflation or self.indices)

    def index_named(self, written: str) -> str:
        """An index's name as it was defined. A name that could be several indices, or none, stays as it is written."""
        found = matching(written, ("inflation", *self.indices))
        return found[0] if len(found) == 1 else written
