"""Which mortality basis each member is valued on, and whether its table has their ages."""

from collections.abc import Container
from dataclasses import replace
from typing import Any

import numpy as np

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import DemographicAssumptions, MortalityAssumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import DEPENDANT, PENSIONER, Members
from longevity.core.valuation.terms import Terms
from longevity.files import Log
from longevity.findings import Finding, Kind
from longevity.inputs.census.groups import listed_groups
from longevity.inputs.census.member_checks import paid_for_life
from longevity.inputs.census.members import Census
from longevity.inputs.settings.schema import MortalitySpec

OLDEST_CHILD = 30


def grouped(
    members: Members, pension: np.ndarray, spec: MortalitySpec, log: Log, named: Container[str] = ()
) -> Members:
    """Members with a blank group filled in by size of pension.

    named: the groups that the settings have some use for, which need no mortality of their own.
    """
    groups = list(members.groups)
    codes = members.group
    by_size = sorted(
        (group.pension_from, name) for name, group in spec.groups.items() if group.pension_from is not None
    )
    for threshold, name in by_size:
        groups += [name] * (name not in groups)
        codes = np.where((members.group == 0) & (pension >= threshold), groups.index(name), codes)
    ordinary = [name for name in groups if name and name not in spec.groups and name not in named]
    if spec.groups and ordinary:
        log.warnings.append(
            Finding.sentence(
                Kind.ASSUMED,
                "mortality.groups",
                "These census groups have no mortality of their own, and use the main basis: "
                f"{listed_groups(ordinary, members)}.",
            )
        )
    return replace(members, group=codes, groups=tuple(groups))


def check_cover(
    census: Census,
    members: Members,
    benefits: Benefits,
    demographic: DemographicAssumptions,
    mortality: MortalityAssumptions,
) -> None:
    """Refuses a member or spouse who has no mortality basis, or whose age is outside its table.

    A child whose pension will stop may be younger than the table, and takes its first rate.
    """
    terms, lives, log = Terms(members, benefits), list(mortality.bases), Log()
    youngest, oldest_child = members.age, np.fmax(OLDEST_CHILD, terms.rule(lambda rules: rules.children_until))
    if (young := (members.status == DEPENDANT) & (members.age < oldest_child)).any():
        youngest = np.where(young & ~paid_for_life(terms), np.inf, members.age)
    people: list[tuple[Any, ...]] = [("the member", members.life(lives), members.sex, youngest, members.age, True)]
    if terms.may_have_spouse:
        spouses = terms.spouses(demographic, lives)
        married_earlier = (members.status == PENSIONER) & (spouses.married_age > 0)
        youngest = spouses.age - np.maximum(members.age - spouses.married_age, 0) * married_earlier
        oldest = np.nan_to_num(members.spouse_age)
        people.append(("the spouse", spouses.life, members.spouse_sex, youngest, oldest, spouses.valued))
    for who, life, sex, youngest, oldest, counted in people:
        for code, name in enumerate(SEXES):
            if (rows := (life < 0) & (sex == code) & counted).any():
                problem = f"{who} is {name}, and there is no {name} basis. Add `mortality.{name}`."
                log.error(Kind.MISSING, census.rows(rows), problem)
        for code, ((name, group), basis) in enumerate(mortality.bases.items()):
            outside = (youngest < basis.first_age - 1e-9) | (oldest >= basis.closing_age + 1)
            if (rows := (life == code) & counted & outside).any():
                log.error(
                    Kind.CONFLICT,
                    census.rows(rows),
                    f"{who}'s age is outside the {f'{group} {name}'.strip()} table, {basis.table.name}, which covers "
                    f"ages {basis.first_age} to {basis.closing_age}. Correct the age, or give another table for the "
                    "missing ages, as in `table: {18: ..., 60: ...}`.",
                )
    log.stop_on_errors()
