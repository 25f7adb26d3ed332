from collections.abc import Iterator

from longevity.errors import listing
from longevity.report.blocks import Block, Heading, KeyFigures, Table, Text
from longevity.report.formats import counted, day, percent, rate, yearly_rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import cash_flow_chart
from longevity.report.sections.cover import simulation_notice
from longevity.study.stochastic import Risk


def blocks(pack: Pack) -> Iterator[Block]:
    study, say, risk = pack.study, pack.money.say, pack.study.risk
    total, extra_year = study.by_status.loc["total"], study.note.sensitivities.loc["life_expectancy", "up"]
    yield Heading("Summary", page=True)
    figures = [
        ("Liability", say(study.liability), f"at {day(study.scheme.spec.valuation_date)}"),
        ("One more year of life", say(extra_year), f"{extra_year / study.liability:.1%} of the liability"),
        ("LE01", say(study.le01), "per 0.01% of improvement"),
    ]
    if risk:
        figures.append(
            (
                "Longevity VaR",
                say(risk.table_update["var"].iloc[-1]),
                f"{rate(risk.spec.level)}, over {counted(risk.spec.horizon, 'year')}",
            )
        )
    yield KeyFigures(figures)
    cheaper, lives = study.note.sensitivities.loc["discount_rate"], study.membership.totals.loc["total", "lives"]
    yield Text(
        f"The benefits earned by the scheme's {counted(lives, 'member')} are valued at {say(study.liability)}. This "
        f"liability is what IAS 19 calls the defined benefit obligation. It would be {say(cheaper['down'])} higher if "
        f"the discount rate were {rate(cheaper['size'])} lower.",
        "The liability.",
    )
    if position := study.note.position:
        net, limit = position["net_liability"], " after the asset ceiling" * bool(position["ceiling_effect"])
        limit += ", which has not been tested against the asset ceiling" * study.note.surplus_untested
        yield Text(
            f"Assets are {say(position['assets'])}. That leaves a net {'liability' if net >= 0 else 'asset'} of "
            f"{say(abs(net))}{limit}.",
            "The accounts.",
        )
    if lines := study.note.reconciliation:
        yield _since_last_year(pack, lines)
    yield Text(
        (
            f"If members live one year longer than assumed, the liability rises by {say(extra_year)}. If death rates "
            f"fall faster than assumed, each extra 0.01% a year adds {say(study.le01)}: this is LE01."
        )
        + (
            f" It is {percent(total['ratio'], 0).text} of the effect of a 0.01% change in the discount rate."
            if total["pv01"]
            else ""
        ),
        "Living longer.",
    )
    if risk:
        yield from _risk(pack, risk)
    if study.hedging and study.hedging.hedge_ratio:
        yield Text(
            f"Hedges in force remove {study.hedging.hedge_ratio:.0%} of LE01. The risks above are before hedging.",
            "Hedging.",
        )
    if study.warnings:
        where = " They are listed under Membership and data." * pack.shows("membership")
        yield Text(
            f"Checking the inputs raised {counted(len(study.warnings), 'point')} for review.{where}", "The data."
        )
    if notice := simulation_notice(pack):
        yield Text(notice, callout=True)
    yield _headlines(pack)
    yield cash_flow_chart(study.cash_flows, pack.currency, pack.colour)


def _since_last_year(pack: Pack, lines: dict[str, float]) -> Text:
    effects = {f"new {name} assumptions": lines[name] for name in ("financial", "demographic")}
    effects["the year's interest, benefits and experience"] = (
        lines["closing"] - lines["opening"] - sum(effects.values())
    )
    causes = listing(
        f"{cause} {'added' if effect > 0 else 'took off'} {pack.money.say(abs(effect))}"
        for cause, effect in effects.items()
        if abs(effect) > 1e-9 * lines["closing"]
    )
    return Text(
        f"The liability was {pack.money.say(lines['opening'])}" + f": {causes}" * bool(causes) + ".", "Since last year."
    )


def _headlines(pack: Pack) -> Table:
    study, position = pack.study, pack.study.note.position
    money, small = pack.money, pack.le01_money
    rows = [[f"Liability, {money.unit}", *pack.compared(money, study.liability, pack.before("liability", "total"))]]
    if position:
        before = pack.before("accounts", "position", "net_liability")
        rows.append([f"Net liability (asset), {money.unit}", *pack.compared(money, position["net_liability"], before)])
    rows.append([f"LE01, {small.unit}", *pack.compared(small, study.le01, pack.before("le01", "total"))])
    discount = study.note.assumptions["discount_rate"], pack.before("assumptions", "discount_rate")
    rows.append(["Discount rate", *pack.compared(yearly_rate, *discount)])
    return Table("Headline figures", ["", *pack.years()], rows)


def _risk(pack: Pack, risk: Risk) -> Iterator[Block]:
    last, spec = risk.table_update.iloc[-1], risk.spec
    change = (
        f"add more than {pack.money.say(last['var'])} to the liability"
        if last["var"] >= 0
        else f"reduce the liability by less than {pack.money.say(-last['var'])}"
    )
    yield Text(
        f"There is a {rate(1 - spec.level)} chance that bringing the mortality table up to date in "
        f"{counted(spec.horizon, 'year')} would {change} ({abs(last['var_share']):.1%} of it). This is the longevity "
        "value at risk, or VaR.",
        "The risk.",
    )
    yield verdict(risk)


def verdict(risk: Risk) -> Text:
    table, corridor = risk.table_update, risk.spec.corridor
    chances, event = (
        table["probability_beyond_corridor"],
        f"a deficit above {rate(corridor.threshold)} of the liability",
    )
    if table["material"].any():
        year = table["material"].idxmax()
        return Text(
            f"The chance of {event} reaches {chances[year]:.1%} in year {year}, above the limit of "
            f"{rate(corridor.probability)} set for this test.",
            "Mortality is material.",
        )
    return Text(
        f"The chance of {event} is at most {chances.max():.1%} within {counted(len(table), 'year')}, and the limit "
        f"set for this test is {rate(corridor.probability)}.",
        "Mortality is not material on the corridor test.",
    )
