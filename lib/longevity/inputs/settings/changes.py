"""Changing a study's settings by key."""

from copy import deepcopy
from typing import Any

from longevity.errors import InputError, suggestion
from longevity.inputs.settings.schema import BasisSpec, BenefitsSpec, FinancialSpec, PackSpec, RiskSpec
from longevity.mortality.population import SEXES


def changed_settings(settings: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    settings = deepcopy(settings)
    for key, value in changes.items():
        for *parents, last in _paths(key, settings):
            place = settings
            for parent in parents:
                place = place.setdefault(parent, {})
                if not isinstance(place, dict):
                    raise InputError(
                        f"{key}: '{parent}' has no keys of its own here. Give '{parent}' a whole new value."
                    )
            if value is None:
                place.pop(last, None)
            else:
                place[last] = value
    return settings


def _paths(key: str, settings: dict[str, Any]) -> list[list[str]]:
    if "." in key or key in PackSpec.model_fields:
        return [key.split(".")]
    places = {
        name: [["mortality", sex, name] for sex in SEXES if sex in settings["mortality"]]
        for name in BasisSpec.model_fields
    }
    for section, model in (("financial", FinancialSpec), ("benefits", BenefitsSpec), ("risk", RiskSpec)):
        places |= {name: [[section, name]] for name in model.model_fields}
    if key not in places:
        raise InputError(f"There is no setting '{key}'. {suggestion(key, [*places, *PackSpec.model_fields])}")
    return places[key]
