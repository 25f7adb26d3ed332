"""One change since last year: to the rules, to members' terms in the census, or to an assumption."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal

import numpy as np

from longevity.accounting.combining import OF_PAY, with_demographic_fields, with_pay_of
from longevity.accounting.edits import Edit, Grant, MembersAndRules, Removal
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import Members

ChangeKind = Literal["amendment", "assumption", "correction"]
# The assumptions that a change of rules can bring about: each one's key in pack.yaml, its line and its fields.
ASSUMPTIONS = {
    "salary_growth": ("financial", ("salary",)),
    "salary_scale": ("financial", ("salary_scale", "scale_by_service")),
    "withdrawal": ("demographic", ("withdrawal", "withdrawal_by_service")),
    "retirement_rates": ("demographic", ("retirement_rates",)),
    "commutation.fraction": ("demographic", ("commuted", "commutes_maximum")),
    "spouse.proportion_married": ("demographic", ("proportion_married", "married_at_retirement")),
}


@dataclass(frozen=True, eq=False)
class BenefitChange:
    """A change that can be made to members at any date in the period, and taken back, so that it can be valued.

    key: its place under `benefits`, or "members." and a column if only the census shows it.
    aliases: other keys that name it.
    kind: where its effect goes: to past service cost, to the `line` of assumptions, or to experience.
    confirmed: whether the user has said so. An unconfirmed correction is just experience, and is not disclosed.
    taken_in_by: the event or setting that classed it without naming it, in words.
    time: years into the period, where the censuses show when it happened.
    reading: what was inferred about it, in words.
    leavers: (row,) those of this year's members whose service it ended.
    assume: for a change to one of ASSUMPTIONS, which has no edits. Given two sets of assumptions, it returns the first
    with the second's value of the one that changed.
    """

    key: str
    name: str
    edits: tuple[Edit, ...] = ()
    aliases: tuple[str, ...] = ()
    kind: ChangeKind = "amendment"
    line: str = "financial"
    confirmed: bool = False
    taken_in_by: str = ""
    time: float | None = None
    reading: str = ""
    leavers: np.ndarray | None = None
    assume: Callable[[Assumptions, Assumptions], Assumptions] | None = None

    def apply(self, members: Members, benefits: Benefits, source: np.ndarray) -> MembersAndRules:
        """The members and rules with the change made. `source` is each row's row in last year's census, or -1."""
        for edit in self.edits:
            members, benefits = edit.apply(members, benefits, source)
        return members, benefits

    def undo(self, members: Members, benefits: Benefits, source: np.ndarray | None = None) -> MembersAndRules:
        """The members and rules as they would be without the change. With no `source`, no row was there last year."""
        if source is None:
            source = np.full(len(members), -1)
        for edit in reversed(self.edits):
            members, benefits = edit.undo(members, benefits, source)
        return members, benefits

    @property
    def of_accrual(self) -> bool:
        """Whether it alters what service earns, which is never an assumption."""
        return self.key in ("closure", "accrual")

    @property
    def adds_or_removes_tranche(self) -> bool:
        return any(isinstance(edit, Grant | Removal) for edit in self.edits)

    def is_named_by(self, written: str) -> bool:
        """Whether a key names it. `increase` and `tranches.post97` both stand for `tranches.post97.increase`."""
        wanted = _plain(written).removeprefix("benefits.").removeprefix("financial.")
        return any(f".{wanted}." in f".{_plain(key)}." for key in (self.key, *self.aliases))


def changes_of_assumption(before: Assumptions, after: Assumptions) -> Iterator[BenefitChange]:
    """Those of ASSUMPTIONS that differ between the two years, for any sex or group."""
    for key, (line, _) in ASSUMPTIONS.items():
        changed, kept = (_with_assumption(key, before, other) for other in (after, before))
        pay = [[getattr(each.financial, name) for name in (*OF_PAY, "variants")] for each in (changed, kept)]
        if pay[0] != pay[1] or changed.demographic != kept.demographic:
            name = f"Change of {key.replace('.', ' ').replace('_', ' ')}"
            yield BenefitChange(key, name, kind="assumption", line=line, assume=partial(_with_assumption, key))


def _with_assumption(key: str, assumed: Assumptions, other: Assumptions) -> Assumptions:
    line, fields = ASSUMPTIONS[key]
    if line == "financial":
        return replace(assumed, financial=with_pay_of(assumed.financial, other.financial, fields))
    return replace(assumed, demographic=with_demographic_fields(assumed.demographic, other.demographic, fields))


def _plain(key: str) -> str:
    return key.strip().casefold().replace(" ", "_")
