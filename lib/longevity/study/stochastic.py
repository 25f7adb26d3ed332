"""A study's mortality model and risk measures."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from longevity.display import Shown
from longevity.errors import InputError
from longevity.files import Log
from longevity.inputs.assembly.bases import basis_specs
from longevity.inputs.settings.schema import RiskSpec
from longevity.mortality.backtests import Backtest, backtest
from longevity.mortality.fits import Fit, fit
from longevity.mortality.improvements import Improvement
from longevity.mortality.population import SEXES, Population
from longevity.mortality.projection import FAN_QUANTILES, Projection
from longevity.risk.context import new_improvements
from longevity.risk.indicators import deficit_indicators, summarise, value_at_risk
from longevity.risk.individual import individual_losses
from longevity.risk.simulation import Simulation
from longevity.valuation.engine import Valuation

if TYPE_CHECKING:
    from longevity.study.study import Study


GAP_AGES, GAP_YEARS = (65, 85), 20
FAN_PATHS = 1000


class Risk(Shown):
    def __init__(self, study: "Study", spec: RiskSpec) -> None:
        self.study, self.spec = study, spec

    def check(self) -> None:
        """Fit the model and draw one path, so that any problem shows before the long work starts."""
        self.projection.random_paths(1, range(1), self.spec.seed)
        for model in self.spec.compare_models:
            self._project(model).random_paths(1, range(1), self.spec.seed)

    @cached_property
    def population(self) -> Population:
        try:
            return self.study.sources.population(self.spec.data)
        except InputError as error:
            raise InputError(f"{self.study.file.where('risk', 'data')}: {error}") from None

    @cached_property
    def projection(self) -> Projection:
        return self._project(self.spec.model)

    @cached_property
    def simulation(self) -> Simulation:
        return Simulation(self.projection, self.spec.paths, self.spec.seed)

    @property
    def deficits(self) -> np.ndarray:
        """The table-update losses, by (year, path)."""
        return self._deficits["gross"]

    @property
    def table_update(self) -> pd.DataFrame:
        """The indicators for each year of the horizon."""
        return self.table_update_by_view["gross"]

    @cached_property
    def table_update_by_view(self) -> dict[str, pd.DataFrame]:
        """Gross and, if there are hedges, net."""
        return {view: self._indicators(deficits) for view, deficits in self._deficits.items()}

    @property
    def run_off(self) -> dict[str, float]:
        """mean, sd, var and tvar, from the mortality trend alone."""
        return self.measures_by_view["gross"]["run_off"]

    @property
    def one_year(self) -> dict[str, float]:
        return self.measures_by_view["gross"]["one_year"]

    @cached_property
    def measures_by_view(self) -> dict[str, dict[str, dict[str, float]]]:
        losses = {"run_off": self._run_off, "one_year": self._views(self.simulation.one_year(self._valuations))}
        return {
            view: {name: summarise(by_view[view], self.spec.level) for name, by_view in losses.items()}
            for view in self._run_off
        }

    @cached_property
    def split(self) -> pd.DataFrame:
        """The run-off loss by source, and in total. The sources add up on every path, as do shares of variance."""
        valuations, spec, both = [self.study.valuation], self.spec, self._run_off["gross"]
        known = Projection(*self.projection.fits.values(), parameter_uncertainty=False)
        trend = (
            replace(self.simulation, projection=known).run_off(valuations)[0] if spec.parameter_uncertainty else both
        )
        with_level = self.simulation.run_off(valuations, spec.level_uncertainty)[0] if spec.level_uncertainty else both
        values = self.study.basis_points.by_member["liability"].to_numpy()
        individual = individual_losses(self.study.valuation, values, spec.paths, spec.seed)
        total = with_level + individual
        parts = {
            "trend": trend,
            "parameter": both - trend,
            "level": with_level - both,
            "individual": individual,
            "total": total,
        }
        shares = {
            name: float(np.mean((part - part.mean()) * total) / (total.var() or np.nan)) for name, part in parts.items()
        }
        return pd.DataFrame(
            {name: summarise(part, spec.level) | {"share_of_variance": shares[name]} for name, part in parts.items()}
        ).T

    @cached_property
    def fan(self) -> pd.DataFrame:
        """Quantiles of each year's payments, over the first thousand run-off paths."""
        flows = self.simulation.cash_flows(self.study.valuation, FAN_PATHS)[: len(self.study.by_year)]
        return pd.DataFrame(np.quantile(flows, FAN_QUANTILES, axis=1).T, self.study.by_year.index, FAN_QUANTILES)

    @cached_property
    def models(self) -> pd.DataFrame:
        """The three VaRs and the BIC under the chosen model and each of `compare_models`."""
        spec, valuations, rows = self.spec, [self.study.valuation], {}
        for model in dict.fromkeys([spec.model, *spec.compare_models]):
            projection = self._project(model)
            if model == spec.model:
                figures = [self.table_update["var"].iloc[-1], self.run_off["var"], self.one_year["var"]]
            else:
                other = replace(self.simulation, projection=projection)
                losses = (
                    other.table_update(valuations, [spec.horizon])[0, 0],
                    other.run_off(valuations)[0],
                    other.one_year(valuations)[0],
                )
                figures = [value_at_risk(loss, spec.level) for loss in losses]
            rows[model] = [*figures, sum(fitted.bic for fitted in projection.fits.values())]
        return pd.DataFrame.from_dict(rows, "index", columns=["table_update", "run_off", "one_year", "bic"])

    @cached_property
    def improvement_gap(self) -> float:
        """The change in the liability if future improvements were the model's central ones."""
        return new_improvements(self.study.valuation, self._central_improvements)

    @cached_property
    def improvements(self) -> pd.DataFrame:
        """The `scheme` and `model` mean yearly improvement over the next twenty years, by sex and age."""
        time = self.study.mortality.time
        rows: dict[tuple[str, int], list[float]] = {}
        for sex, basis in self.study.mortality.main.items():
            bases = basis, replace(basis, improvement=self._central_improvements[sex], base_year=int(time))
            rows |= {
                (sex, age): [1 - each.fall(time, GAP_YEARS)[age, -1] ** (1 / GAP_YEARS) for each in bases]
                for age in GAP_AGES
            }
        return pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows, names=["sex", "age"]), ["scheme", "model"])

    @cached_property
    def backtests(self) -> list[Backtest]:
        """One for each sex; none if they are turned off, or the earlier years are too few to fit."""
        try:
            return [
                backtest(each, each.last_year - self.spec.backtest_years, seed=self.spec.seed)
                for each in self.projection.fits.values()
            ]
        except InputError:
            return []

    @cached_property
    def _central_improvements(self) -> dict[str, Improvement]:
        return {sex: self.projection.improvement(sex) for sex in self.projection.fits}

    @cached_property
    def _run_off(self) -> dict[str, np.ndarray]:
        return self._views(self.simulation.run_off(self._valuations))

    @cached_property
    def _deficits(self) -> dict[str, np.ndarray]:
        return self._views(self.simulation.table_update(self._valuations, range(1, self.spec.horizon + 1)))

    @property
    def _valuations(self) -> list[Valuation]:
        return [self.study.valuation, *(self.study.hedging.covered if self.study.hedging else [])]

    def _views(self, losses: np.ndarray) -> dict[str, np.ndarray]:
        return self.study.hedging.net(losses) if self.study.hedging else {"gross": losses[0]}

    def _indicators(self, deficits: np.ndarray) -> pd.DataFrame:
        corridor = self.spec.corridor.threshold, self.spec.corridor.probability
        rows = [deficit_indicators(losses, self.study.liability, self.spec.level, corridor) for losses in deficits]
        return pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="year"))

    def _project(self, model: str) -> Projection:
        needed = {sex for sex, _ in basis_specs(self.study.spec.mortality)} or set(SEXES)
        fits = (self._fit(model, sex) for sex in SEXES if sex in needed)
        return Projection(*fits, parameter_uncertainty=self.spec.parameter_uncertainty)

    def _fit(self, model: str, sex: str) -> Fit:
        spec, population = self.spec, self.population
        options = spec.model_dump(include={"ages", "years", "exclude_years", "clip_cohorts", "drift_years"})

        def make(log: Log) -> Fit:
            try:
                fitted = fit(population, sex, model=model, **options)
            except InputError as error:
                raise InputError(f"{self.study.file.where('risk')}: {error}") from None
            log.warnings += fitted.warnings
            return fitted

        return self.study.sources.once((spec.data, model, sex, options), make)
