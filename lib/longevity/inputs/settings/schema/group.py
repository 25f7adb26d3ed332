"""What group.yaml may contain."""

from typing import Annotated, Self

from pydantic import BeforeValidator, Field, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema.base import Spec
from longevity.inputs.settings.schema.pack import Narrative, ReportStyleSpec, ReviewedWarnings

Name = Annotated[v.Text, Field(min_length=1)]
Currency = Annotated[v.Text, Field(min_length=1, max_length=8)]
ExchangeRate = Annotated[float, Field(gt=0)]


class EmployerSpec(Spec):
    """The group's name, and the currency of its accounts."""

    name: v.Text = "Group"
    """The group's name, as the pack prints it."""
    currency: Currency
    """The currency in which the group reports, as a code such as `EUR`."""
    simulated: bool = False
    """Whether the pack is labelled as being based on simulated data. It always is if one of its plans is."""


class ExchangeRatesSpec(Spec):
    """The value of one unit of a plan's currency, in the group's currency. For a group that reports in euros, the
    rates for `GBP` are euros for one pound."""

    opening: ExchangeRate | None = None
    """The rate at the start of the period. With `prior` you can leave it out, since it is last year's closing rate."""
    average: ExchangeRate | None = None
    """The average rate over the period."""
    closing: ExchangeRate | None = None
    """The rate at the valuation date."""


class PlanSpec(Spec):
    """One plan of the group."""

    folder: str
    """The plan's output folder."""
    region: Name | None = None
    """A name under which this plan shares a column with others."""
    currency: Currency | None = None
    """The code of the plan's currency, if its folder gives none or a symbol such as `$`."""
    joined: v.Date | None = None
    """The day in this period on which the plan joined the group. Its own reconciliation must start on that day."""
    left: v.Date | None = None
    """The day in this period on which the plan left the group. Its folder must be valued at that day."""
    exchange_rates: ExchangeRatesSpec = Field(default_factory=ExchangeRatesSpec)
    """The `opening`, `average` and `closing` rates for this plan alone, over its time in the group in this period."""


class NetSettlementSpec(Spec):
    """Plans whose surpluses are set against each other's deficits. IAS 19.131 allows this only with both the right
    and the intention."""

    plans: Annotated[list[Name], Field(min_length=2)]
    """The names of two or more plans."""
    right: bool
    """Whether the employer is entitled in law to use one of these plans' surplus to meet another's obligation."""
    intention: bool
    """Whether the employer means to settle these plans net, or at the same time."""

    @model_validator(mode="after")
    def _both_stated(self) -> Self:
        return self.require(
            self.right and self.intention,
            "plans are shown net only with both the `right` and the `intention`. Remove this entry to show them apart",
        )


class GroupFileSpec(Spec):
    """The plans that make up a group's note, and the exchange rates at which they are added together."""

    group: EmployerSpec
    """The group's `name` and reporting `currency`, which is required. Its pack is labelled `simulated` if you say so or
    if any plan is."""
    plans: Annotated[
        dict[Name, Annotated[PlanSpec, v.shorthand(lambda value: {"folder": value})]],
        Field(min_length=1, max_length=200),
    ]
    """Each plan, or just its output folder, under the name that the pack prints."""
    exchange_rates: dict[Currency, ExchangeRatesSpec] = {}
    """The value of each other currency, as in `{GBP: {opening: 1.21, average: 1.17, closing: 1.14}}` for euros to the
    pound. With `prior`, `opening` can be left out."""
    prior: str | None = None
    """Last year's group folder, for the opening balances and the comparatives."""
    settled_net: Annotated[list[NetSettlementSpec], BeforeValidator(v.as_list)] = []
    """Plans whose surpluses and deficits are offset, as in `[{plans: [Staff, Works], right: true, intention: true}]`.
    IAS 19.131 requires both a legal right to use one's surplus for another, and the intention to settle them net or
    together."""
    narrative: Narrative = {}
    """Your own text, as in pack.yaml. The plans' narratives are not carried over."""
    report: ReportStyleSpec = Field(default_factory=ReportStyleSpec)
    """The report's look and formats, as in pack.yaml but without `sections` and `discount_rate_source`."""
    reviewed: ReviewedWarnings = {}
    """Warnings that you have checked and accept, as in pack.yaml."""
