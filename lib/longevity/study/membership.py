"""Control totals and other summaries of the census."""

from functools import cached_property

import numpy as np
import pandas as pd

from longevity.mortality.population import SEXES
from longevity.valuation.members import STATUSES, Members

FEWEST = 3  # a smaller set's pension and age would give away a member's


class Membership:
    def __init__(self, members: Members) -> None:
        self.members = members
        self.pension = members.pension.sum(axis=0)

    def to_frame(self) -> pd.DataFrame:
        members = self.members
        columns = {
            "status": pd.Categorical.from_codes(members.status, STATUSES),
            "sex": pd.Categorical.from_codes(members.sex, SEXES),
            "age": members.age,
            "group": pd.Categorical.from_codes(members.group, members.groups),
            "count": members.count,
            "pension": self.pension,
        }
        return pd.DataFrame(columns, copy=False)

    @cached_property
    def totals(self) -> pd.DataFrame:
        """By status and in total: rows, lives, women, yearly pension, and the mean age weighted by pension."""
        members, paid = self.members, self.pension * self.members.count
        weights = {
            "rows": None,
            "lives": members.count,
            "women": members.count * members.sex,
            "pension": paid,
            "age": paid * members.age,
        }
        frame = pd.DataFrame(
            {name: np.bincount(members.status, w, len(STATUSES)) for name, w in weights.items()}, list(STATUSES)
        )
        frame = frame[frame["rows"] > 0].astype(float)
        frame.loc["total"] = frame.sum()
        frame["age"] /= frame["pension"]
        frame.loc[frame["lives"] < FEWEST, ["pension", "age"]] = np.nan
        return frame

    @cached_property
    def by_age(self) -> pd.DataFrame:
        """Lives in each five-year band of age, by status."""
        band = (self.members.age // 5).astype(int)
        lives = np.bincount(
            band * len(STATUSES) + self.members.status, self.members.count, (band.max() + 1) * len(STATUSES)
        )
        frame = pd.DataFrame(lives.reshape(-1, len(STATUSES)), 5 * np.arange(band.max() + 1), list(STATUSES))
        return frame.iloc[band.min() :][self.totals.index[:-1]]
