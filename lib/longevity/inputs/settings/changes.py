"""Changing settings by key. A key is a dotted path, which may leave out its first parts."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from typing import Any

from pydantic import BaseModel

from longevity.core.mortality.population import SEXES
from longevity.errors import InputError, listing, suggestion
from longevity.findings import Kind
from longevity.inputs.settings.schema import SINGLE, BasisSpec, BenefitsSpec, FinancialSpec, PackSpec, RiskSpec, Spec
from longevity.inputs.settings.schema.benefits import WITHDRAWAL_KEYS
from longevity.inputs.settings.varying import VariesBySex, is_by_sex
from longevity.inputs.settings.yamlfile import Key

NAMED = ("tranches", "lump_sums", "indices", "groups")  # mappings whose keys are the user's own names
# Keys of `benefits` that a tranche, a lump sum or `mortality` may have too. Such a name means the one that is set.
_AT_SEVERAL_LEVELS = ("declared", "final_salary_years", "groups", "loading", "retirement_factors", "vesting")


def changed_settings(settings: dict[str, Any], spec: PackSpec | None, changes: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the settings with these changes. A change to None removes the setting.

    `spec` is `settings` once validated, or None if they are not valid.
    """
    settings = deepcopy(settings)
    for key, value in changes.items():
        for full in full_keys(key, spec):
            put(settings, spec, full, value)
    return settings


def full_keys(key: str, spec: PackSpec | None) -> list[Key]:
    """The settings that a key stands for. With no `spec`, only `financial` and `risk` may be left off its start."""
    first, *rest = key_parts(key, spec)
    if spec is not None:
        return [(*place, *rest) for place in _places(first, spec)]
    sections: dict[Key, type[Spec]] = {(): PackSpec, ("financial",): FinancialSpec, ("risk",): RiskSpec}
    return [(*section, first, *rest) for section, model in sections.items() if first in model.model_fields][:1]


def key_parts(key: str, spec: PackSpec | None) -> Key:
    """A dotted key as its parts. The name of a tranche, a group or an index may have dots of its own."""
    if spec is None:
        return tuple(key.split("."))
    benefits = spec.benefits
    names = [*benefits.tranches, *benefits.lump_sums, *benefits.groups, *spec.financial.indices, *spec.mortality.groups]
    dotted = [re.escape(name) for name in sorted(names, key=len, reverse=True) if "." in name]
    return tuple(re.findall(rf"({'|'.join([*dotted, '[^.]*'])})\.", f"{key}."))


def _places(name: str, spec: PackSpec) -> list[Key]:
    """Where a key of this name belongs: in a main section, or else wherever it is set or could be."""
    if name in PackSpec.model_fields:
        return [(name,)]
    if name == "groups" and not spec.benefits.groups:
        return [("mortality", name)]
    keys: dict[Key, bool] = {}
    for key, is_set in _keys(spec, ()):
        if key[-2:] == ("includes", "long_term"):  # a fact about the file: the rate to be used is set beside it
            key = (*key[:-2], "long_term")
        if key[0] not in ("prior", "scenarios"):  # these need their full keys
            keys[key] = is_set or keys.get(key, False)
    given = [key for key in keys if key[-1] == name and keys[key]]
    in_parts = name in _AT_SEVERAL_LEVELS and given and given != [("benefits", name)]
    for section, model in (("risk", RiskSpec), ("benefits", BenefitsSpec), ("financial", FinancialSpec)):
        if name in model.model_fields and not in_parts:
            return [(section, name)]
    if name in BasisSpec.model_fields:
        return [("mortality", sex, name) for sex in SEXES if getattr(spec.mortality, sex)]
    if name in SEXES:
        return [("mortality", name)]

    found = given or [key for key in keys if key[-1] == name]
    if not found:
        raise InputError.sentence(
            Kind.INVALID, name, f"There is no setting '{name}'. {suggestion(name, sorted({key[-1] for key in keys}))}"
        )
    # Each sex has its own basis, so one name stands for the same setting in them all.
    in_bases = [key for key in found if key[0] == "mortality" and set(key) & set(SEXES)]
    if in_bases and len({key[-2] for key in in_bases}) == 1 and all(key[0] in ("mortality", "le01") for key in found):
        return in_bases
    if len(found) > 1:
        options = listing((f"'{'.'.join(key)}'" for key in found), last="or")
        raise InputError.sentence(
            Kind.AMBIGUOUS, name, f"Several settings are called '{name}'. Give the one that you mean: {options}."
        )
    return found


def _keys(node: Any, key: Key) -> Iterator[tuple[Key, bool]]:
    """Every key that the settings have or could have, and whether it is set."""
    if isinstance(node, dict) and SINGLE in node:
        yield from _keys(node[SINGLE], key)
    elif isinstance(node, VariesBySex):
        for plain in node.for_each_sex:
            for inner, is_set in _fields(plain, ()):
                in_group = inner[0] == "groups" and len(inner) > 2  # only what a group itself gives counts
                if not in_group or (is_set and not plain.origins.is_inherited(inner)):
                    yield (*key, *inner), is_set
    elif isinstance(node, Spec):
        yield from _fields(node, key)
    elif isinstance(node, dict | list):
        for place, value in node.items() if isinstance(node, dict) else enumerate(node):
            if isinstance(value, Spec):
                yield (*key, str(place)), True
                yield from _keys(value, (*key, str(place)))


def _fields(node: BaseModel, key: Key) -> Iterator[tuple[Key, bool]]:
    for name, value in node:
        yield (*key, name), name in node.model_fields_set
        yield from _keys(value, (*key, name))


def put(settings: Any, spec: PackSpec | None, key: Key, value: Any) -> None:
    """Sets a full key in `settings`, or with None removes it.

    `retirement_age.female` changes the women's alone, even if one age was given for all. A key that names no sex
    changes both.
    """
    if spec is None or key[0] not in ("benefits", "financial"):
        _put(settings, spec, key, value)
        return
    group = _group_changed(key)
    if group and _groups(settings).get(group) == {}:  # an empty entry means no withdrawal, which must not be lost
        _groups(settings)[group] = {"withdrawal": "0"}
    for full in _for_each_sex(settings, key):
        sex = next((full[depth] for depth in range(len(full)) if _is_sex(full, depth)), SEXES[0])
        plain = spec.model_copy(update={key[0]: getattr(spec, key[0]).for_sex(sex)})
        _put(settings, plain, full, value)
    if group and _groups(settings).get(group) == {}:  # nor gained, by removing the group's last key
        del _groups(settings)[group]
    if value is None and key[:2] in (("benefits", "tranches"), ("benefits", "lump_sums")) and len(key) <= 3:
        for terms in _groups(settings).values():  # a group cannot have what the scheme does not
            if key[1] in terms:
                _put(terms, None, key[1:], None)


def _groups(settings: Any) -> Any:
    return settings.get("benefits", {}).get("groups", {})


def _group_changed(key: Key) -> str | None:
    """The group under `benefits` that a key is within, unless the key is its withdrawal."""
    is_within = key[:2] == ("benefits", "groups") and len(key) > 3
    return key[2] if is_within and key[3] not in WITHDRAWAL_KEYS else None


def _is_sex(key: Key, depth: int) -> bool:
    """Whether a part of a key chooses one sex's value of a term. A tranche or a group may be called "male" too."""
    in_terms = key[0] in ("benefits", "financial") and depth > 1
    return in_terms and key[depth] in SEXES and key[depth - 1] not in (*NAMED, "where")


def _for_each_sex(settings: Any, key: Key) -> list[Key]:
    """The key itself or, if it passes through a setting that is written by sex, one key for each sex."""
    for depth, part in enumerate(key):
        keys = [(*key[:depth], sex, *key[depth:]) for sex in settings] if is_by_sex(settings) else []
        if keys and part not in SEXES and _is_sex(keys[0], depth):
            return keys
        settings = settings.get(part) if isinstance(settings, dict) else None
    return [key]


def _put(settings: Any, spec: Any, key: Key, value: Any) -> None:
    """Sets or removes one full key, and spells out any shorthand that it passes through."""
    for depth, part in enumerate(key):
        place: Any = part
        if isinstance(settings, list):
            if not part.isdecimal() or int(part) >= len(settings):
                raise InputError.at(
                    Kind.INVALID,
                    ".".join(key),
                    f"'{key[depth - 1]}' is a list of {len(settings)}. Choose an item by its number, counting from 0.",
                )
            place = int(part)
        elif not isinstance(settings, dict):
            parent = key[depth - 1]
            raise InputError.at(
                Kind.INVALID, ".".join(key), f"'{parent}' has no keys of its own here. Give it a whole new value."
            )

        if depth < len(key) - 1:
            spec = spec if _is_sex(key, depth) else _child(spec, place)
            written = settings[place] if isinstance(settings, list) else settings.get(place, {})
            if isinstance(spec, list) and len(spec) == 1 and not key[depth + 1].isdecimal():
                spec, written = spec[0], written[0] if isinstance(written, list) else written
            if not _is_sex(key, depth + 1):
                written = _in_full(written, spec)
            elif written != {} and not is_by_sex(written):
                written = {sex: deepcopy(written) for sex in SEXES}
            settings[place] = written
            settings = settings[place]
        elif value is not None:
            settings[place] = deepcopy(value) if isinstance(value, dict | list) else value
        elif isinstance(settings, list) or place in settings:
            del settings[place]


def _child(spec: Any, place: str | int) -> Any:
    if isinstance(spec, list):
        child = spec[place] if isinstance(place, int) and place < len(spec) else None
    elif isinstance(spec, dict):
        child = {str(name): value for name, value in spec.items()}.get(str(place))
    else:
        child = getattr(spec, str(place), None)
    return child.get(SINGLE, child) if isinstance(child, dict) else child


def _in_full(written: Any, spec: Any) -> Any:
    """A shorthand as the list or mapping that it stands for, so that it can take another key."""
    if isinstance(spec, list) and not isinstance(written, list):
        return [written] if spec else []
    if isinstance(spec, Spec) and not isinstance(written, dict) and len(spec.model_fields_set) == 1:
        [name] = spec.model_fields_set
        return {name: written if getattr(spec, name) else 0}
    return written
