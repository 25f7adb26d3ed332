from collections.abc import Iterator

import pandas as pd

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import Cell, percent, rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import deficit_chart
from longevity.report.sections.le01 import SUPPLEMENTARY
from longevity.report.sections.summary import verdict
from longevity.study.stochastic import Risk

YEARS_ACROSS = 7


def blocks(pack: Pack) -> Iterator[Block]:
    risk = pack.study.risk
    if risk is None:
        return
    spec = risk.spec
    yield Heading("Longevity risk", tag=SUPPLEMENTARY)
    yield Heading("If the mortality table is brought up to date", 2)
    yield Text(
        f"Each of {spec.paths:,} simulations updates the table for some more years of experience, and revalues the "
        "same members. A rise in the liability is called a deficit here. The value at risk (VaR) is the deficit "
        f"passed in {rate(1 - spec.level)} of simulations, and the tail value at risk (TVaR) is the mean deficit in "
        "those."
    )
    for start in range(0, spec.horizon, YEARS_ACROSS):
        yield _indicators(pack, risk, risk.table_update.iloc[start : start + YEARS_ACROSS])
    yield verdict(risk)
    yield Text(
        "The corridor here is a test of materiality only. IAS 19 no longer allows corridor accounting: gains and "
        "losses are recognised in full as they arise.",
        callout=True,
    )
    corridor = spec.corridor.threshold * pack.study.liability
    yield deficit_chart(
        risk.deficits[-1],
        risk.table_update["var"].iloc[-1],
        spec.level,
        corridor,
        spec.horizon,
        pack.currency,
        pack.colour,
    )


def _indicators(pack: Pack, risk: Risk, table: pd.DataFrame) -> Table:
    level, money, last = rate(risk.spec.level), pack.money_for(pack.study.liability / 10), table.iloc[-1]
    amounts = {
        "var": f"VaR at {level}",
        "tvar": f"TVaR at {level}",
        "median": "Median",
        "mean_deficit": "Mean deficit, if there is one",
    }
    chances = {
        "probability_of_deficit": "A deficit",
        "probability_beyond_corridor": f"Passing the {rate(risk.spec.corridor.threshold)} corridor",
    }
    rows: list[list[str | Cell]] = [[f"Amounts, {money.unit}"]]
    rows += [[words, *map(money, table[key]), money(last[f"{key}_se"])] for key, words in amounts.items()]
    rows += [["As a share of the liability"]]
    rows += [
        [words, *map(percent, table[f"{key}_share"]), percent(last[f"{key}_se"] / pack.study.liability, 2)]
        for key, words in amounts.items()
    ]
    rows += [["Probabilities"]]
    rows += [[words, *map(percent, table[key]), percent(last[f"{key}_se"], 2)] for key, words in chances.items()]
    rows += [["Material?", *("Yes" if material else "No" for material in table["material"]), ""]]
    note = (
        f"The standard error is the sampling error of the simulation, for year {table.index[-1]}. results.json has "
        "every year's."
    )
    return Table(
        "Longevity risk indicators",
        ["", *(f"Year {year}" for year in table.index), "Standard\nerror"],
        rows,
        note,
        [-1],
    )
