"""Central and simulated projections of one or both sexes' fits."""

import inspect
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import pandas as pd

from longevity import limits
from longevity.core.mortality.fits import Fit
from longevity.core.mortality.improvements import Improvement
from longevity.core.mortality.random_walk import CohortProcess, RandomWalk, square_root
from longevity.core.mortality.tables import AGES, CLOSING_AGE, LifeTable
from longevity.core.mortality.wandering_drift import WanderingDrift
from longevity.display import Shown, draw
from longevity.errors import InputError, listing, suggestion
from longevity.findings import Kind

if TYPE_CHECKING:
    from longevity.report.charts import Chart

BATCH = 250  # paths that share a random stream; fixed, so that a path never depends on how the work is divided
STARTS = ("fitted", "observed")
TRENDS = ("random walk", "wandering drift")
FAN_QUANTILES = [0.05, 0.25, 0.5, 0.75, 0.95]


def generator(seed: int, *stream: int) -> np.random.Generator:
    """The random number generator for one use of a seed. Different `stream` numbers give independent draws."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=stream))


@dataclass(frozen=True, eq=False)
class SimulatedPaths:
    """Future values of a model's period indices and cohort effects, along one or more paths.

    A path is one possible future. Step 0 is the last fitted year, and step t is t years later. `cohorts` is None for a
    model with no cohort effect.
    """

    indices: np.ndarray  # (step, index, path), with the sexes' indices side by side
    cohorts: np.ndarray | None  # (sex, cohort, path), from the cohort at the grid's top age in step 0

    def take(self, paths: np.ndarray) -> "SimulatedPaths":
        """Only the paths at these positions."""
        return SimulatedPaths(
            self.indices.take(paths, axis=2), None if self.cohorts is None else self.cohorts.take(paths, axis=2)
        )


class Projection(Shown):
    """Future death rates from a fitted model: a central projection, and simulated paths around it.

    It takes one fit for each sex, all of the same model, ages and years. The period indices κ are carried forward by
    the trend, and the formula in `Model` turns them into rates. The central projection is the path with no shocks. The
    sexes' indices move together, with their covariance, because independent sexes would understate the risk.

    fits: one `Fit` for each sex. The attribute is a mapping from the sex to its fit.
    parameter_uncertainty: whether each path draws its own drift and covariance, to allow for the error in estimating
        them. The random walk does so as in Cairns, Blake and Dowd (2006).
    trend: "random walk", whose drift is constant, or "wandering drift", which gives recent years more weight.
    start: "fitted" or "observed", the last fitted year's rates from which the projection moves.

    A method's `sex` may be left out if there is only one fit. In this simulated population the rate at 60 was 1% in
    2000 and falls by 2% a year, so in 2030 it is 1% × 0.98³⁰:

    >>> from longevity.core.mortality.fits import fit
    >>> from longevity.core.mortality.population import Population
    >>> ages, years = np.arange(60, 80), np.arange(2000, 2020)
    >>> exposure = pd.DataFrame(100_000.0, ages, years)
    >>> deaths = exposure * np.outer(0.01 * 1.1 ** (ages - 60), 0.98 ** (years - 2000))
    >>> population = Population("Simulated", {"male": deaths}, {"male": exposure})
    >>> projection = Projection(fit(population, "male", ages=(60, 79), model="lc"))
    >>> print(projection.central().loc[60, 2030].round(6))
    0.005455
    >>> projection.simulate(years=10, paths=100, seed=1).shape
    (100, 10, 20)
    """

    def __init__(
        self, *fits: Fit, parameter_uncertainty: bool = True, trend: str = "random walk", start: str = "fitted"
    ) -> None:
        shapes = {(f.model.name, tuple(f.data.ages), tuple(f.indices.index), f.drift_years) for f in fits}
        self.fits = {f.data.sex: f for f in fits}
        gaps = [set(f.data.missing_years) - set(f.exclude_years) for f in fits]
        if lopsided := sorted({year for gap in gaps for year in gap if not all(year in other for other in gaps)}):
            raise InputError.sentence(
                Kind.MISSING,
                "exclude_years",
                f"Only one sex has figures for {listing(lopsided)}. List them in `exclude_years`.",
            )
        if len(shapes) != 1 or len(self.fits) != len(fits):
            raise InputError.sentence(
                Kind.CONFLICT,
                "fits",
                "A projection takes one fit for each sex, all with the same model, ages and years.",
            )
        if trend not in TRENDS:
            raise InputError.sentence(
                Kind.INVALID, "trend", f"There is no trend '{trend}'. {suggestion(str(trend), TRENDS)}"
            )
        self.parameter_uncertainty = parameter_uncertainty
        if start not in STARTS:
            raise InputError.sentence(
                Kind.INVALID, "start", f"There is no start '{start}'. {suggestion(str(start), STARTS)}"
            )
        self.trend, self.start = trend, start
        self.first = fits[0]
        self.model, self.ages, self.last_year = self.first.model, self.first.data.ages, self.first.last_year
        window = pd.concat([f.trend_indices for f in fits], axis=1)
        years, indices = window.index.to_numpy(), window.to_numpy()
        self.walk = RandomWalk.estimate(years, indices, len(fits))
        self._wandering = None
        if trend == "wandering drift":
            self._wandering = WanderingDrift.estimate(years, indices, self.last_year, len(fits))
        self._start = np.concatenate([f.indices.to_numpy()[-1] for f in fits])[:, None]
        self._age_terms = {f.data.sex: _age_terms(f) for f in fits}
        self._shifts: dict[str, np.ndarray] = {}
        if start == "observed":
            self._shifts = {sex: self._shift_to_observed(sex) for sex in self.fits}

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments that the projection was made with."""
        parameters = inspect.signature(Projection).parameters.values()
        return {each.name: getattr(self, each.name) for each in parameters if each.kind is each.KEYWORD_ONLY}

    def with_(self, *fits: Fit, **options: Any) -> "Projection":
        """A new projection with these options changed. It is of the same fits, unless others are given."""
        return Projection(*(fits or self.fits.values()), **(self.options | options))

    # Futures

    def central_paths(self, steps: int) -> SimulatedPaths:
        """The central projection for `steps` years, as one path with the expected moves and no shocks."""
        moves = self._process.central(steps)[..., None]
        return self._paths(moves, np.zeros((self._unseen(steps), len(self.fits), 1)))

    def random_paths(self, steps: int, paths: range, seed: int) -> SimulatedPaths:
        """Simulates the paths with these numbers, for `steps` years.

        The same seed gives each numbered path the same future, whatever the range and the steps.
        """
        return self._paths(*self._draw(steps, paths, seed))

    def reestimated_paths(self, steps: int, paths: range, seed: int, years: int = 1) -> SimulatedPaths:
        """Simulates paths that show how the best estimate could change after `years` more years of data.

        Each path is random for those years. It then follows the central projection, with the drift re-estimated to
        include them.
        """
        seen, noise = self._draw(years, paths, seed)
        moves = np.concatenate([seen, self._process.reestimated(seen, steps - years)])
        cohort_noise = np.zeros((self._unseen(steps), *noise.shape[1:]))
        cohort_noise[:years] = noise[:years]  # each year of data reveals one more cohort
        return self._paths(moves, cohort_noise)

    def drift_paths(self, steps: int, paths: range, seed: int) -> SimulatedPaths:
        """Simulates paths that have an error in the estimated drift, but no yearly shocks.

        The error is drawn even if `parameter_uncertainty` is false.
        """
        moves = _by_batch(paths, lambda batch: self._process.draw_drifts(steps, BATCH, generator(seed, 7, batch)))
        return self._paths(moves, np.zeros((self._unseen(steps), len(self.fits), len(paths))))

    def rates(self, sex: str, paths: SimulatedPaths, step: int, ages: np.ndarray) -> np.ndarray:
        """The death rates along `paths`, `step` years after the last fitted year, as (age, path).

        They are q for a logit model and m for a log model. Below the fitted ages the youngest age's rate holds. Above
        them, the model's age terms are extrapolated.
        """
        static, loadings = self._age_terms[sex]
        place, size = list(self.fits).index(sex), loadings.shape[1]
        ages = np.maximum(ages, self.ages[0])
        indices = paths.indices[step, place * size : (place + 1) * size]
        consecutive = len(ages) > 2 and (ages[1:] - ages[:-1] == 1).all()
        if consecutive and self._logit_is_straight and not self._shifts:
            ends = loadings[ages[[0, -1]]] @ indices
            if np.abs(ends).max() < 300:  # so that nothing overflows
                return _straight_logit_rates(ends[0], ends[1], len(ages))
        predictor = loadings[ages] @ indices
        if self.model.static:
            predictor += static[ages, None]
        if self._shifts:
            predictor += self._shifts[sex][ages, None]
        if paths.cohorts is not None:
            predictor += paths.cohorts[place, step + AGES[-1] - ages]
        with np.errstate(over="ignore"):  # an extreme path far ahead means certain death, or none
            return self.model.rate(predictor)

    def probabilities(self, sex: str, paths: SimulatedPaths, step: int, ages: np.ndarray) -> np.ndarray:
        """The chances q of dying within a year, as (age, path). The arguments are those of `rates`."""
        return self.model.probability(self.rates(sex, paths, step, ages))

    # Results for users

    def central(self, years: int = 50, sex: str | None = None) -> pd.DataFrame:
        """The central death rates for the next `years` years, with the fitted ages as rows and years as columns."""
        paths = self.central_paths(years)
        rates = np.hstack([self.rates(self._sex(sex), paths, step + 1, self.ages) for step in range(years)])
        calendar = pd.RangeIndex(self.last_year + 1, self.last_year + 1 + years, name="year")
        return pd.DataFrame(rates, pd.Index(self.ages, name="age"), calendar)

    def simulate(
        self, years: int, paths: int, seed: int, sex: str | None = None, ages: Sequence[int] | None = None
    ) -> np.ndarray:
        """Simulates death rates, as (path, year, age), from the year after the last fitted one.

        They are q for a logit model and m for a log model, at the fitted ages unless others are given.
        """
        if not 1 <= paths <= limits.PATHS:
            raise InputError.sentence(
                Kind.TOO_LARGE if paths > limits.PATHS else Kind.INVALID,
                "paths",
                f"paths must be between 1 and {limits.PATHS:,}.",
            )
        chosen = self.ages if ages is None else np.asarray(ages)
        rates = np.empty((years, len(chosen), paths))
        for block in blocks(paths, 4 * BATCH):
            futures = self.random_paths(years, block, seed)
            for step in range(years):
                rates[step, :, block.start : block.stop] = self.rates(self._sex(sex), futures, step + 1, chosen)
        return rates.transpose(2, 0, 1)

    def life_table(self, year: int | None = None, sex: str | None = None, closing_age: int = CLOSING_AGE) -> LifeTable:
        """The central period life table for the last fitted year or a later one, extended to the closing age."""
        year = self.last_year if year is None else year
        if year < self.last_year:
            raise InputError.sentence(Kind.INVALID, "year", f"A projected life table is for {self.last_year} or later.")
        step, ages = year - self.last_year, np.arange(self.ages[0], closing_age)
        rates = self.probabilities(self._sex(sex), self.central_paths(step), step, ages)[:, 0]
        name = f"the {self.model.title} model's rates for {self.first.data.population} in {year}"
        return LifeTable(name, int(ages[0]), np.append(rates, 1)).closed()

    def improvement(self, sex: str | None = None) -> Improvement:
        """The model's improvement scale: that of the fitted rates, followed by that of the central projection.

        Across excluded years, the period indices are joined by straight lines.
        """
        sex = self._sex(sex)
        history, steps = self._history(sex, shifted=True), len(AGES) + 50
        ages, paths = history.index.to_numpy(), self.central_paths(steps)
        future = [self.probabilities(sex, paths, step, ages) for step in range(steps + 1)]
        name = f"the {self.model.title} model's rates"
        return Improvement.implied_by(name, int(ages[0]), int(history.columns[0]), np.hstack([history, *future]))

    def to_frame(self, years: int = 50) -> pd.DataFrame:
        """The central projection as a frame with the columns sex, year, age and rate."""
        rates = pd.concat({sex: self.central(years, sex).unstack() for sex in self.fits}, names=["sex"])
        return rates.rename("rate").reset_index()

    def cohort(
        self, born: int, sex: str | None = None, *, from_age: int | None = None, paths: int = 2000, seed: int = 1
    ) -> pd.DataFrame:
        """The past and projected mortality of those born in one year, as a frame with a row for each age.

        The cohort is aged x in the year `born` + x. It is followed from `from_age`, which by default is its first
        fitted age in a fitted year. The columns are:

        year: the calendar year.
        observed: the crude chance of dying, where there are data.
        rate: the fitted or central chance of dying.
        low, high: the 90% range of that chance.
        survival: the chance of reaching that age from `from_age`, on the central rates. Its percentiles are in
            survival_5, survival_25, survival_50, survival_75 and survival_95.
        """
        sex = self._sex(sex)
        fitted = self.fits[sex]
        youngest = max(int(self.ages[0]), int(fitted.indices.index[0]) - born)
        first = youngest if from_age is None else from_age
        if not youngest <= first < CLOSING_AGE or born > self.last_year:
            raise InputError.sentence(
                Kind.INVALID,
                "born" if from_age is None else "from_age",
                f"The model has no rates from age {first} for those born in {born}. It starts at age {self.ages[0]} "
                f"and in {fitted.indices.index[0]}, and closes at {CLOSING_AGE}.",
            )
        ages = np.arange(first, CLOSING_AGE)
        years = born + ages
        steps = max(int(years[-1]) - self.last_year, 1)
        central, futures = self.central_paths(steps), self.random_paths(steps, range(paths), seed)
        history = self._history(sex)
        rates = np.empty((len(ages), 1 + paths))  # the central rate, then each path's
        for row, (age, year) in enumerate(zip(ages, years, strict=True)):
            if year < self.last_year:
                rates[row] = history.loc[age, year]
            else:
                step = int(year) - self.last_year
                rates[row] = np.hstack(
                    [self.probabilities(sex, each, step, ages[[row]]) for each in (central, futures)]
                )
        alive = np.cumprod(np.vstack([np.ones(1 + paths), 1 - rates[:-1]]), axis=0)
        observed = fitted.observed.stack().reindex(pd.MultiIndex.from_arrays([ages, years])).to_numpy()
        low, high = np.quantile(rates[:, 1:], [0.05, 0.95], axis=1)
        columns = {"year": years, "observed": self.model.probability(observed), "rate": rates[:, 0]}
        columns |= {"low": low, "high": high, "survival": alive[:, 0]}
        columns |= {f"survival_{100 * level:.0f}": np.quantile(alive[:, 1:], level, axis=1) for level in FAN_QUANTILES}
        return pd.DataFrame(columns, pd.Index(ages, name="age"))

    def plot(self, kind: Literal["fan", "cohort"] = "fan", **options: Any) -> "Chart":
        """One of these charts:

        fan: past and simulated death rates at one `age=`, for `years=` ahead.
        cohort: the rates and survival of those `born=` in one year, with the other arguments of `cohort`.
        """
        return draw(self, kind, **options)

    def __repr__(self) -> str:
        return f"<Projection: {self.model.name}, {self.first.data.population}, from {self.last_year}>"

    @cached_property
    def _logit_is_straight(self) -> bool:
        """Whether the model makes logit q a straight line in age, as CBD does."""
        if self.model.link != "logit" or self.model.static or self.model.cohort_degree is not None:
            return False
        return not any(np.diff(loadings[self.ages[0] :], 2, axis=0).any() for _, loadings in self._age_terms.values())

    def _history(self, sex: str, shifted: bool = False) -> pd.DataFrame:
        """Fitted q, by age from the youngest fitted and by year before the last.

        shifted: moved as the projection's start is, so that the step to observed rates is not read as an improvement.
        """
        indices, (static, loadings) = self.fits[sex].indices, self._age_terms[sex]
        ages, years = AGES[self.ages[0] :], np.arange(indices.index[0], self.last_year)
        bridged = indices.reindex([*years, self.last_year]).interpolate().to_numpy()[:-1]
        predictor = static[ages, None] + loadings[ages] @ bridged.T
        if shifted and self._shifts:
            predictor += self._shifts[sex][ages, None]
        if self.model.cohort_degree is not None:
            predictor += self._cohort_effects(sex, years - ages[:, None])
        return pd.DataFrame(self.model.probability(self.model.rate(predictor)), ages, years)

    def _shift_to_observed(self, sex: str) -> np.ndarray:
        """On the whole age grid, link(observed) − link(fitted) in the last fitted year.

        It is nil where the crude rate is missing, nil or certain death. Older ages take the oldest five's mean.
        """
        fitted = self.rates(sex, self.central_paths(0), 0, self.ages)[:, 0]
        observed = self.fits[sex].observed[self.last_year].to_numpy()
        usable = (observed > 0) & (self.model.probability(observed) < 1)
        shift = self.model.predictor(np.where(usable, observed, fitted)) - self.model.predictor(fitted)
        return np.interp(AGES, self.ages, shift, right=shift[-5:].mean())

    def _sex(self, sex: str | None) -> str:
        if sex is None and len(self.fits) == 1:
            return self.first.data.sex
        if sex is None or sex not in self.fits:
            raise InputError.sentence(
                Kind.MISSING if sex is None else Kind.INVALID, "sex", f"Say which sex: {' or '.join(self.fits)}."
            )
        return sex

    # Drawing paths

    @property
    def _process(self) -> RandomWalk | WanderingDrift:
        return self._wandering or self.walk

    def _draw(self, steps: int, paths: range, seed: int) -> tuple[np.ndarray, np.ndarray]:
        """Yearly moves of the indices (step, index, path) and the cohorts' noise (cohort, sex, path)."""

        def moves(batch: int) -> np.ndarray:
            return self._process.draw(
                steps, BATCH, lambda kind: generator(seed, kind, batch), self.parameter_uncertainty
            )

        def noise(batch: int) -> np.ndarray:
            return generator(seed, 2, batch).standard_normal((self._unseen(steps), len(self.fits), BATCH))

        return _by_batch(paths, moves), _by_batch(paths, noise)

    def _paths(self, moves: np.ndarray, noise: np.ndarray) -> SimulatedPaths:
        """Adds up the moves and the cohorts' noise, which are as `_draw` gives them, from the last fitted year."""
        indices = self._start + np.cumsum(np.concatenate([np.zeros((1, *moves.shape[1:])), moves]), axis=0)
        if self.model.cohort_degree is None:
            return SimulatedPaths(np.ascontiguousarray(indices), None)
        seen = np.arange(self.last_year - AGES[-1], self._last_seen + 1)
        cohorts = np.empty((len(self.fits), len(seen) + len(noise), moves.shape[2]))
        cohorts[:, : len(seen)] = np.array([self._cohort_effects(sex, seen) for sex in self.fits])[..., None]
        process = self._cohort_process
        for i, shock in enumerate(square_root(process.covariance) @ noise, len(seen)):
            cohorts[:, i] = process.persistence[:, None] * cohorts[:, i - 1] + shock
        return SimulatedPaths(np.ascontiguousarray(indices), cohorts)

    def _unseen(self, steps: int) -> int:
        """How many cohorts with no estimate reach the youngest fitted age within `steps`."""
        return 0 if self.model.cohort_degree is None else self.last_year + steps - self.ages[0] - self._last_seen

    @cached_property
    def _last_seen(self) -> int:
        return min(int(f.cohort_effects.last_valid_index()) for f in self.fits.values())

    @cached_property
    def _cohort_process(self) -> CohortProcess:
        return CohortProcess.estimate(np.column_stack([f.terms.cohort for f in self.fits.values()]))

    def _cohort_effects(self, sex: str, births: np.ndarray) -> np.ndarray:
        """γ for these years of birth. One too early to be fitted takes the first γ, and one too late its forecast."""
        known = self.fits[sex].cohort_effects.dropna()
        persistence = self._cohort_process.persistence[list(self.fits).index(sex)]
        return np.interp(births, known.index, known) * persistence ** np.maximum(births - known.index[-1], 0)


def blocks(paths: int, size: int) -> Iterator[range]:
    """Splits the path numbers from 0 to `paths` − 1 into consecutive ranges of at most `size`."""
    return (range(start, min(start + size, paths)) for start in range(0, paths, size))


def _by_batch(paths: range, draw_batch: Callable[[int], np.ndarray]) -> np.ndarray:
    """These paths, along the last axis, cut from the whole batches that hold them."""
    batches = range(paths.start // BATCH, (paths.stop - 1) // BATCH + 1)
    first = paths.start % BATCH
    return np.concatenate([draw_batch(batch) for batch in batches], axis=-1)[..., first : first + len(paths)]


def _straight_logit_rates(first: np.ndarray, last: np.ndarray, ages: int) -> np.ndarray:
    """The rates q at consecutive ages, as (age, path), when logit q runs in a straight line from `first` to `last`.

    The odds of surviving, exp(−logit q), are then a geometric series in age. Multiplying it out takes a tenth of the
    time of an exponential at each age, which would be the costliest step in a simulation.

    >>> _straight_logit_rates(np.log([1 / 4]), np.log([4]), ages=5)[:, 0].round(3).tolist()
    [0.2, 0.333, 0.5, 0.667, 0.8]
    """
    odds = np.empty((ages, len(first)))
    odds[0] = np.exp(-first)
    known, factor = 1, np.exp((first - last) / (ages - 1))
    while known < ages:  # `factor` moves the odds on by `known` years of age, so each turn doubles the ages known
        more = odds[known : 2 * known]
        np.multiply(odds[: len(more)], factor, out=more)
        known *= 2
        if known < ages:
            factor *= factor
    odds += 1
    return np.divide(1, odds, out=odds)


def _age_terms(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """α and β on the whole age grid.

    Above the fitted ages α follows its last ten ages' slope, and a β given by formula follows its tangent.
    A freely estimated β keeps its last value.
    """
    ages, terms = fit.data.ages, fit.terms
    rows, beyond = np.clip(AGES - ages[0], 0, len(ages) - 1), np.maximum(AGES - ages[-1], 0)
    static_slope = np.polyfit(ages[-10:], terms.static[-10:], 1)[0]
    slope = (terms.loadings[-1] - terms.loadings[-2]) * (fit.model.age_terms is not None)
    return terms.static[rows] + static_slope * beyond, terms.loadings[rows] + beyond[:, None] * slope
