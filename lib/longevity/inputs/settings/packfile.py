"""Reading pack.yaml, with errors that give the line and the key."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError

from longevity import limits
from longevity.errors import InputError, suggestion
from longevity.files import File, Log
from longevity.inputs.settings.memory import Held, as_written
from longevity.inputs.settings.schema import SINGLE, PackSpec

Key = tuple[str, ...]
S = TypeVar("S", bound=BaseModel)


@dataclass(frozen=True)
class PackFile:
    """The settings as written. Every scalar is still text, so YAML cannot turn 007 into 7 or "no" into false."""

    path: Path | None  # None for settings from memory
    folder: Path  # where relative paths start
    settings: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)
    log: Log = field(default_factory=Log)
    changed: bool = False  # whether the settings differ from the file on disk
    memory: dict[str, Held] = field(default_factory=dict)

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "PackFile":
        return cls(None, Path.cwd(), {}).holding(settings)

    def holding(self, settings: Mapping[str, Any]) -> "PackFile":
        """With other settings, which may hold DataFrames and paths."""
        memory = dict(self.memory)
        written = as_written(settings, (), self.folder, memory)
        return replace(self, settings=written, lines={}, changed=self.path is not None, memory=memory)

    @classmethod
    def read(cls, path: Path) -> "PackFile":
        log = Log()
        if path.is_dir() or path.suffix.casefold() in (".csv", ".xls", ".xlsx", ".zip"):
            raise InputError(f"{path} is not a pack.yaml. Name the YAML file of settings; `longevity init` writes one.")
        text = File.read(path, path.name, log, limits.YAML_BYTES).text(log)
        builder = _Builder(path.name)
        try:
            settings = builder.build(_compose(path.name, text), ())
        except yaml.YAMLError as error:
            mark, context = getattr(error, "problem_mark", None), getattr(error, "context_mark", None)
            begun = (
                f", in what begins on line {context.line + 1}" if context and mark and context.line != mark.line else ""
            )
            raise InputError(
                f"{path.name}{f', line {mark.line + 1}' if mark else ''}: this is not valid YAML "
                f"({getattr(error, 'problem', error)}{begun}). Indent with spaces, not tabs, and put quotes around "
                "text that contains a colon or starts with a symbol."
            ) from None
        if not isinstance(settings, dict):
            raise InputError(f"{path.name} holds no settings. `longevity init` writes an example to start from.")
        log.errors += builder.problems
        return cls(path.resolve(), path.resolve().parent, settings, builder.lines, log)

    def where(self, *key: object) -> str:
        """As in "pack.yaml, line 7, financial.discount_rate"."""
        parts = tuple(str(part) for part in key)
        line = next((self.lines[parts[:size]] for size in range(len(parts), 0, -1) if parts[:size] in self.lines), None)
        return (
            ", ".join(
                filter(None, [self.path.name if self.path else "", f"line {line}" if line else "", ".".join(parts)])
            )
            or "The settings"
        )

    def validated(self, model: type[S]) -> S:
        problems = list(self.log.errors)
        try:
            spec = model.model_validate(self.settings)
        except ValidationError as error:
            problems += [self._explain(found, model) for found in error.errors()]
        if problems:
            raise InputError(*problems)
        return spec

    def _explain(self, error: Any, model: type[BaseModel]) -> str:
        key, kind = _as_written(error["loc"], self.settings, error["type"]), error["type"]
        if kind == "extra_forbidden":
            text = f"unknown key. {suggestion(key[-1], list(_model_at(error['loc'][:-1], model).model_fields))}"
        elif kind == "missing":
            text = "this key is missing. Add it."
        elif kind in ("model_type", "dict_type", "model_attributes_type"):
            text = "needs keys of its own, indented beneath it."
        elif kind == "value_error":
            text = str(error["ctx"]["error"]).removesuffix(".")
            text += "" if text.endswith("?") else "."
        elif kind == "string_pattern_mismatch":
            forms = {
                "colour": 'a quoted hex colour, such as "#1f4e79"',
                "encoding": "an encoding's name, such as utf-8",
            }
            text = f"must be {forms.get(key[-1], 'a paragraph from 135 to 147, or general')}."
        else:
            found = f", not '{str(error['input'])[:60]}'" if isinstance(error["input"], str | int | float) else ""
            text = re.sub(r"^\w+ should", "must", error["msg"].split(", unable")[0]) + f"{found}."
        return f"{self.where(*key)}: {text}"


def _as_written(location: tuple[Any, ...], settings: Any, kind: str) -> Key:
    """The error's location without the levels that shorthand forms add."""
    key = []
    for place, part in enumerate(location):
        if isinstance(settings, dict) and str(part) in settings:
            settings = settings[str(part)]
        elif isinstance(settings, list) and isinstance(part, int) and part != SINGLE:
            settings = settings[part]
        elif not (kind == "missing" and place == len(location) - 1):
            continue
        key.append(str(part))
    return tuple(key)


def _model_at(location: tuple[Any, ...], model: type[BaseModel] = PackSpec) -> type[BaseModel]:
    def inside(annotation: Any) -> type[BaseModel] | None:
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            return annotation
        return next(filter(None, map(inside, get_args(annotation))), None)

    for part in location:
        if part in model.model_fields:
            model = inside(model.model_fields[part].annotation) or model
    return model


def _compose(label: str, text: str) -> yaml.Node | None:
    depth = 0
    for count, event in enumerate(yaml.parse(text, yaml.SafeLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
        _check_extent(label, count, depth)
    return yaml.compose(text, yaml.SafeLoader)


def _check_extent(label: str, nodes: int, depth: int) -> None:
    if nodes > limits.YAML_NODES or depth > limits.YAML_DEPTH:
        raise InputError(
            f"{label} expands past the limit of {limits.YAML_NODES:,} values or {limits.YAML_DEPTH} levels. "
            "Remove aliases that repeat or refer to themselves, and put long lists in files."
        )


class _Builder:
    """Turns YAML nodes into dicts, lists and strings. A key with no value counts as absent."""

    def __init__(self, label: str) -> None:
        self.label, self.nodes = label, 0
        self.lines: dict[Key, int] = {}
        self.problems: list[str] = []

    def build(self, node: yaml.Node | None, key: Key) -> Any:
        self.nodes += 1
        _check_extent(self.label, self.nodes, len(key))
        if node is None or node.tag.endswith(":null"):
            return None
        if isinstance(node, yaml.SequenceNode):
            self.lines |= {(*key, str(i)): item.start_mark.line + 1 for i, item in enumerate(node.value)}
            return [self.build(item, (*key, str(i))) for i, item in enumerate(node.value)]
        return self._mapping(node, key) if isinstance(node, yaml.MappingNode) else node.value

    def _mapping(self, node: yaml.MappingNode, key: Key) -> dict[str, Any]:
        merged: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for name_node, value_node in node.value:
            name, line = (
                name_node.value if isinstance(name_node, yaml.ScalarNode) else "?",
                name_node.start_mark.line + 1,
            )
            if name in own:
                self.problems.append(
                    f"{self.label}, line {line}, {'.'.join((*key, name))}: duplicate key, already given on line "
                    f"{self.lines[(*key, name)]}. Remove one."
                )
            self.lines[(*key, name)] = line
            value = self.build(value_node, (*key, name))
            if name == "<<" and isinstance(value, dict):
                merged |= value
            elif value is None and name == "colour":
                self.problems.append(f'{self.label}, line {line}, colour: # starts a comment, so quote it: "#1f4e79".')
            else:
                own[name] = {} if value is None and key[-1:] == ("tranches",) else value
        return {name: value for name, value in (merged | own).items() if value is not None}
