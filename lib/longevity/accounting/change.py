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
    """One change since last year, which can be made to members at any date in the period and can be undone.

    Its effect on the obligation is found by valuing the members with it and without it.

    key: its key under `benefits`. A change that only the census shows has "members." and the name of the term.
    name: what the pack calls it.
    edits: what it does to the members and the rules.
    aliases: other keys by which the user may name it.
    kind: where its effect goes. An amendment is past service cost, and a correction is experience.
    line: "financial" or "demographic". It is the line of the reconciliation, if the change is classed as an assumption.
    confirmed: whether the user has classed it. An unconfirmed correction is ordinary experience, and is not disclosed.
    taken_in_by: the event or setting that covered it without naming it, in words.
    time: years into the period, if the censuses show when it happened.
    reading: a sentence that tells the user what was inferred about it.
    leavers: (row,) those of this year's members whose service it ended.
    assume: set only for a change to one of ASSUMPTIONS, which has no edits. Given two sets of assumptions, it returns
    the
        first with the second's value of the assumption that changed.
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
        """The members and rules as they would be without the change.

        With no `source`, every member is taken to be new.
        """
        if source is None:
            source = np.full(len(members), -1)
        for edit in reversed(self.edits):
            members, benefits = edit.undo(members, benefits, source)
        return members, benefits

    @property
    def of_accrual(self) -> bool:
        """Whether it alters the pension that service earns. Such a change can never be classed as an assumption."""
        return self.key in ("closure", "accrual")

    @property
    def adds_or_removes_tranche(self) -> bool:
        return any(isinstance(edit, Grant | Removal) for edit in self.edits)

    def is_named_by(self, written: str) -> bool:
        """Whether a key that the user wrote names this change.

        The key may be shortened: `increase` and `tranches.post97` both stand for `tranches.post97.increase`.
        """
        wanted = _plain(written).removeprefix("benefits.").removeprefix("financial.")
        return any(f".{wanted}." in f".{_plain(key)}." for key in (self.key, *self.aliases))


def changes_of_assumption(before: Assumptions, after: Assumptions) -> Iterator[BenefitChange]:
    """A change for each of ASSUMPTIONS that differs between the two years, for any sex or group."""
    for key, (line, _) in ASSUMPTIONS.items():
        changed, kept = (_with_assumption(key, before, other) for other in (after, before))
        pay = [[getattr(each.financial, name) for name in (*OF_PAY, "variants")] for each in (changed, kept)]
        if pay[0] != pay[1] or changed.demographic != kept.demographic:
            name = f"Change of {key.replace('.', ' ').replace('_', ' ')}"
            yield BenefitChange(key, name, kind="assumption", line=line, assume=partial(_with_assumption, key))


def _with_assumption(key: str, assumed: Assumptions, other: Assumptions) -> Assumptions:
    """The first assumptions, with the other's value of the one that `key` names."""
    line, fields = ASSUMPTIONS[key]
    if line == "financial":
        return replace(assumed, financial=with_pay_of(assumed.financial, other.financial, fields))
    return replace(assumed, demographic=with_demographic_fields(assumed.demographic, other.demographic, fields))


def _plain(key: str) -> str:
    return key.strip().casefold().replace(" ", "_")
