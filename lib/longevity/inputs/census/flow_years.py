"""The year of the projection in which each cash flow falls, from a label such as 1, Year 1, 2026 or 2026-12-31."""

from datetime import date

import numpy as np

from longevity.dates import decimal_year
from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import ADVICE, Kind
from longevity.inputs.tabular.calendar import readings
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.lengths import length_in
from longevity.inputs.tabular.series import label_dates, label_numbers
from longevity.inputs.tabular.sheets import Sheet

LAST_YEAR = 200
_LEEWAY = 5 / 365  # a payment may be moved a few days past a year's end, to a working day


def time_in(label: str) -> float | None:
    """The year or date in a label, as a number, or None if it has neither."""
    if (length := length_in(label)) and length.number <= 2300:
        return None if length.number % 1 else length.number
    parts = next(filter(None, readings(label)), None)
    return decimal_year(date(*parts)) if parts and parts[0] > 1900 and not label.replace(".", "", 1).isdigit() else None


def projection_years(body: Sheet, column: int, today: date | None, log: Log) -> tuple[np.ndarray, np.ndarray | None]:
    """Each row's year of the projection, counting from 1, and its time in years if the rows are dated."""
    check_cells(body, [column])
    numbers, per_year = label_numbers(body, column)
    years, times = numbers / np.nan_to_num(per_year, nan=1), None
    texts = body.columns[column].to_pylist()
    if not (numbers <= 2300).any() and any(days := label_dates(texts, body.label)):
        body.refuse(
            Kind.INVALID, np.array([day is None for day in days]), "this is not a date. Write it as year-month-day."
        )
        years, times = _from_dates(body, [day for day in days if day], _known(today, body), log)
    body.refuse(
        Kind.INVALID, ~(years % 1 == 0), "the year is missing or not whole. Give 1, 2, … or calendar years, or dates."
    )
    if years.min() > LAST_YEAR:
        years = _from_calendar_years(body, years, _known(today, body), log)
    body.refuse(
        Kind.INVALID,
        (years < 1) | (years > LAST_YEAR),
        f"the year is out of range. Number the years from 1, for the coming year, up to at most {LAST_YEAR}.",
    )
    return years.astype(int), times


def _known(today: date | None, body: Sheet) -> date:
    """The valuation date, without which calendar years and dates are refused."""
    if today is None:
        raise InputError.at(
            Kind.INVALID,
            body.label,
            "the year must count 1, 2, … from the valuation date, and not be a calendar year or a date.",
        )
    return today


def _from_dates(body: Sheet, days: list[date], today: date, log: Log) -> tuple[np.ndarray, np.ndarray]:
    """The year of the projection and the time in years of each dated payment.

    A payment on an anniversary ends a year. If the payments start on the valuation date, it begins one instead.
    """
    times = np.array([decimal_year(day) for day in days]) - decimal_year(today)
    body.refuse(Kind.INVALID, times < 0, f"this date is before the valuation date, {today}. Give only future payments.")
    if times.min() == 0:
        log.warn(
            Kind.ASSUMED,
            body.rows(times == 0),
            f"this flow is dated on the valuation date, and is taken as still to be paid. {ADVICE}If it has been paid, "
            "remove it.",
        )
    steps = np.diff(np.unique(times))
    if len(steps) and steps.max() > 1.5 * np.median(steps) and np.median(steps) < 0.9:
        log.warn(
            Kind.MISSING, body.label, f"its dates are not evenly spaced. {ADVICE}Check that no payment is missing."
        )
    years = np.floor(times + _LEEWAY) + 1 if times.min() <= _LEEWAY else np.ceil(times - _LEEWAY)
    return years, times


def _from_calendar_years(body: Sheet, years: np.ndarray, today: date, log: Log) -> np.ndarray:
    """The years of the projection. The first calendar year is that in which the first twelve months begin or end."""
    first, now = int(years.min()), decimal_year(today)
    starts = sorted({int(now), int(np.ceil(now))})
    if first not in starts:
        raise InputError.that(
            Kind.CONFLICT,
            body.label,
            f"begins in {first}, but the first year after the valuation date, {today}, is "
            f"{listing(starts, last='or')}. Check `valuation_date`, and give every year from then and none before.",
        )
    if now % 1:
        log.warn(
            Kind.ASSUMED,
            body.label,
            f"the row for {first} is taken as the full twelve months after {today}, and so on. {ADVICE}If "
            "the rows run from January to December, regroup them. If not, number them 1, 2, … instead.",
        )
    return years - first + 1
