"""The checks on a sheet's cells that are made only for the rows and columns that a reader uses."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from longevity.errors import listing
from longevity.files import Log
from longevity.findings import ADVICE, Kind
from longevity.inputs.tabular.details.common import ERRORS
from longevity.inputs.tabular.sheets import CellDoubts, Sheet, is_among, letter, matches


def check_cells(sheet: Sheet, columns: Iterable[int], dates: Iterable[int] = ()) -> None:
    """Refuses Excel errors in these columns, and warns of hidden or doubtful cells in them.

    Each reader calls this with the rows that it reads. `dates` are those of the columns that hold dates.
    """
    columns = list(columns)
    refuse_faults(sheet, columns)
    if sheet.log is None or not len(sheet):
        return
    found = Log()
    _warn_of_written_errors(sheet, columns, found)
    if sheet.doubts is not None:
        _warn_of_doubts(sheet, sheet.doubts, columns, dates, found)
    sheet.log.warnings += [warning for warning in dict.fromkeys(found.warnings) if warning not in sheet.log.warnings]


def refuse_faults(sheet: Sheet, columns: Iterable[int]) -> None:
    """Refuses any cell in these columns that holds an Excel error, or a formula with no stored value."""
    if sheet.doubts is None:
        return
    log = Log()
    for place in columns:
        if (chosen := np.isin(sheet.numbers, sheet.doubts.faults.get(place, []))).any():
            log.error(
                Kind.INVALID,
                sheet.rows(chosen),
                f"column {letter(place)} has an Excel error or an uncalculated formula "
                f"({sheet.examples(place, chosen)}). Open the workbook in Excel, correct any error, and save it.",
            )
    log.stop_on_errors()


def _warn_of_written_errors(sheet: Sheet, columns: Iterable[int], log: Log) -> None:
    """Warns of Excel errors that have become text, as they do in a CSV file saved from Excel."""
    for place in columns:
        if (chosen := is_among(sheet.columns[place], list(ERRORS.values()))).any():
            shown = listing(map(repr, sheet.columns[place].filter(chosen).unique().to_pylist()), 4)  # nobody's data
            log.warn(Kind.INVALID, sheet.rows(chosen), f"{shown} is an Excel error. {ADVICE}Correct it.")


def _warn_of_doubts(sheet: Sheet, doubts: CellDoubts, columns: Iterable[int], dates: Iterable[int], log: Log) -> None:
    """Warns of hidden rows and columns, rows of errors, doubtful formats, and dates that count from 1904."""
    if doubts.hidden_rows:
        hidden = np.zeros(sheet.numbers.max(), bool)
        for rows in doubts.hidden_rows:
            hidden[rows.start : rows.stop] = True
        if (chosen := hidden[sheet.numbers - 1]).any():
            log.warn(
                Kind.ASSUMED,
                sheet.rows(chosen),
                f"hidden or filtered out in the workbook, but read like any other row. {ADVICE}Delete any that should "
                "not count.",
            )
    for place in columns:
        name = f"column {letter(place)}"
        if lost := [row for row in doubts.lost.get(place, []) if row >= sheet.numbers[0] - 1]:
            where = replace(sheet, numbers=np.array(lost)).rows(np.ones(len(lost), bool))
            problem = f"nothing but Excel errors or uncalculated formulas, so not read. {ADVICE}Correct or delete them."
            log.warn(Kind.UNUSED, where, problem)
        if any(place in hidden_range for hidden_range in doubts.hidden_columns):
            problem = f"{name} is hidden in the workbook, but was read. {ADVICE}Check that it is current."
            log.warn(Kind.ASSUMED, sheet.label, problem)
        for remark, numbers in doubts.cells.get(place, {}).items():
            if (chosen := np.isin(sheet.numbers, numbers)).any():
                log.warn(Kind.ASSUMED, sheet.rows(chosen), f"{name} {remark}.")
    for place in dates if doubts.from_1904 else ():
        if (serial := matches(sheet.columns[place], r"^\d{5}(\.\d+)?$")).any():
            log.warn(
                Kind.ASSUMED,
                sheet.rows(serial),
                f"plain numbers were read as days from 1900, but this workbook counts from 1904. {ADVICE}Format the "
                "cells as dates, and check them.",
            )
