"""What the library's objects show in a notebook, and what their `plot` draws."""

from collections.abc import Callable
from typing import Any

from longevity.errors import InputError, suggestion
from longevity.report import scheme_charts
from longevity.report.blocks import Block
from longevity.report.charts import Chart
from longevity.report.pack import Pack
from longevity.report.sections.le01 import basis_point_table
from longevity.study.study import Study


def _scheme_chart(draw: Callable[..., Chart], data: Callable[[Study], Any]) -> Callable[[Study], Chart]:
    return lambda study: draw(data(study), study.spec.scheme.currency, study.spec.report.colour)


# For each kind of object, its plots by name. The first is the default.
PLOTS: dict[type, dict[str, Callable[..., Chart]]] = {
    Study: {
        "cash_flows": _scheme_chart(scheme_charts.cash_flow_chart, lambda study: study.cash_flows),
        "profile": _scheme_chart(scheme_charts.profile_chart, lambda study: study.by_year),
        "ages": lambda study: scheme_charts.ages_chart(study.membership.by_age, study.spec.report.colour),
    },
}
VIEWS: dict[type, Callable[[Any], Block]] = {
    Study: lambda study: basis_point_table(Pack(study)),
}


def plot(thing: object, kind: str | None = None, **options: Any) -> Chart:
    plots = PLOTS[type(thing)]
    if kind is not None and kind not in plots:
        raise InputError(f"There is no plot '{kind}'. {suggestion(kind, list(plots))}")
    return plots[kind or next(iter(plots))](thing, **options)


def view(thing: object) -> Block:
    return VIEWS[type(thing)](thing)
