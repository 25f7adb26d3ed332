"""The tables and charts on the members: control totals, movements, ages and any fit to cash flows."""

import pandas as pd

from longevity.report.charts import Chart
from longevity.report.formats import STATUS_NAMES, number, percent
from longevity.report.pack import Pack
from longevity.report.scheme_charts import ages_chart, fit_chart
from longevity.report.sums import Sum
from longevity.report.wording import UncaptionedTable
from longevity.scheme.inferred import InferredMembers
from longevity.study import membership

FEWEST = membership.FEWEST
MOVES = {
    "opening": "At the start",
    "joined": "New to the census",
    "transferred_in": "Transferred in",
    "moved_in": "From another status",
    "moved_out": "To another status",
    "left": "Died or left",
    "settled": "Bought out or otherwise settled",
    "transferred_out": "Transferred out",
    "closing": "At the end",
}
EXPECTED_MOVES = {
    "opening": "In the census",
    "widowed": "Spouses of those who die",
    "moved_in": "From another status",
    "moved_out": "To another status",
    "left": "Die, or have no more benefits due",
    "settled": "Bought out or otherwise settled",
    "transferred_out": "Transferred out",
    "closing": "At the valuation date",
}


def control_totals(pack: Pack) -> UncaptionedTable:
    totals, exact = pack.study.membership.totals, pack.money_for(1000)
    decimals = int((totals["lives"].round(6) % 1 != 0).any())
    amounts = {"pension": "Yearly pension"} if pack.has.pensions else {}
    if "salary" in totals:
        amounts["salary"] = "Yearly salary"
    rows = [
        [
            STATUS_NAMES[status],
            number(row.rows),
            number(row.lives, decimals),
            percent(row.women / row.lives if row.lives else None, 0),
            number(row.age, 1),
            *(exact(row[name]) for name in amounts),
        ]
        for status, row in totals.iterrows()
    ]
    header = ["Status", "Census rows", "Lives", "Women", "Mean age"]
    return UncaptionedTable(
        [*header, *(f"{title}\n{exact.unit}" for title in amounts.values())], rows, [Sum(skip=[3, 4])]
    )


def movement(moves: pd.DataFrame) -> UncaptionedTable:
    """The actual movement in membership, from matching two censuses."""
    rows = [[words, *map(number, moves.loc[name])] for name, words in MOVES.items() if name in moves.index]
    sums = [Sum(), Sum(across=True)] if "total" in moves else [Sum()]
    return UncaptionedTable(["Census rows", *(STATUS_NAMES[name] for name in moves)], rows, sums)


def is_last_years_census(pack: Pack) -> bool:
    """Whether the same members are rolled forward from the same date again, so that no actual movement is known."""
    roll, moves = pack.study.scheme.roll, pack.study.membership.movement
    if roll is None or moves is None or not roll.same_dates:
        return False
    return not moves.drop(["opening", "closing"]).to_numpy().any()


def expected_movement(moves: pd.DataFrame) -> UncaptionedTable:
    """The expected movement in membership while a census is rolled forward."""
    lines = [name for name in EXPECTED_MOVES if name in moves.index]
    shown = [name for name in lines if moves.loc[name].abs().max() > 1e-9 or name == "closing"]
    rows = [[EXPECTED_MOVES[name], *(number(lives, 1) for lives in moves.loc[name])] for name in shown]
    return UncaptionedTable(["Lives", *(STATUS_NAMES[name] for name in moves)], rows, [Sum()])


def ages(pack: Pack) -> Chart:
    by_age = pack.study.membership.by_age
    if pack.study.scheme.inferred:
        return ages_chart(100 * by_age / by_age.sum().sum(), pack.colour, "Inferred share of pensions, %")
    return ages_chart(by_age, pack.colour)


def fitted_flows(pack: Pack, inferred: InferredMembers) -> Chart:
    flows = pd.DataFrame({"given": inferred.given.sum(axis=1), "fitted": inferred.fitted.sum(axis=1)})
    return fit_chart(flows, pack.currency, pack.colour)


def goodness_of_fit(pack: Pack, inferred: InferredMembers) -> UncaptionedTable:
    money, mean_ages = pack.money, pack.study.membership.totals["age"]
    rows = [
        [STATUS_NAMES[status], money(row.present_value), percent(row.misfit, 2), number(mean_ages[status])]
        for status, row in inferred.fit.iterrows()
    ]
    return UncaptionedTable(
        ["Cash flows", f"Value as given\n{money.unit}", "Misfit", "Inferred\nmean age"], rows, [Sum(skip=[2, 3])]
    )
