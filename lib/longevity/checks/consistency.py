"""Checks that span several inputs."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from longevity.checks.stale_figures import stale_figures
from longevity.core.valuation.members import ACTIVE, DEFERRED, PENSIONER
from longevity.dates import instant
from longevity.errors import InputError, listing
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.census.cover import check_cover
from longevity.inputs.census.members import Census
from longevity.scheme.prior import Prior
from longevity.scheme.scheme import Scheme

_YEARS_FIGURES = {
    "benefits_paid",
    "service_cost",
    "past_service_cost",
    "opening_assets",
    "employer_contributions",
    "events",
}
_ROLLING = {"benefits_paid", "payroll"}  # these adjust a roll-forward, with or without `prior`


def inconsistencies(scheme: Scheme) -> Iterator[Finding]:
    """Warnings that the census, the benefits, the accounts and last year's results do not fit together."""
    accruing = scheme.benefits.is_open or any(rules.lump_sums for rules in scheme.benefits.every)
    if scheme.inferred:
        none_projected = scheme.prior and not scheme.prior.opening.service_cost
        if accruing and none_projected and scheme.spec.accounts.service_cost is None:
            yield Finding.sentence(
                Kind.MISSING,
                "`accounts.service_cost`",
                f"Cash flows give no salaries, so no service cost is calculated. {ADVICE}Give `accounts.service_cost`.",
            )
    elif (scheme.members.status == ACTIVE).any() and not accruing:
        yield Finding.sentence(
            Kind.ASSUMED,
            "`benefits.tranches`",
            "There are active members but no tranche has an `accrual`, so the service cost is nil.",
        )
    if scheme.prior:
        yield from _against_last_year(scheme, scheme.given_census, scheme.prior)
    elif unused := (_YEARS_FIGURES - (_ROLLING if scheme.roll else set())) & scheme.spec.accounts.model_fields_set:
        yield Finding.sentence(
            Kind.UNUSED,
            "`accounts`",
            f"With no `prior` there is no reconciliation, so these figures are not used: {listing(sorted(unused))}.",
        )


def _against_last_year(scheme: Scheme, census: Census, prior: Prior) -> Iterator[Finding]:
    """Warnings that this year's inputs disagree with last year's results, or repeat them."""
    given, opening, assets = scheme.spec.accounts, prior.opening, prior.figure("accounts", "position", "assets")
    for change in scheme.method_changes:
        yield Finding.sentence(
            Kind.CONFLICT,
            "`prior`",
            f"Change of method since last year: the {change['what']}, from {change['from']} to {change['to']}.",
        )
    needed_service = any(rules.lump_sums or rules.vesting for rules in opening.benefits.every)
    needed_service |= any(bool(assumed.withdrawal_by_service) for assumed in opening.assumptions.demographic.every)
    if needed_service and np.isnan(scheme.members.service[scheme.members.status == ACTIVE]).any():
        yield Finding.sentence(
            Kind.MISSING,
            "`members`",
            "Last year's basis depends on service, which the census does not give for every active member, so the "
            f"reconciliation's split is unreliable. {ADVICE}Give a service column.",
        )
    if assets is not None and given.opening_assets is not None and abs(assets - given.opening_assets) > 0.5:
        yield Finding.sentence(
            Kind.CONFLICT,
            "`accounts.opening_assets`",
            "`accounts.opening_assets` differs from the assets published last year; it is used in their place.",
        )
    yield from stale_figures(given, prior)
    if census.checksums <= set((prior.figure("inputs") or {}).values()):
        dated = prior.figure("census", "date") or prior.date.isoformat()
        if not scheme.roll:
            yield Finding.sentence(
                Kind.STALE,
                "`members`",
                "The census is the same as last year's, so it has none of the year's deaths, retirements or "
                f"increases. {ADVICE}To roll it forward, give its date ({dated}) as `members.date`.",
            )
        elif instant(scheme.roll.earliest) != instant(date.fromisoformat(dated)):
            yield Finding.sentence(
                Kind.CONFLICT,
                "`members.date`",
                f"The census is the same as last year's, when its date was {dated}. {ADVICE}Check `members.date`.",
            )
    if prior.figure("scheme", "name") != scheme.spec.scheme.name:
        yield Finding.sentence(
            Kind.CONFLICT,
            "`prior`",
            f"Last year's results are for '{prior.figure('scheme', 'name')}'. {ADVICE}Check that `prior` names the "
            "right folder.",
        )
    try:
        mortality = opening.mortality_at(scheme.mortality)
        check_cover(census, scheme.members, scheme.benefits, opening.assumptions.demographic, mortality)
    except InputError:
        yield Finding.sentence(
            Kind.APPROXIMATE,
            "`prior`",
            "Last year's tables do not cover every life. The reconciliation uses the rates of the nearest age covered.",
            formerly="Last year's tables do not cover every life. The reconciliation uses their nearest age's rates.",
        )


def lost_guarantees(scheme: Scheme) -> Iterator[Finding]:
    """A warning that new pensioners lack the guarantee with which they were valued last year."""
    if scheme.roll and scheme.roll.whole_period:  # the roll-forward has given them their guarantees
        return
    history, members = scheme.history, scheme.members
    if history is None or scheme.inferred:
        return
    if history.prior_census is None:
        retired = members.age - history.opening.years < scheme.terms.last_retirement_age
    else:
        retired = history.prior_census.previous_status >= DEFERRED
    retired = retired & (scheme.terms.rule(lambda rules: rules.guarantee) > history.opening.years / 2)
    if (rows := retired & (members.status == PENSIONER) & np.isnan(members.guarantee)).any():
        yield Finding.sentence(
            Kind.MISSING,
            "`members`",
            f"New pensioners ({rows.sum():,} of the census's rows) have no unexpired guarantee, so the guarantee that "
            f"was valued last year becomes an experience gain. {ADVICE}Add a guarantee or date_of_retirement column.",
        )
