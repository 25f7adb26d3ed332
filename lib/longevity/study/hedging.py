"""A study's hedges: what each removes and costs, and the scheme net of them."""

from functools import cached_property
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from longevity.copies import result
from longevity.core.risk.hedges import monitor, over_hedged
from longevity.core.risk.le01 import BasisPoints, le01
from longevity.core.risk.le01_equivalents import solvency_stress
from longevity.core.valuation.engine import Valuation
from longevity.display import Shown, draw
from longevity.result_types import HedgeRatioMovement
from longevity.scheme.scheme import Scheme
from longevity.study.note import Note

if TYPE_CHECKING:
    from longevity.report.charts import Chart


class Hedging(Shown):
    """The effect of a scheme's swaps and buy-ins. A hedge never reduces the obligation.

    A figure has up to three views: `gross`, `net` of the hedges in force, and `net_proposed`, which is net of the
    proposed hedges too.
    """

    def __init__(self, scheme: Scheme, points: BasisPoints, note: Note) -> None:
        self.scheme, self.points, self.valuation, self.note = scheme, points, points.base, note
        self.hedges = hedges = scheme.hedges
        in_force = np.array([not hedge.proposed for hedge in hedges])
        self.views = {"net": in_force} | (
            {}
            if in_force.all() or over_hedged(hedges, len(scheme.members)).any()
            else {"net_proposed": np.ones(len(hedges), bool)}
        )

    @cached_property
    def covered(self) -> list[Valuation]:
        return [hedge.covered(self.valuation) for hedge in self.hedges]

    @result
    def table(self) -> pd.DataFrame:
        """Each hedge's cover, LE01, fee and risk removed. Its units are of that hedge's own LE01."""
        rows = {}
        for hedge, covered in zip(self.hedges, self.covered, strict=True):
            unit, fee = le01(covered), hedge.fee * covered.total
            removed = solvency_stress(covered, self.scheme.spec.le01.level)
            moves = [
                le01(covered, sign * hedge.collateral_units) if hedge.kind == "swap" else np.nan for sign in (1, -1)
            ]
            rows[hedge.name] = {
                "type": hedge.kind,
                "proposed": hedge.proposed,
                "share": hedge.share,
                "covered_value": covered.total,
                "le01": unit,
                "hedge_ratio": self.points.units(unit),
                "fee_value": fee,
                "fee_units": fee / (unit or np.nan),
                "risk_removed": removed,
                "risk_removed_units": removed / (unit or np.nan),
                "collateral_units": hedge.collateral_units,
                "collateral_up": moves[0],
                "collateral_down": moves[1],
            }
        return pd.DataFrame.from_dict(rows, "index").rename_axis("name")

    @property
    def hedge_ratio(self) -> float:
        """The LE01 of the hedges in force, as a share of the scheme's."""
        return float(self.table["hedge_ratio"].to_numpy() @ self.views["net"])

    def net(self, amounts: np.ndarray) -> dict[str, np.ndarray]:
        """From the scheme's amounts followed by each hedge's, along the first axis: the gross and each net."""
        found = {"gross": amounts[0]}
        for name, chosen in self.views.items():
            left = amounts[0] - amounts[1:][chosen].sum(axis=0)
            found[name] = np.where(np.abs(left) < 1e-11 * self.valuation.total, 0, left)
        return found

    @result
    def sensitivities(self) -> pd.DataFrame:
        """LE01 and each of the note's sensitivities, gross and net."""
        note = self.note
        rows = {"le01": [self.points.le01, *self.table["le01"]]}
        for (name, way), gross in note.sensitivities[["up", "down"]].stack().items():
            offsets = (
                note.stresses.change(covered, name, way) if hedge.offsets(name) else 0.0
                for hedge, covered in zip(self.hedges, self.covered, strict=True)
            )
            rows[f"{name}_{way}"] = [gross, *offsets]
        return pd.DataFrame(self.net(np.transpose(list(rows.values()))), list(rows))

    @result
    def monitoring(self) -> dict[str, pd.DataFrame]:
        """The projected hedge ratio and unhedged pensioner LE01, for each view."""
        years = self.scheme.spec.le01.monitoring_years
        return {
            name: monitor(self.valuation, [self.covered[place] for place in np.flatnonzero(chosen)], years)
            for name, chosen in self.views.items()
        }

    @property
    def trigger_years(self) -> dict[str, int | None]:
        """Years until the unhedged pensioner LE01 first passes the trigger; None if it does not, or there is none."""
        trigger = self.scheme.spec.le01.hedge_trigger
        passed = {
            name: frame.index[frame["unhedged_pensioners"] > (np.inf if trigger is None else trigger)]
            for name, frame in self.monitoring.items()
        }
        return {name: int(years[0]) if len(years) else None for name, years in passed.items()}

    @property
    def movement(self) -> HedgeRatioMovement | None:
        """Last year's hedge ratio, the change that it expected by now, the rest of the change, and this year's."""
        prior = self.scheme.prior
        if prior is None or prior.source == "published":
            return None
        opening = prior.figure("hedging", "hedge_ratio") or 0.0
        path = [row["hedge_ratio"] or 0.0 for row in prior.figure("hedging", "monitoring", "net") or []] or [opening]
        expected = float(np.interp(prior.opening.years, range(len(path)), path))
        return {
            "opening": opening,
            "ageing": expected - opening,
            "other": self.hedge_ratio - expected,
            "closing": self.hedge_ratio,
        }

    def plot(self, kind: Literal["monitoring"] = "monitoring") -> "Chart":
        """The one chart, "monitoring", is the hedge ratio and the unhedged pensioner LE01 over time."""
        return draw(self, kind)

    def __repr__(self) -> str:
        return f"<Hedging: hedge ratio {self.hedge_ratio:.1%}>"
