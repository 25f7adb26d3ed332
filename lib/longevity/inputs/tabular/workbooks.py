"""Excel's part of the tabular reader: choosing a worksheet, and turning its cells into text."""

import io
import re
from datetime import date, datetime

from longevity import limits
from longevity.errors import InputError, listing, suggestion
from longevity.files import File, Log


def is_workbook(file: File) -> bool:
    return file.content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_rows(file: File, sheet: str | None, hint: str, log: Log) -> tuple[list[str], int, list[list[str]]]:
    """The sheets' names, the chosen one first; the number of its first row; and its rows."""
    from python_calamine import CalamineWorkbook

    try:
        if file.content.startswith(b"PK"):
            _inspect(file, log)
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.content))
        names = {name.strip().casefold(): name for name in book.sheet_names}
        wanted = (hint if sheet is None else sheet).strip().casefold()
        if sheet is not None and wanted not in names:
            raise InputError(f"{file.label} has no sheet '{sheet}'. {suggestion(sheet, book.sheet_names)}")
        chosen = (
            [names[wanted]] if wanted in names else [n for n in book.sheet_names if book.get_sheet_by_name(n).height]
        )
        tables = [name for name in chosen if book.get_sheet_by_name(name).width > 1]  # the rest are notes
        chosen = tables if len(tables) == 1 else chosen
        if len(chosen) > 1:
            raise InputError(
                f"{file.label} has several sheets. Set `sheet` to {listing(map(repr, chosen), 20, 'or')}. For a "
                "census on several sheets, list each under `members`."
            )
        found = book.get_sheet_by_name((chosen or book.sheet_names)[0])
        in_order = sorted(book.sheet_names, key=lambda name: name != found.name)
        return in_order, (found.start or (0, 0))[0] + 1, [[_text(cell) for cell in row] for row in found.to_python()]
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a damaged file can make the Rust reader panic, which is no Exception
        raise InputError(
            f"{file.label} could not be read as a workbook ({error}). Remove any password, and save it again as "
            "xlsx or CSV."
        ) from None


def _inspect(file: File, log: Log) -> None:
    """The reader shows an error cell as blank, and fills the whole rectangle that a sheet spans, however large."""
    with file.unzipped(limits.UNPACKED_BYTES) as archive:
        for name in archive.namelist():
            if "worksheets/" not in name or not name.endswith(".xml"):
                continue
            rows = columns = 0
            with archive.open(name) as part:
                while chunk := part.read(2**24):
                    if b' t="e"' in chunk:
                        log.warnings.append(
                            f"{file.label} has cells with Excel errors, such as #N/A. Any that are used were read as "
                            "blank."
                        )
                    cells = re.findall(rb'c [^>]*?r="([A-Z]{1,3})(\d{1,9})"[^>]*(?<!/)>', chunk)
                    rows = max([rows, *(int(row) for row in {row for _, row in cells})])
                    columns = max(
                        [columns, *(_column_number(letters) for letters in {letters for letters, _ in cells})]
                    )
            if rows * columns > limits.SHEET_CELLS:
                raise InputError(
                    f"{file.label} has a sheet that spans {rows:,} rows by {columns:,} columns, and the limit is "
                    f"{limits.SHEET_CELLS:,} cells. Delete stray cells far from the table, or save it as CSV."
                )


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _text(cell: object) -> str:
    if isinstance(cell, datetime):
        return cell.date().isoformat()
    if isinstance(cell, date):
        return cell.isoformat()
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        return text + "0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text  # never to be taken for thousands
    return str(cell)
