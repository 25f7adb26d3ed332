"""What is plausible for a member. Each rule picks out rows, and gives its reason and remedy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longevity.core.valuation.assumptions import DemographicAssumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import ACTIVE, DEFERRED, DEPENDANT, PENSIONER
from longevity.core.valuation.terms import Terms
from longevity.findings import ADVICE, Kind
from longevity.inputs.census.requirements import accruing, earned_by_group, needing_salary, with_lump_sum
from longevity.inputs.census.sheet import CensusSheet

YOUNGEST = 14
CHILD = 23  # a younger dependant is probably a child
OUTLYING = 30  # times the median


class CensusRows:
    """One file's members, with the figures that the rules share."""

    def __init__(self, part: CensusSheet, terms: Terms, demographic: DemographicAssumptions) -> None:
        members = terms.members
        self.given, self.members, self.terms, self.demographic = part.given, members, terms, demographic
        self.age, self.spouse_age, self.salary = members.age, members.spouse_age, members.salary
        self.pensioner, self.dependant, self.deferred, self.active = (
            members.status == status for status in (PENSIONER, DEPENDANT, DEFERRED, ACTIVE)
        )
        self.pension, self.has_spouse = terms.yearly, ~np.isnan(members.spouse_age)
        self.on_salary, self.lump_sum = needing_salary(terms), with_lump_sum(terms)
        self.accruing = accruing(terms).any(axis=0)
        self.has_factors = terms.rule(
            lambda rules: any(each.retirement_factors or rules.retirement_factors for each in rules.tranches)
        )

    @cached_property
    def overdue(self) -> np.ndarray:
        """(tranche, row): a pension that should have begun, and has not ended."""
        rows = []
        for each in self.terms.tranches:
            payable = ~(each.from_age >= self.age) & ~(each.until_age <= self.age)
            rows.append((self.age > each.retirement_age + 1e-9) & payable & (each.pension > 0))
        return np.array(rows)

    @cached_property
    def beyond_factors(self) -> np.ndarray:
        """(tranche, row): older than any age that has a retirement factor."""
        return np.array([self.age > self._last_factor_age(code) + 1e-9 for code in range(len(self.terms.tranches))])

    def _last_factor_age(self, code: int) -> np.ndarray:
        def last_age(rules: Benefits) -> float:
            factors = rules.tranches[code].retirement_factors or rules.retirement_factors
            return factors[-1][0] if factors else 0

        return self.terms.rule(last_age)

    @cached_property
    def retires_now(self) -> np.ndarray:
        """The active members who are past every age at which they might have retired."""
        if not self.active.any():
            return self.active

        def last_rate_age(sex: str, group: str) -> float | None:
            rates = self.demographic.for_members(sex, group).retirement_rates
            return rates[-1][0] if rates else None

        last, past_all = self.members.look_up(last_rate_age), self.age > self.terms.last_retirement_age + 1e-9
        may_stay = (last >= self.terms.rule(lambda rules: rules.retirement_age or 0)) & (self.age <= last + 1e-9)
        without_rates = self.overdue.any(axis=0) | (past_all & self.lump_sum)
        return self.active & np.where(np.isnan(last), without_rates, past_all & ~may_stay)

    @property
    def has_spouse_fraction(self) -> np.ndarray:
        """The members for whom the census or the rules give a spouse's fraction."""
        by_rule = np.any([each.spouse_fraction > 0 for each in self.terms.tranches], axis=0)
        return by_rule | ~np.isnan(self.members.spouse_fraction)


@dataclass(frozen=True)
class CensusRule:
    """One check on the members. `broken` gives the rows that fail it."""

    broken: Callable[[CensusRows], np.ndarray]
    reason: str
    remedy: str
    certain: bool = False  # an error, and not a warning


def outlying(amounts: np.ndarray) -> np.ndarray:
    """Whether each amount is over OUTLYING times the median of those above nil."""
    positive = amounts[amounts > 0]
    return amounts > (OUTLYING * np.median(positive) if len(positive) else np.inf)


def paid_for_life(terms: Terms) -> np.ndarray:
    """(row,): whether any of a pension in payment has no end."""
    return np.any([(each.pension > 0) & np.isnan(each.until_age) for each in terms.tranches], axis=0)


RULES = (
    CensusRule(
        lambda r: (r.age < YOUNGEST) & ~r.dependant,
        f"the age is impossible for a member: under {YOUNGEST}",
        "Correct it",
        certain=True,
    ),
    CensusRule(
        lambda r: r.spouse_age < YOUNGEST,
        f"the spouse's age is impossible: under {YOUNGEST}",
        "Leave it blank if it is not known",
        certain=True,
    ),
    CensusRule(
        lambda r: r.on_salary & ~r.given("salary"), "salary is missing for an active member", "Add it", certain=True
    ),
    CensusRule(
        lambda r: r.deferred & (r.overdue & r.beyond_factors).any(axis=0) & ~r.has_factors,
        "a deferred member is past retirement age; the pension is taken to start now, with no late retirement uplift "
        "or arrears",
        "Check the status, and include any uplift in the pension or give `benefits.retirement_factors`",
    ),
    CensusRule(
        lambda r: r.deferred & (r.overdue & r.beyond_factors).any(axis=0) & r.has_factors,
        "a deferred member is past retirement age, and older than the retirement factors reach; the pension is taken "
        "to start now, with the last factor if there is one, and no arrears",
        "Check the status, and add factors for later ages",
    ),
    CensusRule(
        lambda r: r.retires_now,
        "an active member is past retirement age; the pension is taken to start now",
        "Give a later retirement_age if there is one, or `benefits.retirement_rates` at later ages",
    ),
    CensusRule(
        lambda r: r.active & ~r.accruing & ~r.lump_sum & earned_by_group(r.terms.benefits),
        "an active member is in no group that earns a pension or a lump sum",
        "Check the group, and the `groups` under `benefits`",
    ),
    CensusRule(
        lambda r: (r.pension == 0) & (~r.active | (r.members.service > 0)) & (r.accruing | ~r.lump_sum),
        "the pension is nil",
        "Fill it in, or remove the row",
    ),
    CensusRule(
        lambda r: (
            (r.deferred | r.active)
            & r.given("retirement_age")
            & r.terms.rule(lambda rules: all(each.retirement_age or each.part_of for each in rules.tranches))
        ),
        "retirement_age was not used, since every tranche has its own",
        "To use it, name the column for a tranche, as TRANCHE_retirement_age",
    ),
    CensusRule(
        lambda r: r.age > 110, "the member is over 110", "Check the date of birth, and that the member is alive"
    ),
    CensusRule(lambda r: r.pensioner & (r.age < 35), "a pensioner is under 35", "Check the age and the status"),
    CensusRule(
        lambda r: r.dependant & (r.age < CHILD) & paid_for_life(r.terms),
        f"a dependant is under {CHILD}, and is valued as paid for life",
        "If the pension will stop, give the row an until_age, or set `benefits.children_until` above this age",
    ),
    CensusRule(
        lambda r: r.dependant & (r.has_spouse | (r.members.spouse_fraction > 0)),
        "a dependant leaves no spouse, so the spouse's details were not used",
        "Clear them, or correct the status",
    ),
    CensusRule(
        lambda r: r.has_spouse & ~r.has_spouse_fraction & (r.pension > 0),
        "there is a spouse but no spouse's fraction, so no spouse's pension is valued",
        "Set `benefits.spouse.fraction`, or fill in spouse_fraction",
    ),
    CensusRule(
        lambda r: ~r.dependant & ((r.spouse_age > 110) | (np.abs(r.spouse_age - r.age) > 50)),
        "the spouse is over 110, or over 50 years older or younger than the member",
        "Check the spouse's age, and leave it blank if it is not known",
    ),
    CensusRule(
        lambda r: r.active & (r.members.service > r.age - YOUNGEST),
        f"the service is so long that it began before age {YOUNGEST}",
        "Check the age, and that service is in years",
    ),
    CensusRule(
        lambda r: r.on_salary & r.given("salary") & (r.salary == 0), "an active member's salary is nil", "Fill it in"
    ),
    CensusRule(
        lambda r: r.active & (r.salary > 0) & (r.pension > r.salary),
        "the pension earned so far is more than the salary",
        "Check both, and set `salary_period` under `members` if salaries are not yearly",
    ),
    CensusRule(
        lambda r: ~r.active & (r.salary > 0) & (r.pension > 30 * r.salary),
        "the salary is tiny beside the pension",
        "Check that the pension has not been split at a comma, and clear the salary if it is not needed",
    ),
    CensusRule(
        lambda r: outlying(np.where(r.active, r.salary, 0)),
        f"an outlying salary, over {OUTLYING} times the median",
        "Check it",
    ),
)


def check_members(part: CensusSheet, terms: Terms, demographic: DemographicAssumptions) -> None:
    """Reports each of RULES that one file's members break."""
    rows = CensusRows(part, terms, demographic)
    for rule in RULES:
        report, kind = (part.error, Kind.INVALID) if rule.certain else (part.warn, Kind.IMPLAUSIBLE)
        report(kind, rule.broken(rows), f"{rule.reason}. {ADVICE}{rule.remedy}")
    children_until = np.broadcast_to(terms.rule(lambda rules: rules.children_until), len(rows.age))
    for until in np.unique(children_until[rows.dependant & (rows.age < children_until)]):
        part.note(f"a dependant under {until:g} is a child, and is paid until that age unless the row gives an end")
    if len(rows.age) >= 20 and not {"date_of_birth", "count"} & set(part.places) and not (rows.age % 1).any():
        part.log.warn(
            Kind.ASSUMED,
            part.label,
            f"every age is a whole number, and is taken as exact. {ADVICE}If they are ages last birthday, add a half.",
        )
