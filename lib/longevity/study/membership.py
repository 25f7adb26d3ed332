"""Control totals and other summaries of the census."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from longevity.accounting.events import History
from longevity.copies import result
from longevity.core.mortality.population import SEXES
from longevity.core.valuation.benefits import Benefits
from longevity.core.valuation.members import ACTIVE, STATUSES, Members
from longevity.core.valuation.terms import Terms
from longevity.membership.expected import SPOUSE
from longevity.scheme.prior import Prior
from longevity.scheme.prior_census import places
from longevity.scheme.rolling import RolledCensus
from longevity.storage.member_columns import further_columns

FEWEST = 3  # a smaller set's pension and age would give away a member's
IN_PAYMENT = ["pensioner", "dependant"]


class Membership:
    """With `inferred` members, no number of lives is known, and there is nobody to give away.

    With a `roll`, the summaries are still of the census as it was given, which can be agreed to the records.
    """

    def __init__(
        self,
        members: Members,
        benefits: Benefits,
        ids: pa.Array,
        prior: Prior | None,
        inferred: bool = False,
        roll: RolledCensus | None = None,
        history: History | None = None,
    ) -> None:
        self._valued, self._valued_ids, self._benefits, self.roll = members, ids, benefits, roll
        self.members, self.ids = (roll.census, roll.census_ids) if roll else (members, ids)
        self.prior, self.inferred, self._history = prior, inferred, history
        self.pension = Terms(self.members, benefits).yearly
        self._lump_sums = any(rules.lump_sums for rules in benefits.every)

    def to_frame(self) -> pd.DataFrame:
        """The rows that are valued."""
        members = self._valued
        pension = Terms(members, self._benefits).yearly if self.roll else self.pension
        columns = {
            "id": pd.array(self._valued_ids, "string[pyarrow]"),
            "status": pd.Categorical.from_codes(members.status, STATUSES),
            "sex": pd.Categorical.from_codes(members.sex, SEXES),
            "age": members.age,
            "group": pd.Categorical.from_codes(members.group, members.groups),
            "count": np.full(len(members), np.nan) if self.inferred else members.count,
            "pension": pension * members.count if self.inferred else pension,
        }
        if self.roll:
            source = self.roll.rolled.source
            columns["census_id"] = pd.array(self.ids.take(source), "string[pyarrow]")
            columns["census_status"] = pd.Categorical.from_codes(self.members.status[source], STATUSES)
        return pd.DataFrame(columns, copy=False)

    def terms(self) -> dict[str, Any]:
        """The further columns of members.csv, from which next year's run rebuilds the rows that are valued."""
        if self.inferred:
            return {}
        columns = further_columns(self._valued, [tranche.name for tranche in self._benefits.tranches])
        return columns | {"lives": self.roll.rolled.lives} if self.roll else columns

    @result
    def totals(self) -> pd.DataFrame:
        """By status and in total: rows, lives, women, yearly pension, and the mean age weighted by pension.

        Where there is no pension, the mean is by lives. With lump sums there is also the active members' yearly salary.
        """
        members, paid = self.members, self.pension * self.members.count
        weights = {
            "rows": None,
            "lives": members.count,
            "women": members.count * members.sex,
            "pension": paid,
            "age": paid * members.age,
            "years": members.count * members.age,
        }
        if self._lump_sums:
            weights["salary"] = np.where(members.status == ACTIVE, np.nan_to_num(members.salary) * members.count, 0)
        frame = pd.DataFrame(
            {name: np.bincount(members.status, w, len(STATUSES)) for name, w in weights.items()}, list(STATUSES)
        )
        frame = frame[frame["rows"] > 0].astype(float)
        frame.loc["total"] = frame.sum()
        by_lives = frame.pop("years") / frame["lives"]
        frame["age"] = (frame["age"] / frame["pension"]).where(frame["pension"] > 0, by_lives)
        if self.inferred:
            frame[["rows", "lives", "women"]] = np.nan
        else:
            withheld = _withheld(frame["lives"])
            frame.loc[withheld, ["pension", "age"]] = np.nan
            if self._lump_sums and "active" in withheld:
                frame.loc[["active", "total"], "salary"] = np.nan
        return frame

    @property
    def pooled(self) -> list[str]:
        """The statuses whose payments are published only together."""
        return _pooled(self.totals["lives"])

    @result
    def by_age(self) -> pd.DataFrame:
        """Lives in each five-year band of age, by status. For inferred members, yearly pensions."""
        band = (self.members.age // 5).astype(int)
        weights = self.members.count * self.pension if self.inferred else self.members.count
        bands = band.max(initial=0) + 1
        lives = np.bincount(band * len(STATUSES) + self.members.status, weights, bands * len(STATUSES))
        frame = pd.DataFrame(lives.reshape(-1, len(STATUSES)), 5 * np.arange(bands), list(STATUSES))
        return frame.iloc[band.min(initial=bands) :][self.totals.index[:-1]]

    @result
    def movement(self) -> pd.DataFrame | None:
        """Census rows by status, from last year's to this year's, matched by id.

        Those whom an event named have lines of their own: `transferred_in`, `settled` and `transferred_out`.
        """
        if self.prior is None or self.prior.members is None:
            return None
        if self.inferred or (self.roll and self.roll.same_as_last_year):
            return None
        before, size = self.prior.members.given_statuses.astype(int), len(STATUSES)
        place = places(self.ids, self.prior.members.given_ids)
        pairs = np.append(before, size)[place] * size + self.members.status
        moves = np.bincount(pairs, minlength=(size + 1) * size).reshape(size + 1, size)  # from, to; last row: new
        frame = _moved(np.bincount(before, minlength=size)[:size], moves, "joined")

        absent = ~np.isin(np.arange(len(before)), place)
        arrived = self.members.status[(place < 0) & self._named(self.ids, "transfer", arriving=True)]
        frame = _with_line(frame, "transferred_in", np.bincount(arrived, minlength=size), out_of="joined")
        for line, kind in (("transferred_out", "transfer"), ("settled", "settlement")):
            gone = before[absent & self._named(self.prior.members.given_ids, kind, arriving=False)]
            frame = _with_line(frame, line, -np.bincount(gone, minlength=size), out_of="left")
        return frame

    def _named(self, ids: pa.Array, kind: str, arriving: bool) -> np.ndarray:
        """(row,): whether an event of this kind brought each of these members in or, if not `arriving`, took it out."""
        named, history = np.zeros(len(ids), bool), self._history
        if history is None or history.prior_census is None:
            return named
        for event in history.events:
            if event.type == kind and arriving and event.joined is not None:
                named |= self._as_given(event.joined[history.first_source :])
            elif event.type == kind and not arriving and event.gone:
                rows = event.gone.covered[: history.first_source]
                named |= np.asarray(pc.is_in(ids, history.prior_census.census_ids.filter(rows)))
        return named

    def _as_given(self, rows: np.ndarray) -> np.ndarray:
        """(census row,): a choice among the rows that the period's events see."""
        return rows[self.roll.first_without_events] if self.roll else rows

    @result
    def expected_movement(self) -> pd.DataFrame | None:
        """Lives by status, from the census to those expected at the valuation date. None with no roll-forward."""
        if self.roll is None:
            return None
        rolled, size = self.roll.rolled, len(STATUSES)
        before = np.where(rolled.outcome == SPOUSE, size, self.members.status[rolled.source])
        pairs = before.astype(int) * size + rolled.members.status
        moves = np.bincount(pairs, rolled.lives, (size + 1) * size).reshape(size + 1, size)  # from, to
        frame = _moved(np.bincount(self.members.status, self.members.count, size), moves, "widowed")
        for line, kind in (("transferred_out", "transfer"), ("settled", "settlement")):
            if kind in self.roll.taken:
                frame = _with_line(frame, line, -self.roll.taken[kind], out_of="left")
        return frame


def _moved(opening: np.ndarray, moves: np.ndarray, arrivals: str) -> pd.DataFrame:
    """From the (status,) opening numbers and the (from, to) moves, whose last row is the `arrivals`."""
    between, stayed = moves[:-1], np.diag(moves)
    lines = {
        "opening": opening,
        arrivals: moves[-1],
        "moved_in": between.sum(axis=0) - stayed,
        "moved_out": stayed - between.sum(axis=1),
        "left": between.sum(axis=1) - opening,
        "closing": moves.sum(axis=0),
    }
    frame = pd.DataFrame(lines, list(STATUSES)).T
    return frame.loc[:, frame.any()].assign(total=frame.sum(axis=1))


def _with_line(frame: pd.DataFrame, name: str, by_status: np.ndarray, out_of: str) -> pd.DataFrame:
    """The movement, with part of one line shown on a line of its own after it. A line of nobody is not shown."""
    if not by_status.any():
        return frame
    line = pd.Series([*by_status, by_status.sum()], [*STATUSES, "total"])[frame.columns]
    lines = frame.T
    lines[out_of] -= line
    lines.insert(list(lines).index(out_of) + 1, name, line)
    return lines.T


def _pooled(lives: pd.Series) -> list[str]:
    """Next year's payments are all but the pensions in payment, so a few of these lives need the others for cover."""
    paid = lives[lives.index.isin(IN_PAYMENT)]
    return IN_PAYMENT if paid.min() < FEWEST <= paid.max() else []


def _withheld(lives: pd.Series) -> list[str]:
    """Rows of too few lives, and those from which they could be had by subtraction. `lives` ends with the total."""
    statuses, pooled = lives.drop("total"), _pooled(lives)
    few = [str(status) for status in statuses.index[statuses < FEWEST] if status not in pooled]
    total_reveals = few and (len(few) < len(statuses) or lives["total"] < FEWEST)
    return [*few, *pooled, "total"] if total_reveals else [*few, *pooled]
