from collections.abc import Iterator

import pandas as pd

from longevity.mortality.models import MODELS
from longevity.report.blocks import Block, Bullets, Heading, Table, Text, spans
from longevity.report.charts import Chart
from longevity.report.formats import Cell, counted, number, percent, rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import deficit_chart, run_off_chart
from longevity.report.sections.le01 import SUPPLEMENTARY
from longevity.report.sections.summary import verdict
from longevity.study.stochastic import Risk

YEARS_ACROSS = 7
MEASURES = ("Table update", "Run-off", "One year")
SOURCES = {
    "trend": "Trend: chance in future improvements",
    "parameter": "Parameter: the model's estimates may be wrong",
    "level": "Level: the base table may be wrong",
    "individual": "Individual: chance in who dies when",
    "total": "All sources",
}


def blocks(pack: Pack) -> Iterator[Block]:
    risk = pack.study.risk
    if risk is None:
        return
    spec = risk.spec
    yield Heading("Longevity risk", tag=SUPPLEMENTARY)
    yield from _three_measures(pack, risk)
    yield Heading("If the mortality table is brought up to date", 2)
    yield Text(
        "Each simulation updates the table for some more years of experience, and revalues the same members. A rise "
        "in the liability is called a deficit here."
    )
    for start in range(0, spec.horizon, YEARS_ACROSS):
        yield _indicators(pack, risk, risk.table_update.iloc[start : start + YEARS_ACROSS])
    yield verdict(risk)
    yield Text(
        "The corridor here is a test of materiality only. IAS 19 no longer allows corridor accounting: gains and "
        "losses are recognised in full as they arise.",
        callout=True,
    )
    yield deficits_chart(pack, risk)
    yield from _run_off(pack, risk)


def deficits_chart(pack: Pack, risk: Risk) -> Chart:
    spec, var = risk.spec, risk.table_update["var"].iloc[-1]
    return deficit_chart(
        risk.losses("table_update"),
        var,
        spec.level,
        spec.corridor.threshold * pack.study.liability,
        spec.horizon,
        pack.currency,
        pack.colour,
    )


def _three_measures(pack: Pack, risk: Risk) -> Iterator[Block]:
    spec = risk.spec
    yield Heading("Three measures", 2)
    yield Text(
        f"Each measure asks its own question of {spec.paths:,} simulated futures. The value at risk (VaR) is the loss "
        f"that is passed in {rate(1 - spec.level)} of them, and the tail value at risk (TVaR) is the mean loss in "
        "those."
    )
    horizon = counted(spec.horizon, "year")
    questions = {
        "Table update.": f"What deficit appears if the mortality table is brought up to date in {horizon}?",
        "Run-off.": "How much more might be paid over the members' lifetimes, in today's value?",
        "One year.": "How far might the liability move by the next report, as a new year of data changes the trend?",
    }
    yield Bullets(spans(question, name) for name, question in questions.items())
    yield measures_table(pack, risk)
    if spec.compare_models:
        money = pack.risk_money
        rows = [
            [MODELS[name].title, *map(money, row.iloc[:3]), number(row["bic"])] for name, row in risk.models.iterrows()
        ]
        note = (
            "The first is the model used in this pack. BIC, the Bayesian information criterion, weighs fit against "
            "complexity: lower is better."
        )
        yield Table(
            f"VaR at {rate(spec.level)} under other models",
            ["Model", *(f"{name}\n{money.unit}" for name in MEASURES), "BIC"],
            rows,
            note,
        )


def measures_table(pack: Pack, risk: Risk) -> Table:
    money, level = pack.risk_money, rate(risk.spec.level)
    measures = [risk.table_update.iloc[-1], risk.run_off, risk.one_year]
    names = {
        "mean": "Mean",
        "sd": "Standard deviation",
        "var": f"VaR at {level}",
        "tvar": f"TVaR at {level}",
        "var_se": "Sampling error of the VaR",
    }
    rows = [[f"{words}, {money.unit}", *(money(measure[key]) for measure in measures)] for key, words in names.items()]
    rows.append(
        ["VaR as a share of the liability", *(percent(measure["var"] / pack.study.liability) for measure in measures)]
    )
    return Table("Loss from the trend in mortality, before any hedging", ["", *MEASURES], rows, totals=[2])


def _run_off(pack: Pack, risk: Risk) -> Iterator[Block]:
    money, level = pack.risk_money, rate(risk.spec.level)
    yield Heading("Over the members' lifetimes", 2)
    yield Text(
        "The trend is not the only source of risk. The base table may be wrong for this scheme, and even on the "
        "right table these particular members may happen to live longer. With every source, the run-off VaR is "
        f"{money.say(risk.split.loc['total', 'var'])}."
    )
    rows = [
        [SOURCES[name], money(row["sd"]), money(row["var"]), percent(row["share_of_variance"], 0)]
        for name, row in risk.split.iterrows()
    ]
    assumed = (
        f"uncertain by {rate(risk.spec.level_uncertainty)} (one standard deviation)"
        if risk.spec.level_uncertainty
        else "taken as certain"
    )
    note = (
        "The sources partly offset each other, so the total is less than their sum. The base table's level is "
        f"{assumed}."
    )
    yield Table(
        "Run-off risk by source",
        ["Source", f"Standard deviation\n{money.unit}", f"VaR at {level}\n{money.unit}", "Share of the\nvariance"],
        rows,
        note,
        [-1],
    )
    yield run_off_chart(risk.fan, pack.currency, pack.colour)


def _indicators(pack: Pack, risk: Risk, table: pd.DataFrame) -> Table:
    level, money, last = rate(risk.spec.level), pack.risk_money, table.iloc[-1]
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
