"""Rates as people write them: 5.4%, 0.054 or 1/60."""

import math
import unicodedata
from collections.abc import Callable
from typing import Any, TypeVar

from longevity.errors import InputError
from longevity.findings import Kind

T = TypeVar("T")


def parsed(what: str, parse: Callable[[Any], T], value: Any) -> T:
    """Parses a value from outside pack.yaml, such as a command's option. A bad one is an `InputError` about `what`."""
    try:
        return parse(value)
    except ValueError as error:
        raise InputError.at(Kind.INVALID, what, f"{error}.") from None


def proportion(value: Any, low: float, high: float, bare: float) -> float:
    """Read 5.4%, 0.054 or 1/60. A number above `bare` with no % sign is refused: the sign was probably forgotten."""
    text = unicodedata.normalize("NFKC", str(value)).replace("−", "-").replace(" ", "")
    top, _, bottom = text.removesuffix("%").replace(",", ".").partition("/")
    try:
        number = float(f"{top}e-2" if text.endswith("%") else top) / float(bottom or 1)
    except (ValueError, ZeroDivisionError):
        number = math.nan
    if not math.isfinite(number):
        raise ValueError(f"'{value}' is not a rate. Write it as a percentage, such as 2.5%")
    if abs(number) > bare and not text.endswith("%"):
        advice = f"Write {value}% or {number / 100:g}"
        if low <= number <= high:
            advice = f"If you mean that, write {number * 100:g}%. If not, write {value}%"
        raise ValueError(f"{value} would mean {number * 100:g}%. {advice}")
    if not low <= number <= high:
        raise ValueError(f"must be between {low * 100:g}% and {high * 100:g}%, not {number * 100:g}%")
    return number


def rate(value: Any) -> float:
    """A yearly rate from -20% to 100%, such as a discount rate."""
    return proportion(value, -0.2, 1, bare=0.24)


def small_rate(value: Any) -> float:
    """A rate within 10% of nil, such as a yearly improvement in mortality."""
    return proportion(value, -0.1, 0.1, bare=0.1)
