"""Actual against expected deaths: exposure, then a summary with intervals and credibility.

docs/experience.md gives the formulas. Times are decimal years, and each life has a weight b, such as its pension.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from longevity.core.mortality.basis import Basis
from longevity.core.mortality.tables import AGES

FULL_CREDIBILITY = 1082  # deaths for a 90% chance of being within 5%: (1.645 / 0.05)²
LEVEL = 0.95
SUMS = ["years", "deaths", "expected", "weighted_deaths", "weighted_expected", "weighted_squares"]


@dataclass(frozen=True, eq=False)
class ObservedLives:
    """The lives in a study of a scheme's own deaths, each observed from `start` to `end`.

    Every array is (life,), and dates are decimal years. `weight` is the amount b, such as the pension, by which a life
    counts in the weighted figures. No time is observed in `exclude_years`, and `died` is false for a death in them.
    """

    birth: np.ndarray
    start: np.ndarray
    end: np.ndarray
    died: np.ndarray  # at `end`
    weight: np.ndarray
    basis: np.ndarray  # index into the bases
    exclude_years: tuple[int, ...] = ()


def time_observed(start: np.ndarray, end: np.ndarray, exclude_years: Sequence[int]) -> np.ndarray:
    """The years from `start` to `end`, less any part of the excluded calendar years.

    >>> time_observed(np.array([2019.5, 2020.25]), np.array([2023.0, 2021.5]), [2020, 2021]).tolist()
    [1.5, 0.0]
    """
    time = end - start
    for year in set(exclude_years):
        time = time - (np.clip(end, year, year + 1) - np.clip(start, year, year + 1))
    return time


@dataclass(frozen=True, eq=False)
class Exposure:
    """The time observed in a study, with its actual and expected deaths. `expose` makes one.

    Its frames have the columns in `SUMS`. With d = 1 for a death, e a life's expected deaths and b its weight, they are
    the years observed, Σ d, Σ e, Σ d b, Σ e b and Σ e b².

    expected: (life,), e, which is the force of mortality summed over the time observed.
    by_age, by_year: the sums for each age last birthday, and for each calendar year.
    death_age, death_year: (death,), the age and the calendar year in which each death is counted.
    """

    lives: ObservedLives
    expected: np.ndarray
    by_age: pd.DataFrame
    by_year: pd.DataFrame
    death_age: np.ndarray
    death_year: np.ndarray

    def by(self, classes: np.ndarray) -> pd.DataFrame:
        """The sums for each class of lives, such as each sex. `classes` is (life,), and numbers the classes from 0."""
        lives, size = self.lives, classes.max() + 1
        time = time_observed(lives.start, lives.end, lives.exclude_years)
        sums = _exposed(classes, size, time, self.expected, lives.weight)
        return _with_deaths(sums, classes[lives.died], lives.weight[lives.died])


def expose(lives: ObservedLives, bases: Sequence[Basis]) -> Exposure:
    """Works out each life's exposure and expected deaths on its own basis, and totals them by age and by year.

    Each life's time is cut at birthdays and new years. The force of mortality is −log(1 − q) throughout a year of age,
    where q is the basis's rate on the birthday that began it. Memory grows with the lives, and not with the years.
    """
    first = math.floor(lives.start.min())
    years = max(math.ceil(lives.end.max()) - first, 1)
    rates = np.array([basis.rates(first - 1, years + 2) for basis in bases])  # (basis, age, year from first − 1)
    expected, by_age, by_year = np.zeros(len(lives.birth)), np.zeros((len(AGES), 4)), np.zeros((years, 4))
    for year in range(first, first + years):
        if year in lives.exclude_years:
            continue
        for who, age, time in _pieces(lives, year):
            birthday = lives.birth[who] + age - (first - 1)
            column, share, basis = birthday.astype(int), birthday % 1, lives.basis[who]
            following = np.minimum(column + 1, years + 1)
            q = rates[basis, age, column] ** (1 - share) * rates[basis, age, following] ** share
            deaths = -np.log1p(-q) * time
            expected[who] += deaths
            sums = _exposed(age, len(AGES), time, deaths, lives.weight[who])
            by_age += sums
            by_year[year - first] += sums.sum(axis=0)

    # A death on a birthday or at a new year belongs with the time that led up to it, unless that time is excluded.
    moment = np.maximum(lives.end - 1e-9, lives.start)
    moment = np.where(np.isin(moment.astype(int), lives.exclude_years), lives.end, moment)[lives.died]
    death_age = (moment - lives.birth[lives.died]).astype(int)
    death_year = np.minimum(moment.astype(int), first + years - 1)
    weight = lives.weight[lives.died]
    yearly = _with_deaths(by_year, death_year - first, weight).set_axis(range(first, first + years))
    return Exposure(lives, expected, _with_deaths(by_age, death_age, weight), yearly, death_age, death_year)


def _pieces(lives: ObservedLives, year: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Cuts a calendar year in two at each life's birthday.

    For each part in turn, it gives the lives observed in it, their ages last birthday, and their time observed.
    """
    birthday, age = year + lives.birth % 1, year - lives.birth.astype(int)
    for opens, closes, younger in ((year, birthday, 1), (birthday, year + 1, 0)):
        time = np.minimum(lives.end, closes) - np.maximum(lives.start, opens)
        who = np.flatnonzero(time > 1e-9)
        yield who, age[who] - younger, time[who]


def _exposed(cell: np.ndarray, size: int, time: np.ndarray, expected: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The totals in each cell, as (cell, 4): the time observed, Σ e, Σ e b and Σ e b²."""
    terms = time, expected, expected * weight, expected * weight**2
    return np.column_stack([np.bincount(cell, term, size) for term in terms])


def _with_deaths(exposed: np.ndarray, cell: np.ndarray, weight: np.ndarray) -> pd.DataFrame:
    frame = pd.DataFrame(exposed, columns=["years", "expected", "weighted_expected", "weighted_squares"])
    frame["deaths"] = np.bincount(cell, minlength=len(frame))
    frame["weighted_deaths"] = np.bincount(cell, weight, len(frame))
    return frame[SUMS]


def summary(sums: pd.DataFrame, weighted: bool) -> pd.DataFrame:
    """The ratio of actual to expected deaths for each row of `sums`, with its 95% interval and its credibility.

    `sums` is a frame from `Exposure`. With `weighted`, each life counts by its weight b, and otherwise b is 1:

        ratio = A / E,  with A = Σ d b and E = Σ e b
        deaths_for_full_credibility N = 1,082 × Σ e × Σ e b² / E²
        credibility Z = min(1, √(Σ d / N))
        multiplier = 1 + Z (ratio − 1)

    The credibility is by limited fluctuation. A is taken as Poisson in units of u = Σ e b² / E, which gives it its true
    mean and variance, and `low` and `high` are Jeffreys's interval for that count. `error` is the standard error of the
    log of the ratio, √(u / A).

    With 270 deaths where 300 were expected, the experience earns half credibility:

    >>> figures = summary(pd.DataFrame({"deaths": [270], "expected": [300.0]}), weighted=False)
    >>> figures.loc[0, ["ratio", "credibility", "multiplier"]].round(2).tolist()
    [0.9, 0.5, 0.95]
    """
    from scipy.special import gammaincinv

    actual, expected, squares = sums["deaths"], sums["expected"], sums["expected"]
    if weighted:
        actual, expected, squares = sums["weighted_deaths"], sums["weighted_expected"], sums["weighted_squares"]
    divisor = expected.where(expected > 0)
    unit, ratio = squares / divisor, actual / divisor
    low, high = (gammaincinv(actual / unit + 0.5, p) * unit / divisor for p in ((1 - LEVEL) / 2, (1 + LEVEL) / 2))
    standard = FULL_CREDIBILITY * sums["expected"] * unit / divisor
    credibility = np.sqrt(sums["deaths"] / standard).clip(upper=1)
    figures = {
        "actual": actual,
        "expected": expected,
        "ratio": ratio,
        "low": np.minimum(low, ratio),
        "high": high,
        "deaths_for_full_credibility": standard,
        "credibility": credibility,
        "multiplier": 1 + credibility * (ratio - 1),
        "error": np.sqrt(unit / actual.where(actual > 0)),
    }
    return pd.DataFrame(figures)
