"""The settings for benefits and pay as pack.yaml has them, each with the members and benefit that it is for."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from longevity.core.mortality.population import SEXES
from longevity.inputs.settings.schema.base import is_number
from longevity.scheme.scheme import Scheme

PAY = ("salary_growth", "salary_scale", "next_pay_rise")  # the terms that are written under `financial`
_SECTIONS = ("", "spouse", "commutation")
_NAMED = {"groups": "group", "tranches": "tranche", "lump_sums": "lump_sum"}


@dataclass(frozen=True)
class Statement:
    """One setting, or a section of them.

    key: where it is written. value: as it is written.
    term: what it sets, such as "spouse.fraction". It is empty for a whole group, tranche or lump sum.
    sex, group, tranche, lump_sum: what it is limited to; empty for no limit.
    """

    key: tuple[str, ...]
    value: Any
    term: str = ""
    sex: str = ""
    group: str = ""
    tranche: str = ""
    lump_sum: str = ""

    @property
    def where(self) -> str:
        return f"`{'.'.join(self.key)}`"

    def parts(self) -> Iterator["Statement"]:
        """The statements directly within this one."""
        if not isinstance(self.value, Mapping):
            return
        for name, value in self.value.items():
            if value is None:
                continue
            part = replace(self, key=(*self.key, str(name)), value=value)
            if self.term in _NAMED:
                yield replace(part, term="", **{_NAMED[self.term]: str(name)})  # type: ignore[arg-type]
            elif name in SEXES:
                yield replace(part, sex=name)
            elif self.term in _SECTIONS:
                yield replace(part, term=f"{self.term}.{name}".lstrip("."))

    def all_parts(self) -> Iterator["Statement"]:
        """The statements within this one, at any depth."""
        for part in self.parts():
            yield part
            yield from part.all_parts()

    @property
    def is_section(self) -> bool:
        return next(self.parts(), None) is not None

    def overrides(self, other: "Statement") -> bool:
        """Whether this statement replaces the other for its own members.

        A rule that is written with named keys, such as {cap: 5%}, does not, since it may only add to the other.
        """
        if (self.term, self.tranche, self.lump_sum) != (other.term, other.tranche, other.lump_sum):
            return False
        if isinstance(self.value, Mapping) and not all(map(is_number, self.value)):
            return False
        return bool(self.value != {} and (bool(self.group), bool(self.sex)) > (bool(other.group), bool(other.sex)))


def sections(scheme: Scheme) -> list[Statement]:
    """The whole of `benefits`, and the settings of pay under `financial`."""
    settings = scheme.file.settings
    pay = {name: value for name, value in settings["financial"].items() if name in PAY}
    return [Statement(("financial",), pay), Statement(("benefits",), settings.get("benefits"))]


def statements(scheme: Scheme, term: str) -> list[Statement]:
    """Every statement that gives a value for this term, whatever sex, group or benefit it is for."""
    found = (part for section in sections(scheme) for part in section.all_parts())
    return [statement for statement in found if statement.term == term and not statement.is_section]
