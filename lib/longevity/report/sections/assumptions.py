from collections.abc import Iterator

from longevity.errors import listing
from longevity.mortality.basis import Basis
from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import SEX_NAMES, counted, number, percent, rate, yearly_rate
from longevity.report.pack import Pack
from longevity.report.sections.sensitivities import NAMES
from longevity.valuation.benefits import Growth


def blocks(pack: Pack) -> Iterator[Block]:
    yield Heading("Assumptions and benefits")
    yield from _financial(pack)
    yield from _mortality(pack)
    yield from _benefits(pack)


def _financial(pack: Pack) -> Iterator[Block]:
    study, financial = pack.study, pack.study.scheme.financial
    yield Heading("Financial assumptions", 2, "IAS 19.144")
    rows = [
        [NAMES[name], *pack.compared(yearly_rate, now, pack.before("assumptions", name))]
        for name, now in study.note.assumptions.items()
        if now is not None
    ]
    curves = {
        name: curve
        for name, curve in (("discount rate", financial.discount), ("inflation rate", financial.inflation))
        if not curve.is_flat
    }
    notes = [
        (
            f"The {name} is a spot curve; the table gives the single rate that yields the same liability, if there is "
            f"one. Forward rates are constant between its terms, and the last {curve.extrapolation} rate continues "
            f"after {curve.terms[-1]:.3g} years."
        )
        for name, curve in curves.items()
    ]
    if financial.inflation_volatility:
        notes.append(
            "Increases with a cap or floor take their expected value, for inflation that varies by "
            f"{rate(financial.inflation_volatility)} a year (one standard deviation)."
        )
    yield Table("Significant financial assumptions, a year", ["Assumption", *pack.years()], rows, " ".join(notes))
    if curves:
        terms = [1, 5, 10, 20, 30, 50]
        spots = [
            [name.capitalize(), *(percent(float(curve.spot(term)), 2) for term in terms)]
            for name, curve in curves.items()
        ]
        yield Table("Spot rates", ["Term", *(counted(term, "year") for term in terms)], spots)


def _mortality(pack: Pack) -> Iterator[Block]:
    study = pack.study
    yield Heading("Mortality", 2, "IAS 19.144")
    yield Text(
        "The base table gives the chance of dying at each age. Improvements are the assumed yearly falls in those "
        "chances."
    )
    rows = [
        [
            SEX_NAMES[sex] + f": {group}" * bool(group),
            table_in_words(basis),
            basis.improvement.name[0].upper() + basis.improvement.name[1:],
        ]
        for (sex, group), basis in study.scheme.mortality.bases.items()
    ]
    for row in rows[1:]:
        row[2] = "As in the first row" if row[2] == rows[0][2] and len(row[2]) > 20 else row[2]
    yield Table("The mortality basis", ["Lives", "Base table", "Improvements"], rows)
    ages, expectancy = study.scheme.spec.life_expectancy, study.life_expectancy
    if len(expectancy):
        alike = pack.before("method", "life expectancy ages") == study.scheme.method["life expectancy ages"]
        kinds = {
            "now": f"now aged {ages.age}",
            "future": f"now aged {ages.future_age}",
            "period": f"now aged {ages.age}, with no future improvements",
        }
        figures = [
            [
                f"{SEX_NAMES[sex]} {words}",
                *pack.compared(
                    lambda years: number(years, 1),
                    expectancy.loc[sex, kind],
                    pack.before("life_expectancy", sex, kind) if alike else None,
                ),
            ]
            for kind, words in kinds.items()
            for sex in expectancy.index
        ]
        yield Table(
            f"Life expectancy from age {ages.age}, in years",
            ["Members", *pack.years()],
            figures,
            "On the main basis for each sex.",
        )


def table_in_words(basis: Basis) -> str:
    words = f"{rate(basis.multiplier)} of {basis.table.name}"
    words += f", base year {basis.base_year}" * (basis.base_year is not None)
    return words + (
        f", with lives treated as {counted(abs(basis.age_rating), 'year')} "
        f"{'older' if basis.age_rating > 0 else 'younger'}"
    ) * bool(basis.age_rating)


def growth_in_words(growth: Growth) -> str:
    if not growth.linked:
        return f"Fixed {rate(growth.rate)}" if growth.rate else "None"
    margin = f" {'plus' if growth.rate > 0 else 'less'} {rate(abs(growth.rate))}" * bool(growth.rate)
    bounds = [
        f", {name} {rate(bound)}" for name, bound in (("floor", growth.floor), ("cap", growth.cap)) if bound is not None
    ]
    return f"Inflation{margin}{''.join(bounds)}"


def _benefits(pack: Pack) -> Iterator[Block]:
    study = pack.study
    rules, spouse = study.scheme.spec.benefits, study.scheme.spec.benefits.spouse
    yield Heading("Benefits valued", 2)
    words = [f"Pensions are paid {rules.payments}."]
    waiting = {"deferred", "active"} & set(study.by_status.index)
    if rules.retirement_age is not None and waiting:
        words.append(f"Members retire at {rules.retirement_age:g}, unless a tranche or the census gives another age.")
    if len(study.valuation.pool.spouse.keys):
        words.append(
            f"A spouse receives {rate(spouse.fraction)} of the pension, unless the census gives another fraction."
            if spouse.fraction
            else "Spouses' fractions are as in the census."
        )
        gap = (
            (
                f"{abs(spouse.husband_older_by):g} years {'older' if spouse.husband_older_by > 0 else 'younger'} than "
                "their wives"
            )
            if spouse.husband_older_by
            else "the same age as their wives"
        )
        words.append(
            f"Where no spouse is recorded, {rate(spouse.proportion_married)} of members are assumed to be married at "
            f"{'retirement' if study.scheme.behaviour.married_at_retirement else 'the valuation date'}, "
            f"with husbands {gap}."
        )
    else:
        words.append("No spouses' pensions are valued, beyond any already in payment.")
    if rules.guarantee and waiting:
        words.append(f"New pensions are guaranteed for {rules.guarantee:g} years.")
    if rules.commutation and waiting:
        words.append(
            f"At retirement {rate(rules.commutation.fraction)} of the pension is exchanged for a lump sum, at "
            f"{rules.commutation.factor:g} to 1."
        )
    if "active" in waiting and any(rules.withdrawal.values()):
        chances = listing(
            rate(chance) + f" at age {age:g}" * (len(rules.withdrawal) > 1)
            for age, chance in study.scheme.behaviour.withdrawal
        )
        words.append(f"The yearly chance of leaving service is {chances}.")
    yield Text(" ".join(words))
    columns = {
        "Tranche": lambda t: t.name,
        "In payment": lambda t: growth_in_words(t.increase),
        "In deferment": lambda t: growth_in_words(t.revaluation),
    }
    if "active" in waiting:
        columns["In service"] = lambda t: growth_in_words(t.in_service) if t.in_service else "With salary"
        columns["Accrual"] = lambda t: f"1/{1 / t.accrual:.4g} of salary" if t.accrual else "Closed"
    if any(tranche.retirement_age for tranche in rules.tranches.values()):
        columns["Retirement age"] = lambda t: (
            f"{age:g}" if (age := rules.tranches[t.name].retirement_age) else "The member's"
        )
    rows = [[describe(tranche) for describe in columns.values()] for tranche in study.scheme.benefits.tranches]
    note = (
        "A cap in payment applies to each year; a cap in deferment applies to the whole period from the valuation date."
    )
    capped = any(t.revaluation.cap is not None for t in study.scheme.benefits.tranches)
    yield Table("How each part (tranche) of the pension grows", list(columns), rows, note * capped)
