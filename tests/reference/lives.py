"""Survival from an exact age."""

import math
from dataclasses import dataclass


def makeham(age):
    """q of the SOA's Standard Ultimate Life Table."""
    a, b, c = 0.00022, 2.7e-6, 1.124
    return 1 - math.exp(-a - b * c**age * (c - 1) / math.log(c))


@dataclass
class Life:
    """Makeham rates, scaled, improving from 2015."""

    multiplier: float = 1
    improvement: float = 0
    rating: int = 0

    def q(self, age, year, k, extra):
        def at(whole):
            if whole + self.rating >= 130:
                return 1
            level = (1 - self.improvement) ** (year + k - 2015) * (1 - extra / (1 - self.improvement)) ** (k + 0.5)
            return min(self.multiplier * makeham(whole + self.rating) * level, 1)

        return at(int(age)) * (1 - age % 1) + at(int(age) + 1) * (age % 1)

    def survival(self, age, year, extra):
        rates = [self.q(age + k, year, k, extra) for k in range(135)]
        alive = [1]
        for q in rates:
            alive.append(alive[-1] * (1 - q))
        return lambda t: alive[int(t)] * (1 - t % 1 * rates[int(t)])
