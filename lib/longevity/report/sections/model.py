"""The chart and table that compare the mortality model with the scheme's own assumption."""

from longevity.report.charts import Chart
from longevity.report.formats import SEX_NAMES, percent
from longevity.report.model_charts import fan_chart
from longevity.report.model_report import coverage, fit_rows
from longevity.report.pack import Pack
from longevity.report.sums import Sum
from longevity.report.wording import UncaptionedTable
from longevity.study.stochastic import GAP_YEARS, Risk

__all__ = ["GAP_YEARS", "coverage", "fan", "fit_rows", "improvements"]


def fan(pack: Pack, risk: Risk) -> Chart:
    return fan_chart(risk.projection, seed=risk.spec.seed, colour=pack.colour)


def improvements(risk: Risk) -> UncaptionedTable:
    """The mean yearly improvement at some ages, on the scheme's assumption and on the model."""
    rows = [
        [
            f"{SEX_NAMES[sex]} aged {age}",
            *(percent(value, 2) for value in (row.scheme, row.model, row.model - row.scheme)),
        ]
        for (sex, age), row in risk.improvements.iterrows()
    ]
    return UncaptionedTable(["", "Scheme", "Model", "Gap"], rows, [Sum(2, parts=[1, 3], across=True)])
