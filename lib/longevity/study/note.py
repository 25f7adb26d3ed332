"""A study's IAS 19 figures."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from longevity.accounting import net_liability, rates
from longevity.accounting.reconciliation import reconcile
from longevity.accounting.sensitivities import WAYS, Stresses
from longevity.errors import InputError
from longevity.valuation.curves import Curve
from longevity.valuation.members import ACTIVE

if TYPE_CHECKING:
    from longevity.study.study import Study

STRESS_AGE = 65


class Note:
    def __init__(self, study: "Study") -> None:
        self.study, self.given, self.prior = study, study.spec.accounts, study.prior

    @cached_property
    def on_salary(self) -> bool:
        """Whether any pension follows salary."""
        lives = self.study.lives
        active = lives.status == ACTIVE
        return any(
            t.in_service is None and (t.accrual * active.any() or pension[active].any())
            for t, pension in zip(self.study.benefits.tranches, lives.pension, strict=True)
        )

    @cached_property
    def assumptions(self) -> dict[str, float | None]:
        """Yearly rates; for a curve, the single equivalent rate. None where an assumption is not used."""
        valuation, salary = self.study.valuation, self.study.financial.salary
        inflation = rates.single_equivalent(valuation, "inflation") if self.study.spec.financial.inflation else None
        growth = None
        if self.on_salary and (inflation is not None or not salary.linked):
            flat = Curve.flat(inflation or 0)
            growth = float(salary.over(np.zeros(1), np.ones(1), flat, self.study.financial.inflation_volatility)[0]) - 1
        discount = rates.single_equivalent(valuation, "discount")
        return {
            "discount_rate": float(valuation.financial.discount.spot(1)) if discount is None else discount,
            "inflation": inflation,
            "salary_growth": growth,
        }

    @property
    def unused(self) -> list[str]:
        """The fields of the financial and demographic assumptions that this valuation has no need of."""
        pool = self.study.valuation.pool
        needed = {
            ("inflation", "inflation_volatility"): self.study.spec.financial.inflation,
            ("salary",): self.on_salary,
            ("proportion_married", "husband_older_by", "married_at_retirement"): len(pool.spouse.keys),
            ("withdrawal",): "active" in pool.statuses,
            ("commuted",): {"deferred", "active"} & set(pool.statuses),
        }
        return [name for names, used in needed.items() if not used for name in names]

    @cached_property
    def service_cost(self) -> float:
        """For the coming year, valued at its start."""
        return rates.service_cost(self.study.valuation)

    @cached_property
    def stresses(self) -> Stresses:
        sizes = self.study.spec.sensitivities
        inflation = sizes.inflation if self.study.spec.financial.inflation else None
        salary = sizes.salary_growth if self.on_salary else None
        return Stresses(sizes.discount_rate, inflation, salary, sizes.improvement, sizes.life_expectancy, STRESS_AGE)

    @cached_property
    def sensitivities(self) -> pd.DataFrame:
        """For each assumption, the `size` of the change, and its effect on the liability going `up` and `down`."""
        rows = {
            name: {"size": size} | {way: self.stresses.change(self.study.valuation, name, way) for way in WAYS}
            for name, size in self.stresses.sizes.items()
        }
        return pd.DataFrame.from_dict(rows, "index", float)

    @cached_property
    def life_expectancy_achieved(self) -> dict[str, dict[str, float]]:
        return self.stresses.achieved(self.study.mortality)

    @cached_property
    def maturity(self) -> pd.DataFrame:
        return rates.maturity_profile(self.study.by_year)

    @cached_property
    def reconciliation(self) -> dict[str, float] | None:
        """None without `prior`."""
        if self.prior is None:
            return None
        given = self.given
        return reconcile(
            self.prior.opening,
            self.study.valuation,
            given.benefits_paid,
            given.service_cost,
            given.past_service_cost,
            given.rule_changes == "assumption",
        )

    @cached_property
    def position(self) -> dict[str, float] | None:
        """None without the preparer's `assets`."""
        assets = self.given.assets
        return (
            None if assets is None else net_liability.position(self.study.liability, assets, self.given.asset_ceiling)
        )

    @property
    def surplus_untested(self) -> bool:
        return self.position is not None and self.position["net_liability"] < 0 and self.given.asset_ceiling is None

    @cached_property
    def movements(self) -> dict[str, dict[str, float]] | None:
        """None unless there are `prior`, both years' assets, and the employer's contributions."""
        if not (self.prior and self.reconciliation and self.position) or self.given.employer_contributions is None:
            return None
        given = self.given
        opening = (
            self.prior.figure("accounts", "position", "assets")
            if given.opening_assets is None
            else given.opening_assets
        )
        if opening is None:
            return None
        ceilings = self.prior.figure("accounts", "position", "ceiling_effect") or 0.0, self.position["ceiling_effect"]
        year = net_liability.AssetYear(
            opening,
            self.position["assets"],
            self.given.employer_contributions,
            given.member_contributions,
            given.expenses,
            *ceilings,
        )
        return net_liability.movements(self.prior.opening, self.reconciliation, year)

    @cached_property
    def method(self) -> dict[str, Any]:
        """The choices of method that affect comparison with another year."""
        spec = self.study.spec
        ages = {spec.benefits.retirement_age, *(tranche.retirement_age for tranche in spec.benefits.tranches.values())}
        curves = {name: getattr(spec.financial, name) for name in ("discount_rate", "inflation")}
        return {
            "payment timing": spec.benefits.payments,
            "retirement ages": ", ".join(f"{age:g}" for age in sorted(filter(None, ages))) or None,
            "tranches": ", ".join(spec.benefits.tranches),
            "date of the proportion married": spec.benefits.spouse.married_at,
            **{
                f"form of the {name.replace('_', ' ')} assumption": f"curve, {c.extrapolation} extrapolation"
                if c and c.file
                else "single rate"
                for name, c in curves.items()
            },
            "value of caps and floors": "expected value" if spec.financial.inflation_volatility else "no volatility",
            "life expectancy ages": f"{spec.life_expectancy.age} and {spec.life_expectancy.future_age}",
            "life expectancy sensitivity": spec.sensitivities.life_expectancy,
            **{
                f"{name.replace('_', ' ')} sensitivity": f"{size * 100:g}%"
                for name, size in spec.sensitivities
                if name != "life_expectancy"
            },
            "risk model": spec.risk
            and f"{spec.risk.model} at {spec.risk.level * 100:g}% over {spec.risk.horizon} years",
        }

    @cached_property
    def method_changes(self) -> list[dict[str, str]]:
        before = (self.prior and self.prior.figure("method")) or {}
        return [
            {"what": what, "from": before[what], "to": now}
            for what, now in self.method.items()
            if now and before.get(what) not in (None, now)
        ]

    def check(self) -> None:
        if self.on_salary and self.study.spec.financial.salary_growth is None:
            where = self.study.file.where("financial", "salary_growth")
            raise InputError(f"{where}: this key is missing, and there are final salary active members. Add it.")
