from collections.abc import Iterator

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import STATUS_NAMES, number, percent
from longevity.report.pack import Pack
from longevity.report.scheme_charts import cash_flow_chart


def blocks(pack: Pack) -> Iterator[Block]:
    study, money = pack.study, pack.money
    yield Heading("The obligation")
    yield Heading("By member status", 2, "IAS 19.137")
    yield Text(
        "The obligation is the present value of the benefits earned so far: each expected payment, discounted to the "
        "valuation date."
    )
    rows = [
        [
            STATUS_NAMES[status],
            money(row.liability),
            percent(row.liability / study.liability, 0),
            number(row.duration, 1),
        ]
        for status, row in study.by_status.iterrows()
    ]
    yield Table(
        "The defined benefit obligation",
        ["Status", f"Obligation\n{money.unit}", "Share", "Duration\nyears"],
        rows,
        totals=[-1],
    )
    if not pack.shows("summary"):
        yield cash_flow_chart(study.cash_flows, pack.currency, pack.colour)
