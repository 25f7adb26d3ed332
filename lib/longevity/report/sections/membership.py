from collections.abc import Iterator

from longevity.report.blocks import Block, Bullets, Heading, Table, Text
from longevity.report.formats import STATUS_NAMES, number, percent
from longevity.report.pack import Pack
from longevity.report.scheme_charts import ages_chart
from longevity.study.membership import FEWEST

MOVES = {
    "opening": "At the start",
    "joined": "New to the census",
    "moved_in": "From another status",
    "moved_out": "To another status",
    "left": "Died or left",
    "closing": "At the end",
}


def blocks(pack: Pack) -> Iterator[Block]:
    study = pack.study
    totals, exact = study.membership.totals, pack.money_for(1000)
    yield Heading("Membership and data")
    yield Text(
        "Every member in the census is valued. Pensioners and dependants are being paid. Deferred members have left "
        "service and not yet retired, and active members are still in service. These totals can be agreed to the "
        "scheme's records."
    )
    decimals = int((totals["lives"].round(6) % 1 != 0).any())
    rows = [
        [
            STATUS_NAMES[status],
            number(row.rows),
            number(row.lives, decimals),
            percent(row.women / row.lives if row.lives else None, 0),
            number(row.age, 1),
            exact(row.pension),
        ]
        for status, row in totals.iterrows()
    ]
    note = (
        "Mean age is weighted by pension. Pensions not yet in payment are at the valuation date, before future growth."
    )
    note += f" Figures for fewer than {FEWEST} lives are withheld." * bool(totals["pension"].isna().any())
    yield Table(
        "Control totals",
        ["Status", "Census rows", "Lives", "Women", "Mean age", f"Yearly pension\n{exact.unit}"],
        rows,
        note,
        [-1],
    )
    if (movement := study.membership.movement) is not None:
        lines = [[words, *map(number, movement.loc[name])] for name, words in MOVES.items()]
        yield Table(
            "Movement in membership",
            ["Census rows", *(STATUS_NAMES[name] for name in movement)],
            lines,
            "Matched to last year's census by member id.",
            [-1],
        )
    if totals.loc["total", "lives"] >= FEWEST:
        yield ages_chart(study.membership.by_age, pack.colour)
    yield Heading("Checks on the data", 2)
    if study.warnings:
        yield Text("The inputs passed the checks for errors. These points are allowed, but should be reviewed:")
        yield Bullets(study.warnings)
    else:
        yield Text(
            "The inputs were checked for duplicates, impossible ages, missing or outlying pensions and unknown "
            "codes. Nothing was found."
        )
