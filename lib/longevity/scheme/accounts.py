"""Checking the dates of the preparer's payments against the accounting period."""

from collections.abc import Iterator, Mapping

from longevity.errors import listing
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.scheme.prior import Prior


def misdated(spec: PackSpec, file: PackFile, prior: Prior | None) -> Iterator[Finding]:
    """An error for each swap whose payments are all past, and for contributions paid outside the period."""
    today = spec.valuation_date
    for place, hedge in enumerate(spec.hedges):
        if hedge.fixed_leg and max(hedge.fixed_leg) <= today:
            yield Finding(
                Kind.STALE,
                file.where("hedges", place),
                f"`fixed_leg` has no payment after the valuation date. {ADVICE}Give those that are still to come.",
            )
    for key in ("employer_contributions", "member_contributions"):
        paid = getattr(spec.accounts, key)
        if prior and isinstance(paid, Mapping) and (outside := [day for day in paid if not prior.date < day <= today]):
            yield Finding(
                Kind.CONFLICT,
                file.where("accounts", key),
                f"some payments are outside the period ({listing(map(str, outside))}). "
                f"{ADVICE}Give only those made after {prior.date}, up to {today}.",
            )
