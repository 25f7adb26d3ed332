"""A population's deaths and exposures."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from longevity.display import Shown, draw
from longevity.errors import InputError
from longevity.findings import Kind

if TYPE_CHECKING:
    from longevity.report.charts import Chart

SEXES = ("male", "female")
Span = tuple[int, int]


@dataclass(frozen=True, eq=False, repr=False)
class DeathsAndExposures:
    """The data that a model is fitted to: one sex's deaths and exposures over a range of ages and years.

    `deaths` and `exposure` are (age, year), with NaN for a missing cell. The other fields are as in `Population`.
    """

    population: str
    sex: str
    ages: np.ndarray
    years: np.ndarray
    deaths: np.ndarray
    exposure: np.ndarray  # central: the years lived
    released: str = ""
    from_hmd: bool = False
    database: str = ""  # the source that the files name, if it is not HMD

    @property
    def simulated(self) -> bool:
        """Whether the population's name says that its data are simulated."""
        return "simulated" in self.population.casefold()

    @property
    def missing_years(self) -> list[int]:
        """The years in which none of these ages has both deaths and exposure."""
        return self.years[np.isnan(self.deaths + self.exposure).all(axis=0)].tolist()

    @property
    def initial_exposure(self) -> np.ndarray:
        """The initial exposed to risk, as (age, year): the central exposure plus half the deaths."""
        return self.exposure + self.deaths / 2

    @property
    def cohorts(self) -> np.ndarray:
        """The year of birth of each cell, as (age, year). It is taken as the year less the age."""
        return self.years - self.ages[:, None]


@dataclass(frozen=True, eq=False, repr=False)
class Population(Shown):
    """A population's mortality data, such as one country's files from the Human Mortality Database (HMD).

    name: the population's name.
    database: the source of the data, if that is not HMD.
    deaths, exposures: for each sex, a frame with ages as rows and years as columns. Exposure is central.
    sizes: the numbers alive on 1 January, in the same form, if they are known.
    released: the release of the data, if the files give it.
    from_hmd: whether the data came from HMD.
    """

    name: str
    deaths: Mapping[str, pd.DataFrame]
    exposures: Mapping[str, pd.DataFrame]
    sizes: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    released: str = ""
    from_hmd: bool = False
    database: str = ""  # the source that the files name, if it is not HMD

    @property
    def years(self) -> Span:
        """The first and last calendar years in the data."""
        columns = next(iter(self.deaths.values())).columns
        return int(columns.min()), int(columns.max())

    @property
    def reported_years(self) -> Span:
        """The first and last calendar years, leaving out any years at the end that have no figures."""
        counts = pd.concat([self.deaths[sex] + self.exposures[sex] for sex in self.deaths]).count()
        return self.years[0], int(max(counts.index[counts > 0], default=self.years[1]))

    def select(self, sex: str, ages: Span, years: Span) -> DeathsAndExposures:
        """One sex's data over these ages and years. Each span is (first, last), and includes both."""
        if sex not in self.deaths:
            raise InputError.sentence(
                Kind.MISSING, self.name, f"{self.name} has no data for '{sex}'. Choose {' or '.join(self.deaths)}."
            )
        deaths = self.deaths[sex]
        for what, (first, last), held in (("ages", ages, deaths.index), ("years", years, deaths.columns)):
            if not held.min() <= first <= last <= held.max():
                raise InputError.sentence(
                    Kind.INVALID,
                    what,
                    f"The {what} {first}-{last} are not within the data for {self.name}, which has {what} "
                    f"{held.min()}-{held.max()}. Choose {what} in that range.",
                )
        x, t = np.arange(ages[0], ages[1] + 1), np.arange(years[0], years[1] + 1)
        dying, exposed = (frame.reindex(index=x, columns=t).to_numpy(float) for frame in (deaths, self.exposures[sex]))
        return DeathsAndExposures(self.name, sex, x, t, dying, exposed, self.released, self.from_hmd, self.database)

    def to_frame(self) -> pd.DataFrame:
        """The data as a frame with one row for each sex, age and year: deaths, exposure and central death rate."""
        parts = {
            sex: pd.DataFrame({"deaths": self.deaths[sex].stack(), "exposure": self.exposures[sex].stack()})
            for sex in self.deaths
        }
        frame = pd.concat(parts).rename_axis(["sex", "age", "year"]).reset_index()
        return frame.assign(rate=frame["deaths"] / frame["exposure"].where(frame["exposure"] > 0))

    def plot(self, kind: Literal["rates"] = "rates", *, ages: Sequence[int] = (60, 70, 80, 90)) -> "Chart":
        """A chart of the central death rates over time at these ages. The only kind is "rates"."""
        return draw(self, kind, ages=ages)

    def __repr__(self) -> str:
        return f"<Population: {self.name}, {self.years[0]}-{self.years[1]}>"
