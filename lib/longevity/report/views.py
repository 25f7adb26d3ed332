"""What the library's objects show in a notebook, and what their `plot` draws."""

from collections.abc import Callable
from typing import Any

from longevity.errors import InputError, suggestion
from longevity.mortality.backtests import Backtest
from longevity.mortality.fits import Fit
from longevity.mortality.population import Population
from longevity.mortality.projection import Projection
from longevity.mortality.tables import LifeTable
from longevity.report import model_charts, scheme_charts
from longevity.report.blocks import Block, Table
from longevity.report.charts import Chart
from longevity.report.formats import SEX_NAMES, number, span
from longevity.report.model_report import backtest_table, fit_table
from longevity.report.pack import Pack
from longevity.report.sections.hedging import terms_table
from longevity.report.sections.le01 import basis_point_table
from longevity.report.sections.risk import deficits_chart, measures_table
from longevity.study.hedging import Hedging
from longevity.study.stochastic import Risk
from longevity.study.study import Study


def _look(study: Study) -> tuple[str, str]:
    return study.spec.scheme.currency, study.spec.report.colour


def _population_table(population: Population) -> Table:
    rows = [
        [
            SEX_NAMES[sex],
            span(deaths.index[[0, -1]]),
            span(population.years),
            number(deaths.sum().sum()),
            number(population.exposures[sex].sum().sum()),
        ]
        for sex, deaths in population.deaths.items()
    ]
    return Table(
        population.name,
        ["", "Ages", "Years", "Deaths", "Years lived"],
        rows,
        f"Released {population.released}." * bool(population.released),
    )


def _life_table(table: LifeTable) -> Table:
    frame = table.to_frame()
    shown = frame[(frame.index % 5 == 0) | (frame.index == table.first_age)]
    return Table.from_frame(
        f"Life table: {table.name}", shown, {"q": 6, "survivors": 0}, "Every fifth age; to_frame() has them all."
    )


# For each kind of object: what it shows, and its plots by name, the first being the default.
VIEWS: dict[type, tuple[Callable[[Any], Block], dict[str, Callable[..., Chart]]]] = {
    Population: (_population_table, {"rates": model_charts.population_chart}),
    Fit: (
        lambda fit: fit_table(Projection(fit)),
        {
            "parameters": model_charts.parameter_chart,
            "residuals": model_charts.residual_chart,
            "improvements": model_charts.improvement_chart,
        },
    ),
    Projection: (fit_table, {"fan": model_charts.fan_chart}),
    Backtest: (lambda test: backtest_table([test]), {"bands": model_charts.backtest_chart}),
    LifeTable: (_life_table, {"survival": model_charts.life_table_chart}),
    Study: (
        lambda study: basis_point_table(Pack(study)),
        {
            "cash_flows": lambda study: scheme_charts.cash_flow_chart(study.cash_flows, *_look(study)),
            "profile": lambda study: scheme_charts.profile_chart(study.by_year, *_look(study)),
            "ages": lambda study: scheme_charts.ages_chart(study.membership.by_age, study.spec.report.colour),
        },
    ),
    Risk: (
        lambda risk: measures_table(Pack(risk.study), risk),
        {
            "deficits": lambda risk: deficits_chart(Pack(risk.study), risk),
            "run_off": lambda risk: scheme_charts.run_off_chart(risk.fan, *_look(risk.study)),
        },
    ),
    Hedging: (
        lambda hedging: terms_table(Pack(hedging.study), hedging, slice(None)),
        {
            "monitoring": lambda hedging: scheme_charts.monitoring_chart(
                hedging.monitoring, hedging.study.spec.le01.hedge_trigger, *_look(hedging.study)
            )
        },
    ),
}


def plot(thing: object, kind: str | None = None, **options: Any) -> Chart:
    plots = VIEWS[type(thing)][1]
    if kind is not None and kind not in plots:
        raise InputError(f"There is no plot '{kind}'. {suggestion(kind, list(plots))}")
    return plots[kind or next(iter(plots))](thing, **options)


def view(thing: object) -> Block:
    return VIEWS[type(thing)][0](thing)
