"""The report on one fit, and the tables about models that the pack shares with it."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

from longevity.checks.model import fit_findings
from longevity.core.mortality.backtests import ANNUITY_RATE, BAND, UNLIKELY, Backtest
from longevity.core.mortality.fits import Fit
from longevity.core.mortality.projection import Projection
from longevity.report import model_charts
from longevity.report.blocks import THEME, Block, Cover, Section
from longevity.report.formats import SEX_NAMES, calendar_year, number, percent
from longevity.report.points import for_reader
from longevity.report.wording import UncaptionedTable, own_templates, worded
from longevity.study.fit_review import backtested, projected, ranked_models

CELLS = {
    "fitted": "Cells fitted (one for each age and year)",
    "zero_deaths": "Of those, cells with no deaths",
    "excluded_years": "Left out: in excluded years",
    "clipped_cohorts": "Left out: oldest and youngest birth years",
    "missing": "Left out: missing",
    "zero_exposure": "Left out: no one exposed",
    "deaths_above_exposure": "Left out: more deaths than lives",
}


def model_report(fit: Fit, backtest_years: int = 10, templates: str | Path | None = None) -> Section:
    """Everything that `longevity fit --report` shows. `templates` is as for `Pack`."""
    names: dict[str, Any] = {
        "fit": fit,
        "warnings": [for_reader(finding) for finding in fit_findings(fit)],
        "projection": projected(fit),
        "charts": model_charts,
        "cover": partial(_cover, fit),
        "fit_rows": fit_rows,
        "comparison": _comparison,
        "coverage": coverage,
    }
    names["backtests"], names["obstacle"] = backtested(fit, backtest_years)
    return Section(worded("model_report", names, own_templates(templates)))


def _cover(fit: Fit, title: str, subtitle: str, date: str, facts: dict[str, str], notice: str, footer: str) -> Cover:
    theme = THEME | {"footer": footer, "dated": f"{fit.last_year:04}-12-31"}
    return Cover(title, subtitle, date, list(facts.items()), notice, theme)


def _comparison(fit: Fit) -> tuple[UncaptionedTable, str, list[str]]:
    """Every model on the same cells, the likelihood used, and the titles of those that could not be fitted."""
    fits, ranked, failed = ranked_models(fit)
    titles = {other.model.name: other.model.title for other in fits}
    rows = [
        [titles[name], *map(number, (row.parameters, row.deviance, row.bic, row.bic - ranked["bic"].min()))]
        for name, row in ranked.iterrows()
    ]
    return (
        UncaptionedTable(["Model", "Parameters", "Deviance", "BIC", "BIC above the best"], rows),
        ranked["likelihood"].iloc[0],
        failed,
    )


def coverage(tests: Sequence[Backtest]) -> dict[str, Any]:
    """The table of backtests, with the verdict and the thresholds that its wording needs."""
    rows = [
        [
            SEX_NAMES[test.fit.data.sex],
            calendar_year(test.rates.index[0][0]),
            calendar_year(test.rates.index[-1][0]),
            *map(percent, test.coverage.values()),
            percent(min(test.chances.values())),
            f"Poor: {', '.join(test.faults)}" if test.poor else "Adequate",
        ]
        for test in tests
    ]
    return {
        "table": UncaptionedTable(["", "From", "To", "Death rates", "Annuity values", "Chance", "Result"], rows),
        "poor": any(test.poor for test in tests),
        "band": BAND,
        "unlikely": UNLIKELY,
        "faults": {fault for test in tests for fault in test.faults},
        "annuity_rate": ANNUITY_RATE,
    }


def fit_rows(projection: Projection) -> UncaptionedTable:
    """A table of the cells fitted, the deviance and the trend, with a column for each sex."""
    fits = list(projection.fits.values())
    always = ("fitted", "zero_deaths", "missing", "zero_exposure")
    rows = [
        [words, *(number(fit.cells[key]) for fit in fits)]
        for key, words in CELLS.items()
        if key in always or any(fit.cells[key] for fit in fits)
    ]
    rows += [[name.capitalize(), *(number(getattr(fit, name)) for fit in fits)] for name in ("parameters", "deviance")]
    for place in range(len(fits[0].drift)):
        rows.append([f"Index {place + 1}: mean yearly change (drift)", *(number(fit.drift[place], 5) for fit in fits)])
        rows.append(
            [f"Index {place + 1}: yearly volatility", *(number(fit.covariance[place, place] ** 0.5, 5) for fit in fits)]
        )
    return UncaptionedTable(["", *(SEX_NAMES[sex] for sex in projection.fits)], rows)


def fit_table(projection: Projection) -> Block:
    """The table of `fit_rows` with its caption, for a notebook."""
    return worded("parts/fit", {"projection": projection, "fit_rows": fit_rows})[0]


def backtest_table(tests: Sequence[Backtest]) -> Block:
    """The table of backtests with its caption, for a notebook."""
    return worded("parts/backtest", {"backtests": tests, "coverage": coverage})[-1]
