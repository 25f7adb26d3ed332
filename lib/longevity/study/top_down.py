"""The top-down estimate, from a file or a DataFrame."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from longevity.errors import InputError
from longevity.files import File, Log
from longevity.inputs.census.flows import read_flows
from longevity.inputs.settings import values
from longevity.inputs.settings.schema import FileSpec
from longevity.inputs.tabular.sheets import read_sheet
from longevity.risk.estimate import Estimate, top_down


def estimate(
    flows: str | Path | pd.DataFrame,
    discount_rate: float | str,
    increase: float | str = 0,
    *,
    column: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Estimate:
    """Estimate LE01 from columns year (1, 2, …), cash_flow (nominal) and, for non-pensioners, retirement_year.

    Rates are 0.03 or "3%". `decimal` is "point" or "comma", for a file whose numbers could be read either way.
    """
    rates = (
        values.parsed("The discount rate", values.rate, discount_rate),
        values.parsed("The increase", values.rate, increase),
    )
    if decimal not in (None, "point", "comma"):
        raise InputError("`decimal` must be point or comma.")
    log = Log()
    if isinstance(flows, pd.DataFrame):
        file = File("The cash flows", flows.to_csv(index=flows.index.name == "year").encode())
    else:
        file = File.read(Path(flows), str(flows), log)
    tranches = read_flows(read_sheet(file, log, **FileSpec(sheet=sheet, decimal=decimal).reading), column)
    found = top_down(tranches, *rates)
    return replace(found, warnings=(*log.warnings, *found.warnings))
