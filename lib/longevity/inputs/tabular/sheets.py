"""`Sheet`: a table from any kind of file, as a grid of trimmed strings."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Kind, from_cells

HEAD = 200  # rows searched for a header, and for the delimiter


def plain(text: str) -> str:
    """A header or code without its case, spacing or punctuation.

    >>> plain(" Date of  Birth "), plain("Ｍ")
    ('dateofbirth', 'm')
    """
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", text).casefold())


def letter(place: int) -> str:
    """A column's name in a spreadsheet: A, B, ..., Z, AA."""
    return (letter(place // 26 - 1) if place >= 26 else "") + chr(ord("A") + place % 26)


def column_place(letters: str) -> int:
    """The place of the column with these capital letters, counting from 0 for A.

    >>> column_place("C"), column_place("AA")
    (2, 26)
    """
    place = 0
    for character in letters:
        place = 26 * place + ord(character) - ord("A") + 1
    return place - 1


def place_of_letter(name: str) -> int | None:
    """The place of the column that a setting names by one or two capital letters. None for any other name."""
    return column_place(name) if re.fullmatch("[A-Z]{1,2}", name) else None


@dataclass
class CellDoubts:
    """The doubts about a worksheet's cells, which are reported only if the cells are read.

    Columns count from 0 for A, and rows are numbered as in Excel.

    cells: the rows that each remark applies to, by column.
    faults: the rows with an error or a formula with no stored value, by column.
    lost: those of them that hold nothing else, and so are not in the grid.
    """

    cells: dict[int, dict[str, list[int]]] = field(default_factory=dict)
    faults: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    lost: dict[int, list[int]] = field(default_factory=lambda: defaultdict(list))
    hidden_rows: Sequence[range] = ()
    hidden_columns: Sequence[range] = ()
    from_1904: bool = False


@dataclass(frozen=True, eq=False)
class Sheet:
    """Columns of strings, with "" for an empty cell and with empty rows left out.

    Empty columns are kept, so `columns[2]` is always the column that a spreadsheet calls C.

    numbers: each row's number in the file, as a spreadsheet shows it.
    decimal: the declared decimal mark, if any.
    workbook: if a sheet was chosen by name, the labels of all the sheets in its workbook.
    doubts, log: what `check_cells` has to say of a worksheet's cells, and where it says it.
    """

    label: str
    columns: list[pa.Array]
    numbers: np.ndarray
    delimiter: str = ""
    decimal: str | None = None
    workbook: tuple[str, ...] = ()
    doubts: CellDoubts | None = None
    log: Log | None = None

    def __len__(self) -> int:
        return len(self.numbers)

    @cached_property
    def head(self) -> list[tuple[str, ...]]:
        """The first rows, which are searched for a header."""
        return list(zip(*(column[:HEAD].to_pylist() for column in self.columns), strict=True))

    @cached_property
    def first_column(self) -> int:
        """The place of the first column that holds anything."""
        return next((place for place in range(len(self.columns)) if self.filled(place).any()), 0)

    def row(self, place: int) -> list[str]:
        return [column[int(place)].as_py() for column in self.columns]

    def below(self, header: int) -> "Sheet":
        """The rows beneath the one at this place."""
        return replace(
            self, columns=[column[header + 1 :] for column in self.columns], numbers=self.numbers[header + 1 :]
        )

    def where(self, keep: np.ndarray) -> "Sheet":
        """The rows for which `keep` is true."""
        if keep.all():
            return self
        return replace(self, columns=[column.filter(keep) for column in self.columns], numbers=self.numbers[keep])

    def filled(self, column: int) -> np.ndarray:
        """Whether each of a column's cells holds anything."""
        return mask(pc.not_equal(self.columns[column], ""))

    def has_digits(self, column: int) -> bool:
        """Whether any cell in the column starts with a figure. It is false for a column of remarks."""
        return bool(matches(self.columns[column], r"^\W*\d").any())

    def converted(self, column: int, convert: Callable[[str], object], dtype: type) -> np.ndarray:
        """The result of `convert` for each of a column's cells. It is called once for each distinct text."""
        encoded = self.columns[column].dictionary_encode()
        return np.array([convert(text) for text in encoded.dictionary.to_pylist()], dtype)[encoded.indices.to_numpy()]

    def header_with(self, *names: str) -> int | None:
        """The place of the first row that has all these headers, which are given in their `plain` form."""
        return next((place for place, row in enumerate(self.head) if set(names) <= set(map(plain, row))), None)

    def rows(self, chosen: np.ndarray) -> str:
        """The place of the chosen rows, for a message, as in "members.csv, rows 4, 7 and 9"."""
        numbers = np.unique(self.numbers[chosen])
        shown = [*numbers[:20], f"{len(numbers) - 20:,} more"] if len(numbers) > 20 else numbers
        return f"{self.label}, row{'s' * (len(numbers) > 1)} {listing(shown, 21)}"

    def examples(self, column: int, chosen: np.ndarray) -> str:
        """A few of the chosen cells, quoted for a message."""
        values = self.columns[column].take(np.flatnonzero(chosen)[:500]).to_pylist()
        return listing(dict.fromkeys(from_cells(repr(value[:40])) if value else "a blank" for value in values), 4)

    def refuse(self, kind: Kind, rows: np.ndarray, problem: str) -> None:
        """Raises an InputError that names the chosen rows, if there are any."""
        if rows.any():
            raise InputError.at(kind, self.rows(np.asarray(rows)), problem)

    def check_width(self, header: Sequence[str]) -> None:
        """Refuses cells to the right of the header, which usually mean that a number was split at a comma."""
        last = max(place for place, name in enumerate(header) if name)
        extra = [self.filled(place) for place in range(last + 1, len(self.columns))]
        if self.delimiter and extra:
            self.refuse(
                Kind.INVALID,
                np.any(extra, axis=0),
                "the row has more cells than the header has names. Put quotes around any value that contains "
                f"{self.delimiter!r}, or give the extra column a header.",
            )


def mask(flags: pa.Array) -> np.ndarray:
    """Arrow's true and false as NumPy's."""
    return flags.to_numpy(zero_copy_only=False)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Whether the regular expression is found in each cell."""
    return mask(pc.match_substring_regex(cells, pattern))


def is_among(cells: pa.Array, texts: Collection[str]) -> np.ndarray:
    """Whether each cell is exactly one of the texts."""
    return mask(pc.is_in(cells, pa.array(texts, pa.string())))
