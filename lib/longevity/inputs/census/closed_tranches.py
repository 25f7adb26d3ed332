"""Aggregate cash flows as the closed tranches that the top-down estimate needs."""

import numpy as np
import pandas as pd

from longevity.errors import InputError, listing
from longevity.files import Log
from longevity.findings import Finding, Kind
from longevity.inputs.census.flows import read_flows
from longevity.inputs.settings.schema import CensusSpec
from longevity.inputs.settings.schema.members import ColumnSpec
from longevity.inputs.tabular.numbers import read_numbers
from longevity.inputs.tabular.sheets import Sheet, plain


def read_tranches(sheet: Sheet, spec: CensusSpec, log: Log) -> dict[str, pd.Series]:
    """Each tranche's flows by year, under a name for messages. A blank retirement_year, or 0, means pensioners."""
    if any("year" in map(plain, row) and sum(map(bool, row)) > 1 for row in sheet.head):
        # The column headed "year" is meant, and not a calendar year beside it.
        spec = spec.model_copy(update={"columns": spec.columns | {"year": ColumnSpec(column="year")}})
    rows = read_flows(sheet, spec, None, log, fields=("year", "cash_flow", "retirement_year"))
    if rows.unit:
        words = f"{sheet.label} says that its amounts are in {rows.unit}, so every amount shown is in {rows.unit} too."
        log.warnings.insert(0, Finding.sentence(Kind.ASSUMED, sheet.label, words))
    starts = np.zeros(len(rows.body))
    if "retirement_year" in rows.places:
        starts = np.nan_to_num(read_numbers(rows.body, rows.places["retirement_year"], "retirement_year"))
    rows.body.refuse(
        Kind.INVALID,
        pd.MultiIndex.from_arrays([starts, rows.years]).duplicated(),
        "this year is given twice for one tranche. Add the rows together, or give each a retirement_year.",
    )
    tranches = {}
    for start, part in pd.Series(rows.amounts["cash_flow"].to_numpy(), rows.years).groupby(starts):
        name, part = sheet.label + (f", retirement year {start:g}" if start else ""), part.sort_index()
        if gaps := sorted(set(range(part.index[0] if start else 1, part.index[-1])) - set(part.index)):
            raise InputError.at(
                Kind.MISSING,
                name,
                f"there is no row for year {listing(gaps)}. Add it; flows that start later need a retirement_year.",
            )
        if not start and part.iloc[0] == 0 and part.any():
            raise InputError.at(
                Kind.INVALID,
                name,
                "the flows rise from nil, so they are not one closed tranche of pensioners. Add a "
                "retirement_year column, or infer the members with `members: {cash_flows: FILE}` in pack.yaml.",
            )
        tranches[name] = part
    return tranches
