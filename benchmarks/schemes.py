"""Simulated schemes for the benchmarks."""

import numpy as np
import pyarrow as pa
import yaml
from pyarrow import csv

from longevity.samples.population import write_population

LPI = {"index": "inflation", "floor": "0%", "cap": "5%"}


def columns(size):
    rng = np.random.default_rng(size)
    age = rng.uniform(30, 97, size)
    return rng, {
        "status": np.where(age < 65, 2, 0).astype(np.int8),
        "sex": rng.integers(0, 2, size, np.int8),
        "age": age,
        "pension": rng.lognormal(8.5, 0.8, size).round(2),
    }


def write(folder, size, awkward=False, **risk):
    """Monthly pensions with spouses, dates of birth, and every risk measure. Returns the pack.yaml."""
    folder.mkdir(exist_ok=True)
    rng, made = columns(size)

    def births(age):
        return np.datetime64("2025-12-31") - (age * 365.25).astype("timedelta64[D]")

    def words(codes, names):
        return pa.array(names).take(codes)

    census = {
        "id": np.arange(size),
        "status": words(made["status"], ["pensioner", "dependant", "deferred"]),
        "sex": words(made["sex"], ["male", "female"]),
        "date_of_birth": births(made["age"]),
        "pension": made["pension"],
    }
    basis = {"base_year": 2003, "improvement": "1.5%"}
    settings = {
        "scheme": {"name": "Benchmark", "currency": "GBP", "simulated": True},
        "valuation_date": "2025-12-31",
        "members": "members.csv",
        "financial": {"discount_rate": "5%", "inflation": "3%"},
        "benefits": {
            "retirement_age": 65,
            "tranches": {"pension": {"increase": "inflation", "revaluation": "inflation"}},
            "spouse": {"fraction": "50%", "proportion_married": "80%", "husband_older_by": 3},
        },
        "mortality": {"male": {"table": "S1PMA", **basis}, "female": {"table": "S1PFA", **basis}},
        "risk": {"data": "hmd", "exclude_years": [2020, 2021], **risk},
    }
    if awkward:
        for name, rule in (("second", LPI), ("third", "3%"), ("fourth", "0%")):
            census[name] = rng.lognormal(7, 0.8, size).round(2)
            settings["benefits"]["tranches"][name] = {"increase": rule, "revaluation": LPI}
        census |= {
            "spouse_date_of_birth": births(np.maximum(made["age"] + rng.normal(0, 4, size), 18)),
            "retirement_age": rng.integers(55 * 12, 68 * 12, size) / 12,
            "guarantee": np.where(made["status"] == 0, np.maximum(70 - made["age"], 0), 5).round(2),
            "group": words(rng.integers(0, 5, size), list("abcde")),
        }
        settings["mortality"]["groups"] = {
            name: {sex: {"multiplier": scale} for sex in ("male", "female")}
            for name, scale in zip("bcde", (0.8, 0.9, 1.2, 2), strict=True)
        }
    csv.write_csv(pa.table(census), folder / "members.csv", csv.WriteOptions(quoting_style="none"))
    if not (folder / "hmd").exists():
        write_population(folder / "hmd")
    (folder / "pack.yaml").write_text(yaml.safe_dump(settings), "utf-8")
    return folder / "pack.yaml"


def write_every_feature(folder, size):
    """The awkward census, with active members and every kind of benefit. Returns the pack.yaml."""
    path = write(folder, size, awkward=True)
    settings, census = yaml.safe_load(path.read_text("utf-8")), csv.read_csv(folder / "members.csv")
    rng, made = np.random.default_rng(1), columns(size)[1]
    age, waiting = made["age"], made["status"] == 2
    active = waiting & (rng.random(size) < 0.5)
    left = np.datetime64("2025-12-31") - (rng.uniform(0, 365 * (np.minimum(age, 55) - 25))).astype("timedelta64[D]")
    added = {
        "status": pa.array(["pensioner", "deferred", "active"]).take(waiting.astype(int) + active),
        "retirement_age": pa.array(rng.choice([62, 65], size)),
        "salary": pa.array(rng.lognormal(10.7, 0.4, size).round(), mask=~active),
        "service": pa.array(rng.uniform(0, age - 22).round(2), mask=~active),
        "date_of_leaving": pa.array(left, mask=active | ~waiting),
        "gmp": pa.array((made["pension"] / 5).round(2)),
        "bridge": pa.array(np.where(age < 66, 1500, 0)),
    }
    census = pa.table(dict(zip(census.column_names, census.columns, strict=True)) | added)
    csv.write_csv(census, folder / "members.csv", csv.WriteOptions(quoting_style="none"))

    capped = {"revaluation": {"index": "cpi", "cap": "2.5%"}, "past_revaluation": "2.2%"}
    settings["members"] = {"file": "members.csv", "deferred_pensions": "at leaving"}
    settings["financial"] |= {
        "indices": {"cpi": {"index": "inflation", "margin": "-0.5%", "lag": "6 months"}},
        "salary_growth": "3.5%",
        "next_pay_rise": "1 April",
        "salary_scale": {25: 1, 45: 1.4},
    }
    benefits = settings["benefits"]
    benefits["spouse"]["fraction_before_retirement"] = "40%"
    benefits["tranches"] = {
        "pension": {"increase": LPI, "accrual": "1/60", "declared": {"2026-04-01": "3.8%"}, **capped},
        "second": {"increase": "cpi", **capped},
        "gmp": {"increase": "0%", "revaluation": "4%", "from_age": 65, "part_of": "pension"},
        "bridge": {"until_age": 66, "revaluation": "0%"},
    }
    benefits |= {
        "retirement_rates": {58: "10%", 60: "30%", 62: "20%"},
        "retirement_factors": {55: "65%", 65: "100%"},
        "withdrawal": {30: "8%", 60: "1%"},
        "withdrawal_by_service": {0: "20%", 3: "10%"},
        "final_salary_years": 3,
        "commutation": {"fraction": "20%", "factor": 16},
        "lump_sums": {"gratuity": {"multiples": {0: 0, 40: 20}, "vesting": 3, "cap": 500_000}},
    }
    path.write_text(yaml.safe_dump(settings), "utf-8")
    return path
