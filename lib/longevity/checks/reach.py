"""The members whom each setting reaches, according to the table of terms.

A setting starts with every member, and each of its conditions narrows that. Where there is doubt, a member is taken
to be reached, so that a setting with an effect is never said to have none.
"""

from collections.abc import Callable, Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from longevity.checks.categories import PEOPLE
from longevity.checks.statements import Statement, statements
from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import DemographicAssumptions
from longevity.core.valuation.benefits import Benefits, LumpSum
from longevity.core.valuation.members import ACTIVE, DEFERRED, DEPENDANT, PENSIONER
from longevity.inputs.census.groups import group_names
from longevity.scheme.scheme import Scheme

NO_ACTIVES = "there are no active members"
NO_LEAVERS = "no one leaves, as there is no `withdrawal`"
NOT_ON_SALARY = "no benefit follows salary"
ALL_RETIRED = "everyone has retired"
IN_CENSUS = "the census gives each member's own"
IN_CENSUS_OR_TRANCHE = "the census or a tranche gives each member's own"
LONGEST_PERIOD = 1.5  # years since `prior`


class Condition(NamedTuple):
    """The (row,) members who meet a condition, and what to say if it leaves nobody."""

    rows: np.ndarray | bool
    otherwise: str


class Reach:
    """Finds why a setting applies to nobody."""

    def __init__(self, scheme: Scheme) -> None:
        self.scheme, self.members, self.terms = scheme, scheme.members, scheme.terms
        self.names = [tranche.name for tranche in scheme.benefits.tranches]
        self.active, self.waiting = self.members.status == ACTIVE, self.members.status >= DEFERRED
        if scheme.prior and scheme.prior.spec:  # last year is valued from these members, of whom some have just retired
            recent = self.members.age - LONGEST_PERIOD < self.terms.last_retirement_age
            recent &= self.members.status == PENSIONER
            self.waiting, self.active = self.waiting | recent, self.active | (recent & scheme.benefits.is_open)

    def why_nobody(self, statement: Statement) -> str | None:
        """The first condition that leaves the statement with no member, or None if it reaches someone."""
        if not len(self.members):
            return None  # the whole scheme has been settled, and the rules still served to measure that
        if statement.term == "retirement_age" and not statement.tranche and self._has_factors_or_rates:
            return None  # they may be written for this age, whoever has it
        covered = self.covered(statement)
        if not covered.any():
            within = " in that group" if statement.group else ""
            return f"the census has no {PEOPLE.get(statement.sex, 'members')}{within}"
        rows = covered
        if statement.term and not statement.is_section:
            for other in statements(self.scheme, statement.term):
                if other.overrides(statement):
                    rows = rows & ~self._named_by(other)
        if not rows.any():
            return "each member's sex or group has its own"
        narrowed = statement.sex or statement.group or (rows != covered).any()
        for condition in self._conditions(statement):
            rows = rows & condition.rows
            if not rows.any():
                return f"among the members that it is for, {condition.otherwise}" if narrowed else condition.otherwise
        return None

    def covered(self, statement: Statement) -> np.ndarray:
        """(row,): the members of its sex and group. A roll-forward makes dependants of the other sex."""
        if self.scheme.inferred or (self.scheme.roll and self.terms.may_have_spouse):
            return self._in_group(statement)
        return self._named_by(statement)

    def _named_by(self, statement: Statement) -> np.ndarray:
        """(row,): the members who are of the statement's sex and in its group."""
        rows = self._in_group(statement)
        return rows & (self.members.sex == SEXES.index(statement.sex)) if statement.sex else rows

    def _in_group(self, statement: Statement) -> np.ndarray:
        if not statement.group:
            return np.ones(len(self.members), bool)
        return self.members.among([group_names(self.scheme.spec).get(statement.group, statement.group)])

    def _conditions(self, statement: Statement) -> Iterator[Condition]:
        """The conditions for this setting to affect a member. Each `_of_` method covers one part of the settings."""
        if statement.tranche in self.names:
            return self._of_tranche(statement.term, self.names.index(statement.tranche))
        if statement.lump_sum:
            return self._of_lump_sum(statement.term, statement.lump_sum)
        if statement.tranche:
            return iter(())
        if statement.term.startswith("spouse"):
            return self._of_spouses(statement.term)
        return self._of_scheme(statement)

    def _of_scheme(self, statement: Statement) -> Iterator[Condition]:
        members, active = self.members, Condition(self.active, NO_ACTIVES)
        match statement.term:
            case "retirement_rates" | "withdrawal" | "withdrawal_by_service" | "exits" | "lump_sums":
                yield active
            case "salary_growth" if statement.sex or statement.group:
                yield active
            case "salary_scale":
                pay_is_advanced = bool(self.scheme.roll or self.scheme.prior)
                yield Condition(self._on_salary | (self.active & pay_is_advanced), NOT_ON_SALARY)
            case "next_pay_rise":
                pay_grows = bool(statements(self.scheme, "salary_growth"))
                yield Condition(self._on_salary | (self.active & pay_grows), NOT_ON_SALARY)
            case "final_salary_years":
                yield active
                yield Condition(self._on_salary, NOT_ON_SALARY)
            case "vesting":
                yield active
                yield Condition(self._leaves, NO_LEAVERS)
                yield Condition(self._has_pension, "it applies to pensions, and each lump sum has its own `vesting`")
            case "commutation" | "commutation.fraction" | "commutation.factor":
                yield Condition(self.waiting, ALL_RETIRED)
            case "guarantee":  # with a date of retirement, it also gives a pensioner's unexpired guarantee
                stated = ~np.isnan(members.guarantee)
                yield Condition(self.waiting | stated, ALL_RETIRED)
                yield Condition((members.status < DEFERRED) | self._blank(members.guarantee), IN_CENSUS)
            case "retirement_factors":
                yield Condition(self.waiting, ALL_RETIRED)
                without = self._holds_one(lambda code: ~self._tranche_has(code, "retirement_factors"))
                yield Condition(without, "every pension is in a tranche that has its own")
            case "retirement_age":
                yield from self._of_retirement_age(statement)
            case "children_until":
                dependants = members.status == DEPENDANT
                yield Condition(dependants, "the census has no dependants, and only children now paid are valued")
            case "declared":
                own = {each.tranche for each in statements(self.scheme, "declared") if not (each.sex or each.group)}
                linked = [t.name for rules in self.scheme.benefits.every for t in rules.tranches if t.increase.linked]
                reason = "it is for tranches with a linked `increase` and no `declared` of their own"
                yield Condition(not own.issuperset(linked), reason)

    def _of_retirement_age(self, statement: Statement) -> Iterator[Condition]:
        """The conditions for `retirement_age`. A scheme of pensioners alone may state it without a warning."""
        if not (self.waiting.any() or statement.sex or statement.group):
            return
        dates_marriage = self._assumed(lambda assumed: assumed.married_at_retirement)
        yield Condition(self.waiting | dates_marriage, ALL_RETIRED)

        def has_no_age(code: int) -> np.ndarray:
            inherits = self.scheme.benefits.parent_of(code) is not None
            stated = self._tranche_has(code, "retirement_age") | inherits
            return ~stated & self._blank(self.members.retirement_ages[code])

        needed = self._blank(self.members.own_retirement_age) & (self._holds_one(has_no_age) | ~self._has_pension)
        yield Condition(needed, IN_CENSUS_OR_TRANCHE)

    def _of_spouses(self, term: str) -> Iterator[Condition]:
        members = self.members
        yield Condition(members.status != DEPENDANT, "only dependants are in the census")
        match term:
            case "spouse.fraction":
                without = self._holds_one(lambda code: ~self._tranche_has(code, "spouse_fraction"))
                yield Condition(self._blank(members.spouse_fraction) & without, IN_CENSUS_OR_TRANCHE)
            case "spouse.fraction_before_retirement":
                yield Condition(self.waiting, ALL_RETIRED)
            case "spouse.proportion_married" | "spouse.married_at":
                unknown = self._blank(members.married) & self._blank(members.spouse_age)
                yield Condition(unknown, "the census says whether each member has a spouse")
            case "spouse.husband_older_by":
                unknown = self._blank(members.spouse_age) & (members.married != 0)
                yield Condition(unknown, "the census gives each spouse's age")

    def _of_tranche(self, term: str, code: int) -> Iterator[Condition]:
        members = self.members
        if term == "groups":
            is_open = self.terms.tranche_rule(code, lambda tranche: tranche.is_open)
            yield Condition(is_open, "it says who accrues, and the tranche has no `accrual`")
        if term in ("groups", "accrual", "accrual_amount"):  # these decide who holds the tranche
            return
        yield Condition(self._held[code], "no member has a pension in the tranche, or is earning one")
        match term:
            case "past_revaluation":
                at_leaving = ~np.isnan(members.left) | bool(self.scheme.roll)
                yield Condition(at_leaving, "no pension is given at leaving (see `members.deferred_pensions`)")
            case "retirement_factors" | "cash":
                yield Condition(self.waiting, ALL_RETIRED)
            case "retirement_age":
                yield Condition(self._blank(members.retirement_ages[code]), IN_CENSUS)
            case "until_age":
                yield Condition(self._blank(members.until_age[code]), IN_CENSUS)
            case "spouse_fraction":
                yield Condition(self._blank(members.spouse_fraction), IN_CENSUS)

    def _of_lump_sum(self, term: str, name: str) -> Iterator[Condition]:
        def pays(read: Callable[[LumpSum], object]) -> np.ndarray:
            return self.terms.rule(lambda rules: any(read(each) for each in rules.lump_sums if each.name == name))

        yield Condition(self.active, NO_ACTIVES)
        if not term:
            yield Condition(self._leaves | ~pays(lambda each: not (each.retirement or each.death)), NO_LEAVERS)
        if term == "vesting":
            death_only = pays(lambda each: not (each.retirement or each.withdrawal))
            yield Condition(~death_only, "a death benefit needs no vesting")

    # Who is who. Each array is (row,), or (1,) if it is the same for all.

    def _blank(self, column: np.ndarray) -> np.ndarray:
        """Where the census gives no value. Inferred members have no census."""
        return np.isnan(column) | bool(self.scheme.inferred)

    def _assumed(self, read: Callable[[DemographicAssumptions], bool]) -> np.ndarray:
        """A fact that `read` takes from each member's demographic assumptions."""
        return self.members.look_up(lambda sex, group: read(self.scheme.demographic.for_members(sex, group)))

    def _tranche_has(self, code: int, name: str) -> np.ndarray:
        """Whether this tranche has a term of its own with this name, for each member."""
        return self.terms.tranche_rule(code, lambda tranche: getattr(tranche, name) not in (None, ()))

    @cached_property
    def _held(self) -> np.ndarray:
        """(tranche, row): who holds each tranche. Last year's members, and other fits to cash flows, may hold any."""
        held = np.array([line.held for line in self.terms.tranches])
        for code in range(len(held)):
            if (parent := self.scheme.benefits.parent_of(code)) is not None:
                held[parent] |= held[code]
        # With no other retirement age, a lump sum is due at that of the tranches, even for a member who holds none.
        held |= ~held.any(axis=0) & self.active & np.isnan(self.terms.rule(lambda rules: rules.retirement_age))
        return held | bool(self.scheme.prior or self.scheme.inferred)

    def _holds_one(self, such_that: Callable[[int], np.ndarray]) -> np.ndarray:
        """Whether each member holds any tranche that meets the condition."""
        return np.any([held & such_that(code) for code, held in enumerate(self._held)], axis=0)

    @cached_property
    def _has_pension(self) -> np.ndarray:
        return np.any([line.held for line in self.terms.tranches], axis=0)

    @property
    def _has_factors_or_rates(self) -> bool:
        has_rates = self.active.any() and any(assumed.retirement_rates for assumed in self.scheme.demographic.every)
        return bool(has_rates or any(rules.retirement_factors for rules in self.scheme.benefits.every))

    @cached_property
    def _leaves(self) -> np.ndarray:
        return self._assumed(lambda assumed: assumed.anyone_leaves)

    @cached_property
    def _on_salary(self) -> np.ndarray:
        """Whether each member is active, and has a lump sum or pension that follows salary."""

        def has_lump_sum(sex: str, group: str) -> bool:
            rules: Benefits = self.scheme.benefits.for_members(sex, group)
            return any(not each.groups or group in each.groups for each in rules.lump_sums)

        rows = self.members.look_up(has_lump_sum)
        for code, line in enumerate(self.terms.tranches):
            rows = rows | (line.held & ~self._tranche_has(code, "in_service"))
        return self.active & rows
