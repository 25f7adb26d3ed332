"""The report on one fit, and the tables about models that the pack shares with it."""

from collections.abc import Iterator, Sequence

from longevity.errors import InputError, listing
from longevity.mortality.backtests import ANNUITY_RATE, BAND, POOR, Backtest, backtest, compare
from longevity.mortality.fits import Fit
from longevity.mortality.models import MODELS
from longevity.mortality.population import Experience
from longevity.mortality.projection import Projection
from longevity.report import model_charts
from longevity.report.blocks import THEME, Block, Cover, Heading, Section, Table, Text
from longevity.report.formats import SEX_NAMES, calendar_year, number, percent, rate, span
from longevity.version import __version__

HMD = (
    "HMD. Human Mortality Database. Max Planck Institute for Demographic Research (Germany), University of "
    "California, Berkeley (USA), and French Institute for Demographic Studies (France). Available at "
    "www.mortality.org under CC BY 4.0."
)
CELLS = {
    "fitted": "Cells fitted (one for each age and year)",
    "zero_deaths": "Of those, cells with no deaths",
    "excluded_years": "Left out: in excluded years",
    "clipped_cohorts": "Left out: oldest and youngest birth years",
    "missing": "Left out: missing",
    "zero_exposure": "Left out: no one exposed",
    "deaths_above_exposure": "Left out: more deaths than lives",
}


def model_report(fit: Fit, backtest_years: int = 10) -> Section:
    """Everything that `longevity fit --report` shows."""
    return Section(_report(fit, backtest_years))


def _report(fit: Fit, backtest_years: int) -> Iterator[Block]:
    data, projection = fit.data, Projection(fit, parameter_uncertainty=fit.walk.steps >= len(fit.drift) + 3)
    notice = "Simulated data: this population is not real." * data.simulated
    facts = [("Sex", data.sex.capitalize()), ("Ages", span(data.ages[[0, -1]]))]
    yield Cover(
        data.population,
        f"Mortality model report: {fit.model.title}",
        span(data.years[[0, -1]]),
        facts,
        notice,
        THEME | {"footer": "Simulated data" * data.simulated},
    )
    yield Heading("The fit")
    yield Text(model_in_words(projection))
    yield from (Text(warning, callout=True) for warning in fit.warnings)
    yield fit_table(projection)
    yield model_charts.parameter_chart(fit)
    yield Heading("Diagnostics")
    yield model_charts.residual_chart(fit)
    yield model_charts.improvement_chart(fit)
    yield Heading("Other models")
    yield from _comparison(fit)
    yield Heading("Projection")
    yield model_charts.fan_chart(projection)
    yield Heading("Backtest")
    try:
        test = backtest(fit, fit.last_year - backtest_years)
    except InputError as error:
        yield Text(f"No backtest was possible. {error}")
    else:
        yield from backtest_blocks([test])
        yield model_charts.backtest_chart(test)
    yield Heading("Sources")
    yield Text(f"{data_credit(data)} Made with longevity {__version__}.")


def _comparison(fit: Fit) -> Iterator[Block]:
    fits, failed = [fit], []
    for model in (model for model in MODELS.values() if model.name != fit.model.name):
        try:
            compare([fit, other := fit.refit(model=model)])
            fits.append(other)
        except InputError:
            failed.append(model.title)
    yield Text(
        "The Bayesian information criterion (BIC) rewards a close fit and penalises extra parameters; lower is "
        "better. It says nothing of how well a model forecasts."
    )
    ranked, titles = compare(fits), {other.model.name: other.model.title for other in fits}
    rows = [
        [
            titles[name],
            number(row.parameters),
            number(row.deviance),
            number(row.bic),
            number(row.bic - ranked["bic"].min()),
        ]
        for name, row in ranked.iterrows()
    ]
    note = "CBD, M6 and M7 are binomial and the others Poisson, so small gaps between those two families mean little."
    yield Table(
        "Models fitted to the same cells",
        ["Model", "Parameters", "Deviance", "BIC", "Above the best"],
        rows,
        note + f" Could not be fitted to these cells: {listing(failed)}." * bool(failed),
    )


def backtest_blocks(tests: Sequence[Backtest]) -> Iterator[Block]:
    first, worst = tests[0], min(share for test in tests for share in test.coverage.values())
    words = (
        f"The model was refitted to the data up to {first.fit.last_year} and projected. If it is sound, about "
        f"{rate(BAND)} of what happened next should fall inside its {rate(BAND)} ranges."
    )
    if any(test.poor for test in tests):
        yield Text(
            f"{words} As few as {worst:.1%} did, so its ranges were too narrow or off centre, and the risk may be "
            "larger than it shows.",
            "Coverage is poor.",
        )
    else:
        yield Text(f"{words} At least {worst:.1%} did.", "Coverage is adequate.")
    yield backtest_table(tests)


def backtest_table(tests: Sequence[Backtest]) -> Table:
    rows = [
        [
            SEX_NAMES[test.fit.data.sex],
            calendar_year(test.rates.index[0][0]),
            calendar_year(test.rates.index[-1][0]),
            *map(percent, test.coverage.values()),
            "Poor" if test.poor else "Adequate",
        ]
        for test in tests
    ]
    note = (
        f"The annuity is from age {tests[0].annuity_age} at {rate(ANNUITY_RATE)}. Below {rate(POOR)} is called poor. "
        "Neighbouring ages and years move together, so one backtest is limited evidence either way."
    )
    return Table(
        f"Share of outcomes inside the {rate(BAND)} ranges",
        ["", "From", "To", "Death rates", "Annuity values", "Coverage"],
        rows,
        note,
    )


def model_in_words(projection: Projection) -> str:
    fit = projection.first
    excluded = [year for year in fit.exclude_years if year in fit.data.years]
    words = (
        f"The {fit.model.title} model is fitted to deaths at ages {span(fit.data.ages[[0, -1]])} in "
        f"{span(fit.data.years[[0, -1]])}"
    )
    words += f", leaving out {listing(excluded)}" * bool(excluded) + f" ({fit.data.population})."
    return words + (f" The trend is estimated from {span(fit.drift_years)}." if fit.drift_years else "")


def fit_table(projection: Projection) -> Table:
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
    note = (
        "Deviance measures the misfit. Index 1 tracks the level of mortality over time; any others track its shape "
        "by age."
    )
    return Table(
        f"The fitted model: {fits[0].model.title}, {fits[0].data.population}",
        ["", *(SEX_NAMES[sex] for sex in projection.fits)],
        rows,
        note,
    )


def data_credit(data: Experience) -> str:
    if data.simulated and data.from_hmd:
        return f"The population is simulated, from parameters fitted to United Kingdom data. Source of that data: {HMD}"
    released = f", released {data.released}" * bool(data.released)
    return (
        f"{data.population}{released}. Source: {HMD}"
        if data.from_hmd
        else f"{data.population}, as supplied by the preparer."
    )
