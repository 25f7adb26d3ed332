"""A plain valuation, one life and one payment at a time, at exact ages. It shares no code with the library."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist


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


@dataclass
class Rule:
    fixed: float | None = 0  # None for inflation
    floor: float = -1
    cap: float = math.inf


@dataclass
class Tranche:
    increase: Rule = field(default_factory=Rule)
    revaluation: Rule = field(default_factory=Rule)
    retirement_age: float | None = None
    career_average: Rule | None = None
    first_increase: float = 1


@dataclass
class Plan:
    lives: dict  # by (sex, group)
    tranches: dict
    year: float = 2026
    discount: object = lambda t: 1.05**-t
    index: object = lambda t: 1.03**t
    volatility: float = 0
    salary_growth: float = 0
    withdrawal: object = lambda age: 0
    frequency: int = 12
    in_advance: bool = True
    retirement_age: float = 65
    spouse_fraction: float = 0
    married: float = 1
    husband_older_by: float = 0
    married_at_retirement: bool = False
    guarantee: float = 0
    commuted: float = 0
    commutation_factor: float = 0

    def grown(self, rule, start, end):
        """With the floor and cap applied once, over the whole period."""
        years = end - start
        if rule.fixed is not None:
            return (1 + rule.fixed) ** years
        if years <= 0:
            return 1
        mean, spread = self.index(end) / self.index(start), self.volatility * math.sqrt(years)
        outcomes = [mean * math.exp(spread * z - spread**2 / 2) for z in _NORMAL] if spread else [mean]
        low, high = (1 + rule.floor) ** years, (1 + rule.cap) ** years
        return mean + sum(min(max(x, low), high) - x for x in outcomes) / len(outcomes)

    def before_retirement(self, member, tranche, t):
        if member["status"] != "active":
            return self.grown(tranche.revaluation, 0, t)

        def in_service(s):
            rule = tranche.career_average or Rule(self.salary_growth)
            return math.prod(self.grown(rule, k, k + 1) ** min(s - k, 1) for k in range(math.ceil(s)))

        expected, staying = 0, 1
        for k in range(math.ceil(t)):
            leaving, when = staying * self.withdrawal(member["age"] + k) * min(t - k, 1), (k + min(k + 1, t)) / 2
            expected += leaving * in_service(when) * self.grown(tranche.revaluation, when, t)
            staying -= leaving
        return expected + staying * in_service(t)

    def value(self, member, extra=0):
        sex, other = member["sex"], "female" if member["sex"] == "male" else "male"
        kinds = [member.get("group"), "dependants" if member["status"] == "dependant" else None, ""]
        life = next(self.lives[sex, kind] for kind in kinds if (sex, kind) in self.lives)
        alive = life.survival(member["age"], self.year, extra)
        waiting = member["status"] in ("deferred", "active")
        ages = [
            tranche.retirement_age or member.get("retirement_age", self.retirement_age)
            for tranche in self.tranches.values()
        ]

        share = member.get("spouse_fraction", self.spouse_fraction) * (member["status"] != "dependant")
        spouse_alive = alive
        if share:
            spouse = self.lives.get((other, "dependants")) or self.lives[other, ""]
            spouse_age = member.get("spouse_age", member["age"] + self.husband_older_by * (-1 if sex == "male" else 1))
            spouse_alive = spouse.survival(spouse_age, self.year, extra)
            if "spouse_age" not in member:
                share *= self.married
                if self.married_at_retirement and waiting:
                    share /= spouse_alive(max(min(ages) - member["age"], 0))
                elif self.married_at_retirement:
                    since = max(member["age"] - min(ages), 0)
                    for k in range(math.ceil(since)):
                        step = min(since - k, 1)
                        share *= (1 - spouse.q(spouse_age - k - step / 2 - 0.5, self.year, 0, extra)) ** step

        total = 0
        for (name, tranche), age in zip(self.tranches.items(), ages, strict=True):
            total += member[name] * self._unit(
                member, tranche, max(age - member["age"], 0) * waiting, alive, share, spouse_alive
            )
        return total * member.get("count", 1)

    def _unit(self, member, tranche, start, alive, share, spouse_alive):
        waiting, step = member["status"] in ("deferred", "active"), 1 / self.frequency
        commuted = self.commuted * waiting
        guarantee = member.get("guarantee", self.guarantee * waiting)
        lag = 0 if self.in_advance else step
        total = 0
        for number in range(1, math.ceil(start / step) + 1 if share else 0):  # the spouse's, before retirement
            t = start - number * step + lag
            if t > 0:
                total += (
                    step
                    * self.before_retirement(member, tranche, t)
                    * share
                    * (1 - alive(t))
                    * spouse_alive(t)
                    * self.discount(t)
                )
        pension = self.before_retirement(member, tranche, start)
        total += pension * commuted * self.commutation_factor * alive(start) * self.discount(start)
        rises = start + 1 if waiting else tranche.first_increase
        for number in range(round((130 - start) / step)):
            if start + number * step >= rises - 1e-9:
                pension *= self.grown(tranche.increase, rises - 1, rises)
                rises += 1
            t = start + number * step + lag
            certain = number * step < guarantee - 1e-9 if self.in_advance else number * step + lag <= guarantee + 1e-9
            chance = (1 - commuted) * alive(start if certain else t) + share * (1 - alive(t)) * spouse_alive(t)
            total += step * pension * chance * self.discount(t)
            if alive(t) + spouse_alive(t) < 1e-12 and not certain:
                break
        return total


_NORMAL = [NormalDist().inv_cdf((i + 0.5) / 400) for i in range(400)]
