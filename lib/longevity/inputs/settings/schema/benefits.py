"""The settings of the benefits, and of the financial assumptions that they grow by."""

from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema.base import Spec, is_number
from longevity.inputs.settings.schema.rates import CurveValue
from longevity.inputs.tabular.sheets import plain
from longevity.percentages import proportion

FREQUENCIES = {"annually": 1, "half-yearly": 2, "quarterly": 4, "monthly": 12}


class GrowthSpec(Spec):
    rate: v.Rate | None = None
    index: Annotated[str, v.choice("inflation")] | None = None
    margin: v.Rate = 0
    floor: v.Rate | None = None
    cap: v.Rate | None = None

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


GrowthValue = Annotated[GrowthSpec, v.shorthand(_growth)]


class FinancialSpec(Spec):
    discount_rate: CurveValue
    inflation: CurveValue | None = None
    inflation_volatility: Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 0.2, 0.2))] = 0
    salary_growth: GrowthValue | None = None


class TrancheSpec(Spec):
    increase: GrowthValue | None = None
    revaluation: GrowthValue | None = None
    retirement_age: v.Age | None = None
    next_increase: str | None = None
    basis: Annotated[str, v.choice("final salary", "career average", care="career average")] = "final salary"
    in_service: GrowthValue | None = None
    accrual: Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 0.25, 0.25))] = 0

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        return self.require(
            not self.in_service or self.basis == "career average", "`in_service` needs `basis: career average`"
        )


class SpouseSpec(Spec):
    fraction: v.Share = 0
    proportion_married: v.Share = 1
    husband_older_by: Annotated[float, Field(ge=-20, le=20)] = 0
    married_at: Annotated[str, v.choice("valuation date", "retirement", valuation="valuation date")] = "valuation date"


class CommutationSpec(Spec):
    fraction: v.Share
    factor: Annotated[float, Field(gt=0, le=100)]


_PAYMENTS = {
    f"{often} {when}": (count, when == "in advance")
    for often, count in FREQUENCIES.items()
    for when in ("in advance", "in arrears")
}


class BenefitsSpec(Spec):
    payments: Annotated[str, v.choice(*_PAYMENTS, **{plain(often): f"{often} in advance" for often in FREQUENCIES})] = (
        "monthly in advance"
    )
    retirement_age: v.Age | None = None
    next_increase: str | None = None
    tranches: Annotated[dict[v.Text, TrancheSpec], Field(min_length=1, max_length=60)] = Field(
        default_factory=lambda: {"pension": TrancheSpec()}
    )
    spouse: SpouseSpec = Field(default_factory=SpouseSpec)
    guarantee: Annotated[float, Field(ge=0, le=30)] = 0
    commutation: CommutationSpec | None = None
    withdrawal: Annotated[dict[v.Age, v.Share], v.shorthand(lambda value: {0: value}), Field(min_length=1)] = {0: 0}

    @property
    def timing(self) -> tuple[int, bool]:
        """Payments a year, and whether they are in advance."""
        return _PAYMENTS[self.payments]
