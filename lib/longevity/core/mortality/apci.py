"""The age-period-cohort-improvement (APCI) model: its penalised fit, and the scale of improvements made from it.

docs/improvements.md gives the method, and says which parts have been checked against public sources.
"""

from dataclasses import dataclass, replace

import numpy as np

from longevity.core.mortality.convergence import UK_AGE_PERIODS, UK_COHORT_PERIODS, LongTermRate, progress
from longevity.core.mortality.estimation import free_of_polynomials
from longevity.core.mortality.improvements import Improvement
from longevity.core.mortality.population import DeathsAndExposures
from longevity.core.mortality.tables import AGES
from longevity.errors import InputError
from longevity.findings import Kind

FITTING_AGES = (20, 100)
FITTING_YEARS = 41
FADE = (100, 110)  # the ages between which the fitted improvements fall to nil
OUTLIER = 2.576  # a deviance residual this large arises by chance in one cell in a hundred
PROJECTED_YEARS = 100  # after these, the last year's improvements continue
MOST_STEPS = 50


@dataclass(frozen=True, eq=False, repr=False)
class ApciFit:
    """The APCI model fitted to one sex. For the central death rate m at age x in year t,

        log m(x, t) = α(x) + β(x) (t − mean t) + κ(t) + γ(t − x)

    `alpha` and `beta` are by age, `kappa` is by year, and `gamma` is by year of birth, the earliest first.
    """

    data: DeathsAndExposures
    alpha: np.ndarray
    beta: np.ndarray
    kappa: np.ndarray
    gamma: np.ndarray

    @property
    def log_rates(self) -> np.ndarray:
        """The fitted log m, as (age, year)."""
        time = self.data.years - self.data.years.mean()
        return self.alpha[:, None] + self.beta[:, None] * time + self.kappa + self._cohort_effects

    @property
    def _cohort_effects(self) -> np.ndarray:
        """γ in each cell, as (age, year)."""
        return self.gamma[self.data.cohorts - self.data.cohorts.min()]

    def improvement(self, name: str, long_term: LongTermRate, addition: float = 0.0) -> Improvement:
        """The scale of improvements in q: fitted up to the last year of data, and then converging to `long_term`.

        `addition` is added to the fitted improvements of every year, tapered by age as the long-term rate is. It wears
        off as they converge.
        """
        first_year = int(self.data.years[0])

        def falls_in_q(change: float) -> np.ndarray:
            changed = replace(long_term, rates=long_term.rates + change * long_term.share)
            return Improvement.implied_by(name, 0, first_year, self.death_rates(changed, addition)).rates

        # The long-term rate is a fall in log m, so a little less than all of a change in it reaches q.
        rates, step = falls_in_q(0), 0.0001
        share = (falls_in_q(step) - rates) / step
        return Improvement(name, 0, first_year + 1, rates, share)

    def death_rates(self, long_term: LongTermRate, addition: float = 0.0) -> np.ndarray:
        """q = 1 − exp(−m), as (age, year), for every age from 0 and every year from the first that was fitted."""
        falls = self.falls_in_log_m(long_term, addition)
        fallen = np.column_stack([np.zeros(len(AGES)), np.cumsum(falls, axis=1)])
        fallen_since_last_year = fallen - fallen[:, [len(self.data.years) - 1]]

        latest = self.log_rates[:, -1]
        years_above_oldest = np.maximum(AGES - self.data.ages[-1], 0)
        extended = self._at_every_age(latest) + years_above_oldest * (latest[-1] - latest[-2])
        return -np.expm1(-np.exp(extended[:, None] - fallen_since_last_year))

    def falls_in_log_m(self, long_term: LongTermRate, addition: float = 0.0) -> np.ndarray:
        """The yearly improvements in log m, as (age, year), from the second fitted year to the last projected one.

        They are the sum of two parts. The age-period part, −β − Δκ + addition, converges at each age to the long-term
        rate. The cohort part, −Δγ, converges along each cohort to nil.
        """
        fade = np.interp(AGES, FADE, [1, 0])[:, None]
        age_period = fade * self._at_every_age(-self.beta[:, None] - np.diff(self.kappa))
        age_period += addition * long_term.share[:, None]
        cohort = fade * self._at_every_age(-np.diff(self._cohort_effects))

        elapsed = np.arange(1, PROJECTED_YEARS + 1)
        initial = age_period[:, -1:]
        by_age = initial + (long_term.rates[:, None] - initial) * progress(elapsed, UK_AGE_PERIODS[:, None])
        starting_age = np.maximum(AGES[:, None] - elapsed, 0)  # of each cell's cohort, in the last fitted year
        by_cohort = cohort[starting_age, -1] * (1 - progress(elapsed, UK_COHORT_PERIODS[starting_age]))
        return np.column_stack([age_period + cohort, by_age + by_cohort])

    def _at_every_age(self, by_fitted_age: np.ndarray) -> np.ndarray:
        """A row for every age from 0. An age that was not fitted takes the row of the nearest that was."""
        return by_fitted_age.take(AGES - self.data.ages[0], axis=0, mode="clip")


def fit_apci(data: DeathsAndExposures, smoothing: float, weights: np.ndarray) -> ApciFit:
    """Fits the APCI model by Newton's method. `weights` has one weight w for each year. The fit minimises

        Σ w × Poisson deviance + 10⁷ Σ(Δ³α)² + 10⁹ Σ(Δ³β)² + 10^smoothing Σ(Δ²κ)² + 10⁷ Σ(Δ³γ)²

    where κ has no level or slope, and γ has no level, slope or curvature. A year with no weight keeps its κ, which the
    penalty then decides. Only such a year may have missing cells.
    """
    from scipy import sparse
    from scipy.linalg import block_diag

    deaths = np.nan_to_num(data.deaths)
    exposure = cleaned_exposure(deaths, np.nan_to_num(data.exposure))
    deaths, exposure = deaths * weights, exposure * weights  # weighting a cell's deviance is the same as scaling both

    ages, years = deaths.shape
    cohorts = ages + years - 1
    time = data.years - data.years.mean()
    by_age = sparse.kron(sparse.eye(ages), np.ones((years, 1)))
    by_age_and_time = sparse.kron(sparse.eye(ages), time[:, None])
    by_year = sparse.kron(np.ones((ages, 1)), sparse.eye(years))
    by_cohort = sparse.eye(cohorts, format="csr")[(data.cohorts - data.cohorts.min()).ravel()]
    design = sparse.hstack([by_age, by_age_and_time, by_year, by_cohort], format="csr")

    penalty = block_diag(
        1e7 * _roughness(ages, 3),
        1e9 * _roughness(ages, 3),
        10.0**smoothing * _roughness(years, 2),
        1e7 * _roughness(cohorts, 3),
    )
    # Every step is a mixture of these columns, so the constraints hold throughout.
    allowed = block_diag(np.eye(2 * ages), free_of_polynomials(years, 1), free_of_polynomials(cohorts, 2))

    parameters = np.zeros(len(penalty))
    parameters[:ages] = np.log((deaths.sum(axis=1) + 0.5) / (exposure.sum(axis=1) + 1))
    for _ in range(MOST_STEPS):
        expected = exposure.ravel() * np.exp(design @ parameters)
        gradient = design.T @ (deaths.ravel() - expected) - penalty @ parameters
        curvature = (design.T @ sparse.diags(expected) @ design).toarray() + penalty
        try:
            step = allowed @ np.linalg.solve(allowed.T @ curvature @ allowed, allowed.T @ gradient)
        except np.linalg.LinAlgError:
            break
        largest_change = np.abs(design @ step).max()
        parameters += step / max(largest_change, 1)  # no log rate moves by more than 1 in a step
        if largest_change < 1e-7:
            return ApciFit(data, *np.split(parameters, np.cumsum([ages, ages, years])))
    raise InputError.sentence(
        Kind.MODEL,
        data.population,
        f"the APCI model could not be fitted to {data.population}. Check its deaths and exposures, or use a larger "
        "population.",
    )


def cleaned_exposure(deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    """The exposures, as (age, year), with those replaced that are out of line with the neighbouring ages.

    Each cell is compared with the mean log death rate of the five ages centred on it, or of three next to either end.
    If its deviance residual exceeds `OUTLIER`, it gets the exposure that would give that rate. The end ages, and cells
    near one with no deaths, are left as they are.
    """
    usable = (deaths > 0) & (exposure > 0)
    log_rates = np.log(np.divide(deaths, exposure, np.full(deaths.shape, np.nan), where=usable))
    cleaned = exposure.astype(float)
    for row in range(1, len(deaths) - 1):
        reach = min(2, row, len(deaths) - 1 - row)
        local_rate = np.exp(log_rates[row - reach : row + reach + 1].mean(axis=0))
        actual, expected = deaths[row], exposure[row] * local_rate
        deviance = 2 * (actual * np.log(actual / expected) - (actual - expected))
        cleaned[row] = np.where(deviance > OUTLIER**2, actual / local_rate, exposure[row])
    return cleaned


def _roughness(size: int, order: int) -> np.ndarray:
    """The matrix P for which v′Pv is the sum of the squares of v's differences of this order."""
    differences = np.diff(np.eye(size), order, axis=0)
    return differences.T @ differences
