from longevity.report.charts import Chart
from longevity.report.formats import STATUS_NAMES, number, percent
from longevity.report.pack import Pack
from longevity.report.scheme_charts import cash_flow_chart
from longevity.report.sums import Sum
from longevity.report.wording import Rows

LINES = {
    "opening": "Obligation at the start",
    "service_cost": "Current service cost",
    "interest": "Interest cost",
    "benefits_paid": "Benefits paid",
    "past_service_cost": "Past service cost",
    "experience": "Loss (gain) from experience",
    "demographic": "Loss (gain) from demographic assumptions",
    "financial": "Loss (gain) from financial assumptions",
    "closing": "Obligation at the end",
}


def by_status(pack: Pack) -> Rows:
    study, money = pack.study, pack.money
    before = (pack.before("liability", "by_status") or {}) | {"total": pack.before("liability", "total")}
    now = study.by_status.reindex(
        [status for status in STATUS_NAMES if status in before or status in study.by_status.index]
    )
    rows = [
        [
            STATUS_NAMES[status],
            percent(liability / study.liability, 0),
            number(now.loc[status, "duration"], 1),
            *pack.compared(money, liability, before.get(status, 0)),
        ]
        for status, liability in now["liability"].fillna(0).items()
    ]
    return Rows(["Status", "Share", "Duration\nyears", *pack.years(money.unit)], rows, [Sum(skip=[2])])


def reconciliation(pack: Pack, amounts: dict[str, float]) -> Rows:
    return pack.statement(LINES, amounts, ("reconciliation",))


def maturity(pack: Pack) -> Rows:
    study, money, profile = pack.study, pack.money, pack.study.note.maturity
    names = [
        "Next year" if last == 1 else f"Years {first} to {last}" if last > first else f"Year {first}"
        for first, last in profile["last"].items()
    ]
    amounts = [
        *zip(names, profile["cash_flow"], profile["present_value"], strict=True),
        ("Total", profile["cash_flow"].sum(), study.liability),
    ]
    rows = [[name, money(paid), money(value), percent(value / study.liability, 0)] for name, paid, value in amounts]
    return Rows(
        ["When paid", f"Payments\n{money.unit}", f"Present value\n{money.unit}", "Share of value"], rows, [Sum()]
    )


def cash_flows(pack: Pack) -> Chart:
    return cash_flow_chart(pack.study.cash_flows, pack.currency, pack.colour, pack.study.membership.pooled)
