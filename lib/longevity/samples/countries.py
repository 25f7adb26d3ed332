"""The censuses of the simulated schemes that `longevity init --example` writes, at any time `now`."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from longevity.samples.careers import careers, dates, identities, members_at, salary, service


def _as_paid(members: pd.DataFrame, now: float, revaluation: float, increase: float, early: float) -> pd.Series:
    """What 1 of pension at leaving has become, if it is in payment. `early` is the cut for each year before 65."""
    began = members["retired"].clip(upper=now)
    factor = 1 - early * (members["born"] + 65 - members["retired"])
    paid = factor * (1 + revaluation) ** (began - members["until"]) * (1 + increase) ** (now - began)
    share = np.where(members["status"] == "dependant", 0.5, 1)
    return (paid * share).where(members["status"].isin(["pensioner", "dependant"]), 1)


def uk(now: float) -> pd.DataFrame:
    lives = careers(44, 4000, (1932, 1986), 0.045, {60: 0.25, 62: 0.15, 63: 0.1, 65: 0.5})
    members = members_at(lives[lives["joined"].between(1965, 2010)], now, vesting=2)
    status, age, executive = members["status"], now - members["born"], members["draw"] < 0.08
    pay = salary(members, 44_000, 0.035, 0.01) * np.where(executive, 2, 1)
    kept = np.where(status == "pensioner", 0.85, 1)  # after commutation

    def earned(start: float, end: float, accrual: float, increase: float) -> pd.Series:
        return accrual * pay * service(members, start, end) * _as_paid(members, now, 0.028, increase, 0.04)

    pre88, post88 = earned(1978.26, 1988.26, 1 / 400, 0), earned(1988.26, 1997.26, 1 / 400, 0.022)
    split_out = (status == "dependant") | ((status == "pensioner") & (age >= np.where(members["male"], 65, 60)))
    bridged = (status != "dependant") & (age < 65.995)  # a date of birth is rounded to the day
    columns = {
        "group": np.where(executive, "executive", "staff"),
        "date_of_leaving": dates(members["until"]).where(status == "deferred"),
        "guarantee": (5 - (now - members["retired"])).clip(0, 5).where(status == "pensioner").round(2),
        "salary": pay.where(status == "active").round(),
        "pre97": kept * earned(0, 1997.26, 1 / 80, 0.03) - (pre88 + post88) * split_out,
        "gmp_pre88": pre88,
        "gmp_post88": post88,
        "post97": kept * earned(1997.26, 2005.26, 1 / 80, 0.03),
        "staff": kept * earned(2005.26, np.inf, 1 / 80, 0.02) * ~executive,
        "executive": kept * earned(2005.26, np.inf, 1 / 60, 0.02) * executive,
        "bridge": earned(0, 2005.26, 1 / 500, 0.025) * bridged,
    }
    return identities(members).assign(**columns).round(dict.fromkeys(list(columns)[4:], 2))


def revaluation_history() -> pd.DataFrame:
    """Simulated yearly rises in prices, which are not the statutory orders."""
    years = np.arange(1975, 2026)
    rates = np.random.default_rng(1975).normal(2.8, 1, len(years)).clip(0)
    return pd.DataFrame({"year": years, "rate": [f"{rate:.1f}%" for rate in rates]})


def us(now: float) -> pd.DataFrame:
    lives = careers(1, 3000, (1935, 2003), 0.05, {55: 0.05, 60: 0.15, 62: 0.3, 65: 0.4, 67: 0.1})
    members = members_at(lives[lives["joined"] > 1970], now, vesting=5)
    active, hourly = members["status"] == "active", members["draw"] < 0.35
    pay = salary(members, 92_000, 0.03, 0.015)
    years = service(members) * _as_paid(members, now, 0, 0, 0.05)
    flat = 720 / 1.03 ** (2020 - members["until"]).clip(lower=0)  # the amount was raised until 2020
    columns = {
        "group": np.where(hourly, "hourly", "salaried"),
        "date_of_joining": dates(members["joined"]).where(active),
        "salary": pay.where(active & ~hourly).round(),
        "salaried": (0.015 * pay * np.where(active, 1, 0.92) * years * ~hourly).round(2),
        "hourly": (flat * years * hourly).round(2),
    }
    return identities(members).assign(**columns)


def japan(now: float) -> pd.DataFrame:
    members = members_at(careers(81, 2000, (1962, 2004), 0.03, {60: 1.0}), now, vesting=0).query("status == 'active'")
    pay = salary(members, 5_400_000, 0.015, 0.02).round(-3).astype(int)
    return identities(members).assign(date_of_joining=dates(members["joined"]), salary=pay)


class Example(NamedTuple):
    """One country's example. `now` is its valuation date, and `last_year` has the settings that differed a year ago."""

    census: Callable[[float], pd.DataFrame]
    now: float
    last_year: dict[str, Any]
    has_population: bool = False
    tables: Mapping[str, Callable[[], pd.DataFrame]] = {}


def _accounts(millions: Mapping[str, int], **flows: int) -> dict[str, Any]:
    classes = {name: amount * 1_000_000 for name, amount in millions.items()}
    return {"assets": sum(classes.values()), "asset_classes": classes, **flows}


def _published(day: str, discount_rate: str, liability: int, assets: int) -> dict[str, Any]:
    """Last year's own `prior`, which gives this year's movements their comparatives."""
    figures = {"liability": liability, "assets": assets}
    return {"valuation_date": day, "financial": {"discount_rate": discount_rate}, "published": figures}


EXAMPLES = {
    "uk": Example(
        uk,
        2026.0,
        {
            "valuation_date": "2024-12-31",
            "discount_rate": "5.4%",
            "inflation": "3.2%",
            "financial.indices.cpi.margin": "-0.5%",
            "benefits.tranches.pre97.declared": None,
            "benefits.tranches.post97.declared": None,
            "risk": None,
            "accounts": _accounts(
                {"Government bonds (quoted)": 155, "Corporate bonds (quoted)": 86, "Equities (quoted)": 60, "Cash": 11},
                benefits_paid=11_300_000,
                employer_contributions=5_100_000,
                member_contributions=1_000_000,
                expenses=400_000,
                expected_contributions=5_200_000,
            ),
            "prior": _published("2023-12-31", "4.9%", 336_000_000, 318_000_000),
        },
        has_population=True,
        tables={"revaluation.csv": revaluation_history},
    ),
    "us": Example(
        us,
        2026.0,
        {
            "valuation_date": "2024-12-31",
            "discount_rate": "5.6%",
            "accounts": _accounts(
                {"Corporate bonds (quoted)": 80, "Treasury bonds (quoted)": 24, "Equities (quoted)": 52, "Cash": 4},
                benefits_paid=6_500_000,
                employer_contributions=5_800_000,
                expenses=600_000,
                expected_contributions=5_900_000,
            ),
            "prior": _published("2023-12-31", "5.1%", 179_000_000, 157_000_000),
        },
    ),
    "japan": Example(
        japan,
        2026.247,
        {
            "valuation_date": "2025-03-31",
            "discount_rate": "1.9%",
            "accounts": _accounts(
                {
                    "Domestic bonds (quoted)": 2450,
                    "Equities (quoted)": 1400,
                    "Insurers' general accounts (unquoted)": 1250,
                },
                benefits_paid=230_000_000,
                employer_contributions=380_000_000,
                expected_contributions=390_000_000,
            ),
            "prior": _published("2024-03-31", "1.4%", 6_800_000_000, 4_900_000_000),
        },
    ),
}
