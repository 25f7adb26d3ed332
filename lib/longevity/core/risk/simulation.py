"""Losses along simulated mortality paths. A scheme has its own table, so the model moves that table by ratios."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Protocol

import numpy as np

from longevity.core.mortality.basis import Basis
from longevity.core.mortality.projection import BATCH, Projection, SimulatedPaths, blocks, generator
from longevity.core.mortality.tables import AGES
from longevity.core.risk.paths import PathValuer, Ratios
from longevity.core.risk.proxy import ProxyCheck, ReportedMeasures, by_proxy
from longevity.core.valuation.assumptions import Life
from longevity.core.valuation.engine import Valuation
from longevity.threads import in_threads, one_blas_thread

PROXY_PATHS, PROXY_WORK = 5000, 150_000  # with fewer paths, or less work for each, exact valuation is as quick
PROXY_BLOCK = 2500


class Futures(Protocol):
    """A source of simulated mortality, as ratios that multiply the scheme's own death rates on each path."""

    def __call__(self, block: range, chosen: np.ndarray | None = None) -> Ratios:
        """The ratios along a block of paths, or along the `chosen` places in it."""


@dataclass(frozen=True)
class Simulation:
    """The simulated losses from which the longevity risk measures are taken.

    A loss is the value of the benefits on one path, less the liability. The scheme keeps its own mortality basis, and
    the population model moves that basis by ratios. Each measure takes valuations that share their mortality
    assumptions, such as a scheme and its hedged parts, and runs them along the same paths. docs/risk.md compares the
    measures.

    block, threads: how the work is divided. They affect the figures only by rounding error.
    gap: how many of the model's years are simulated before the scheme's first year.
    reported: if given, a proxy may stand in for most paths of the table update, the one-year measure and the stressed
        trend. The run-off depends on too many random numbers for a proxy to pass its check, and is always exact.
    checks: how each proxy that was tried did, by the name of its measure.
    """

    projection: Projection
    paths: int
    seed: int
    block: int | None = None
    threads: int | None = None
    gap: int = 0
    reported: ReportedMeasures | None = None
    checks: dict[str, ProxyCheck] = field(default_factory=dict, init=False, repr=False, compare=False)
    _valuers: dict[tuple[Valuation, ...], PathValuer] = field(default_factory=dict, repr=False, compare=False)

    def table_update(self, valuations: Sequence[Valuation], years: Sequence[int]) -> np.ndarray:
        """The loss if the mortality table is brought up to date after each of `years`, as (valuation, year, path).

        The same members are valued at the same ages. With no `gap`, the basis for year t is multiplied by

            simulated q after t years / (q in the last fitted year × the fall that the basis assumes over t years)

        On a fitted table with no improvements, this is the definition of Fujisawa and Li.
        """
        valuer, mortality = self._valuer(valuations), valuations[0].mortality
        assumed = self._assumed(mortality.bases.values(), mortality.time, max(years), valuer.lives)
        alike = _period([(sex, assumed[:, place].tobytes()) for place, (sex, _) in enumerate(valuer.lives)])

        def after(year: int, block: range, chosen: np.ndarray | None = None) -> Ratios:
            futures = self.projection.random_paths(self.gap + year, block, self.seed)
            futures = futures if chosen is None else futures.take(chosen)
            ratio = self._by_life(futures, self.gap + year, AGES, valuer.lives[:alike])
            ratio /= assumed[:, :alike, [year - 1]]
            return lambda _, ages: ratio[ages]

        losses = [self._losses(valuations, partial(after, year), f"table_update {year}") for year in years]
        return np.stack(losses, axis=1)

    def run_off(self, valuations: Sequence[Valuation], level_uncertainty: float = 0) -> np.ndarray:
        """The loss over the members' whole lifetimes, as (valuation, path).

        In each future year, the basis is multiplied by the path's death rates over the central projection's.

        level_uncertainty: allows for an error in the level of the scheme's table. It is the standard deviation of the
            log of a lognormal factor, with mean 1, on every life's rates.
        """
        levels = None
        if level_uncertainty:
            noise = generator(self.seed, 3).standard_normal(self.paths)
            levels = np.exp(level_uncertainty * noise - level_uncertainty**2 / 2)
        futures = self._against_central(self._valuer(valuations), self.projection.random_paths, levels)
        return self._losses(valuations, futures)

    def one_year(self, valuations: Sequence[Valuation]) -> np.ndarray:
        """The loss from revising the best estimate after one more year of data, as (valuation, path).

        The `gap` and one more year are simulated, and the trend is re-estimated to include them. The basis is
        multiplied by the new central rates over the old ones.
        """
        draw = partial(self.projection.reestimated_paths, years=self.gap + 1)
        return self._losses(valuations, self._against_central(self._valuer(valuations), draw), "one_year")

    def stressed_trend(self, valuations: Sequence[Valuation]) -> np.ndarray:
        """The lifetime loss from an error in the estimated drift alone, as (valuation, path).

        It is `run_off` with no yearly shocks. docs/validation.md compares it with the stressed trend of Richards,
        Currie and Ritchie (2014).
        """
        futures = self._against_central(self._valuer(valuations), self.projection.drift_paths)
        return self._losses(valuations, futures, "stressed_trend")

    def cash_flows(self, valuation: Valuation, paths: int) -> np.ndarray:
        """The undiscounted payments in each year along the first `paths` paths of `run_off`, as (year, path)."""
        valuer = PathValuer([valuation], by_year=True)
        futures = self._against_central(valuer, self.projection.random_paths)
        return self._exactly(valuer, futures, min(paths, self.paths))[0]

    def _losses(self, valuations: Sequence[Valuation], futures: Futures, name: str = "") -> np.ndarray:
        """The loss on each path, as (valuation, path).

        If the measure is given a `name`, a proxy is tried where it would save time, and `checks` records how it did.
        """
        valuer, totals = self._valuer(valuations), np.array([[valuation.total] for valuation in valuations])

        def loss(values: np.ndarray) -> np.ndarray:
            values -= totals
            values[np.abs(values) < 1e-11 * totals] = 0  # rounding error is not a deficit
            return values

        def features(paths: range) -> np.ndarray:
            parts = [paths[start : start + PROXY_BLOCK] for start in range(0, len(paths), PROXY_BLOCK)]
            return self._joined(lambda block: valuer.sketch(futures(block), len(block)), parts)

        def exact(paths: np.ndarray) -> np.ndarray:
            def value(chosen: np.ndarray) -> np.ndarray:
                return valuer(futures(range(chosen[0], chosen[-1] + 1), chosen - chosen[0]), len(chosen))

            runs = np.split(paths, np.flatnonzero(np.diff(paths // (2 * PROXY_BLOCK))) + 1)
            return loss(
                self._joined(value, [part for run in runs for part in np.array_split(run, -(-len(run) // 400))])
            )

        if name and self.reported and self.paths >= PROXY_PATHS and valuer.work >= PROXY_WORK:
            with one_blas_thread():
                losses, self.checks[name] = by_proxy(features, exact, self.paths, self.reported)
            if self.checks[name].passed:
                return losses
        return loss(self._exactly(valuer, futures, self.paths))

    def _assumed(self, bases: Iterable[Basis], time: float, horizon: int, lives: Sequence[Life]) -> np.ndarray:
        """(age, life, year): the model's q in each year of the horizon, if it fell as each life's basis assumes.

        A basis says nothing of the years before its base year, so those in the gap follow the central projection.
        """
        central, last = self.projection.central_paths(self.gap), self.projection.last_year
        assumed = []
        for place, basis in enumerate(bases):
            step = self.gap if basis.base_year is None else min(max(int(basis.base_year) - last, 0), self.gap)
            rest = self.gap - step
            fall = basis.fall(last + step if self.gap else time, rest + horizon)[:, rest:]
            assumed.append(self._by_life(central, step, AGES, lives)[:, place] * fall)
        return np.stack(assumed, axis=1)

    def _valuer(self, valuations: Sequence[Valuation]) -> PathValuer:
        """The `PathValuer` of these valuations, which is made once and then serves every measure."""
        key = tuple(valuations)
        if key not in self._valuers:
            self._valuers[key] = PathValuer(valuations)
        return self._valuers[key]

    def _against_central(
        self, valuer: PathValuer, draw: Callable[[int, range, int], SimulatedPaths], levels: np.ndarray | None = None
    ) -> Futures:
        """The futures whose ratios are each path's death rates over the central projection's.

        draw: simulates a block of paths, as `Projection.random_paths` does.
        levels: (path,), a further factor on all of a path's rates.
        """
        middle = self.projection.central_paths(self.gap + valuer.years)
        lives = valuer.lives[: _period([sex for sex, _ in valuer.lives])]
        central = [1 / self._by_life(middle, self.gap + year + 1, AGES, lives) for year in range(valuer.years)]

        def along(block: range, chosen: np.ndarray | None = None) -> Ratios:
            futures = draw(self.gap + valuer.years, block, self.seed)
            futures = futures if chosen is None else futures.take(chosen)

            def ratios(year: int, ages: slice | np.ndarray) -> np.ndarray:
                ratio = self._by_life(futures, self.gap + year + 1, AGES[ages], lives, central[year][ages])
                if levels is not None:
                    ratio *= levels[block.start : block.stop]
                return ratio

            return ratios

        return along

    def _by_life(
        self,
        futures: SimulatedPaths,
        step: int,
        ages: np.ndarray,
        lives: Sequence[Life],
        scale: np.ndarray | None = None,
    ) -> np.ndarray:
        """The model's q as (age, life, path), for ages in rising order, times any `scale`, which is (age, life, 1)."""
        scale = np.ones((len(ages), len(lives), 1)) if scale is None else scale
        # Ages up to the youngest that was fitted share one rate, so it is worked out only for the last of them.
        below = max(int(np.searchsorted(ages, self.projection.ages[0], side="right")) - 1, 0)
        chances = np.empty((len(ages), len(lives), futures.indices.shape[2]))
        by_sex = {sex: self.projection.probabilities(sex, futures, step, ages[below:]) for sex in dict(lives)}
        for place, (sex, _) in enumerate(lives):
            np.multiply(by_sex[sex][0], scale[:below, place], out=chances[:below, place])
            np.multiply(by_sex[sex], scale[below:, place], out=chances[below:, place])
        return chances

    def _exactly(self, valuer: PathValuer, futures: Futures, paths: int) -> np.ndarray:
        """The values on the first `paths` paths, each by full valuation."""
        batches = 2 if valuer.keeps_history else max(20 // len(valuer.lives), 2)
        size = self.block or BATCH * batches  # large enough for threads to pay, small enough for memory
        return self._joined(lambda block: valuer(futures(block), len(block)), blocks(paths, size))

    def _joined(self, value: Callable[[Any], np.ndarray], parts: Iterable[Any]) -> np.ndarray:
        """The `value` of each part of the paths, worked out in threads and joined along the path axis."""

        def unbuffered(part: Any) -> np.ndarray:
            # NumPy copies rows that are shorter than its buffer before it broadcasts over them, which doubles the time.
            with np.errstate():  # this puts the buffer's size back
                np.setbufsize(128)
                return value(part)

        with one_blas_thread():
            return np.concatenate(list(in_threads(unbuffered, parts, self.threads)), axis=-1)


def _period(keys: Sequence[object]) -> int:
    """The length of the shortest pattern that repeats to give `keys`.

    If the lives alternate between men and women, for example, ratios need to be worked out for the first two alone.

    >>> _period("mfmfmf"), _period("mff")
    (2, 3)
    """
    return next(size for size in range(1, len(keys) + 1) if list(keys[:size]) * (len(keys) // size) == list(keys))
