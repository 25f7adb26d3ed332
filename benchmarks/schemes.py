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
