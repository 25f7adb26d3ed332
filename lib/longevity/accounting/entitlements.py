"""Compares the terms that either the rules or the census may state, member by member.

A retirement age of 60 is the same entitlement whether the census, the tranche, the group or the scheme gives it.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from longevity.accounting.combining import fields_of
from longevity.accounting.edits import ColumnEdit
from longevity.accounting.pensions import same
from longevity.accounting.prior_census import PriorCensus
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import ACTIVE, DEFERRED, DEPENDANT, PENSIONER, Members
from longevity.core.valuation.terms import Terms


@dataclass(frozen=True)
class StatedTerm:
    """A term that either the settings or the census may state, such as the retirement age.

    name: its column in the table of terms.
    of_scheme, of_tranche, of_census: the fields of `Benefits`, `Tranche` and `Members` that can state it.
    """

    name: str
    of_scheme: tuple[str, ...]
    of_tranche: tuple[str, ...]
    of_census: tuple[str, ...]
    statuses: tuple[int, ...]  # of the members to whom it matters
    rounding: float = 0.05  # a census that gives dates or amounts does not repeat the term exactly


WAITING, EVERYONE = (DEFERRED, ACTIVE), (PENSIONER, DEPENDANT, DEFERRED, ACTIVE)
STATED_TERMS = (
    StatedTerm(
        "spouse_fraction",
        ("spouse_fraction",),
        ("spouse", "spouse_fraction"),
        ("spouse_fraction", "spouse_scale"),
        (PENSIONER, *WAITING),
        rounding=0.005,
    ),
    StatedTerm("guarantee", ("guarantee",), (), ("guarantee",), WAITING),
    StatedTerm(
        "retirement_age", ("retirement_age",), ("retirement_age",), ("own_retirement_age", "retirement_ages"), WAITING
    ),
    StatedTerm("from_age", (), ("from_age",), ("from_age",), EVERYONE),
    StatedTerm("until_age", ("children_until",), ("until_age",), ("until_age",), EVERYONE),
)


@dataclass(frozen=True, eq=False)
class TermComparison:
    """Compares one term between the two years, member by member, and finds the cause of each difference.

    The term is worked out for each member and tranche in both years. Where it differs, the cause is either a change to
    the rule that covers the member (`by_rule`) or a change to the member's own row (`in_census`). The rows compared are
    last year's if its `census` is known in full. Otherwise they are this year's, and only the rules can differ.

    now: this year's members.
    kept: how many of the tranches are this year's. The rest, which come last, have been removed.
    before, after: last year's rules, without and with this year's settings for the term.
    """

    term: StatedTerm
    census: PriorCensus | None
    now: Members
    kept: int
    before: Benefits
    after: Benefits

    @cached_property
    def members(self) -> Members:
        """The rows compared, with last year's columns."""
        return self.census.members if self.census else self.now

    @cached_property
    def old(self) -> np.ndarray:
        """(tranche, row): the term last year."""
        return self._resolved(self.members, self.before)

    @cached_property
    def new(self) -> np.ndarray:
        """(tranche, row): the term this year."""
        return self._resolved(self._restated, self.after)

    @cached_property
    def by_rule(self) -> np.ndarray:
        """(tranche, row): the terms that have changed along with the rule that covers them."""
        members = self.members
        blank = Members.of(members.status, members.sex, members.age, members.pension)
        unstated = replace(members, **fields_of(blank, self.term.of_census))
        old, new = self._resolved(unstated, self.before), self._resolved(unstated, self.after)
        return self._changed & ~same(old, new) & (same(old, self.old) | same(new, self.new))

    @cached_property
    def in_census(self) -> np.ndarray:
        """(row,): the members whose term has changed in the census alone."""
        rows = self._changed.any(axis=0) & ~self.by_rule.any(axis=0) & self._traced
        if self.term.name == "spouse_fraction":  # a fraction that comes or goes records a marriage or a death
            rows &= self.old.any(axis=0) & self.new.any(axis=0)
        return rows

    @property
    def with_rules(self) -> ColumnEdit:
        """The edits to the census that go with those to the rules, as when a value moves from one to the other."""
        return self._edit(self.by_rule.any(axis=0) | ~self._changed.any(axis=0) & ~self._rounded)

    @property
    def alone(self) -> ColumnEdit:
        """The edits to the census that change terms by themselves."""
        return self._edit(self.in_census)

    def _edit(self, rows: np.ndarray) -> ColumnEdit:
        columns: dict[str, Any] = {
            name: np.where(rows, getattr(self._restated, name), getattr(self.members, name))
            for name in self.term.of_census
        }
        return ColumnEdit(self.term.of_census, self.members, replace(self.members, **columns))

    @cached_property
    def _changed(self) -> np.ndarray:
        """(tranche, row): the terms that differ by more than rounding, in the tranches that the member holds.

        A member who holds no tranche is compared in all of them, since a lump sum is also due at the retirement age.
        """
        held = np.array([tranche.held for tranche in Terms(self.members, self.before).tranches])
        held |= ~held.any(axis=0)
        differs = ~np.isclose(self.old, self.new, rtol=0, atol=self.term.rounding, equal_nan=True)
        differs |= ~same(self.old, self._resolved(self.members, self.after)) & self._columns_kept
        return differs & held & np.isin(self.members.status, self.term.statuses)

    @property
    def _columns_kept(self) -> np.ndarray:
        """(row,): those whose columns are the same in both years."""
        return np.asarray(same(self._stated(self.members), self._stated(self._restated)).all(axis=0))

    @property
    def _rounded(self) -> np.ndarray:
        """(row,): those whose term differs by rounding, and would be just as it was if their columns were left."""
        differs = ~same(self.old, self.new).all(axis=0)
        return np.asarray(differs & same(self.old, self._resolved(self.members, self.after)).all(axis=0))

    @cached_property
    def _row_now(self) -> np.ndarray:
        """(row,): this year's row, for a member whose status is unchanged, or else -1."""
        if self.census is None:
            return np.full(len(self.members), -1)
        rows = np.where(self.census.previous_status == self.now.status, np.arange(len(self.now)), -1)
        return self.census.by_prior_row(rows, otherwise=-1).astype(int)

    @property
    def _traced(self) -> np.ndarray:
        """(row,): the members to whom the term matters, and who are in this year's census with the same status."""
        return (self._row_now >= 0) & np.isin(self.members.status, self.term.statuses)

    @cached_property
    def _restated(self) -> Members:
        """Last year's rows, with the values that this year's census gives in the term's columns.

        A member who has gone or changed status is given the commonest new values among traced members who had the same
        old values, and among those of the same sex and group if there are any.
        """
        traced, old = self._traced, self._stated(self.members)
        new = old.copy()
        new[:, traced] = self._stated(self.now)[:, self._row_now[traced]]
        if same(old, new).all():
            return self.members
        others = ~traced & np.isin(self.members.status, self.term.statuses)
        for alike in (old, np.vstack([old, self.members.sex, self.members.group])):
            usual = _most_usual_row(_kinds(alike), _kinds(new), traced)
            follows = others & (usual >= 0)
            new[:, follows] = new[:, usual[follows]]
        columns, start = dict[str, Any](), 0
        for name in self.term.of_census:
            was = getattr(self.members, name)
            height = len(np.atleast_2d(was))
            columns[name], start = new[start : start + height].reshape(was.shape), start + height
            if was.ndim > 1:  # a removed tranche has no columns this year
                columns[name][self.kept :] = was[self.kept :]
        restated = replace(self.members, **columns)
        if self.term.name == "retirement_age":  # one who is left with no age at all keeps the old one
            lost = self._resolved(restated, self.after) == 0
            ages = np.where(lost & (self.old > 0), self.old, restated.retirement_ages)
            restated = replace(restated, retirement_ages=ages)
        return restated

    def _stated(self, members: Members) -> np.ndarray:
        """(column, row): the census's columns for the term."""
        return np.vstack([getattr(members, name) for name in self.term.of_census])

    def _resolved(self, members: Members, benefits: Benefits) -> np.ndarray:
        """(tranche, row): the term that these members have under these rules."""
        return np.array([getattr(tranche, self.term.name) for tranche in Terms(members, benefits).tranches])


def _most_usual_row(kind: np.ndarray, outcome: np.ndarray, traced: np.ndarray) -> np.ndarray:
    """(row,): a traced row of the same kind, with the commonest outcome for that kind. It is -1 if none was traced."""
    seen = pd.DataFrame({"kind": kind[traced], "outcome": outcome[traced], "row": np.flatnonzero(traced)})
    counts = seen.groupby(["kind", "outcome"], as_index=False)["row"].agg(["size", "first"])
    return counts.sort_values("size").groupby("kind")["first"].last().reindex(kind, fill_value=-1).to_numpy()


def _kinds(columns: np.ndarray) -> np.ndarray:
    """(row,): a number that rows share if all their columns are equal."""
    table = pd.DataFrame(columns.T)
    return table.groupby(list(table), dropna=False).ngroup().to_numpy()
