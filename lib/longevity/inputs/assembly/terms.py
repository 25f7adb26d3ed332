"""From validated settings to the valuation layer's benefits and assumptions."""

from datetime import date

from longevity.dates import years_between
from longevity.errors import InputError
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import GrowthSpec, PackSpec
from longevity.inputs.sources import Sources
from longevity.inputs.tabular.calendar import single_date
from longevity.valuation.assumptions import Behaviour, Financial
from longevity.valuation.benefits import Benefits, Growth, Tranche
from longevity.valuation.curves import Curve


def growth_from(spec: GrowthSpec | None) -> Growth:
    if spec is None or spec.rate is not None:
        return Growth(spec.rate or 0.0 if spec else 0.0)
    return Growth(spec.margin, True, spec.floor, spec.cap)


def benefits_from(spec: PackSpec, file: PackFile) -> Benefits:
    rules, tranches = spec.benefits, []
    for name, tranche in rules.tranches.items():
        try:
            first = _years_to_increase(tranche.next_increase or rules.next_increase, spec.valuation_date)
        except ValueError:
            key = ("tranches", name) if tranche.next_increase else ()
            raise InputError(
                f"{file.where('benefits', *key, 'next_increase')}: give the day and month, such as 1 April."
            ) from None
        in_service = (
            growth_from(tranche.in_service or tranche.revaluation) if tranche.basis == "career average" else None
        )
        tranches.append(
            Tranche(
                name,
                growth_from(tranche.increase),
                growth_from(tranche.revaluation),
                in_service,
                tranche.accrual,
                first,
            )
        )
    factor = rules.commutation.factor if rules.commutation else 0.0
    return Benefits(tuple(tranches), *rules.timing, rules.spouse.fraction, rules.guarantee, factor)


def _years_to_increase(written: str | None, today: date) -> float:
    """To the first such day after the valuation date, to the nearest month. Any year given is ignored."""
    if written is None:
        return 1.0
    try:
        day = single_date(written)
    except ValueError:
        day = single_date(f"{written} 2000") if any(letter.isalpha() for letter in written) else single_date(written)
    dates = (
        date(year, day.month, min(day.day, 28) if day.month == 2 else day.day) for year in (today.year, today.year + 1)
    )
    return round(12 * years_between(today, next(found for found in dates if found > today))) / 12


def behaviour_from(spec: PackSpec) -> Behaviour:
    spouse, commutation = spec.benefits.spouse, spec.benefits.commutation
    return Behaviour(
        spouse.proportion_married,
        spouse.husband_older_by,
        spouse.married_at == "retirement",
        tuple(sorted(spec.benefits.withdrawal.items())),
        commutation.fraction if commutation else 0.0,
    )


def financial_from(spec: PackSpec, file: PackFile, sources: Sources) -> Financial:
    given = spec.financial
    rules = [
        given.salary_growth,
        *(rule for t in spec.benefits.tranches.values() for rule in (t.increase, t.revaluation, t.in_service)),
    ]
    if given.inflation is None and any(rule and rule.index for rule in rules):
        raise InputError(
            f"{file.where('financial', 'inflation')}: this key is missing, and something is linked to inflation. Add "
            "it."
        )
    return Financial(
        sources.curve(given.discount_rate, spec.valuation_date),
        sources.curve(given.inflation, spec.valuation_date, "inflation") if given.inflation else Curve.flat(0),
        growth_from(given.salary_growth),
        given.inflation_volatility,
    )
