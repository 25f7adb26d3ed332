"""Overrides: the settings in which a run differs from its pack.yaml, as they are given, recorded and applied again."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from typing import Any

from longevity.errors import InputError
from longevity.files import Log, Override
from longevity.findings import Kind
from longevity.inputs.settings.changes import changed_settings, full_keys, put
from longevity.inputs.settings.packfile import PackFile
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.settings.yamlfile import Key, read_yaml


def settings_with(file: PackFile, parameters: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    """The file's settings, changed by a run's parameters. The file need not be valid without them."""
    spec = None
    with suppress(InputError):
        spec = file.validated(PackSpec)
    changes: dict[str, Any] = {}
    given_as: dict[Key, str] = {}
    for name, value in named_changes(parameters):
        keys = full_keys(name, spec)
        if not keys:  # only valid settings can say what this short name stands for, so report their errors
            file.validated(PackSpec)
        for key in keys:
            if key in given_as:
                also = "" if given_as[key] == name else f", also as '{given_as[key]}'"
                raise InputError.sentence(Kind.CONFLICT, name, f"'{name}' is given twice{also}. Remove one.")
            given_as[key] = name
        changes[name] = value

    has_model = "risk" in file.settings or ("risk",) in given_as or ("risk", "data") in given_as
    for key, name in given_as.items():
        if key[0] == "risk" and not has_model:
            raise InputError.sentence(
                Kind.UNUSED,
                name,
                f"'{name}' is a setting of the simulation, but the settings have no `risk` section, so nothing is "
                f"simulated. Add that section, or leave '{name}' out.",
            )
    # A whole section is set before any key within it, which it would otherwise replace.
    in_order = [given_as[key] for key in sorted(given_as, key=len)]
    return changed_settings(file.settings, spec, {name: changes[name] for name in in_order})


def named_changes(parameters: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Any]]:
    """Each key with its value. The parameter `changes` holds several, as a mapping or as YAML or JSON text."""
    for name, value in parameters:
        if name != "changes":
            is_yaml = isinstance(value, str) and (value.lstrip().startswith(("{", "[")) or value == "null")
            yield name, _from_yaml(name, value) if is_yaml else value
            continue
        several = _from_yaml(name, value) if isinstance(value, str) else value
        if not isinstance(several, Mapping | None):
            raise InputError.sentence(
                Kind.INVALID, name, "`changes` must hold keys and their values. Write it as {long_term: 1.5%}."
            )
        for key, item in (several or {}).items():
            yield str(key), item


def _from_yaml(name: str, text: str) -> Any:
    log = Log()
    value, _ = read_yaml(f"The parameter {name}", text, log)
    log.errors += log.warnings  # each says that something typed would be lost
    log.stop_on_errors()
    return value


def differences(was: Any, now: Any, key: Key = ()) -> Iterator[Override]:
    """Each setting that differs between two sets of settings.

    >>> list(differences({"risk": {"paths": "500", "seed": "1"}}, {"risk": {"paths": 100, "seed": "1"}}))
    [Override(key=('risk', 'paths'), was='500', now=100)]
    """
    if isinstance(was, dict) and isinstance(now, dict):
        names = list(was | now)
        if not key or [name for name in names if name in now] == list(now):  # the order of tranches matters
            for name in names:
                yield from differences(was.get(name), now.get(name), (*key, name))
            return
    is_list_of_sections = isinstance(now, list) and all(isinstance(item, dict) for item in now)
    if is_list_of_sections and isinstance(was, list) and len(was) == len(now):
        for place, item in enumerate(now):
            yield from differences(was[place], item, (*key, str(place)))
        return
    before, after = (json.dumps(value, default=str) for value in (was, now))
    if before != after:
        yield Override(key, json.loads(before), json.loads(after))


def settings_again(file: PackFile, overrides: Iterable[Override]) -> dict[str, Any]:
    """The file's settings, with the overrides that an output folder has recorded."""
    settings = deepcopy(file.settings)
    for override in overrides:
        put(settings, None, override.key, override.now)
    return settings
