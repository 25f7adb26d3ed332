from collections.abc import Iterator

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import Cell, counted, day, number, percent, rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import monitoring_chart
from longevity.report.sections.sensitivities import stress_in_words
from longevity.study.hedging import Hedging

VIEWS = {"gross": "Gross", "net": "Net", "net_proposed": "Net, with proposals"}
HEDGES_ACROSS = 4


def blocks(pack: Pack) -> Iterator[Block]:
    hedging = pack.study.hedging
    if hedging is None:
        return
    yield Heading("Longevity hedging", tag="IAS 19.146")
    kinds = {hedge.kind for hedge in hedging.hedges}
    words = [
        "Under a longevity swap the scheme pays a fixed schedule and a fee, and receives the pensions actually due."
    ] * ("swap" in kinds)
    words += ["A buy-in is an insurance policy that pays the pensions it covers. It is an asset of the scheme."] * (
        "buy-in" in kinds
    )
    yield Text(
        f"{' '.join(words)} A hedge does not reduce the obligation. The hedges in force cover "
        f"{hedging.hedge_ratio:.1%} of the scheme's LE01: this is the hedge ratio."
    )
    for start in range(0, len(hedging.hedges), HEDGES_ACROSS):
        yield terms_table(pack, hedging, slice(start, start + HEDGES_ACROSS))
    yield from _net(pack, hedging)
    yield from _monitoring(pack, hedging)


def terms_table(pack: Pack, hedging: Hedging, part: slice) -> Table:
    table, specs, level = (
        hedging.table.iloc[part],
        pack.study.scheme.spec.hedges[part],
        rate(pack.study.scheme.spec.le01.level),
    )
    money, small = pack.money, pack.le01_money
    rows: list[list[str | Cell]] = [
        ["Kind", *(f"Proposed {spec.type}" if spec.proposed else spec.type.capitalize() for spec in specs)],
        ["Start", *(day(spec.start) if spec.start else "Now" for spec in specs)],
        ["Share of the named pensions covered", *(percent(share, 0) for share in table["share"])],
        [f"Value of the payments covered, {money.unit}", *map(money, table["covered_value"])],
        [f"LE01 hedged, {small.unit}", *map(small, table["le01"])],
        ["Hedge ratio", *map(percent, table["hedge_ratio"])],
        [f"Present value of the fee, {money.unit}", *map(money, table["fee_value"])],
        [f"Risk removed at {level}, {money.unit}", *map(money, table["risk_removed"])],
        ["Fee, in units of the LE01 hedged", *map(number, table["fee_units"])],
        ["Risk removed, in the same units", *map(number, table["risk_removed_units"])],
    ]
    note = f"The risk removed is the Solvency II stress on the covered pensions, scaled to {level}."
    if (swaps := table["type"] == "swap").any():
        rows += [
            ["Collateral test, in units either way", *map(number, table["collateral_units"].where(swaps))],
            [f"Swap's gain if lives lengthen, {money.unit}", *map(money, table["collateral_up"])],
            [f"Swap's (loss) if lives shorten, {money.unit}", *map(money, table["collateral_down"])],
        ]
        note += " The last line is the collateral that the scheme should be ready to post."
    return Table("What each hedge covers, costs and removes", ["", *table.index], rows, note)


def _net(pack: Pack, hedging: Hedging) -> Iterator[Block]:
    study, frame = pack.study, hedging.sensitivities
    money = pack.risk_money
    yield Heading("Before and after hedging", 2)
    rows: list[list[str | Cell]] = [
        [stress_in_words(name, size, way), *map(money, frame.loc[f"{name}_{way}"])]
        for name, size in study.note.sensitivities["size"].items()
        for way in ("up", "down")
    ]
    small = pack.le01_money
    rows.append([f"LE01, in {small.unit}", *map(small, frame.loc["le01"])])
    if risk := study.risk:
        last = [view.iloc[-1] for view in risk.table_update_by_view.values()]
        rows += [
            [f"Table updated in year {risk.spec.horizon}"],
            [f"VaR at {rate(risk.spec.level)}", *(money(row["var"]) for row in last)],
            [f"TVaR at {rate(risk.spec.level)}", *(money(row["tvar"]) for row in last)],
            ["Chance of passing the corridor", *(percent(row["probability_beyond_corridor"]) for row in last)],
        ]
        for name, title in (("run_off", "Run-off"), ("one_year", "One year")):
            rows.append([title])
            for key, label in (("var", "VaR"), ("tvar", "TVaR")):
                rows.append(
                    [
                        f"{label} at {rate(risk.spec.level)}",
                        *(money(view[name][key]) for view in risk.measures_by_view.values()),
                    ]
                )
    note = (
        "A swap offsets longevity only; a buy-in offsets financial changes too. The small effect of either on the "
        "fee is left out."
    )
    yield Table(
        "Sensitivities and risk, gross and net of hedges",
        ["", *(f"{VIEWS[view]}\n{money.unit}" for view in frame)],
        rows,
        note,
    )


def _monitoring(pack: Pack, hedging: Hedging) -> Iterator[Block]:
    spec, say = pack.study.scheme.spec.le01, pack.money.say
    yield Heading("Monitoring", 2)
    now = hedging.monitoring["net"].loc[0, "unhedged_pensioners"]
    words = (
        "The hedge ratio changes as the hedged lives age and other members retire. Pensions in payment that are not "
        f"hedged have an LE01 of {say(now)} today."
    )
    if spec.hedge_trigger is not None:
        for view, year in hedging.trigger_years.items():
            when = (
                "is not passed in the years shown"
                if year is None
                else f"is passed in {counted(year, 'year')}"
                if year
                else "is already passed"
            )
            words += (
                f" The trigger for a further hedge, {say(spec.hedge_trigger)}, {when}."
                if view == "net"
                else f" With the proposals it {when}."
            )
    if moved := hedging.movement:
        words += (
            f" Last year's hedge ratio was {moved['opening']:.1%}. Ageing was expected to move it by "
            f"{100 * moved['ageing']:+.1f} points, and new hedges, experience and assumptions moved it by "
            f"{100 * moved['other']:+.1f}."
        ).replace("-", "−")
    yield Text(words)
    yield monitoring_chart(hedging.monitoring, spec.hedge_trigger, pack.currency, pack.colour)
