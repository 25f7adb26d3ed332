"""Assembling each kind of life's mortality basis from its settings."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import product

from longevity.core.mortality.basis import Basis
from longevity.core.mortality.convergence import LongTermRate
from longevity.core.mortality.improvements import NO_IMPROVEMENT, Improvement
from longevity.core.mortality.population import SEXES, DeathsAndExposures
from longevity.core.mortality.projection import Projection
from longevity.core.mortality.tables import LifeTable
from longevity.core.valuation.assumptions import DEPENDANTS, Life, MortalityAssumptions
from longevity.core.valuation.members import STATUS_BASES
from longevity.dates import decimal_year
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.rates.tables import Generational
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import (
    SINGLE,
    BasisSpec,
    BySex,
    ImprovementSpec,
    MortalitySpec,
    PopulationSpec,
    ProposalSpec,
)
from longevity.inputs.settings.schema.mortality import STATUS_KEYS, IncludesSpec
from longevity.inputs.sources import Sources
from longevity.scheme.apci import apci_fit, apci_improvement, hindsight


class RiskSectionError(InputError):
    """An error in the `risk` section. It keeps that place even when a `fitted` mortality basis brings it to light."""


def basis_specs(spec: MortalitySpec) -> dict[Life, tuple[BasisSpec, tuple[str, ...]]]:
    """The mortality settings for each sex and group, and their key in pack.yaml.

    A group or status inherits what it leaves out from its sex. It does not inherit a target life expectancy, and it
    does not inherit a base year if it has a table of its own.
    """
    parts: list[tuple[str, BySex | None, tuple[str, ...]]] = [("", spec, ())]
    parts += [(name, getattr(spec, key), (key,)) for name, key in zip(STATUS_BASES, STATUS_KEYS, strict=True)]
    parts += [(name, group, ("groups", name)) for name, group in spec.groups.items()]
    found = {}
    for group, by_sex, key in parts:
        for sex in SEXES:
            if own := getattr(by_sex, sex, None):
                changes = {name: getattr(own, name) for name in own.model_fields_set}
                changes = {"base_year": None} | changes if own.table else changes
                changes["life_expectancy"] = own.life_expectancy
                found[sex, group] = (getattr(spec, sex) or own).model_copy(update=changes), ("mortality", *key, sex)
    return found


def _adds_improvement(spec: BasisSpec, main: BasisSpec | None) -> bool:
    """Whether a basis asks for improvements. One that only inherits its sex's, or switches them off, does not."""
    if spec.improvement is None or main is None:
        return spec.improvement is not None
    switched_off = spec.improvement.rate == 0 and spec.improvement.long_term is None
    return not (switched_off or spec.improvement is main.improvement)


def _imported(scale: Improvement, includes: IncludesSpec, long_term: float | dict[float, float] | None) -> Improvement:
    """A scale that was built with a long-term rate, moved to `long_term` if that is another rate."""
    assert not isinstance(long_term, dict)  # the schema refuses rates by age here
    scale = scale.already_converging(includes.from_year)
    if long_term is None or long_term == includes.long_term:
        return scale
    name = (
        f"{scale.name}, adjusted approximately from a long-term rate of {includes.long_term * 100:g}% a year to one "
        f"of {long_term * 100:g}%"
    )
    return replace(scale.long_term_changed(long_term - includes.long_term), name=name)


@dataclass(frozen=True)
class BasisMaker:
    """Builds mortality bases from their settings: a base table, with its adjustments and its future improvements.

    fitted: gives the projection of the `risk` section's model.
    risk_data: gives the `risk` section's population.
    """

    today: date
    file: PackFile
    sources: Sources
    fitted: Callable[[], Projection]  # called only if something is `fitted`
    risk_data: Callable[[], PopulationSpec | None] = lambda: None  # called only if APCI is given no `data`
    improvement_data: list[DeathsAndExposures] = field(default_factory=list)  # gathers what APCI was fitted to

    def mortality(self, given: MortalitySpec) -> MortalityAssumptions:
        """The basis of each sex and group. The errors of all of them are raised together."""
        log, bases = Log(), dict[Life, Basis]()
        for (sex, group), (spec, key) in basis_specs(given).items():
            main = getattr(given, sex)
            try:
                bases[sex, group] = self.basis(spec, sex, main if group else None)
            except RiskSectionError as error:
                log.errors += error.findings
                continue
            except InputError as error:
                problems = [*error.findings, *self._scale_problems(spec, sex)]
                log.errors += [Finding(found.kind, self.file.where(*key), found.marked) for found in problems]
                continue
            own_level = spec.life_expectancy or (main and spec.multiplier is not main.multiplier)
            if (sex, "") in bases and main.life_expectancy and not own_level:  # it inherits the multiplier found
                bases[sex, group] = replace(bases[sex, group], multiplier=bases[sex, ""].multiplier)
        log.stop_on_errors()
        if not bases:
            raise InputError.at(
                Kind.MISSING, self.file.where("mortality"), "give a basis for male or female lives, or both."
            )
        self.sources.log.warnings += self._groups_on_the_main_table(given)
        return MortalityAssumptions(decimal_year(self.today), bases)

    def _groups_on_the_main_table(self, given: MortalitySpec) -> Iterator[Finding]:
        """Warns of a group with no table of its own, whose members get their sex's table and not their status's."""
        for sex, (name, group) in product(SEXES, given.groups.items()):
            by_status = {key: getattr(getattr(given, key), sex, None) for key in STATUS_KEYS if key != DEPENDANTS}
            with_tables = [f"`mortality.{key}`" for key, basis in by_status.items() if basis and basis.table]
            if with_tables and (own := getattr(group, sex)) and not own.table:
                yield Finding(
                    Kind.ASSUMED,
                    self.file.where("mortality", "groups", name, sex),
                    f"this group has no `table`, so its members are valued on that of `mortality.{sex}` whatever their "
                    f"status, and not on that of {listing(with_tables, last='or')}. {ADVICE}Give the group its "
                    "`table`.",
                )

    def _scale_problems(self, spec: BasisSpec, sex: str) -> list[Finding]:
        """The errors in a file of improvements. It is checked even if the base table could not be read."""
        log = Log()
        with log.collecting():
            if spec.improvement and spec.improvement.file:
                self.sources.scale(spec.improvement, sex)
        return log.errors

    def proposals(self, specs: Sequence[ProposalSpec], sexes: Sequence[str]) -> tuple[dict[str, Improvement], ...]:
        """Each proposal's improvements by sex; none for one that is a `change` to every rate."""
        found = []
        for place, proposal in enumerate(specs):
            given = {sex: getattr(proposal, sex) or proposal.improvement for sex in sexes}
            try:
                found.append({sex: self.improvement(spec, sex) for sex, spec in given.items() if spec})
                if not found[-1] and proposal.change is None:
                    raise InputError.sentence(
                        Kind.UNUSED,
                        "`le01.proposals`",
                        "this proposal is for a sex that has no mortality basis. Remove it.",
                    )
            except InputError as error:
                raise InputError(error.placed(self.file.where("le01", "proposals", place))) from None
        return tuple(found)

    def improvement(self, spec: ImprovementSpec, sex: str, base_year: float | None = None) -> Improvement:
        """One sex's scale of improvements, converging to a long-term rate if the settings give one."""
        if spec.method == "apci":
            rates = self._apci(spec, sex)
        elif spec.rate is not None:
            rates = Improvement.flat(spec.rate)
        else:
            rates = self.fitted().improvement(sex) if spec.fitted else self.sources.scale(spec, sex)
        if base_year is not None and rates.first_year > int(base_year) + 1:
            raise InputError.sentence(
                Kind.CONFLICT,
                "`improvement`",
                f"the improvements start in {rates.first_year}, but are needed from {int(base_year) + 1}. Use a "
                "scale, or fitting years, that reach back to the base year.",
            )
        if spec.label:
            rates = replace(rates, name=spec.label)
        if spec.includes:
            return _imported(rates, spec.includes, spec.long_term)
        if spec.long_term is None or spec.method == "apci":
            return rates
        # One year's fitted improvement is mostly noise, so start from the model's first projected year.
        start = spec.from_year or self.fitted().last_year + 1
        if spec.method == "rpec":
            return rates.converging_by_rpec(start, LongTermRate.of(spec.long_term, spec.taper), spec.fade)
        return rates.converging(start, spec.long_term, spec.convergence_years, spec.taper)

    def _apci(self, spec: ImprovementSpec, sex: str) -> Improvement:
        data = spec.data or self.risk_data()
        if data is None:
            raise InputError.sentence(
                Kind.MISSING,
                "`data`",
                "`method: apci` needs a population's deaths and exposures. Give its HMD folder as `data`.",
            )
        fit = apci_fit(spec, data, sex, self.file, self.sources)
        self.sources.log.include(Log(warnings=list(hindsight(spec, fit, self.today))))
        self.improvement_data.append(fit.data)
        return apci_improvement(spec, fit)

    def basis(self, spec: BasisSpec, sex: str, main: BasisSpec | None = None) -> Basis:
        """One basis. `main` is the sex's settings, if `spec` is for a group or status that inherits from them."""
        table, generational = self._table(spec, sex)
        closed = table.closed(spec.closing_age)
        if closed.last_age > table.last_age + 1:
            self.sources.log.warn_that(
                Kind.ASSUMED,
                table.name,
                f"ends at age {table.last_age}. It is extended to {closed.last_age} along the trend "
                "of its last ten ages.",
            )
        base_year, improvement = spec.base_time, NO_IMPROVEMENT
        if spec.table and all(part.fitted for part in spec.table.values()):
            if base_year not in (None, self.fitted().last_year):
                raise InputError.sentence(
                    Kind.CONFLICT,
                    "`base_year`",
                    f"the fitted table is for {self.fitted().last_year}. Remove `base_year`.",
                )
            base_year = self.fitted().last_year
        if generational:
            if base_year or _adds_improvement(spec, main):
                raise InputError.sentence(
                    Kind.CONFLICT,
                    "`table`",
                    "a generational table has its own improvements. Remove `improvement` and `base_year`, or set the "
                    "table's `year`.",
                )
            base_year, improvement = generational
        elif spec.improvement:
            improvement = self.improvement(spec.improvement, sex, base_year)
        if base_year is None and improvement.rates.any():
            raise InputError.sentence(
                Kind.MISSING,
                "`base_year`",
                f"set `base_year`, the year that {table.name} describes. Improvements run from it, and it is never "
                "guessed.",
            )
        basis = Basis(closed, base_year, improvement, age_rating=spec.age_rating).multiplied(spec.multiplier)
        if target := spec.life_expectancy:
            return basis.with_life_expectancy(target.years, target.age, decimal_year(self.today), period=target.period)
        return basis

    def _table(self, spec: BasisSpec, sex: str) -> tuple[LifeTable, Generational | None]:
        """The base table, joined from its parts by age.

        A generational table also gives its base year and improvements.
        """
        if not spec.table:
            raise InputError.sentence(
                Kind.MISSING, "`table`", "`table` is missing. Give a published table's name or id, a file, or fitted."
            )
        year = int(decimal_year(self.today))
        parts = {
            age: (self.fitted().life_table(sex=sex, closing_age=spec.closing_age), None)
            if part.fitted
            else self.sources.table(part, sex, year, half_rated=bool(spec.age_rating % 1))
            for age, part in spec.table.items()
        }
        for age, (table, generational) in parts.items():
            if label := spec.table[age].label:
                parts[age] = replace(table, name=label), generational
        if SINGLE in parts:
            return parts[SINGLE]
        if any(generational for _, generational in parts.values()):
            raise InputError.sentence(
                Kind.INVALID,
                "`table`",
                "a generational table cannot be joined to another. Set its `year`, or use it alone.",
            )
        return LifeTable.joined({age: table for age, (table, _) in parts.items()}), None
