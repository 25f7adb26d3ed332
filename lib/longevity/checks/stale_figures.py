"""Figures under `accounts` that may have been left over from last year."""

from collections.abc import Iterator
from typing import Any

from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.settings.schema import AccountsSpec
from longevity.scheme.prior import Prior

# For each setting: its sign in last year's results, and its keys there. Older folders do not record the settings given.
SHOWN = {
    "benefits_paid": (-1, "reconciliation", "benefits_paid"),
    "service_cost": (1, "reconciliation", "service_cost"),
    "past_service_cost": (1, "reconciliation", "past_service_cost"),
    "assets": (1, "accounts", "position", "assets"),
    "opening_assets": (1, "accounts", "assets", "opening"),
    "employer_contributions": (1, "accounts", "assets", "employer_contributions"),
    "member_contributions": (1, "accounts", "assets", "member_contributions"),
    "expenses": (-1, "accounts", "assets", "expenses"),
}
# Settings that may rightly stay the same from year to year.
STANDING = {"rule_changes", "tranche_origins", "events", "ceiling_available_as", "refundable", "refund_tax"}


def amounts_given(accounts: AccountsSpec) -> dict[str, Any]:
    """The settings under `accounts` that belong to one period or date, and are not nil."""
    given = accounts.model_dump(mode="json", exclude_unset=True, exclude=STANDING, warnings=False)
    return {key: value for key, value in given.items() if value}


def stale_figures(accounts: AccountsSpec, prior: Prior) -> Iterator[Finding]:
    """A warning for each amount that is exactly the same as last year's."""
    before = {key: sign * (prior.figure(*keys) or 0) for key, (sign, *keys) in SHOWN.items()}
    before |= prior.figure("accounts_given") or {}
    for key, amount in amounts_given(accounts).items():
        if before.get(key) == amount:
            yield Finding.sentence(
                Kind.STALE,
                f"`accounts.{key}`",
                f"`accounts.{key}` is the same as last year's. {ADVICE}Check that the accounts have been brought up to "
                "date.",
            )
