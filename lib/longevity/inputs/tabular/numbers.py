"""Numbers as people type them: decimal commas, thousands separators, currency signs, brackets and percentages."""

import re
import unicodedata
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity.errors import InputError
from longevity.findings import Kind
from longevity.inputs.tabular.cell_checks import check_cells
from longevity.inputs.tabular.currencies import CURRENCY
from longevity.inputs.tabular.sheets import Sheet, is_among, mask, matches

MISSING = ["", ".", "-", "–", "—", "..", "na", "n/a", "nan", "null", "none"]
_AMBIGUOUS = r"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 or 1.234
_PERCENT = r"[%％]\s*[)）]?$"


def _valid(decimal: str) -> str:
    """The pattern of a number that has this decimal mark, with or without separators for thousands."""
    point, group = (r"\.", ",") if decimal == "." else (",", r"\.")
    whole = rf"\d+|[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"^[-+]?(?:(?:{whole})(?:{point}\d*)?|{point}\d+)(?:[eE][-+]?\d+)?$"


def _tidied(cells: pa.Array) -> pa.Array:
    """The cells without currencies or a percent sign, and with a minus sign for brackets."""
    cells = pc.utf8_normalize(cells, "NFKC")
    for pattern, replacement in (
        ("−", "-"),
        (rf"^([-+(]?)\s*(?:{CURRENCY}\s*){{1,2}}([-+(]?[\d.,])", r"\1\2"),
        (rf"([\d.,)–-])(?:\s*{CURRENCY}){{1,2}}(\)?)$", r"\1\2"),
        (rf"^{CURRENCY}\s*-\s*", "-"),
        (r"(\d[.,])[-–]$", r"\100"),  # 1.200,- is a whole amount
        ("’", "'"),
        (r"^\s*\((.*)\)\s*$", r"-\1"),
        (r"^(-?)\s+|[\s%]+$", r"\1"),
    ):
        cells = pc.replace_substring_regex(cells, pattern, replacement)
    return cells


def _marks_shown(cells: pa.Array) -> set[str]:
    """The decimal marks that some value proves, by making sense with one mark only."""
    point, comma = (matches(cells, _valid(mark)) for mark in ".,")
    return {mark for mark, proved in ((".", point & ~comma), (",", comma & ~point)) if proved.any()}


def is_missing(cells: pa.Array) -> np.ndarray:
    """Whether each cell is blank or says that there is no value, as "n/a" does."""
    return is_among(pc.utf8_lower(cells), MISSING)


def has_percent(sheet: Sheet, column: int) -> np.ndarray:
    """Whether each cell is written as a percentage, such as 2.5%, 2.5％ or (0.1%)."""
    return matches(sheet.columns[column], _PERCENT)


def partly_formatted(sheet: Sheet, columns: Sequence[int]) -> bool:
    """Whether these are a worksheet's fractions, of which only some were formatted as percentages."""
    plain_cells = (parse_numbers(sheet, column, small=True)[~has_percent(sheet, column)] for column in columns)
    return sheet.doubts is not None and not any((np.abs(values) > 1).any() for values in plain_cells)


def parse_numbers(sheet: Sheet, column: int, *, small: bool = False) -> np.ndarray:
    """A column's values, with NaN for a cell that is blank or not a number.

    small: the values cannot reach a thousand, so a lone mark is the decimal one.
    """
    cells = sheet.columns[column]
    if sheet.decimal != ",":
        try:
            values = np.array(pc.cast(pc.if_else(pc.equal(cells, ""), "nan", cells), pa.float64()))
            doubtful = (np.abs(values) < 1000) & (np.abs(values) >= 1) & (not small and sheet.decimal is None)
            if not doubtful.any() or not matches(cells.filter(doubtful), _AMBIGUOUS).any():
                return np.where(np.isfinite(values), values, np.nan)
        except pa.ArrowInvalid:
            pass
    encoded = cells.dictionary_encode()
    tidy, place = _tidied(encoded.dictionary), encoded.indices.to_numpy()
    ambiguous = matches(tidy, _AMBIGUOUS)
    mark = sheet.decimal
    if mark is None and not small and ambiguous.any():
        mark = _settle(sheet, column, tidy, ambiguous[place])
    readings = {}
    for decimal, others in ((".", "[, ']"), (",", "[. ']")):
        digits = pc.replace_substring(pc.replace_substring_regex(tidy, others, ""), ",", ".")
        valid = matches(tidy, _valid(decimal))
        if small and mark is None:
            valid &= ~(ambiguous & ~mask(pc.match_substring(tidy, decimal)))
        readings[decimal] = np.array(pc.cast(pc.if_else(valid, digits, "nan"), pa.float64()))
    values = readings[mark] if mark else np.where(np.isnan(readings["."]), readings[","], readings["."])
    values = np.where(matches(encoded.dictionary, _PERCENT), values / 100, values)
    return np.where(np.isfinite(values), values, np.nan)[place]


def _settle(sheet: Sheet, column: int, tidy: pa.Array, ambiguous: np.ndarray) -> str:
    """The decimal mark of a column with values such as 1,234.

    The column's other values decide it. Failing those, the file's delimiter, its other columns or a currency sign
    do.
    """
    marks = _marks_shown(tidy)
    if not marks and sheet.delimiter == ",":
        marks = {"."}
    if not marks:
        others = (cells[:2000] for place, cells in enumerate(sheet.columns) if place != column)
        marks = set().union(*(_marks_shown(_tidied(cells)) for cells in others)) if sheet.delimiter else set()
    if not marks and matches(sheet.columns[column], r"[£$¥￥円\\]").any():
        marks = {"."}
    if len(marks) != 1:
        raise InputError.at(
            Kind.AMBIGUOUS,
            sheet.rows(ambiguous),
            f"in {sheet.examples(column, ambiguous)} the point or comma could be a decimal mark, or could separate "
            "thousands. Set `decimal` to point or comma, whichever this file uses for decimals.",
        )
    return marks.pop()


def fraction_in(text: str) -> float:
    """The value of a fraction, or NaN for any other text.

    >>> fraction_in("3/4"), fraction_in("½"), fraction_in("62 1/2%")
    (0.75, 0.5, 0.625)
    """
    text = unicodedata.normalize("NFKC", re.sub("([¼-¾⅐-⅞])", r" \1", text))
    found = re.fullmatch(r" ?(?:(\d{1,3}) +)?(\d{1,3}) ?[/⁄] ?([1-9]\d{0,2}) ?(%?)", text)
    if not found:
        return np.nan
    return (int(found[1] or 0) + int(found[2]) / int(found[3])) / (100 if found[4] else 1)


def doubtful_marks(sheet: Sheet, column: int, amounts: np.ndarray) -> np.ndarray:
    """The rows in which money such as 12.000 was read as 12, though nothing shows the point to be decimal."""
    if sheet.decimal or (amounts >= 1000).any() or _marks_shown(_tidied(sheet.columns[column].unique())):
        return np.zeros(len(sheet), bool)
    return matches(_tidied(sheet.columns[column]), _AMBIGUOUS)


def split_at_comma(sheet: Sheet, column: int, amounts: np.ndarray, likely: bool, amounts_follow: bool) -> np.ndarray:
    """Rows in which an unquoted 12,500 seems to have become 12, and 500 in the next column.

    likely: some row has more cells than the header. Without that, 500 must look out of place where it is.
    """
    rows = amounts < 1000
    if sheet.delimiter != "," or column + 1 == len(sheet.columns) or not rows.any():
        return np.zeros(len(sheet), bool)
    following, tail = sheet.columns[column + 1], r"^\d{3}(\.\d\d?)?$"
    rows[rows] = matches(sheet.columns[column].filter(rows), r"^\D{0,3}[1-9]\d{0,2}$")
    rows[rows] = matches(following.filter(rows), tail)
    if likely or not rows.any():
        return rows
    if amounts_follow:
        return rows & matches(following, "^0")
    return rows & ~matches(following.filter(~rows), r"^\d").any()


def read_numbers(sheet: Sheet, column: int, name: str, *, small: bool = False) -> np.ndarray:
    """A column's values, with NaN for a missing one. Any other cell that is not a number is refused."""
    check_cells(sheet, [column])
    values = parse_numbers(sheet, column, small=small)
    unreadable = np.isnan(values)
    unreadable[unreadable] = ~is_missing(sheet.columns[column].filter(unreadable))
    sheet.refuse(Kind.INVALID, unreadable, f"{name} must be a number, not {sheet.examples(column, unreadable)}.")
    return values
