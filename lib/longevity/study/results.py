"""The contents of results.json, from a study's parts. docs/outputs.md describes them.

mypy checks every key below against `Results`. It cannot see inside a DataFrame, or a mapping that is passed through
`jsonable`, so tests/study/test_result_types.py checks those on real results.
"""

from typing import Any, TypeVar, cast

import pandas as pd

from longevity import result_types as shapes
from longevity.checks.review import Review
from longevity.checks.stale_figures import amounts_given
from longevity.core.risk.le01 import BasisPoints
from longevity.scheme.scheme import Scheme
from longevity.storage.jsonfile import jsonable
from longevity.storage.outputs import FORMAT
from longevity.study.context import Context
from longevity.study.experience import Experience
from longevity.study.hedging import Hedging
from longevity.study.membership import Membership
from longevity.study.note import Note
from longevity.study.splits import disclosed_tranches
from longevity.study.stochastic import Risk
from longevity.version import __version__

T = TypeVar("T")


def gather(
    scheme: Scheme,
    points: BasisPoints,
    membership: Membership,
    note: Note,
    context: Context,
    hedging: Hedging | None,
    risk: Risk | None,
    review: Review,
    experience: Experience | None,
    scenarios: pd.DataFrame,
) -> shapes.Results:
    spec, by_status, prior, year, roll = scheme.spec, points.by_status, note.prior, note.year, scheme.roll
    results: shapes.Results = {
        "format": FORMAT,
        "version": __version__,
        "scheme": {"name": spec.scheme.name, "currency": spec.scheme.currency, "simulated": spec.scheme.simulated},
        "valuation_date": spec.valuation_date.isoformat(),
        "liability": _liability(scheme, points),
        "le01": _amounts(by_status["le01"]),
        "pv01": _amounts(by_status["pv01"]),
        "ie01": _amounts(by_status["ie01"]),
        "duration": _ratios(by_status["duration"]),
        "le01_to_pv01": _ratios(by_status["ratio"]),
        "life_expectancy": jsonable(note.life_expectancy),
        "membership": jsonable(membership.totals),
        "inferred_members": jsonable(scheme.inferred and scheme.inferred.results()),
        "census": jsonable(roll and roll.results() | {"movement": membership.expected_movement}),
        "membership_movement": jsonable(membership.movement),
        "assumptions": note.assumptions,
        "service_cost": note.service_cost,
        "expected_contributions": _if_any(note.given.expected_contributions),
        "sensitivities": _sensitivities(note),
        "maturity": records(note.maturity),
        "prior": jsonable(prior and prior.summary),
        "reconciliation": jsonable(note.reconciliation),
        "period": _if_any(year.dates if year else None),
        "events": _if_any(year.events if year else None),
        "corrections": _if_any(year.corrections or None if year else None),
        "approximations": _if_any(list(year.history.approximations) or None if year else None),
        "service_cost_basis": _if_any(year.movement.service[0] if year else None),
        "accounts_given": _if_any(amounts_given(note.given) or None),
        "benefits_paid_estimated": _if_any(note.given.benefits_paid is None if prior else None),
        "accounts": _if_any(_accounts(note)),
        "method": scheme.method,
        "method_changes": jsonable(prior and scheme.method_changes),
        "le01_context": _context(context),
        "le01_proposals": records(context.proposals),
        "le01_contributions": jsonable(context.contributions),
        "scenarios": _if_any(scenarios.to_dict("index") or None),
        "mortality_experience": _if_any(experience.results() if experience else None),
        "hedging": _if_any(_hedging(hedging) if hedging else None),
        "risk": _if_any(_risk(risk) if risk else None),
        "warnings": review.warnings,
        "reviewed": jsonable(review.reviewed or None),
        "inputs": dict(sorted(scheme.provenance.checksums.items())),
        "inputs_read": jsonable([vars(record) for record in scheme.provenance.read]),
    }
    return _without_absent(results)


def _if_any(value: T | None) -> T:
    """The value of a `NotRequired` key, which `_without_absent` removes if it is None."""
    return cast(T, value)


def _without_absent(section: T) -> T:
    return jsonable({key: value for key, value in cast(dict[str, Any], section).items() if value is not None})


def _amounts(column: pd.Series) -> shapes.AmountByStatus:
    return {"total": column["total"], "by_status": column.drop("total").to_dict()}


def _liability(scheme: Scheme, points: BasisPoints) -> shapes.LiabilityResults:
    by_tranche = _if_any(disclosed_tranches(scheme, points) or None)
    results: shapes.LiabilityResults = {**_amounts(points.by_status["liability"]), "by_tranche": by_tranche}
    return _without_absent(results)


def _ratios(column: pd.Series) -> shapes.RatioByStatus:
    return {"total": column["total"], "by_status": column.drop("total").to_dict()}


def _sensitivities(note: Note) -> dict[str, shapes.SensitivityResults]:
    sensitivities: dict[str, shapes.SensitivityResults] = note.sensitivities.to_dict("index")
    sensitivities["life_expectancy"].update(
        {"method": note.stresses.method, "age": note.stresses.age, "achieved": note.life_expectancy_achieved}
    )
    return sensitivities


def _accounts(note: Note) -> shapes.AccountsResults | None:
    accounts, given, quoted = note.accounts, note.given, None
    if accounts.lines is None:
        return None
    if given.quoted_assets is not None:
        quoted = {name: given.quoted_assets.get(name, 0.0) for name in accounts.asset_classes}
    movements = jsonable(accounts.movements or {})
    results: shapes.AccountsResults = {
        "position": jsonable(accounts.lines),
        "asset_classes": accounts.asset_classes,
        "quoted_assets": _if_any(quoted),
        "policies": _if_any(accounts.policies or None),
        "ceiling_basis": _if_any(accounts.ceiling_basis),
        "asset_management_costs": _if_any(given.asset_management_costs),
        "assets": movements.get("assets"),
        "ceiling": movements.get("ceiling"),
        "profit_or_loss": movements.get("profit_or_loss"),
        "other_comprehensive_income": movements.get("other_comprehensive_income"),
        "net_liability": movements.get("net_liability"),
        "next_year": jsonable(note.next_year),
    }
    return _without_absent(results)


def _context(context: Context) -> shapes.Le01Context:
    figures: shapes.Le01Context = context.figures.to_dict("index")
    figures["buffer"].update({"level": context.spec.level, "extra_return": context.extra_return})
    return figures


def _hedging(hedging: Hedging) -> shapes.HedgingResults:
    return {
        "hedge_ratio": hedging.hedge_ratio,
        "hedges": records(hedging.table),
        "sensitivities": jsonable(hedging.sensitivities),
        "monitoring": {view: records(frame) for view, frame in hedging.monitoring.items()},
        "trigger_years": hedging.trigger_years,
        "movement": hedging.movement,
    }


def _measures(risk: Risk, view: str) -> shapes.RiskMeasures:
    measures = jsonable(risk.measures_by_view[view])
    return {
        "table_update": records(risk.table_update_by_view[view]),
        "run_off": measures["run_off"],
        "one_year": measures["one_year"],
        "stressed_trend": measures["stressed_trend"],
    }


def _risk(risk: Risk) -> shapes.RiskResults:
    spec, data = risk.spec, risk.projection.first.data
    views = {view: _measures(risk, view) for view in risk.table_update_by_view}
    results: shapes.RiskResults = {
        "model": spec.model,
        "ages": list(spec.ages),
        "exclude_years": list(spec.exclude_years),
        "parameter_uncertainty": spec.parameter_uncertainty,
        "paths": spec.paths,
        "seed": spec.seed,
        "level": spec.level,
        "corridor": {"threshold": spec.corridor.threshold, "probability": spec.corridor.probability},
        "years": data.years[[0, -1]].tolist(),
        "trend": risk.projection.trend,
        "population": {"name": data.population, "released": data.released},
        "implausible": risk.implausible,
        **views["gross"],
        "net": _if_any(views.get("net")),
        "net_proposed": _if_any(views.get("net_proposed")),
        "run_off_split": jsonable(risk.split),
        "improvement_gap": {
            "change": risk.improvement_gap,
            "units": risk.points.units(risk.improvement_gap),
            "rates": records(risk.improvements),
        },
        "gap_years": risk.gap,
        "proxy": risk.proxy,
        "models": jsonable(risk.models),
        "trends": jsonable(risk.trends),
        "cells": {sex: fit.cells for sex, fit in risk.projection.fits.items()},
        "backtest": {
            test.fit.data.sex: {
                "last_year": test.fit.last_year,
                "coverage": test.coverage,
                "poor": test.poor,
                "faults": test.faults,
                "chances": test.chances,
            }
            for test in risk.backtests
        },
    }
    return _without_absent(results)


def records(frame: pd.DataFrame) -> list[Any]:
    """A dict for each row, with the index among its keys."""
    return frame.reset_index().to_dict("records")
