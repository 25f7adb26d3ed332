"""The settings of the period's events."""

from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from longevity.inputs.settings import values as v
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema.base import FileSpec, Spec
from longevity.inputs.settings.schema.financial import GrowthValue
from longevity.inputs.settings.schema.rates import CurveValue
from longevity.inputs.settings.varying import OrBySex, VariesBySex

EVERY_CHANGE = "others"
RuleChanges = Annotated[
    dict[v.Text, Annotated[str, v.choice("amendment", "assumption", "correction")]],
    v.shorthand(lambda value: {EVERY_CHANGE: value}),
]
_TYPES = v.choice(
    "amendment",
    "curtailment",
    "settlement",
    "transfer in",
    "transfer out",
    closure="curtailment",
    buyout="settlement",
    acquisition="transfer in",
    disposal="transfer out",
)


class EventFinancialSpec(VariesBySex, Spec):
    """The financial assumptions at the date of an event."""

    discount_rate: Annotated[CurveValue, Holds.DISCOUNT_RATE]
    """The yearly discount rate at the event's date, or a file that holds a yield curve."""
    inflation: Annotated[CurveValue, Holds.INFLATION] | None = None
    """The yearly rate of inflation at the event's date, or a file that holds a curve. By default it is the
    year-end's."""
    salary_growth: OrBySex[GrowthValue | None] = None
    """The growth rule for salaries at the event's date. By default it is the year-end's. A group with its own
    `salary_growth` keeps it."""


class EventSpec(Spec):
    """An amendment, curtailment, settlement or transfer.

    If it gives several of `members`, `members_file`, `status` and `group`, a member must meet them all.
    """

    type: Annotated[str, _TYPES]
    """The kind of event."""
    date: v.Date
    """The date of the event. One outside the period is not used, and draws a warning."""
    name: v.Text | None = None
    """The name of the event's line in the pack. By default it is the type."""
    changes: v.Texts = []
    """The keys that an amendment or curtailment changed, such as `tranches.post97.increase`, the census's
    `members.retirement_age` or the assumption `salary_growth`. By default a curtailment covers the closure, and an
    amendment covers every change not named elsewhere, with a warning."""
    obligation: Annotated[v.Money, Holds.AMOUNT] | None = None
    """The obligation settled or transferred or, for other events, the change in it, with a fall as negative. By default
    it is calculated."""
    members: v.Texts = []
    """The ids of the members concerned."""
    members_file: Annotated[FileSpec, v.shorthand(lambda value: {"file": value})] | None = None
    """A file whose `id` column lists the members concerned."""
    status: Annotated[list[v.Status], BeforeValidator(v.as_list)] = []
    """The status, or list of statuses, concerned."""
    group: v.Texts = []
    """The census group, or list of groups, concerned."""
    price: Annotated[v.Outgo, Holds.CONSIDERATION] | None = None
    """The price of a settlement. It is required for one."""
    paid_by_employer: Annotated[v.Outgo, Holds.AMOUNT] = 0
    """The part of a settlement's price that the employer paid directly."""
    assets_transferred: Annotated[v.Outgo, Holds.CONSIDERATION] = 0
    """The assets that moved with a transfer."""
    financial: EventFinancialSpec | None = None
    """The assumptions on which the whole obligation is remeasured at the event's date. Give `discount_rate`, and any
    `inflation` or `salary_growth` that differed from the year-end's. A group keeps its own salary growth."""
    assets: Annotated[v.Outgo, Holds.ASSETS] | None = None
    """With `financial`, the value of the assets just before the event. By default the opening figure is carried
    forward."""

    @property
    def names_members(self) -> bool:
        return bool(self.members or self.members_file or self.status or self.group)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        of_rules, given = self.type in ("amendment", "curtailment"), self.model_fields_set
        if self.type == "settlement":
            self.require(self.price is not None, "a settlement needs its `price`")
            self.require(self.paid_by_employer <= (self.price or 0), "`paid_by_employer` is more than the `price`")
        else:
            self.require(not given & {"price", "paid_by_employer"}, "only a settlement has a price")
        self.require(
            self.type.startswith("transfer") or "assets_transferred" not in given,
            "only a transfer has `assets_transferred`",
        )
        self.require(of_rules or not self.changes, "only an amendment or a curtailment has `changes`")
        self.require(
            self.type != "amendment" or not self.names_members,
            "an amendment applies to the whole census. Put the members' benefit in a tranche, or state `obligation`",
        )
        self.require(
            of_rules or self.names_members or self.obligation is not None,
            "give the `obligation` concerned, or name the members by `members`, `members_file`, `status` or `group`",
        )
        self.require(of_rules or (self.obligation or 0) >= 0, "give the `obligation` concerned as a positive amount")
        return self.require(
            self.assets is None or self.financial, "`assets` remeasures the plan, so it needs `financial` too"
        )
