"""A model fitted to one sex of a population, with its statistics."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from longevity import limits
from longevity.copies import result
from longevity.core.mortality.estimation import ModelParameters, estimate
from longevity.core.mortality.models import Model, model_named
from longevity.core.mortality.population import DeathsAndExposures, Population, Span
from longevity.core.mortality.random_walk import RandomWalk
from longevity.core.mortality.year_spans import Window, within
from longevity.display import Shown, draw
from longevity.errors import InputError, listing
from longevity.findings import ADVICE, Finding, Kind

if TYPE_CHECKING:
    from longevity.report.charts import Chart

PANDEMIC_YEARS = (2020, 2021)


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Shown):
    """A mortality model fitted to one sex of a population, with its parameters and its goodness of fit.

    `fit` makes one. Its rates are q for a logit model, and the central death rates m for a log model. A cell is one age
    in one year.

    model: the `Model` that was fitted.
    terms: the estimated parameters α, β, κ and γ of the formula in `Model`.
    exclude_years: the years that were given no weight.
    clip_cohorts: how many of the oldest years of birth, and of the youngest, were given no weight.
    drift_years: the first and last years from which the trend is estimated. None means all the fitted years.
    """

    model: Model
    data: DeathsAndExposures
    terms: ModelParameters
    exclude_years: tuple[int, ...] = ()
    clip_cohorts: int = 0
    drift_years: Span | None = None

    @cached_property
    def used(self) -> np.ndarray:
        """Whether each cell was given weight in the fit, as (age, year)."""
        return _usable(self.model, self.data, self.exclude_years, self.clip_cohorts)

    @property
    def cells(self) -> dict[str, int]:
        """Counts of the cells that were fitted, of those with no deaths, and of those left out for each reason.

        A cell that was left out for several reasons is counted under the first.
        """
        counts = {"fitted": int(self.used.sum()), "zero_deaths": int((self.data.deaths[self.used] == 0).sum())}
        left = ~self.used
        for reason, mask in _unusable(self.model, self.data, self.exclude_years, self.clip_cohorts).items():
            counts[reason] = int((mask & left).sum())
            left &= ~mask
        return counts

    @cached_property
    def last_year(self) -> int:
        """The last year that was fitted, from which projections start."""
        return int(self.indices.index[-1])

    @result
    def indices(self) -> pd.DataFrame:
        """The period indices κ, with a row for each fitted year and columns k1, k2, …"""
        names = [f"k{i + 1}" for i in range(self.terms.indices.shape[1])]
        return pd.DataFrame(self.terms.indices, pd.Index(self.data.years, name="year"), names).dropna()

    @property
    def cohort_effects(self) -> pd.Series:
        """The cohort effects γ by year of birth: NaN where there is no estimate, and nil in a model without γ."""
        births = self.data.cohorts.min() + np.arange(len(self.terms.cohort))
        return pd.Series(self.terms.cohort, pd.Index(births, name="cohort"), copy=True)

    @property
    def trend_indices(self) -> pd.DataFrame:
        """The rows of `indices` from which the trend is estimated: those in `drift_years`, or else all of them."""
        return self.indices.loc[slice(*self.drift_years)] if self.drift_years else self.indices

    @cached_property
    def walk(self) -> RandomWalk:
        """The random walk with drift that is estimated from `trend_indices`."""
        return RandomWalk.estimate(self.trend_indices.index.to_numpy(), self.trend_indices.to_numpy())

    @property
    def drift(self) -> np.ndarray:
        """The mean yearly change in each period index, as (index,)."""
        return self.walk.drift.copy()

    @property
    def covariance(self) -> np.ndarray:
        """The covariance of the yearly changes in the period indices, as (index, index)."""
        return self.walk.covariance.copy()

    @result
    def rates(self) -> pd.DataFrame:
        """The fitted death rates, ages by years. They are NaN in an excluded year, or if a cohort has no estimate."""
        terms, cohorts = self.terms, self.data.cohorts
        predictor = terms.static[:, None] + terms.loadings @ terms.indices.T + terms.cohort[cohorts - cohorts.min()]
        return self._frame(self.model.rate(predictor))

    @property
    def exposure(self) -> np.ndarray:
        """The exposed to risk, as (age, year). It is initial for a logit model, and central for a log model."""
        return self.data.initial_exposure if self.model.link == "logit" else self.data.exposure

    @property
    def observed(self) -> pd.DataFrame:
        """The crude death rates, ages by years: deaths divided by `exposure`. They are NaN if there is no exposure."""
        return self._frame(self.data.deaths / np.where(self.exposure > 0, self.exposure, np.nan))

    @cached_property
    def _deviances(self) -> np.ndarray:
        from scipy.special import rel_entr

        deaths, expected = self.data.deaths, self.exposure * self.rates.to_numpy()
        logit = self.model.link == "logit"
        rest = rel_entr(self.exposure - deaths, self.exposure - expected) if logit else expected - deaths
        return np.where(self.used, 2 * np.maximum(rel_entr(deaths, expected) + rest, 0), np.nan)

    @property
    def deviance(self) -> float:
        """The deviance, which measures how far the fitted deaths F are from the actual deaths D.

        It is a sum over the fitted cells, where E is the exposure:

            log model:    2 Σ [D log(D / F) − (D − F)]
            logit model:  2 Σ [D log(D / F) + (E − D) log((E − D) / (E − F))]
        """
        return float(np.nansum(self._deviances))

    @property
    def residuals(self) -> pd.DataFrame:
        """The standardised deviance residuals, ages by years. A positive one means more deaths than were fitted.

        sign(actual − fitted) × √(the cell's deviance / φ),  with φ = deviance / (observations − parameters)
        """
        dispersion = max(self.deviance / max(self.observations - self.parameters, 1), 1e-300)
        return np.sign(self.observed - self.rates) * np.sqrt(self._deviances / dispersion)

    @cached_property
    def log_likelihood(self) -> float:
        """The log-likelihood of the fitted cells, with its constant terms.

        Deaths are binomial on initial exposure for a logit model, and Poisson on central exposure for a log model.
        """
        from scipy.special import gammaln, xlog1py, xlogy

        deaths, exposure, rate = (
            cells[self.used] for cells in (self.data.deaths, self.exposure, self.rates.to_numpy())
        )
        if self.model.link == "log":
            return float(np.sum(xlogy(deaths, exposure * rate) - exposure * rate - gammaln(deaths + 1)))
        ways = gammaln(exposure + 1) - gammaln(deaths + 1) - gammaln(exposure - deaths + 1)
        return float(np.sum(ways + xlogy(deaths, rate) + xlog1py(exposure - deaths, -rate)))

    @property
    def parameters(self) -> int:
        """The number of free parameters, after the model's constraints."""
        return self.terms.count

    @property
    def observations(self) -> int:
        """The number of cells that were given weight."""
        return int(self.used.sum())

    @property
    def bic(self) -> float:
        """The Bayesian information criterion: parameters × log(observations) − 2 × log-likelihood. Lower is better."""
        return float(self.parameters * np.log(self.observations) - 2 * self.log_likelihood)

    @property
    def warnings(self) -> list[str]:
        """Messages about years that have no figures, and about a last fitted year in the pandemic."""
        return [str(finding) for finding in self.findings]

    @property
    def findings(self) -> list[Finding]:
        """The warnings about this fit: years that have no figures, and a last fitted year in the pandemic."""
        found = []
        if missing := [year for year in self.data.missing_years if year not in self.exclude_years]:
            words = (
                f"{self.data.population} has no figures for {listing(missing)}, so the fit gives no weight there. "
                f"{ADVICE}List them in `exclude_years` to confirm it."
            )
            found.append(Finding.sentence(Kind.MISSING, self.data.population, words))
        if self.last_year in PANDEMIC_YEARS:
            words = (
                f"The projection starts from {self.last_year}, a pandemic year, so it carries that year's extra deaths "
                f"forward. {ADVICE}Exclude 2020 and 2021, or end the fitting years elsewhere. To exclude them, use "
                f"`exclude_years: {sorted({*map(int, self.exclude_years), *PANDEMIC_YEARS})}`."
            )
            found.append(Finding.sentence(Kind.PANDEMIC, "exclude_years", words))
        return found

    def refit(self, *, model: Model | None = None, last_year: int | None = None) -> "Fit":
        """A new fit to the same data with the same options, but with another model or an earlier last year.

        If the earlier last year leaves too little of `drift_years` to estimate a trend, that span moves back in time.
        """
        kept = self.data.years <= (last_year or self.data.years[-1])
        data = replace(
            self.data,
            years=self.data.years[kept],
            deaths=self.data.deaths[:, kept],
            exposure=self.data.exposure[:, kept],
        )
        window = self.drift_years and (self.drift_years[0], min(self.drift_years[1], int(data.years[-1])))
        if window and len(self.indices.loc[window[0] : window[1]]) < len(self.drift) + 4 and not kept.all():
            # Too little of the drift window is left to estimate from, so it moves back and keeps its length.
            assert self.drift_years
            window = max(int(data.years[0]), window[1] - self.drift_years[1] + self.drift_years[0]), window[1]
        return _fit(model or self.model, data, self.exclude_years, self.clip_cohorts, window)

    def to_frame(self) -> pd.DataFrame:
        """The fitted rates as a frame with the columns year, age and rate."""
        return self.rates.unstack().dropna().rename("rate").reset_index()

    def _frame(self, cells: np.ndarray) -> pd.DataFrame:
        return pd.DataFrame(cells, pd.Index(self.data.ages, name="age"), pd.Index(self.data.years, name="year"))

    def plot(self, kind: Literal["parameters", "residuals", "improvements"] = "parameters") -> "Chart":
        """A chart of the "parameters", or heat maps of the "residuals" or the yearly "improvements" in rates."""
        return draw(self, kind)

    def __repr__(self) -> str:
        return f"<Fit: {self.model.name}, {self.data.population}, {self.data.sex}, deviance {self.deviance:,.1f}>"


def _unusable(model: Model, data: DeathsAndExposures, exclude_years: Sequence[int], clip: int) -> dict[str, np.ndarray]:
    cohorts = data.cohorts
    return {
        "excluded_years": np.broadcast_to(np.isin(data.years, exclude_years), cohorts.shape),
        "clipped_cohorts": (cohorts < cohorts.min() + clip) | (cohorts > cohorts.max() - clip),
        "missing": np.isnan(data.deaths + data.exposure),
        "zero_exposure": data.exposure == 0,
        "deaths_above_exposure": (data.deaths > data.initial_exposure) & (model.link == "logit"),
    }


def _usable(model: Model, data: DeathsAndExposures, exclude_years: Sequence[int], clip: int) -> np.ndarray:
    return ~np.any(list(_unusable(model, data, exclude_years, clip).values()), axis=0)


def fit(
    population: Population,
    sex: str,
    ages: Span = (60, 99),
    years: Window | None = None,
    *,
    model: str | Model = "cbd",
    exclude_years: Iterable[int] = (),
    clip_cohorts: int = 0,
    drift_years: Window | None = None,
) -> Fit:
    """Fits a mortality model to one sex of a population, by maximum likelihood.

    ages: the first and last ages to fit.
    years: the first and last years, or such as "last 50". By default, all of them.
    model: a `Model`, or the name of a built-in one.
    exclude_years: years to give no weight, such as those of a pandemic.
    clip_cohorts: give no weight to this many of the oldest years of birth, and as many of the youngest.
    drift_years: the fitted years from which the trend and its volatility are estimated, written as `years` is.

    In this simulated population death rates fall by 2% a year, and the drift of CBD's first index shows it:

    >>> ages, years = np.arange(60, 80), np.arange(2000, 2020)
    >>> exposure = pd.DataFrame(100_000.0, ages, years)
    >>> deaths = exposure * np.outer(0.01 * 1.1 ** (ages - 60), 0.98 ** (years - 2000))
    >>> fitted = fit(Population("Simulated", {"male": deaths}, {"male": exposure}), "male", ages=(60, 79))
    >>> fitted.parameters, fitted.observations
    (40, 400)
    >>> print(fitted.drift[0].round(3))
    -0.02
    """
    first, last = within(years, population.reported_years) if years else population.years
    data = population.select(sex, ages, (first, last))
    trend = within(drift_years, (first, min(last, population.reported_years[1]))) if drift_years else None
    return _fit(model_named(model), data, tuple(sorted(set(exclude_years))), clip_cohorts, trend)


def _fit(
    chosen: Model, data: DeathsAndExposures, excluded: tuple[int, ...], clip_cohorts: int, drift_years: Span | None
) -> Fit:
    first, last = data.years[[0, -1]]
    if len(data.ages) < 3:
        raise InputError.sentence(
            Kind.INVALID,
            "ages",
            f"The ages {data.ages[0]}-{data.ages[-1]} are too few for a model. Choose at least three.",
        )
    if data.deaths.size > limits.FITTED_CELLS:
        raise InputError.sentence(
            Kind.TOO_LARGE,
            data.population,
            f"A fit is limited to {limits.FITTED_CELLS:,} cells. Narrow the ages or the years.",
        )
    if drift_years and not first <= drift_years[0] < drift_years[1] <= last:
        raise InputError.sentence(
            Kind.CONFLICT, "drift_years", f"The drift years must lie within the fitting years, {first}-{last}."
        )
    used = _usable(chosen, data, excluded, clip_cohorts)
    empty = {
        "years": data.years[~used.any(axis=0) & ~np.isin(data.years, [*excluded, *data.missing_years])],
        "ages": data.ages[~used.any(axis=1) & chosen.static],
    }
    for what, labels in empty.items():
        if len(labels):
            raise InputError.sentence(
                Kind.MISSING,
                data.population,
                f"{data.population} ({data.sex}) has no usable deaths and exposures in these {what}: "
                f"{listing(labels)}. Leave those {what} out, or clip fewer cohorts.",
            )
    if used.any(axis=0).sum() < 3:
        raise InputError.sentence(
            Kind.INVALID, "years", f"The years {first}-{last} leave fewer than three to fit. Widen the years."
        )
    return Fit(chosen, data, estimate(chosen, data, used), excluded, clip_cohorts, drift_years)
