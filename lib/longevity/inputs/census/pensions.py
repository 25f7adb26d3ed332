"""The pensions of one census file: as given, as earned by service, as revalued since leaving, and a spouse's share."""

from dataclasses import replace
from datetime import date

import numpy as np

from longevity.core.valuation.benefits import Tranche
from longevity.core.valuation.members import ACTIVE, DEFERRED, DEPENDANT, PENSIONER, Members
from longevity.core.valuation.terms import Terms
from longevity.errors import listing
from longevity.findings import ADVICE, Kind
from longevity.inputs.census.member_checks import YOUNGEST
from longevity.inputs.census.requirements import (
    CensusRequirements,
    accruing,
    earned_by_group,
    is_final_salary,
    open_to_some,
    with_lump_sum,
)
from longevity.inputs.census.sheet import CensusSheet

LONGEST_SERVICE = 70
_DAYS = 2 / 365  # by which a date may miss the start of a history


def with_pensions(part: CensusSheet, members: Members, requirements: CensusRequirements, today: date) -> Members:
    """The members with their pensions and service.

    A blank pension is nil if another tranche is filled in. An active member's may come from service.
    """
    benefits, names = requirements.benefits, requirements.tranche_names
    pension = np.array([part.money(name) for name in names])
    blanks = bool(np.isnan(pension).any())
    if blanks:
        pension = np.nan_to_num(pension)
    terms = Terms(replace(members, pension=pension), benefits)
    service = _service(part, terms, requirements, today, blanks)
    if not blanks:
        return replace(terms.members, service=service)

    given = np.array([part.given(name) for name in names])
    stated, earning = given.any(axis=0), accruing(terms)
    earns = earning.any(axis=0)
    by_formula = earning & [
        is_final_salary(terms, code) | (line.accrual_amount != 0) for code, line in enumerate(terms.tranches)
    ]
    earned = ~stated & (by_formula.sum(axis=0) == 1) & ~np.isnan(service)
    pension = pension.copy()
    for code in range(len(names)):
        if (rows := earned & by_formula[code]).any():
            pension[code, rows] = _earned_by_service(part, terms, code, rows, service[rows])
            given[code, rows] = True
    just_joined, lump_sum_only = earns & (service == 0), ~earns & with_lump_sum(terms)
    missing = ~stated & ~earned & ~just_joined & ~lump_sum_only
    if earned_by_group(benefits):
        outside = missing & (members.status == ACTIVE) & ~earns
        problem = "an active member has no pension, and is in no group that earns a pension or a lump sum"
        part.error(Kind.CONFLICT, outside, f"{problem}. Correct the group, or give the pension", "group")
        missing &= ~outside
    part.error(Kind.MISSING, missing, f"the pension is missing. Fill in {' or '.join(names)}, with 0 if there is none")
    for_some = [open_to_some(benefits, code) for code in range(len(names))]
    if part.tranches and not requirements.lump_sums_only and not any(for_some):
        part.warn(
            Kind.ASSUMED,
            ~stated & lump_sum_only,
            f"the pension is blank, so only the lump sum is valued. {ADVICE}Give 0 if there is none",
        )
    for code, name in enumerate(names):
        blank = ~given[code] & (stated | earned)
        if for_some[code]:
            blank &= earning[code] | (members.status != ACTIVE)
        if name in part.places:
            part.warn(Kind.ASSUMED, blank, f"{name} is blank, and was taken as nil")
        elif part.has("service") or part.has("date_of_joining"):
            part.warn(
                Kind.ASSUMED,
                blank & by_formula[code],
                f"{name} has no column, and was taken as nil. Service gives a pension only where no other "
                "is given, so add the column",
            )
    return replace(members, pension=pension, service=service)


def _earned_by_service(part: CensusSheet, terms: Terms, code: int, rows: np.ndarray, service: np.ndarray) -> np.ndarray:
    """The pension of some rows in one tranche: service × (accrual × salary + the flat amount)."""
    accrual, amount = terms.tranches[code].accrual[rows], terms.tranches[code].accrual_amount[rows]
    for tranche in (rules.tranches[code] for rules in terms.benefits.every):
        if ((accrual == tranche.accrual) & (amount == tranche.accrual_amount)).any():
            part.note(f"an active member with no pension given has {_formula(tranche)} in {tranche.name}")
    return accrual * service * np.nan_to_num(terms.members.salary[rows]) + amount * service


def with_guarantees(part: CensusSheet, terms: Terms, today: date) -> Members:
    """The members with each pensioner's guarantee, if it is not stated, as what is left since retiring."""
    members, whole = terms.members, terms.rule(lambda rules: rules.guarantee)
    if not (whole.any() and part.has("date_of_retirement")):
        return members
    unstated = (members.status == PENSIONER) & np.isnan(members.guarantee) & (whole > 0)
    since = part.years_since("date_of_retirement", today, unstated)
    part.error(
        Kind.CONFLICT, since < 0, "date_of_retirement is after the valuation date. Correct it, or the member's status"
    )
    part.note("a pensioner's guarantee that is not stated runs from date_of_retirement")
    return replace(members, guarantee=np.where(np.isnan(since), members.guarantee, np.maximum(whole - since, 0)))


def _formula(tranche: Tranche) -> str:
    parts = [f"service × salary × {tranche.accrual:.4g}"] if tranche.accrual else []
    if tranche.accrual_amount:
        parts.append(f"service × {tranche.accrual_amount:,.10g}")
    return " + ".join(parts)


def _service(
    part: CensusSheet, terms: Terms, requirements: CensusRequirements, today: date, blanks: bool
) -> np.ndarray:
    """Each member's service, as stated or else from the date of joining. It is checked only if it is needed."""
    members = terms.members
    needs = {rule: rows for rule, rows in requirements.needing_service(terms).items() if rows.any()}
    if not (needs or blanks):
        return part.years("service") if "service" in part.places else members.service
    service = part.numbers("service", 0, LONGEST_SERVICE, ages=True)
    needed, unknown = np.zeros(len(members), bool), (members.status == ACTIVE) & ~part.given("service")
    for rows in needs.values():
        needed |= rows
    if part.has("date_of_joining"):
        no_pension = ~np.any([part.given(name) for name in requirements.tranche_names], axis=0)
        since = part.years_since("date_of_joining", today, unknown & (needed | no_pension))
        part.error(
            Kind.CONFLICT, since < 0, f"date_of_joining is after the {part.dated}. Remove the row, or correct it"
        )
        part.error(
            Kind.INVALID,
            since > np.fmin(members.age, LONGEST_SERVICE),
            "date_of_joining is impossibly early. Correct it",
        )
        if not np.isnan(since).all():
            part.note(f"service that is not stated runs from date_of_joining to the {part.dated}")
        service = np.where(unknown, since, service)
        unknown &= ~part.given("date_of_joining")
    rules = [rule for rule, rows in needs.items() if (rows & unknown).any()]
    if rules:
        problem = f"service is missing for an active member, and is needed for {listing(rules)}"
        part.error(Kind.MISSING, needed & unknown, f"{problem}. Give service in years, or date_of_joining")
    return service


def check_parts(part: CensusSheet, terms: Terms) -> None:
    """Reports a GMP that has not begun and is more than the pension of which it is part."""
    for name, rows in _overdrawn(terms).items():
        within = listing(tranche.name for tranche in terms.benefits.tranches if tranche.part_of == name)
        part.error(
            Kind.CONFLICT,
            rows,
            f"{within} is more than {name}, of which it is part. Until {within} begins to be paid, give the whole "
            f"pension, including {within}, under {name}",
        )


def _overdrawn(terms: Terms) -> dict[str, np.ndarray]:
    """For each tranche that others have yet to split out of, the rows in which they come to more than it."""
    found, tranches = {}, terms.benefits.tranches
    for place, whole in enumerate(tranches):
        if parts := [terms.tranches[code] for code, each in enumerate(tranches) if each.part_of == whole.name]:
            within = sum(each.pension * each.within_parent for each in parts)
            found[whole.name] = within > terms.members.pension[place] + 0.01
    return found


def with_spouses_pensions(part: CensusSheet, terms: Terms) -> Members:
    """The members with each spouse's pension that is given as an amount turned into a share of the member's.

    If the rules give each tranche its own fraction, the amount is spread over the tranches in proportion to them.
    """
    members, fraction = terms.members, terms.members.spouse_fraction
    if not (part.has("spouse_pension") or part.has("pension_before_commutation")):
        return members
    in_full = replace(terms, members=replace(members, spouse_fraction=np.broadcast_to(1.0, len(members))))
    shared, by_rules = _spouses_pension(in_full), _spouses_pension(terms)
    divisor = np.where(shared > 0, shared, np.nan)
    highest = np.max([each.spouse_fraction for each in terms.tranches], axis=0)
    usual = np.where(shared > 0, by_rules / divisor, highest)
    amount = part.money("spouse_pension") if part.has("spouse_pension") else np.full(len(members), np.nan)
    if part.has("pension_before_commutation"):
        before = np.where(np.isnan(amount), part.money("pension_before_commutation"), np.nan)
        retired = (members.status == PENSIONER) & (before > 0)
        part.warn(
            Kind.UNUSED,
            (members.status >= DEFERRED) & (before > 0) & (np.abs(before - shared) > 1),
            f"pension_before_commutation was not used, since the member has not retired. {ADVICE}Give that pension "
            "under the tranches",
        )
        part.warn(
            Kind.IMPLAUSIBLE,
            retired & (before < shared - 1),
            f"pension_before_commutation is less than the pension. {ADVICE}Check both",
        )
        part.warn(
            Kind.UNUSED,
            retired & np.isnan(fraction) & (usual == 0),
            f"pension_before_commutation was not used, since there is no spouse's fraction. {ADVICE}Set "
            "`benefits.spouse.fraction`, or fill in spouse_fraction",
        )
        amount = np.where(retired & (usual > 0), usual * before, amount)
        part.note("a pensioner's spouse has the spouse's fraction of pension_before_commutation, where that is over 0")
    if part.has("spouse_pension"):
        part.warn(
            Kind.CONFLICT,
            part.given("spouse_pension") & (np.abs(amount / divisor - fraction) > 0.01),
            f"spouse_pension and spouse_fraction disagree, and spouse_pension was used. {ADVICE}Clear one",
        )
        part.note(
            "spouse_pension is the spouse's pension on a death today, and grows with the member's; the proportion "
            "married applies unless the spouse's age is given"
        )
    part.error(
        Kind.CONFLICT,
        (amount > 0) & (shared == 0) & (members.status != DEPENDANT),
        "there is a spouse's pension, but the member has no pension that a spouse shares. Fill in the member's "
        "pension, or clear the spouse's",
    )
    share = np.where(amount == 0, 0, amount / divisor)
    part.warn(
        Kind.IMPLAUSIBLE,
        share > 2,
        f"the spouse's pension is over twice the member's. {ADVICE}Check that both have one period and unit",
    )
    uneven = (share > 0) & (usual > 0) & ~np.isclose(usual, highest)
    if uneven.any():
        members = replace(members, spouse_scale=np.divide(share, usual, out=np.ones(len(members)), where=uneven))
    return replace(members, spouse_fraction=np.where(np.isnan(share) | uneven, fraction, share))


def _spouses_pension(terms: Terms) -> np.ndarray:
    """(row,): the spouse's share of today's pensions, with no GMP counted twice and nothing that has ended."""
    total = np.zeros(len(terms.members))
    for code, tranche in enumerate(terms.tranches):
        fraction = tranche.spouse_fraction
        if (parent := terms.benefits.parent_of(code)) is not None:
            fraction = fraction - terms.tranches[parent].spouse_fraction * tranche.within_parent
        total += tranche.pension * fraction * ~(tranche.until_age <= terms.members.age)
    return total


def revalued(part: CensusSheet, terms: Terms, today: date) -> Members:
    """Deferred pensions that are given as at leaving, brought up to today."""
    members = terms.members
    deferred = members.status == DEFERRED
    if not deferred.any():
        return members
    if part.spec.deferred_pensions != "at leaving":
        dated = part.has("date_of_leaving") or "date_of_leaving" in part.header.passed_over
        if dated and not part.spec.deferred_pensions:
            part.log.warn(
                Kind.UNUSED,
                part.label,
                "the date of leaving was not used, and deferred pensions are taken as already revalued to the "
                f"{part.dated}. {ADVICE}Under `members`, set `deferred_pensions` to at leaving, or to at valuation "
                "date.",
            )
        return members
    part.error(
        Kind.MISSING,
        deferred & ~part.given("date_of_leaving"),
        "date_of_leaving is missing, and is needed because deferred pensions are as at leaving. Add the date, or map "
        "its column under `members.columns`",
    )
    left = part.years_since("date_of_leaving", today, deferred)
    early = left > members.age - YOUNGEST
    part.error(
        Kind.CONFLICT, left < 0, f"date_of_leaving is after the {part.dated}. Correct it, or make the member active"
    )
    part.error(Kind.INVALID, early, f"date_of_leaving is before age {YOUNGEST}. Correct it", "date_of_leaving")
    left[early | (left < 0)] = np.nan
    pension = members.pension.copy()
    for code in range(len(pension)):
        versions = list(dict.fromkeys(rules.tranches[code] for rules in terms.benefits.every))
        version = terms.tranche_rule(code, versions.index)
        for place, tranche in enumerate(versions):
            rows = (version == place) & (left > 0) & (pension[code] > 0)
            _check_history(part, tranche, rows, left)
            pension[code, rows] *= tranche.revalued_since(left[rows])
    before, after = (each[:, deferred].sum() for each in (members.pension, pension))
    change = f", which multiplies them by {after / before:.3f} in all" if before else ""
    part.note(f"deferred pensions are as at date_of_leaving, and are revalued to the {part.dated}{change}")
    result = replace(members, pension=_with_excess_apart(terms, pension, left), left=left)
    at_leaving = _overdrawn(terms)
    for name, rows in _overdrawn(replace(terms, members=result)).items():
        part.warn(
            Kind.CONFLICT,
            rows & ~at_leaving[name],
            f"once revalued, what is part of {name} is more than the whole, which is not raised to match it. "
            f"{ADVICE}Give the part and the excess over it as separate tranches, without `part_of`",
        )
    return result


def _with_excess_apart(terms: Terms, pension: np.ndarray, left: np.ndarray) -> np.ndarray:
    """The revalued pensions with anti-franking, under which the excess and the GMP are revalued apart and added.

    `terms` has the pensions at leaving, and `pension` has each tranche revalued by its own rule.
    """
    at_leaving, result = terms.members.pension, pension.copy()
    for code, gmp in enumerate(terms.tranches):
        if (parent := terms.benefits.parent_of(code)) is not None:
            rows = (
                terms.tranche_rule(code, lambda tranche: tranche.anti_franking) & (left > 0) & (at_leaving[parent] > 0)
            )
            growth = pension[parent, rows] / at_leaving[parent, rows]
            result[parent, rows] += pension[code, rows] - gmp.pension[rows] * growth
    return result


def _check_history(part: CensusSheet, tranche: Tranche, rows: np.ndarray, left: np.ndarray) -> None:
    """Reports members who left before the index's history begins, if the tranche's revaluation follows an index."""
    key = f"`benefits.tranches.{tranche.name}.past_revaluation`"
    if tranche.past:
        too_early = rows & (left > max(years for years, _ in tranche.past) + _DAYS)
        part.error(
            Kind.MISSING, too_early, f"the member left before {key} begins. Add the earlier years", "date_of_leaving"
        )
    elif tranche.revaluation.linked:
        part.error(
            Kind.MISSING, rows, f"{tranche.name} follows an index, whose past rises are not known. Give them as {key}"
        )
