"""Rules and assumptions that differ by sex or by group.

`Benefits`, `DemographicAssumptions` and `FinancialAssumptions` each hold the scheme's values, and a list of variants.
A variant is a complete set of values, so nothing is inherited once it has been made.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, Self, TypeVar

T = TypeVar("T")


@dataclass(frozen=True)
class Variant(Generic[T]):
    """The `values` for the members of one sex, of one census group, or of one sex within a group. "" means any."""

    sex: str
    group: str
    values: T


def variant_for(variants: Sequence[Variant[T]], sex: str, group: str) -> Variant[T] | None:
    """The most specific variant that covers a member. A group is more specific than a sex.

    >>> variants = [Variant("female", "", 60), Variant("", "works", 62)]
    >>> variant_for(variants, "female", "works").values, variant_for(variants, "male", "staff")
    (62, None)
    """
    for wanted in ((sex, group), ("", group), (sex, "")):
        for variant in variants:
            if (variant.sex, variant.group) == wanted:
                return variant
    return None


class HasVariants:
    """The base of a dataclass of values for the whole scheme, whose `variants` hold those of some sexes or groups."""

    variants: tuple[Variant[Any], ...]

    def for_members(self, sex: str, group: str) -> Self:
        """The values that apply to the members of one sex in one census group."""
        if not self.variants:
            return self
        variant = variant_for(self.variants, sex, group)
        return variant.values if variant else replace(self, variants=())  # type: ignore[type-var]

    @property
    def every(self) -> tuple[Self, ...]:
        """The scheme's values, and then those of each variant."""
        return (self, *(variant.values for variant in self.variants))
