"""results.json and the other files that `longevity value` writes. docs/outputs.md describes them."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from longevity.inputs.assembly.prior import FORMAT, stored_basis
from longevity.storage.csvfile import write_csv
from longevity.storage.folders import check_not_prior, origin, publishing, write_json
from longevity.study.context import Context
from longevity.study.hedging import Hedging
from longevity.study.note import Note
from longevity.study.stochastic import Risk
from longevity.version import __version__

if TYPE_CHECKING:
    from longevity.study.study import Study

FILES = ("results.json", "members.csv", "cashflows.csv", "basis.json")


def gather(study: "Study") -> dict[str, Any]:
    spec, by_status = study.spec, study.by_status.rename(columns={"ratio": "le01_to_pv01"})
    results = {
        "format": FORMAT,
        "version": __version__,
        "scheme": spec.scheme.model_dump(),
        "valuation_date": spec.valuation_date.isoformat(),
        **{name: {"total": column["total"], "by_status": column.drop("total")} for name, column in by_status.items()},
        "life_expectancy": study.life_expectancy,
        "membership": study.membership.totals,
        "membership_movement": study.membership.movement,
        **_note(study.note),
        **_context(study.context),
        "hedging": study.hedging and _hedging(study.hedging),
        "risk": study.risk and _risk(study.risk),
        "warnings": study.warnings,
        "inputs": dict(sorted(study.sources.log.checksums.items())),
    }
    return jsonable({key: value for key, value in results.items() if value is not None})


def _note(note: Note) -> dict[str, Any]:
    one_year = {"method": note.stresses.method, "age": note.stresses.age, "achieved": note.life_expectancy_achieved}
    sensitivities = note.sensitivities.to_dict("index")
    sensitivities["life_expectancy"] |= one_year
    return {
        "assumptions": note.assumptions,
        "service_cost": note.service_cost,
        "sensitivities": sensitivities,
        "maturity": records(note.maturity),
        "prior": note.prior
        and {"valuation_date": note.prior.date.isoformat(), "liability": note.prior.figure("liability")},
        "reconciliation": note.reconciliation,
        "benefits_paid_estimated": note.prior and note.given.benefits_paid is None,
        "accounts": note.position
        and {"position": note.position, "asset_classes": note.given.asset_classes, **(note.movements or {})},
        "method": note.method,
        "method_changes": note.prior and note.method_changes,
    }


def _context(context: Context) -> dict[str, Any]:
    figures = context.figures.to_dict("index")
    figures["buffer"] |= {"level": context.spec.level, "extra_return": context.extra_return}
    return {
        "le01_context": figures,
        "le01_proposals": records(context.proposals),
        "le01_contributions": context.contributions,
    }


def _hedging(hedging: Hedging) -> dict[str, Any]:
    return {
        "hedge_ratio": hedging.hedge_ratio,
        "hedges": records(hedging.table),
        "sensitivities": hedging.sensitivities,
        "monitoring": {view: records(frame) for view, frame in hedging.monitoring.items()},
        "trigger_years": hedging.trigger_years,
        "movement": hedging.movement,
    }


def _risk(risk: Risk) -> dict[str, Any]:
    first = risk.projection.first
    views = {
        view: {"table_update": records(frame), **risk.measures_by_view[view]}
        for view, frame in risk.table_update_by_view.items()
    }
    return {
        **risk.spec.model_dump(
            include={"model", "ages", "exclude_years", "parameter_uncertainty", "paths", "seed", "level", "corridor"}
        ),
        "years": first.data.years[[0, -1]],
        "population": {"name": risk.population.name, "released": risk.population.released},
        **views.pop("gross"),
        **views,
        "run_off_split": risk.split,
        "improvement_gap": {
            "change": risk.improvement_gap,
            "units": risk.study.context.units(risk.improvement_gap),
            "rates": records(risk.improvements),
        },
        "models": risk.models,
        "cells": {sex: fit.cells for sex, fit in risk.projection.fits.items()},
        "backtest": {
            test.fit.data.sex: {"last_year": test.fit.last_year, "coverage": test.coverage, "poor": test.poor}
            for test in risk.backtests
        },
    }


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return frame.reset_index().to_dict("records")


def jsonable(value: Any) -> Any:
    """Frames become mappings by row, and a figure that does not exist becomes null."""
    if isinstance(value, pd.DataFrame):
        return jsonable(value.to_dict("index"))
    if isinstance(value, dict | pd.Series):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, list | tuple | np.ndarray):
        return [jsonable(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return (value + 0.0 if math.isfinite(value) else None) if isinstance(value, float) else value


def save(study: "Study", folder: Path) -> list[str]:
    prior = str(study.prior.folder) if study.prior else None
    check_not_prior(folder, prior)
    with publishing(folder, expected=FILES) as staging:
        write_json(staging.path / "basis.json", jsonable(stored_basis(study.valuation, study.note.unused)), indent=None)
        write_json(staging.path / "results.json", study.results())
        write_csv(staging.path / "members.csv", study.by_member)
        flows = study.cash_flows.assign(total=study.by_year["cash_flow"]).join(study.by_year.drop(columns="cash_flow"))
        write_csv(staging.path / "cashflows.csv", flows.reset_index())
        staging.details = origin(study.file.path, folder) | {
            "changed": study.file.changed,
            "prior": prior,
            "inputs": study.sources.log.files,
        }
    return staging.notes
