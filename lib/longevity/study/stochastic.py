"""A study's mortality model and risk measures."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from longevity.errors import InputError
from longevity.inputs.files import Log
from longevity.inputs.schema import RiskSpec
from longevity.mortality.fits import Fit, fit
from longevity.mortality.population import SEXES, Population
from longevity.mortality.projection import Projection
from longevity.risk.indicators import deficit_indicators
from longevity.risk.simulation import Simulation
from longevity.study.bases import basis_specs
from longevity.valuation.engine import Valuation

if TYPE_CHECKING:
    from longevity.study.study import Study


class Risk:
    def __init__(self, study: "Study", spec: RiskSpec) -> None:
        self.study, self.spec = study, spec

    def check(self) -> None:
        """Fit the model and draw one path, so that any problem shows before the long work starts."""
        self.projection.random_paths(1, range(1), self.spec.seed)

    @cached_property
    def population(self) -> Population:
        return self.study.sources.population(self.spec.data)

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

    @cached_property
    def _deficits(self) -> dict[str, np.ndarray]:
        return self._views(self.simulation.table_update(self._valuations, self.spec.horizon))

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
