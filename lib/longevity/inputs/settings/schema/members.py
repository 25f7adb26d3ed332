"""The settings of the census."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema.base import FileSpec
from longevity.inputs.tabular.calendar import ORDERS

PERIODS = {"yearly": 1, "quarterly": 4, "monthly": 12, "fortnightly": 26, "weekly": 52}
MONEY_UNITS = {"units": 1, "hundredths": 0.01, "thousands": 1000, "ten thousands": 10_000, "millions": 1_000_000}


class CensusSpec(FileSpec):
    status: v.Status | None = None
    sex: Annotated[str, v.choice("male", "female", m="male", f="female")] | None = None
    columns: dict[str, str] = {}
    codes: dict[Annotated[str, v.choice("status", "sex")], dict[str, str]] = {}
    date_order: Annotated[str, v.choice(*ORDERS, dmy=ORDERS[0], mdy=ORDERS[1])] | None = None
    pension_period: Annotated[str, v.choice(*PERIODS, annual="yearly", annually="yearly")] | None = None
    salary_period: Annotated[str, v.choice(*PERIODS, annual="yearly", annually="yearly")] | None = None
    money_unit: Annotated[str, v.choice(*MONEY_UNITS, pence="hundredths", cents="hundredths")] | None = None

    @model_validator(mode="after")
    def _has_file(self) -> Self:
        return self.require(self.file, "give the census as `file`")


Censuses = Annotated[
    list[Annotated[CensusSpec, v.shorthand(lambda value: {"file": value})]],
    BeforeValidator(v.as_list),
    Field(min_length=1),
]
