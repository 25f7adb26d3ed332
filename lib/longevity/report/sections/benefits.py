"""The tables of benefits and of the demographic assumptions, which the assumptions section shows."""

from collections.abc import Callable, Mapping

import numpy as np

from longevity.checks.categories import MemberCategory, members_in_words
from longevity.core.valuation.assumptions import DemographicAssumptions
from longevity.core.valuation.benefits import LumpSum, Points, Tranche, along
from longevity.core.valuation.members import DEFERRED
from longevity.report import phrases
from longevity.report.formats import Cell, figure, number, percent, rate
from longevity.report.pack import Pack
from longevity.report.wording import UncaptionedTable

VARIES = "By sex or group"


def shared(pack: Pack) -> MemberCategory:
    """The first category's rules. They stand for everyone's in any term for which `differs` is false."""
    return pack.has.categories[0]


def differs(pack: Pack, *terms: str) -> bool:
    """Whether any of these terms is in the table of differences."""
    return any(term in pack.differences.found for term in terms)


def differences(pack: Pack) -> UncaptionedTable | None:
    rows = list(pack.differences.rows())
    return UncaptionedTable(["Term or assumption", "Members", "Value"], rows) if rows else None


def retirement_ages_held(pack: Pack) -> str:
    """The range of the members' retirement ages, in words. It is empty if any has the scheme's own age."""
    scheme = pack.study.scheme.as_given
    waiting = scheme.members.status >= DEFERRED
    ages = np.concatenate([line.retirement_age[waiting & line.held] for line in scheme.terms.tranches])
    if not len(ages) or np.isin(ages, [rules.retirement_age or np.nan for rules in pack.has.benefits]).any():
        return ""
    return figure(ages.min()) if ages.min() == ages.max() else f"{figure(ages.min())} to {figure(ages.max())}"


def tranches(pack: Pack) -> UncaptionedTable:
    """The table of how each tranche grows in payment, in deferment and in service."""
    growth = phrases.growth_in_words
    columns: dict[str, Callable[[Tranche], str]] = {
        "Tranche": lambda t: t.name,
        "In payment": lambda t: growth(t.increase),
        "In deferment": lambda t: growth(t.revaluation),
    }
    if pack.has.actives:
        columns["In service"] = lambda t: phrases.capital(phrases.in_service_in_words(t))
        columns["Accrual"] = lambda t: phrases.accrual_in_words(t, pack.money.symbol) or "Closed"
    if any(tranche.retirement_age for tranche in pack.has.tranches):
        columns["Retirement age"] = lambda t: f"{t.retirement_age:g}" if t.retirement_age else "The member's"
    rows = [
        [
            VARIES if differs(pack, f"{title}: {tranche.name}") else describe(tranche)
            for title, describe in columns.items()
        ]
        for tranche in shared(pack).benefits.tranches
    ]
    return UncaptionedTable(list(columns), rows)


def declared(pack: Pack) -> dict[str, list[str]]:
    """Each set of declared increases that all members share, in words, with the tranches that have it."""
    today, found = pack.study.scheme.spec.valuation_date, dict[str, list[str]]()
    for tranche in shared(pack).benefits.tranches:
        if tranche.declared and not differs(pack, f"Declared increases: {tranche.name}"):
            found.setdefault(phrases.declared_in_words(tranche, today), []).append(tranche.name)
    return found


def retirement(pack: Pack) -> UncaptionedTable | None:
    """The chance of retiring and the factors on the pension that all members share, at each age that any lists."""
    rules, columns = shared(pack), dict[str, Callable[[float], Cell]]()
    same_rates = pack.has.retirement_rates and not differs(pack, "Chance of retiring")
    chances = dict(rules.demographic.retirement_rates) if same_rates else {}
    if chances:
        columns["Chance of\nretiring"] = lambda age: percent(chances.get(age, 0))
    factors: dict[str, Points] = {}
    if pack.has.retirement_factors:
        if not differs(pack, "Retirement factors"):
            factors["Factor on\nthe pension"] = rules.benefits.retirement_factors
        for tranche in rules.benefits.tranches:
            if not differs(pack, f"Retirement factors: {tranche.name}"):
                factors[f"Factor on\n{tranche.name}"] = tranche.retirement_factors
    columns |= {title: _reading(points, percent) for title, points in factors.items() if points}
    ages = sorted({*chances, *(age for points in factors.values() for age, _ in points)})
    return _by("Age", ages, columns) if columns else None


def leaving(pack: Pack) -> dict[str, DemographicAssumptions]:
    """Each set of withdrawal rates, under the members who have it. If all have the same, its name is empty."""
    sharing: dict[tuple[Points, Points], list[MemberCategory]] = {}
    for category in pack.has.categories:
        rates = category.demographic.withdrawal, category.demographic.withdrawal_by_service
        sharing.setdefault(rates, []).append(category)
    return {
        members_in_words(categories, pack.has.categories): categories[0].demographic for categories in sharing.values()
    }


def withdrawal(pack: Pack, by: str) -> UncaptionedTable | None:
    """The rates by "age" or by "service", with a column for each sex or group that has any."""
    scales = {}
    for names, assumed in leaving(pack).items():
        points = assumed.withdrawal if by == "age" else assumed.withdrawal_by_service
        if any(chance for _, chance in points):
            scales[phrases.capital(names) or "Chance of leaving"] = points
    if not scales:
        return None
    columns = {title: _reading(points, percent) for title, points in scales.items()}
    return _by("Age" if by == "age" else "Years of service", _listed(scales), columns)


def lump_sums(pack: Pack) -> list[tuple[LumpSum, str]]:
    """Each lump sum, once for each form that it takes, with the members who have that form unless all do."""
    sharing: dict[LumpSum, list[MemberCategory]] = {}
    for category in pack.has.categories:
        for lump_sum in category.benefits.lump_sums:
            sharing.setdefault(lump_sum, []).append(category)
    return [(lump_sum, members_in_words(categories, pack.has.categories)) for lump_sum, categories in sharing.items()]


def lump_sum_multiples(lump_sum: LumpSum) -> UncaptionedTable:
    scales = phrases.multiples(lump_sum)
    columns = {f"On {occasion}": _reading(points, lambda y: number(y, 2)) for occasion, points in scales.items()}
    return _by("Years of service", _listed(scales), columns)


def own_terms(pack: Pack, tranche: Tranche) -> list[str]:
    """What sets a tranche apart, beyond how it grows, as clauses that follow its name."""
    clauses = {}
    if not tranche.for_life:
        clauses["Paid"] = f"is paid {phrases.window_in_words(tranche)}"
    if pack.has.yet_to_retire and tranche.cash:
        clauses["Cash sum"] = f"also pays a cash sum of {phrases.cash_in_words(tranche)} on retirement"
    if pack.has.spouses and not tranche.spouse:
        clauses["Spouse's fraction"] = "gives no spouse's pension"
    elif pack.has.spouses and tranche.spouse_fraction is not None:
        clauses["Spouse's fraction"] = f"gives a spouse {rate(tranche.spouse_fraction)} of the pension"
    if tranche.loading:
        clauses["Loading"] = f"has a loading of {rate(tranche.loading)} on its value"
    return [clause for term, clause in clauses.items() if not differs(pack, f"{term}: {tranche.name}")]


def _reading(points: Points, form: Callable[[float], Cell]) -> Callable[[float], Cell]:
    """A function that gives the cell for any age or service on this scale."""
    return lambda x: form(float(along(points, x)))


def _listed(scales: Mapping[str, Points]) -> list[float]:
    """Every age or length of service that any of these scales lists."""
    return np.unique([x for points in scales.values() for x, _ in points]).tolist()


def _by(title: str, places: list[float], columns: Mapping[str, Callable[[float], Cell]]) -> UncaptionedTable:
    """A table of values by age or service. It runs across the page if it fits, and otherwise down it."""
    if len(places) <= 11 and len(places) > len(columns):
        rows = [[name.replace("\n", " "), *map(read, places)] for name, read in columns.items()]
        return UncaptionedTable([title, *map(figure, places)], rows)
    return UncaptionedTable([title, *columns], [[figure(x), *(read(x) for read in columns.values())] for x in places])
