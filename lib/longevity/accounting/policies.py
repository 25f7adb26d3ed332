"""Valuing buy-ins and longevity swaps as plan assets."""

from collections.abc import Iterator, Sequence
from datetime import date
from math import isclose

import numpy as np

from longevity.accounting import swaps
from longevity.accounting.given import HedgeTerms, PriorAccounts
from longevity.core.risk.hedges import Hedge
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.engine import Valuation
from longevity.dates import instant, years_between
from longevity.findings import ADVICE, Finding, Kind
from longevity.result_types import Policy


def valued_policies(
    hedges: Sequence[tuple[HedgeTerms, Hedge]], valuation: Valuation, today: date, prior: PriorAccounts | None
) -> list[Policy]:
    """Each hedge in force that says whether `accounts.assets` includes it, as in results.json."""
    policies = []
    for spec, hedge in hedges:
        if spec.proposed or spec.included_in_assets is None:
            continue
        covered = hedge.covered(valuation)
        # A buy-in is worth the obligation that it matches (IAS 19.115), whatever was paid for it.
        policy = Policy(name=spec.name, type=spec.type, included_in_assets=spec.included_in_assets, value=covered.total)
        policies.append(_swap(policy, spec, covered, today, prior) if spec.type == "swap" else policy)
    return policies


def _swap(policy: Policy, spec: HedgeTerms, covered: Valuation, today: date, prior: PriorAccounts | None) -> Policy:
    """A swap's fair value, which is its floating leg less its fixed leg.

    The fixed leg is the one given in pack.yaml, or else last year's rolled forward, or else is set equal to the
    floating leg. Another counterparty would charge the same fee, so the fee is in both legs and a new swap is worth
    nil.
    """
    last = prior.policies.get(spec.name) if prior else None
    if spec.fixed_leg is not None:
        flows = [(years_between(today, day), amount) for day, amount in spec.fixed_leg.items() if day > today]
        flows = [(time, amount) for time, amount in flows if time > 0]
        source, leg = "given", swaps.by_year(flows)
        fixed = sum(amount / float(covered.financial.discount.growth(time)) for time, amount in flows)
    elif prior and last and last.get("fixed_payments"):
        before = prior.opening.with_indices_of(covered.pool.benefits).assumptions_at(covered.assumptions)
        left = swaps.rolled(np.array(last["fixed_payments"], float), prior.opening.years)
        # A change of mortality must not move the fixed leg, even by retiming its payments within a year.
        pattern = covered.with_mortality(before.mortality)
        source, leg = "carried", swaps.reindexed(left, pattern, before.financial) * (1 + (spec.excess_increase or 0))
        fixed = swaps.value(leg, pattern)
    else:
        source, leg = "new", swaps.payments(covered) * (1 + spec.fee)
        fixed = covered.total * (1 + spec.fee)
    floating = covered.total * (1 + spec.fee)
    return policy | {
        "value": 0.0 if isclose(floating, fixed, rel_tol=1e-11) else floating - fixed,
        "floating_leg": floating,
        "fixed_leg": fixed,
        "fixed_leg_source": source,
        "fixed_payments": np.trim_zeros(leg, "b").tolist(),
        "share": spec.share,
        "fee": spec.fee,
    }


def policy_doubts(
    policies: list[Policy],
    terms: Sequence[HedgeTerms],
    benefits: Benefits,
    today: date,
    prior: PriorAccounts | None,
    opening_assets: float | None,
) -> Iterator[Finding]:
    """Warnings about the valued policies. `opening_assets` is the preparer's figure, if they gave one."""
    specs, before = {spec.name: spec for spec in terms}, prior.policies if prior else {}
    for name in sorted(before.keys() - {policy["name"] for policy in policies}):
        yield Finding.sentence(
            Kind.STALE,
            "`hedges`",
            f"The hedge '{name}' was valued as an asset last year, and is not now. {ADVICE}If it is still in force, "
            "keep its name and its `included_in_assets`.",
        )
    for policy in policies:
        spec = specs[policy["name"]]
        if spec.type == "swap":
            yield from _swap_doubts(spec, policy["fixed_leg_source"], before.get(spec.name), benefits, today)
        opening_is_published = opening_assets is None
        newly_added = not spec.included_in_assets and spec.name not in before and policy["value"]
        if prior and opening_is_published and newly_added and not _began_after(spec, prior.date):
            yield Finding.sentence(
                Kind.ASSUMED,
                "`hedges`",
                f"The hedge '{spec.name}' is added to the assets for the first time, so last year's assets are taken "
                f"to include it or its premium. {ADVICE}If they did not, give the full figure as "
                "`accounts.opening_assets`. If it was bought since, give its `start`.",
            )


def _began_after(spec: HedgeTerms, day: date) -> bool:
    return spec.start is not None and spec.start > day


def _swap_doubts(
    spec: HedgeTerms, source: str, last: Policy | None, benefits: Benefits, today: date
) -> Iterator[Finding]:
    if source == "new" and (spec.start is None or instant(spec.start) < instant(today)):
        yield Finding.sentence(
            Kind.ASSUMED,
            "`hedges`",
            f"The swap '{spec.name}' has no fixed leg on record, so one is set on this year's assumptions and the "
            f"swap is worth nil. {ADVICE}If it was struck earlier, give its `fixed_leg`.",
        )
    if source != "carried":
        if spec.excess_increase is not None:
            yield Finding.sentence(
                Kind.UNUSED,
                "`hedges`",
                f"The swap '{spec.name}' has no fixed leg from last year, so its `excess_increase` is not used.",
            )
        return
    if spec.status and not (spec.members or spec.members_file):
        yield Finding.sentence(
            Kind.APPROXIMATE,
            "`hedges`",
            f"The swap '{spec.name}' names its members by `status`, so anyone who has since changed status is in one "
            f"leg and not the other. {ADVICE}Name them by `members` or `members_file`.",
        )
    if last and (last.get("share"), last.get("fee")) != (spec.share, spec.fee):
        yield Finding.sentence(
            Kind.CONFLICT,
            "`hedges`",
            f"The swap '{spec.name}' has a new `share` or `fee`, but last year's fixed leg. {ADVICE}Give its "
            "`fixed_leg`, or enter further cover as another swap.",
        )
    if spec.excess_increase is None and any(tranche.increase.linked for tranche in benefits.tranches):
        yield Finding.sentence(
            Kind.ASSUMED,
            "`hedges`",
            f"The fixed leg of the swap '{spec.name}' takes the period's pension increases to be as assumed last "
            f"year. {ADVICE}Give the difference as its `excess_increase`, or 0% if there was none.",
        )
