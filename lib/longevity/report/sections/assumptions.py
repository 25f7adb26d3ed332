"""The tables of this year's financial and mortality assumptions, beside last year's."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from longevity.checks.categories import MemberCategory, members_in_words
from longevity.core.valuation.assumptions import FinancialAssumptions
from longevity.core.valuation.benefits import Growth, Tranche
from longevity.core.valuation.curves import Curve
from longevity.errors import listing
from longevity.report import phrases
from longevity.report.charts import Chart
from longevity.report.explore_charts import improvements_chart, mapped_improvements
from longevity.report.formats import SEX_NAMES, Cell, counted, number, percent, yearly_rate
from longevity.report.pack import Pack
from longevity.report.phrases import capital, dated, index_name, table_in_words
from longevity.report.sections import basis_changes as changes
from longevity.report.sections import benefits
from longevity.report.sections.benefits import VARIES
from longevity.report.sections.sensitivities import NAMES
from longevity.report.wording import UncaptionedTable

OTHER_MODULES = (phrases, changes, benefits)

NOT_USED = Cell("Not used")
RateRow = tuple[str, list[Cell]]  # a title, and the rate in each year


def financial(pack: Pack) -> UncaptionedTable:
    """The main rates, and then each tranche's increases. An assumption has a row if either year uses it."""
    rows = [[title, *cells] for title, cells in (*_main_rates(pack), *_salary_growth(pack))]
    for rule, title in (("increase", "Increases in payment"), ("revaluation", "Revaluation in deferment")):
        sharing: dict[tuple[str, ...], tuple[list[str], list[Cell]]] = {}  # tranches that look the same in both years
        for name, cells in _by_tranche(pack, rule):
            names, _ = sharing.setdefault(tuple(cell.text for cell in cells), ([], cells))
            names.append(name)
        rows += [[f"{title}: {listing(names, 60)}", *cells] for names, cells in sharing.values()]
    return UncaptionedTable(["Assumption", *pack.years()], rows)


def _main_rates(pack: Pack) -> Iterator[RateRow]:
    """The rows for the discount rate, inflation and each other index."""
    assumed, prior = pack.study.note.assumptions, pack.study.scheme.prior
    discount = assumed["discount_rate"], pack.before("assumptions", "discount_rate")
    yield NAMES["discount_rate"], pack.compared(yearly_rate, *discount)
    inflation = yearly_rate(pack.before("assumptions", "inflation")) if _used_last_year(pack, "inflation") else NOT_USED
    yield from _if_used(pack, NAMES["inflation"], _rate_if_any(assumed["inflation"]), inflation)
    earlier = [index.name for index in prior.opening.assumptions.financial.indices] if prior else []
    for name in dict.fromkeys([*assumed["indices"], *earlier]):
        then = yearly_rate(pack.before("assumptions", "indices", name)) if name in earlier else NOT_USED
        yield from _if_used(pack, capital(index_name(name)), _rate_if_any(assumed["indices"].get(name)), then)


def _salary_growth(pack: Pack) -> Iterator[RateRow]:
    """The row for salary growth, or a row for each set of members whose rates differ in either year."""
    note, prior, categories = pack.study.note, pack.study.scheme.prior, pack.has.categories
    earlier = prior.opening.assumptions.financial if prior and _used_last_year(pack, "salary") else None
    sharing: dict[tuple[Cell, Cell], list[MemberCategory]] = {}
    for category in categories:
        now = then = NOT_USED
        if note.assumptions["salary_growth"] is not None:
            now = yearly_rate(note.yearly_growth(category.financial.salary))
        if earlier and earlier.variants and (category.sex or category.group):
            then = yearly_rate(note.last_years_growth(earlier.for_members(category.sex, category.group).salary))
        elif earlier:
            then = yearly_rate(pack.before("assumptions", "salary_growth"))
        sharing.setdefault((now, then), []).append(category)
    for (now, then), some in sharing.items():
        title = ": ".join(filter(None, [NAMES["salary_growth"], members_in_words(some, categories)]))
        yield from _if_used(pack, title, now, then)


def _by_tranche(pack: Pack, rule: str) -> Iterator[RateRow]:
    """Each tranche's "increase" or "revaluation". One that grows in neither year is left out."""
    note, prior, key = pack.study.note, pack.study.scheme.prior, f"{rule}s"
    linked = note.assumptions["increases"] if rule == "increase" else note.assumptions["revaluations"]
    applies = [tranche for tranche in pack.has.tranches if rule == "increase" or pack.has.revalues(tranche)]
    now = _growth_rates(applies if pack.has.pensions else [], rule, linked)
    then: dict[str, Cell] = {}
    if prior and pack.has.pensions:
        statuses = pack.before("liability", "by_status")
        waiting = {"deferred", "active"} & set(statuses) if statuses else pack.has.yet_to_retire
        tranches = [tranche for rules in prior.opening.benefits.every for tranche in rules.tranches]
        applied = [tranche for tranche in tranches if rule == "increase" or waiting or tranche.from_age]
        stated = pack.before("assumptions", key)
        if stated is None or prior.source == "published":  # then a rate that is absent is unknown, and not unused
            stated = dict.fromkeys(now) | (stated or {})
        then = _growth_rates(applied, rule, stated)
    for name in now | then:
        cells = now.get(name, NOT_USED), then.get(name, NOT_USED)
        if any(cell not in (NOT_USED, yearly_rate(0), Cell(VARIES)) for cell in cells):
            yield from _if_used(pack, name, *cells)


def _growth_rates(tranches: Sequence[Tranche], rule: str, linked: Mapping[str, float | None]) -> dict[str, Cell]:
    """Each tranche's rate of growth: its fixed rate, or the rate in `linked` if it follows an index."""
    growths: dict[str, set[Growth]] = {}
    for tranche in tranches:
        growths.setdefault(tranche.name, set()).add(getattr(tranche, rule))
    cells = {}
    for name, (growth, *others) in growths.items():
        if others:
            cells[name] = Cell(VARIES)
        elif not growth.linked:
            cells[name] = yearly_rate(growth.rate)
        elif name in linked:
            cells[name] = yearly_rate(linked[name])
    return cells


def _used_last_year(pack: Pack, field: str) -> bool:
    """Whether last year's valuation needed its "inflation" or its "salary" growth."""
    prior, key = pack.study.scheme.prior, "salary_growth" if field == "salary" else field
    if prior is None:
        return False
    if prior.spec:
        return bool(getattr(prior.spec.financial, key)) or pack.before("assumptions", key) is not None
    return field not in prior.opening.unused


def _rate_if_any(rate: float | None) -> Cell:
    return NOT_USED if rate is None else yearly_rate(rate)


def _if_used(pack: Pack, title: str, now: Cell, then: Cell) -> Iterator[RateRow]:
    """The row for one rate, unless neither year uses it."""
    if (now, then) != (NOT_USED, NOT_USED):
        yield title, [now, then] if pack.study.scheme.prior else [now]


def spot_curves(pack: Pack) -> dict[str, Curve]:
    """This year's curves that are not flat."""
    return _curves(pack.study.scheme.financial)


def last_years_curves(pack: Pack) -> dict[str, Curve]:
    prior = pack.study.scheme.prior
    return _curves(prior.opening.assumptions.financial) if prior else {}


def _curves(given: FinancialAssumptions) -> dict[str, Curve]:
    curves = {"discount rate": given.discount, "inflation rate": given.inflation}
    curves |= {f"{index_name(index.name)} rate": given.index(index.name)[0] for index in given.indices if index.curve}
    return {name: curve for name, curve in curves.items() if not curve.is_flat}


def spot_rates(pack: Pack) -> UncaptionedTable:
    terms, rows = [1, 5, 10, 20, 30, 50], []
    for year, curves in zip(pack.years(), (spot_curves(pack), last_years_curves(pack)), strict=False):
        for name, curve in curves.items():
            title = f"{capital(name)}, {year}" if pack.study.scheme.prior else capital(name)
            rows.append([title, *(percent(float(curve.spot(term)), 2) for term in terms)])
    return UncaptionedTable(["Term", *(counted(term, "year") for term in terms)], rows)


def mortality_basis(pack: Pack) -> UncaptionedTable:
    """The base table and the improvements of each basis."""
    study = pack.study
    rows = [
        [
            f"{SEX_NAMES[sex]}: {group}" if group else SEX_NAMES[sex],
            table_in_words(basis),
            capital(basis.improvement.name),
        ]
        for (sex, group), basis in study.scheme.mortality.bases.items()
    ]
    for row in rows[1:]:
        row[2] = "As in the first row" if row[2] == rows[0][2] and len(row[2]) > 20 else row[2]
    return UncaptionedTable(["Lives", "Base table", "Improvements"], rows)


def improvements_map(pack: Pack) -> Chart | None:
    """A heat map of the main basis for each sex. None if each has one rate at every age and in every year shown."""
    bases = {SEX_NAMES[sex]: pack.study.basis(sex) for sex in pack.study.scheme.mortality.main}
    spreads = [np.ptp(mapped_improvements(basis).to_numpy()) for basis in bases.values()]
    if max(spreads, default=0) < 1e-6:
        return None
    return improvements_chart(bases, note="On the main basis for each sex.")


def life_expectancy(pack: Pack) -> UncaptionedTable:
    """The table of life expectancies. Last year's have rows of their own if they were for other ages."""
    study = pack.study
    ages = study.scheme.spec.life_expectancy
    now = _expectancies(study.life_expectancy.to_dict("index"), ages.age, ages.future_age)
    then: dict[str, float] = {}
    if quoted_at := pack.before("method", "life expectancy ages"):
        age, future_age = map(float, quoted_at.split(" and "))
        suffix = "" if age == ages.age else f" (from age {age:g})"
        earlier = _expectancies(pack.before("life_expectancy") or {}, age, future_age)
        then = {members + suffix: years for members, years in earlier.items()}
    rows = [
        [members, *pack.compared(lambda years: number(years, 1), now.get(members), then.get(members))]
        for members in now | then
    ]
    return UncaptionedTable(["Members", *pack.years()], rows)


def _expectancies(by_sex: Mapping[Any, Mapping[Any, float]], age: float, future_age: float) -> dict[str, float]:
    """Each life expectancy, under the label of its row."""
    kinds = {
        "now": f"now aged {age:g}",
        "future": f"now aged {future_age:g}",
        "period": f"now aged {age:g}, with no future improvements",
    }
    return {
        f"{SEX_NAMES[sex]} {words}": figures[kind]
        for kind, words in kinds.items()
        for sex, figures in by_sex.items()
        if kind in figures
    }


def next_pay_rise(pack: Pack) -> date:
    scheme = pack.study.scheme
    return dated(scheme.spec.valuation_date, scheme.benefits.next_pay_rise or 0)
