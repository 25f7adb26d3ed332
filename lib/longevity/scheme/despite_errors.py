"""Checking the input files when the settings have errors, so that one run reports the problems in both.

Each file is read with only the settings that it needs, and is passed over if one of those is at fault.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from longevity.core.mortality.projection import Projection
from longevity.errors import InputError
from longevity.files import Log
from longevity.inputs.census.requirements import CensusRequirements
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec, PopulationSpec
from longevity.inputs.sources import Sources
from longevity.scheme.bases import BasisMaker, RiskSectionError
from longevity.scheme.benefits import benefits_from, demographic_from
from longevity.scheme.financial import financial_from, read_curves
from longevity.scheme.inferred import projected_flows
from longevity.scheme.models import ModelMaker

# What stands in for the required sections while another is checked. The census that it names is never opened.
_PLACEHOLDERS = {"members": "members.csv", "financial": {"discount_rate": 0}, "mortality": {}}

# Keys of `benefits`, or of a tranche, that have no bearing on how the census is read.
_NOT_FOR_CENSUS = ("payments", "increase", "next_increase", "declared", "spouse", "guarantee", "commutation", "loading")


def check_files(file: PackFile, sources: Sources, log: Log) -> None:
    """Adds each file's problems to the log, which already holds those of the settings."""
    _check_lives(file, sources, log)
    _check_curves(file, sources, log)
    _check_mortality(file, sources, log)


def _check_lives(file: PackFile, sources: Sources, log: Log) -> None:
    """Checks the census and the file of the scheme's own deaths."""
    benefits = file.settings.get("benefits", {})
    if not _valid_settings(file, benefits=benefits):
        benefits = _for_census(benefits)
    if spec := _valid_settings(file, members=file.settings.get("members"), benefits=benefits):
        with log.collecting():
            if spec.members[0].cash_flows:
                projected_flows(spec, sources)
            else:
                rules = benefits_from(spec, file, sources, log)
                sources.census(spec, CensusRequirements.of(spec, rules, demographic_from(spec), None))
    spec = _valid_settings(file, experience=file.settings.get("experience"), benefits=benefits)
    if spec and spec.experience:
        with log.collecting():
            sources.experience(spec.experience, spec)


def _for_census(benefits: Any) -> Any:
    """The benefit settings without the keys that have no bearing on how the census is read."""
    if not isinstance(benefits, Mapping):
        return benefits
    kept = {key: value for key, value in benefits.items() if key not in _NOT_FOR_CENSUS}
    if isinstance(kept.get("tranches"), Mapping):
        kept["tranches"] = {name: _for_census(tranche) for name, tranche in kept["tranches"].items()}
    return kept


def _check_curves(file: PackFile, sources: Sources, log: Log) -> None:
    financial, benefits = file.settings.get("financial"), file.settings.get("benefits", {})
    if spec := _valid_settings(file, financial=financial, benefits=benefits):
        with log.collecting():
            financial_from(spec, file, sources)
        return
    for key, value in _entries(file, "financial").items():
        if spec := _valid_settings(file, financial={"discount_rate": 0, key: value}):
            read_curves(spec, sources, log)


def _check_mortality(file: PackFile, sources: Sources, log: Log) -> None:
    """Checks the tables and scales, and the population data under `risk`."""
    given = _entries(file, "mortality")
    sound = {key: value for key, value in given.items() if _valid_settings(file, mortality={key: value})}
    if any(sex in given and sex not in sound for sex in ("male", "female")):  # the groups inherit from these
        sound = {sex: sound[sex] for sex in ("male", "female") if sex in sound}
    with_risk = _valid_settings(file, mortality=sound, risk=file.settings.get("risk"))
    spec = with_risk or _valid_settings(file, mortality=sound)
    if spec is None:
        return
    models = ModelMaker(spec, file, sources)

    def fitted() -> Projection:
        if with_risk is None:
            raise RiskSectionError(*log.errors)  # they say what is wrong with `risk`, and each is reported once
        return models.projection()

    def risk_data() -> PopulationSpec | None:
        if with_risk is None:
            raise RiskSectionError(*log.errors)
        return models.data()

    with log.collecting():
        if sound:
            BasisMaker(spec.valuation_date, file, sources, fitted, risk_data).mortality(spec.mortality)
    with log.collecting():
        models.projections()


def _entries(file: PackFile, section: str) -> Mapping[str, Any]:
    found = file.settings.get(section)
    return found if isinstance(found, Mapping) else {}


def _valid_settings(file: PackFile, **sections: Any) -> PackSpec | None:
    """The valuation date and these sections as settings of their own, or None if they have an error."""
    settings = {"valuation_date": file.settings.get("valuation_date"), **_PLACEHOLDERS, **sections}
    try:
        return replace(file, settings=settings, log=Log(), blank=()).validated(PackSpec)
    except InputError:
        return None
