"""Reading a sheet by the spreadsheet's own cell addresses, such as C9:C58. They work for CSV files too.

`block_at` gives the cells that a `values` key names, and `labels_at` gives the ages, terms or years that go with them.
`lengths.py` reads the number in each label. `preview` shows the user a few cells, so that they can write these keys.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from longevity import limits
from longevity.errors import InputError
from longevity.files import InputRecord
from longevity.findings import Kind, from_cells
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.numbers import read_numbers
from longevity.inputs.tabular.sheets import Sheet, column_place, letter

_CELL = r"\$?([A-Z]{1,3})\$?([1-9][0-9]{0,6})"
_SPAN = re.compile(r"([0-9]{1,4})\s*(?:-|–|—|\.\.|to)\s*([0-9]{1,4})")


@dataclass(frozen=True)
class CellRange:
    """A rectangle of cells. Rows are numbered from 1, as in a spreadsheet, and columns from 0. The ends are included.

    >>> cells = CellRange.parse("$c$9:D58")
    >>> str(cells), cells.shape
    ('C9:D58', (50, 2))
    """

    top: int
    left: int
    bottom: int
    right: int

    @classmethod
    def parse(cls, text: str) -> "CellRange | None":
        """The range that the text names, or None if it is not an address."""
        found = re.fullmatch(rf"{_CELL}(?:\s*:\s*{_CELL})?", text.strip().upper())
        if not found:
            return None
        top, bottom = sorted((int(found[2]), int(found[4] or found[2])))
        left, right = sorted((column_place(found[1]), column_place(found[3] or found[1])))
        return cls(top, left, bottom, right)

    @property
    def shape(self) -> tuple[int, int]:
        return self.bottom - self.top + 1, self.right - self.left + 1

    def __str__(self) -> str:
        first, last = f"{letter(self.left)}{self.top}", f"{letter(self.right)}{self.bottom}"
        return first if first == last else f"{first}:{last}"


@dataclass(frozen=True, eq=False)
class CellBlock:
    """The cells in one range.

    rows: every row of the range, blank or not, with all the sheet's columns.
    places: which of those columns are in the range.
    """

    address: CellRange
    rows: Sheet
    places: list[int]

    def texts(self) -> np.ndarray:
        """The cells as they are written, as (row, column)."""
        check_cells(self.rows, self.places)
        return np.array([self.rows.columns[place].to_pylist() for place in self.places], object).T

    def numbers(self, name: str, *, small: bool = False) -> np.ndarray:
        """The cells as (row, column), with NaN for a blank. `name` and `small` are as for `read_numbers`."""
        return np.column_stack([read_numbers(self.rows, place, name, small=small) for place in self.places])


def block_at(sheet: Sheet, text: str, key: str = "values") -> CellBlock:
    """The cells in a range that the setting `key` gives. A range with nothing in it is refused."""
    address = CellRange.parse(text)
    if address is None or address.shape[0] * max(address.right + 1, len(sheet.columns)) > limits.CELLS:
        raise InputError.at(
            Kind.INVALID, sheet.label, f"`{key}` must be a range of the sheet's cells, such as C9:C58, not {text}."
        )
    numbers = np.arange(address.top, address.bottom + 1)
    held = pa.array(np.searchsorted(sheet.numbers, numbers), mask=~np.isin(numbers, sheet.numbers))
    columns = [column.take(held).fill_null("") for column in sheet.columns]
    columns += [pa.repeat("", len(numbers))] * (address.right + 1 - len(columns))
    places = list(range(address.left, address.right + 1))
    rows = replace(sheet, columns=columns, numbers=numbers)
    if not any(rows.filled(place).any() for place in places):
        raise InputError.at(
            Kind.MISSING, sheet.label, f"the cells {address} are empty. Correct `{key}` or `sheet`. {preview(sheet)}"
        )
    return CellBlock(address, rows, places)


def labels_at(sheet: Sheet, given: Sequence[str], key: str) -> list[str]:
    """The labels that the setting `key` gives, in order.

    Each item is a row or column of cells (B9:B58), a span of whole numbers (0-105), or one label (65, or 6M).
    """
    labels: list[str] = []
    for item in given:
        if span := _SPAN.fullmatch(item):
            first, last = int(span[1]), int(span[2])
            step = 1 if first <= last else -1
            labels += map(str, range(first, last + step, step))
        elif address := CellRange.parse(item):
            if min(address.shape) > 1:
                raise InputError.at(
                    Kind.INVALID, sheet.label, f"`{key}` must be one row or one column of cells, not {address}."
                )
            labels += block_at(sheet, item, key).texts().ravel().tolist()
        else:
            labels.append(item)
    return labels


def check_count(sheet: Sheet, labels: Sequence[object], key: str, count: int) -> None:
    """Refuses labels that are not one for each of `count` values."""
    if len(labels) != count:
        raise InputError.at(
            Kind.CONFLICT,
            sheet.label,
            f"`values` has {count:,} cells, but `{key}` gives {len(labels):,}. There must be one for each cell.",
        )


def cells_in(rows: Sheet, places: Sequence[int]) -> str:
    """The address of the rectangle around these rows and columns."""
    return str(CellRange(int(rows.numbers.min()), min(places), int(rows.numbers.max()), max(places)))


def input_record(contents: str, sheet: Sheet, cells: str, unit: str, measure: str) -> InputRecord:
    """The entry for these cells of a sheet in the record of what was read, which `check` and the pack show."""
    file, name = sheet.label, ""
    if sheet.doubts is not None:
        file, _, name = sheet.label.removesuffix("]").rpartition(" [")
    return InputRecord(contents, file, name, cells, unit, measure)


def preview(sheet: Sheet, rows: int = 5, columns: int = 6) -> str:
    """A few cells with their addresses, a line for each row, to end a message that refuses a layout.

    They start just above the first row with two figures. Never show a census.
    """
    figures = [sum(bool(re.match(r"[-+(]?[.,]?\d", cell)) for cell in cells) for cells in sheet.head]
    first = max(next((row for row, count in enumerate(figures) if count > 1), 0) - 2, 0)
    lines = ["Some of its cells are:"]
    for row in range(first, min(first + rows, len(sheet))):
        cells = [
            f"{letter(place)}{sheet.numbers[row]} {' '.join(cell.split())[:24]!r}"
            for place, cell in enumerate(sheet.row(row))
            if cell
        ]
        lines.append("    " + from_cells(", ".join(cells[:columns])) + (", ..." if len(cells) > columns else ""))
    return "\n".join(lines)
