"""Losses along simulated mortality paths. A scheme has its own table, so the model moves that table by ratios."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from longevity.mortality.basis import Basis
from longevity.mortality.projection import BATCH, Paths, Projection, blocks, generator
from longevity.mortality.tables import AGES
from longevity.valuation.assumptions import Life
from longevity.valuation.engine import Valuation
from longevity.valuation.paths import PathValuer, Ratios


def default_threads() -> int:
    """LONGEVITY_THREADS if set, or the number of cores up to eight."""
    asked = os.environ.get("LONGEVITY_THREADS", "")
    return max(int(asked), 1) if asked.isdecimal() else min(os.cpu_count() or 1, 8)


@dataclass(frozen=True)
class Simulation:
    """Each method takes valuations that share a mortality basis, and runs them along the same paths.

    `gap` is how many of the model's years are simulated before the scheme's first year.
    `block` and `threads` divide the work and do not affect the figures.
    """

    projection: Projection
    paths: int
    seed: int
    block: int | None = None
    threads: int | None = None
    gap: int = 0
    _valuers: dict[tuple[Valuation, ...], PathValuer] = field(default_factory=dict, repr=False, compare=False)

    def table_update(self, valuations: Sequence[Valuation], years: Sequence[int]) -> np.ndarray:
        """(valuation, year, path): the loss if the table is brought up to date after each of `years`."""
        horizon = max(years)
        valuer, mortality = self._valuer(valuations), valuations[0].mortality
        assumed = self._assumed(mortality.bases.values(), mortality.time, horizon, valuer.lives)

        def value(block: range) -> np.ndarray:
            futures = self.projection.random_paths(self.gap + horizon, block, self.seed)
            values = []
            for year in years:
                ratio = self._by_life(futures, self.gap + year, AGES, valuer.lives) / assumed[..., [year - 1]]
                values.append(valuer(_every_year(ratio), len(block)))
            return np.stack(values, axis=1)

        return _losses(self._in_blocks(value, self.paths, valuer), valuations)

    def run_off(self, valuations: Sequence[Valuation], level_uncertainty: float = 0) -> np.ndarray:
        """(valuation, path): the value of the payments along each path, less the liability.

        level_uncertainty: the standard deviation of the log of a factor, with mean 1, on every life's rates.
        """
        levels = None
        if level_uncertainty:
            noise = generator(self.seed, 3).standard_normal(self.paths)
            levels = np.exp(level_uncertainty * noise - level_uncertainty**2 / 2)
        values = self._against_central(self._valuer(valuations), self.projection.random_paths, self.paths, levels)
        return _losses(values, valuations)

    def one_year(self, valuations: Sequence[Valuation]) -> np.ndarray:
        """(valuation, path): the change in value after the gap and a year more of data, with a new trend."""
        draw = partial(self.projection.reestimated_paths, years=self.gap + 1)
        return _losses(self._against_central(self._valuer(valuations), draw, self.paths), valuations)

    def stressed_trend(self, valuations: Sequence[Valuation]) -> np.ndarray:
        """(valuation, path): as `run_off`, from the error in the estimated drift alone."""
        values = self._against_central(self._valuer(valuations), self.projection.drift_paths, self.paths)
        return _losses(values, valuations)

    def cash_flows(self, valuation: Valuation, paths: int) -> np.ndarray:
        """(year, path): the payments along the first run-off paths."""
        return self._against_central(
            PathValuer([valuation], by_year=True), self.projection.random_paths, min(paths, self.paths)
        )[0]

    def _assumed(self, bases: Iterable[Basis], time: float, horizon: int, lives: Sequence[Life]) -> np.ndarray:
        """(age, life, year): the model's q in each year of the horizon, if it fell as each life's basis assumes.

        A basis says nothing of the years before its base year, so those in the gap follow the central projection.
        """
        central, last = self.projection.central_paths(self.gap), self.projection.last_year
        assumed = []
        for place, basis in enumerate(bases):
            step = self.gap if basis.base_year is None else min(max(basis.base_year - last, 0), self.gap)
            rest = self.gap - step
            fall = basis.fall(last + step if self.gap else time, rest + horizon)[:, rest:]
            assumed.append(self._by_life(central, step, AGES, lives)[:, place] * fall)
        return np.stack(assumed, axis=1)

    def _valuer(self, valuations: Sequence[Valuation]) -> PathValuer:
        """Laid out once, for every measure."""
        key = tuple(valuations)
        if key not in self._valuers:
            self._valuers[key] = PathValuer(valuations)
        return self._valuers[key]

    def _against_central(
        self, valuer: PathValuer, draw: Callable[[int, range, int], Paths], paths: int, levels: np.ndarray | None = None
    ) -> np.ndarray:
        """The basis times each path's rates over the central ones."""
        middle = self.projection.central_paths(self.gap + valuer.years)
        central = [1 / self._by_life(middle, self.gap + year + 1, AGES, valuer.lives) for year in range(valuer.years)]

        def value(block: range) -> np.ndarray:
            futures = draw(self.gap + valuer.years, block, self.seed)

            def ratios(year: int, ages: slice) -> np.ndarray:
                ratio = self._by_life(futures, self.gap + year + 1, AGES[ages], valuer.lives)
                ratio *= central[year][ages]
                return ratio if levels is None else ratio * levels[block.start : block.stop]

            return valuer(ratios, len(block))

        return self._in_blocks(value, paths, valuer)

    def _by_life(self, futures: Paths, step: int, ages: np.ndarray, lives: Sequence[Life]) -> np.ndarray:
        """The model's q by (age, life, path), for ages in rising order."""
        below = min(int(np.searchsorted(ages, self.projection.ages[0])), len(ages) - 1)  # these share one rate
        chances = np.empty((len(ages), len(lives), futures.indices.shape[2]))
        by_sex = {sex: self.projection.probabilities(sex, futures, step, ages[below:]) for sex in dict(lives)}
        for place, (sex, _) in enumerate(lives):
            chances[below:, place] = by_sex[sex]
        chances[:below] = chances[below]
        return chances

    def _in_blocks(self, value: Callable[[range], np.ndarray], paths: int, valuer: PathValuer) -> np.ndarray:
        size = self.block or BATCH * max(10 // len(valuer.lives), 1)  # large enough for threads, small enough for cache
        with threadpool_limits(1):
            executor = ThreadPoolExecutor(self.threads or default_threads())
            try:
                return np.concatenate(list(executor.map(value, blocks(paths, size))), axis=-1)
            finally:
                executor.shutdown(cancel_futures=True)  # so that Ctrl-C does not wait for every block


def _every_year(ratio: np.ndarray) -> Ratios:
    return lambda _, ages: ratio[ages]


def _losses(values: np.ndarray, valuations: Sequence[Valuation]) -> np.ndarray:
    for value, valuation in zip(values, valuations, strict=True):
        value -= valuation.total
        value[np.abs(value) < 1e-11 * valuation.total] = 0  # rounding error is not a deficit
    return values
