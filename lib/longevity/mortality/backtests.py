"""How well a model would have done: fit to an earlier year, project, and compare with what happened."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from longevity.display import Shown, draw
from longevity.errors import InputError
from longevity.mortality.fits import Fit
from longevity.mortality.projection import Projection, generator

if TYPE_CHECKING:
    from longevity.report.charts import Chart

BAND, POOR = 0.9, 0.75  # the bands' width, and the coverage below which it is called poor
ANNUITY_AGE, ANNUITY_RATE = 65, 0.03


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """`rates` (by year and age) and `annuities` (by year) have columns observed, low, median, high and inside.

    The annuity is 1 a year in advance on that year's rates, at 3%, from `annuity_age` to the oldest fitted age.
    """

    fit: Fit  # to the earlier years
    rates: pd.DataFrame
    annuities: pd.DataFrame
    annuity_age: int

    @property
    def coverage(self) -> dict[str, float]:
        """The share of outcomes inside the 90% bands."""
        return {"rates": float(self.rates["inside"].mean()), "annuities": float(self.annuities["inside"].mean())}

    @property
    def poor(self) -> bool:
        return any(share < POOR for share in self.coverage.values())

    def plot(self, kind: Literal["bands"] = "bands") -> "Chart":
        """The one chart, "bands", sets what happened against the projected ranges."""
        return draw(self, kind)

    def __repr__(self) -> str:
        return (
            f"<Backtest: {self.fit.model.name} from {self.fit.last_year}, {self.coverage['rates']:.0%} of rates inside>"
        )


def backtest(fit: Fit, last_year: int, paths: int = 2000, seed: int = 1) -> Backtest:
    """Refit up to `last_year`, and score the later fitted years. The bands allow for chance in the count of deaths."""
    if not fit.data.years[0] < last_year < fit.last_year:
        raise InputError(f"A backtest must stop fitting after {fit.data.years[0]} and before {fit.last_year}.")
    earlier = fit.refit(last_year=last_year)
    ages, years = fit.data.ages, fit.indices.loc[last_year + 1 :].index.to_numpy()
    simulated = Projection(earlier).simulate(fit.last_year - earlier.last_year, paths, seed)[
        :, years - earlier.last_year - 1
    ]
    observed = fit.observed[years].to_numpy().T
    exposure = np.where(np.isnan(observed), 1, fit.exposure[:, years - fit.data.years[0]].T)
    variance = simulated * (1 - simulated * (fit.model.link == "logit")) / exposure
    simulated = simulated + np.sqrt(variance) * generator(seed, 5).standard_normal(simulated.shape)
    age = int(np.clip(ANNUITY_AGE, ages[0], ages[-2]))

    def annuity(rates: np.ndarray) -> np.ndarray:
        living = (1 - fit.model.probability(rates[..., ages >= age])) / (1 + ANNUITY_RATE)
        return 1 + np.cumprod(living, axis=-1)[..., :-1].sum(axis=-1)

    cells = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    return Backtest(
        earlier,
        _scored(observed.ravel(), simulated.reshape(paths, -1), cells),
        _scored(annuity(observed), annuity(simulated), pd.Index(years, name="year")),
        age,
    )


def _scored(observed: np.ndarray, simulated: np.ndarray, index: pd.Index) -> pd.DataFrame:
    low, median, high = np.quantile(simulated, [(1 - BAND) / 2, 0.5, (1 + BAND) / 2], axis=0)
    columns = {
        "observed": observed,
        "low": low,
        "median": median,
        "high": high,
        "inside": (low <= observed) & (observed <= high),
    }
    return pd.DataFrame(columns, index).dropna()


def compare(fits: Iterable[Fit]) -> pd.DataFrame:
    """Fits to the same cells, best (lowest BIC) first."""
    fits = list(fits)
    if not fits or any(not np.array_equal(f.data.deaths[f.used], fits[0].data.deaths[fits[0].used]) for f in fits):
        raise InputError(
            "Only fits to the same cells can be compared. Use one sex, and the same ages, years and clipping."
        )
    rows = {f.model.name: [f.parameters, f.deviance, f.log_likelihood, f.bic] for f in fits}
    frame = pd.DataFrame.from_dict(rows, "index", columns=["parameters", "deviance", "log_likelihood", "bic"])
    return frame.rename_axis("model").sort_values("bic")
