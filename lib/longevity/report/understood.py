"""What `longevity check` says that it understood, for a user to compare with what they meant."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from longevity.report.formats import SEX_NAMES, day, percent
from longevity.report.phrases import growth_in_words, table_in_words
from longevity.study.study import Study
from longevity.valuation.curves import Curve
from longevity.valuation.members import ACTIVE, DEFERRED, STATUSES

SPECIMEN_PENSION = 1000


def control_totals(study: Study) -> str:
    totals, inferred = study.membership.totals, study.scheme.inferred
    if not inferred:
        return totals.to_string(float_format="{:,.1f}".format, na_rep="withheld")
    fit = inferred.fit.loc["total"]
    return (
        f"The members are inferred from {inferred.years} years of cash flows in {inferred.label}. They miss those "
        f"flows by {fit['misfit']:.2%} of their value.\nTheir pensions and mean ages are estimates:\n"
        + totals[["pension", "age"]].to_string(float_format="{:,.0f}".format)
    )


def understood(study: Study) -> Iterator[str]:
    spec = study.scheme.spec
    yield f"This is what was understood, for {spec.scheme.name} at {day(spec.valuation_date)}."
    parts = {"Units": _units, "Basis": _basis, "Benefits": _benefits, "Specimen members, made up": _specimens}
    for title, lines in parts.items():
        yield f"{title}:"
        yield from (f"  {line}" for line in lines(study))
    yield f"The liability is {study.liability:,.0f}."


def _units(study: Study) -> Iterator[str]:
    currency = study.scheme.spec.scheme.currency or "the currency, which is not stated"
    yield f"Amounts are in whole units of {currency}. Pensions and salaries above are yearly."
    yield from study.scheme.readings


def _basis(study: Study) -> Iterator[str]:
    scheme = study.scheme
    yield f"The discount rate is {_curve(scheme.financial.discount)}."
    if scheme.spec.financial.inflation:
        yield f"Inflation is {_curve(scheme.financial.inflation)}."
    if scheme.on_salary:
        yield f"Salary growth: {growth_in_words(scheme.financial.salary).lower()}."
    for (sex, group), basis in scheme.mortality.bases.items():
        who = f"{SEX_NAMES[sex]} ({group})" if group else SEX_NAMES[sex]
        line = f"{who}: {table_in_words(basis)}. Improvements: {basis.improvement.name}."
        if basis.first_age <= 65 <= basis.closing_age:
            line += f" Life expectancy at 65: {basis.life_expectancy(65, scheme.mortality.time):.1f} years."
        yield line


def _curve(curve: Curve) -> str:
    if curve.is_flat:
        return f"{percent(float(curve.spot(1)), 3).text} a year"
    spots = ", ".join(percent(float(curve.spot(term)), 2).text for term in (1, 10, 30))
    return f"a curve, with yearly spot rates at 1, 10 and 30 years of {spots}"


def _benefits(study: Study) -> Iterator[str]:
    scheme, statuses = study.scheme, study.scheme.members.status
    yield f"Pensions are paid {scheme.spec.benefits.payments}."
    for tranche in scheme.benefits.tranches:
        stages = {"Increases in payment": growth_in_words(tranche.increase)}
        if (statuses >= DEFERRED).any():
            stages["In deferment"] = growth_in_words(tranche.revaluation)
        if (statuses == ACTIVE).any():
            stages["In service"] = growth_in_words(tranche.in_service) if tranche.in_service else "with salary"
            stages["Accrual"] = f"1/{1 / tranche.accrual:.4g} of salary" if tranche.accrual else "none"
        yield f"Tranche '{tranche.name}'. " + " ".join(f"{stage}: {words.lower()}." for stage, words in stages.items())
    if not len(study.valuation.pool.spouse):
        yield "No spouse's pension is valued, beyond any in payment."
    else:
        fraction, married = scheme.benefits.spouse_fraction, scheme.behaviour.proportion_married
        opening = "Of the members," if scheme.inferred else "Unless the census says otherwise,"
        yield f"{opening} {married:.0%} are married, and a spouse gets {fraction:.1%}."


def _specimens(study: Study) -> Iterator[str]:
    """One for each status, of about its mean age. No real member is shown, since this output is often passed on."""
    scheme, members = study.scheme, study.scheme.members
    lives = list(scheme.mortality.bases)
    for code, status in enumerate(STATUSES):
        rows = np.flatnonzero((members.status == code) & members.pension.any(axis=0))
        if not len(rows):
            continue
        mean_age, shares = members.age[rows].mean(), members.pension[:, rows].sum(axis=1, keepdims=True)
        like = members.take(rows[[np.argmin(abs(members.age[rows] - mean_age))]])
        basis = scheme.mortality.bases[lives[like.life(lives)[0]]]
        age, blank = min(max(10 * (mean_age // 10) + 5, basis.first_age), basis.closing_age), np.full(1, np.nan)
        specimen = replace(
            like,
            age=np.full(1, float(age)),
            pension=SPECIMEN_PENSION * shares / shares.sum(),
            count=np.ones(1),
            spouse_age=blank,
            guarantee=blank,
        )
        who = f"A {('man', 'woman')[like.sex[0]]} of {age:g} ({status})"
        if code >= DEFERRED:
            who += f", retiring at {max(like.retirement_age.max(), age):g},"
        value = study.valuation.of_members(specimen).total
        yield f"{who} with {SPECIMEN_PENSION:,} a year is valued at {value:,.0f}."
