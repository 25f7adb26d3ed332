"""A scenario: a change to death rates in some calendar years and at some ages."""

from dataclasses import dataclass

import numpy as np

from longevity.core.mortality.tables import AGES


@dataclass(frozen=True)
class Scenario:
    """A change to death rates, such as a pandemic or a cure. In calendar year Y each rate is multiplied by

        1 + change × min(1, (Y − first_year + 1) / phase_in)

    from `first_year` to `last_year`, or for good if that is None. Other years are unchanged.

    ages: the youngest and oldest ages that it affects, before any age rating. None means every age.

    Here death rates fall by 20% over four years:

    >>> Scenario(-0.2, first_year=2027, phase_in=4).factors(2026.0, 6)[70].round(2).tolist()
    [1.0, 0.95, 0.9, 0.85, 0.8, 0.8]

    Seen from the end of March, a quarter of the first projection year is in 2027, and three quarters of the second:

    >>> Scenario(0.4, first_year=2027, last_year=2027).factors(2026.25, 3)[70].round(2).tolist()
    [1.1, 1.3, 1.0]
    """

    change: float
    first_year: int
    last_year: int | None = None
    phase_in: int = 1
    ages: tuple[int, int] | None = None

    def factors(self, time: float, years: int) -> np.ndarray:
        """The factors on death rates, as (age, k), in the year that starts k years after `time`, a decimal year.

        A projection year that spans two calendar years takes their factors in proportion to the time spent in each.
        """
        calendar, part = int(time) + np.arange(years + 1), time % 1
        strength = np.clip((calendar - self.first_year + 1) / self.phase_in, 0, 1)
        if self.last_year is not None:
            strength[calendar > self.last_year] = 0
        by_year = (1 - part) * strength[:-1] + part * strength[1:]
        youngest, oldest = self.ages or (AGES[0], AGES[-1])
        affected = (youngest <= AGES) & (oldest >= AGES)
        return 1 + self.change * np.outer(affected, by_year)
