"""From settings that differ by sex or by group to the valuation layer's variants."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from longevity.core.mortality.population import SEXES
from longevity.core.valuation.variants import Variant
from longevity.inputs.census.groups import group_names
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.settings.yamlfile import Key

T = TypeVar("T")


def with_variants(spec: PackSpec, make: Callable[[str, str], T]) -> tuple[T, tuple[Variant[T], ...]]:
    """The scheme's values, which are the men's, and a variant for each sex or group whose values differ.

    make: gives the values for a sex and a group, which is named as under `benefits.groups`, or is "" for no group.
    """
    names = group_names(spec)
    return variants_among({written: names[written] for written in spec.benefits.groups}, make)


def groups_as_written(spec: PackSpec) -> dict[str, str]:
    """Each group's name under `benefits.groups`, by its name in the census."""
    names = group_names(spec)
    return {names[written]: written for written in spec.benefits.groups}


def variants_among(groups: Mapping[str, str], make: Callable[[str, str], T]) -> tuple[T, tuple[Variant[T], ...]]:
    """The same for any groups. `groups` leads from the name that `make` takes to the name in the census."""
    usual = {sex: make(sex, "") for sex in SEXES}
    variants = [Variant("female", "", usual["female"])] if usual["female"] != usual["male"] else []
    for written, group in groups.items():
        own = {sex: make(sex, written) for sex in SEXES}
        if own == usual:
            continue
        if own["male"] == own["female"]:
            variants.append(Variant("", group, own["male"]))
        else:
            variants += [Variant(sex, group, own[sex]) for sex in SEXES if own[sex] != usual[sex]]
    return usual["male"], tuple(variants)


def written_key(spec: PackSpec, sex: str, group: str, key: Key) -> Key:
    """The full key in pack.yaml at which a term of one sex and group was given, as in `benefits.guarantee.female`."""
    within_group = ("groups", group) if group else ()
    return "benefits", *spec.benefits.for_sex(sex).origins.as_written((*within_group, *key))
