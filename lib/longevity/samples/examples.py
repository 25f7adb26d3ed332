"""The sample scheme and the starter files. Everything in them is simulated."""

import json
import re
import shutil
import tempfile
from copy import deepcopy
from functools import cache
from pathlib import Path
from string import Template
from typing import Any

import pandas as pd
import yaml

from longevity.core.mortality.population import Population
from longevity.errors import InputError, listing
from longevity.explore import load
from longevity.findings import Kind
from longevity.group.study import GroupStudy, load_group
from longevity.inputs.populations.hmd import read_hmd
from longevity.inputs.settings.changes import changed_settings
from longevity.inputs.settings.json_schema import schema_text
from longevity.inputs.settings.schema import PackSpec
from longevity.resources import resource
from longevity.samples.census import first_census, next_census, with_guarantees
from longevity.samples.countries import EXAMPLES
from longevity.samples.deaths import lives_in_payment
from longevity.samples.population import write_population
from longevity.storage.folders import check_not_inputs, copy_contents, publishing
from longevity.study.study import Study

YEAR = 2025
LAST_YEAR = {
    "valuation_date": "2024-12-31",
    "members": "members-2024.csv",
    "prior": {
        "valuation_date": "2023-12-31",
        "financial": {"discount_rate": "4.9%"},
        "published": {"liability": 636_000_000, "assets": 566_000_000},
    },
    "experience": None,
    "scenarios": None,
    "discount_rate": "5.3%",
    "inflation": "3.1%",
    "improvement": {"initial": "fitted", "long_term": "1.5%"},
    "paths": 1000,
    "compare_models": None,
    "backtest_years": 0,
    "accounts": {
        "benefits_paid": 23_300_000,
        "assets": 555_000_000,
        "employer_contributions": 11_500_000,
        "member_contributions": 1_300_000,
        "expenses": 800_000,
        "expected_contributions": 12_000_000,
        "asset_classes": {
            "Government bonds (quoted)": 255_000_000,
            "Corporate bonds (quoted)": 139_000_000,
            "Equities (quoted)": 109_000_000,
            "Property (unquoted)": 41_000_000,
            "Cash": 11_000_000,
        },
    },
    "narrative": None,
}
LAST_YEARS_RATES = {
    "GBP": {"opening": 1.15, "average": 1.18, "closing": 1.21},
    "USD": {"opening": 0.9, "average": 0.92, "closing": 0.96},
    "JPY": {"opening": 0.0064, "average": 0.0061, "closing": 0.0061},
}


@cache
def _scratch() -> tempfile.TemporaryDirectory[str]:
    return tempfile.TemporaryDirectory(prefix="longevity-")


@cache
def sample() -> Study:
    """The simulated scheme that `longevity demo` reports on."""
    return load(write_sample(Path(_scratch().name, "sample")))


@cache
def sample_group() -> GroupStudy:
    """The simulated group that `longevity init --example group` writes."""
    write_starter(folder := Path(_scratch().name, "group"), example="group")
    return load_group(folder / "group.yaml")


def sample_population() -> Population:
    """A simulated population like the United Kingdom's: ages 50 to 110, 1961 to 2024."""
    return deepcopy(_population())


@cache
def _population() -> Population:
    write_population(folder := Path(_scratch().name, "population"))
    return read_hmd(folder)


def write_sample(folder: Path, hmd: Path | None = None) -> Path:
    """Write the sample's inputs, and return its pack.yaml. `hmd` replaces the simulated population."""
    if hmd:
        read_hmd(hmd)  # so that a bad folder is refused before anything is written
    settings = {"data": json.dumps(hmd.resolve().as_posix() if hmd else "hmd", ensure_ascii=False)}
    check_not_inputs(folder, hmd.glob("*") if hmd else [], "sample-manifest.json")
    with publishing(folder, "sample-manifest.json") as staging:
        if not hmd:
            write_population(staging.path / "hmd")
        census = first_census(5000, YEAR - 1)
        _write_census(staging.path / "members-2024.csv", with_guarantees(census, YEAR - 1))
        census = next_census(census, YEAR)
        _write_census(staging.path / "members.csv", with_guarantees(census, YEAR))
        _write_census(staging.path / "lives.csv", lives_in_payment(census, YEAR, 4))
        text = Template(resource("templates", "examples", "sample.yaml").read_text("utf-8")).substitute(settings)
        header = "The sample scheme a year earlier. Its members, assets and opening figures are simulated."
        _write_both_years(staging.path, text, "pack-2024.yaml", header, LAST_YEAR)
    load(folder / "pack-2024.yaml").save(folder / "2024")
    return folder / "pack.yaml"


def write_starter(
    folder: Path, notebooks: bool = False, templates: bool = False, example: str | None = None
) -> list[str]:
    """Write files for the user to edit, and name them. Nothing already there is replaced."""
    if example is not None and (example := example.lower()) not in (*EXAMPLES, "group"):
        raise InputError.sentence(
            Kind.INVALID,
            "`example`",
            f"There is no example '{example}'. Choose {listing([*EXAMPLES, 'group'], last='or')}.",
        )
    is_group = example == "group" or (folder / "group.yaml").exists()
    with tempfile.TemporaryDirectory() as scratch:
        made = Path(scratch)
        if example == "group":
            _write_group(made)
        elif example:
            _write_example(made, example)
        elif not ((notebooks or templates) and ((folder / "pack.yaml").exists() or is_group)):
            shutil.copyfile(resource("templates", "examples", "starter.yaml"), made / "pack.yaml")
            census = first_census(50, YEAR).query("status != 'active'")
            _write_census(
                made / "members.csv", census.iloc[:, :4].assign(pension=(census["pre97"] + census["post97"]).round())
            )
            write_population(made / "hmd")
        if (made / "pack.yaml").exists():
            (made / "pack.schema.json").write_bytes(schema_text().encode())  # the first line of pack.yaml names it
        for name, wanted in (("notebooks", notebooks), ("templates", templates)):
            if wanted:
                (made / name).mkdir()
                for file in (file for file in resource(name).iterdir() if file.suffix in (".ipynb", ".j2", ".css")):
                    shutil.copyfile(file, made / name / file.name)
        for notebook in made.glob("notebooks/*.ipynb"):
            _point_at_own(notebook, "group" if is_group and not (folder / "pack.yaml").exists() else "pack")
        if templates:
            wording = resource("templates", "sections")
            shutil.copytree(wording, made / "templates" / "sections", copy_function=shutil.copyfile)
        names = sorted(path.name for path in made.iterdir())
        if folder.is_file() or (taken := [name for name in names if (folder / name).exists()]):
            problem = "is a file" if folder.is_file() else f"already holds {listing(taken)}"
            raise InputError.that(
                Kind.CONFLICT, str(folder), f"{problem}, and nothing was written. Choose another folder."
            )
        copy_contents(made, folder)
    if example == "group":
        _value_group(folder)
    elif example:
        load(folder / "pack-last-year.yaml").save(folder / "last-year")
    return names


def _point_at_own(path: Path, kind: str) -> None:
    """Make a copied notebook run the user's own pack.yaml or group.yaml, and clear the sample's outputs from it."""
    import nbformat

    notebook = nbformat.reads(path.read_text("utf-8"), as_version=4)
    own = f'{kind}_file = "../{kind}.yaml"  # relative to the folder that holds this notebook'
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", []):
            cell.source = re.sub(rf'^{kind}_file = "".*', own, cell.source, flags=re.MULTILINE)
    if not any(own in cell.source for cell in notebook.cells):
        return
    for cell in notebook.cells:
        if cell.cell_type == "code":
            cell.outputs, cell.execution_count = [], None
    path.write_bytes((nbformat.writes(notebook) + "\n").encode())


def _write_example(folder: Path, name: str, at_calendar_year_end: bool = False) -> None:
    """This year's inputs and last year's, and an empty folder for last year's results."""
    example = EXAMPLES[name]
    text = resource("templates", "examples", f"{name}.yaml").read_text("utf-8")
    if at_calendar_year_end and name == "japan":  # on its own, this plan has Japan's usual year-end
        text = text.replace("2026-03-31", f"{YEAR}-12-31")
        opening = example.last_year["prior"] | {"valuation_date": f"{YEAR - 2}-12-31"}
        earlier = example.last_year | {"valuation_date": f"{YEAR - 1}-12-31", "prior": opening}
        example = example._replace(now=YEAR + 1.0, last_year=earlier)
    _write_census(folder / "members.csv", example.census(example.now))
    _write_census(folder / "members-last-year.csv", example.census(example.now - 1))
    if example.has_population:
        write_population(folder / "hmd")
    for file, table in example.tables.items():
        _write_census(folder / file, table())
    changes = {"members.file": "members-last-year.csv", "narrative": None} | example.last_year
    header = "The same simulated scheme a year earlier. Its results are in last-year."
    _write_both_years(folder, text, "pack-last-year.yaml", header, changes)
    (folder / "last-year").mkdir()


def _write_group(folder: Path) -> None:
    """The inputs of the three example plans, this year's group.yaml and last year's."""
    for name in EXAMPLES:
        (folder / name).mkdir()
        _write_example(folder / name, name, at_calendar_year_end=True)
        (folder / name / "pack.schema.json").write_bytes(schema_text().encode())
    text = resource("templates", "examples", "group.yaml").read_text("utf-8")
    (folder / "group.yaml").write_bytes(text.encode())
    this_year = yaml.safe_load(text)
    last_year = {
        "group": this_year["group"],
        "plans": {name: path.replace("/pack", "/last-year") for name, path in this_year["plans"].items()},
        "exchange_rates": LAST_YEARS_RATES,
    }
    header = "# The same simulated group a year earlier. Its results are in last-year.\n"
    (folder / "group-last-year.yaml").write_bytes((header + yaml.safe_dump(last_year, sort_keys=False)).encode())
    (folder / "last-year").mkdir()


def _value_group(folder: Path) -> None:
    """Write every output folder that the example's group.yaml names."""
    for name in EXAMPLES:
        load(folder / name / "pack-last-year.yaml").save(folder / name / "last-year")
        load(folder / name / "pack.yaml").save(folder / name / "pack")
    load_group(folder / "group-last-year.yaml").save(folder / "last-year")


def _write_both_years(folder: Path, text: str, name: str, header: str, changes: dict[str, Any]) -> None:
    """Write `text` as pack.yaml, and the same settings with last year's `changes` as the file `name`."""
    (folder / "pack.yaml").write_bytes(text.encode())
    this_year = yaml.safe_load(text)
    last_year = changed_settings(this_year, PackSpec.model_validate(this_year), changes)
    (folder / name).write_bytes(f"# {header}\n{yaml.safe_dump(last_year, sort_keys=False)}".encode())


def _write_census(path: Path, census: pd.DataFrame) -> None:
    census.to_csv(path, index=False, lineterminator="\n")
