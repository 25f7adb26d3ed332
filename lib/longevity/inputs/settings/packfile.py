"""Reading pack.yaml, with errors that give the line and the key."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from copy import deepcopy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar, get_args

from pydantic import BaseModel, ValidationError

from longevity import limits
from longevity.errors import InputError, suggestion
from longevity.files import File, Log, long_path
from longevity.findings import Finding, Kind
from longevity.inputs.settings.memory import InMemoryData, as_written
from longevity.inputs.settings.schema import SINGLE, PackSpec
from longevity.inputs.settings.slips import escaped_path, same_key, slip_in
from longevity.inputs.settings.yamlfile import Key, read_yaml

S = TypeVar("S", bound=BaseModel)


@dataclass(frozen=True)
class PackFile:
    """The settings as written. Every scalar is still text, so YAML cannot turn 007 into 7 or "no" into false."""

    path: Path | None  # None for settings from memory
    folder: Path  # where relative paths start
    settings: dict[str, Any]
    lines: dict[Key, int] = field(default_factory=dict)
    log: Log = field(default_factory=Log)
    on_disk: dict[str, Any] | None = None  # the file's own settings, once `settings` have been changed
    memory: dict[str, InMemoryData] = field(default_factory=dict)
    blank: tuple[Key, ...] = ()  # keys with no value, which `settings` leaves out
    within: Key = ()  # where these settings lie in the file, if not at its top
    inherited: dict[str, Any] | None = None  # what `prior` differs from, once `settings` have been changed

    @classmethod
    def of(cls, settings: Mapping[str, Any]) -> "PackFile":
        """Settings that were given as a mapping, and not read from a file."""
        return cls(None, Path.cwd(), {}).holding(settings)

    def holding(self, settings: Mapping[str, Any]) -> "PackFile":
        """A copy with other settings, which may hold DataFrames and paths."""
        memory = dict(self.memory)
        written = as_written(settings, (), self.folder, memory)
        blank = tuple(_blank_keys(settings))
        on_disk = (self.on_disk or self.settings) if self.path else None
        return replace(self, settings=written, lines={}, on_disk=on_disk, memory=memory, blank=blank)

    @classmethod
    def read(cls, path: Path) -> "PackFile":
        log, path = Log(), long_path(path)
        if path.is_dir() or path.suffix.casefold() in (".csv", ".xls", ".xlsx", ".zip"):
            raise InputError.that(
                Kind.UNREADABLE,
                str(path),
                "is not a pack.yaml. Name the YAML file of settings; `longevity init` writes one.",
            )
        text = File.read(path, path.name, log, limits.YAML_BYTES).text(log)
        settings, lines = read_yaml(path.name, text, log)
        if not isinstance(settings, dict):
            raise InputError.that(
                Kind.MISSING, path.name, "holds no settings. `longevity init` writes an example to start from."
            )
        blank = tuple(_blank_keys(settings))
        return cls(
            path.resolve(), path.resolve().parent, as_written(settings, (), path.parent, {}), lines, log, blank=blank
        )

    def where(self, *key: object) -> str:
        """The place of a key, for a message, as in "pack.yaml, line 7, financial.discount_rate"."""
        parts = tuple(str(part) for part in (*self.within, *key))
        line = next((self.lines[parts[:size]] for size in range(len(parts), 0, -1) if parts[:size] in self.lines), None)
        shown = [self.path.name if self.path else "", f"line {line}" if line else "", ".".join(parts)]
        return ", ".join(filter(None, shown)) or "The settings"

    def validated(self, model: type[S]) -> S:
        """The settings as an instance of `model`. Raises InputError with every problem found."""
        problems = [*self.log.errors, *self._unknown_blanks(model), *self._misread()]
        try:
            spec = model.model_validate(self.settings)
        except ValidationError as error:
            problems += [self._explain(found, model) for found in error.errors()]
        if problems:
            raise InputError(*problems)
        return spec

    def _unknown_blanks(self, model: type[BaseModel]) -> list[Finding]:
        """The errors for unknown keys that have no value. Validation would not see them, so each is given one."""
        if not self.blank:
            return []
        filled = replace(self, settings=deepcopy(self.settings))
        for key in self.blank:
            parent: Any = filled.settings
            with suppress(LookupError):  # its section has since been removed or replaced
                for part in key[:-1]:
                    parent = parent[int(part) if isinstance(parent, list) else part]
                parent.setdefault(key[-1], "")
        try:
            model.model_validate(filled.settings)
        except ValidationError as error:
            return [
                filled._explain(found, model)
                for found in error.errors()
                if found["type"] == "extra_forbidden" or found["loc"][-1:] == ("[key]",)
                if _as_written(found["loc"], filled.settings, found["type"]) in self.blank
            ]
        return []

    def _misread(self) -> Iterator[Finding]:
        """Settings that are legal, but cannot be what was meant."""
        seen: dict[tuple[Key, object], str] = {}
        for key, value in _entries(self.settings):
            if isinstance(value, str) and (advice := escaped_path(key, value)):
                yield Finding(Kind.INVALID, self.where(*key), advice)
            first = seen.setdefault((key[:-1], same_key(key)), key[-1])
            if first != key[-1]:
                yield Finding(Kind.INVALID, self.where(*key), f"duplicate key, already given as '{first}'. Remove one.")

    def _explain(self, error: Any, model: type[BaseModel]) -> Finding:
        """One of pydantic's errors in a user's words, with its line and key."""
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
        if kind == "extra_forbidden" and (slip := slip_in(key[-1])):
            text = f"unknown key. {slip}"
        elif isinstance(error["input"], str) and (slip := slip_in(error["input"])):
            text += f" {slip}"
        return Finding(Kind.MISSING if kind == "missing" else Kind.INVALID, self.where(*key), text)


def _entries(settings: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Every key at every depth, with its value."""
    if isinstance(settings, Mapping | list | tuple):
        for name, value in settings.items() if isinstance(settings, Mapping) else enumerate(settings):
            yield (*key, str(name)), value
            yield from _entries(value, (*key, str(name)))


def _blank_keys(settings: Mapping[str, Any]) -> Iterator[Key]:
    for key, part in [((), settings), *_entries(settings)]:
        if isinstance(part, Mapping) and key[-1:] != ("tranches",):
            yield from ((*key, str(name)) for name, value in part.items() if value is None)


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
