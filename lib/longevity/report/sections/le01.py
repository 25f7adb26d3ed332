from longevity.report.charts import Chart
from longevity.report.formats import SEX_NAMES, STATUS_NAMES, Cell, number, percent, rate
from longevity.report.pack import Pack
from longevity.report.scheme_charts import profile_chart
from longevity.report.wording import Rows

MOST_GROUPS = 8


def basis_points(pack: Pack) -> Rows:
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
    return Rows(header, rows, [-1])


def profile(pack: Pack) -> Chart:
    return profile_chart(pack.study.by_year, pack.currency, pack.colour)


def other_risks(pack: Pack) -> Rows:
    study, context, money = pack.study, pack.study.context, pack.money
    level = rate(context.spec.level)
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
    return Rows(["", money.unit, "Share of the\nliability", "Units of LE01"], rows)


def proposals(pack: Pack) -> Rows:
    context, money = pack.study.context, pack.money
    rows = [
        [name, number(row.units), money(row.estimate), money(row.change)] for name, row in context.proposals.iterrows()
    ]
    header = ["Assumption", "Units of LE01", f"Units × LE01\n{money.unit}", f"Full revaluation\n{money.unit}"]
    return Rows(header, rows)


def contributions(pack: Pack) -> Rows:
    study, money, small = pack.study, pack.money, pack.le01_money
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
    return Rows(["Members", f"Liability\n{money.unit}", f"LE01\n{small.unit}", "Share of LE01"], rows)
