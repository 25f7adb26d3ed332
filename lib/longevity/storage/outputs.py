"""Writing an output folder's figures, and reading them back as next year's opening position.

basis.json holds the assumptions as numbers, so that no input file need survive. tests/stored holds a folder of each
released format, and all of those must keep loading.
"""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from longevity import limits
from longevity.accounting.combining import OF_ACTIVES, OF_PAY
from longevity.accounting.opening import OpeningPosition
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits
from longevity.dates import years_between
from longevity.errors import InputError
from longevity.files import File, InputRecord, Log, Override
from longevity.findings import Finding, Kind
from longevity.result_types import Results
from longevity.storage.basis_records import (
    BENEFITS,
    DEMOGRAPHIC,
    FINANCIAL,
    read_demographic,
    read_mortality,
    write_mortality,
)
from longevity.storage.csvfile import write_csv
from longevity.storage.folders import check_not_inputs, check_not_prior, origin, publishing, read_manifest
from longevity.storage.jsonfile import damaged, from_later_release, write_json
from longevity.storage.notes import write_notes

FORMAT = 2  # of results.json and the folder. In format 1, members.csv lacks the members' terms
BASIS_FORMAT = 3  # of basis.json. Earlier formats lack fields whose defaults give their meaning
GROUP_FORMAT = 1  # of a group's results.json
FILES = ("results.json", "members.csv", "cashflows.csv", "basis.json")


@dataclass(frozen=True)
class Provenance:
    """Where a scheme came from."""

    pack_file: Path | None  # None if the settings came from memory
    overrides: tuple[Override, ...]  # how the settings differ from that file's
    prior: Path | None
    checksums: Mapping[str, str]  # every input's SHA-256, by its label
    files: Mapping[str, str]  # the same for those on disk, by full path
    memory: tuple[str, ...]  # the labels of the rest
    read: tuple[InputRecord, ...] = ()  # the cells, unit and measure of each

    @property
    def changed(self) -> bool:
        return bool(self.overrides)


@dataclass(frozen=True)
class Outputs:
    """The contents of results.json, basis.json, members.csv and cashflows.csv."""

    results: Results
    basis: dict[str, Any]
    members: pd.DataFrame
    cash_flows: pd.DataFrame


def write_outputs(
    folder: Path, provenance: Provenance, formats: list[str], calculate: Callable[[], Outputs]
) -> list[str]:
    """Writes an output folder, which is checked before `calculate` is called. Returns notes on anything set aside."""
    prior = str(provenance.prior) if provenance.prior else None
    check_not_prior(folder, prior)
    check_not_inputs(folder, provenance.files)
    with publishing(folder, expected=FILES) as staging:
        outputs = calculate()
        write_json(staging.path / "basis.json", outputs.basis, indent=None)
        write_json(staging.path / "results.json", outputs.results)
        write_notes(staging.path, outputs.results)
        write_csv(staging.path / "members.csv", outputs.members)
        write_csv(staging.path / "cashflows.csv", outputs.cash_flows)
        staging.details = origin(provenance.pack_file, folder) | {
            "changed": provenance.changed,
            "overrides": [vars(override) for override in provenance.overrides],
            "formats": formats,
            "prior": prior,
            "inputs": provenance.files,
            "memory": provenance.memory,
        }
    return staging.notes


def write_group(
    folder: Path, results: Mapping[str, Any], group_file: Path | None, inputs: Mapping[str, str], formats: list[str]
) -> list[str]:
    """Write a group's results. Returns notes on anything set aside or removed."""
    check_not_inputs(folder, inputs)
    with publishing(folder, expected=["results.json"]) as staging:
        write_json(staging.path / "results.json", results)
        write_notes(staging.path, results)
        staging.details = origin(group_file, folder) | {"formats": formats, "inputs": dict(inputs)}
    return staging.notes


def stored_basis(
    benefits: Benefits, assumptions: Assumptions, unused: list[str], expected: tuple[np.ndarray, np.ndarray]
) -> dict[str, Any]:
    """The contents of basis.json. `expected` has each year's payments, and their present values."""
    flows, values = expected
    return {
        "format": BASIS_FORMAT,
        "benefits": BENEFITS.write(benefits),
        "behaviour": DEMOGRAPHIC.write(assumptions.demographic),
        "financial": FINANCIAL.write(assumptions.financial),
        "unused": unused,
        "time": assumptions.mortality.time,
        "mortality": write_mortality(assumptions.mortality),
        "cash_flows": flows,
        "present_values": values,
    }


def read_stored(folder: Path, label: str, name: str, log: Log) -> dict[str, Any]:
    """The contents of a folder's results.json or basis.json, if this release knows its format."""
    if not (folder / name).is_file():
        raise InputError.that(
            Kind.MISSING, label, f"has no {name}. Name a whole output folder of `longevity value` or `longevity pack`."
        )
    content = File.read(folder / name, f"{label}/{name}", log, limits.ZIP_BYTES).content
    try:
        stored = json.loads(content)
        known = BASIS_FORMAT if name == "basis.json" else GROUP_FORMAT if "group" in stored else FORMAT
        later = stored["format"] > known
    except (ValueError, KeyError, TypeError, RecursionError):
        raise damaged(f"{label}/{name}") from None
    if later:
        raise from_later_release(label)
    return stored


def edited_since(folder: Path, label: str, log: Log) -> list[Finding]:
    """A warning for each of the folder's files that has been read, and is no longer as it was written."""
    warnings = []
    for name, digest in read_manifest(folder).get("files", {}).items():
        file = f"{label}/{name}"
        if log.checksums.get(file, digest) != digest:
            words = f"{file} has been edited since it was written. It is used as it now stands."
            warnings.append(Finding.sentence(Kind.CONFLICT, file, words))
    return warnings


def read_opening(folder: Path, label: str, log: Log, today: date) -> tuple[dict[str, Any], OpeningPosition]:
    """A folder's results.json, and its figures and assumptions as the opening position for `today`."""
    results, basis = (read_stored(folder, label, name, log) for name in ("results.json", "basis.json"))
    try:
        then = date.fromisoformat(results["valuation_date"])
        results["scheme"]["currency"].upper()  # it must be there, as text
        opening = OpeningPosition(
            years_between(then, today),
            float(results["liability"]["total"]),
            float(results["service_cost"]),
            float(results["assumptions"]["discount_rate"]),
            tuple(map(float, basis["cash_flows"])),
            tuple(map(float, basis["present_values"])),
            BENEFITS.read(basis["benefits"]),
            Assumptions(
                FINANCIAL.read(basis["financial"]),
                read_demographic(basis["behaviour"]),
                read_mortality(basis["time"], basis["mortality"]),
            ),
            _unused(basis["unused"]),
            tuple(map(float, (results.get("method", {}).get("retirement ages") or "").replace(",", " ").split())),
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError.that(
            Kind.UNREADABLE,
            label,
            f"is damaged ({str(error).splitlines()[0]}). Restore results.json and basis.json from a copy.",
        ) from None
    return results, opening


def _unused(names: list[str]) -> frozenset[str]:
    """The assumptions that last year's valuation did not need. Format 1 names only the first of each family of them."""
    families = [family for family in (OF_PAY, OF_ACTIVES) if family[0] in names]
    return frozenset(names).union(*families)
