"""The settings of the note: the sensitivities and the preparer's figures."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import Spec
from longevity.inputs.settings.schema.events import EventSpec, RuleChanges


class SensitivitySpec(Spec):
    """The sizes of the changes, up and down, in the sensitivity analysis."""

    discount_rate: v.Step = 0.005
    """The change in the discount rate."""
    inflation: v.Step = 0.005
    """The change in inflation and every other index."""
    salary_growth: v.Step = 0.005
    """The change in salary growth."""
    improvement: v.Step = 0.0025
    """The change in the long-term rate of improvement or, without one, in every future rate."""
    life_expectancy: Annotated[str, v.choice("scaling", "age rating")] = "scaling"
    """Whether life expectancy is moved a year by `scaling` the death rates or by an `age rating`."""


class AccountsSpec(Spec):
    """The preparer's figures for the accounting period. Payments out are positive."""

    benefits_paid: Annotated[v.Outgo, Holds.BENEFITS_PAID] | None = None
    """The benefits paid, without the price of any settlement. By default they are as projected last year."""
    service_cost: Annotated[v.Outgo, Holds.PART_OF_PAYROLL] | None = None
    """The current service cost, valued at the start of the period and before deducting members' contributions. By
    default it is calculated."""
    past_service_cost: Annotated[v.Money, Holds.AMOUNT] | None = None
    """The past service cost of changes of rules that are not under `events`. A credit is negative. By default it is
    calculated."""
    rule_changes: RuleChanges = {}
    """Whether each change of rules since last year is an `amendment`, an `assumption` or a `correction` of last year's
    file. Give one word for all, or one for each key, as in `{retirement_age: assumption, others: amendment}`."""
    tranche_origins: dict[v.Text, v.Text] = {}
    """For each new tranche, last year's tranche that held its pension, or `new` if it was granted in the period, as in
    `{main: pension, uplift: new}`."""
    events: Annotated[list[EventSpec], BeforeValidator(v.as_list), Field(max_length=20)] = []
    """A list of up to 20 amendments, curtailments, settlements and transfers in the period."""
    payroll: Annotated[v.Outgo, Holds.PAYROLL] | None = None
    """The pensionable pay of members while they were earning benefits in the period. By default it comes from the
    censuses."""
    assets: Annotated[v.Outgo, Holds.ASSETS] | None = None
    """The fair value of the assets at the valuation date. Without it the pack has no balance sheet. Write 0 for an
    unfunded plan."""
    opening_assets: Annotated[v.Outgo, Holds.ASSETS] | None = None
    """The assets at the start of the period, including every hedge. By default they come from `prior`."""
    opening_ceiling_effect: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The effect of the asset ceiling and any minimum funding at the start of the period. By default it comes from
    `prior`, or else from this year's limit, with a warning."""
    employer_contributions: Annotated[v.Payments, Holds.CONTRIBUTION] | None = None
    """The employer's contributions: one amount spread evenly, or amounts by date, as in `{2025-06-30: 2000000}`. Write
    0 if there were none, or a funded plan's pack omits the year's cost."""
    member_contributions: Annotated[v.Outgoings, Holds.PART_OF_PAYROLL] = 0
    """The members' contributions: one amount, or amounts by date."""
    benefits_paid_by_employer: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The part of `benefits_paid` that the employer paid directly. In an unfunded plan, the default is whatever the
    contributions did not meet."""
    asset_management_costs: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The cost of managing the assets. It is disclosed but changes no total, since it already reduces their return (IAS
    19.130)."""
    expenses: Annotated[v.Outgo, Holds.AMOUNT] = 0
    """Administration expenses paid from the assets, which are charged to profit or loss. Leave out the cost of managing
    the assets."""
    asset_ceiling: Annotated[v.Outgo, Holds.CEILING] | None = None
    """The present value, after tax, of the surplus that the employer can recover once any minimum funding is paid.
    Without this or `refundable`, the pack says that a surplus is untested."""
    ceiling_available_as: Annotated[str, v.choice("refund", "lower contributions", "both", "neither")] | None = None
    """How the `asset_ceiling` would be recovered: `refund`, `lower contributions`, `both` or `neither`."""
    refundable: Annotated[v.Share, Holds.SHARE] | None = None
    """In place of `asset_ceiling`, the share of a surplus that the employer has an unconditional right to have
    refunded."""
    refund_tax: Annotated[v.Share, Holds.SHARE] = 0
    """With `refundable`, the rate of tax on a refund, other than income tax."""
    minimum_funding: Annotated[v.OutgoingsDue, Holds.CONTRIBUTION] | None = None
    """Contributions that the employer must still pay for past service, as a present value or as amounts by date. It
    needs `refundable` or `asset_ceiling`."""
    asset_classes: Annotated[dict[v.Text, v.Money], Holds.STATEMENT] = {}
    """The value of each class of assets, as in `{Bonds: 450000000, Equities: 150000000}`. They must add up to
    `assets`."""
    quoted_assets: Annotated[dict[v.Text, v.Money], Holds.STATEMENT] | None = None
    """For each of `asset_classes`, the amount with a quoted price in an active market. A class left out has none."""
    expected_contributions: Annotated[v.Outgo, Holds.CONTRIBUTION] | None = None
    """The employer's contributions expected next year. Without it, next year's charge assumes none."""
    expected_member_contributions: Annotated[v.Outgo, Holds.PART_OF_PAYROLL] | None = None
    """The members' contributions expected next year. By default they continue at this period's rate."""
    expected_expenses: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The expenses expected next year. By default they continue at this period's rate."""

    def total(self, key: str) -> float:
        """Of payments, whether or not they are dated."""
        paid = getattr(self, key) or 0.0
        return sum(paid.values()) if isinstance(paid, Mapping) else paid

    @model_validator(mode="after")
    def _one_ceiling(self) -> Self:
        stated, refund = self.asset_ceiling is not None, self.refundable is not None
        self.require(not (stated and refund), "`refundable` is in place of `asset_ceiling`. Give only one of them")
        self.require(refund or not self.refund_tax, "`refund_tax` needs `refundable`. An `asset_ceiling` is after tax")
        self.require(stated or not self.ceiling_available_as, "`ceiling_available_as` needs `asset_ceiling`")
        self.require(self.assets is not None or not refund, "`refundable` needs `assets`")
        return self.require(
            stated or refund or self.minimum_funding is None,
            "`minimum_funding` needs `refundable` or `asset_ceiling`, to say how much of it could be recovered",
        )

    @model_validator(mode="after")
    def _parts_within_wholes(self) -> Self:
        for name, quoted in (self.quoted_assets or {}).items():
            whole = self.asset_classes.get(name)
            self.require(whole is not None, f"`quoted_assets` has '{name}', which is not one of `asset_classes`")
            self.require(
                min(whole or 0, 0) <= quoted <= max(whole or 0, 0),
                f"`quoted_assets` for '{name}' must be between 0 and its amount in `asset_classes`",
            )
        return self.require(
            self.benefits_paid is None or (self.benefits_paid_by_employer or 0) <= self.benefits_paid,
            "`benefits_paid_by_employer` is a part of `benefits_paid`, so it cannot be more",
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        needing = {"opening_assets", "asset_ceiling", "asset_classes"} & self.model_fields_set
        self.require(self.assets is not None or not needing, f"`{min(needing, default='')}` needs `assets`")
        total = sum(self.asset_classes.values())
        return self.require(
            not self.asset_classes or abs(total - (self.assets or 0)) <= 1,
            f"the asset classes add up to {total:,.0f}, not to `assets`",
        )
