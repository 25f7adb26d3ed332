"""Simulated deaths among the sample scheme's pensioners and dependants."""

import numpy as np
import pandas as pd

from longevity.samples.careers import SLOPE, force_at_65
from longevity.samples.census import DAYS, RETIREMENT_AGE, ages_at_end


def lives_in_payment(census: pd.DataFrame, year: int, years: int) -> pd.DataFrame:
    """Those being paid at the end of `year`, and others like them who died in the `years` before.

    For each survivor, similar lives are simulated until one of them survives, and those before it are the deaths.
    Mortality follows Gompertz's law, and is lighter for larger pensions.
    """
    rng, closing = np.random.default_rng(2021), np.datetime64(f"{year}-12-31")
    alive = census[census["status"].isin(["pensioner", "dependant"])]
    pension = (alive["pre97"] + alive["post97"]).round(2)
    age = ages_at_end(alive, year)
    retired_since = (alive["status"] == "pensioner") & (age > RETIREMENT_AGE)
    observed = np.where(retired_since, np.minimum(age - RETIREMENT_AGE, years), years)
    entry = closing - np.ceil(observed * DAYS).astype("timedelta64[D]")
    lives = alive[["id", "status", "sex", "date_of_birth"]].assign(pension=pension, entry_date=entry)

    level = force_at_65(alive["sex"] == "male") * (pension.to_numpy() / 7000) ** -0.15
    scale = level * np.exp(SLOPE * (age - observed - 65)) / SLOPE
    survival = np.exp(-scale * np.expm1(SLOPE * observed))
    like = np.repeat(np.arange(len(lives)), rng.geometric(survival) - 1)
    lived = np.log1p(-np.log(rng.uniform(survival[like], 1)) / scale[like]) / SLOPE
    dead = lives.iloc[like].assign(
        id=[f"D{number:05}" for number in range(1, len(like) + 1)],
        pension=(pension.to_numpy()[like] * rng.uniform(0.95, 1.05, len(like))).round(2),
        date_of_death=entry[like] + np.ceil(lived * DAYS).astype("timedelta64[D]"),
    )
    return pd.concat([lives, dead])
