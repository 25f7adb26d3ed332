"""The table of terms: what each member is entitled to in each tranche.

This is the one place where the census and the scheme's rules meet. The most specific statement wins: the census row,
then the tranche, the group, the sex and the scheme. Code that reads the table cannot tell where a term came from.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.assumptions import DEPENDANTS, DemographicAssumptions, FinancialAssumptions, Life
from longevity.core.valuation.benefits import Benefits, Tranche
from longevity.core.valuation.members import ACTIVE, DEFERRED, DEPENDANT, Members, compact, first_life


@dataclass(frozen=True, eq=False)
class TrancheTerms:
    """Every member's terms in one tranche. Arrays are (row,), and an age or a term that does not apply is NaN."""

    pension: np.ndarray  # yearly, so far
    accrual: np.ndarray  # the share of salary that a year's service earns; 0 for a member who earns none here
    accrual_amount: np.ndarray  # the flat pension that a year's service earns
    retirement_age: np.ndarray
    from_age: np.ndarray  # it is not paid before this age
    until_age: np.ndarray  # it is not paid after this age
    term: np.ndarray  # the years for which it will be paid once it begins
    guarantee: np.ndarray  # years: from when it begins or, if it has begun, from now
    spouse_fraction: np.ndarray
    spouse_before: np.ndarray  # the spouse's fraction on a death before retirement
    within_parent: np.ndarray  # whether the census still counts it in the tranche that it is part of, as for a GMP

    @property
    def held(self) -> np.ndarray:
        """Whether each member has a pension in this tranche, or is earning one. If not, its terms do not matter."""
        return (self.pension != 0) | (compact(self.accrual) != 0) | (compact(self.accrual_amount) != 0)

    @property
    def for_life(self) -> np.ndarray:
        """Whether it is paid from retirement until death. Only such a pension can be commuted."""
        limited = ~np.isnan(compact(self.from_age)) | ~np.isnan(compact(self.until_age)) | ~np.isnan(compact(self.term))
        return np.broadcast_to(~limited, self.pension.shape)


@dataclass(frozen=True, eq=False)
class Spouses:
    """Each member's spouse, as the census gives them or else as assumed. Arrays are (row,)."""

    fraction: np.ndarray  # of the member's pension. If tranches differ, it is their mean, weighted by pension
    before: np.ndarray  # the same, on a death before retirement
    married: np.ndarray  # the chance that there is a spouse
    age: np.ndarray
    life: np.ndarray  # the place of the spouse's mortality basis
    known: np.ndarray  # whether the census says that there is a spouse, whose age may still be assumed
    married_age: np.ndarray  # the member's age at which `married` is the chance; 0 if that is now

    @property
    def share(self) -> np.ndarray:
        """The expected spouse's pension for each 1 of the member's."""
        return self.fraction * self.married

    @property
    def valued(self) -> np.ndarray:
        """Whether a spouse may ever be paid."""
        return (self.fraction + self.before) * self.married > 0


@dataclass(frozen=True, eq=False)
class Terms:
    """The terms of some members under some benefits. `tranches` has the table's columns, a tranche at a time.

    Here the scheme's retirement age is 65 and its old tranche has 60, but the second member has 62 in the census:

    >>> benefits = Benefits((Tranche("old", retirement_age=60), Tranche("new")), retirement_age=65)
    >>> members = Members.of(
    ...     np.array([DEFERRED] * 2), np.array([0, 1]), np.array([50.0, 50]), np.ones((2, 2)),
    ...     own_retirement_age=[np.nan, 62],
    ... )
    >>> Terms(members, benefits).retirement_age.tolist()
    [[60.0, 60.0], [65.0, 62.0]]
    """

    members: Members
    benefits: Benefits

    @cached_property
    def tranches(self) -> tuple[TrancheTerms, ...]:
        """The members' terms in each of the scheme's tranches."""
        return tuple(self._resolve(code) for code in range(len(self.benefits.tranches)))

    def rule(self, read: Callable[[Benefits], Any]) -> np.ndarray:
        """(row,) or (1,): something read from the rules of each member's sex and group, with NaN for None."""
        if not self.benefits.variants:
            value = read(self.benefits)
            return np.array([np.nan if value is None else value])
        return self.members.look_up(lambda sex, group: read(self.benefits.for_members(sex, group)))

    def tranche_rule(self, code: int, read: Callable[[Tranche], Any]) -> np.ndarray:
        """Like `rule`, for something that is read from the tranche in place `code`."""
        return self.rule(lambda rules: read(rules.tranches[code]))

    # What follows from all a member's tranches

    @property
    def retirement_age(self) -> np.ndarray:
        """(tranche, row): the age at which each tranche is due. It is 0 for a retired member who has none."""
        return np.array([tranche.retirement_age for tranche in self.tranches])

    @cached_property
    def last_retirement_age(self) -> np.ndarray:
        """(row,): the latest retirement age of the tranches that the member holds. Lump sums are due at this age."""
        return self._of_tranches_held(np.fmax)

    @cached_property
    def first_retirement(self) -> np.ndarray:
        """(row,): the age at which the first tranche begins. It is never past for a member yet to retire."""
        first, age = self._of_tranches_held(np.fmin), self.members.age
        return np.where(self._waiting, np.maximum(first, age), np.minimum(first, age))

    @property
    def yearly(self) -> np.ndarray:
        """(row,): the whole yearly pension, with no GMP counted twice."""
        total = self.members.pension.sum(axis=0)
        for code, tranche in enumerate(self.benefits.tranches):
            if tranche.part_of:
                total = total - self.members.pension[code] * self.tranches[code].within_parent
        return total

    def earned_in_a_year(self, financial: FinancialAssumptions) -> np.ndarray:
        """(tranche, row): the pension that a year's service earns, which is accrual × salary + the flat amount.

        A final salary pension is on today's salary. A career average one is on the coming year's pay, with its rise.
        """

        def coming_pay(sex: str, group: str) -> float:
            rise, assumed = self.benefits.for_members(sex, group).next_pay_rise, financial.for_members(sex, group)
            if rise is None:
                return 1.0
            return rise + (1 - rise) * float(assumed.growth(assumed.salary, np.array(rise - 1), np.array(rise)))

        salary, coming, earned = np.nan_to_num(self.members.salary), self.members.look_up(coming_pay), []
        for code, line in enumerate(self.tranches):
            career_average = self.tranche_rule(code, lambda tranche: tranche.in_service is not None)
            if (delayed := ~np.isnan(compact(line.from_age))).any():
                career_average = career_average | delayed & self.tranche_rule(code, lambda t: t.revalued_if_delayed)
            earned.append(line.accrual * salary * np.where(career_average, coming, 1) + line.accrual_amount)
        return np.array(earned)

    def window(self, code: int) -> tuple[np.ndarray, np.ndarray]:
        """The (row,) ages from which and until which a tranche may be paid, with NaN for no limit."""
        return self.tranches[code].from_age, self.tranches[code].until_age

    @property
    def may_have_spouse(self) -> bool:
        """Whether the rules or the census give a spouse's fraction at all. If not, spouses need not be valued."""
        for rules in self.benefits.every:
            if rules.spouse_fraction or rules.spouse_before or any(each.spouse_fraction for each in rules.tranches):
                return True
        return bool((compact(self.members.spouse_fraction) > 0).any())

    def spouses(self, demographic: DemographicAssumptions, lives: Sequence[Life]) -> Spouses:
        """Each member's spouse, from the census where it says and otherwise from the assumptions.

        If the census gives a spouse's age, or says that the member is married, the proportion married is not used.
        """
        members = self.members

        def assumed(name: str) -> np.ndarray:
            return members.look_up(lambda sex, group: getattr(demographic.for_members(sex, group), name))

        has_age = ~np.isnan(members.spouse_age)
        known = (has_age | (members.married == 1)) & (members.married != 0)
        married = np.where(known, 1.0, assumed("proportion_married")) * members.spouse_alive
        married *= (members.status != DEPENDANT) & (members.married != 0)
        gap = assumed("husband_older_by") * (members.sex.astype(int) - members.spouse_sex)
        married_age = np.broadcast_to(0.0, len(members))
        if (at_retirement := assumed("married_at_retirement")).any():
            married_age = np.where(at_retirement & ~known, self.first_retirement, 0)
        return Spouses(
            fraction=self._mean_fraction([tranche.spouse_fraction for tranche in self.tranches]),
            before=self._mean_fraction([tranche.spouse_before for tranche in self.tranches]),
            married=married,
            age=np.where(has_age, members.spouse_age, members.age + gap),
            life=np.array([first_life(lives, sex, DEPENDANTS) for sex in SEXES])[members.spouse_sex],
            known=known,
            married_age=married_age,
        )

    def to_frame(self) -> pd.DataFrame:
        """The terms as a table, with a line for each census row and each tranche that the row holds."""
        frames = []
        for code, terms in enumerate(self.tranches):
            rows = np.flatnonzero(terms.held)
            frame = pd.DataFrame({name: column[rows] for name, column in vars(terms).items()})
            kinds = zip(self.members.sex[rows], self.members.group[rows], strict=True)
            rules = [self.benefits.for_members(SEXES[sex], self.members.groups[group]) for sex, group in kinds]
            for name in ("in_service", "revaluation", "increase", "cash"):
                frame[name] = [getattr(each.tranches[code], name) for each in rules]
            frames.append(
                frame.assign(row=rows, tranche=self.benefits.tranches[code].name, for_life=terms.for_life[rows])
            )
        return pd.concat(frames).sort_values("row", kind="stable").set_index(["row", "tranche"])

    # Resolving one tranche. A column that is the same for every member stays (1,) until the end, for speed.

    def _resolve(self, code: int) -> TrancheTerms:
        members = self.members
        from_age = self._from_age(code)
        stated_end = compact(members.until_age[code])
        fraction, before = self._spouse_fractions(code)
        columns = {
            "pension": members.pension[code],
            "accrual": self._accrual(code, lambda tranche: tranche.accrual),
            "accrual_amount": self._accrual(code, lambda tranche: tranche.accrual_amount),
            "retirement_age": _first_stated(self._retirement_age(code), np.zeros(1)),
            "from_age": from_age,
            "until_age": self._until_age(code),
            "term": self._term(code, stated_end),
            "guarantee": self._guarantee(code, from_age),
            "spouse_fraction": fraction,
            "spouse_before": before,
            "within_parent": np.zeros(1, bool),
        }
        if self.benefits.tranches[code].part_of:
            columns["within_parent"] = self._waiting | (from_age > members.age)
        return TrancheTerms(**{name: np.broadcast_to(column, len(members)) for name, column in columns.items()})

    def _accrual(self, code: int, read: Callable[[Tranche], float]) -> np.ndarray:
        rate = self.tranche_rule(code, read)
        if not rate.any():
            return rate
        return rate * (self.members.status == ACTIVE) * self.members.among(self.benefits.tranches[code].groups)

    def _retirement_age(self, code: int) -> np.ndarray:
        """A GMP with no retirement age of its own has that of the pension that it is part of."""
        parent = self.benefits.parent_of(code)
        return _first_stated(
            compact(self.members.retirement_ages[code]),
            self.tranche_rule(code, lambda tranche: tranche.retirement_age),
            self._normal_retirement_age if parent is None else self._retirement_age(parent),
        )

    @cached_property
    def _normal_retirement_age(self) -> np.ndarray:
        return _first_stated(compact(self.members.own_retirement_age), self.rule(lambda rules: rules.retirement_age))

    def _from_age(self, code: int) -> np.ndarray:
        """A dependant's pension has always begun, unless the census says otherwise."""
        by_rule = self._age_by_sex(code, lambda tranche: tranche.from_age)
        if not np.isnan(by_rule).all():
            by_rule = np.where(self.members.status == DEPENDANT, np.nan, by_rule)
        return _first_stated(compact(self.members.from_age[code]), by_rule)

    def _until_age(self, code: int) -> np.ndarray:
        """A child's pension stops at the scheme's age for children, unless it has another end."""
        members, for_children = self.members, self.rule(lambda rules: rules.children_until)
        if not np.isnan(for_children).all():
            for_children = np.where((members.status == DEPENDANT) & (members.age < for_children), for_children, np.nan)
        by_rule = self._age_by_sex(code, lambda tranche: tranche.until_age)
        return _first_stated(compact(members.until_age[code]), by_rule, for_children)

    def _age_by_sex(self, code: int, read: Callable[[Tranche], tuple[float, float] | None]) -> np.ndarray:
        if not any(read(rules.tranches[code]) for rules in self.benefits.every):
            return np.full(1, np.nan)

        def age(sex: str, group: str) -> float | None:
            ages = read(self.benefits.for_members(sex, group).tranches[code])
            return ages[SEXES.index(sex)] if ages else None

        return self.members.look_up(age)

    def _term(self, code: int, stated_end: np.ndarray) -> np.ndarray:
        """An end in the census takes the place of the tranche's term. A pension in payment must have such an end."""
        term = self.tranche_rule(code, lambda tranche: tranche.term)
        if np.isnan(term).all():
            return term
        return np.where(self._waiting & np.isnan(stated_end), term, np.nan)

    def _guarantee(self, code: int, from_age: np.ndarray) -> np.ndarray:
        """The scheme's guarantee is for those yet to retire. A tranche that starts at an age of its own has none."""
        by_rule = self.rule(lambda rules: rules.guarantee)
        if by_rule.any():
            by_rule = by_rule * self._waiting
        starts_later = ~np.isnan(from_age) | self.tranche_rule(code, lambda tranche: bool(tranche.from_age))
        return _where(~starts_later, _first_stated(compact(self.members.guarantee), by_rule))

    def _spouse_fractions(self, code: int) -> tuple[np.ndarray, np.ndarray]:
        """The fractions after retirement and before it. A 0 in the census or the tranche means no spouse's pension."""
        specific = _first_stated(
            compact(self.members.spouse_fraction), self.tranche_rule(code, lambda tranche: tranche.spouse_fraction)
        )
        shared = self.tranche_rule(code, lambda tranche: tranche.spouse) & (specific != 0)
        after = _first_stated(specific, self.rule(lambda rules: rules.spouse_fraction))
        if ((scale := compact(self.members.spouse_scale)) != 1).any():
            after = np.where(np.isnan(self.members.spouse_fraction), after * scale, after)
        before = self.rule(lambda rules: rules.spouse_before)
        if np.isnan(before).all():
            after = _where(shared, after)
            return after, after
        return _where(shared, after), _where(shared, np.where(self._waiting & ~np.isnan(before), before, after))

    @cached_property
    def _waiting(self) -> np.ndarray:
        return self.members.status >= DEFERRED

    def _of_tranches_held(self, choose: np.ufunc) -> np.ndarray:
        """The earliest or latest retirement age. A member who holds no tranche has the normal retirement age."""
        found = of_all = np.full(1, np.nan)
        for tranche in self.tranches:
            found = choose(found, np.where(tranche.held, tranche.retirement_age, np.nan))
            of_all = choose(of_all, compact(tranche.retirement_age))
        return np.broadcast_to(_first_stated(found, self._normal_retirement_age, of_all), len(self.members))

    def _mean_fraction(self, fractions: list[np.ndarray]) -> np.ndarray:
        """The mean over the tranches in which the spouse has a share, weighted by the member's pensions."""
        if len(fractions) == 1:
            return fractions[0]
        paid, shared = np.zeros(len(self.members)), np.zeros(len(self.members))
        for tranche, fraction in zip(self.tranches, fractions, strict=True):
            pension = np.abs(tranche.pension) * ~tranche.within_parent * (fraction > 0)
            paid, shared = paid + pension * fraction, shared + pension
        return np.divide(paid, shared, out=np.max(fractions, axis=0).astype(float), where=shared > 0)


def _where(applies: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The values where they apply, and 0 elsewhere. Each is (row,) or (1,), and no needless copy is made."""
    if applies.all():
        return values
    return values * applies if applies.any() else np.zeros(1)


def _first_stated(*options: np.ndarray) -> np.ndarray:
    """For each row, the first of the options that is not NaN. Each is (row,) or (1,)."""
    found = options[0]
    for option in options[1:]:
        blank = np.isnan(found)
        if blank.all():
            found = option
        elif blank.any():
            found = np.where(blank, option, found)
    return found.astype(float, copy=False)
