"""A study's LE01 in context."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from longevity.errors import InputError
from longevity.inputs.settings.schema import ProposalSpec
from longevity.mortality.improvements import Improvement
from longevity.risk import context
from longevity.risk.le01 import BASIS_POINT, le01

if TYPE_CHECKING:
    from longevity.study.study import Study

SIZES = {"Smallest 50%": 0.5, "Next 40%": 0.9, "Largest 10%": 1.0}
SMALL_STEP = 0.01  # of the way to a proposal, which gives its effect to first order


class Context:
    def __init__(self, study: "Study") -> None:
        self.study, self.spec = study, study.spec.le01
        self._proposed = [self._improvements(proposal, place) for place, proposal in enumerate(self.spec.proposals)]

    @cached_property
    def figures(self) -> pd.DataFrame:
        """Each figure as a `change` in the liability, and in `units` of LE01."""
        valuation, risk = self.study.valuation, self.study.risk
        stress = context.solvency_stress(valuation)
        changes = {
            "no_future_improvements": context.without_improvements(valuation, past_too=False),
            "no_improvements": context.without_improvements(valuation, past_too=True),
            "solvency_stress": stress,
            "buffer": stress * context.normal_scaling(self.spec.level),
        }
        if risk:
            changes["table_update_var"] = risk.table_update["var"].iloc[-1]
            changes |= {"run_off_var": risk.run_off["var"], "one_year_var": risk.one_year["var"]}
        return pd.DataFrame({"change": changes}).assign(units=lambda frame: self.units(frame["change"]))

    @property
    def extra_return(self) -> float:
        """The further yearly investment return that would earn the buffer."""
        buffer, pv01 = self.figures.loc["buffer", "change"], self.study.by_status.loc["total", "pv01"]
        return context.extra_return(buffer, self.study.liability, pv01, self.spec.buffer_years)

    @cached_property
    def proposals(self) -> pd.DataFrame:
        """Each proposal in `units` of LE01, the `estimate` from those, and the `change` by full revaluation."""
        rows = []
        for proposal, by_sex in zip(self.spec.proposals, self._proposed, strict=True):
            if proposal.change is None:
                estimate = context.new_improvements(self.study.valuation, by_sex, SMALL_STEP) / SMALL_STEP
                change = context.new_improvements(self.study.valuation, by_sex)
                name = f"Improvements: {next(iter(by_sex.values())).name}"
            else:
                units = proposal.change / BASIS_POINT
                estimate, change = units * self.study.le01, le01(self.study.valuation, units)
                name = f"Improvements {abs(proposal.change) * 100:g}% a year {'higher' if units > 0 else 'lower'}"
            rows.append((proposal.name or name, self.units(estimate), estimate, change))
        return pd.DataFrame(rows, columns=["name", "units", "estimate", "change"]).set_index("name")

    @cached_property
    def contributions(self) -> dict[str, pd.DataFrame]:
        """Liability and LE01 by status, sex, age band, pension size and group."""
        members, values = self.study.membership.to_frame(), self.study.basis_points.by_member[["liability", "le01"]]
        pension = members["pension"].to_numpy()
        ages = ["Under 50", "50 to 59", "60 to 69", "70 to 79", "80 and over"]
        keys = {
            "status": members["status"],
            "sex": members["sex"],
            "age": pd.Categorical.from_codes(np.searchsorted([50, 60, 70, 80], members["age"], "right"), ages),
            "pension": pd.Categorical.from_codes(
                np.searchsorted(np.quantile(pension, list(SIZES.values())), pension), list(SIZES)
            ),
            "group": members["group"],
        }
        return {name: values.groupby(key, observed=True).sum() for name, key in keys.items()}

    def units(self, amount: float) -> float:
        return amount / (self.study.le01 or float("nan"))

    def _improvements(self, proposal: ProposalSpec, place: int) -> dict[str, Improvement]:
        specs = {sex: getattr(proposal, sex) or proposal.improvement for sex, _ in self.study.mortality.bases}
        try:
            by_sex = {sex: self.study.bases.improvement(spec, sex) for sex, spec in specs.items() if spec}
            if not by_sex and proposal.change is None:
                raise InputError("it is for a sex that the scheme does not value. Remove it.")
        except InputError as error:
            raise InputError(f"{self.study.file.where('le01', 'proposals', place)}: {error}") from None
        return by_sex
