"""The settings of the note: the sensitivities and the preparer's figures."""

from collections.abc import Mapping
from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import Spec
from longevity.inputs.settings.schema.events import EventSpec, RuleChanges


class SensitivitySpec(Spec):
    """The sizes of the changes in the sensitivity analysis. Each assumption is moved both up and down."""

    discount_rate: v.Step = 0.005
    """The amount added to and taken from the yearly discount rate."""
    inflation: v.Step = 0.005
    """The amount added to and taken from yearly inflation. Every index moves together."""
    salary_growth: v.Step = 0.005
    """The amount added to and taken from yearly salary growth."""
    improvement: v.Step = 0.0025
    """The amount added to and taken from the yearly rate of mortality improvement. If the basis has a long-term
    rate, that is the rate that moves."""
    life_expectancy: Annotated[str, v.choice("scaling", "age rating")] = "scaling"
    """How the sensitivity to a year of life expectancy is measured: by `scaling` the death rates, or by an `age
    rating` of one year."""


class AccountsSpec(Spec):
    """The preparer's figures for the accounting period.

    Amounts are in whole currency units, and payments out are positive.
    """

    benefits_paid: Annotated[v.Outgo, Holds.BENEFITS_PAID] | None = None
    """The benefits paid in the period, not counting the price of any settlement. By default the amount that was
    expected last year is used, and the pack says so."""
    service_cost: Annotated[v.Outgo, Holds.PART_OF_PAYROLL] | None = None
    """The current service cost for the period, valued at its start and before deducting members' contributions. By
    default it is worked out from last year's census and this year's."""
    past_service_cost: Annotated[v.Money, Holds.AMOUNT] | None = None
    """The past service cost of the changes of rules that are not listed under `events`. A credit is negative. By
    default it is measured."""
    rule_changes: RuleChanges = {}
    """How to account for the changes of rules since last year. An `amendment` is past service cost, an `assumption`
    is a remeasurement, and a `correction` of last year's file is experience. Give one word for every change, or one
    for each key that changed, as in `{retirement_age: assumption}`; the key `others` covers those not named. By
    default a change is an amendment, except that a change to `payments` or to a margin on an index is an assumption,
    and a change that shows only in the census is experience."""
    tranche_origins: dict[v.Text, v.Text] = {}
    """For each tranche that is new this year, the name of last year's tranche that held its pension, or `new` if the
    pension was granted in the period. An example is `{main: pension, uplift: new}`. By default this is judged from
    members' pensions, and the run stops if they leave a large tranche in doubt."""
    events: Annotated[list[EventSpec], BeforeValidator(v.as_list), Field(max_length=20)] = []
    """A list of up to 20 amendments, curtailments, settlements and transfers in the period, each with its date."""
    payroll: Annotated[v.Outgo, Holds.PAYROLL] | None = None
    """The pensionable pay of the active members in the period, for the time in which they were earning benefits. By
    default it is worked out from the censuses."""
    assets: Annotated[v.Outgo, Holds.ASSETS] | None = None
    """The fair value of the assets at the valuation date. It includes the value of any hedge, unless that hedge has
    `included_in_assets: false`. Write 0 for an unfunded plan. Without this key the pack has no balance sheet."""
    opening_assets: Annotated[v.Outgo, Holds.ASSETS] | None = None
    """The fair value of the assets at the start of the period, including every hedge. By default it is last year's
    figure, from `prior`."""
    opening_ceiling_effect: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The effect of the asset ceiling at the start of the period, including any liability for minimum funding. By
    default it is last year's figure, from `prior`. If `prior` has none, this year's limit is applied to the opening
    surplus, with a warning."""
    employer_contributions: Annotated[v.Payments, Holds.CONTRIBUTION] | None = None
    """The employer's contributions in the period: one amount, which is taken to be spread evenly, or amounts by
    date, as in `{2025-06-30: 2000000}`. Write 0 if there were none. Without this key the pack shows neither the cost
    for the year nor the movement in the assets, unless the plan is unfunded."""
    member_contributions: Annotated[v.Outgoings, Holds.PART_OF_PAYROLL] = 0
    """The members' contributions in the period: one amount, or amounts by date."""
    benefits_paid_by_employer: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The part of `benefits_paid` that the employer paid directly, and not from the assets. By default there is
    none, except in an unfunded plan, where it is whatever the contributions did not meet."""
    asset_management_costs: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The cost of managing the assets in the period. It is already part of the return on the assets, so giving it
    discloses it and changes no total. By default it is not shown."""
    expenses: Annotated[v.Outgo, Holds.AMOUNT] = 0
    """The administration expenses paid from the assets in the period, not counting the cost of managing the assets."""
    asset_ceiling: Annotated[v.Outgo, Holds.CEILING] | None = None
    """The present value of what the employer can recover from a surplus, after tax, once any minimum funding has
    been paid. With neither this nor `refundable`, the pack says that a surplus has not been tested against the
    ceiling."""
    ceiling_available_as: Annotated[str, v.choice("refund", "lower contributions", "both", "neither")] | None = None
    """How the employer would recover the `asset_ceiling`: as a `refund`, as `lower contributions`, as `both` or as
    `neither`. By default the pack does not say."""
    refundable: Annotated[v.Share, Holds.SHARE] | None = None
    """The share of a surplus that the employer has an unconditional right to have refunded, such as `100%`. Give
    this or `asset_ceiling`, but not both."""
    refund_tax: Annotated[v.Share, Holds.SHARE] = 0
    """The rate of tax on a refund of surplus, other than income tax, such as `25%`. It needs `refundable`."""
    minimum_funding: Annotated[v.OutgoingsDue, Holds.CONTRIBUTION] | None = None
    """The contributions that the employer must still pay for past service, such as under a recovery plan. Give their
    present value, or amounts by date, as in `{2026-12-31: 12000000}`. It needs `refundable` or `asset_ceiling`. By
    default there are none."""
    asset_classes: Annotated[dict[v.Text, v.Money], Holds.STATEMENT] = {}
    """The fair value of each class of assets, as in `{Bonds: 450000000, Equities: 150000000}`. The amounts must add
    up to `assets`. Without this key the checklist shows the disclosure as missing."""
    quoted_assets: Annotated[dict[v.Text, v.Money], Holds.STATEMENT] | None = None
    """For each of `asset_classes`, the amount that has a quoted price in an active market. A class that is left out
    has none. Without this key the checklist shows the disclosure as missing."""
    expected_contributions: Annotated[v.Outgo, Holds.CONTRIBUTION] | None = None
    """The contributions that the employer expects to pay next year. Without this key the checklist shows the
    disclosure as missing, and next year's charge assumes none."""
    expected_member_contributions: Annotated[v.Outgo, Holds.PART_OF_PAYROLL] | None = None
    """The members' contributions expected next year, for next year's charge. By default they are this period's, at a
    yearly rate."""
    expected_expenses: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The administration expenses expected next year, for next year's charge. By default they are this period's, at
    a yearly rate."""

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
