"""The settings of a first year: last year's assumptions and published figures, in place of its output folder."""

from typing import Annotated, Any

from pydantic import Field, ValidatorFunctionWrapHandler, WrapValidator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import Spec
from longevity.inputs.settings.schema.benefits import BenefitsSpec
from longevity.inputs.settings.schema.financial import FinancialSpec
from longevity.inputs.settings.schema.mortality import MortalitySpec

_Span = Annotated[float, Field(gt=0, le=120)]
_Lines = Annotated[dict[str, v.Money], Holds.STATEMENT]  # its lines are also checked with its sum


class PublishedLiabilitySpec(Spec):
    """Last year's defined benefit obligation."""

    total: v.Outgo
    """The whole obligation, in currency units."""
    by_status: Annotated[dict[v.Status, v.Outgo], Holds.STATEMENT] = {}
    """The obligation for each status, as in `{pensioner: 400000000, deferred: 200000000}`."""


class PublishedDurationSpec(Spec):
    """The duration of last year's obligation."""

    total: _Span
    """The duration of the whole obligation, in years."""
    by_status: dict[v.Status, _Span] = {}
    """The duration for each status, in years, as in `{pensioner: 9.5, deferred: 19}`."""


class PublishedLe01Spec(Spec):
    """Last year's LE01."""

    total: v.Outgo
    """The LE01 of the whole scheme, in currency units."""


class PublishedExpectancySpec(Spec):
    """Last year's life expectancies for one sex, at the ages in this year's `life_expectancy`."""

    now: _Span | None = None
    """The cohort life expectancy, in years, of someone who was then aged `life_expectancy.age`."""
    future: _Span | None = None
    """The cohort life expectancy from that age, in years, of someone who was then aged `life_expectancy.future_age`."""
    period: _Span | None = None
    """The period life expectancy at `life_expectancy.age`, in years, which ignores future improvements."""


class PublishedSensitivitySpec(Spec):
    """One of last year's sensitivities."""

    size: v.Step | None = None
    """The size of the change in the assumption, such as `0.25%`. By default it is the same as this year's."""
    up: Annotated[v.Money, Holds.AMOUNT] | None = None
    """The change in the liability when the assumption was raised, in currency units. A fall is negative."""
    down: Annotated[v.Money, Holds.AMOUNT] | None = None
    """The change in the liability when the assumption was lowered, in currency units. A fall is negative."""


class PublishedBandSpec(Spec):
    """One band of years in last year's maturity profile."""

    first: int
    """The band's first year, counting from 1. It must start one of this year's bands."""
    last: int | None = None
    """The band's last year. It can be left out, since the bands are the same as this year's."""
    cash_flow: v.Outgo
    """The undiscounted payments expected in the band, in currency units."""
    present_value: v.Outgo
    """The present value of those payments, in currency units."""


class PublishedEventSpec(Spec):
    """An amendment, curtailment, settlement or transfer in last year's accounts."""

    name: v.Text
    """The name of the event's line in the pack."""
    type: Annotated[str, v.choice("amendment", "curtailment", "settlement", "transfer")]
    """The kind of event."""
    date: Annotated[v.Date, Holds.DATE_IN_LAST_PERIOD]
    """The date of the event, which falls in last year's accounting period."""
    obligation: Annotated[v.Money, Holds.AMOUNT]
    """The change that the event made to the obligation, in currency units. A fall is negative."""
    assets: Annotated[v.Money, Holds.AMOUNT]
    """The change that the event made to the assets, in currency units. A fall is negative."""
    cost: v.Money
    """The event's charge to profit or loss, in currency units. A gain is negative."""


class PublishedPolicySpec(Spec):
    """A buy-in or a longevity swap among last year's assets."""

    name: v.Text
    """The name of the policy."""
    type: Annotated[str, v.choice("buy-in", "swap")]
    """Whether the policy is a `buy-in` or a `swap`."""
    value: v.Money
    """The policy's fair value at last year's valuation date, in currency units."""


class PublishedRatesSpec(Spec):
    """Last year's assumptions as single yearly rates.

    Give those that last year's settings do not fix, as when a curve was used.
    """

    discount_rate: Annotated[v.Rate, Holds.DISCOUNT_RATE] | None = None
    """The single equivalent discount rate that was published, such as `5.3%`."""
    inflation: Annotated[v.Rate, Holds.INFLATION] | None = None
    """The single equivalent rate of inflation that was published."""
    salary_growth: Annotated[v.Rate, Holds.GROWTH] | None = None
    """The yearly rate of salary growth that was published."""
    indices: Annotated[dict[v.Text, v.Rate], Holds.INFLATION] = {}
    """The published yearly rate of each further index, by name, as in `{cpi: 2.6%}`."""
    increases: Annotated[dict[v.Text, v.Rate], Holds.GROWTH] = {}
    """The published yearly increase in payment for each tranche, by name, as in `{post97: 2.9%}`."""
    revaluations: Annotated[dict[v.Text, v.Rate], Holds.GROWTH] = {}
    """The published yearly revaluation in deferment for each tranche, by name."""


class PublishedAccountsSpec(Spec):
    """Last year's statements, in currency units.

    Their lines have the names and signs that they have in results.json. A statement that gives its `opening` or its
    `total` must add up.
    """

    position: _Lines = {}
    """Last year's balance sheet, by line. It can be given here in place of the balance sheet keys directly under
    `published`."""
    asset_classes: Annotated[dict[v.Text, v.Money], Holds.STATEMENT] = {}
    """The fair value of each class of assets, by name. It can be given here or directly under `published`."""
    profit_or_loss: _Lines = {}
    """Last year's charge to profit or loss, by line, as in `{service_cost: 9800000, net_interest: 3300000, total:
    13100000}`."""
    other_comprehensive_income: _Lines = {}
    """Last year's remeasurements, by line, with a loss as positive. Use the line `actuarial` for a gain or loss that
    was not analysed by cause."""
    net_liability: _Lines = {}
    """Last year's movement in the net liability, by line."""
    assets: _Lines = {}
    """Last year's movement in the assets, by line. Whatever added to the assets is positive."""
    ceiling: _Lines = {}
    """Last year's movement in the effect of the asset ceiling, by line."""
    next_year: _Lines = {}
    """The charge that was projected last year for the year that has now ended, by line."""
    quoted_assets: Annotated[dict[v.Text, v.Money], Holds.STATEMENT] = {}
    """For each class of assets, the amount that had a quoted price in an active market."""
    policies: list[PublishedPolicySpec] = []
    """A list of the buy-ins and longevity swaps among last year's assets."""
    asset_management_costs: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """Last year's cost of managing the assets, in currency units."""


_TOTAL = v.shorthand(lambda value: {"total": value})
_Sex = Annotated[str, v.choice("male", "female", men="male", women="female")]
_Stress = Annotated[str, v.choice("discount_rate", "inflation", "salary_growth", "improvement", "life_expectancy")]


class PublishedSpec(Spec):
    """The figures in last year's accounts, which the pack shows as comparatives.

    Their lines have the names and signs that they have in results.json. Use the line `actuarial` for a gain or loss
    that was not analysed by cause. A statement that gives its `opening` or `total` must add up.
    """

    liability: Annotated[PublishedLiabilitySpec, _TOTAL]
    """Last year's obligation: one amount, or its `total` and `by_status`."""
    assets: Annotated[v.Outgo, Holds.ASSETS] | None = None
    """The fair value of last year's assets."""
    asset_classes: Annotated[dict[v.Text, v.Money], Holds.STATEMENT] = {}
    """The value of each class of assets, by name."""
    ceiling_effect: Annotated[v.Outgo, Holds.AMOUNT] | None = None
    """The effect of the asset ceiling."""
    net_liability: v.Money | None = None
    """The net liability. A net asset is negative."""
    service_cost: Annotated[v.Outgo, Holds.PART_OF_PAYROLL] | None = None
    """The service cost projected for the year now ended, valued at its start and before deducting members'
    contributions. Last year's own cost belongs in `reconciliation`."""
    expected_contributions: Annotated[v.Outgo, Holds.CONTRIBUTION] | None = None
    """The employer's contributions expected in the year now ended."""
    expected_benefits: Annotated[v.Outgo, Holds.YEARS_BENEFITS] | None = None
    """The benefits expected in the twelve months after last year's valuation."""
    duration: Annotated[PublishedDurationSpec, _TOTAL] | None = None
    """The duration in years: one figure, or its `total` and `by_status`."""
    le01: Annotated[PublishedLe01Spec, _TOTAL] | None = None
    """Last year's LE01, as one amount or as its `total`."""
    life_expectancy: dict[_Sex, Annotated[PublishedExpectancySpec, v.shorthand(lambda value: {"now": value})]] = {}
    """Life expectancies by sex, at the ages in this year's `life_expectancy`, as in `{male: {now: 21.9, future: 23.4,
    period: 20.5}}`."""
    sensitivities: dict[_Stress, PublishedSensitivitySpec] = {}
    """The changes in the liability, as in `{discount_rate: {up: -40100000, down: 44800000}}`. Add `size` if it differed
    from this year's."""
    assumptions: PublishedRatesSpec = Field(default_factory=PublishedRatesSpec)
    """Any single yearly rates that `financial` does not fix, as when a curve was used: `discount_rate`, `inflation`,
    `salary_growth`, `indices` by name, and `increases` and `revaluations` by tranche."""
    maturity: list[PublishedBandSpec] = []
    """A list of the same bands as this year's, each with its `first` year, optionally its `last`, its `cash_flow` and
    its `present_value`."""
    events: list[PublishedEventSpec] = []
    """A list of last year's amendments, curtailments, settlements and transfers. Each has a `name`, `type` and `date`,
    its changes to the `obligation` and `assets`, and its `cost` in profit or loss. A fall or a gain is negative."""
    reconciliation: _Lines = {}
    """The movement in the obligation, by line. A payment or a gain is negative."""
    accounts: PublishedAccountsSpec = Field(default_factory=PublishedAccountsSpec)
    """The other statements, by line: `position`, `profit_or_loss`, `other_comprehensive_income`, `next_year`, and the
    movements in `assets`, `ceiling` and `net_liability`. Costs are positive, and so are additions to the `assets`. It
    also takes `asset_classes`, `quoted_assets`, `asset_management_costs` and a list of `policies`, each with its
    `name`, `type` (`buy-in` or `swap`) and `value`."""


# `financial`, `mortality` and `benefits` hold differences, which are validated once they are laid over this year's.
class PriorSpec(Spec):
    """Last year's assumptions and published figures, for a first year that has no output folder.

    Give only the settings that differed from this year's, but give a curve, table, growth rule or scale in full. Write
    `none` for a tranche, lump sum, index or group that did not exist.
    """

    valuation_date: v.Date
    """Last year's valuation date."""
    financial: Annotated[dict[str, Any], v.WrittenAs(FinancialSpec)] = {}
    """Last year's financial assumptions, as in `{discount_rate: 5.3%}`."""
    mortality: Annotated[dict[str, Any], v.WrittenAs(MortalitySpec)] = {}
    """Last year's mortality, as in `{male: {multiplier: 98%}}`. A different `table` needs its own `base_year`."""
    benefits: Annotated[dict[str, Any], v.WrittenAs(BenefitsSpec)] = {}
    """Last year's rules and demographic assumptions."""
    published: PublishedSpec
    """The figures in last year's accounts."""


def _folder_or_figures(value: Any, _: ValidatorFunctionWrapHandler) -> PriorSpec | str:
    """Chosen by the value's form, so that an error is reported for that form alone."""
    if isinstance(value, list):
        raise ValueError("give last year's output folder, or its `valuation_date` and `published` figures")
    return PriorSpec.model_validate(value) if isinstance(value, dict | PriorSpec) else str(value)


PriorValue = Annotated[PriorSpec | str, WrapValidator(_folder_or_figures)]
