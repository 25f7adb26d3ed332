"""The details of a worksheet, in a form that is the same for every file format. Rows and columns count from 0."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from functools import lru_cache

Cell = tuple[int, int]

NO_VALUE = "#formula with no stored value"
ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}  # the others change no meaning
_LITERAL = re.compile(r'"[^"]*"|\\.|[_*].|\[[^\]]*\]')


@dataclass(frozen=True)
class NumberFormat:
    """The part of a number format that changes what a figure means. Rounding does not.

    percent: 0.05 shows as 5%.
    sign: a % is only written after the figure, so 5 shows as 5%.
    scale: the figure shows divided by this, as in thousands or millions.
    digits: a whole number is padded with zeros to this length.
    """

    percent: bool = False
    sign: bool = False
    scale: int = 1
    digits: int = 0


@lru_cache(1000)
def format_meaning(code: str) -> NumberFormat | None:
    """What an Excel number format does to the meaning of a figure, or None if it does nothing.

    >>> format_meaning("0.0%").percent, format_meaning('0.0"%"').percent
    (True, False)
    >>> format_meaning("#,##0,").scale, format_meaning("#,##0.00")
    (1000, None)
    """
    bare = _LITERAL.sub("", code).split(";")[0].strip()
    if "%" in bare:
        return NumberFormat(percent=True)
    if any("%" in text and text[0] in '"\\' for text in _LITERAL.findall(code)):
        return NumberFormat(sign=True)
    if commas := re.search(r"[0#?](,+)(?![,0#?])", bare):
        return NumberFormat(scale=1000 ** len(commas[1]))
    if re.fullmatch("00+", bare):
        return NumberFormat(digits=len(bare))
    return None


@dataclass
class SheetDetails:
    """What a worksheet holds beyond its stored values.

    rows, columns, filled: how far the cells that hold something reach, and how many they are.
    faults: the text to show for each error, and for each formula with no stored value.
    uncalculated: formulas whose stored 0 may only be waiting for Excel to calculate them.
    merged: the first and last cell of each range, where the workbook library does not give them.
    """

    rows: int = 0
    columns: int = 0
    filled: int = 0
    formats: dict[NumberFormat, list[Cell]] = field(default_factory=lambda: defaultdict(list))
    faults: dict[Cell, str] = field(default_factory=dict)
    uncalculated: list[Cell] = field(default_factory=list)
    merged: list[tuple[Cell, Cell]] = field(default_factory=list)
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    from_1904: bool = False

    def reach(self, row: int, column: int, count: int = 1) -> None:
        """Counts cells that hold something, the furthest of which is at this row and column."""
        self.filled += count
        if row >= self.rows:
            self.rows = row + 1
        if column >= self.columns:
            self.columns = column + 1
