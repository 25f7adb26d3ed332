from collections.abc import Iterator

from longevity.report.blocks import Block, Heading, Table, Text
from longevity.report.formats import SEX_NAMES, percent
from longevity.report.model_charts import fan_chart
from longevity.report.model_report import backtest_blocks, fit_table, model_in_words
from longevity.report.pack import Pack
from longevity.report.sections.le01 import SUPPLEMENTARY
from longevity.study.stochastic import GAP_YEARS


def blocks(pack: Pack) -> Iterator[Block]:
    risk = pack.study.risk
    if risk is None:
        return
    yield Heading("The mortality model", tag=SUPPLEMENTARY)
    yield Text(
        f"{model_in_words(risk.projection)} It measures how far the trend in death rates might stray. The scheme "
        "keeps its own table, which the model moves in proportion."
    )
    yield fan_chart(risk.projection, seed=risk.spec.seed, colour=pack.colour)
    yield fit_table(risk.projection)

    yield Heading("The scheme's assumption against the model", 2)
    change = risk.improvement_gap
    yield Text(
        "If future improvements followed the model's central projection, the liability would be "
        f"{pack.money.say(abs(change))} {'higher' if change >= 0 else 'lower'} "
        f"({abs(change) / pack.study.liability:.1%}). The run-off and one-year measures are centred on the scheme's "
        "own assumption, so they leave this gap out."
    )
    rows = [
        [
            f"{SEX_NAMES[sex]} aged {age}",
            *(percent(value, 2) for value in (row.scheme, row.model, row.model - row.scheme)),
        ]
        for (sex, age), row in risk.improvements.iterrows()
    ]
    yield Table(f"Mean yearly improvement over the next {GAP_YEARS} years", ["", "Scheme", "Model", "Gap"], rows)

    if risk.spec.backtest_years:
        yield Heading("Backtest", 2)
        if risk.backtests:
            yield from backtest_blocks(risk.backtests)
        else:
            yield Text(
                f"The model could not be fitted without its last {risk.spec.backtest_years} years, so it has not been "
                "backtested."
            )
