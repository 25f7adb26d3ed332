from collections.abc import Iterator

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import SEX_NAMES, STATUS_NAMES, Cell, counted, number, percent, rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import profile_chart

SUPPLEMENTARY = "Supplementary to IAS 19"
MOST_GROUPS = 8


def blocks(pack: Pack) -> Iterator[Block]:
    yield Heading("Longevity in basis points: LE01", tag=SUPPLEMENTARY)
    yield Text(
        "LE01 is the rise in the liability if death rates fall by an extra 0.01% (one basis point) in every future "
        "year. It puts longevity on the same footing as PV01, the change for discount rates 0.01% higher, and IE01, "
        "the change for inflation 0.01% higher."
    )
    yield basis_point_table(pack)
    yield profile_chart(pack.study.by_year, pack.currency, pack.colour)
    yield from _context(pack)
    yield from _contributions(pack)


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


def _context(pack: Pack) -> Iterator[Block]:
    study, context, money = pack.study, pack.study.context, pack.money
    level, buffer = rate(context.spec.level), context.figures.loc["buffer"]
    yield Heading("Other risks, in units of LE01", 2)
    period = (
        f"over {counted(context.spec.buffer_years, 'year')}"
        if context.spec.buffer_years
        else "over the life of the payments"
    )
    yield Text(
        (
            "European insurers hold capital against an immediate, permanent 20% fall in death rates, which Solvency "
            f"II treats as a 99.5% event. Scaled to {level} on a normal distribution, it gives a buffer for longevity "
            f"risk. That buffer is {money.say(buffer['change'])} of further assets"
        )
        + (
            f", or an extra investment return of about {context.extra_return:.2%} a year {period}."
            if context.extra_return > 0
            else "."
        )
    )
    names = {
        "no_future_improvements": "No improvements after the valuation date",
        "no_improvements": "No improvements since the table's base year",
        "solvency_stress": "Solvency II stress: death rates 20% lower",
        "buffer": f"The buffer: that stress scaled to {level}",
    }
    if risk := study.risk:
        names["table_update_var"] = f"VaR at {rate(risk.spec.level)}: table updated in year {risk.spec.horizon}"
        names |= {
            "run_off_var": f"VaR at {rate(risk.spec.level)}: run-off",
            "one_year_var": f"VaR at {rate(risk.spec.level)}: one year",
        }
    rows = [
        [names[name], money(row.change), percent(row.change / study.liability), number(row.units)]
        for name, row in context.figures.iterrows()
    ]
    yield Table(
        "Rise (fall) in the liability",
        ["", money.unit, "Share of the\nliability", "Units of LE01"],
        rows,
        "The three measures of value at risk (VaR) are explained under Longevity risk."
        * bool(risk and pack.shows("risk")),
    )
    if len(context.proposals):
        rows = [
            [name, number(row.units), money(row.estimate), money(row.change)]
            for name, row in context.proposals.iterrows()
        ]
        header = ["Assumption", "Units of LE01", f"Units × LE01\n{money.unit}", f"Full revaluation\n{money.unit}"]
        yield Table(
            "Other improvement assumptions",
            header,
            rows,
            "Each applies from the valuation date. The liability does not move in a straight line, so the two "
            "amounts differ.",
        )


def _contributions(pack: Pack) -> Iterator[Block]:
    study, money, small = pack.study, pack.money, pack.le01_money
    yield Heading("Where LE01 comes from", 2)
    rows: list[list[str | Cell]] = []
    for key, title in {"sex": "By sex", "age": "By age", "pension": "By size of pension", "group": "By group"}.items():
        frame = study.context.contributions[key].rename(index=SEX_NAMES if key == "sex" else {"": "No group"})
        if len(frame) > MOST_GROUPS:
            frame = frame.set_axis(frame.index.astype(str)).sort_values("le01", ascending=False)
            frame.iloc[MOST_GROUPS - 1] = frame.iloc[MOST_GROUPS - 1 :].sum()
            frame = frame.iloc[:MOST_GROUPS].rename(index={frame.index[MOST_GROUPS - 1]: "All other groups"})
        if len(frame) > 1 or key == "age":
            rows += [
                [title],
                *(
                    [name, money(row.liability), small(row.le01), percent(study.context.units(row.le01), 0)]
                    for name, row in frame.iterrows()
                ),
            ]
    yield Table(
        "Contributions to LE01", ["Members", f"Liability\n{money.unit}", f"LE01\n{small.unit}", "Share of LE01"], rows
    )
