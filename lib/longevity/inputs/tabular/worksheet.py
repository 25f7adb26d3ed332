"""A worksheet's cells as the text that they show, at full precision, with any doubts about them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from decimal import Decimal

from longevity.findings import ADVICE
from longevity.inputs.tabular.details.common import Cell, NumberFormat, SheetDetails
from longevity.inputs.tabular.phrases import amount_unit
from longevity.inputs.tabular.sheets import CellDoubts

_FIGURE = re.compile(r"\W{0,2}\d[\d.,/\-% ]*|\d{1,2}\W?[A-Za-z]{3,9}\W?\d{2,4}")  # a number or a date
_SCALED = (
    "is formatted to show thousands or millions. The full amounts that the cells hold were read, so check that "
    "neither the header nor a setting scales them again"
)
_UNCALCULATED = (
    f"has formulas that may never have been calculated, and they were read as 0. {ADVICE}Open the workbook in Excel "
    "and save it"
)
_SHARED = f"has one figure in merged cells, and each row was given all of it. {ADVICE}If that is wrong, unmerge them"
_ACROSS = (
    f"is merged with another column, and the figure was read in the first of them only. {ADVICE}Unmerge the cells, and "
    "give each its own figure"
)


class WorksheetText:
    """A worksheet's cells as text, with the `doubts` about them.

    `rows` has the rows that hold something, by their place in the worksheet. Each starts at column A.
    """

    def __init__(self, values: Iterable[tuple[int, Sequence[object]]], start: int, details: SheetDetails) -> None:
        """`start` is the column at which each row of values starts."""
        self.doubts = CellDoubts(
            hidden_rows=details.hidden_rows, hidden_columns=details.hidden_columns, from_1904=details.from_1904
        )
        margin = [""] * start
        self.rows: dict[int, list[str]] = {}
        self._units: dict[int, float | None] = {}
        formats: dict[int, list[tuple[int, NumberFormat]]] = defaultdict(list)
        for shown, cells in details.formats.items():
            for row, column in cells:
                formats[row].append((column, shown))
        for row, stored in values:
            if stored.count("") == len(stored):
                continue
            self.rows[row] = margin + [cell if type(cell) is str else _text(cell) for cell in stored]
            for column, shown in formats.get(row, ()):
                if 0 <= column - start < len(stored):
                    self._format((row, column), stored[column - start], shown)
        for cell in details.uncalculated:
            self._doubt(cell, _UNCALCULATED)
        self._show_faults(details.faults)
        self._merge(details.merged)

    def _get(self, cell: Cell) -> str:
        row, place = cell
        texts = self.rows.get(row, [])
        return texts[place] if place < len(texts) else ""

    def _put(self, cell: Cell, text: str) -> None:
        texts, place = self.rows[cell[0]], cell[1]
        texts += [""] * (place + 1 - len(texts))
        texts[place] = text

    def _doubt(self, cell: Cell, remark: str) -> None:
        self.doubts.cells.setdefault(cell[1], {}).setdefault(remark, []).append(cell[0] + 1)

    def _format(self, cell: Cell, value: object, shown: NumberFormat) -> None:
        if isinstance(value, bool) or not isinstance(value, int | float):
            return
        if shown.percent:
            self._put(cell, _unambiguous(f"{Decimal(repr(value)).scaleb(2).normalize():f}") + "%")
        elif shown.sign:
            self._put(cell, _text(value) + "%")
        elif shown.scale > 1 and shown.scale == self._unit_above(cell):
            self._put(cell, _text(value / shown.scale))
        elif shown.scale > 1:
            self._doubt(cell, _SCALED)
        elif self._get(cell).isdecimal():
            self._put(cell, self._get(cell).zfill(shown.digits))

    def _unit_above(self, cell: Cell) -> float | None:
        """The unit in the column's header, such as £000, which then describes the figures as they are shown."""
        row, column = cell
        if column not in self._units:
            above = (self._get((place, column)) for place in self.rows if place < row)
            header = [text for text in above if text and not text[0].isdigit()]
            self._units[column] = amount_unit("\n".join(header[-2:]))
        return self._units[column]

    def _show_faults(self, faults: dict[Cell, str]) -> None:
        """Puts each Excel error in its cell. A row of nothing else is most often a formula filled too far, and is
        left out.
        """
        for row in {row for row, _ in faults} & self.rows.keys():
            if all(not text or (row, column) in faults for column, text in enumerate(self.rows[row])):
                del self.rows[row]
        for (row, column), text in faults.items():
            if row in self.rows:
                self._put((row, column), text)
                self.doubts.faults[column].append(row + 1)
            else:
                self.doubts.lost[column].append(row + 1)

    def _merge(self, ranges: list[tuple[Cell, Cell]]) -> None:
        """Copies a merged cell's value down its rows of figures. Titles and headers stay in their first cell."""
        with_figures = {row for row, texts in self.rows.items() if ranges and any(map(_FIGURE.fullmatch, texts))}
        last = max(with_figures, default=0)
        for (top, left), (bottom, right) in ranges:
            text = self._get((top, left))
            if not text or top not in with_figures:
                continue
            rows = [row for row in range(top, min(bottom, last) + 1) if row in with_figures]
            for row in rows[1:]:
                self._put((row, left), text)
            if text.startswith("#") and top + 1 in self.doubts.faults[left]:
                self.doubts.faults[left] += [row + 1 for row in rows[1:]]
            if not _FIGURE.fullmatch(text):
                continue
            for row in rows:
                if right > left:
                    for column in range(left, min(right + 1, len(self.rows[row]))):
                        self._doubt((row, column), _ACROSS)
                elif len(rows) > 1:
                    self._doubt((row, left), _SHARED)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else _unambiguous(repr(cell))
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    if isinstance(cell, date):
        return cell.isoformat()
    return str(cell)


def _unambiguous(number: str) -> str:
    """The number with a zero added after three decimals, so that 1.234 is never taken for over a thousand."""
    return number + "0" if number[-4:-3] == "." and re.fullmatch(r"-?\d{1,3}\.\d{3}", number) else number
