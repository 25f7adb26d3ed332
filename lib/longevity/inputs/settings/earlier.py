"""Last year's settings: this year's, with the differences that `prior` gives."""

from collections.abc import Iterator
from copy import deepcopy
from dataclasses import replace
from typing import Any

from longevity.inputs.settings.changes import NAMED, put
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.settings.schema.mortality import STATUS_KEYS
from longevity.inputs.settings.yamlfile import Key
from longevity.inputs.tabular.sheets import plain

SECTIONS = ("financial", "mortality", "benefits")
_CARRIED = ("members", "risk", "life_expectancy", "sensitivities")  # what a basis or a method may refer to
_SOURCES = {"rate", "file", "name", "index", "initial", "by_service"}
# This year's value of the second says nothing about last year's, once the first differs.
_DISPLACES = {"table": "base_year", "multiplier": "life_expectancy", "life_expectancy": "multiplier"}


def last_years_file(file: PackFile, spec: PackSpec) -> PackFile:
    """Last year's settings as a file of their own. Its errors are reported under `prior`."""
    given, base = file.settings["prior"], file.inherited or file.settings
    if file.inherited:
        spec = PackSpec.model_validate(base)
    settings = {key: deepcopy(base[key]) for key in (*SECTIONS, *_CARRIED) if key in base}
    settings["valuation_date"] = given["valuation_date"]
    for section in SECTIONS:
        for key, value in _differences(given.get(section, {}), (section,)):
            put(settings, spec, key, value)
    return replace(file, settings=settings, blank=(), within=("prior",))


def _differences(given: dict[str, Any], key: Key) -> Iterator[tuple[Key, Any]]:
    """Each setting to replace, with None for one to remove."""
    for name, displaced in _DISPLACES.items():
        by_age = isinstance(given.get(name), dict) and name == "multiplier"
        if key[0] == "mortality" and name in given and displaced not in given and not by_age:
            yield (*key, displaced), None
    for name, value in given.items():
        removable = key[-1] in NAMED or name in ("commutation", "spouse", *STATUS_KEYS, *NAMED)
        if removable and plain(str(value)) == "none":
            yield (*key, name), None
        elif isinstance(value, dict) and value and (name in NAMED or not _is_one_value(value)):
            yield from _differences(value, (*key, name))
        else:
            yield (*key, name), value


def _is_one_value(mapping: dict[str, Any]) -> bool:
    """Whether a mapping replaces this year's whole, as a scale by age or a table with its source does."""
    return bool(_SOURCES & set(mapping)) or any(name[:1].isdecimal() for name in mapping)
