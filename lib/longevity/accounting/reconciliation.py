"""From last year's obligation to this year's (IAS 19.140 and 141). A rise in the obligation is positive."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from longevity.valuation.assumptions import Behaviour, Financial, Index, Mortality
from longevity.valuation.benefits import INFLATION, Benefits, Tranche
from longevity.valuation.engine import Valuation

# Assumptions that a valuation needs all together or not at all.
OF_PAY = ("salary", "salary_scale")
OF_ACTIVES = ("withdrawal", "withdrawal_by_service", "groups", "retirement_rates", "exits_at_year_end")
GROWTHS = ("increase", "revaluation", "in_service")


@dataclass(frozen=True)
class Opening:
    """Last year's published figures and assumptions, `years` before this valuation."""

    years: float
    liability: float
    service_cost: float
    discount_rate: float  # the single equivalent rate
    cash_flows: tuple[float, ...]  # expected, by year
    present_values: tuple[float, ...]
    benefits: Benefits
    behaviour: Behaviour
    financial: Financial
    mortality: Mortality
    unused: frozenset[str] = frozenset()  # the assumptions that last year's valuation had no need of

    @property
    def interest(self) -> float:
        """On 1 held for the whole period."""
        return (1 + self.discount_rate) ** self.years - 1

    @property
    def expected_benefits(self) -> float:
        return self._so_far(self.cash_flows)

    @property
    def interest_on_benefits(self) -> float:
        """On 1 paid out over the period, timed as the expected payments were."""
        if not self.expected_benefits:
            return (1 + self.interest) ** 0.5 - 1
        return (
            self._so_far(self.present_values)
            * float(self.financial.discount.growth(self.years))
            / self.expected_benefits
            - 1
        )

    def _so_far(self, by_year: tuple[float, ...]) -> float:
        return float(np.dot(by_year, np.clip(self.years - np.arange(len(by_year)), 0, 1)))

    def mortality_at(self, now: Mortality) -> Mortality:
        """Last year's bases at this year's date. A sex that was not valued last year takes this year's."""
        new = {life: basis for life, basis in now.bases.items() if life[0] not in self.mortality.main}
        return Mortality(now.time, new | dict(self.mortality.bases))

    def assumptions_at(self, financial: Financial, behaviour: Behaviour) -> tuple[Financial, Behaviour]:
        """Last year's, rolled forward. One that was not needed then has not changed, so it takes this year's value."""
        rolled = self.financial.rolled(self.years)
        indices = {index.name: index for index in (*financial.indices, *rolled.indices)}
        rolled = replace(rolled, indices=tuple(indices.values()))

        def unused(now: Financial | Behaviour) -> dict[str, Any]:
            return {name: value for name, value in vars(now).items() if name in self.unused}

        return replace(rolled, **unused(financial)), replace(self.behaviour, **unused(behaviour))

    def with_indices_of(self, now: Benefits) -> "Opening":
        """Last year's "inflation less 0.5%" may be this year's "cpi". That margin was then the index's assumption."""
        old, found = {tranche.name: tranche for tranche in self.benefits.tranches}, dict[str, Index]()
        known = {INFLATION, *(index.name for index in self.financial.indices)}
        for tranche, key in product(now.tranches, GROWTHS):
            was, rule = getattr(old.get(tranche.name), key, None), getattr(tranche, key)
            if not (was and rule and was.linked and rule.linked) or rule.index in known:
                continue
            if was.rate != rule.rate or was.index.casefold() == rule.index.casefold():
                index = Index(rule.index, base=was.index, margin=was.rate - rule.rate)
                if found.setdefault(rule.index, index) == index:
                    renamed: dict[str, Any] = {key: replace(was, index=rule.index, rate=rule.rate)}
                    old[tranche.name] = replace(old[tranche.name], **renamed)
        financial = replace(self.financial, indices=(*self.financial.indices, *found.values()))
        return replace(self, benefits=replace(self.benefits, tranches=tuple(old.values())), financial=financial)

    def rules_for(self, now: Benefits) -> Benefits:
        """Last year's rules, with this year's tranches, accrual, dates, and increases that are now known."""
        old = {tranche.name: tranche for tranche in self.with_indices_of(now).benefits.tranches}

        def then(tranche: Tranche) -> Tranche:
            was = old.get(tranche.name, tranche)
            if was.part_of != tranche.part_of:  # the census's columns mean something else
                return tranche
            current = ("first_increase", "declared", "past", "accrual", "accrual_amount", "groups")
            return replace(was, **{name: getattr(tranche, name) for name in current})

        current = ("frequency", "in_advance", "next_pay_rise", "retirement_age")
        tranches = tuple(map(then, now.tranches))
        return replace(self.benefits, tranches=tranches, **{name: getattr(now, name) for name in current})


def reconcile(
    opening: Opening,
    closing: Valuation,
    benefits_paid: float | None = None,
    service_cost: float | None = None,
    past_service_cost: float | None = None,
    rules_are_assumptions: bool = False,
) -> dict[str, float]:
    """This year's members are valued on last year's basis, which is then changed a step at a time.

    The order is benefit rules, demographic assumptions, financial assumptions. Experience is what remains, so the
    lines add up exactly. A figure that is None is taken as expected or, for past service, as measured.
    """
    pool, old = closing.pool, opening.financial
    market, old_behaviour = opening.with_indices_of(pool.benefits).assumptions_at(closing.financial, pool.behaviour)
    old_rules, old_mortality = opening.rules_for(pool.benefits), opening.mortality_at(closing.mortality)
    rules = old_rules if rules_are_assumptions else pool.benefits

    def value(benefits: Benefits, behaviour: Behaviour, mortality: Mortality) -> float:
        if (benefits, behaviour, tuple(mortality.bases)) == (pool.benefits, pool.behaviour, pool.lives):
            return Valuation(pool, market, mortality).total
        return Valuation.of(pool.members, benefits, behaviour, market, mortality).total

    on_old_assumptions = value(rules, old_behaviour, old_mortality)
    on_new_demography = value(rules, pool.behaviour, closing.mortality)
    if past_service_cost is None:
        past_service_cost = (
            0.0 if rules == old_rules else on_old_assumptions - value(old_rules, old_behaviour, old_mortality)
        )
    paid = opening.expected_benefits if benefits_paid is None else benefits_paid
    service = opening.service_cost * opening.years if service_cost is None else service_cost

    # Interest is charged at the single rate, while a curve unwinds at its own first rate. That gap is financial.
    accruing = opening.liability + service
    curve_gap = (
        0.0 if old.discount.is_flat else accruing * (float(old.discount.growth(opening.years)) - 1 - opening.interest)
    )
    lines = {
        "opening": opening.liability,
        "service_cost": service,
        "interest": accruing * opening.interest - paid * opening.interest_on_benefits,
        "benefits_paid": -paid,
        "past_service_cost": past_service_cost,
        "experience": 0.0,
        "demographic": on_new_demography - on_old_assumptions,
        "financial": closing.total - on_new_demography + curve_gap,
    }
    return lines | {"experience": closing.total - sum(lines.values()), "closing": closing.total}
