"""Time and memory of an experience study of simulated lives: python benchmarks/experience.py [LIVES]"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pyarrow as pa
import yaml
from measure import measure_command
from pyarrow import csv


def write(folder, size):
    rng, end = np.random.default_rng(size), np.datetime64("2025-12-31")

    def days_ago(least, most):
        return end - rng.integers(least, most, size).astype("timedelta64[D]")

    lives = {
        "id": np.arange(size),
        "sex": np.array(["M", "F"])[rng.integers(0, 2, size)],
        "date_of_birth": days_ago(65 * 365, 95 * 365),
        "pension": rng.lognormal(8.5, 0.7, size).round(2),
        "entry_date": days_ago(1500, 3000),
        "date_of_death": pa.array(days_ago(0, 1500), mask=rng.random(size) > 0.2),
    }
    csv.write_csv(pa.table(lives), folder / "lives.csv")
    (folder / "members.csv").write_text("id,status,sex,age,pension\n1,pensioner,male,70,1000\n")
    basis = {"base_year": 2003, "improvement": "1.5%"}
    settings = {
        "valuation_date": "2025-12-31",
        "members": "members.csv",
        "financial": {"discount_rate": "5%"},
        "mortality": {"male": {"table": "S1PMA", **basis}, "female": {"table": "S1PFA", **basis}},
        "experience": {"file": "lives.csv", "from": "2020-12-31"},
    }
    (folder / "pack.yaml").write_text(yaml.safe_dump(settings))
    return folder / "pack.yaml"


if __name__ == "__main__":
    size = int(sys.argv[1]) if sys.argv[1:] else 1_000_000
    with tempfile.TemporaryDirectory() as scratch:
        pack = write(Path(scratch), size)
        found = measure_command([sys.executable, "-m", "longevity", "value", pack, "--out", Path(scratch, "out")])
    print(f"{size:,} lives over five years: {found['seconds']:.1f} s, {found['bytes'] / 2**20:,.0f} MB")
