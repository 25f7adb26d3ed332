"""What the tests share: the real files, a small scheme to vary, and the command."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pandas as pd
import pytest
import yaml

import longevity as lv

ROOT = Path(__file__).resolve().parents[1]
CENSUS = """id,status,sex,age,pension
A-001,pensioner,male,70.25,12345.67
A-002,pensioner,female,81.5,8765.43
A-003,dependant,female,77,4321.09
A-004,deferred,male,50.75,5678.91
A-005,deferred,female,44,2345.67
"""


def shared(name):
    """A real file or folder from beside the checkout. Without it a test skips, or fails in CI."""
    path = ROOT.parent / "shared" / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs ../shared/{name}")
    return path


@cache
def population(code):
    return lv.read_hmd(shared(f"data/hmd/{code}"))


def command(*arguments, **options):
    line = [sys.executable, "-m", "longevity", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, encoding="utf-8", errors="replace", **options)


def results(folder):
    return json.loads((folder / "results.json").read_bytes())


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def refusal(call, *arguments, **options):
    with pytest.raises(lv.InputError) as caught:
        call(*arguments, **options)
    return str(caught.value)


class Scheme:
    """Writes a pack.yaml and census. Keywords replace whole top-level settings."""

    def __init__(self, folder):
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)

    def file(self, name, content):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        content = content.to_csv(index=False) if isinstance(content, pd.DataFrame) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def write(self, census=CENSUS, **settings):
        self.file("members.csv", census)
        basis = {"base_year": 2003, "improvement": "1.5%"}
        defaults = {
            "scheme": {"name": "Test Scheme", "currency": "GBP"},
            "valuation_date": "2025-12-31",
            "members": "members.csv",
            "financial": {"discount_rate": "5%", "inflation": "3%"},
            "benefits": {
                "retirement_age": 65,
                "tranches": {"pension": {"increase": "inflation", "revaluation": "inflation"}},
            },
            "mortality": {"male": {"table": "soa:2386", **basis}, "female": {"table": "soa:2382", **basis}},
        }
        return self.file("pack.yaml", yaml.safe_dump(defaults | settings, allow_unicode=True, sort_keys=False))

    def load(self, census=CENSUS, **settings):
        return lv.load(self.write(census, **settings))

    def risk(self, **settings):
        """Risk settings on the simulated population."""
        from longevity.samples.population import write_population

        if not (self.folder / "hmd").exists():
            write_population(self.folder / "hmd")
        return {"data": "hmd", "years": "1980-2019", "paths": 500, "backtest_years": 0} | settings

    def makeham(self):
        """The SOA's Standard Ultimate Life Table, as a file."""
        from reference import makeham

        self.file("makeham.csv", pd.DataFrame({"age": range(10, 131), "q": [*map(makeham, range(10, 130)), 1]}))
        return {"table": "makeham.csv"}
