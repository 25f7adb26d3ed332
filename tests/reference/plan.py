"""The rules and assumptions. Times are years from the valuation date, and a member is a dict of census columns."""

import math
from dataclasses import dataclass, field
from statistics import NormalDist

NORMAL = [NormalDist().inv_cdf((i + 0.5) / 400) for i in range(400)]


@dataclass
class Rule:
    fixed: float | None = 0  # None for an index
    floor: float = -1
    cap: float = math.inf
    index: object = None  # its level by time; None for inflation


@dataclass
class Tranche:
    increase: Rule = field(default_factory=Rule)
    revaluation: Rule = field(default_factory=Rule)
    retirement_age: float | None = None
    career_average: Rule | None = None
    first_increase: float = 1
    declared: dict = field(default_factory=dict)  # rates, by time
    past: object = None  # the growth of the revaluation's index over the last so many years
    from_age: dict = field(default_factory=dict)  # by sex
    until_age: dict = field(default_factory=dict)
    term: float = math.inf
    part_of: str | None = None
    accrual: float = 0
    accrual_amount: float = 0
    groups: tuple = ()
    spouse: bool = True
    factor: object = None  # by age
    loading: float = 0


@dataclass
class LumpSum:
    multiples: dict  # for each cause that pays, a function of service
    level_after: float = math.inf  # the service after which the multiples stop rising
    vesting: float = 0
    cap: float = math.inf
    attribution: str = "automatic"
    averaging: float = 0
    groups: tuple = ()


@dataclass
class Plan:
    lives: dict  # by (sex, group)
    tranches: dict
    year: float = 2026
    discount: object = lambda t: 1.05**-t
    index: object = lambda t: 1.03**t
    volatility: float = 0
    salary_growth: float = 0
    salary_scale: object = lambda age: 1
    next_pay_rise: float | None = None
    averaging: float = 0
    withdrawal: object = lambda age, service, group: 0
    exits_at_year_end: bool = False
    vesting: float = 0
    frequency: int = 12
    in_advance: bool = True
    retirement_age: float = 65
    retirement_rates: dict = field(default_factory=dict)
    factor: object = lambda age: 1
    spouse_fraction: float = 0
    spouse_before: float | None = None
    married: float = 1
    husband_older_by: float = 0
    married_at_retirement: bool = False
    guarantee: float = 0
    commuted: float = 0
    commutation_factor: float = 0
    children_until: float = 0
    lump_sums: tuple = ()
    loading: float = 0

    def grown(self, rule, start, end, earlier=0, so_far=1):
        """With the floor and cap applied once, over the whole period, which may have begun some years `earlier`."""
        years = max(end - start, 0)
        if rule.fixed is not None:
            return (1 + rule.fixed) ** (earlier + years)
        index = rule.index or self.index
        mean, spread = so_far * index(start + years) / index(start), self.volatility * math.sqrt(years)
        low, high = (1 + rule.floor) ** (earlier + years), (1 + rule.cap) ** (earlier + years)
        if not spread:
            return min(max(mean, low), high)
        outcomes = [mean * math.exp(spread * z - spread**2 / 2) for z in NORMAL]
        return mean + sum(min(max(x, low), high) - x for x in outcomes) / len(outcomes)

    def normal_age(self, member, tranche):
        return tranche.retirement_age or member.get("retirement_age", self.retirement_age)

    def latest_age(self, member):
        ages = [self.normal_age(member, tranche) for tranche in self.tranches.values()]
        return max(ages, default=member.get("retirement_age", self.retirement_age))
