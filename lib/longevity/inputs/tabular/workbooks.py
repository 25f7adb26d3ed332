"""The tabular reader's part for workbooks: choosing a worksheet, and reading it if its size allows."""

import io
from collections.abc import Callable
from functools import cache
from typing import TYPE_CHECKING

from longevity import limits
from longevity.errors import InputError, listing, suggestion
from longevity.files import File, Log
from longevity.findings import ADVICE, Kind, from_cells
from longevity.inputs.tabular.details.common import SheetDetails
from longevity.inputs.tabular.markup import is_markup, read_markup
from longevity.inputs.tabular.matching import matching
from longevity.inputs.tabular.worksheet import WorksheetText

if TYPE_CHECKING:
    from python_calamine import CalamineSheet


def is_workbook(file: File) -> bool:
    """Whether the file's contents are those of a workbook, whatever its name."""
    return file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) or is_markup(file)


def read_workbook(
    file: File, sheet: str | None, hint: str, log: Log, encoding: str | None
) -> tuple[list[str], WorksheetText]:
    """The sheets' names, the chosen one first, and its cells."""
    if not is_markup(file):
        return _read_binary(file, sheet, hint, log)
    sheets = read_markup(file, log, encoding)
    chosen = _choose(
        file, list(sheets), sheet, hint, lambda name: max(map(len, sheets[name].cells.values()), default=0)
    )
    _check_span(file, chosen, sheets[chosen].details)
    return sorted(sheets, key=lambda name: name != chosen), WorksheetText(
        sheets[chosen].rows(), 0, sheets[chosen].details
    )


def _read_binary(file: File, sheet: str | None, hint: str, log: Log) -> tuple[list[str], WorksheetText]:
    from python_calamine import CalamineWorkbook

    try:
        details_of = _details_reader(file, log)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))

        @cache
        def load(name: str) -> "CalamineSheet":
            _check_span(file, name, details_of(name))
            return book.get_sheet_by_name(name)

        found = load(_choose(file, book.sheet_names, sheet, hint, lambda name: load(name).width))
        details = details_of(found.name)
        details.merged = details.merged or found.merged_cell_ranges or []
        rows = enumerate(found.iter_rows()) if found.height else enumerate([])
        in_order = sorted(book.sheet_names, key=lambda name: name != found.name)
        return in_order, WorksheetText(rows, (found.start or (0, 0))[1], details)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can make the Rust reader panic, which is no Exception
        raise InputError.that(
            Kind.UNREADABLE,
            file.label,
            f"could not be read as a workbook ({from_cells(error)}). Remove any password, and save it "
            "again as xlsx or CSV.",
        ) from None


def sheet_names(file: File) -> list[str]:
    """The names of a workbook's sheets. There are none if it cannot be read, and `read_workbook` says why."""
    from python_calamine import CalamineWorkbook

    try:
        if is_markup(file):
            return list(read_markup(file, Log(), None))
        _details_reader(file, Log())
        return CalamineWorkbook.from_filelike(io.BytesIO(file.content)).sheet_names
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException:
        return []


def _choose(file: File, every: list[str], sheet: str | None, hint: str, width: Callable[[str], int]) -> str:
    """The name of the sheet to read. `width` gives the number of columns in a sheet, which is 0 if it is empty."""
    found = matching(hint if sheet is None else sheet, every)
    if len(found) == 1:
        return found[0]
    if found and sheet is not None:
        candidates = listing(map(repr, found), last="or")
        raise InputError.at(Kind.AMBIGUOUS, file.label, f"`sheet` could be {candidates}. Write the name exactly.")
    if sheet is not None:
        raise InputError.that(Kind.MISSING, file.label, f"has no sheet '{sheet}'. {suggestion(sheet, every)}")
    chosen = [name for name in every if width(name)]
    tables = [name for name in chosen if width(name) > 1]  # the rest are notes
    chosen = tables if len(tables) == 1 else chosen
    if len(chosen) > 1:
        raise InputError.that(
            Kind.AMBIGUOUS,
            file.label,
            f"has several sheets. Set `sheet` to {listing(map(repr, chosen), 20, 'or')}. For a "
            "census on several sheets, list each under `members`.",
        )
    return (chosen or every)[0]


def _details_reader(file: File, log: Log) -> Callable[[str], SheetDetails]:
    """A function that gives the details of a sheet, by its name.

    Opening an xls or ods file loads every sheet, so the size of each is checked first.
    """
    from longevity.inputs.tabular.details import ods, xls, xlsb, xlsx

    if file.content.startswith(b"PK"):
        archive = file.unzipped(limits.UNPACKED_BYTES)
        if "content.xml" not in archive.namelist():
            read = xlsb.read_details if xlsx.part(archive, "xl/workbook.bin") else xlsx.read_details
            return cache(lambda name: read(archive, name))
        sheets = ods.read_details(archive)
    else:
        try:
            sheets = xls.read_details(file.content)
        except Exception:  # xlrd is stricter than the reader of values, and has no one error for damage
            sheets = {}
            log.warn(
                Kind.UNREADABLE,
                file.label,
                f"its number formats and error cells could not be checked. {ADVICE}Save it again as xlsx.",
            )
    for name, details in sheets.items():
        _check_span(file, name, details)
    return lambda name: sheets.get(name, SheetDetails())


def _check_span(file: File, name: str, details: SheetDetails) -> None:
    """Refuses a sheet that spans too many cells. The library fills the whole rectangle, however empty it is."""
    limit = min(limits.SHEET_CELLS, max(limits.SPARSE_SHEET_CELLS, 20 * details.filled))
    if details.rows * details.columns > limit or details.columns > limits.COLUMNS:
        raise InputError.that(
            Kind.TOO_LARGE,
            file.label,
            f"[{name}] spans {details.rows:,} rows by {details.columns:,} columns, with {details.filled:,} "
            "cells filled, which is too large to read. Delete stray cells far from the table (Ctrl+End goes to the "
            "last), or save it as CSV.",
        )
