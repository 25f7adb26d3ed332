"""A census's groups, and which of them each name in the settings means.

Names are resolved as the file is read, and each group takes the settings' spelling. Later code compares exact names.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from longevity.core.valuation.members import Members
from longevity.errors import InputError, listing, suggestion
from longevity.files import Log
from longevity.findings import ADVICE, Kind, from_cells
from longevity.inputs.settings.schema import PackSpec
from longevity.inputs.tabular.matching import matching, spelling, unspaced
from longevity.inputs.tabular.numbers import MISSING
from longevity.inputs.tabular.sheets import plain

MOST_GROUPS = 10_000
_NO_GROUP = frozenset(map(plain, [*MISSING, "not applicable"]))


def group_names(pack: PackSpec) -> dict[str, str]:
    """For each group named under `mortality` or `benefits`, the one spelling that is used for it from then on."""
    names = {name: name for name in pack.mortality.groups}
    for _, written in pack.benefits.named_groups:
        same = [name for name in names.values() if unspaced(name) == unspaced(written)]
        names[written] = (matching(written, same) or [written])[0]
    return names


def selected_groups(pack: PackSpec) -> list[str]:
    """The groups by which hedges and events choose their members."""
    events = pack.accounts.events if pack.accounts else []
    return [*(name for hedge in pack.hedges for name in hedge.group or ()), *(n for e in events for n in e.group or ())]


@dataclass(frozen=True)
class Groups:
    """The groups of a census.

    names: each group's name, after "" for no group.
    places: for each label in the group column, its place in `names`.
    """

    names: tuple[str, ...]
    places: dict[str, int]

    @classmethod
    def of(cls, labels: Sequence[str], pack: PackSpec, where: str, log: Log) -> "Groups":
        """The groups that these labels stand for.

        Labels that differ only in case or spacing are one group. NA is no group, unless the settings name it.
        """
        first: dict[str, str] = {}
        usual = {label: first.setdefault(spelling(label).replace(" ", ""), label) for label in labels}
        if len(first) > MOST_GROUPS:
            problem = f"The census has more than {MOST_GROUPS:,} groups. Check that the group column is the right one."
            raise InputError.sentence(Kind.TOO_LARGE, "members", problem)
        renamed = _settings_spellings(usual, pack, where, log)
        selected = {usual[label] for name in selected_groups(pack) for label in matching(name, usual)}
        names = {"": 0}
        for label in first.values():
            if label in renamed or label in selected or not _is_blank(label):
                names.setdefault(renamed.get(label, label), len(names))
        _warn_of_lookalikes([label for label in first.values() if renamed.get(label, label) in names], where, log)
        return cls(tuple(names), {label: names.get(renamed.get(same, same), 0) for label, same in usual.items()})


def _is_blank(label: str) -> bool:
    return plain(label) in _NO_GROUP and not re.search("[<>+]", label)


def _settings_spellings(usual: dict[str, str], pack: PackSpec, where: str, log: Log) -> dict[str, str]:
    """The settings' name for each group that they name. `usual` gives the group of each label."""
    names = group_names(pack)
    meant: dict[str, list[str]] = {}
    for written, name in names.items():
        meant.setdefault(name, []).extend(usual[label] for label in matching(written, usual))
    claims: dict[str, list[str]] = {}
    for name, labels in meant.items():
        if len(set(labels)) > 1:
            log.error(Kind.AMBIGUOUS, where, _could_be(name, labels))
        elif labels:
            claims.setdefault(labels[0], []).append(name)
    renamed = {}
    for label, rivals in claims.items():
        closest = matching(label, rivals) or rivals
        renamed[label] = closest[0]
        if len(closest) > 1:
            problem = (
                f"the group {from_cells(repr(label))} could be {listing(map(repr, closest), last='or')} in the "
                "settings. Write the group the same way in both places."
            )
            log.error(Kind.AMBIGUOUS, where, problem)
    return renamed


def _could_be(name: str, labels: Iterable[str]) -> str:
    candidates = from_cells(listing(map(repr, dict.fromkeys(labels)), last="or"))
    return (
        f"the group '{name}' in the settings could be {candidates}. Write it exactly as the census does or, if they "
        "are one group, spell them alike in the census."
    )


def _warn_of_lookalikes(labels: Sequence[str], where: str, log: Log) -> None:
    alike: dict[str, list[str]] = {}
    for label in labels:
        alike.setdefault(unspaced(label), []).append(label)
    for same in alike.values():
        if len(same) > 1:
            problem = (
                f"the groups {listing(map(repr, same))} differ only in punctuation, and were kept apart. "
                f"{ADVICE}If they are one group, spell them alike."
            )
            log.warn(Kind.AMBIGUOUS, where, problem)


def listed_groups(names: Sequence[str], members: Members) -> str:
    """Groups' names, for a warning. If most rows have a group to themselves, these may be the members' own names."""
    personal = len(members.groups) > max(5, len(members) / 2)
    return from_cells(listing(names)) if personal else listing(names)


def in_groups(members: Members, names: Sequence[str], place: str, source: str) -> np.ndarray:
    """(row,): who is in the groups that a hedge or an event names. `source` says which file the members came from."""
    known, chosen = [name for name in members.groups if name], []
    for name in names:
        found = matching(name, known)
        if len(found) > 1:
            raise InputError.sentence(Kind.AMBIGUOUS, place, _could_be(name, found))
        if not found:
            remedy = from_cells(suggestion(name, known)) if known else "Add a group column."
            raise InputError.sentence(Kind.CONFLICT, place, f"{source} has no group '{name}'. {remedy}")
        chosen += found
    return members.among(chosen)
