"""Writing CSV that a spreadsheet opens safely."""

import re
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv


def write_csv(path: Path, frame: pd.DataFrame) -> None:
    """Writes a table as UTF-8. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    table = pa.Table.from_pandas(frame, preserve_index=False)
    with path.open("wb") as file:
        file.write((",".join(map(_heading, table.column_names)) + "\n").encode())
        for batch in table.to_batches(2**18):
            columns = [
                column
                if pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
                else escape_formulas(column)
                for column in batch
            ]
            csv.write_csv(pa.table(columns, names=table.column_names), file, csv.WriteOptions(include_header=False))


def _heading(name: str) -> str:
    """A column's name, quoted if it needs to be. It may hold the name of a tranche."""
    return name if re.fullmatch(r"[\w:]+", name) else '"' + name.replace('"', '""') + '"'


def unescape_formulas(text: pa.Array) -> pa.Array:
    """The text without the apostrophe that `escape_formulas` put before it."""
    return pc.replace_substring_regex(text, "^'([-=+@\t\r])", r"\1")


def escape_formulas(text: pa.Array) -> pa.Array:
    """The text, with an apostrophe before any that a spreadsheet would run as a formula."""
    if pa.types.is_dictionary(text.type):
        return escape_formulas(text.dictionary).take(text.indices)
    return pc.replace_substring_regex(text.cast(pa.string()), "^([-=+@\t\r])", r"'\1")
