"""The one reader of tabular files. Text and Excel files alike become a grid of trimmed strings."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, groupby, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from longevity import limits
from longevity.errors import InputError, listing, suggestion
from longevity.files import File, Log
from longevity.findings import Kind, from_cells
from longevity.inputs.tabular.cell_checks import refuse_faults
from longevity.inputs.tabular.matching import spelling
from longevity.inputs.tabular.sheets import HEAD, Sheet, is_among, matches, place_of_letter, plain
from longevity.inputs.tabular.workbooks import is_workbook, read_workbook

FAST_BYTES = 200_000  # larger files go through Arrow's parser
_BLANKS = " \t\r\n\u00a0\u3000\u202f\ufeff\u200b"


def read_sheet(
    file: File,
    log: Log,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    hint: str = "",
    where: Mapping[str, Sequence[str]] | None = None,
) -> Sheet:
    """Reads a CSV file, a text file or one sheet of a workbook.

    `sheet`, `encoding`, `decimal` and `where` are the settings of those names. `hint` names a worksheet to use if
    none was chosen and the workbook has it.
    """
    doubts = None
    if is_workbook(file):
        names, grid = read_workbook(file, sheet, hint, log, encoding)
        rows, numbers, doubts = list(grid.rows.values()), np.array(list(grid.rows), np.int32) + 1, grid.doubts
        labels = [f"{file.label} [{name}]" for name in names]
        label, delimiter = labels[0], ""
        columns = _transposed(label, _split_if_pasted(rows))
    else:
        if sheet is not None:
            raise InputError.that(
                Kind.CONFLICT, file.label, f"is not an Excel workbook, so it has no sheet '{sheet}'. Remove `sheet`."
            )
        label, labels = file.label, []
        delimiter, columns = _text_columns(label, file.utf8(log, encoding), file.delimiter)
        numbers = np.arange(1, 1 + (len(columns[0]) if columns else 0), dtype=np.int32)
    columns = [pc.utf8_trim(column, _BLANKS) for column in columns]
    whole = Sheet(label, columns, numbers, delimiter, decimal, tuple(labels) if sheet else (), doubts, log)
    filled = np.zeros(len(whole), bool)
    for place in range(len(columns)):
        filled |= whole.filled(place)
    if not filled.any():
        raise InputError.that(Kind.MISSING, label, "is empty. Check that it is the right file or sheet.")
    return _chosen_rows(whole.where(filled), where or {})


def _split_if_pasted(rows: list[list[str]]) -> list[list[str]]:
    """A worksheet's rows, split at their spaces if they are the lines of a text file pasted into one column."""
    left = min((next(place for place, cell in enumerate(row) if cell) for row in rows if any(row)), default=0)
    lines = sum(len(row[left].split()) > 2 and not any(row[left + 1 :]) for row in rows if any(row))
    if 2 * lines > len(rows):
        return [[""] * left + " ".join(row).split() for row in rows]
    return rows


def _chosen_rows(sheet: Sheet, where: Mapping[str, Sequence[str]]) -> Sheet:
    """The title and header, and the rows that have one of the wanted values in each of the named columns."""
    for name, wanted in where.items():
        header, place = _column_named(sheet, name)
        refuse_faults(sheet.below(header), [place])
        body = sheet.below(header).columns[place]
        held = pc.unique(body).to_pylist()
        for value in wanted:
            if spelling(value) not in map(spelling, held):
                raise InputError.at(
                    Kind.MISSING,
                    sheet.label,
                    f"no row has '{value}' under '{name}'. In `where`, choose from "
                    f"{listing([from_cells(repr(text)) for text in held if text], 20, 'or') or 'another column'}.",
                )
        keep = is_among(body, [text for text in held if spelling(text) in map(spelling, wanted)])
        sheet = sheet.where(np.concatenate([np.ones(header + 1, bool), keep]))
    return sheet


def _column_named(sheet: Sheet, name: str) -> tuple[int, int]:
    """The header's last row, and the place of the column with this header or letter."""

    def has_figures(row: Sequence[str]) -> bool:
        figures = [cell for cell in row if re.fullmatch(r"[-\d.,%]*\d[\d.,%]*", cell)]
        years = [cell for cell in figures if re.fullmatch(r"(19|2\d)\d\d", cell)]
        return len(figures) > len(years)

    head = sheet.head
    named = [
        (row, place) for row, cells in enumerate(head) for place, cell in enumerate(cells) if plain(cell) == plain(name)
    ]
    top, place = named[0] if named else (0, place_of_letter(name))
    header = next((row - 1 for row in range(top + 1, len(head)) if has_figures(head[row])), top)
    if place is None or place >= len(sheet.columns):
        names = [cell for cell in head[header] if cell]
        raise InputError.that(
            Kind.MISSING,
            sheet.label,
            f"has no column '{name}', which `where` names. {from_cells(suggestion(name, names))}",
        )
    while (
        header > top and head[header][place] and head[header][place] in sheet.below(header).columns[place].to_pylist()
    ):
        header -= 1  # a row of data that happens to have no figures
    return header, place


def _text_columns(label: str, content: bytes, delimiter: str) -> tuple[str, list[pa.Array]]:
    """A text file's delimiter, which is worked out unless it is given, and its columns."""
    start = content[:100_000].decode(errors="ignore")
    if start.startswith("MIME-Version:"):
        raise InputError.that(
            Kind.UNREADABLE, label, "is a web archive (MHTML). Open it in Excel, and save it as xlsx."
        )
    if content.startswith(b"%PDF"):
        raise InputError.that(Kind.UNREADABLE, label, "is a PDF. Supply the table as CSV or Excel.")
    _check_shape(label, content.count(b"\n"), 1)
    content = content.rstrip(b"\x1a")
    lines = re.split(r"\r\n|\r|\n", start)[:HEAD]
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" "))
    delimiter = delimiter or (declared[1] if declared else _delimiter(lines))
    columns = _fast_columns(content, delimiter, lines) if len(content) > FAST_BYTES and delimiter != " " else None
    if columns is None:
        columns = _transposed(label, _records(label, content, delimiter))
    _check_shape(label, len(columns[0]) if columns else 0, len(columns))
    return delimiter, columns


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != "\t"), [])
    except csv.Error:
        return []


def _delimiter(lines: list[str]) -> str:
    """The delimiter that splits the longest run of lines. A comma comes last, since it may be a decimal mark."""
    lines = [line for line in lines if line.strip()]

    def longest(keys: Iterable[int]) -> int:
        return max((len(list(run)) for key, run in groupby(keys) if key), default=0)

    runs = {mark: longest(len(_split(line, mark)) > 1 for line in lines) for mark in "\t;|,"}
    widths = [len(line.split()) * (not re.search(r"[;|]|[^\d],|,[^\d]", line)) for line in lines]
    best = max(runs, key=runs.__getitem__)
    return " " if longest(width * (width > 1) for width in widths) > max(runs[best], 1) else best


def _records(label: str, content: bytes, delimiter: str) -> Iterator[list[str]]:
    """The cells of each row, by Python's reader, which is slower than Arrow's but accepts irregular files."""
    text = io.TextIOWrapper(io.BytesIO(content), "utf-8", newline="")
    if delimiter == " ":
        yield from (line.split() if '"' not in line else _split(line.strip(), " ") for line in text)
        return
    # Spaces after a closing quote would trip strict mode, which is needed to catch a quote left open.
    closing = re.compile(f'(?<=[^"{re.escape(delimiter)}]") +(?=[{re.escape(delimiter)}\r\n]|$)')
    lines = (closing.sub("", line) if '" ' in line else line for line in text)
    reader, done = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True), 0
    try:
        for record in reader:
            done = reader.line_num
            yield record
    except csv.Error as error:
        raise InputError.at(
            Kind.UNREADABLE,
            f"{label}, line {done + 1}",
            f"a quotation mark is out of place ({from_cells(error)}). Close or remove it.",
        ) from None


def _fast_columns(content: bytes, delimiter: str, lines: list[str]) -> list[pa.Array] | None:
    """The columns by Arrow's reader, or None if the rows below any title are not regular enough for it."""
    from pyarrow import csv as arrow

    head = [_split(line, delimiter) for line in lines[:-1]]
    width = max(map(len, head), default=0)
    if not 0 < width <= limits.COLUMNS or not delimiter.isascii():
        return None
    skipped = next(place for place, row in enumerate(head) if len(row) == width)
    names = [str(place) for place in range(width)]
    try:
        table = arrow.read_csv(
            pa.BufferReader(content),
            arrow.ReadOptions(column_names=names, skip_rows=skipped, block_size=2**22),
            arrow.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            arrow.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except pa.ArrowException:
        return None
    last_quote = content.rfind(b'"') + 1  # often in the header, which leaves few rows to look through
    quoted = table.slice(0, content.count(b"\n", 0, last_quote) + content.count(b"\r", 0, last_quote) + 1)
    if last_quote and any(matches(column, '^ +"|[\r\n]').any() for column in quoted.columns):
        return None
    titles = ([row[place] if place < len(row) else "" for row in head[:skipped]] for place in range(width))
    return [
        pa.concat_arrays([pa.array(title, pa.string()), *column.chunks])
        for title, column in zip(titles, table.columns, strict=True)
    ]


def _transposed(label: str, rows: Iterable[Sequence[str]]) -> list[pa.Array]:
    """The rows as columns. Short rows are padded only once the size of the whole is known to be within the limits."""
    batches = []
    height, width, written, rows = 0, 0, 0, iter(rows)
    while batch := list(islice(rows, 50_000)):
        lengths = np.array([len(row) for row in batch])
        height, width, written = height + len(batch), max(width, int(lengths.max())), written + int(lengths.sum())
        _check_shape(label, height, width)
        batches.append((pa.array([*chain.from_iterable(batch), ""], pa.string()), lengths))
    if height * width > max(limits.SHEET_CELLS, 20 * written):
        raise InputError.that(
            Kind.TOO_LARGE,
            label,
            f"spans {height:,} rows by {width:,} columns, with only {written:,} cells written, which is too "
            "large to read. Delete the columns that are not used.",
        )
    chunks: list[list[pa.Array]] = [[] for _ in range(width)]
    while batches:
        cells, lengths = batches.pop(0)
        starts, blank = np.cumsum(lengths) - lengths, len(cells) - 1
        for place, chunk in enumerate(chunks):
            chunk.append(cells.take(np.where(place < lengths, starts + place, blank)))
    return [pa.concat_arrays(chunk) for chunk in chunks]


def _check_shape(label: str, rows: int, columns: int) -> None:
    for what, count, limit in (
        ("rows", rows, limits.ROWS),
        ("columns", columns, limits.COLUMNS),
        ("cells", rows * columns, limits.CELLS),
    ):
        if count > limit:
            raise InputError.that(
                Kind.TOO_LARGE,
                label,
                f"has more than {limit:,} {what}, which is the limit. Check the file, or split it.",
            )
