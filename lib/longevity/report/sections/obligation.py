from collections.abc import Iterator

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import STATUS_NAMES, number, percent
from longevity.report.pack import Pack
from longevity.report.scheme_charts import cash_flow_chart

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


def blocks(pack: Pack) -> Iterator[Block]:
    yield Heading("The obligation")
    yield from _by_status(pack)
    yield from _reconciliation(pack)
    yield from _maturity(pack)


def _by_status(pack: Pack) -> Iterator[Block]:
    study, money = pack.study, pack.money
    yield Heading("By member status", 2, "IAS 19.137")
    words = (
        "The obligation is the present value of the benefits earned so far: each expected payment, discounted to the "
        "valuation date."
    )
    if "active" in study.by_status.index:
        words += (
            " Active members are valued by the projected unit credit method, which counts past service and allows "
            "for future growth in pay."
        )
        words += f" A further year's service is expected to cost {money.say(study.note.service_cost)}."
    yield Text(words)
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
    yield Table(
        "The defined benefit obligation",
        ["Status", "Share", "Duration\nyears", *pack.years(money.unit)],
        rows,
        totals=[-1],
    )


def _reconciliation(pack: Pack) -> Iterator[Block]:
    note = pack.study.note
    if note.reconciliation is None:
        return
    yield Heading("Movement over the year", 2, "IAS 19.140, 141")
    yield Text(
        "Service cost is the value of the year's new benefits, and interest arises as payments draw nearer. "
        "Experience is the effect of what happened, against what was assumed. Demographic assumptions, such as "
        "mortality, are then changed, and financial ones last."
    )
    estimated = (
        "Actual benefits paid were not given, so last year's expected figure is used; any difference is within "
        "experience. "
    )
    yield pack.statement(
        "Reconciliation of the obligation",
        LINES,
        note.reconciliation,
        ("reconciliation",),
        estimated * (note.given.benefits_paid is None) + "The opening figure is as published last year.",
    )


def _maturity(pack: Pack) -> Iterator[Block]:
    study, money, profile = pack.study, pack.money, pack.study.note.maturity
    yield Heading("Duration and maturity", 2, "IAS 19.147")
    before, contributions = pack.before("duration", "total"), study.note.given.expected_contributions
    words = f"The duration of the obligation is {study.by_status.loc['total', 'duration']:.1f} years" + (
        f" (last year: {before:.1f})" if before else ""
    )
    words += ". It is close to the average wait for the payments, weighted by their value."
    yield Text(
        words
        + (
            f" The employer expects to contribute {money.say(contributions)} next year."
            if contributions is not None
            else ""
        )
    )
    names = [
        "Next year" if last == 1 else f"Years {first} to {last}" if last > first else f"Year {first}"
        for first, last in profile["last"].items()
    ]
    amounts = [
        *zip(names, profile["cash_flow"], profile["present_value"], strict=True),
        ("Total", profile["cash_flow"].sum(), study.liability),
    ]
    rows = [[name, money(paid), money(value), percent(value / study.liability, 0)] for name, paid, value in amounts]
    yield Table(
        "Maturity profile",
        ["When paid", f"Payments\n{money.unit}", f"Present value\n{money.unit}", "Share of value"],
        rows,
        totals=[-1],
    )
    if not pack.shows("summary"):
        yield cash_flow_chart(study.cash_flows, pack.currency, pack.colour)
