"""Expected members: rows that each stand for one outcome of a census row, and whose counts are its chances."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from longevity.core.valuation.members import ACTIVE, DEFERRED, Members

OUTCOMES = ("waiting", "retired", "left", "spouse", "guarantee")
WAITING, RETIRED, LEFT, SPOUSE, GUARANTEE = range(5)


@dataclass(frozen=True, eq=False)
class ExpectedMembers:
    """The members expected at a later date, with the census row that each came from. Arrays are (row,).

    One pensioner might become two rows: himself with a count of 0.98, and his widow with a count of 0.016.
    """

    members: Members
    source: np.ndarray  # the census row
    outcome: np.ndarray  # index into OUTCOMES
    lives: np.ndarray  # the count, without a guarantee's payee, or a member whose other row is still waiting

    @classmethod
    def of(cls, members: Members, first_row: int = 0) -> "ExpectedMembers":
        """A census at its own date. Its rows are numbered from `first_row`."""
        outcome = np.where(members.status >= DEFERRED, WAITING, RETIRED).astype(np.int8)
        return cls(members, first_row + np.arange(len(members)), outcome, members.count)

    @classmethod
    def joined(cls, parts: Sequence["ExpectedMembers"]) -> "ExpectedMembers":
        """The rows of all the parts, which have the same tranches and list of groups."""
        if len(parts) == 1:
            return parts[0]

        def column(arrays: list[np.ndarray]) -> np.ndarray:
            whole = np.concatenate(arrays, axis=-1)
            first = whole[..., :1]
            if ((whole == first) | (np.isnan(whole) & np.isnan(first))).all():
                return np.broadcast_to(first.copy(), whole.shape)  # it takes no memory
            return whole

        names = [field.name for field in fields(Members) if field.name != "groups"]
        columns: dict[str, Any] = {name: column([getattr(part.members, name) for part in parts]) for name in names}
        others = (column([getattr(part, name) for part in parts]) for name in ("source", "outcome", "lives"))
        return cls(replace(parts[0].members, **columns), *others)

    def take(self, rows: np.ndarray | slice) -> "ExpectedMembers":
        """Some of the rows."""
        return ExpectedMembers(self.members.take(rows), self.source[rows], self.outcome[rows], self.lives[rows])

    def scaled(self, share: np.ndarray | float) -> "ExpectedMembers":
        """The same rows with a share of their lives, such as those who remain after a settlement."""
        return replace(self, members=replace(self.members, count=self.members.count * share), lives=self.lives * share)

    def deferred(self, chosen: np.ndarray) -> "ExpectedMembers":
        """The same members, after the active ones in the `chosen` rows leave service with their present pensions."""
        now = self.members
        leaves = chosen & (now.status == ACTIVE)
        members = replace(
            now,
            status=np.where(leaves, DEFERRED, now.status).astype(now.status.dtype),
            basis_status=np.where(leaves, -1, now.basis_status),
            salary=np.where(leaves, np.nan, now.salary),
            service=np.where(leaves, np.nan, now.service),
            left=np.where(leaves, 0, now.left),
        )
        return replace(self, members=members, outcome=np.where(leaves, LEFT, self.outcome).astype(np.int8))

    def as_census(self) -> "ExpectedMembers":
        """The same members, each on the mortality basis of their present status, as they would be in a new census."""
        return replace(self, members=replace(self.members, basis_status=np.broadcast_to(-1, len(self.members))))

    def merged(self) -> "ExpectedMembers":
        """One row for each source and outcome, in that order. Values are linear in the pension, so

            count = Σ count        pension = Σ count × pension ÷ Σ count

        A row with no lives is dropped, unless nothing else is left of its source.
        """
        now = self.members
        living = np.isin(self.source, self.source[now.count > 0])
        kept = self.take(np.flatnonzero((now.count > 0) | (~living & (self.outcome <= RETIRED))))
        keys = kept.source * len(OUTCOMES) + kept.outcome
        _, first, place = np.unique(keys, return_index=True, return_inverse=True)
        one, now = kept.take(first), kept.members
        if len(first) == len(keys):
            return one

        def mean(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
            if values.ndim > 1:
                return np.array(
                    [mean(*pair) for pair in zip(values, np.broadcast_to(weights, values.shape), strict=True)]
                )
            weights = weights * ~np.isnan(values)
            total = np.bincount(place, weights)
            sums = np.bincount(place, np.nan_to_num(values) * weights)
            return np.divide(sums, total, out=values[first].astype(float), where=total != 0)

        paid = now.pension * now.count
        guarantee = mean(np.nan_to_num(now.guarantee), paid.sum(axis=0))
        members = replace(
            one.members,
            count=np.bincount(place, now.count),
            pension=mean(now.pension, now.count),
            before_commuting=mean(now.before_commuting, paid),
            until_age=mean(now.until_age, paid),
            guarantee=np.where(guarantee > 0, guarantee, one.members.guarantee),
            left=mean(now.left, now.count),
        )
        return replace(one, members=members, lives=np.bincount(place, kept.lives))
