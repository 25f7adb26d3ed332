"""The census as arrays, with one entry a row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace

import numpy as np

from longevity.mortality.population import SEXES
from longevity.valuation.assumptions import DEPENDANTS, Behaviour, Life
from longevity.valuation.benefits import Benefits

STATUSES = ("pensioner", "dependant", "deferred", "active")
PENSIONER, DEPENDANT, DEFERRED, ACTIVE = range(4)


@dataclass(frozen=True, eq=False)
class Members:
    """Arrays are (row,) unless marked. In the optional ones NaN means "as the scheme's rules and assumptions say"."""

    status: np.ndarray  # index into STATUSES
    sex: np.ndarray  # index into SEXES
    age: np.ndarray  # exact
    pension: np.ndarray  # (tranche, row): yearly, for each life in the row
    retirement_age: np.ndarray  # (tranche, row)
    count: np.ndarray
    group: np.ndarray  # index into `groups`
    spouse_fraction: np.ndarray
    spouse_age: np.ndarray
    spouse_sex: np.ndarray
    guarantee: np.ndarray  # years unexpired
    salary: np.ndarray
    groups: tuple[str, ...] = field(default=("",))

    @classmethod
    def of(
        cls, status: np.ndarray, sex: np.ndarray, age: np.ndarray, pension: np.ndarray, **given: object
    ) -> "Members":
        """Members with defaults for whatever is not given. The defaults take no memory."""
        pension = np.atleast_2d(pension)
        defaults = {"count": 1.0, "group": 0, "spouse_sex": (1 - sex).astype(np.int8), "retirement_age": 65.0}
        defaults |= dict.fromkeys(("spouse_fraction", "spouse_age", "guarantee", "salary"), np.nan)
        groups = given.pop("groups", ("",))
        columns = {
            name: np.broadcast_to(np.asarray(value), pension.shape if name == "retirement_age" else age.shape)
            for name, value in (defaults | given).items()
        }
        return cls(status, sex, age, pension, groups=groups, **columns)  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.age)

    def take(self, rows: np.ndarray | slice) -> "Members":
        return replace(self, **{f.name: getattr(self, f.name)[..., rows] for f in fields(self) if f.name != "groups"})

    def life(self, lives: Sequence[Life]) -> np.ndarray:
        """Each member's place in `lives`: the group's basis, else a dependant's, else the sex's; -1 for none."""
        table = np.empty((len(STATUSES), len(SEXES), len(self.groups)), np.int16)
        for status, sex, group in np.ndindex(table.shape):
            fallback = DEPENDANTS if status == DEPENDANT else ""
            table[status, sex, group] = _first(lives, SEXES[sex], self.groups[group], fallback)
        # table[status, sex, group] for each row, by one index because that is quicker than by three.
        return table.ravel()[(self.status * len(SEXES) + self.sex).astype(int) * len(self.groups) + self.group]

    def spouses(self, benefits: Benefits, behaviour: Behaviour, lives: Sequence[Life]) -> "Spouses":
        """Each row's spouse: as the census gives them, or else as assumed."""
        known = ~np.isnan(self.spouse_age)
        fraction = np.where(np.isnan(self.spouse_fraction), benefits.spouse_fraction, self.spouse_fraction)
        married = np.where(known, 1.0, behaviour.proportion_married) * (self.status != DEPENDANT)
        gap = behaviour.husband_older_by * (self.sex.astype(int) - self.spouse_sex)
        life = np.array([_first(lives, sex, DEPENDANTS) for sex in SEXES])[self.spouse_sex]
        return Spouses(fraction, married, np.where(known, self.spouse_age, self.age + gap), life, known)


@dataclass(frozen=True, eq=False)
class Spouses:
    """Arrays are (row,)."""

    fraction: np.ndarray  # of the member's pension
    married: np.ndarray  # the chance that there is one
    age: np.ndarray
    life: np.ndarray
    known: np.ndarray  # given in the census, not assumed

    @property
    def share(self) -> np.ndarray:
        """The expected spouse's pension for each 1 of the member's."""
        return self.fraction * self.married


def _first(lives: Sequence[Life], sex: str, *groups: str) -> int:
    candidates = [(sex, group) for group in groups if group] + [(sex, "")]
    return next((lives.index(life) for life in candidates if life in lives), -1)
