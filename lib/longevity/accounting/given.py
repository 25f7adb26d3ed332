"""The inputs to the statements, other than the valuation: the preparer's figures and last year's accounts.

The two protocols list the settings that are used, because this package does not import the schema of pack.yaml.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import Protocol

from longevity.accounting.opening import OpeningPosition
from longevity.result_types import Policy


class PreparersFigures(Protocol):
    """The amounts under `accounts` in pack.yaml. A payment is a total for the period, or amounts by date."""

    benefits_paid: float | None
    service_cost: float | None
    past_service_cost: float | None
    payroll: float | None
    assets: float | None
    opening_assets: float | None
    opening_ceiling_effect: float | None
    employer_contributions: float | dict[date, float] | None
    member_contributions: float | dict[date, float]
    benefits_paid_by_employer: float | None
    expenses: float
    asset_ceiling: float | None
    ceiling_available_as: str | None
    refundable: float | None
    refund_tax: float
    minimum_funding: float | dict[date, float] | None
    asset_classes: dict[str, float]
    expected_contributions: float | None
    expected_member_contributions: float | None
    expected_expenses: float | None

    def total(self, key: str, /) -> float:
        """The sum of the payments of that name."""


class HedgeTerms(Protocol):
    """The terms of a buy-in or a swap, as under `hedges` in pack.yaml."""

    name: str
    type: str
    share: float
    fee: float
    start: date | None
    proposed: bool
    included_in_assets: bool | None
    fixed_leg: dict[date, float] | None
    excess_increase: float | None

    @property
    def status(self) -> object: ...
    @property
    def members(self) -> object: ...
    @property
    def members_file(self) -> object: ...


@dataclass(frozen=True)
class PriorAccounts:
    """Last year's balance sheet. A figure is None if it was not published. The policies are by name."""

    date: date
    opening: OpeningPosition
    assets: float | None
    ceiling_effect: float | None
    policies: Mapping[str, Policy]
