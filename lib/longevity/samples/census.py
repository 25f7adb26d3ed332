"""A simulated scheme's census at two year-ends."""

import numpy as np
import pandas as pd

from longevity.samples.careers import SLOPE, force_at_65

# For each status: its share of the members; the mean, spread, least and greatest age; the median pension.
SHAPE = {
    "pensioner": (0.42, 73, 8, 58, 99, 7_800),
    "dependant": (0.08, 79, 9, 55, 101, 3_900),
    "deferred": (0.36, 53, 7, 30, 64.9, 4_200),
    "active": (0.14, 51, 8, 28, 64.9, 10_500),
}
RETIREMENT_AGE, ACCRUAL, COMMUTED, GUARANTEE = 65, 1 / 60, 0.2, 5
DAYS = 365.25  # in a year


def ages_at_end(census: pd.DataFrame, year: int) -> np.ndarray:
    """Each member's exact age at the end of `year`."""
    return (np.datetime64(f"{year}-12-31") - census["date_of_birth"].to_numpy("datetime64[D]")).astype(int) / DAYS


def first_census(size: int, year: int) -> pd.DataFrame:
    """A census of about `size` members at the end of `year`."""
    from scipy.special import ndtr, ndtri

    rng = np.random.default_rng(2024)
    status = np.repeat(list(SHAPE), [round(size * shape[0]) for shape in SHAPE.values()])
    _, mean, spread, least, most, median = np.array([SHAPE[name] for name in status]).T
    age = mean + spread * ndtri(rng.uniform(ndtr((least - mean) / spread), ndtr((most - mean) / spread)))
    male = rng.random(len(age)) < np.where(status == "dependant", 0.15, 0.64)
    pension = median * np.exp(0.7 * np.clip(rng.standard_normal(len(age)), -3, 3)) * np.where(male, 1.1, 0.85)
    early = np.clip((age - 50) / 32, 0, 1)  # the share earned before 1997
    service = np.minimum(age - 20, rng.uniform(8, 30, len(age)))
    return pd.DataFrame(
        {
            "id": [f"M{number:05}" for number in range(1, len(age) + 1)],
            "status": status,
            "sex": np.where(male, "male", "female"),
            "date_of_birth": np.datetime64(f"{year}-12-31") - np.ceil(age * DAYS).astype("timedelta64[D]"),
            "pre97": pension * early,
            "post97": pension * (1 - early),
            "salary": np.where(status == "active", np.maximum(pension / ACCRUAL / service, 22_000), np.nan),
            "group": np.where(status == "pensioner", "2024 swap", ""),
        }
    ).round({"pre97": 2, "post97": 2, "salary": 0})


def next_census(census: pd.DataFrame, year: int) -> pd.DataFrame:
    """The census a year later, at the end of `year`, after increases, accrual, withdrawals, retirements and deaths."""
    rng, later = np.random.default_rng(2025), census.copy()
    age = ages_at_end(census, year)
    active, waiting = census["status"] == "active", census["status"].isin(["active", "deferred"])
    later["salary"] *= 1.04
    later["pre97"] *= np.where(active, 1.04, np.where(waiting, 1.034, 1.03))
    later["post97"] = later["post97"] * np.where(active, 1.04, 1.034) + ACCRUAL * later["salary"].fillna(0)
    later.loc[active & (rng.random(len(age)) < 0.03), "status"] = "deferred"
    retiring = waiting & (age > RETIREMENT_AGE - 0.01)
    later.loc[retiring, "status"] = "pensioner"
    later.loc[retiring, ["pre97", "post97"]] *= 1 - COMMUTED
    later.loc[later["status"] != "active", "salary"] = np.nan

    dying = rng.random(len(age)) < force_at_65(census["sex"] == "male") * np.exp(SLOPE * (age - 65))
    widowed = later[dying & (census["status"] != "dependant") & (rng.random(len(age)) < 0.7)]
    spouses = widowed.assign(
        id=[f"M{len(census) + number:05}" for number in range(1, len(widowed) + 1)],
        status="dependant",
        sex=np.where(widowed["sex"] == "male", "female", "male"),
        date_of_birth=widowed["date_of_birth"] + pd.to_timedelta(np.where(widowed["sex"] == "male", 1096, -1096), "D"),
        pre97=widowed["pre97"] / 2,
        post97=widowed["post97"] / 2,
        salary=np.nan,
    )
    return pd.concat([later[~dying], spouses]).round({"pre97": 2, "post97": 2, "salary": 0})


def with_guarantees(census: pd.DataFrame, year: int) -> pd.DataFrame:
    """The census with a column for each pensioner's years of guarantee at the end of `year`. It is nil under 65."""
    age = ages_at_end(census, year)
    left = np.where(age > RETIREMENT_AGE - 0.01, np.clip(RETIREMENT_AGE + GUARANTEE - age, 0, GUARANTEE), 0)
    return census.assign(guarantee=np.where(census["status"] == "pensioner", left.round(2), np.nan))
