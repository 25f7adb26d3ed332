"""Dates and ages as people type them."""

import re
import unicodedata
from datetime import date, timedelta

import numpy as np

from longevity.dates import MONTHS
from longevity.errors import InputError
from longevity.files import Log
from longevity.findings import ADVICE, Kind
from longevity.inputs.tabular.numbers import parse_numbers
from longevity.inputs.tabular.sheets import Sheet

ORDERS = ("day first", "month first")
_ISO = re.compile(r"([12][0-9]{3})-([0-9]{2})-([0-9]{2})")
_TIME = re.compile(r"[ t]+\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*(am|pm)?\s*(z|[-+]\d\d:?\d\d)?$")
_AGE = re.compile(
    r"(\d{1,3})\s*(?:y|yrs?|years?|歳)\.?[\s,]*(?:and\s*)?(?:(\d{1,2})\s*(?:m|mos?|mths?|months?|[かヶカ]?月)\.?)?"
)
# Each era's names, the year before its first, and its length in years.
_ERAS = (
    ("明治 明 m meiji", 1867, 45),
    ("大正 大 t taisho", 1911, 15),
    ("昭和 昭 s showa", 1925, 64),
    ("平成 平 h heisei", 1988, 31),
    ("令和 令 r reiwa", 2018, 99),
    ("民国 民國", 1911, 199),
)
_ERA_DATE = re.compile(r"([^\W\d元]*)[. ]*(\d{1,3}|元) ?([年./-]) ?(\d\d?) ?[月./-] ?(\d\d?) ?日?生?")
Parts = tuple[int, int, int]  # year (under 100 if two digits), month, day
Readings = tuple[Parts | None, Parts | None]  # with the day first, and with the month first


def _valid(year: int, month: int, day: int) -> bool:
    try:
        return bool(date(year if year >= 100 else 2000 + year, month, day))
    except (ValueError, OverflowError):
        return False


def readings(text: str) -> Readings:
    """What the text means if the day comes first, and if the month does. Most forms mean the same either way.

    >>> readings("03/04/1960"), readings("3rd Apr 60")[1]
    (((1960, 4, 3), (1960, 3, 4)), (60, 4, 3))
    """
    if iso := _ISO.fullmatch(text):  # by far the commonest, and a census has tens of thousands of dates
        parts = int(iso[1]), int(iso[2]), int(iso[3])
        return (parts, parts) if _valid(*parts) else (None, None)
    text = _TIME.sub("", unicodedata.normalize("NFKC", text).casefold().strip())
    if (era := _ERA_DATE.fullmatch(text)) and (era[3] == "年" or any(era[1] in e[0].split() for e in _ERAS)):
        return _era_date(era), _era_date(era)
    words = re.findall(
        r"[0-9]+|[a-z]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b|\bof\b|^(mon|tue|wed|thu|fri|sat|sun)[a-z]*", " ", text)
    )
    digits = [word for word in words if word.isdigit() and len(word) < 9]
    numbers = [int(word) for word in digits]
    months = [
        place + 1 for word in words for place, name in enumerate(MONTHS) if len(word) > 2 and name.startswith(word)
    ]
    both: list[Parts] = []
    if re.fullmatch(r"(18|19|20)[0-9]{6}", text):
        both = [(int(text[:4]), int(text[4:6]), int(text[6:]))]
    elif re.fullmatch(r"[0-9]{3,5}([.,][0-9]+)?", text) and numbers[0] > 130 and not 1890 <= numbers[0] <= 2100:
        day = date(1899, 12, 30) + timedelta(numbers[0])  # Excel's serial; a bare year or age is not taken for one
        both = [(day.year, day.month, day.day)]
    elif len(words) == 3 and len(numbers) + len(months) == 3 and len(months) <= 1:
        if len(digits[0]) == 4:
            both = [(numbers[0], (months or numbers[1:])[0], numbers[-1])]
        elif len(digits[-1]) in (2, 4):
            year = numbers[-1]
            both = [(year, months[0], numbers[0])] if months else [(year, numbers[1], numbers[0]), (year, *numbers[:2])]  # type: ignore[list-item]
    found = [parts if _valid(*parts) else None for parts in both] or [None]
    return found[0], found[-1]


def _era_date(found: re.Match[str]) -> Parts | None:
    """A date in a Japanese or Taiwanese era. It is None if no era is named, since 25年 could be in any."""
    year, month, day = 1 if found[2] == "元" else int(found[2]), int(found[4]), int(found[5])
    for names, before, length in _ERAS:
        if found[1] in names.split() and 1 <= year <= length and _valid(before + year, month, day):
            return before + year, month, day
    return None


def single_date(text: str) -> date:
    """The date in a setting. A form that could mean two days, such as 03/04/2025, is refused."""
    options = {parts for parts in readings(text) if parts}
    if len(options) != 1 or min(options)[0] < 100:
        raise ValueError(f"'{text}' is not a clear date. Write it as year-month-day, such as 2025-12-31")
    return date(*options.pop())


def read_dates(
    sheet: Sheet,
    column: int,
    today: date,
    order: str | None,
    adult: np.ndarray | None,
    log: Log,
    section: str = "members",
) -> tuple[np.ndarray, str | None]:
    """A column of dates, and the order of day and month if that mattered. A cell with no date gives NaT.

    The order is decided once for the column.
    A two-digit year is the latest that is not in the future, or a century earlier if that would make an `adult`
    a child. For anyone else who could be a child or a centenarian, it is refused. With no `adult`, the dates are of
    other events than births, and the latest is always meant.
    `section` is the key of pack.yaml under which the user can set the order.
    """
    encoded = sheet.columns[column].dictionary_encode()
    place = encoded.indices.to_numpy()
    texts = encoded.dictionary.to_pylist()
    options = [readings(text) for text in texts]
    ordered = any(first != second for first, second in options)
    if ordered and (swapped := _half_swapped(texts, options)[place]).any():
        log.warn(
            Kind.IMPLAUSIBLE,
            sheet.rows(swapped),
            "the day and the month may have been swapped. Only the dates with a day over 12 are still text, as "
            f"happens when a spreadsheet opens a file in the other order. {ADVICE}Export the file again.",
        )
    order = order or _order_shown(sheet, column, options, place, section)
    chosen = [pair[ORDERS.index(order)] for pair in options]

    def born(back: int) -> np.ndarray:
        return np.array([_iso_date(parts, today, back) for parts in chosen], "datetime64[D]")[place]

    latest = born(0)
    if adult is None:
        return latest, order if ordered else None
    earlier = born(100) if any(parts and parts[0] < 100 for parts in chosen) else latest
    child = (latest != earlier) & (latest > np.datetime64(today) - np.timedelta64(16 * 365, "D"))
    unsure = child & ~adult
    sheet.refuse(
        Kind.AMBIGUOUS,
        unsure,
        f"with a two-digit year ({sheet.examples(column, unsure)}) this dependant could be a child or over 100. Write "
        "the year in four digits.",
    )
    return np.where(child, earlier, latest), order if ordered else None


def _order_shown(sheet: Sheet, column: int, options: list[Readings], place: np.ndarray, section: str) -> str:
    """The order of day and month that a column's dates prove, as 13/01/1960 does. Row i has `options[place[i]]`."""
    day, month = (np.array([bool(pair[i]) and not pair[1 - i] for pair in options], bool)[place] for i in (0, 1))
    if day.any() and month.any():
        raise InputError.at(
            Kind.CONFLICT,
            sheet.rows(day),
            f"the day comes first ({sheet.examples(column, day)}), but in {sheet.rows(month)} "
            f"the month does ({sheet.examples(column, month)}). Use one order, such as year-month-day.",
        )
    if not (day.any() or month.any()):
        unsettled = np.array([all(pair) and pair[0] != pair[1] for pair in options], bool)[place]
        sheet.refuse(
            Kind.AMBIGUOUS,
            unsettled,
            f"{sheet.examples(column, unsettled)} could have the day or the month first, and no other date settles "
            f"it. Under `{section}`, set `date_order` to day first or month first.",
        )
    return ORDERS[int(month.any())]


def _half_swapped(texts: list[str], options: list[Readings]) -> np.ndarray:
    """The dates that a spreadsheet seems to have converted in the wrong order of day and month.

    The sign is that every date which makes sense in either order was converted, and all the others are still text.
    """
    converted = np.zeros(len(texts), bool)
    for place, (text, (first, second)) in enumerate(zip(texts, options, strict=True)):
        if first and second and (first != second or first[2] > 12):
            return np.zeros(len(texts), bool)
        if first and second and (_ISO.match(text) or text.isdigit()):
            converted[place] = first[1] != first[2]
    return converted


def _iso_date(parts: Parts | None, today: date, back: int) -> str:
    """A date as ISO text. A two-digit year is the latest that is not after `today`, less `back` years."""
    if parts is None:
        return "NaT"
    year, month, day = parts
    if year < 100:
        year += today.year // 100 * 100
        year -= back + 100 * ((year, month, day) > (today.year, today.month, today.day))
    return f"{year:04}-{month:02}-{day:02}" if _valid(year, month, day) else "NaT"


def parse_ages(sheet: Sheet, column: int) -> np.ndarray:
    """Ages in years, from numbers or from forms such as "55 yrs, 10 mos". NaN where there is none."""
    ages = parse_numbers(sheet, column, small=True)
    worded = np.isnan(ages) & sheet.filled(column)
    if worded.any():
        ages[worded] = sheet.converted(column, _worded_age, float)[worded]
    return ages


def _worded_age(text: str) -> float:
    found = _AGE.fullmatch(unicodedata.normalize("NFKC", text).casefold())
    if not found or int(found[2] or 0) > 12:
        return np.nan
    return int(found[1]) + int(found[2] or 0) / 12
