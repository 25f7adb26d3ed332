"""Numbers in accounting style: thousands separated, negatives in brackets, a dash for nil."""

import math
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from longevity.dates import in_words

SYMBOLS = {"GBP": "£", "USD": "$", "EUR": "€", "JPY": "¥"}
UNITS = {"ones": 1, "thousands": 1e3, "millions": 1e6, "billions": 1e9}
STATUS_NAMES = {
    "pensioner": "Pensioners",
    "dependant": "Dependants",
    "deferred": "Deferred members",
    "active": "Active members",
    "total": "Total",
}
SEX_NAMES = {"male": "Men", "female": "Women"}


@dataclass(frozen=True)
class Cell:
    """What the report prints, and the number and format that the workbook holds."""

    text: str
    value: float | None = None
    format: str = ""
    rounding: tuple[int, float, str] | None = field(default=None, repr=False, compare=False)  # decimals, scale, suffix


def number(value: float | None, decimals: int = 0, scale: float = 1, suffix: str = "") -> Cell:
    """
    >>> number(-1234.56, 1).text, number(0).text, number(-0.01, 1).text
    ('(1,234.6)', '–', '0.0')
    """
    if value is None or not math.isfinite(value):
        return Cell("n/a")
    digits = f"{abs(value) / scale:,.{decimals}f}{suffix}"
    text = "–" if value == 0 else f"({digits})" if round(value / scale, decimals) < 0 else digits
    pattern = "#,##0" + ("." + "0" * decimals if decimals else "") + "," * max(round(math.log10(scale) / 3), 0) + suffix
    return Cell(text, float(value), f'{pattern}_);({pattern});"–"_)', (decimals, scale, suffix))


def percent(value: float | None, decimals: int = 1) -> Cell:
    return number(value, decimals, 0.01, "%")


def yearly_rate(value: float | None) -> Cell:
    """As a percentage, where 0% is a rate like any other and not a dash."""
    return Cell("0.00%", 0.0, "0.00%_)") if value == 0 else percent(value, 2)


def calendar_year(year: float) -> Cell:
    return Cell(str(int(year)), int(year), "0")


def rate(value: float) -> str:
    """A setting, with no more decimals than it has."""
    return f"{round(value * 100, 4):g}%".replace("-", "−")


def day(when: date) -> str:
    return in_words(when)


def span(ends: Any) -> str:
    return f"{ends[0]} to {ends[-1]}"


def counted(count: float, noun: str) -> str:
    return f"{count:,.0f} {noun}{'s' * (round(count) != 1)}"


def figure(value: float, decimals: int | None = None, sign: bool = False) -> str:
    """For a sentence. By default it has no more decimals than it needs.

    >>> figure(62.5), figure(10000, 0), figure(-0.26, 1), figure(1, 2, sign=True)
    ('62.5', '10,000', '−0.3', '+1.00')
    """
    digits = "g" if decimals is None else f".{decimals}f"
    return f"{value:{'+' if sign else ''},{digits}}".replace("-", "−")


# How a template prints a value, as in {{ share | percent(0) }}.
FILTERS: dict[str, Any] = {
    "percent": lambda value, decimals=1: f"{figure(100 * value, decimals)}%",
    "figure": figure,
    "rate": rate,
    "day": day,
    "span": span,
    "counted": counted,
}


@dataclass(frozen=True)
class Money:
    """Amounts in one unit, such as £m. Call it to make a cell."""

    symbol: str
    scale: float = 1
    decimals: int = 0

    @classmethod
    def suited(cls, currency: str, size: float, units: str = "automatic") -> "Money":
        """Shows an amount of this size to about four figures, in the `units` named or else in those that suit it."""
        scale = next((scale for scale, least in ((1e9, 1e10), (1e6, 1e7), (1e3, 1e5)) if abs(size) >= least), 1)
        scale = UNITS.get(units, scale)
        shown = abs(size) / scale
        decimals = 3 if shown < 1 else 2 if shown < 100 else 1 if shown < 1000 or scale > 1e3 else 0
        return cls(SYMBOLS.get(currency.upper(), currency + " " * currency.isalpha()), scale, decimals)

    @property
    def unit(self) -> str:
        suffixes = (
            {1: "", 1e3: "000", 1e6: "m", 1e9: "bn"}
            if self.symbol
            else {1: "amount", 1e3: "thousands", 1e6: "millions", 1e9: "billions"}
        )
        return (self.symbol + suffixes[self.scale]).strip()

    def __call__(self, value: float | None) -> Cell:
        return number(value, self.decimals, self.scale)

    def quote(self, value: float) -> str:
        """For a sentence, with the digits that a table in this unit has, unless that would be fewer than two.

        >>> [Money("£", 1e6, 2).quote(amount) for amount in (52_346_000, -2_974_900, 41_234)]
        ['£52.35m', '−£2.97m', '£41,200']
        >>> Money("£", 1e3, 1).quote(523_456)
        '£523,500'
        """
        shown = round(abs(value) / self.scale, self.decimals)
        if shown < 10 ** (1 - self.decimals):
            return self.say(value)
        if self.scale == 1e3:
            return self._signed(value, f"{shown * self.scale:,.0f}")
        suffix = {1: "", 1e6: "m", 1e9: "bn"}[self.scale]
        return self._signed(value, f"{shown:,.{self.decimals}f}{suffix}")

    def say(self, value: float) -> str:
        """To about three figures, for an amount that is in no table.

        >>> [Money("£").say(amount) for amount in (412_340_000, -1_254_000, 523_456, 1.25e9)]
        ['£412.3m', '−£1.25m', '£523,000', '£1.25bn']
        """
        size = abs(value)
        scale, suffix = next((pair for pair in ((1e12, "tn"), (1e9, "bn"), (1e6, "m")) if size >= pair[0]), (1, ""))
        if suffix:
            digits = f"{size / scale:,.{2 if size / scale < 10 else 1}f}{suffix}"
        else:
            digits = f"{float(f'{size:.3g}'):,.0f}" if size >= 100 else f"{size:.3g}" if size >= 0.001 else "0"
        return self._signed(value, digits)

    def _signed(self, value: float, digits: str) -> str:
        return f"{'−' if value < 0 else ''}{self.symbol.replace(' ', chr(0xA0))}{digits}"
