"""A study's mortality model and risk measures."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from longevity.checks.model import is_implausible
from longevity.copies import result
from longevity.core.mortality.backtests import Backtest, backtest
from longevity.core.mortality.comparison import comparable
from longevity.core.mortality.improvements import Improvement
from longevity.core.mortality.projection import FAN_QUANTILES, Projection
from longevity.core.risk.indicators import deficit_indicators, summarise, value_at_risk
from longevity.core.risk.individual import individual_losses
from longevity.core.risk.le01 import BasisPoints
from longevity.core.risk.le01_equivalents import new_improvements
from longevity.core.risk.proxy import ReportedMeasures
from longevity.core.risk.simulation import Simulation
from longevity.core.valuation.engine import Valuation
from longevity.display import Shown, draw
from longevity.errors import InputError, suggestion
from longevity.findings import Kind
from longevity.inputs.settings.schema import RiskSpec
from longevity.result_types import ProxyResults
from longevity.scheme.scheme import Scheme
from longevity.study.hedging import Hedging

if TYPE_CHECKING:
    from longevity.report.charts import Chart


GAP_AGES, GAP_YEARS = (65, 85), 20
FAN_PATHS = 1000
MEASURES = ("table_update", "run_off", "one_year", "stressed_trend")


class Risk(Shown):
    """The simulated measures of longevity risk. A loss is a rise in the value of the payments, in currency units.

    projection: the `Projection` of the chosen model.
    """

    def __init__(self, scheme: Scheme, spec: RiskSpec, points: BasisPoints, hedging: Hedging | None) -> None:
        self.scheme, self.spec, self.points, self.valuation, self.hedging = scheme, spec, points, points.base, hedging
        self.projection = scheme.projections[spec.model]

    @cached_property
    def simulation(self) -> Simulation:
        spec = self.spec
        reported = ReportedMeasures(self._views, spec.level, (0, spec.corridor.threshold * self.valuation.total))
        return Simulation(
            self.projection, spec.paths, spec.seed, gap=self.gap, reported=reported if spec.proxy else None
        )

    @property
    def gap(self) -> int:
        """The years simulated between the data's end and the valuation date, to the nearest whole one."""
        if not self.spec.simulate_gap:
            return 0
        return max(int(self.scheme.mortality.time + 0.5) - self.projection.last_year - 1, 0)

    @cached_property
    def implausible(self) -> bool:
        """Whether the central death rates rise or the sexes' cross. If so, the corridor test gives no verdict."""
        return is_implausible(self.projection)

    def losses(self, measure: str = "run_off", *, year: int | None = None, view: str = "gross") -> np.ndarray:
        """The loss on each simulated path, from which the measure's VaR is taken.

        measure: "run_off", "one_year", "stressed_trend" or "table_update".
        year: the year of a table update, from 1 to the horizon. By default it is the horizon.
        view: "gross" or, with hedges, "net" or "net_proposed".
        """
        views = ["gross", *(self.hedging.views if self.hedging else [])]
        for what, given, known in (("measure", measure, MEASURES), ("view", view, views)):
            if given not in known:
                raise InputError.sentence(
                    Kind.INVALID, f"`{what}`", f"There is no {what} '{given}'. {suggestion(given, known)}"
                )
        if year is not None and (measure != "table_update" or year not in range(1, self.spec.horizon + 1)):
            raise InputError.sentence(
                Kind.INVALID,
                "`year`",
                f"`year` is for table_update alone, and runs from 1 to the horizon, {self.spec.horizon}.",
            )
        losses = getattr(self, f"_{measure}")[view]
        return (losses[(year or self.spec.horizon) - 1] if measure == "table_update" else losses).copy()

    @property
    def table_update(self) -> pd.DataFrame:
        """The VaR, TVaR and other indicators of the loss from updating the table, for each year of the horizon."""
        return self.table_update_by_view["gross"]

    @result
    def table_update_by_view(self) -> dict[str, pd.DataFrame]:
        """Gross and, if there are hedges, net."""
        return {view: self._indicators(deficits) for view, deficits in self._table_update.items()}

    @property
    def run_off(self) -> dict[str, float]:
        """The `mean`, `sd`, `var` and `tvar` of the loss over the life of the payments, from the trend alone."""
        return self.measures_by_view["gross"]["run_off"]

    @property
    def one_year(self) -> dict[str, float]:
        """The same figures as `run_off`, for the loss over one year."""
        return self.measures_by_view["gross"]["one_year"]

    @property
    def stressed_trend(self) -> dict[str, float]:
        """The same figures as `run_off`, for the loss from the error in the estimated drift alone."""
        return self.measures_by_view["gross"]["stressed_trend"]

    @result
    def measures_by_view(self) -> dict[str, dict[str, dict[str, float]]]:
        losses = {"run_off": self._run_off, "one_year": self._one_year, "stressed_trend": self._stressed_trend}
        return {
            view: {name: summarise(by_view[view], self.spec.level) for name, by_view in losses.items()}
            for view in self._run_off
        }

    @result
    def split(self) -> pd.DataFrame:
        """The run-off loss by source, and in total. The sources add up on every path, as do shares of variance."""
        valuations, spec, both = [self.valuation], self.spec, self._run_off["gross"]
        known = self.projection.with_(parameter_uncertainty=False)
        trend = (
            replace(self.simulation, projection=known).run_off(valuations)[0] if spec.parameter_uncertainty else both
        )
        with_level = self.simulation.run_off(valuations, spec.level_uncertainty)[0] if spec.level_uncertainty else both
        values = self.points.by_member["liability"].to_numpy()
        countless = self.scheme.inferred and not self.scheme.inferred.lives
        individual = (
            np.zeros(spec.paths) if countless else individual_losses(self.valuation, values, spec.paths, spec.seed)
        )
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

    @result
    def fan(self) -> pd.DataFrame:
        """Quantiles of each year's payments, over the first thousand run-off paths."""
        flows = self.simulation.cash_flows(self.valuation, FAN_PATHS)[: len(self.points.by_year)]
        return pd.DataFrame(np.quantile(flows, FAN_QUANTILES, axis=1).T, self.points.by_year.index, FAN_QUANTILES)

    @result
    def models(self) -> pd.DataFrame:
        """The VaRs, the BIC and whether it is `implausible`, for the chosen model and each of `compare_models`."""
        scores = comparable([list(each.fits.values()) for each in self.scheme.projections.values()])
        rows = {
            model: self._under(projection)
            | {**scores.loc[model, ["bic", "likelihood"]], "implausible": is_implausible(projection)}
            for model, projection in self.scheme.projections.items()
        }
        return pd.DataFrame.from_dict(rows, "index")

    @result
    def trends(self) -> pd.DataFrame:
        """The VaRs and whether it is `implausible`, for the chosen trend and each of `compare_trends`."""
        rows = {}
        for trend in dict.fromkeys([self.spec.trend, *self.spec.compare_trends]):
            projection = self.projection if trend == self.spec.trend else self.projection.with_(trend=trend)
            rows[trend] = self._under(projection) | {"implausible": is_implausible(projection)}
        return pd.DataFrame.from_dict(rows, "index")

    @result
    def proxy(self) -> dict[str, ProxyResults]:
        """For each loss on which a proxy was tried: whether it was `used`, the paths `checked`, and its `error`.

        The error is the largest on those paths, as a share of the sampling error.
        """
        _ = self._table_update, self._one_year, self._stressed_trend
        checks = sorted(self.simulation.checks.items())
        return {name: {"used": check.passed, "checked": check.checked, "error": check.error} for name, check in checks}

    @cached_property
    def improvement_gap(self) -> float:
        """The change in the liability if future improvements were the model's central ones."""
        return new_improvements(self.valuation, self._central_improvements)

    @result
    def improvements(self) -> pd.DataFrame:
        """The `scheme` and `model` mean yearly improvement over the next twenty years, by sex and age."""
        time = self.scheme.mortality.time
        rows: dict[tuple[str, int], list[float]] = {}
        for sex, basis in self.scheme.mortality.main.items():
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
                backtest(
                    each, each.last_year - self.spec.backtest_years, seed=self.spec.seed, **self.projection.options
                )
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
    def _one_year(self) -> dict[str, np.ndarray]:
        return self._views(self.simulation.one_year(self._valuations))

    @cached_property
    def _stressed_trend(self) -> dict[str, np.ndarray]:
        return self._views(self.simulation.stressed_trend(self._valuations))

    @cached_property
    def _table_update(self) -> dict[str, np.ndarray]:
        return self._views(self.simulation.table_update(self._valuations, range(1, self.spec.horizon + 1)))

    @property
    def _valuations(self) -> list[Valuation]:
        return [self.valuation, *(self.hedging.covered if self.hedging else [])]

    def _under(self, projection: Projection) -> dict[str, float]:
        """Each measure's VaR, before hedging, if this were the projection."""
        if projection is self.projection:
            losses = [self.losses(measure) for measure in MEASURES]
        else:
            other, valuations = replace(self.simulation, projection=projection), [self.valuation]
            losses = [
                other.table_update(valuations, [self.spec.horizon])[0, 0],
                other.run_off(valuations)[0],
                other.one_year(valuations)[0],
                other.stressed_trend(valuations)[0],
            ]
        return {name: value_at_risk(loss, self.spec.level) for name, loss in zip(MEASURES, losses, strict=True)}

    def _views(self, losses: np.ndarray) -> dict[str, np.ndarray]:
        return self.hedging.net(losses) if self.hedging and len(losses) > 1 else {"gross": losses[0]}

    def _indicators(self, deficits: np.ndarray) -> pd.DataFrame:
        corridor = self.spec.corridor.threshold, self.spec.corridor.probability
        rows = [deficit_indicators(losses, self.valuation.total, self.spec.level, corridor) for losses in deficits]
        table = pd.DataFrame(rows, pd.RangeIndex(1, len(rows) + 1, name="year"))
        return table.assign(material=None) if self.implausible else table

    def plot(self, kind: Literal["deficits", "run_off"] = "deficits") -> "Chart":
        """A chart of "deficits", the table-update losses at the horizon, or "run_off", the range of the payments."""
        return draw(self, kind)

    def __repr__(self) -> str:
        return f"<Risk: {self.spec.model}, {self.spec.paths:,} paths>"
