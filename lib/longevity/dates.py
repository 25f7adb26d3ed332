"""Dates as points in time. 31 December is the same instant as the next 1 January."""

from datetime import date, timedelta

import numpy as np

MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
DAY, MONTH, YEAR = np.timedelta64(1, "D"), np.timedelta64(1, "M"), np.timedelta64(1, "Y")


def instant(day: date) -> date:
    """The day itself, except that 31 December becomes the next 1 January."""
    return day + timedelta(1) if (day.month, day.day) == (12, 31) else day


def instants(days: np.ndarray) -> np.ndarray:
    """`instant` for an array of days."""
    return np.where((days + DAY).astype("datetime64[Y]") == days + DAY, days + DAY, days)


def decimal_year(day: date) -> float:
    """A date as a year and a fraction of a year.

    >>> decimal_year(date(2025, 12, 31)), decimal_year(date(2024, 7, 2))
    (2026.0, 2024.5)
    """
    return float(decimal_years(np.array([day], "datetime64[D]"))[0])


def date_of(time: float) -> date:
    """The day at a decimal year.

    >>> date_of(2024.5)
    datetime.date(2024, 7, 2)
    """
    start = date(int(time), 1, 1)
    return start + timedelta(round(time % 1 * (date(start.year + 1, 1, 1) - start).days))


def decimal_years(days: np.ndarray) -> np.ndarray:
    """`decimal_year` for an array of days."""
    years = days.astype("datetime64[Y]")
    length = (years + YEAR).astype("datetime64[D]") - years
    part = np.where(days - years == length - DAY, 1, (days - years) / length)
    return 1970 + years.astype(int) + part


def exact_ages(births: np.ndarray, day: date) -> np.ndarray:
    """Whole years to the last birthday, plus the share of the days to the next that have passed.

    Someone whose birthday is `day` has a whole age, on 31 December too. In a year with no 29 February, that birthday
    falls on 1 March.

    >>> exact_ages(np.array(["1960-12-31", "1961-01-01"], "datetime64[D]"), date(2025, 12, 31)).tolist()
    [65.0, 65.0]
    """
    now = np.datetime64(instant(day))
    if now == now.astype("datetime64[Y]"):
        births = instants(births)
    months = births.astype("datetime64[M]")
    days = births.astype("datetime64[D]") - months

    def birthday(age: np.ndarray) -> np.ndarray:
        return (months + 12 * age * MONTH).astype("datetime64[D]") + days

    whole = (now.astype("datetime64[M]") - months).astype(int) // 12
    whole -= birthday(whole) > now
    last = birthday(whole)
    return whole + (now - last) / (birthday(whole + 1) - last)


def in_words(day: date) -> str:
    """A date as the pack prints it.

    >>> in_words(date(2025, 12, 31))
    '31 December 2025'
    """
    return f"{day.day} {MONTHS[day.month - 1].title()} {day.year}"


def years_between(start: date, end: date) -> float:
    """The years from one date to another, counted as an age is."""
    return float(exact_ages(np.array([instant(start)], dtype="datetime64[D]"), end)[0])
