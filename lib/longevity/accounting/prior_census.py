"""Last year's members, as its output folder records them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from longevity.accounting.opening import OpeningPosition
from longevity.accounting.pensions import ratio
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.engine import Valuation
from longevity.core.valuation.members import ACTIVE, DEFERRED, Members
from longevity.membership.expected import ExpectedMembers

if TYPE_CHECKING:
    import pyarrow as pa


@dataclass(frozen=True, eq=False)
class PriorCensus:
    """Last year's members.csv. Arrays are (last year's row,).

    members: in last year's tranches and groups. On last year's benefits and assumptions, each is worth its `liability`.
    census_ids: the member that each row came from. It is A17 for the row A17/spouse of a rolled-forward census.
    pension: the whole yearly pension.
    lives: the number of lives. It differs from `members.count` in some rolled-forward rows, and in scaled ones.
    service_cost: each row's, as projected; None if it was not recorded.
    place: (this year's row,): its row last year, or -1.
    exact: whether the members are just as they were valued. If not, their terms are estimated and their counts are
    scaled to give each row's liability. That is so for a folder of release 1.0.0 or 1.1.0, and for an edited file.
    """

    members: Members
    ids: "pa.Array"
    census_ids: "pa.Array"
    pension: np.ndarray
    lives: np.ndarray
    liability: np.ndarray
    service_cost: np.ndarray | None
    place: np.ndarray
    exact: bool

    @property
    def expected(self) -> ExpectedMembers:
        """The members, ready to be moved through time. Each row's `source` is its own place."""
        return replace(ExpectedMembers.of(self.members), lives=self.lives)

    @cached_property
    def own_row(self) -> np.ndarray:
        """(last year's row,): the member's own row. For the row A17/spouse it is the row A17."""
        rows = {text: row for row, text in enumerate(self.ids.to_pylist())}
        return np.array([rows.get(text, row) for row, text in enumerate(self.census_ids.to_pylist())], int)

    def by_current_row(self, column: np.ndarray) -> np.ndarray:
        """One of last year's columns, arranged by this year's rows. A new member has NaN."""
        return np.append(column, np.nan)[self.place]

    def by_prior_row(self, column: np.ndarray, otherwise: np.ndarray | float = np.nan) -> np.ndarray:
        """One of this year's columns, arranged by last year's rows. A member who has gone has `otherwise`."""
        found, known = np.full(len(self.members), otherwise, float), self.place >= 0
        found[self.place[known]] = column[known]
        return found

    @property
    def previous_status(self) -> np.ndarray:
        """(this year's row,): the member's status last year, or NaN for a new member."""
        return self.by_current_row(self.members.status)

    def left_service(self, now: Members) -> np.ndarray:
        """(this year's row,): whether the member was active last year, and is deferred now."""
        return (now.status == DEFERRED) & (self.previous_status == ACTIVE)

    def scaled(self, values: np.ndarray) -> "PriorCensus":
        """The census with each count scaled, so that a row that is now worth `values` is worth its stored liability."""
        scale = ratio(self.liability, values, otherwise=1.0)
        return replace(self, members=replace(self.members, count=self.members.count * scale), exact=False)


def opening_values(members: Members, opening: OpeningPosition) -> np.ndarray:
    """(row,): each member's liability on last year's benefits and assumptions."""
    return Valuation.of(members, opening.benefits, opening.assumptions).by_member()


@dataclass(frozen=True, eq=False)
class OpeningWithCensus:
    """Last year's position and, if they are known, its members."""

    position: OpeningPosition
    census: PriorCensus | None

    @property
    def members(self) -> Members | None:
        return self.census.members if self.census else None

    @property
    def benefits(self) -> Benefits:
        return self.position.benefits

    @property
    def assumptions(self) -> Assumptions:
        return self.position.assumptions

    def with_members(self, members: Members | None, benefits: Benefits) -> "OpeningWithCensus":
        """The same position, with its members and rules written in another way that has the same value."""
        census = replace(self.census, members=members) if self.census and members is not None else None
        return OpeningWithCensus(replace(self.position, benefits=benefits), census)
