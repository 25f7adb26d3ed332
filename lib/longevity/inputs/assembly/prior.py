"""Last year's output folder, and basis.json: the assumptions as numbers, so that no input file need survive.

tests/stored holds a folder of each released format. A change to the dataclasses stored here must keep those loading.
"""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from pydantic import TypeAdapter

from longevity import limits
from longevity.accounting.reconciliation import Opening
from longevity.dates import years_between
from longevity.errors import InputError
from longevity.files import File, Log
from longevity.inputs.tabular.sheets import read_sheet
from longevity.mortality.basis import Basis
from longevity.mortality.improvements import Improvement
from longevity.mortality.tables import LifeTable
from longevity.valuation.assumptions import Behaviour, Financial, Mortality
from longevity.valuation.benefits import Benefits
from longevity.valuation.engine import Valuation

FORMAT = 1  # of an output folder


@dataclass(frozen=True, eq=False)
class Prior:
    folder: Path
    date: date
    results: Mapping[str, Any]
    opening: Opening
    statuses: tuple[pa.Array, pa.Array] | None  # each row's id and status, if members.csv is still there

    def figure(self, *keys: str | int) -> Any:
        """A published figure, or None if there was none."""
        found: Any = self.results
        for key in keys:
            try:
                found = found[key]
            except (KeyError, IndexError, TypeError):
                return None
        return found


def stored_basis(valuation: Valuation, unused: list[str]) -> dict[str, Any]:
    bases = [{"sex": sex, "group": group, **asdict(basis)} for (sex, group), basis in valuation.mortality.bases.items()]
    return {
        "format": FORMAT,
        "benefits": asdict(valuation.pool.benefits),
        "behaviour": asdict(valuation.pool.behaviour),
        "financial": asdict(valuation.financial),
        "unused": unused,
        "time": valuation.mortality.time,
        "mortality": [{key: value for key, value in basis.items() if key != "outlook"} for basis in bases],
        "cash_flows": valuation.cash_flows.sum(axis=1).to_numpy(),
        "present_values": valuation.present_values.sum(axis=1).to_numpy(),
    }


def read_stored(folder: Path, label: str, name: str, log: Log) -> dict[str, Any]:
    if not (folder / name).is_file():
        raise InputError(f"{label} has no {name}. Name a whole output folder of `longevity value` or `longevity pack`.")
    content = File.read(folder / name, f"{label}/{name}", log, limits.ZIP_BYTES).content
    try:
        stored = json.loads(content)
        later = stored["format"] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        raise InputError(f"{label}/{name} is damaged. Restore it from a copy.") from None
    if later:
        raise InputError(f"{label} was written by a later release of longevity. Upgrade to read it.")
    return stored


def read_prior(folder: Path, label: str, log: Log, today: date, currency: str) -> Prior:
    results, basis = (read_stored(folder, label, name, log) for name in ("results.json", "basis.json"))
    try:
        then, old_currency = date.fromisoformat(results["valuation_date"]), results["scheme"]["currency"]
        opening = Opening(
            years_between(then, today),
            float(results["liability"]["total"]),
            float(results["service_cost"]),
            float(results["assumptions"]["discount_rate"]),
            tuple(map(float, basis["cash_flows"])),
            tuple(map(float, basis["present_values"])),
            TypeAdapter(Benefits).validate_python(basis["benefits"]),
            TypeAdapter(Behaviour).validate_python(basis["behaviour"]),
            TypeAdapter(Financial).validate_python(basis["financial"]),
            Mortality(basis["time"], {(life["sex"], life["group"]): _basis(life) for life in basis["mortality"]}),
            frozenset(basis["unused"]),
        )
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(
            f"{label} is damaged ({str(error).splitlines()[0]}). Restore results.json and basis.json from a copy."
        ) from None
    if opening.years <= 0:
        raise InputError(
            f"{label} is for {then}, which is not before the valuation date. Correct `valuation_date` or `prior`."
        )
    if old_currency.upper() != currency.upper():
        raise InputError(
            f"{label} is in {old_currency or 'no stated currency'}, but this year's currency is "
            f"{currency or 'not stated'}. Make them the same."
        )
    if abs(opening.years - 1) > 0.03:
        log.warnings.append(f"{label} is for {then}, so the reconciliation covers {opening.years:.2f} years, not one.")
    return Prior(folder.resolve(), then, results, opening, _statuses(folder, label, log))


def _basis(life: dict[str, Any]) -> Basis:
    def arrays(part: dict[str, Any]) -> dict[str, Any]:
        return {key: np.array(value, float) if isinstance(value, list) else value for key, value in part.items()}

    table, improvement = LifeTable(**arrays(life["table"])), Improvement(**arrays(life["improvement"]))
    return Basis(table, life["base_year"], improvement, life["multiplier"], life["age_rating"])


def _statuses(folder: Path, label: str, log: Log) -> tuple[pa.Array, pa.Array] | None:
    if not (folder / "members.csv").is_file():
        log.warnings.append(f"{label} has no members.csv, so the movement in membership is not shown.")
        return None
    sheet = read_sheet(File.read(folder / "members.csv", f"{label}/members.csv", log), log)
    columns = dict(zip(sheet.head[0], sheet.below(0).columns, strict=True))
    if not {"id", "status"} <= set(columns):
        raise InputError(f"{label}/members.csv has lost its id or status column. Restore it from a copy, or remove it.")
    return columns["id"], columns["status"]
