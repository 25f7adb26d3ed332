"""How well a model would have done: fit to an earlier year, project, and compare with what happened."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from longevity.core.mortality.fits import Fit
from longevity.core.mortality.plausibility import RISE, judged_rates
from longevity.core.mortality.projection import Projection, generator
from longevity.display import Shown, draw
from longevity.errors import InputError
from longevity.findings import Kind

if TYPE_CHECKING:
    from longevity.report.charts import Chart

BAND = 0.9
QUANTILES = [(1 - BAND) / 2, 0.5, (1 + BAND) / 2]
UNLIKELY = 0.02  # for each of two related tests, which leaves room within 5% for the other faults
USUAL_HORIZON = 10
# A fault needs both: a size in logs, which grows with the root of a longer horizon, and a multiple of `movement`.
LIMITS = {"far off": ("error", 0.3, 3.5), "too wide": ("width", 0.25, 4)}
ANNUITY_AGE, ANNUITY_RATE = 65, 0.03


@dataclass(frozen=True, eq=False, repr=False)
class Backtest(Shown):
    """How a model fitted to earlier years would have forecast the later ones. `backtest` makes one.

    fit: the fit to the earlier years.
    rates: by year and age, the `observed` death rate, the projection's `low`, `median` and `high`, which make a 90%
        band, and whether the outcome was `inside` that band.
    annuities: by year, the same columns for an annuity of 1 a year in advance. It is valued on that year's rates, at
        3%, from `annuity_age` to the oldest fitted age.
    chances: for rates and for annuities, the share of the model's own paths that stray as far as the outcome did.
    accuracy: three figures, in logs of the last year's rates with ages pooled in fives. `error` is the median's largest
        miss, and `width` is the bands' mean half-width. `movement` is their yardstick: the standard deviation of the
        observed yearly changes, times the root of the years projected.
    rise: the largest proportional rise in a central rate within twenty years, projected from the earlier fit or the
        whole one.
    """

    fit: Fit  # to the earlier years
    rates: pd.DataFrame
    annuities: pd.DataFrame
    annuity_age: int
    chances: dict[str, float]
    accuracy: dict[str, float]
    rise: float

    @property
    def coverage(self) -> dict[str, float]:
        """The share of outcomes inside the 90% bands."""
        return {"rates": float(self.rates["inside"].mean()), "annuities": float(self.annuities["inside"].mean())}

    @property
    def faults(self) -> list[str]:
        """The tests that the model failed. docs/risk.md gives their limits.

        "outside" means that under 2% of the model's own paths stray as far as the outcome did. "far off" means that the
        median missed by too much, and "too wide" that the bands are too wide to be useful. "rising" means that a
        central death rate rises by over 10%.
        """
        found = ["outside"] if min(self.chances.values()) < UNLIKELY else []
        horizon = self.rates.index[-1][0] - self.fit.last_year
        growth = np.sqrt(max(horizon / USUAL_HORIZON, 1))
        for fault, (figure, size, multiple) in LIMITS.items():
            if self.accuracy[figure] > max(size * growth, multiple * self.accuracy["movement"]):
                found.append(fault)
        if self.rise > RISE:
            found.append("rising")
        return found

    @property
    def poor(self) -> bool:
        """Whether the model failed any of the tests in `faults`."""
        return bool(self.faults)

    def plot(self, kind: Literal["bands"] = "bands") -> "Chart":
        """A chart of what happened against the projected ranges. The only kind is "bands"."""
        return draw(self, kind)

    def __repr__(self) -> str:
        return (
            f"<Backtest: {self.fit.model.name} from {self.fit.last_year}, {self.coverage['rates']:.0%} of rates inside>"
        )


def backtest(fit: Fit, last_year: int, paths: int = 2000, seed: int = 1, **options: Any) -> Backtest:
    """Tests a model by refitting it up to `last_year`, and comparing its projection with the later fitted years.

    The bands allow for chance in the number of deaths, as well as for the trend.

    options: those of `Projection`, which are parameter_uncertainty, trend and start.
    """
    if not fit.data.years[0] < last_year < fit.last_year:
        raise InputError.sentence(
            Kind.INVALID,
            "last_year",
            f"A backtest must stop fitting after {fit.data.years[0]} and before {fit.last_year}.",
        )
    earlier = fit.refit(last_year=last_year)
    ages, years = fit.data.ages, fit.indices.loc[last_year + 1 :].index.to_numpy()
    projection, steps = Projection(earlier, **options), years - earlier.last_year
    futures = projection.simulate(int(steps[-1]), paths, seed)[:, steps - 1]
    observed = fit.observed[years].to_numpy().T
    exposure = np.where(np.isnan(observed), 1, fit.exposure[:, years - fit.data.years[0]].T)
    simulated = futures
    if projection.start == "observed":  # the rates that it starts from had their own chance
        deaths = np.nan_to_num(earlier.data.deaths[:, earlier.last_year - earlier.data.years[0]])
        spread = np.where(deaths > 0, np.maximum(deaths, 1) ** -0.5, 0)
        shift = spread * generator(seed, 8).standard_normal((paths, 1, len(ages)))
        with np.errstate(divide="ignore", over="ignore"):
            simulated = fit.model.rate(fit.model.predictor(futures) + shift)
    variance = simulated * (1 - simulated * (fit.model.link == "logit")) / exposure
    simulated = simulated + np.sqrt(variance) * generator(seed, 5).standard_normal(simulated.shape)
    age = int(np.clip(ANNUITY_AGE, ages[0], ages[-2]))

    def annuity(rates: np.ndarray) -> np.ndarray:
        living = (1 - fit.model.probability(rates[..., ages >= age])) / (1 + ANNUITY_RATE)
        return 1 + np.cumprod(living, axis=-1)[..., :-1].sum(axis=-1)

    cells = pd.MultiIndex.from_product([years, ages], names=["year", "age"])
    rates, rates_chance = _scored(observed.ravel(), simulated.reshape(paths, -1), cells)
    annuities, annuities_chance = _scored(annuity(observed), annuity(simulated), pd.Index(years, name="year"))
    return Backtest(
        earlier,
        rates,
        annuities,
        age,
        {"rates": rates_chance, "annuities": annuities_chance},
        _accuracy(fit, int(steps[-1]), futures[:, -1]),
        max(_largest_rise(projection), _largest_rise(projection.with_(fit))),
    )


def _largest_rise(projection: Projection) -> float:
    """The largest proportional rise in any central death rate over the next twenty years."""
    [rates] = judged_rates(projection)[1].values()
    return float((rates / rates[:, :1]).max() - 1)


def _accuracy(fit: Fit, horizon: int, futures: np.ndarray) -> dict[str, float]:
    """`Backtest.accuracy`, from the simulated rates (path, age) in the last year. Ages are pooled in fives."""
    known = fit.observed[fit.indices.index[-max(horizon, USUAL_HORIZON) - 1 :]]
    exposure = np.where(known.isna(), 0, fit.exposure[:, known.columns - fit.data.years[0]])
    groups = np.array_split(np.arange(len(known)), max(len(known) // 5, 1))

    def pooled(rates: np.ndarray, weights: np.ndarray) -> pd.DataFrame:
        totals = [((rates * weights)[group].sum(axis=0), weights[group].sum(axis=0)) for group in groups]
        with np.errstate(divide="ignore", invalid="ignore"):
            return pd.DataFrame(np.log([deaths / lives for deaths, lives in totals])).replace(-np.inf, np.nan)

    observed = pooled(known.fillna(0).to_numpy(), exposure)
    projected = pooled(np.quantile(futures, QUANTILES, axis=0).T, exposure[:, -1:])
    low, median, high = (projected[column] for column in projected)
    changes = observed.diff(axis=1).iloc[:, 1:] / np.sqrt(np.diff(known.columns))
    return {
        "error": float((median - observed.iloc[:, -1]).abs().max()),
        "width": float((high - low).mean() / 2),
        "movement": float(changes.std(axis=1).median() * np.sqrt(horizon)),
    }


def _scored(observed: np.ndarray, simulated: np.ndarray, index: pd.Index) -> tuple[pd.DataFrame, float]:
    """Compares the outcomes, as (cell,), with their simulated values, as (path, cell).

    Returns each outcome beside its band, and the share of paths that stray as far as the outcomes did. How far a path
    strays is its mean squared distance from the median, with each cell's distance in units of its band on that side.
    Whole paths are compared, because cells move together.
    """
    known = ~np.isnan(observed)
    values = np.vstack([observed, simulated])[:, known]
    low, median, high = np.quantile(values[1:], QUANTILES, axis=0)
    inside = (low <= values[0]) & (values[0] <= high)
    columns = {"observed": values[0], "low": low, "median": median, "high": high, "inside": inside}
    bands = pd.DataFrame(columns, index[known]).dropna()
    if not known.any():
        return bands, 1.0
    reach = np.maximum(np.where(values > median, high - median, median - low), 1e-12)
    distance = np.mean(((values - median) / reach) ** 2, axis=1)
    return bands, float(np.mean(distance >= distance[0]))
