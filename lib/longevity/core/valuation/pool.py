"""Pooling: one pass over the members puts their pensions on a grid of whole ages.

Expected cash flows are linear in the pension, so after this pass no valuation depends on the number of members.
A point of the grid is a cell. A member between whole ages is shared among the cells around them:

    amount[cell] = Σ over members of pension × count × share[member, cell]

A member's shares add to 1, keep each exact age on average, and never put a cell past its retirement age.
Spouses' pensions are pooled apart, times the spouse's fraction and the chance that there is a spouse.
`terms.py` says what each member is entitled to, `parts.py` splits that into parts, and `cells.py` shares each part out.
docs/engine.md follows two members through.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property

import numpy as np

from longevity.core.mortality.basis import YEARS
from longevity.core.valuation.assumptions import Assumptions
from longevity.core.valuation.benefits import Benefits, LumpSum
from longevity.core.valuation.cells import Cells, Share, spread
from longevity.core.valuation.members import STATUSES, Members
from longevity.core.valuation.parts import BenefitSplitter
from longevity.core.valuation.streams import categories_of, streams_of
from longevity.core.valuation.terms import Terms
from longevity.threads import in_threads

CHUNK = 2**17  # rows at a time, so that memory stays small and in cache; half as many if there are several benefits


class Pool:
    """The members' own benefits and their spouses', pooled.

    own, spouse: the `Cells` of each.
    years: how many projection years can hold a payment; the length of every `year` axis.
    statuses: those that the census has.
    earning: pool what the coming year's service earns, in place of what has been earned.
    streams: every category's pensions, and then every category's lump sums.
    """

    def __init__(self, members: Members, benefits: Benefits, assumptions: Assumptions, earning: bool = False) -> None:
        self.members, self.benefits, self.earning, self._assumptions = members, benefits, earning, assumptions
        self.demographic, self.lives = assumptions.demographic, tuple(assumptions.mortality.bases)
        self.categories, self._category = categories_of(members, benefits, assumptions)
        streams = [stream for category in self.categories for stream in streams_of(category)]
        self.streams = sorted(streams, key=lambda stream: isinstance(stream.rules, LumpSum))
        self._has_one_benefit = len(benefits.tranches) + len(benefits.lump_sums) == 1
        self._chunks = range(0, len(members), CHUNK if self._has_one_benefit else CHUNK // 2)  # each one's first row
        self.own, self.spouse = self._gather(spouse=False), self._gather(spouse=True)
        youngest = min(self.own["age"].min(initial=YEARS - 1), self.spouse["spouse_age"].min(initial=YEARS - 1))
        last_guaranteed = (self.own["term"] + self.own["guaranteed"] // benefits.frequency).max(initial=0)
        self.years = int(min(max(YEARS - youngest, last_guaranteed + 1), YEARS))
        self.statuses = [name for code, name in enumerate(STATUSES) if (members.status == code).any()]

    @property
    def is_lump_sum(self) -> np.ndarray:
        """(own cell,): whether the cell holds salary for a lump sum benefit, and not pension."""
        return np.array([isinstance(stream.rules, LumpSum) for stream in self.streams], bool)[self.own.stored("stream")]

    def serves(self, assumptions: Assumptions) -> bool:
        """Whether the pool can be valued on these assumptions. Rates of interest, growth and death may all differ."""
        return _pooled_on(assumptions) == _pooled_on(self._assumptions)

    def shares(self, spouse: bool, chunk: int | None = None) -> Iterator[Share]:
        """The shares of every row, or of the rows in one chunk. Each call works them out again."""
        for start in self._chunks if chunk is None else [chunk]:
            for rows, splitter in self._splitters_of_all if len(self._chunks) == 1 else self._splitters(start):
                for part in splitter.spouses() if spouse else splitter.own():
                    if len(part.rows):
                        in_census = rows if len(part.rows) == len(rows) else rows[part.rows]
                        yield from spread(in_census, part.amount, part.whole, part.exact)

    @cached_property
    def _splitters_of_all(self) -> list[tuple[np.ndarray, BenefitSplitter]]:
        """A census of one chunk is small enough to keep its terms, which saves resolving them for each pass."""
        return list(self._splitters(0))

    def _splitters(self, start: int) -> Iterator[tuple[np.ndarray, BenefitSplitter]]:
        """A splitter for each category in the chunk that begins at `start`, with its rows in the census."""
        span = slice(start, start + self._chunks.step)
        if self._order is None:
            chunk = self.members.take(span)
            in_census = np.arange(start, start + len(chunk))
        else:
            in_census = self._order[span]
            chunk = self.members.take(in_census)
        for place, category in enumerate(self.categories):
            rows, members = in_census, chunk
            if len(self.categories) > 1:
                chosen = np.flatnonzero(self._category[in_census] == place)
                rows, members = in_census[chosen], chunk.take(chosen)
            if not len(rows):
                continue
            terms = Terms(members, category.benefits)
            streams = {number: stream for number, stream in enumerate(self.streams) if stream.category is category}
            earned = terms.earned_in_a_year(self._assumptions.financial) if self.earning else None
            yield rows, BenefitSplitter(terms, category, self.lives, streams, earned)

    @cached_property
    def _order(self) -> np.ndarray | None:
        """The order in which rows are cut into chunks, or None for the census's own.

        If like members are together, each chunk fills a small part of the grid, and there are far fewer cells to merge
        and to look up. With a single benefit there are few cells anyway, and sorting would cost more than it saved.
        """
        members = self.members
        if len(self._chunks) == 1 or self._has_one_benefit:
            return None
        return np.lexsort((members.age.astype(np.uint8), members.life(self.lives), members.status))

    def placed(self, spouse: bool, chunk: int | None = None) -> Iterator[tuple[Share, np.ndarray]]:
        """Each share, with the place of each of its cells among the pool's. An empty cell may have any place."""
        cells = self.spouse if spouse else self.own
        if len(cells):
            for share in self.shares(spouse, chunk):
                yield share, cells.find(share.cells)

    def by_member(self, spouse: bool, factors: Sequence[np.ndarray]) -> np.ndarray:
        """(measure, row): the value of each row's own benefits, or of its spouse's, on each of several measures.

        factors: for each measure, the (cell,) value of 1 a year.

        value[row] = Σ over cells of what the row put into the cell × the cell's value of 1 a year
        """
        values = np.zeros((len(factors), len(self.members)))

        def fill(chunk: int) -> None:
            for share, places in self.placed(spouse, chunk):
                for total, factor in zip(values, factors, strict=True):
                    total[share.rows] += np.einsum("cr,cr->r", share.amount, factor.take(places).take(share.codes))

        list(in_threads(fill, self._chunks))
        return values

    def begun(self, year: int) -> list[np.ndarray]:
        """The (cell,) amounts of members whose pensions begin within `year` years: their own, and their spouses'."""
        return [
            cells.amount * (cells.stored("term") <= year) - later * (cells.stored("term") == year)
            for cells, later in zip((self.own, self.spouse), self._retiring_later, strict=True)
        ]

    def part_of_cells(self, spouse: bool, chosen: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """(cell,): the part of each cell's amount that comes from some of its members.

        chosen: picks the members, given their exact years to retirement and the cell's whole years to retirement.
        """
        cells = self.spouse if spouse else self.own

        def of_chunk(chunk: int) -> np.ndarray:
            amount = np.zeros(len(cells))
            for share, places in self.placed(spouse, chunk):
                picked = share.amount * chosen(share.term, share.cells.stored("term")[share.codes])
                np.add.at(amount, places, np.bincount(share.codes.ravel(), picked.ravel(), len(places)))
            return amount

        return sum(in_threads(of_chunk, self._chunks), np.zeros(len(cells)))

    @cached_property
    def retiring_sooner(self) -> np.ndarray:
        """(own cell,): the amount from members who retire during the year before the cell does."""
        return self.part_of_cells(False, lambda exact, whole: exact < whole - 1e-6)

    @cached_property
    def _retiring_later(self) -> list[np.ndarray]:
        return [self.part_of_cells(spouse, np.greater) for spouse in (False, True)]

    def _gather(self, spouse: bool) -> Cells:
        if spouse and not Terms(self.members, self.benefits).may_have_spouse:
            return _total([])
        return _total(in_threads(lambda chunk: _total(map(_occupied, self.shares(spouse, chunk))), self._chunks))


def _pooled_on(assumptions: Assumptions) -> tuple[object, ...]:
    """All that pooling takes from the assumptions."""
    financial = assumptions.financial
    pay = [(variant.sex, variant.group, variant.values.scale_by_service) for variant in financial.variants]
    return assumptions.demographic, tuple(assumptions.mortality.bases), financial.scale_by_service, pay


def _occupied(share: Share) -> Cells:
    if share.amount.min() < 0:  # amounts may cancel in a cell, and each member still needs its value
        return share.cells.take(np.bincount(share.codes.ravel(), share.amount.ravel() != 0, len(share.cells)) > 0)
    return share.cells.take(share.cells.amount != 0)


def _total(parts: Iterable[Cells]) -> Cells:
    """Add up the amounts by cell, merging as they mount so that memory stays small."""
    merged, waiting, size = Cells({}, np.empty(0)), list[Cells](), 0
    for part in parts:
        waiting.append(part)
        size += len(part)
        if size > max(16 * CHUNK, len(merged)):
            merged, waiting, size = Cells.merged([merged, *waiting]), [], 0
    return Cells.merged([merged, *waiting])
