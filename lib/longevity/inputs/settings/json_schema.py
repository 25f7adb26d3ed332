"""The JSON Schema of pack.yaml, with which editors complete and check keys.

Pydantic's own schema describes the settings once they have been read. This one describes them as users write them, such
as `4.5%` for a number, or a file's name for a mapping. It must accept every file that loads, so it leaves to the models
whether a piece of text is a good rate or date, and whether two keys can go together.

The descriptions are the docstrings of the models in `schema` and of their fields.
"""

import ast
import inspect
import json
import sys
from dataclasses import dataclass, replace
from datetime import date
from functools import cache
from itertools import pairwise
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, BeforeValidator
from pydantic.fields import FieldInfo

from longevity.core.mortality.population import SEXES
from longevity.inputs.settings import values as v
from longevity.inputs.settings.schema import GroupTermsSpec, ImprovementSpec, PackSpec
from longevity.inputs.settings.schema.prior import PriorSpec
from longevity.inputs.settings.varying import BY_SEX, SAME_FOR_ALL, VaryingSpec, section_of

Form = dict[str, Any]  # the schema of one way to write a value

# Every scalar is read as text, so a number may be quoted, and a name may be one that YAML takes for a number or `true`.
# With "boolean" in the list of types, an editor would offer `true` and `false` for every name.
_TEXT: Form = {"if": {"type": "boolean"}, "else": {"type": ["string", "number"]}}
_NUMBER: Form = {"type": ["number", "string"], "pattern": "[0-9０-９]", "patternErrorMessage": "This needs a number."}
_DATE = _NUMBER | {"patternErrorMessage": "This needs a date, such as 2025-12-31."}
_BLANK: Form = {"type": "null"}  # a key with no value counts as absent
_NONE = v.choice("none")  # under `prior`, for what did not exist last year
_ANSWERS = v.choice("true", "false", "yes", "no", "y", "n", "t", "f", "on", "off")  # those that pydantic reads
_CONSTRAINTS = {
    "ge": "minimum",
    "gt": "exclusiveMinimum",
    "le": "maximum",
    "lt": "exclusiveMaximum",
    "pattern": "pattern",
}


def schema_text() -> str:
    """The schema as JSON. It is all ASCII, so it reads as UTF-8 whichever code page it was redirected in."""
    return json.dumps(pack_schema(), indent=1) + "\n"


def pack_schema(model: type[BaseModel] = PackSpec, title: str = "pack.yaml") -> Form:
    """The JSON Schema (draft 7) of pack.yaml. Each key lists the ways in which it can be written under `anyOf`."""
    builder = _SchemaBuilder()
    top = builder.section(model, _Place())
    header = {"$schema": "http://json-schema.org/draft-07/schema#", "title": title}
    return header | top | {"definitions": builder.definitions}


@dataclass(frozen=True)
class _Place:
    """Where a setting stands, which affects how it can be written."""

    by_sex: bool = False  # within a value that can be given by sex, as each of its parts then can
    in_group: bool = False  # within a group's terms, which inherit what they leave out
    last_year: bool = False  # within the differences under `prior`


class _SchemaBuilder:
    """Turns the models' types into forms, and collects the definition of each section."""

    def __init__(self) -> None:
        self.definitions: dict[str, Form] = {}
        self._for_one_sex: list[list[Form]] = []

    def section(self, model: type[BaseModel], place: _Place) -> Form:
        """The keys of a model, with their descriptions."""
        inherits = place.in_group or place.last_year
        properties: dict[str, Form] = {}
        required = []
        for key, info in model.model_fields.items():
            if place.in_group and SAME_FOR_ALL in info.metadata:
                continue
            forms = self._field_forms(model, key, place)
            if info.is_required() and not inherits:
                required.append(key)
            else:
                forms.append(_BLANK)
            properties[key] = {"description": info.description or _docstring(model, key), "anyOf": forms}
            if not inherits and (default := _default(info)) is not None:
                properties[key]["default"] = default
                shown = json.dumps(default).replace('"', "")
                properties[key]["description"] += f" The default is `{shown}`."
        if model is ImprovementSpec:
            forms = [{"$ref": "#/definitions/Improvement"}, _TEXT, _BLANK]
            properties["initial"] = {"description": _docstring(model, "initial"), "anyOf": forms}
        return {"description": _docstring(model)} | _mapping_of(properties) | {"required": required}

    def _field_forms(self, model: type[BaseModel], key: str, place: _Place) -> list[Form]:
        info = model.model_fields[key]
        needs_both_sexes = not (place.in_group or place.last_year or info.default is None)
        if model is PriorSpec:
            place = _Place(last_year=key != "published")
        elif key == "where":  # its keys are the headers of a file's columns, which may be "male" and "female"
            place = replace(place, by_sex=False)
        elif not section_of(info):
            place = replace(place, in_group=False, by_sex=place.by_sex or BY_SEX in info.metadata)
        forms = [form for form in self._forms(info.rebuild_annotation(), place) if form != _BLANK]
        if place.last_year and model is not PriorSpec and all(map(_is_mapping, forms)):
            forms += _choice_forms(_NONE)
        if place.by_sex or BY_SEX in info.metadata:
            forms.append(self._by_sex(forms, needs_both_sexes))
        return forms

    def _forms(self, annotation: Any, place: _Place) -> list[Form]:
        """Each way in which a value of this type can be written."""
        origin, parts = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            return self._annotated_forms(parts[0], parts[1:], place)
        if origin in (Union, UnionType):
            return [form for part in parts for form in self._forms(part, place)]
        if origin in (list, tuple):
            return [{"type": "array", "items": {"anyOf": self._forms(parts[0], place)}}]
        if origin is dict:
            return [self._entries(parts[0], parts[1], place)]
        if annotation is bool:
            in_words = _choice_forms(_ANSWERS)[-1] | {"patternErrorMessage": "Write true or false."}
            return [{"type": "boolean"}, in_words, _NUMBER | {"pattern": "^[01]$", "minimum": 0, "maximum": 1}]
        if issubclass(annotation, BaseModel):
            return [self._reference(annotation, place)]
        return [{str: _TEXT, int: _NUMBER, float: _NUMBER, date: _DATE, NoneType: _BLANK}[annotation]]

    def _annotated_forms(self, base: Any, marks: tuple[Any, ...], place: _Place) -> list[Form]:
        for mark in marks:
            if isinstance(mark, v.WrittenAs):
                return self._forms(mark.annotation, place)
            if isinstance(mark, v.Choice):
                return _choice_forms(mark)
        forms = self._forms(base, place)
        for mark in marks:
            if isinstance(mark, v.Shorthand):
                forms += self._forms(get_args(base)[1], place) if get_origin(base) is dict else [_TEXT]
            elif isinstance(mark, BeforeValidator) and mark.func is v.as_list:
                forms += self._forms(get_args(base)[0], place)
            elif isinstance(mark, BeforeValidator) and get_origin(base) in (list, tuple):
                forms.append(_TEXT)  # such as a span of ages
            else:
                forms = [form | _constraints(mark) for form in forms]
        return forms

    def _entries(self, key: Any, value: Any, place: _Place) -> Form:
        """A mapping whose keys are ages, dates, choices or the user's own names."""
        forms = self._forms(value, place)
        if place.last_year and all(map(_is_mapping, forms)):
            forms += _choice_forms(_NONE)
        if place.by_sex or (isinstance(value, type) and issubclass(value, VaryingSpec)):
            forms.append(self._by_sex(forms, needs_both=place.by_sex and not place.last_year))
        names, values = self._forms(key, _Place()), {"anyOf": [*forms, _BLANK]}
        if pattern := names[0].get("pattern"):
            return {"type": "object", "patternProperties": {pattern: values}, "additionalProperties": False}
        return {"type": "object", "propertyNames": {"anyOf": names}, "additionalProperties": values}

    def _by_sex(self, forms: list[Form], needs_both: bool) -> Form:
        """The form {male: ..., female: ...}. Its values are defined apart, or the schema would be much longer."""
        forms = [*forms, _BLANK]
        if forms not in self._for_one_sex:
            self._for_one_sex.append(forms)
        name = f"ForOneSex{self._for_one_sex.index(forms) + 1}"
        self.definitions[name] = {"anyOf": forms}
        value = {"anyOf": [{"$ref": f"#/definitions/{name}"}]}
        sexes = {sex: {"description": f"The value for {sex} members."} | value for sex in SEXES}
        return _mapping_of(sexes) | {"required": list(SEXES) if needs_both else []}

    def _reference(self, model: type[BaseModel], place: _Place) -> Form:
        """A section is defined a second time if it has other defaults or required keys in a group or under `prior`."""
        place = replace(place, in_group=place.in_group or model is GroupTermsSpec)
        name, section = model.__name__.removesuffix("Spec"), self.section(model, place)
        if self.definitions.get(name, section) != section:
            name += "InGroup" * place.in_group + "LastYear" * place.last_year
        self.definitions[name] = section
        return {"$ref": f"#/definitions/{name}"}


def _mapping_of(properties: dict[str, Form]) -> Form:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _is_mapping(form: Form) -> bool:
    return "$ref" in form or form.get("type") == "object"


def _choice_forms(choice: v.Choice) -> list[Form]:
    """The choices for an editor to offer, and a pattern for their other spellings, in any case and spacing."""
    gap = r"[\W_]*"
    spellings = [gap.join(f"[{letter}{letter.upper()}]" for letter in word) for word in choice.spellings]
    pattern = rf"^{gap}({'|'.join(spellings)}){gap}$|[！-～]"  # full-width letters are left to the model
    message = f"Write one of these: {', '.join(choice.options)}."
    return [
        {"type": "string", "enum": list(choice.options)},
        {"type": "string", "pattern": pattern, "patternErrorMessage": message},
    ]


def _constraints(mark: Any) -> Form:
    """The bounds or the pattern that a `Field` sets."""
    found: Form = {}
    for part in mark.metadata if isinstance(mark, FieldInfo) else [mark]:
        found |= {word: getattr(part, name) for name, word in _CONSTRAINTS.items() if hasattr(part, name)}
    return found


def _default(info: FieldInfo) -> Any:
    """A default as a user would write it. None if it is no plain value, in which case the docstring explains it."""
    default = info.default
    if isinstance(default, tuple):
        return f"{default[0]}-{default[1]}"
    is_proportion = info.annotation is float and any(isinstance(mark, BeforeValidator) for mark in info.metadata)
    if is_proportion and isinstance(default, int | float) and default:
        return f"{default * 100:g}%"
    if isinstance(default, int | float):
        return default
    return default if isinstance(default, str | list) and default else None


def _docstring(model: type[BaseModel], key: str = "") -> str:
    """The docstring of a model, or of one of its keys, which it may have inherited."""
    for owner in model.__mro__ if key else [model]:
        if text := _docstrings_in(owner.__module__).get((owner.__name__, key)):
            return " ".join(text.split())
    return ""


@cache
def _docstrings_in(module: str) -> dict[tuple[str, str], str | None]:
    """Docstrings by class and field. Python does not keep those under fields, so they are read from the source."""
    found = {}
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(node, ast.ClassDef):
            found[node.name, ""] = ast.get_docstring(node)
            for field, after in pairwise(node.body):
                if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr):
                    found[node.name, ast.unparse(field.target)] = ast.literal_eval(after.value)
    return found
