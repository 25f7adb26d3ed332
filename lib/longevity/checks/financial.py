"""What the rules measure in the financial assumptions, the benefits and the members' amounts."""

from collections.abc import Iterator

import numpy as np

from longevity.checks.categories import member_categories
from longevity.checks.kinds import each, given
from longevity.checks.rule import Reading, spikes
from longevity.checks.statements import statements
from longevity.core.valuation.assumptions import FinancialAssumptions
from longevity.core.valuation.benefits import INFLATION
from longevity.core.valuation.curves import Curve
from longevity.core.valuation.members import ACTIVE
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.settings.schema import FinancialSpec
from longevity.inputs.settings.schema.events import EventFinancialSpec
from longevity.scheme.scheme import Scheme

TERMS = np.array([1.0, 5, 10, 20, 30])
NEAR_NIL = {"JPY", "¥", "円", "CHF", "EUR", "€", "DKK", "SEK"}  # currencies whose rates have been about nil
# Roughly what a pound's worth of pension or pay comes to in each currency. Only the order of magnitude matters.
UNITS = {
    **dict.fromkeys(("GBP", "£", "EUR", "€", "USD", "$", "CHF", "CAD", "AUD", "NZD", "SGD"), 1),
    **dict.fromkeys(("SEK", "NOK", "DKK", "HKD", "ZAR"), 10),
    **dict.fromkeys(("INR", "₹"), 15),
    **dict.fromkeys(("JPY", "¥", "円"), 130),
}


def _curves(scheme: Scheme) -> dict[str, Curve]:
    """The year-end's curves, last year's where they are different, and those of each event."""
    curves = _curves_of("financial", scheme.spec.financial, scheme.financial)
    if last_year := _last_year(scheme):
        last_years = _curves_of("financial", *last_year)
        for key, curve in last_years.items():
            if key not in curves or not np.array_equal(curve.spot(TERMS), curves[key].spot(TERMS)):
                curves[f"prior.{key}"] = curve
    events = scheme.history.events if scheme.history else ()
    remeasured = {event.date: event.financial for event in events if event.financial}
    for place, event in enumerate(scheme.spec.accounts.events):
        if event.financial and event.date in remeasured:
            curves |= _curves_of(f"accounts.events.{place}.financial", event.financial, remeasured[event.date])
    return {f"`{key}`": curve for key, curve in curves.items()}


def _curves_of(
    key: str, stated: FinancialSpec | EventFinancialSpec, financial: FinancialAssumptions
) -> dict[str, Curve]:
    """The discount, inflation and index curves of one set of financial assumptions, each under its key."""
    curves = {f"{key}.discount_rate": financial.discount}
    if stated.inflation:
        curves[f"{key}.inflation"] = financial.inflation
    if isinstance(stated, FinancialSpec):
        curves |= {f"{key}.indices.{index.name}": index.curve for index in financial.indices if index.curve}
    return curves


def _last_year(scheme: Scheme) -> tuple[FinancialSpec, FinancialAssumptions] | None:
    """Last year's financial assumptions, if the settings give them. Those in a folder were checked last year."""
    if scheme.prior and scheme.prior.spec:
        return scheme.prior.spec.financial, scheme.prior.opening.assumptions.financial
    return None


def _prices(scheme: Scheme) -> str:
    """The index that stands for prices: inflation or, if that is not given, the first other."""
    financial = scheme.spec.financial
    return INFLATION if financial.inflation else next(iter(financial.indices), INFLATION)


def _inflation(scheme: Scheme) -> float:
    """The 15-year spot rate of the index that stands for prices."""
    return float(scheme.financial.index(_prices(scheme))[0].spot(15))


def _discount(scheme: Scheme) -> float:
    """The 15-year spot discount rate, which stands for the whole curve."""
    return float(scheme.financial.discount.spot(15))


def small_rates(scheme: Scheme) -> Iterator[Reading]:
    """Each positive rate, to see whether it was divided by 100 twice.

    A rate of about nil is believed in a currency that has had them, unless another rate is far above it.
    """
    believed = scheme.spec.scheme.currency.upper() in NEAR_NIL and max(_inflation(scheme), _discount(scheme)) < 0.025
    rates = list(each(Holds.GROWTH, Holds.FLOOR, Holds.CAP)(scheme))
    if not believed:
        rates += [Reading(where, float(curve.spot(TERMS).max())) for where, curve in _curves(scheme).items()]
        rates += each(Holds.DISCOUNT_RATE, Holds.INFLATION)(scheme)
    return (reading for reading in rates if reading.value > 0)


def discount_rates(scheme: Scheme) -> Iterator[Reading]:
    yield Reading("`financial.discount_rate`", _discount(scheme))
    yield from each(Holds.DISCOUNT_RATE)(scheme)


def other_discount_rates(scheme: Scheme) -> Iterator[Reading]:
    """How far each other discount rate, such as an event's, is from the year-end's.

    The unit is the most that is usual: 5 percentage points, or half of the year-end's rate if that is more.
    """
    usual = max(0.05, _discount(scheme) / 2)
    for rate in given(scheme, Holds.DISCOUNT_RATE):
        if rate.owner is not scheme.spec.financial:
            yield Reading(rate.where, abs(rate.value - _discount(scheme)) / usual, rate.value)


def discount_above_prices(scheme: Scheme) -> Iterator[Reading]:
    """The discount rate less a rough level of inflation, for a scheme that gives no inflation.

    Salary growth shows whether this is an economy of high rates.
    """
    if not scheme.spec.financial.has_index:
        fastest = max(category.financial.salary.rate for category in member_categories(scheme))
        prices = max(fastest - 0.05, 0)
        yield Reading("`financial.discount_rate`", _discount(scheme) - prices, _discount(scheme))


def real_discount_rate(scheme: Scheme) -> Iterator[Reading]:
    if scheme.spec.financial.has_index:
        yield Reading("`financial`", (1 + _discount(scheme)) / (1 + _inflation(scheme)) - 1)


def growth_rates(scheme: Scheme) -> Iterator[Reading]:
    """Inflation, each other index, and every rate of growth or cap that the settings give."""
    yield Reading("`financial.inflation`", float(scheme.financial.inflation.spot(15)))
    for index in scheme.financial.indices:
        yield Reading(f"`financial.indices.{index.name}`", float(scheme.financial.index(index.name)[0].spot(15)))
    yield from each(Holds.INFLATION, Holds.GROWTH, Holds.CAP)(scheme)


def growth_above_prices(scheme: Scheme) -> Iterator[Reading]:
    """Each rate of growth, floor and cap, less inflation. A cap is allowed to be 6 points higher."""
    prices = max(_inflation(scheme), _discount(scheme) - 0.04, 0)
    for where, rate, _ in each(Holds.INFLATION, Holds.GROWTH, Holds.FLOOR)(scheme):
        yield Reading(where, rate - prices, rate)
    for where, cap, _ in each(Holds.CAP)(scheme):
        yield Reading(where, cap - prices - 0.06, cap)


def index_gaps(scheme: Scheme) -> Iterator[Reading]:
    """The gap between each index and inflation, this year and in any assumptions that are given for last year."""
    for index in scheme.financial.indices:
        gap = float(scheme.financial.index(index.name)[0].spot(15)) - _inflation(scheme)
        yield Reading(f"`financial.indices.{index.name}`", gap, _prices(scheme))
    if last_year := _last_year(scheme):
        stated, financial = last_year
        for name, own in stated.indices.items():
            if stated.inflation and own != scheme.spec.financial.indices.get(name):
                gap = float(financial.index(name)[0].spot(15) - financial.inflation.spot(15))
                yield Reading(f"`prior.financial.indices.{name}`", gap, INFLATION)


def curve_spikes(scheme: Scheme) -> Iterator[Reading]:
    """The most by which one rate of each curve stands out from both its neighbours."""
    for where, curve in _curves(scheme).items():
        if len(curve.rates) > 2:
            spike = spikes(np.array([curve.rates[1], *curve.rates, curve.rates[-2]]))
            spike[[0, -1]] /= 2  # an end has one neighbour, and a steep curve may be far from it
            yield Reading(where, spike.max(), curve.terms[spike.argmax()])


def spouses_without_fraction(scheme: Scheme) -> Iterator[Reading]:
    """Whether spouses are described although neither the settings nor the census give their fraction."""
    others = ("spouse.proportion_married", "spouse.husband_older_by", "spouse.married_at")
    fractions = ("spouse.fraction", "spouse.fraction_before_retirement", "spouse_fraction")
    if any(statements(scheme, term) for term in others) and not any(statements(scheme, term) for term in fractions):
        married = any(category.demographic.proportion_married for category in member_categories(scheme))
        yield Reading("`benefits.spouse`", married and np.isnan(scheme.members.spouse_fraction).all())


def pension_sizes(scheme: Scheme) -> Iterator[Reading]:
    """The typical pension. A pension of exactly 1 is left out, since it is a way to find an annuity value."""
    if scheme.inferred and not scheme.inferred.lives:
        return iter(())
    pensions = scheme.terms.yearly
    return _typical(scheme, pensions[pensions != 1], 5_000)


def salary_sizes(scheme: Scheme) -> Iterator[Reading]:
    return _typical(scheme, scheme.members.salary[scheme.members.status == ACTIVE], 40_000)


def _typical(scheme: Scheme, amounts: np.ndarray, usual: float) -> Iterator[Reading]:
    """The median amount, roughly converted to pounds, and whether it is larger or smaller than `usual`."""
    currency, amounts = scheme.spec.scheme.currency, amounts[amounts > 0]
    if currency.upper() in UNITS and len(amounts):
        median = float(np.median(amounts)) / UNITS[currency.upper()]
        yield Reading("`members`", median, f"{'large' if median > usual else 'small'} for {currency}")
