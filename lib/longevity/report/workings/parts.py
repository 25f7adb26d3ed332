"""One member's benefits, split into parts and rounded to whole ages exactly as the engine does it."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np

from longevity.core.mortality.basis import YEARS
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits, LumpSum, Tranche
from longevity.core.valuation.cells import Cells, spread
from longevity.core.valuation.members import Members
from longevity.core.valuation.parts import BenefitSplitter, Part, ServiceOutcome, snapped
from longevity.core.valuation.service import FutureService
from longevity.core.valuation.streams import Portion, Stream, categories_of, streams_of
from longevity.core.valuation.terms import Terms, TrancheTerms


@dataclass(frozen=True, eq=False)
class PensionPart:
    """One stream of pension, for one way in which service may end."""

    stream: Stream
    rules: Tranche
    line: TrancheTerms
    outcome: ServiceOutcome
    part: Part
    factor: float  # for early or late retirement

    @property
    def chance(self) -> float:
        """The weight of its outcome."""
        return float(np.sum(self.outcome.weight))

    @property
    def has_spouse(self) -> bool:
        """Whether a spouse would have a share of it."""
        return bool(self.line.spouse_fraction[0] or self.line.spouse_before[0])


class MemberParts:
    """The parts of a single census row's benefits."""

    def __init__(self, member: Members, benefits: Benefits, assumptions: Assumptions) -> None:
        categories, place = categories_of(member, benefits, assumptions)
        self.member, self.assumptions, self.category = member, assumptions, categories[place[0]]
        self.terms, lives = Terms(member, self.category.benefits), tuple(assumptions.mortality.bases)
        self._streams = dict(enumerate(streams_of(self.category)))
        self._splitter = splitter = BenefitSplitter(self.terms, self.category, lives, self._streams)
        self.age, self.life, self.waiting = float(splitter.age[0]), int(splitter.life[0]), bool(splitter.waiting[0])
        self.pensions = [self._pension(*found) for found in splitter.pensions() if len(found[2].rows)]
        self._own = [part for part in splitter.own() if len(part.rows)]
        self.spouses = self.terms.spouses(self.category.demographic, lives)
        self.has_spouse = bool(self.spouses.married[0]) and any(pension.has_spouse for pension in self.pensions)
        self.spouse_age = float(np.clip(snapped(self.spouses.age), 0, YEARS - 1)[0])
        self.married_age = float(snapped(self.spouses.married_age)[0])

    def _pension(self, line: TrancheTerms, outcome: ServiceOutcome, part: Part) -> PensionPart:
        stream, factor = self._streams[int(part.whole["stream"])], 1.0
        assert isinstance(stream.rules, Tranche)
        if self.waiting and np.isnan(line.from_age[0]):
            factor = float(self._splitter.factor(stream.rules, outcome.age, snapped(line.retirement_age))[0])
        return PensionPart(stream, stream.rules, line, outcome, part, factor)

    def flat_amount(self, code: int) -> float:
        """The part of a final salary tranche that is a flat amount, and does not follow salary."""
        flat = [each for each in self.pensions if each.stream.code == code and each.stream.portion is Portion.FLAT]
        return float(flat[0].line.pension[0]) if flat else 0.0

    @cached_property
    def thresholds(self) -> list[float]:
        """For each way of rounding the ages, the fraction above which an age is rounded up. They fall to 0."""
        ages = [0.0, self.age]
        for pension in self.pensions:
            ages += [values[0] for values in pension.part.finer().exact.values()]
            if self.has_spouse and pension.has_spouse:
                ages += [self.spouse_age, self.married_age, pension.outcome.age[0]]
                ages += [values[0] for values in pension.part.exact.values()]
        return sorted({float(age % 1) for age in ages}, reverse=True)

    @cached_property
    def longest_wait(self) -> int:
        """The most whole years before any benefit starts."""
        return max((ceil(part.exact["term"][0]) - int(self.age) for part in self._own), default=0)

    @cached_property
    def years(self) -> int:
        """The number of years in which anything could be paid."""
        lives = [(self.life, self.age)]
        if self.has_spouse:
            lives.append((self.spouses.life[0], self.spouse_age))
        survival = self.assumptions.mortality.survival
        longest = max(np.count_nonzero(survival[life, whole]) for life, age in lives for whole in (int(age), ceil(age)))
        guarantee = max((pension.line.guarantee[0] for pension in self.pensions), default=0)
        return min(max(int(longest), self.longest_wait + ceil(guarantee) + 1), YEARS)

    @cached_property
    def service(self) -> FutureService:
        """An active member's future service."""
        category = self.category
        financial = self.assumptions.financial.for_members(category.sex, category.group)
        return FutureService(category.benefits, category.demographic, financial, self.longest_wait + 1)

    @cached_property
    def lump_sums(self) -> dict[tuple[str, int], dict[str, np.ndarray]]:
        """By lump sum and whole age: each year's sums on retiring, leaving and death, for 1 of salary."""
        found: dict[tuple[str, int], dict[str, np.ndarray]] = {}
        years = np.arange(self.service.years)
        whole_amount = self.member.salary[0] * self.member.count[0] * (1 + self.category.benefits.loading)
        for part in self._own:
            rules = self._streams[int(part.whole["stream"])].rules
            if not isinstance(rules, LumpSum) or not whole_amount:
                continue
            (share,) = spread(part.rows, part.amount / whole_amount, part.whole, part.exact)
            for codes, amount in zip(share.codes, share.amount, strict=True):
                cell = share.cells.take(codes)
                exits = self.service.lump_sums(rules, cell, credit=0)
                retiring = exits.retirement[0] * (years == cell["term"][0])
                sums = found.setdefault((rules.name, int(cell["age"][0])), {})
                for way, paid in (("retiring", retiring), ("leaving", exits.withdrawal[0]), ("death", exits.death[0])):
                    sums[way] = sums.get(way, 0) + amount[0] * paid
        return found


def cell_of(part: Part, threshold: float) -> Cells:
    """The one cell that a part falls in, if its ages are rounded up where their fractions are over the threshold."""
    rounded = {name: np.floor(values) + (values % 1 > threshold) for name, values in part.exact.items()}
    return next(spread(part.rows, part.amount, part.whole, rounded)).cells
