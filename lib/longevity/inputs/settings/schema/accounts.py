"""The settings of the note: the sensitivities and the preparer's figures."""

from typing import Annotated, Self

from pydantic import model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema.base import Spec


class SensitivitySpec(Spec):
    discount_rate: v.Step = 0.005
    inflation: v.Step = 0.005
    salary_growth: v.Step = 0.005
    improvement: v.Step = 0.0025
    life_expectancy: Annotated[str, v.choice("scaling", "age rating")] = "scaling"


class AccountsSpec(Spec):
    benefits_paid: v.Outgo | None = None
    service_cost: v.Outgo | None = None
    past_service_cost: v.Money | None = None
    rule_changes: Annotated[str, v.choice("amendment", "assumption")] = "amendment"
    assets: v.Outgo | None = None
    opening_assets: v.Outgo | None = None
    employer_contributions: v.Money | None = None
    member_contributions: v.Outgo = 0
    expenses: v.Outgo = 0
    asset_ceiling: v.Outgo | None = None
    asset_classes: dict[v.Text, v.Money] = {}
    expected_contributions: v.Outgo | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        needing = {"opening_assets", "asset_ceiling", "asset_classes"} & self.model_fields_set
        self.require(self.assets is not None or not needing, f"`{min(needing, default='')}` needs `assets`")
        total = sum(self.asset_classes.values())
        return self.require(
            not self.asset_classes or abs(total - (self.assets or 0)) <= 1,
            f"the asset classes add up to {total:,.0f}, not to `assets`",
        )
