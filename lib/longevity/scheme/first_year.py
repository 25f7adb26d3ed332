"""The opening position in a first year, when there is no output folder for last year.

The preparer gives last year's published figures, and the settings that differed from this year's. The service cost, the
expected benefits and the single equivalent discount rate are estimated if they were not published.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from longevity.accounting import rates
from longevity.accounting.combining import GROWTHS, combine_variants, fields_of, without_accrual
from longevity.accounting.opening import OpeningPosition
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import INFLATION, Benefits
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE, BY_TRANCHE, Members
from longevity.dates import years_between
from longevity.errors import InputError
from longevity.files import Log
from longevity.findings import ADVICE, Finding, Kind
from longevity.inputs.settings.earlier import last_years_file
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.settings.schema.prior import PriorSpec
from longevity.inputs.sources import Sources
from longevity.membership.rollback import rolled_back
from longevity.scheme.bases import BasisMaker
from longevity.scheme.benefits import benefits_from, demographic_from
from longevity.scheme.financial import financial_from
from longevity.scheme.method import method_of
from longevity.scheme.models import ModelMaker
from longevity.scheme.prior import Prior, check_period
from longevity.scheme.published import Figures, published_figures

EXPECTANCY_GAP = 0.25  # years by which a published life expectancy may differ from that of last year's basis


@dataclass(frozen=True)
class PublishedYear:
    """Last year's figures, rules and assumptions, as `prior` gives them."""

    given: PriorSpec
    spec: PackSpec
    figures: Figures
    benefits: Benefits
    assumptions: Assumptions


def read_last_year(given: PriorSpec, now: PackSpec, file: PackFile, sources: Sources) -> PublishedYear:
    """Reads and checks what `prior` gives. It does not need the census."""
    check_period("`prior`", given.valuation_date, now.valuation_date, sources.log)
    log = Log()
    with log.collecting():
        figures = published_figures(given.published, file, now.accounts.minimum_funding is not None)
    with log.collecting():
        earlier = last_years_file(file, now)
        spec = earlier.validated(PackSpec)
        benefits = benefits_from(spec, earlier, sources, log)
        with log.collecting():
            financial = financial_from(spec, earlier, sources)
        models = ModelMaker(spec, file, sources)
        bases = BasisMaker(spec.valuation_date, earlier, sources, models.projection, models.data)
        mortality = bases.mortality(spec.mortality)
    log.stop_on_errors()
    return PublishedYear(given, spec, figures, benefits, Assumptions(financial, demographic_from(spec), mortality))


def published_prior(
    last: PublishedYear, now: PackSpec, members: Members, benefits: Benefits, log: Log, then: Members | None = None
) -> Prior:
    """The opening position from published figures.

    What was not published is estimated by taking this year's census back to last year, and valuing it on last year's
    rules and assumptions.

    then: last year's members, if an older census gives them.
    """
    published, years = last.given.published, years_between(last.spec.valuation_date, now.valuation_date)
    members, rules = _on_last_years_rules(members, benefits, last)
    assumed = last.assumptions
    if then is None:
        earlier = rolled_back(members, years, rules, assumed)
    else:
        earlier, _ = _on_last_years_rules(then, benefits, last)
    had_benefits = earlier.pension.any() or (rules.lump_sums and len(earlier))
    valuation = Valuation.of(earlier if had_benefits else members, rules, assumed)
    discount = assumed.financial.discount
    flows, values = rates.expected_benefits(valuation)
    single_rate = published.assumptions.discount_rate
    if single_rate is None or discount.is_flat:
        single_rate = rates.single_equivalent(valuation, "discount")
    opening = OpeningPosition(
        years,
        published.liability.total,
        rates.service_cost(valuation) if published.service_cost is None else published.service_cost,
        float(discount.spot(1)) if single_rate is None else single_rate,
        tuple(flows.tolist()),
        tuple(values.tolist()),
        last.benefits,
        assumed,
    )
    if published.expected_benefits is not None:
        opening = _with_expected_benefits(opening, published.expected_benefits)
    estimated = {
        "service_cost": published.service_cost is None and opening.service_cost > 0,
        "expected_benefits": published.expected_benefits is None,
        "discount_rate": published.assumptions.discount_rate is None and not discount.is_flat,
    }
    _check_published_rates(last)
    log.warnings += _doubts(last, now, valuation)
    log.warnings += _life_expectancy_doubts(last)
    names = tuple(name for name, applies in estimated.items() if applies)
    return Prior(None, last.spec.valuation_date, _results(last, now), opening, None, names, spec=last.spec)


def _on_last_years_rules(members: Members, now: Benefits, last: PublishedYear) -> tuple[Members, Benefits]:
    """The members and last year's rules, with the tranches of both years.

    A tranche that is new did not accrue last year, and a tranche that has gone has no pensions.
    """
    known = {INFLATION, *(index.name for index in last.assumptions.financial.indices)}

    def with_both(then: Benefits, today: Benefits) -> Benefits:
        old, kept = {tranche.name: tranche for tranche in then.tranches}, []
        for new in today.tranches:
            tranche = old.pop(new.name, without_accrual(new))
            rules = fields_of(tranche, GROWTHS)
            unknown = {key: replace(r, index=INFLATION) for key, r in rules.items() if r and r.index not in known}
            kept.append(replace(tranche, **unknown))
        return replace(then, tranches=(*kept, *old.values()))

    benefits, kept = combine_variants(last.benefits, now, with_both), len(now.tranches)
    rows = [*range(kept), *[0] * (len(benefits.tranches) - kept)]
    columns: dict[str, Any] = {name: getattr(members, name)[rows] for name in BY_TRANCHE}
    columns["pension"][kept:] = 0
    return replace(members, **columns), benefits


def _with_expected_benefits(opening: OpeningPosition, first_year: float) -> OpeningPosition:
    """The position with the first twelve months' payments as published. Later years keep their estimates."""
    discount = float(1 / opening.assumptions.financial.discount.growth(0.5))
    if opening.cash_flows[0]:
        discount = opening.present_values[0] / opening.cash_flows[0]
    return replace(
        opening,
        cash_flows=(first_year, *opening.cash_flows[1:]),
        present_values=(first_year * discount, *opening.present_values[1:]),
    )


def _results(last: PublishedYear, now: PackSpec) -> Figures:
    """The published figures, in the form of a results.json. A sensitivity with no stated size has this year's size."""
    method, sensitivities = method_of(last.spec), {}
    for name, row in last.figures.get("sensitivities", {}).items():
        if name == "life_expectancy":
            sensitivities[name] = row | {"size": 1.0}
        else:
            sensitivities[name] = {"size": getattr(last.spec.sensitivities, name)} | row
    sizes = {name: row["size"] for name, row in sensitivities.items() if name != "life_expectancy"}
    method |= method_of(
        last.spec.model_copy(update={"sensitivities": last.spec.sensitivities.model_copy(update=sizes)})
    )
    assumed = _assumptions(last)
    for name, given in last.figures.get("assumptions", {}).items():
        assumed[name] = assumed[name] | given if isinstance(given, dict) else given
    return last.figures | {
        "source": "published",
        "scheme": now.scheme.model_dump(),
        "valuation_date": last.spec.valuation_date.isoformat(),
        "assumptions": assumed,
        "sensitivities": sensitivities,
        "method": method,
    }


def _assumptions(last: PublishedYear) -> Figures:
    """The rates that last year's settings fix. A curve's single rate depends on last year's members, so it is None."""
    financial, tranches = last.assumptions.financial, last.benefits.tranches
    curves = {name: financial.index(name)[0] for name in (INFLATION, *(index.name for index in financial.indices))}
    known = {name: float(curve.spot(1)) if curve.is_flat else None for name, curve in curves.items()}
    volatility = financial.inflation_volatility
    salary = rates.yearly_growth(financial.salary, known, volatility)
    return {
        "discount_rate": float(financial.discount.spot(1)) if financial.discount.is_flat else None,
        "inflation": known[INFLATION] if last.spec.financial.inflation else None,
        "salary_growth": salary if last.spec.financial.salary_growth else None,
        "indices": {index.name: known[index.name] for index in financial.indices},
        "increases": {
            t.name: rates.yearly_growth(t.increase, known, volatility) for t in tranches if t.increase.linked
        },
        "revaluations": {
            t.name: rates.yearly_growth(t.revaluation, known, volatility)
            for t in tranches
            if t.revaluation.linked and not (t.revaluation.bounded and volatility)
        },
    }


def _check_published_rates(last: PublishedYear) -> None:
    """The discount rate and inflation that were published must be those of last year's basis."""
    published = last.given.published
    for name, stated in _assumptions(last).items():
        shown = getattr(published.assumptions, name)
        if name in ("discount_rate", "inflation") and None not in (stated, shown) and abs(stated - shown) > 0.0005:
            raise InputError.sentence(
                Kind.CONFLICT,
                f"`prior.published.assumptions.{name}`",
                f"`prior.published.assumptions.{name}` is {shown:.2%}, but last year's basis has {stated:.2%}. Give "
                f"the rate as `prior.financial.{name}`.",
            )


def _doubts(last: PublishedYear, now: PackSpec, estimate: Valuation) -> Iterator[Finding]:
    """Warnings about published figures that are missing or implausible.

    `estimate` is last year's estimated valuation.
    """
    published, position = last.given.published, last.figures.get("accounts", {}).get("position", {})
    if "discount_rate" not in last.given.financial:
        yield Finding.sentence(
            Kind.ASSUMED,
            "`prior.financial.discount_rate`",
            f"Last year's discount rate is taken to be this year's. {ADVICE}Give `prior.financial.discount_rate`, even "
            "if it was the same.",
        )
    if len(estimate.pool.members) and not estimate.total / 2 <= published.liability.total <= 2 * estimate.total:
        yield Finding.sentence(
            Kind.IMPLAUSIBLE,
            "`prior.published.liability`",
            "`prior.published.liability` is far from the value of this year's members on last year's assumptions. "
            f"{ADVICE}Check it, and that it is in whole currency units.",
        )
    worked_out = {"asset_ceiling", "refundable", "opening_ceiling_effect"} & now.accounts.model_fields_set
    if position and "ceiling_effect" not in position and not worked_out:
        yield Finding.sentence(
            Kind.MISSING,
            "`prior.published.ceiling_effect`",
            f"Last year had a surplus. {ADVICE}Give `prior.published.ceiling_effect`, even if it was nil.",
        )
    accruing = rates.earns_benefits(last.benefits)
    unknown = published.service_cost is None and now.accounts.service_cost is None
    if accruing and unknown and not now.members[0].cash_flows and not np.any(estimate.pool.members.status == ACTIVE):
        yield Finding.sentence(
            Kind.MISSING,
            "`prior.published.service_cost`",
            "Benefits accrued last year, but the census has no active members from which to estimate the service "
            f"cost. {ADVICE}Give `prior.published.service_cost`.",
        )
    if not len(estimate.pool.members) and published.expected_benefits is None and now.accounts.benefits_paid is None:
        text = (
            f"The census has no members from which to estimate the benefits paid. {ADVICE}Give "
            "`accounts.benefits_paid`."
        )
        yield Finding.sentence(Kind.MISSING, "`accounts.benefits_paid`", text)
    if last.benefits.lump_sums and published.expected_benefits is None and now.accounts.benefits_paid is None:
        yield Finding.sentence(
            Kind.APPROXIMATE,
            "`accounts.benefits_paid`",
            "The census cannot show who took a lump sum and left, so the estimate of benefits paid is rough. "
            f"{ADVICE}Give `accounts.benefits_paid`.",
        )
    for name, row in published.sensitivities.items():
        sign = -1 if name == "discount_rate" else 1
        if sign * (row.up or 0) < 0 or sign * (row.down or 0) > 0:
            yield Finding.sentence(
                Kind.IMPLAUSIBLE,
                f"`prior.published.sensitivities.{name}`",
                f"`prior.published.sensitivities.{name}` has an unusual sign. {ADVICE}Give the change in the "
                "liability, with a fall as negative.",
            )


def _life_expectancy_doubts(last: PublishedYear) -> Iterator[Finding]:
    """A warning for each published life expectancy that last year's mortality basis does not give."""
    ages, mortality = last.spec.life_expectancy, last.assumptions.mortality
    for sex, figures in last.given.published.life_expectancy.items():
        for kind, after in (("now", 0), ("future", ages.age - ages.future_age)):
            basis = mortality.disclosed(future=kind == "future").get(sex)
            if basis is None or not basis.first_age <= ages.age <= basis.closing_age:
                continue
            found, shown = basis.life_expectancy(ages.age, mortality.time, after=after), getattr(figures, kind)
            if shown is not None and abs(shown - found) > EXPECTANCY_GAP:
                yield Finding.sentence(
                    Kind.CONFLICT,
                    f"`prior.published.life_expectancy.{sex}.{kind}`",
                    f"`prior.published.life_expectancy.{sex}.{kind}` is {shown:g} years from age {ages.age}, but "
                    f"last year's basis gives {found:.1f}. {ADVICE}Give last year's basis as `prior.mortality`, or the "
                    "change of basis is counted as experience.",
                )
