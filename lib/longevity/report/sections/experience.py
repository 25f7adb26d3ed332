"""The tables and chart that compare the scheme's own deaths with those expected."""

import math
import textwrap

import numpy as np

from longevity.report.charts import GREY, ORANGE, Chart, canvas
from longevity.report.formats import SEX_NAMES, Cell, number, percent
from longevity.report.pack import Pack
from longevity.report.phrases import capital
from longevity.report.wording import UncaptionedTable
from longevity.study import experience as source
from longevity.study.experience import Experience, Split

FEWEST_DEATHS = source.FEWEST_DEATHS
SPLIT_NAMES: dict[Split, str] = {
    "sex": "Sex",
    "age": "Age",
    "year": "Year",
    "pension": "Yearly pension",
    "group": "Group",
}


def _named(label: str) -> str:
    return SEX_NAMES.get(label, capital(label))


def _interval(low: float, high: float) -> Cell:
    return Cell("n/a" if math.isnan(low) else f"{low:.0%} to {high:.0%}")


def totals(pack: Pack, experience: Experience) -> UncaptionedTable:
    """Actual and expected deaths over the whole study, by lives and by amounts."""
    (_, lives), (_, amounts) = experience.summary.iterrows()
    money = pack.money_for(0 if math.isnan(amounts.expected) else amounts.expected)
    rows = [
        ["By lives: deaths", number(lives.actual), number(lives.expected, 1)],
        [f"By amounts: yearly pensions that ended, {money.unit}", money(amounts.actual), money(amounts.expected)],
    ]
    for row, figures in zip(rows, (lives, amounts), strict=True):
        row += [percent(figures.ratio), _interval(figures.low, figures.high)]
    return UncaptionedTable(["", "Actual", "Expected", "Actual ÷ expected", "95% interval"], rows)


def multipliers(experience: Experience) -> UncaptionedTable:
    rows = [
        [_named(str(name)), row.table, percent(row.current), percent(row.supported)]
        for name, row in experience.table_multipliers.iterrows()
    ]
    return UncaptionedTable(["Basis", "Table", "In use\n% of the table", "Supported\n% of the table"], rows)


def divided(experience: Experience) -> list[Split]:
    """The ways of splitting the deaths, such as by age, that give more than one row."""
    return [split for split in SPLIT_NAMES if len(experience.by(split)) > 1]


def withheld(experience: Experience) -> bool:
    """Whether any ratio by amounts is withheld to protect a member's pension."""
    return any(experience.by(split)["amounts_ratio"].isna().any() for split in divided(experience))


def splits(experience: Experience) -> UncaptionedTable:
    """Actual against expected deaths, by sex, age and each other split."""
    rows: list[list[object]] = []
    for split in divided(experience):
        rows.append([SPLIT_NAMES[split]])
        for label, row in experience.by(split).iterrows():
            counts = [number(row.years), number(row.lives_actual), number(row.lives_expected, 1)]
            ratios = [percent(row[f"{by}_{end}"], 0) for by in ("lives", "amounts") for end in ("ratio", "low", "high")]
            rows.append([_named(str(label)), *counts, *ratios])
    header = ["", "Years\nobserved", "Actual\ndeaths", "Expected\ndeaths"]
    return UncaptionedTable([*header, "Ratio\nby lives", "Low", "High", "Ratio by\namounts", "Low", "High"], rows)


def ratios_chart(experience: Experience, split: Split) -> Chart:
    frame, colour = experience.by(split), experience.scheme.spec.report.colour
    places, drawn = np.arange(len(frame)), []
    with canvas(colour=colour, height=2.6) as (figure, [panel]):
        panel.axhline(100, color=GREY, linestyle="--", linewidth=1, label="Current basis")
        for measure, shift, shade, marker in (("lives", -0.09, colour, "o"), ("amounts", 0.09, ORANGE, "s")):
            columns = [f"{measure}_{name}" for name in ("ratio", "low", "high")]
            ratio, low, high = 100 * frame[columns].to_numpy().T
            if not np.isnan(ratio).all():
                panel.vlines(places + shift, low, high, color=shade, linewidth=1.2)
                panel.plot(places + shift, ratio, marker, color=shade, markersize=4, label=f"By {measure}")
                drawn += columns
        panel.set_xticks(
            places,
            [textwrap.fill(_named(label), max(46 // len(frame), 5), break_long_words=False) for label in frame.index],
        )
        panel.set(title="Actual ÷ expected, %", xlim=(-0.5, len(frame) - 0.5))
    caption = f"Actual against expected deaths, by {SPLIT_NAMES[split].lower()}"
    return Chart(caption, figure, frame[drawn], "Each line is a 95% interval.")
