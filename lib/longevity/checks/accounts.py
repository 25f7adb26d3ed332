"""Warnings about the figures under `accounts`, compared with the valuation date and with last year's."""

from collections.abc import Iterator

from longevity.findings import ADVICE, Finding, Kind
from longevity.scheme.scheme import Scheme


def accounts_doubts(scheme: Scheme) -> Iterator[Finding]:
    """Doubts about the events, the minimum funding requirement and the asset ceiling."""
    given, prior = scheme.spec.accounts, scheme.prior
    unnamed = [dict(event) | {"name": None} for event in given.events]
    for place, event in enumerate(given.events):
        if unnamed[place] in unnamed[:place]:
            yield Finding(
                Kind.CONFLICT,
                "`accounts.events`",
                f"the same {event.type} of {event.date} is given twice, and both are counted. {ADVICE}Remove one, "
                "unless there were two.",
            )
    stated = given.opening_ceiling_effect
    if prior is None:
        if stated is not None:
            yield Finding.sentence(
                Kind.UNUSED,
                "`accounts.opening_ceiling_effect`",
                "With no `prior`, `accounts.opening_ceiling_effect` is not used.",
            )
        return
    published = prior.figure("accounts", "position", "ceiling_effect")
    if published is not None and stated is not None and abs(published - stated) > 0.5:
        yield Finding.sentence(
            Kind.CONFLICT,
            "`accounts.opening_ceiling_effect`",
            "`accounts.opening_ceiling_effect` differs from the effect published last year; it is used in its place.",
        )
    if published and given.assets is not None and given.asset_ceiling is None and given.refundable is None:
        yield Finding.sentence(
            Kind.MISSING,
            "`accounts.asset_ceiling`",
            "The asset ceiling had an effect last year, and none is given now, so that effect is released. "
            f"{ADVICE}Give `accounts.asset_ceiling` or `accounts.refundable`.",
        )
    if prior.figure("accounts", "position", "additional_liability") and given.minimum_funding is None:
        yield Finding.sentence(
            Kind.MISSING,
            "`accounts.minimum_funding`",
            f"There was a liability for minimum funding last year, and it is now released. {ADVICE}Give "
            "`accounts.minimum_funding`, as 0 if nothing more is owed.",
        )
