"""What `longevity check` says that it understood, for a user to compare with what they meant."""

from collections.abc import Iterable, Iterator
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from longevity.checks.categories import MemberCategory, members_in_words
from longevity.core.valuation.benefits import Growth, LumpSum, Points, Tranche
from longevity.core.valuation.curves import Curve
from longevity.core.valuation.members import DEFERRED, DEPENDANT
from longevity.dates import decimal_year
from longevity.errors import listing
from longevity.findings import unmarked
from longevity.report import phrases
from longevity.report.features import Features
from longevity.report.formats import SEX_NAMES, day, figure, percent, rate
from longevity.study.specimens import specimens
from longevity.study.study import Study


def control_totals(study: Study) -> str:
    """The membership by status as a plain table, for agreeing to the scheme's records."""
    totals, inferred = study.membership.totals, study.scheme.inferred
    if not inferred:
        if not Features(study).pensions:
            totals = totals.drop(columns="pension")
        whole = {
            name: "{:,.0f}".format for name in totals if name in ("pension", "salary") or not (totals[name] % 1).any()
        }
        return totals.to_string(formatters=whole, float_format="{:,.1f}".format, na_rep="withheld")
    fit = inferred.fit.loc["total"]
    return (
        f"The members are inferred from {inferred.years} years of cash flows in {inferred.label}. They miss those "
        f"flows by {fit['misfit']:.2%} of their value.\nTheir pensions and mean ages are estimates:\n"
        + totals[["pension", "age"]].to_string(float_format="{:,.0f}".format)
    )


def understood(study: Study) -> Iterator[str]:
    """The lines of the whole account, each part under its title."""
    spec = study.scheme.spec
    yield f"This is what was understood, for {spec.scheme.name} at {day(spec.valuation_date)}."
    parts = {
        "Inputs": _inputs,
        "Units": _units,
        "Basis": _basis,
        "Benefits": _common_terms,
        "Terms and assumptions that differ by sex or group": _differing_terms,
        "Specimen members, who are not from your census": lambda study: specimens(study.scheme),
    }
    if study.scheme.roll:
        parts = {"Roll-forward": _census, **parts}
    for title, lines in parts.items():
        if said := [f"  {unmarked(line)}" for line in lines(study)]:
            yield from (f"{title}:", *said)
    yield f"The liability is {study.liability:,.0f}."


def _inputs(study: Study) -> Iterator[str]:
    for record in study.scheme.provenance.read:
        unit = f" Unit: {record.unit}." if record.unit else ""
        yield f"{record.contents}: {phrases.source_in_words(record)}. Read as {record.measure}.{unit}"


def _units(study: Study) -> Iterator[str]:
    currency = study.scheme.spec.scheme.currency or "the currency, which is not stated"
    amounts = "Pensions and salaries" if Features(study).pensions else "Salaries"
    yield f"Amounts are in whole units of {currency}. {amounts} above are yearly."
    yield from study.scheme.readings


def _census(study: Study) -> Iterator[str]:
    """How an older census is rolled forward to the valuation date."""
    roll = study.scheme.roll
    assert roll is not None
    for label, dated, years in roll.files:
        rolled = f", and is rolled forward {years:.2f} years" if years else ""
        yield f"{label} is at {day(dated)}{rolled}."
    yield "The totals above, and the ages and amounts read, are at the census date."
    whose = "last year's" if roll.on_last_years else "this year's"
    yield f"Deaths, withdrawals, retirements, pay, and increases that are not declared follow {whose} assumptions."
    if payroll := roll.adjustments.get("payroll"):
        actual, expected = payroll["actual"], payroll["expected"]
        yield f"The period's accrual is scaled to a payroll of {actual:,.0f}, where {expected:,.0f} was expected."
    if paid := roll.adjustments.get("benefits_paid"):
        yield (
            f"Benefits of {paid['actual']:,.0f} were paid and {paid['expected']:,.0f} were expected, which multiplies "
            f"the obligation by {paid['factor']:.4f}."
        )
    if carried := roll.adjustments.get("carried"):
        yield f"The figures and assumptions of earlier year-ends multiply the obligation by {carried:.4f}."


def _basis(study: Study) -> Iterator[str]:
    scheme = study.scheme
    yield f"The discount rate is {_curve(scheme.financial.discount)}."
    if scheme.spec.financial.inflation:
        yield f"Inflation is {_curve(scheme.financial.inflation)}."
    for index in scheme.financial.indices:
        curve = _curve(scheme.financial.index(index.name)[0])
        words = phrases.index_in_words(index)
        yield f"The index '{index.name}' is {words}" + ("." if curve == words else f": {curve}.")
    if volatility := scheme.spec.financial.inflation_volatility:
        yield f"Floors and caps are valued with a volatility of inflation of {rate(volatility)}."
    for (sex, group), basis in scheme.mortality.bases.items():
        who = f"{SEX_NAMES[sex]} ({group})" if group else SEX_NAMES[sex]
        line = f"{who}: {phrases.table_in_words(basis)}. Improvements: {basis.improvement.name}."
        line += f" The table closes at age {basis.closing_age}."
        if Features(study).pensions and basis.first_age <= 65 <= basis.closing_age:
            line += f" Life expectancy at 65: {basis.life_expectancy(65, scheme.mortality.time):.1f} years."
        yield line
    if note := phrases.lives_note(scheme.mortality.bases):
        yield note


def _curve(curve: Curve) -> str:
    if curve.is_flat:
        return f"{percent(float(curve.spot(1)), 3).text} a year"
    spots = ", ".join(percent(float(curve.spot(term)), 2).text for term in (1, 10, 30))
    return f"a curve, with yearly spot rates at 1, 10 and 30 years of {spots}"


class Fact(NamedTuple):
    """One sentence about the benefits. Those about one tranche or lump sum share a `subject` and a line."""

    words: str
    subject: str = ""


def _facts(study: Study) -> dict[Fact, str]:
    """Each fact with the members of whom it is true, or with nothing if it is true of all."""
    has, holders = Features(study), dict[Fact, list[MemberCategory]]()
    for category in has.categories:
        for fact in dict.fromkeys(_benefits(study, has, category)):
            holders.setdefault(fact, []).append(category)
    return {fact: members_in_words(categories, has.categories) for fact, categories in holders.items()}


def _lines(facts: Iterable[Fact]) -> Iterator[str]:
    """One line for each subject, and one for each fact that has no subject."""
    lines: dict[str, list[str]] = {}
    for words, subject in facts:
        lines.setdefault(subject or words, [subject] if subject else []).append(words)
    return map(" ".join, lines.values())


def _common_terms(study: Study) -> Iterator[str]:
    return _lines(fact for fact, whose in _facts(study).items() if not whose)


def _differing_terms(study: Study) -> Iterator[str]:
    facts = _facts(study)
    for members in filter(None, dict.fromkeys(facts.values())):
        yield f"{phrases.capital(members)}:"
        yield from (f"  {line}" for line in _lines(fact for fact, whose in facts.items() if whose == members))


def _benefits(study: Study, has: Features, category: MemberCategory) -> Iterator[Fact]:
    benefits = category.benefits
    if has.pensions:
        yield Fact(f"Pensions are paid {study.scheme.spec.benefits.payments}.")
        if has.yet_to_retire:
            yield from map(Fact, _retirement(has, category))
        for code, tranche in enumerate(benefits.tranches):
            stages = _tranche(study, has, tranche) | _held(study, code)
            yield from (Fact(f"{stage}: {words}.", f"Tranche '{tranche.name}'.") for stage, words in stages.items())
        if has.dates_of_leaving:
            yield Fact("Deferred pensions are as at leaving, and are revalued to today. Any cap runs from leaving.")
        if benefits.children_until:
            yield Fact(f"The pension of a dependant now under {benefits.children_until:g} stops at that age.")
        yield from map(Fact, _spouses(study, has, category))
    for lump_sum in benefits.lump_sums if has.lump_sums else ():
        stages = _lump_sum(lump_sum)
        yield from (Fact(f"{stage}: {words}.", f"Lump sum '{lump_sum.name}'.") for stage, words in stages.items())
    if benefits.loading:
        yield Fact(f"A loading of {rate(benefits.loading)} is added to every benefit.")
    if has.actives:
        yield from map(Fact, _service(study, has, category))


def _tranche(study: Study, has: Features, tranche: Tranche) -> dict[str, str]:
    """A tranche's rules in words, each under its label."""
    today = study.scheme.spec.valuation_date
    stages = {"Increases in payment": phrases.growth_in_words(tranche.increase, False)}
    if tranche.increase != Growth() or tranche.declared:
        stages["Next increase, to the nearest month"] = day(phrases.dated(today, tranche.first_increase))
    if has.revalues(tranche):
        stages["In deferment"] = phrases.growth_in_words(tranche.revaluation, False)
    if has.dates_of_leaving and tranche.past:
        stages["The index in past years"] = _history(tranche.past, today)
    if tranche.retirement_age is not None:
        stages["Retirement age"] = figure(tranche.retirement_age)
    if has.actives:
        stages["In service"] = phrases.in_service_in_words(tranche)
        stages["Accrual"] = phrases.accrual_in_words(tranche) or "none"
    if not tranche.for_life:
        stages["Paid"] = phrases.window_in_words(tranche)
    if tranche.declared:
        stages["Declared"] = phrases.declared_in_words(tranche, today)
    if tranche.retirement_factors:
        stages["Retirement factors"] = phrases.points_in_words(tranche.retirement_factors)
    if tranche.cash:
        stages["Cash sum on retiring"] = phrases.cash_in_words(tranche)
    if not tranche.spouse:
        stages["Spouse's share"] = "none"
    elif tranche.spouse_fraction is not None:
        stages["Spouse's share"] = rate(tranche.spouse_fraction)
    if tranche.loading:
        stages["Loading"] = rate(tranche.loading)
    return stages


def _held(study: Study, code: int) -> dict[str, str]:
    """The range of ages and fractions that a tranche is valued with, after any values in the census are applied."""
    scheme = study.scheme.as_given
    line, waiting = scheme.terms.tranches[code], scheme.members.status >= DEFERRED
    columns = {
        "retirement age": (line.retirement_age[line.held & waiting], figure),
        "starting age": (line.from_age[line.held], figure),
        "stopping age": (line.until_age[line.held], figure),
        "spouse's fraction": (line.spouse_fraction[line.held & (scheme.members.status != DEPENDANT)], rate),
    }
    ranges = []
    for name, (values, form) in columns.items():
        if (known := values[~np.isnan(values)]).any():
            ranges.append(f"{name} " + " to ".join(dict.fromkeys([form(known.min()), form(known.max())])))
    return {"As valued, after any values in the census": ", ".join(ranges)} if ranges else {}


def _history(past: Points, today: date) -> str:
    """A tranche's past revaluation: one rate for all past years, or else each calendar year's."""
    rises = [(after[1] / before[1]) ** (1 / (after[0] - before[0])) - 1 for before, after in pairwise(past)]
    if len(rises) == 1:
        return f"{rate(rises[0])} a year"
    years = [round(decimal_year(today) - ago) for ago, _ in past[1:]]
    return listing((f"{rate(rise)} in {year}" for year, rise in sorted(zip(years, rises, strict=True))), 100)


def _retirement(has: Features, category: MemberCategory) -> Iterator[str]:
    benefits, assumed = category.benefits, category.demographic
    if benefits.retirement_age is not None:
        yield f"The retirement age is {figure(benefits.retirement_age)}, unless the census or a tranche gives another."
    if has.retirement_factors and benefits.retirement_factors:
        yield f"Retirement factors: {phrases.points_in_words(benefits.retirement_factors)}."
    if assumed.commutes:
        share = "as much as UK tax rules allow" if assumed.commutes_maximum else rate(assumed.commuted)
        factors = phrases.points_in_words(benefits.commutation_factors or ((0, benefits.commutation_factor),), figure)
        yield (
            f"At retirement {share} of the pension is commuted, for a lump sum of {factors} for each 1 a year given up."
        )
    else:
        yield "No pension is commuted."
    if benefits.guarantee:
        yield f"A pension not yet begun is guaranteed for {phrases.years_in_words(benefits.guarantee)} from its start."
    else:
        yield "A pension not yet begun has no guarantee."


def _spouses(study: Study, has: Features, category: MemberCategory) -> Iterator[str]:
    benefits, assumed = category.benefits, category.demographic
    if not has.spouses:
        yield "No spouse's pension is valued, beyond any in payment."
        return
    opening = "Of the members," if study.scheme.inferred else "Unless the census says otherwise,"
    line = f"{opening} {rate(assumed.proportion_married)} are married, and a spouse gets {benefits.spouse_fraction:.1%}"
    if benefits.spouse_before is not None:
        line += f", or {benefits.spouse_before:.1%} on a death before retirement"
    yield line + "."
    when = "retirement" if assumed.married_at_retirement else "the valuation date"
    yield f"The proportion married applies at {when}."
    yield f"Where a spouse's age is not given, a husband is {phrases.husbands_age_in_words(assumed)}."


def _lump_sum(lump_sum: LumpSum) -> dict[str, str]:
    stages = {"Based on": phrases.salary_in_words(lump_sum.averaging)}
    for occasion, scale in phrases.multiples(lump_sum).items():
        stages[f"Multiple on {occasion}"] = phrases.points_in_words(scale, figure, "at {} years")
    if lump_sum.groups:
        stages["For"] = listing(lump_sum.groups)
    if lump_sum.vesting:
        stages["Vesting"] = phrases.years_in_words(lump_sum.vesting)
    if lump_sum.cap is not None:
        stages["Cap"] = f"{lump_sum.cap:,.0f}"
    stages["Attribution"] = lump_sum.attribution
    if years := phrases.in_last_years(lump_sum):
        stages["Attribution"] += f", to the last {phrases.years_in_words(years)} before retirement"
    return stages


def _service(study: Study, has: Features, category: MemberCategory) -> Iterator[str]:
    """The assumptions and rules for active members: pay, leaving and retiring."""
    scheme, benefits, assumed = study.scheme, category.benefits, category.demographic
    if has.salaries:
        yield f"Salary growth: {phrases.growth_in_words(category.financial.salary, False)}."
        if scale := phrases.salary_scale_in_words(category.financial):
            yield f"Promotion, on top of that: {scale}."
        rises = "grows steadily from today"
        if benefits.next_pay_rise is not None:
            rises = f"next rises on {day(phrases.dated(scheme.spec.valuation_date, benefits.next_pay_rise))}"
        yield f"A salary is the yearly rate of pay today, and {rises}."
    if has.pensions and scheme.on_salary:
        yield f"Final salary is the {phrases.salary_in_words(benefits.averaging)}."
    if has.withdrawal:
        yield f"The yearly chance of leaving: {phrases.withdrawal_in_words(assumed)}."
    if has.withdrawal or has.lump_sums:
        when = "end" if assumed.exits_at_year_end else "middle"
        yield f"A member who leaves service does so at the {when} of a year."
    if benefits.vesting and has.pensions:
        yield f"A leaver with less than {phrases.years_in_words(benefits.vesting)} of service has no pension."
    if assumed.retirement_rates:
        yield f"An active member's chance of retiring: {phrases.retirement_rates_in_words(assumed)}."
