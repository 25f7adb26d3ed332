"""A census inferred from projected cash flows, and the record of how well it fits them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import DEFERRED, STATUSES, TOTAL, Members
from longevity.core.valuation.terms import Terms
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Kind
from longevity.inputs.census.members import Census
from longevity.inputs.census.projected import ProjectedCashFlows, read_projected
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.sources import Sources
from longevity.membership.inference import FlowBasis, by_column, discount_factors, infer, scaled_to


@dataclass(frozen=True, eq=False)
class InferredMembers:
    """How the model members were found. The frames are (year, column), on the basis of the flows.

    given: nil after the last of the `years` in the file.
    discount: the value of 1 paid in each year.
    men: their stated share of the pensions. lives: the stated number of members.
    changed: whether the study has since moved to a basis that gives other flows.
    """

    label: str
    years: int
    given: pd.DataFrame
    fitted: pd.DataFrame
    discount: pd.DataFrame
    men: float | None
    lives: int | None
    changed: bool

    @property
    def split(self) -> bool:
        """Whether the flows were given by status."""
        return TOTAL not in self.given

    @cached_property
    def fit(self) -> pd.DataFrame:
        """By column and in total: the flows' `present_value`, and two shares of it.

        misfit: the value of the gaps between the fitted and the given flows, whatever their signs.
        beyond: the value of the fitted flows after the last year given.
        """
        gaps = (self.fitted - self.given).abs() * self.discount
        frame = pd.DataFrame(
            {
                "present_value": (self.given * self.discount).sum(),
                "misfit": gaps.iloc[: self.years].sum(),
                "beyond": gaps.iloc[self.years :].sum(),
            }
        )
        frame.loc[TOTAL] = frame.sum()
        frame[["misfit", "beyond"]] = frame[["misfit", "beyond"]].div(frame["present_value"], axis=0)
        return frame

    def results(self) -> dict[str, Any]:
        stated = {"men": self.men, "lives": self.lives}
        return {"file": self.label, "years": self.years, **stated, "basis_changed": self.changed, "fit": self.fit}


class _ModelCensus(Census):
    """A census of model members. A message cannot point to their rows, so it names the cash flows instead."""

    def rows(self, chosen: np.ndarray) -> str:
        return "the members inferred from `members.cash_flows`"


def projected_flows(spec: PackSpec, sources: Sources) -> ProjectedCashFlows:
    [given] = spec.members

    def read(log: Log) -> ProjectedCashFlows:
        file = given.model_copy(update={"file": given.cash_flows})
        return read_projected(sources.sheet(file, log), given, spec.valuation_date, spec.benefits.timing, log)

    return sources.once((given, spec.valuation_date, spec.benefits.timing), read)


def inferred_census(
    spec: PackSpec,
    file: PackFile,
    sources: Sources,
    benefits: Benefits,
    assumptions: Assumptions,
) -> tuple[Census, InferredMembers]:
    """Model members whose pensions give the projected cash flows, and the record of how well they do so.

    The members are inferred on the assumptions with which the study was first loaded, and are kept in the cache. A
    change of mortality, inflation or benefits therefore revalues the same members. The discount rate is an exception:
    at any rate, the members are scaled to the value of the flows.
    """
    [given], projected = spec.members, projected_flows(spec, sources)
    financial, mortality = assumptions.financial, assumptions.mortality
    flows, now = projected.flows, FlowBasis(benefits, assumptions, _retirement_ages(benefits))
    men = {"male": 1.0, "female": 0.0}.get(given.sex or "", given.men)
    _check_basis(spec, file, flows, now, men)
    shares = _tranche_shares(spec, file)

    outline = list(spec.benefits.tranches), list(mortality.main), np.isnan(now.retirement_ages).any()
    key = "flows", flows.to_csv(), spec.valuation_date, outline
    basis = sources.once(key, lambda _: now)
    members = sources.once((key, men, shares), lambda _: infer(flows, basis, men, shares))
    if missed := _not_reproduced(flows, members):
        raise InputError.at(
            Kind.CONFLICT,
            projected.label,
            f"no members can be found whose pensions would give the {listing(missed)} flows. Check the years, "
            "`benefits.retirement_age`, and that the mortality tables cover the members' ages.",
        )
    at_this_rate = replace(basis.assumptions.financial, discount=financial.discount)
    basis = replace(basis, assumptions=replace(basis.assumptions, financial=at_this_rate))
    members = scaled_to(flows, members, basis)
    then = basis.value(members)
    fitted, members = by_column(then.cash_flows, flows), now.retiring(members)
    paid_now = now.value(members).cash_flows
    inferred = InferredMembers(
        projected.label,
        len(flows),
        flows.reindex(fitted.index, fill_value=0.0),
        fitted,
        discount_factors(then, flows),
        men,
        given.lives,
        changed=paid_now.shape != then.cash_flows.shape or not np.allclose(paid_now, then.cash_flows, 1e-9, 0),
    )
    rows = zip(members.status, members.sex, members.age, strict=True)
    ids = pa.array([f"inferred-{STATUSES[status]}-{SEXES[sex]}-{age:.0f}" for status, sex, age in rows])
    census = _ModelCensus(_counted(members, given.lives), ids, [], projected.checksums, projected.readings)
    return census, inferred


def _not_reproduced(flows: pd.DataFrame, members: Members) -> list[str]:
    """The columns of the cash flows for which no model member was found."""
    found = {STATUSES[status] for status in members.status}
    return [column for column in flows if not found or column not in (*found, TOTAL)]


def _counted(members: Members, lives: int | None) -> Members:
    """The model members with counts that add up to a stated number of lives, each of whom has the same pension."""
    if lives is None:
        return members
    pension = members.pension.sum(axis=0)
    count = lives * pension / pension.sum()
    return replace(members, count=count, pension=members.pension / count)


def _retirement_ages(benefits: Benefits) -> np.ndarray:
    """(tranche, sex): the retirement ages in the rules, with NaN where none is stated."""
    sexes = np.arange(len(SEXES))
    pension = np.ones((len(benefits.tranches), len(sexes)))
    one_of_each = Members.of(np.full(len(sexes), DEFERRED), sexes, np.zeros(len(sexes)), pension)
    ages = Terms(one_of_each, benefits).retirement_age
    return np.where(ages > 0, ages, np.nan)


def _tranche_shares(spec: PackSpec, file: PackFile) -> list[float] | None:
    shares, names = spec.members[0].tranche_shares, list(spec.benefits.tranches)
    if shares is None:
        return None
    if set(shares) != set(names):
        where = file.where("members", "tranche_shares")
        raise InputError.at(
            Kind.INVALID, where, f"give a share for each tranche of `benefits`, and no other: {listing(names)}."
        )
    return [shares[name] for name in names]


def _check_basis(spec: PackSpec, file: PackFile, flows: pd.DataFrame, basis: FlowBasis, men: float | None) -> None:
    """Raises InputError if the settings lack something that is needed to infer the members."""
    log = Log()
    assumed = [basis.assumptions.demographic.for_members(sex, "") for sex in SEXES]
    married = basis.has_spouses and any(each.proportion_married for each in assumed)
    for sex, share in zip(SEXES, (0, 0) if men is None else (men, 1 - men), strict=True):
        if sex not in basis.assumptions.mortality.main and (share or married or not basis.assumptions.mortality.main):
            words = f"some members or spouses are {sex}. Add this basis."
            log.error(Kind.MISSING, file.where("mortality", sex), words)
    married_at_retirement = married and any(each.married_at_retirement for each in assumed)
    needs_age = set(flows) & set(STATUSES[DEFERRED:]) or married_at_retirement
    if needs_age and np.isnan(basis.retirement_ages).any():
        words = "this key is missing, and is needed to infer the members. Add it."
        log.error(Kind.MISSING, file.where("benefits", "retirement_age"), words)
    for place, hedge in enumerate(spec.hedges):
        if hedge.members or hedge.members_file or hedge.group:
            words = "members inferred from cash flows have no ids or groups. Choose them with `status` and `share`."
            log.error(Kind.CONFLICT, file.where("hedges", place), words)
    log.stop_on_errors()
    for column in flows:
        if not all(basis.ages(column).values()):
            raise InputError.at(
                Kind.MISSING,
                file.where("mortality"),
                f"the tables do not cover the ages that the {column} flows need. Join a "
                "table that does, as in table: {18: ..., 60: ...}.",
            )
