"""Charts of mortality data, fits and projections."""

from typing import Any

import numpy as np
import pandas as pd

from longevity.mortality.projection import Projection
from longevity.report.charts import BLUE, INK, Chart, canvas
from longevity.report.formats import SEX_NAMES

BANDS = [0.05, 0.25, 0.5, 0.75, 0.95]


def draw_fan(panel: Any, quantiles: pd.DataFrame, colour: str) -> None:
    """`quantiles` has a column for each of BANDS."""
    for low, high, alpha, label in ((0.05, 0.95, 0.18, "90% range"), (0.25, 0.75, 0.3, "50% range")):
        panel.fill_between(
            quantiles.index, quantiles[low], quantiles[high], color=colour, alpha=alpha, linewidth=0, label=label
        )
    panel.plot(quantiles[0.5], color=colour, linestyle="--", linewidth=1.2, label="Median")


def typical_age(ages: np.ndarray) -> int:
    return int(np.clip(75, ages[0], ages[-1]))


def fan_chart(
    projection: Projection, age: int | None = None, years: int = 30, seed: int = 1, colour: str = BLUE
) -> Chart:
    age, data = age or typical_age(projection.ages), {}
    with canvas(len(projection.fits), colour) as (figure, panels):
        for panel, (sex, fit) in zip(panels, projection.fits.items(), strict=True):
            rates = 100 * projection.simulate(years, 2000, seed, sex, [age])[..., 0]
            data[sex] = pd.DataFrame(
                np.quantile(rates, BANDS, axis=0).T, projection.last_year + 1 + np.arange(years), BANDS
            )
            panel.plot(100 * fit.observed.loc[age], ".", color=INK, markersize=2.5, label="Observed")
            panel.plot(100 * fit.rates.loc[age], color=colour, linewidth=1.2, label="Fitted")
            draw_fan(panel, data[sex], colour)
            panel.set(title=f"{SEX_NAMES[sex]}, % a year", xlabel="Year", ylim=(0, None))
    return Chart(f"Death rates at age {age}: {projection.first.data.population}", figure, pd.concat(data, axis=1))
