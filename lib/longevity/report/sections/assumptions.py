from collections.abc import Iterator

from longevity.mortality.basis import Basis
from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import SEX_NAMES, counted, number, percent, rate
from longevity.report.pack import Pack
from longevity.valuation.benefits import Growth


def blocks(pack: Pack) -> Iterator[Block]:
    yield Heading("Assumptions and benefits")
    yield from _financial(pack)
    yield from _mortality(pack)
    yield from _benefits(pack)


def _financial(pack: Pack) -> Iterator[Block]:
    financial = pack.study.financial
    yield Heading("Financial assumptions", 2, "IAS 19.144")
    rows = [
        ["Discount rate", percent(float(financial.discount.spot(1)), 2)],
        ["Inflation", percent(float(financial.inflation.spot(1)), 2)],
    ]
    yield Table("Significant financial assumptions, a year", ["Assumption", "Rate"], rows)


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
        for (sex, group), basis in study.mortality.bases.items()
    ]
    for row in rows[1:]:
        row[2] = "As in the first row" if row[2] == rows[0][2] and len(row[2]) > 20 else row[2]
    yield Table("The mortality basis", ["Lives", "Base table", "Improvements"], rows)
    ages, expectancy = study.spec.life_expectancy, study.life_expectancy
    if len(expectancy):
        kinds = {
            "now": f"now aged {ages.age}",
            "future": f"now aged {ages.future_age}",
            "period": f"now aged {ages.age}, with no future improvements",
        }
        figures = [
            [f"{SEX_NAMES[sex]} {words}", number(expectancy.loc[sex, kind], 1)]
            for kind, words in kinds.items()
            for sex in expectancy.index
        ]
        yield Table(
            f"Life expectancy from age {ages.age}, in years",
            ["Members", "Years"],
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
    rules, spouse = study.spec.benefits, study.spec.benefits.spouse
    yield Heading("Benefits valued", 2)
    words = [f"Pensions are paid {rules.payments}."]
    if rules.retirement_age is not None:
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
            f"{'retirement' if study.behaviour.married_at_retirement else 'the valuation date'}, with husbands {gap}."
        )
    else:
        words.append("No spouses' pensions are valued, beyond any already in payment.")
    yield Text(" ".join(words))
    rows = [
        [tranche.name, growth_in_words(tranche.increase), growth_in_words(tranche.revaluation)]
        for tranche in study.benefits.tranches
    ]
    yield Table("How each part (tranche) of the pension grows", ["Tranche", "In payment", "In deferment"], rows)
