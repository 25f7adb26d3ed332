"""The tables and chart on LE01, the effect of an extra 0.01% a year of mortality improvement, and on scenarios."""

from longevity.report.charts import Chart
from longevity.report.formats import SEX_NAMES, STATUS_NAMES, Cell, number, percent, rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import profile_chart
from longevity.report.sections.risk import MEASURES, horizons
from longevity.report.sums import Sum
from longevity.report.wording import UncaptionedTable
from longevity.study.scenarios import scenario_columns

MOST_GROUPS = 8
SCENARIO_VIEWS = {
    "gross": "Before hedges",
    "net": "Net of the hedges in force",
    "net_proposed": "Net of the hedges in force and those proposed",
}


def basis_points(pack: Pack) -> UncaptionedTable:
    """The liability, duration, LE01, PV01 and IE01 of each status."""
    frame = pack.study.by_status
    money, small = pack.money, pack.money_for(frame.loc["total", "pv01"])
    header = [
        "Status",
        f"Liability\n{money.unit}",
        "Duration\nyears",
        f"LE01\n{pack.le01_money.unit}",
        *(f"{name}\n{small.unit}" for name in ("PV01", "IE01")),
        "LE01 ÷ PV01",
    ]
    rows = [
        [
            STATUS_NAMES[status],
            money(row.liability),
            number(row.duration, 1),
            pack.le01_money(row.le01),
            small(row.pv01),
            small(row.ie01),
            percent(row.ratio, 0),
        ]
        for status, row in frame.iterrows()
    ]
    return UncaptionedTable(header, rows, [Sum(skip=[2, 6])])


def profile(pack: Pack) -> Chart:
    return profile_chart(pack.study.by_year, pack.currency, pack.colour)


def other_risks(pack: Pack) -> UncaptionedTable:
    """Each stress and VaR, as an amount and as a multiple of LE01."""
    study, context, money = pack.study, pack.study.context, pack.risk_money
    rows: list[list[str | Cell]] = []

    def add(name: str, words: str, level: str = "", horizon: str = "") -> None:
        change, units = context.figures.loc[name]
        rows.append([words, level, horizon, money(change), percent(pack.share(change)), number(units)])

    add("no_future_improvements", "No improvements after the valuation date")
    add("no_improvements", "No improvements since the table's base year")
    add("solvency_stress", "Solvency II stress: death rates 20% lower", "99.5%", "1 year")
    add("buffer", "The buffer: that stress, scaled", rate(context.spec.level), "1 year")
    if risk := study.risk:
        for name, title in MEASURES.items():
            add(f"{name}_var", f"VaR: {title.lower()}", rate(risk.spec.level), horizons(risk)[name])
    return UncaptionedTable(["", "Level", "Horizon", money.unit, "Share of the\nliability", "Units of\nLE01"], rows)


def proposals(pack: Pack) -> UncaptionedTable:
    """The effect of each other improvement assumption, as estimated from LE01 and by full revaluation."""
    context, money = pack.study.context, pack.money
    rows = [
        [name, number(row.units), money(row.estimate), money(row.change)] for name, row in context.proposals.iterrows()
    ]
    header = ["Assumption", "Units of LE01", f"Units × LE01\n{money.unit}", f"Full revaluation\n{money.unit}"]
    return UncaptionedTable(header, rows)


def scenarios(pack: Pack) -> UncaptionedTable:
    """Each scenario's terms and effect, and then its effect net of any hedges."""
    study, money = pack.study, pack.risk_money
    views = ["gross"]
    if study.hedging:
        views += [view for view, hedges in study.hedging.views.items() if hedges.any()]
    rows: list[list[str | Cell]] = []
    for view in views:
        if len(views) > 1:
            rows.append([SCENARIO_VIEWS[view]])
        for name, change, share, units in study.scenarios[scenario_columns(view)].itertuples():
            label = f"{name}: {_scenario_in_words(pack, name)}" if view == "gross" else name
            rows.append([label, money(change), percent(share), number(units)])
    return UncaptionedTable(["Scenario", money.unit, "Share of the\nliability", "Units of\nLE01"], rows)


def _scenario_in_words(pack: Pack, name: str) -> str:
    """A scenario, as in "death rates 20% lower at ages 60 to 90 from 2030, phased in over 10 years"."""
    scenario = pack.study.scheme.scenarios[name]
    words = f"death rates {abs(scenario.change) * 100:g}% {'lower' if scenario.change < 0 else 'higher'}"
    if scenario.ages:
        youngest, oldest = scenario.ages
        words += f" at age {oldest}" if youngest == oldest else f" at ages {youngest} to {oldest}"
    if scenario.last_year is None:
        words += f" from {scenario.first_year}"
    elif scenario.last_year <= scenario.first_year:
        words += f" in {scenario.last_year}"
    else:
        words += f" from {scenario.first_year} to {scenario.last_year}"
    if scenario.phase_in > 1:
        words += f", phased in over {scenario.phase_in} years"
    return words


def contributions(pack: Pack) -> UncaptionedTable:
    """LE01 split by sex, age, size of pension and group. The smallest of many groups are merged."""
    study, money, small = pack.study, pack.money, pack.le01_money
    rows: list[list[str | Cell]] = []
    for key, title in {"sex": "By sex", "age": "By age", "pension": "By size of pension", "group": "By group"}.items():
        if key not in study.context.contributions:
            continue
        frame = study.context.contributions[key].rename(index=SEX_NAMES if key == "sex" else {"": "No group"})
        if len(frame) > MOST_GROUPS:
            frame = frame.set_axis(frame.index.astype(str)).sort_values("le01", ascending=False)
            frame.iloc[MOST_GROUPS - 1] = frame.iloc[MOST_GROUPS - 1 :].sum()
            frame = frame.iloc[:MOST_GROUPS].rename(index={frame.index[MOST_GROUPS - 1]: "All other groups"})
        if len(frame) > 1 or key == "age":
            rows.append([title])
            for name, row in frame.iterrows():
                rows.append([name, money(row.liability), small(row.le01), percent(study.context.units(row.le01), 0)])
    return UncaptionedTable(["Members", f"Liability\n{money.unit}", f"LE01\n{small.unit}", "Share of LE01"], rows)
