"""Assembling each kind of life's mortality basis, and checking that it covers the members."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from longevity.dates import decimal_year
from longevity.errors import InputError, listing
from longevity.inputs.census import Census
from longevity.inputs.files import Log
from longevity.inputs.packfile import PackFile
from longevity.inputs.schema import SINGLE, BasisSpec, BySex, ImprovementSpec, MortalitySpec, PackSpec
from longevity.inputs.sheets import plain
from longevity.inputs.sources import Sources
from longevity.inputs.tables import Generational
from longevity.mortality.basis import Basis
from longevity.mortality.improvements import NO_IMPROVEMENT, Improvement
from longevity.mortality.population import SEXES
from longevity.mortality.projection import Projection
from longevity.mortality.tables import LifeTable
from longevity.valuation.assumptions import DEPENDANTS, Behaviour, Life, Mortality
from longevity.valuation.benefits import Benefits
from longevity.valuation.members import PENSIONER, Members


def basis_specs(spec: MortalitySpec) -> dict[Life, tuple[BasisSpec, tuple[str, ...]]]:
    """Each life's settings, and their key. A group inherits its sex's, but never a base year for another table."""
    parts: list[tuple[str, BySex | None, tuple[str, ...]]] = [
        ("", spec, ()),
        (DEPENDANTS, spec.dependants, (DEPENDANTS,)),
    ]
    parts += [(name, group, ("groups", name)) for name, group in spec.groups.items()]
    found = {}
    for group, by_sex, key in parts:
        for sex in SEXES:
            if own := getattr(by_sex, sex, None):
                changes = {name: getattr(own, name) for name in own.model_fields_set}
                changes = {"base_year": None} | changes if own.table else changes
                found[sex, group] = (getattr(spec, sex) or own).model_copy(update=changes), ("mortality", *key, sex)
    return found


@dataclass(frozen=True)
class BasisMaker:
    spec: PackSpec
    file: PackFile
    sources: Sources
    projection: Callable[[], Projection]  # called only if something is `fitted`

    def mortality(self) -> Mortality:
        log, bases = Log(), {}
        for life, (spec, key) in basis_specs(self.spec.mortality).items():
            try:
                bases[life] = self._basis(spec, life[0])
            except InputError as error:
                log.errors += [f"{self.file.where(*key)}: {problem}" for problem in error.problems]
        log.stop_on_errors()
        if not bases:
            raise InputError(f"{self.file.where('mortality')}: give a basis for male or female lives, or both.")
        return Mortality(decimal_year(self.spec.valuation_date), bases)

    def improvement(self, spec: ImprovementSpec, sex: str, base_year: int | None = None) -> Improvement:
        if spec.rate is not None:
            rates = Improvement.flat(spec.rate)
        else:
            rates = self._fitted().improvement(sex) if spec.fitted else self.sources.scale(spec, sex)
        if base_year is not None and rates.first_year > base_year + 1:
            raise InputError(
                f"the improvements start in {rates.first_year}, but are needed from {base_year + 1}. Use a "
                "scale, or fitting years, that reach back to the base year."
            )
        if spec.long_term is None:
            return rates
        # One year's fitted improvement is mostly noise, so start from the model's first projected year.
        start = spec.from_year or self._fitted().last_year + 1
        return rates.converging(start, spec.long_term, spec.convergence_years, spec.taper)

    def _fitted(self) -> Projection:
        if self.spec.risk is None:
            raise InputError("`fitted` needs a `risk` section, which names the data and the model.")
        return self.projection()

    def _basis(self, spec: BasisSpec, sex: str) -> Basis:
        table, generational = self._table(spec, sex)
        closed = table.closed(spec.closing_age)
        if closed.last_age > table.last_age + 1:
            self.sources.log.warnings.append(
                f"{table.name} ends at age {table.last_age}. It is extended to {closed.last_age} along the trend of "
                "its last ten ages."
            )
        base_year, improvement = spec.base_year, NO_IMPROVEMENT
        if spec.table and all(part.fitted for part in spec.table.values()):
            if base_year not in (None, self._fitted().last_year):
                raise InputError(f"the fitted table is for {self._fitted().last_year}. Remove `base_year`.")
            base_year = self._fitted().last_year
        if generational:
            if spec.improvement or base_year:
                raise InputError(
                    "a generational table has its own improvements. Remove `improvement` and `base_year`, or set the "
                    "table's `year`."
                )
            base_year, improvement = generational
        elif spec.improvement:
            improvement = self.improvement(spec.improvement, sex, base_year)
        if base_year is None and improvement.rates.any():
            raise InputError(
                f"set `base_year`, the year that {table.name} describes. Improvements run from it, and it is never "
                "guessed."
            )
        return Basis(closed, base_year, improvement, spec.multiplier, spec.age_rating)

    def _table(self, spec: BasisSpec, sex: str) -> tuple[LifeTable, Generational | None]:
        if not spec.table:
            raise InputError("`table` is missing. Give a published table's name or id, a file, or fitted.")
        year = int(decimal_year(self.spec.valuation_date))
        parts = {
            age: (self._fitted().life_table(sex=sex, closing_age=spec.closing_age), None)
            if part.fitted
            else self.sources.table(part, sex, year)
            for age, part in spec.table.items()
        }
        if SINGLE in parts:
            return parts[SINGLE]
        if any(generational for _, generational in parts.values()):
            raise InputError("a generational table cannot be joined to another. Set its `year`, or use it alone.")
        return LifeTable.joined({age: table for age, (table, _) in parts.items()}), None


def grouped(members: Members, spec: MortalitySpec, log: Log) -> Members:
    """Members with the mortality groups' own spelling, and with no group filled in by size of pension."""
    spelt = {plain(name): name for name in spec.groups}
    groups = [spelt.get(plain(name), name) for name in members.groups]
    codes = members.group
    by_size = sorted(
        (group.pension_from, name) for name, group in spec.groups.items() if group.pension_from is not None
    )
    for threshold, name in by_size:
        groups += [name] * (name not in groups)
        codes = np.where((members.group == 0) & (members.pension.sum(axis=0) >= threshold), groups.index(name), codes)
    if empty := [name for name in spec.groups if name not in groups]:
        log.warnings.append(f"No member is in these mortality groups: {listing(empty)}.")
    if spec.groups and (ordinary := [name for name in groups if name and name not in spec.groups]):
        log.warnings.append(
            f"These census groups have no mortality of their own, and use the main basis: {listing(ordinary)}."
        )
    return replace(members, group=codes, groups=tuple(groups))


def check_cover(
    census: Census, members: Members, benefits: Benefits, behaviour: Behaviour, mortality: Mortality
) -> None:
    """A member whom the tables do not cover is an error, never left out."""
    lives, problems = list(mortality.bases), []
    people: list[tuple[Any, ...]] = [("the member", members.life(lives), members.sex, members.age, members.age, True)]
    if benefits.spouse_fraction or (members.spouse_fraction > 0).any():
        spouses = members.spouses(benefits, behaviour, lives)
        since = (
            np.maximum(members.age - members.retirement_age.min(axis=0), 0) if behaviour.married_at_retirement else 0
        )
        youngest = spouses.age - since * (~spouses.known & (members.status == PENSIONER))
        people.append(
            (
                "the spouse",
                spouses.life,
                members.spouse_sex,
                youngest,
                np.where(spouses.known, spouses.age, 0),
                spouses.share > 0,
            )
        )
    for who, life, sex, youngest, oldest, counted in people:
        for code, name in enumerate(SEXES):
            if (rows := (life < 0) & (sex == code) & counted).any():
                problems.append(
                    f"{census.rows(rows)}: {who} is {name}, and there is no {name} basis. Add `mortality.{name}`."
                )
        for code, ((name, group), basis) in enumerate(mortality.bases.items()):
            if (
                rows := (life == code) & counted & ((youngest < basis.first_age - 1e-9) | (oldest > basis.closing_age))
            ).any():
                problems.append(
                    f"{census.rows(rows)}: {who}'s age is outside the {f'{group} {name}'.strip()} table, "
                    f"{basis.table.name}, which covers ages {basis.first_age} to {basis.closing_age}. Correct the "
                    f"age, or join a table that covers it, as in table: {{18: ..., 60: ...}}."
                )
    if problems:
        raise InputError(*problems)
