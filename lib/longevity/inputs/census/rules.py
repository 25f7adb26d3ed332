"""What is plausible for a member. Each rule picks out rows, and gives its reason and remedy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longevity.inputs.census.sheet import CensusSheet
from longevity.inputs.settings.schema import BenefitsSpec
from longevity.inputs.tabular.calendar import parse_ages
from longevity.valuation.members import ACTIVE, DEFERRED, DEPENDANT, PENSIONER, Members

YOUNGEST = 14
OUTLYING = 30  # times the median


class Rows:
    """One file's members, with the figures that the rules share."""

    def __init__(self, part: CensusSheet, members: Members, benefits: BenefitsSpec) -> None:
        self.given, self.members, self.benefits, self._part = part.given, members, benefits, part
        self.age, self.spouse_age, self.salary = members.age, members.spouse_age, members.salary
        self.pensioner, self.dependant, self.deferred, self.active = (
            members.status == status for status in (PENSIONER, DEPENDANT, DEFERRED, ACTIVE)
        )
        self.pension = members.pension.sum(axis=0)
        self.has_spouse = ~np.isnan(members.spouse_age)
        self.accruing = self.active & any(tranche.accrual for tranche in benefits.tranches.values())

    @cached_property
    def service(self) -> np.ndarray | float:
        place = self._part.places.get("service")
        return np.nan if place is None else parse_ages(self._part.sheet, place)

    @cached_property
    def late(self) -> np.ndarray:
        return ((self.age > self.members.retirement_age + 1e-9) & (self.members.pension > 0)).any(axis=0)


@dataclass(frozen=True)
class Rule:
    broken: Callable[[Rows], np.ndarray]
    reason: str
    remedy: str
    certain: bool = False  # an error, and not a warning


def outlying(amounts: np.ndarray) -> np.ndarray:
    positive = amounts[amounts > 0]
    return amounts > (OUTLYING * np.median(positive) if len(positive) else np.inf)


RULES = (
    Rule(
        lambda r: (r.age < YOUNGEST) & ~r.dependant,
        f"the age is impossible for a member: under {YOUNGEST}",
        "Correct it",
        certain=True,
    ),
    Rule(
        lambda r: r.spouse_age < YOUNGEST,
        f"the spouse's age is impossible: under {YOUNGEST}",
        "Leave it blank if it is not known",
        certain=True,
    ),
    Rule(lambda r: r.accruing & ~r.given("salary"), "salary is missing for an active member", "Add it", certain=True),
    Rule(
        lambda r: r.late & r.deferred,
        "a deferred member is past retirement age; the pension is taken to start now, with no late retirement uplift "
        "or arrears",
        "Check the status, and include any uplift in the pension",
    ),
    Rule(
        lambda r: r.late & r.active,
        "an active member is past retirement age; the pension is taken to start now",
        "Give a later retirement_age if there is one",
    ),
    Rule(
        lambda r: (r.pension == 0) & (~r.active | r.given("service")),
        "the pension is nil",
        "Fill it in, or remove the row",
    ),
    Rule(
        lambda r: (
            (r.deferred | r.active)
            & r.given("retirement_age")
            & all(tranche.retirement_age for tranche in r.benefits.tranches.values())
        ),
        "retirement_age was not used, since every tranche has its own",
        "To use it, name the column for a tranche, as TRANCHE_retirement_age",
    ),
    Rule(lambda r: r.members.count == 0, "the count is nil", "Fill it in, or remove the row"),
    Rule(lambda r: r.age > 110, "the member is over 110", "Check the date of birth, and that the member is alive"),
    Rule(lambda r: r.pensioner & (r.age < 35), "a pensioner is under 35", "Check the age and the status"),
    Rule(
        lambda r: r.dependant & (r.age < 23),
        "a dependant is under 23, and is valued as paid for life",
        "Value a child's pension separately if it will stop",
    ),
    Rule(
        lambda r: r.dependant & (r.has_spouse | (r.members.spouse_fraction > 0)),
        "a dependant leaves no spouse, so the spouse's details were not used",
        "Clear them, or correct the status",
    ),
    Rule(
        lambda r: r.has_spouse & np.isnan(r.members.spouse_fraction) & (not r.benefits.spouse.fraction),
        "there is a spouse but no spouse's fraction, so no spouse's pension is valued",
        "Set `benefits.spouse.fraction`, or fill in spouse_fraction",
    ),
    Rule(
        lambda r: ~r.dependant & ((r.spouse_age > 110) | (np.abs(r.spouse_age - r.age) > 50)),
        "the spouse is over 110, or over 50 years older or younger than the member",
        "Check the spouse's age, and leave it blank if it is not known",
    ),
    Rule(
        lambda r: r.active & (r.service > r.age - YOUNGEST),
        f"the service is so long that it began before age {YOUNGEST}",
        "Check the age, and that service is in years",
    ),
    Rule(lambda r: r.accruing & r.given("salary") & (r.salary == 0), "an active member's salary is nil", "Fill it in"),
    Rule(
        lambda r: r.active & (r.salary > 0) & (r.pension > r.salary),
        "the pension earned so far is more than the salary",
        "Check both, and set `salary_period` under `members` if salaries are not yearly",
    ),
    Rule(
        lambda r: ~r.active & (r.salary > 0) & (r.pension > 30 * r.salary),
        "the salary is tiny beside the pension",
        "Check that the pension has not been split at a comma, and clear the salary if it is not needed",
    ),
    Rule(
        lambda r: outlying(np.where(r.active, r.salary, 0)),
        f"an outlying salary, over {OUTLYING} times the median",
        "Check it",
    ),
)


def check_members(part: CensusSheet, members: Members, benefits: BenefitsSpec) -> None:
    rows = Rows(part, members, benefits)
    for rule in RULES:
        report = part.error if rule.certain else part.warn
        report(rule.broken(rows), f"{rule.reason}. {rule.remedy}")
    if len(rows.age) >= 20 and not {"date_of_birth", "count"} & set(part.places) and not (rows.age % 1).any():
        part.log.warnings.append(
            f"{part.sheet.label}: every age is a whole number, and is taken as exact. If they are ages last birthday, "
            "add a half."
        )
