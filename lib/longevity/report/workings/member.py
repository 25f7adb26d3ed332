"""The workbook of `longevity explain --out`: its inputs, its cases, an active member's lump sums, and the total."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.members import ACTIVE, STATUSES
from longevity.findings import Finding, Kind
from longevity.report import phrases
from longevity.report.member_terms import COLUMNS
from longevity.report.workings.parts import MemberParts
from longevity.report.workings.pensions import MEMBER, RULES, SPOUSE, CaseSheet, SharedSheets
from longevity.report.workings.rates import FINANCIAL
from longevity.report.workings.spreadsheet import (
    MONEY,
    PERCENT,
    PLAIN,
    Formula,
    InputCells,
    TableSheet,
    formula,
    joined,
    to_bytes,
)
from longevity.study.study import Study
from longevity.version import __version__

TOLERANCE = 0.001
SUMMARY = (
    "The total is worked out by this workbook's formulas, from its inputs. Blue figures are inputs that you can "
    "change. Grey figures are fixed when the workbook is written, as the ages are. Black figures are formulas. Each "
    "Case sheet values the pensions, with a row for each payment. It draws on the sheets before it, and the Cases "
    "sheet weights the results. The workbook holds personal data."
)
OF_ACTIVES = (
    " For this active member, the chances of leaving and retiring, the pension's growth until it starts, and any lump "
    "sums for each 1 of salary are given as values. They do not follow a change to inflation, or to a capped salary."
)
INPUTS = "You can change the blue figures. The death rates are on the Mortality sheet, and a curve has a sheet."
CASES = (
    "The valuation works in whole ages. A member aged 65.25 is valued as 75% of a life aged 65 and 25% of one aged 66."
    " A spouse's age, the ages at which pensions start and stop, and years of service or since leaving are shared in "
    "the same way. In each case, those with a fraction of at least the first figure are rounded up, and the rest down."
)
LUMP_SUMS = (
    "The sums are for each 1 of today's salary, earned so far, times the chance of going that way if there were no "
    "deaths, and times the weight of that whole age. Retirements are at the start of a year."
)


@dataclass(frozen=True)
class Workings:
    """The workbook, the total that its formulas give, and a warning if that is not the member's liability."""

    content: bytes
    total: float
    warnings: list[Finding]


def workings(study: Study, member_id: str) -> Workings:
    """One member's valuation as live formulas."""
    scheme, inputs = study.scheme, InputCells()
    parts = MemberParts(scheme.member(member_id), scheme.benefits, scheme.assumptions)
    _describe(inputs, parts, member_id, str(scheme.spec.valuation_date))
    shared = SharedSheets(parts, inputs)
    cases, case_sheets = _cases(shared)
    lump_sums = TableSheet(
        "Lump_sums", "Lump sums on retiring, leaving or dying in service", LUMP_SUMS, parts.longest_wait + 1
    )

    def weighted(heading: str) -> Formula:
        return formula("SUMPRODUCT(a,b)", a=cases.column("Weight").whole, b=cases.column(heading).whole)

    spouse = weighted("Of which the spouse's")
    amounts = {
        "The member's pension": formula("both-spouse", both=weighted("Value of pensions"), spouse=spouse),
        "The spouse's pension": spouse,
        "Cash sums when a pension starts": weighted("Value of cash sums"),
    }
    if parts.lump_sums:
        amounts["Lump sums based on salary"] = _lump_sums(shared, lump_sums)

    note = SUMMARY + (OF_ACTIVES if parts.member.status[0] == ACTIVE else "")
    summary = TableSheet("Summary", f"Member {member_id}: valuation at {scheme.spec.valuation_date}", note)
    names, warnings = _summarise(summary, amounts, float(study.explain(member_id)["value"].sum()))
    input_sheet = TableSheet("Inputs", "Inputs", INPUTS)
    names |= inputs.laid_out(input_sheet)
    basis = [*shared.rates.sheets, shared.mortality, shared.increases, shared.deferment, shared.starting]
    content = to_bytes([summary, input_sheet, *basis, *case_sheets, cases, lump_sums], names)
    return Workings(content, float(names["workbook_total"].value), warnings)


def _describe(inputs: InputCells, parts: MemberParts, member_id: str, date: str) -> None:
    """The lines of the Inputs sheet that are only for reading. They also put its sections in order."""
    member, benefits, bases = parts.member, parts.category.benefits, list(parts.assumptions.mortality.bases.values())
    inputs.fact(FINANCIAL, "Valuation date", date)
    facts = {"Id": member_id, "Status": STATUSES[member.status[0]], "Sex": SEXES[member.sex[0]], "Age": member.age[0]}
    for label, fact in (facts | {"Mortality": phrases.table_in_words(bases[parts.life])}).items():
        inputs.fact(MEMBER, label, fact)
    for label, years in (("Years of service", member.service[0]), ("Years since leaving", member.left[0])):
        if years > 0:
            inputs.fact(MEMBER, label, years)
    if parts.has_spouse:
        inputs.fact(SPOUSE, "Age", parts.spouses.age[0])
        inputs.fact(SPOUSE, "Mortality", phrases.table_in_words(bases[parts.spouses.life[0]]))
    inputs.fact(RULES, "Payments a year", f"{benefits.frequency}, in {'advance' if benefits.in_advance else 'arrears'}")
    shown = ["increase", "from_age", "until_age", "term", "within_parent"]
    if parts.waiting:
        shown = ["retirement_age", "revaluation", *shown]
    for tranche, line in parts.terms.to_frame().droplevel("row").iterrows():
        for name in shown:
            if pd.notna(line[name]) and line[name]:
                label, in_words = COLUMNS[name]
                inputs.fact(f"Tranche: {tranche}", label, in_words(line[name]))


def _cases(shared: SharedSheets) -> tuple[TableSheet, list[TableSheet]]:
    """The sheet that weights the cases, and each case's own."""
    cases, sheets, upper = TableSheet("Cases", "Whole ages and their weights", CASES), [], 1.0
    cases.widths = {"Case": 44}
    for number, threshold in enumerate(shared.parts.thresholds, 1):
        case, row = CaseSheet(shared, number, threshold), cases.new_row()
        row.add("Case", f"{number}: {case.words}")
        least, greatest = row.add("Least fraction rounded up", upper), row.add("Greatest rounded down", threshold)
        row.add("Weight", formula("least-greatest", least=least, greatest=greatest))
        row.add("Value of pensions", case.value, MONEY)
        row.add("Of which the spouse's", case.spouses_value, MONEY)
        row.add("Value of cash sums", joined("+", case.cash_sums), MONEY)
        sheets.append(case.sheet)
        upper = threshold
    return cases, sheets


def _lump_sums(shared: SharedSheets, sheet: TableSheet) -> Formula:
    """Fills the sheet of an active member's lump sums, a row for each year, and gives their value."""
    parts = shared.parts
    salary = shared.inputs.cell(MEMBER, "Salary, for lump sums", "salary", parts.member.salary[0], MONEY)
    year = sheet.add("Whole years gone by", np.arange(sheet.rows), PLAIN)
    time = sheet.add("Time of leaving or death", parts.service.exits, PLAIN)
    at_start, at_exit = (
        shared.rates.discount(sheet, year),
        shared.rates.discount(sheet, time, "Discount factor at exit"),
    )
    values = []
    for (name, age), sums in parts.lump_sums.items():
        life, heading = shared.life("Member", parts.life, age), f"{name}, member of {age}"
        dying = formula("alive*INDEX(q,k+1)", alive=life.at(year), q=life.rates, k=year)
        ways = {
            "retiring": (life.at(year), at_start),
            "leaving": (life.during(year, time), at_exit),
            "death": (dying, at_exit),
        }
        for way, (chance, discount) in ways.items():
            if sums[way].any():
                paid = sheet.add(f"{heading}: sum on {way}", sums[way])
                chance = sheet.add(f"Member of {age}: {'death' if way == 'death' else f'alive for {way}'}", chance)
                value = joined("*", [salary, shared.count, *shared.loaded(), paid, chance, discount])
                values.append(sheet.add(f"{heading}: value on {way}", value, MONEY))
    return formula("SUM(values)", values=sheet.add("Value", joined("+", values), MONEY, bold=True).whole)


def _summarise(
    sheet: TableSheet, amounts: dict[str, Formula], liability: float
) -> tuple[dict[str, Formula], list[Finding]]:
    """Sets the total beside the member's liability. Gives the named cells, and a warning if the two are apart."""
    sheet.widths = {"Present value": 62, "Amount": 22}

    def line(label: str, content: Formula | float, form: str = MONEY, **look: Any) -> Formula:
        row = sheet.new_row()
        row.add("Present value", label, **look)
        return row.add("Amount", content, form, **look)

    lines = [line(label, amount) for label, amount in amounts.items()]
    total = line("Total of this workbook", joined("+", lines), bold=True, top=1)
    ours = line(f"Liability from longevity {__version__}, on the inputs as first written", liability)
    difference = line("Difference", formula("total-ours", total=total, ours=ours))
    if liability:
        line("Difference, as a share of the liability", formula("a/b", a=difference, b=ours), PERCENT)
    warnings = []
    if not abs(difference.value) <= max(TOLERANCE * abs(liability), 0.005):
        words = (
            f"The workbook's formulas give a total that is more than {TOLERANCE:.1%} from this member's liability, so "
            "they miss something in the benefits. Use the table that is printed in their place."
        )
        sheet.new_row().add("Present value", words, bold=True)
        warnings.append(Finding.sentence(Kind.CONFLICT, "`--out`", words))
    return {"workbook_total": total, "reported_liability": ours}, warnings
