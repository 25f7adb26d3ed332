"""A study's IAS 19 figures."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from longevity.accounting import rates
from longevity.accounting.combining import OF_ACTIVES, OF_PAY
from longevity.accounting.given import PriorAccounts
from longevity.accounting.interest import InterestPart, interest_parts
from longevity.accounting.period import AccountingPeriod
from longevity.accounting.position import BalanceSheet
from longevity.copies import result
from longevity.core.risk.le01 import BasisPoints
from longevity.core.risk.sensitivities import WAYS, Sensitivities
from longevity.core.valuation.benefits import INFLATION, Growth
from longevity.core.valuation.members import ACTIVE, DEFERRED
from longevity.display import Shown
from longevity.result_types import AssumedRates
from longevity.scheme.prior import Prior
from longevity.scheme.scheme import Scheme

STRESS_AGE = 65


class Note(Shown):
    """The IAS 19 figures. Amounts are in currency units."""

    def __init__(self, scheme: Scheme, points: BasisPoints) -> None:
        self.scheme, self.points, self.valuation = scheme, points, points.base
        self.given, self.prior = scheme.spec.accounts, scheme.prior

    @result
    def assumptions(self) -> AssumedRates:
        """The financial assumptions as yearly rates. A curve is given as its single equivalent rate.

        An assumption that is not used is None. `indices` holds each further index's rate, by name. `increases` and
        `revaluations` hold the rates that are linked to an index, by tranche. A rate that differs by sex or group is
        given as its mean, weighted by salary or by pension.
        """
        scheme, valuation = self.scheme, self.valuation
        inflation = rates.single_equivalent(valuation, "inflation") if scheme.spec.financial.inflation else None
        indices = rates.index_rates(valuation, inflation)

        def yearly(rule: Growth, years: float = 1.0) -> float | None:
            known = {INFLATION: inflation, **indices}
            return rates.yearly_growth(rule, known, scheme.financial.inflation_volatility, years)

        def mean(rules: Callable[[str, str], Growth], weights: np.ndarray, years: float = 1.0) -> float | None:
            return _weighted_mean(members.look_up(lambda sex, group: yearly(rules(sex, group), years)), weights)

        def linked(rule: str, code: int, years: float = 1.0) -> dict[str, float | None]:
            """One tranche's rate under its name, or nothing if the rule follows no index for any sex or group."""
            benefits = scheme.benefits
            if not any(getattr(each.tranches[code], rule).linked for each in benefits.every):
                return {}
            paid = members.pension[code] * members.count
            rate = mean(lambda *kind: getattr(benefits.for_members(*kind).tranches[code], rule), paid, years)
            return {benefits.tranches[code].name: rate}

        members, discount = scheme.members, rates.single_equivalent(valuation, "discount")
        salary_growth, increases, revaluations = None, dict[str, float | None](), dict[str, float | None]()
        if scheme.on_salary:
            payroll = np.nan_to_num(members.salary) * members.count * (members.status == ACTIVE)
            salary_growth = mean(lambda *kind: scheme.financial.for_members(*kind).salary, payroll)
        for code in range(len(scheme.benefits.tranches)):
            increases |= linked("increase", code)
            if years := self._deferment(code):
                revaluations |= linked("revaluation", code, years)
        return {
            "discount_rate": float(valuation.financial.discount.spot(1)) if discount is None else discount,
            "inflation": inflation,
            "salary_growth": salary_growth,
            "indices": indices,
            "increases": increases,
            "revaluations": revaluations,
        }

    def yearly_growth(self, rule: Growth) -> float | None:
        """What a rule of growth comes to in a year, at the rates in `assumptions`."""
        known = {INFLATION: self.assumptions["inflation"], **self.assumptions["indices"]}
        return rates.yearly_growth(rule, known, self.scheme.financial.inflation_volatility, 1.0)

    def last_years_growth(self, rule: Growth) -> float | None:
        """The same at last year's rates, or None if they are not known."""
        if self.prior is None:
            return None
        financial, stated = self.prior.opening.assumptions.financial, self.prior.figure("assumptions") or {}
        known = {index.name: stated.get("indices", {}).get(index.name) for index in financial.indices}
        return rates.yearly_growth(rule, known | {INFLATION: stated.get("inflation")}, financial.inflation_volatility)

    def _deferment(self, code: int) -> float:
        """The mean years until a tranche begins, by amount, and at least 1. It is 0 if no one is waiting for it."""
        members = self.scheme.members
        retirement = np.where(members.status >= DEFERRED, self.scheme.terms.tranches[code].retirement_age, np.nan)
        years = np.fmax(retirement, self.scheme.terms.tranches[code].from_age) - members.age
        waiting = (years > 0) & (members.pension[code] * members.count > 0)
        if not waiting.any():
            return 0.0
        return max(float(np.average(years[waiting], weights=(members.pension[code] * members.count)[waiting])), 1.0)

    @result
    def life_expectancy(self) -> pd.DataFrame:
        """By sex: cohort figures for those at the age `now` and in `future`, and the `period` figure."""
        age, time = self.scheme.spec.life_expectancy.age, self.scheme.mortality.time
        kinds: dict[str, Any] = {
            "now": {},
            "future": {"after": age - self.scheme.spec.life_expectancy.future_age},
            "period": {"period": True},
        }
        of_future, rows = self.scheme.mortality.disclosed(future=True), {}
        for sex, basis in self.scheme.mortality.disclosed().items():
            bases = {"now": basis, "future": of_future.get(sex, basis), "period": basis}
            if all(each.first_age <= age <= each.closing_age for each in bases.values()):
                rows[sex] = [bases[kind].life_expectancy(age, time, **how) for kind, how in kinds.items()]
        return pd.DataFrame(list(rows.values()), pd.Index(rows, name="sex"), list(kinds))

    @property
    def unused(self) -> list[str]:
        """The fields of the financial and demographic assumptions that this valuation has no need of."""
        pool = self.valuation.pool
        needed = {
            ("inflation",): self.scheme.spec.financial.inflation,
            ("inflation_volatility",): self.scheme.spec.financial.has_index,
            OF_PAY: self.scheme.on_salary,
            ("proportion_married", "husband_older_by", "married_at_retirement"): len(pool.spouse),
            OF_ACTIVES: "active" in pool.statuses,
            ("commuted", "commutes_maximum"): {"deferred", "active"} & set(pool.statuses),
        }
        return [name for names, used in needed.items() if not used for name in names]

    @cached_property
    def service_cost(self) -> float:
        """The service cost for the coming year, valued at its start."""
        return rates.service_cost(self.valuation)

    @cached_property
    def stresses(self) -> Sensitivities:
        sizes = self.scheme.spec.sensitivities
        inflation = sizes.inflation if self.scheme.spec.financial.has_index else None
        salary = sizes.salary_growth if self.scheme.on_salary else None
        return Sensitivities(
            sizes.discount_rate, inflation, salary, sizes.improvement, sizes.life_expectancy, STRESS_AGE
        )

    @result
    def sensitivities(self) -> pd.DataFrame:
        """For each assumption, the `size` of the change, and its effect on the liability going `up` and `down`."""
        rows = {
            name: {"size": size} | {way: self.stresses.change(self.valuation, name, way) for way in WAYS}
            for name, size in self.stresses.sizes.items()
        }
        return pd.DataFrame.from_dict(rows, "index", float)

    @result
    def life_expectancy_achieved(self) -> dict[str, dict[str, float]]:
        return self.stresses.achieved(self.scheme.mortality)

    @result
    def maturity(self) -> pd.DataFrame:
        """The expected payments and their present value, in bands of years."""
        return rates.maturity_profile(self.points.by_year)

    @property
    def late_cash_for_pension(self) -> float:
        """The cash that the first year's retirements take for pension, but which the cash flows have in the second."""
        valuation = self.valuation
        return float(valuation.on_retiring(valuation.retiming(discounted=False, commuted=True))[:, 0].sum())

    @result
    def reconciliation(self) -> dict[str, float] | None:
        """The movement in the obligation since last year, by line. It is None without `prior`."""
        return self.year.movement.lines if self.year else None

    @cached_property
    def year(self) -> AccountingPeriod | None:
        scheme = self.scheme
        if not (self.prior and scheme.history):
            return None
        start, end, rolled = self.prior.date, scheme.spec.valuation_date, scheme.roll.sequence if scheme.roll else None
        return AccountingPeriod(self.given, start, end, scheme.history, self.valuation, rolled)

    @cached_property
    def accounts(self) -> BalanceSheet:
        spec = self.scheme.spec
        return BalanceSheet(
            given=self.given,
            today=spec.valuation_date,
            valuation=self.valuation,
            hedges=list(zip(spec.hedges, self.scheme.hedges, strict=True)),
            prior=_accounts_of(self.prior) if self.prior else None,
            movement=self.year.movement if self.year else None,
        )

    @result
    def position(self) -> dict[str, float] | None:
        """The balance sheet, by line. It is None without `accounts.assets`."""
        return self.accounts.lines

    @property
    def surplus_untested(self) -> bool:
        return self.position is not None and self.position["net_liability"] < 0 and not self.accounts.ceiling_basis

    @result
    def movements(self) -> dict[str, dict[str, float]] | None:
        """The period's other statements, such as the charge to profit or loss and the movement in the assets.

        It is None without `prior`. A funded plan also needs both years' assets and the employer's contributions.
        """
        return self.accounts.movements

    @cached_property
    def interest_parts(self) -> list[InterestPart]:
        """The workings of the period's interest, for each part of the period between remeasurements.

        Each part has its `rate` and the amounts `held`. Each of those has an `amount`, its `years` of interest, and a
        `balance` of "obligation", "assets" or "ceiling". The list is empty without `prior`.
        """
        return interest_parts(self.year.movement, self.accounts.year) if self.year else []

    @result
    def next_year(self) -> dict[str, float] | None:
        """Next year's projected charge to profit or loss. It is None without `accounts.assets`."""
        return self.accounts.next_year(self.service_cost, self.assumptions["discount_rate"])

    def __repr__(self) -> str:
        return f"<Note: {self.scheme.spec.scheme.name} at {self.scheme.spec.valuation_date}>"


def _weighted_mean(values: np.ndarray, weights: np.ndarray) -> float | None:
    """The mean of (row,) or (1,) values, or None if one is not known. With no weights, every row counts alike."""
    mean = np.average(values, weights=weights if len(values) > 1 and weights.any() else None)
    return None if np.isnan(mean) else float(mean)


def _accounts_of(prior: Prior) -> PriorAccounts:
    assets, ceiling_effect = (prior.figure("accounts", "position", line) for line in ("assets", "ceiling_effect"))
    policies = {policy["name"]: policy for policy in prior.figure("accounts", "policies") or []}
    return PriorAccounts(prior.date, prior.opening, assets, ceiling_effect, policies)
