"""The grid that members are pooled on: a table of cells, and the sharing of a member among those around them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from longevity.core.valuation.members import ACTIVE, DEFERRED, PENSIONER

Columns = Mapping[str, np.ndarray]

NEVER = 200  # years
WHOLE, STAYERS, LEAVERS = range(3)  # which of an active member's futures a cell stands for
BLOCK = 8192  # profiles at a time, so that memory does not depend on how varied the members are
COUPLES = 256  # couples at a time, so that their chances of survival stay in cache
FEW_CELLS = 1_000_000  # the cross-tabulations of so few are worth keeping
_LARGEST_KEY = 2**62

# A cell's fields. Each is a whole number, and is 0 (or NEVER, for those in _ENDINGS) where it does not apply.
FIELDS = {
    "status": "the member's",
    "life": "the place of the member's mortality basis",
    "age": "the member's",
    "spouse_life": "the place of the spouse's mortality basis",
    "spouse_age": "the spouse's",
    "married_age": 'the age of the member when the proportion married applies; 0 for "now"',
    "early": "1 if the spouse is paid only on a death before `retires`",
    "retires": "for such a spouse, years until the member retires",
    "stream": "the place in `Pool.streams`",
    "term": "years until the pension begins",
    "ends": "years until it stops",
    "guaranteed": "payments",
    "steps": "pay rises before it begins or, for a pensioner, pension increases",
    "role": "WHOLE, STAYERS or LEAVERS",
    "commuted": "1 if part of the pension is exchanged for cash",
    "starting_age": "the age at which such a pension begins, if the commutation factor depends on it",
    "unvested": "1 if the member will retire without the service that a lump sum needs",
    "leaving": "years for which the member may withdraw, if fewer than `term`",
    "serving": "years until an active member retires, if the pension begins later and is then revalued differently",
    "since": "years of service or, for a deferred member, since leaving",
    "quarters": "the same in quarters, in place of `since` where whole years are too coarse",
    "vests": "with exits at year-ends, the first year-end that is vested. It is a cliff, so it is never interpolated",
    "headroom": "a lump sum's cap over the salary, as a place in a grid",
}
_ENDINGS = ("ends", "leaving", "serving")
_AGES = {"term", "retires", *_ENDINGS}  # these are rounded as ages, in step with the member's, and then made into years
_LIVES = ("status", "life", "age", "spouse_life", "spouse_age", "married_age", "early", "retires")
_PAYMENTS = tuple(name for name in FIELDS if name not in _LIVES)


class Grouping(NamedTuple):
    """Cells grouped by some of their fields: cell `i` belongs to `distinct`'s entry `place[i]`."""

    distinct: "Cells"  # (group,)
    place: np.ndarray  # (cell,)

    @classmethod
    def by(cls, columns: Columns) -> "Grouping":
        """Groups together the rows that are equal in every one of these (row,) columns."""
        place, keys = numbered(_Packing(columns).keys)
        one_of_each = np.empty(len(keys), int)
        one_of_each[place] = np.arange(len(place))
        distinct = {name: column[one_of_each] for name, column in columns.items()}
        return cls(Cells(distinct, np.ones(len(keys))), place.astype(np.int32))


@dataclass(frozen=True, eq=False)
class PoolBlock:
    """Some consecutive profiles or couples, with the cells that belong to them. It is few enough to work on at once."""

    span: slice  # their places among all the profiles or couples
    groups: "Cells"  # the profiles or couples themselves
    cells: np.ndarray  # (the block's cell,): its place among all the cells
    place: np.ndarray  # (the block's cell,): its place in `groups`
    amount: np.ndarray  # (cell,), for all the cells
    _held: "dict[Cells, tuple[np.ndarray, csr_array]]" = field(default_factory=dict)

    def held(self, others: Grouping, amounts: np.ndarray | None = None) -> tuple[np.ndarray, csr_array]:
        """The block's amounts, cross-tabulated against another grouping of the same cells.

        Returns the places of the `others` that occur in the block, and a matrix with a row for each of them and a
        column for each of the block's groups. If (cell,) `amounts` are given, they are used in place of the pool's.
        """
        if amounts is None and len(self.amount) <= FEW_CELLS:
            if others.distinct not in self._held:
                self._held[others.distinct] = self.held(others, self.amount)
            return self._held[others.distinct]
        row, present = numbered(others.place[self.cells])
        entries = (self.amount if amounts is None else amounts)[self.cells], (row.astype(np.int32), self.place)
        return present, csr_array(entries, (len(present), len(self.groups)))


@dataclass(frozen=True, eq=False)
class Cells:
    """The occupied cells of the grid, as a table with a row for each. `cells["age"]` is a (cell,) column.

    `FIELDS` lists the columns. A group of cells, such as a profile or a couple, is held in the same way.

    >>> cells = Cells({"age": np.array([66, 65, 66])}, amount=np.array([100.0, 750, 150]))
    >>> pooled = Cells.merged([cells])
    >>> pooled["age"].tolist(), pooled.amount.tolist()
    ([65, 66], [750.0, 250.0])
    """

    columns: Columns  # only those in use, as small integers
    amount: np.ndarray  # (cell,): yearly pension or, for a lump sum, salary

    @classmethod
    def merged(cls, parts: "list[Cells]") -> "Cells":
        """Combines several tables into one, in which each cell appears once with the sum of its amounts."""
        names = [name for name in FIELDS if name == "age" or any(name in part.columns for part in parts)]
        cells, place = Grouping.by({name: np.concatenate([part.stored(name) for part in parts]) for name in names})
        return cls(cells.columns, np.bincount(place, np.concatenate([part.amount for part in parts]), len(cells)))

    def __len__(self) -> int:
        return len(self.amount)

    def __getitem__(self, name: str) -> np.ndarray:
        return self.stored(name).astype(int)

    def stored(self, name: str) -> np.ndarray:
        """A column in its compact type, or its default if no cell uses it. Index the cells to get ordinary integers."""
        if name in self.columns:
            return self.columns[name]
        assert name in FIELDS
        return np.full(len(self), NEVER if name in _ENDINGS else 0, np.uint8)

    @property
    def since(self) -> np.ndarray:
        """(cell,): the years of service or, for a deferred member, the years since leaving."""
        return self["since"] + self["quarters"] / 4

    def take(self, cells: np.ndarray | slice) -> "Cells":
        """Some of the cells."""
        return Cells({name: column[cells] for name, column in self.columns.items()}, self.amount[cells])

    def grouped(self, *names: str, **others: np.ndarray) -> Grouping:
        """The cells grouped by the fields that are named, and by any `others` given as (cell,) arrays."""
        return Grouping.by({name: self.stored(name) for name in names} | others)

    def find(self, others: "Cells") -> np.ndarray:
        """The place of each of the `others` among these cells. These must come from `merged`, which sorts them."""
        keys = self._packing.keys_of({name: others.stored(name) for name in self.columns})
        return np.minimum(np.searchsorted(self._packing.keys, keys), len(self) - 1)

    @cached_property
    def _packing(self) -> "_Packing":
        return _Packing(self.columns)

    @cached_property
    def profiles(self) -> Grouping:
        """Grouped by what fixes the payments. The cells of one profile have the same weights."""
        status = self.stored("status")
        columns = {name: self.columns[name] for name in _PAYMENTS if name in self.columns}
        columns["status"] = np.where(status < DEFERRED, PENSIONER, status)
        columns["age"] = np.where(status == ACTIVE, self.stored("age"), 0)  # it matters only in service
        if "headroom" in columns:
            columns["headroom"] = columns.pop("headroom")  # last, so that a block's profiles share a few careers
        return Grouping.by(columns)

    @cached_property
    def by_stream(self) -> "list[tuple[int, slice, Cells]]":
        """Splits sorted profiles by stream. Each entry has the stream's number, its places and its profiles."""
        bounds = pairwise([0, *np.cumsum(np.bincount(self.stored("stream"))).tolist()])
        return [(code, slice(*ends), self.take(slice(*ends))) for code, ends in enumerate(bounds) if ends[0] < ends[1]]

    @cached_property
    def careers(self) -> Grouping:
        """Grouped by what fixes a pension's growth until it begins."""
        return self.grouped("status", "age", "since", "quarters", "role", "leaving", "serving", "vests")

    @cached_property
    def couples(self) -> Grouping:
        """Grouped by status and by what fixes survival. In the members' own cells, a couple is the member alone."""
        return self.grouped(*_LIVES)

    @cached_property
    def starters(self) -> Grouping:
        """Grouped by status and by what fixes the chance of living until the pension begins."""
        return self.grouped("status", "life", "age", "term")

    @cached_property
    def annuities(self) -> Grouping:
        """Grouped by what fixes a pension's payments once it has begun, apart from its size."""
        return self.grouped("status", "steps", "term", "ends", "guaranteed")

    @cached_property
    def apart_from_cap(self) -> Grouping:
        """Grouped by everything but the cap on a lump sum."""
        return self.grouped(*(name for name in self.columns if name != "headroom"))

    @cached_property
    def blocks(self) -> list[PoolBlock]:
        """The profiles, cut into blocks."""
        return self._in_blocks(self.profiles, BLOCK)

    @cached_property
    def couple_blocks(self) -> list[PoolBlock]:
        """The couples, cut into blocks."""
        return self._in_blocks(self.couples, COUPLES)

    def _in_blocks(self, grouping: Grouping, size: int) -> list[PoolBlock]:
        groups, place = grouping
        order = np.argsort(place // size, kind="stable").astype(np.int32)
        parts = np.split(order, np.cumsum(np.bincount(place // size)))
        return [
            PoolBlock(span, groups.take(span), cells, place[cells] - span.start, self.amount)
            for span, cells in zip(slices(len(groups), size), parts, strict=False)
        ]


def slices(length: int, size: int) -> Iterator[slice]:
    """Cuts `range(length)` into slices of at most `size`, so that large arrays can be worked on a part at a time.

    >>> ["abcde"[part] for part in slices(5, 2)]
    ['ab', 'cd', 'e']
    """
    return (slice(start, start + size) for start in range(0, length, size))


class _Packing:
    """Each row of some columns as one integer, which is far quicker to group by. The keys sort as the rows do."""

    def __init__(self, columns: Columns) -> None:
        self._steps: list[tuple[str, int, np.ndarray | None]] = []
        keys, span = np.zeros(len(next(iter(columns.values()))), np.int64), 1
        for name, column in columns.items():
            size, known = int(column.max(initial=0)) + 1, None
            if span * size > _LARGEST_KEY:  # number the keys so far, to make room
                known, keys = np.unique(keys, return_inverse=True)
                span = len(known)
            keys *= size
            keys += column
            span *= size
            self._steps.append((name, size, known))
        self.keys = keys

    def keys_of(self, columns: Columns) -> np.ndarray:
        """The keys of other rows, packed in the same way so that they can be looked up among `keys`."""
        keys = np.zeros((), np.int64)
        for name, size, known in self._steps:
            keys = (keys if known is None else np.searchsorted(known, keys)) * size + columns[name]
        return keys


def numbered(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Numbers the distinct keys in rising order. Returns each key's number, and the distinct keys."""
    if not len(keys) or keys.max() > 4 * len(keys) + 1000:
        order, rising = _sorted(keys)
        first, place = np.diff(rising, prepend=-1) > 0, np.empty(len(keys), int)
        place[order] = np.cumsum(first) - 1
        return place, rising[first]
    keys = keys.astype(int, copy=False)
    used = np.bincount(keys) > 0
    return (np.cumsum(used) - 1).take(keys), np.flatnonzero(used)


def _sorted(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The order that sorts the keys, and the keys in it. Sorting them with their places attached beats `argsort`."""
    bits = len(keys).bit_length()
    if keys.max(initial=0) >= _LARGEST_KEY >> bits:
        order = np.argsort(keys)
        return order, keys[order]
    both = np.sort(keys.astype(np.int64, copy=False) << bits | np.arange(len(keys)))
    return both & (1 << bits) - 1, both >> bits


def corners(fractions: list[np.ndarray]) -> Iterator[tuple[np.ndarray | float, np.ndarray]]:
    """The ways to round each row's ages: a (row,) threshold above which a fraction goes up, and the (row,) share.

        share = least fraction among the ages rounded up − greatest fraction among the rest

    The least of none is 1, and the greatest of none is 0. This is linear interpolation on a simplex: a row with
    n ages has at most n + 1 corners. For a member of 65.25 with a spouse of 64.5:

    >>> for threshold, share in corners([np.array([0.25]), np.array([0.5])]):
    ...     print(threshold, share)
    [0.5] [0.5]
    [0.25] [0.25]
    0.0 [0.25]
    """
    falling: list[np.ndarray] = []
    for fraction in fractions:  # an insertion sort, on every row at once
        for place, larger in enumerate(falling):
            falling[place], fraction = np.maximum(larger, fraction), np.minimum(larger, fraction)
        falling.append(fraction)
    bounds: list[np.ndarray | float] = [1.0, *falling, 0.0]
    for least_up, greatest_down in pairwise(bounds):
        share = np.subtract(least_up, greatest_down)
        if share.any():
            yield greatest_down, share


class Share(NamedTuple):
    """One part of some members' benefits, shared among the cells around each member.

    A corner is one way of rounding a member's ages. At corner `c`, the census row `rows[i]` puts `amount[c, i]` into
    the entry `codes[c, i]` of `cells`. `exact` has its unrounded ages.
    """

    rows: np.ndarray  # in the census
    cells: Cells  # distinct, so usually far fewer than the rows; some may be empty
    codes: np.ndarray  # (corner, row)
    amount: np.ndarray  # (corner, row)
    exact: Columns

    @property
    def term(self) -> np.ndarray:
        """(row,): the exact years until the pension begins."""
        return self.exact["term"] - self.exact["age"]


def spread(
    rows: np.ndarray, amount: np.ndarray, whole: Mapping[str, np.ndarray | int], exact: Columns
) -> Iterator[Share]:
    """Shares each row's amount among the cells around it, giving one `Share`, or several if the rows are very varied.

    whole: the fields that need no rounding.
    exact: the fields that do. Here `term`, `retires`, `ends`, `leaving` and `serving` are ages, and in the cells they
        become years from now.

    A pension of 1,000 at age 65.25 goes three quarters to age 65, and a quarter to 66:

    >>> (share,) = spread(np.array([0]), np.array([1000.0]), {}, {"age": np.array([65.25])})
    >>> share.cells["age"].tolist(), share.cells.amount.tolist()
    ([65, 66], [750.0, 250.0])
    """
    floors = {name: values.astype(np.int32) for name, values in exact.items()}  # none is negative
    fractions = {name: exact[name] - floors[name] for name in exact if (exact[name] != floors[name]).any()}
    unordered = {**whole, **floors}
    # The last field varies fastest, as in the pool. The cells then come in order, and `find` stays in cache.
    given = {name: unordered[name] for name in reversed(FIELDS) if name in unordered}
    lowest = {name: int(np.min(values)) for name, values in given.items()}
    sizes = {name: int(np.max(values)) + 1 + (name in fractions) - lowest[name] for name, values in given.items()}
    if (span := prod(sizes.values())) > _LARGEST_KEY:  # too varied for one key, so take half of the rows at a time
        for half in np.array_split(np.arange(len(rows)), 2):
            halved = {name: np.broadcast_to(values, len(rows))[half] for name, values in whole.items()}
            yield from spread(rows[half], amount[half], halved, {name: exact[name][half] for name in exact})
        return

    strides = {name: prod(list(sizes.values())[:place]) for place, name in enumerate(sizes)}
    rounded_down: np.ndarray = np.zeros(len(rows), np.int32 if span < 2**30 else np.int64)
    for name, values in reversed(given.items()):
        if sizes[name] > 1:
            rounded_down *= sizes[name]
            np.add(rounded_down, values - lowest[name], out=rounded_down, casting="unsafe")
    keys, put = rounded_down[None], amount[None]
    if fractions:
        thresholds, shares = zip(*corners(list(fractions.values())), strict=True)
        keys, put = np.tile(rounded_down, (len(shares), 1)), amount * np.array(shares)
        for of_corner, threshold in zip(keys, thresholds, strict=True):
            for name, fraction in fractions.items():
                of_corner += (fraction > threshold) * keys.dtype.type(strides[name])
    codes, distinct = (keys.ravel().astype(int), np.arange(span)) if 4 * span < len(rows) else numbered(keys.ravel())
    columns = _unpacked(distinct.astype(keys.dtype, copy=False), lowest, sizes)
    cells = Cells(columns, np.bincount(codes, put.ravel(), len(distinct)))
    yield Share(rows, cells, codes.reshape(put.shape), put, exact)


def _unpacked(keys: np.ndarray, lowest: Mapping[str, int], sizes: Mapping[str, int]) -> Columns:
    """The cells' fields, from keys in which each field is a digit. The first in `sizes` is the least significant."""
    columns = {}
    for name, size in sizes.items():
        if size == 1 and name not in _AGES:
            columns[name] = np.full(len(keys), lowest[name], np.min_scalar_type(lowest[name]))
            continue
        rest = keys // size
        columns[name], keys = keys - rest * size + lowest[name], rest
    for name in _AGES & set(columns):
        columns[name] = np.clip(columns[name] - columns["age"], 0, NEVER)
    return {name: column.astype(np.min_scalar_type(column.max())) for name, column in columns.items()}
