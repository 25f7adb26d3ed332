"""The tables and chart on longevity swaps and buy-ins."""

from functools import partial

from longevity.report.blocks import Block
from longevity.report.charts import Chart
from longevity.report.formats import Cell, day, number, percent, rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import monitoring_chart
from longevity.report.sections.risk import MEASURES
from longevity.report.sections.sensitivities import stress_in_words
from longevity.report.wording import UncaptionedTable, worded
from longevity.study.hedging import Hedging

VIEWS = {"gross": "Gross", "net": "Net", "net_proposed": "Net, with proposed hedges"}


def terms(pack: Pack, hedging: Hedging, start: int, count: int) -> UncaptionedTable:
    """What each hedge covers, costs and removes, with a column for each of `count` hedges from `start`."""
    part = slice(start, start + count)
    table, specs = hedging.table.iloc[part], pack.study.scheme.spec.hedges[part]
    level = rate(pack.study.scheme.spec.le01.level)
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
    if (swaps := table["type"] == "swap").any():
        rows += [
            ["Change tested for collateral, in the same units", *map(number, table["collateral_units"].where(swaps))],
            [f"Swap's gain if lives lengthen, {money.unit}", *map(money, table["collateral_up"])],
            [f"Swap's (loss) if lives shorten, {money.unit}", *map(money, table["collateral_down"])],
        ]
    return UncaptionedTable(["", *table.index], rows)


def net_of_hedges(pack: Pack, hedging: Hedging) -> UncaptionedTable:
    """The sensitivities and measures of risk, before and after hedging."""
    study, frame, money = pack.study, hedging.sensitivities, pack.risk_money
    rows: list[list[str | Cell]] = [[f"Rise (fall) in the obligation, {pack.money.unit}"]]
    rows += [
        [stress_in_words(pack, name, size, way), *map(pack.money, frame.loc[f"{name}_{way}"])]
        for name, size in study.note.sensitivities["size"].items()
        for way in ("up", "down")
    ]
    small = pack.le01_money
    rows.append([f"LE01, in {small.unit}", *map(small, frame.loc["le01"])])
    if risk := study.risk:
        last = [view.iloc[-1] for view in risk.table_update_by_view.values()]
        rows += [
            [f"Table updated in year {risk.spec.horizon}, {money.unit}"],
            [f"VaR at {rate(risk.spec.level)}", *(money(row["var"]) for row in last)],
            [f"TVaR at {rate(risk.spec.level)}", *(money(row["tvar"]) for row in last)],
            ["Chance of a rise beyond the corridor", *(percent(row["probability_beyond_corridor"]) for row in last)],
        ]
        for name in ("one_year", "stressed_trend", "run_off"):
            title = MEASURES[name] if name == "one_year" else f"{MEASURES[name]}, over the members' lifetimes"
            rows.append([f"{title}, {money.unit}"])
            for key, label in (("var", "VaR"), ("tvar", "TVaR")):
                amounts = [money(view[name][key]) for view in risk.measures_by_view.values()]
                rows.append([f"{label} at {rate(risk.spec.level)}", *amounts])
    return UncaptionedTable(["", *(VIEWS[view] for view in frame)], rows)


def monitoring(pack: Pack, hedging: Hedging) -> Chart:
    return monitoring_chart(hedging.monitoring, pack.study.scheme.spec.le01.hedge_trigger, pack.currency, pack.colour)


def terms_table(pack: Pack, hedging: Hedging) -> Block:
    """Every hedge in one table, for a notebook."""
    names = {"hedging": hedging, "across": len(hedging.hedges), "settings": pack.study.scheme.spec}
    return worded("parts/hedges", names | {"terms": partial(terms, pack)}, pack.templates)[0]
