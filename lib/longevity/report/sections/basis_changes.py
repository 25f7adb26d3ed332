"""What changed in the assumptions since the last valuation, in words, for the assumptions section."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from longevity.checks.categories import PEOPLE
from longevity.core.mortality.basis import Basis
from longevity.core.valuation.assumptions import DemographicAssumptions, FinancialAssumptions, Life
from longevity.core.valuation.curves import Curve
from longevity.report import phrases
from longevity.report.formats import SEX_NAMES, day, rate
from longevity.report.pack import Pack
from longevity.report.wording import UncaptionedTable

Comparison = tuple[str, str, str]  # an assumption's name, and its value this year and last, in words

# Each assumption's name in the pack, the field by which a valuation lists it as unused, and its value in words.
FINANCIAL: list[tuple[str, str, Callable[[FinancialAssumptions], str]]] = [
    ("Variation in inflation", "inflation_volatility", lambda basis: rate(basis.inflation_volatility)),
    ("Salary growth", "salary", lambda basis: phrases.growth_in_words(basis.salary, False)),
    ("Promotion", "salary_scale", lambda basis: phrases.salary_scale_in_words(basis) or "none"),
]
DEMOGRAPHIC: list[tuple[str, str, Callable[[DemographicAssumptions], str]]] = [
    ("Proportion married", "proportion_married", lambda basis: rate(basis.proportion_married)),
    ("Proportion married applies", "married_at_retirement", phrases.married_at_in_words),
    ("Husband's age", "husband_older_by", phrases.husbands_age_in_words),
    ("Chance of leaving service", "withdrawal", phrases.withdrawal_in_words),
    ("Members leave", "exits_at_year_end", phrases.exits_in_words),
    ("Chance of retiring", "retirement_rates", phrases.retirement_rates_in_words),
    ("Pension exchanged for cash", "commuted", phrases.share_commuted_in_words),
]


def basis_changes(pack: Pack) -> UncaptionedTable | None:
    """A row for each assumption that both valuations use, and that differs. None if there is no such assumption."""
    scheme = pack.study.scheme
    if scheme.prior is None:
        return None
    compared = [*_rates(pack), *_mortality(pack), *_others(pack)]
    rows = [[name, phrases.capital(now), phrases.capital(then)] for name, now, then in compared if now != then]
    header = ["Assumption", day(scheme.spec.valuation_date), day(scheme.prior.date)]
    return UncaptionedTable(header, rows) if rows else None


def mortality_has_changed(pack: Pack) -> bool:
    return any(now != then for _, now, then in _mortality(pack))


def _rates(pack: Pack) -> Iterator[Comparison]:
    """The discount rate, inflation and each other index, in both years."""
    scheme = pack.study.scheme
    assert scheme.prior is not None
    now, then = scheme.financial, scheme.prior.opening.assumptions.financial
    yield "Discount rate", *_curves(now.discount, then.discount)
    if _used_in_both_years(pack, "inflation"):
        yield "Inflation", *_curves(now.inflation, then.inflation)
    earlier = {index.name: index for index in then.indices}
    for index in now.indices:
        if was := earlier.get(index.name):
            words = phrases.index_in_words(index), phrases.index_in_words(was)
            if words[0] == words[1] and index.curve and was.curve:
                words = _curves(index.curve, was.curve)
            yield phrases.capital(phrases.index_name(index.name)), *words


def _curves(now: Curve, then: Curve) -> tuple[str, str]:
    def in_words(curve: Curve, other: str) -> str:
        return rate(float(curve.spot(1))) if curve.is_flat else other

    return in_words(now, "a spot curve" if now == then else "a new spot curve"), in_words(then, "a spot curve")


def _mortality(pack: Pack) -> Iterator[Comparison]:
    """Each base table and improvement in both years. Lives with no basis of their own had their sex's main one."""
    scheme = pack.study.scheme
    assert scheme.prior is not None
    years = scheme.mortality.bases, scheme.prior.opening.assumptions.mortality.bases
    for life in dict.fromkeys([*years[0], *years[1]]):
        now, then = (bases.get(life, bases.get((life[0], ""))) for bases in years)
        if now and then:
            yield f"Base table: {_lives(life)}", *_tables(now, then)
            yield f"Improvements: {_lives(life)}", *_improvements(now, then)
        elif then:
            yield f"Base table: {_lives(life)}", "not used", phrases.table_in_words(then)
            yield f"Improvements: {_lives(life)}", "not used", then.improvement.name


def _lives(life: Life) -> str:
    sex, group = life
    return ", ".join(filter(None, [SEX_NAMES[sex].lower(), group]))


def _tables(now: Basis, then: Basis) -> tuple[str, str]:
    return _revised(phrases.table_in_words(now), phrases.table_in_words(then), now.table.rates, then.table.rates)


def _improvements(now: Basis, then: Basis) -> tuple[str, str]:
    years = np.arange(1990, 2150)
    return _revised(now.improvement.name, then.improvement.name, now.improvement.at(years), then.improvement.at(years))


def _revised(now: str, then: str, rates: np.ndarray, earlier_rates: np.ndarray) -> tuple[str, str]:
    """Both years' descriptions of a table. This year's says if the rates changed while the file kept its name."""
    same_rates = rates.shape == earlier_rates.shape and np.allclose(rates, earlier_rates, rtol=1e-9, atol=1e-12)
    return (f"{now}, with revised rates" if now == then and not same_rates else now), then


def _others(pack: Pack) -> Iterator[Comparison]:
    """The assumptions in `FINANCIAL` and `DEMOGRAPHIC` that both valuations use."""
    scheme = pack.study.scheme
    assert scheme.prior is not None
    now, then = scheme.assumptions, scheme.prior.opening.assumptions
    for name, field, of_financial in FINANCIAL:
        if _used_in_both_years(pack, field):
            yield name, _for_all(now.financial, of_financial), _for_all(then.financial, of_financial)
    for name, field, of_demographic in DEMOGRAPHIC:
        if _used_in_both_years(pack, field):
            yield name, _for_all(now.demographic, of_demographic), _for_all(then.demographic, of_demographic)


def _used_in_both_years(pack: Pack, field: str) -> bool:
    prior = pack.study.scheme.prior
    return prior is not None and field not in pack.study.note.unused and field not in prior.opening.unused


def _for_all(basis: FinancialAssumptions | DemographicAssumptions, in_words: Callable[[Any], str]) -> str:
    """An assumption in words, with its value for any sex or group that has another, as in "80%; women: 70%"."""

    def of_group(group: str) -> dict[str, str]:
        return {people: in_words(basis.for_members(sex, group)) for sex, people in PEOPLE.items()}

    def phrase(by_sex: dict[str, str]) -> str:
        if len(set(by_sex.values())) == 1:
            return by_sex["men"]
        return "; ".join(f"{people}: {words}" for people, words in by_sex.items())

    main, groups = of_group(""), sorted({variant.group for variant in basis.variants if variant.group})
    own = [f"in {group}, {phrase(of_group(group))}" for group in groups if of_group(group) != main]
    return "; ".join([phrase(main), *own])
