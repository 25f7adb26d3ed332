from collections.abc import Iterator

from longevity.errors import listing
from longevity.mortality.projection import Projection
from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import SEX_NAMES, number, span
from longevity.report.model_charts import fan_chart
from longevity.report.pack import Pack
from longevity.report.sections.le01 import SUPPLEMENTARY

CELLS = {
    "fitted": "Cells fitted (one for each age and year)",
    "zero_deaths": "of which with no deaths",
    "excluded_years": "Left out: in excluded years",
    "clipped_cohorts": "Left out: oldest and youngest birth years",
    "missing": "Left out: missing",
    "zero_exposure": "Left out: no one exposed",
    "deaths_above_exposure": "Left out: more deaths than lives",
}


def blocks(pack: Pack) -> Iterator[Block]:
    risk = pack.study.risk
    if risk is None:
        return
    yield Heading("The mortality model", tag=SUPPLEMENTARY)
    yield Text(
        f"{model_in_words(risk.projection)} It is used to measure how far the trend in death rates might stray. The "
        "scheme keeps its own table, which the model moves in proportion."
    )
    yield fan_chart(risk.projection, seed=risk.spec.seed, colour=pack.colour)
    yield fit_table(risk.projection)


def model_in_words(projection: Projection) -> str:
    fit = projection.first
    excluded = [year for year in fit.exclude_years if year in fit.data.years]
    words = (
        f"The {fit.model.title} model is fitted to deaths at ages {span(fit.data.ages[[0, -1]])} in "
        f"{span(fit.data.years[[0, -1]])}"
    )
    words += f", leaving out {listing(excluded)}" * bool(excluded) + f". The population is {fit.data.population}."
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
        "Deviance measures the misfit. An index tracks one feature of mortality over time: the first is its level, "
        "the second its slope with age."
    )
    return Table(
        "The fitted model",
        ["", *(SEX_NAMES[sex] for sex in projection.fits)],
        rows,
        note if len(fits[0].drift) > 1 else note.partition(":")[0] + ".",
    )
