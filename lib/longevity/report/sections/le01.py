from collections.abc import Iterator

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import STATUS_NAMES, number, percent
from longevity.report.pack import Pack
from longevity.report.scheme_charts import profile_chart

SUPPLEMENTARY = "Supplementary to IAS 19"


def blocks(pack: Pack) -> Iterator[Block]:
    yield Heading("Longevity in basis points: LE01", tag=SUPPLEMENTARY)
    yield Text(
        "LE01 is the rise in the liability if death rates fall by an extra 0.01% (one basis point) in every future "
        "year. It puts longevity on the same footing as PV01, the change for discount rates 0.01% higher, and IE01, "
        "the change for inflation 0.01% higher."
    )
    yield basis_point_table(pack)
    yield profile_chart(pack.study.by_year, pack.currency, pack.colour)


def basis_point_table(pack: Pack) -> Table:
    frame = pack.study.by_status
    money, small = pack.money, pack.money_for(frame.loc["total", "pv01"])
    header = [
        "Status",
        f"Liability\n{money.unit}",
        "Duration\nyears",
        *(f"{name}\n{small.unit}" for name in ("LE01", "PV01", "IE01")),
        "LE01 ÷ PV01",
    ]
    rows = [
        [
            STATUS_NAMES[status],
            money(row.liability),
            number(row.duration, 1),
            small(row.le01),
            small(row.pv01),
            small(row.ie01),
            percent(row.ratio, 0),
        ]
        for status, row in frame.iterrows()
    ]
    return Table("The effect of one basis point", header, rows, totals=[-1])
