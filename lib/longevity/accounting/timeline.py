"""The period, cut at its dated events (IAS 19.99 and 123A). Times are years from its start."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

Flow = tuple[float, float]  # (time, amount)


@dataclass(frozen=True)
class Timeline:
    """The discount rates at which interest runs during the period.

    `rate` is the opening discount rate. Each of `changes` is a time and the rate from then on, in order of time.

    >>> timeline = Timeline(1.0, 0.04, ((0.5, 0.06),))
    >>> round(timeline.interest(), 6), round(timeline.interest(0.5), 6)
    (0.049952, 0.029563)
    """

    years: float
    rate: float
    changes: tuple[tuple[float, float], ...] = ()

    @property
    def parts(self) -> list[tuple[float, float, float]]:
        """The start, end and discount rate of each part of the period."""
        starts = [(0.0, self.rate), *self.changes, (self.years, self.rate)]
        return [(start, end, rate) for (start, rate), (end, _) in pairwise(starts)]

    def interest(self, start: float = 0.0, end: float | None = None) -> float:
        """The interest on 1 that is held from `start` to `end`, which by default is the end of the period."""
        end = self.years if end is None else end
        growth = 1.0
        for first, last, rate in self.parts:
            growth *= (1 + rate) ** max(min(last, end) - max(first, start), 0)
        return growth - 1

    def evenly(self, amount: float, timing: float = 0.5) -> list[Flow]:
        """An amount spread over the period. Each part's share falls `timing` of the way through that part."""
        return [
            (start + timing * (end - start), amount * (end - start) / self.years)
            for start, end, _ in self.parts
            if end > start
        ]

    def balance(self, time: float, flows: Iterable[Flow], restated: Mapping[float, float] | None = None) -> float:
        """The balance of these flows with interest, at the end of a day in the period.

        The opening balance is a flow at time 0. `restated` gives the balance as remeasured at some times, before any
        flow at the same time.

        >>> round(Timeline(2.0, 0.1).balance(2, [(0, 100), (1, -50)], restated={1: 200}), 6)
        165.0
        """
        restated = restated or {}
        start = max((when for when in restated if when <= time), default=0.0)
        since = [(start, restated.get(start, 0.0)), *(flow for flow in flows if start <= flow[0] <= time)]
        return sum(amount * (1 + self.interest(when, time)) for when, amount in since)

    def interest_on(self, flows: Sequence[Flow], restated: Mapping[float, float] | None = None) -> float:
        """The period's interest on the same balance, which earns it from each flow to the next.

        >>> round(Timeline(2.0, 0.1).interest_on([(0, 100), (1, -50)], restated={1: 200}), 6)
        25.0
        """
        times = sorted({*(time for time, _ in flows), *(restated or {}), self.years})
        earned = (self.balance(start, flows, restated) * self.interest(start, end) for start, end in pairwise(times))
        return sum(earned, 0.0)
