"""A DataFrame as a CSV file in memory, so that it meets the same reader and checks as any other table."""

import csv
import io

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow

from longevity.errors import InputError
from longevity.files import File
from longevity.findings import Kind


def frame_file(data: pd.DataFrame | pd.Series, label: str) -> File:
    """The header is row 1, as in a file. An index counts as columns if it is named, or gives a wide table's ages."""
    frame = data.to_frame(data.name or "rate") if isinstance(data, pd.Series) else data
    if not len(frame.columns):
        raise InputError.that(Kind.MISSING, label, "has no columns. Check that it is the right DataFrame.")
    depth = frame.columns.nlevels
    headers = [list(name) if depth > 1 else [name] for name in frame.columns]
    columns = [frame.iloc[:, place] for place in range(len(headers))]
    wide = all(str(name).isdecimal() and len(str(name)) == 4 for name in frame.columns)
    for level, name in reversed(list(enumerate(frame.index.names))):
        if (name is not None or wide) and name not in frame.columns:
            headers.insert(0, [""] * (depth - 1) + [name or "age"])
            columns.insert(0, frame.index.get_level_values(level).to_series())

    head, body = io.StringIO(), io.BytesIO()
    csv.writer(head, lineterminator="\n").writerows(zip(*headers, strict=True))
    table = pa.table([_cells(column) for column in columns], [str(place) for place in range(len(columns))])
    arrow.write_csv(table, body, arrow.WriteOptions(include_header=False))
    return File(label, head.getvalue().encode() + body.getvalue(), delimiter=",")


def _cells(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.astype(object)
    if pd.api.types.is_datetime64_any_dtype(column):
        return pa.array(column.dt.tz_localize(None).to_numpy().astype("datetime64[D]"), from_pandas=True)
    if pd.api.types.is_float_dtype(column):
        values = column.to_numpy(float, na_value=np.nan)
        known = values[~np.isnan(values)]
        cells = pa.array(values, from_pandas=True)
        whole = (np.abs(known) < 2**53).all() and not (known % 1).any()
        return cells.cast(pa.int64()) if whole else cells  # so that an id is never written with an exponent
    if pd.api.types.is_integer_dtype(column) or isinstance(column.dtype, pd.StringDtype):
        return pa.array(column, from_pandas=True)
    return pa.array(column.map(str, na_action="ignore").astype(object), pa.string(), from_pandas=True)
