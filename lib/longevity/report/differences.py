"""The terms and assumptions that differ by sex or by group, so that no one's is printed as if it were everyone's."""

from collections.abc import Iterator
from datetime import date
from functools import cached_property

from longevity.checks.categories import MemberCategory, members_in_words
from longevity.core.valuation.benefits import Growth, Points, Tranche
from longevity.report import phrases
from longevity.report.features import Features
from longevity.report.formats import day, figure, rate

Term = tuple[str, str]  # what it is called, and its value in words
NONE = "none"


class Differences:
    """The terms that are not the same for all members. A term that affects nobody is left out."""

    def __init__(self, has: Features, today: date) -> None:
        self._has, self._today = has, today

    @cached_property
    def found(self) -> dict[str, dict[str, list[MemberCategory]]]:
        """For each term that differs: each of its values in words, with the members who have that value."""
        terms: dict[str, dict[str, list[MemberCategory]]] = {}
        for category in self._has.categories:
            for term, words in self._terms(category):
                terms.setdefault(term, {}).setdefault(words, []).append(category)
        return {term: values for term, values in terms.items() if len(values) > 1}

    def rows(self) -> Iterator[list[str]]:
        """The term, the members and their value. A term is named only on its first row."""
        for term, values in self.found.items():
            for place, (words, categories) in enumerate(values.items()):
                members = members_in_words(categories, self._has.categories)
                yield ["" if place else term, phrases.capital(members), phrases.capital(words)]

    def _terms(self, category: MemberCategory) -> Iterator[Term]:
        """Every term that could differ, with its value for this category."""
        has, benefits = self._has, category.benefits
        if has.yet_to_retire:
            yield "Retirement age", _age(benefits.retirement_age, "as in the census")
        if has.pensions:
            yield from self._of_pensions(category)
            for tranche in benefits.tranches:
                yield from ((f"{term}: {tranche.name}", words) for term, words in self._of_tranche(tranche))
        if has.actives:
            yield from self._of_service(category)
        yield "Loading", rate(benefits.loading)

    def _of_pensions(self, category: MemberCategory) -> Iterator[Term]:
        has, benefits, assumed = self._has, category.benefits, category.demographic
        if has.yet_to_retire:
            yield "Retirement factors", _points(benefits.retirement_factors)
            yield "Guarantee", phrases.years_in_words(benefits.guarantee) if benefits.guarantee else NONE
            yield "Commutation", phrases.commutation_in_words(benefits, assumed)
        if has.spouses:
            yield "Spouse's fraction", rate(benefits.spouse_fraction)
            if has.yet_to_retire:
                before = benefits.spouse_before
                yield "Spouse's fraction before retirement", "as after it" if before is None else rate(before)
            yield "Proportion married", rate(assumed.proportion_married)
            yield "Proportion married applies", phrases.married_at_in_words(assumed)
            yield "Husband's age", phrases.husbands_age_in_words(assumed)
        yield "Children's pensions stop at", _age(benefits.children_until, "no set age")

    def _of_tranche(self, tranche: Tranche) -> Iterator[Term]:
        has = self._has
        yield "In payment", phrases.growth_in_words(tranche.increase, False)
        if tranche.increase != Growth() or tranche.declared:
            yield "Next increase", day(phrases.dated(self._today, tranche.first_increase))
        yield "Declared increases", phrases.declared_in_words(tranche, self._today) if tranche.declared else NONE
        yield "In deferment", phrases.growth_in_words(tranche.revaluation, False)
        yield "Retirement age", _age(tranche.retirement_age, "the member's")
        yield "Paid", phrases.window_in_words(tranche)
        yield "Loading", rate(tranche.loading)
        if has.actives:
            yield "In service", phrases.in_service_in_words(tranche)
            yield "Accrual", phrases.accrual_in_words(tranche) or "closed"
        if has.yet_to_retire:
            yield "Retirement factors", _points(tranche.retirement_factors, "the scheme's")
            yield "Cash sum", phrases.cash_in_words(tranche) if tranche.cash else NONE
        if has.spouses:
            own = "the scheme's" if tranche.spouse_fraction is None else rate(tranche.spouse_fraction)
            yield "Spouse's fraction", own if tranche.spouse else NONE

    def _of_service(self, category: MemberCategory) -> Iterator[Term]:
        has, benefits, assumed = self._has, category.benefits, category.demographic
        if has.salaries:
            yield "Salary growth", phrases.growth_in_words(category.financial.salary, False)
            yield "Promotion", phrases.salary_scale_in_words(category.financial) or NONE
            yield "Final salary", phrases.salary_in_words(benefits.averaging)
        yield "Chance of retiring", phrases.retirement_rates_in_words(assumed)
        yield "Service to keep a pension", phrases.years_in_words(benefits.vesting) if benefits.vesting else NONE
        yield "Members leave", phrases.exits_in_words(assumed)


def _age(age: float | None, otherwise: str) -> str:
    return otherwise if age is None else figure(age)


def _points(points: Points, otherwise: str = NONE) -> str:
    return phrases.points_in_words(points) if points else otherwise
