"""Settings that are accepted but apply to nobody. Each usually means that another is missing."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from longevity.checks.kinds import by_place
from longevity.checks.reach import Reach
from longevity.checks.rule import Reading, Rule
from longevity.checks.statements import Statement, sections, statements
from longevity.core.valuation.members import DEFERRED, STATUS_BASES
from longevity.errors import listing
from longevity.findings import Kind
from longevity.inputs.census.groups import group_names
from longevity.inputs.settings.kinds import Holds
from longevity.scheme.bases import basis_specs
from longevity.scheme.scheme import Scheme

Idle = Iterator[tuple[str, str]]  # where, and why
NO_LIVES = "no member or spouse is valued on this basis"
INCLUDED = "the census is taken to include every increase up to its date"


def _terms(reach: Reach, section: Statement) -> Idle:
    """The settings in a section that affect nobody. A whole section that affects nobody is reported once."""
    for statement in section.parts():
        if statement.group and not statement.sex and not reach.covered(statement).any():
            continue  # `empty_groups` reports it
        if why := reach.why_nobody(statement):
            is_one_of_a_pair = statement.key[-1] == statement.sex
            yield statement.where, f"{why}. One value can be given in place of the two" if is_one_of_a_pair else why
        else:
            yield from _terms(reach, statement)


def _indices(scheme: Scheme) -> Idle:
    """The indices to which no benefit, salary or other index is linked."""
    financial = scheme.financial
    rules = [financial.salary, *(variant.values.salary for variant in financial.variants)]
    for benefits in scheme.benefits.every:
        for tranche in benefits.tranches:
            rules += filter(None, (tranche.increase, tranche.revaluation, tranche.in_service))
    followed = {rule.index for rule in rules if rule.linked} | {index.base for index in financial.indices}
    for index in financial.indices:
        if index.name not in followed:
            yield f"`financial.indices.{index.name}`", "nothing is linked to this index"


def _bands(scheme: Scheme) -> Idle:
    """The bands of pension under `mortality.groups` that have no member."""
    for name, group in scheme.spec.mortality.groups.items():
        if group.pension_from is not None and not (scheme.inferred or scheme.members.among([name]).any()):
            why = "a band takes only members with no group in the census, and none of those has a pension in this one"
            yield f"`mortality.groups.{name}.pension_from`", why


def _unused_bases(scheme: Scheme) -> Iterator[tuple[str, bool]]:
    """The bases of groups and statuses on which nobody is valued, and whether each gives a quoted life expectancy.

    Members change status over a period, so the basis of a status is left alone if the valuation covers one.
    """
    members, mortality, lives = scheme.members, scheme.mortality, list(scheme.mortality.bases)
    if scheme.inferred or not any(name for _, name in lives):
        return
    spouses = scheme.terms.spouses(scheme.demographic, lives)
    used = {*np.unique(members.life(lives)), *np.unique(spouses.life[spouses.valued])}
    quoted = [*mortality.disclosed().values(), *mortality.disclosed(future=True).values()]
    for (sex, name), (_, key) in basis_specs(scheme.spec.mortality).items():
        if name in STATUS_BASES:
            settled = not (scheme.roll or scheme.prior)
        else:
            settled = bool(name and members.among([name]).any()) and not scheme.roll
        if settled and lives.index((sex, name)) not in used:
            yield f"`{'.'.join(key)}`", any(basis is mortality.bases[sex, name] for basis in quoted)


def _ended_tranches(scheme: Scheme) -> Iterator[tuple[str, bool]]:
    """The tranches that stop before any of their members retires, and whether a spouse or a cash sum is still paid."""
    if any(assumed.retirement_rates for assumed in scheme.demographic.every):
        return
    for code, line in enumerate(scheme.terms.tranches):
        held = (scheme.members.status >= DEFERRED) & (line.pension > 0)
        if held.any() and (line.until_age <= line.retirement_age)[held].all():
            others = line.spouse_before + scheme.terms.tranche_rule(code, lambda tranche: tranche.cash)
            name = scheme.benefits.tranches[code].name
            yield f"`benefits.tranches.{name}`, for those not yet retired", others[held].any()


def _past_declared(scheme: Scheme) -> Iterator[tuple[str, bool]]:
    """Each `declared` that has only past increases, and whether it still has some effect.

    It has if it sets the day of future increases, or stands in place of another `declared`.

    With `prior`, last year's increases may simply have been left in the file.
    """
    given, rules = statements(scheme, "declared"), scheme.spec.benefits
    census_date = scheme.roll.earliest if scheme.roll else scheme.spec.valuation_date
    latest = {where: max(days) for where, days in by_place(scheme, Holds.DATE_DECLARED).items()}
    dated = {each.tranche for each in statements(scheme, "next_increase") if not (each.sex or each.group)}
    past = [each for each in given if latest.get(each.where, date.max) <= census_date]
    for statement in [] if scheme.prior else past:
        has_day = dated & {"", statement.tranche} or dated.issuperset(rules.tranches)
        yield statement.where, not has_day or len(past) < len(given)


def idle_settings(scheme: Scheme) -> Iterator[Reading]:
    """Every setting that has no effect at all, with the reason."""
    reach = Reach(scheme)
    found = [idle for section in sections(scheme) for idle in _terms(reach, section)]
    found += [*_indices(scheme), *_bands(scheme)]
    found += [(where, NO_LIVES) for where, matters in _unused_bases(scheme) if not matters]
    found += [(where, "it stops before they retire") for where, matters in _ended_tranches(scheme) if not matters]
    found += [(where, INCLUDED) for where, matters in _past_declared(scheme) if not matters]
    return (Reading(where, 1, why) for where, why in found)


def bases_only_quoted(scheme: Scheme) -> Iterator[Reading]:
    """Whether each unused mortality basis still gives a life expectancy that the pack quotes."""
    return (Reading(where, matters) for where, matters in _unused_bases(scheme))


def unpaid_tranches(scheme: Scheme) -> Iterator[Reading]:
    """Whether each tranche that stops before retirement still pays a spouse's pension or a cash sum."""
    return (Reading(where, matters) for where, matters in _ended_tranches(scheme))


def declared_for_its_day(scheme: Scheme) -> Iterator[Reading]:
    """Whether each `declared` that has only past increases still has some effect."""
    return (Reading(where, matters) for where, matters in _past_declared(scheme))


def empty_groups(scheme: Scheme) -> Iterator[Reading]:
    """Whether each group that the benefits name is absent from the census."""
    members = scheme.members
    if named := scheme.spec.benefits.named_groups:
        present = [members.groups[code] for code in np.unique(members.group) if code]
        found = f"The census has {listing(present)}" if present else "The census has no groups"
        for key, name in named:
            absent = group_names(scheme.spec)[name] not in present
            yield Reading(f"`benefits.{'.'.join(key)}`", absent, f"'{name}'. {found}")


def empty_mortality_groups(scheme: Scheme) -> Iterator[Reading]:
    if empty := [name for name in scheme.spec.mortality.groups if name not in scheme.members.groups]:
        yield Reading("mortality.groups", not scheme.inferred, listing(empty))


RULES: list[Rule[Scheme]] = [
    Rule(
        empty_mortality_groups,
        "No member is in these mortality groups: {detail}",
        "Check the names, and the census's group column",
        kind=Kind.UNUSED,
    ),
    Rule(
        idle_settings,
        "this has no effect, because {detail}",
        "Add what is missing, or remove it",
        kind=Kind.UNUSED,
    ),
    Rule(
        empty_groups,
        "no member is in the group {detail}",
        "Check the name, and the census's group column",
        kind=Kind.UNUSED,
    ),
    Rule(
        bases_only_quoted,
        f"{NO_LIVES}, yet the pack quotes a life expectancy from it",
        "Check the census's statuses and groups, or remove it",
        kind=Kind.UNUSED,
    ),
    Rule(
        unpaid_tranches,
        "the members never draw it as a pension, because it stops before they retire",
        "Check `until_age` and the retirement age",
        kind=Kind.CONFLICT,
    ),
    Rule(
        declared_for_its_day,
        f"its rates are not added to the pensions, because {INCLUDED}",
        "If it is there only to set the day of increases, give `next_increase` in its place",
        kind=Kind.ASSUMED,
    ),
]
