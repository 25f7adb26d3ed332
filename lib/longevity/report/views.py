"""What the library's objects show in a notebook, and what their `plot` draws."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from longevity.core.mortality.backtests import Backtest
from longevity.core.mortality.fits import Fit
from longevity.core.mortality.population import Population
from longevity.core.mortality.projection import Projection
from longevity.core.mortality.tables import LifeTable
from longevity.core.risk.estimate import Estimate
from longevity.core.valuation.annuities import DatedBasis, compare_bases
from longevity.errors import InputError, suggestion
from longevity.findings import Kind
from longevity.report import explore_charts, model_charts, scheme_charts
from longevity.report.blocks import Block, Entries, Table, Text, spans
from longevity.report.charts import Chart
from longevity.report.formats import SEX_NAMES, Money, day, number, span, yearly_rate
from longevity.report.model_report import backtest_table, fit_table
from longevity.report.pack import Pack
from longevity.report.sections.experience import SPLIT_NAMES, ratios_chart, totals
from longevity.report.sections.hedging import terms_table
from longevity.report.sections.le01 import basis_points
from longevity.report.sections.membership import ages
from longevity.report.sections.risk import deficits_chart, measures
from longevity.scheme.scheme import Scheme
from longevity.study.context import Context
from longevity.study.experience import Experience
from longevity.study.hedging import Hedging
from longevity.study.note import Note
from longevity.study.stochastic import Risk
from longevity.study.study import Study


def _look(scheme: Scheme) -> tuple[str, str]:
    return scheme.spec.scheme.currency, scheme.spec.report.colour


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


def _basis_table(basis: DatedBasis) -> Table:
    ages = [age for age in range(45, 96, 10) if basis.basis.first_age <= age <= basis.basis.closing_age]
    frame = compare_bases([basis], ages or [basis.basis.first_age], 0.04).droplevel("basis").drop(columns="change")
    frame.columns = ["Chance of dying, q", "Life expectancy", "Annuity at 4%"]
    note = f"{basis.name}. The annuity is level, and paid monthly in advance."
    return Table.from_frame(f"Mortality basis at {day(basis.date)}", frame, {frame.columns[0]: 5}, note)


def _rates(assumptions: Mapping[str, Any]) -> dict[str, float | None]:
    rates: dict[str, float | None] = {}
    for name, found in assumptions.items():
        rates |= {f"{name}, {key}": rate for key, rate in found.items()} if isinstance(found, dict) else {name: found}
    return rates


def _note_table(note: Note) -> Table:
    money = Money.suited(note.scheme.spec.scheme.currency, note.valuation.total)
    rows: list[list[object]] = [["Obligation", money(note.valuation.total)], ["service_cost", money(note.service_cost)]]
    parts = {name: getattr(note, name) for name in ("assumptions", "reconciliation", "position")}
    parts["assumptions"] = _rates(note.assumptions)
    parts["sensitivities"] = note.sensitivities[["up", "down"]].stack().to_dict()
    for name, figures in parts.items():
        form = yearly_rate if name == "assumptions" else money
        rows += [[name]] if figures else []
        for key, figure in (figures or {}).items():
            rows.append([key if isinstance(key, str) else ", ".join(key), form(figure)])
    return Table("The IAS 19 figures", ["", money.unit], rows, "Also: maturity, and movements.")


def _context_table(context: Context) -> Table:
    money = Money.suited(context.scheme.spec.scheme.currency, context.valuation.total)
    rows = [[name, money(row.change), number(row.units)] for name, row in context.figures.iterrows()]
    header = ["figures", f"Change in the liability\n{money.unit}", "Units of LE01"]
    return Table("Other risks, in units of LE01", header, rows, "Also: extra_return, proposals and contributions.")


def _estimate_table(estimate: Estimate) -> Table:
    figures = {"Present value": estimate.present_value, "LE01": estimate.le01, "PV01": estimate.pv01}
    return Table("Estimate from cash flows", ["", "Amount"], figures.items(), " ".join(estimate.warnings))


def _experience_table(experience: Experience) -> Table:
    note = (
        f"Credibility is {experience.credibility:.0%}, which supports {experience.multiplier:.1%} of the current "
        "basis. It has not been applied; table_multipliers has it as a share of each table."
    )
    caption = f"Actual against expected deaths, {span([day(end) for end in experience.period])}"
    return totals(Pack(Study(experience.scheme)), experience).captioned(caption, note)


class StudyView(Block):
    """A study's main figures, followed on the screen by its warnings. In a report it is the table alone."""

    def __init__(self, study: Study) -> None:
        table = basis_points(Pack(study)).captioned("The effect of one basis point")
        self.parts: list[Block] = [table]
        if warnings := study.warnings:
            entries = [{"spans": spans(warning), "marker": "•", "depth": 0} for warning in warnings]
            self.parts += [Text("", f"{len(warnings)} warning{'s' * (len(warnings) > 1)}:"), Entries(entries)]
        self.plain, self.content = "\n".join(part.plain.rstrip() for part in self.parts), table.content
        self.former = table.former

    def _repr_mimebundle_(self, **_: Any) -> dict[str, Any]:
        html = "".join(part._repr_mimebundle_()["text/html"] for part in self.parts)
        return super()._repr_mimebundle_() | {"text/html": html}


# For each kind of object: what it shows, and its plots by name.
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
    Projection: (fit_table, {"fan": model_charts.fan_chart, "cohort": explore_charts.cohort_chart}),
    DatedBasis: (
        _basis_table,
        {kind: partial(explore_charts.basis_chart, kind) for kind in ("survival", "rates", "life_expectancy")}
        | {"improvements": explore_charts.basis_improvements_chart},
    ),
    Experience: (_experience_table, {split: partial(ratios_chart, split=split) for split in SPLIT_NAMES}),
    Note: (_note_table, {}),
    Context: (_context_table, {}),
    Estimate: (_estimate_table, {}),
    Backtest: (lambda test: backtest_table([test]), {"bands": model_charts.backtest_chart}),
    LifeTable: (_life_table, {"survival": model_charts.life_table_chart}),
    Study: (
        StudyView,
        {
            "cash_flows": lambda study: scheme_charts.cash_flow_chart(study.cash_flows, *_look(study.scheme)),
            "profile": lambda study: scheme_charts.profile_chart(study.by_year, *_look(study.scheme)),
            "grid": lambda study, grid, figure="liability": explore_charts.grid_chart(
                grid, figure, *_look(study.scheme)
            ),
            "ages": lambda study: ages(Pack(study)),
        },
    ),
    Risk: (
        lambda risk: measures(Pack(Study(risk.scheme)), risk).captioned(
            "Loss from the trend in mortality, before any hedging",
            "The projection is implausible: see the study's warnings." if risk.implausible else "",
        ),
        {
            "deficits": lambda risk: deficits_chart(Pack(Study(risk.scheme)), risk),
            "run_off": lambda risk: scheme_charts.run_off_chart(risk.fan, *_look(risk.scheme)),
        },
    ),
    Hedging: (
        lambda hedging: terms_table(Pack(Study(hedging.scheme)), hedging),
        {
            "monitoring": lambda hedging: scheme_charts.monitoring_chart(
                hedging.monitoring, hedging.scheme.spec.le01.hedge_trigger, *_look(hedging.scheme)
            )
        },
    ),
}


def plot(thing: object, kind: str, **options: Any) -> Chart:
    plots = VIEWS[type(thing)][1]
    if kind not in plots:
        raise InputError.sentence(Kind.INVALID, "`plot`", f"There is no plot '{kind}'. {suggestion(kind, list(plots))}")
    return plots[kind](thing, **options)


def view(thing: object) -> Block:
    return VIEWS[type(thing)][0](thing)
