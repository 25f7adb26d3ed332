"""The tables on the obligation: by status and tranche, its reconciliation, the period's events and its maturity."""

from datetime import date
from typing import Any

import pandas as pd

from longevity.accounting.period import AccountingPeriod
from longevity.report.charts import Chart
from longevity.report.formats import STATUS_NAMES, Cell, day, number, percent, yearly_rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import cash_flow_chart
from longevity.report.sections.interest import interest_by_part, interest_workings
from longevity.report.sums import Sum
from longevity.report.wording import UncaptionedTable
from longevity.result_types import EventResults
from longevity.study.membership import FEWEST
from longevity.study.splits import disclosed_tranches

__all__ = ["interest_by_part", "interest_workings"]  # the template uses these too

LINES = {
    "opening": "Obligation at the start",
    "service_cost": "Current service cost",
    "interest": "Interest cost",
    "benefits_paid": "Benefits paid",
    "past_service_cost": "Past service cost",
    "settlement": "Loss (gain) on settlements",
    "settlement_payments": "Paid in settlements",
    "transfers": "Transfers of business, in (out)",
    "experience": "Loss (gain) from experience",
    "demographic": "Loss (gain) from demographic assumptions",
    "financial": "Loss (gain) from financial assumptions",
    "actuarial": "Loss (gain) on the obligation, not analysed",
    "closing": "Obligation at the end",
}
RATES = {"discount_rate": "Discount\nrate", "inflation": "Inflation", "salary_growth": "Salary\ngrowth"}
STATED = "The preparer's figure"


def by_status(pack: Pack) -> UncaptionedTable:
    study, money = pack.study, pack.money
    split = pack.before("liability", "by_status") or {}
    before = split | {"total": pack.before("liability", "total")}
    durations = (pack.before("duration", "by_status") or {}) | {"total": pack.before("duration", "total")}
    now = study.by_status.reindex(
        [status for status in STATUS_NAMES if status in before or status in study.by_status.index]
    )
    rows = [
        [
            STATUS_NAMES[status],
            percent(pack.share(liability), 0),
            *pack.compared(lambda years: number(years, 1), now.loc[status, "duration"], durations.get(status)),
            *pack.compared(money, liability, before.get(status, 0 if split else None)),
        ]
        for status, liability in now["liability"].fillna(0).items()
    ]
    return UncaptionedTable(
        ["Status", "Share", *pack.years("duration"), *pack.years(money.unit)],
        rows,
        [Sum(skip=range(2, 2 + len(pack.years())))],
    )


def by_tranche(pack: Pack) -> UncaptionedTable | None:
    """The obligation by tranche, or None if there is only one. Last year's is shown if it has the same tranches."""
    study = pack.study
    now, before = disclosed_tranches(study.scheme, study.basis_points), pack.before("liability", "by_tranche") or {}
    if not now:
        return None
    years = [now, before] if before.keys() == now.keys() else [now]
    rows = [[name, percent(pack.share(now[name]), 0), *(pack.money(year[name]) for year in years)] for name in now]
    rows.append(["Total", percent(1, 0), *(pack.money(sum(year.values())) for year in years)])
    return UncaptionedTable(["Tranche", "Share", *pack.years(pack.money.unit, len(years) > 1)], rows, [Sum()])


def reconciliation(pack: Pack, amounts: dict[str, float]) -> UncaptionedTable:
    return pack.statement(LINES, amounts, pack.earlier(amounts, "reconciliation"))


def events(pack: Pack) -> UncaptionedTable:
    """The effect of each of this period's events, after any of the period before."""
    year, money = pack.study.note.year, pack.money
    rows = [
        [
            event["name"] if event.get("confirmed", True) else f"{event['name']} (unconfirmed)",
            event["type"].capitalize(),
            day(date.fromisoformat(event["date"])),
            *(money(event[key]) for key in ("obligation", "assets", "cost")),
        ]
        for event in [*(pack.before("events") or []), *(year.events if year else [])]
    ]
    titles = ("Rise (fall) in\nthe obligation", "Rise (fall) in\nthe assets", "Charge (credit)\nto profit or loss")
    return UncaptionedTable(["Event", "Kind", "Date", *(f"{title}\n{money.unit}" for title in titles)], rows)


def event_assumptions(pack: Pack) -> UncaptionedTable:
    """The assumptions on which each of this period's events was measured, and the members whom it moved."""
    year = pack.study.note.year
    assert year is not None
    assumed = [dict[str, Any](event["assumptions"]) for event in year.events]
    used = [name for name in RATES if any(each[name] is not None for each in assumed)]
    counted = any(event["members"] is not None for event in year.events)
    rows = []
    for event, rates in zip(year.events, assumed, strict=True):
        basis = _basis_of(year, event)
        row: list[str | Cell] = [event["name"], basis]
        row += [Cell("") if basis == STATED or rates[name] is None else yearly_rate(rates[name]) for name in used]
        if counted:
            row.append(_members_moved(event["members"], decimals=1 if pack.study.scheme.roll else 0))
        rows.append(row)
    header = ["Event", "Measured on", *(RATES[name] for name in used)]
    return UncaptionedTable([*header, "Members"] if counted else header, rows)


def _basis_of(year: AccountingPeriod, event: EventResults) -> str:
    """The assumptions on which an event was measured, in words."""
    same = [each for each in year.history.events if (each.name, str(each.date)) == (event["name"], event["date"])]
    stated = not same or same[0].obligation is not None
    if event["assumptions"]["remeasured"]:
        return f"{STATED}; plan remeasured" if stated else "The assumptions at its own date"
    if stated:
        return STATED
    return "The closing assumptions" if same[0].time else "The opening assumptions"


def _members_moved(lives: float | None, decimals: int) -> Cell:
    if lives is None:
        return Cell("")
    return Cell(f"Under {FEWEST}") if round(lives) < FEWEST else number(lives, decimals)


def maturity(pack: Pack) -> UncaptionedTable:
    """The expected payments and their present value, in bands of years."""
    money = pack.money
    years = [pack.study.note.maturity]
    if before := pack.before("maturity"):
        years.append(pd.DataFrame(before).set_index("first"))
    starts = sorted({first for year in years for first in year.index})
    years = [year.reindex(starts, fill_value=0) for year in years]
    names = [
        "First year" if after == 2 else f"Years {first} to {after - 1}" if after else f"From year {first}"
        for first, after in zip(starts, [*starts[1:], None], strict=True)
    ]
    header, columns = ["When paid"], []
    for key, title in {"cash_flow": "Payments", "present_value": "Present value"}.items():
        for label, year in zip(pack.years(compare=len(years) > 1), years, strict=True):
            amounts = year[key]
            header.append(f"{title}\n{label}, {money.unit}" if len(years) > 1 else f"{title}\n{money.unit}")
            columns.append([*map(money, amounts), money(amounts.sum())])
    values = years[0]["present_value"]
    shares = [percent(pack.share(value), 0) for value in [*values, values.sum()]]
    return UncaptionedTable(
        [*header, "Share of\nvalue"], list(zip([*names, "Total"], *columns, shares, strict=True)), [Sum()]
    )


def cash_for_pension(pack: Pack) -> float:
    """The cash that the first year's retirements take in place of pension, but which is counted in the second.

    It is 0 if it is too small to mention.
    """
    later = pack.study.note.late_cash_for_pension
    return later if later > 0.005 * pack.study.note.maturity["cash_flow"].iloc[0] else 0.0


def cash_flows(pack: Pack) -> Chart:
    return cash_flow_chart(pack.study.cash_flows, pack.currency, pack.colour, pack.study.membership.pooled)
