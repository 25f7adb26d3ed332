"""Settings that differ by sex or by group.

The settings as written are resolved to plain ones for each sex, and each group's are laid over the scheme's. The same
models then validate each result, so no term needs code of its own. `Origins` leads back to the keys as written.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, Self, TypeVar, get_args, get_origin

from pydantic import BaseModel, PrivateAttr, ValidationError, model_validator
from pydantic.fields import FieldInfo

from longevity.core.mortality.population import SEXES
from longevity.errors import suggestion

T = TypeVar("T")
Key = tuple[str, ...]
_NOT_GIVEN = object()


class BySexAllowed:
    """Marks a setting that may be written as {male: ..., female: ...}. So may any value within it."""


class NeverVaries:
    """Marks a setting that cannot be given by sex, or under a group."""


BY_SEX, SAME_FOR_ALL = BySexAllowed(), NeverVaries()
OrBySex = Annotated[T, BY_SEX]
SameForAll = Annotated[T, SAME_FOR_ALL]


class VaryingSpec(BaseModel):
    """Several settings under one key, as in a tranche. A group that gives some of them inherits the others."""


def is_by_sex(written: Any) -> bool:
    """Whether a value is written as {male: ..., female: ...}, or as one of the two."""
    return isinstance(written, dict) and bool(written) and set(written) <= set(SEXES)


def section_of(info: FieldInfo | None) -> type[VaryingSpec] | None:
    """The model of the section that a field holds, or of each of its named sections. None for any other field."""
    for part in (info.annotation, *get_args(info.annotation)) if info else ():
        if get_origin(part) is Annotated:
            part = get_args(part)[0]
        if isinstance(part, type) and issubclass(part, VaryingSpec):
            return part
    return None


def _is_named(info: FieldInfo) -> bool:
    return get_origin(info.annotation) is dict


@dataclass
class Origins:
    """Where the settings for one sex were written.

    by_sex: the keys at which this sex's value was chosen.
    inherited: the keys within a group whose values are the scheme's.
    """

    sex: str = SEXES[0]
    by_sex: set[Key] = field(default_factory=set)
    inherited: set[Key] = field(default_factory=set)

    def is_inherited(self, key: Key) -> bool:
        return any(key[:size] in self.inherited for size in range(len(key) + 1))

    def as_written(self, key: tuple[Any, ...]) -> tuple[Any, ...]:
        """The key in the file from which a resolved setting came.

        >>> origins = Origins("female", {("retirement_age",)}, {("groups", "works", "retirement_age")})
        >>> origins.as_written(("groups", "works", "retirement_age"))
        ('retirement_age', 'female')
        """
        if self.is_inherited(key):
            key = key[2:]
        written = []
        for size, part in enumerate(key, 1):
            written.append(part)
            if key[:size] in self.by_sex:
                written.append(self.sex)
        return tuple(written)


@dataclass
class Resolver:
    """Turns settings as written into plain ones for one sex. `errors` are in pydantic's form."""

    origins: Origins
    errors: list[Any] = field(default_factory=list)

    def for_sex(self, written: Any, model: type[BaseModel], key: Key = ()) -> Any:
        """A section's settings, with this sex's value wherever one is given for each sex."""
        if not isinstance(written, dict):
            return written
        plain = {}
        for name, value in written.items():
            info = model.model_fields.get(name)
            value = self._field(value, info, (*key, name)) if info else value
            if value is not _NOT_GIVEN:
                plain[name] = value
        return plain

    def laid_over(self, own: Any, scheme: Any, model: type[BaseModel], key: Key) -> Any:
        """A group's `own` settings for a section, completed with the scheme's. Both are already for one sex."""
        if not isinstance(own, dict):
            return own
        scheme = scheme if isinstance(scheme, dict) else {}
        self.origins.inherited |= {(*key, name) for name in scheme if name not in own}
        whole = dict(scheme)
        for name, value in own.items():
            info = model.model_fields.get(name)
            section = section_of(info)
            if info and SAME_FOR_ALL in info.metadata:
                self._refuse((*key, name), "this must be the same for every group. Give it outside `groups`")
            elif info and section and _is_named(info):
                whole[name] = self._named_laid_over(value, scheme.get(name, {}), section, (*key, name))
            elif section:
                whole[name] = self.laid_over(value, scheme.get(name), section, (*key, name))
            else:
                whole[name] = value
        return whole

    def _named_laid_over(self, own: Any, scheme: Any, model: type[BaseModel], key: Key) -> Any:
        if not (isinstance(own, dict) and isinstance(scheme, dict)):
            return own
        self.origins.inherited |= {(*key, name) for name in scheme if name not in own}
        whole = dict(scheme)
        for name, value in own.items():
            if name in scheme:
                whole[name] = self.laid_over(value, scheme[name], model, (*key, name))
            else:
                advice = f"Add it to `benefits.{key[-1]}`, where its `groups` can limit it to this group"
                hint = suggestion(name, list(scheme)) if scheme else ""
                self._refuse((*key, name), f"the scheme has nothing of this name. {advice}. {hint}".strip())
        return whole

    def _field(self, value: Any, info: FieldInfo, key: Key) -> Any:
        section = section_of(info)
        if SAME_FOR_ALL in info.metadata and is_by_sex(value):
            self._refuse(key, "this must be the same for men and women. Give one value")
            return _NOT_GIVEN
        if section and _is_named(info) and isinstance(value, dict):
            parts = {}
            for name, part in value.items():
                part = self._chosen(part, (*key, name), optional=key[0] == "groups")
                if part is not _NOT_GIVEN:
                    parts[name] = self.for_sex(part, section, (*key, name))
            return parts
        if BY_SEX not in info.metadata:
            return value
        value = self._chosen(value, key, optional=key[0] == "groups" or info.default is None)
        return self.for_sex(value, section, key) if section else self._within(value, key)

    def _within(self, value: Any, key: Key) -> Any:
        """As in {60: {male: 10%, female: 20%}}. The keys of a file's `where` are the names of columns."""
        if not isinstance(value, dict):
            return value
        plain = {}
        for name, part in value.items():
            if name != "where":
                part = self._within(self._chosen(part, (*key, name), optional=False), (*key, name))
            plain[name] = part
        return plain

    def _chosen(self, value: Any, key: Key, optional: bool) -> Any:
        """This sex's part of a value. `optional` is whether it may be left out, as if the key were not there."""
        if not (isinstance(value, dict) and set(value) & set(SEXES)):
            return value
        given = {sex: value[sex] for sex in SEXES if sex in value}
        for name in value:
            if name not in SEXES:
                self._refuse(key, f"`{name}` cannot stand beside `male` or `female`. Put it under each of them")
        if given != value:
            return next(iter(given.values()))
        self.origins.by_sex.add(key)
        if self.origins.sex in given:
            return given[self.origins.sex]
        if optional:
            return _NOT_GIVEN
        self.errors.append({"type": "missing", "loc": key, "input": value})
        return next(iter(given.values()))

    def _refuse(self, key: Key, problem: str) -> None:
        self.errors.append({"type": "value_error", "loc": key, "input": None, "ctx": {"error": ValueError(problem)}})


class VariesBySex(BaseModel):
    """A main section whose settings may differ by sex. Its own fields hold the men's, and `for_sex` gives either's."""

    _origins: Origins = PrivateAttr(default_factory=Origins)
    _women: Any = PrivateAttr(None)

    def for_sex(self, sex: str) -> Self:
        """The plain settings for "male" or "female"."""
        return self._women if sex == "female" and self._women else self

    @property
    def for_each_sex(self) -> tuple[Self, ...]:
        """The men's settings and the women's, or only the one if nothing is given by sex."""
        return (self, self._women) if self._women else (self,)

    @property
    def origins(self) -> Origins:
        """Where each of these settings was written."""
        return self._origins

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        yield from super().__repr_args__()
        if self._women:
            yield "for_women", self._women

    @classmethod
    def resolved(cls, written: dict[str, Any], resolver: Resolver) -> dict[str, Any]:
        """The plain settings for the resolver's sex."""
        return resolver.for_sex(written, cls)

    @model_validator(mode="wrap")
    @classmethod
    def _for_each_sex(cls, written: Any, validate: Any) -> Any:
        if not isinstance(written, dict):
            return validate(written)
        specs, errors = [], dict[Any, Any]()
        for sex in SEXES:
            resolver = Resolver(Origins(sex))
            try:
                specs.append(validate(cls.resolved(written, resolver)))
                specs[-1]._origins = resolver.origins
            except ValidationError as error:
                resolver.errors += error.errors()
            for found in resolver.errors:
                key = resolver.origins.as_written(found["loc"])
                # A fault of the scheme's that a group repeats is reported once.
                repeated = key[:1] == ("groups",) and (key[2:], found.get("msg")) in errors
                if not repeated:
                    errors.setdefault((key, found.get("msg")), found | {"loc": key})
            if not resolver.origins.by_sex:
                break
        if errors:
            raise ValidationError.from_exception_data(cls.__name__, list(errors.values()))
        if len(specs) > 1:
            specs[0]._women = specs[1]
        return specs[0]
