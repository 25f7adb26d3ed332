"""The tables and charts of the simulated longevity risk."""

import pandas as pd

from longevity.core.mortality.models import MODELS
from longevity.report.charts import Chart
from longevity.report.formats import Cell, counted, number, percent, rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import deficit_chart, run_off_chart
from longevity.report.sums import Sum
from longevity.report.wording import UncaptionedTable
from longevity.study.stochastic import Risk

MEASURES = {
    "one_year": "One year",
    "table_update": "Table update",
    "stressed_trend": "Stressed trend",
    "run_off": "Run-off",
}
VERDICTS = {True: "Yes", False: "No", None: "No verdict"}
SOURCES = {
    "trend": "Trend: future improvements vary by chance",
    "parameter": "Parameter: the model's estimates may be wrong",
    "level": "Level: the base table may be wrong",
    "individual": "Individual: members' lifespans vary by chance",
    "total": "All sources",
}


def horizons(risk: Risk) -> dict[str, str]:
    """How far ahead each measure looks."""
    years = counted(risk.spec.horizon, "year")
    return {"one_year": "1 year", "table_update": years, "stressed_trend": "Lifetime", "run_off": "Lifetime"}


def unit(pack: Pack) -> str:
    return pack.risk_money.unit


def measures(pack: Pack, risk: Risk) -> UncaptionedTable:
    """The mean, standard deviation, VaR and TVaR of the loss under each of the four measures."""
    money, level = pack.risk_money, rate(risk.spec.level)
    losses = [risk.one_year, risk.table_update.iloc[-1], risk.stressed_trend, risk.run_off]
    names = {
        "mean": "Mean",
        "sd": "Standard deviation",
        "var": f"VaR at {level}",
        "tvar": f"TVaR at {level}",
        "var_se": "Sampling error of the VaR",
    }
    rows = [[f"{words}, {money.unit}", *(money(loss[key]) for loss in losses)] for key, words in names.items()]
    rows.append(["VaR as a share of the liability", *(percent(pack.share(loss["var"])) for loss in losses)])
    return UncaptionedTable(["", *_headings(risk)], rows, [2])


def other_models(pack: Pack, risk: Risk) -> UncaptionedTable:
    rows = [[*_compared(pack, MODELS[name].title, row), number(row["bic"])] for name, row in risk.models.iterrows()]
    return UncaptionedTable(["Model", *_headings(risk), "BIC"], rows)


def other_trends(pack: Pack, risk: Risk) -> UncaptionedTable:
    rows = [_compared(pack, trend.capitalize(), row) for trend, row in risk.trends.iterrows()]
    return UncaptionedTable(["Trend", *_headings(risk)], rows)


def _headings(risk: Risk) -> list[str]:
    level = rate(risk.spec.level)
    return [f"{title}\n{level}, {horizons(risk)[name].lower()}" for name, title in MEASURES.items()]


def _compared(pack: Pack, title: str, row: pd.Series) -> list[str | Cell]:
    """The row of VaRs for one other model or trend."""
    label = f"{title} (implausible)" if row["implausible"] else title
    return [label, *(pack.risk_money(row[name]) for name in MEASURES)]


def indicators(pack: Pack, risk: Risk, years: list[int]) -> UncaptionedTable:
    """The rise in the liability, and its probabilities, if the table is updated in each of these years."""
    table = risk.table_update.loc[years]
    level, money, last = rate(risk.spec.level), pack.risk_money, table.iloc[-1]
    amounts = {
        "var": f"VaR at {level}",
        "tvar": f"TVaR at {level}",
        "median": "Median",
        "mean_deficit": "Mean rise, if there is one",
    }
    chances = {
        "probability_of_deficit": "Any rise (probability of deficit)",
        "probability_beyond_corridor": f"A rise beyond the {rate(risk.spec.corridor.threshold)} corridor",
    }
    rows: list[list[str | Cell]] = [[f"Rise in the liability, {money.unit}"]]
    rows += [[words, *map(money, table[key]), money(last[f"{key}_se"])] for key, words in amounts.items()]
    rows += [["As a share of the liability"]]
    rows += [
        [words, *map(percent, table[f"{key}_share"]), percent(pack.share(last[f"{key}_se"]), 2)]
        for key, words in amounts.items()
    ]
    rows += [["Probabilities"]]
    rows += [[words, *map(percent, table[key]), percent(last[f"{key}_se"], 2)] for key, words in chances.items()]
    limit = rate(risk.spec.corridor.probability)
    rows += [[f"Above the test's {limit} limit?", *(VERDICTS[verdict] for verdict in table["material"]), ""]]
    return UncaptionedTable(["", *(f"Year {year}" for year in years), "Standard\nerror"], rows, [-1])


def deficits_chart(pack: Pack, risk: Risk) -> Chart:
    spec, var = risk.spec, risk.table_update["var"].iloc[-1]
    losses, corridor = risk.losses("table_update"), spec.corridor.threshold * pack.study.liability
    return deficit_chart(losses, var, spec.level, corridor, spec.horizon, pack.currency, pack.colour)


def sources(pack: Pack, risk: Risk) -> UncaptionedTable:
    """The run-off risk, split by its source."""
    inferred = risk.scheme.inferred
    money, level = pack.risk_money, rate(risk.spec.level)
    rows = [
        [SOURCES[name], money(row["sd"]), money(row["var"]), percent(row["share_of_variance"], 0)]
        for name, row in risk.split.iterrows()
        if name != "individual" or not inferred or inferred.lives
    ]
    header = ["Source", f"Standard deviation\n{money.unit}", f"VaR at {level}\n{money.unit}", "Share of the\nvariance"]
    return UncaptionedTable(header, rows, [Sum(skip=[1, 2])])


def run_off(pack: Pack, risk: Risk) -> Chart:
    return run_off_chart(risk.fan, pack.currency, pack.colour)
