"""A plan's exchange rates, and whether they look to be the right way up."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from longevity.findings import ADVICE, Finding, Kind

_CODES = {"£": "GBP", "€": "EUR"}  # $ and ¥ each stand for several currencies

# The rough worth of one unit in US dollars, in the early 2020s. No figure in a pack depends on these.
_ROUGHLY_IN_DOLLARS = {
    "AUD": 0.68, "BRL": 0.19, "CAD": 0.75, "CHF": 1.12, "CNY": 0.14, "CZK": 0.044, "DKK": 0.15, "EUR": 1.12,
    "GBP": 1.3, "HKD": 0.128, "HUF": 0.0028, "IDR": 0.000065, "ILS": 0.28, "INR": 0.012, "JPY": 0.0073,
    "KRW": 0.00076, "MXN": 0.053, "MYR": 0.22, "NOK": 0.1, "NZD": 0.62, "PHP": 0.018, "PLN": 0.25, "SEK": 0.1,
    "SGD": 0.75, "THB": 0.029, "TWD": 0.032, "USD": 1.0, "ZAR": 0.057,
}  # fmt: skip


class ExchangeRates(NamedTuple):
    """The worth of one unit of a plan's currency, in the group's. A plan with no movement needs only `closing`."""

    opening: float | None
    average: float | None
    closing: float


def currency_code(written: str) -> str:
    return _CODES.get(written, written.upper())


def doubts_about(rates: Mapping[str, float], currency: str, into: str) -> Iterator[Finding]:
    """Warns of rates that look inverted, or that are far from each other or from the currencies' usual rate.

    Two currencies of nearly the same worth have nearly the same rate either way up, so that slip cannot be found.

    >>> [doubt.words[:41] for doubt in doubts_about({"closing": 0.877}, "GBP", "EUR")]
    ['the closing rate of 0.877 looks inverted.']
    """
    known = currency in _ROUGHLY_IN_DOLLARS and into in _ROUGHLY_IN_DOLLARS
    usual = _ROUGHLY_IN_DOLLARS[currency] / _ROUGHLY_IN_DOLLARS[into] if known else None
    middle = sorted(rates.values())[len(rates) // 2] if rates else 1.0
    for name, rate in rates.items():
        if any(_looks_inverted(rate, other) for other in (usual, middle) if other and not _is_odd(other, usual)):
            problem = (
                f"the {name} rate of {rate:g} looks inverted. It was read as {rate:g} {into} for one {currency}. "
                f"{ADVICE}If it is {currency} for one {into}, write {1 / rate:.6g}."
            )
            yield Finding(Kind.IMPLAUSIBLE, f"Exchange rates for {currency}", problem)
        elif _distance(rate, usual or rate) > math.log(3) or _distance(rate, middle) > math.log(1.5):
            problem = (
                f"the {name} rate of {rate:g} {into} for one {currency} is unusual. {ADVICE}Check it against the "
                "others."
            )
            yield Finding(Kind.IMPLAUSIBLE, f"Exchange rates for {currency}", problem)


def _distance(rate: float, other: float) -> float:
    return abs(math.log(rate / other))


def _looks_inverted(rate: float, expected: float) -> bool:
    return _distance(rate, expected) > max(0.15, 2 * _distance(1 / rate, expected))


def _is_odd(rate: float, usual: float | None) -> bool:
    """Whether a rate looks inverted against the usual one. If so, the other rates are not judged by it."""
    return usual is not None and _looks_inverted(rate, usual)
