"""The formulas for one member's pensions and their spouse's. They repeat those of `PaymentSchedule`.

The engine shares a member between whole ages, and so does the workbook. Each way of rounding the ages is a *case*,
which has a sheet with a row for each payment. docs/engine.md explains the sharing.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from longevity.core.mortality.basis import YEARS
from longevity.core.valuation.benefits import Tranche
from longevity.core.valuation.cells import LEAVERS, NEVER, STAYERS, Cells
from longevity.core.valuation.members import ACTIVE
from longevity.core.valuation.streams import Portion
from longevity.report.workings.parts import MemberParts, PensionPart, cell_of
from longevity.report.workings.rates import RateFormulas
from longevity.report.workings.spreadsheet import (
    BLUE,
    FACTOR,
    MONEY,
    PERCENT,
    PLAIN,
    Formula,
    InputCells,
    SheetRow,
    TableSheet,
    formula,
    joined,
)

MEMBER, RULES, SPOUSE = "Member", "Payments", "Spouse"
PORTIONS = {
    Portion.FLAT: ", flat amount",
    Portion.TAKEN_OUT: ", taken out of the rest",
    Portion.BEFORE_AGE: ", before its own age",
}
NOTES = {
    "Mortality": "Each death rate is for the year that begins in its row, with improvements to that year. "
    "Survival is the chance of being alive at the start of that year.",
    "Increases": "Each row gives the next increase, and what a pension of 1 has become before it. The pension of a "
    "member who has yet to retire rises on each anniversary of the valuation date after it starts.",
    "Deferment": "What a pension of 1 today has become by each time, if it has not started. A floor or a cap applies "
    "to the whole period. For an active member, the chances of leaving and the growth in service are given as values.",
    "Starting": "Each pension in each case, when it starts. A cash sum is paid then, if the member is alive.",
    "Case": "Deaths are spread evenly over each year. Before a pension starts, its yearly amount is the pension so "
    "far, on which a spouse's would be based. A guaranteed payment needs the member to be alive only when the pension "
    "starts. A spouse is paid while alive, once the member has died.",
}


@dataclass(frozen=True)
class LifeColumns:
    """One life's whole columns on the Mortality sheet."""

    rates: Formula
    survival: Formula

    def at(self, years: Formula) -> Formula:
        """The chance of being alive in a whole number of years."""
        return formula("INDEX(survival,years+1)", survival=self.survival, years=years)

    def during(self, year: Formula, time: Formula) -> Formula:
        """The chance of being alive at a time within a year."""
        return formula("INDEX(s,k+1)*(1-(t-k)*INDEX(q,k+1))", s=self.survival, q=self.rates, k=year, t=time)


class SharedSheets:
    """The inputs and the sheets that all the cases use."""

    def __init__(self, parts: MemberParts, inputs: InputCells) -> None:
        self.parts, self.inputs, self.benefits = parts, inputs, parts.category.benefits
        self.rates = RateFormulas(parts.assumptions.financial, inputs)
        self.frequency = self.benefits.frequency
        self.count = inputs.cell(MEMBER, "Number of lives", "lives", parts.member.count[0])
        self.mortality = TableSheet("Mortality", "Death rates and survival", NOTES["Mortality"], parts.years + 1)
        self.increases = TableSheet("Increases", "Increases in payment", NOTES["Increases"], parts.years + 2)
        periods = parts.longest_wait * self.frequency
        self.deferment = TableSheet("Deferment", "Growth until a pension starts", NOTES["Deferment"], periods + 1)
        self.starting = TableSheet("Starting", "Pensions and cash sums at the start", NOTES["Starting"])
        self.starting.widths = {"Case": 7, "Pension": 30}

    def life(self, whose: str, life: int, age: int) -> LifeColumns:
        """The death rates and the survival of the member or the spouse, from a whole age."""
        sheet, years = self.mortality, np.arange(self.mortality.rows)
        sheet.add("Years from now", years, PLAIN)
        sheet.add(f"{whose} of {age}: age", age + years, PLAIN)
        rates = self.parts.assumptions.mortality.rates[
            life, (age + years).clip(max=YEARS - 1), years.clip(max=YEARS - 1)
        ]
        rates = sheet.add(f"{whose} of {age}: death rate", rates, font_color=BLUE, italic=False)
        survival = sheet.running_product(f"{whose} of {age}: survival", formula("1-q", q=rates))
        return LifeColumns(rates.whole, survival.whole)

    def term(self, tranche: str, label: str, name: str, value: float, form: str = PLAIN) -> Formula:
        """The input for one of the member's terms in a tranche."""
        return self.inputs.cell(f"Tranche: {tranche}", label, f"{name} {tranche}", value, form)

    def loaded(self, tranche: str = "", loading: float = 0.0) -> list[Formula]:
        """The factor for the scheme's loading and a tranche's, if there is either."""
        loadings = [self.term(tranche, "Loading", "loading", loading, PERCENT)] if loading else []
        if self.benefits.loading:
            loadings.append(self.inputs.cell(RULES, "Loading", "loading", self.benefits.loading, PERCENT))
        return [joined("+", [formula("1"), *loadings])] if loadings else []

    def amount(self, pension: PensionPart, for_spouse: bool) -> Formula:
        """A part's yearly amount today, for all the lives, after any loading and factor and times its chance."""
        stream, name = pension.stream, pension.rules.name
        amount = self._in_census(stream.code, for_spouse)
        if stream.portion is Portion.TAKEN_OUT:
            amount = formula("-gmp", gmp=amount)
        elif stream.portion is not Portion.BEFORE_AGE:
            for code, other in enumerate(self.benefits.tranches):
                if other.anti_franking and other.part_of == name and self.parts.terms.tranches[code].within_parent[0]:
                    amount = formula("whole-gmp", whole=amount, gmp=self._in_census(code, for_spouse))
            if flat := self.parts.flat_amount(stream.code):
                fixed = self.term(name, "Part that is a flat amount", "flat", flat, MONEY)
                amount = fixed if stream.portion is Portion.FLAT else formula("whole-flat", whole=amount, flat=fixed)
        factors = [amount, self.count, *self.loaded(owner(pension, Portion.TAKEN_OUT), pension.rules.loading)]
        way = _way_out(pension)
        if pension.factor != 1:
            label = f"Early or late retirement factor{way}"
            factors.append(self.term(name, label, f"factor{way}", pension.factor, FACTOR))
        if way and pension.outcome.role == STAYERS:
            factors.append(self.term(name, f"Chance{way}, if still in service", f"chance{way}", pension.chance, FACTOR))
        elif way:
            label = "Leavers: 1 ÷ the chance of not having retired by today"
            factors.append(self.term(name, label, "leavers", pension.chance, FACTOR))
        return joined("*", factors)

    def _in_census(self, code: int, for_spouse: bool) -> Formula:
        name, member = self.benefits.tranches[code].name, self.parts.member
        pension = self.term(name, "Yearly pension so far", "pension", member.pension[code, 0], MONEY)
        if for_spouse and (multiple := member.before_commuting[code, 0]) != 1:
            label = "Pension before commutation, for each 1 in payment"
            return joined("*", [pension, self.term(name, label, "uncommuted", multiple, FACTOR)])
        return pension

    def first_increase(self, pension: PensionPart) -> Formula:
        """The years until the first increase."""
        if self.parts.waiting:
            return formula("1")
        name = owner(pension, Portion.TAKEN_OUT)
        return self.term(name, "Years to the next increase", "next_increase", pension.rules.first_increase, FACTOR)

    def increased(self, pension: PensionPart) -> Formula:
        """The whole column of what a pension of 1 has become after 0, 1, 2, … increases."""
        sheet, rules, name = self.increases, pension.rules, owner(pension, Portion.TAKEN_OUT)
        term = "revaluation" if pension.stream.portion is Portion.BEFORE_AGE else "increase"
        heading = name if term == "increase" else f"{name}, before its own age"
        made = sheet.add("Increases so far", np.arange(sheet.rows), PLAIN)
        date = formula("first+made", first=self.first_increase(pension), made=made)
        date = sheet.add(f"{heading}: time of the next", date, "0.0000")
        growth = self.rates.growth(sheet, heading, rules.increase, (name, term), (formula("t-1", t=date), date))
        sheet.add(f"{heading}: next increase", formula("growth-1", growth=growth), PERCENT)
        for when, rate in () if self.parts.waiting else rules.declared:
            if 0 <= (row := round(when - rules.first_increase)) < sheet.rows:
                declared = self.term(
                    name, f"Increase number {row + 1}, as declared", f"declared {row + 1}", rate, PERCENT
                )
                sheet.put(row, f"{heading}: next increase", declared, PERCENT)
        rise = formula("1+rate", rate=sheet.column(f"{heading}: next increase"))
        return sheet.running_product(f"{heading}: pension of 1", rise).whole

    def deferment_times(self) -> Formula:
        """The column of times on the Deferment sheet, which are a payment period apart."""
        return self.deferment.add("Years from now", np.arange(self.deferment.rows) / self.frequency, "0.0000")

    def revalued(self, rules: Tranche, since: float) -> Formula:
        """The whole column of growth in deferment, for a member who left some years ago."""
        heading = f"{rules.name}, {since:g} years after leaving" if since else rules.name
        past = (since, float(rules.index_since(np.array(since)))) if since else None
        period = 0, self.deferment_times()
        growth = self.rates.growth(
            self.deferment, heading, rules.revaluation, (rules.name, "revaluation"), period, past
        )
        return self.deferment.add(f"{heading}: growth", growth).whole


class CaseSheet:
    """The payments in one case. In it, an age is rounded up if its fraction is over the `threshold`."""

    def __init__(self, shared: SharedSheets, number: int, threshold: float) -> None:
        self.shared, self.parts, self.number, self.threshold = shared, shared.parts, number, threshold
        self.age = self._whole(self.parts.age)
        self.words = f"the member is {self.age}"
        if self.parts.has_spouse:
            self.words += f" and the spouse is {self._whole(self.parts.spouse_age)}"
        frequency = shared.frequency
        sheet = TableSheet(
            f"Case_{number}", f"Case {number}: {self.words}", NOTES["Case"], self.parts.years * frequency
        )
        self.sheet, self.in_arrears = sheet, not shared.benefits.in_advance

        self.period = sheet.add("Periods gone by", np.arange(sheet.rows), PLAIN)
        self.year = sheet.add("Whole years gone by", formula("INT(p/m)", p=self.period, m=frequency), PLAIN)
        time = formula("(p+1)/m" if self.in_arrears else "p/m", p=self.period, m=frequency)
        self.time = sheet.add("Time of payment, in years", time, "0.0000")
        self.life = shared.life("Member", self.parts.life, self.age)
        self.alive = sheet.add("Member's survival", self.life.during(self.year, self.time))
        if self.parts.has_spouse:
            self.spouse_alive = sheet.add("Spouse's survival", self._spouse.during(self.year, self.time))

        self.cash_sums: list[Formula] = []
        self._to_member: list[Formula] = []
        self._to_spouse: list[Formula] = []
        for pension in self.parts.pensions:
            self._add(pension)
        member = sheet.add("Expected payment to the member", joined("+", self._to_member), MONEY)
        spouse = sheet.add("Expected payment to the spouse", joined("+", self._to_spouse), MONEY)
        discount = shared.rates.discount(sheet, self.time)
        value = sheet.add("Value", formula("(a+b)*v", a=member, b=spouse, v=discount), MONEY, bold=True)
        self.value = formula("SUM(values)", values=value.whole)
        self.spouses_value = formula("SUMPRODUCT(paid,v)", paid=spouse.whole, v=discount.whole)

    def _whole(self, age: float) -> int:
        return int(age) + int(age % 1 > self.threshold)

    @cached_property
    def _spouse(self) -> LifeColumns:
        return self.shared.life("Spouse", int(self.parts.spouses.life[0]), self._whole(self.parts.spouse_age))

    def _add(self, pension: PensionPart) -> None:
        """Adds a pension's columns: its yearly amount, and the payments expected to the member and to the spouse."""
        label = pension.rules.name + PORTIONS.get(pension.stream.portion, "") + _way_out(pension)
        cell = cell_of(pension.part.finer(), self.threshold)
        row, wait, level, yearly = self._yearly(label, pension, cell, for_spouse=False)
        reaching = row.add("Chance of living to the start", self.life.at(wait))
        chance = self._chance_of_payment(pension, row, wait, reaching)
        kept = self._after_cash(pension, row, self.age + cell["term"][0], wait, level, reaching)
        paid = joined("*", [yearly, *kept, chance])
        paid = formula("IF(k<n,0,paid/m)", k=self.year, n=wait, paid=paid, m=self.shared.frequency)
        self._to_member.append(self.sheet.add(f"{label}: expected to the member", paid, MONEY))
        if self.parts.has_spouse and pension.has_spouse:
            if "since" in pension.part.exact or (self.parts.member.before_commuting != 1).any():
                cell = cell_of(pension.part, self.threshold)  # the engine rounds a spouse's `since` to whole years
                *_, yearly = self._yearly(f"{label}, for the spouse", pension, cell, for_spouse=True)
            self._add_spouse(label, pension, row, yearly)

    def _yearly(
        self, label: str, pension: PensionPart, cell: Cells, for_spouse: bool
    ) -> tuple[SheetRow, Formula, Formula, Formula]:
        """A pension's row on the Starting sheet, the years until it starts, its amount then, and its yearly column."""
        shared, row, frequency = self.shared, self.shared.starting.new_row(), self.shared.frequency
        row.add("Case", self.number, PLAIN, align="center")
        row.add("Pension", label)
        today = row.add("Yearly amount today", shared.amount(pension, for_spouse), MONEY)
        wait = row.add("Years until it starts", cell["term"][0], PLAIN)
        if "since" in pension.part.exact:
            row.add("Years of service, or since leaving", cell.since[0], PLAIN)
        growth, to_start = None, formula("1")
        if cell["status"][0] == ACTIVE:
            growth, to_start = self._in_service(label, pension, cell, row, wait)
        elif wait.value:
            growth = shared.revalued(pension.rules, float(cell.since[0]))
            to_start = formula("INDEX(growth,n*m+1)", growth=growth, n=wait, m=frequency)
        to_start = row.add("Growth until then", to_start)
        level = row.add("Yearly amount at the start", joined("*", [today, to_start]), MONEY)

        made = self.year
        if not self.parts.waiting:
            first = shared.first_increase(pension)
            made = formula("INT(ROUND(p/m-first+1,8))", p=self.period, m=frequency, first=first)
            made = self.sheet.add(f"{owner(pension, Portion.TAKEN_OUT)}: increases so far", made, PLAIN)
        missed = wait if self.parts.waiting else row.add("Increases missed before it starts", cell["steps"][0], PLAIN)
        terms = {"level": level, "rises": shared.increased(pension), "made": made, "missed": missed, "k": self.year}
        template = "level*INDEX(rises,MAX(made,missed)+1)/INDEX(rises,missed+1)"
        if growth and wait.value:
            template = f"IF(k<n,today*INDEX(growth,p+{1 + self.in_arrears}),{template})"
            terms |= {"n": wait, "today": today, "growth": growth, "p": self.period}
        if cell["ends"][0] < NEVER:
            template = f"IF(k<ends,{template},0)"
            terms["ends"] = row.add("Years until it stops", cell["ends"][0], PLAIN)
        return row, wait, level, self.sheet.add(f"{label}: yearly amount", formula(template, **terms), MONEY)

    def _in_service(
        self, label: str, pension: PensionPart, cell: Cells, row: SheetRow, wait: Formula
    ) -> tuple[Formula, Formula]:
        """The whole column of an active member's expected growth, and the growth until the pension starts."""
        sheet, service, heading = self.shared.deferment, self.parts.service, f"Case {self.number}, {label}"
        times = self.shared.deferment_times().value
        of_leavers, in_service = service.pension(pension.rules, cell, times)
        stays = sheet.add(f"{heading}: chance of staying", in_service[0])
        staying = sheet.add(f"{heading}: growth on staying", service.staying(pension.rules, cell, times).reshape(-1))
        left = sheet.add(f"{heading}: chance × growth on leaving", of_leavers[0])
        growth = sheet.add(f"{heading}: growth", formula("a*b+c", a=stays, b=staying, c=left))
        final = row.add("Growth on staying in service", service.staying_to_start(pension.rules, cell)[0])
        terms = {"stays": stays.whole, "left": left.whole, "final": final, "n": wait, "m": self.shared.frequency}
        return growth.whole, formula("INDEX(stays,n*m+1)*final+INDEX(left,n*m+1)", **terms)

    def _chance_of_payment(self, pension: PensionPart, row: SheetRow, wait: Formula, reaching: Formula) -> Formula:
        """The member's survival or, while payments are guaranteed, the chance of having lived to the start."""
        if not (years := pension.line.guarantee[0]):
            return self.alive
        frequency = self.shared.frequency
        given = self.shared.term(owner(pension, Portion.BEFORE_AGE), "Guarantee, in years", "guarantee", years)
        payments = "INT(ROUND(years*m,8))" if self.in_arrears else "ROUNDUP(ROUND(years*m,8),0)"
        until = formula(f"n*m+{payments}", n=wait, years=given, m=frequency)
        until = row.add("Periods until the guarantee ends", until, PLAIN)
        return formula("IF(p<until,reaching,alive)", p=self.period, until=until, reaching=reaching, alive=self.alive)

    def _after_cash(
        self, pension: PensionPart, row: SheetRow, age: int, wait: Formula, level: Formula, reaching: Formula
    ) -> list[Formula]:
        """Values any cash sum at the start, and gives the share of the pension that is kept, if it is not all."""
        if not self.parts.waiting:
            return []
        shared, assumed, multiples, kept = self.shared, self.parts.category.demographic, [], []
        if pension.rules.cash:
            name = owner(pension, Portion.BEFORE_AGE)
            multiples.append(shared.term(name, "Cash sum, times the pension", "cash", pension.rules.cash))
        if assumed.commutes and pension.line.for_life[0]:
            label = f"Commutation factor at {age}" if shared.benefits.commutation_factors else "Commutation factor"
            factor = shared.inputs.cell(
                RULES, label, label, float(shared.benefits.commutation_factor_at(np.array(age)))
            )
            if assumed.commutes_maximum:
                share = formula("MAX(20-3*cash,0)/(3*factor+20)", cash=joined("+", multiples), factor=factor)
            else:
                share = shared.inputs.cell(RULES, "Share commuted", "share_commuted", assumed.commuted, PERCENT)
            share = row.add("Share commuted", share, PERCENT)
            multiples.append(joined("*", [share, factor]))
            kept.append(formula("1-share", share=share))
        if multiples:
            cash = row.add("Cash sum", joined("*", [level, joined("+", multiples)]), MONEY)
            value = joined("*", [cash, reaching, shared.rates.discount(row, wait)])
            self.cash_sums.append(row.add("Value of the cash sum", value, MONEY))
        return kept

    def _add_spouse(self, label: str, pension: PensionPart, row: SheetRow, yearly: Formula) -> None:
        name, line = owner(pension, Portion.TAKEN_OUT), pension.line
        after = self.shared.term(name, "Spouse's fraction", "spouse_fraction", line.spouse_fraction[0], PERCENT)
        share = formula("after*(1-alive)", after=after, alive=self.alive)
        if line.spouse_before[0] != line.spouse_fraction[0]:
            title = "Spouse's fraction on a death before retirement"
            before = self.shared.term(name, title, "spouse_before", line.spouse_before[0], PERCENT)
            wait = row.add("Years until retirement", self._whole(pension.outcome.age[0]) - self.age, PLAIN)
            reaching = row.add("Chance of living to retirement", self.life.at(wait))
            template = "before*(1-MAX(alive,reaching))+after*MAX(reaching-alive,0)"
            share = formula(template, before=before, after=after, alive=self.alive, reaching=reaching)
        share = self.sheet.add(f"{label}: spouse's fraction × chance that the member has died", share)
        terms = {"yearly": yearly, "share": share, "alive": self.spouse_alive, "m": self.shared.frequency}
        paid = formula("yearly*share*married*alive/m", married=self._married, **terms)
        self._to_spouse.append(self.sheet.add(f"{label}: expected to the spouse", paid, MONEY))

    @cached_property
    def _married(self) -> Formula:
        """The chance that there is a spouse today, from the chance at the age for which it is assumed."""
        spouses, inputs = self.parts.spouses, self.shared.inputs
        label = "Chance that there is a spouse" + (" at retirement" if self.parts.married_age else "")
        married = inputs.cell(SPOUSE, label, "married", spouses.married[0], PERCENT)
        if not (at := self._whole(self.parts.married_age)) or at == self.age:
            return married
        if at > self.age:
            alive = self._spouse.at(formula(str(at - self.age)))
            today = formula("IF(alive>0,married/alive,0)", married=married, alive=alive)
        else:
            age, years = self._whole(self.parts.spouse_age), at - self.age
            since = self.parts.assumptions.mortality.married_share(spouses.life, np.array([age]), np.array([years]))
            label = f"Chance that a spouse now {age} has lived through the last {-years} years"
            today = joined("*", [married, inputs.cell(SPOUSE, label, f"survived {age} {-years}", since[0], FACTOR)])
        return self.sheet.add("Chance that there is a spouse today", today)


def owner(pension: PensionPart, borrows: Portion) -> str:
    """The name of the tranche under which a term is listed.

    It is the pension's own, except that the portion `borrows` of a GMP uses the term of the tranche that it is part of.
    """
    return str(pension.rules.part_of) if pension.stream.portion is borrows else pension.rules.name


def _way_out(pension: PensionPart) -> str:
    """With retirement rates, words for the way in which an active member's service ends."""
    if pension.outcome.role == STAYERS:
        return f" on retiring at {pension.outcome.age[0]:g}"
    return " on leaving" if pension.outcome.role == LEAVERS else ""
