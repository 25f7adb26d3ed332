"""A series: one row or column of figures with a label for each, such as a curve by term or cash flows by year."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
import pyarrow as pa

from longevity.errors import InputError
from longevity.findings import Kind, from_cells
from longevity.inputs.tabular.addresses import CellRange, block_at, check_count, labels_at, preview
from longevity.inputs.tabular.calendar import readings
from longevity.inputs.tabular.headings import dates_named
from longevity.inputs.tabular.lengths import length_in
from longevity.inputs.tabular.numbers import parse_numbers
from longevity.inputs.tabular.sheets import Sheet

LABELS, FIGURES = 0, 1  # the columns of the sheet that `series_at` gives
_SEARCHED_CELLS = 100_000  # for an example of keys
_FIGURE = re.compile(r"\W{0,2}\d[\d.,' ]*([eE][-+]?\d+)?\s*%?")


def series_at(
    sheet: Sheet, values: Sequence[str], labels: Sequence[str], key: str, *, small: bool = False
) -> tuple[Sheet, np.ndarray]:
    """The cells that `values` names, beside the labels that the setting `key` gives, and their figures.

    A place with neither a label nor a figure is left out. `small` is as for `read_numbers`.
    """
    blocks = [block_at(sheet, cells) for cells in values]
    for block in blocks:
        if min(block.address.shape) > 1:
            raise InputError.at(
                Kind.INVALID,
                sheet.label,
                f"`values` must be one row or one column of cells, or a list of them, not {block.address}.",
            )
    texts = np.concatenate([block.texts().ravel() for block in blocks]).tolist()
    figures = np.concatenate([block.numbers("each of `values`", small=small).ravel() for block in blocks])
    names = labels_at(sheet, labels, key)
    check_count(sheet, names, key, len(texts))
    series = replace(
        sheet,
        columns=[pa.array(names, pa.string()), pa.array(texts, pa.string())],
        numbers=np.concatenate([block.rows.numbers.repeat(len(block.places)) for block in blocks]),
        doubts=None,
    )
    used = series.filled(LABELS) | series.filled(FIGURES)
    return series.where(used), figures[used]


def label_numbers(sheet: Sheet, column: int) -> tuple[np.ndarray, np.ndarray]:
    """The number in each of a column's labels, and how many of its unit make a year. Each is NaN if there is none."""
    lengths = [length_in(text) for text in sheet.columns[column].to_pylist()]
    written = np.array([length.number if length else None for length in lengths], float)
    bare = parse_numbers(sheet, column, small=True)
    per_year = np.array([length.per_year if length else None for length in lengths], float)
    return np.where(np.isnan(bare), written, bare), per_year


def label_dates(texts: Sequence[str], place: str) -> list[date | None]:
    """Each label's date, if it has one. Whether the day or the month comes first is decided once for them all."""
    pairs = [readings(text) for text in texts]
    orders = [order for order in (0, 1) if all(pair[order] for pair in pairs if any(pair))]
    options = {tuple(pair[order] for pair in pairs) for order in orders}
    if len(options) != 1:
        raise InputError.at(
            Kind.AMBIGUOUS, place, "its dates could have the day or the month first. Write them as year-month-day."
        )
    return [date(*parts) if parts and parts[0] > 100 else None for parts in options.pop()]


# Advice for a layout that was refused


def address_advice(sheet: Sheet, time_in: Callable[[str], float | None], today: date | None = None) -> str:
    """Keys that would read one of the sheet's series, and a few of its cells. It changes nothing that is read.

    time_in: the time that a label stands for, or None if the text is not a label of this kind of series.
    """
    example = _example(sheet, time_in, today)
    if example is None:
        keys = 'as in `values: "B2:B61", terms: "A2:A61"`'
    else:
        keys = f'such as `values: "{example[0]}", terms: "{example[1]}"`, after checking that these are the right ones'
    return f"You can also name the cells, {keys}. {from_cells(preview(sheet))}"


def _example(
    sheet: Sheet, time_in: Callable[[str], float | None], today: date | None
) -> tuple[CellRange, CellRange] | None:
    """The addresses of a line of figures, and of the longest line of rising labels that has figures beside it."""
    height = max(_SEARCHED_CELLS // len(sheet.columns), 1)
    grid = np.array([column[:height].to_pylist() for column in sheet.columns], object).T
    best, longest = None, 1
    for across in (False, True):
        if not across and height < len(sheet):
            continue  # a column would be cut short
        lines = grid if across else grid.T
        for place, line in enumerate(lines[: 40 if across else 10]):
            run = _rising_run([time_in(text) for text in line])
            if len(run) <= longest:
                continue
            beside = [other for other in range(place + 1, len(lines)) if all(map(_FIGURE.fullmatch, lines[other][run]))]
            if beside:
                dated = [other for other in beside if today in dates_named(" ".join(lines[other][: run[0]]))]
                chosen = (dated or beside)[-1 if across else 0]
                best, longest = (_address(sheet, chosen, run, across), _address(sheet, place, run, across)), len(run)
    return best


def _rising_run(times: Sequence[float | None]) -> range:
    """The places of the longest unbroken run of times that rise."""
    best, start, before = range(0), 0, None
    for place, time in enumerate(times):
        if time is None or before is None or time <= before:
            start = place
        if time is not None and place + 1 - start > len(best):
            best = range(start, place + 1)
        before = time
    return best


def _address(sheet: Sheet, line: int, run: range, across: bool) -> CellRange:
    if across:
        return CellRange(int(sheet.numbers[line]), run[0], int(sheet.numbers[line]), run[-1])
    return CellRange(int(sheet.numbers[run[0]]), line, int(sheet.numbers[run[-1]]), line)
