"""Simulated working lives, from which a census can be taken at any date. Times are decimal years."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

SPOUSE_GAP = 3  # years by which a husband is older
SLOPE = 0.115  # of Gompertz's law: the yearly rise in the logarithm of the force of mortality


def careers(
    seed: int, size: int, born: tuple[int, int], turnover: float, retirement_ages: Mapping[int, float]
) -> pd.DataFrame:
    """When each person is born, joins, leaves service, retires and dies, and when any spouse dies.

    `turnover` is the yearly rate of leaving, and `retirement_ages` gives the share of stayers who retire at each age.
    Leavers retire at 65. `pay` is each person's level of pay, around 1, and `draw` is uniform, for choosing a group.
    """
    rng = np.random.default_rng(seed)
    birth, male = rng.uniform(*born, size), rng.random(size) < 0.62
    joined = birth + np.minimum(21 + rng.exponential(7, size), 50)
    due = birth + rng.choice(list(retirement_ages), size, p=list(retirement_ages.values()))
    left = np.minimum(joined + rng.exponential(1 / turnover, size), due)
    spouse_born = birth + np.where(male, SPOUSE_GAP, -SPOUSE_GAP)
    married = rng.random(size) < 0.75
    return pd.DataFrame(
        {
            "male": male,
            "born": birth,
            "joined": joined,
            "left": left,
            "retired": np.where(left < due, birth + 65, due),
            "died": birth + _lifetimes(rng, male),
            "spouse_born": spouse_born,
            "spouse_died": np.where(married, spouse_born + _lifetimes(rng, ~male), 0),
            "pay": np.exp(0.25 * np.clip(rng.standard_normal(size), -2, 2.5)),
            "draw": rng.random(size),
        }
    )


def force_at_65(male: np.ndarray | pd.Series) -> np.ndarray:
    """Each simulated life's force of mortality at 65."""
    return np.where(male, 0.008, 0.006)


def _lifetimes(rng: np.random.Generator, male: np.ndarray) -> np.ndarray:
    """Random ages at death, by Gompertz's law. None is over 103."""
    return np.minimum(65 + np.log(rng.exponential(size=len(male)) * SLOPE / force_at_65(male)) / SLOPE, 103)


def members_at(lives: pd.DataFrame, now: float, vesting: float) -> pd.DataFrame:
    """Those in the scheme `now`, with their `status`. `until` is the end of their service so far."""
    until = lives[["left", "died"]].min(axis=1).clip(upper=now)
    dead = lives["died"] <= now
    status = np.select([dead, lives["retired"] <= now, until < now], ["dependant", "pensioner", "deferred"], "active")
    vested = until - lives["joined"] >= vesting
    present = (lives["joined"] < now - 0.1) & (vested | (status == "active")) & (~dead | (lives["spouse_died"] > now))
    return lives.assign(status=status, until=until)[present]


def identities(members: pd.DataFrame) -> pd.DataFrame:
    """The first columns of a census. A dependant is the member's spouse."""
    widowed = members["status"] == "dependant"
    return pd.DataFrame(
        {
            "id": np.where(widowed, "D", "M") + (members.index + 1).map("{:05}".format),
            "status": members["status"],
            "sex": np.where(members["male"] != widowed, "male", "female"),
            "date_of_birth": dates(members["born"].where(~widowed, members["spouse_born"])),
        },
        index=members.index,
    )


def dates(times: pd.Series) -> pd.Series:
    return (pd.Timestamp("2026-01-01") + pd.to_timedelta(np.floor((times - 2026) * 365.25) - 1, "D")).dt.normalize()


def salary(members: pd.DataFrame, typical: float, growth: float, promotion: float) -> pd.Series:
    """Each member's latest salary. `typical` is that of someone aged 50 in 2026, and promotion stops at that age."""
    short_of_50 = (members["born"] + 50 - members["until"]).clip(lower=0)
    return typical * members["pay"] * (1 + growth) ** (members["until"] - 2026) / (1 + promotion) ** short_of_50


def service(members: pd.DataFrame, start: float = 0, end: float = np.inf) -> pd.Series:
    """The years served so far between two times."""
    return (members["until"].clip(upper=end) - members["joined"].clip(lower=start)).clip(lower=0)
