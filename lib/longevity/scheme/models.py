"""The fits and projections that the `risk` section asks for."""

from dataclasses import dataclass

from longevity.core.mortality.fits import Fit, fit
from longevity.core.mortality.population import SEXES, Population
from longevity.core.mortality.projection import Projection
from longevity.errors import InputError
from longevity.findings import Kind
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec, PopulationSpec
from longevity.inputs.sources import Sources
from longevity.scheme.bases import RiskSectionError, basis_specs


@dataclass(frozen=True)
class ModelMaker:
    """Fits and projects the models that the `risk` section names.

    Each fit is kept with its population, to be reused.
    """

    spec: PackSpec
    file: PackFile
    sources: Sources

    def projections(self) -> dict[str, Projection]:
        """The projection of each model, with the chosen one first.

        Each draws one random path, so that any problem shows before the long simulation begins.
        """
        risk = self.spec.risk
        if risk is None:
            return {}
        found = {model: self.projection(model) for model in (risk.model, *risk.compare_models)}
        other_trends = [found[risk.model].with_(trend=trend) for trend in risk.compare_trends]
        for projection in (*found.values(), *other_trends):
            projection.random_paths(1, range(1), risk.seed)
        return found

    def data(self) -> PopulationSpec | None:
        """`risk.data`, if there is a `risk` section. It is read here, so that any error in it is placed there."""
        if self.spec.risk is None:
            return None
        self._population(self.spec.risk.data)
        return self.spec.risk.data

    def _population(self, data: PopulationSpec) -> tuple[Population, dict[str, Fit]]:
        try:
            return self.sources.population(data)
        except InputError as error:
            raise RiskSectionError(error.placed(self.file.where("risk", "data"))) from None

    def projection(self, model: str | None = None) -> Projection:
        """The projection of one model, by default the chosen one, for the sexes that the scheme values."""
        risk = self.spec.risk
        if risk is None:
            raise InputError.sentence(
                Kind.MISSING, "`risk`", "`fitted` needs a `risk` section, which names the data and the model."
            )
        population, store = self._population(risk.data)
        options = risk.model_dump(include={"ages", "years", "exclude_years", "clip_cohorts", "drift_years"})
        options["model"] = model or risk.model
        needed = {sex for sex, _ in basis_specs(self.spec.mortality)} or set(SEXES)
        fits = []
        for sex in [sex for sex in SEXES if sex in needed]:
            key = repr((sex, options))
            if key not in store:
                try:
                    store[key] = fit(population, sex, **options)
                except InputError as error:
                    raise RiskSectionError(error.placed(self.file.where("risk"))) from None
            fits.append(store[key])
            self.sources.log.warnings += store[key].findings
        return Projection(*fits, parameter_uncertainty=risk.parameter_uncertainty, trend=risk.trend, start=risk.start)
