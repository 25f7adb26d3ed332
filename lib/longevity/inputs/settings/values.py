"""The kinds of value in pack.yaml, and the ways each may be written."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, WrapValidator

from longevity.errors import suggestion
from longevity.inputs.settings.kinds import Holds
from longevity.inputs.tabular.calendar import single_date
from longevity.inputs.tabular.currencies import without_currency
from longevity.inputs.tabular.sheets import plain
from longevity.percentages import proportion, rate, small_rate


def span(value: Any) -> tuple[int, int]:
    ends = value if isinstance(value, list | tuple) else re.split(r"\s*(?:-|–|—|:|\.\.|to)\s*", str(value).strip())
    if len(ends) != 2 or not all(str(end).isdecimal() for end in ends) or int(ends[0]) > int(ends[1]):
        raise ValueError(f"'{value}' is not a range. Write the first and last, lower first, such as 60-99")
    return int(ends[0]), int(ends[1])


def _rows(value: Any) -> str:
    ends = re.findall(r"\d+", str(value))
    if len(ends) != 2 or int(ends[0]) > int(ends[1]):
        raise ValueError("give the first and last rows, as in 5-105")
    return "-".join(ends)


def years(value: Any) -> list[int]:
    found: list[int] = []
    for item in value if isinstance(value, list | tuple) else str(value).replace(",", " ").split():
        first, last = (int(item),) * 2 if str(item).isdecimal() else span(item)
        if not 1700 <= first <= last <= 2300:
            raise ValueError(f"'{item}' is not a year")
        found += range(first, last + 1)
    return found


def money(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    text = "".join(without_currency(unicodedata.normalize("NFKC", value)).split())
    if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) and re.search(r"[^-\d.\s£$€¥]", value):
        raise ValueError(f"in '{value}' the point could separate thousands. Write {text.replace('.', '')} or {text}")
    return text.replace(",", "") if re.fullmatch(r"-?\d{1,3}(,\d{3})+(\.\d+)?", text) else text


@dataclass(frozen=True)
class Choice(BeforeValidator):
    """The validator that `choice` makes. It keeps the words that it accepts, for the JSON Schema."""

    options: tuple[str, ...] = ()
    spellings: tuple[str, ...] = ()  # the options and their aliases, without case or spacing


class Shorthand(BeforeValidator):
    """The validator that `shorthand` makes."""


class WrittenAs:
    """Gives the JSON Schema the type that users write, where a validator of its own turns that into another."""

    def __init__(self, annotation: Any) -> None:
        self.annotation = annotation


def choice(*options: str, **aliases: str) -> Choice:
    """One of `options`, in any case and spacing."""
    known = {plain(option): option for option in options} | aliases

    def pick(value: Any) -> str:
        if plain(str(value)) not in known:
            raise ValueError(f"'{value}' is not known. {suggestion(str(value), options)}")
        return known[plain(str(value))]

    return Choice(pick, options=options, spellings=tuple(known))


def shorthand(expand: Callable[[Any], Any]) -> Shorthand:
    """Lets a single value stand for a mapping."""
    return Shorthand(lambda value: value if isinstance(value, dict) else expand(value))


def one_of(form_of: Callable[[Any], Any]) -> WrapValidator:
    """For a setting with several forms. `form_of` gives the type of the one written, whose faults are reported."""
    return WrapValidator(lambda value, _: TypeAdapter(form_of(value)).validate_python(value))


def or_dated(amount: Any) -> WrapValidator:
    """One amount, or amounts by date."""
    return one_of(lambda value: dict[Date, amount] if isinstance(value, dict) else amount)


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _sensible(day: date) -> date:
    if not 1900 <= day.year <= 2200:
        raise ValueError("must be between 1900 and 2200")
    return day


Rate = Annotated[float, BeforeValidator(rate)]
SmallRate = Annotated[float, BeforeValidator(small_rate)]
Step = Annotated[float, BeforeValidator(lambda value: proportion(value, 0.0001, 0.05, bare=0.05))]
Share = Annotated[float, BeforeValidator(lambda value: proportion(value, 0, 1, bare=1))]
Level = Annotated[float, BeforeValidator(lambda value: proportion(value, 0.5, 0.9999, bare=1))]
Multiplier = Annotated[float, BeforeValidator(lambda value: proportion(value, 0.01, 50, bare=10)), Holds.MULTIPLIER]
Span = Annotated[tuple[int, int], BeforeValidator(span)]
Rows = Annotated[str, BeforeValidator(_rows), WrittenAs(Span)]
Years = Annotated[list[int], BeforeValidator(years)]
Year = Annotated[int, Field(ge=1700, le=2300)]
Age = Annotated[float, Field(ge=0, le=120)]
Service = Annotated[float, Field(ge=0, le=80)]
Money = Annotated[float, BeforeValidator(money), Field(allow_inf_nan=False)]
Outgo = Annotated[Money, Field(ge=0)]
Date = Annotated[date, BeforeValidator(lambda value: single_date(str(value))), AfterValidator(_sensible)]
_DateInPeriod = Annotated[date, Holds.DATE_IN_PERIOD]
Payments = Annotated[float | dict[_DateInPeriod, float], or_dated(Money)]
Outgoings = Annotated[float | dict[_DateInPeriod, float], or_dated(Outgo)]
OutgoingsDue = Annotated[float | dict[Annotated[date, Holds.DATE_DUE], float], or_dated(Outgo)]
Text = Annotated[
    str, Field(max_length=500), AfterValidator(lambda text: " ".join(re.sub(r"[\x00-\x1f\x7f]", " ", text).split()))
]
Texts = Annotated[list[Text], BeforeValidator(as_list)]
Status = Annotated[
    str, choice("pensioner", "dependant", "deferred", "active", pensioners="pensioner", deferreds="deferred")
]
