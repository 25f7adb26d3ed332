"""The table and chart of the summary page."""

from datetime import date

import pandas as pd

from longevity.report.charts import Chart
from longevity.report.formats import day, yearly_rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import movement_chart
from longevity.report.sections.obligation import cash_flows
from longevity.report.sections.sensitivities import years_of_life
from longevity.report.wording import UncaptionedTable
from longevity.result_types import EventResults
from longevity.scheme.bases import basis_specs

__all__ = ["cash_flows", "years_of_life"]  # the template uses these too

COSTS = {
    "profit_or_loss": "Charge (credit) to profit or loss",
    "other_comprehensive_income": "Remeasurement loss (gain)",
}
STEPS = {
    "service_cost": "Current service cost",
    "past_service_cost": "Past service cost",
    "settlement": "Settlements",
    "expenses": "Expenses",
    "net_interest": "Net interest",
    "interest": "Interest",
    "experience": "Experience",
    "demographic": "Demographic assumptions",
    "financial": "Financial assumptions",
    "excess_return": "Loss (gain) on assets",
    "ceiling": "Asset ceiling",
    "benefits_paid": "Benefits paid",
    "settlement_payments": "Paid in settlements",
    "employer_contributions": "Employer's contributions",
    "benefits_paid_by_employer": "Benefits paid by the employer",
    "settlements_paid_by_employer": "Settlements paid by the employer",
    "transfers": "Transfers of business",
}


def headlines(pack: Pack) -> UncaptionedTable:
    """The main figures, beside last year's."""
    study, position = pack.study, pack.study.note.position
    money, small = pack.money, pack.le01_money
    rows = [[f"Liability, {money.unit}", *pack.compared(money, study.liability, pack.before("liability", "total"))]]
    if position:
        before = pack.before("accounts", "position", "net_liability")
        rows.append([f"Net liability (asset), {money.unit}", *pack.compared(money, position["net_liability"], before)])
    if movements := study.note.movements:
        for name, words in COSTS.items():
            before = pack.before("accounts", name, "total")
            rows.append([f"{words}, {money.unit}", *pack.compared(money, movements[name]["total"], before)])
    if pack.has.pensions:
        rows.append([f"LE01, {small.unit}", *pack.compared(small, study.le01, pack.before("le01", "total"))])
    discount = study.note.assumptions["discount_rate"], pack.before("assumptions", "discount_rate")
    rows.append(["Discount rate", *pack.compared(yearly_rate, *discount)])
    return UncaptionedTable(["", *pack.years()], rows)


def rests_on_model(pack: Pack) -> bool:
    """Whether any of the scheme's tables or improvements is `fitted`."""
    for spec, _ in basis_specs(pack.study.scheme.spec.mortality).values():
        if any(part and part.fitted for part in (spec.improvement, *(spec.table or {}).values())):
            return True
    return False


def bridge(pack: Pack) -> Chart:
    """The chart of steps from the opening to the closing net liability.

    It shows the obligation instead if the movement in the assets is not known.
    """
    note, scheme = pack.study.note, pack.study.scheme
    assert note.reconciliation is not None
    assert scheme.prior is not None
    lines = note.reconciliation
    if movements := note.movements:
        lines = {}
        for name, amount in movements["net_liability"].items():
            lines |= movements[name] if name in COSTS else {name: amount}
    steps = {
        STEPS[name]: amount
        for name, amount in lines.items()
        if name not in ("opening", "closing", "total") and pack.matters(amount)
    }
    if movements and movements["assets"]["member_contributions"]:
        steps = {
            "Employer's service cost" if name == STEPS["service_cost"] else name: step for name, step in steps.items()
        }
    amounts = {day(scheme.prior.date): lines["opening"], **steps, day(scheme.spec.valuation_date): lines["closing"]}
    return movement_chart(pd.Series(amounts), pack.money, pack.colour)


def day_of(event: EventResults) -> date:
    return date.fromisoformat(event["date"])


def unit(pack: Pack) -> str:
    return pack.money.unit
