"""`Scheme`: everything that a user brought, read and checked. A `Study` calculates from one."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.accounting.events import History
from longevity.core.mortality.improvements import Improvement
from longevity.core.mortality.population import DeathsAndExposures
from longevity.core.mortality.projection import Projection
from longevity.core.mortality.scenarios import Scenario
from longevity.core.risk.hedges import Hedge
from longevity.core.valuation.assumptions import (
    Assumptions,
    DemographicAssumptions,
    FinancialAssumptions,
    MortalityAssumptions,
)
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import ACTIVE, Members
from longevity.core.valuation.terms import Terms
from longevity.errors import InputError
from longevity.findings import Finding, Kind
from longevity.inputs.census.experience import ExperienceRecords
from longevity.inputs.census.members import Census
from longevity.inputs.settings.kinds import Setting, settings_in
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.sources import Cache
from longevity.scheme.inferred import InferredMembers
from longevity.scheme.method import FIRST_METHODS, method_of
from longevity.scheme.prior import Prior
from longevity.scheme.rolling import RolledCensus
from longevity.storage.outputs import Provenance


@dataclass(frozen=True, eq=False, repr=False)
class Scheme:
    """A scheme's members, benefits and assumptions at the valuation date, with last year's position if it is given."""

    spec: PackSpec
    members: Members
    ids: pa.Array
    benefits: Benefits
    assumptions: Assumptions
    hedges: tuple[Hedge, ...]
    projections: Mapping[str, Projection]  # by model, the chosen one first; empty with no `risk` section
    proposals: tuple[Mapping[str, Improvement], ...]  # for each of `le01.proposals`, by sex
    prior: Prior | None
    narrative: Mapping[str, str]
    logo: tuple[str, bytes] | None  # its media type and content
    provenance: Provenance
    # The census, and the hedges on its rows, before any roll-forward.
    given_census: Census
    given_hedges: tuple[Hedge, ...]
    # What a changed scheme is made from.
    file: PackFile
    cache: Cache = field(repr=False)
    findings: tuple[Finding, ...] = ()  # the warnings from reading the inputs; `checks` adds those on the whole scheme
    readings: tuple[str, ...] = ()  # how the census was understood
    inferred: InferredMembers | None = None  # if the members come from cash flows
    experience: ExperienceRecords | None = None
    improvement_data: tuple[DeathsAndExposures, ...] = ()  # what any APCI improvements were fitted to
    roll: RolledCensus | None = None  # if the members come from an older census
    history: History | None = None  # of the period since `prior`

    @property
    def census(self) -> Members:
        """The members as they were given, before any roll-forward."""
        return self.given_census.members

    @property
    def as_given(self) -> "Scheme":
        """The scheme with its members and hedges as they were given, before any roll-forward."""
        if self.roll is None:
            return self
        return replace(self, members=self.census, ids=self.given_census.ids, hedges=self.given_hedges)

    @property
    def financial(self) -> FinancialAssumptions:
        return self.assumptions.financial

    @property
    def demographic(self) -> DemographicAssumptions:
        return self.assumptions.demographic

    @property
    def mortality(self) -> MortalityAssumptions:
        return self.assumptions.mortality

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """Each scenario, by name. One with no first year starts in the first calendar year that is projected."""
        return {
            name: Scenario(given.change, given.start or int(self.mortality.time), given.to, given.phase_in, given.ages)
            for name, given in self.spec.scenarios.items()
        }

    @cached_property
    def numbers(self) -> list[Setting]:
        """Every number and date in the settings that has a kind, with those of last year's that are different."""
        found = list(settings_in(self.spec))
        if self.prior and self.prior.spec:
            this_years = {(setting.key, setting.value) for setting in found}
            last_years = list(settings_in(self.prior.spec))
            changed = {setting.key for setting in last_years if (setting.key, setting.value) not in this_years}
            found += [setting._replace(key=("prior", *setting.key)) for setting in last_years if setting.key in changed]
        return found

    @cached_property
    def terms(self) -> Terms:
        """The table of terms: what each member is entitled to in each tranche."""
        return Terms(self.members, self.benefits)

    def member(self, member_id: str | int) -> Members:
        """The one row of the census that has this id."""
        row = pc.index(self.ids, str(member_id).strip()).as_py()
        if row < 0:
            raise InputError.sentence(
                Kind.INVALID,
                "`member_id`",
                f"No member has the id '{member_id}'. Ids are text, so give any leading zeros.",
            )
        return self.members.take(slice(row, row + 1))

    @cached_property
    def follows_salary(self) -> np.ndarray:
        """(row,): whether each member is active and has a benefit that follows salary."""
        members, found = self.members, np.zeros(len(self.members), bool)
        for code, line in enumerate(self.terms.tranches):
            final_salary = self.terms.tranche_rule(code, lambda tranche: tranche.in_service is None)
            found |= final_salary & ((line.pension != 0) | (line.accrual != 0))
        for lump_sum in self.benefits.lump_sums:
            found |= members.among(lump_sum.groups)
        return found & (members.status == ACTIVE)

    @cached_property
    def on_salary(self) -> bool:
        """Whether any benefit follows salary."""
        return bool(self.follows_salary.any())

    @property
    def assumes_pay_growth(self) -> bool:
        """Whether the settings give a rate of salary growth, for the scheme or for any sex or group."""
        return self.spec.financial.salary_growth is not None or bool(self.financial.variants)

    @property
    def method(self) -> dict[str, Any]:
        """The choices of method that affect comparison with another year."""
        return method_of(self.spec)

    @property
    def method_changes(self) -> list[dict[str, str]]:
        """The choices of method that differ from last year's, each with its old and new value."""
        before = (self.prior and self.prior.figure("method")) or {}
        if before.get("risk model"):  # a folder that names no trend used the only one that there then was
            before = {"mortality trend": "random walk"} | before
        if before:
            before = FIRST_METHODS | before
        return [
            {"what": what, "from": before[what], "to": now}
            for what, now in self.method.items()
            if now
            and before.get(what) is not None
            and _items(before[what]) != _items(now)
            and not self._only_reworded(what)
        ]

    def _only_reworded(self, choice: str) -> bool:
        """Whether the tranches or the retirement ages are written in another way, with no one's entitlement changed."""
        if self.history is None:
            return False
        changes = self.history.changes
        if choice == "retirement ages":
            return not any(change.is_named_by("retirement_age") for change in changes)
        return choice == "tranches" and not any(change.adds_or_removes_tranche for change in changes)

    def __repr__(self) -> str:
        return f"<Scheme: {self.spec.scheme.name} at {self.spec.valuation_date}, {len(self.members):,} census rows>"


def _items(choice: object) -> list[str]:
    """The items of a choice, sorted, so that a list in another order is not taken for a change."""
    return sorted(str(choice).split(", "))
